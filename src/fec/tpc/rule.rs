//! The weights α and β of the exchange between rows and columns. A pass reads Y + α W.

use super::{Component, Fallback};

/// The integer that stands for a received amplitude of 1.
pub(super) const UNIT: i16 = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rule {
    /// β follows each word's own reliabilities. Nothing then depends on scale, so the noise level is not needed.
    Adaptive,
    /// The paper's α = 0.5 and β = 1, in units of the signal's amplitude.
    Fixed,
}

pub(super) struct Weights {
    /// α in 64ths.
    pub(super) alpha: i16,
    pub(super) beta: Fallback,
}

impl Rule {
    pub(super) fn weights(self, component: &Component) -> Weights {
        let (alpha, beta) = match self {
            Self::Fixed => (32, Fallback::Fixed(UNIT)),
            Self::Adaptive if component.is_extended() => (32, Fallback::Adaptive(4)),
            Self::Adaptive => (45, Fallback::Adaptive(3)),
        };
        Weights { alpha, beta }
    }
}
