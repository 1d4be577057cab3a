//! `fecflow channel`: impairs samples.

use std::time::Duration;

use fecflow::blocks::{Chain, Meter, Probe, RadioChannel, SampleSink, SampleSource};
use fecflow::iq::SampleFormat;
use fecflow::link::Link;
use fecflow::modem::{Impairments, Shaper};
use fecflow::random::Seed;
use fecflow::{Complex32, Decibels, Error, Hertz, Result, Sampling, Signal};

use crate::console::{count, say, with_progress};
use crate::options::{Files, LinkOverrides, SampleArgs, seconds};
use crate::outcome::Outcome;
use crate::stopping::{stop_on_signal, unread_input};

/// An input whose power is further than this from the one assumed brings a notice.
const POWER_TOLERANCE: Decibels = Decibels(1.0);

/// Impair samples: noise, carrier offset and drift, clock error and DC
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("noise").required(true).args(["snr", "ebn0"]))]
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
    /// The link that --ebn0 refers to; give it the options that tx had
    #[arg(long)]
    link: Option<String>,
    #[command(flatten)]
    overrides: LinkOverrides,
    /// The signal's mean square [default: that of tx, 0.04]
    #[arg(long, value_name = "POWER")]
    signal_power: Option<f64>,
    /// The carrier's offset
    #[arg(long, value_name = "HZ", default_value = "0")]
    freq_offset: Hertz,
    /// The offset's change each second
    #[arg(long, value_name = "HZ/S", default_value = "0")]
    drift: Hertz,
    /// The carrier's phase
    #[arg(long, value_name = "DEG", default_value = "0")]
    phase: f64,
    /// How much faster the transmitter's clock runs
    #[arg(long, value_name = "PPM", default_value = "0")]
    clock_offset: f64,
    /// Added to the in-phase part
    #[arg(long, value_name = "X", default_value = "0")]
    dc: f32,
    /// Seconds of noise before the signal
    #[arg(long, value_name = "S", default_value = "0", value_parser = seconds)]
    lead_in: Duration,
    /// Selects the noise
    #[arg(long, value_name = "S", default_value = "1")]
    seed: u64,
}

/// The signal-to-noise ratio at which a link has the given Eb/N0.
fn snr_for(ebn0: Decibels, link: &Link, sampling: Sampling) -> Decibels {
    let bandwidth = sampling.rate.0 / if sampling.signal == Signal::Real { 2.0 } else { 1.0 };
    Decibels::from_ratio(ebn0.ratio() * link.efficiency() * link.baud().0 / bandwidth)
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
    let signal_power = args.signal_power.unwrap_or(f64::from(Shaper::LEVEL).powi(2));
    if !(signal_power > 0.0 && signal_power.is_finite()) {
        return Err(Error::Setting(format!("--signal-power must be above zero, not {signal_power}")));
    }
    let (input, output) = args.files.open()?;
    args.files.check_not_to_terminal()?;
    let stop = stop_on_signal()?;
    let Some(reader) = args.samples.reader(input, &stop)? else {
        say("channel: 0 samples; stopped before the first");
        return Ok(Outcome::Done);
    };
    let sampling = reader.sampling();
    let writer = args.samples.writer_for(&reader, output, args.output_sample_format)?;

    let is_moved = (args.freq_offset.0, args.drift.0, args.phase) != (0.0, 0.0, 0.0);
    if is_moved && link.as_ref().is_some_and(|link| link.waveform(sampling).is_baseband()) {
        return Err(Error::Setting("real samples of FSK are a discriminator's output, which has no carrier to move; use --dc, or IQ samples".into()));
    }

    let snr = args
        .ebn0
        .zip(link)
        .map(|(ebn0, link)| snr_for(ebn0, &link, sampling))
        .or(args.snr)
        .unwrap_or_default();
    let mut impairments = Impairments::default();
    impairments.noise_power = signal_power / snr.ratio();
    impairments.seed = Seed(args.seed);
    impairments.frequency_offset = args.freq_offset;
    impairments.drift = args.drift;
    impairments.phase_degrees = args.phase;
    impairments.clock_offset_ppm = args.clock_offset;
    impairments.dc = args.dc;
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
