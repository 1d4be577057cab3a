//! The headers that payloads start with, in words.

use serde::Deserialize;

use crate::framing::Check;

const AX25_ADDRESS_BYTES: usize = 7;
/// A destination, a source and up to eight repeaters.
const AX25_MOST_ADDRESSES: usize = 10;

/// The kind of header that a link's payloads start with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Protocol {
    /// The addresses, the control byte and the protocol identifier of AX.25.
    Ax25,
    /// The four bytes of version 1 of the CubeSat Space Protocol.
    Csp,
    /// The primary header of a CCSDS telemetry or AOS transfer frame.
    Ccsds,
}

impl Protocol {
    /// The payload's header in words, and the bytes after it. It is `None` if the payload has no such header.
    ///
    /// ```
    /// let frame = fecflow::framing::hex::decode("82a0a4a64040e0 9c6086829898 63 03f0 6869").unwrap();
    /// let (header, text) = fecflow::framing::Protocol::Ax25.describe(&frame).unwrap();
    /// assert_eq!((header.as_str(), text), ("AX.25 N0CALL-1>APRS UI, PID f0", &b"hi"[..]));
    /// ```
    pub fn describe(self, payload: &[u8]) -> Option<(String, &[u8])> {
        match self {
            Self::Ax25 => ax25(payload),
            Self::Csp => csp(payload),
            Self::Ccsds => ccsds(payload),
        }
    }
}

/// A call sign and its SSID. Any character that a terminal would not show is escaped.
fn call_sign(address: &[u8]) -> String {
    let characters: Vec<u8> = address[..6].iter().map(|byte| byte >> 1).filter(|&byte| byte != 0).collect();
    let call = characters.trim_ascii_end().escape_ascii();
    match address[6] >> 1 & 15 {
        0 => call.to_string(),
        ssid => format!("{call}-{ssid}"),
    }
}

fn ax25(payload: &[u8]) -> Option<(String, &[u8])> {
    if !Check::Ax25Address.passes(payload) {
        return None;
    }
    // The lowest bit of an address marks it as the last. Satellites that never set it have only two.
    let addresses = payload.chunks_exact(AX25_ADDRESS_BYTES).take(AX25_MOST_ADDRESSES);
    let shifted = addresses.take_while(|address| address[..6].iter().all(|byte| byte & 1 == 0));
    let count = 2 + shifted.skip(1).position(|address| address[6] & 1 == 1).unwrap_or(0);
    let (addresses, rest) = payload.split_at(count * AX25_ADDRESS_BYTES);
    let addresses: Vec<&[u8]> = addresses.chunks(AX25_ADDRESS_BYTES).collect();

    let mut text = format!("AX.25 {}>{}", call_sign(addresses[1]), call_sign(addresses[0]));
    for repeater in &addresses[2..] {
        let has_repeated = repeater[6] >= 0x80;
        text += &format!(",{}{}", call_sign(repeater), if has_repeated { "*" } else { "" });
    }
    match *rest {
        [0x03 | 0x13, pid, ..] => Some((format!("{text} UI, PID {pid:02x}"), &rest[2..])),
        [control, pid, ..] if control & 1 == 0 => Some((format!("{text} I, PID {pid:02x}"), &rest[2..])),
        [control, ..] => Some((format!("{text} control {control:02x}"), &rest[1..])),
        [] => None,
    }
}

/// So many bits of a number, from this one up.
fn field(number: u64, lowest: u32, bits: u32) -> u64 {
    number >> lowest & ((1 << bits) - 1)
}

/// Satellites send the header in either byte order. Its four reserved bits are zero, and tell which.
fn csp(payload: &[u8]) -> Option<(String, &[u8])> {
    let (&bytes, rest) = payload.split_first_chunk()?;
    let readings = [(u32::from_be_bytes(bytes), ""), (u32::from_le_bytes(bytes), ", low byte first")];
    let (header, order) = readings.into_iter().find(|&(header, _)| field(header.into(), 4, 4) == 0)?;
    let field = |lowest, bits| field(header.into(), lowest, bits);
    let text = format!(
        "CSP {}:{}>{}:{}, priority {}, flags {:x}{order}",
        field(25, 5),
        field(8, 6),
        field(20, 5),
        field(14, 6),
        field(30, 2),
        field(0, 4)
    );
    Some((text, rest))
}

fn ccsds(payload: &[u8]) -> Option<(String, &[u8])> {
    let (bytes, rest) = payload.split_first_chunk::<6>()?;
    let header = bytes.iter().fold(0, |header, &byte| header << 8 | u64::from(byte));
    let field = |lowest, bits| field(header, lowest, bits);
    let (kind, spacecraft, channel, count) = match field(46, 2) {
        0 => ("TM", field(36, 10), field(33, 3), field(16, 8)),
        1 => ("AOS", field(38, 8), field(32, 6), field(8, 24)),
        _ => return None,
    };
    Some((format!("CCSDS {kind} spacecraft {spacecraft}, virtual channel {channel}, frame {count}"), rest))
}
