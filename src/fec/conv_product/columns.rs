//! The code down each column: a single parity, or a Hamming code shortened to the number of rows.
//!
//! With r parity rows, each row has a *pattern* of r bits, its column of the parity-check matrix. Parity row b has the
//! pattern 2^b. The data rows come first, and have the pattern 1 under a single parity, or else 3, 5, 6, 7, 9 and so on.
//! The *syndrome* of a column is the XOR of the patterns of the rows that have a 1 in it, and is zero in a codeword.

use crate::Result;
use crate::error::require;

/// A Hamming code of eight parity rows has this many rows.
const MAX_HAMMING_ROWS: usize = 255;

#[derive(Clone)]
pub(super) struct ColumnCode {
    patterns: Vec<u8>,
    parity_rows: usize,
}

/// A sum of rows of the parity-check matrix, with a bit set for each. The rows that it covers add up to zero.
#[derive(Clone, Copy)]
pub(super) struct Check(u8);

impl Check {
    /// The check of one parity row.
    pub(super) fn of_parity_row(number: usize) -> Self {
        Self(1 << number)
    }

    /// The XOR of the covered bits of a column that has this syndrome.
    #[inline(always)]
    pub(super) fn parity(self, syndrome: u8) -> u8 {
        (self.0 & syndrome).count_ones() as u8 & 1
    }

    /// Writes the XOR of the covered rows among those that make up the syndromes.
    pub(super) fn write_sum(self, syndromes: &[u8], sum: &mut [u8]) {
        sum.iter_mut().zip(syndromes).for_each(|(bit, &syndrome)| *bit = self.parity(syndrome));
    }
}

impl ColumnCode {
    pub(super) fn parity(rows: usize) -> Result<Self> {
        Ok(Self { patterns: vec![1; rows], parity_rows: 1 })
    }

    pub(super) fn hamming(rows: usize) -> Result<Self> {
        require!(
            (3..=MAX_HAMMING_ROWS).contains(&rows),
            "columns=hamming needs 3 to {MAX_HAMMING_ROWS} rows"
        );
        let parity_rows = rows.ilog2() as usize + 1;
        let data = (1..=rows as u8).filter(|pattern| !pattern.is_power_of_two());
        Ok(Self { patterns: data.chain((0..parity_rows).map(|bit| 1 << bit)).collect(), parity_rows })
    }

    pub(super) fn rows(&self) -> usize {
        self.patterns.len()
    }

    pub(super) fn parity_rows(&self) -> usize {
        self.parity_rows
    }

    pub(super) fn data_rows(&self) -> usize {
        self.rows() - self.parity_rows
    }

    /// All 2^r - 1 checks.
    pub(super) fn checks(&self) -> impl ExactSizeIterator<Item = Check> + use<> {
        (1..=u8::MAX >> (8 - self.parity_rows)).map(Check)
    }

    #[inline(always)]
    pub(super) fn covers(&self, check: Check, row: usize) -> bool {
        check.parity(self.patterns[row]) == 1
    }

    /// Adds the bits of one row to the syndromes of the columns.
    pub(super) fn add_row(&self, row: usize, bits: &[u8], syndromes: &mut [u8]) {
        let pattern = self.patterns[row];
        syndromes.iter_mut().zip(bits).for_each(|(syndrome, bit)| *syndrome ^= pattern & bit.wrapping_neg());
    }

    /// The one row whose errors would explain all the syndromes. A single parity cannot tell.
    pub(super) fn wrong_row(&self, syndromes: &[u8]) -> Option<usize> {
        let pattern = syndromes.iter().fold(0, |any, syndrome| any | syndrome);
        let is_clear =
            self.parity_rows > 1 && syndromes.iter().all(|&syndrome| syndrome == 0 || syndrome == pattern);
        self.patterns.iter().position(|&own| is_clear && own == pattern)
    }

    /// One of the `unknown` rows that the others determine, with a check that covers no other unknown row.
    pub(super) fn solvable(&self, unknown: &[usize]) -> Option<(usize, Check)> {
        self.checks().find_map(|check| {
            let mut covered = unknown.iter().filter(|&&row| self.covers(check, row));
            let only = covered.next().filter(|_| covered.next().is_none())?;
            Some((*only, check))
        })
    }
}
