//! Matrix files: MacKay's alist, and tables of cyclic shifts.

use super::ParityMatrix;
use super::circulants::{Circulant, Circulants};
use super::matrix::{MAX_COLUMNS, MAX_ONES};
use crate::{Error, Result};

/// The lines that are neither blank nor comments.
struct Lines<'a> {
    lines: std::str::Lines<'a>,
    number: usize,
}

/// A spreadsheet or MATLAB puts commas or semicolons between the numbers.
fn is_separator(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, ',' | ';')
}

impl<'a> Lines<'a> {
    fn new(text: &'a str) -> Self {
        Self { lines: text.trim_start_matches('\u{feff}').lines(), number: 0 }
    }

    fn error(&self, problem: impl std::fmt::Display) -> Error {
        Error::Input(format!("line {}: {problem}", self.number))
    }

    fn next(&mut self) -> Option<Vec<&'a str>> {
        loop {
            self.number += 1;
            let words = self.lines.next()?.split('#').next().unwrap_or_default().split(is_separator);
            // No line of a matrix has more, and so one that does is refused without being held.
            let words: Vec<&str> = words.filter(|word| !word.is_empty()).take(MAX_COLUMNS + 1).collect();
            if !words.is_empty() {
                return Some(words);
            }
        }
    }

    /// The words of the next line, which holds `what`.
    fn words(&mut self, what: &str, count: Option<usize>) -> Result<Vec<&'a str>> {
        let words = self.next().ok_or_else(|| self.error(format!("the file ends before {what}")))?;
        match count.filter(|&count| count != words.len()) {
            _ if words.len() > MAX_COLUMNS => {
                Err(self.error(format!("a line has at most {MAX_COLUMNS} numbers")))
            }
            Some(count) => {
                Err(self.error(format!("expected {count} numbers for {what}, not {}", words.len())))
            }
            None => Ok(words),
        }
    }

    fn number(&self, word: &str, most: usize) -> Result<usize> {
        let number = word.parse().ok().filter(|&number| number <= most);
        number.ok_or_else(|| self.error(format!("'{word:.20}' is not a whole number from 0 to {most}")))
    }

    fn numbers(&mut self, what: &str, count: Option<usize>, most: usize) -> Result<Vec<usize>> {
        self.words(what, count)?.into_iter().map(|word| self.number(word, most)).collect()
    }

    /// The sorted places of one column's or row's ones, counted from 0.
    fn ones(&mut self, what: &str, weight: usize, most: usize) -> Result<Vec<usize>> {
        let mut ones: Vec<usize> =
            self.numbers(what, None, most)?.into_iter().filter_map(|one| one.checked_sub(1)).collect();
        ones.sort_unstable();
        let is_valid = ones.len() == weight && ones.is_sorted_by(|a, b| a < b);
        if is_valid {
            Ok(ones)
        } else {
            Err(self.error(format!("{what} should have {weight} different entries")))
        }
    }

    fn check_ones(&self, ones: usize) -> Result<()> {
        if ones <= MAX_ONES {
            Ok(())
        } else {
            Err(self.error(format!("a matrix has at most {MAX_ONES} ones")))
        }
    }

    fn finish(mut self) -> Result<()> {
        self.next().map_or(Ok(()), |_| Err(self.error("there is more text after the matrix")))
    }
}

/// What becomes of a shift that is not below the block size.
#[derive(Clone, Copy)]
enum LargeShifts<'a> {
    Refused,
    /// They are taken modulo the block size, with a notice that names this file.
    Reduced(&'a str),
}

/// If the text is a table of numbers with no line of sizes above it, how to make a quasi-cyclic file of it.
fn advice_for_bare_table(text: &str) -> Option<String> {
    let mut lines = Lines::new(text);
    let mut widths = Vec::new();
    let mut is_binary = true;
    while let Some(words) = lines.next() {
        if widths.len() == MAX_COLUMNS || words.iter().any(|word| word.parse::<i64>().is_err()) {
            return None;
        }
        is_binary &= words.iter().all(|word| matches!(*word, "0" | "1"));
        widths.push(words.len());
    }
    let (columns, rows) = (*widths.first()?, widths.len());
    if widths.iter().any(|&width| width != columns) {
        return None;
    }
    Some(if is_binary {
        format!(
            "this is a table of 0 and 1; to make it a .qc file, write -1 for each 0 and 0 for each 1, and put the \
             line '{columns} {rows} 1' first"
        )
    } else {
        format!(
            "this is a table of shifts with no sizes; to make it a .qc file, put the line '{columns} {rows} Z' \
             first, with the block size for Z"
        )
    })
}

impl ParityMatrix {
    /// Parses the text of a file in either format. Notices call it `name`.
    pub(super) fn from_file(name: &str, text: &str) -> Result<Self> {
        let first_words = Lines::new(text).next().map_or(0, |words| words.len());
        if first_words > 3
            && let Some(advice) = advice_for_bare_table(text)
        {
            return Err(Error::Input(advice));
        }
        let is_quasi_cyclic = match first_words {
            2 => false,
            3 => true,
            // It is neither, and its name only chooses the message.
            _ => name.to_lowercase().ends_with(".qc"),
        };
        if is_quasi_cyclic {
            Self::from_shifts(text, LargeShifts::Reduced(name))
        } else {
            Self::from_alist(text)?.upright(name)
        }
    }

    /// Some programs write an alist's rows first. A matrix may also rightly have more checks than columns, but then
    /// so many are dependent that data bits remain.
    fn upright(self, name: &str) -> Result<Self> {
        let (columns, rows) = (self.columns(), self.rows().len());
        if rows <= columns {
            return Ok(self);
        }
        let doubt = format!("{name} has {rows} rows and only {columns} columns, so they seem to be swapped");
        if self.rank().is_ok() {
            tracing::warn!("{doubt}; it is read as it stands, since that gives a code");
            return Ok(self);
        }
        tracing::warn!("{doubt}; reading its transpose");
        Self::new(rows, (0..columns).map(|column| self.column(column).to_vec()).collect())
    }

    /// Parses an alist, with or without zeros as padding. `#` starts a comment.
    pub fn from_alist(text: &str) -> Result<Self> {
        let mut lines = Lines::new(text);
        let size = lines.numbers("the columns and rows", Some(2), MAX_COLUMNS)?;
        let (n, m) = (size[0], size[1]);
        lines.numbers("the largest weights", Some(2), MAX_COLUMNS)?;
        let column_weights = lines.numbers("the column weights", Some(n), m)?;
        lines.check_ones(column_weights.iter().copied().fold(0, usize::saturating_add))?;
        let row_weights = lines.numbers("the row weights", Some(m), n)?;
        let mut rows = vec![Vec::new(); m];
        for (column, weight) in column_weights.into_iter().enumerate() {
            lines
                .ones(&format!("column {}", column + 1), weight, m)?
                .into_iter()
                .for_each(|row| rows[row].push(column));
        }
        for (index, (row, weight)) in rows.iter().zip(row_weights).enumerate() {
            if lines.ones(&format!("row {}", index + 1), weight, n)? != *row {
                return Err(lines.error(format!("row {} does not agree with the columns", index + 1)));
            }
        }
        lines.finish()?;
        Self::new(n, rows)
    }

    /// Parses a quasi-cyclic matrix: its block columns, block rows and block size; each block row's shifts; and
    /// optionally a line of 0 and 1 that says which block columns are sent. A shift of -1 is a zero block, and `0+7`
    /// is the sum of two.
    pub fn from_quasi_cyclic(text: &str) -> Result<Self> {
        Self::from_shifts(text, LargeShifts::Refused)
    }

    fn from_shifts(text: &str, large_shifts: LargeShifts<'_>) -> Result<Self> {
        let mut lines = Lines::new(text);
        let size = lines.numbers("the columns, rows and block size", Some(3), MAX_COLUMNS)?;
        let (columns, block_rows, z) = (size[0], size[1], size[2]);
        if z == 0 || columns.max(block_rows).saturating_mul(z) > MAX_COLUMNS {
            return Err(lines.error(format!("a matrix has 1 to {MAX_COLUMNS} columns and rows")));
        }
        let most_shift = if matches!(large_shifts, LargeShifts::Refused) { z - 1 } else { MAX_COLUMNS };
        let mut rows = Vec::new();
        let mut ones = 0;
        let mut largest_shift = 0;
        for index in 1..=block_rows {
            let mut shifts = Vec::new();
            for (block, cell) in
                lines.words(&format!("block row {index}"), Some(columns))?.into_iter().enumerate()
            {
                for shift in cell.split('+').filter(|_| cell != "-1") {
                    let shift = lines.number(shift, most_shift)?;
                    largest_shift = largest_shift.max(shift);
                    shifts.push(Circulant { block, shift: shift % z });
                    ones += z;
                    lines.check_ones(ones)?;
                }
            }
            rows.push(shifts);
        }
        let sent = lines.next().unwrap_or(vec!["1"; columns]);
        if sent.len() != columns || !sent.contains(&"1") || sent.iter().any(|flag| !["0", "1"].contains(flag))
        {
            return Err(
                lines.error(format!("expected {columns} flags, 0 or 1, for the columns that are sent"))
            );
        }
        lines.finish()?;
        if let LargeShifts::Reduced(name) = large_shifts
            && largest_shift >= z
        {
            tracing::warn!(
                "{name}: taking shifts of up to {largest_shift} modulo the block size, {z}, as 5G does; for a \
                 standard that scales them, as WiMAX does, give the scaled shifts"
            );
        }
        Ok(Self::of_circulants(Circulants::new(z, columns, rows))?
            .sending_only(|column| sent[column / z] == "1"))
    }

    /// The matrix as an alist, which has no way to mark punctured columns. It is padded with zeros, unless the weights
    /// are so uneven that those would run to millions.
    pub fn to_alist(&self) -> String {
        let columns: Vec<&[usize]> = (0..self.columns()).map(|column| self.column(column)).collect();
        let sides = [columns, self.rows().iter().map(Vec::as_slice).collect()];
        let widths = sides.each_ref().map(|side| side.iter().map(|ones| ones.len()).fold(1, usize::max));
        let mut lines = vec![vec![sides[0].len(), sides[1].len()], widths.to_vec()];
        lines.extend(sides.iter().map(|side| side.iter().map(|ones| ones.len()).collect()));
        for (side, width) in sides.iter().zip(widths) {
            let least = if side.len().saturating_mul(width) <= 4 * MAX_ONES { width } else { 1 };
            lines.extend(side.iter().map(|ones| {
                (0..ones.len().max(least)).map(|i| ones.get(i).map_or(0, |one| one + 1)).collect()
            }));
        }
        lines
            .iter()
            .map(|line| line.iter().map(usize::to_string).collect::<Vec<_>>().join(" ") + "\n")
            .collect()
    }
}
