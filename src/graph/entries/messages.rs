//! Frames on sockets, and as messages.

use crate::blocks::{
    BlobSink, BlobSource, DatagramSink, DatagramSource, KissPort, KissSink, KissSource, Meter, TrafficStats,
};
use crate::graph::value::values;
use crate::graph::{BlockReport, BlockType, Item, Setting, Site};
use crate::iq::Host;
use crate::{Error, Result, counted};

/// The text of a host and a port, whose form has been checked.
#[derive(Clone)]
struct Address(String);

values! {
    Address: "[HOST:]PORT", |text| Host::with_port(text).map(|host| Address(host.to_string()));
}

const KISS: [Setting; 2] = [
    Setting::optional::<Address>(
        "listen",
        "Makes it a server for up to 16 clients. With no host it listens on loopback.",
    ),
    Setting::optional::<Address>("connect", "Makes it a client of this server instead."),
];

pub(super) fn types() -> Vec<BlockType> {
    vec![
        BlockType::of::<KissSource>("Takes KISS frames over TCP. It shares the connection of a KissSink with the same address.", kiss_source)
            .giving(Item::Frames)
            .with_settings(&KISS),
        BlockType::of::<KissSink>("Sends KISS frames over TCP, to every client. Unless its input is live, a server waits for a client.", kiss_sink)
            .taking(&[Item::Frames])
            .with_settings(&KISS),
        BlockType::of::<DatagramSource>("Takes each UDP datagram as a frame.", datagram_source)
            .giving(Item::Frames)
            .with_settings(&[Setting::required::<Address>("listen", "With no host it listens on loopback.")]),
        BlockType::of::<DatagramSink>("Sends each frame as a UDP datagram.", datagram_sink)
            .taking(&[Item::Frames])
            .with_settings(&[Setting::required::<Address>("to", "With no host it sends to loopback.")]),
        BlockType::of::<BlobSource>("Makes a frame of each message. It ends with the first block that sends to it.", blob_source)
            .giving(Item::Frames)
            .needing_port("in"),
        BlockType::of::<BlobSink>("Posts each frame as a message. A frame of text, such as `-300k`, can change another block's setting.", blob_sink)
            .taking(&[Item::Frames])
            .needing_port("out"),
    ]
}

fn report(site: &Site<'_>, meter: Meter<TrafficStats>) {
    site.report(move || {
        let TrafficStats { frames, bytes, undelivered } = meter.get();
        let mut text = format!("{}, {}", counted(frames, "frame"), counted(bytes, "byte"));
        if undelivered > 0 {
            text += &format!(", {undelivered} undelivered");
        }
        BlockReport::new(text, &[("Frames", frames), ("Undelivered", undelivered)])
    });
}

/// The block's port, and a key that is the same for all blocks on it.
fn kiss_port(site: &mut Site<'_>) -> Result<(KissPort, String)> {
    let (key, address, open): (_, _, fn(&str) -> Result<KissPort>) =
        match (site.optional("listen")?, site.optional("connect")?) {
            (Some(Address(address)), None) => {
                (format!("the KISS server on {address}"), address, KissPort::listen)
            }
            (None, Some(Address(address))) => {
                (format!("the KISS client of {address}"), address, KissPort::connect)
            }
            _ => return Err(Error::Setting("it needs one of the settings listen and connect".into())),
        };
    site.require_run()?;
    Ok((site.shared(key.clone(), || open(&address))?, key))
}

fn kiss_source(site: &mut Site<'_>) -> Result<()> {
    site.stream.is_live = true;
    let (port, key) = kiss_port(site)?;
    let reader = site.shared(format!("the reader of {key}"), || Ok(site.name().to_owned()))?;
    if reader != site.name() {
        return Err(Error::Setting(format!("{reader} reads {key} already; connect that to both chains")));
    }
    let source = KissSource::new(&port).until(site.stop());
    report(site, source.meter());
    site.add(source)
}

fn kiss_sink(site: &mut Site<'_>) -> Result<()> {
    let sink = KissSink::new(&kiss_port(site)?.0);
    let sink = if site.stream.is_live { sink } else { sink.waiting_for_a_client(site.stop()) };
    report(site, sink.meter());
    site.add_sink(sink)
}

fn datagram_source(site: &mut Site<'_>) -> Result<()> {
    site.stream.is_live = true;
    site.require_run()?;
    let source = DatagramSource::listen(&site.get::<Address>("listen")?.0)?.until(site.stop());
    report(site, source.meter());
    site.add(source)
}

fn datagram_sink(site: &mut Site<'_>) -> Result<()> {
    site.require_run()?;
    let sink = DatagramSink::to(&site.get::<Address>("to")?.0)?;
    report(site, sink.meter());
    site.add_sink(sink)
}

/// It does not obey the stop, so that it gets all that its sender still holds.
fn blob_source(site: &mut Site<'_>) -> Result<()> {
    site.stream.is_live = true;
    site.add(BlobSource::new())
}

fn blob_sink(site: &mut Site<'_>) -> Result<()> {
    site.stream.sinks.join();
    site.add(BlobSink::new())
}
