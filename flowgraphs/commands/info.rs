//! `fecflow info`: what is understood of a file of samples.

use std::fmt::Display;
use std::path::PathBuf;

use fecflow::iq::{Capture, Description, Input, Known, Origin};
use fecflow::{Result, Signal};
use serde_json::{Value, json};

use crate::console::print;
use crate::options::SampleArgs;
use crate::outcome::Outcome;

/// The captures that the table lists.
const LISTED: usize = 10;

/// Describe a file of samples: its format, rate, frequency and length, and where each came from
#[derive(clap::Args)]
pub struct Args {
    /// The file; - is standard input
    file: PathBuf,
    /// How the description is written
    #[arg(long, value_name = "FORMAT", default_value = "table")]
    output_format: OutputFormat,
    #[command(flatten)]
    samples: SampleArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum OutputFormat {
    Table,
    Json,
}

pub fn run(args: Args) -> Result<Outcome> {
    let input = args.samples.complete_input(Input::open(&args.file)?)?;
    let (description, samples) = Description::survey(input, args.samples.settings())?;
    let text = match args.output_format {
        OutputFormat::Table => table(&description, samples),
        OutputFormat::Json => format!("{:#}\n", object(&description, samples)),
    };
    print(&text).map(|()| Outcome::Done)
}

fn kind(description: &Description) -> &'static str {
    if description.format.value.signal() == Signal::Real { "real" } else { "iq" }
}

fn time(capture: &Capture) -> Option<String> {
    capture.time.map(|time| humantime::format_rfc3339(time).to_string())
}

fn table(description: &Description, samples: Option<u64>) -> String {
    fn with_origin<T: Display>(known: Known<T>, option: &str) -> String {
        match known.origin {
            Origin::Assumed => format!("{}, assumed; set it with {option}", known.value),
            origin => format!("{}, from the {origin}", known.value),
        }
    }
    let Description { container, format, rate, frequency, channels, captures, annotations, .. } = description;
    let choose = if *channels > 1 { "; choose one with --channel" } else { "" };
    let mut rows = vec![
        ("Container", container.to_string()),
        ("Sample format", with_origin(*format, "--sample-format")),
        ("Sample rate", with_origin(*rate, "--sample-rate")),
        ("Frequency", frequency.map_or("unknown".into(), |known| with_origin(known, "--frequency"))),
        ("Channels", format!("{channels} {}{choose}", kind(description).replace("iq", "IQ"))),
    ];
    if let Some(samples) = samples {
        rows.extend([
            ("Samples", samples.to_string()),
            ("Duration", format!("{:.3} s", samples as f64 / rate.value.0)),
        ]);
    }
    for capture in captures.iter().take(LISTED).filter(|capture| captures.len() > 1 || capture.time.is_some())
    {
        let parts = [
            Some(format!("from sample {}", capture.start)),
            capture.frequency.map(|hertz| hertz.to_string()),
            time(capture),
        ];
        rows.push(("Capture", parts.into_iter().flatten().collect::<Vec<_>>().join(", ")));
    }
    rows.extend((captures.len() > LISTED).then(|| ("Captures", format!("{} in all", captures.len()))));
    rows.extend((*annotations > 0).then(|| ("Annotations", annotations.to_string())));
    rows.iter().map(|(name, value)| format!("{name:15}{value}\n")).collect()
}

/// A whole number is written without a point.
fn number(value: f64) -> Value {
    if value.fract() == 0.0 { json!(value as i64) } else { json!(value) }
}

fn object(description: &Description, samples: Option<u64>) -> Value {
    let Description { container, format, rate, frequency, channels, captures, annotations, .. } = description;
    let capture = |capture: &Capture| {
        let frequency = capture.frequency.map(|hertz| number(hertz.0));
        json!({ "sample_start": capture.start, "frequency": frequency, "time": time(capture) })
    };
    json!({
        "container": container.to_string(),
        "sample_format": format.value.to_string(),
        "sample_rate": number(rate.value.0),
        "frequency": frequency.map(|known| number(known.value.0)),
        "signal": kind(description),
        "channels": channels,
        "samples": samples,
        "seconds": samples.map(|samples| samples as f64 / rate.value.0),
        "captures": captures.iter().map(capture).collect::<Vec<_>>(),
        "annotations": annotations,
        "origins": {
            "sample_format": format.origin.to_string(),
            "sample_rate": rate.origin.to_string(),
            "frequency": frequency.map(|known| known.origin.to_string()),
        },
    })
}
