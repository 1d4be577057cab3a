//! What a station has heard: each frame once, and the links that they came by.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::DecodedFrame;
use super::modes::is_same_baud;
use crate::framing::FrameOrigin;
use crate::link::{Link, Satellite};
use crate::{Decibels, Hertz};

/// So many frames are remembered, against their coming again from a slower receiver.
const REMEMBERED_FRAMES: usize = 4096;
/// So many links are listed.
const MOST_FOUND: usize = 256;
/// Frames are of one signal if their carriers lie within so many symbol rates, or within so many hertz. A satellite's
/// Doppler shift makes the latter.
const SAME_SIGNAL_BAUDS: f64 = 1.25;
const SAME_SIGNAL_HERTZ: f64 = 3000.0;
/// A measured symbol rate goes by the name of a usual one within this share of it.
const NOMINAL_BAUD_ERROR: f64 = 0.02;

/// A link that a station has had frames of, on one signal.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FoundLink {
    /// The link.
    pub origin: Arc<FrameOrigin>,
    /// The mean symbol rate of its frames.
    pub baud: Hertz,
    /// The carrier of its latest frame.
    pub carrier: Hertz,
    /// The Es/N0 of its latest frame.
    pub esn0: Decibels,
    /// How many frames there were.
    pub frames: u64,
}

impl FoundLink {
    /// The symbol rate that was most likely meant: a satellite's on this link, a standard one, or else the measured one.
    pub fn nominal_baud(&self) -> Hertz {
        let downlinks = Satellite::all().into_iter().flatten().flat_map(|satellite| satellite.downlinks);
        let listed =
            downlinks.filter(|downlink| downlink.link.as_ref() == Some(&self.origin.link)).map(|it| it.baud);
        let standard = (0..12).map(|octave| f64::from(300 << octave));
        let error = |baud: &f64| (baud / self.baud.0 - 1.0).abs();
        let nearest = listed.chain(standard).min_by(|a, b| error(a).total_cmp(&error(b)));
        Hertz(nearest.filter(|baud| error(baud) < NOMINAL_BAUD_ERROR).unwrap_or(self.baud.0.round()))
    }

    /// The options with which `rx` takes just this link.
    pub fn options(&self) -> String {
        let FrameOrigin { link, modulation, .. } = &*self.origin;
        let is_own = crate::link::built_in_file(link).is_some()
            && Link::load(link).is_ok_and(|link| link.modulation().name() == *modulation);
        let modulation = if is_own || *modulation == crate::link::dvb_s2::ANY_MODULATION {
            String::new()
        } else {
            format!(" --modulation {modulation}")
        };
        format!("--link {link}{modulation} --baud {}", self.nominal_baud().0)
    }
}

/// A frame that has been put out.
struct Entry {
    seconds: Range<f64>,
    carrier: Hertz,
    baud: Hertz,
    esn0: Decibels,
    bytes: Vec<u8>,
}

fn is_same_signal(one: Hertz, other: Hertz, baud: Hertz) -> bool {
    (one.0 - other.0).abs() <= SAME_SIGNAL_HERTZ.max(SAME_SIGNAL_BAUDS * baud.0)
}

impl Entry {
    fn of(frame: &DecodedFrame) -> Self {
        let reception = frame.tag.reception.unwrap_or_default();
        let start = frame.tag.time.unwrap_or_default().as_secs_f64();
        let seconds = start..start + frame.tag.seconds().unwrap_or_default();
        Self {
            seconds,
            carrier: reception.carrier,
            baud: reception.baud,
            esn0: reception.esn0,
            bytes: frame.bytes.clone(),
        }
    }

    /// Whether both are one transmission. They are if they coincide in time and carrier, and one holds the other's bytes,
    /// as where two links differ only in the header that they keep.
    fn is_same_frame(&self, other: &Self, is_one_channel: bool) -> bool {
        let (short, long) = if self.bytes.len() < other.bytes.len() { (self, other) } else { (other, self) };
        let shared = self.seconds.end.min(other.seconds.end) - self.seconds.start.max(other.seconds.start);
        let duration = |entry: &Self| entry.seconds.end - entry.seconds.start;
        2.0 * shared > duration(self).min(duration(other))
            && (is_one_channel || is_same_signal(self.carrier, other.carrier, self.baud))
            && long.bytes.windows(short.bytes.len().max(1)).any(|part| part == short.bytes)
    }
}

pub(super) struct Logbook {
    /// Whether all frames are of one signal, whatever carrier each receiver makes of that.
    is_one_channel: bool,
    latest: VecDeque<Entry>,
    pub(super) found: Vec<FoundLink>,
    pub(super) frames: u64,
}

impl Logbook {
    pub(super) fn new(is_one_channel: bool) -> Self {
        Self { is_one_channel, latest: VecDeque::new(), found: Vec::new(), frames: 0 }
    }

    /// Enters a frame, unless it has come already. Returns whether it is new.
    pub(super) fn enter(&mut self, frame: &DecodedFrame) -> bool {
        let entry = Entry::of(frame);
        if self.latest.iter().any(|known| known.is_same_frame(&entry, self.is_one_channel)) {
            return false;
        }
        if let Some(origin) = &frame.tag.origin {
            self.count(origin, &entry);
        }
        self.frames += 1;
        self.latest.truncate(REMEMBERED_FRAMES);
        self.latest.push_front(entry);
        true
    }

    fn count(&mut self, origin: &Arc<FrameOrigin>, frame: &Entry) {
        let is_its_own = |found: &FoundLink| {
            found.origin == *origin
                && is_same_baud(found.baud, frame.baud)
                && (self.is_one_channel || is_same_signal(found.carrier, frame.carrier, frame.baud))
        };
        match self.found.iter().position(is_its_own) {
            Some(index) => {
                let found = &mut self.found[index];
                found.frames += 1;
                found.baud.0 += (frame.baud.0 - found.baud.0) / found.frames as f64;
                found.carrier = frame.carrier;
                found.esn0 = frame.esn0;
            }
            None if self.found.len() < MOST_FOUND => {
                self.found.push(FoundLink {
                    origin: origin.clone(),
                    baud: frame.baud,
                    carrier: frame.carrier,
                    esn0: frame.esn0,
                    frames: 1,
                });
            }
            None => {}
        }
    }
}
