//! The paper's product decoder #N, where N is the key `combine`, and two stronger ones.
//!
//! 1. Decode and check every row. Give up if more than N fail.
//! 2. If none is left failed, the columns must add up to zero. If one is, it is the XOR of the others.
//! 3. Otherwise decode each failed row again, [combined](super::combining) with the other failed rows. As soon
//!    as one passes, accept it and return to step 2. If none does, give up.
//!
//! The stronger ones start only where that gives up.
//!
//! - `list` tries the [next best paths](super::trellis) of each failed row, and then of each attempt in step 3.
//! - `iterative` first lets the failed rows exchange soft outputs through the column check. Row i passes on
//!   m = L + 0.35 (posterior - z) in place of L. The factor is small because the rows share their errors. It then runs step 3
//!   with lists, and starts over if that recovered a row.

use super::combining::{SoftRow, combine, to_tanh};
use super::tables::{LevelRow, Tables};
use super::trellis::RowTrellis;
use super::{CRC_BITS, ConvProduct, Detection, Effort, ROW_INPUTS, ROW_OUTPUTS, Row, row_crc};
use crate::Sigma;
use crate::bits::xor_into;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::fec::conv::{ConvEncoder, Viterbi};
use crate::fec::soft::count_overruled_llrs;
use crate::fec::{Batch, Decode, Encode, Frame, Report, Soft, Status};

const SWEEPS: usize = 8;
const DAMPING: f32 = 0.35;
/// If this many rows fail and none passes, the frame is noise, and worth no further effort.
const NOISE_ROWS: usize = 16;

/// How many paths of a row are tried.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Paths {
    Best,
    Listed,
}

/// Decodes and checks single rows.
struct RowDecoder {
    simd: SimdLevel,
    viterbi: Viterbi,
    trellis: RowTrellis,
    /// What was sent, for the genie; empty with a CRC.
    sent: Vec<Row>,
}

impl RowDecoder {
    /// The decision on row `index`, and whether it passes. Quantised values go to Viterbi as they are.
    fn decode(&mut self, index: usize, soft: Soft<'_>, paths: Paths) -> (Row, bool) {
        let mut row = [0; ROW_INPUTS];
        match soft {
            Soft::I8(levels) => self.viterbi.decode_levels(levels, &mut row),
            _ => self.viterbi.decode_frame(soft, &mut row),
        }
        let sent = self.sent.get(index);
        let passes =
            |row: &Row| sent.map_or_else(|| row[ROW_INPUTS - CRC_BITS..] == row_crc(row), |sent| row == sent);
        match paths {
            _ if soft.is_mostly_erased(self.simd) => (row, false),
            _ if passes(&row) => (row, true),
            Paths::Best => (row, false),
            Paths::Listed => {
                self.trellis.load(soft);
                self.trellis.list(&row, passes).map_or((row, false), |listed| (listed, true))
            }
        }
    }
}

pub(super) struct ProductDecoder {
    code: ConvProduct,
    simd: SimdLevel,
    row_decoder: RowDecoder,
    row_encoder: ConvEncoder,
    llrs: Vec<SoftRow>,
    /// With a quantiser: its tables for this frame, and its output.
    tables: Option<Tables>,
    levels: Vec<LevelRow>,
    /// What each failed row tells the others, as tanh(m/2).
    tanhs: Vec<SoftRow>,
    /// The decision on each row.
    rows: Vec<Row>,
    /// The rows not yet accepted, in ascending order.
    failed: Vec<usize>,
    /// The XOR of the accepted rows.
    accepted: Row,
    rounds: u32,
}

impl ProductDecoder {
    pub(super) fn new(code: &ConvProduct, simd: SimdLevel) -> Self {
        let row_decoder = RowDecoder {
            simd,
            viterbi: Viterbi::new(&code.row_code, simd),
            trellis: RowTrellis::new(&code.row_code.generators, &code.row_code.puncture, simd),
            sent: vec![[0; ROW_INPUTS]; if code.detection == Detection::Genie { code.rows } else { 0 }],
        };
        Self {
            code: code.clone(),
            simd,
            row_decoder,
            row_encoder: ConvEncoder::new(&code.row_code, simd),
            llrs: vec![[0.0; ROW_OUTPUTS]; code.rows],
            tables: None,
            levels: vec![[0; ROW_OUTPUTS]; code.rows],
            tanhs: vec![[0.0; ROW_OUTPUTS]; code.rows],
            rows: vec![[0; ROW_INPUTS]; code.rows],
            failed: Vec::with_capacity(code.rows),
            accepted: [0; ROW_INPUTS],
            rounds: 0,
        }
    }

    fn decode_frame(&mut self, frame: Frame<'_>) -> Report {
        self.load(&frame);
        self.failed.clear();
        self.failed.extend(0..self.code.rows);
        (self.accepted, self.rounds) = ([0; ROW_INPUTS], 1);
        for index in 0..self.code.rows {
            self.try_alone(index, Paths::Best);
        }
        let is_whole = self.failed.len() <= self.code.combine && self.recover();

        let payload = self.code.row_payload();
        for (bits, row) in frame.bits.chunks_mut(payload).zip(&self.rows) {
            bits.copy_from_slice(&row[..payload]);
        }
        Report::new(Status::from_check(is_whole), self.corrections(), self.rounds)
    }

    fn load(&mut self, frame: &Frame<'_>) {
        frame.soft.write_llrs(self.llrs.as_flattened_mut());
        if let (Detection::Genie, Some(sent)) = (self.code.detection, frame.sent) {
            self.code.fill_rows(sent, &mut self.row_decoder.sent);
        }
        if let Some(bits) = self.code.quantiser_bits {
            let sigma = frame.sigma.unwrap_or_else(|| Sigma((2.0 / frame.soft.estimated_llr_gain()).sqrt()));
            let tables = self.tables.insert(Tables::new(bits, sigma));
            for (llrs, levels) in self.llrs.iter_mut().zip(&mut self.levels) {
                vectorised!(self.simd, tables.quantise(llrs, levels));
                *llrs = levels.map(|level| f32::from(level) * tables.unit);
            }
        }
    }

    /// Steps 2 and 3, and what follows them. Returns whether the frame is whole.
    fn recover(&mut self) -> bool {
        self.combine_while_it_helps(Paths::Best);
        match self.code.effort {
            _ if self.failed.len() == self.code.rows && self.code.rows >= NOISE_ROWS => {}
            Effort::Combining => {}
            Effort::List => {
                self.for_each_failed(|decoder, index| decoder.try_alone(index, Paths::Listed));
                self.combine_while_it_helps(Paths::Listed);
            }
            Effort::Iterative => {
                while self.failed.len() > 1 {
                    self.exchange();
                    if !self.combine_while_it_helps(Paths::Listed) {
                        break;
                    }
                }
            }
        }
        match self.failed[..] {
            [] => return self.accepted == [0; ROW_INPUTS],
            [last] => self.rows[last] = self.accepted,
            _ => return false,
        }
        true
    }

    /// Visits the failed rows in order, for as long as there are two or more.
    fn for_each_failed(&mut self, mut visit: impl FnMut(&mut Self, usize)) {
        for index in 0..self.code.rows {
            if self.failed.len() > 1 && self.failed.contains(&index) {
                visit(self, index);
            }
        }
    }

    fn accept(&mut self, index: usize, row: Row) {
        self.rows[index] = row;
        xor_into(&mut self.accepted, &row);
        self.failed.retain(|&failed| failed != index);
    }

    /// Decodes a row from its own values. A row that is never recovered keeps this decision.
    fn try_alone(&mut self, index: usize, paths: Paths) {
        let soft =
            if self.tables.is_some() { Soft::I8(&self.levels[index]) } else { Soft::F32(&self.llrs[index]) };
        match self.row_decoder.decode(index, soft, paths) {
            (row, true) => self.accept(index, row),
            (row, false) => self.rows[index] = row,
        }
    }

    /// Makes each failed row tell the others its channel values.
    fn reset_messages(&mut self) {
        self.for_each_failed(|decoder, index| {
            vectorised!(decoder.simd, to_tanh(&decoder.llrs[index], &mut decoder.tanhs[index]))
        });
    }

    /// The coded bits of the accepted rows' XOR.
    fn signs(&mut self) -> [u8; ROW_OUTPUTS] {
        let mut signs = [0; ROW_OUTPUTS];
        self.row_encoder.encode(&self.accepted, &mut signs);
        signs
    }

    fn others<'a, T>(&'a self, index: usize, rows: &'a [T]) -> impl Iterator<Item = &'a T> {
        self.failed.iter().filter(move |&&other| other != index).map(|&other| &rows[other])
    }

    /// z for a failed row.
    fn combined(&self, index: usize, signs: &[u8; ROW_OUTPUTS]) -> SoftRow {
        let mut z = [0.0; ROW_OUTPUTS];
        vectorised!(self.simd, combine(&self.llrs[index], self.others(index, &self.tanhs), signs, &mut z));
        z
    }

    /// Repeats step 3. Returns whether it recovered any row.
    fn combine_while_it_helps(&mut self, paths: Paths) -> bool {
        let before = self.failed.len();
        self.reset_messages();
        while self.failed.len() > 1 {
            self.rounds += 1;
            let signs = self.signs();
            // Two failed rows give the same combined values, up to known signs.
            let attempts = if self.failed.len() == 2 { 1 } else { self.failed.len() };
            let recovered = (0..attempts).find_map(|attempt| {
                let index = self.failed[attempt];
                let (row, passes) = if let Some(tables) = &self.tables {
                    let z = tables.combine(&self.levels[index], self.others(index, &self.levels), &signs);
                    self.row_decoder.decode(index, Soft::I8(&z), paths)
                } else {
                    let z = self.combined(index, &signs);
                    self.row_decoder.decode(index, Soft::F32(&z), paths)
                };
                passes.then_some((index, row))
            });
            let Some((index, row)) = recovered else { break };
            self.accept(index, row);
        }
        self.failed.len() < before
    }

    /// The sweeps of the iterative decoder.
    fn exchange(&mut self) {
        self.reset_messages();
        for _ in 0..SWEEPS {
            self.rounds += u32::from(self.failed.len() > 1);
            self.for_each_failed(|decoder, index| {
                let signs = decoder.signs();
                let z = decoder.combined(index, &signs);
                if let (row, true) = decoder.row_decoder.decode(index, Soft::F32(&z), Paths::Best) {
                    return decoder.accept(index, row);
                }
                let trellis = &mut decoder.row_decoder.trellis;
                trellis.load(Soft::F32(&z));
                let posteriors = trellis.posteriors();
                let message =
                    std::array::from_fn(|i| decoder.llrs[index][i] + DAMPING * (posteriors[i] - z[i]));
                vectorised!(decoder.simd, to_tanh(&message, &mut decoder.tanhs[index]));
            });
        }
    }

    fn corrections(&mut self) -> u32 {
        let (mut coded, mut count) = ([0; ROW_OUTPUTS], 0);
        for (row, llrs) in self.rows.iter().zip(&self.llrs) {
            self.row_encoder.encode(row, &mut coded);
            count += count_overruled_llrs(llrs, &coded);
        }
        count
    }
}

impl Decode for ProductDecoder {
    fn decode(&mut self, batch: Batch<'_>) {
        batch.for_each_frame(|frame| self.decode_frame(frame));
    }
}
