//! The kernels against the textbook rules, in double precision.

use super::*;
use crate::fec::ldpc::ParityMatrix;
use crate::fec::ldpc::schedule::Limits;
use crate::random::{Noise, Seed};

/// The posteriors after some iterations. `rule` gives a check's answer to the input with an index. Layered
/// decoding saturates at the ends of a range.
fn plain(
    matrix: &ParityMatrix,
    llrs: &[f32],
    layered_range: Option<(f64, f64)>,
    iterations: usize,
    rule: impl Fn(&[f64], usize) -> f64,
) -> Vec<f64> {
    let mut posteriors: Vec<f64> = llrs.iter().map(|&llr| llr.into()).collect();
    let mut messages: Vec<Vec<f64>> = matrix.rows().iter().map(|row| vec![0.0; row.len()]).collect();
    let saturate = |llr: f64| layered_range.map_or(llr, |(low, high)| llr.clamp(low, high));
    for _ in 0..iterations {
        let before = posteriors.clone();
        for (row, messages) in matrix.rows().iter().zip(&mut messages) {
            let source = if layered_range.is_some() { &posteriors } else { &before };
            let inputs: Vec<f64> =
                row.iter().zip(&*messages).map(|(&column, m)| saturate(source[column] - m)).collect();
            for (index, &column) in row.iter().enumerate() {
                let answer = rule(&inputs, index);
                if layered_range.is_some() {
                    posteriors[column] = saturate(inputs[index] + answer);
                    messages[index] = posteriors[column] - inputs[index];
                } else {
                    posteriors[column] += answer - std::mem::replace(&mut messages[index], answer);
                }
            }
        }
    }
    posteriors
}

fn others(inputs: &[f64], index: usize) -> impl Iterator<Item = f64> {
    inputs[..index].iter().chain(&inputs[index + 1..]).copied()
}

/// Runs a frame in the last lane at every level, and compares its posteriors with `expected`.
fn compare(arithmetic: Arithmetic, matrix: &ParityMatrix, llrs: &[f32], iterations: usize, expected: &[f64]) {
    for level in SimdLevel::available() {
        let mut kernel = arithmetic.kernel(&Arc::new(Graph::new(matrix)), level);
        let lanes = kernel.lanes();
        kernel.stage(lanes - 1, llrs.into());
        kernel.admit(1 << (lanes - 1));
        (0..iterations).for_each(|_| kernel.iterate());
        let mut posteriors = vec![0.0; lanes * llrs.len()];
        kernel.posteriors(&mut posteriors);
        for (&ours, &expected) in posteriors[lanes - 1..].iter().step_by(lanes).zip(expected) {
            assert!(
                (f64::from(ours) - expected).abs() < 2e-3,
                "{arithmetic:?} at {level}: {ours}, not {expected}"
            );
        }
    }
}

fn frame(matrix: &ParityMatrix, mean: f32) -> Vec<f32> {
    let mut llrs = vec![mean; matrix.columns()];
    Noise::new(Seed(1)).add_to(&mut llrs, (2.0 * mean).sqrt());
    llrs
}

#[test]
fn sum_product_follows_the_tanh_rule_on_weak_and_strong_inputs() {
    let tanh_rule = |inputs: &[f64], index| {
        let limit = f64::from(CLIP);
        2.0 * others(inputs, index).map(|x| (x.clamp(-limit, limit) / 2.0).tanh()).product::<f64>().atanh()
    };
    let matrix = ParityMatrix::load("wifi-648").unwrap();
    for (arithmetic, mean, iterations) in [
        (Arithmetic::FloodingSumProduct, 5.0, 4),
        (Arithmetic::FloodingSumProduct, 24.0, 1),
        (Arithmetic::LayeredSumProduct, 4.0, 3),
        (Arithmetic::LayeredSumProduct, 24.0, 1),
    ] {
        let llrs = frame(&matrix, mean);
        let expected = plain(
            &matrix,
            &llrs,
            (arithmetic == Arithmetic::LayeredSumProduct).then_some((-57.0, 57.0)),
            iterations,
            tanh_rule,
        );
        let expected: Vec<f64> = expected.iter().map(|llr| llr.clamp(-57.0, 57.0)).collect();
        compare(arithmetic, &matrix, &llrs, iterations, &expected);
    }
}

#[test]
fn the_byte_rule_has_the_corrections_of_sum_product() {
    let unit = CheckRule::Joined.unit();
    for (x, &quarters) in check::CORRECTIONS.iter().enumerate() {
        let exact = 4.0 * unit * (-(x as f32) / unit).exp().ln_1p();
        assert_eq!(f32::from(quarters), exact.round(), "{x}");
    }
}

#[test]
fn bytes_follow_their_rules_on_random_saturated_and_tied_input() {
    [CheckRule::Offset, CheckRule::Joined].into_iter().for_each(compare_with_the_rule);
}

fn compare_with_the_rule(kind: CheckRule) {
    let (unit, limit) = (f64::from(kind.unit()), f64::from(kind.input_limit()));
    let rule = |inputs: &[f64], index: usize| {
        let correction = |x: f64| f64::from(check::CORRECTIONS[(x as usize).min(15)]);
        let rounding = if inputs.len() > check::LIGHT_ROW { 4.0 } else { 2.0 };
        let join = |a: f64, b: f64| {
            (a.min(b) - ((correction((a - b).abs()) - correction(a + b) + rounding) / 4.0).floor()).max(0.0)
        };
        let mut levels = Vec::from_iter(inputs.iter().map(|x| (x.abs() * unit).round().min(limit)));
        levels.sort_by(f64::total_cmp);
        let magnitude = match (kind, (inputs[index].abs() * unit).round() == levels[0]) {
            (CheckRule::Offset, true) => (levels[1] - 1.0).max(0.0),
            (CheckRule::Offset, false) => (levels[0] - (3.0 - levels[1] + levels[0]).max(1.0)).max(0.0),
            (CheckRule::Joined, true) => join(levels[1], levels[2]),
            (CheckRule::Joined, false) => join(levels[0], join(levels[1], levels[2])),
        };
        others(inputs, index).map(f64::signum).product::<f64>() * magnitude / unit
    };
    let most = f32::from(kind.channel_limit());
    let shapes: [&dyn Fn(f32) -> f32; 3] =
        [&|x| x.clamp(-most, most), &|x| 46f32.copysign(x - 5.0), &|x| x.clamp(-3.0, 3.0)];
    // Their rows have 6 or 7 ones, about 12, and 22.
    for name in ["wimax-576", "peg-512", "wifi-648"] {
        let matrix = ParityMatrix::load(name).unwrap();
        for (shape, iterations) in shapes.into_iter().zip([3, 1, 3]) {
            let levels = frame(&matrix, 4.0).into_iter().map(|llr| shape((llr * kind.unit()).round()));
            let llrs: Vec<f32> = levels.map(|level| level / kind.unit()).collect();
            let expected = plain(&matrix, &llrs, Some((-128.0 / unit, 127.0 / unit)), iterations, rule);
            compare(Arithmetic::LayeredMinSum(kind), &matrix, &llrs, iterations, &expected);
        }
    }
}

/// After two iterations on noise, any difference between the kernels would show in the signs.
#[test]
fn a_lone_frame_gets_the_bits_that_it_gets_in_a_lane_for_every_built_in_matrix() {
    let mut compared = 0;
    for (name, rule) in ParityMatrix::built_in()
        .flat_map(|name| [CheckRule::Joined, CheckRule::Offset].map(|rule| (name, rule)))
    {
        let matrix = ParityMatrix::load(name).unwrap();
        let llrs = frame(&matrix, 3.0);
        let mut in_lanes =
            Arithmetic::LayeredMinSum(rule).kernel(&Arc::new(Graph::new(&matrix)), SimdLevel::current());
        in_lanes.stage(0, (&llrs).into());
        in_lanes.admit(1);
        (0..2).for_each(|_| in_lanes.iterate());
        let mut signs = vec![0; llrs.len()];
        in_lanes.signs(&mut signs);
        for level in SimdLevel::available() {
            let Some(mut kernel) =
                matrix.circulants().and_then(|circulants| lone_kernel(circulants, rule, level))
            else {
                continue;
            };
            let mut word = vec![0; llrs.len()];
            kernel.decode((&llrs).into(), Limits { iterations: 2, stops_early: false }, &mut word);
            assert!(
                word.iter().zip(&signs).all(|(&bit, signs)| u64::from(bit) == signs & 1),
                "{name} at {level}"
            );
            compared += 1;
        }
    }
    assert!(compared >= 60, "{compared}");
}
