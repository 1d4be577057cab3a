//! What to simulate.

use std::ops::ControlFlow;
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::channel::Transmitter;
use super::{ChannelModel, Point, Runner, SimulatedLink};
use crate::error::require;
use crate::fec::Codec;
use crate::random::Seed;
use crate::{Decibels, Error, Result, Sigma};

const MAX_POINTS: usize = 10_000;

/// When a point ends although it has too few errors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Limit {
    /// Never.
    None,
    /// After this many frames.
    Frames(u64),
    /// After the frames that hold this many information bits.
    Bits(u64),
}

impl Limit {
    /// The usual limit for whole links, whose receivers are far slower than a decoder alone.
    pub const FOR_LINKS: Self = Self::Bits(10_000_000);
}

/// Some codes and links, each at some values of Eb/N0. A point ends with the frame that reaches `frame_errors`, or at
/// `limit`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sweep {
    /// The codes.
    pub codes: Vec<Codec>,
    /// The whole links, each with its own path; none by default. Their points come after those of the codes.
    pub links: Vec<SimulatedLink>,
    /// The values of Eb/N0.
    pub ebn0: Vec<Decibels>,
    /// The channel of the codes; AWGN by default.
    pub channel: ChannelModel,
    /// The frame errors wanted at each point; 100 by default.
    pub frame_errors: u64,
    /// 10⁹ bits by default.
    pub limit: Limit,
    /// Selects data and noise; 1 by default.
    pub seed: Seed,
}

impl Sweep {
    /// A sweep with the defaults.
    pub fn new(codes: Vec<Codec>, ebn0: Vec<Decibels>) -> Self {
        Self {
            codes,
            links: Vec::new(),
            ebn0,
            channel: ChannelModel::Awgn,
            frame_errors: 100,
            limit: Limit::Bits(1_000_000_000),
            seed: Seed(1),
        }
    }

    /// Ends each point at so many frame errors, or at so many frames. Errors alone lift the limit.
    pub fn ending_at(mut self, frame_errors: Option<u64>, max_frames: Option<u64>) -> Self {
        self.limit =
            max_frames.map(Limit::Frames).or(frame_errors.map(|_| Limit::None)).unwrap_or(self.limit);
        self.frame_errors = frame_errors.unwrap_or(self.frame_errors);
        self
    }

    /// Runs it on all cores, and returns the points of each code in turn. A [`Runner`] gives more control.
    pub fn run(&self) -> Result<Vec<Point>> {
        Runner::new(self)?.run(|_| ControlFlow::Continue(()))
    }

    /// The points, with nothing counted yet.
    pub(super) fn points(&self) -> Result<Vec<Point>> {
        let count = (self.codes.len() + self.links.len()).saturating_mul(self.ebn0.len());
        require!((1..=MAX_POINTS).contains(&count), "a sweep has 1 to {MAX_POINTS} points, not {count}");
        require!(self.ebn0.iter().all(|ebn0| ebn0.0.abs() <= Decibels::LIMIT), "an Eb/N0 is out of range");
        require!(self.frame_errors > 0, "a point needs at least 1 frame error to end");
        require!(!matches!(self.limit, Limit::Frames(0) | Limit::Bits(0)), "a point needs at least 1 frame");
        Transmitter::new(self.channel, Sigma(1.0))?;
        let mut points = Vec::new();
        for code in &self.codes {
            let code = match self.channel {
                ChannelModel::Quantised(bits) => code.after_quantiser(bits),
                _ => code.clone(),
            };
            points.extend(self.ebn0.iter().map(|&ebn0| Point::new(code.clone(), self.channel, ebn0)));
        }
        for link in &self.links {
            let (frames, shared) = (link.checked_frames()?, Arc::new(link.clone()));
            let point = |&ebn0| Point {
                link: Some(shared.clone()),
                ..Point::new(frames.clone(), link.channel(), ebn0)
            };
            points.extend(self.ebn0.iter().map(point));
        }
        Ok(points)
    }

    pub(super) fn max_frames(&self, code: &Codec) -> u64 {
        match self.limit {
            Limit::None => u64::MAX,
            Limit::Frames(frames) => frames,
            Limit::Bits(bits) => bits.div_ceil(code.shape().info_bits as u64),
        }
    }

    pub(super) fn is_met(&self, point: &Point) -> bool {
        point.counts.frame_errors >= self.frame_errors || point.counts.frames >= self.max_frames(&point.code)
    }
}

/// Values of Eb/N0. It parses from `A`, from `A:B:STEP` with B included, or from several of those with commas.
#[derive(Clone, Debug, PartialEq)]
pub struct Ebn0Range(pub Vec<Decibels>);

impl FromStr for Ebn0Range {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut values = Vec::new();
        for part in text.split(',') {
            let numbers = part.split(':').map(|number| number.parse().map(|Decibels(value)| value));
            let (start, end, step) = match numbers.collect::<Result<Vec<f64>>>()?[..] {
                [only] => (only, only, 1.0),
                [start, end, step] => (start, end, step),
                _ => return Err(Error::Setting(format!("'{part}' is neither A nor A:B:STEP"))),
            };
            require!(step > 0.0, "the step of '{part}' must be above zero");
            require!(start <= end, "the range '{part}' is reversed");
            if start < end && step > end - start {
                tracing::warn!("'{part}' is only one point, since a range is written A:B:STEP");
            }
            let steps = ((end - start) / step + 1e-6).floor();
            require!(
                values.len() as f64 + steps < MAX_POINTS as f64,
                "'{text}' has over {MAX_POINTS} points"
            );
            // Rounding makes 3 steps of 0.1 print as 0.3, and adding zero removes the sign of -0.
            values.extend(
                (0..=steps as u32)
                    .map(|i| Decibels(((start + f64::from(i) * step) * 1e6).round() / 1e6 + 0.0)),
            );
        }
        // That would be "3,5" written with a decimal comma, far more often than two whole decibels.
        let is_ambiguous =
            matches!(text.split(',').collect::<Vec<_>>()[..], [_, _]) && !text.contains(['.', ':']);
        require!(!is_ambiguous, "'{text}' is ambiguous: write a decimal point, as in 3.5 or 3.0,5.0");
        Ok(Self(values))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_include_their_end_and_are_round() {
        let values = |text: &str| {
            text.parse::<Ebn0Range>().map(|range| range.0.iter().map(|db| db.0).collect::<Vec<_>>())
        };
        assert_eq!(values("-0.1:0.3:0.1").unwrap(), [-0.1, 0.0, 0.1, 0.2, 0.3]);
        assert_eq!(values("1:2:0.75,4").unwrap(), [1.0, 1.75, 4.0]);
        for bad in ["", "3:1:1", "1:3:0", "1:3:-1", "1:3", "0:100:1e-9", "nan", "3,5"] {
            assert!(values(bad).is_err(), "{bad}");
        }
    }
}
