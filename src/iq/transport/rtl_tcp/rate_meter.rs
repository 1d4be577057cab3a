//! Measures the rate at which samples arrive, because a server may ignore the rate that it was asked for.
//!
//! The rate is the median slope between points of (time, samples so far): the Theil-Sen estimator. A burst at the
//! start or a late block moves few of the slopes, and so does not move their median.

use std::time::Duration;

use crate::Hertz;

/// Reads closer together than this are parts of one block from the server, and give one point.
const POINT_SPACING: Duration = Duration::from_millis(10);
/// Over a shorter span than this, the jitter of a network would dominate a slope.
const SHORTEST_SPAN: Duration = Duration::from_millis(500);
/// The fewest slopes that have a useful median. At 250 kS/s a server sends only two blocks a second.
const FEWEST_SLOPES: usize = 3;
/// The flow is steady if the slopes' quartiles differ by no more than this share of their median.
const MOST_SPREAD: f64 = 0.1;
/// A measured rate this near to the one asked for confirms it.
const AGREEMENT: f64 = 0.04;
/// A measured rate this near to a usual one is taken to be that.
const USUAL_RATE_TOLERANCE: f64 = 0.02;
/// The rates that RTL-SDR programs offer.
const USUAL_RATES: [f64; 16] = [
    240e3, 250e3, 960e3, 1e6, 1.024e6, 1.2e6, 1.44e6, 1.536e6, 1.8e6, 1.92e6, 2e6, 2.048e6, 2.4e6, 2.56e6,
    2.88e6, 3.2e6,
];
/// A wait this long is a pause between blocks. The packets of a busy network follow each other more closely.
const SHORTEST_PAUSE: Duration = Duration::from_millis(4);
/// A network that pauses for less than this share of the time may be what limits the rate.
const LEAST_IDLE_SHARE: f64 = 1.0 / 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    /// The samples have not flowed steadily for long enough.
    Unknown,
    AsAsked,
    /// The radio runs at this other rate.
    OtherRate(Hertz),
    /// Samples come at about this rate, which may be the network's and not the radio's.
    Unexplained(Hertz),
}

#[derive(Clone, Copy)]
struct Point {
    time: Duration,
    /// The samples that had come before this time.
    samples: f64,
}

#[derive(Default)]
pub(super) struct RateMeter {
    points: Vec<Point>,
    samples: f64,
    latest_read: Option<Duration>,
    idle_time: Duration,
}

impl RateMeter {
    /// Counts the samples of a read that ended at `time`. Returns whether that gave a new point.
    pub(super) fn count(&mut self, time: Duration, samples: f64) -> bool {
        let pause = time.saturating_sub(self.latest_read.unwrap_or(time));
        if pause >= SHORTEST_PAUSE {
            self.idle_time += pause;
        }
        let is_new_point = self.points.last().is_none_or(|last| time >= last.time + POINT_SPACING);
        if is_new_point {
            self.points.push(Point { time, samples: self.samples });
        }
        self.latest_read = Some(time);
        self.samples += samples;
        is_new_point
    }

    fn steady_rate(&self) -> Option<f64> {
        let mut slopes = Vec::new();
        for early in &self.points {
            for late in self.points.iter().filter(|late| late.time >= early.time + SHORTEST_SPAN) {
                slopes.push((late.samples - early.samples) / (late.time - early.time).as_secs_f64());
            }
        }
        if slopes.len() < FEWEST_SLOPES {
            return None;
        }
        slopes.sort_by(f64::total_cmp);
        let quartile = |index: usize| slopes[slopes.len() * index / 4];
        (quartile(3) - quartile(1) <= MOST_SPREAD * quartile(2)).then(|| quartile(2))
    }

    fn network_has_room(&self) -> bool {
        let span = self.latest_read.zip(self.points.first()).map(|(latest, first)| latest - first.time);
        span.is_some_and(|span| self.idle_time >= span.mul_f64(LEAST_IDLE_SHARE))
    }

    pub(super) fn verdict(&self, asked: Hertz) -> Verdict {
        let Some(measured) = self.steady_rate() else { return Verdict::Unknown };
        let distance = |rate: f64| (measured / rate - 1.0).abs();
        if distance(asked.0) <= AGREEMENT {
            return Verdict::AsAsked;
        }
        let is_radio_paced = measured > asked.0 || self.network_has_room();
        match USUAL_RATES.into_iter().min_by(|&a, &b| distance(a).total_cmp(&distance(b))) {
            Some(usual) if is_radio_paced && distance(usual) <= USUAL_RATE_TOLERANCE => {
                Verdict::OtherRate(Hertz(usual))
            }
            _ => Verdict::Unexplained(Hertz((measured / 1e3).round() * 1e3)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The verdict on two seconds of blocks at `rate`, after a burst of stored samples.
    fn verdict(asked: f64, rate: f64, block: f64) -> Verdict {
        let mut meter = RateMeter::default();
        meter.count(Duration::ZERO, 500e3);
        for index in 1..=(2.2 * rate / block) as u32 {
            meter.count(Duration::from_secs_f64(f64::from(index) * block / rate), block);
        }
        meter.verdict(Hertz(asked))
    }

    #[test]
    fn another_rate_is_told_from_a_slow_network() {
        assert_eq!(verdict(2.4e6, 2.4e6, 131072.0), Verdict::AsAsked);
        assert_eq!(verdict(2.4e6, 2.048e6, 131072.0), Verdict::OtherRate(Hertz(2.048e6)));
        assert_eq!(verdict(500e3, 2.048e6, 724.0), Verdict::OtherRate(Hertz(2.048e6)));
        assert_eq!(verdict(2.4e6, 1.024e6, 724.0), Verdict::Unexplained(Hertz(1.024e6)));
        assert_eq!(verdict(2.4e6, 700e3, 16384.0), Verdict::Unexplained(Hertz(700e3)));
        assert_eq!(verdict(2.4e6, 100e3, 131072.0), Verdict::Unknown);
    }
}
