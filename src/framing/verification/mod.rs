//! The verdict on candidate frames, from their bodies and from what lies round them.

mod caution;
mod copies;
mod half_turn;
mod haste;
mod judgement;
mod slips;
mod tag;
mod verifier;

pub(crate) use caution::Caution;
pub use copies::FailedCopies;
pub(crate) use haste::{Debt, Haste};
pub(crate) use tag::ReceptionLog;
pub use tag::{FrameOrigin, FrameTag};
pub use verifier::FrameStats;
pub(crate) use verifier::{FrameVerifier, Judged};
