//! Decodes and checks rows, each by itself.

use super::matrix::Matrix;
use super::rows::{Detection, passes_crc};
use super::trellis::RowTrellis;
use super::{ConvProduct, Effort};
use crate::SimdLevel;
use crate::fec::conv::Viterbi;
use crate::fec::{Decoder, Received, Soft, Status};

/// How many paths of a row are tried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Paths {
    Best,
    Listed,
}

pub(super) struct RowDecoder {
    simd: SimdLevel,
    detection: Detection,
    /// For convolutional rows. It takes quantised values as they are, and spends no time on reports.
    viterbi: Option<Viterbi>,
    /// For the decoders that go beyond the best path.
    pub(super) trellis: Option<RowTrellis>,
    /// For rows of any other code, and for posteriors.
    pub(super) general: Decoder,
    /// What was sent, for the genie.
    pub(super) sent: Matrix<u8>,
    /// The decision on each row of the latest call, in the order of that call.
    pub(super) decisions: Matrix<u8>,
    /// Whether each of those passed its check.
    pub(super) passed: Vec<bool>,
}

impl RowDecoder {
    pub(super) fn new(code: &ConvProduct, simd: SimdLevel) -> Self {
        let (row, rows) = (&code.row, code.columns.rows());
        let convolutional = row.convolutional.as_ref();
        let with_lists = convolutional.filter(|_| code.effort != Effort::Combining);
        Self {
            simd,
            detection: row.detection,
            viterbi: convolutional.map(|code| Viterbi::new(code, simd)),
            trellis: with_lists.map(|code| RowTrellis::new(code, simd)),
            general: row.codec.decoder_at(simd),
            sent: Matrix::zeros(if row.detection == Detection::Genie { rows } else { 0 }, row.inputs()),
            decisions: Matrix::zeros(rows, row.inputs()),
            passed: vec![false; rows],
        }
    }

    /// How many rows are worth trying in one call. A decoder with rows in its SIMD lanes takes no longer for many.
    pub(super) fn rows_at_once(&self) -> usize {
        if self.viterbi.is_some() { 1 } else { self.passed.len() }
    }

    /// Decodes the rows that have these numbers, from their values back to back.
    pub(super) fn decode(&mut self, numbers: &[usize], soft: Soft<'_>, paths: Paths) {
        let outputs = soft.len() / numbers.len();
        let values = |slot: usize| soft.slice(slot * outputs..(slot + 1) * outputs);
        if let Some(viterbi) = &mut self.viterbi {
            viterbi.decode_rows(soft, self.decisions.first_mut(numbers.len()));
        } else if let Ok(decoded) = self.general.decode(Received::new(soft).calibrated()) {
            // Whole rows cause no error.
            self.decisions.values[..decoded.bits.len()].copy_from_slice(decoded.bits);
            for (passed, report) in self.passed.iter_mut().zip(decoded.reports) {
                *passed = report.status == Status::Verified;
            }
        }
        for (slot, &number) in numbers.iter().enumerate() {
            self.passed[slot] =
                !values(slot).is_mostly_erased(self.simd) && self.check(slot, number, values(slot), paths);
        }
    }

    /// Whether the decision in `slot` passes, or a listed path that then takes its place.
    fn check(&mut self, slot: usize, number: usize, soft: Soft<'_>, paths: Paths) -> bool {
        let passes = |row: &[u8]| match self.detection {
            Detection::Crc => passes_crc(row),
            Detection::Code => self.passed[slot],
            Detection::Genie => *row == self.sent[number],
        };
        let decision = &mut self.decisions[slot];
        if passes(decision) {
            return true;
        }
        self.trellis.as_mut().filter(|_| paths == Paths::Listed).is_some_and(|trellis| {
            trellis.load(soft);
            trellis.list(decision, passes)
        })
    }
}
