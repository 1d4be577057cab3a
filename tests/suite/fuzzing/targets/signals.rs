//! Link files, and receivers on damaged signals. Random bytes would never hold a sync word, so here they are a list
//! of edits to a good transmission.

use std::sync::{LazyLock, OnceLock};

use fecflow::framing::{Candidate, Deframer, Framer};
use fecflow::link::{Event, Link, Receiver, Transmitter, built_in_links};
use fecflow::modem::{Demodulator, Shaper, symbol};
use fecflow::random::{RandomBits, Seed};
use fecflow::{Complex32, Hertz, Sampling};

/// A transmission is cut off after so many symbols, to keep the fuzzer quick.
const MOST_DEFRAMED_SYMBOLS: usize = 20_000;
const MOST_DEMODULATED_SYMBOLS: usize = 3000;
const DVB_S2_SAMPLING: Sampling = Sampling::iq(Hertz(666e3));

/// The built-in link that a byte selects, and its symbols. Each is made when it is first needed.
fn built_in(selector: u8) -> &'static (Link, Vec<f32>) {
    static LINKS: [OnceLock<(Link, Vec<f32>)>; 256] = [const { OnceLock::new() }; 256];
    let index = usize::from(selector) % built_in_links().count();
    LINKS[index].get_or_init(|| {
        let link = Link::load(built_in_links().nth(index).unwrap().0).unwrap();
        let mut symbols = symbols(&link);
        symbols.truncate(MOST_DEFRAMED_SYMBOLS);
        (link, symbols)
    })
}

/// The symbols of two frames.
fn symbols(link: &Link) -> Vec<f32> {
    let (mut encoder, mut framer, mut bits) =
        (link.layers().encoder(), Framer::new(link.framing()), Vec::new());
    let mut payload = Vec::new();
    fecflow::bits::pack(&RandomBits::new(Seed(1)).take(8 * link.payload_bytes()), &mut payload);
    link.layers().impose(&mut payload);
    framer.idle(64, &mut bits);
    // Stuffing or a flag in the data may keep a payload out of an HDLC block.
    if let Ok(body) = encoder.encode(&payload) {
        (0..2).for_each(|_| framer.frame(body, &mut bits).unwrap());
    }
    framer.idle(64, &mut bits);
    bits.into_iter().map(symbol).collect()
}

/// Each six bytes cut, repeat, scale or overwrite some of the values.
fn damage(values: &mut Vec<f32>, edits: &[u8]) {
    for &[kind, high, low, length, a, b] in edits.as_chunks().0.iter().take(12) {
        let start = usize::from(u16::from_be_bytes([high, low])) * values.len() / 65536;
        let (part, number) = (
            start..values.len().min(start + (usize::from(length) << (kind >> 5))),
            f32::from_be_bytes([a, b, 0, 0]),
        );
        match kind % 4 {
            0 => drop(values.drain(part)),
            1 => {
                let copies = values[part.clone()].repeat((usize::from(a) + 1).min(4096 / part.len().max(1)));
                values.splice(start..start, copies);
            }
            2 => values[part].iter_mut().for_each(|value| *value *= number),
            _ => values[part].fill(number),
        }
    }
}

fn damaged_samples(samples: &[Complex32], edits: &[u8]) -> Vec<Complex32> {
    let mut parts = Vec::from_iter(samples.iter().flat_map(|sample| [sample.re, sample.im]));
    damage(&mut parts, edits);
    Vec::from_iter(parts.as_chunks().0.iter().map(|&[re, im]| Complex32::new(re, im)))
}

/// Where the candidates are, in order. So many of them are decoded too.
fn deframe(link: &Link, llrs: &[f32], chunk: usize, decoded: usize) -> Vec<(u64, u64)> {
    let (mut deframer, mut decoder, mut places) = (Deframer::new(link.framing()), None, Vec::new());
    let mut take = |candidate: Candidate<'_>| {
        if places.len() < decoded {
            decoder.get_or_insert_with(|| link.layers().decoder()).verify(&candidate).unwrap();
        }
        places.push((candidate.symbols.start, candidate.symbols.end));
    };
    llrs.chunks(chunk).for_each(|chunk| deframer.push(chunk, &mut take));
    deframer.flush(&mut take);
    places.sort_unstable();
    places
}

pub fn deframer(bytes: &[u8]) -> bool {
    let [link, chunk, edits @ ..] = bytes else { return false };
    let (link, symbols) = built_in(*link);
    let mut llrs = Vec::from_iter(symbols.iter().map(|symbol| 6.0 * symbol));
    damage(&mut llrs, edits);
    // A frame that fails costs its decoder far more than the search, so only one size of chunk in eight decodes.
    let decoded = if chunk % 8 == 7 { 3 } else { 0 };
    assert_eq!(deframe(link, &llrs, usize::from(*chunk) + 16, decoded), deframe(link, &llrs, 1 << 20, 0));
    true
}

pub fn receiver(bytes: &[u8]) -> bool {
    let [link, rate, edits @ ..] = bytes else { return false };
    let (link, symbols) = built_in(*link);
    let sampling = if rate % 2 == 0 { Sampling::iq } else { Sampling::real };
    let waveform = link.waveform(sampling(Hertz(link.baud().0 * (2.0 + f64::from(*rate) / 64.0))));
    let (Ok(mut shaper), mut samples) = (Shaper::new(&waveform), Vec::new()) else { return false };
    shaper.push(&symbols[..symbols.len().min(MOST_DEMODULATED_SYMBOLS)], &mut samples);
    let samples = damaged_samples(&samples, edits);
    let mut check = |heard: &fecflow::modem::Reception, llrs: &[f32]| {
        assert!([heard.carrier.0, heard.baud.0, heard.esn0.0].iter().all(|x| x.is_finite()), "{heard:?}");
        assert!(llrs.iter().all(|llr| llr.is_finite()));
    };
    let mut demodulator = Demodulator::new(&waveform).unwrap();
    demodulator.push(&samples, &mut check);
    demodulator.flush(&mut check);
    true
}

/// The packet with this number in a transmission of DVB-S2.
fn transport_packet(number: u8) -> Vec<u8> {
    [0x47].into_iter().chain((0..187).map(|place| number.wrapping_add(place))).collect()
}

/// A few short frames of DVB-S2. Whatever the damage, only packets that were sent may come out.
pub fn dvb_s2(bytes: &[u8]) -> bool {
    static TRANSMISSIONS: LazyLock<[(Link, Vec<Complex32>); 2]> = LazyLock::new(|| {
        [("8psk-3/5", false), ("32apsk-3/4", true)].map(|(modcod, pilots)| {
            let framer = format!("modcod = '{modcod}', pilots = {pilots}, short-frames = true");
            let link = Link::parse("a", &format!("version = 1\nextends = 'dvb-s2'\nframer = {{ {framer} }}"))
                .unwrap();
            let (mut transmitter, mut samples) =
                (Transmitter::new(&link, DVB_S2_SAMPLING).unwrap(), Vec::new());
            (0..18)
                .for_each(|number| transmitter.push_packet(&transport_packet(number), &mut samples).unwrap());
            transmitter.flush(&mut samples).unwrap();
            (link, samples)
        })
    });
    let [mode, edits @ ..] = bytes else { return false };
    let (link, samples) = &TRANSMISSIONS[usize::from(*mode) % TRANSMISSIONS.len()];
    let (mut receiver, mut packets) = (Receiver::new(link, DVB_S2_SAMPLING).unwrap(), 0);
    let mut check = |event: Event<'_>| {
        if let Event::Frame(frame) = event {
            assert_eq!(frame.bytes, transport_packet(frame.bytes[1]));
            packets += 1;
        }
    };
    receiver.push(&damaged_samples(samples, edits), &mut check).unwrap();
    receiver.flush(&mut check).unwrap();
    packets > 0
}

/// A link that is accepted must be able to send and to search.
pub fn link(bytes: &[u8]) -> bool {
    let Some(Ok(link)) = super::harmless(bytes).map(|text| Link::parse("a", text)) else { return false };
    assert!(link.efficiency() > 0.0);
    if link.framing().frame_symbols() < 20_000.0 {
        deframe(&link, &symbols(&link), 4096, 3);
    }
    true
}
