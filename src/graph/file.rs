//! A flowgraph file as TOML: its parts as text, each with its place.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::text::canonical_name;
use crate::toml_file::{locate, with_foreign_character};

const VERSION: &str = "1";
/// Each block has a buffer, and each source and sink a thread.
const MOST_BLOCKS: usize = 128;

/// The offset of a byte in the file.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Place(pub(super) usize);

/// What is wrong in a file, and where.
#[derive(Debug)]
pub(super) struct Mistake {
    pub(super) place: Place,
    pub(super) problem: String,
}

impl Place {
    fn of<T>(spanned: &Spanned<T>) -> Self {
        Self(spanned.span().start)
    }

    pub(super) fn mistake(self, problem: impl ToString) -> Mistake {
        Mistake { place: self, problem: problem.to_string() }
    }
}

/// A name or a value from the file.
#[derive(Clone, Debug, Default)]
pub(super) struct Word {
    pub(super) text: String,
    pub(super) place: Place,
}

/// Whether two names differ in no more than letter case, or hyphens for underscores.
pub(super) fn is_same_name(one: &str, other: &str) -> bool {
    canonical_name(one) == canonical_name(other)
}

/// Whether a character may be part of the name of a block or a parameter.
pub(super) fn is_name_character(letter: char) -> bool {
    letter.is_alphanumeric() || matches!(letter, '-' | '_')
}

/// The place of `name` among some names, or a message that lists them.
pub(super) fn position_among<'a>(
    what: &str,
    name: &str,
    names: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize, String> {
    names.clone().position(|known| is_same_name(known, name)).ok_or_else(|| {
        let names: Vec<&str> = names.collect();
        let choices = if names.is_empty() {
            "there are none to choose from".into()
        } else {
            format!("choose from {}", names.join(", "))
        };
        format!("unknown {what} '{name}'; {choices}")
    })
}

/// A key and its value.
pub(super) struct Pair {
    pub(super) key: Word,
    pub(super) value: Word,
}

pub(super) struct FileBlock {
    pub(super) name: Word,
    pub(super) block_type: Word,
    pub(super) settings: Vec<Pair>,
}

#[derive(Default)]
pub(super) struct GraphFile {
    pub(super) summary: String,
    pub(super) parameters: Vec<Pair>,
    pub(super) blocks: Vec<FileBlock>,
    pub(super) streams: Vec<Word>,
    pub(super) messages: Vec<Word>,
}

type Entry<'a, 'text> = (Word, &'a Spanned<DeValue<'text>>);

impl GraphFile {
    pub(super) fn parse(text: &str) -> Result<Self, Mistake> {
        let root = DeTable::parse(text).map_err(|error| {
            let problem = with_foreign_character(text, locate(error));
            let is_bad_number =
                ["invalid float", "invalid integer"].iter().any(|start| problem.get_ref().starts_with(start));
            let hint = if is_bad_number { "; a value with a unit needs quotes, as in \"2.5k\"" } else { "" };
            Place::of(&problem).mistake(format!("{problem}{hint}"))
        })?;
        let parts = entries_of(root.get_ref())?;
        // The version goes first, since a newer one explains any key that is unknown.
        check_version(&parts)?;

        let mut file = Self::default();
        for (key, value) in &parts {
            match one_of("key", key, &["version", "summary", "parameters", "blocks", "connections"])? {
                "summary" => file.summary = scalar(key, value)?.text,
                "parameters" => file.parameters = pairs(table(key, value)?)?,
                "blocks" => file.blocks = blocks(table(key, value)?)?,
                "connections" => file.read_connections(table(key, value)?)?,
                _ => {}
            }
        }
        file.parameters.iter().try_for_each(|parameter| check_name(&parameter.key))?;
        if file.blocks.is_empty() {
            return Err(Place::default().mistake("there are no blocks; list them under [blocks]"));
        }
        Ok(file)
    }

    fn read_connections(&mut self, lists: Vec<Entry<'_, '_>>) -> Result<(), Mistake> {
        for (key, value) in lists {
            let list = match one_of("kind of connection", &key, &["streams", "messages"])? {
                "streams" => &mut self.streams,
                _ => &mut self.messages,
            };
            *list = match value.get_ref() {
                DeValue::Array(lines) => {
                    lines.iter().map(|line| scalar(&key, line)).collect::<Result<_, _>>()?
                }
                _ => vec![scalar(&key, value)?],
            };
        }
        Ok(())
    }
}

fn check_version(parts: &[Entry<'_, '_>]) -> Result<(), Mistake> {
    let Some((key, value)) = parts.iter().find(|(key, _)| is_same_name(&key.text, "version")) else {
        return Err(Place::default().mistake(format!("a flowgraph file starts with version = {VERSION}")));
    };
    match scalar(key, value)?.text.as_str() {
        VERSION => Ok(()),
        other => {
            Err(key.place.mistake(format!("the file has version {other}, and this fecflow reads {VERSION}")))
        }
    }
}

fn one_of(what: &str, word: &Word, choices: &[&'static str]) -> Result<&'static str, Mistake> {
    let position = position_among(what, &word.text, choices.iter().copied());
    position.map(|position| choices[position]).map_err(|problem| word.place.mistake(problem))
}

fn check_name(name: &Word) -> Result<(), Mistake> {
    if name.text.is_empty() || !name.text.chars().all(is_name_character) {
        return Err(name
            .place
            .mistake(format!("the name '{}' may have only letters, digits, - and _", name.text)));
    }
    Ok(())
}

/// The entries of a table in the order of the file.
fn entries_of<'a, 'text>(table: &'a DeTable<'text>) -> Result<Vec<Entry<'a, 'text>>, Mistake> {
    let entry = |(key, value)| {
        (
            Word {
                text: Spanned::<std::borrow::Cow<'_, str>>::get_ref(key).to_string(),
                place: Place::of(key),
            },
            value,
        )
    };
    let mut entries: Vec<Entry<'a, 'text>> = table.iter().map(entry).collect();
    entries.sort_by_key(|(key, _)| key.place.0);
    let mut seen = std::collections::HashSet::new();
    match entries.iter().find(|(key, _)| !seen.insert(canonical_name(&key.text))) {
        Some((key, _)) => Err(key.place.mistake(format!("{} is given twice", key.text))),
        None => Ok(entries),
    }
}

fn table<'a, 'text>(
    key: &Word,
    value: &'a Spanned<DeValue<'text>>,
) -> Result<Vec<Entry<'a, 'text>>, Mistake> {
    let refusal = || key.place.mistake(format!("{0} must be a table, as after a line [{0}]", key.text));
    entries_of(value.get_ref().as_table().ok_or_else(refusal)?)
}

/// A value as the text that an option would have.
fn scalar(key: &Word, value: &Spanned<DeValue<'_>>) -> Result<Word, Mistake> {
    let place = Place::of(value);
    let text = match value.get_ref() {
        DeValue::String(text) => text.to_string(),
        DeValue::Boolean(flag) => flag.to_string(),
        DeValue::Float(number) => number.as_str().into(),
        DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix())
            .map_err(|_| place.mistake(format!("{} is too large", key.text)))?
            .to_string(),
        _ => {
            return Err(
                place.mistake(format!("{} must be a number, true, false or text in quotes", key.text))
            );
        }
    };
    Ok(Word { text, place })
}

fn pairs(entries: Vec<Entry<'_, '_>>) -> Result<Vec<Pair>, Mistake> {
    entries.into_iter().map(|(key, value)| Ok(Pair { value: scalar(&key, value)?, key })).collect()
}

fn blocks(entries: Vec<Entry<'_, '_>>) -> Result<Vec<FileBlock>, Mistake> {
    if let Some((name, _)) = entries.get(MOST_BLOCKS) {
        return Err(name.place.mistake(format!("a flowgraph may have at most {MOST_BLOCKS} blocks")));
    }
    entries.into_iter().map(|(name, value)| block(name, value)).collect()
}

fn block(name: Word, value: &Spanned<DeValue<'_>>) -> Result<FileBlock, Mistake> {
    check_name(&name)?;
    let untyped = || {
        let example = format!("{} = {{ type = \"NotchFilter\" }}", name.text);
        name.place
            .mistake(format!("a block needs a type, as in {example}; connections go under [connections]"))
    };
    let entries = entries_of(value.get_ref().as_table().ok_or_else(untyped)?)?;
    if let Some((inner, _)) = entries.iter().find(|(_, value)| value.get_ref().is_table()) {
        let problem = format!(
            "{} stands among the settings of {}; a block goes under the line [blocks]",
            inner.text, name.text
        );
        return Err(inner.place.mistake(problem));
    }
    let mut settings = pairs(entries)?;
    let position =
        settings.iter().position(|pair| is_same_name(&pair.key.text, "type")).ok_or_else(untyped)?;
    let block_type = settings.remove(position).value;
    Ok(FileBlock { name, block_type, settings })
}
