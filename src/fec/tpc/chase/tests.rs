//! The kernel against a plain decoder.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::fec::tpc::component::BitOrder;

/// The four steps of the module's documentation, with every candidate written out.
fn plain(component: &Component, p: usize, fallback: Fallback, x: &[i16]) -> (Vec<i16>, Vec<u8>) {
    let columns = component.syndromes();
    let signs: Vec<u8> = x.iter().map(|&x| u8::from(x < 0)).collect();
    let mut weak: Vec<usize> = (0..columns.len()).collect();
    weak.sort_by_key(|&j| x[j].abs().min(RANKED));
    let runners_up: i16 = weak.iter().take(4).skip(p).map(|&j| x[j].abs().min(RANKED)).sum();
    weak.truncate(p);
    let mut candidates = Vec::new();
    for pattern in 0..1 << p {
        let mut word = signs[..columns.len()].to_vec();
        (0..p).for_each(|i| word[weak[i]] ^= pattern >> i & 1);
        let syndrome = (0..word.len()).filter(|&j| word[j] == 1).fold(0, |sum, j| sum ^ columns[j]);
        let position = |syndrome: u16| columns.iter().position(|&column| column == syndrome);
        let pair = || (0..word.len()).find_map(|j| Some(vec![j, position(syndrome ^ columns[j])?]));
        let corrected = match position(syndrome) {
            _ if syndrome == 0 => Some(vec![]),
            Some(j) => Some(vec![j]),
            None => pair().filter(|_| component.errors() == 2),
        };
        let Some(corrected) = corrected else { continue };
        corrected.iter().for_each(|&j| word[j] ^= 1);
        if component.is_extended() {
            word.push(word.iter().fold(0, |sum, bit| sum ^ bit));
        }
        let cost: i16 = (0..x.len()).filter(|&j| word[j] != signs[j]).map(|j| x[j].abs()).sum();
        // Of equal costs the lowest pattern wins, with repeats last.
        candidates.push((cost, corrected.iter().any(|j| weak.contains(j)), pattern, word));
    }
    candidates.sort();
    let Some((cost, _, _, decision)) = candidates.first().cloned() else { return (vec![0; x.len()], signs) };
    let beta = match fallback {
        Fallback::Fixed(beta) => beta,
        Fallback::Adaptive { weak: a, cost: m } => {
            let sum = runners_up + weak.iter().map(|&j| x[j].abs()).sum::<i16>();
            (sum.min(2047) * i16::from(a) - cost.min(2047) * i16::from(m)).max(0) / 4
        }
    };
    let extrinsic = (0..x.len()).map(|j| {
        let d = 1 - 2 * i16::from(decision[j]);
        candidates
            .iter()
            .find(|c| c.3[j] != decision[j])
            .map_or(beta * d, |rival| (rival.0 - cost) * d - x[j])
    });
    (extrinsic.collect(), decision)
}

#[test]
fn every_level_equals_the_plain_decoder_on_random_saturated_and_tied_input() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for (n, k) in [
        (7, 4),
        (8, 4),
        (31, 26),
        (63, 57),
        (64, 57),
        (255, 247),
        (256, 247),
        (40, 34),
        (15, 7),
        (32, 21),
        (90, 75),
        (256, 239),
    ] {
        for p in 1..=MAX_WEAK {
            let order = if p % 3 == 0 { BitOrder::Standard } else { BitOrder::ParityFirst };
            let component = Component::new(n, k).unwrap().in_order(order);
            for alphabet in
                [(-90..=90).collect(), vec![-1023, 1023], vec![-1, 0, 1], (-1023..=1023).collect()]
            {
                let x: Vec<i16> =
                    (0..45 * n).map(|_| alphabet[rng.random_range(0..alphabet.len())]).collect();
                let fallback =
                    if rng.random() { Fallback::Fixed(32) } else { Fallback::Adaptive { weak: 7, cost: 3 } };
                let expected: Vec<_> = x.chunks(n).map(|x| plain(&component, p, fallback, x)).collect();
                for simd in SimdLevel::available() {
                    let mut chase = Chase { simd, ..Chase::new(&component, p).unwrap() };
                    let (mut w, mut bits) = (vec![0; x.len()], vec![0; x.len()]);
                    chase.decode(&x, fallback, &mut w, &mut bits).unwrap();
                    for ((w, bits), expected) in w.chunks(n).zip(bits.chunks(n)).zip(&expected) {
                        assert_eq!((w, bits), (&expected.0[..], &expected.1[..]), "n={n} p={p} at {simd}");
                    }
                }
            }
        }
    }
}

#[test]
fn a_parity_check_gives_the_cheapest_codeword_and_rivals_of_all() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for n in 2..=9 {
        let component = Component::new(n, n - 1).unwrap();
        for largest in [2, 90, Chase::INPUT_LIMIT] {
            let x: Vec<i16> = (0..45 * n).map(|_| rng.random_range(-largest..=largest)).collect();
            for simd in SimdLevel::available() {
                let mut chase = Chase { simd, ..Chase::new(&component, 1).unwrap() };
                let (mut w, mut bits) = (vec![0; x.len()], vec![0; x.len()]);
                chase.decode(&x, Fallback::Fixed(32), &mut w, &mut bits).unwrap();
                for ((x, w), bits) in x.chunks(n).zip(w.chunks(n)).zip(bits.chunks(n)) {
                    let signs = (0..n).fold(0u32, |word, j| word | u32::from(x[j] < 0) << j);
                    let cost = |word: &u32| -> i16 {
                        (0..n).filter(|j| (word ^ signs) >> j & 1 == 1).map(|j| x[j].abs()).sum()
                    };
                    let codewords = || (0..1u32 << n).filter(|word| word.count_ones() % 2 == 0);
                    let best = codewords().min_by_key(|word| (cost(word), word ^ signs)).unwrap();
                    for j in 0..n {
                        let least = |bit| {
                            codewords().filter(|word| word >> j & 1 == bit).map(|word| cost(&word)).min()
                        };
                        let expected = least(1).unwrap() - least(0).unwrap() - x[j];
                        assert_eq!((w[j], u32::from(bits[j])), (expected, best >> j & 1), "{x:?} at {simd}");
                    }
                }
            }
        }
    }
}

/// The same steps as [`bytes`](super::bytes) has them, with every candidate written out.
fn plain_in_bytes(component: &Component, p: usize, weights: ByteWeights, x: &[i8]) -> Vec<(i8, i8)> {
    let (names, magnitude) = (component.syndromes(), |j: usize| i32::from(x[j]).abs());
    let signs: Vec<bool> = x.iter().map(|&x| x < 0).collect();
    let mut weak: Vec<usize> = (0..names.len()).collect();
    weak.sort_by_key(|&j| (magnitude(j), names[j]));
    let mut candidates = Vec::new();
    for pattern in 0..1 << p {
        let mut word = signs[..names.len()].to_vec();
        (0..p).for_each(|i| word[weak[i]] ^= pattern >> i & 1 == 1);
        let syndrome = (0..word.len()).filter(|&j| word[j]).fold(0, |sum, j| sum ^ names[j]);
        match names.iter().position(|&name| name == syndrome) {
            _ if syndrome == 0 => {}
            Some(j) if !weak[..p].contains(&j) => word[j] ^= true,
            _ => continue,
        }
        word.extend(component.is_extended().then(|| word.iter().fold(false, |sum, bit| sum ^ bit)));
        let cost: i32 = (0..x.len()).filter(|&j| word[j] != signs[j]).map(magnitude).sum();
        candidates.extend((cost < bytes::NEVER.into()).then_some((cost, pattern, word)));
    }
    candidates.sort();
    let (cost, _, decision) = candidates.first().cloned().unwrap_or((bytes::NEVER.into(), 0, signs));
    let weak_sum = weak[..p.max(4)].iter().map(|&j| magnitude(j)).sum::<i32>().min(255);
    let beta = (((weak_sum - cost).max(0) * i32::from(weights.weight) + 2) / 4).min(127);
    let result = |j: usize| {
        let d = if decision[j] { -1 } else { 1 };
        let gap = candidates.iter().find(|rival| rival.2[j] != decision[j]).map(|rival| rival.0 - cost);
        let along = match gap.filter(|&gap| gap < bytes::MOST_GAP.into()) {
            Some(gap) => (gap - (d * i32::from(x[j])).min(127)).min(127),
            None => beta,
        };
        ((d * (along * i32::from(weights.alpha) + 32).div_euclid(64)) as i8, -i8::from(decision[j]))
    };
    (0..x.len()).map(result).collect()
}

/// Decodes words that fill the lanes.
fn in_bytes<S: Simd>(
    simd: S,
    component: &Component,
    p: usize,
    weights: ByteWeights,
    x: &[i8],
) -> Vec<(i8, i8)> {
    let (n, mut chase, mut results) = (component.length(), ByteChase::new(simd, component, p), Vec::new());
    for words in x.chunks(n * S::i8s::LEN) {
        let mut values = Vec::from_iter((0..n).map(|j| S::i8s::from_fn(simd, |lane| words[lane * n + j])));
        let mut decisions = values.clone();
        chase.decode(&mut values, weights, &mut decisions);
        results.extend((0..words.len()).map(|i| (values[i % n][i / n], decisions[i % n][i / n])));
    }
    results
}

#[test]
fn every_level_in_bytes_equals_the_plain_decoder_on_random_saturated_and_tied_input() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    for (n, k) in [(7, 4), (8, 4), (31, 26), (63, 57), (64, 57), (40, 34), (130, 121), (256, 247)] {
        for p in 1..=MAX_WEAK {
            let component = Component::new(n, k).unwrap();
            for alphabet in [(-60..=60).collect(), vec![-128, 127], vec![-1, 0, 1], (-128..=127).collect()] {
                let x: Vec<i8> = (0..64 * n).map(|_| alphabet[rng.random_range(0..alphabet.len())]).collect();
                let weights = ByteWeights { alpha: [32, 45][p % 2], weight: [4, 3][p % 2] };
                let expected =
                    Vec::from_iter(x.chunks(n).flat_map(|x| plain_in_bytes(&component, p, weights, x)));
                for level in SimdLevel::available() {
                    let ours = vectorised!(level, simd => in_bytes(simd, &component, p, weights, &x));
                    assert!(ours == expected, "n={n} p={p} at {level}");
                }
            }
        }
    }
}
