//! What stands for sound cards in a build without them.

use crate::iq::opening::Body;
use crate::iq::writer::Destination;
use crate::iq::{SampleFormat, SampleSettings};
use crate::{Error, Hertz, Result};

fn missing() -> Error {
    Error::Setting(
        "this build has no sound cards: on Linux install ALSA's library (libasound2-dev on Debian), \
         then install fecflow again with `cargo install --features audio`"
            .into(),
    )
}

pub(super) fn receive(_: &str, _: &str, _: &SampleSettings) -> Result<Body> {
    Err(missing())
}

pub(super) fn transmit(
    _: &str,
    _: &str,
    _: &SampleSettings,
    _: SampleFormat,
    _: Hertz,
) -> Result<Box<dyn Destination>> {
    Err(missing())
}
