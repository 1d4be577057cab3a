//! Tables as spreadsheets save them: with any usual separator and number style, with rows above the header.

use std::cell::Cell;
use std::collections::HashMap;
use std::io::Read;

use super::numerals::{DecimalMark, parse_count, parse_real};
use crate::text::TextFile;
use crate::{Error, Result};

const FILE: TextFile = TextFile { kind: "a CSV file", most_bytes: 16 << 20 };
const MAX_LINES: usize = 50_000;
const MAX_LINE_BYTES: usize = 16 << 10;

/// The rows below a header.
pub(super) struct Sheet {
    name: String,
    /// The text of the rows above the header.
    pub(super) preamble: Vec<String>,
    /// The place of each column, by its [simple](simplify) name, and how many the header has.
    columns: HashMap<String, usize>,
    width: usize,
    rows: Vec<(u64, csv::StringRecord)>,
    /// It is unknown if no number in the file settles it.
    decimal_mark: Option<DecimalMark>,
    has_warned_of_ambiguity: Cell<bool>,
}

/// One row of a [`Sheet`].
#[derive(Clone, Copy)]
pub(super) struct Cells<'a> {
    sheet: &'a Sheet,
    line: u64,
    record: &'a csv::StringRecord,
}

/// Whether a line starts with `#`, but not with a spreadsheet's error such as `#N/A`.
fn is_comment(line: &str) -> bool {
    let is_error = |rest: &str| {
        ["N/A", "DIV/0!", "VALUE!", "REF!", "NUM!", "NAME?", "#"].iter().any(|error| rest.starts_with(error))
    };
    line.trim_start_matches(['"', ' ']).strip_prefix('#').is_some_and(|rest| !is_error(rest))
}

/// A column's name without case, spaces or punctuation, so that `Eb/N0 (dB)` is `ebn0_db`.
fn simplify(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect()
}

impl Sheet {
    /// The header is the first row that has the column `key`, whose numbers are below 1000.
    pub(super) fn parse(name: &str, input: impl Read, key: &str) -> Result<Self> {
        let text = FILE.read(input, None).map_err(|error| Error::io(format!("cannot read {name}"), error))?;
        let text = text.with_notice(name);
        let lines: Vec<&str> = text.lines().take(MAX_LINES + 1).collect();
        if lines.len() > MAX_LINES || lines.iter().any(|line| line.len() > MAX_LINE_BYTES) {
            let most = MAX_LINE_BYTES >> 10;
            return Err(Error::Input(format!(
                "{name}: a CSV file has at most {MAX_LINES} lines of {most} KiB"
            )));
        }
        let is_header = |line: &str, separator: u8| {
            line.split(char::from(separator)).any(|cell| simplify(cell) == simplify(key))
        };
        let separators = |line: &str| {
            b",;\t|"
                .iter()
                .copied()
                .find(|&separator| line.contains(char::from(separator)) && is_header(line, separator))
        };
        let found = lines.iter().enumerate().find_map(|(index, line)| Some((index, separators(line)?)));
        let (start, separator) = found.ok_or_else(|| {
            Error::Input(format!("{name} has no header with the column {key}; only CSV is read"))
        })?;

        // Each line is read alone, so that a stray quote in a comment cannot swallow the rows after it.
        let cells = |line: &str| {
            let mut reader = csv::ReaderBuilder::new();
            let mut reader = reader
                .delimiter(separator)
                .has_headers(false)
                .trim(csv::Trim::All)
                .from_reader(line.trim_start_matches(' ').as_bytes());
            reader.records().next().and_then(Result::ok).unwrap_or_default()
        };
        let joined = |line: &&str| {
            let text = cells(line).iter().collect::<Vec<_>>().join(",");
            text.trim_matches([',', '#', ' ']).to_owned()
        };
        let is_data = |line: &str| {
            !is_header(line, separator) && !cells(line).as_slice().is_empty() && !is_comment(line)
        };
        let rows = (1..)
            .zip(&lines)
            .skip(start + 1)
            .filter(|(_, line)| is_data(line))
            .map(|(number, line)| (number, cells(line)));
        let header = cells(lines[start]);
        let mut sheet = Self {
            name: name.into(),
            preamble: lines[..start].iter().map(joined).collect(),
            columns: (0..header.len()).rev().map(|index| (simplify(&header[index]), index)).collect(),
            width: header.len(),
            rows: rows.collect(),
            decimal_mark: None,
            has_warned_of_ambiguity: Cell::new(false),
        };
        // Programs that write decimal commas separate their cells with something else.
        let usual_mark = (separator == b',').then_some(DecimalMark::Point);
        sheet.decimal_mark = sheet.find_decimal_mark(key).or(usual_mark);
        Ok(sheet)
    }

    fn find_decimal_mark(&self, key: &str) -> Option<DecimalMark> {
        let in_key = self.rows().find_map(|row| DecimalMark::in_real(row.text(key)?));
        in_key.or_else(|| self.rows.iter().flat_map(|(_, record)| record).find_map(DecimalMark::proved_by))
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = Cells<'_>> {
        self.rows.iter().map(|(line, record)| Cells { sheet: self, line: *line, record })
    }
}

impl Cells<'_> {
    pub(super) fn error(&self, problem: &str) -> Error {
        Error::Input(format!("{}, line {}: {problem}", self.sheet.name, self.line))
    }

    /// Refuses cells beyond the header, which unquoted decimal commas make.
    pub(super) fn check_width(&self) -> Result<()> {
        let has_extra = self.record.iter().skip(self.sheet.width).any(|cell| !cell.is_empty());
        if has_extra { Err(self.error("there are more cells than the header has columns")) } else { Ok(()) }
    }

    /// `None` if the column is missing or the cell is empty.
    pub(super) fn text(&self, column: &str) -> Option<&str> {
        let index = *self.sheet.columns.get(&simplify(column))?;
        self.record
            .get(index)
            .map(|cell| cell.trim_matches('"').trim_start_matches('\''))
            .filter(|cell| !cell.is_empty())
    }

    /// A number below 1000, in which a comma can only be the decimal mark.
    pub(super) fn real(&self, column: &str) -> Result<Option<f64>> {
        self.parsed(column, parse_real)
    }

    /// A whole number, which may have groups of digits or decimals that are zero.
    pub(super) fn count(&self, column: &str) -> Result<Option<u64>> {
        self.parsed(column, |text| match self.sheet.decimal_mark {
            Some(mark) => parse_count(text, mark),
            None => self.count_without_mark(text),
        })
    }

    /// In a file that has no decimals elsewhere, `12.000` is most likely twelve thousand.
    fn count_without_mark(&self, text: &str) -> Option<u64> {
        let readings = [DecimalMark::Point, DecimalMark::Comma].map(|mark| parse_count(text, mark));
        let largest = readings.into_iter().max()??;
        let is_ambiguous = readings.into_iter().flatten().any(|reading| reading != largest);
        if is_ambiguous && !self.sheet.has_warned_of_ambiguity.get() {
            self.sheet.has_warned_of_ambiguity.set(true);
            let doubt =
                format!("reading '{text}' as {largest}; if those are decimals, write counts without them");
            tracing::warn!("{}", self.error(&doubt));
        }
        Some(largest)
    }

    fn parsed<T>(&self, column: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
        let parse =
            |text| parse(text).ok_or_else(|| self.error(&format!("'{text}' is not a valid {column}")));
        self.text(column).map(parse).transpose()
    }
}
