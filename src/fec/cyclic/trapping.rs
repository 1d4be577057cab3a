//! The error-trapping decoder, with one word in each SIMD lane.
//!
//! With r the signs of y, s = r mod g, and for each covering polynomial its word q and z = q mod g:
//!
//! ```text
//! for i in 0..n:
//!     for each (q, z):  e = (s ^ z ^ q) rotated i places towards bit 0;  cost = Σ |y_j| over the bits of e
//!     s = x s mod g
//! ```
//!
//! r ^ e is always a codeword, and the first of the cheapest wins. A parity place adds either |y| or nothing, by
//! its bits of s and z, so both outcomes are tabulated for each shift and a candidate is a fixed list of them.

use super::{CoveringSet, SystematicCode};
use crate::dsp::math::at_most;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::fec::{Batch, Decode, Report, Status};

const LANES: usize = 32;
const MAX_LENGTH: usize = 64;

type Lanes = [f32; LANES];

/// What an error costs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::fec) enum Scoring {
    /// Its soft magnitude.
    Soft,
    /// One. A word with more errors than this has failed.
    Hard(usize),
}

/// One covering polynomial.
#[derive(Clone)]
struct Guess {
    /// q ^ z.
    word: u64,
    /// The rows of the table that add up to its cost.
    terms: Vec<u8>,
}

#[derive(Clone)]
pub(in crate::fec) struct Trapping {
    cyclic: SystematicCode,
    /// The cyclic code, or its extension.
    pub(in crate::fec) sent: SystematicCode,
    guesses: Vec<Guess>,
    /// The information places that any guess has.
    guessed: Vec<usize>,
    pub(super) scoring: Scoring,
    /// The status of a word that has not failed.
    success: Status,
}

impl Trapping {
    pub(in crate::fec) fn new(
        cyclic: SystematicCode,
        cover: &CoveringSet,
        scoring: Scoring,
        is_extended: bool,
    ) -> Self {
        let sent = if is_extended { cyclic.extended() } else { cyclic.clone() };
        let (n, parity) = (cyclic.shape().coded_bits, cyclic.shape().coded_bits - cyclic.info_bits());
        // Row 2j is the cost of place j if the guess leaves it as s has it, and row 2j + 1 if the guess flips it.
        let guess = |&polynomial: &u64| {
            let word = sent.codeword(polynomial);
            let places = (0..sent.shape().coded_bits).filter(|&j| j < parity || j == n || word >> j & 1 == 1);
            Guess {
                word: cyclic.codeword(polynomial),
                terms: places.map(|j| (2 * j) as u8 + (word >> j & 1) as u8).collect(),
            }
        };
        let guesses: Vec<Guess> = cover.polynomials().iter().map(guess).collect();
        let guessed = (parity..n).filter(|j| guesses.iter().any(|guess| guess.word >> j & 1 == 1)).collect();
        let binomial =
            |weight: usize| (0..weight).fold(1, |count, i| count * (n - i) as u128 / (i + 1) as u128);
        let is_perfect = |t: usize| (0..=t).map(binomial).sum::<u128>() >= 1 << parity;
        let success = if matches!(scoring, Scoring::Hard(t) if !is_perfect(t)) {
            Status::Verified
        } else {
            Status::Unchecked
        };
        Self { cyclic, sent, guesses, guessed, scoring, success }
    }

    pub(in crate::fec) fn decoder_at(&self, simd: SimdLevel) -> impl Decode + use<> {
        let (magnitudes, table) =
            (Box::new([[0.0; LANES]; MAX_LENGTH]), Box::new([[0.0; LANES]; 2 * MAX_LENGTH]));
        TrappingDecoder { code: self.clone(), simd, magnitudes, table, waiting: Vec::with_capacity(LANES) }
    }
}

/// A word whose signs are not a codeword.
#[derive(Clone, Copy)]
struct Waiting {
    frame: usize,
    signs: u64,
    syndrome: u64,
}

struct TrappingDecoder {
    code: Trapping,
    simd: SimdLevel,
    /// By place.
    magnitudes: Box<[Lanes; MAX_LENGTH]>,
    table: Box<[Lanes; 2 * MAX_LENGTH]>,
    waiting: Vec<Waiting>,
}

impl TrappingDecoder {
    /// For each waiting word, the shift of its cheapest candidate times 2^16, plus the guess.
    #[inline(always)]
    fn search(&mut self) -> [u32; LANES] {
        let code = &self.code;
        let n = code.cyclic.shape().coded_bits;
        let (parity, feedback) = (n - code.cyclic.info_bits(), code.cyclic.codeword(1));
        // Bit `lane` of slice j is bit j of that lane's syndrome. Slice n is the parity of its signs.
        let mut slices = [0u32; MAX_LENGTH + 1];
        for (lane, word) in self.waiting.iter().enumerate() {
            for (j, slice) in slices[..parity].iter_mut().enumerate() {
                *slice |= ((word.syndrome >> j) as u32 & 1) << lane;
            }
            slices[n] |= (word.signs.count_ones() & 1) << lane;
        }

        let (mut least, mut best) = ([f32::INFINITY; LANES], [0u32; LANES]);
        for shift in 0..n {
            let unshifted = |j: usize| if j >= shift { j - shift } else { j + n - shift };
            for (j, rows) in self.table.as_chunks_mut().0[..parity].iter_mut().enumerate() {
                split(&self.magnitudes[unshifted(j)], slices[j], rows);
            }
            for &j in &code.guessed {
                self.table[2 * j + 1] = self.magnitudes[unshifted(j)];
            }
            if code.sent.shape().coded_bits > n {
                let is_odd = slices[..parity].iter().fold(slices[n], |sum, slice| sum ^ slice);
                split(&self.magnitudes[n], is_odd, &mut self.table.as_chunks_mut().0[n]);
            }
            for (number, guess) in (0..).zip(&code.guesses) {
                let mut cost = [0.0; LANES];
                for &term in &guess.terms {
                    let row = &self.table[usize::from(term) % (2 * MAX_LENGTH)];
                    for lane in 0..LANES {
                        cost[lane] += row[lane];
                    }
                }
                // Later candidates have larger numbers, so a maximum keeps the latest improvement without a branch.
                let candidate = (shift as u32) << 16 | number;
                for lane in 0..LANES {
                    best[lane] =
                        best[lane].max(candidate & u32::from(cost[lane] < least[lane]).wrapping_neg());
                    least[lane] = at_most(least[lane], cost[lane]);
                }
            }
            let top = slices[parity - 1];
            for j in (0..parity).rev() {
                slices[j] = if j > 0 { slices[j - 1] } else { 0 }
                    ^ (top & ((feedback >> j) as u32 & 1).wrapping_neg());
            }
        }
        best
    }

    #[inline(always)]
    fn decode_waiting(&mut self, batch: &mut Batch<'_>) {
        let best = self.search();
        let Trapping { cyclic, sent, scoring, success, .. } = &self.code;
        let (n, k) = (cyclic.shape().coded_bits, cyclic.info_bits());
        let rotated = |word: u64, places: usize| {
            let word = u128::from(word) & ((1 << n) - 1);
            ((word << places | word >> (n - places)) & ((1 << n) - 1)) as u64
        };
        for (lane, word) in self.waiting.drain(..).enumerate() {
            let (shift, guess) = (best[lane] as usize >> 16, best[lane] as usize & 0xFFFF);
            let errors = cyclic.syndrome(rotated(word.signs, shift)) ^ self.code.guesses[guess].word;
            let decided = sent.codeword((word.signs ^ rotated(errors, n - shift)) >> (n - k));
            let corrections = (decided ^ word.signs).count_ones();
            let has_failed = matches!(scoring, Scoring::Hard(t) if corrections as usize > *t);
            sent.write_info(decided, &mut batch.bits[word.frame * k..][..k]);
            batch.reports[word.frame] =
                Report::new(if has_failed { Status::Failed } else { *success }, corrections, 1);
        }
    }

    #[inline(always)]
    fn decode_all(&mut self, batch: &mut Batch<'_>) {
        let (length, k) = (batch.shape.coded_bits, batch.shape.info_bits);
        let (mut llrs, cyclic_places) =
            ([0.0; MAX_LENGTH], u64::MAX >> (64 - self.code.cyclic.shape().coded_bits));
        for frame in 0..batch.reports.len() {
            batch.soft.slice(frame * length..(frame + 1) * length).write_llrs(&mut llrs);
            let signs =
                llrs[..length].iter().enumerate().fold(0, |word, (j, &llr)| word | u64::from(llr < 0.0) << j);
            let syndrome = self.code.sent.syndrome(signs);
            if syndrome == 0 {
                self.code.sent.write_info(signs, &mut batch.bits[frame * k..][..k]);
                batch.reports[frame] = Report::new(self.code.success, 0, 1);
                continue;
            }
            let (lane, is_soft) = (self.waiting.len() % LANES, self.code.scoring == Scoring::Soft);
            for (magnitudes, llr) in self.magnitudes.iter_mut().zip(&llrs[..length]) {
                magnitudes[lane] = if is_soft { llr.abs() } else { 1.0 };
            }
            self.waiting.push(Waiting { frame, signs, syndrome: syndrome & cyclic_places });
            if self.waiting.len() == LANES {
                self.decode_waiting(batch);
            }
        }
        if !self.waiting.is_empty() {
            self.decode_waiting(batch);
        }
    }
}

/// Puts each lane's magnitude in the first row if its bit is set, and else in the second, with 0 in the other.
#[inline(always)]
fn split(magnitudes: &Lanes, bits: u32, [set, clear]: &mut [Lanes; 2]) {
    for lane in 0..LANES {
        let is_set = bits & (1 << lane) != 0;
        set[lane] = if is_set { magnitudes[lane] } else { 0.0 };
        clear[lane] = if is_set { 0.0 } else { magnitudes[lane] };
    }
}

impl Decode for TrappingDecoder {
    fn decode(&mut self, mut batch: Batch<'_>) {
        vectorised!(self.simd, self.decode_all(&mut batch));
    }
}
