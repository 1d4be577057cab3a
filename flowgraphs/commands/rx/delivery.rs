//! The half of `rx` from samples to its output.

use fecflow::blocks::{Chain, Contents, FrameFormat, FrameSink, RawSink};
use fecflow::iq::Output;
use fecflow::link::{Carries, Link, Observer};
use fecflow::{Result, Sampling};

use super::summary::{data, hint, signal};
use crate::console::{say, with_progress};
use crate::options::{Files, Product, check_spares_recording, whole_number};
use crate::outcome::Outcome;

#[derive(clap::Args)]
pub struct Delivery {
    /// How the output is written
    #[arg(long, value_name = "FORMAT", default_value = "bytes")]
    output_format: OutputFormat,
    /// On a file link, go on after the end mark and append further transfers
    #[arg(long)]
    follow: bool,
    /// On a file link, the most zeros to write in place of missing bytes. A longer gap is skipped
    #[arg(long, value_name = "BYTES", default_value_t = FrameSink::MAX_GAP, value_parser = whole_number)]
    max_gap: u64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum OutputFormat {
    /// The data as it is
    Bytes,
    /// A lower-case line for each frame
    Hex,
    /// A JSON line for each frame, with its time, carrier, Es/N0 and corrections
    Jsonl,
    /// KISS frames
    Kiss,
    /// The demodulator's LLRs as f32, with no decoding
    Soft,
}

impl Delivery {
    /// Refuses to write over a recording, as when -i and -o are swapped.
    pub fn check_output(&self, link: &Link, files: &Files) -> Result<()> {
        let product = match (self.output_format, link.carries()) {
            (OutputFormat::Soft, _) => Product::SoftValues,
            (_, Carries::File) => Product::Data,
            _ => Product::Frames,
        };
        check_spares_recording(product, Some(&files.input), &files.output)
    }

    /// Decodes the samples to their end, keeps an observer informed, and reports.
    pub fn run(
        &self,
        link: &Link,
        samples: Chain,
        sampling: Sampling,
        output: Output,
        observer: Observer,
    ) -> Result<Outcome> {
        let (waveform, meters) = (link.waveform(sampling), observer.meters());
        let format = match self.output_format {
            OutputFormat::Bytes => FrameFormat::Bytes,
            OutputFormat::Hex => FrameFormat::Hex,
            OutputFormat::Jsonl => FrameFormat::JsonLines,
            OutputFormat::Kiss => FrameFormat::Kiss,
            OutputFormat::Soft => {
                let llrs = link.demodulate(samples, sampling, &observer)?;
                let status = || format!("rx: {}", signal(&meters.receiver.get(), &waveform));
                with_progress(status, || llrs.then(RawSink::<f32>::new(output)).run())?;
                say(status());
                return Ok(Outcome::Done);
            }
        };
        let contents = match (link.carries(), self.follow) {
            (Carries::File, false) => Contents::OneTransfer,
            (Carries::File, true) => Contents::Transfers,
            _ => Contents::Frames,
        };
        let sink = FrameSink::new(output, format, contents).with_max_gap(self.max_gap);
        let written = sink.meter();
        let payloads = link.receive(samples, sampling, observer)?;

        let status = || {
            format!(
                "rx: {}; {}",
                data(&written.get(), &meters.frames.get()),
                signal(&meters.receiver.get(), &waveform)
            )
        };
        with_progress(status, || payloads.then(sink).run())?;
        say(status());
        let written = written.get();
        if written.frames + written.ignored == 0 {
            say(format_args!("rx: {}", hint(&meters.receiver.get(), &meters.frames.get(), &waveform)));
        }
        // Between transfers, a frame that failed is the only sign of one that was lost whole.
        let may_lack_transfers = contents == Contents::Transfers && meters.frames.get().failed > 0;
        Ok(Outcome::of(
            contents == Contents::Frames
                || (written.frames > 0 && written.losses == 0 && !may_lack_transfers),
        ))
    }
}
