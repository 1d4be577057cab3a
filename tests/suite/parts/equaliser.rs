//! The equaliser against the Wiener filter of the same length.

use fecflow::dsp::Streaming;
use fecflow::modem::sync::{Adaptation, Equaliser};
use fecflow::{Complex32, Decibels};
use num_complex::Complex64;

use super::signals::*;

const TAPS: usize = 15;
const SYMBOLS: usize = 480_000;
/// The symbols that are left for the taps to settle. At two samples a symbol, the slowest time constant is 150000.
const SETTLING: usize = 440_000;

/// Echoes that leave the eye of QPSK open. The main path is the second.
const MILD: [(f32, f32); 4] = [(0.15, 0.1), (0.95, 0.0), (-0.1, 0.25), (0.05, 0.0)];
/// Echoes that close it.
const HARSH: [(f32, f32); 4] = [(0.2, -0.2), (0.8, 0.3), (0.35, 0.3), (-0.1, 0.15)];

/// The symbols after echoes that are a sample apart, and noise. At two samples a symbol they are on pulses.
fn received(sent: &[Complex32], echoes: [(f32, f32); 4], period: usize, snr: f64) -> Vec<Complex32> {
    let samples = if period == 1 { sent.to_vec() } else { shaped(sent, period as f64, 0.35, 0.0) };
    let sample = |n: usize| {
        let paths = echoes.iter().enumerate().filter_map(|(delay, &(re, im))| {
            Some(samples.get((n + 1).checked_sub(delay)?)? * Complex32::new(re, im))
        });
        paths.sum()
    };
    with_noise(&Vec::from_iter((0..samples.len()).map(sample)), Decibels(-snr).ratio(), 2)
}

/// The least mean square error of any taps, from the normal equations with the symbols known.
fn wiener_error(samples: &[Complex32], sent: &[Complex32], period: usize) -> f64 {
    // Eliminating the samples from their joint covariance with the symbol leaves the variance that they do not explain.
    let mut covariance = [[Complex64::ZERO; TAPS + 1]; TAPS + 1];
    let symbols = SETTLING..SYMBOLS - TAPS;
    for k in symbols.clone() {
        let window = samples[k * period - TAPS / 2..][..TAPS].iter().chain([&sent[k]]);
        let values = Vec::from_iter(window.map(|x| Complex64::new(x.re.into(), x.im.into())));
        for (row, a) in covariance.iter_mut().zip(&values) {
            row.iter_mut().zip(&values).for_each(|(sum, b)| *sum += a * b.conj());
        }
    }
    for pivot in 0..TAPS {
        let pivot_row = covariance[pivot];
        for row in &mut covariance[pivot + 1..] {
            let factor = row[pivot] / pivot_row[pivot];
            row.iter_mut().zip(pivot_row).for_each(|(value, above)| *value -= factor * above);
        }
    }
    covariance[TAPS][TAPS].re / symbols.len() as f64
}

/// The mean square error once the taps have settled, after any turn by a multiple of 1 / `symmetry`.
fn settled_error(output: &[Complex32], sent: &[Complex32], symmetry: usize) -> f64 {
    assert_eq!(output.len(), sent.len());
    mean(paired(output, sent, SETTLING, symmetry).iter().map(|(y, a)| (y - a).norm_sqr().into()))
}

#[test]
fn lms_exceeds_the_wiener_error_by_half_its_step() {
    let sent = random_symbols(&psk(4), SYMBOLS, 1);
    for (period, snr, step) in [(1, 15.0, 0.02), (1, 25.0, 0.02), (1, 25.0, 0.2), (2, 20.0, 0.05)] {
        let samples = received(&sent, MILD, period, snr);
        let equaliser = Equaliser::new(&psk(4), TAPS, period, Adaptation::DecisionDirected, step).unwrap();
        let excess =
            db(settled_error(&equaliser.run(&samples), &sent, 1) / wiener_error(&samples, &sent, period));
        println!("LMS, {period} a symbol at {snr} dB, step {step}: {excess:.2} dB over Wiener");
        assert!((excess - db(2.0 / (2.0 - step))).abs() < 0.1);
    }
}

#[test]
fn cma_opens_a_closed_eye_under_a_turning_carrier() {
    let sent = random_symbols(&psk(4), SYMBOLS, 1);
    for (period, snr) in [(1, 15.0), (1, 25.0), (2, 20.0)] {
        let samples = received(&sent, HARSH, period, snr);
        let equaliser = Equaliser::new(&psk(4), TAPS, period, Adaptation::ConstantModulus, 0.01).unwrap();
        let output = equaliser.run(&on_carrier(&samples, 0.001 / period as f64, 0.0));
        let error = settled_error(&on_carrier(&output, -0.001, 0.0), &sent, 3600);
        let excess = db(error / wiener_error(&samples, &sent, period));
        println!("CMA, {period} a symbol at {snr} dB: {excess:.2} dB over Wiener");
        assert!(excess < 0.5);
    }
}

#[test]
fn cma_hands_16_qam_over_to_lms_at_any_strength() {
    let sent = random_symbols(&qam16(), SYMBOLS, 1);
    for snr in [25.0, 40.0, 60.0, f64::INFINITY] {
        // The phase of the main path is removed, as a carrier loop would do.
        let samples = on_carrier(&received(&sent, HARSH, 1, snr), 0.0, -0.057);
        let mut equaliser = Equaliser::new(&qam16(), TAPS, 1, Adaptation::ConstantModulus, 0.02).unwrap();
        let mut output = Vec::new();
        equaliser.push(&samples[..15_000], &mut output);
        equaliser.set_adaptation(Adaptation::DecisionDirected);
        equaliser.push(&samples[15_000..], &mut output);
        equaliser.flush(&mut output);
        let excess = db(settled_error(&output, &sent, 4) / wiener_error(&samples, &sent, 1));
        println!("CMA then LMS, 16-QAM at {snr} dB: {excess:.2} dB over Wiener");
        assert!(excess < 0.2);
    }
}

#[test]
fn the_taps_become_the_inverse_of_an_echo_and_can_be_reset() {
    let sent = random_symbols(&psk(4), 20_000, 1);
    let samples = received(&sent, [(0.0, 0.0), (1.0, 0.0), (0.0, 0.3), (0.0, 0.0)], 1, f64::INFINITY);
    let mut equaliser = Equaliser::new(&psk(4), TAPS, 1, Adaptation::DecisionDirected, 0.1).unwrap();
    equaliser.push(&samples, &mut Vec::new());
    // 1 / (1 + h/z) = Σ (-h/z)ⁿ.
    let inverse = (-7..=7).map(|n| if n < 0 { Complex32::ZERO } else { Complex32::new(0.0, -0.3).powi(n) });
    assert!(equaliser.taps().iter().zip(inverse).all(|(tap, expected)| (tap - expected).norm() < 1e-3));

    equaliser.reset();
    equaliser.set_step(0.0).unwrap();
    assert!(equaliser.run(&samples)[7..] == samples);
}
