//! Each impairment against its formula.

use std::f64::consts::PI;
use std::time::Duration;

use num_complex::Complex64;

use super::*;
use crate::{Decibels, Hertz};

fn through(signal: Signal, impairments: &Impairments, input: &[Complex32]) -> Vec<Complex32> {
    let mut channel = Channel::new(Sampling { rate: Hertz(48000.0), signal }, impairments).unwrap();
    let mut output = Vec::new();
    input.chunks(999).for_each(|chunk| channel.push(chunk, &mut output));
    channel.flush(&mut output);
    output
}

#[test]
fn a_tone_comes_out_as_the_formula_says() {
    let impairments = Impairments {
        frequency_offset: Hertz(700.0),
        drift: Hertz(-200.0),
        phase_degrees: 90.0,
        clock_offset_ppm: 5000.0,
        dc: 0.25,
        ..Impairments::default()
    };
    for signal in [Signal::Complex, Signal::Real] {
        let tone = |turns: f64| {
            let z = Complex64::cis(2.0 * PI * turns);
            Complex32::new(z.re as f32, if signal == Signal::Real { 0.0 } else { z.im as f32 })
        };
        let input: Vec<_> = (0..48000).map(|n| tone(f64::from(n) * 9000.0 / 48000.0)).collect();
        let output = through(signal, &impairments, &input);
        assert_eq!(output.len(), (48000.0f64 / 1.005).ceil() as usize);
        for (n, sample) in output.iter().enumerate().take(47000).skip(200) {
            let t = n as f64 / 48000.0;
            let expected = tone(9045.0 * t + 700.0 * t - 100.0 * t * t + 0.25) + 0.25;
            assert!((sample - expected).norm() < 2e-3, "{signal:?} sample {n}");
        }
    }
}

#[test]
fn noise_has_the_stated_power() {
    for signal in [Signal::Complex, Signal::Real] {
        let impairments = Impairments { noise_power: 3.0, ..Impairments::default() };
        let output = through(signal, &impairments, &vec![Complex32::ZERO; 200_000]);
        assert!((output.iter().map(Complex32::norm_sqr).sum::<f32>() / 6e5 - 1.0).abs() < 0.015);
    }
}

fn of_a_carrier(impairments: &Impairments, count: usize) -> Vec<Complex32> {
    through(Signal::Complex, impairments, &vec![Complex32::ONE; count])
}

/// The mean product of each sample with the conjugate of an earlier one.
fn autocorrelation(samples: &[Complex32], lag: usize) -> Complex64 {
    let products = samples[lag..].iter().zip(samples).map(|(late, early)| late * early.conj());
    products.map(|z| Complex64::new(z.re.into(), z.im.into())).sum::<Complex64>()
        / (samples.len() - lag) as f64
}

fn assert_near(sample: Complex32, expected: Complex64, index: usize) {
    let error = Complex64::new(sample.re.into(), sample.im.into()) - expected;
    assert!(error.norm() < 3e-3, "sample {index} is {sample}, not {expected}");
}

fn phasor(turns: f64) -> Complex64 {
    Complex64::cis(2.0 * PI * turns)
}

#[test]
fn an_echo_is_late_weaker_and_turned() {
    let delay = Duration::from_micros(153);
    let echo = Echo { delay, level: Decibels(-6.0), phase_degrees: 45.0, doppler: Hertz(3.0) };
    let sent = |t: f64| phasor(5000.0 * t);
    let input: Vec<_> = (0..9000).map(|n| sent(f64::from(n) / 48000.0)).collect();
    let input: Vec<_> = input.iter().map(|z| Complex32::new(z.re as f32, z.im as f32)).collect();
    let output =
        through(Signal::Complex, &Impairments { echo: Some(echo), ..Impairments::default() }, &input);
    assert_eq!(output.len(), input.len());
    let gain = 10f64.powf(-0.3);
    for (n, &sample) in output.iter().enumerate().take(8900).skip(100) {
        let t = n as f64 / 48000.0;
        let sum = sent(t) + gain * phasor(0.125 + 3.0 * t) * sent(t - 153e-6);
        assert_near(sample, sum / gain.hypot(1.0), n);
    }
}

#[test]
fn fading_has_the_statistics_of_clarke_and_rice() {
    let faded = |steady_ray| {
        let fading = Some(Fading { doppler: Hertz(200.0), steady_ray });
        of_a_carrier(&Impairments { fading, ..Impairments::default() }, 2_000_000)
    };
    let rayleigh = faded(None);
    // J0 is 1 at 0, has its first zero at 2.405, and is -0.403 at 3.832.
    for (lag, bessel) in [(0, 1.0), (92, 0.0), (146, -0.403)] {
        assert!((autocorrelation(&rayleigh, lag).re - bessel).abs() < 0.04, "lag {lag}");
    }
    let deep = rayleigh.iter().filter(|gain| gain.norm_sqr() < 0.1).count() as f64 / 2e6;
    assert!((deep - (1.0 - (-0.1f64).exp())).abs() < 0.01, "{deep}");

    let rice = faded(Some(Decibels(10.0)));
    let mean = rice.iter().map(|gain| f64::from(gain.re)).sum::<f64>() / 2e6;
    assert!((mean * mean - 10.0 / 11.0).abs() < 0.01);
    assert!((autocorrelation(&rice, 0).re - 1.0).abs() < 0.01);
}

#[test]
fn phase_noise_has_its_linewidth() {
    let output =
        of_a_carrier(&Impairments { phase_noise: Hertz(300.0), ..Impairments::default() }, 1_000_000);
    for lag in [10, 50] {
        let lorentzian = (-PI * 300.0 * lag as f64 / 48000.0).exp();
        assert!((autocorrelation(&output, lag).re - lorentzian).abs() < 0.02, "lag {lag}");
    }
}

#[test]
fn the_carrier_and_the_gain_step_in_every_other_period() {
    let impairments = Impairments {
        jumps: Some(Steps { period: Duration::from_millis(10), size: Hertz(230.0) }),
        gain_steps: Some(Steps { period: Duration::from_millis(25), size: Decibels(6.0) }),
        ..Impairments::default()
    };
    let mut turns = 0.0;
    for (n, &sample) in of_a_carrier(&impairments, 5000).iter().enumerate() {
        assert_near(sample, phasor(turns) * if n / 1200 % 2 == 1 { 10f64.powf(0.3) } else { 1.0 }, n);
        turns += if n / 480 % 2 == 1 { 230.0 / 48000.0 } else { 0.0 };
    }
}

#[test]
fn interference_has_its_power_and_frequency() {
    let (frequency, power) = (Hertz(15000.0), 4.0);
    let tone = Impairments { tone: Some(Tone { frequency, power }), ..Impairments::default() };
    let adjacent = Some(Adjacent { frequency, power, baud: Hertz(9600.0) });
    for impairments in [tone, Impairments { adjacent, ..Impairments::default() }] {
        let received = |signal| through(signal, &impairments, &vec![Complex32::ZERO; 200_000]);
        for signal in [Signal::Complex, Signal::Real] {
            assert!((autocorrelation(&received(signal), 0).re / power - 1.0).abs() < 0.01, "{impairments:?}");
        }
        assert!(
            (autocorrelation(&received(Signal::Complex), 1).arg() / (2.0 * PI) * 48000.0 - 15000.0).abs()
                < 10.0
        );
    }
}

#[test]
fn pulses_come_at_the_start_of_each_period() {
    let pulses =
        Some(Pulses { period: Duration::from_millis(1), width: Duration::from_micros(100), power: 9.0 });
    let silence = vec![Complex32::ZERO; 480_000];
    let output = through(Signal::Complex, &Impairments { pulses, ..Impairments::default() }, &silence);
    assert!(output.iter().enumerate().all(|(n, sample)| (*sample != Complex32::ZERO) == (n % 48 < 5)));
    assert!((autocorrelation(&output, 0).re / (9.0 * 5.0 / 48.0) - 1.0).abs() < 0.02);
}

#[test]
fn settings_out_of_range_are_refused_by_name() {
    let none = Impairments::default();
    let second = Duration::from_secs(1);
    for (impairments, cause) in [
        (
            Impairments { echo: Some(Echo { delay: 1000 * second, ..Echo::default() }), ..none },
            "samples late",
        ),
        (Impairments { fading: Some(Fading::default()), ..none }, "above zero"),
        (Impairments { jumps: Some(Steps::default()), ..none }, "shorter than a sample"),
        (Impairments { phase_noise: Hertz(f64::NAN), ..none }, "linewidth"),
        (
            Impairments { tone: Some(Tone { frequency: Hertz(3e4), power: 1.0 }), ..none },
            "half the sample rate",
        ),
        (Impairments { adjacent: Some(Adjacent::default()), ..none }, "rate"),
        (
            Impairments { pulses: Some(Pulses { period: second, width: 2 * second, power: 1.0 }), ..none },
            "wider",
        ),
        (
            Impairments { gain_steps: Some(Steps { period: second, size: Decibels(90.0) }), ..none },
            "gain step",
        ),
    ] {
        let error = Channel::new(Sampling::iq(Hertz(48000.0)), &impairments).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
