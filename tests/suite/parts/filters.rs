//! The filters, the mixer and the discriminator against their formulas.

use std::f64::consts::{PI, TAU};

use fecflow::dsp::*;
use fecflow::{Complex32, Hertz};

use super::signals::*;

/// The part of a stream that is clear of both ends.
fn middle<T>(stream: &[T]) -> &[T] {
    &stream[stream.len() / 3..2 * stream.len() / 3]
}

#[test]
fn the_low_pass_filter_is_flat_and_then_stops() {
    let (mut ripple, mut leak) = (0f64, f64::MIN);
    for (cutoff, transition, decimation) in [(6000.0, 2000.0, 1), (4000.0, 1500.0, 5), (300.0, 400.0, 48)] {
        let gain_at = |frequency: f64| {
            let filter =
                LowPassFilter::decimating(RATE, Hertz(cutoff), Hertz(transition), decimation).unwrap();
            let output = filter.run(&tone(frequency / RATE.0, 2400));
            assert_eq!(output.len(), 2400 / decimation);
            db(power(middle(&output)))
        };
        assert!((gain_at(cutoff) + 6.02).abs() < 0.01);
        let (pass_edge, stop_edge) = (cutoff - transition / 2.0, cutoff + transition / 2.0);
        for share in (0..=200).map(|step| f64::from(step) / 200.0) {
            ripple = ripple.max(gain_at(-pass_edge * share).abs());
            leak = leak.max(gain_at(stop_edge + (RATE.0 / 2.0 - stop_edge) * share.powi(3)));
        }
    }
    println!("low-pass: ripple {ripple:.4} dB, stop band {leak:.1} dB");
    assert!(ripple < 0.003 && leak < -73.0);
}

#[test]
fn the_decimator_has_no_delay_and_takes_a_new_cutoff() {
    let mut filter = LowPassFilter::decimating(RATE, Hertz(1000.0), Hertz(1000.0), 4).unwrap();
    let (input, mut output) = (tone(3000.0 / RATE.0, 8001), Vec::new());
    filter.push(&input[..4000], &mut output);
    let change = output.len();
    filter.set_cutoff(Hertz(5000.0)).unwrap();
    filter.push(&input[4000..], &mut output);
    filter.flush(&mut output);
    let expected = tone(4.0 * 3000.0 / RATE.0, 2001);
    assert_eq!(output.len(), expected.len());
    assert!(db(power(&output[100..change])) < -73.0);
    assert!(db(error_power(&output[change..1900], &expected[change..])) < -70.0);
}

#[test]
fn the_resampler_gives_the_same_tone_at_the_new_rate() {
    let (mut worst, mut leak) = (f64::MIN, f64::MIN);
    for to in [48000.0, 44100.0, 48000.0 * PI, 24000.0, 48001.0, 9600.0 / 1.1, 47.3, 480_000.0] {
        let lower = RATE.0.min(to);
        let count = (300.0 * RATE.0 / lower) as usize;
        let resampled =
            |frequency: f64| Resampler::new(RATE, Hertz(to)).unwrap().run(&tone(frequency / RATE.0, count));
        for frequency in [0.0, 0.13 * lower, -0.31 * lower, 0.4 * lower] {
            let output = resampled(frequency);
            assert!((output.len() as f64 - count as f64 * to / RATE.0).abs() <= 1.0, "{to}");
            worst = worst.max(db(error_power(middle(&output), middle(&tone(frequency / to, output.len())))));
        }
        for frequency in [0.5 * lower, 0.52 * lower, 0.97 * lower, RATE.0 / 2.0] {
            if frequency <= RATE.0 / 2.0 {
                leak = leak.max(db(power(middle(&resampled(frequency)))));
            }
        }
    }
    println!("resampler: error {worst:.1} dB, aliases {leak:.1} dB");
    assert!(worst < -60.0 && leak < -60.0);
}

#[test]
fn the_matched_filter_leaves_no_interference_and_the_least_noise() {
    let symbols = random_symbols(&psk(4), 3000, 1);
    let mut worst = f64::MIN;
    for rolloff in [0.05, 0.2, 0.35, 0.5, 1.0] {
        // At 2.5 samples a symbol, only every second symbol falls on a sample.
        for period in [2.0, 2.5, 5.0, 16.0] {
            let filter = || MatchedFilter::new(RATE, Hertz(RATE.0 / period), rolloff).unwrap();
            let output = filter().run(&shaped(&symbols, period, rolloff, 0.0));
            let errors = (200..2800).step_by(2).map(|k| output[(k as f64 * period) as usize] - symbols[k]);
            worst = worst.max(db(power(&Vec::from_iter(errors))));

            // The noise bandwidth is the baud.
            let mut impulse = vec![Complex32::ZERO; 4001];
            impulse[2000] = Complex32::ONE;
            assert!(db(4001.0 * power(&filter().run(&impulse)) * period).abs() < 0.01);
        }
    }
    println!("matched filter: interference {worst:.1} dB");
    assert!(worst < -50.0);
}

/// The power gain of a first-order notch, `offset` from its centre.
fn notch_gain(offset: f64, half_width: f64) -> f64 {
    let squared_tangent = |frequency: f64| (PI * frequency / RATE.0).tan().powi(2);
    squared_tangent(offset) / (squared_tangent(offset) + squared_tangent(half_width))
}

#[test]
fn the_notch_and_the_dc_blocker_have_the_first_order_response() {
    let settled = |output: Vec<Complex32>| db(power(&output[24000..]));
    let notch = |frequency: f64| {
        settled(
            NotchFilter::new(RATE, Hertz(7000.0), Hertz(100.0))
                .unwrap()
                .run(&tone(frequency / RATE.0, 48000)),
        )
    };
    let blocker = |frequency: f64| {
        settled(DcBlocker::new(RATE, Hertz(50.0)).unwrap().run(&tone(frequency / RATE.0, 48000)))
    };
    for offset in [-14000.0, -500.0, -50.0, 1.0, 10.0, 50.0, 200.0, 16000.0] {
        let expected = db(notch_gain(offset, 50.0));
        assert!((notch(7000.0 + offset) - expected).abs() < 0.001, "{offset}");
        assert!((blocker(offset) - expected).abs() < 0.001, "{offset}");
    }
    println!("notch: depth {:.0} dB; DC blocker: {:.0} dB", notch(7000.0), blocker(0.0));
    assert!(notch(7000.0) < -120.0 && blocker(0.0) < -120.0);
}

#[test]
fn a_notch_on_real_samples_removes_both_halves_of_a_tone_and_can_be_moved() {
    let gain = |frequency: f64| {
        let mut notch = NotchFilter::new(RATE, Hertz(3000.0), Hertz(500.0)).unwrap();
        notch.push(&[1.0; 100], &mut Vec::new());
        notch.set_frequency(Hertz(1000.0)).unwrap();
        notch.set_width(Hertz(40.0)).unwrap();
        let output = notch.run(&real_parts(&tone(frequency / RATE.0, 48000)));
        db(2.0 * mean(output[24000..].iter().map(|&y| f64::from(y * y))))
    };
    assert!(gain(1000.0) < -120.0);
    for frequency in [100.0, 980.0, 1020.0, 3000.0] {
        let expected = notch_gain(frequency - 1000.0, 20.0) * notch_gain(frequency + 1000.0, 20.0);
        assert!((gain(frequency) - db(expected)).abs() < 0.001, "{frequency}");
    }
}

#[test]
fn the_mixer_keeps_its_phase_over_a_long_stream_and_a_retuning() {
    let (first, second, count) = (12345.678, -20000.1, 1_000_003);
    let (mut mixer, mut output) = (Mixer::new(RATE, Hertz(first)).unwrap(), Vec::new());
    let input = vec![Complex32::I; count];
    mixer.push(&input, &mut output);
    mixer.set_frequency(Hertz(second)).unwrap();
    mixer.push(&input, &mut output);
    let mut expected = on_carrier(&input, first / RATE.0, 0.0);
    expected.extend(on_carrier(&input, second / RATE.0, first / RATE.0 * count as f64));
    let worst = output.iter().zip(&expected).map(|(y, x)| (y - x).norm()).fold(0.0, f32::max);
    println!("mixer: greatest error {worst:e}");
    assert!(output.len() == expected.len() && worst < 1e-6);
}

#[test]
fn the_discriminator_gives_the_frequency_at_any_level() {
    let audio = Vec::from_iter((0..5000).map(|n| (TAU * f64::from(n) / 47.3).sin()));
    let mut worst = 0f64;
    for (deviation, level) in [(5000.0, 1.0), (5000.0, 1e-9), (23000.0, 1e9)] {
        let phases = audio.iter().scan(0.0, |turns, value| {
            *turns += value * deviation / RATE.0;
            Some(phasor(*turns) * level)
        });
        let output = FmDiscriminator::new(RATE, Hertz(deviation)).unwrap().run(&Vec::from_iter(phases));
        let errors = output.iter().zip(&audio).map(|(&y, x)| (f64::from(y) - x).abs() * deviation / RATE.0);
        worst = errors.fold(worst, f64::max);
    }
    println!("discriminator: greatest error {worst:e} of the sample rate");
    assert!(worst < 3e-6);
    assert_eq!(FmDiscriminator::new(RATE, Hertz(5000.0)).unwrap().run(&[Complex32::ZERO; 3]), [0.0; 3]);
}

#[test]
fn the_discriminator_adds_no_noise_to_that_of_the_phase() {
    // Each phase has a variance of 1 / (2 SNR), and a step is the difference of two.
    let samples = with_noise(&tone(0.0, 200_000), 0.01, 1);
    let output = FmDiscriminator::new(RATE, Hertz(RATE.0 / TAU)).unwrap().run(&samples);
    assert!(db(mean(output.iter().map(|&y| f64::from(y * y))) / 0.01).abs() < 0.1);
}
