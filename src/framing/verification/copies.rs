//! Soft combining of the copies of a frame.
//!
//! The LLRs of independent receptions of the same bits add. Yang, Park, Hong, Jun, No and Shin use that for the rows of
//! their product code ("Finite Soft Decision Data Combining for Decoding of Product Codes With Convolutional Codes as
//! Horizontal Codes"), and it serves for whole frames too: two equal copies gain 3 dB.
//!
//! A frame that has failed cannot say which it is. So its copies are found by the cosine of the angle between their
//! LLRs, which is near 0 for unrelated frames. The frame's own check judges each sum, so a wrong guess does no harm.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use crate::Result;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::fec::Soft;
use crate::framing::Payload;

/// The most values that are kept, one byte each. That is 4096 frames of the `tpc` link.
const MAX_KEPT_VALUES: usize = 16 << 20;
/// The most earlier copies that are added to a frame. Five copies gain 7 dB, and a weaker sync word is not found.
const MAX_PARTNERS: usize = 4;
/// Copies have at least this cosine. Two at an Es/N0 of -9 dB have 0.2, and unrelated frames of 1000 bits 0 ± 0.03.
const MIN_COSINE: f32 = 0.15;
/// A kept value is its LLR times this.
const STEPS_PER_LLR: f32 = 4.0;

/// The soft values of frames that have failed, kept for their later copies.
///
/// The receiver of a file link has its own. Receivers of several passes or antennas
/// [share](crate::link::Receiver::sharing) one. It holds at most 16 MiB, and then forgets its oldest frames.
#[derive(Clone, Default)]
pub struct FailedCopies(Arc<Mutex<VecDeque<Arc<Body>>>>);

crate::opaque::opaque_debug!(FailedCopies);

struct Body {
    values: Vec<i8>,
    /// The root of the sum of their squares.
    norm: f32,
}

#[inline(always)]
fn dot(a: &[i8], b: &[i8]) -> f32 {
    /// The products of so many values cannot overflow their sum.
    const RUN: usize = 1 << 16;
    let mut total = 0.0;
    for (a, b) in a.chunks(RUN).zip(b.chunks(RUN)) {
        let mut sum = 0i32;
        for (&a, &b) in a.iter().zip(b) {
            sum = sum.wrapping_add(i32::from(a).wrapping_mul(b.into()));
        }
        total += sum as f32;
    }
    total
}

impl Body {
    fn new(simd: SimdLevel, llrs: &[f32]) -> Self {
        let mut values = vec![0; llrs.len()];
        Soft::F32(llrs).quantise(simd, STEPS_PER_LLR, i8::MAX, &mut values);
        Self { norm: dot(&values, &values).sqrt().max(1.0), values }
    }

    fn cosine(&self, simd: SimdLevel, other: &Self) -> f32 {
        vectorised!(simd, dot(&self.values, &other.values)) / (self.norm * other.norm)
    }
}

impl FailedCopies {
    fn with_bodies<R>(&self, action: impl FnOnce(&mut VecDeque<Arc<Body>>) -> R) -> R {
        action(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Adds ever more of a failed body's likely copies to it, until `decode` passes the sum. The body is kept for later
    /// copies if it `is_worth_keeping`.
    pub(super) fn combine(
        &self,
        llrs: &[f32],
        is_worth_keeping: bool,
        mut decode: impl FnMut(&[f32]) -> Result<Option<Payload>>,
    ) -> Result<Option<Payload>> {
        let simd = SimdLevel::current();
        let body = Arc::new(Body::new(simd, llrs));
        // Both steps are under one lock, so that of two copies that come at once, one finds the other.
        let mut partners = self.with_bodies(|bodies| {
            let alike = bodies.iter().filter(|other| other.values.len() == llrs.len());
            let scored = alike.map(|other| (body.cosine(simd, other), other.clone()));
            let partners: Vec<_> = scored.filter(|&(cosine, _)| cosine >= MIN_COSINE).collect();
            if is_worth_keeping {
                bodies.truncate(MAX_KEPT_VALUES / llrs.len().max(1));
                bodies.push_front(body.clone());
            }
            partners
        });
        partners.sort_by(|(a, _), (b, _)| b.total_cmp(a));

        let mut sum: Vec<f32> = body.values.iter().map(|&value| f32::from(value) / STEPS_PER_LLR).collect();
        for (_, partner) in partners.iter().take(MAX_PARTNERS) {
            sum.iter_mut()
                .zip(&partner.values)
                .for_each(|(sum, &value)| *sum += f32::from(value) / STEPS_PER_LLR);
            if let Some(payload) = decode(&sum)? {
                return Ok(Some(payload));
            }
        }
        Ok(None)
    }
}
