//! The verdict on candidate frames, from their bodies and from what lies round them.

mod copies;
mod half_turn;
mod judgement;
mod slips;
mod tag;
mod verifier;

pub use copies::FailedCopies;
pub use tag::FrameTag;
pub(crate) use tag::ReceptionLog;
pub use verifier::FrameStats;
pub(crate) use verifier::{FrameVerifier, Judged};
