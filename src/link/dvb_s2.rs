//! The links whose framer is DVB-S2, which has its own codes, constellations and receiver.

use super::assembly::{Frames, Mistake, at, rule};
use super::description::{Carries, Description, FramerKind};
use super::{Link, Modulation};
use crate::dvb_s2::{Demodulator, Modcod, Mode, Modulator, PACKET_BYTES, ScramblingCode};
use crate::error::require;
use crate::framing::{FrameLayer, FrameLayers, Layout, TransportPacket};
use crate::{Result, Sampling};

/// What stands for the modulation of frames that may have any MODCOD.
pub(super) const ANY_MODULATION: &str = "psk/apsk";

/// What a link file's framer says of DVB-S2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DvbS2 {
    /// The mode of the frames that are sent. A receiver takes any.
    pub mode: Mode,
    /// The scrambling of the frames, on which both ends must agree.
    pub scrambling: ScramblingCode,
}

/// The settings, if the description is one of DVB-S2.
pub(super) fn settings(description: &Description) -> Result<Option<DvbS2>, Mistake> {
    let Description { framer, modulation, .. } = description;
    if framer.kind != FramerKind::DvbS2 {
        for (key, is_given) in [
            ("framer.modcod", framer.modcod.is_some()),
            ("framer.pilots", framer.pilots.is_some()),
            ("framer.short-frames", framer.short_frames.is_some()),
            ("framer.scrambling-code", framer.scrambling_code.is_some()),
        ] {
            rule(key, !is_given, format_args!(r#"only kind = "dvb-s2" has {key}"#))?;
        }
        return Ok(None);
    }
    for (key, is_left_alone) in [
        ("carries", description.carries == Carries::Frames),
        ("payload-bytes", description.payload_bytes.is_none_or(|bytes| bytes == PACKET_BYTES)),
        ("frame-layers", description.frame_layers.is_empty()),
        ("variants", description.variants.is_empty()),
        ("stream-layers", description.stream_layers.is_empty() && description.interleaving.is_none()),
        ("framer.sync", framer.sync.is_none()),
        ("framer.preamble", framer.preamble.is_none()),
        (
            "framer.header",
            description.header.is_none() && framer.length_bits.is_none() && framer.length_add.is_none(),
        ),
        ("modulation.kind", modulation.kind == Modulation::Qpsk),
        ("modulation.pilots", modulation.pilots.is_none()),
        ("modulation.positive-bit", modulation.positive_bit == 0),
    ] {
        rule(
            key,
            is_left_alone,
            format_args!("DVB-S2 settles {key} itself; its MODCOD chooses the code and the constellation"),
        )?;
    }
    let mode = Mode::new(framer.modcod.unwrap_or_default()).with_pilots(framer.pilots == Some(true));
    Ok(Some(DvbS2 {
        mode: at("framer.short-frames", || mode.with_short_frames(framer.short_frames == Some(true)))?,
        scrambling: at("framer.scrambling-code", || {
            ScramblingCode::new(framer.scrambling_code.unwrap_or(0))
        })?,
    }))
}

/// What stands for the frames of such a link: packets, behind the fixed word of the standard's header.
pub(super) fn packets() -> Result<Frames> {
    Ok(Frames {
        layers: FrameLayers::new(PACKET_BYTES, vec![FrameLayer::custom(TransportPacket)])?,
        layouts: vec![Layout::Fixed("bits:01100011010010111010000010".parse()?)],
    })
}

impl Link {
    /// Its settings if it is a link of DVB-S2. Its [layers](Self::layers) then only describe its packets, and its
    /// [framing](Self::framing) is not used: [`dvb_s2`](crate::dvb_s2) has the parts.
    pub fn dvb_s2(&self) -> Option<DvbS2> {
        self.dvb_s2
    }

    /// The link that sends its DVB-S2 frames with another MODCOD, with pilots or not, and short or not. What is `None` stays.
    ///
    /// # Errors
    /// If any is given for another kind of link, or the standard has no such mode.
    pub fn with_mode(
        mut self,
        modcod: Option<Modcod>,
        pilots: Option<bool>,
        short_frames: Option<bool>,
    ) -> Result<Self> {
        if (modcod, pilots, short_frames) == (None, None, None) {
            return Ok(self);
        }
        require!(
            self.dvb_s2.is_some(),
            "a MODCOD, its pilots and short frames are for DVB-S2, and not for {}",
            self.name
        );
        let framer = &mut self.description.framer;
        framer.modcod = modcod.or(framer.modcod);
        framer.pilots = pilots.or(framer.pilots);
        framer.short_frames = short_frames.or(framer.short_frames);
        self.remodulated()
    }

    /// Checks that its signal is a stream of channel bits, for something that works on those.
    pub(crate) fn check_has_channel_bits(&self) -> Result<()> {
        require!(
            self.dvb_s2.is_none(),
            "{} has no plain stream of channel bits, since each of its frames chooses its own constellation",
            self.name
        );
        Ok(())
    }

    pub(crate) fn dvb_s2_modulator(&self) -> Option<Result<Modulator>> {
        self.dvb_s2.map(|DvbS2 { mode, scrambling }| Modulator::new(mode, self.waveform.rolloff, scrambling))
    }

    pub(crate) fn dvb_s2_demodulator(&self, sampling: Sampling) -> Option<Result<Demodulator>> {
        self.dvb_s2.map(|settings| Demodulator::new(&self.waveform(sampling), settings.scrambling))
    }
}
