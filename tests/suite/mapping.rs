//! Complex symbols: error rates against theory, and the blocks under FutureSDR's own runtime.

use std::f64::consts::{PI, SQRT_2};

use fecflow::blocks::{self, *};
use fecflow::crossbeam_channel::{Sender, unbounded};
use fecflow::futuresdr::prelude::Runtime;
use fecflow::futuresdr::runtime::__private::KernelInterface;
use fecflow::futuresdr::runtime::dev::CpuSample;
use fecflow::modem::{LlrRule, Mapping, Symbol};
use fecflow::random::Seed;
use fecflow::{Complex32, Decibels, Result, Sigma};
use statrs::function::erf::erfc;

use crate::support::random_bits;

const NAMES: [&str; 4] = ["bpsk", "qpsk", "8psk", "16qam"];

/// A tag that holds the number of the item that it was put on.
#[derive(Clone)]
struct Origin(usize);

/// Hands on at most `piece` items at a time, and tags every 100th with its [`Origin`].
struct Cutter<T> {
    piece: usize,
    count: usize,
    item: std::marker::PhantomData<T>,
}

impl<T: CpuSample> Process for Cutter<T> {
    type In = T;
    type Out = T;

    fn process(&mut self, input: Items<'_, T>, output: &mut Outbox<T>) -> Result<usize> {
        for value in input.values.iter().take(self.piece) {
            if self.count.is_multiple_of(100) {
                output.tag(Origin(self.count));
            }
            output.values.push(value.clone());
            self.count += 1;
        }
        Ok(input.values.len().min(self.piece))
    }
}

/// Reports each [`Origin`] with the number of the item that it has reached.
struct TagReader<T> {
    places: Sender<(usize, usize)>,
    count: usize,
    item: std::marker::PhantomData<T>,
}

impl<T: CpuSample> Process for TagReader<T> {
    type In = T;
    type Out = T;

    fn process(&mut self, input: Items<'_, T>, output: &mut Outbox<T>) -> Result<usize> {
        for (index, origin) in input.tags::<Origin>(input.values.len()) {
            self.places.send((origin.0, self.count + index)).unwrap();
        }
        output.values.extend_from_slice(input.values);
        self.count += input.values.len();
        Ok(input.values.len())
    }
}

/// Runs one block under FutureSDR's own runtime, on input that comes in pieces. Checks that the tag of each 100th input
/// arrives at `place` of that input's number, and returns the output.
fn through<P: Process>(
    block: Stage<P>,
    input: &[P::In],
    piece: usize,
    place: impl Fn(usize) -> usize,
) -> Vec<P::Out> {
    blocks::init().unwrap();
    let (places, found) = unbounded();
    let (sender, output) = unbounded::<Vec<P::Out>>();
    let chain = Chain::new(ChannelSource::once(input.to_vec()))
        .then(Stage::from(Cutter::<P::In> { piece, count: 0, item: Default::default() }))
        .then(block)
        .then(Stage::from(TagReader::<P::Out> { places, count: 0, item: Default::default() }))
        .then(ChannelSink::new(sender));
    Runtime::new().run(chain.into_parts().unwrap().0).unwrap();
    let expected = (0..input.len()).step_by(100).map(|origin| (origin, place(origin)));
    assert_eq!(Vec::from_iter(found.try_iter()), Vec::from_iter(expected));
    output.try_iter().flatten().collect()
}

fn noisy_points(mapping: &Mapping, bits: &[u8], sigma: Sigma) -> Chain {
    let points = Chain::new(ChannelSource::once(bits.to_vec())).then(Mapper::new(mapping));
    points.then(ComplexAwgnChannel::new(sigma, Seed(2)).unwrap())
}

#[test]
fn the_mapper_keeps_tags_and_fills_the_last_symbol_however_its_input_is_cut() {
    // The last bit has a tag, and is alone in its symbol.
    let bits = random_bits(1201, 1);
    for mapping in NAMES.map(|name| name.parse::<Mapping>().unwrap()) {
        let width = mapping.bits_per_symbol();
        let mut filled = bits.clone();
        filled.resize(bits.len().next_multiple_of(width), 0);
        let mut expected = Vec::new();
        mapping.map(&filled, &mut expected).unwrap();
        for piece in [1, 7, 5000] {
            assert_eq!(through(Mapper::new(&mapping), &bits, piece, |bit| bit / width), expected);
        }
    }
}

#[test]
fn the_demappers_keep_tags_however_their_input_is_cut() {
    let sigma = Sigma(0.5);
    for mapping in NAMES.map(|name| name.parse::<Mapping>().unwrap()) {
        let points: Vec<Complex32> = noisy_points(&mapping, &random_bits(1200, 1), sigma).collect().unwrap();
        let symbols = Vec::from_iter(points.iter().map(|&point| Symbol { point, noise: 0.5 }));
        let place = |symbol| symbol * mapping.bits_per_symbol();
        for (rule, piece) in [(LlrRule::Exact, 1), (LlrRule::Exact, 5000), (LlrRule::MaxLog, 7)] {
            let mut expected = Vec::new();
            mapping.demap(&symbols, rule, &mut expected);
            assert_eq!(through(Demapper::new(&mapping).with_rule(rule), &symbols, piece, place), expected);
            let demapper = PointDemapper::new(&mapping, sigma).unwrap().with_rule(rule);
            assert_eq!(through(demapper, &points, piece, place), expected);
        }
    }
}

#[test]
fn the_channel_keeps_tags_and_adds_the_same_noise_however_its_input_is_cut() {
    let noise = |piece| {
        let channel = ComplexAwgnChannel::new(Sigma(1.0), Seed(1)).unwrap();
        through(channel, &[Complex32::ZERO; 2500], piece, |sample| sample)
    };
    let whole = noise(5000);
    assert!(noise(1) == whole && noise(77) == whole);
    // Four standard deviations of these means are 0.113 for a square and 0.08 for the product.
    let mean = |term: fn(&Complex32) -> f32| whole.iter().map(term).sum::<f32>() / 2500.0;
    assert!((mean(|z| z.re * z.re) - 1.0).abs() < 0.113 && (mean(|z| z.im * z.im) - 1.0).abs() < 0.113);
    assert!(mean(|z| z.re * z.im).abs() < 0.08);
}

#[test]
fn the_blocks_have_their_own_names_and_refuse_nonsense() {
    let names = [
        Mapper::type_name(),
        Demapper::type_name(),
        PointDemapper::type_name(),
        ComplexAwgnChannel::type_name(),
    ];
    assert_eq!(names, ["Mapper", "Demapper", "PointDemapper", "ComplexAwgnChannel"]);
    for sigma in [-1.0, f32::NAN, f32::INFINITY].map(Sigma) {
        assert!(ComplexAwgnChannel::new(sigma, Seed(1)).is_err());
        assert!(PointDemapper::new(&Mapping::qpsk(), sigma).is_err());
    }
    assert!(noisy_points(&Mapping::qpsk(), &[0, 1, 2], Sigma(1.0)).collect::<Complex32>().is_err());
}

/// The exact bit error rate of a Gray-coded constellation, when the nearest point is chosen.
fn textbook_ber(name: &str, ebn0: f64) -> f64 {
    let q = |x: f64| erfc(x / SQRT_2) / 2.0;
    match name {
        "bpsk" | "qpsk" => q((2.0 * ebn0).sqrt()),
        "8psk" => {
            // The distances to the nearer and the farther borders between points, in deviations of the noise.
            let [near, far] = [PI / 8.0, 3.0 * PI / 8.0].map(|angle| q((6.0 * ebn0).sqrt() * angle.sin()));
            2.0 / 3.0 * (near + far * (1.0 - near))
        }
        _ => {
            let x = (0.8 * ebn0).sqrt();
            (3.0 * q(x) + 2.0 * q(3.0 * x) - q(5.0 * x)) / 4.0
        }
    }
}

#[test]
fn uncoded_bit_error_rates_are_those_of_the_textbook() {
    let bits = random_bits(1_200_000, 1);
    for name in NAMES {
        let mapping: Mapping = name.parse().unwrap();
        for ebn0 in [0.0, 4.0, 8.0].map(Decibels) {
            let sigma = Sigma::from_ebn0(ebn0, mapping.bits_per_symbol() as f64);
            let demapper = PointDemapper::new(&mapping, sigma).unwrap().with_rule(LlrRule::MaxLog);
            let llrs: Vec<f32> = noisy_points(&mapping, &bits, sigma).then(demapper).collect().unwrap();
            let errors = llrs.iter().zip(&bits).filter(|&(&llr, &bit)| u8::from(llr < 0.0) != bit).count();

            let ber = textbook_ber(name, ebn0.ratio());
            let expected = ber * bits.len() as f64;
            let deviations = (errors as f64 - expected) / (expected * (1.0 - ber)).sqrt();
            println!("{name} at {ebn0}: {errors} errors, {deviations:+.1} deviations from {expected:.0}");
            assert!(deviations.abs() < 4.0, "{name} at {ebn0}");
        }
    }
}
