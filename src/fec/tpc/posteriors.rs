//! Posterior LLRs from a decoder's last soft values.
//!
//! Every schedule ends with T = Y + the sum of α W over the axes. Let t be T as an LLR, with the sign that makes it
//! positive where it supports the decided bit. It overstates the truth, the more so the larger it is, because the
//! iterations count the same evidence again and again. The posterior has the decided bit's sign, and the magnitude
//!
//! ```text
//! |L| = b + a K ln(1 + t / K)    for t ≥ 0
//! |L| = b + a t                  for t < 0, but at least LEAST_LLR
//! ```
//!
//! b is 0 in a frame that has failed. In a codeword, one bit can be wrong only together with d - 1 others, where d is
//! the product's distance, and b grows with those.
//!
//! The constants were fitted to the shares of errors in simulations on white noise, from (8,4)² to (64,57)² by (4,3).

use super::Tpc;
use super::channel::Channel;
use crate::dsp::math::{at_least, at_most, ln};
use crate::dsp::simd::vectorised;
use crate::fec::Status;

/// The a and K of the module's equations.
#[derive(Clone, Copy)]
struct Compression {
    slope: f32,
    knee: f32,
}

/// For a matrix, with or without its diagonals.
const IN_TWO_DIMENSIONS: Compression = Compression { slope: 0.85, knee: 18.0 };
/// For a matrix of parity checks alone, whose T is nearly true as it stands.
const FOR_PARITY_ALONE: Compression = Compression { slope: 1.0, knee: 60.0 };
/// For a stack of planes, whose T grows much faster.
const IN_THREE_DIMENSIONS: Compression = Compression { slope: 0.72, knee: 6.0 };

/// What b gains for each of the d - 1 other bits.
const LLR_FOR_EACH_OTHER_BIT: f32 = 1.0 / 3.0;
/// The most that b can be. A larger distance adds no more, since the decoder then errs long before the code would.
const MOST_CODEWORD_LLR: f32 = 5.0;
/// The magnitude for a bit that T contradicts. It is as good as 0, but still has the decision's sign.
const LEAST_LLR: f32 = 1.0 / 64.0;
/// The limit of t, which keeps a posterior finite when the input is all certain bits.
const MOST_SUPPORT: f32 = 1e15;

/// T for each bit of a block, row by row.
#[derive(Clone, Copy)]
pub(super) struct Totals<'a> {
    pub(super) values: &'a [i16],
    /// How far apart the rows start.
    pub(super) stride: usize,
}

/// Writes the posterior of each of a frame's decided information `bits`.
pub(super) fn write(
    code: &Tpc,
    channel: &Channel,
    totals: Totals<'_>,
    status: Status,
    bits: &[u8],
    posteriors: &mut [f32],
) {
    // A fixed β makes T large even where nothing was received.
    if channel.is_silent(code) {
        return posteriors.fill(0.0);
    }
    let block = &code.block;
    let Compression { slope, knee } = match block.depth {
        Some(_) => IN_THREE_DIMENSIONS,
        None if block.row.is_parity() && block.column.is_parity() => FOR_PARITY_ALONE,
        None => IN_TWO_DIMENSIONS,
    };
    let other_bits = if status == Status::Verified { block.distance() - 1 } else { 0 };
    let offset = (other_bits as f32 * LLR_FOR_EACH_OTHER_BIT).min(MOST_CODEWORD_LLR);
    let (width, llr_per_step) = (block.width(), channel.gain.recip());
    vectorised!(code.simd(), {
        for (places, run) in code.layout.data_runs() {
            let values = &totals.values[run.start / width * totals.stride + run.start % width..];
            for (llr, &total) in posteriors[places].iter_mut().zip(values) {
                *llr = f32::from(total);
            }
        }
        for (llr, &bit) in posteriors.iter_mut().zip(bits) {
            let sign = 1.0 - 2.0 * f32::from(bit);
            let support = at_most(at_least(sign * *llr * llr_per_step, -MOST_SUPPORT), MOST_SUPPORT);
            let compressed = knee * ln(1.0 + at_least(support, 0.0) / knee);
            let magnitude = offset + slope * if support < 0.0 { support } else { compressed };
            *llr = sign * at_least(magnitude, LEAST_LLR);
        }
    });
}
