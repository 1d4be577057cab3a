//! Running flowgraphs, with FutureSDR's traps handled in one place.

mod alarm;
mod buffers;
mod chain;
mod config;
mod handles;
mod interface;
mod logging;
mod offload;
mod ports;
mod process;
mod run;
mod runner;
mod scheduler;
mod setup;
mod sink;
mod source;
mod stage;
mod tag_relay;
mod worker;

pub use chain::Chain;
pub use handles::{Meter, Stop};
pub use interface::{Interface, Responder};
pub use ports::{Flow, Items, Outbox};
pub use process::Process;
pub use run::has_failed;
pub use runner::{RunHandle, Runner};
pub use setup::{init, print_warnings, run};
pub use sink::{Consume, Sink, SinkGroup};
pub use source::{Produce, Source};
pub use stage::Stage;
pub use tag_relay::TagRate;
pub(in crate::blocks) use tag_relay::TagRelay;
