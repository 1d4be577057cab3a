//! From complex samples to real ones.

use num_complex::Complex32;

use super::Streaming;
use super::math::sane;

/// Keeps the in-phase part of each sample, which is where a carrier loop puts BPSK.
#[derive(Clone, Copy, Debug, Default)]
pub struct RealPart;

impl Streaming for RealPart {
    type In = Complex32;
    type Out = f32;

    fn push(&mut self, input: &[Complex32], output: &mut Vec<f32>) {
        output.extend(input.iter().map(|sample| sane(sample.re)));
    }
}
