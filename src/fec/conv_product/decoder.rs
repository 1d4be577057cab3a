//! The paper's product decoder #N, where N is the key `combine`, and two stronger ones.
//!
//! 1. Decode and check every row. Give up if more than N fail. If all pass but Hamming columns single one out, it
//!    has failed after all.
//! 2. A failed row that is alone in a column check is the XOR of that check's other rows. If no row is left failed,
//!    every column must be a codeword.
//! 3. Otherwise decode each failed row again, [combined](super::combining) with the other failed rows. As soon
//!    as one passes, accept it and return to step 2. If none does, give up.
//!
//! The stronger ones start only where that gives up.
//!
//! - `list` tries the [next best paths](super::trellis) of each failed row, and then of each attempt in step 3.
//! - `iterative` first lets the failed rows exchange soft outputs through the column checks. Row i passes on
//!   m = L + 0.35 (posterior - z) in place of L. The factor is small because the rows share their errors. It then runs step 3
//!   with lists, and starts over if that recovered a row.
//!
//! A failed row's posteriors are those that its code gives for z. An accepted row's are those that its code gives for
//! its own values, as far as they support the decision, plus the evidence of its check.

use super::columns::Check;
use super::combining::Combiner;
use super::matrix::Matrix;
use super::row_decoder::{Paths, RowDecoder};
use super::rows::Detection;
use super::tables::Tables;
use super::{ConvProduct, Effort};
use crate::Sigma;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::fec::soft::count_overruled_llrs;
use crate::fec::{Batch, Decode, Encode, Frame, Received, Report, Soft, Status};

const SWEEPS: usize = 8;
const DAMPING: f32 = 0.35;
/// If this many rows fail and none passes, the frame is noise, and worth no further effort.
const NOISE_ROWS: usize = 16;
/// What passing its check adds to a row's LLRs: ln 2^16, since one wrong row in so many passes the CRC.
const CHECK_EVIDENCE: f32 = 16.0 * std::f32::consts::LN_2;

pub(super) struct ProductDecoder {
    code: ConvProduct,
    simd: SimdLevel,
    row_decoder: RowDecoder,
    /// The frames whose rows share their first search, if they can.
    searched_together: Option<usize>,
    row_encoder: Box<dyn Encode>,
    combiner: Combiner,
    llrs: Matrix<f32>,
    /// The z of the rows being tried.
    combined: Matrix<f32>,
    /// With a quantiser: its tables for this frame, its output, and one row's z.
    tables: Option<Tables>,
    levels: Matrix<i8>,
    combined_levels: Vec<i8>,
    /// The decision on each row.
    rows: Matrix<u8>,
    /// The rows not yet accepted, in ascending order.
    failed: Vec<usize>,
    /// Room for those that a round tries.
    tried: Vec<usize>,
    /// The corrections in each row whose first decision stands, where they have been counted.
    row_corrections: Vec<Option<u32>>,
    /// The syndromes of the accepted rows' input bits.
    syndromes: Vec<u8>,
    /// Room for a sum of rows, and for a row's coded bits.
    sum: Vec<u8>,
    coded: Vec<u8>,
    rounds: u32,
}

impl ProductDecoder {
    pub(super) fn new(code: &ConvProduct, simd: SimdLevel) -> Self {
        let (rows, inputs, outputs) = (code.columns.rows(), code.row.inputs(), code.row.outputs());
        Self {
            code: code.clone(),
            simd,
            row_decoder: RowDecoder::new(code, simd),
            searched_together: code.frames_searched_together(),
            row_encoder: code.row.codec.code.encoder(simd),
            combiner: Combiner::new(rows, outputs, simd),
            llrs: Matrix::zeros(rows, outputs),
            combined: Matrix::zeros(rows, outputs),
            tables: None,
            levels: Matrix::zeros(rows, outputs),
            combined_levels: vec![0; outputs],
            rows: Matrix::zeros(rows, inputs),
            failed: Vec::with_capacity(rows),
            tried: Vec::with_capacity(rows),
            row_corrections: vec![None; rows],
            syndromes: vec![0; inputs],
            sum: vec![0; inputs],
            coded: vec![0; outputs],
            rounds: 0,
        }
    }

    /// `searched` is the frame's place among those whose rows were searched ahead, if they were.
    fn decode_frame(&mut self, frame: Frame<'_>, searched: Option<usize>) -> Report {
        self.load(&frame);
        self.decode_all_rows(searched);
        let is_whole = self.failed.len() <= self.code.combine && self.recover();

        for (number, bits) in frame.bits.chunks_mut(self.code.row.payload()).enumerate() {
            bits.copy_from_slice(&self.rows[number][..bits.len()]);
        }
        if !frame.posteriors.is_empty() {
            self.write_posteriors(frame.posteriors);
        }
        Report::new(Status::from_check(is_whole), self.corrections(), self.rounds)
    }

    fn load(&mut self, frame: &Frame<'_>) {
        vectorised!(self.simd, frame.soft.write_llrs(&mut self.llrs.values));
        if let (Detection::Genie, Some(sent)) = (self.code.row.detection, frame.sent) {
            self.code.fill_rows(sent, &mut self.row_decoder.sent, &mut self.syndromes);
        }
        if let Some(bits) = self.code.quantiser_bits {
            let sigma = frame.sigma.unwrap_or_else(|| Sigma((2.0 / frame.soft.estimated_llr_gain()).sqrt()));
            let tables = self.tables.insert(Tables::new(bits, sigma));
            vectorised!(self.simd, tables.quantise(&self.llrs.values, &mut self.levels.values));
            for (llr, &level) in self.llrs.values.iter_mut().zip(&self.levels.values) {
                *llr = f32::from(level) * tables.unit;
            }
        }
    }

    /// Step 1. A row that is never recovered keeps this decision.
    fn decode_all_rows(&mut self, searched: Option<usize>) {
        self.failed.clear();
        self.failed.extend(0..self.code.columns.rows());
        let soft =
            if self.tables.is_some() { Soft::I8(&self.levels.values) } else { Soft::F32(&self.llrs.values) };
        if let Some(frame) = searched {
            let reports = self.row_decoder.take_searched(frame, &self.failed, soft);
            self.row_corrections
                .iter_mut()
                .zip(reports)
                .for_each(|(count, report)| *count = Some(report.corrections));
        } else {
            self.row_decoder.decode(&self.failed, soft, Paths::Best);
        }
        std::mem::swap(&mut self.rows, &mut self.row_decoder.decisions);
        self.syndromes.fill(0);
        for number in (0..self.code.columns.rows()).filter(|&number| self.row_decoder.passed[number]) {
            self.code.columns.add_row(number, &self.rows[number], &mut self.syndromes);
        }
        self.failed.retain(|&number| !self.row_decoder.passed[number]);
        if self.failed.is_empty()
            && let Some(number) = self.code.columns.wrong_row(&self.syndromes)
        {
            // Adding the row again takes it out.
            self.code.columns.add_row(number, &self.rows[number], &mut self.syndromes);
            self.failed.push(number);
        }
        self.failed.iter().for_each(|&number| self.row_corrections[number] = None);
        self.rounds = 1;
    }

    /// Steps 2 and 3, and what follows them. Returns whether the frame is whole.
    fn recover(&mut self) -> bool {
        self.solve_lone_rows();
        self.combine_while_it_helps(Paths::Best);
        match self.code.effort {
            _ if self.failed.len() == self.code.columns.rows() && self.failed.len() >= NOISE_ROWS => {}
            Effort::Combining => {}
            Effort::List => {
                self.for_each_failed(Self::list_alone);
                self.combine_while_it_helps(Paths::Listed);
            }
            Effort::Iterative => {
                while !self.failed.is_empty() {
                    self.exchange();
                    if !self.combine_while_it_helps(Paths::Listed) {
                        break;
                    }
                }
            }
        }
        self.failed.is_empty() && self.syndromes.iter().fold(0, |any, syndrome| any | syndrome) == 0
    }

    /// Visits the failed rows in order, leaving out those that are recovered on the way.
    fn for_each_failed(&mut self, mut visit: impl FnMut(&mut Self, usize)) {
        for number in 0..self.code.columns.rows() {
            if self.failed.contains(&number) {
                visit(self, number);
            }
        }
    }

    /// Counts a row's decision as right.
    fn accept(&mut self, number: usize) {
        self.code.columns.add_row(number, &self.rows[number], &mut self.syndromes);
        self.failed.retain(|&failed| failed != number);
    }

    /// Step 2.
    fn solve_lone_rows(&mut self) {
        while let Some((number, check)) = self.code.columns.solvable(&self.failed) {
            check.write_sum(&self.syndromes, &mut self.rows[number]);
            self.accept(number);
        }
    }

    /// Accepts what the row decoder has made of this row if that passed, and what follows from it by step 2.
    fn accept_if_passed(&mut self, slot: usize, number: usize) -> bool {
        let passed = self.row_decoder.passed[slot] && self.failed.contains(&number);
        if passed {
            self.rows[number].copy_from_slice(&self.row_decoder.decisions[slot]);
            self.accept(number);
            self.solve_lone_rows();
        }
        passed
    }

    /// Lists the paths of a row from its own values.
    fn list_alone(&mut self, number: usize) {
        let soft = if self.tables.is_some() {
            Soft::I8(&self.levels[number])
        } else {
            Soft::F32(&self.llrs[number])
        };
        self.row_decoder.decode(&[number], soft, Paths::Listed);
        self.accept_if_passed(0, number);
    }

    /// Makes each failed row tell the others its channel values.
    fn reset_messages(&mut self) {
        self.failed.iter().for_each(|&number| self.combiner.set_message(number, &self.llrs[number]));
    }

    /// Gives the combiner the accepted rows. The row code is linear, so each bit of their syndromes can be encoded.
    fn encode_syndromes(&mut self) {
        self.combiner.syndromes.fill(0);
        for bit in 0..self.code.columns.parity_rows() {
            Check::of_parity_row(bit).write_sum(&self.syndromes, &mut self.sum);
            self.row_encoder.encode(&self.sum, &mut self.coded);
            for (syndrome, coded) in self.combiner.syndromes.iter_mut().zip(&self.coded) {
                *syndrome |= coded << bit;
            }
        }
    }

    /// Writes z for a failed row.
    fn combine(&mut self, slot: usize, number: usize) {
        let z = &mut self.combined[slot];
        self.combiner.combine(&self.code.columns, &self.failed, number, &self.llrs[number], z);
    }

    /// Repeats step 3. Returns whether it recovered any row.
    fn combine_while_it_helps(&mut self, paths: Paths) -> bool {
        let (before, at_once) = (self.failed.len(), self.row_decoder.rows_at_once());
        let mut tried = std::mem::take(&mut self.tried);
        self.reset_messages();
        while !self.failed.is_empty() {
            self.rounds += 1;
            self.encode_syndromes();
            tried.clone_from(&self.failed);
            // Two failed rows give the same combined values, up to known signs.
            if tried.len() == 2 {
                tried.pop();
            }
            if !tried.chunks(at_once).any(|numbers| self.try_combined(numbers, paths)) {
                break;
            }
        }
        self.tried = tried;
        self.failed.len() < before
    }

    /// Decodes some failed rows from z. Returns whether it recovered any.
    fn try_combined(&mut self, numbers: &[usize], paths: Paths) -> bool {
        if let (Some(tables), &[number]) = (&self.tables, numbers) {
            let others =
                self.failed.iter().filter(|&&other| other != number).map(|&other| &self.levels[other]);
            tables.combine(&self.levels[number], others, &self.combiner.syndromes, &mut self.combined_levels);
            self.row_decoder.decode(numbers, Soft::I8(&self.combined_levels), paths);
        } else {
            numbers.iter().enumerate().for_each(|(slot, &number)| self.combine(slot, number));
            self.row_decoder.decode(numbers, Soft::F32(self.combined.first(numbers.len())), paths);
        }
        numbers.iter().enumerate().filter(|&(slot, &number)| self.accept_if_passed(slot, number)).count() > 0
    }

    /// The sweeps of the iterative decoder.
    fn exchange(&mut self) {
        self.reset_messages();
        self.encode_syndromes();
        for _ in 0..SWEEPS {
            self.rounds += u32::from(!self.failed.is_empty());
            self.for_each_failed(Self::renew_message);
        }
    }

    /// Decodes a failed row from z. If it still fails, it tells the others what its code has learnt.
    fn renew_message(&mut self, number: usize) {
        self.combine(0, number);
        self.row_decoder.decode(&[number], Soft::F32(&self.combined[0]), Paths::Best);
        if self.accept_if_passed(0, number) {
            return self.encode_syndromes();
        }
        let Some(trellis) = &mut self.row_decoder.trellis else { return };
        let values = &mut self.combined[0];
        trellis.load(Soft::F32(values));
        for ((z, posterior), llr) in values.iter_mut().zip(trellis.posteriors()).zip(&self.llrs[number]) {
            *z = llr + DAMPING * (posterior - *z);
        }
        self.combiner.set_message(number, values);
    }

    fn write_posteriors(&mut self, posteriors: &mut [f32]) {
        let data_rows = self.code.columns.data_rows();
        self.combined.values.copy_from_slice(&self.llrs.values);
        self.reset_messages();
        self.encode_syndromes();
        self.for_each_failed(|decoder, number| decoder.combine(number, number));
        let received = Received::new(self.combined.first(data_rows)).calibrated().with_posteriors();
        // Whole rows cause no error.
        let Ok(decoded) = self.row_decoder.general.decode(received) else { return };

        // If every row has passed and the columns still fail, a check has been fooled.
        let is_contradicted = self.failed.is_empty() && self.syndromes.iter().any(|&syndrome| syndrome != 0);
        let by_row = decoded.posteriors.chunks(self.code.row.inputs());
        for (number, (posteriors, llrs)) in
            posteriors.chunks_mut(self.code.row.payload()).zip(by_row).enumerate()
        {
            posteriors.copy_from_slice(&llrs[..posteriors.len()]);
            if is_contradicted || self.failed.contains(&number) {
                continue;
            }
            for (posterior, &bit) in posteriors.iter_mut().zip(&self.rows[number]) {
                let sign = 1.0 - 2.0 * f32::from(bit);
                *posterior = sign * (CHECK_EVIDENCE + (sign * *posterior).max(0.0));
            }
        }
    }

    fn corrections(&mut self) -> u32 {
        let count_in = |(number, counted): (usize, &Option<u32>)| {
            counted.unwrap_or_else(|| {
                self.row_encoder.encode(&self.rows[number], &mut self.coded);
                vectorised!(self.simd, count_overruled_llrs(&self.llrs[number], &self.coded))
            })
        };
        self.row_corrections.iter().enumerate().map(count_in).sum()
    }
}

impl Decode for ProductDecoder {
    fn decode(&mut self, batch: Batch<'_>) {
        let (soft, length) = (batch.soft, batch.shape.coded_bits);
        let mut index = 0;
        batch.for_each_frame(|frame| {
            let searched = self.searched_together.map(|frames| index % frames);
            if let (Some(frames), Some(0)) = (self.searched_together, searched) {
                let end = soft.len().min((index + frames) * length);
                self.row_decoder.search_ahead(soft.slice(index * length..end));
            }
            index += 1;
            self.decode_frame(frame, searched)
        });
    }
}
