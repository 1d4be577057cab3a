//! A whole link in the simulator: its transmitter, a radio path and its real receiver.
//!
//! A batch is one transmission to a new receiver: filler, frames back to back, and filler again. So the receiver must
//! find the signal once in each batch, as it must in `tx | channel | rx`.

use std::time::Duration;

use serde_json::{Value, json};

use super::{ChannelModel, Counts};
use crate::bits::packed;
use crate::fec::Codec;
use crate::framing::{Segment, TransferId};
use crate::link::{Carries, Event, Link, Receiver, Transmitter};
use crate::modem::{Channel, ImpairmentSettings, Impairments, Keying, Shaper};
use crate::random::{RandomBits, Seed};
use crate::{Complex32, Decibels, Result, Sampling};

/// A transmission has about this many symbols, which is 27 s at 9600 baud. Fading then has time to change.
const BATCH_SYMBOLS: f64 = 262_144.0;
/// The frames of a transmission are compared with each other, which bounds their number.
const BATCH_FRAMES: std::ops::RangeInclusive<usize> = 4..=256;
/// The samples that go through the channel and the receiver at a time.
const PIECE_SAMPLES: usize = 1 << 14;

/// A link, and the path that its signal takes apart from the white noise.
///
/// ```
/// use fecflow::link::Link;
/// use fecflow::sim::{Limit, SimulatedLink, Sweep};
/// use fecflow::{Decibels, Hertz, Sampling};
///
/// let mut link = SimulatedLink::new("ccsds", Link::load("ccsds")?, Sampling::iq(Hertz(48000.0)));
/// link.path.set("freq-offset", "700")?;
/// let mut sweep = Sweep::new(Vec::new(), vec![Decibels(4.0)]);
/// (sweep.links, sweep.limit) = (vec![link], Limit::Frames(20));
/// assert_eq!(sweep.run()?[0].counts.frame_errors, 0);
/// # Ok::<(), fecflow::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SimulatedLink {
    /// What results call it. A checkpoint tells links apart by this, and by the size and the rate of their frames.
    pub name: String,
    /// The link.
    pub link: Link,
    /// The samples between the transmitter and the receiver.
    pub sampling: Sampling,
    /// The impairments; none by default.
    pub path: ImpairmentSettings,
    /// Noise alone for so long before each transmission; none by default.
    pub lead_in: Duration,
}

impl SimulatedLink {
    /// The link on white noise alone.
    pub fn new(name: &str, link: Link, sampling: Sampling) -> Self {
        Self {
            name: name.into(),
            link,
            sampling,
            path: ImpairmentSettings::default(),
            lead_in: Duration::ZERO,
        }
    }

    /// The user's bytes in a frame of full length.
    fn data_bytes(&self) -> usize {
        let header = if self.link.carries() == Carries::File { Segment::HEADER_BYTES } else { 0 };
        self.link.payload_bytes() - header
    }

    /// Checks that the link and its path fit the sampling. Returns a code with the link's name, whose frames are the
    /// user's bits as they are.
    pub(super) fn checked_frames(&self) -> Result<Codec> {
        self.link.check_path(&self.impairments()?, self.sampling)?;
        Channel::new(self.sampling, &self.impairments()?)?;
        Transmitter::new(&self.link, self.sampling)?;
        Receiver::new(&self.link, self.sampling)?;
        Ok(format!("uncoded:k={}", 8 * self.data_bytes()).parse::<Codec>()?.renamed(&self.name))
    }

    fn impairments(&self) -> Result<Impairments> {
        self.path.impairments(Shaper::POWER, Some(self.link.baud()))
    }

    /// The white noise on the link's constellation.
    pub(super) fn channel(&self) -> ChannelModel {
        match self.link.waveform(self.sampling).keying {
            Keying::Quadrature(quadrature) => ChannelModel::QuadratureAwgn(quadrature),
            _ => ChannelModel::Awgn,
        }
    }

    /// The user's bits for each bit that the constellation could carry.
    pub(super) fn rate(&self) -> f64 {
        let bits_per_symbol =
            self.channel().quadrature().map_or(1, |quadrature| quadrature.mapping().bits_per_symbol());
        self.link.efficiency() / bits_per_symbol as f64
    }

    /// Everything that its counts depend on, for a checkpoint.
    pub(super) fn settings(&self) -> Value {
        json!({
            "name": self.name,
            "data_bytes": self.data_bytes(),
            "frame_symbols": self.link.frame_symbols(),
            "baud": self.link.baud().0,
            "modulation": self.link.waveform(self.sampling).keying.name(),
            "retries": self.link.layers().has_retries(),
            "sample_rate": self.sampling.rate.0,
            "is_real": self.sampling.signal == crate::Signal::Real,
            "path": self.path.to_string(),
            "lead_in": self.lead_in.as_secs_f64(),
        })
    }

    /// The frames in one transmission.
    pub(super) fn batch_frames(&self) -> usize {
        ((BATCH_SYMBOLS / self.link.frame_symbols()) as usize)
            .clamp(*BATCH_FRAMES.start(), *BATCH_FRAMES.end())
    }

    /// Sends one transmission, and returns the counts of each of its frames.
    pub(super) fn run_batch(&self, ebn0: Decibels, seed: Seed) -> Result<Vec<Counts>> {
        let mut impairments = self.impairments()?;
        impairments.noise_power =
            Shaper::POWER / self.link.snr_at(self.link.esn0_at(ebn0), self.sampling).ratio();
        impairments.seed = seed.branch(1);
        let mut air = Air {
            channel: Channel::new(self.sampling, &impairments)?,
            receiver: Receiver::new(&self.link, self.sampling)?,
            carries: self.link.carries(),
            impaired: Vec::new(),
            delivered: Vec::new(),
        };
        air.idle((self.lead_in.as_secs_f64() * self.sampling.rate.0).round() as u64)?;

        let sent = self.random_data(seed.branch(0));
        let mut transmitter = Transmitter::with_id(&self.link, self.sampling, TransferId(1))?;
        for (index, data) in sent.iter().enumerate() {
            transmitter.send(Some(self.payload(index, data)?))?;
            air.take_from(&mut transmitter)?;
        }
        transmitter.close()?;
        air.take_from(&mut transmitter)?;
        Ok(compare(&sent, &air.finish(&mut transmitter)?))
    }

    fn random_data(&self, seed: Seed) -> Vec<Vec<u8>> {
        let mut bits = RandomBits::new(seed);
        let frame = |_| {
            let mut data = packed(&bits.take(8 * self.data_bytes()));
            self.link.layers().impose(&mut data);
            data
        };
        (0..self.batch_frames()).map(frame).collect()
    }

    /// The payload that carries the data of the frame with this index.
    fn payload(&self, index: usize, data: &[u8]) -> Result<Vec<u8>> {
        if self.link.carries() == Carries::Frames {
            return Ok(data.into());
        }
        let mut payload = Vec::new();
        let segment = Segment::new(TransferId(1), (index * data.len()) as u64, data, false);
        segment.write(self.link.payload_bytes(), &mut payload).map(|()| payload)
    }
}

/// The path and the receiver of one transmission.
struct Air {
    channel: Channel,
    receiver: Receiver,
    carries: Carries,
    /// Samples between the two.
    impaired: Vec<Complex32>,
    /// The user's data in each frame that has passed.
    delivered: Vec<Vec<u8>>,
}

fn keep_data(carries: Carries, delivered: &mut Vec<Vec<u8>>) -> impl FnMut(Event<'_>) {
    move |event| {
        if let Event::Frame(frame) = event {
            delivered.push(frame.data(carries).into());
        }
    }
}

impl Air {
    fn receive(&mut self) -> Result<()> {
        let received = self.receiver.push(&self.impaired, keep_data(self.carries, &mut self.delivered));
        self.impaired.clear();
        received
    }

    fn idle(&mut self, samples: u64) -> Result<()> {
        for start in (0..samples).step_by(PIECE_SAMPLES) {
            self.channel.idle((samples - start).min(PIECE_SAMPLES as u64) as usize, &mut self.impaired);
            self.receive()?;
        }
        Ok(())
    }

    /// Passes all the samples that the transmitter has bits for.
    fn take_from(&mut self, transmitter: &mut Transmitter) -> Result<()> {
        let mut samples = Vec::new();
        while transmitter.has_bits() {
            samples.clear();
            transmitter.shape(PIECE_SAMPLES, &mut samples)?;
            self.channel.push(&samples, &mut self.impaired);
            self.receive()?;
        }
        Ok(())
    }

    /// Passes what the filters still hold, and returns the data that was delivered.
    fn finish(mut self, transmitter: &mut Transmitter) -> Result<Vec<Vec<u8>>> {
        let mut tail = Vec::new();
        transmitter.shape_tail(&mut tail);
        self.channel.push(&tail, &mut self.impaired);
        self.channel.flush(&mut self.impaired);
        self.receive()?;
        self.receiver.flush(keep_data(self.carries, &mut self.delivered))?;
        Ok(self.delivered)
    }
}

/// The bits in which two frames differ. A byte that only one of them has is wholly wrong.
fn wrong_bits(sent: &[u8], delivered: &[u8]) -> u64 {
    let differing: u32 =
        sent.iter().zip(delivered).map(|(sent, delivered)| (sent ^ delivered).count_ones()).sum();
    (u64::from(differing) + 8 * sent.len().abs_diff(delivered.len()) as u64).min(8 * sent.len() as u64)
}

/// The counts of each frame that was sent. A delivered frame is taken for the one that it is nearest to, so any wrong
/// one is an undetected error. A frame that was not delivered has half of its bits wrong, as a guess would.
fn compare(sent: &[Vec<u8>], delivered: &[Vec<u8>]) -> Vec<Counts> {
    let mut errors: Vec<Option<u64>> = vec![None; sent.len()];
    for frame in delivered {
        let exact = (0..sent.len()).find(|&index| errors[index].is_none() && sent[index] == *frame);
        let nearest = || (0..sent.len()).min_by_key(|&index| wrong_bits(&sent[index], frame));
        if let Some(index) = exact.or_else(nearest) {
            errors[index] = errors[index].max(Some(wrong_bits(&sent[index], frame)));
        }
    }
    let counts = |(errors, sent): (Option<u64>, &Vec<u8>)| match errors {
        Some(errors) => Counts::with_errors(errors, false, 0),
        None => Counts::with_errors(4 * sent.len() as u64, true, 0),
    };
    errors.into_iter().zip(sent).map(counts).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lost_wrong_and_false_frames_are_errors() {
        let sent = [vec![0x00, 0x00], vec![0xFF, 0xFF], vec![0x0F, 0x0F], vec![0xF0, 0xF0], vec![0x00, 0x00]];
        let delivered =
            [vec![0x00, 0x00], vec![0xFF, 0xFC], vec![0xF0, 0xF0], vec![0xF0, 0xF1], vec![0x00, 0x00]];
        let counts: Vec<_> = compare(&sent, &delivered)
            .iter()
            .map(|counts| (counts.frame_errors, counts.undetected, counts.bit_errors))
            .collect();
        assert_eq!(counts, [(0, 0, 0), (1, 1, 2), (1, 0, 8), (1, 1, 1), (0, 0, 0)]);
    }
}
