//! From the weights of the states to the odds of their bits: for each bit, Σ α β over the states in which it is 0, divided
//! by that sum over those in which it is 1.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::round::{LANE_BITS, LANES, TILE_BITS, TILE_VECTORS, Tile, load};

/// Posteriors are limited to ±60, of which this is the exponential.
const MOST_ODDS: f32 = 1.142_007_4e26;

/// The odds P(0) / P(1) of each bit of the state, from α and β at one place.
#[inline(always)]
pub(super) fn state_odds<S: Simd>(simd: S, alpha: &[Tile], beta: &[Tile]) -> [f32; LANES] {
    // For each value of each bit of the state, eight partial sums of α β. None is ever zero.
    let least = f32x8::splat(simd, f32::MIN_POSITIVE);
    let (mut zeros, mut ones) = ([least; LANES], [least; LANES]);
    // The sum of α β over the tiles.
    let mut products = [f32x8::splat(simd, 0.0); TILE_VECTORS];
    for (tile, (alpha, beta)) in alpha.iter().zip(beta).enumerate() {
        let (alpha, beta, mut total) = (load(simd, alpha), load(simd, beta), least);
        for vector in 0..TILE_VECTORS {
            products[vector] += alpha[vector] * beta[vector];
            total += alpha[vector] * beta[vector];
        }
        for bit in TILE_BITS..LANES {
            let if_one = total * (tile >> (bit - TILE_BITS) & 1) as f32;
            (zeros[bit], ones[bit]) = (zeros[bit] + (total - if_one), ones[bit] + if_one);
        }
    }
    // Bits 3 to 5 number the vectors of a tile, and the lower ones the lanes.
    let [a, b, c, d, e, f, g, h] = products;
    (zeros[3], ones[3]) = ((a + c) + (e + g), (b + d) + (f + h));
    (zeros[4], ones[4]) = ((a + b) + (e + f), (c + d) + (g + h));
    (zeros[5], ones[5]) = ((a + b) + (c + d), (e + f) + (g + h));
    let total = zeros[5] + ones[5];
    for bit in 0..LANE_BITS {
        let if_one = total * f32x8::from_fn(simd, |lane| (lane >> bit & 1) as f32);
        (zeros[bit], ones[bit]) = (total - if_one, if_one);
    }

    let (zeros, ones) = (add_across(zeros), add_across(ones));
    let mut odds = [0.0; LANES];
    (zeros.min(ones * MOST_ODDS) / ones.min(zeros * MOST_ODDS)).store_slice(&mut odds);
    odds
}

/// Lane i of the result is the sum of vector i. The order of the additions is the same on every instruction set.
#[inline(always)]
fn add_across<S: Simd>([a, b, c, d, e, f, g, h]: [f32x8<S>; LANES]) -> f32x8<S> {
    fold(fold(fold(a, e), fold(c, g)), fold(fold(b, f), fold(d, h)))
}

/// Adds the halves of two vectors, and interleaves the results.
#[inline(always)]
fn fold<S: Simd>(a: f32x8<S>, b: f32x8<S>) -> f32x8<S> {
    let (low, high) = a.interleave(b);
    low + high
}
