//! The result at one Eb/N0.

use std::ops::AddAssign;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::trials::batch_frames;
use super::{ChannelModel, Estimate, SimulatedLink};
use crate::Decibels;
use crate::bits::distance;
use crate::fec::{Codec, Report, Status};

/// What was counted over some frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counts {
    /// Frames sent.
    pub frames: u64,
    /// Frames with a wrong information bit.
    pub frame_errors: u64,
    /// Those of them that the decoder did not report as failed.
    pub undetected: u64,
    /// Wrong information bits.
    pub bit_errors: u64,
    /// The sum of the square of each frame's bit errors.
    pub squared_bit_errors: u128,
    /// The sum of the decoder's iterations.
    pub iterations: u64,
}

impl Counts {
    pub(super) fn of_frame(decoded: &[u8], sent: &[u8], report: &Report) -> Self {
        Self::with_errors(distance(decoded, sent) as u64, report.status == Status::Failed, report.iterations)
    }

    /// The counts of one frame with so many wrong bits.
    pub(super) fn with_errors(errors: u64, is_reported: bool, iterations: u32) -> Self {
        Self {
            frames: 1,
            frame_errors: (errors > 0).into(),
            undetected: (errors > 0 && !is_reported).into(),
            bit_errors: errors,
            squared_bit_errors: u128::from(errors).pow(2),
            iterations: iterations.into(),
        }
    }
}

impl AddAssign for Counts {
    fn add_assign(&mut self, more: Self) {
        self.frames += more.frames;
        self.frame_errors += more.frame_errors;
        self.undetected += more.undetected;
        self.bit_errors += more.bit_errors;
        self.squared_bit_errors += more.squared_bit_errors;
        self.iterations += more.iterations;
    }
}

/// One code or one link at one Eb/N0.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Point {
    /// The code. For a link it has the link's name, and its frames are the user's bits with no code.
    pub code: Codec,
    /// The link, if a whole one is simulated.
    pub link: Option<Arc<SimulatedLink>>,
    /// The channel.
    pub channel: ChannelModel,
    /// Eb/N0 for each information bit.
    pub ebn0: Decibels,
    /// What has been counted.
    pub counts: Counts,
    /// The time that took, by the clock.
    pub elapsed: Duration,
    /// Whether the stopping rule was met. It is not if the run was interrupted.
    pub is_complete: bool,
}

impl Point {
    pub(super) fn new(code: Codec, channel: ChannelModel, ebn0: Decibels) -> Self {
        Self {
            code,
            link: None,
            channel,
            ebn0,
            counts: Counts::default(),
            elapsed: Duration::ZERO,
            is_complete: false,
        }
    }

    /// Information bits for each transmitted bit, with all of a link's steady overhead counted.
    pub fn rate(&self) -> f64 {
        self.link.as_ref().map_or_else(|| self.code.rate(), |link| link.rate())
    }

    /// The impairments of a link's path, as `key=text` with a space before each.
    pub(super) fn impairments(&self) -> String {
        let path = self.link.as_ref().map(|link| &link.path).filter(|path| !path.is_empty());
        path.map(|path| format!(" {path}")).unwrap_or_default()
    }

    /// The frames whose data and noise are drawn together.
    pub(super) fn batch_frames(&self) -> u64 {
        self.link.as_ref().map_or_else(|| batch_frames(&self.code), |link| link.batch_frames()) as u64
    }

    /// The frame error rate.
    pub fn fer(&self) -> Estimate {
        Estimate::binomial(self.counts.frame_errors, self.counts.frames)
    }

    /// The bit error rate. Its interval is computed over frames, since bit errors come in bursts.
    pub fn ber(&self) -> Estimate {
        let Counts { frames, bit_errors, squared_bit_errors, .. } = self.counts;
        Estimate::bursts(bit_errors, squared_bit_errors, frames, self.code.shape().info_bits)
    }

    /// The decoder's iterations for an average frame.
    pub fn mean_iterations(&self) -> f64 {
        self.counts.iterations as f64 / self.counts.frames.max(1) as f64
    }

    /// Millions of information bits simulated each second, by all threads together.
    pub fn mbit_per_s(&self) -> f64 {
        self.counts.frames as f64 * self.code.shape().info_bits as f64
            / self.elapsed.as_secs_f64().max(1e-9)
            / 1e6
    }
}
