//! `fecflow channel`: impairs samples.

use std::time::Duration;

use fecflow::blocks::{Chain, Meter, Probe, RadioChannel, SampleSink, SampleSource};
use fecflow::iq::SampleFormat;
use fecflow::link::Link;
use fecflow::modem::Shaper;
use fecflow::random::Seed;
use fecflow::{Complex32, Decibels, Error, Result, Sampling};

use crate::console::{count, say, with_progress};
use crate::options::{Files, ImpairmentArgs, LinkOverrides, SampleArgs, seconds};
use crate::outcome::Outcome;
use crate::stopping::{stop_on_signal, unread_input};

/// An input whose power is further than this from the one assumed brings a notice.
const POWER_TOLERANCE: Decibels = Decibels(1.0);

/// Impair samples: noise, carrier and clock errors, fading, echoes, interference and steps of gain
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("noise").required(true).args(["snr", "ebn0", "esn0"]))]
pub struct Args {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    samples: SampleArgs,
    /// The output's format [default: from its name, else the input's]
    #[arg(long, value_name = "FORMAT")]
    output_sample_format: Option<SampleFormat>,
    /// Signal to noise over the whole sample rate
    #[arg(long, value_name = "DB")]
    snr: Option<Decibels>,
    /// Eb/N0 on the link given, with all its steady overhead counted
    #[arg(long, value_name = "DB", requires = "link")]
    ebn0: Option<Decibels>,
    /// Es/N0 on the link given
    #[arg(long, value_name = "DB", requires = "link")]
    esn0: Option<Decibels>,
    /// The link that --ebn0, --esn0 and --echo refer to; give it the options that tx had
    #[arg(long)]
    link: Option<String>,
    #[command(flatten)]
    overrides: LinkOverrides,
    /// The signal's mean square [default: that of tx, 0.04]
    #[arg(long, value_name = "POWER")]
    signal_power: Option<f64>,
    #[command(flatten)]
    impairments: ImpairmentArgs,
    /// Seconds of noise before the signal
    #[arg(long, value_name = "S", default_value = "0", value_parser = seconds)]
    lead_in: Duration,
    /// Selects the noise
    #[arg(long, value_name = "S", default_value = "1")]
    seed: u64,
}

impl Args {
    /// The signal-to-noise ratio at which a link has the Eb/N0 or the Es/N0 that was given.
    fn snr_on(&self, link: &Link, sampling: Sampling) -> Option<Decibels> {
        let esn0 = self.ebn0.map(|ebn0| link.esn0_at(ebn0)).or(self.esn0)?;
        Some(link.snr_at(esn0, sampling))
    }
}

fn summing_energy(sum: Meter<f64>) -> Probe<Complex32> {
    Probe::<Complex32>::new(move |samples| {
        let energy = f64::from(samples.values.iter().map(Complex32::norm_sqr).sum::<f32>());
        sum.update(|sum| *sum += energy);
        Ok(())
    })
}

pub fn run(args: Args) -> Result<Outcome> {
    let link = args.link.as_deref().map(|name| args.overrides.load(name)).transpose()?;
    let signal_power = args.signal_power.unwrap_or(Shaper::POWER);
    if !(signal_power > 0.0 && signal_power.is_finite()) {
        return Err(Error::Setting(format!("--signal-power must be above zero, not {signal_power}")));
    }
    let mut impairments = args.impairments.impairments(signal_power, link.as_ref().map(Link::baud))?;
    let (input, output) = args.files.open()?;
    args.files.check_not_to_terminal()?;
    let stop = stop_on_signal()?;
    let Some(reader) = args.samples.reader(input, &stop)? else {
        say("channel: 0 samples; stopped before the first");
        return Ok(Outcome::Done);
    };
    let sampling = reader.sampling();
    let writer = args.samples.writer_for(&reader, output, args.output_sample_format)?;

    link.iter().try_for_each(|link| link.check_path(&impairments, sampling))?;
    let snr = link.and_then(|link| args.snr_on(&link, sampling)).or(args.snr).unwrap_or_default();
    impairments.noise_power = signal_power / snr.ratio();
    impairments.seed = Seed(args.seed);
    let channel = RadioChannel::new(sampling, &impairments, args.lead_in)?;

    let (format, sink) = (writer.format(), SampleSink::new(writer).until(&stop));
    let written = sink.meter();
    let (source, energy) = (SampleSource::new(reader).until(&stop), Meter::default());
    let (read, probe) = (source.meter(), args.signal_power.is_none().then(|| summing_energy(energy.clone())));
    let chain = Chain::new(source).then_maybe(probe).then(channel.until(&stop)).then(sink);
    let status = || {
        let written = written.get();
        let clipped =
            if written.clipped == 0 { String::new() } else { format!("; {} clipped", written.clipped) };
        format!(
            "channel: {} of {format} at {}, SNR {snr:.2}{clipped}",
            count(written.samples, "sample"),
            sampling.rate
        )
    };
    with_progress(status, || chain.run())?;
    say(status() + unread_input(&stop));
    let power = energy.get() / read.get().samples as f64;
    if power > 0.0 && Decibels::from_ratio(power / signal_power).0.abs() > POWER_TOLERANCE.0 {
        say(format_args!(
            "channel: that is for the power of tx, {signal_power:.2}, but the input's mean square is {power:.2e}; see --signal-power"
        ));
    }
    Ok(Outcome::Done)
}
