//! Baseband frames: a header of 10 bytes and a piece of the transport stream, scrambled.
//!
//! In that stream, each packet's sync byte gives way to the CRC-8 of the packet before. The stream is cut with no regard to
//! packets, and the header says where the first of those CRCs lies.

use std::sync::LazyLock;

use crc::{CRC_8_DVB_S2, Crc};

use crate::bits::{packed, xor_into};
use crate::{Error, Result};

/// The length of a packet of an MPEG transport stream.
pub const PACKET_BYTES: usize = 188;
/// The first byte of every such packet.
pub const SYNC_BYTE: u8 = 0x47;

pub(super) const HEADER_BYTES: usize = 10;
/// The longest baseband frame, at rate 9/10.
const LONGEST_BITS: usize = 58192;
/// The distance to the first CRC, in a frame that has none.
const NO_CRC: usize = 0xFFFF;
static CRC: Crc<u8> = Crc::<u8>::new(&CRC_8_DVB_S2);

/// The flags in the header's first byte.
const TRANSPORT_STREAM: u8 = 0xC0;
const SINGLE_STREAM: u8 = 0x20;
const CONSTANT_MODCOD: u8 = 0x10;
const TIME_STAMPS: u8 = 0x08;
const NULL_PACKETS_DELETED: u8 = 0x04;
/// The roll-offs that its last two bits name.
const ROLLOFFS: [f64; 3] = [0.35, 0.25, 0.2];

/// Scrambles a frame, or undoes that.
fn scramble(frame: &mut [u8]) {
    static SEQUENCE: LazyLock<Vec<u8>> = LazyLock::new(|| {
        let mut bits = vec![0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 0, 1, 1];
        for index in bits.len()..LONGEST_BITS {
            bits.push(bits[index - 14] ^ bits[index - 15]);
        }
        packed(&bits)
    });
    xor_into(frame, &SEQUENCE);
}

/// Makes baseband frames of packets.
pub(super) struct Packer {
    flags: u8,
    /// The stream that has yet to be sent. It ends with the CRC of the latest packet.
    stream: Vec<u8>,
}

impl Packer {
    pub(super) fn new(rolloff: f64) -> Result<Self> {
        let code = ROLLOFFS.iter().position(|&known| known == rolloff);
        let code = code.ok_or_else(|| {
            Error::Setting(format!("DVB-S2 has a roll-off of 0.35, 0.25 or 0.2, not {rolloff}"))
        })?;
        Ok(Self {
            flags: TRANSPORT_STREAM | SINGLE_STREAM | CONSTANT_MODCOD | code as u8,
            stream: Vec::new(),
        })
    }

    /// Takes a packet. The very first has no CRC before it, and gets a zero there.
    pub(super) fn push(&mut self, packet: &[u8; PACKET_BYTES], is_first: bool) {
        self.stream.extend(is_first.then_some(0));
        self.stream.extend(&packet[1..]);
        self.stream.push(CRC.checksum(&packet[1..]));
    }

    pub(super) fn waiting_bytes(&self) -> usize {
        self.stream.len()
    }

    /// A frame of this length, with as much of the stream as fits.
    pub(super) fn take_frame(&mut self, frame_bytes: usize) -> Vec<u8> {
        let field_bytes = self.stream.len().min(frame_bytes - HEADER_BYTES);
        let first_crc = self.stream.len().saturating_sub(1) % PACKET_BYTES;
        let bits = |bytes: usize| (8 * bytes as u16).to_be_bytes();
        let mut frame = [[self.flags, 0], bits(PACKET_BYTES), bits(field_bytes)].concat();
        frame.push(SYNC_BYTE);
        frame.extend(bits(first_crc));
        frame.push(CRC.checksum(&frame));
        frame.extend(self.stream.drain(..field_bytes));
        frame.resize(frame_bytes, 0);
        scramble(&mut frame);
        frame
    }
}

/// The data of a baseband frame.
pub(super) struct Field {
    /// The stream's number, where a signal has several.
    pub(super) stream: Option<u8>,
    pub(super) bytes: Vec<u8>,
    /// Where the first CRC lies among them.
    first_crc: Option<usize>,
}

/// Why a baseband frame gives no data.
pub(super) enum Refusal {
    Damaged,
    /// It is whole, and has this feature that is not supported.
    Unsupported(&'static str),
}

impl Field {
    pub(super) fn of(mut frame: Vec<u8>) -> Result<Self, Refusal> {
        scramble(&mut frame);
        let mut bytes = frame.split_off(HEADER_BYTES);
        if CRC.checksum(&frame) != 0 {
            return Err(Refusal::Damaged);
        }
        let number = |index: usize| usize::from(u16::from_be_bytes([frame[index], frame[index + 1]]));
        let (flags, packet_bits, field_bits, crc_bit) = (frame[0], number(2), number(4), number(7));
        let has_crc = crc_bit != NO_CRC && crc_bit < field_bits;
        let is_in_bytes = field_bits.is_multiple_of(8) && (!has_crc || crc_bit.is_multiple_of(8));
        let features = [
            (flags & TRANSPORT_STREAM != TRANSPORT_STREAM, "a generic stream, such as GSE"),
            (flags & TIME_STAMPS != 0, "input stream synchronisation (ISSY)"),
            (flags & NULL_PACKETS_DELETED != 0, "null-packet deletion"),
            (packet_bits != 8 * PACKET_BYTES && field_bits > 0, "packets of another length than 188 bytes"),
            (!is_in_bytes, "data fields that are not whole bytes"),
        ];
        if let Some(&(_, feature)) = features.iter().find(|(is_there, _)| *is_there) {
            return Err(Refusal::Unsupported(feature));
        }
        if field_bits > 8 * bytes.len() {
            return Err(Refusal::Damaged);
        }
        bytes.truncate(field_bits / 8);
        let stream = (flags & SINGLE_STREAM == 0).then_some(frame[1]);
        Ok(Self { stream, bytes, first_crc: has_crc.then_some(crc_bit / 8) })
    }
}

/// Makes packets of data fields.
#[derive(Default)]
pub(super) struct Unpacker {
    /// What has come of a packet, from its sync byte on. It is empty until a packet's start is known.
    packet: Vec<u8>,
}

impl Unpacker {
    /// Takes the next field. Calls `emit` for each packet whose CRC it has, with the packet if that is right.
    pub(super) fn push(&mut self, field: &Field, mut emit: impl FnMut(Option<&[u8; PACKET_BYTES]>)) {
        let expected_crc = Some(PACKET_BYTES - self.packet.len()).filter(|&place| place < field.bytes.len());
        let mut bytes = &field.bytes[..];
        if self.packet.is_empty() || expected_crc != field.first_crc {
            self.packet.clear();
            let Some(first_crc) = field.first_crc else { return };
            self.packet.push(SYNC_BYTE);
            bytes = &bytes[first_crc + 1..];
        }
        while let Some((rest, [crc, later @ ..])) = bytes.split_at_checked(PACKET_BYTES - self.packet.len()) {
            self.packet.extend(rest);
            emit(self.packet.first_chunk().filter(|packet| CRC.checksum(&packet[1..]) == *crc));
            self.packet.truncate(1);
            bytes = later;
        }
        self.packet.extend(bytes);
    }

    /// Says that the next field does not follow on. Returns a packet that lacks only its CRC, for which the codes vouch.
    pub(super) fn break_off(&mut self) -> Option<[u8; PACKET_BYTES]> {
        std::mem::take(&mut self.packet).try_into().ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The frames of twenty packets, each of which is filled with its number.
    fn frames() -> Vec<Vec<u8>> {
        let mut packer = Packer::new(0.35).unwrap();
        (0..20).for_each(|number| packer.push(&[number; PACKET_BYTES], number == 0));
        std::iter::from_fn(|| (packer.waiting_bytes() > 0).then(|| packer.take_frame(510))).collect()
    }

    fn numbers_in(frames: Vec<Vec<u8>>) -> Vec<Option<u8>> {
        let (mut unpacker, mut numbers) = (Unpacker::default(), Vec::new());
        for field in frames.into_iter().flat_map(Field::of) {
            unpacker.push(&field, |packet| numbers.push(packet.map(|packet| packet[1])));
        }
        numbers
    }

    #[test]
    fn a_lost_frame_or_a_wrong_byte_costs_only_the_packets_that_it_touches() {
        let mut frames = frames();
        assert_eq!(numbers_in(frames.clone()), Vec::from_iter((0..20).map(Some)));
        frames[6][300] ^= 1;
        frames.remove(2);
        let expected = (0..5).chain(8..20).map(|number| (number != 17).then_some(number));
        assert_eq!(numbers_in(frames), Vec::from_iter(expected));
    }

    /// A fuzzer on samples cannot reach this parser, since the codes before it mend or reject whatever it changes.
    #[test]
    fn any_lengths_in_a_header_with_a_good_crc_cost_only_the_packets_of_its_frame() {
        let lengths = (0..4200).step_by(4).chain([0xFFF8, 0xFFFF]);
        for (length, place) in lengths.flat_map(|length: u16| [2, 4, 7].map(|place| (length, place))) {
            let mut frames = frames();
            scramble(&mut frames[2]);
            frames[2][place..place + 2].copy_from_slice(&length.to_be_bytes());
            frames[2][HEADER_BYTES - 1] = CRC.checksum(&frames[2][..HEADER_BYTES - 1]);
            scramble(&mut frames[2]);
            let numbers = Vec::from_iter(numbers_in(frames).into_iter().flatten());
            assert!(numbers.is_sorted() && numbers.ends_with(&Vec::from_iter(8..20)), "{length} at {place}");
        }
    }

    #[test]
    fn other_kinds_of_stream_are_refused_by_name() {
        for (flags, name) in [(0x70, "GSE"), (0xF8, "ISSY"), (0xF4, "null-packet")] {
            let mut packer = Packer { flags, stream: Vec::new() };
            packer.push(&[0; PACKET_BYTES], true);
            let refusal = Field::of(packer.take_frame(510)).err();
            assert!(
                matches!(refusal, Some(Refusal::Unsupported(feature)) if feature.contains(name)),
                "{name}"
            );
        }
        assert!(matches!(Field::of(vec![0; 510]).err(), Some(Refusal::Damaged)));
    }
}
