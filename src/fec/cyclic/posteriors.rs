//! Exact posteriors for a code with few words, by summing over all of them.
//!
//! A word costs the sum of the magnitudes of the LLRs that it contradicts, and for information bit i
//!
//! ```text
//! posterior = ln(Σ e^-cost over the words with bit i = 0) - ln(Σ e^-cost over those with bit i = 1)
//! ```
//!
//! The lowest four bits of the message number the SIMD lanes. Costs are looked up for six places at a time.

use super::SystematicCode;
use crate::dsp::math::{at_most, exp, ln};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::fec::{Batch, Decode, Soft, hard_bits};

/// The most information bits of a code whose words are all tried.
pub(super) const MOST_INFO_BITS: usize = 12;
const LANE_BITS: usize = 4;
const LANES: usize = 1 << LANE_BITS;
const GROUP_PLACES: usize = 6;
const MAX_LENGTH: usize = 64;
/// A word that costs more than this above the cheapest counts as if it cost this, so posteriors saturate near 70.
const MOST_EXCESS: f32 = 80.0;

type Lanes = [f32; LANES];

/// A decoder of a short code, with posteriors beside its decisions.
pub(in crate::fec) struct WithPosteriors<D> {
    decoder: D,
    code: SystematicCode,
    simd: SimdLevel,
    /// It is made when posteriors are first asked for.
    enumerator: Option<Enumerator>,
}

impl<D> WithPosteriors<D> {
    /// Posteriors may be asked for only if `code` has at most [`MOST_INFO_BITS`].
    pub(in crate::fec) fn new(decoder: D, code: &SystematicCode, simd: SimdLevel) -> Self {
        Self { decoder, code: code.clone(), simd, enumerator: None }
    }
}

impl<D: Decode> Decode for WithPosteriors<D> {
    fn decode(&mut self, mut batch: Batch<'_>) {
        batch.for_each_posteriors(|soft, posteriors| {
            self.enumerator
                .get_or_insert_with(|| Enumerator::new(&self.code))
                .decode(self.simd, soft, posteriors);
        });
        self.decoder.decode(batch);
    }
}

struct Enumerator {
    /// The word of each lane's message.
    lane_words: [u64; LANES],
    /// The words whose messages are multiples of the number of lanes.
    base_words: Vec<u64>,
    /// For each group of places and each pattern of a base word in it, the cost in every lane.
    tables: Vec<[Lanes; 1 << GROUP_PLACES]>,
    /// For each base word, first the costs and then the probabilities.
    weights: Vec<Lanes>,
}

impl Enumerator {
    /// If the code has fewer words than there are lanes, each fills several.
    fn new(code: &SystematicCode) -> Self {
        let messages = (0..1 << code.info_bits()).step_by(LANES);
        let base_words: Vec<u64> = messages.map(|message| code.codeword(message)).collect();
        Self {
            lane_words: std::array::from_fn(|lane| code.codeword(lane as u64)),
            tables: vec![[[0.0; LANES]; 1 << GROUP_PLACES]; code.shape().coded_bits.div_ceil(GROUP_PLACES)],
            weights: vec![[0.0; LANES]; base_words.len()],
            base_words,
        }
    }

    fn decode(&mut self, simd: SimdLevel, soft: Soft<'_>, posteriors: &mut [f32]) {
        vectorised!(simd, self.sum_over_words(soft, posteriors));
    }

    #[inline(always)]
    fn sum_over_words(&mut self, soft: Soft<'_>, posteriors: &mut [f32]) {
        let mut llrs = [0.0; MAX_LENGTH.next_multiple_of(GROUP_PLACES)];
        soft.write_llrs(&mut llrs);
        let gain = hard_bits::gain(&llrs, posteriors.len() as f64 / soft.len() as f64);
        self.tabulate(&llrs.map(|llr| gain * llr));
        self.weigh();

        // The highest bit splits the words into halves, and adding the halves then takes that bit out.
        for bit in (LANE_BITS..posteriors.len()).rev() {
            let (lows, highs) = self.weights.split_at_mut(1 << (bit - LANE_BITS));
            let (mut zero, mut one) = ([0.0; LANES], [0.0; LANES]);
            for (low, high) in lows.iter_mut().zip(&*highs) {
                (zero, one, *low) = (add(&zero, low), add(&one, high), add(low, high));
            }
            posteriors[bit] = ln(zero.iter().sum()) - ln(one.iter().sum());
        }
        for (bit, posterior) in posteriors.iter_mut().enumerate().take(LANE_BITS) {
            let mut sums = [0.0; 2];
            for (lane, weight) in self.weights[0].iter().enumerate() {
                sums[lane >> bit & 1] += weight;
            }
            *posterior = ln(sums[0]) - ln(sums[1]);
        }
    }

    /// Fills the tables. Each further place of a group doubles its table.
    #[inline(always)]
    fn tabulate(&mut self, llrs: &[f32]) {
        for (group, table) in self.tables.iter_mut().enumerate() {
            table[0] = [0.0; LANES];
            for offset in 0..GROUP_PLACES {
                let place = group * GROUP_PLACES + offset;
                let (mut if_zero, mut if_one) = ([0.0; LANES], [0.0; LANES]);
                for (lane, word) in self.lane_words.iter().enumerate() {
                    let contradicts = (word.unbounded_shr(place as u32) & 1 == 1) != (llrs[place] < 0.0);
                    if_zero[lane] = if contradicts { llrs[place].abs() } else { 0.0 };
                    if_one[lane] = llrs[place].abs() - if_zero[lane];
                }
                let (zeros, ones) = table.split_at_mut(1 << offset);
                for (zero, one) in zeros.iter_mut().zip(ones) {
                    (*zero, *one) = (add(zero, &if_zero), add(zero, &if_one));
                }
            }
        }
    }

    /// Finds each word's probability, relative to the likeliest.
    #[inline(always)]
    fn weigh(&mut self) {
        let mut least = [f32::MAX; LANES];
        for (costs, word) in self.weights.iter_mut().zip(&self.base_words) {
            let mut sum = [0.0; LANES];
            for (group, table) in self.tables.iter().enumerate() {
                sum = add(&sum, &table[(word >> (group * GROUP_PLACES)) as usize % table.len()]);
            }
            for lane in 0..LANES {
                least[lane] = at_most(sum[lane], least[lane]);
            }
            *costs = sum;
        }
        let least = least.into_iter().fold(f32::MAX, at_most);
        for weight in self.weights.as_flattened_mut() {
            *weight = exp(-at_most(*weight - least, MOST_EXCESS));
        }
    }
}

#[inline(always)]
fn add(a: &Lanes, b: &Lanes) -> Lanes {
    let mut sum = *a;
    for lane in 0..LANES {
        sum[lane] += b[lane];
    }
    sum
}
