//! A link file as TOML: the spellings that people use, and the lines that mistakes are on.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The most entries in a list of layers.
const MAX_LAYERS: usize = 16;
/// The keys whose values may hold prose or a path, and so keep their letter case.
const VERBATIM: [&str; 4] = ["summary", "code", "header", "layer"];

pub(super) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// Puts keys and names in lower case, with hyphens for underscores.
fn respell(table: &mut DeTable<'_>) -> Result<(), Spanned<String>> {
    for (mut key, mut value) in std::mem::take(table) {
        *key.get_mut() = key.get_ref().to_lowercase().replace('_', "-").into();
        if !VERBATIM.contains(&key.get_ref().as_ref()) {
            respell_value(&mut value)?;
        }
        let repeated = Spanned::new(key.span(), format!("{key} is given twice"));
        if table.insert(key, value).is_some() {
            return Err(repeated);
        }
    }
    Ok(())
}

fn respell_value(value: &mut Spanned<DeValue<'_>>) -> Result<(), Spanned<String>> {
    let span = value.span();
    match value.get_mut() {
        DeValue::String(name) => *name = name.to_lowercase().replace('_', "-").into(),
        DeValue::Table(table) => respell(table)?,
        // They are counted here, before any code in them is built.
        DeValue::Array(layers) if layers.len() > MAX_LAYERS => {
            return Err(Spanned::new(span, format!("a list may have at most {MAX_LAYERS} layers")));
        }
        DeValue::Array(layers) => layers.iter_mut().try_for_each(respell_value)?,
        _ => {}
    }
    Ok(())
}

pub(super) fn locate(error: toml::de::Error) -> Spanned<String> {
    let is_too_deep =
        ["cannot recurse", "recursion limit"].iter().any(|start| error.message().starts_with(start));
    let problem = if is_too_deep { "values are nested more than 80 deep" } else { error.message() };
    Spanned::new(error.span().unwrap_or_default(), problem.replace('\n', "; "))
}

/// Names what a copy from a web page may have brought into the line, such as a no-break space or a curly quote.
pub(super) fn with_foreign_character(text: &str, mut problem: Spanned<String>) -> Spanned<String> {
    let line = text.lines().nth(line_at(text, problem.span().start) - 1).unwrap_or_default();
    if let Some(foreign) = line.chars().take_while(|&c| c != '#').find(|c| !c.is_ascii()) {
        *problem.get_mut() +=
            &format!("; the line has the character U+{:04X}, which is not ASCII", u32::from(foreign));
    }
    problem
}

pub(super) fn document(text: &str) -> Result<Spanned<DeTable<'_>>, Spanned<String>> {
    let mut root = DeTable::parse(text).map_err(locate)?;
    respell(root.get_mut()).map(|()| root)
}

/// The line of a link file on which a dotted key stands.
pub(super) fn line_of(text: &str, key: &str) -> Option<usize> {
    let root = document(text).ok()?;
    let (table, key) = match key.split_once('.') {
        Some((table, key)) => (root.get_ref().get(table)?.get_ref().as_table()?, key),
        None => (root.get_ref(), key),
    };
    Some(line_at(text, table.get(key)?.span().start))
}
