//! The AGC and the impulse blanker against their formulas.

use std::time::Duration;

use fecflow::dsp::{Agc, ImpulseBlanker, Streaming};
use fecflow::{Complex32, Decibels};

use super::signals::*;

/// An AGC whose time constant is 480 samples.
fn agc(level: f64) -> Agc<Complex32> {
    Agc::new(RATE, Duration::from_millis(10), Decibels(level)).unwrap()
}

/// A blanker for impulses of up to 48 samples.
fn blanker(threshold: f64) -> ImpulseBlanker<Complex32> {
    ImpulseBlanker::new(RATE, Decibels(threshold), Duration::from_millis(1)).unwrap()
}

#[test]
fn the_agc_holds_its_level_from_the_first_sample() {
    for input_level in [-120.0, -60.0, 0.0, 100.0] {
        let input_power = Decibels(input_level).ratio();
        let steady = agc(-6.0).run(&scaled(&tone(0.1, 1000), input_power.sqrt() as f32));
        assert!(steady.iter().all(|y| (db(y.norm_sqr().into()) + 6.0).abs() < 0.001), "{input_level}");
        let noisy = db(power(&agc(-6.0).run(&noise(input_power, 100_000, 1))));
        assert!((noisy + 6.0).abs() < 0.02, "{input_level}: {noisy}");
    }
}

#[test]
fn the_agc_follows_a_step_with_its_time_constant() {
    for (before, after) in [(1.0, 100.0), (1e-6, 1e-4), (1e4, 1.0)] {
        let level = |power: f64| vec![Complex32::from(power.sqrt() as f32); 5000];
        let output = agc(0.0).run(&[level(before), level(after)].concat());
        for (n, y) in output[5000..].iter().enumerate() {
            let mean_power = after + (before - after) * (-(n as f64 + 1.0) / 480.0).exp();
            assert!((db(y.norm_sqr().into()) - db(after / mean_power)).abs() < 0.05, "{before} at {n}");
        }
    }
}

#[test]
fn the_agc_stops_at_its_greatest_gain() {
    let (mut agc, mut output) = (agc(0.0), Vec::new());
    agc.set_max_gain(Decibels(20.0)).unwrap();
    agc.push(&[Complex32::from(1e-3); 100], &mut output);
    assert!((output[99].re - 0.01).abs() < 1e-8 && (agc.gain().0 - 20.0).abs() < 1e-9);
}

#[test]
fn the_blanker_takes_as_much_of_gaussian_noise_as_its_tail_holds() {
    let input = noise(3.0, 2_000_000, 1);
    for threshold in [7.0, 9.0] {
        let mut blanker = blanker(threshold);
        blanker.push(&input, &mut Vec::new());
        let ratio = blanker.blanked() as f64 / 2e6 / (-Decibels(threshold).ratio()).exp();
        println!("blanker at {threshold} dB: {ratio:.2} times the tail");
        assert!((0.9..1.15).contains(&ratio));
    }
}

#[test]
fn the_blanker_removes_impulses_and_nothing_else() {
    let clean = tone(0.01, 100_000);
    let is_hit = |n: usize| n % 1000 >= 990;
    for height in [10.0, 1e3, 1e12] {
        let hit =
            Vec::from_iter(clean.iter().enumerate().map(|(n, x)| if is_hit(n) { x + height } else { *x }));
        let expected = clean.iter().enumerate().map(|(n, &x)| if is_hit(n) { Complex32::ZERO } else { x });
        assert!(blanker(10.0).run(&hit).into_iter().eq(expected), "{height}");
    }
}

#[test]
fn a_signal_that_starts_suddenly_loses_only_the_longest_impulse() {
    for floor in [0.0, 1e-12, 1e-4] {
        let input = [noise(floor, 5000, 1), tone(0.01, 5000)].concat();
        let output = blanker(13.0).run(&input);
        assert!(output[5048..] == input[5048..] && output[5047] == Complex32::ZERO, "{floor}");
    }
}
