//! Names, message ports and tags.

use fecflow::blocks::*;
use fecflow::crossbeam_channel::unbounded;
use fecflow::futuresdr::runtime::Pmt;
use fecflow::link::{Link, LinkReceiver, Receiver};
use fecflow::modem::Reception;
use fecflow::random::Seed;
use fecflow::{Complex32, Sigma};

use super::*;
use crate::support::*;

fn field(map: &Pmt, key: &str) -> Pmt {
    let Pmt::MapStrPmt(map) = map else { panic!("{map:?} is no map") };
    map[key].clone()
}

#[test]
fn blocks_are_described_by_their_own_names_and_ports() {
    let (runner, link) = (Runner::new().unwrap(), Link::load("tpc").unwrap());
    let (samples, source) = unbounded::<Vec<Complex32>>();
    let chain = runner
        .chain(ChannelSource::new(source))
        .then(RadioReceiver::new(&link.waveform(SAMPLING)).unwrap())
        .then(Deframer::new(link.framing()))
        .then(FrameDecoder::new(link.layers()))
        .then(BlobSink::new());
    let running = runner.start(chain.into_parts().unwrap().0).unwrap();
    let blocks = running.describe().unwrap().blocks;
    let names: Vec<&str> = blocks.iter().map(|block| block.type_name.as_str()).collect();
    assert_eq!(names, ["ChannelSource", "RadioReceiver", "Deframer", "FrameDecoder", "BlobSink"]);
    assert_eq!(blocks[1].instance_name, "RadioReceiver-1");
    assert_eq!(blocks[1].message_inputs, ["carrier", "stats"]);
    drop(samples);
    running.wait().unwrap();
}

#[test]
fn an_error_names_its_block() {
    let error =
        Chain::new(ChannelSource::once(vec![0f32])).then(PackBits::new()).collect::<u8>().unwrap_err();
    assert!(error.to_string().contains("PackBits"), "{error}");
}

#[test]
fn a_running_receiver_gives_statistics_and_survives_a_bad_message() {
    for threads in [1, 2] {
        let runner = Runner::new().unwrap().with_threads(threads.try_into().unwrap());
        let link = Link::load("ccsds").unwrap().with_carrier(Hertz(5000.0));
        let sent = packets(&link, 3);
        let ((radio, source), (sink, payloads)) = (unbounded(), unbounded::<Vec<u8>>());
        let receiver = LinkReceiver::new(Receiver::new(&link, SAMPLING).unwrap());
        let chain = runner.chain(ChannelSource::new(source)).then(receiver);
        let receiver = chain.last_block().unwrap();
        let running = runner.start(chain.then(ChannelSink::new(sink)).into_parts().unwrap().0).unwrap();

        for bad in [Pmt::String("north".into()), Pmt::F64(1e9), Pmt::F64(f64::NAN)] {
            assert!(running.call(receiver, "carrier", bad).is_err());
        }
        assert!(running.call(receiver, "no_such_port", Pmt::Null).is_err());
        radio.send(signal(&link, &sent)).unwrap();
        assert!(payloads.iter().flatten().take(3 * 223).eq(sent.concat()));
        let stats = running.call(receiver, "stats", Pmt::Null).unwrap();
        assert_eq!(field(&field(&stats, "frames"), "verified"), Pmt::U64(3));
        drop(radio);
        running.wait().unwrap();
    }
}

/// Puts its own place on one item in 120.
struct Marking(usize);

#[derive(Clone, Debug, PartialEq)]
struct Mark(usize);

impl Process for Marking {
    type In = u8;
    type Out = u8;

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<u8>) -> fecflow::Result<usize> {
        for &item in input.values {
            if self.0.is_multiple_of(120) {
                output.tag(Mark(self.0));
            }
            output.values.push(item);
            self.0 += 1;
        }
        Ok(input.values.len())
    }
}

/// Runs a chain to its end, and returns its tags of one kind with their places.
fn tags_of<
    T: Clone + Default + std::fmt::Debug + Send + Sync + 'static,
    Kind: Clone + Send + Sync + 'static,
>(
    chain: Chain,
) -> Vec<(usize, Kind)> {
    let (sender, tags) = unbounded();
    let mut passed = 0;
    let probe = Probe::<T>::new(move |items| {
        for (index, tag) in items.tags::<Kind>(items.values.len()) {
            sender.send((passed + index, tag.clone())).unwrap();
        }
        passed += items.values.len();
        Ok(())
    });
    chain.then(probe).collect::<T>().unwrap();
    tags.try_iter().collect()
}

#[test]
fn a_users_tags_keep_their_places_through_a_code_and_a_channel() {
    let (golay, sigma) = (codec("golay"), Sigma(0.3));
    let chain = Chain::new(ChannelSource::once(random_bytes(120_000, 1)))
        .then(Stage::from(Marking(0)))
        .then(UnpackBits::new())
        .then(FecEncoder::new(&golay))
        .then(BpskMapper::new())
        .then(AwgnChannel::new(sigma, Seed(1)))
        .then(SoftDemapper::new(sigma))
        .then(FecDecoder::<f32>::new(&golay))
        .then(PackBits::new());
    let expected: Vec<_> = (0..120_000).step_by(120).map(|place| (place, Mark(place))).collect();
    assert!(tags_of::<u8, Mark>(chain) == expected);
}

#[test]
fn a_frames_tag_survives_a_bare_decoder_and_the_packer() {
    let text = "version = 1\ncarries = 'frames'\npayload-bytes = 20\nframe-layers = [{ crc = 'crc-32' }, { code = 'golay' }]\n\
        framer = { kind = 'fixed', sync = '034776C7272895B0' }\nmodulation = { kind = 'bpsk', baud = 9600 }";
    let link = Link::parse("own", text).unwrap().with_carrier(Hertz(3000.0));
    let chain = Chain::new(ChannelSource::once(signal(&link, &packets(&link, 5))))
        .then(RadioReceiver::new(&link.waveform(SAMPLING)).unwrap())
        .then(Deframer::new(link.framing()))
        .then(FecDecoder::<f32>::new(&codec("golay")))
        .then(PackBits::new());
    let tags = tags_of::<u8, FrameTag>(chain);
    let frames: Vec<_> =
        tags.iter().filter(|(_, tag)| tag.confidence == fecflow::framing::Confidence::Certain).collect();
    assert_eq!(frames.len(), 5);
    for (place, tag) in frames {
        let Reception { carrier, .. } = tag.reception.unwrap();
        assert!(place.is_multiple_of(24) && tag.length == 24 && (carrier.0 - 3000.0).abs() < 20.0, "{tag:?}");
    }
}
