//! An FFT with its own buffers.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftDirection, FftPlanner};

pub(super) struct Transform {
    fft: Arc<dyn Fft<f32>>,
    values: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Transform {
    pub(super) fn forward(length: usize) -> Self {
        Self::new(length, FftDirection::Forward)
    }

    pub(super) fn inverse(length: usize) -> Self {
        Self::new(length, FftDirection::Inverse)
    }

    fn new(length: usize, direction: FftDirection) -> Self {
        let fft = FftPlanner::new().plan_fft(length, direction);
        let scratch = vec![Complex32::ZERO; fft.get_inplace_scratch_len()];
        Self { fft, values: vec![Complex32::ZERO; length], scratch }
    }

    /// Transforms what `fill` writes over zeros.
    pub(super) fn run(&mut self, fill: impl FnOnce(&mut [Complex32])) -> &[Complex32] {
        self.values.fill(Complex32::ZERO);
        fill(&mut self.values);
        self.fft.process_with_scratch(&mut self.values, &mut self.scratch);
        &self.values
    }

    /// Transforms `values`, padded with zeros.
    pub(super) fn run_padded(&mut self, values: &[Complex32]) -> &[Complex32] {
        self.run(|input| input[..values.len()].copy_from_slice(values))
    }

    /// The latest result.
    pub(super) fn values(&self) -> &[Complex32] {
        &self.values
    }
}

/// The value at an index that wraps round, as frequencies do.
#[inline]
pub(super) fn wrapped<T: Copy>(values: &[T], index: isize) -> T {
    values[index.rem_euclid(values.len() as isize) as usize]
}

/// The index and value of the largest of some values.
pub(super) fn largest(values: impl IntoIterator<Item = f32>) -> (usize, f32) {
    let better = |best: (usize, f32), next: (usize, f32)| if next.1 > best.1 { next } else { best };
    values.into_iter().enumerate().fold((0, f32::NEG_INFINITY), better)
}

/// Where the parabola through a peak and its neighbours is highest, from -0.5 to 0.5.
pub(super) fn peak_offset(before: f32, peak: f32, after: f32) -> f64 {
    let curvature = 2.0 * peak - before - after;
    if curvature > 0.0 { f64::from(0.5 * (after - before) / curvature).clamp(-0.5, 0.5) } else { 0.0 }
}
