//! From packets to the symbols of physical frames.

use std::sync::Arc;

use super::baseband::{PACKET_BYTES, Packer, SYNC_BYTE};
use super::header::{HEADER_SYMBOLS, Header, PILOT};
use super::{Mode, ScramblingCode};
use crate::bits::unpack;
use crate::fec::{Codec, Encoder};
use crate::modem::Mapping;
use crate::{Complex32, Error, Result};

/// Turns the packets of a transport stream into symbols of unit energy, in frames of one [`Mode`].
pub struct Modulator {
    mode: Mode,
    packer: Packer,
    /// The BCH encoder and the LDPC encoder.
    encoders: [Encoder; 2],
    interleaving: Vec<u16>,
    mapping: Mapping,
    rotations: Arc<[Complex32]>,
    packets: u64,
}

crate::opaque::opaque_debug!(Modulator);

impl Modulator {
    /// A modulator whose frames state this roll-off. It shapes no pulses itself.
    ///
    /// # Errors
    /// If the roll-off is not 0.35, 0.25 or 0.2.
    pub fn new(mode: Mode, rolloff: f64, scrambling: ScramblingCode) -> Result<Self> {
        Ok(Self {
            mode,
            packer: Packer::new(rolloff)?,
            encoders: mode.codes().each_ref().map(Codec::encoder),
            interleaving: mode.interleaving(),
            mapping: mode.modcod().mapping(),
            rotations: scrambling.rotations(),
            packets: 0,
        })
    }

    /// Takes a packet, and appends the symbols of any frame that it fills.
    ///
    /// # Errors
    /// If it is not 188 bytes that start with 0x47.
    pub fn push(&mut self, packet: &[u8], symbols: &mut Vec<Complex32>) -> Result<()> {
        let Ok(packet @ [SYNC_BYTE, ..]) = <&[u8; PACKET_BYTES]>::try_from(packet) else {
            return Err(Error::Input(format!(
                "packet {} is not {PACKET_BYTES} bytes that start with 0x47, so the input is no MPEG transport stream",
                self.packets + 1
            )));
        };
        self.packer.push(packet, self.packets == 0);
        self.packets += 1;
        if 8 * self.packer.waiting_bytes() >= self.mode.stream_bits() {
            self.flush(symbols);
        }
        Ok(())
    }

    /// Whether any bytes wait for their frame to fill.
    pub fn has_waiting(&self) -> bool {
        self.packer.waiting_bytes() > 0
    }

    /// The points of the next baseband frame.
    fn next_points(&mut self) -> Result<Vec<Complex32>> {
        let (mut bits, mut points) = (Vec::new(), Vec::new());
        unpack(&self.packer.take_frame(self.mode.baseband_bits() / 8), &mut bits);
        let [bch, ldpc] = &mut self.encoders;
        let word = ldpc.encode(bch.encode(&bits)?)?;
        let labels = Vec::from_iter(self.interleaving.iter().map(|&place| word[usize::from(place)]));
        self.mapping.map(&labels, &mut points).map(|()| points)
    }

    /// Appends a frame with the bytes that wait, if there are any. More packets may follow.
    pub fn flush(&mut self, symbols: &mut Vec<Complex32>) {
        if !self.has_waiting() {
            return;
        }
        let points = self.next_points().expect("a baseband frame fits its codes");
        let mut frame = unmodulated(Header::of(self.mode));
        let places = self.mode.data_runs().flatten();
        places.zip(points).for_each(|(place, point)| frame[place] = point);
        self.send(&frame, symbols);
    }

    /// Appends a dummy frame of 3330 symbols, which keeps a receiver locked while there is no data.
    pub fn idle(&self, symbols: &mut Vec<Complex32>) {
        self.send(&unmodulated(Header::DUMMY), symbols);
    }

    fn send(&self, frame: &[Complex32], symbols: &mut Vec<Complex32>) {
        symbols.extend(frame.iter().zip(self.rotations.iter()).map(|(point, rotation)| point * rotation));
    }
}

/// A header, and pilots in all the rest of its frame.
fn unmodulated(header: Header) -> Vec<Complex32> {
    let mut frame = vec![PILOT; header.frame_symbols()];
    frame[..HEADER_SYMBOLS].copy_from_slice(&header.symbols());
    frame
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checksum::Checksum;
    use crate::dvb_s2::Modcod;

    /// Packets of 0x47 and the top bytes of a linear congruential generator.
    fn test_stream() -> impl Iterator<Item = [u8; PACKET_BYTES]> {
        let mut state = 1u32;
        let mut next = move || {
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (state >> 24) as u8
        };
        std::iter::repeat_with(move || {
            std::array::from_fn(|index| if index == 0 { SYNC_BYTE } else { next() })
        })
    }

    /// The labels depend on every stage before them.
    #[test]
    fn the_labels_and_headers_of_all_52_modes_are_those_of_gnu_radio() {
        let lines = include_str!("../../tests/data/standards/dvb-s2.txt")
            .lines()
            .filter(|line| !line.starts_with('#'));
        assert_eq!(lines.clone().count(), 52);
        for line in lines {
            let words: Vec<&str> = line.split(' ').collect();
            let modcod = Modcod::of_number(words[0].parse().unwrap()).unwrap();
            assert_eq!(modcod.to_string(), format!("{}-{}", words[2].to_lowercase(), words[3]));
            let mode = Mode::new(modcod)
                .with_short_frames(words[1] == "short")
                .unwrap()
                .with_pilots(words[4] == "1");
            let (mut modulator, mut symbols) =
                (Modulator::new(mode, 0.35, ScramblingCode::default()).unwrap(), Vec::new());
            for packet in test_stream().take(2 * mode.stream_bits().div_ceil(8 * PACKET_BYTES)) {
                modulator.push(&packet, &mut symbols).unwrap();
            }

            let mut labels = Vec::new();
            for frame in symbols.chunks(mode.frame_symbols()).take(2) {
                for place in mode.data_runs().flatten() {
                    let point = frame[place] * modulator.rotations[place].conj();
                    labels
                        .push(modulator.mapping.points().iter().position(|&known| known == point).unwrap()
                            as u8);
                }
            }
            assert_eq!(format!("{:08x}", Checksum::Crc32.of(&labels)), words[9], "{mode}");
            let code = symbols[26..HEADER_SYMBOLS]
                .iter()
                .fold(0, |code, symbol| code << 1 | u64::from(symbol.im < 0.0));
            assert_eq!(format!("{code:016x}"), words[10], "{mode}");
        }
    }
}
