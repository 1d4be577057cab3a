//! Gaps, inserted zeros and half-turns near the edges of frames, on every built-in link that has no pilots.
//!
//! No fault may give a wrong frame, and the frames that a fault does not touch must nearly all arrive. One wrong
//! frame is excused: a slip of whole bytes in a burst's last frame leaves no trace if the byte after the frame happens to fit.
//!
//! A third of the bursts have next to no noise, and a third have a comfortable Es/N0. The rest are noisier. They need only
//! give no wrong frame: with no next sync word, an error in a frame's first or last bytes can look like a slip.

use std::ops::Range;

use fecflow::framing::Framer;
use fecflow::link::{BUILT_IN, Link, Receiver};
use fecflow::modem::{Demodulate, Demodulated, Reception, Shaper, Symbol, symbol};
use fecflow::random::{Noise, Seed};
use fecflow::{Complex32, Decibels, Sampling, Signal};

use super::bench::*;

/// Each link, with the symbols from the start of a frame to its body, the symbols of a byte, and a comfortable and a
/// noisy Es/N0.
const LINKS: [(&str, usize, usize, [f64; 2]); 16] = [
    ("conv-product", 64, 8, [5.0, 2.0]),
    ("tpc", 64, 8, [7.0, 4.0]),
    ("ldpc", 64, 8, [7.0, 4.0]),
    ("golay", 64, 8, [8.0, 5.0]),
    ("uniform", 64, 8, [7.0, 4.0]),
    ("ccsds", 64, 16, [9.0, 3.0]),
    ("by70-1", 64, 16, [4.0, 2.0]),
    ("trisat", 64, 16, [14.0, 8.0]),
    ("astrocast", 32, 8, [15.0, 11.0]),
    ("ao40", 0, 8, [6.0, 3.0]),
    ("ax100", 56, 8, [15.0, 10.0]),
    ("ax25-bpsk", 8, 8, [14.0, 11.0]),
    ("ax25", 8, 8, [23.0, 19.0]),
    ("g3ruh", 8, 8, [17.0, 13.0]),
    ("conv-product-packet", 144, 8, [5.0, 2.0]),
    ("tpc-packet", 144, 8, [7.0, 4.0]),
];
/// A scrambler or a convolutional code carries a fault this many symbols forward.
const MEMORY_SYMBOLS: usize = 20;
/// A pulse carries a fault this many symbols back.
const PULSE_SYMBOLS: usize = 2;
/// The filler at both ends of a burst, in bits.
const FILLER_BITS: usize = 64;
/// The noise after a burst, in symbols.
const PAUSE_SYMBOLS: usize = 300;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    /// So many symbols are lost.
    Gap(usize),
    /// So many symbols' time of zeros is inserted, as after an audio underrun.
    Zeros(usize),
    /// The carrier turns by half, and turns back after so many symbols.
    Turn(usize),
    /// The carrier turns by half, and stays so.
    LastingTurn,
}

#[derive(Clone, Copy, Debug)]
enum Place {
    AfterStart(usize),
    BeforeEnd(usize),
}

#[derive(Clone, Copy, Debug)]
struct Trial {
    fault: Fault,
    place: Place,
    is_in_last_frame: bool,
}

/// Where the faults are put in.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Path {
    /// Into samples, before the whole receiver.
    Samples(Signal),
    /// Into symbols, before the deframer. That is fast enough for every trial.
    Symbols,
}

impl Path {
    /// The trials that may lose one neighbour. A sync word that turns in its first symbols looks like a turn at the start
    /// of the frame before, which is then refused. Pulses blur more of those symbols.
    fn trials_per_lost_neighbour(self) -> usize {
        match self {
            Self::Samples(_) => 250,
            Self::Symbols => 10_000,
        }
    }
}

/// Takes each sample for a symbol with this noise.
struct Slicer {
    noise: f32,
    reception: Reception,
}

impl Demodulate for Slicer {
    fn demodulate(&mut self, samples: &[Complex32], emit: &mut dyn FnMut(Demodulated<'_>)) {
        let symbols: Vec<Symbol> = samples.iter().map(|&point| Symbol { point, noise: self.noise }).collect();
        emit(Demodulated::new(self.reception, &symbols, &vec![0.0; symbols.len()]));
        self.reception.first_symbol += symbols.len() as u64;
    }

    fn finish(&mut self, _: &mut dyn FnMut(Demodulated<'_>)) {}
}

struct Sweep {
    link: Link,
    head_symbols: usize,
    byte_symbols: usize,
    esn0: f64,
    noisy_esn0: f64,
    path: Path,
}

impl Sweep {
    fn is_fsk(&self) -> bool {
        self.link.waveform(sampling(Signal::Real, 48000.0)).is_baseband()
    }

    fn samples_per_symbol(&self) -> usize {
        least_per_symbol(&self.link) as usize + 1
    }

    fn sampling(&self, signal: Signal) -> Sampling {
        sampling(signal, self.samples_per_symbol() as f64 * self.link.baud().0)
    }

    fn trials(&self) -> Vec<Trial> {
        let whole_bytes = (1..=16).map(|bytes| bytes * self.byte_symbols).filter(|&symbols| symbols > 32);
        let lengths = (1..=32).chain(whole_bytes);
        let mut faults: Vec<Fault> = lengths
            .flat_map(|symbols| [Fault::Gap(symbols), Fault::Zeros(symbols), Fault::Turn(symbols)])
            .collect();
        // After a discriminator there is no carrier that could stay turned.
        if !self.is_fsk() || self.path == Path::Samples(Signal::Complex) {
            faults.push(Fault::LastingTurn);
        }
        let near_start = (0..=self.head_symbols + 3 * self.byte_symbols).map(Place::AfterStart);
        let places = near_start.chain((1..=2 * self.byte_symbols).map(Place::BeforeEnd));
        let pairs = places.flat_map(|place| faults.iter().map(move |&fault| (place, fault)));
        pairs
            .flat_map(|(place, fault)| {
                [false, true].map(|is_in_last_frame| Trial { fault, place, is_in_last_frame })
            })
            .collect()
    }

    /// Each kind of fault comes every sixth trial, and must meet each level.
    fn esn0_of(&self, seed: u64) -> f64 {
        [40.0, self.esn0, self.noisy_esn0][(seed + seed / 6) as usize % 3]
    }

    fn receiver(&self, esn0: f64) -> Receiver {
        match self.path {
            Path::Samples(signal) => Receiver::new(&self.link, self.sampling(signal)).unwrap(),
            Path::Symbols => {
                let mut reception = Reception::default();
                reception.baud = self.link.baud();
                reception.locked = true;
                let slicer = Slicer { noise: Decibels(-esn0).ratio() as f32, reception };
                Receiver::with_demodulator(&self.link, slicer, self.link.baud())
            }
        }
    }

    /// The received samples of these channel bits and of a pause, the samples of a symbol, and the delay in symbols.
    fn transmit(&self, bits: &[u8], esn0: f64, seed: u64) -> (Vec<Complex32>, usize, usize) {
        match self.path {
            Path::Samples(signal) => {
                let sampling = self.sampling(signal);
                let mut clean = modulate(&self.link, sampling, bits);
                clean.resize(clean.len() + self.samples_per_symbol() * PAUSE_SYMBOLS, Complex32::ZERO);
                let mut samples = Vec::new();
                impair(sampling, &noise(&self.link, sampling, esn0, seed), 0, &clean, &mut samples);
                (samples, self.samples_per_symbol(), Shaper::DELAY)
            }
            Path::Symbols => {
                let mut symbols: Vec<f32> =
                    bits.iter().copied().map(symbol).chain([0.0; PAUSE_SYMBOLS]).collect();
                Noise::new(Seed(seed)).add_to(&mut symbols, (Decibels(-esn0).ratio() / 2.0).sqrt() as f32);
                (symbols.into_iter().map(Complex32::from).collect(), 1, 0)
            }
        }
    }

    /// A burst with the fault at its second frame. It returns the samples, and each payload with whether it must arrive.
    fn burst(&self, trial: Trial, seed: u64) -> (Vec<Complex32>, Vec<(Vec<u8>, bool)>) {
        let frames = match (trial.is_in_last_frame, trial.place) {
            (true, _) => 2,
            (false, Place::AfterStart(_)) => 3,
            // The fault may reach into the third frame.
            (false, Place::BeforeEnd(_)) => 4,
        };
        let (mut encoder, mut framer) = (self.link.layers().encoder(), Framer::new(self.link.framing()));
        let mut bits = Vec::new();
        framer.idle(FILLER_BITS, &mut bits);
        let sent: Vec<(Vec<u8>, Range<usize>)> = (0..frames)
            .map(|frame| {
                // Only a Reed-Solomon word of full length can slip into another.
                let (payload, start) = (payload(&self.link, 223, 4 * seed + frame), bits.len());
                framer.frame(encoder.encode(&payload).unwrap(), &mut bits).unwrap();
                (payload, start..bits.len())
            })
            .collect();
        // Some transmitters stop with the last bit of a damaged frame.
        let stops_short = trial.is_in_last_frame && (seed / 18).is_multiple_of(2);
        framer.idle(if stops_short { 0 } else { FILLER_BITS }, &mut bits);

        let esn0 = self.esn0_of(seed);
        let (mut samples, per_symbol, delay) = self.transmit(&bits, esn0, seed);
        let first = match trial.place {
            Place::AfterStart(symbols) => sent[1].1.start + symbols,
            Place::BeforeEnd(symbols) => sent[1].1.end - symbols,
        };
        let at = per_symbol * (first + delay) - per_symbol / 2;
        let negate = |samples: &mut [Complex32]| samples.iter_mut().for_each(|sample| *sample = -*sample);
        match trial.fault {
            Fault::Gap(symbols) => drop(samples.drain(at..at + per_symbol * symbols)),
            Fault::Zeros(symbols) => {
                drop(samples.splice(at..at, vec![Complex32::ZERO; per_symbol * symbols]))
            }
            Fault::Turn(symbols) => negate(&mut samples[at..at + per_symbol * symbols]),
            Fault::LastingTurn => negate(&mut samples[at..]),
        }
        let last = match trial.fault {
            Fault::Gap(symbols) | Fault::Turn(symbols) => first + symbols,
            Fault::Zeros(_) | Fault::LastingTurn => first,
        };
        let is_untouched =
            |span: &Range<usize>| span.end + PULSE_SYMBOLS <= first || span.start >= last + MEMORY_SYMBOLS;
        let must_arrive = |span| esn0 >= self.esn0 && is_untouched(&span);
        (samples, sent.into_iter().map(|(payload, span)| (payload, must_arrive(span))).collect())
    }

    fn may_leave_no_trace(&self, trial: Trial) -> bool {
        let slip = match trial.fault {
            Fault::Gap(symbols) | Fault::Zeros(symbols) => symbols,
            Fault::Turn(_) | Fault::LastingTurn => return false,
        };
        trial.is_in_last_frame && slip.is_multiple_of(self.byte_symbols)
    }

    /// Runs one trial in `stride`, and returns a line for each that went wrong.
    fn run(&self, stride: usize) -> Vec<String> {
        let trials: Vec<(u64, Trial)> = (0..).zip(self.trials()).step_by(stride).collect();
        let mut faults = Vec::new();
        let mut lost_neighbours = Vec::new();
        let mut untraced = 0;
        for &(seed, trial) in &trials {
            let (samples, sent) = self.burst(trial, seed);
            let heard = frames_of(self.receiver(self.esn0_of(seed)), &samples);
            if sent.iter().any(|(payload, must_arrive)| *must_arrive && !heard.contains(payload)) {
                lost_neighbours.push(format!("a neighbour was lost in {trial:?}, seed {seed}"));
            }
            if heard.iter().any(|frame| sent.iter().all(|(payload, _)| payload != frame)) {
                if self.may_leave_no_trace(trial) {
                    untraced += 1;
                } else {
                    faults.push(format!("a wrong frame in {trial:?}, seed {seed}"));
                }
            }
        }
        let lost = lost_neighbours.len();
        if lost > trials.len() / self.path.trials_per_lost_neighbour() {
            faults.extend(lost_neighbours);
        }
        // Only a slip of one byte has a chance that counts.
        let is_one_byte =
            |fault| fault == Fault::Gap(self.byte_symbols) || fault == Fault::Zeros(self.byte_symbols);
        let chances =
            trials.iter().filter(|(_, trial)| trial.is_in_last_frame && is_one_byte(trial.fault)).count();
        let expected = chances as f64 / 256.0;
        if f64::from(untraced) > (expected + 4.0 * expected.sqrt()).ceil() {
            faults.push(format!("{untraced} wrong last frames in {chances} slips of a byte"));
        }
        println!(
            "{:?}: {} trials, {untraced} slips without a trace, {lost} neighbours lost, {} faults",
            self.path,
            trials.len(),
            faults.len()
        );
        faults
    }
}

/// Sweeps one link: through samples with one stride, and through symbols with another.
fn sweep(index: usize, sample_stride: usize, symbol_stride: usize) {
    let (name, head_symbols, byte_symbols, [esn0, noisy_esn0]) = LINKS[index];
    let mut sweep = Sweep {
        link: Link::load(name).unwrap(),
        head_symbols,
        byte_symbols,
        esn0,
        noisy_esn0,
        path: Path::Symbols,
    };
    let mut paths = vec![(Path::Symbols, symbol_stride), (Path::Samples(Signal::Complex), sample_stride)];
    if sweep.is_fsk() {
        paths.push((Path::Samples(Signal::Real), sample_stride));
    }
    let mut report = String::new();
    for (path, stride) in paths {
        sweep.path = path;
        print!("{name} ");
        report.extend(sweep.run(stride).iter().map(|fault| format!("{name} {path:?}: {fault}\n")));
    }
    assert!(report.is_empty(), "{report}");
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn a_sample_of_slips_gives_no_wrong_frame_on_any_link() {
    // Pilots undo a slip, and have a test of their own.
    let has_no_pilots =
        |name: &&str| Link::load(name).unwrap().waveform(sampling(Signal::Complex, 48000.0)).pilots.is_none();
    let built_in = BUILT_IN.iter().map(|link| link.0).filter(has_no_pilots);
    assert!(LINKS.iter().map(|link| link.0).eq(built_in), "a link is not swept");
    (0..LINKS.len()).for_each(|index| sweep(index, 601, 211));
}

/// A test for each link, so that they share the cores. The strides are those of [`sweep`].
macro_rules! long_sweeps {
    ($sample_stride:literal, $symbol_stride:literal; $($name:ident: $index:literal),*) => {$(
        #[test]
        #[ignore = "takes minutes; .ci/long runs it"]
        fn $name() {
            super::sweep($index, $sample_stride, $symbol_stride);
        }
    )*};
}

mod long {
    long_sweeps!(
        13, 1; ccsds: 5, by70_1: 6, trisat: 7, astrocast: 8, ao40: 9, ax100: 10, ax25_bpsk: 11, ax25: 12, g3ruh: 13
    );
    // Behind a CRC-32, each frame that fails is decoded 64 times more for half-turns. Every case would take hours.
    long_sweeps!(
        151, 53; conv_product: 0, tpc: 1, ldpc: 2, golay: 3, uniform: 4, conv_product_packet: 14, tpc_packet: 15
    );
}
