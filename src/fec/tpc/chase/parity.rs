//! The decoder of a single parity check, which needs no test patterns.
//!
//! The cheapest codeword is the signs if their weight is even, and otherwise the signs with the weakest position
//! flipped, the lower one on a tie. Every position has a rival, and step 4 of the [Chase decoder](super) comes to
//!
//! ```text
//! w[j] = (product of sign x[i] over i ≠ j) (minimum of |x[i]| over i ≠ j)
//! ```

use fearless_simd::prelude::*;

use super::{Words, load, store};

/// Decodes words of `length` bits, one in each lane.
#[inline(always)]
pub(super) fn decode<S: Simd>(simd: S, length: usize, words: Words<'_>) {
    let Words { count, stride, input, extrinsic, decisions } = words;
    for first in (0..count).step_by(S::i16s::LEN) {
        let mut odd = S::i16s::splat(simd, 0);
        let mut least = S::i16s::splat(simd, i16::MAX);
        let mut second_least = least;
        for position in 0..length {
            let x = load(simd, &input[position * stride + first..]);
            odd ^= x >> 15u32;
            second_least = second_least.min(least.max(x.abs()));
            least = least.min(x.abs());
        }

        // This is -1 in each lane until its one flip has been made.
        let mut to_flip = odd;
        for position in 0..length {
            let place = position * stride + first;
            let x = load(simd, &input[place..]);
            let is_weakest = x.abs().simd_eq(least);
            let others_odd = odd ^ (x >> 15u32);
            let magnitude = is_weakest.select(second_least, least);
            store::<S>((magnitude ^ others_odd) - others_odd, &mut extrinsic[place..]);
            let flip = to_flip & is_weakest.to_vector();
            to_flip ^= flip;
            store::<S>((x >> 15u32) ^ flip, &mut decisions[place..]);
        }
    }
}
