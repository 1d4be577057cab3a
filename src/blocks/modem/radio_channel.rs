//! The block that stands in for the air.

use std::time::Duration;

use super::SAMPLE_BATCH;
use crate::blocks::{Flow, Interface, Items, Outbox, Process, Stage, Stop, TagRate, has_failed};
use crate::modem::{Channel, Impairments};
use crate::{Complex32, Result, Sampling};

/// Impairs samples with a [`Channel`].
///
/// - `input` and `output`: samples. Tags pass.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::{Complex32, Hertz, Sampling, modem::Impairments};
///
/// let mut impairments = Impairments::default();
/// impairments.frequency_offset = Hertz(12000.0);
/// let channel = RadioChannel::new(Sampling::iq(Hertz(48000.0)), &impairments, std::time::Duration::ZERO)?;
/// let samples = Chain::new(ChannelSource::once(vec![Complex32::ONE; 4])).then(channel).collect::<Complex32>()?;
/// assert!((samples[1] - Complex32::I).norm() < 1e-3);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type RadioChannel = Stage<Impairing>;

impl RadioChannel {
    /// A channel that puts out noise alone for `lead_in` before the signal.
    pub fn new(sampling: Sampling, impairments: &Impairments, lead_in: Duration) -> Result<Self> {
        let lead_in = (lead_in.as_secs_f64() * sampling.rate.0).round() as u64;
        let rate = TagRate::new(1.0 + impairments.clock_offset_ppm * 1e-6, 1.0).delayed(lead_in as f64);
        Ok(Impairing { channel: Channel::new(sampling, impairments)?, rate, lead_in, stop: Stop::default() }
            .into())
    }

    /// Cuts the lead-in short when `stop` is requested.
    pub fn until(mut self, stop: &Stop) -> Self {
        self.process.stop = stop.clone();
        self
    }
}

pub struct Impairing {
    channel: Channel,
    rate: TagRate,
    /// The samples of the lead-in that are still to come.
    lead_in: u64,
    stop: Stop,
}

impl Impairing {
    /// Puts out some of the lead-in. Returns whether there was any left.
    fn lead(&mut self, output: &mut Outbox<Complex32>) -> bool {
        let count =
            if self.lead_in == 0 || self.stop.obey() { 0 } else { self.lead_in.min(SAMPLE_BATCH as u64) };
        self.channel.idle(count as usize, &mut output.values);
        self.lead_in -= count;
        count > 0
    }
}

impl Process for Impairing {
    type In = Complex32;
    type Out = Complex32;

    fn interface() -> Interface {
        Interface::named("RadioChannel")
    }

    fn is_heavy(&self) -> bool {
        true
    }

    fn tag_rate(&self) -> Option<TagRate> {
        Some(self.rate)
    }

    fn process(&mut self, input: Items<'_, Complex32>, output: &mut Outbox<Complex32>) -> Result<usize> {
        if self.lead(output) {
            return Ok(0);
        }
        self.channel.push(input.values, &mut output.values);
        Ok(input.values.len())
    }

    fn finish(&mut self, output: &mut Outbox<Complex32>) -> Result<Flow> {
        if !has_failed() && self.lead(output) {
            return Ok(Flow::Continue);
        }
        self.channel.flush(&mut output.values);
        Ok(Flow::Done)
    }
}
