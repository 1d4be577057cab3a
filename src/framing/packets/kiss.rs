//! KISS, the framing that telemetry tools and TNCs use (Chepponis and Karn, "The KISS TNC").

/// The byte before and after each frame.
pub const END: u8 = 0xC0;
const ESCAPE: u8 = 0xDB;
const ESCAPED_END: u8 = 0xDC;
const ESCAPED_ESCAPE: u8 = 0xDD;

/// A data frame for port 0, with its delimiters.
///
/// ```
/// assert_eq!(fecflow::framing::kiss::encode(&[1, 0xC0, 0xDB]), [0xC0, 0, 1, 0xDB, 0xDC, 0xDB, 0xDD, 0xC0]);
/// ```
pub fn encode(data: &[u8]) -> Vec<u8> {
    encode_for_port(0, data)
}

/// A data frame for a port from 0 to 11.
pub(crate) fn encode_for_port(port: u8, data: &[u8]) -> Vec<u8> {
    let mut frame = vec![END, port << 4];
    for &byte in data {
        match byte {
            END => frame.extend([ESCAPE, ESCAPED_END]),
            ESCAPE => frame.extend([ESCAPE, ESCAPED_ESCAPE]),
            _ => frame.push(byte),
        }
    }
    frame.push(END);
    frame
}

/// The data between two delimiters, on any port. It is empty for a command, and `None` after a bad escape.
pub fn decode(frame: &[u8]) -> Option<Vec<u8>> {
    let (mut bytes, mut data) = (frame.iter(), Vec::new());
    while let Some(&byte) = bytes.next() {
        data.push(match byte {
            ESCAPE => match *bytes.next()? {
                ESCAPED_END => END,
                ESCAPED_ESCAPE => ESCAPE,
                _ => return None,
            },
            _ => byte,
        });
    }
    Some(if data.first().is_some_and(|kind| kind & 15 == 0) { data.split_off(1) } else { Vec::new() })
}
