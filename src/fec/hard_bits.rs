//! Hard bits as input to a decoder that wants true LLRs.
//!
//! Read as an LLR, ±1 says that 27 % of the bits are wrong. A sum-product decoder believes that, and then cannot mend
//! even one error. So a frame whose values all have one magnitude, of 1 or less, is taken as hard decisions and scaled.

use super::{Shape, Soft};

/// The LLR of a hard bit for a code of this rate. The line follows ln((1 - p) / p) to within 0.4 from rate 1/4 to 9/10,
/// where p is the error rate that uses up 70 % of the code's redundancy. That is about what good codes can mend.
fn llr_magnitude(rate: f64) -> f32 {
    1.5 + 3.0 * rate as f32
}

/// The one magnitude of a frame's values, erasures aside, if it is at most 1.
fn hard_magnitude(frame: Soft<'_>) -> Option<f32> {
    fn common(magnitudes: impl Iterator<Item = f32>) -> Option<f32> {
        let mut known = magnitudes.filter(|&magnitude| magnitude > 0.0);
        let first = known.next().filter(|first| (f32::MIN_POSITIVE..=1.0).contains(first))?;
        known.all(|magnitude| magnitude == first).then_some(first)
    }
    match frame {
        Soft::F32(llrs) => common(llrs.iter().map(|llr| llr.abs())),
        Soft::I8(values) => common(values.iter().map(|value| f32::from(value.unsigned_abs()) / 4.0)),
    }
}

/// Scales a few values of a stream if all are exactly ±1. So few soft ones might share any other magnitude by chance.
pub(super) fn scale_block(llrs: &mut [f32], rate: f64) {
    if llrs.iter().all(|llr| llr.abs() == 1.0) {
        llrs.iter_mut().for_each(|llr| *llr *= llr_magnitude(rate));
    }
}

/// What to multiply values by before posteriors are worked out from them: 1, unless all are ±1 or erased.
pub(super) fn gain(llrs: &[f32], rate: f64) -> f32 {
    if hard_magnitude(Soft::F32(llrs)) == Some(1.0) { llr_magnitude(rate) } else { 1.0 }
}

/// The frames as they are, or in `room` with the hard ones scaled.
pub(super) fn as_llrs<'a>(frames: Soft<'a>, shape: Shape, room: &'a mut Vec<f32>) -> Soft<'a> {
    let length = shape.coded_bits;
    let frame = |index: usize| frames.slice(index * length..(index + 1) * length);
    if (0..frames.len() / length).all(|index| hard_magnitude(frame(index)).is_none()) {
        return frames;
    }
    room.resize(frames.len(), 0.0);
    frames.write_llrs(room);
    let wanted = llr_magnitude(shape.info_bits as f64 / length as f64);
    for llrs in room.chunks_mut(length) {
        if let Some(magnitude) = hard_magnitude(Soft::F32(llrs)) {
            llrs.iter_mut().for_each(|llr| *llr = *llr / magnitude * wanted);
        }
    }
    Soft::F32(room)
}
