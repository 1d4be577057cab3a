//! Decodes and checks rows, each by itself.

use super::matrix::Matrix;
use super::rows::{Detection, passes_crc};
use super::trellis::RowTrellis;
use super::{ConvProduct, Effort};
use crate::SimdLevel;
use crate::fec::conv::Viterbi;
use crate::fec::{Decoder, Received, Report, Shape, Soft, Status};

/// How many paths of a row are tried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Paths {
    Best,
    Listed,
}

pub(super) struct RowDecoder {
    simd: SimdLevel,
    detection: Detection,
    /// For convolutional rows.
    viterbi: Option<Viterbi>,
    shape: Shape,
    /// The decisions and reports of the rows that were [searched ahead](Self::search_ahead).
    bits_ahead: Vec<u8>,
    reports_ahead: Vec<Report>,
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
            shape: row.codec.shape(),
            bits_ahead: Vec::new(),
            reports_ahead: Vec::new(),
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

    /// Finds the best paths of the convolutional rows of several frames, which together fill more lanes.
    pub(super) fn search_ahead(&mut self, soft: Soft<'_>) {
        let rows = soft.len() / self.shape.coded_bits;
        self.bits_ahead.resize(rows * self.shape.info_bits, 0);
        self.reports_ahead.resize(rows, Report::default());
        if let Some(viterbi) = &mut self.viterbi {
            viterbi.decode_frames(self.shape, soft, &mut self.bits_ahead, &mut self.reports_ahead);
        }
    }

    /// Checks all the rows of one of those frames, which has these values. Returns their reports.
    pub(super) fn take_searched(&mut self, frame: usize, numbers: &[usize], soft: Soft<'_>) -> &[Report] {
        let bits = self.decisions.values.len();
        self.decisions.values.copy_from_slice(&self.bits_ahead[frame * bits..][..bits]);
        for (slot, &number) in numbers.iter().enumerate() {
            let is_erased = self.reports_ahead[frame * numbers.len() + slot].status == Status::Failed;
            self.passed[slot] = !is_erased && self.check(slot, number, self.row_of(soft, slot), Paths::Best);
        }
        &self.reports_ahead[frame * numbers.len()..][..numbers.len()]
    }

    /// Decodes the rows that have these numbers, from their values back to back. Bytes are taken as quantised levels.
    pub(super) fn decode(&mut self, numbers: &[usize], soft: Soft<'_>, paths: Paths) {
        if let Some(viterbi) = &mut self.viterbi {
            let bits = self.decisions.first_mut(numbers.len());
            match soft {
                Soft::I8(levels) => viterbi.decode_levels(levels, bits),
                llrs => viterbi.decode_frames(self.shape, llrs, bits, &mut []),
            }
        } else if let Ok(decoded) = self.general.decode(Received::new(soft).calibrated()) {
            // Whole rows cause no error.
            self.decisions.values[..decoded.bits.len()].copy_from_slice(decoded.bits);
            for (passed, report) in self.passed.iter_mut().zip(decoded.reports) {
                *passed = report.status == Status::Verified;
            }
        }
        for (slot, &number) in numbers.iter().enumerate() {
            let values = self.row_of(soft, slot);
            self.passed[slot] =
                !values.is_mostly_erased(self.simd) && self.check(slot, number, values, paths);
        }
    }

    fn row_of<'a>(&self, rows: Soft<'a>, slot: usize) -> Soft<'a> {
        rows.slice(slot * self.shape.coded_bits..(slot + 1) * self.shape.coded_bits)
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
