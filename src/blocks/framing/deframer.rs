//! The deframer block.

use crate::Result;
use crate::blocks::{Flow, Interface, Items, Outbox, Process, Stage};
use crate::framing::{self, Candidate, Framing, ReceptionLog};
use crate::modem::Reception;

/// Finds frames in LLRs with a [`framing::Deframer`], and puts out each candidate's body.
/// Some candidates are false, so a check must follow.
///
/// - `input`: LLRs in either polarity. Their [`Reception`] tags, if any, give each frame its time and carrier.
/// - `output`: the LLRs of bodies, with a [`FrameTag`](crate::blocks::FrameTag) on each.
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
        Deframing { receptions: ReceptionLog::new(&deframer), deframer }.into()
    }
}

pub struct Deframing {
    deframer: framing::Deframer,
    receptions: ReceptionLog,
}

fn emit(receptions: &ReceptionLog, output: &mut Outbox<f32>) -> impl FnMut(Candidate<'_>) {
    |candidate| {
        let body = candidate.body;
        output.tag(receptions.tag(candidate));
        output.values.extend_from_slice(body);
    }
}

impl Process for Deframing {
    type In = f32;
    type Out = f32;

    fn interface() -> Interface {
        Interface::named("Deframer")
    }

    fn is_heavy(&self) -> bool {
        true
    }

    fn process(&mut self, input: Items<'_, f32>, output: &mut Outbox<f32>) -> Result<usize> {
        // Taking few LLRs at a time also bounds the output, even if they are all sync words.
        let count = input.values.len().min(ReceptionLog::MOST_AHEAD);
        input.tags::<Reception>(count).for_each(|(_, &reception)| self.receptions.add(reception));
        self.deframer.push(&input.values[..count], emit(&self.receptions, output));
        Ok(count)
    }

    fn finish(&mut self, output: &mut Outbox<f32>) -> Result<Flow> {
        self.deframer.flush(emit(&self.receptions, output));
        Ok(Flow::Done)
    }
}
