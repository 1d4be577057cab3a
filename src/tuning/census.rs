//! Finds every signal in a spectrum, whatever its width.
//!
//! A [`Survey`] is made at each width, an octave apart. Each peak is then measured between the places where it has fallen
//! by 6 dB. One signal shows at several widths, and a strong one has sidelobes. So the peaks are taken in the order of
//! their significance, and one is left out if an earlier one explains it.

use super::survey::{LEAST_WIDTH_BINS, Peak, Survey};

/// A signal's edges lie where its power over the floor falls to this share.
const EDGE_SHARE: f32 = 0.25;
/// Its edges are looked for up to so many of the survey's widths away.
const REACH_WIDTHS: usize = 3;
/// Two measurements are of one signal only if their widths differ by less than this factor.
const SAME_WIDTH_RATIO: f64 = 2.0;
/// The skirts of FSK fall by at least this much for each width away from its centre.
const SKIRT_DB_PER_WIDTH: f64 = 10.0;
/// Where a wider or a narrower signal overlaps one, it counts too if it is at least this share as significant. So FSK
/// whose two humps stand out is found whole as well.
const RIVAL_SIGNIFICANCE: f64 = 0.5;

/// The part of the spectrum that a signal fills, in bins.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Occupancy {
    /// From minus to plus half the bins.
    pub(crate) centre: f64,
    pub(crate) width: f64,
    /// Its power in each bin, over the floor.
    strength: f64,
}

impl Occupancy {
    /// Its power over the deviation of the noise in its width.
    fn significance(&self) -> f64 {
        self.strength * self.width.sqrt()
    }

    /// The wider of two over the narrower.
    pub(crate) fn width_ratio(&self, other: &Self) -> f64 {
        self.width.max(other.width) / self.width.min(other.width)
    }

    /// Whether another measurement may be of the same signal.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.width_ratio(other) < SAME_WIDTH_RATIO
            && (self.centre - other.centre).abs() < self.width.max(other.width) / 2.0
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        (self.centre - other.centre).abs() < (self.width + other.width) / 2.0
    }

    /// Whether a less significant peak is only a part of this signal, or of its skirts.
    fn explains(&self, other: &Self) -> bool {
        let distance = (self.centre - other.centre).abs();
        if self.overlaps(other) {
            self.is_like(other) || other.significance() < RIVAL_SIGNIFICANCE * self.significance()
        } else {
            10.0 * (self.strength / other.strength).log10() > SKIRT_DB_PER_WIDTH * distance / self.width
        }
    }
}

/// The power in any run of bins, which may wrap round the ends.
struct Levels {
    /// The sum of the powers below each bin, and last of them all.
    sums: Vec<f64>,
}

impl Levels {
    fn new(powers: &[f32], blocks: usize) -> Self {
        let running = powers.iter().scan(0.0, |sum, &power| {
            *sum += f64::from(power) / blocks as f64;
            Some(*sum)
        });
        Self { sums: [0.0].into_iter().chain(running).collect() }
    }

    /// The mean power of the bins within `reach` of one.
    fn around(&self, bin: isize, reach: usize) -> f32 {
        let bins = self.sums.len() as isize - 1;
        let below = |bin: isize| {
            self.sums[bin.rem_euclid(bins) as usize] + bin.div_euclid(bins) as f64 * self.sums[bins as usize]
        };
        ((below(bin + reach as isize + 1) - below(bin - reach as isize)) / (2 * reach + 1) as f64) as f32
    }

    /// Measures a peak that a survey of this width has found.
    fn measure(&self, peak: Peak, survey_width: usize) -> Occupancy {
        let (reach, stride) = (survey_width / 8, (survey_width / 32).max(1));
        let edge_level = peak.floor + EDGE_SHARE * peak.strength;
        let edge = |sign: isize| {
            let mut offsets = (stride..REACH_WIDTHS * survey_width).step_by(stride);
            let outside =
                offsets.find(|&offset| self.around(peak.bin + sign * offset as isize, reach) < edge_level);
            (peak.bin + sign * outside.unwrap_or(REACH_WIDTHS * survey_width) as isize) as f64
        };
        let (low, high) = (edge(-1), edge(1));
        Occupancy { centre: low.midpoint(high), width: high - low, strength: peak.strength.into() }
    }
}

/// The signals in the summed powers of some blocks, the most significant first.
pub(crate) fn signals(powers: &[f32], blocks: usize) -> Vec<Occupancy> {
    let levels = Levels::new(powers, blocks);
    let widths = std::iter::successors(Some(LEAST_WIDTH_BINS as usize), |width| Some(2 * width));
    let mut peaks = Vec::new();
    for width in widths.take_while(|&width| 2 * width <= powers.len()) {
        let found = Survey::new(width as f64).all_signals(powers, blocks);
        peaks.extend(found.into_iter().map(|peak| levels.measure(peak, width)));
    }
    peaks.sort_by(|a, b| b.significance().total_cmp(&a.significance()));

    let mut signals: Vec<Occupancy> = Vec::new();
    for peak in peaks {
        if !signals.iter().any(|signal| signal.explains(&peak)) {
            signals.push(peak);
        }
    }
    signals
}
