//! Blocks round the small parts of [`dsp`](crate::dsp).

mod filters;
mod frequency;
mod levels;
mod part;

pub use filters::{DcBlocker, LowPassFilter, MatchedFilter, NotchFilter, Resampler};
pub use frequency::{FmDiscriminator, Mixer};
pub use levels::{Agc, ImpulseBlanker, RealPart};
pub use part::{Part, PartBlock};
pub(in crate::blocks) use part::{accepted, hertz_in, tag_rate_of};
