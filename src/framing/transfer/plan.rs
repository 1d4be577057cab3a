//! The choices that a transmitter makes for one transfer. A receiver learns them from the frames.

use super::{TransferFormat, TransferId};
use crate::Result;
use crate::error::require;

/// What is sent beside a file's own frames, so that a receiver can mend losses. By default it is nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Redundancy {
    pub(super) repair_percent: f64,
    pub(super) copies: u32,
}

impl Default for Redundancy {
    fn default() -> Self {
        Self { repair_percent: 0.0, copies: 1 }
    }
}

impl Redundancy {
    /// The greatest share of repair frames, in percent.
    pub const MAX_REPAIR_PERCENT: f64 = 400.0;

    /// Adds `repair_percent` repair frames for every hundred frames of data, and sends the whole `copies` times.
    ///
    /// # Errors
    /// If the share is not from 0 to 400, or there is no copy.
    pub fn new(repair_percent: f64, copies: u32) -> Result<Self> {
        let most = Self::MAX_REPAIR_PERCENT;
        require!(
            (0.0..=most).contains(&repair_percent),
            "the share of repair frames is from 0 to {most} percent, not {repair_percent}"
        );
        require!(copies > 0, "a transfer is sent at least once");
        Ok(Self { repair_percent, copies })
    }

    /// Whether only the file's own frames are sent, and only once.
    pub fn is_none(self) -> bool {
        self == Self::default()
    }
}

/// How one transfer is sent.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TransferPlan {
    /// Its id.
    pub id: TransferId,
    /// The format of its segments. With any redundancy they are [`TransferFormat::Hashed`], whatever this says.
    pub format: TransferFormat,
    /// Its repair frames and copies.
    pub redundancy: Redundancy,
}

impl TransferPlan {
    /// One copy in the plain format, with no repair frames.
    pub fn new(id: TransferId) -> Self {
        Self { id, format: TransferFormat::Plain, redundancy: Redundancy::default() }
    }
}
