//! `fecflow bench`: decoder speed.

use std::time::{Duration, Instant};

use cpu_time::ProcessTime;
use fecflow::fec::{Codec, Decoder, Received};
use fecflow::random::Seed;
use fecflow::sim::{ChannelModel, Trials};
use fecflow::{Decibels, Error, Result, SimdLevel};
use rand::seq::index::sample;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::Serialize;

use crate::console::print;
use crate::options::seconds;
use crate::outcome::Outcome;

/// Time decoders on fresh noisy frames, on one thread
#[derive(clap::Args)]
pub struct Args {
    /// The codes, each as family[:key=value,...]; see `list`
    #[arg(long, required = true, num_args = 1..)]
    code: Vec<Codec>,
    /// Eb/N0 for each information bit
    #[arg(long, value_name = "DB", required_unless_present = "byte_errors")]
    ebn0: Option<Decibels>,
    /// For `rs`: time single words on bytes instead, each with this many errors
    #[arg(long, value_name = "N", conflicts_with = "ebn0")]
    byte_errors: Option<u8>,
    /// Time the posterior LLRs as well as the bits
    #[arg(long, conflicts_with = "byte_errors")]
    soft_output: bool,
    /// CPU time for each code, making the frames included
    #[arg(long, value_name = "T", default_value = "1", value_parser = seconds)]
    seconds: Duration,
    /// Selects the data and the noise
    #[arg(long, value_name = "S", default_value = "1")]
    seed: u64,
    /// How the result is written
    #[arg(long, value_name = "FORMAT", default_value = "table")]
    output_format: Format,
}

impl Args {
    fn request<'a>(&self, received: Received<'a>) -> Received<'a> {
        if self.soft_output { received.with_posteriors() } else { received }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Json,
}

#[derive(Serialize)]
struct Row {
    code: String,
    simd: String,
    ebn0_db: Option<f64>,
    /// Information bits for each CPU second in the decoder, its conversion of f32 LLRs included.
    mbit_per_s: f64,
    fer: f64,
    frames: usize,
    frame_errors: usize,
    /// The median time by the clock for one frame alone.
    latency_us: f64,
}

struct Tally {
    frames: usize,
    frame_errors: usize,
    decoding: Duration,
}

impl Row {
    fn new(codec: &Codec, args: &Args, info_bits: usize, tally: Tally, latency: Duration) -> Self {
        let Tally { frames, frame_errors, decoding } = tally;
        Self {
            code: codec.to_string(),
            simd: SimdLevel::current().to_string(),
            ebn0_db: args.ebn0.map(|ebn0| ebn0.0),
            mbit_per_s: (frames * info_bits) as f64 / decoding.as_secs_f64() / 1e6,
            fer: frame_errors as f64 / frames as f64,
            frames,
            frame_errors,
            latency_us: latency.as_secs_f64() * 1e6,
        }
    }
}

/// Times single frames, for a tenth of the time allowed.
fn latency(codec: &Codec, trials: &mut Trials, decoder: &mut Decoder, args: &Args) -> Result<Duration> {
    let (shape, start, mut times) = (codec.shape(), Instant::now(), Vec::new());
    for batch in (0..u64::MAX).rev() {
        let trial = trials.draw(batch..batch + 1)?;
        for (llrs, sent) in trial.llrs.chunks(shape.coded_bits).zip(trial.sent.chunks(shape.info_bits)) {
            let before = Instant::now();
            decoder.decode(args.request(Received::new(llrs).with_sent(sent)))?;
            times.push(before.elapsed());
        }
        if start.elapsed() >= args.seconds / 10 || times.len() > 100_000 {
            break;
        }
    }
    times.sort_unstable();
    Ok(times[times.len() / 2])
}

fn measure(codec: &Codec, args: &Args) -> Result<Row> {
    match args.ebn0 {
        Some(ebn0) => measure_frames(codec, ebn0, args),
        None => measure_words(codec, args.byte_errors.unwrap_or(0).into(), args),
    }
}

fn measure_words(codec: &Codec, errors: usize, args: &Args) -> Result<Row> {
    const WORDS: usize = 256;
    let refusal =
        || Error::Setting(format!("--byte-errors takes rs words of at least {errors} bytes, not {codec}"));
    let (code, depth) = codec.reed_solomon().ok_or_else(refusal)?;
    let length = Some(codec.shape().coded_bits / 8 / depth).filter(|&n| n >= errors).ok_or_else(refusal)?;
    let (mut rng, start) = (Xoshiro256PlusPlus::seed_from_u64(args.seed), ProcessTime::now());
    let (mut sent, mut frames, mut frame_errors, mut decoding) =
        (vec![0; WORDS * length], 0, 0, Duration::ZERO);
    while start.elapsed() < args.seconds || decoding.is_zero() {
        rng.fill(&mut sent[..]);
        sent.chunks_mut(length).try_for_each(|word| code.encode(word))?;
        let mut words = sent.clone();
        for word in words.chunks_mut(length) {
            sample(&mut rng, length, errors)
                .iter()
                .for_each(|place| word[place] ^= rng.random_range(1..=u8::MAX));
        }
        let before = ProcessTime::now();
        words.chunks_mut(length).try_for_each(|word| code.correct(word, &[]).map(drop))?;
        decoding += before.elapsed();
        frames += WORDS;
        frame_errors += words.chunks(length).zip(sent.chunks(length)).filter(|(a, b)| a != b).count();
    }
    // Words are decoded one at a time anyway.
    let latency = decoding.div_f64(frames as f64);
    Ok(Row::new(codec, args, 8 * (length - code.parity()), Tally { frames, frame_errors, decoding }, latency))
}

fn measure_frames(codec: &Codec, ebn0: Decibels, args: &Args) -> Result<Row> {
    let (mut trials, mut decoder) =
        (Trials::new(codec, ChannelModel::Awgn, ebn0, Seed(args.seed))?, codec.decoder());
    let (info_bits, start) = (codec.shape().info_bits, ProcessTime::now());
    let (mut frames, mut frame_errors, mut decoding) = (0, 0, Duration::ZERO);
    let at_once = trials.batches_at_once();
    for first in (0..).step_by(at_once as usize) {
        let trial = trials.draw(first..first + at_once)?;
        let before = ProcessTime::now();
        let decoded = decoder.decode(args.request(trial.received))?;
        decoding += before.elapsed();
        frames += decoded.reports.len();
        frame_errors +=
            decoded.bits.chunks(info_bits).zip(trial.sent.chunks(info_bits)).filter(|(a, b)| a != b).count();
        if start.elapsed() >= args.seconds && !decoding.is_zero() {
            break;
        }
    }
    let latency = latency(codec, &mut trials, &mut decoder, args)?;
    Ok(Row::new(codec, args, info_bits, Tally { frames, frame_errors, decoding }, latency))
}

pub fn run(args: Args) -> Result<Outcome> {
    let rows = args.code.iter().map(|codec| measure(codec, &args));
    match args.output_format {
        Format::Json => print(&format!("{:#}\n", serde_json::json!(rows.collect::<Result<Vec<_>>>()?)))?,
        Format::Table => {
            let width = args.code.iter().map(|codec| codec.to_string().len()).fold("code".len(), usize::max);
            print(&format!(
                "{:width$}  {:>7} {:>9} {:>9} {:>10} {:>11}\n",
                "code", "simd", "Mbit/s", "FER", "frames", "latency, us"
            ))?;
            for row in rows {
                let Row { code, simd, mbit_per_s, fer, frames, latency_us, .. } = row?;
                let code = fecflow::printable(&code);
                print(&format!(
                    "{code:width$}  {simd:>7} {mbit_per_s:>9.1} {fer:>9.2e} {frames:>10} {latency_us:>11.1}\n"
                ))?;
            }
        }
    }
    Ok(Outcome::Done)
}
