//! The scale of Y, and the weights α and β of the exchange between axes. A pass reads Y + α W.

use fearless_simd::prelude::*;

use super::block::{Axis, Block};
use super::chase::{ByteWeights, load};
use super::{Component, Fallback};
use crate::fec::Soft;
use crate::{Sigma, SimdLevel};

/// The integer that stands for a received amplitude of 1.
const UNIT: f32 = 32.0;
/// Extrinsic values are clipped to this, so that their product with α fits a lane.
const EXTRINSIC_LIMIT: i16 = 511;

/// Pyndiah's α and β for each half-iteration. The last ones stay.
const RAMPS: [(f32, f32); 7] =
    [(0.0, 0.2), (0.2, 0.4), (0.3, 0.6), (0.5, 0.8), (0.7, 1.0), (0.9, 1.0), (1.0, 1.0)];

// The next four values of the adaptive α were tuned by simulation, at frame error rates from 1e-1 to 1e-4.

/// For a single parity check, from products of parity with Hamming words and with itself, in two and three dimensions.
const PARITY_ALPHA: f32 = 0.7;
/// For the diagonals, from (32,26)² and (64,57)². Less leaves a higher floor, and more converges later.
const DIAGONAL_ALPHA: f32 = 0.5;
/// For words that correct one error in a block of three dimensions, where two axes feed each pass. With 0.5, (32,26)²
/// by (16,11) often settles on a wrong codeword.
const STACKED_ALPHA: f32 = 0.375;
/// For words that correct two errors in such a block, from (32,21)² by (4,3).
const STACKED_TWO_ERROR_ALPHA: f32 = 0.25;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rule {
    /// β follows each word's own reliabilities. Nothing then depends on scale, so the noise level is not needed.
    Adaptive,
    /// The paper's α = 0.5 and β = 1, in units of the signal's amplitude.
    Fixed,
    /// The paper's other choice, [`RAMPS`].
    Ramped,
}

#[derive(Clone, Copy)]
pub(super) struct Weights {
    /// α in 64ths, up to 1.
    alpha: i16,
    pub(super) beta: Fallback,
}

impl Rule {
    /// The steps of a frame's Y that stand for an LLR of 1.
    pub(super) fn gain(self, simd: SimdLevel, soft: Soft<'_>, sigma: Option<Sigma>) -> f32 {
        if self == Self::Adaptive {
            return soft.normalising_gain(simd, UNIT);
        }
        UNIT / sigma.map_or_else(|| soft.estimated_llr_gain(), Sigma::llr_gain)
    }

    /// The weights for a pass over the words of `reader`, after `passes` others, in a block of two axes. Its α is for
    /// the W of the other axis, `writer`.
    pub(super) fn pair_weights(self, reader: &Component, writer: &Component, passes: usize) -> Weights {
        let weights = self.weights(reader, passes);
        // BCH words were tuned with their own kind. Beside a parity check, each W needs the α of its source.
        if reader.is_parity() || writer.is_parity() {
            return Weights { alpha: self.weights(writer, passes).alpha, ..weights };
        }
        weights
    }

    /// The weights for a pass over one `axis` of a block that has more than two, after `passes` others. Its α is for
    /// the W that this pass writes.
    pub(super) fn own_weights(
        self,
        block: &Block,
        axis: Axis,
        component: &Component,
        passes: usize,
    ) -> Weights {
        let is_stacked = block.depth.is_some();
        let alpha = match (self, component.errors()) {
            (Self::Adaptive, _) if axis == Axis::Diagonals => in_64ths(DIAGONAL_ALPHA),
            (Self::Adaptive, 1) if is_stacked => in_64ths(STACKED_ALPHA),
            (Self::Adaptive, 2) if is_stacked => in_64ths(STACKED_TWO_ERROR_ALPHA),
            _ => self.weights(component, passes + 1).alpha,
        };
        Weights { alpha, ..self.weights(component, passes) }
    }

    /// The weights for a product of `component` with itself, after `passes` half-iterations.
    fn weights(self, component: &Component, passes: usize) -> Weights {
        let fixed = |(alpha, beta): (f32, f32)| (alpha, Fallback::Fixed((beta * UNIT).round() as i16));
        let (alpha, beta) = match self {
            Self::Fixed => fixed((0.5, 1.0)),
            Self::Ramped => fixed(RAMPS[passes.min(RAMPS.len() - 1)]),
            // Every bit of a parity check has a rival, so its β is never used.
            Self::Adaptive if component.is_parity() => (PARITY_ALPHA, Fallback::Fixed(0)),
            Self::Adaptive if component.errors() == 2 => (0.35, Fallback::Adaptive { weak: 12, cost: 4 }),
            Self::Adaptive if component.is_extended() => (0.5, Fallback::Adaptive { weak: 4, cost: 4 }),
            Self::Adaptive => (0.7, Fallback::Adaptive { weak: 3, cost: 3 }),
        };
        Weights { alpha: in_64ths(alpha), beta }
    }
}

fn in_64ths(alpha: f32) -> i16 {
    (64.0 * alpha).round() as i16
}

impl Weights {
    /// Its β, with the α by which the `next` pass reads W. For one error, the adaptive β is a multiple of A - M.
    pub(super) fn in_bytes(self, next: Self) -> ByteWeights {
        let weight = if let Fallback::Adaptive { weak, .. } = self.beta { weak } else { 0 };
        ByteWeights { alpha: next.alpha as u8, weight }
    }

    /// A vector of Y + α W.
    #[inline(always)]
    pub(super) fn input<S: Simd>(self, simd: S, y: &[i16], w: &[i16]) -> S::i16s {
        load(simd, y) + self.weigh(simd, w)
    }

    /// A vector of α W. Halves round away from zero, so that neither bit is favoured.
    #[inline(always)]
    pub(super) fn weigh<S: Simd>(self, simd: S, w: &[i16]) -> S::i16s {
        let w = load(simd, w).clamp(-EXTRINSIC_LIMIT, EXTRINSIC_LIMIT);
        (w * self.alpha + 32 + (w >> 15u32)) >> 6u32
    }
}
