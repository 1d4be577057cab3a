//! The carrier and timing loops against the theory of second-order loops, and their error rates against an ideal receiver's.

use std::f64::consts::{FRAC_1_SQRT_2, PI, SQRT_2, TAU};

use fecflow::dsp::{MatchedFilter, Streaming};
use fecflow::modem::sync::{CostasLoop, SymbolSynchroniser};
use fecflow::{Complex32, Decibels, Hertz};
use statrs::function::erf::erfc_inv;

use super::signals::*;

/// A Costas loop whose bandwidth is given in cycles a symbol.
fn costas(order: usize, bandwidth: f64) -> CostasLoop {
    CostasLoop::new(order, BAUD, Hertz(bandwidth * BAUD.0), Hertz(300.0)).unwrap()
}

/// A synchroniser whose bandwidth is given in cycles a symbol.
fn synchroniser(period: f64, rolloff: f64, bandwidth: f64) -> SymbolSynchroniser<Complex32> {
    SymbolSynchroniser::new(Hertz(period * BAUD.0), BAUD, rolloff, Hertz(bandwidth * BAUD.0)).unwrap()
}

fn matched(samples: &[Complex32], period: f64, rolloff: f64) -> Vec<Complex32> {
    MatchedFilter::new(Hertz(period * BAUD.0), BAUD, rolloff).unwrap().run(samples)
}

/// The time of each symbol that a synchroniser reads, in samples.
fn times(mut synchroniser: SymbolSynchroniser<Complex32>, samples: &[Complex32]) -> Vec<f64> {
    let mut times = Vec::new();
    synchroniser.push_timed(samples, |_, time| times.push(time));
    times
}

/// The error of an analogue loop with a damping of √½, so many symbols after a unit step.
fn step_error(bandwidth: f64, symbols: usize) -> f64 {
    let natural_frequency = bandwidth * 4.0 * SQRT_2 / 3.0;
    let angle = FRAC_1_SQRT_2 * natural_frequency * symbols as f64;
    (-angle).exp() * (angle.cos() - angle.sin())
}

#[test]
fn the_costas_loop_answers_a_step_as_the_analogue_loop_does() {
    let mut worst = 0f64;
    for (order, level, bandwidth) in [(2, 1.0, 0.01), (4, 1e-6, 0.002), (8, 1e6, 0.005)] {
        let sent = random_symbols(&psk(order), 3000, 1);
        let output = costas(order, bandwidth).run(&scaled(&on_carrier(&sent, 0.0, 0.1 / TAU), level));
        for (k, (y, a)) in output.iter().zip(&sent).enumerate() {
            worst = worst.max((f64::from((y * a.conj()).arg()) / 0.1 - step_error(bandwidth, k)).abs());
        }
    }
    println!("Costas step response: within {worst:.3} of the step");
    assert!(worst < 0.02);
}

#[test]
fn the_costas_loop_jitters_as_theory_says() {
    for (order, esn0) in [(2, 12.0), (4, 16.0), (8, 22.0), (2, 40.0), (4, 60.0), (8, 80.0)] {
        for bandwidth in [0.005, 0.02] {
            let noise_power = Decibels(-esn0).ratio();
            let clean = on_carrier(&random_symbols(&psk(order), 300_000, 1), 0.0005, 0.0);
            let input = with_noise(&clean, noise_power, 2);
            let output = costas(order, bandwidth).run(&input);
            // The output over the input is the loop's own oscillator.
            let errors = output
                .iter()
                .zip(&input)
                .enumerate()
                .map(|(k, (y, x))| f64::from((y * x.conj() * phasor(0.0005 * k as f64)).arg()).powi(2));
            let excess = db(mean(errors.skip(5000)) / (bandwidth * noise_power));
            println!("Costas jitter, order {order} at {esn0} dB, bandwidth {bandwidth}: {excess:+.2} dB");
            assert!(excess.abs() < 0.4);
        }
    }
}

#[test]
fn the_costas_loop_pulls_in_and_tells_the_carrier() {
    for (order, offset) in [(2, 280.0), (4, -120.0), (8, 50.0)] {
        let mut costas = costas(order, 0.01);
        let input = on_carrier(&random_symbols(&psk(order), 20_000, 1), offset / BAUD.0, 0.3);
        costas.push(&input, &mut Vec::new());
        assert!((costas.frequency().0 - offset).abs() < 0.01, "order {order}: {}", costas.frequency());
    }
}

#[test]
fn the_synchroniser_answers_a_step_as_the_analogue_loop_does() {
    const STEP: f64 = 0.05;
    const SEEDS: u64 = 100;
    let mut worst = 0f64;
    for (rolloff, period, level) in [(0.35, 5.0, 1.0), (0.5, 2.0, 1e-5), (1.0, 3.3, 1e5)] {
        // The mean over many runs is free of the detector's own noise.
        let mut errors = [0.0; 1200];
        for seed in 0..SEEDS {
            let samples = shaped(&random_symbols(&psk(4), 1300, seed), period, rolloff, STEP);
            let samples = matched(&scaled(&on_carrier(&samples, 0.0, 0.1), level), period, rolloff);
            let times = times(synchroniser(period, rolloff, 0.003), &samples);
            for (k, error) in errors.iter_mut().enumerate() {
                *error += (k as f64 + STEP - times[k] / period) / STEP / SEEDS as f64;
            }
        }
        worst = errors
            .iter()
            .enumerate()
            .map(|(k, error)| (error - step_error(0.003, k)).abs())
            .fold(worst, f64::max);
    }
    println!("timing step response: within {worst:.3} of the step");
    assert!(worst < 0.08);
}

#[test]
fn the_synchroniser_jitters_as_theory_says() {
    // At a roll-off of 1 the detector has no noise of its own on BPSK. Its products of signal and noise then have a
    // density of 0.75 N0/Es, and its slope is 8/3.
    let samples = shaped(&random_symbols(&psk(2), 200_000, 1), 4.0, 1.0, 0.0);
    for (seed, esn0, bandwidth) in
        [(2, 15.0, 0.005), (3, 20.0, 0.01), (4, 30.0, 0.005), (5, 30.0, 0.002), (6, 25.0, 0.005)]
    {
        let noise_power = Decibels(-esn0).ratio();
        let filtered = matched(&with_noise(&samples, 4.0 * noise_power, seed), 4.0, 1.0);
        let times = times(synchroniser(4.0, 1.0, bandwidth), &filtered);
        let variance = mean(times.iter().enumerate().map(|(k, time)| (time / 4.0 - k as f64).powi(2)));
        let excess = db(variance / (2.0 * bandwidth * 0.75 * noise_power / (8.0f64 / 3.0).powi(2)));
        println!("timing jitter at {esn0} dB, bandwidth {bandwidth}: {excess:+.2} dB");
        assert!(excess.abs() < 0.5);
    }
}

#[test]
fn the_synchroniser_follows_real_pulses_and_tells_the_clock() {
    let sent = random_symbols(&psk(2), 20_000, 1);
    for ppm in [-1500.0, 20_000.0] {
        let samples = real_parts(&matched(&shaped(&sent, 5.0 / (1.0 + ppm * 1e-6), 1.0, 0.4), 5.0, 1.0));
        let mut synchroniser = SymbolSynchroniser::new(RATE, BAUD, 1.0, Hertz(150.0)).unwrap();
        synchroniser.set_max_offset_ppm(30_000.0).unwrap();
        let mut symbols = Vec::new();
        synchroniser.push(&samples, &mut symbols);
        assert!((synchroniser.clock_offset_ppm() - ppm).abs() < 50.0, "{}", synchroniser.clock_offset_ppm());
        let pairs = paired(&Vec::from_iter(symbols.into_iter().map(Complex32::from)), &sent, 5000, 1);
        assert!(pairs.iter().all(|(y, a)| (y - a).norm() < 0.1));
    }
}

/// PSK with a carrier offset of 0.1% of the baud and a clock offset of 300 ppm.
struct Trial {
    order: usize,
    period: f64,
    rolloff: f64,
    sent: Vec<Complex32>,
    samples: Vec<Complex32>,
}

impl Trial {
    fn new(order: usize, period: f64, rolloff: f64, count: usize, delay: f64) -> Self {
        let sent = random_symbols(&psk(order), count, 1);
        let samples = on_carrier(&shaped(&sent, period / 1.0003, rolloff, delay), 0.001 / period, 0.2);
        Self { order, period, rolloff, sent, samples }
    }

    /// The symbols after the filter and both loops have settled, each with the one that was sent.
    fn receive(&self, esn0: f64) -> Vec<(Complex32, Complex32)> {
        let noisy = with_noise(&self.samples, self.period * Decibels(-esn0).ratio(), 2);
        let filtered = matched(&noisy, self.period, self.rolloff);
        let symbols = synchroniser(self.period, self.rolloff, 0.002).run(&filtered);
        paired(&costas(self.order, 0.005).run(&symbols), &self.sent, 8000, self.order)
    }

    fn error_rate(&self, pairs: &[(Complex32, Complex32)]) -> f64 {
        mean(
            pairs
                .iter()
                .map(|(y, a)| f64::from(f64::from((y * a.conj()).arg().abs()) > PI / self.order as f64)),
        )
    }

    /// The Es/N0 at which an ideal receiver has this rate of symbol errors.
    fn ideal_esn0(&self, error_rate: f64) -> f64 {
        let per_bound = match self.order {
            2 => error_rate,
            4 => 1.0 - (1.0 - error_rate).sqrt(),
            _ => error_rate / 2.0,
        };
        db((erfc_inv(2.0 * per_bound) / (PI / self.order as f64).sin()).powi(2))
    }
}

#[test]
fn the_error_rate_is_within_a_fraction_of_a_decibel_of_theory() {
    for (order, period, levels) in [(2, 5.0, [0.0, 6.0]), (4, 2.0, [7.0, 9.0]), (8, 4.59, [13.0, 15.0])] {
        let trial = Trial::new(order, period, 0.35, 300_000, 0.3);
        for esn0 in levels {
            let loss = esn0 - trial.ideal_esn0(trial.error_rate(&trial.receive(esn0)));
            println!("order {order} at {esn0} dB: a loss of {loss:.2} dB");
            assert!(loss.abs() < 0.2);
        }
    }
}

#[test]
fn a_stronger_signal_never_comes_out_worse() {
    for order in [2, 4, 8] {
        // A delay of half a symbol starts the timing loop on its unstable point.
        for (period, rolloff, delay) in
            [(2.0, 0.2, 0.25), (2.0, 1.0, 0.5), (4.59, 0.35, 0.5), (25.0, 0.5, 0.9)]
        {
            let trial = Trial::new(order, period, rolloff, 16_000, delay);
            let mut previous = 0.0;
            for esn0 in [22.0, 30.0, 40.0, 60.0, f64::INFINITY] {
                let pairs = trial.receive(esn0);
                let error = db(mean(pairs.iter().map(|(y, a)| (y - a).norm_sqr().into())));
                let case =
                    format!("order {order}, period {period}, roll-off {rolloff} at {esn0} dB: {error:.1} dB");
                assert!(trial.error_rate(&pairs) == 0.0 && error < previous + 0.1, "{case}");
                previous = error;
            }
            println!(
                "order {order}, period {period}, roll-off {rolloff}: an error floor of {previous:.1} dB"
            );
            assert!(previous < -30.0);
        }
    }
}
