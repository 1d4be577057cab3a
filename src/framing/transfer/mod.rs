//! File transfers: a byte stream as numbered segments, and back.
//!
//! ```text
//! bytes → segmenter → repair encoder → copies   …   repair decoder → collector → an assembly for each transfer
//! ```

mod assembly;
mod collector;
mod fingerprint;
mod hash;
mod holes;
mod plan;
mod reassembler;
mod repair;
mod segment;
mod segmenter;
mod sender;

pub(crate) use assembly::{Progress, TransferMap, TransferOutput};
pub(crate) use collector::{Collector, Inputs, Wanted};
pub use hash::FileHash;
pub use plan::{Redundancy, TransferPlan};
pub use reassembler::{Delivery, Loss, Reassembler};
pub use segment::{Segment, TransferFormat, TransferId};
pub(crate) use sender::TransferSender;
