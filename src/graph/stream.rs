//! What travels between two blocks of a graph, and what the blocks before have said about it.

use std::fmt;
use std::path::PathBuf;

use crossbeam_channel::Receiver;

use crate::blocks::{FrameStats, Meter, SentBits, SinkGroup};
use crate::fec::{Codec, Report};
use crate::link::Link;
use crate::{Hertz, Sampling, Sigma};

/// The type of a stream port.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Item {
    /// Plain bytes, as `u8`.
    #[default]
    Bytes,
    /// Bytes with a [`FrameTag`](crate::blocks::FrameTag) or a [`PacketBytes`](crate::blocks::PacketBytes) tag on each
    /// frame.
    Frames,
    /// One bit in each `u8`.
    Bits,
    /// Real samples, symbols or LLRs, as `f32`.
    Real,
    /// Samples or points, as [`Complex32`](crate::Complex32).
    Complex,
    /// [`Symbol`](crate::modem::Symbol)s, which are points with their noise.
    Symbols,
    /// Four times the LLRs, as `i8`.
    ByteLlrs,
}

impl Item {
    /// All of them.
    pub const ALL: &[Self] =
        &[Self::Bytes, Self::Frames, Self::Bits, Self::Real, Self::Complex, Self::Symbols, Self::ByteLlrs];

    /// Some types in words, as "bytes or frames".
    pub(super) fn either(items: &[Self]) -> String {
        if items == Self::ALL {
            return "any items".into();
        }
        let mut names: Vec<String> = items.iter().map(Self::to_string).collect();
        let last = names.pop().unwrap_or_default();
        if names.is_empty() { last } else { format!("{} or {last}", names.join(", ")) }
    }
}

impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Bytes => "bytes",
            Self::Frames => "frames",
            Self::Bits => "bits",
            Self::Real => "real values",
            Self::Complex => "complex values",
            Self::Symbols => "symbols with their noise",
            Self::ByteLlrs => "byte LLRs",
        })
    }
}

/// What is known of the rate of a stream.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Rate {
    /// No block has given one.
    #[default]
    Unknown,
    /// It comes from a source that has not been opened.
    Pending,
    Known(Sampling),
}

/// The bits that went into an encoder, for a counter of errors.
#[derive(Clone, Debug)]
pub(super) struct Encoded {
    pub(super) codec: Codec,
    pub(super) sent: SentBits,
}

/// What a counter of errors needs of the decoder before it.
#[derive(Clone, Debug)]
pub(super) struct Decoded {
    pub(super) encoded: Encoded,
    /// The decoder's reports, until a counter takes them.
    pub(super) reports: Meter<Option<Receiver<Report>>>,
}

/// What is known of a stream. A block finds that of its input in [`Site::stream`](super::Site::stream), and changes it
/// there to describe its output. So a sample rate or a noise level is given only once in a file.
#[derive(Clone, Debug, Default)]
pub struct Stream {
    /// Whether it comes at its own pace, as from a radio, a socket or a pipe.
    pub is_live: bool,
    /// Whether samples are lost if they are not taken in time, as from a radio or a socket. A pipe only blocks its writer.
    pub is_real_time: bool,
    /// The link whose signal or frames it carries.
    pub link: Option<Link>,
    /// The deviation of the noise on each axis, if a channel has added a known one. A demapper of your own clears it.
    pub sigma: Option<Sigma>,
    /// The information bits in each item, if that is not 1. A channel needs it for Eb/N0.
    pub efficiency: Option<f64>,
    pub(super) rate: Rate,
    /// The radio frequency at the centre of the band.
    pub(super) frequency: Option<Hertz>,
    /// The path that its source reads, if that is no socket or radio.
    pub(super) origin: Option<PathBuf>,
    /// Whether a demapper has made LLRs of the symbols that have that noise.
    pub(super) is_demapped: bool,
    /// The bits of a quantiser that it has passed.
    pub(super) quantiser_bits: Option<u32>,
    /// The most bits with which a mapper has filled up its last symbol.
    pub(super) padding_bits: usize,
    /// The encoders that no decoder has undone, the first one first.
    pub(super) encoders: Vec<Encoded>,
    pub(super) decoded: Option<Decoded>,
    /// The counts of the block that verified its frames.
    pub(super) verified: Meter<FrameStats>,
    /// The sinks that its source feeds.
    pub(super) sinks: SinkGroup,
}

impl Stream {
    /// What still holds of its frames when they come out of messages.
    pub(super) fn as_messages(&self) -> Self {
        Self {
            link: self.link.clone(),
            verified: self.verified.clone(),
            origin: self.origin.clone(),
            ..Self::default()
        }
    }

    /// Says how its items are sampled.
    pub fn set_sampling(&mut self, sampling: Sampling) {
        self.rate = Rate::Known(sampling);
    }

    /// Notes that one item now stands for `inputs` of the earlier ones.
    pub fn regroup(&mut self, inputs: f64) {
        self.efficiency = Some(self.efficiency.unwrap_or(1.0) * inputs);
        if let Rate::Known(sampling) = &mut self.rate {
            sampling.rate.0 /= inputs;
        }
    }
}
