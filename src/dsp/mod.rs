//! Signal processing that knows nothing of codes, frames or flowgraphs. Each piece is written once, here.

pub(crate) mod channeliser;
pub(crate) mod fft;
pub(crate) mod math;
pub(crate) mod oscillator;
pub(crate) mod polyphase;
pub(crate) mod pulses;
pub(crate) mod simd;
pub(crate) mod smoothing;
