//! The recursive code of 16 states that both constituents use.
//!
//! With the input x, the register keeps `w[t] = x[t] + w[t-3] + w[t-4]`. There are four outputs:
//!
//! ```text
//! 0: x[t]
//! 1: w[t] + w[t-1]          + w[t-3] + w[t-4]
//! 2: w[t]          + w[t-2]          + w[t-4]
//! 3: w[t] + w[t-1] + w[t-2] + w[t-3] + w[t-4]
//! ```
//!
//! A *branch* is the five bits from w[t], in bit 0, to w[t-4]. It leaves the state `branch >> 1`, and enters the state
//! `branch % 16`.

pub(super) const STATES: usize = 16;
pub(super) const OUTPUTS: usize = 4;
/// The steps after the data, which empty the register.
pub(super) const TAIL: usize = 4;

/// The bits of a branch that each output sums.
const TAPS: [usize; OUTPUTS] = [0b11001, 0b11011, 0b10101, 0b11111];

/// The outputs of each branch, with output i in bit i.
pub(super) const LABELS: [u8; 2 * STATES] = {
    let mut labels = [0; 2 * STATES];
    let mut index = 0;
    while index < 2 * STATES * OUTPUTS {
        let (branch, output) = (index / OUTPUTS, index % OUTPUTS);
        labels[branch] |= ((branch & TAPS[output]).count_ones() as u8 & 1) << output;
        index += 1;
    }
    labels
};

/// An encoder's latest branch.
#[derive(Default)]
pub(super) struct Register(usize);

impl Register {
    /// Takes a data bit, and returns the outputs.
    #[inline(always)]
    pub(super) fn push(&mut self, bit: u8) -> u8 {
        self.shift((usize::from(bit) ^ self.0 >> 2 ^ self.0 >> 3) & 1)
    }

    /// Takes the input that cancels the feedback, and returns the outputs.
    pub(super) fn push_tail(&mut self) -> u8 {
        self.shift(0)
    }

    #[inline(always)]
    fn shift(&mut self, newest: usize) -> u8 {
        self.0 = self.0 << 1 | newest;
        LABELS[self.0 % (2 * STATES)]
    }
}
