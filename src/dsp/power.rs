//! The running mean of a signal's power.

/// The mean never falls below this power, so that it can be divided by and never becomes subnormal.
const LEAST_POWER: f64 = 1e-30;

/// An exponential average: P ← P + (p - P) / N, for a memory of N values.
///
/// Until N values have come it is their plain mean, so it needs no first guess.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MeanPower {
    mean: f64,
    /// The values so far, up to the memory.
    count: f64,
    memory: f64,
}

impl MeanPower {
    /// An average whose time constant is `memory` values, at least one.
    pub(crate) fn new(memory: f64) -> Self {
        Self { mean: LEAST_POWER, count: 0.0, memory }
    }

    /// Takes the power of one sample, and returns the new mean.
    #[inline(always)]
    pub(crate) fn add(&mut self, power: f32) -> f64 {
        self.count = (self.count + 1.0).min(self.memory);
        self.mean += (f64::from(power) - self.mean) * self.count.recip();
        self.mean = self.mean.max(LEAST_POWER);
        self.mean
    }

    #[inline(always)]
    pub(crate) fn mean(&self) -> f64 {
        self.mean
    }

    /// How many values the mean rests on.
    #[inline(always)]
    pub(crate) fn count(&self) -> f64 {
        self.count
    }
}
