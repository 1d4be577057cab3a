//! Links: one description, from which both the transmitter and the receiver are built.
//!
//! [`Transmitter`] and [`Receiver`] work on slices. [`LinkTransmitter`] and [`LinkReceiver`] are the same as blocks, and
//! [`Link::transmit`] and [`Link::receive`] add them to a chain:
//!
//! ```
//! use fecflow::blocks::{Chain, ChannelSource};
//! use fecflow::link::{Link, Observer, Transmission};
//! use fecflow::{Hertz, Sampling};
//!
//! let (link, sampling) = (Link::load("ccsds")?, Sampling::iq(Hertz(48000.0)));
//! let frame = vec![0x42u8; link.payload_bytes()];
//! let samples = link.transmit(Chain::new(ChannelSource::once(frame.clone())), sampling, &Transmission::default())?;
//! let payloads = link.receive(samples, sampling, Observer::default())?;
//! assert_eq!(payloads.collect::<u8>()?, frame);
//! # Ok::<(), fecflow::Error>(())
//! ```

mod assembly;
mod built_in;
mod chains;
mod channel_receiver;
mod data_receiver;
mod deinterleaving;
mod description;
mod dvb_s2;
mod events;
mod extensions;
mod frame_finders;
mod idle_keys;
mod inheritance;
mod layer_entries;
mod levels;
mod link_group;
mod modulation;
mod observer;
mod receiver;
mod receiver_block;
mod satellites;
mod soft_symbols;
mod spelling;
mod squelch;
mod station;
mod summary;
mod symbol_queue;
mod transmitter;
mod transmitter_block;

use std::path::{Path, PathBuf};
use std::time::Duration;

pub use built_in::{BUILT_IN, SATELLITE_LINKS, STANDARD_LINKS, built_in_file, built_in_links};
pub use chains::Transmission;
pub use data_receiver::{Arrival, DataReceiver, PlaceInFile};
pub use description::Carries;
pub use dvb_s2::DvbS2;
pub use events::{Event, FailedFrame, VerifiedFrame};
pub use extensions::Extensions;
pub use modulation::Modulation;
pub use observer::{Observer, ReceiveMeters};
pub use receiver::Receiver;
pub use receiver_block::LinkReceiver;
pub use satellites::{Downlink, Satellite};
pub use station::{FoundLink, Modes, Search, Station, UnknownSignal};
pub use transmitter::Transmitter;
pub use transmitter_block::LinkTransmitter;

use crate::fec::Codec;
use crate::framing::{
    Cadu, FrameLayer, FrameLayers, FrameOrigin, Framing, Interleaving, Protocol, Segment, StreamLayer,
    TransferFormat, TransferId, TransferPlan,
};
use crate::modem::{Pilots, SymbolFormat, Waveform};
use crate::text::TextFile;
use crate::{Error, Hertz, Result, Sampling};
use assembly::{Frames, Mistake, Parts};
use description::Description;

const FILE: TextFile = TextFile { kind: "a link file", most_bytes: 64 << 10 };

/// Everything that a transmitter and a receiver must agree on.
#[derive(Clone, Debug)]
pub struct Link {
    name: String,
    description: Description,
    frames: Frames,
    framing: Framing,
    /// The signal, at a sampling that stands for none in particular.
    waveform: Waveform,
    transfer_format: TransferFormat,
    dvb_s2: Option<DvbS2>,
}

impl Link {
    /// A [built-in](BUILT_IN) link by its name, or a link file by its path.
    ///
    /// # Errors
    /// If there is no such link, or its file has a mistake. The message names the line.
    pub fn load(name: &str) -> Result<Self> {
        Self::load_with(name, &Extensions::default())
    }

    /// The same for a link file that may name codes and layers of your own.
    ///
    /// # Errors
    /// As for [`load`](Self::load).
    pub fn load_with(name: &str, extensions: &Extensions) -> Result<Self> {
        if let Some(text) = built_in_file(name) {
            let name = name.to_lowercase();
            return Self::assemble(
                name.clone(),
                Description::parse(&name, text, &Extensions::default())?,
                text,
                None,
            );
        }
        if !Path::new(name).exists() {
            return Err(Self::unknown(name));
        }
        Self::parse_with(name, &FILE.load(Path::new(name))?, extensions)
    }

    /// The error for a name that is neither a built-in link nor a file.
    pub fn unknown(name: &str) -> Error {
        let names: Vec<&str> = BUILT_IN.iter().map(|&(known, _)| known).collect();
        Error::Setting(format!(
            "unknown link '{name}'; choose from {}, or from the other links in `fecflow list`, or give a file that exists",
            names.join(", ")
        ))
    }

    /// The files that [`load`](Self::load) reads for this name: the link file, and any that it extends.
    pub fn files_of(name: &str) -> Vec<PathBuf> {
        if built_in_file(name).is_some() {
            return Vec::new();
        }
        // A pipe can be read only once.
        let extended =
            if Path::new(name).is_file() { inheritance::Ancestors::paths_behind(name) } else { Vec::new() };
        [name.into()].into_iter().chain(extended).collect()
    }

    /// The link that `text` describes. Errors call it `name`.
    ///
    /// # Errors
    /// If the text has a mistake. The message names the line.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        Self::parse_with(name, text, &Extensions::default())
    }

    /// The same for a text that may name codes and layers of your own.
    ///
    /// # Errors
    /// As for [`parse`](Self::parse).
    pub fn parse_with(name: &str, text: &str, extensions: &Extensions) -> Result<Self> {
        let link = Self::assemble(name.into(), Description::parse(name, text, extensions)?, text, None)?;
        idle_keys::warn(name, &link.description, text);
        Ok(link)
    }

    /// The link after a change to its modulation, for which no line of its file is to blame.
    fn remodulated(self) -> Result<Self> {
        Self::assemble(self.name, self.description, "", Some(self.frames))
    }

    fn assemble(name: String, description: Description, text: &str, frames: Option<Frames>) -> Result<Self> {
        let Parts { frames, framing, waveform, transfer_format, dvb_s2 } =
            assembly::assemble(&description, frames).map_err(|Mistake(key, error)| {
                let line = spelling::line_of(text, key).map(|line| format!(", line {line}"));
                Error::Setting(format!("{name}{}: {error}", line.unwrap_or_default()))
            })?;
        Ok(Self { name, description, frames, framing, waveform, transfer_format, dvb_s2 })
    }

    /// The link with another code: in place of its stream code if the new one has no frames, and otherwise of its
    /// first frame code.
    pub fn with_code(mut self, codec: Codec) -> Result<Self> {
        let Description { frame_layers, stream_layers, .. } = &mut self.description;
        let frames = frame_layers
            .iter_mut()
            .find_map(|entry| if let FrameLayer::Code(old) = entry { Some(old) } else { None });
        let stream = stream_layers
            .iter_mut()
            .find_map(|entry| if let StreamLayer::Code(old) = entry { Some(old) } else { None });
        let Some(old) = (if codec.stream().is_some() { stream } else { frames }) else {
            return Err(Error::Setting(format!(
                "{} has no code of the kind that {codec} could replace",
                self.name
            )));
        };
        *old = codec;
        Self::assemble(self.name, self.description, "", None)
    }

    /// The link at another symbol rate.
    pub fn with_baud(mut self, baud: Hertz) -> Result<Self> {
        self.description.modulation.baud = baud.0;
        self.remodulated()
    }

    /// The link with another modulation.
    pub fn with_modulation(mut self, modulation: Modulation) -> Result<Self> {
        self.description.modulation.kind = modulation;
        self.remodulated()
    }

    /// The link with these pilots, or with none.
    ///
    /// # Errors
    /// If its modulation can have no pilots.
    pub fn with_pilots(mut self, pilots: Option<Pilots>) -> Result<Self> {
        self.description.modulation.pilots = pilots.map(Pilots::spacing);
        self.remodulated()
    }

    /// The link for a receiver that decodes each frame only once, and so is never slowed by frames that fail.
    pub fn without_retries(mut self) -> Self {
        self.description.has_retries = false;
        self.frames.layers = self.frames.layers.without_retries();
        self
    }

    /// The link on a known [carrier](Waveform::carrier).
    pub fn with_carrier(mut self, carrier: Hertz) -> Self {
        self.description.modulation.carrier = Some(carrier.0);
        self
    }

    /// Its name, or the path of its file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How its bits become a signal.
    pub fn modulation(&self) -> Modulation {
        self.description.modulation.kind
    }

    /// Whether it is another copy of one link, as far as their names and modulations show.
    fn is_same_as(&self, other: &Self) -> bool {
        self.name == other.name && self.modulation() == other.modulation()
    }

    /// What its frames are tagged with.
    fn origin(&self) -> FrameOrigin {
        FrameOrigin {
            link: self.name.clone(),
            modulation: if self.dvb_s2.is_some() { dvb_s2::ANY_MODULATION } else { self.modulation().name() },
            carries_files: self.carries() == Carries::File,
            is_checked: self.layers().is_checked(),
            protocol: self.description.protocol,
            cadu: self.has_cadus().then(|| Cadu::of(&self.description.frame_layers)),
        }
    }

    /// Whether its frames are CCSDS frames of one length, which can be [written as CADUs](crate::blocks::FrameFormat::Cadu).
    pub fn has_cadus(&self) -> bool {
        self.description.protocol == Some(Protocol::Ccsds) && !self.layers().is_variable()
    }

    /// Whether one demodulator's symbols can serve both links, if their waveforms are alike.
    fn takes_same_symbols_as(&self, other: &Self) -> bool {
        let scrambling = |link: &Self| link.dvb_s2.map(|settings| settings.scrambling);
        scrambling(self) == scrambling(other) && self.framing.interleaving() == other.framing.interleaving()
    }

    /// What the link is for, in one line.
    pub fn summary(&self) -> &str {
        &self.description.summary
    }

    /// What its payloads are.
    pub fn carries(&self) -> Carries {
        self.description.carries
    }

    /// The length of a payload, or of the longest. On a file link that includes the segment's header.
    pub fn payload_bytes(&self) -> usize {
        self.layers().payload_bytes()
    }

    /// The symbol rate.
    pub fn baud(&self) -> Hertz {
        Hertz(self.description.modulation.baud)
    }

    /// The user's bits in each symbol of a steady transmission of full frames, with every overhead counted.
    pub fn efficiency(&self) -> f64 {
        let header = if self.carries() == Carries::File { Segment::HEADER_BYTES } else { 0 };
        (8 * (self.payload_bytes() - header)) as f64 / self.frame_symbols()
    }

    /// The symbols of a frame of full length, with its sync word and its share of any pilots or markers. For DVB-S2 they are
    /// a packet's share of its frame.
    pub fn frame_symbols(&self) -> f64 {
        if let Some(DvbS2 { mode, .. }) = self.dvb_s2 {
            return (mode.frame_symbols() * 8 * self.payload_bytes()) as f64 / mode.stream_bits() as f64;
        }
        let expansion = self.framing.interleaving().map_or(1.0, Interleaving::expansion);
        self.framing.frame_symbols() * expansion / self.waveform.bits_per_symbol()
    }

    /// How long a signal must last to give a whole frame.
    fn time_to_a_frame(&self) -> Duration {
        let held_bits =
            |interleaving: &Interleaving| interleaving.delay_bits() as f64 * interleaving.expansion();
        let held_symbols =
            self.framing.interleaving().map_or(0.0, held_bits) / self.waveform.bits_per_symbol();
        self.frame_duration() + Duration::from_secs_f64(held_symbols / self.baud().0)
    }

    fn frame_duration(&self) -> Duration {
        Duration::from_secs_f64(self.frame_symbols() / self.baud().0)
    }

    fn symbol_format(&self) -> Option<SymbolFormat> {
        self.waveform.symbol_format()
    }

    /// The plan for one copy of a transfer with this id, with no repair frames.
    pub fn transfer_plan(&self, id: TransferId) -> TransferPlan {
        TransferPlan { format: self.transfer_format, ..TransferPlan::new(id) }
    }

    /// The layers of one frame.
    pub fn layers(&self) -> &FrameLayers {
        &self.frames.layers
    }

    /// The sync word and the stream layers.
    pub fn framing(&self) -> &Framing {
        &self.framing
    }

    /// The signal, at some sampling.
    pub fn waveform(&self, sampling: Sampling) -> Waveform {
        Waveform { sampling, carrier: self.description.modulation.carrier.map(Hertz), ..self.waveform }
    }
}
