//! Finds the signals of about one width in a spectrum.
//!
//! The spectrum is cut into cells an eighth of that width, and a running median takes out tones. A signal is a
//! peak that stands above the floor on both of its sides, which neither a much wider signal nor the sloping edge
//! of a receiver's band does.

/// The fewest bins in a signal's width. A tone then fills at most two cells.
pub(super) const LEAST_WIDTH_BINS: f64 = 24.0;
const CELLS_PER_WIDTH: f64 = 8.0;
/// How far on each side the floor is looked for, in cells. A neighbour may cover some of these places.
const SIDES: [isize; 3] = [9, 15, 24];
/// A peak is the highest level within this many cells.
const APART: isize = 6;
/// Times the inverse root of the width times the time, this is about five deviations of noise alone.
const THRESHOLD: f32 = 9.5;
/// Peaks this far below the strongest are its own sidelobes and distortion.
const RANGE: f32 = 1e-6;
const MOST_SIGNALS: usize = 6;

#[derive(Clone, Copy, Debug)]
pub(super) struct Peak {
    /// From minus to plus half the bins.
    pub(super) bin: isize,
    /// Its power over the floor.
    pub(super) strength: f32,
    /// The power of that floor.
    pub(super) floor: f32,
}

pub(super) struct Survey {
    width_bins: f64,
}

/// The `N` values round an index, in a spectrum that wraps.
fn around<const N: usize>(values: &[f32], index: usize) -> [f32; N] {
    std::array::from_fn(|i| values[(index + values.len() + i - N / 2) % values.len()])
}

impl Survey {
    pub(super) fn new(width_bins: f64) -> Self {
        Self { width_bins }
    }

    /// The strongest signals in the summed powers of some blocks, strongest first.
    pub(super) fn signals(&self, powers: &[f32], blocks: usize) -> Vec<Peak> {
        let mut peaks = self.all_signals(powers, blocks);
        peaks.truncate(MOST_SIGNALS);
        peaks
    }

    /// The same with no limit on their number.
    pub(super) fn all_signals(&self, powers: &[f32], blocks: usize) -> Vec<Peak> {
        let (bins, count) =
            (powers.len(), (powers.len() as f64 * CELLS_PER_WIDTH / self.width_bins) as usize);
        let edge = |cell: usize| (cell as u64 * bins as u64 / count as u64) as usize;
        let mean = |values: &[f32]| values.iter().sum::<f32>() / values.len() as f32;
        let cells: Vec<f32> = (0..count).map(|cell| mean(&powers[edge(cell)..edge(cell + 1)])).collect();
        let median = |cell| *around::<7>(&cells, cell).select_nth_unstable_by(3, f32::total_cmp).1;
        let medians: Vec<f32> = (0..count).map(median).collect();
        let levels: Vec<f32> = (0..count).map(|cell| mean(&around::<5>(&medians, cell))).collect();

        let threshold = 1.0 + THRESHOLD / (0.75 * self.width_bins as f32 * blocks as f32).sqrt();
        let peak_at = |cell: usize| {
            let at = |offset: isize| levels[(cell as isize + offset).rem_euclid(count as isize) as usize];
            if (1..=APART).any(|offset| at(offset) > at(0) || at(-offset) >= at(0)) {
                return None;
            }
            let side =
                |sign: isize| SIDES.map(|offset| at(sign * offset)).into_iter().fold(f32::MAX, f32::min);
            let floor = side(1).max(side(-1));
            let bin = ((edge(cell) + edge(cell + 1)) / 2 + bins / 2) % bins;
            let peak = Peak {
                bin: bin as isize - bins as isize / 2,
                strength: (at(0) - floor) / blocks as f32,
                floor: floor / blocks as f32,
            };
            (at(0) > threshold * floor).then_some(peak)
        };
        let mut peaks: Vec<Peak> = (0..count).filter_map(peak_at).collect();
        peaks.sort_by(|a, b| b.strength.total_cmp(&a.strength));
        let least = peaks.first().map_or(0.0, |strongest| RANGE * strongest.strength);
        peaks.retain(|peak| peak.strength >= least);
        peaks
    }
}
