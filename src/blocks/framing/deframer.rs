//! The deframer block.

use std::collections::VecDeque;
use std::time::Duration;

use crate::Result;
use crate::blocks::{Flow, FrameTag, Items, Outbox, Process, Stage};
use crate::framing::{self, Candidate, Framing};
use crate::modem::Reception;

/// The most LLRs taken at a time, which bounds the output even if they are all sync words.
const BATCH: usize = 4096;

/// Finds frames in LLRs with a [`framing::Deframer`], and puts out the LLRs of each candidate's body with a
/// [`FrameTag`]. Some candidates are false, so a check must follow.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::framing::{Framing, Layout};
///
/// let framing = Framing::new(Layout::Fixed("1ACFFC1D".parse()?), 8, Vec::new())?;
/// let bytes = Chain::new(ChannelSource::once(vec![0x55u8, 0x1A, 0xCF, 0xFC, 0x1D, 0xF0, 0x55]));
/// let bodies = bytes.then(UnpackBits::new()).then(BpskMapper::new()).then(Deframer::new(&framing));
/// assert_eq!(bodies.collect::<f32>()?, [-1.0, -1.0, -1.0, -1.0, 1.0, 1.0, 1.0, 1.0]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type Deframer = Stage<Deframing>;

impl Deframer {
    /// A deframer for this framing.
    pub fn new(framing: &Framing) -> Self {
        let deframer = framing::Deframer::new(framing);
        let memory = (2 * framing.frame_symbols() as usize + deframer.delay() + 2 * BATCH) as u64;
        Deframing { deframer, receptions: VecDeque::new(), memory }.into()
    }
}

pub struct Deframing {
    deframer: framing::Deframer,
    receptions: VecDeque<Reception>,
    /// For how many symbols a reception may still be needed.
    memory: u64,
}

fn emit(receptions: &VecDeque<Reception>, output: &mut Outbox<f32>) -> impl FnMut(Candidate<'_>) {
    |Candidate { body, symbols, confidence, esn0, surroundings }| {
        let at = |symbol: u64| receptions.iter().rfind(|reception| reception.first_symbol <= symbol);
        let time = at(symbols.start).map(|reception| {
            let seconds = (symbols.start - reception.first_symbol) as f64 / reception.baud.0;
            reception.time.saturating_add(Duration::try_from_secs_f64(seconds).unwrap_or_default())
        });
        let reception =
            at(symbols.start.midpoint(symbols.end)).map(|&reception| Reception { esn0, ..reception });
        output.tag(FrameTag {
            time,
            reception,
            surroundings,
            ..FrameTag::new(body.len(), symbols, confidence)
        });
        output.values.extend_from_slice(body);
    }
}

impl Process for Deframing {
    type In = f32;
    type Out = f32;

    fn process(&mut self, input: Items<'_, f32>, output: &mut Outbox<f32>) -> Result<usize> {
        let count = input.values.len().min(BATCH);
        for (_, newest) in input.tags::<Reception>(count) {
            self.receptions.retain(|old| old.first_symbol + self.memory >= newest.first_symbol);
            self.receptions.push_back(*newest);
        }
        self.deframer.push(&input.values[..count], emit(&self.receptions, output));
        Ok(count)
    }

    fn finish(&mut self, output: &mut Outbox<f32>) -> Result<Flow> {
        self.deframer.flush(emit(&self.receptions, output));
        Ok(Flow::Done)
    }
}
