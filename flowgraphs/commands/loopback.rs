//! `fecflow loopback`: the papers' chain as one flowgraph.

use std::path::PathBuf;
use std::time::Instant;

use fecflow::blocks::{
    AwgnChannel, BitTap, BpskMapper, Chain, ComplexAwgnChannel, ErrorCounter, ErrorStats, FecDecoder,
    FecEncoder, Mapper, Meter, PointDemapper, Quantiser, RandomSource, RawSource, Scope, SentBits,
    SoftDemapper, UnpackBits,
};
use fecflow::fec::Codec;
use fecflow::modem::{Mapping, Quadrature};
use fecflow::monitor::{Axis, Lock, Status};
use fecflow::random::Seed;
use fecflow::{Complex32, Decibels, Result, Sigma};

use crate::console::{say, with_progress};
use crate::live_view::LiveView;
use crate::options::{Files, MappingArgs, MonitorArgs, whole_number};
use crate::outcome::Outcome;
use crate::stopping::stop_on_signal;

/// Run encoder, mapper, AWGN channel, quantiser and decoder as one flowgraph, and count the errors
#[derive(clap::Args)]
pub struct Args {
    /// The code, as family[:key=value,...]; see `list`
    #[arg(long, default_value = "conv-product")]
    code: Codec,
    /// Eb/N0 for each information bit
    #[arg(long, value_name = "DB", default_value = "3.5")]
    ebn0: Decibels,
    #[command(flatten)]
    mapping: MappingArgs,
    /// Quantise the symbols, in steps of 0.6 sigma for 3 bits and half that for each further bit
    #[arg(long, value_name = "BITS")]
    quantize: Option<u32>,
    /// Selects the data and the noise
    #[arg(long, value_name = "S", default_value = "1")]
    seed: u64,
    /// Stop after this many frames of random data [default: run until Ctrl-C]
    #[arg(long, value_name = "N", conflicts_with = "input", value_parser = whole_number)]
    frames: Option<u64>,
    /// Send this file instead of random data; - is standard input
    #[arg(short, long, value_name = "FILE")]
    input: Option<PathBuf>,
    /// Where the file comes out; - is standard output [default: -]
    #[arg(short, long, value_name = "FILE", requires = "input", conflicts_with = "frames")]
    output: Option<PathBuf>,
    #[command(flatten)]
    monitor: MonitorArgs,
}

pub fn run(args: Args) -> Result<Outcome> {
    let codec = args.quantize.map_or_else(|| args.code.clone(), |bits| args.code.after_quantiser(bits));
    let title = format!("fecflow loopback: {codec} at Eb/N0 {}", args.ebn0);
    args.monitor.watch(&title, |view| simulate(&args, &codec, view))
}

fn simulate(args: &Args, codec: &Codec, view: &LiveView) -> Result<Outcome> {
    let seed = Seed(args.seed);
    let mapping = args.mapping.quadrature(args.quantize)?.map(Quadrature::mapping);
    let bits_per_symbol = mapping.as_ref().map_or(1, Mapping::bits_per_symbol);
    let efficiency = codec.rate() * bits_per_symbol as f64;
    let sigma = Sigma::from_ebn0(args.ebn0, efficiency);
    let quantiser = args.quantize.map(|bits| Quantiser::new(bits, sigma)).transpose()?;
    let files = args
        .input
        .clone()
        .map(|input| Files { input, output: args.output.clone().unwrap_or_else(|| "-".into()) });
    let (input, output) = files.as_ref().map(Files::open).transpose()?.unzip();
    let stop = stop_on_signal()?;
    let data = match input {
        Some(input) => {
            Chain::new(RawSource::<u8>::new(input.to_string(), input).until(&stop)).then(UnpackBits::new())
        }
        None => {
            Chain::new(RandomSource::new(seed.branch(0), codec.shape().info_bits, args.frames).until(&stop))
        }
    };

    let sent = SentBits::default();
    let (reporter, reports) = crossbeam_channel::unbounded();
    let decoder = FecDecoder::<f32>::new(codec).with_reports(reporter);
    // A mapper fills up its last symbol.
    let mut decoder = if mapping.is_some() {
        decoder.with_whole_frames(bits_per_symbol - 1)
    } else {
        decoder.with_sigma(sigma)
    };
    if codec.needs_sent_bits() {
        decoder = decoder.with_sent(sent.listen());
    }
    let esn0 = Decibels::from_ratio(args.ebn0.ratio() * efficiency);
    let mut counter = ErrorCounter::new(codec, &sent, reports);
    let errors = counter.meter();
    let points = show_status(view, esn0, errors.clone());
    let axis = if mapping.is_some() { Axis::Points } else { Axis::Symbols };
    let scope = view.monitor().map(|monitor| Scope::new(monitor, axis).with_points(&points));
    if let Some(monitor) = view.monitor() {
        counter = counter.with_monitor(monitor);
    }
    if let Some(output) = output {
        counter = counter.with_copy(output, |bytes| {
            say(format_args!("loopback: bytes {}-{} have errors", bytes.start, bytes.end - 1));
        });
    }
    let coded = data.then(BitTap::new(codec, &sent)).then(FecEncoder::new(codec));
    let llrs = match &mapping {
        None => coded
            .then(BpskMapper::new())
            .then(AwgnChannel::new(sigma, seed.branch(1)))
            .then_maybe(quantiser)
            .then_maybe(scope.map(Scope::probe::<f32>))
            .then(SoftDemapper::new(sigma)),
        Some(mapping) => coded
            .then(Mapper::new(mapping))
            .then(ComplexAwgnChannel::new(sigma, seed.branch(1))?)
            .then_maybe(scope.map(Scope::probe::<Complex32>))
            .then(PointDemapper::new(mapping, sigma)?),
    };
    let chain = llrs.then(decoder).then(counter);

    let start = Instant::now();
    let status = || {
        let errors = errors.get();
        let speed = errors.bits as f64 / start.elapsed().as_secs_f64() / 1e6;
        format!("loopback: {codec} at {}: {errors}, {speed:.1} Mbit/s", args.ebn0)
    };
    with_progress(status, || chain.run())?;
    view.report(status());
    Ok(Outcome::of(files.is_none() || (errors.get().bit_errors == 0 && !stop.took_effect())))
}

/// Gives the live view its figures. Returns the meter from which it takes the noisy symbols.
fn show_status(view: &LiveView, esn0: Decibels, errors: Meter<ErrorStats>) -> Meter<Vec<Complex32>> {
    let points = Meter::<Vec<Complex32>>::default();
    let latest = points.clone();
    view.set_status(move || {
        let (mut status, errors) = (Status::default(), errors.get());
        status.lock = Lock::Ideal;
        status.esn0 = Some(esn0);
        status.constellation = latest.get();
        status.counts = errors.named();
        status.figures = errors.named_rates();
        status
    });
    points
}
