//! The values that a driver lists for a rate, a frequency, a gain or a bandwidth.

use std::fmt;

use soapysdr::Range;

/// Spans and single values. A driver that lists none is trusted with any value.
pub(super) struct Ranges(Vec<Range>);

impl Ranges {
    /// The ranges that a query gave. A failed query and the range from 0 to 0 both mean that the driver does not say.
    pub(super) fn new(listed: Result<Vec<Range>, soapysdr::Error>) -> Self {
        let mut ranges = listed.unwrap_or_default();
        ranges.retain(|range| range.minimum <= range.maximum && (range.minimum, range.maximum) != (0.0, 0.0));
        Self(ranges)
    }

    /// For each range, its value that is nearest to `value`.
    fn candidates(&self, value: f64) -> impl Iterator<Item = f64> {
        self.0.iter().map(move |range| value.clamp(range.minimum, range.maximum))
    }

    /// The listed value that is nearest to `value`.
    pub(super) fn nearest(&self, value: f64) -> Option<f64> {
        self.candidates(value).min_by(|a, b| (a - value).abs().total_cmp(&(b - value).abs()))
    }

    /// The least allowed value that is not below `value`.
    pub(super) fn at_least(&self, value: f64) -> Option<f64> {
        if self.0.is_empty() {
            return Some(value);
        }
        self.candidates(value).filter(|&candidate| candidate >= value).min_by(f64::total_cmp)
    }

    pub(super) fn allow(&self, value: f64) -> bool {
        self.at_least(value) == Some(value)
    }

    /// Whether `value` lies between the least and the greatest listed value.
    pub(super) fn surround(&self, value: f64) -> bool {
        self.0.iter().any(|range| range.minimum <= value) && self.0.iter().any(|range| range.maximum >= value)
    }
}

/// As "from 0 to 47", or "of 2500000 or 10000000".
impl fmt::Display for Ranges {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_span = |range: &Range| range.maximum > range.minimum;
        let words = |range: &Range| match is_span(range) {
            true => format!("{} to {}", range.minimum, range.maximum),
            false => range.minimum.to_string(),
        };
        let preposition = if self.0.first().is_some_and(is_span) { "from" } else { "of" };
        write!(f, "{preposition} {}", self.0.iter().map(words).collect::<Vec<_>>().join(" or "))
    }
}
