//! Settings that are out of range are refused, with their names.

use std::fmt::Debug;
use std::time::Duration;

use fecflow::dsp::*;
use fecflow::modem::sync::{Adaptation, CostasLoop, Equaliser, SymbolSynchroniser};
use fecflow::{Complex32, Decibels, Hertz, Result};

use super::signals::{BAUD, RATE, psk};

#[track_caller]
fn refused(result: Result<impl Debug>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn numbers_that_are_not_finite_or_are_far_out_of_range_are_refused() {
    let (fine, time) = (Hertz(100.0), Duration::from_millis(1));
    for number in [f64::NAN, f64::INFINITY, -1e9] {
        let bad = Hertz(number);
        refused(Agc::<f32>::new(bad, time, Decibels(0.0)), "sample rate");
        refused(Agc::<f32>::new(RATE, time, Decibels(number)), "level");
        refused(DcBlocker::<f32>::new(RATE, bad), "cutoff");
        refused(NotchFilter::<f32>::new(RATE, bad, fine), "frequency");
        refused(NotchFilter::<f32>::new(RATE, fine, bad), "width");
        refused(ImpulseBlanker::<f32>::new(RATE, Decibels(number), time), "threshold");
        refused(Mixer::new(bad, fine), "sample rate");
        refused(Mixer::new(RATE, bad), "frequency");
        refused(FmDiscriminator::new(RATE, bad), "deviation");
        refused(LowPassFilter::<f32>::new(RATE, bad, fine), "cutoff");
        refused(LowPassFilter::<f32>::new(RATE, fine, bad), "transition");
        refused(Resampler::<f32>::new(RATE, bad), "output's sample rate");
        refused(MatchedFilter::<f32>::new(RATE, bad, 0.35), "symbol rate");
        refused(MatchedFilter::<f32>::new(RATE, BAUD, number), "roll-off");
        refused(SymbolSynchroniser::<f32>::new(RATE, BAUD, 0.35, bad), "bandwidth");
        refused(CostasLoop::new(2, bad, fine, fine), "symbol rate");
        refused(CostasLoop::new(2, BAUD, fine, bad), "offset");
        refused(Equaliser::new(&psk(2), 5, 1, Adaptation::ConstantModulus, number), "step");
    }
}

#[test]
fn settings_that_do_not_fit_each_other_are_refused() {
    let fine = Hertz(100.0);
    refused(Agc::<f32>::new(RATE, Duration::ZERO, Decibels(0.0)), "time constant");
    refused(ImpulseBlanker::<f32>::new(RATE, Decibels(10.0), Duration::ZERO), "shorter than a sample");
    refused(FmDiscriminator::new(RATE, Hertz(30e3)), "half the sample rate");
    refused(LowPassFilter::<f32>::decimating(RATE, fine, fine, 0), "decimation");
    refused(LowPassFilter::<f32>::decimating(RATE, Hertz(5000.0), fine, 5), "4800 Hz");
    refused(LowPassFilter::<f32>::new(RATE, fine, Hertz(0.01)), "transition");
    refused(Resampler::<f32>::new(RATE, Hertz(1.0)), "two steps");
    refused(SymbolSynchroniser::<f32>::new(RATE, RATE, 0.35, fine), "1.00 samples a symbol");
    refused(CostasLoop::new(3, BAUD, fine, fine), "2, 4 or 8");
    refused(CostasLoop::new(8, BAUD, fine, Hertz(601.0)), "600 Hz");
    refused(CostasLoop::new(2, BAUD, Hertz(1000.0), fine), "bandwidth");

    let equaliser = |points: &[Complex32], taps, period| {
        Equaliser::new(points, taps, period, Adaptation::DecisionDirected, 0.1)
    };
    refused(equaliser(&psk(2), 0, 1), "taps");
    refused(equaliser(&psk(2), 5, 0), "samples a symbol");
    for points in [&[][..], &[Complex32::ZERO; 2], &[Complex32::ONE, Complex32::from(f32::NAN)]] {
        refused(equaliser(points, 5, 1), "points");
    }
}
