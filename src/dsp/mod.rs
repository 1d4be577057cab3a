//! Small signal-processing parts on slices, which know nothing of codes, frames or flowgraphs.
//!
//! Each part is [`Streaming`], and has a block of the same name in [`blocks`](crate::blocks). The parts that follow a
//! signal's symbols and carrier are in [`modem::sync`](crate::modem::sync).
//!
//! ```
//! use fecflow::dsp::{FmDiscriminator, LowPassFilter, Mixer, Streaming};
//! use fecflow::{Complex32, Hertz};
//!
//! // A carrier stands 1 kHz above the centre of a channel at 60 kHz.
//! let rate = Hertz(240e3);
//! let samples = Mixer::new(rate, Hertz(61e3))?.run(&[Complex32::ONE; 10_000]);
//!
//! let centred = Mixer::new(rate, Hertz(-60e3))?.run(&samples);
//! let channel = LowPassFilter::decimating(rate, Hertz(8e3), Hertz(4e3), 5)?.run(&centred);
//! let audio = FmDiscriminator::new(Hertz(48e3), Hertz(5e3))?.run(&channel);
//! assert!((audio[1000] - 0.2).abs() < 1e-3);
//! # Ok::<(), fecflow::Error>(())
//! ```

mod agc;
mod blanker;
pub(crate) mod channeliser;
pub(crate) mod complex_lanes;
mod discriminator;
pub(crate) mod fft;
mod fir;
mod low_pass;
mod matched_filter;
pub(crate) mod math;
mod mixer;
mod notch;
pub(crate) mod oscillator;
pub(crate) mod polyphase;
pub(crate) mod power;
pub(crate) mod pulses;
mod real_part;
mod resampler;
pub(crate) mod settings;
pub(crate) mod shortcuts;
pub(crate) mod simd;
pub(crate) mod smoothing;
mod streaming;

pub use agc::Agc;
pub use blanker::ImpulseBlanker;
pub use discriminator::FmDiscriminator;
pub use low_pass::LowPassFilter;
pub use matched_filter::MatchedFilter;
pub use mixer::Mixer;
pub use notch::{DcBlocker, NotchFilter};
pub use real_part::RealPart;
pub use resampler::Resampler;
pub(crate) use streaming::sane_complex;
pub use streaming::{RateChange, Sample, Streaming};
