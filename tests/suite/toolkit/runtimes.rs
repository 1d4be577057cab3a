//! Every block gives the same under `blocks::run`, a runner with threads, and FutureSDR's own runtime.

use std::path::Path;
use std::time::Duration;

use fecflow::blocks::*;
use fecflow::crossbeam_channel::unbounded;
use fecflow::framing::TransferId;
use fecflow::futuresdr::prelude::{Flowgraph, Pmt, Runtime};
use fecflow::iq::{Input, Output, SampleReader, SampleSettings, SampleWriter};
use fecflow::link::{Link, LinkReceiver, LinkTransmitter, Receiver, Transmitter};
use fecflow::modem::Symbol;
use fecflow::random::Seed;
use fecflow::{Sigma, tuning};

use super::*;
use crate::support::*;

type Way = fn(Flowgraph) -> Result<(), String>;

const WAYS: [Way; 3] = [
    |graph| run(graph).map(drop).map_err(|error| error.to_string()),
    |graph| {
        let runner = Runner::new().unwrap().with_threads(3.try_into().unwrap());
        runner.run(graph).map(drop).map_err(|error| error.to_string())
    },
    |graph| Runtime::new().run(graph).map(drop).map_err(|error| error.to_string()),
];

/// What a chain writes into a file, which must be the same in every way of running it.
#[track_caller]
fn written_by(name: &str, chain: impl Fn(Output) -> Chain) -> Vec<u8> {
    let [first, others @ ..] = WAYS.map(|way| {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(name);
        way(chain(Output::create(&path).unwrap()).into_parts().unwrap().0).unwrap();
        std::fs::read(path).unwrap()
    });
    assert!(!first.is_empty() && others.iter().all(|other| *other == first));
    first
}

fn bytes(data: &[u8]) -> Chain {
    Chain::new(RawSource::<u8>::new("data", std::io::Cursor::new(data.to_vec())))
}

#[test]
fn the_blocks_of_a_bare_code() {
    let (code, sigma, data) = (codec("tpc:n=32,k=26"), Sigma(0.5), random_bytes(169 * 300, 1));
    let received = written_by("data", |output| {
        bytes(&data)
            .then(UnpackBits::new())
            .then(FecEncoder::new(&code))
            .then(BpskMapper::new())
            .then(AwgnChannel::new(sigma, Seed(1)))
            .then(Quantiser::new(4, sigma).unwrap())
            .then(SoftDemapper::new(sigma))
            .then(Probe::<f32>::new(|_| Ok(())))
            .then(FecDecoder::<f32>::new(&code))
            .then(PackBits::new())
            .then(RawSink::<u8>::new(output))
    });
    assert!(received == data);
    let random =
        |output| Chain::new(RandomSource::new(Seed(2), 1000, Some(300))).then(RawSink::<u8>::new(output));
    assert_eq!(written_by("bits", random).len(), 300_000);
}

#[test]
fn the_single_blocks_of_a_link() {
    let (link, data) = (Link::load("tpc").unwrap(), random_bytes(5000, 2));
    let wide = Sampling::iq(Hertz(480_000.0));
    let sent = link.clone().with_carrier(Hertz(100_000.0)).waveform(wide);
    let mut impairments = Impairments::default();
    impairments.noise_power = 0.1;
    let received = written_by("data", |output| {
        let tuner = tuning::Tuner::new(wide, sent.bandwidth(), sent.carrier).unwrap();
        let narrow = link.waveform(tuner.sampling());
        bytes(&data)
            .then(Segmenter::new(link.payload_bytes(), TransferId(1), &Stop::default()).unwrap())
            .then(FrameEncoder::new(link.layers()))
            .then(Framer::new(link.framing(), Pacing::Batch))
            .then(BpskMapper::new())
            .then(PulseShaper::new(&sent).unwrap())
            .then(RadioChannel::new(wide, &impairments, Duration::from_millis(100)).unwrap())
            .then(Tuner::new(tuner))
            .then(RadioReceiver::new(&narrow).unwrap())
            .then(Deframer::new(link.framing()))
            .then(FrameDecoder::new(link.layers()))
            .then(FrameMap::new(|_, payload: &[u8]| Some(payload.to_vec())))
            .then(FrameSink::new(output, FrameFormat::Bytes, Contents::OneTransfer))
    });
    assert!(received == data);
}

#[test]
fn the_blocks_of_whole_links_and_of_sample_files() {
    let link = Link::load("ccsds").unwrap();
    let sent = packets(&link, 20);
    let recording = written_by("pass.cf32", |output| {
        Chain::new(PacketSource::new(sent.clone().into_iter().map(Ok)))
            .then(LinkTransmitter::new(Transmitter::new(&link, SAMPLING).unwrap()))
            .then(SampleSink::new(SampleWriter::new(output, SampleSettings::default(), None).unwrap()))
    });
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pass.cf32");
    std::fs::write(&path, recording).unwrap();
    let samples = || {
        Chain::new(SampleSource::new(
            SampleReader::new(Input::open(&path).unwrap(), SampleSettings::default()).unwrap(),
        ))
    };
    let receiver = || LinkReceiver::new(Receiver::new(&link, SAMPLING).unwrap());
    assert!(
        written_by("frames", |output| samples().then(receiver()).then(RawSink::<u8>::new(output)))
            == sent.concat()
    );

    let llrs_of_symbols = written_by("llrs", |output| {
        let demapper =
            fecflow::futuresdr::blocks::Apply::<_, Symbol, f32>::new(|symbol: &Symbol| symbol.bpsk_llr());
        let symbols = samples().then(SymbolReceiver::new(&link.waveform(SAMPLING)).unwrap());
        let bodies = symbols.then(demapper).then(Deframer::new(link.framing()));
        bodies.then(FrameDecoder::new(link.layers())).then(RawSink::<u8>::new(output))
    });
    assert!(llrs_of_symbols == sent.concat());
}

#[test]
fn the_blocks_of_messages_and_of_channels() {
    let link = Link::load("ax100").unwrap();
    let sent = packets(&link, 30);
    for way in WAYS {
        // Frames become messages, and those become packets again.
        let frames = Chain::new(ChannelSource::once(signal(&link, &sent)))
            .then(LinkReceiver::new(Receiver::new(&link, SAMPLING).unwrap()));
        let (mut graph, blobs) = frames.then(BlobSink::new()).into_parts().unwrap();
        let source = graph.add(BlobSource::new()).id();
        graph.message(blobs, "out", source, "in").unwrap();
        let (sink, received) = unbounded::<Vec<u8>>();
        way(Chain::from_parts(graph, source).then(ChannelSink::new(sink)).into_parts().unwrap().0).unwrap();
        assert!(received.try_iter().flatten().eq(sent.concat()));
    }
    assert!(number_in(&Pmt::U32(7)).is_ok_and(|number| number == 7.0));
}

#[test]
fn a_failed_run_leaves_an_existing_output_alone() {
    let failing = |path: &Path| {
        let nothing = PacketSource::new([Err(fecflow::Error::Setting("the disk is on fire".into()))]);
        Chain::new(nothing).then(UnpackBits::new()).then(RawSink::<u8>::new(Output::create(path).unwrap()))
    };
    for way in WAYS {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("precious");
        std::fs::write(&path, "kept").unwrap();
        assert!(way(failing(&path).into_parts().unwrap().0).is_err());
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "kept");
    }
}
