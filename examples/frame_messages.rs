//! Packets go into a link as messages, and frames come out into FutureSDR's own message blocks.

use fecflow::blocks::{BlobSource, Runner};
use fecflow::link::{Link, LinkReceiver, LinkTransmitter, Receiver, Transmitter};
use fecflow::{Hertz, Sampling};
use futuresdr::blocks::{MessagePipe, NullSink};
use futuresdr::futures::executor::block_on;
use futuresdr::prelude::{Flowgraph, Pmt, connect, mpsc};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let runner = Runner::new()?;
    let (link, sampling) = (Link::load("ax100")?, Sampling::iq(Hertz(48000.0)));
    let (sender, messages) = mpsc::channel(16);

    let packets = BlobSource::new();
    let transmitter = LinkTransmitter::new(Transmitter::new(&link, sampling)?);
    let receiver = LinkReceiver::new(Receiver::new(&link, sampling)?);
    let unused_bytes = NullSink::<u8>::new();
    let pipe = MessagePipe::new(sender);
    let mut graph = Flowgraph::new();
    connect!(graph, packets > transmitter > receiver > unused_bytes; receiver.frames | pipe);

    let running = runner.start(graph)?;
    let sent = ["beacon", "housekeeping", "a longer packet of telemetry"].map(|text| Pmt::Blob(text.into()));
    for message in sent.iter().cloned().chain([Pmt::Finished]) {
        running.call(packets, "in", message)?;
    }

    let next_message = || block_on(messages.recv());
    let frames: Vec<Pmt> =
        std::iter::from_fn(next_message).take_while(|message| *message != Pmt::Finished).collect();
    // A `MessagePipe` never ends by itself.
    running.abort()?;
    println!("{} frames came as messages", frames.len());
    assert_eq!(frames, sent);
    Ok(())
}
