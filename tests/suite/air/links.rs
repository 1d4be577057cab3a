//! Link descriptions, and whole links as flowgraphs.

use fecflow::blocks::{Chain, ChannelSource, RadioChannel};
use fecflow::link::{BUILT_IN, Carries, Link, Modulation, Observer, Transmission};
use fecflow::modem::Impairments;
use fecflow::{Complex32, Hertz, Sampling, Signal};

use super::bench::addressed;
use crate::support::*;

const IQ: Sampling = Sampling::iq(Hertz(48000.0));

/// The data of the payloads that come out of a chain of samples.
fn receive(link: &Link, samples: Chain, sampling: Sampling) -> Vec<u8> {
    let payloads: Vec<u8> = link.receive(samples, sampling, Observer::default()).unwrap().collect().unwrap();
    let data = |payload| fecflow::framing::Segment::parse(payload).unwrap().data;
    match link.carries() {
        Carries::File => payloads.chunks(link.payload_bytes()).flat_map(data).copied().collect(),
        _ => payloads,
    }
}

fn assert_carries(link: &Link, sampling: Sampling, data: &[u8]) {
    let mut impairments = Impairments::default();
    (impairments.noise_power, impairments.frequency_offset) = (0.01, Hertz(-333.0));
    if link.waveform(sampling).is_baseband() {
        impairments.frequency_offset = Hertz(0.0);
    }
    let samples = link
        .transmit(Chain::new(ChannelSource::once(data.to_vec())), sampling, &Transmission::default())
        .unwrap();
    let samples = samples.then(RadioChannel::new(sampling, &impairments, Default::default()).unwrap());
    assert!(receive(link, samples, sampling) == data, "{link:?}");
}

#[test]
fn every_built_in_link_carries_random_and_constant_data() {
    for (name, _) in BUILT_IN {
        let link = Link::load(name).unwrap();
        let length = 6 * link.payload_bytes();
        let frames = |data: Vec<u8>| match *name {
            "ax25-bpsk" | "ax25" | "g3ruh" => {
                data.chunks(link.payload_bytes()).flat_map(|frame| addressed(frame.to_vec())).collect()
            }
            _ => data,
        };
        for data in [random_bytes(length, 1), vec![0; length], vec![0xFF; length]] {
            assert_carries(&link, IQ, &frames(data));
        }
        assert_carries(&link, Sampling { signal: Signal::Real, ..IQ }, &frames(random_bytes(length, 2)));
    }
}

#[test]
fn overrides_apply_to_both_directions() {
    let (tpc, data) = (Link::load("tpc").unwrap(), random_bytes(9 * 223, 3));
    for link in [
        tpc.clone().with_code(codec("tpc:n=16,k=11")).unwrap(),
        tpc.clone().with_code(codec("tpc:n=40,k=27,schedule=line")).unwrap(),
        tpc.clone().with_code(codec("tpc:schedule=matrix,threads=2,rule=ramped")).unwrap(),
        tpc.clone().with_code(codec("conv-product:decoder=list,quantize=3,rows=7")).unwrap(),
        tpc.clone().with_code(codec("conv:k=100,puncture=101/110")).unwrap(),
        tpc.clone().with_code(codec("rs:interleave=5")).unwrap(),
        tpc.clone().with_modulation(Modulation::Dbpsk).unwrap(),
        tpc.with_baud(Hertz(1200.0)).unwrap().with_carrier(Hertz(-20_000.0)),
        Link::load("ccsds").unwrap().with_code(codec("conv:mode=streaming,puncture=10/11")).unwrap(),
    ] {
        assert_carries(&link, IQ, &data);
    }
}

#[test]
fn efficiency_counts_every_overhead() {
    for (name, bytes, symbols) in [
        ("conv-product", 764, 64 + 13248),
        ("tpc", 388, 64 + 4096),
        ("ldpc", 270, 3136),
        ("golay", 243, 4240),
        ("uniform", 357, 12_088),
        ("ccsds", 223, 2 * 8 * 259),
    ] {
        assert_eq!(Link::load(name).unwrap().efficiency(), f64::from(8 * bytes) / f64::from(symbols));
    }
}

#[test]
fn gnu_radios_burst_decodes_in_both_polarities() {
    let bytes = std::fs::read(data_file("gnuradio/ccsds_bpsk.cf32")).unwrap();
    let numbers: Vec<f32> = bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
    for polarity in [1.0, -1.0] {
        let samples: Vec<_> =
            numbers.chunks(2).map(|pair| Complex32::new(pair[0], pair[1]) * polarity).collect();
        let received = receive(&Link::load("ccsds").unwrap(), Chain::new(ChannelSource::once(samples)), IQ);
        assert!(received == hex_lines(&data_file("gnuradio/ccsds_bpsk.payload.hex")).concat());
    }
}

#[test]
fn the_golden_link_file_still_describes_its_link() {
    let golden = Link::load(data_file("golden/link-v1.toml").to_str().unwrap()).unwrap();
    let data = random_bytes(3 * 114, 4);
    let samples =
        golden.transmit(Chain::new(ChannelSource::once(data.clone())), IQ, &Transmission::default()).unwrap();
    assert!(receive(&Link::load("by70-1").unwrap(), samples, IQ) == data);
}

#[test]
fn a_mistake_in_a_link_file_is_named() {
    let good = BUILT_IN[0].1;
    assert!(Link::parse("x", &format!("\u{feff}{}", good.replace('\n', "\r\n"))).is_ok());
    for (from, to, expected) in [
        ("pn17", "pn9", "x, line 4: unknown variant `pn9`, expected one of `ccsds`, `pn17`, `ccsds-long`"),
        ("conv-product:decoder=iterative", "tpc:q=1", "x, line 4: tpc: unknown key 'q'; choose from n, k"),
        ("rolloff", "roll", "x, line 13: unknown field `roll`, expected one of"),
        ("95B0", "95B", "x, line 8: a sync word is"),
        ("version = 1", "version = 2\nnew = 1", "x has version 2"),
        ("{ crc = \"crc-32\" }, ", "", "x, line 4: a file link's first frame layer"),
        (", { randomiser = \"pn17\" }", "", "x, line 4: a file link needs a randomiser"),
        ("9600", "nan", "x, line 12: baud must be"),
        (
            "9600",
            "\u{a0}9600",
            "x, line 12: string values must be quoted, expected literal string; the line has the character U+00A0",
        ),
        ("0.35", "0.1", "x, line 13: the roll-off must be from 0.2 to 1"),
        ("rolloff = 0.35", "index = 0", "x, line 13: the index must be from"),
        (
            "fixed",
            "morse",
            "x, line 7: unknown variant `morse`, expected one of `fixed`, `spread`, `length`, `hdlc`",
        ),
        ("fixed", "hdlc", "x, line 8: HDLC has flags"),
        ("fixed", "length", "x, line 7: this framer needs a header"),
        ("sync =", "header = \"golay\"\nsync =", "x, line 8: only kind = \"length\" has"),
        ("{ randomiser", "{ interleaver = 0 }, { randomiser", "x, line 4: invalid value: integer `0`"),
        (
            "carries",
            "stream-layers = [{ scrambler = \"3/3\" }]\ncarries",
            "x, line 3: a scrambler is g3ruh, or",
        ),
        ("carries", "stream-layers = [{ code = \"conv\" }]\ncarries", "x, line 3: conv has frames"),
        ("carries", "payload-bytes = 9\ncarries", "x, line 3: a file link's payload has 15 to"),
    ] {
        let message = Link::parse("x", &good.replace(from, to)).unwrap_err().to_string();
        assert!(message.starts_with(expected), "{message}");
    }
    for weak in ["conv", "rs:k=247", "tpc"] {
        let message = Link::load("ccsds").unwrap().with_code(codec(weak)).unwrap_err().to_string();
        assert!(message.contains("nothing can verify"), "{message}");
    }
}

#[test]
fn a_link_file_is_the_same_link_however_it_was_typed_and_saved() {
    let (folder, plain) =
        (tempfile::tempdir().unwrap(), BUILT_IN.iter().find(|(name, _)| *name == "by70-1").unwrap().1);
    let (path, data) = (folder.path().join("typed.toml"), random_bytes(114, 1));
    let send = |link: &Link| {
        let samples =
            link.transmit(Chain::new(ChannelSource::once(data.clone())), IQ, &Transmission::default());
        samples.unwrap().collect::<Complex32>().unwrap()
    };
    for bytes in [
        format!("\u{feff}\n\n{}", plain.replace(' ', "\t").replace('\n', " \r\n\r\n")).into_bytes(),
        plain.to_uppercase().into_bytes(),
        plain
            .replace("-layers", "_layers")
            .replace("one-toggles", "One_Toggles")
            .replace('\n', "\r")
            .into_bytes(),
        [b"# caf\xE9\n", plain.as_bytes()].concat(),
        format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ] {
        std::fs::write(&path, bytes).unwrap();
        assert!(send(&Link::load(path.to_str().unwrap()).unwrap()) == send(&Link::load("by70-1").unwrap()));
    }
    let message = Link::parse("x", &format!("{plain}BAUD = 1200")).unwrap_err().to_string();
    assert!(message.ends_with("baud is given twice"), "{message}");
}

#[test]
fn a_frame_counts_once_although_its_stream_code_decodes_at_several_alignments() {
    let data = random_bytes(20 * 32, 5);
    for code in ["uniform:mode=streaming", "conv:mode=streaming,polys=171/171/171/133/133/133"] {
        let text = format!(
            "version = 1\ncarries = 'frames'\npayload-bytes = 32\nframer = {{ kind = 'fixed', sync = '1ACFFC1D' }}\n\
             stream-layers = [{{ code = '{code}' }}]\nframe-layers = [{{ crc = 'crc-32' }}, {{ randomiser = 'pn17' }}]\n\
             modulation = {{ kind = 'bpsk', baud = 9600 }}"
        );
        let link = Link::parse("repeating", &text).unwrap();
        for noise_power in [0.0, 0.02, 0.06] {
            let (mut impairments, observer) = (Impairments::default(), Observer::default());
            impairments.noise_power = noise_power;
            let (source, meters) = (Chain::new(ChannelSource::once(data.clone())), observer.meters());
            let samples = link.transmit(source, IQ, &Transmission::default()).unwrap();
            let samples = samples.then(RadioChannel::new(IQ, &impairments, Default::default()).unwrap());
            let received: Vec<u8> = link.receive(samples, IQ, observer).unwrap().collect().unwrap();
            let frames = meters.frames.get();
            assert_eq!((frames.verified, frames.failed), (20, 0), "{code} with noise of {noise_power}");
            assert!(received == data);
        }
    }
}

#[test]
fn a_sync_word_in_the_data_is_no_failed_frame() {
    let text = "version = 1\ncarries = 'frames'\npayload-bytes = 200\nframe-layers = [{ crc = 'crc-32' }]\n\
                framer = { kind = 'fixed', sync = '034776C7272895B0' }\nmodulation = { kind = 'bpsk', baud = 9600 }";
    let (link, mut data) = (Link::parse("plain", text).unwrap(), random_bytes(5 * 200, 6));
    for place in [200 + 50, 400 + 190] {
        data[place..place + 8].copy_from_slice(&0x0347_76C7_2728_95B0u64.to_be_bytes());
    }
    let samples = link.transmit(Chain::new(ChannelSource::once(data.clone())), IQ, &Transmission::default());
    let observer = Observer::default();
    let meters = observer.meters();
    assert!(link.receive(samples.unwrap(), IQ, observer).unwrap().collect::<u8>().unwrap() == data);
    assert_eq!(meters.frames.get().failed, 0);
}
