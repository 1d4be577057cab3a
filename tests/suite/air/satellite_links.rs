//! The primitives of link files, and the satellites' links that are made of them.

use fecflow::bits::{pack, unpack};
use fecflow::framing::{Deframer, Framer, hex};
use fecflow::link::{Link, SATELLITE_LINKS, Satellite};

use crate::support::*;

fn bits_of(bytes: &[u8]) -> Vec<u8> {
    let mut bits = Vec::new();
    unpack(bytes, &mut bits);
    bits
}

fn body_of(link: &Link, payload: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    pack(link.layers().encoder().encode(payload).unwrap(), &mut bytes);
    bytes
}

/// The channel bits of some frames back to back, between filler.
fn on_air(link: &Link, payloads: &[Vec<u8>]) -> Vec<u8> {
    let (mut framer, mut encoder, mut bits) =
        (Framer::new(link.framing()), link.layers().encoder(), Vec::new());
    framer.idle(300, &mut bits);
    payloads.iter().for_each(|payload| framer.frame(encoder.encode(payload).unwrap(), &mut bits).unwrap());
    framer.idle(1200, &mut bits);
    bits
}

fn received(link: &Link, llrs: &[f32], chunk: usize) -> Vec<Vec<u8>> {
    let (mut deframer, mut decoder, mut found) =
        (Deframer::new(link.framing()), link.layers().decoder(), Vec::new());
    for llrs in llrs.chunks(chunk) {
        deframer.push(llrs, |candidate| {
            found.extend(decoder.verify(&candidate).unwrap().map(|payload| payload.bytes))
        });
    }
    found.dedup();
    found
}

/// Payloads of up to `count` of the lengths that a link can send, the shortest and the longest among them.
pub fn payloads_for(link: &Link, count: usize) -> Vec<Vec<u8>> {
    let mut encoder = link.layers().encoder();
    let with_length = |length: usize| {
        // Text has no flag in it, and little to stuff.
        let text = |seed| Vec::from_iter(random_bytes(length, seed).iter().map(|byte| b'A' + byte % 16));
        let shortest = if link.summary().contains("FX.25") || link.name() == "ua01" { 15 } else { 1 };
        (0..3).map(|seed| text(seed + length as u64)).filter(|_| length >= shortest).find_map(
            |mut payload| {
                link.layers().impose(&mut payload);
                encoder.encode(&payload).is_ok().then_some(payload)
            },
        )
    };
    let all: Vec<Vec<u8>> = (1..=link.payload_bytes()).filter_map(with_length).collect();
    let last = all.len() - 1;
    let mut chosen: Vec<_> = (0..count).map(|index| all[index * last / (count - 1).max(1)].clone()).collect();
    chosen.dedup();
    chosen
}

#[test]
fn every_link_carries_every_size_in_either_polarity_and_any_chunks() {
    for (name, _) in SATELLITE_LINKS {
        let link = Link::load(name).unwrap();
        let sent = payloads_for(&link, 9);
        let llrs = noisy_llrs(&on_air(&link, &sent), 13.0, 1.0, 1);
        assert!(received(&link, &llrs, 1 << 20) == sent, "{name}");
        assert!(received(&link, &Vec::from_iter(llrs.iter().map(|llr| -llr)), 77) == sent, "{name}, negated");
    }
}

#[test]
fn no_checked_link_passes_a_wrong_frame_as_its_signal_fades() {
    for (name, _) in SATELLITE_LINKS {
        let link = Link::load(name).unwrap();
        // Nothing checks the control bytes of Mobitex, as the manual says.
        let checked_from = if link.summary().contains("Mobitex") { 2 } else { 0 };
        let sent = payloads_for(&link, 3);
        let bits = on_air(&link, &sent);
        for esn0 in (-4..8).filter(|_| link.layers().is_checked()) {
            for found in received(&link, &noisy_llrs(&bits, esn0.into(), 1.0, (esn0 + 9) as u64), 4096) {
                let is_sent =
                    sent.iter().any(|payload| payload.get(checked_from..) == found.get(checked_from..));
                assert!(is_sent, "{name} at {esn0} dB");
            }
        }
    }
}

/// The first bytes of each whitening are as the chips' makers print them, and the CRCs come from the `crc` crate.
#[test]
fn packet_engines_send_what_their_chips_do() {
    const TI: &str = "ffe11d9aed853324";
    let semtech = crc::Crc::<u16>::new(&crc::CRC_16_SPI_FUJITSU).checksum(b"\x05hello") ^ 0xffff;
    let cms = crc::Crc::<u16>::new(&crc::CRC_16_CMS).checksum(b"\x05hello");
    let x25 = crc::Crc::<u16>::new(&crc::CRC_16_IBM_SDLC).checksum(b"\x05hello");
    for (name, check, whitening) in [
        ("cc11xx", cms.to_be_bytes(), TI),
        ("light-1", cms.to_be_bytes(), TI),
        ("aalto-1", x25.to_le_bytes(), TI),
        ("binar-2", cms.to_be_bytes(), "0000000000000000"),
        ("grizu-263a", cms.to_be_bytes(), "0088c8ead8e2546c"),
        ("fossasat", semtech.to_be_bytes(), "ff87b859b7a1cc24"),
    ] {
        let plain = [&b"\x05hello"[..], &check].concat();
        let expected = Vec::from_iter(plain.iter().zip(hex::decode(whitening).unwrap()).map(|(a, b)| a ^ b));
        assert_eq!(body_of(&Link::load(name).unwrap(), b"hello"), expected, "{name}");
    }
}

/// These files use none of the newer primitives. They have decoded frames from USP satellites, with the header left in.
#[test]
fn usp_is_what_a_plain_link_file_of_each_size_receives() {
    let usp = Link::load("usp").unwrap();
    for (length, bytes, mode) in [(44, 48, "719D83C953422DFA"), (45, 223, "24C8D69C061778AF")] {
        let text = format!(
            "version = 1\ncarries = 'frames'\nmodulation = {{ kind = 'fsk', baud = 9600, positive-bit = 1 }}\n\
             framer = {{ kind = 'fixed', sync = '5072F64B2D90B1F5{mode}' }}\n\
             frame-layers = [{{ code = 'rs:n={},k={bytes},basis=dual' }}, {{ randomiser = 'ccsds' }}, \
             {{ code = 'conv:polys=171/-133,k={},mode=truncated' }}]",
            bytes + 32,
            8 * (bytes + 32)
        );
        let (plain, payload) = (Link::parse("plain", &text).unwrap(), random_bytes(length, 1));
        let mut whole = [&[0x08, 0xff, length as u8, 0][..], &payload].concat();
        whole.resize(bytes, 0);
        assert_eq!(
            received(&plain, &clean_llrs(&on_air(&usp, std::slice::from_ref(&payload))), 999),
            [whole.clone()]
        );
        // A satellite's filler is not all zeros.
        whole[4 + length..].copy_from_slice(&random_bytes(bytes - 4 - length, 2));
        assert_eq!(received(&usp, &clean_llrs(&on_air(&plain, &[whole])), 999), [payload]);
    }
}

#[test]
fn the_golden_file_of_variants_sends_these_bits() {
    let link = Link::load(data_file("golden/link-v1-variants.toml").to_str().unwrap()).unwrap();
    let crc8 = crc::Crc::<u8>::new(&crc::CRC_8_SMBUS).checksum(&[0x61, 2, 1, 0x62]);
    let short = [0x61, 2, 1, 0x62, crc8].map(u8::reverse_bits);
    let [high, low] =
        crc::Crc::<u16>::new(&crc::CRC_16_XMODEM).checksum(&[0x61, 3, 1, 0x62, 0x63]).to_be_bytes();
    let long = [0xab, !0x61, 3, !1, 0x62, 0xff, 0x63, 0xff, high, 0xff, low, 0xff];
    for (payload, sync, body) in [(&b"ab"[..], "D391D391", &short[..]), (b"abc", "1234", &long)] {
        let framed = [vec![1, 1, 0], bits_of(&hex::decode(sync).unwrap()), bits_of(body)].concat();
        // The link that it extends sends a 1 as the positive symbol.
        let expected = Vec::from_iter(framed.iter().flat_map(|&bit| [bit ^ 1, bit]));
        let bits = on_air(&link, &[payload.to_vec()]);
        assert_eq!(bits[600..][..expected.len()], expected);
        assert_eq!(received(&link, &clean_llrs(&bits[1..]), 50), [payload]);
    }
}

#[test]
fn a_crc_mends_its_weakest_bit_and_no_other() {
    let link = Link::load("cc11xx").unwrap();
    let clean = clean_llrs(link.layers().encoder().encode(b"hello").unwrap());
    let mut decoder = link.layers().decoder();
    for place in 0..clean.len() {
        let mut llrs = clean.clone();
        llrs[place] *= -0.5;
        assert_eq!(decoder.decode(&llrs).unwrap().unwrap().bytes, b"hello");
        llrs[(place + 9) % clean.len()] *= 0.25;
        assert_eq!(decoder.decode(&llrs).unwrap(), None);
    }
}

#[test]
fn the_flawed_crc_of_s_net_passes_no_frame_that_its_code_is_unsure_of() {
    let link = Link::load("s-net").unwrap();
    let sent = Vec::from_iter((0..150).map(|seed| random_bytes(40, seed)));
    let found = received(&link, &noisy_llrs(&on_air(&link, &sent), 1.5, 1.0, 1), 4096);
    assert!(found.iter().all(|payload| sent.contains(payload)));
    assert!(received(&link, &noisy_llrs(&on_air(&link, &sent), 5.0, 1.0, 1), 4096).len() > 140);
}

#[test]
fn a_payload_that_lacks_a_field_of_its_own_is_refused_with_the_cause() {
    for (name, payload, cause) in [
        ("endurosat", vec![9; 4], "at byte 0, must be 3 and not 9"),
        ("smog-1-short", vec![1; 128], "its own CRC"),
        ("mobitex-nx", vec![0; 30], "cannot count 30 bytes"),
        ("astrocast-nrz", vec![0x7e; 20], "holds 7e"),
        ("fx25", vec![0xfe; 235], "does not fit into 239 bytes"),
        ("aausat-4", vec![0; 40], "has 31 or 92 bytes, not 40"),
    ] {
        let message = Link::load(name).unwrap().layers().encoder().encode(&payload).unwrap_err().to_string();
        assert!(message.contains(cause), "{name}: {message}");
    }
}

#[test]
fn mistakes_in_the_newer_keys_are_named_with_their_line() {
    let nested = "{ parts = [{ layers = [".repeat(5) + &"] }] }".repeat(5);
    let layers = |entries: &str| format!("frame-layers = [{entries}, {{ crc = 'crc-32' }}]");
    for (keys, cause) in [
        (layers("{ crc = { width = 12, polynomial = 3 } }"), "line 3: a CRC has a width of 8, 16, 24 or 32"),
        (layers("{ crc = { width = 8, polynomial = 0x107 } }"), "at most 8 bits"),
        (layers("{ crc = { width = 8, polynomial = 7, init = 1 } }"), "line 3: unknown field `init`"),
        (layers("{ crc = 5 }"), "a name or a table"),
        (layers("{ randomiser = { start = 'ff', taps = [9] } }"), "taps from 1 to 8"),
        (layers("{ length = { bits = 7 } }"), "cannot count 255 bytes"),
        (layers("{ length = { unit = 0 } }"), "cannot be 0"),
        (layers("{ length = { at = 300 } }"), "end before their length field"),
        (layers("{ prefix = 'xyz' }"), "is not 1 to 65536 bits"),
        (layers("{ parts = [{ bytes = 5 }] }"), "leave 250 of 255 bytes over"),
        (layers("{ parts = [{ block-bytes = 0 }] }"), "do not reach every part"),
        (layers(&nested), "at most 4 deep"),
        (layers("{ layer = 's-net:7' }"), "choose from 0, 1, 2, 3"),
        (layers("{ prefix = 'ff' }"), "do not tell its length; add a length layer"),
        ("variants = [{}, { flags = 1 }]".into(), "line 3: variant 2: only kind = \"length\" has flags"),
        ("carries = 'file'".into(), "a file link"),
    ] {
        let message =
            Link::parse("x", &format!("version = 1\nextends = 'cc11xx'\n{keys}")).unwrap_err().to_string();
        assert!(message.contains(cause), "{keys}: {message}");
    }
}

#[test]
fn a_file_extends_one_beside_it_and_a_loop_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name).to_str().unwrap().to_owned()
    };
    let base = write("Base.toml", "extends = 'AX100'\n[modulation]\nbaud = 1200");
    let child = write("child.toml", "Extends = 'Base.toml'\npayload_bytes = 50");
    let link = Link::load(&child).unwrap();
    assert_eq!((link.baud().0, link.payload_bytes(), link.modulation().name()), (1200.0, 50, "fsk"));
    assert_eq!(Link::files_of(&child), [std::path::Path::new(&child), std::path::Path::new(&base)]);
    for (text, cause) in [
        ("extends = 'child.toml'", "in a loop"),
        ("extends = 'absent.toml'", "cannot read"),
        ("extends = 7", "a link's name or a path"),
        ("\n= 1", "Base.toml, line 2"),
    ] {
        write("Base.toml", text);
        let message = Link::load(&child).unwrap_err().to_string();
        assert!(message.contains("child.toml, line 1: ") && message.contains(cause), "{message}");
    }
}

#[test]
fn nineteen_in_twenty_satellites_have_a_link_with_a_check_and_every_link_builds() {
    let satellites = Satellite::all().unwrap();
    let has_link =
        |satellite: &&Satellite| satellite.links().unwrap().iter().any(|link| link.layers().is_checked());
    let served = satellites.iter().filter(has_link).count();
    assert!(satellites.len() == 417 && 100 * served >= 95 * satellites.len(), "{served}");
    for (name, norad) in [("ao73", 39444), ("FUNCUBE 1", 39444), ("039444", 39444), ("S-NET A", 43188)] {
        assert_eq!(Satellite::find(name).unwrap().norad, norad);
    }
    assert!(Satellite::find("trisa").unwrap_err().to_string().contains("did you mean"));
    assert!(Satellite::find("").unwrap_err().to_string().contains("unknown satellite"));
}

/// A search tries every link on every signal. Where two take one frame, one's payload must hold the other's.
#[test]
fn no_link_takes_anothers_frame_for_a_different_one() {
    let links = fecflow::link::built_in_links().map(|(name, _)| Link::load(name).unwrap());
    let links =
        Vec::from_iter(links.filter(|link| link.layers().is_checked() && link.payload_bytes() < 1200));
    let holds = |long: &[u8], short: &[u8]| long.windows(short.len()).any(|part| part == short);
    let mut mistakes = Vec::new();
    for sender in &links {
        let sent = payloads_for(sender, 3);
        let llrs = clean_llrs(&on_air(sender, &sent));
        for listener in &links {
            let is_sent = |found: &Vec<u8>| sent.iter().any(|sent| holds(sent, found) || holds(found, sent));
            if !received(listener, &llrs, 1 << 20).iter().all(is_sent) {
                mistakes.push((sender.name(), listener.name()));
            }
        }
    }
    // OPS-SAT's code lies inside a true AX.25 frame, which the plain links rightly give as it is.
    assert_eq!(mistakes, [("ops-sat", "ax25-bpsk"), ("ops-sat", "g3ruh")]);
}
