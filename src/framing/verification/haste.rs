//! How a receiver keeps up with a live input while its frames fail, which is when they take longest.
//!
//! Its *debt* is the time by which its work has outlasted the samples that it was given, and so is what waits in the input's queue.
//! Time that it has to spare pays the debt off, but is not saved up.

use std::time::Duration;

/// The debts from which retries are shed, and from which failing frames are. A radio's queue holds 0.4 s at 10 MS/s.
const DEBT_FOR_NO_RETRIES: Duration = Duration::from_millis(100);
const DEBT_FOR_SKIPPING: Duration = Duration::from_millis(250);
/// Samples pay with this share of their time. The rest is for the other blocks.
const SHARE: f64 = 0.9;

/// What a receiver leaves undone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Haste {
    #[default]
    None,
    /// Each frame is decoded only once.
    NoRetries,
    /// Once a frame has failed, those after it are not decoded at all.
    Skipping,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Debt(Duration);

impl Debt {
    /// Counts the time that samples of this span took.
    pub(crate) fn add(&mut self, took: Duration, span: Duration) {
        self.0 = (self.0 + took).saturating_sub(span.mul_f64(SHARE));
    }

    pub(crate) fn haste(self) -> Haste {
        match self.0 {
            debt if debt >= DEBT_FOR_SKIPPING => Haste::Skipping,
            debt if debt >= DEBT_FOR_NO_RETRIES => Haste::NoRetries,
            _ => Haste::None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retries_give_way_first_and_spare_time_is_not_saved_up() {
        let (mut debt, piece) = (Debt::default(), Duration::from_millis(100));
        let hastes = [0, 0, 180, 180, 180, 0, 0, 0].map(|took| {
            debt.add(Duration::from_millis(took), piece);
            debt.haste()
        });
        use Haste::*;
        assert_eq!(hastes, [None, None, None, NoRetries, Skipping, NoRetries, None, None]);
    }
}
