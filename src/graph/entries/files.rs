//! Bytes, soft values and frames, from and to files and pipes.

use super::for_item;
use crate::Result;
use crate::blocks::{Contents, FrameFormat, FrameSink, NullSink, PacketSource, RawSink, RawSource};
use crate::error::choose;
use crate::framing::{PacketFormat, PacketReader};
use crate::graph::value::values;
use crate::graph::{BlockReport, BlockType, InputName, Item, OutputName, Setting, Site};
use crate::iq::{Input, Location, Output, Product, check_spares_recording};
use crate::link::{Carries, Link};

const INPUT: Setting = Setting::with_default::<InputName>("input", "-", "A path, or `-` for standard input.");
const OUTPUT: Setting =
    Setting::with_default::<OutputName>("output", "-", "A path, or `-` for standard output.");
const RAW_ITEMS: [(&str, Item); 4] =
    [("bytes", Item::Bytes), ("bits", Item::Bits), ("f32", Item::Real), ("i8", Item::ByteLlrs)];

values! {
    Item: "bytes, bits, f32 or i8", |text| choose("item", text, &RAW_ITEMS);
    PacketFormat: "hex or kiss", |text| choose("format", text, &[("hex", PacketFormat::Hex), ("kiss", PacketFormat::Kiss)]);
}

pub(super) fn types() -> Vec<BlockType> {
    vec![
        BlockType::of::<RawSource<u8>>("Reads a file or a pipe as it is.", raw_source)
            .giving_one_of(&[Item::Bytes, Item::Bits, Item::Real, Item::ByteLlrs], |values| values.get("item"))
            .with_settings(&[INPUT, Setting::with_default::<Item>("item", "bytes", "What the file holds. A bit takes a byte, and f32 is little-endian.")]),
        BlockType::of::<RawSink<u8>>("Writes its input to a file or a pipe as it is.", raw_sink)
            .taking(&[Item::Bytes, Item::Frames, Item::Bits, Item::Real, Item::ByteLlrs])
            .with_settings(&[OUTPUT]),
        BlockType::of::<PacketSource>("Reads frames from a file or a pipe.", packet_source)
            .giving(Item::Frames)
            .with_settings(&[INPUT, Setting::with_default::<PacketFormat>("format", "hex", "A frame on each line, or KISS frames.")]),
        BlockType::of::<FrameSink>("Writes frames, as `rx -o` does. On a file link it puts the file together, and ends when that is whole.", frame_sink)
            .taking(&[Item::Frames])
            .with_settings(&[
                OUTPUT,
                Setting::with_default::<FrameFormat>("format", "bytes", "As `rx --output-format`."),
                Setting::optional::<Link>("link", "The link of the frames. By default the receiver before it gives that."),
                Setting::with_default::<bool>("follow", "false", "On a file link, goes on after the end mark and appends further transfers."),
                Setting::with_default::<bool>("resume", "false", "On a file link, fills the holes that an earlier run left in the output."),
                Setting::optional::<u64>("max-gap", "On a file link, the most zeros to write in place of missing bytes. By default it is 1 GiB."),
            ]),
        BlockType::of::<NullSink<u8>>("Discards its input.", |site| for_item!(site.item(), T => site.add_sink(NullSink::<T>::new())))
            .taking(Item::ALL),
    ]
}

/// Opens the setting `input`, which may be no radio or socket.
pub(super) fn open_bytes(site: &mut Site<'_>) -> Result<Input> {
    let input = site.open_input("input")?;
    input.check_carries_bytes().map(|()| input)
}

/// Opens the setting `output`, which may be no radio or socket, and no recording.
pub(super) fn create_bytes(site: &mut Site<'_>, product: Product) -> Result<Output> {
    let output = site.create_output("output")?;
    output.check_carries_bytes()?;
    if let Location::Path(path) = output.location() {
        check_spares_recording(product, site.stream.origin.as_deref(), path)?;
    }
    Ok(output)
}

fn raw_source(site: &mut Site<'_>) -> Result<()> {
    let input = open_bytes(site)?;
    let (name, stop) = (input.to_string(), site.stop());
    match site.item() {
        Item::Real => site.add(RawSource::<f32>::new(name, input).until(stop)),
        Item::ByteLlrs => site.add(RawSource::<i8>::new(name, input).until(stop)),
        _ => site.add(RawSource::<u8>::new(name, input).until(stop)),
    }
}

fn raw_sink(site: &mut Site<'_>) -> Result<()> {
    site.check_no_segments()?;
    let is_soft = matches!(site.item(), Item::Real | Item::ByteLlrs);
    let output = create_bytes(site, if is_soft { Product::SoftValues } else { Product::Data })?;
    match site.item() {
        Item::Real => site.add_sink(RawSink::<f32>::new(output)),
        Item::ByteLlrs => site.add_sink(RawSink::<i8>::new(output)),
        _ => site.add_sink(RawSink::<u8>::new(output)),
    }
}

fn packet_source(site: &mut Site<'_>) -> Result<()> {
    let input = open_bytes(site)?;
    // A file must arrive whole, but a frame stands alone.
    let is_file = site.nearest_link().is_some_and(|link| link.carries() == Carries::File);
    let packets =
        PacketReader::new(input.to_string(), input, site.get("format")?).skipping_bad_escapes(!is_file);
    site.add(PacketSource::new(packets).until(site.stop()))
}

fn frame_sink(site: &mut Site<'_>) -> Result<()> {
    let link = site.optional::<Link>("link")?.or(site.stream.link.take());
    let (contents, product) = match link.map(|link| link.carries()) {
        Some(Carries::File) if site.get("follow")? => (Contents::Transfers, Product::Data),
        Some(Carries::File) => (Contents::OneTransfer, Product::Data),
        _ => (Contents::Frames, Product::Frames),
    };
    let sink = FrameSink::new(create_bytes(site, product)?, site.get("format")?, contents);
    let sink = sink.with_max_gap(site.optional("max-gap")?.unwrap_or(FrameSink::MAX_GAP));
    let sink = if site.stream.is_live { sink } else { sink.for_recordings() };
    let sink = if site.get("resume")? { sink.resuming()? } else { sink.listing_holes() };
    let sink = site.monitor().into_iter().fold(sink, FrameSink::with_monitor);

    let (written, verified) = (sink.meter(), site.stream.verified.clone());
    site.report(move || {
        let (written, verified) = (written.get(), verified.get());
        let counts =
            [("Frames", written.frames), ("Bytes", written.bytes), ("Missing bytes", written.missing_bytes)];
        let report = BlockReport::new(written.describe(&verified), &counts);
        BlockReport { has_loss: !written.is_whole(contents, &verified), ..report }
    });
    site.add_sink(sink)
}
