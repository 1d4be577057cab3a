//! The BPSK receiver against theory: its error rate must be that of ideal coherent detection.

use fecflow::modem::{Channel, Demodulator, Impairments, Reception, Shaper, Waveform, symbol};
use fecflow::random::{RandomBits, Seed};
use fecflow::{Complex32, Decibels, Hertz, Sampling, Signal};

#[derive(Clone, Copy, Debug)]
struct Case {
    signal: Signal,
    rate: f64,
    baud: f64,
    esn0: f64,
    offset: f64,
    drift: f64,
    ppm: f64,
    dc: f32,
    lead_in: usize,
    symbols: usize,
    seed: u64,
}

const USUAL: Case = Case {
    signal: Signal::Complex,
    rate: 48000.0,
    baud: 9600.0,
    esn0: 0.0,
    offset: 700.0,
    drift: 0.0,
    ppm: 100.0,
    dc: 0.0,
    lead_in: 0,
    symbols: 200_000,
    seed: 1,
};

impl Case {
    fn waveform(&self) -> Waveform {
        Waveform::new(Sampling { rate: Hertz(self.rate), signal: self.signal }, Hertz(self.baud))
    }

    fn transmit(&self) -> (Vec<f32>, Vec<Complex32>) {
        let sent: Vec<f32> =
            RandomBits::new(Seed(self.seed)).take(self.symbols).into_iter().map(symbol).collect();
        let (mut shaper, mut clean) = (Shaper::new(&self.waveform()).unwrap(), Vec::new());
        shaper.push(&sent, &mut clean);
        shaper.flush(&mut clean);
        let band = if self.signal == Signal::Real { self.rate / 2.0 } else { self.rate };
        let mut impairments = Impairments::default();
        impairments.noise_power =
            f64::from(Shaper::LEVEL).powi(2) * band / self.baud / Decibels(self.esn0).ratio();
        (impairments.frequency_offset, impairments.drift) = (Hertz(self.offset), Hertz(self.drift));
        (impairments.clock_offset_ppm, impairments.dc) = (self.ppm, self.dc);
        (impairments.phase_degrees, impairments.seed) = (37.0 * self.seed as f64, Seed(self.seed).branch(1));
        let (mut channel, mut samples) =
            (Channel::new(self.waveform().sampling, &impairments).unwrap(), Vec::new());
        channel.idle(self.lead_in, &mut samples);
        channel.push(&clean, &mut samples);
        channel.flush(&mut samples);
        (sent, samples)
    }

    /// The symbols that are received wrongly. A slip or a half-turn makes about half of the rest wrong.
    fn errors(&self) -> f64 {
        let (sent, samples) = self.transmit();
        count_errors(&sent, &receive(&self.waveform(), &samples, 10_000).0)
    }

    /// Checks that the errors are within four deviations of those at a loss of `loss` dB.
    fn check(&self, loss: f64) {
        let errors = self.errors();
        let allowed = bit_error_rate(self.esn0 - loss) * self.symbols as f64;
        assert!(errors < allowed + 4.0 * allowed.sqrt(), "{errors} errors, not {allowed:.0}, in {self:?}");
    }
}

fn receive(waveform: &Waveform, samples: &[Complex32], chunk: usize) -> (Vec<f32>, Vec<Reception>) {
    let (mut demodulator, mut llrs, mut receptions) =
        (Demodulator::new(waveform).unwrap(), Vec::new(), Vec::new());
    let mut keep = |reception: &Reception, values: &[f32]| {
        receptions.push(*reception);
        llrs.extend(values);
    };
    samples.chunks(chunk).for_each(|chunk| demodulator.push(chunk, &mut keep));
    demodulator.flush(&mut keep);
    (llrs, receptions)
}

/// The LLRs of the sent symbols, which come last, each times its symbol.
fn aligned(sent: &[f32], llrs: &[f32]) -> Vec<f32> {
    let products = |start: usize| sent.iter().zip(&llrs[start..]).map(|(symbol, llr)| symbol * llr);
    let score = |start: usize| products(start).take(2000).map(f32::signum).sum::<f32>();
    let latest = llrs.len() - sent.len();
    let start = (latest.saturating_sub(200)..=latest).max_by_key(|&start| score(start).abs() as u32).unwrap();
    let polarity = score(start).signum();
    products(start).map(|product| product * polarity).collect()
}

fn count_errors(sent: &[f32], llrs: &[f32]) -> f64 {
    aligned(sent, llrs).iter().filter(|&&llr| llr <= 0.0).count() as f64
}

/// Q(√(2 Es/N0)), by integration.
fn bit_error_rate(esn0: f64) -> f64 {
    let start = (2.0 * Decibels(esn0).ratio()).sqrt();
    let density = |x: f64| (-x * x / 2.0).exp() / std::f64::consts::TAU.sqrt();
    (0..8000).map(|i| density(start + (f64::from(i) + 0.5) * 1e-3) * 1e-3).sum()
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn loses_under_a_tenth_of_a_decibel() {
    for esn0 in [-2.0, 0.0, 3.0, 6.0] {
        Case { esn0, symbols: 2_000_000, ..USUAL }.check(0.1);
    }
}

#[test]
fn takes_any_rate_carrier_clock_and_drift() {
    for case in [
        Case { rate: 19200.0, ..USUAL },
        Case { rate: 44100.0, offset: -14000.0, ..USUAL },
        Case { rate: 1e6, offset: 300e3, symbols: 20_000, ..USUAL },
        Case { signal: Signal::Real, offset: -3000.0, ..USUAL },
        Case { signal: Signal::Real, baud: 1200.0, offset: -10500.0, symbols: 30_000, ..USUAL },
        Case { ppm: 20_000.0, ..USUAL },
        Case { ppm: -20_000.0, ..USUAL },
        Case { drift: 200.0, ..USUAL },
        Case { drift: -200.0, dc: 3.0, ..USUAL },
        Case { baud: 1200.0, drift: 200.0, symbols: 30_000, ..USUAL },
    ] {
        case.check(0.25);
    }
}

#[test]
fn a_short_burst_is_whole_wherever_it_falls() {
    // One burst has too few errors to tell 0.3 dB from 2 dB, so the limit is on their sum.
    let mut errors = 0.0;
    for seed in 0..240 {
        let (offset, lead_in) = (seed as f64 * 125.0 - 15000.0, 20_000 + 93 * seed as usize);
        errors += Case { esn0: 3.0, symbols: 600, offset, lead_in, seed, ..USUAL }.errors();
    }
    let allowed = bit_error_rate(3.0 - 0.3) * 240.0 * 600.0;
    assert!(errors < allowed, "{errors} errors, not {allowed:.0}");
}

#[test]
fn minutes_of_noise_and_dc_do_not_slow_acquisition() {
    let case = Case { lead_in: 180 * 48000, dc: 0.5, symbols: 3000, ..USUAL };
    case.check(0.3);
    let receptions = receive(&case.waveform(), &case.transmit().1, 10_000).1;
    assert!(receptions.iter().all(|reception| !reception.locked || reception.time.as_secs_f64() > 179.7));
}

#[test]
fn recovers_from_zeros_nan_infinity_and_huge_samples() {
    let case = Case { esn0: 12.0, symbols: 5000, ..USUAL };
    let (sent, signal) = case.transmit();
    for bad in [0.0, f32::NAN, f32::INFINITY, f32::MAX, 1e-42] {
        for gain in [1e-20, 1.0, 1e20] {
            let mut samples: Vec<_> =
                (0..30_000).map(|i| Complex32::new(bad, bad * (i % 3) as f32)).collect();
            samples.extend([Complex32::ZERO; 10_240].iter().chain(&signal).map(|sample| sample * gain));
            let llrs = receive(&case.waveform(), &samples, 10_000).0;
            assert!(llrs.iter().all(|llr| llr.is_finite()));
            assert_eq!(count_errors(&sent, &llrs), 0.0, "{bad} then a gain of {gain}");
        }
    }
}

#[test]
fn single_bad_samples_within_a_signal_cost_nothing() {
    let case = Case { esn0: 15.0, symbols: 10_000, ..USUAL };
    let (sent, mut samples) = case.transmit();
    for (place, bad) in [(9000, f32::NAN), (9500, 1e30), (9900, 1e6), (30_000, f32::NEG_INFINITY)] {
        samples[place].re = bad;
    }
    assert_eq!(count_errors(&sent, &receive(&case.waveform(), &samples, 10_000).0), 0.0);
}

#[test]
fn a_stronger_tone_or_signal_elsewhere_does_not_capture_it() {
    let case = Case { offset: 12_000.0, esn0: 3.0, symbols: 20_000, ..USUAL };
    let (sent, samples) = case.transmit();
    let allowed = 1.3 * bit_error_rate(3.0) * 20_000.0;
    let tone = |n: usize| Complex32::cis((n % 4800) as f32 * -std::f32::consts::TAU * 803.0 / 4800.0);
    let with_tone: Vec<_> = samples.iter().enumerate().map(|(n, sample)| sample + tone(n)).collect();
    assert!(count_errors(&sent, &receive(&case.waveform(), &with_tone, 10_000).0) < allowed);

    let other = Case { offset: -10_000.0, esn0: 60.0, seed: 2, ..case }.transmit().1;
    let both: Vec<_> = samples.iter().zip(other).map(|(wanted, other)| wanted + other * 3.0).collect();
    let mut waveform = case.waveform();
    waveform.carrier = Some(Hertz(11_000.0));
    assert!(count_errors(&sent, &receive(&waveform, &both, 10_000).0) < allowed);
}

#[test]
fn a_carrier_that_is_given_wrongly_by_any_amount_costs_nothing() {
    let case = Case { rate: 80_000.0, offset: 0.0, esn0: 15.0, symbols: 8000, ..USUAL };
    let ((sent, samples), mut waveform) = (case.transmit(), case.waveform());
    for tenths in -22..=22 {
        waveform.carrier = Some(Hertz(960.0 * f64::from(tenths)));
        assert_eq!(count_errors(&sent, &receive(&waveform, &samples, 10_000).0), 0.0, "{tenths}");
    }
}

#[test]
fn measurements_and_llrs_are_calibrated() {
    let case = Case { esn0: 2.0, ppm: 5000.0, ..USUAL };
    let (sent, samples) = case.transmit();
    let (llrs, receptions) = receive(&case.waveform(), &samples, 10_000);
    for reception in &receptions[2..receptions.len() - 2] {
        assert!(reception.locked && (reception.esn0.0 - 2.0).abs() < 1.2, "{reception:?}");
        assert!(
            (reception.carrier.0 - 700.0).abs() < 1.0 && (reception.baud.0 - 9648.0).abs() < 2.0,
            "{reception:?}"
        );
        assert!((reception.time.as_secs_f64() * 9648.0 - reception.first_symbol as f64).abs() < 2.0);
    }
    let mean = aligned(&sent, &llrs).iter().sum::<f32>() / sent.len() as f32;
    assert!((f64::from(mean) / (4.0 * Decibels(2.0).ratio()) - 1.0).abs() < 0.03, "{mean}");
}

#[test]
fn output_does_not_depend_on_chunks_and_trails_by_the_stated_amount() {
    let case = Case { symbols: 10_000, ..USUAL };
    let samples = case.transmit().1;
    assert_eq!(receive(&case.waveform(), &samples, 1), receive(&case.waveform(), &samples, 1 << 20));
    for rate in [19200.0, 19201.0, 24001.0, 44100.0, 48000.0] {
        let (mut demodulator, mut symbols) =
            (Demodulator::new(&Case { rate, ..case }.waveform()).unwrap(), 0);
        for (index, sample) in samples.iter().enumerate() {
            demodulator.push(&[*sample], |reception, llrs| {
                symbols = (reception.time.as_secs_f64() * 9600.0) as usize + llrs.len()
            });
            assert!(index as f64 * 9600.0 / rate < (symbols + Demodulator::LOOK_AHEAD) as f64);
        }
    }
}
