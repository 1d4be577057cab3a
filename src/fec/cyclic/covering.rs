//! Sets of covering polynomials, and which errors they cover.

use std::str::FromStr;

use super::patterns;
use crate::error::require;
use crate::{Error, Result};

const MAX_POLYNOMIALS: usize = 4096;
/// The most error patterns that a check of coverage tries.
const MOST_PATTERNS: f64 = 1e9;

/// Guesses at the errors among k information bits. The term x^l stands for information bit l - 1.
///
/// It parses from exponents: `0/6/7` is {0, x⁶, x⁷}, and `1+2` is x + x².
///
/// ```
/// use fecflow::fec::cyclic::CoveringSet;
///
/// assert_eq!("0/6/7".parse::<CoveringSet>()?.uncovered(23, 12, 4)?, 2323);
/// assert_eq!(CoveringSet::theorem_1(12).uncovered(23, 12, 4)?, 0);
/// # Ok::<(), fecflow::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CoveringSet(Vec<u64>);

impl CoveringSet {
    /// The set of the paper's Theorem 1, which covers four errors if k ≤ ⌈n/2⌉: with h = ⌈(k + 1)/2⌉, it is 0, x^h,
    /// and x + x^l for l from 2 to h. `k` counts up to 64.
    pub fn theorem_1(k: usize) -> Self {
        let h = k.min(64) / 2 + 1;
        Self([0, 1 << (h - 1)].into_iter().chain((1..h).map(|bit| 1 | 1 << bit)).collect())
    }

    /// The polynomials, each with x^l in bit l - 1.
    pub fn polynomials(&self) -> &[u64] {
        &self.0
    }

    pub(super) fn fits(&self, k: usize) -> bool {
        self.0.iter().all(|&polynomial| u128::from(polynomial) >> k == 0)
    }

    /// How many error patterns of this weight the set misses in an (n, k) code. It covers a pattern if some cyclic
    /// shift of that has exactly one of its polynomials in the information bits.
    pub fn uncovered(&self, n: usize, k: usize, weight: usize) -> Result<u64> {
        require!(0 < k && k < n && n <= 64 && self.fits(k), "the set does not fit a code of ({n},{k})");
        let count: f64 = (0..weight.min(n)).map(|i| (n - i) as f64 / (i + 1) as f64).product();
        require!(
            count <= MOST_PATTERNS,
            "{count:.1e} patterns are more than the {MOST_PATTERNS:e} that are tried"
        );
        let is_covered = |&pattern: &u64| {
            let twice = u128::from(pattern) | u128::from(pattern) << n;
            (0..n).any(|shift| self.0.contains(&((twice >> shift) as u64 & ((1 << k) - 1))))
        };
        Ok(patterns(n, weight).filter(|pattern| !is_covered(pattern)).count() as u64)
    }
}

impl FromStr for CoveringSet {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let term = |exponent: &str| {
            exponent.trim().parse::<u32>().ok().filter(|l| (1..=64).contains(l)).map(|l| 1u64 << (l - 1))
        };
        let polynomial = |terms: &str| match terms.trim() {
            "0" => Some(0),
            _ => terms.split('+').try_fold(0, |sum, exponent| Some(sum ^ term(exponent)?)),
        };
        let set = text
            .split('/')
            .map(polynomial)
            .collect::<Option<Vec<u64>>>()
            .filter(|set| set.len() <= MAX_POLYNOMIALS);
        set.map(Self).ok_or_else(|| {
            Error::Setting(format!(
                "a covering set is up to {MAX_POLYNOMIALS} polynomials by their exponents, as 0/7/1+2"
            ))
        })
    }
}
