//! A link file that `extends` another: it has all of that one's keys, but for those that it gives itself.

use std::ops::Range;
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::layer_entries::Located;
use super::spelling::document;
use super::{FILE, built_in_file};
use crate::toml_file::line_at;

const KEY: &str = "extends";
/// So many files may lie behind one. More are most likely a loop.
const MAX_ANCESTORS: usize = 8;

/// A link's parent, that one's parent, and so on.
#[derive(Default)]
pub(super) struct Ancestors {
    /// Each one's text, with its path unless it is built in.
    files: Vec<(String, Option<PathBuf>)>,
    /// Where the link names its parent.
    place: Range<usize>,
}

fn parent_of(table: &DeTable<'_>) -> Result<Option<String>, String> {
    let name = |value: &Spanned<DeValue<'_>>| value.get_ref().as_str().map(String::from);
    table
        .get(KEY)
        .map(|value| name(value).ok_or_else(|| "extends takes a link's name or a path".into()))
        .transpose()
}

impl Ancestors {
    /// Reads the files behind a link's table. `path` is the link's own, from whose folder another is found.
    pub(super) fn of(table: &DeTable<'_>, path: &str) -> Located<Self> {
        let Some(place) = table.get(KEY).map(Spanned::span) else { return Ok(Self::default()) };
        match Self::read(table, path.into()) {
            Ok(files) => Ok(Self { files, place }),
            Err(problem) => Err(Spanned::new(place, problem)),
        }
    }

    fn read(table: &DeTable<'_>, mut child: PathBuf) -> Result<Vec<(String, Option<PathBuf>)>, String> {
        let mut files = Vec::new();
        let mut next = parent_of(table)?;
        while let Some(name) = next {
            if files.len() == MAX_ANCESTORS {
                return Err(format!(
                    "link files extend each other in a loop, or more than {MAX_ANCESTORS} deep"
                ));
            }
            let (text, path) = match built_in_file(&name) {
                Some(text) => (text.to_owned(), None),
                None => {
                    child.set_file_name(&name);
                    (FILE.load(&child).map_err(|error| error.to_string())?, Some(child.clone()))
                }
            };
            let at_line = |problem: Spanned<String>| {
                format!("{name}, line {}: {problem}", line_at(&text, problem.span().start))
            };
            next = parent_of(document(&text).map_err(at_line)?.get_ref())?;
            files.push((text, path));
        }
        Ok(files)
    }

    /// The files that the link file at this path extends, as far as they can be read.
    pub(super) fn paths_behind(path: &str) -> Vec<PathBuf> {
        let text = FILE.load(Path::new(path)).unwrap_or_default();
        let ancestors = document(&text).and_then(|root| Self::of(root.get_ref(), path)).unwrap_or_default();
        ancestors.files.into_iter().filter_map(|(_, path)| path).collect()
    }

    /// A link's table with all that it inherits. Those keys get the place of its `extends`, so that a mistake among them is
    /// blamed on that line.
    pub(super) fn complete<'a>(&'a self, mut root: Spanned<DeTable<'a>>) -> Located<Spanned<DeTable<'a>>> {
        for (text, _) in &self.files {
            fill_in(root.get_mut(), table_at(document(text)?.into_inner(), &self.place));
        }
        root.get_mut().remove(KEY);
        Ok(root)
    }
}

/// Adds the keys that a table lacks, in the tables inside it too.
fn fill_in<'a>(table: &mut DeTable<'a>, inherited: DeTable<'a>) {
    for (key, value) in inherited {
        match (table.get_mut(&key).map(Spanned::get_mut), value.get_ref()) {
            (Some(DeValue::Table(own)), DeValue::Table(theirs)) => fill_in(own, theirs.clone()),
            (Some(_), _) => {}
            (None, _) => drop(table.insert(key, value)),
        }
    }
}

/// A table with every key and value moved to one place.
fn table_at<'a>(table: DeTable<'a>, place: &Range<usize>) -> DeTable<'a> {
    table
        .into_iter()
        .map(|(key, value)| (Spanned::new(place.clone(), key.into_inner()), value_at(value, place)))
        .collect()
}

fn value_at<'a>(value: Spanned<DeValue<'a>>, place: &Range<usize>) -> Spanned<DeValue<'a>> {
    let value = match value.into_inner() {
        DeValue::Table(table) => DeValue::Table(table_at(table, place)),
        DeValue::Array(values) => {
            DeValue::Array(values.into_iter().map(|value| value_at(value, place)).collect())
        }
        other => other,
    };
    Spanned::new(place.clone(), value)
}
