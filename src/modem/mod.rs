//! PSK, QAM, FSK, AFSK and GMSK between bits and samples: mapping, pulse shaping, channel models and the receiver.
//!
//! Everything here works on slices and keeps its own state, so results do not depend on how a stream is cut up.
//! A [`Mapping`] takes bits to the complex points of PSK and QAM, and received symbols to LLRs.
//!
//! ```
//! use fecflow::modem::{Demodulator, Shaper, Waveform, symbol};
//! use fecflow::random::{RandomBits, Seed};
//! use fecflow::{Hertz, Sampling};
//!
//! let waveform = Waveform::new(Sampling::iq(Hertz(48000.0)), Hertz(9600.0));
//! let symbols = Vec::from_iter(RandomBits::new(Seed(1)).take(5000).into_iter().map(symbol));
//! let (mut shaper, mut samples) = (Shaper::new(&waveform)?, Vec::new());
//! shaper.push(&symbols, &mut samples);
//! shaper.flush(&mut samples);
//!
//! let (mut demodulator, mut llrs) = (Demodulator::new(&waveform)?, Vec::<f32>::new());
//! demodulator.push(&samples, |_, stretch| llrs.extend(stretch));
//! demodulator.flush(|_, stretch| llrs.extend(stretch));
//! // The symbols are among them, in one polarity or the other.
//! let agreement = |llrs: &[f32]| llrs.iter().zip(&symbols).map(|(llr, symbol)| llr.signum() * symbol).sum::<f32>();
//! assert!(llrs.windows(5000).any(|llrs| agreement(llrs).abs() == 5000.0));
//! # Ok::<(), fecflow::Error>(())
//! ```

mod channel;
mod keying;
mod mapping;
mod pilots;
mod quantiser;
mod receiver;
mod shaper;
mod symbol_format;
pub mod sync;
mod waveform;

pub use channel::{
    Adjacent, Channel, Echo, Fading, ImpairmentKey, ImpairmentSettings, Impairments, Pulses, Steps, Tone,
};
pub use keying::{AudioTones, FrequencyShift, Keying, MinimumShift, Quadrature};
pub use mapping::{BitSource, LlrRule, Mapping, Symmetry};
pub use pilots::Pilots;
pub use quantiser::Quantiser;
pub use receiver::{Constellation, Demodulate, Demodulated, Demodulator, ReceiverStats, Reception, Symbol};
pub(crate) use receiver::{FirstHalf, HeldStretch, MeteredDemodulator, SecondHalf, threaded};
pub use shaper::Shaper;
pub(crate) use symbol_format::SymbolFormat;
pub use waveform::Waveform;

/// The BPSK symbol for a bit: 0 is sent as +1, and 1 as -1.
#[inline]
pub fn symbol(bit: u8) -> f32 {
    f32::from_bits(1f32.to_bits() | u32::from(bit) << 31)
}
