//! What every part promises, whatever it does: no dependence on chunks, recovery from bad values, and a block that
//! gives the same output and passes tags.

use std::time::Duration;

use fecflow::blocks::{self, Chain, ChannelSink, ChannelSource, Process, Stage};
use fecflow::crossbeam_channel::unbounded;
use fecflow::dsp::{self, RateChange, Sample, Streaming};
use fecflow::futuresdr::runtime::Runtime;
use fecflow::modem::sync::{self, Adaptation};
use fecflow::{Complex32, Decibels, Hertz};

use super::blocks::tag_places;
use super::signals::*;

/// BPSK at five samples a symbol and an Es/N0 of 27 dB.
fn signal<T: Sample>(symbols: usize) -> Vec<T> {
    let samples = with_noise(&shaped(&random_symbols(&psk(2), symbols, 1), 5.0, 0.35, 0.0), 0.01, 2);
    samples.into_iter().map(T::from_complex).collect()
}

fn check_chunks<P: Streaming<In: Sample, Out: Sample + PartialEq>>(part: impl Fn() -> P) {
    let input = signal(15_000);
    let whole = part().run(&input);
    let RateChange { inputs, outputs } = part().rate_change();
    assert!((whole.len() as f64 - input.len() as f64 * outputs / inputs).abs() <= 1.0);
    for lengths in [&[1][..], &[0, 7, 1000, 2, 33], &[65_537]] {
        let (mut part, mut output, mut rest) = (part(), Vec::new(), &input[..]);
        for &length in lengths.iter().cycle() {
            let Some(chunk) = rest.split_off(..length) else { break };
            part.push(chunk, &mut output);
        }
        part.push(rest, &mut output);
        part.flush(&mut output);
        assert!(output == whole, "in chunks of {lengths:?}");
    }
    assert!(part().run(&[]).is_empty());
    assert_eq!(part().run(&input[..1]).len(), (outputs / inputs).ceil() as usize);
}

/// Spoils the early part of a signal. At its end, the output must have the magnitudes that it has without that harm.
fn check_recovery<P: Streaming<In: Sample, Out: Sample>>(part: impl Fn() -> P) {
    let clean = signal(40_000);
    let mut spoilt = clean.clone();
    let values = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, 9e14, 1e-44, 0.0, -9e14];
    for (index, value) in values.into_iter().enumerate() {
        spoilt[2000 * index..][..500].fill(Sample::from_complex(Complex32::new(value, -value)));
        spoilt[2000 * index + 1500] = Sample::from_complex(Complex32::new(value, 1.0));
    }
    let magnitudes = |input: &[P::In]| {
        let output = part().run(input);
        Vec::from_iter(output.into_iter().map(|y| Complex32::from(Into::<Complex32>::into(y).norm())))
    };
    let (expected, mut output) = (magnitudes(&clean), magnitudes(&spoilt));
    assert!(output.iter().all(|y| y.is_finite()));
    // A timing loop may have slipped, so the ends are compared.
    let expected = &expected[expected.len() - 1000..];
    let output = output.split_off(output.len() - 1000);
    let error = db(error_power(&output, expected) / power(expected));
    assert!(error < -30.0, "{error} dB");
}

fn check_block<P, B>(name: &str, part: impl Fn() -> P, block: impl Fn() -> Stage<B>)
where
    P: Streaming<In: Sample, Out: Sample + PartialEq>,
    B: Process<In = P::In, Out = P::Out>,
{
    assert_eq!(B::interface().name, name);
    let input = signal(15_000);
    let (sender, items) = unbounded::<Vec<P::Out>>();
    blocks::init().unwrap();
    let chain = Chain::new(ChannelSource::once(input.clone())).then(block()).then(ChannelSink::new(sender));
    Runtime::new().run(chain.into_parts().unwrap().0).unwrap();
    assert!(items.try_iter().flatten().eq(part().run(&input)));

    let RateChange { inputs, outputs } = part().rate_change();
    let marked = [0, 5, 40_000, 74_995];
    let expected = marked.map(|place| (place as f64 * outputs / inputs) as usize);
    assert_eq!(tag_places(input, &marked, block()), expected);
}

/// A test of all that for each part, which is made with the same arguments as its block.
macro_rules! check_parts {
    ($($test:ident: $module:ident::$name:ident $(<$sample:ty>)?, $constructor:ident $arguments:tt;)*) => {$(
        #[test]
        fn $test() {
            let part = || $module::$name$(::<$sample>)?::$constructor $arguments.unwrap();
            check_chunks(part);
            check_recovery(part);
            check_block(stringify!($name), part, || blocks::$name$(::<$sample>)?::$constructor $arguments.unwrap());
        }
    )*};
}

const MILLISECOND: Duration = Duration::from_millis(1);

check_parts! {
    agc: dsp::Agc<Complex32>, new(RATE, 10 * MILLISECOND, Decibels(0.0));
    real_agc: dsp::Agc<f32>, new(RATE, 10 * MILLISECOND, Decibels(0.0));
    dc_blocker: dsp::DcBlocker<Complex32>, new(RATE, Hertz(20.0));
    notch: dsp::NotchFilter<Complex32>, new(RATE, Hertz(1000.0), Hertz(50.0));
    real_notch: dsp::NotchFilter<f32>, new(RATE, Hertz(1000.0), Hertz(50.0));
    blanker: dsp::ImpulseBlanker<Complex32>, new(RATE, Decibels(4.0), MILLISECOND);
    mixer: dsp::Mixer, new(RATE, Hertz(-1234.5));
    discriminator: dsp::FmDiscriminator, new(RATE, Hertz(5000.0));
    low_pass: dsp::LowPassFilter<Complex32>, new(RATE, Hertz(5000.0), Hertz(3000.0));
    real_decimator: dsp::LowPassFilter<f32>, decimating(RATE, Hertz(3000.0), Hertz(6000.0), 7);
    resampler_down: dsp::Resampler<Complex32>, new(RATE, Hertz(11025.0));
    real_resampler_up: dsp::Resampler<f32>, new(RATE, Hertz(100_001.0));
    matched_filter: dsp::MatchedFilter<Complex32>, new(RATE, BAUD, 0.35);
    synchroniser: sync::SymbolSynchroniser<Complex32>, new(RATE, BAUD, 0.35, Hertz(50.0));
    real_synchroniser: sync::SymbolSynchroniser<f32>, new(RATE, BAUD, 0.35, Hertz(50.0));
    costas_loop: sync::CostasLoop, new(2, RATE, Hertz(200.0), Hertz(200.0));
    cma_equaliser: sync::Equaliser, new(&psk(2), 21, 5, Adaptation::ConstantModulus, 0.05);
    lms_equaliser: sync::Equaliser, new(&psk(2), 20, 5, Adaptation::DecisionDirected, 0.05);
}

#[test]
fn real_part() {
    assert_eq!(dsp::RealPart.run(&[Complex32::new(2.0, 3.0)]), [2.0]);
    check_chunks(|| dsp::RealPart);
    check_recovery(|| dsp::RealPart);
    check_block("RealPart", || dsp::RealPart, blocks::RealPart::new);
}
