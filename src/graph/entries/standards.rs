//! The blocks that only the standard links need.

use super::BYTES_OR_FRAMES;
use super::frames::report_decoded;
use super::links::{
    DVB_S2_MODE, LINK, OUTPUT_SAMPLING, REALTIME, output_sampling, own_link, report_sent, transmission,
};
use super::radios::Destination;
use crate::blocks::{Deinterleaver, DvbS2Decoder, DvbS2Modulator, PointShaper};
use crate::graph::stream::Rate;
use crate::graph::{BlockType, Item, Site};
use crate::link::Link;
use crate::{Error, Result};

pub(super) fn types() -> Vec<BlockType> {
    vec![
        BlockType::of::<Deinterleaver>(
            "Undoes a link's convolutional interleaver, and gives QPSK symbols.",
            deinterleaver,
        )
        .passing(&[Item::Symbols])
        .with_settings(&LINK),
        BlockType::of::<DvbS2Modulator>("Turns a transport stream into the symbols of DVB-S2.", modulator)
            .taking(BYTES_OR_FRAMES)
            .giving(Item::Complex)
            .with_settings(&LINK)
            .with_settings(&DVB_S2_MODE)
            .with_settings(&[REALTIME]),
        BlockType::of::<PointShaper>("Turns complex symbols into a link's samples.", point_shaper)
            .passing(&[Item::Complex])
            .with_settings(&LINK)
            .with_settings(&OUTPUT_SAMPLING),
        BlockType::of::<DvbS2Decoder>(
            "Turns a SymbolReceiver's symbols of DVB-S2 into good packets.",
            decoder,
        )
        .taking(&[Item::Symbols])
        .giving(Item::Frames)
        .with_settings(&LINK),
    ]
}

fn lacks(link: &Link, what: &str) -> Error {
    Error::Setting(format!("{} has no {what}", link.name()))
}

fn deinterleaver(site: &mut Site<'_>) -> Result<()> {
    let link = own_link(site)?;
    site.stream.rate = Rate::Unknown;
    site.add(Deinterleaver::new(link.framing().interleaving().ok_or_else(|| lacks(&link, "interleaver"))?))
}

fn modulator(site: &mut Site<'_>) -> Result<()> {
    let link = own_link(site)?;
    let modulator = link.dvb_s2_modulator().ok_or_else(|| lacks(&link, "frames of DVB-S2"))??;
    let how = transmission(site, &link)?;
    let block = how.driving(DvbS2Modulator::new(modulator, how.pacing), Destination::after(site)?.sampling);
    site.stream.efficiency = Some(link.efficiency());
    report_sent(site, &link, block.meter());
    site.add(block)
}

fn point_shaper(site: &mut Site<'_>) -> Result<()> {
    let link = own_link(site)?;
    let sampling = output_sampling(site)?;
    site.add(PointShaper::new(&link.waveform(sampling))?)
}

fn decoder(site: &mut Site<'_>) -> Result<()> {
    let link = own_link(site)?;
    let decoder =
        DvbS2Decoder::new(link.dvb_s2().ok_or_else(|| lacks(&link, "frames of DVB-S2"))?.scrambling);
    site.stream.rate = Rate::Unknown;
    report_decoded(site, decoder.meter());
    site.add(decoder)
}
