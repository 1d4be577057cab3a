//! File transfers: a byte stream as numbered segments, and back.

mod fingerprint;
mod reassembler;
mod segment;
mod segmenter;

pub use reassembler::{Delivery, Loss, Reassembler};
pub use segment::{Segment, TransferId};
pub(crate) use segmenter::Segmenter;
