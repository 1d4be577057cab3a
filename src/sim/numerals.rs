//! Numbers as spreadsheets write them, with a point or a comma for the decimals, and the other to group digits.

/// Marks that group digits and never start decimals: spaces of three widths, and two apostrophes.
const GROUPING_ONLY: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}'];

/// What a file puts before its decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    fn letter(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    /// The mark in a number that is known to be too small for groups.
    pub(super) fn in_real(text: &str) -> Option<Self> {
        parse_real(text)?;
        [Self::Point, Self::Comma].into_iter().find(|mark| text.contains(mark.letter()))
    }

    /// The mark that a number of any size proves. `1000.000` and `1,000,000` prove a point, and `100.000` nothing.
    pub(super) fn proved_by(text: &str) -> Option<Self> {
        if parse_grouped(text).is_none() {
            return Self::in_real(text);
        }
        [Self::Point, Self::Comma].into_iter().find(|mark| text.matches(mark.other().letter()).count() > 1)
    }
}

/// A number without groups, in which a comma can only be the decimal mark.
pub(super) fn parse_real(text: &str) -> Option<f64> {
    let (number, scale) = text.strip_suffix('%').map_or((text, 1.0), |number| (number.trim_end(), 0.01));
    let value: f64 = number.replace(',', ".").replace('\u{2212}', "-").parse().ok()?;
    value.is_finite().then_some(value * scale)
}

/// A whole number without decimals, whose digits may be in groups of three.
fn parse_grouped(text: &str) -> Option<u64> {
    let groups: Vec<&str> =
        text.split(|letter| matches!(letter, '.' | ',') || GROUPING_ONLY.contains(&letter)).collect();
    let (first, others) = groups.split_first()?;
    let starts_groups = (1..=3).contains(&first.len()) && !first.starts_with('0');
    let is_valid = others.is_empty() || (starts_groups && others.iter().all(|group| group.len() == 3));
    if is_valid { groups.concat().parse().ok() } else { None }
}

/// A whole number, in a file with this decimal mark.
pub(super) fn parse_count(text: &str, mark: DecimalMark) -> Option<u64> {
    let whole_part = match text.split_once(mark.letter()) {
        Some((whole_part, decimals)) if decimals.bytes().all(|digit| digit == b'0') => whole_part,
        _ => text,
    };
    parse_grouped(whole_part).or_else(|| {
        let value = parse_real(text)?;
        (value >= 0.0 && value.fract() == 0.0).then_some(value as u64)
    })
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{Comma, Point};
    use super::*;

    #[test]
    fn a_count_is_read_by_the_files_decimal_mark() {
        for (text, with_point, with_comma) in [
            ("1000.000", 1000, 1000),
            ("100.000", 100, 100_000),
            ("100,000", 100_000, 100),
            ("0.000", 0, 0),
            ("12.345", 12_345, 12_345),
            ("1 000 000", 1_000_000, 1_000_000),
            ("1.000.000", 1_000_000, 1_000_000),
            ("1,2E+02", 120, 120),
            ("9007199254740993", (1 << 53) + 1, (1 << 53) + 1),
        ] {
            assert_eq!(
                [Point, Comma].map(|mark| parse_count(text, mark)),
                [with_point, with_comma].map(Some),
                "{text}"
            );
        }
        assert_eq!(parse_count("1,000.000", Point), Some(1000));
        assert_eq!(parse_count("1.000,00", Comma), Some(1000));
        assert_eq!(parse_count("1000.500", Point), None);
    }
}
