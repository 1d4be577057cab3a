//! A link file as TOML: the spellings that people use, and the lines that mistakes are on.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::text::canonical_name;

use crate::toml_file::{line_at, locate};

/// The most entries in a list of layers.
const MAX_LAYERS: usize = 16;
/// The keys whose values may hold prose or a path, and so keep their letter case.
const VERBATIM: [&str; 6] = ["summary", "code", "header", "layer", "shortened", "extends"];

/// Puts keys and names in lower case, with hyphens for underscores.
fn respell(table: &mut DeTable<'_>) -> Result<(), Spanned<String>> {
    for (mut key, mut value) in std::mem::take(table) {
        *key.get_mut() = canonical_name(key.get_ref()).into();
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
        DeValue::String(name) => *name = canonical_name(name).into(),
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
