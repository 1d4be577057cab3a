//! DVB-S2, from an MPEG transport stream to symbols, and from samples back: ETSI EN 302 307-1.
//!
//! ```text
//! packets → Modulator → symbols → modem::Shaper → samples → Demodulator → symbols → Decoder → packets
//! ```
//!
//! The link `dvb-s2` is these parts together. The codes are `bch` and `ldpc` of [`fec`](crate::fec), and each constellation
//! is a [`Mapping`](crate::modem::Mapping).
//!
//! ```
//! use fecflow::dvb_s2::{Decoder, Demodulator, Mode, Modulator, Outcome, ScramblingCode};
//! use fecflow::modem::{Demodulate, Demodulated, Keying, Quadrature, Shaper, Waveform};
//! use fecflow::{Hertz, Sampling};
//!
//! let mode = Mode::new("8psk-2/3".parse()?).with_short_frames(true)?;
//! let (mut modulator, mut symbols) = (Modulator::new(mode, 0.35, ScramblingCode::default())?, Vec::new());
//! modulator.push(&[0x47; 188], &mut symbols)?;
//! modulator.flush(&mut symbols);
//!
//! let mut waveform = Waveform::new(Sampling::iq(Hertz(1e6)), Hertz(333e3));
//! waveform.keying = Keying::Quadrature(Quadrature::Qpsk);
//! let (mut shaper, mut samples) = (Shaper::new(&waveform)?, Vec::new());
//! shaper.push_points(&symbols, &mut samples);
//! shaper.flush(&mut samples);
//!
//! let mut demodulator = Demodulator::new(&waveform, ScramblingCode::default())?;
//! let (mut decoder, mut stream) = (Decoder::new(ScramblingCode::default()), Vec::<u8>::new());
//! let mut decode = |stretch: Demodulated<'_>| {
//!     decoder.push(stretch.symbols, |outcome| {
//!         if let Outcome::Packet(packet) = outcome {
//!             stream.extend(packet.bytes);
//!         }
//!     })
//! };
//! demodulator.demodulate(&samples, &mut decode);
//! demodulator.finish(&mut decode);
//! assert_eq!(stream, [0x47; 188]);
//! # Ok::<(), fecflow::Error>(())
//! ```

mod baseband;
mod decoder;
mod header;
mod modcod;
mod mode;
mod modulator;
mod receiver;
mod scrambling;

pub use baseband::{PACKET_BYTES, SYNC_BYTE};
pub use decoder::{Decoder, Outcome, Packet};
pub use modcod::Modcod;
pub use mode::Mode;
pub use modulator::Modulator;
pub use receiver::Demodulator;
pub use scrambling::ScramblingCode;
