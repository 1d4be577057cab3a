//! Text for a terminal: counts in words, and names and files' text made safe to show.

/// A count with its noun, as "1 frame" or "2 frames".
pub fn counted(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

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
