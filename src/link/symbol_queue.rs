//! The part of a transmitter between its payloads and its pulse shaper.

use super::Link;
use crate::blocks::Framable;
use crate::dvb_s2::Modulator;
use crate::framing::{Framer, LayerEncoder};
use crate::modem::{Shaper, symbol};
use crate::{Complex32, Result};

/// Makes channel bits or symbols of payloads, and keeps them until they are shaped.
pub(super) struct SymbolQueue {
    source: Source,
    /// So many of the items that it keeps have become samples.
    shaped: usize,
}

enum Source {
    Bits(LayerEncoder, Box<Framer>, Vec<u8>),
    DvbS2(Box<Modulator>, Vec<Complex32>),
}

impl SymbolQueue {
    pub(super) fn new(link: &Link) -> Result<Self> {
        let source = match link.dvb_s2_modulator() {
            Some(modulator) => Source::DvbS2(Box::new(modulator?), Vec::new()),
            None => Source::Bits(link.layers().encoder(), Box::new(Framer::new(link.framing())), Vec::new()),
        };
        Ok(Self { source, shaped: 0 })
    }

    pub(super) fn is_empty(&self) -> bool {
        match &self.source {
            Source::Bits(.., bits) => bits.is_empty(),
            Source::DvbS2(_, points) => points.is_empty(),
        }
    }

    pub(super) fn add_preamble(&mut self) {
        match &mut self.source {
            Source::Bits(_, framer, bits) => framer.preamble(bits),
            Source::DvbS2(modulator, points) => modulator.preamble(points),
        }
    }

    pub(super) fn add(&mut self, payload: &[u8]) -> Result<()> {
        match &mut self.source {
            Source::Bits(encoder, framer, bits) => framer.frame(encoder.encode(payload)?, bits),
            Source::DvbS2(modulator, points) => modulator.push(payload, points),
        }
    }

    /// Adds so many bits of filler. DVB-S2 sends any packets that wait, and then dummy frames of at least as many symbols.
    pub(super) fn add_filler(&mut self, count: usize) {
        match &mut self.source {
            Source::Bits(_, framer, bits) => framer.idle(count, bits),
            Source::DvbS2(modulator, points) => {
                modulator.flush(points);
                let end = points.len() + count;
                while points.len() < end {
                    Modulator::idle(modulator, points);
                }
            }
        }
    }

    pub(super) fn add_postamble(&mut self) {
        match &mut self.source {
            Source::Bits(_, framer, bits) => framer.postamble(bits),
            Source::DvbS2(modulator, points) => modulator.postamble(points),
        }
    }

    /// Turns about so many symbols into samples, or fewer if it has no more.
    pub(super) fn shape(
        &mut self,
        symbols: f64,
        bits_per_symbol: f64,
        shaper: &mut Shaper,
        samples: &mut Vec<Complex32>,
    ) {
        match &mut self.source {
            Source::Bits(.., bits) => hand_out(bits, &mut self.shaped, symbols * bits_per_symbol, |bits| {
                shaper.push(&Vec::from_iter(bits.iter().copied().map(symbol)), samples);
            }),
            Source::DvbS2(_, points) => {
                hand_out(points, &mut self.shaped, symbols, |points| shaper.push_points(points, samples))
            }
        }
    }
}

/// Hands out up to `most` of the items after the first `done`, and clears them once all are done.
fn hand_out<T>(items: &mut Vec<T>, done: &mut usize, most: f64, take: impl FnOnce(&[T])) {
    let end = items.len().min(done.saturating_add(most.ceil() as usize));
    take(&items[*done..end]);
    *done = end;
    if end == items.len() {
        items.clear();
        *done = 0;
    }
}
