//! Makes text from files and names safe to show.

/// The text with its control characters spelled out, so that a terminal shows them and does not obey them. Line
/// feeds and tabs stay. Errors and notices quote names and metadata as they are, so pass those through this.
///
/// ```
/// assert_eq!(fecflow::printable("pass\u{1b}[2J.wav"), r"pass\u{1b}[2J.wav");
/// ```
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        if letter.is_control() && !matches!(letter, '\n' | '\t') {
            shown.extend(letter.escape_default());
        } else {
            shown.push(letter);
        }
    }
    shown
}
