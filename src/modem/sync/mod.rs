//! The classic tracking loops, as small [`Streaming`](crate::dsp::Streaming) parts.
//!
//! They usually stand in this order, after a [`MatchedFilter`](crate::dsp::MatchedFilter): [`SymbolSynchroniser`],
//! [`Equaliser`], [`CostasLoop`]. Each has a block of the same name in [`blocks`](crate::blocks). Unlike the windowed
//! [`Demodulator`](super::Demodulator) they do not search for a signal, and they lose some symbols while they lock.
//!
//! ```
//! use fecflow::dsp::{MatchedFilter, Streaming};
//! use fecflow::modem::sync::{CostasLoop, SymbolSynchroniser};
//! use fecflow::modem::{Shaper, Waveform, symbol};
//! use fecflow::random::{RandomBits, Seed};
//! use fecflow::{Hertz, Sampling};
//!
//! let (rate, baud) = (Hertz(44100.0), Hertz(9600.0));
//! let mut waveform = Waveform::new(Sampling::iq(rate), baud);
//! waveform.carrier = Some(Hertz(50.0));
//! let mut samples = Vec::new();
//! let sent = Vec::from_iter(RandomBits::new(Seed(1)).take(3000).into_iter().map(symbol));
//! Shaper::new(&waveform)?.push(&sent, &mut samples);
//!
//! let filtered = MatchedFilter::new(rate, baud, 0.35)?.run(&samples);
//! let symbols = SymbolSynchroniser::new(rate, baud, 0.35, Hertz(40.0))?.run(&filtered);
//! let points = CostasLoop::new(2, baud, Hertz(100.0), Hertz(200.0))?.run(&symbols);
//! assert!(points[1000..2900].iter().all(|point| (point.re.abs() - Shaper::LEVEL).abs() < 0.03));
//! # Ok::<(), fecflow::Error>(())
//! ```

mod costas_loop;
mod equaliser;
mod loop_filter;
mod symbol_synchroniser;

pub use costas_loop::CostasLoop;
pub use equaliser::{Adaptation, Equaliser};
pub use symbol_synchroniser::SymbolSynchroniser;
