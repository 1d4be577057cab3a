//! `fecflow decode`: LLRs to information bits, or to their posterior LLRs.

use std::num::NonZeroUsize;

use fecflow::blocks::{Chain, FecDecoder, FecSoftDecoder, PackBits, RawItem, RawSink, RawSource, SoftItem};
use fecflow::fec::Codec;
use fecflow::futuresdr::blocks::Apply;
use fecflow::{Error, Result};

use crate::console::{count, say};
use crate::options::{Files, SoftFormat, threads};
use crate::outcome::Outcome;
use crate::stopping::stop_on_signal;

/// Decode LLRs, where positive means 0, with the bare code. A failed frame comes out as the best guess
#[derive(clap::Args)]
pub struct Args {
    /// The code, as family[:key=value,...]; see `list`
    #[arg(long)]
    code: Codec,
    /// Write one bit to a byte, as in GNU Radio
    #[arg(long)]
    unpacked: bool,
    /// Write each information bit's posterior LLR as a little-endian float, positive for 0
    #[arg(long, conflicts_with = "unpacked")]
    soft_output: bool,
    /// How the LLRs are stored
    #[arg(long, value_name = "FORMAT", default_value = "f32")]
    soft_format: SoftFormat,
    /// Read a positive value as 1
    #[arg(long)]
    invert: bool,
    /// Threads that decode frames
    #[arg(long, value_name = "N", default_value = "1", value_parser = threads)]
    threads: NonZeroUsize,
    #[command(flatten)]
    files: Files,
}

/// `encode` fills its last byte with up to this many bits.
const PADDING: usize = 7;

pub fn run(args: Args) -> Result<Outcome> {
    if args.code.needs_sent_bits() {
        return Err(Error::Setting(format!("{} works only in a simulation", args.code)));
    }
    match args.soft_format {
        SoftFormat::F32 => decode(&args, |llr: &f32| -llr),
        SoftFormat::I8 => decode(&args, |llr: &i8| llr.saturating_neg()),
    }
}

fn decode<T: SoftItem + RawItem>(
    args: &Args,
    negate: impl FnMut(&T) -> T + Send + 'static,
) -> Result<Outcome> {
    // A code that gives no soft output is refused before any file is touched.
    let soft_decoder = args.soft_output.then(|| FecSoftDecoder::<T>::new(&args.code)).transpose()?;
    let (input, output) = args.files.open()?;
    let stop = stop_on_signal()?;
    let llrs = Chain::new(RawSource::<T>::new(input.to_string(), input).until(&stop))
        .then_maybe(args.invert.then(|| Apply::<_, T, T>::new(negate)));
    let (decoded, chain) = if let Some(decoder) = soft_decoder {
        let decoder = decoder.with_threads(args.threads).with_whole_frames(PADDING).until(&stop);
        (decoder.meter(), llrs.then(decoder).then(RawSink::<f32>::new(output)))
    } else {
        let decoder = FecDecoder::<T>::new(&args.code)
            .with_threads(args.threads)
            .with_whole_frames(PADDING)
            .until(&stop);
        let pack =
            if args.code.stream().is_some() { PackBits::new().without_padding() } else { PackBits::new() };
        (
            decoder.meter(),
            llrs.then(decoder).then_maybe((!args.unpacked).then_some(pack)).then(RawSink::<u8>::new(output)),
        )
    };
    chain.run()?;
    let stats = decoded.get();
    if stats.failed > 0 {
        say(format_args!(
            "decode: {} of {} failed, and hold the best guess",
            stats.failed,
            count(stats.frames, "frame")
        ));
    }
    if stop.took_effect() {
        say("decode: stopped before the end of the input");
    }
    Ok(Outcome::Done)
}
