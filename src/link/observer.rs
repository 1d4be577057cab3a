//! Watching a receiver while it runs.

use super::{FoundLink, UnknownSignal, VerifiedFrame};
use crate::blocks::Meter;
use crate::framing::FrameStats;
use crate::modem::{Constellation, ReceiverStats};
use crate::monitor::Monitor;

/// The counts of a receiving chain. Any thread may read them, during the run and after it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReceiveMeters {
    /// What was heard.
    pub receiver: Meter<ReceiverStats>,
    /// What was decoded.
    pub frames: Meter<FrameStats>,
    /// The latest symbols.
    pub constellation: Meter<Constellation>,
    /// The links that a [`Station`](super::Station) has had frames of.
    pub found: Meter<Vec<FoundLink>>,
    /// The signals that a station sees in its band now, and has had no frame of.
    pub unknown: Meter<Vec<UnknownSignal>>,
}

/// Watches a run of [`Link::receive`](super::Link::receive).
///
/// ```
/// use fecflow::link::Observer;
///
/// let (sender, frames) = fecflow::crossbeam_channel::unbounded();
/// let observer = Observer::default().on_frame(move |frame| drop(sender.send(frame.clone())));
/// let meters = observer.meters();
/// // Hand `observer` to the link, and read `meters` and `frames` from any thread.
/// assert_eq!((meters.frames.get().verified, frames.len()), (0, 0));
/// ```
#[derive(Default)]
pub struct Observer {
    meters: ReceiveMeters,
    pub(super) listeners: Vec<Listener>,
    /// The live view that lists the frames that fail.
    pub(super) failures: Option<Monitor>,
}

crate::opaque::opaque_debug!(Observer);

type Listener = Box<dyn FnMut(&VerifiedFrame) + Send>;

impl Observer {
    /// The meters that the run will keep up to date.
    pub fn meters(&self) -> ReceiveMeters {
        self.meters.clone()
    }

    /// Adds a function to call with each verified frame, in order. It runs within the receiver's block, so it
    /// should not wait.
    pub fn on_frame(mut self, listener: impl FnMut(&VerifiedFrame) + Send + 'static) -> Self {
        self.listeners.push(Box::new(listener));
        self
    }

    /// Lists the frames that fail in a live view. A [`Station`](super::Station) only counts those, since most of them are
    /// another link's.
    pub fn listing_failures(self, monitor: &Monitor) -> Self {
        Self { failures: Some(monitor.clone()), ..self }
    }
}
