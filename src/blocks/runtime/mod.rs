//! Running flowgraphs, with FutureSDR's traps handled in one place.

mod chain;
mod fault;
mod handles;
mod ports;
mod setup;
mod sink;
mod source;
mod stage;
mod worker;

pub use chain::Chain;
pub use fault::{has_failed, run};
pub use handles::{Meter, Stop};
pub use ports::{Flow, Items, Outbox};
pub use setup::{init, print_warnings};
pub use sink::{Consume, Sink};
pub use source::{Produce, Source};
pub use stage::{Process, Stage};
