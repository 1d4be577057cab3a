//! A timer that outlives one wait.

use std::time::Instant;

use futuresdr::futures::future::{BoxFuture, FutureExt, Shared};
use futuresdr::runtime::Timer;

/// Wakes a block by its deadline.
///
/// Starting a timer wakes the thread that keeps time, and a receiver moves its deadline on with every buffer. So a
/// timer that is already running is used again, if it rings no later. Waking early does no harm.
#[derive(Default)]
pub(super) struct Alarm {
    running: Option<(Instant, Shared<BoxFuture<'static, ()>>)>,
}

impl Alarm {
    /// A future that ends at the deadline or before it.
    pub(super) fn by(&mut self, deadline: Instant) -> Shared<BoxFuture<'static, ()>> {
        let now = Instant::now();
        let usable = self.running.take().filter(|(due, _)| now < *due && *due <= deadline);
        let start = || (deadline, Timer::after(deadline.saturating_duration_since(now)).boxed().shared());
        self.running.insert(usable.unwrap_or_else(start)).1.clone()
    }
}
