//! The block that undoes a convolutional interleaver.

use crate::blocks::{Interface, Part, PartBlock};
use crate::framing::{self, Interleaving};

/// Undoes a link's [`Interleaving`], with a [`framing::Deinterleaver`].
///
/// - `input`: the symbols of QPSK or OQPSK, in any rotation and mirror image.
/// - `output`: QPSK symbols the right way round, for a [`Demapper`](crate::blocks::Demapper).
pub type Deinterleaver = PartBlock<framing::Deinterleaver>;

impl Deinterleaver {
    /// A deinterleaver that may join a transmission anywhere.
    pub fn new(interleaving: &Interleaving) -> Self {
        Self::with_part(framing::Deinterleaver::new(interleaving))
    }
}

impl Part for framing::Deinterleaver {
    const INTERFACE: Interface = Interface::named("Deinterleaver");
}
