//! `fecflow encode`: the bare code.

use fecflow::Result;
use fecflow::blocks::{Chain, FecEncoder, PackBits, RawSink, RawSource, UnpackBits};
use fecflow::fec::Codec;

use crate::console::say;
use crate::options::Files;
use crate::outcome::Outcome;
use crate::stopping::stop_on_signal;

/// Encode with the bare code. A short last frame is padded with zeros
#[derive(clap::Args)]
pub struct Args {
    /// The code, as family[:key=value,...]; see `list`
    #[arg(long)]
    code: Codec,
    /// One bit to a byte on both sides, as in GNU Radio
    #[arg(long)]
    unpacked: bool,
    #[command(flatten)]
    files: Files,
}

pub fn run(args: Args) -> Result<Outcome> {
    let (input, output) = args.files.open()?;
    let is_packed = !args.unpacked;
    let stop = stop_on_signal()?;
    let encoder = FecEncoder::new(&args.code);
    Chain::new(RawSource::<u8>::new(input.to_string(), input).until(&stop))
        .then_maybe(is_packed.then(UnpackBits::new))
        .then(if is_packed { encoder.with_whole_bytes() } else { encoder })
        .then_maybe(is_packed.then(PackBits::new))
        .then(RawSink::<u8>::new(output))
        .run()?;
    if stop.took_effect() {
        say("encode: stopped before the end of the input");
    }
    Ok(Outcome::Done)
}
