//! An FFT with its own buffer. A station has hundreds of them, so they share their plans and their scratch space.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use num_complex::Complex32;
use rustfft::{Fft, FftDirection, FftPlanner};

use super::math::at_least;

/// The plans that are in use.
static PLANS: Mutex<Vec<Weak<dyn Fft<f32>>>> = Mutex::new(Vec::new());

thread_local! {
    static SCRATCH: RefCell<Aligned> = RefCell::new(Aligned::new(0));
}

/// A plan that is shared with every other user of this length and direction.
pub(crate) fn plan(length: usize, direction: FftDirection) -> Arc<dyn Fft<f32>> {
    let mut plans = PLANS.lock().unwrap_or_else(PoisonError::into_inner);
    plans.retain(|plan| plan.strong_count() > 0);
    let suits = |plan: &Arc<dyn Fft<f32>>| plan.len() == length && plan.fft_direction() == direction;
    plans.iter().filter_map(Weak::upgrade).find(suits).unwrap_or_else(|| {
        // A planner builds on the plans that it has made before, so only a new one always gives the same rounding.
        let plan = FftPlanner::new().plan_fft(length, direction);
        plans.push(Arc::downgrade(&plan));
        plan
    })
}

/// Runs a plan with this thread's scratch space.
pub(crate) fn transform_in_place(plan: &dyn Fft<f32>, values: &mut [Complex32]) {
    SCRATCH.with_borrow_mut(|scratch| {
        let needed = plan.get_inplace_scratch_len();
        if scratch.used.len() < needed {
            *scratch = Aligned::new(needed);
        }
        plan.process_with_scratch(values, scratch.get());
    });
}

#[derive(Clone)]
pub(crate) struct Transform {
    fft: Arc<dyn Fft<f32>>,
    values: Aligned,
}

/// A buffer that starts on a cache line, so that no vector straddles two.
#[derive(Clone)]
struct Aligned {
    room: Vec<Complex32>,
    used: Range<usize>,
}

impl Aligned {
    fn new(length: usize) -> Self {
        let room = vec![Complex32::ZERO; length + 8];
        let start = room.as_ptr().align_offset(64).min(8);
        Self { room, used: start..start + length }
    }

    fn get(&mut self) -> &mut [Complex32] {
        &mut self.room[self.used.clone()]
    }
}

impl Transform {
    pub(crate) fn forward(length: usize) -> Self {
        Self::new(length, FftDirection::Forward)
    }

    pub(crate) fn inverse(length: usize) -> Self {
        Self::new(length, FftDirection::Inverse)
    }

    fn new(length: usize, direction: FftDirection) -> Self {
        Self { fft: plan(length, direction), values: Aligned::new(length) }
    }

    /// Transforms what `fill` writes over zeros.
    pub(crate) fn run(&mut self, fill: impl FnOnce(&mut [Complex32])) -> &[Complex32] {
        self.values.get().fill(Complex32::ZERO);
        self.run_over(fill)
    }

    /// Transforms what `fill` writes over the latest result.
    pub(crate) fn run_over(&mut self, fill: impl FnOnce(&mut [Complex32])) -> &[Complex32] {
        fill(self.values.get());
        transform_in_place(&*self.fft, self.values.get());
        self.values()
    }

    /// Transforms `values`, padded with zeros.
    pub(crate) fn run_padded(&mut self, values: &[Complex32]) -> &[Complex32] {
        self.run(|input| input[..values.len()].copy_from_slice(values))
    }

    /// The latest result.
    pub(crate) fn values(&self) -> &[Complex32] {
        &self.values.room[self.values.used.clone()]
    }
}

/// The value at an index that wraps round, as frequencies do.
#[inline]
pub(crate) fn wrapped<T: Copy>(values: &[T], index: isize) -> T {
    let length = values.len() as isize;
    let index = if index < 0 { index + length } else { index };
    values[if (0..length).contains(&index) { index } else { index.rem_euclid(length) } as usize]
}

/// The index and value of the largest of some values.
pub(crate) fn largest(values: impl IntoIterator<Item = f32>) -> (usize, f32) {
    let better = |best: (usize, f32), next: (usize, f32)| if next.1 > best.1 { next } else { best };
    values.into_iter().enumerate().fold((0, f32::NEG_INFINITY), better)
}

/// The same for a slice, in vectors. Of equal values, it may not give the first.
#[inline(always)]
pub(crate) fn largest_in(values: &[f32]) -> (usize, f32) {
    const LANES: usize = 16;
    let (vectors, rest) = values.as_chunks::<LANES>();
    let mut peaks = [f32::NEG_INFINITY; LANES];
    for vector in vectors {
        for lane in 0..LANES {
            peaks[lane] = at_least(vector[lane], peaks[lane]);
        }
    }
    let (lane, peak) = largest(peaks);
    let (place, last_peak) = largest(rest.iter().copied());
    if last_peak > peak {
        return (values.len() - rest.len() + place, last_peak);
    }
    (vectors.iter().position(|vector| vector[lane] == peak).map_or(0, |vector| vector * LANES + lane), peak)
}

/// Where the parabola through a peak and its neighbours is highest, from -0.5 to 0.5.
pub(crate) fn peak_offset(before: f32, peak: f32, after: f32) -> f64 {
    let curvature = 2.0 * peak - before - after;
    if curvature > 0.0 { f64::from(0.5 * (after - before) / curvature).clamp(-0.5, 0.5) } else { 0.0 }
}
