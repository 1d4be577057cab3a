//! From samples to symbols: the trait for any demodulator, and the windowed receiver behind it.

mod algebra;
mod blind;
mod conditioning;
mod conveyor;
mod demodulate;
mod envelope;
mod fsk;
mod interpolator;
mod joining;
mod metered;
mod numeric;
mod passband;
mod psk;
mod rivals;
mod sliding;
mod spectrum;
mod threaded;
mod window;
mod windowed;

pub(crate) use demodulate::HeldStretch;
pub use demodulate::{Demodulate, Demodulated, Reception, Symbol};
pub(crate) use metered::MeteredDemodulator;
pub use metered::{Constellation, ReceiverStats};
pub(crate) use threaded::{FirstHalf, SecondHalf, threaded};
pub use windowed::Demodulator;
