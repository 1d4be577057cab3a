//! Exact maximum-likelihood decoding in 128 steps, not 4096 (Conway and Sloane, "Soft Decoding Techniques for Codes
//! and Lattices, Including the Golay Code and the Leech Lattice").
//!
//! The 24 places fall into six tetrads, any two of which form a codeword. So flipping an even number of whole
//! tetrads keeps a codeword one, and the code is 128 cosets of those 32 words. Within a coset each tetrad takes the
//! cheaper of its two forms, and if that flips an odd number, the one that minds least changes back.

use super::Magnitudes;
use crate::bits::places;
use crate::fec::cyclic::SystematicCode;

const TETRADS: usize = 6;

pub(super) struct Sextet {
    /// The places of each tetrad.
    tetrads: [[usize; 4]; TETRADS],
    /// A word of each coset, as its four bits in each tetrad.
    cosets: Vec<[u8; TETRADS]>,
}

impl Sextet {
    /// `code` is a (24,12) code of distance 8.
    pub(super) fn new(code: &SystematicCode) -> Self {
        let words = || (0..4096).map(|message| code.codeword(message) as u32);
        // Five words of weight 8 hold the first four places, and what else they hold are the other tetrads.
        let others = words().filter(|word| word.count_ones() == 8 && word & 15 == 15).map(|word| word ^ 15);
        let mut sextet = Self { tetrads: [[0; 4]; TETRADS], cosets: Vec::new() };
        for (tetrad, word) in sextet.tetrads.iter_mut().zip([15].into_iter().chain(others)) {
            tetrad.iter_mut().zip(places(word.into())).for_each(|(slot, place)| *slot = place);
        }
        // Each coset has one word whose first five tetrads start with 0.
        let is_chosen = |bits: &[u8; TETRADS]| bits[..TETRADS - 1].iter().all(|bits| bits & 1 == 0);
        sextet.cosets = words().map(|word| sextet.split(word)).filter(is_chosen).collect();
        sextet
    }

    fn split(&self, word: u32) -> [u8; TETRADS] {
        self.tetrads.map(|places| (0..4).fold(0, |bits, i| bits | ((word >> places[i]) as u8 & 1) << i))
    }

    /// The cheapest error pattern that differs from `errors` by a codeword.
    pub(super) fn cheapest(&self, errors: u32, magnitudes: &Magnitudes) -> u32 {
        // For each tetrad and its bits of a coset: the cheaper form's cost, what the other costs more, and which.
        let errors = self.split(errors);
        let mut choices = [[(0.0, 0.0, false); 16]; TETRADS];
        for ((choices, places), errors) in choices.iter_mut().zip(&self.tetrads).zip(errors) {
            let mut costs = [0.0f32; 16];
            for bits in 1..16usize {
                costs[bits] = costs[bits & (bits - 1)] + magnitudes[places[bits.trailing_zeros() as usize]];
            }
            for (bits, choice) in choices.iter_mut().enumerate() {
                let (kept, flipped) =
                    (costs[(bits ^ usize::from(errors)) & 15], costs[!(bits ^ usize::from(errors)) & 15]);
                *choice =
                    (if flipped < kept { flipped } else { kept }, (kept - flipped).abs(), flipped < kept);
            }
        }
        let chosen = |coset: &[u8; TETRADS]| -> [_; TETRADS] {
            std::array::from_fn(|i| choices[i][usize::from(coset[i] & 15)])
        };

        let (mut best, mut least) = (&self.cosets[0], f32::INFINITY);
        for coset in &self.cosets {
            let tetrads = chosen(coset);
            let cost: f32 = tetrads.iter().map(|tetrad| tetrad.0).sum();
            if cost < least {
                let is_odd = tetrads.iter().fold(false, |odd, tetrad| odd ^ tetrad.2);
                let cost = cost
                    + if is_odd {
                        tetrads.iter().map(|tetrad| tetrad.1).fold(f32::MAX, f32::min)
                    } else {
                        0.0
                    };
                if cost < least {
                    (best, least) = (coset, cost);
                }
            }
        }

        let mut tetrads = chosen(best);
        let is_odd = tetrads.iter().fold(false, |odd, tetrad| odd ^ tetrad.2);
        if let Some(weakest) = tetrads.iter_mut().min_by(|a, b| a.1.total_cmp(&b.1)) {
            weakest.2 ^= is_odd;
        }
        let bits =
            |tetrad: usize| u32::from(best[tetrad] ^ errors[tetrad] ^ (15 * u8::from(tetrads[tetrad].2)));
        (0..4 * TETRADS).fold(0, |word, i| word | (bits(i / 4) >> (i % 4) & 1) << self.tetrads[i / 4][i % 4])
    }
}
