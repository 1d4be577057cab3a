//! Vectorised work on symbols, one [`GROUP`] at a time.

use num_complex::Complex32;

use crate::dsp::math::cos_sin;
use crate::dsp::oscillator::fraction;
use crate::modem::receiver::window::GROUP;

/// The middle of a group, in symbols after its first.
pub(super) const GROUP_MIDDLE: f64 = (GROUP - 1) as f64 / 2.0;

/// The sum of `term` over each group of symbols. The last group may be short.
#[inline(always)]
pub(super) fn group_sums(symbols: &[Complex32], term: impl Fn(Complex32) -> Complex32) -> Vec<Complex32> {
    sums_of::<GROUP>(symbols, term)
}

/// The same for groups of `N` symbols, which must be a power of two up to 16.
#[inline(always)]
pub(super) fn sums_of<const N: usize>(
    symbols: &[Complex32],
    term: impl Fn(Complex32) -> Complex32,
) -> Vec<Complex32> {
    let (groups, rest) = symbols.as_chunks::<N>();
    // The loop overwrites every sum but that of a short last group.
    let sum_of_rest = rest.iter().map(|&z| term(z)).sum();
    let mut sums = vec![sum_of_rest; symbols.len().div_ceil(N)];
    for (sum, group) in sums.iter_mut().zip(groups) {
        let mut terms = *group;
        for z in &mut terms {
            *z = term(*z);
        }
        // Adding halves vectorises, which adding in order does not.
        for half in [N / 2, N / 4, N / 8, N / 16] {
            for i in 0..half {
                terms[i] += terms[i + half];
            }
        }
        *sum = terms[0];
    }
    sums
}

/// Turns the symbols back by a phase that is given in turns at the middle of each group of `N`. Within a group the phase
/// is linear, with the slope between the group's neighbours.
#[inline(always)]
pub(super) fn derotate<const N: usize>(symbols: &mut [Complex32], turns: &[f64]) {
    let ramp_of = |group: usize| {
        let before = group.saturating_sub(1);
        let after = (group + 1).min(turns.len() - 1);
        let per_group = (turns[after] - turns[before]) * if after - before == 2 { 0.5 } else { 1.0 };
        let per_symbol = per_group / N as f64;
        let middle = (N - 1) as f64 / 2.0;
        PhaseRamp { start: fraction(per_symbol * middle - turns[group]), fall: per_symbol as f32 }
    };
    let (groups, rest) = symbols.as_chunks_mut::<N>();
    for (group, symbols) in groups.iter_mut().enumerate() {
        ramp_of(group).rotate(symbols);
    }
    ramp_of(turns.len() - 1).rotate(rest);
}

/// The rotation of one group.
struct PhaseRamp {
    /// The first symbol's rotation, in turns.
    start: f32,
    /// How many turns less each further symbol is rotated.
    fall: f32,
}

impl PhaseRamp {
    #[inline(always)]
    fn rotate(self, symbols: &mut [Complex32]) {
        for (i, symbol) in symbols.iter_mut().enumerate() {
            let (cos, sin) = cos_sin(self.start - self.fall * i as i32 as f32);
            *symbol *= Complex32::new(cos, sin);
        }
    }
}
