//! The rule by which a check answers, in bytes. Both byte kernels use it, and so give the same bits.
//!
//! Sum-product's answer to one input has the magnitude of all the others joined by
//!
//! ```text
//! a ⊞ b = min(a, b) - f(|a - b|) + f(a + b)          f(x) = ln(1 + exp(-x))
//! ```
//!
//! Nearly all of that comes from the weakest inputs. With m1, m2 and m3 as the three weakest, the answer to m1 is m2 ⊞ m3,
//! and the answer to any other input is m1 ⊞ m2 ⊞ m3.
//!
//! Posteriors saturate, which can leave an error floor. So inputs are limited to leave room above the largest message, and
//! what is kept of a message is the change that it really made.

use fearless_simd::prelude::*;

/// The integer for an LLR of 1. A finer unit leaves less room before posteriors saturate.
pub(super) const UNIT: f32 = 3.5;
/// The largest input that a check sees.
pub(super) const INPUT_LIMIT: u8 = 44;
/// The largest channel value, which two messages can overrule.
pub(super) const CHANNEL_LIMIT: i8 = 60;
/// A row with more ones than this often has further weak inputs. Each ⊞ takes half a unit more off for those.
pub(super) const LIGHT_ROW: usize = 16;

/// f(x / `UNIT`) for x from 0 to 15, in quarters of an integer step. It is 0 from there on.
pub(super) const CORRECTIONS: [u8; 16] = [10, 8, 6, 5, 4, 3, 2, 2, 1, 1, 1, 1, 0, 0, 0, 0];

/// The constants of the rule, as vectors.
#[derive(Clone, Copy)]
pub(super) struct Rule<S: Simd> {
    /// The [`CORRECTIONS`], in each block of 16 lanes.
    of_sum: S::u8s,
    /// The same with what rounds their difference, for a light row and for a heavy one.
    of_difference: [S::u8s; 2],
}

impl<S: Simd> Rule<S> {
    pub(super) fn new(simd: S) -> Self {
        let table = |quarters: u8| S::u8s::from_fn(simd, |lane| CORRECTIONS[lane % 16] + quarters);
        Self { of_sum: table(0), of_difference: [table(2), table(4)] }
    }

    /// a ⊞ b in a row of this weight, for a no greater than b.
    #[inline(always)]
    fn join(&self, a: S::u8s, b: S::u8s, weight: usize) -> S::u8s {
        let table = self.of_difference[usize::from(weight > LIGHT_ROW)];
        let of_difference = table.swizzle_dyn_within_blocks((b - a).min(15));
        let of_sum = self.of_sum.swizzle_dyn_within_blocks((b + a).min(15));
        a.saturating_sub((of_difference - of_sum) >> 2)
    }

    /// A check that has had no input.
    #[inline(always)]
    pub(super) fn start(&self) -> Inputs<S> {
        let simd = self.of_sum.token();
        Inputs { weakest: [S::u8s::splat(simd, INPUT_LIMIT); 3], parity: S::i8s::splat(simd, 0) }
    }

    /// The answers of a check that has had all its `weight` inputs.
    #[inline(always)]
    pub(super) fn answers(&self, inputs: Inputs<S>, weight: usize) -> Answers<S> {
        let Inputs { weakest: [first, second, third], parity } = inputs;
        let to_weakest = self.join(second, third, weight);
        let to_others = self.join(first.min(to_weakest), first.max(to_weakest), weight);
        Answers {
            weakest: first,
            to_weakest: with_sign_of::<S>(to_weakest.cast_signed(), parity),
            to_others: with_sign_of::<S>(to_others.cast_signed(), parity),
        }
    }
}

/// Negates a value where another is negative.
#[inline(always)]
fn with_sign_of<S: Simd>(value: S::i8s, other: S::i8s) -> S::i8s {
    let ones = other.simd_lt(0).to_vector();
    (value ^ ones) - ones
}

/// What a check keeps of its inputs.
#[derive(Clone, Copy)]
pub(super) struct Inputs<S: Simd> {
    /// The least magnitudes, in rising order.
    weakest: [S::u8s; 3],
    /// Its sign is the product of theirs.
    parity: S::i8s,
}

impl<S: Simd> Inputs<S> {
    #[inline(always)]
    pub(super) fn add(&mut self, input: S::i8s) {
        let ([first, second, third], magnitude) = (self.weakest, input.unsigned_abs());
        self.weakest =
            [first.min(magnitude), second.min(first.max(magnitude)), third.min(second.max(magnitude))];
        self.parity ^= input;
    }
}

/// A check's answers to a positive input.
#[derive(Clone, Copy)]
pub(super) struct Answers<S: Simd> {
    weakest: S::u8s,
    to_weakest: S::i8s,
    to_others: S::i8s,
}

impl<S: Simd> Answers<S> {
    /// The new posterior of the variable that gave this input.
    #[inline(always)]
    pub(super) fn posterior(&self, input: S::i8s) -> S::i8s {
        let answer = input.unsigned_abs().simd_eq(self.weakest).select(self.to_weakest, self.to_others);
        input.saturating_add(with_sign_of::<S>(answer, input))
    }
}
