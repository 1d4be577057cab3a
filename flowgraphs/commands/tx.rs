//! `fecflow tx`: bytes or frames to samples.

use fecflow::Result;
use fecflow::blocks::{Chain, Pacing, PacketSource, RawSource, SampleSink};
use fecflow::framing::{PacketFormat, PacketReader, Redundancy, TransferId};
use fecflow::iq::SampleWriter;
use fecflow::link::{Carries, Transmission};

use crate::console::{count, say, with_progress};
use crate::options::{Files, LinkArgs, SampleArgs, percent};
use crate::outcome::Outcome;
use crate::stopping::{stop_on_signal, unread_input};

/// Transmit: bytes or frames to shaped samples, at an RMS level of 0.2
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    link: LinkArgs,
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    samples: SampleArgs,
    /// How the input is written
    #[arg(long, value_name = "FORMAT", default_value = "bytes")]
    input_format: InputFormat,
    /// Put samples out by the clock, with filler while there is no input, as a live radio needs. From a pipe to a
    /// radio or a socket, that is done anyway
    #[arg(long)]
    realtime: bool,
    /// The id of the transfer on a file link [default: random]
    #[arg(long, value_name = "N")]
    transfer_id: Option<u32>,
    /// On a file link, add this share of repair frames, from which rx works out lost ones
    #[arg(long, value_name = "PERCENT", default_value = "0", value_parser = percent)]
    repair: f64,
    /// On a file link, send the transfer this many times under one id
    #[arg(long, value_name = "N", default_value = "1")]
    repeat: u32,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum InputFormat {
    /// A stream, cut into frames
    Bytes,
    /// A frame a line
    Hex,
    /// KISS frames
    Kiss,
}

pub fn run(args: Args) -> Result<Outcome> {
    let link = args.link.load()?;
    let redundancy = Redundancy::new(args.repair, args.repeat)?;
    let (input, output) = args.files.open()?;
    input.check_carries_bytes()?;
    args.files.check_not_to_terminal()?;
    let stop = stop_on_signal()?;
    let writer = SampleWriter::new(args.samples.complete_output(output)?, args.samples.settings(), None)?;
    args.samples.check_radio(&[writer.container()]);
    let (sampling, format) = (writer.sampling(), writer.format());

    let mut how = Transmission::default();
    how.id = args.transfer_id.map(TransferId);
    how.redundancy = redundancy;
    how.stop = stop;
    how.pacing = Pacing::between(input.is_live(), writer.container(), args.realtime, link.baud());
    let name = input.to_string();
    let most = if link.carries() == Carries::File { usize::MAX } else { link.payload_bytes() };
    let packets = |input, format| {
        // A file must arrive whole, but a frame stands alone.
        let reader =
            PacketReader::new(&name, input, format).skipping_bad_escapes(link.carries() == Carries::Frames);
        Chain::new(PacketSource::new(reader.at_most(most)).until(&how.stop))
    };
    let bytes = match args.input_format {
        InputFormat::Bytes => Chain::new(RawSource::<u8>::new(&name, input).until(&how.stop)),
        InputFormat::Hex => packets(input, PacketFormat::Hex),
        InputFormat::Kiss => packets(input, PacketFormat::Kiss),
    };
    let sink = SampleSink::new(writer).until(&how.stop);
    let written = sink.meter();
    how.sink = Some(written.clone());
    let samples = link.transmit(bytes, sampling, &how)?;

    let status = || {
        let seconds = written.get().samples as f64 / sampling.rate.0;
        format!("tx: {} in {seconds:.1} s of {format} at {}", count(how.frames.get(), "frame"), sampling.rate)
    };
    with_progress(status, || samples.then(sink).run())?;
    let is_cut = how.stop.took_effect() && link.carries() == Carries::File;
    say(status() + unread_input(&how.stop));
    Ok(Outcome::of(!is_cut))
}
