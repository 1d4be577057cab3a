//! The paper's product decoder #N, where N is the key `combine`.
//!
//! 1. Decode and check every row. Give up if more than N fail.
//! 2. If none is left failed, the columns must add up to zero. If one is, it is the XOR of the others.
//! 3. Otherwise decode each failed row again, [combined](super::combining) with the other failed rows. As soon
//!    as one passes, accept it and return to step 2. If none does, give up.

use super::combining::{SoftRow, combine, to_tanh};
use super::{CRC_BITS, ConvProduct, Detection, ROW_INPUTS, ROW_OUTPUTS, Row, row_crc};
use crate::bits::xor_into;
use crate::fec::conv::{ConvEncoder, Viterbi};
use crate::fec::{Batch, Decode, Encode, Frame, Report, Soft, Status};
use crate::simd::{SimdLevel, vectorised};

pub(super) struct ProductDecoder {
    code: ConvProduct,
    simd: SimdLevel,
    viterbi: Viterbi,
    row_encoder: ConvEncoder,
    llrs: Vec<SoftRow>,
    tanhs: Vec<SoftRow>,
    /// The decision on each row.
    rows: Vec<Row>,
    /// What was sent, for the genie.
    sent: Vec<Row>,
    /// The rows not yet accepted, in ascending order.
    failed: Vec<usize>,
}

impl ProductDecoder {
    pub(super) fn new(code: &ConvProduct, simd: SimdLevel) -> Self {
        Self {
            code: code.clone(),
            simd,
            viterbi: Viterbi::new(&code.row_code, simd),
            row_encoder: ConvEncoder::new(&code.row_code, simd),
            llrs: vec![[0.0; ROW_OUTPUTS]; code.rows],
            tanhs: vec![[0.0; ROW_OUTPUTS]; code.rows],
            rows: vec![[0; ROW_INPUTS]; code.rows],
            sent: vec![[0; ROW_INPUTS]; code.rows],
            failed: Vec::with_capacity(code.rows),
        }
    }

    fn decode_frame(&mut self, frame: Frame<'_>) -> Report {
        frame.soft.write_llrs(self.llrs.as_flattened_mut());
        if let (Detection::Genie, Some(sent)) = (self.code.detection, frame.sent) {
            self.code.fill_rows(sent, &mut self.sent);
        }
        self.failed.clear();
        for index in 0..self.code.rows {
            let llrs = self.llrs[index];
            let passed;
            (self.rows[index], passed) = self.decode_row(index, &llrs);
            if !passed {
                self.failed.push(index);
            }
        }
        let mut rounds = 1;
        let verified = self.failed.len() <= self.code.combine && self.recover(&mut rounds);

        let payload = self.code.row_payload();
        for (bits, row) in frame.bits.chunks_mut(payload).zip(&self.rows) {
            bits.copy_from_slice(&row[..payload]);
        }
        Report::new(Status::from_check(verified), self.corrections(), rounds)
    }

    /// The decision on row `index`, and whether it passes.
    fn decode_row(&mut self, index: usize, llrs: &SoftRow) -> (Row, bool) {
        let mut row = [0; ROW_INPUTS];
        self.viterbi.decode_frame(Soft::F32(llrs), &mut row);
        let passes = match self.code.detection {
            Detection::Crc => row[ROW_INPUTS - CRC_BITS..] == row_crc(&row),
            Detection::Genie => row == self.sent[index],
        };
        (row, passes && !Soft::F32(llrs).is_mostly_erased(self.simd))
    }

    /// Steps 2 and 3. Returns whether the frame is whole.
    fn recover(&mut self, rounds: &mut u32) -> bool {
        if self.failed.len() > 1 {
            for &index in &self.failed {
                vectorised!(self.simd, to_tanh(&self.llrs[index], &mut self.tanhs[index]));
            }
        }
        loop {
            let mut sum = [0; ROW_INPUTS];
            for index in (0..self.code.rows).filter(|index| !self.failed.contains(index)) {
                xor_into(&mut sum, &self.rows[index]);
            }
            match self.failed[..] {
                [] => return sum == [0; ROW_INPUTS],
                [last] => {
                    self.rows[last] = sum;
                    return true;
                }
                _ => *rounds += 1,
            }
            if !self.recover_one(&sum) {
                return false;
            }
        }
    }

    /// Step 3, given the XOR of the accepted rows. Returns whether it accepted another.
    fn recover_one(&mut self, accepted: &Row) -> bool {
        let (mut signs, mut z) = ([0; ROW_OUTPUTS], [0.0; ROW_OUTPUTS]);
        self.row_encoder.encode(accepted, &mut signs);
        // Two failed rows give the same combined values, up to known signs.
        let attempts = if self.failed.len() == 2 { 1 } else { self.failed.len() };
        for attempt in 0..attempts {
            let index = self.failed[attempt];
            let others = self.failed.iter().filter(|&&other| other != index).map(|&other| &self.tanhs[other]);
            vectorised!(self.simd, combine(&self.llrs[index], others, &signs, &mut z));
            if let (row, true) = self.decode_row(index, &z) {
                self.rows[index] = row;
                self.failed.remove(attempt);
                return true;
            }
        }
        false
    }

    fn corrections(&mut self) -> u32 {
        let (mut coded, mut count) = ([0; ROW_OUTPUTS], 0);
        for (row, llrs) in self.rows.iter().zip(&self.llrs) {
            self.row_encoder.encode(row, &mut coded);
            let overruled =
                |(&bit, &llr): (&u8, &f32)| u32::from(if bit == 0 { llr < 0.0 } else { llr > 0.0 });
            count += coded.iter().zip(llrs).map(overruled).fold(0, u32::wrapping_add);
        }
        count
    }
}

impl Decode for ProductDecoder {
    fn decode(&mut self, batch: Batch<'_>) {
        batch.for_each_frame(|frame| self.decode_frame(frame));
    }
}
