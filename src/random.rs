//! Seeded random bits and Gaussian noise, made in SIMD lanes.
//!
//! Sixteen xoshiro128++ generators (Blackman and Vigna, "Scrambled Linear Pseudorandom Number Generators")
//! run side by side, and the Box-Muller transform turns their words into noise. The radius takes 39 random
//! bits, so the tails reach 7.4 σ, beyond which lies a probability of 1e-13.

use rand::{RngCore, SeedableRng};
use rand_xoshiro::SplitMix64;

use crate::bits::unpack_byte;
use crate::dsp::math::{at_least, cos_sin, ln};
use crate::dsp::simd::{SimdLevel, vectorised};

const LANES: usize = 16;
/// Noise samples and bits are made this many at a time.
const BLOCK: usize = 32 * LANES;

/// Selects a reproducible sequence.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Seed(pub u64);

impl Seed {
    /// The seed of an unrelated sequence for each `index`.
    pub fn branch(self, index: u64) -> Self {
        let mixed = SplitMix64::seed_from_u64(self.0).next_u64();
        Self(SplitMix64::seed_from_u64(mixed ^ index).next_u64())
    }
}

#[derive(Clone, Debug)]
struct Generators([[u32; LANES]; 4]);

impl Generators {
    fn new(seed: Seed) -> Self {
        let mut mixer = SplitMix64::seed_from_u64(seed.0);
        let mut state = [[0; LANES]; 4];
        for pair in state.as_flattened_mut().as_chunks_mut().0 {
            let word = mixer.next_u64();
            *pair = [word as u32, (word >> 32) as u32];
        }
        Self(state)
    }

    #[inline(always)]
    fn fill(&mut self, words: &mut [u32]) {
        let [a, b, c, d] = &mut self.0;
        for words in words.as_chunks_mut::<LANES>().0 {
            for i in 0..LANES {
                words[i] = a[i].wrapping_add(d[i]).rotate_left(7).wrapping_add(a[i]);
                let shifted = b[i] << 9;
                c[i] ^= a[i];
                d[i] ^= b[i];
                b[i] ^= c[i];
                a[i] ^= d[i];
                c[i] ^= shifted;
                d[i] = d[i].rotate_left(11);
            }
        }
    }
}

/// Hands out the values of successive blocks, so that a sequence does not depend on how it is asked for.
#[derive(Clone, Debug)]
struct Blocks<T> {
    generators: Generators,
    block: [T; BLOCK],
    used: usize,
}

impl<T: Copy + Default> Blocks<T> {
    fn new(seed: Seed) -> Self {
        Self { generators: Generators::new(seed), block: [T::default(); BLOCK], used: BLOCK }
    }

    /// The next values, at least one and at most `wanted`.
    #[inline(always)]
    fn next(&mut self, wanted: usize, refill: impl Fn(&mut Generators, &mut [T; BLOCK])) -> &[T] {
        if self.used == BLOCK {
            refill(&mut self.generators, &mut self.block);
            self.used = 0;
        }
        let start = self.used;
        self.used = BLOCK.min(start + wanted);
        &self.block[start..self.used]
    }
}

/// An endless sequence of fair bits.
#[derive(Clone, Debug)]
pub struct RandomBits(Blocks<u8>);

impl RandomBits {
    /// The sequence of `seed`.
    pub fn new(seed: Seed) -> Self {
        Self(Blocks::new(seed))
    }

    /// Overwrites `bits` with the next bits, unpacked.
    pub fn fill(&mut self, mut bits: &mut [u8]) {
        while !bits.is_empty() {
            let next = self.0.next(bits.len(), |generators, block| {
                let mut words = [0; LANES];
                generators.fill(&mut words);
                for (bits, word) in block.as_chunks_mut::<32>().0.iter_mut().zip(words) {
                    bits.copy_from_slice(word.to_le_bytes().map(unpack_byte).as_flattened());
                }
            });
            let (head, rest) = bits.split_at_mut(next.len());
            head.copy_from_slice(next);
            bits = rest;
        }
    }

    /// The next `count` bits, unpacked.
    pub fn take(&mut self, count: usize) -> Vec<u8> {
        let mut bits = vec![0; count];
        self.fill(&mut bits);
        bits
    }
}

/// An endless sequence of independent Gaussian values, the same on every instruction set.
#[derive(Clone, Debug)]
pub struct Noise {
    blocks: Blocks<f32>,
    simd: SimdLevel,
}

impl Noise {
    /// The sequence of `seed`.
    pub fn new(seed: Seed) -> Self {
        Self { blocks: Blocks::new(seed), simd: SimdLevel::current() }
    }

    /// Adds noise of the given standard deviation to each value.
    pub fn add_to(&mut self, mut values: &mut [f32], deviation: f32) {
        let simd = self.simd;
        while !values.is_empty() {
            let noise = self.blocks.next(values.len(), |generators, block| {
                vectorised!(simd, box_muller(generators, block));
            });
            let (head, rest) = values.split_at_mut(noise.len());
            for (value, noise) in head.iter_mut().zip(noise) {
                *value += deviation * noise;
            }
            values = rest;
        }
    }
}

#[inline(always)]
fn box_muller(generators: &mut Generators, block: &mut [f32; BLOCK]) {
    const HALF: usize = BLOCK / 2;
    let mut words = [0; BLOCK];
    generators.fill(&mut words);
    for i in 0..HALF {
        let (a, b) = (words[i], words[HALF + i]);
        let fraction = (((b & 0xFF) as i32) as f32 + 0.5) / 256.0;
        let uniform = (((a >> 1) as i32) as f32 + fraction) / 2_147_483_648.0;
        let radius = at_least(-2.0 * ln(uniform), 0.0).sqrt();
        let (cos, sin) = cos_sin(((b >> 8) as i32) as f32 / 16_777_216.0);
        block[i] = radius * cos;
        block[HALF + i] = radius * sin;
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;
    use rand_distr::StandardNormal;
    use rand_xoshiro::{Xoshiro128PlusPlus, Xoshiro256PlusPlus};

    use super::*;

    #[test]
    fn each_lane_is_xoshiro128_plus_plus() {
        let mut generators = Generators::new(Seed(1));
        let state = generators.0.map(|words| words[5].to_le_bytes());
        let mut reference = Xoshiro128PlusPlus::from_seed(state.as_flattened().try_into().unwrap());
        let mut words = [0; BLOCK];
        generators.fill(&mut words);
        assert!(words[5..].iter().step_by(LANES).all(|&word| word == reference.next_u32()));
    }

    #[test]
    fn noise_has_the_distribution_of_rand_distr_out_to_the_tails() {
        let bin = |x: f32| ((x * 2.0 + 10.0).floor().clamp(-1.0, 20.0) + 1.0) as usize;
        let (mut ours, mut theirs) = ([0f64; 22], [0f64; 22]);
        let (mut noise, mut reference) = (Noise::new(Seed(1)), Xoshiro256PlusPlus::seed_from_u64(1));
        for _ in 0..2000 {
            let mut values = vec![0.0; 50_000];
            noise.add_to(&mut values, 1.0);
            for value in values {
                ours[bin(value)] += 1.0;
                theirs[bin(reference.sample(StandardNormal))] += 1.0;
            }
        }
        for (a, b) in ours.iter().zip(theirs) {
            assert!(b > 10.0 && (a - b).abs() < 4.0 * (a + b).sqrt(), "{ours:?} against {theirs:?}");
        }
    }

    #[test]
    fn sequences_depend_on_neither_chunks_nor_instruction_set() {
        let mut whole = vec![0.0; 3000];
        Noise::new(Seed(7)).add_to(&mut whole, 1.0);
        for simd in SimdLevel::available() {
            let (mut noise, mut pieces) = (Noise { simd, ..Noise::new(Seed(7)) }, vec![0.0; 3000]);
            pieces.chunks_mut(77).for_each(|piece| noise.add_to(piece, 1.0));
            assert_eq!(pieces, whole);
        }
        let mut bits = RandomBits::new(Seed(7));
        assert_eq!([bits.take(5), bits.take(995)].concat(), RandomBits::new(Seed(7)).take(1000));
    }
}
