//! Two stations send at once. A message moves the running receiver from one to the other.

use fecflow::blocks::{ChannelSink, ChannelSource, Runner};
use fecflow::link::{Link, LinkReceiver, Receiver, Transmitter};
use fecflow::{Complex32, Hertz, Sampling, crossbeam_channel};
use futuresdr::prelude::Pmt;

const WEST: Hertz = Hertz(-14000.0);
const EAST: Hertz = Hertz(14000.0);

/// The samples of one frame that is full of a letter.
fn station(link: &Link, sampling: Sampling, carrier: Hertz, letter: u8) -> fecflow::Result<Vec<Complex32>> {
    let (mut transmitter, mut samples) =
        (Transmitter::new(&link.clone().with_carrier(carrier), sampling)?, Vec::new());
    transmitter.push(&vec![letter; link.payload_bytes()], &mut samples)?;
    transmitter.flush(&mut samples)?;
    Ok(samples)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (link, sampling) = (Link::load("ccsds")?, Sampling::iq(Hertz(48000.0)));
    let (west, east) = (station(&link, sampling, WEST, b'W')?, station(&link, sampling, EAST, b'E')?);
    let band: Vec<Complex32> = west.iter().zip(east).map(|(west, east)| west + east).collect();

    let runner = Runner::new()?;
    let (radio, samples) = crossbeam_channel::unbounded();
    let (sink, payloads) = crossbeam_channel::unbounded::<Vec<u8>>();
    let chain =
        runner.chain(ChannelSource::new(samples)).then(LinkReceiver::new(Receiver::new(&link, sampling)?));
    let receiver = chain.last_block().ok_or("the blocks do not fit")?;
    let running = runner.start(chain.then(ChannelSink::new(sink)).into_parts()?.0)?;

    for (carrier, letter) in [(WEST, b'W'), (EAST, b'E')] {
        running.call(receiver, "carrier", Pmt::F64(carrier.0))?;
        radio.send(band.clone())?;
        let heard: Vec<u8> = payloads.iter().flatten().take(link.payload_bytes()).collect();
        println!("at {carrier}: {}", String::from_utf8_lossy(&heard[..20]));
        assert_eq!(heard, vec![letter; link.payload_bytes()]);
    }
    drop(radio);
    running.wait()?;
    Ok(())
}
