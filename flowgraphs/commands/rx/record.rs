//! `rx --record`: the samples as SigMF, with an annotation for each frame.

use std::path::PathBuf;

use fecflow::blocks::{Probe, Recording};
use fecflow::iq::{Annotation, Input, Location, Output, SampleReader, SampleSettings, SampleWriter};
use fecflow::link::VerifiedFrame;
use fecflow::{Complex32, Error, Hertz, Result};

use super::outputs::Outputs;
use crate::console::{count, say};

/// Opens the recording's file, before the input is waited for.
pub fn open(mut name: PathBuf, input: &Input, outputs: &Outputs) -> Result<Output> {
    if !matches!(Location::from(&name), Location::Path(_)) {
        return Err(Error::Setting(format!("--record needs the name of a file, not {}", name.display())));
    }
    let extension = name.extension().unwrap_or_default();
    if !["sigmf", "sigmf-meta", "sigmf-data"].iter().any(|known| extension.eq_ignore_ascii_case(known)) {
        name.add_extension("sigmf-meta");
    }
    let file = Output::create(name)?;
    file.check_apart_from(input)?;
    outputs.check_apart_from(&file)?;
    Ok(file)
}

pub struct Record {
    name: String,
    recording: Recording,
}

impl Record {
    pub fn new(output: Output, reader: &SampleReader) -> Result<Self> {
        let (name, mut settings) =
            (output.to_string(), SampleSettings::new(None, Some(reader.sampling().rate)));
        settings.frequency = reader.frequency();
        Ok(Self {
            name,
            recording: Recording::new(SampleWriter::new(output, settings, Some(reader.format()))?),
        })
    }

    pub fn probe(&self) -> Probe<Complex32> {
        self.recording.probe()
    }

    /// A frame's annotation has a band if the signal's width is known.
    pub fn annotator(&self, bandwidth: Option<Hertz>) -> impl FnMut(&VerifiedFrame) + use<> {
        let recording = self.recording.clone();
        let mut frames = 0;
        move |frame| {
            frames += 1;
            let (mut annotation, edge) =
                (Annotation::default(), |side: f64| Hertz((frame.carrier.0 + side).round()));
            annotation.samples = frame.samples.clone();
            annotation.band = bandwidth.map(|width| edge(-width.0 / 2.0)..edge(width.0 / 2.0));
            annotation.label = format!("frame {frames}");
            annotation.comment = frame.details();
            recording.annotate(annotation);
        }
    }

    pub fn finish(self) -> Result<()> {
        if let samples @ 1.. = self.recording.finish()? {
            say(format_args!("rx: recorded {} in {}", count(samples, "sample"), self.name));
        }
        Ok(())
    }
}
