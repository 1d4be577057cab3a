//! The rules by which a check answers, in bytes. Both byte kernels use them, and so give the same bits.
//!
//! Sum-product's answer to one input has the magnitude of all the others joined by
//!
//! ```text
//! a ⊞ b = min(a, b) - f(|a - b|) + f(a + b)          f(x) = ln(1 + exp(-x))
//! ```
//!
//! Nearly all of that comes from the weakest inputs, m1, m2 and m3.
//!
//! | Rule | The answer to m1 | The answer to any other input |
//! |---|---|---|
//! | [`CheckRule::Offset`] | m2 - 1 | m1 - 3 if m2 = m1, m1 - 2 if m2 = m1 + 1, and otherwise m1 - 1 |
//! | [`CheckRule::Joined`] | m2 ⊞ m3 | m1 ⊞ m2 ⊞ m3 |
//!
//! Posteriors saturate, which can leave an error floor. So inputs are limited to leave room above the largest message, and
//! what is kept of a message is the change that it really made.

use fearless_simd::prelude::*;

use crate::dsp::shortcuts::with_sign_of;

/// The most columns of a code for which the cheaper rule is as good.
const SHORT_CODE: usize = 2304;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::fec::ldpc) enum CheckRule {
    /// Offset min-sum.
    Offset,
    /// It takes a third more work, and gains up to 0.2 dB where a decoder must work with many weak inputs.
    Joined,
}

impl CheckRule {
    /// The rule for a code with so many columns, of which so many hold data and so many are sent.
    pub(in crate::fec::ldpc) fn for_code(columns: usize, data: usize, sent: usize) -> Self {
        if columns <= SHORT_CODE && sent == columns && 2 * data >= sent { Self::Offset } else { Self::Joined }
    }

    /// The integer for an LLR of 1. A finer unit leaves less room before posteriors saturate.
    pub(super) fn unit(self) -> f32 {
        if self == Self::Offset { 2.5 } else { 3.5 }
    }

    /// The largest input that a check sees.
    pub(super) fn input_limit(self) -> u8 {
        if self == Self::Offset { 31 } else { 44 }
    }

    /// The largest channel value, which two messages can overrule.
    pub(super) fn channel_limit(self) -> i8 {
        if self == Self::Offset { 47 } else { 60 }
    }
}

/// A row with more ones than this often has further weak inputs. Each ⊞ takes half a unit more off for those.
pub(super) const LIGHT_ROW: usize = 16;

/// f(x / 3.5) for x from 0 to 15, in quarters of an integer step. It is 0 from there on.
pub(super) const CORRECTIONS: [u8; 16] = [10, 8, 6, 5, 4, 3, 2, 2, 1, 1, 1, 1, 0, 0, 0, 0];

/// A rule, with its constants as vectors.
#[derive(Clone, Copy)]
pub(super) struct Rule<S: Simd> {
    pub(super) kind: CheckRule,
    /// The [`CORRECTIONS`], in each block of 16 lanes.
    of_sum: S::u8s,
    /// The same with what rounds their difference, for a light row and for a heavy one.
    of_difference: [S::u8s; 2],
}

impl<S: Simd> Rule<S> {
    pub(super) fn new(simd: S, kind: CheckRule) -> Self {
        let table = |quarters: u8| S::u8s::from_fn(simd, |lane| CORRECTIONS[lane % 16] + quarters);
        Self { kind, of_sum: table(0), of_difference: [table(2), table(4)] }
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
        Inputs { weakest: [S::u8s::splat(simd, self.kind.input_limit()); 3], parity: S::i8s::splat(simd, 0) }
    }

    /// The answers of a check that has had all its `weight` inputs.
    #[inline(always)]
    pub(super) fn answers(&self, inputs: Inputs<S>, weight: usize) -> Answers<S> {
        let Inputs { weakest: [first, second, third], parity } = inputs;
        let (to_weakest, to_others) = match self.kind {
            CheckRule::Offset => {
                let offset = S::u8s::splat(first.token(), 3).saturating_sub(second - first).max(1);
                (second.saturating_sub(1), first.saturating_sub(offset))
            }
            CheckRule::Joined => {
                let to_weakest = self.join(second, third, weight);
                (to_weakest, self.join(first.min(to_weakest), first.max(to_weakest), weight))
            }
        };
        Answers {
            weakest: first,
            to_weakest: with_sign_of::<S>(to_weakest.cast_signed(), parity),
            to_others: with_sign_of::<S>(to_others.cast_signed(), parity),
        }
    }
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

/// What a check answers.
#[derive(Clone, Copy)]
pub(super) struct Answers<S: Simd> {
    weakest: S::u8s,
    /// Its answer to the weakest input, if that is positive.
    to_weakest: S::i8s,
    /// Its answer to any other positive input.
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
