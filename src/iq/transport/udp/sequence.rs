//! Follows the sequence numbers of datagrams through losses, reordering and a sender's restart.
//!
//! | A datagram's number | Meaning | Result |
//! |---|---|---|
//! | The expected one | All is well | Its samples |
//! | Higher | Some were lost | Silence in their place, then its samples |
//! | One that silence replaced | It is late | Nothing |
//! | Any other lower one | A duplicate, or a restart | It is held. If the next follows it, the sender has restarted. |

use std::collections::VecDeque;
use std::io;

use crate::iq::invalid;
use crate::iq::transport::feed::Packet;

pub(super) const SEQUENCE_BYTES: usize = 8;
/// No code mends a longer hole than this many datagrams, so a longer one is not filled.
const MOST_FILLED: usize = 256;

/// A datagram that may be the first after a restart.
struct Held {
    number: u64,
    samples: Vec<u8>,
}

pub(super) struct Sequence {
    /// The input's name, for messages.
    name: String,
    /// One silent sample.
    silence: Vec<u8>,
    expected: Option<u64>,
    /// The latest numbers that silence has replaced.
    filled: VecDeque<u64>,
    held: Option<Held>,
}

impl Sequence {
    pub(super) fn new(name: &str, silence: Vec<u8>) -> Self {
        Self { name: name.into(), silence, expected: None, filled: VecDeque::new(), held: None }
    }

    /// The samples to pass on for a datagram.
    pub(super) fn accept(&mut self, datagram: &[u8]) -> io::Result<Packet> {
        let (number, samples) = datagram
            .split_first_chunk::<SEQUENCE_BYTES>()
            .ok_or_else(|| invalid("a datagram is too short for a sequence number"))?;
        let number = u64::from_le_bytes(*number);
        let held = self.held.take();
        let lead = number.wrapping_sub(self.expected.unwrap_or(number)).cast_signed();
        if let Ok(missing) = usize::try_from(lead) {
            return Ok(self.advance(number, missing, samples));
        }
        if let Some(held) = held.filter(|held| held.number.wrapping_add(1) == number) {
            tracing::warn!("{}: the sender has started again, from datagram {}", self.name, held.number);
            self.filled.clear();
            return Ok(self.advance(number, 0, &[&held.samples, samples].concat()));
        }
        if !self.filled.contains(&number) {
            self.held = Some(Held { number, samples: samples.to_vec() });
        }
        Ok(Packet::default())
    }

    /// Passes on the samples of datagram `number`, which comes after a hole of `missing` datagrams.
    fn advance(&mut self, number: u64, missing: usize, samples: &[u8]) -> Packet {
        self.expected = Some(number.wrapping_add(1));
        let to_fill = if missing <= MOST_FILLED { missing } else { 0 };
        self.filled.extend((1..=to_fill as u64).rev().map(|back| number.wrapping_sub(back)));
        self.filled.drain(..self.filled.len().saturating_sub(MOST_FILLED));
        // Silence in place of lost samples keeps the symbols in step, so that a code can mend the hole.
        let mut bytes = self.silence.repeat(to_fill * samples.len() / self.silence.len());
        bytes.extend(samples);
        let mut packet = Packet::from(bytes);
        packet.follows_loss = missing > 0;
        packet
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The samples and the count of losses, from datagrams whose one sample is the low byte of their number.
    fn follow(numbers: &[u64]) -> (Vec<u8>, usize) {
        let mut sequence = Sequence::new("test", vec![0]);
        let datagram = |number: u64| [&number.to_le_bytes()[..], &[number as u8]].concat();
        let packets: Vec<Packet> =
            numbers.iter().map(|&number| sequence.accept(&datagram(number)).unwrap()).collect();
        let losses = packets.iter().filter(|packet| packet.follows_loss).count();
        (packets.into_iter().flat_map(|packet| packet.bytes).collect(), losses)
    }

    #[test]
    fn late_and_doubled_datagrams_are_told_from_a_restart() {
        assert_eq!(follow(&[1, 2, 3, 4, 1, 2, 3]), (vec![1, 2, 3, 4, 1, 2, 3], 0));
        assert_eq!(follow(&[1000, 1001, 1, 2]), (vec![232, 233, 1, 2], 0));
        assert_eq!(follow(&[1, 4, 2, 3, 5]), (vec![1, 0, 0, 4, 5], 1));
        assert_eq!(follow(&[1, 1, 2, 2, 3, 1, 4]), (vec![1, 2, 3, 4], 0));
        assert_eq!(follow(&[1, 3, 4, 1, 2, 3]), (vec![1, 0, 3, 4, 1, 2, 3], 1));
        assert_eq!(follow(&[u64::MAX, 0, 1, 1002]), (vec![255, 0, 1, 234], 1));
    }
}
