//! From a window of samples to FSK's baseband, for each form in which the signal may come.
//!
//! ```text
//! a discriminator's output ───────────────────────────────────────► baseband
//! FSK on a carrier ───────────────────────► discriminator ────────► baseband
//! AFSK's audio ───────────────────────────► tone meter ───────────► baseband
//! AFSK on a carrier ──► discriminator ────► tone meter ───────────► baseband
//! ```
//!
//! The input of the last stage still has the signal's phase, and is kept for [sequence detection](super::sequence).

use num_complex::Complex32;

use super::audio_tones::{self, ToneChoice, ToneMeter};
use super::discriminator::{Discriminator, channel_filter};
use super::search::{OccupiedBand, SignalSearch};
use super::tuning::front_end::*;
use crate::modem::receiver::interpolator::Interpolator;
use crate::modem::receiver::spectrum::Spectrum;
use crate::modem::receiver::window::Window;
use crate::modem::{AudioTones, FrequencyShift, Waveform};

/// Samples a window of FSK's baseband, and of the signal with its phase: about four a symbol.
pub(super) const SAMPLES: usize = 8192;

#[derive(Clone)]
pub(super) struct FrontEnd {
    /// `None` if the samples are a discriminator's output already.
    radio: Option<Radio>,
    /// `None` unless the signal is AFSK.
    audio: Option<Audio>,
}

#[derive(Clone)]
struct Radio {
    search: SignalSearch,
    discriminator: Discriminator,
    /// The band of the latest window.
    band: OccupiedBand,
}

#[derive(Clone)]
struct Audio {
    meter: ToneMeter,
    /// The band that the tones take.
    band: OccupiedBand,
    output: Spectrum,
}

impl FrontEnd {
    pub(super) fn for_fsk(waveform: &Waveform, shift: FrequencyShift, spectrum: &Spectrum) -> Self {
        let radio = || Radio::new(SignalSearch::for_fsk(waveform, shift, spectrum), SAMPLES, spectrum);
        Self { radio: (!waveform.is_baseband()).then(radio), audio: None }
    }

    pub(super) fn for_afsk(waveform: &Waveform, tones: AudioTones, spectrum: &Spectrum) -> Self {
        let bins_per_hertz = spectrum.symbols() / waveform.baud.0;
        let [low, high] = tones.low_and_high().map(|tone| tone.0 * bins_per_hertz);
        let audio_samples = ((AUDIO_OVERSAMPLING * high) as usize).next_power_of_two();
        let radio = || Radio::new(SignalSearch::for_fm(waveform, tones, spectrum), audio_samples, spectrum);
        let cutoff = (high - low) / 2.0 + AUDIO_ALLOWANCE * spectrum.symbols();
        let audio = Audio {
            meter: ToneMeter::new([low, high], spectrum.symbols()),
            band: OccupiedBand { centre: low.midpoint(high).round(), cutoff, is_signal: true },
            output: Spectrum::new(audio_tones::OUTPUT_SAMPLES, spectrum.symbols()),
        };
        Self { radio: (!waveform.is_baseband()).then(radio), audio: Some(audio) }
    }

    /// Works through the loaded window, and returns its carrier's bin.
    pub(super) fn run(&mut self, spectrum: &Spectrum) -> f64 {
        if let Some(radio) = &mut self.radio {
            radio.band = radio.discriminator.run(spectrum, radio.search.run(spectrum));
        }
        if let Some(audio) = &mut self.audio {
            let sound = self.radio.as_ref().map_or(spectrum, |radio| radio.discriminator.output());
            audio.meter.run(sound);
        }
        self.radio.as_ref().map_or(0.0, |radio| radio.band.centre)
    }

    /// The spectrum of the baseband of the window in `spectrum`.
    pub(super) fn baseband<'a>(&'a self, spectrum: &'a Spectrum) -> &'a Spectrum {
        match (&self.audio, &self.radio) {
            (Some(audio), _) => &audio.output,
            (None, Some(radio)) => radio.discriminator.output(),
            (None, None) => spectrum,
        }
    }

    /// Makes the latest window's baseband from some of AFSK's tones. Returns `false` if the signal is not AFSK.
    pub(super) fn choose_tones(&mut self, choice: ToneChoice) -> bool {
        let Some(audio) = &mut self.audio else { return false };
        audio.output.load(&Window::whole(&audio.meter.baseband(choice)));
        true
    }

    /// The output of FSK's channel filter, if there is one and it may hold a signal.
    pub(super) fn channel(&self) -> Option<&[Complex32]> {
        let radio = self.radio.as_ref().filter(|radio| radio.band.is_signal && self.audio.is_none())?;
        Some(radio.discriminator.channel())
    }

    /// How much later the baseband is than the signal that has its phase, as a fraction of the window.
    pub(super) fn delay(&self) -> f32 {
        self.radio.as_ref().filter(|_| self.audio.is_none()).map_or(0.0, |radio| radio.discriminator.delay())
    }

    /// Loads the signal with its phase, moved to near zero frequency. Returns whether there is one narrow enough.
    pub(super) fn load_with_phase(&self, spectrum: &Spectrum, signal: &mut Interpolator) -> bool {
        let radio_output = self.radio.as_ref().map(|radio| radio.discriminator.output());
        let (source, band) = match (&self.audio, &self.radio) {
            (Some(audio), _) => (radio_output.unwrap_or(spectrum), audio.band),
            (None, Some(radio)) => (spectrum, radio.band),
            (None, None) => return false,
        };
        if band.cutoff > MAX_COHERENT_CUTOFF * spectrum.symbols() {
            return false;
        }
        let cutoff = band.cutoff + COHERENT_ALLOWANCE * spectrum.symbols();
        let filter = channel_filter(cutoff, source, |bin| signal.droop_compensation(bin));
        signal.load(|out| filter.apply(source.bins(), band.centre.round() as isize, 0, out));
        true
    }
}

impl Radio {
    fn new(search: SignalSearch, output_samples: usize, spectrum: &Spectrum) -> Self {
        let discriminator = Discriminator::new(output_samples, spectrum.symbols());
        Self { search, discriminator, band: OccupiedBand::default() }
    }
}
