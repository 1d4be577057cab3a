//! The lines and the causes of mistakes in a TOML file.

use toml::Spanned;

/// The number of the line that holds a byte, from 1.
pub(crate) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// The parser's error in one line, with its place.
pub(crate) fn locate(error: toml::de::Error) -> Spanned<String> {
    let is_too_deep =
        ["cannot recurse", "recursion limit"].iter().any(|start| error.message().starts_with(start));
    let problem = if is_too_deep { "values are nested more than 80 deep" } else { error.message() };
    Spanned::new(error.span().unwrap_or_default(), problem.replace('\n', "; "))
}

/// Names what a copy from a web page may have brought into the line, such as a no-break space or a curly quote.
pub(crate) fn with_foreign_character(text: &str, mut problem: Spanned<String>) -> Spanned<String> {
    let line = text.lines().nth(line_at(text, problem.span().start) - 1).unwrap_or_default();
    if let Some(foreign) = line.chars().take_while(|&c| c != '#').find(|c| !c.is_ascii()) {
        *problem.get_mut() +=
            &format!("; the line has the character U+{:04X}, which is not ASCII", u32::from(foreign));
    }
    problem
}
