//! The permutation, and the order in which the outputs of the two encoders are sent.

use super::Constituent;
use super::trellis::{OUTPUTS, Register, TAIL};

/// What is sent at an even step and at an odd one. 0 to 3 are the outputs of A, and 4 to 7 those of B.
pub(super) type Pattern = [&'static [u8]; 2];

pub(super) const RATES: [(&str, Pattern); 4] = [
    ("1/2", [&[0, 1], &[0, 5]]),
    ("1/3", [&[0, 1, 5]; 2]),
    ("1/4", [&[0, 2, 3, 5]; 2]),
    ("1/6", [&[0, 1, 2, 3, 5, 7]; 2]),
];

pub(super) struct Layout {
    /// The data bit that B takes at each step.
    pub(super) permutation: Vec<u16>,
    pattern: Pattern,
    /// For an even and an odd step, and any outputs of both encoders, the bits that are sent.
    sent: [[[u8; 2 * OUTPUTS]; 256]; 2],
}

impl Layout {
    pub(super) fn new(info_bits: usize, pattern: Pattern) -> Self {
        const PRIMES: [usize; 4] = [31, 37, 43, 47];
        let eighth = info_bits / 8;
        let source = |step: usize| {
            let (odd, quarter, pair) = (step % 2, step / (2 * eighth), step / 2 % eighth);
            let group = (19 * quarter + 1) % 4;
            let column = (PRIMES[group] * pair + 21 * odd) % eighth;
            (2 * (group + 4 * column) + 1 - odd) as u16
        };
        let bits = |sent: &[u8], outputs: usize| {
            std::array::from_fn(|index| sent.get(index).map_or(0, |output| (outputs >> output) as u8 & 1))
        };
        let sent = pattern.map(|sent| std::array::from_fn(|outputs| bits(sent, outputs)));
        Self { permutation: (0..info_bits).map(source).collect(), pattern, sent }
    }

    pub(super) fn info_bits(&self) -> usize {
        self.permutation.len()
    }

    /// The steps of each trellis, with the tail.
    pub(super) fn steps(&self) -> usize {
        self.info_bits() + TAIL
    }

    pub(super) fn coded_bits(&self) -> usize {
        self.steps() * self.pattern[0].len()
    }

    /// The data bit that a constituent takes at a step. In the tail there is none.
    pub(super) fn data_bit(&self, constituent: Constituent, step: usize) -> Option<usize> {
        let permuted = usize::from(*self.permutation.get(step)?);
        Some(if constituent == Constituent::A { step } else { permuted })
    }

    /// Where in the word an output of a constituent lies, if it is sent. B's data bits are sent as A's.
    pub(super) fn place(&self, constituent: Constituent, step: usize, output: usize) -> Option<usize> {
        if (constituent, output) == (Constituent::B, 0) {
            return self.place(Constituent::A, self.data_bit(constituent, step)?, 0);
        }
        let sent = self.pattern[step % 2];
        let index =
            sent.iter().position(|&sent| usize::from(sent) == OUTPUTS * constituent as usize + output);
        Some(step * sent.len() + index?)
    }

    pub(super) fn encode(&self, data: &[u8], coded: &mut [u8]) {
        match self.pattern[0].len() {
            2 => self.encode_steps::<2>(data, coded),
            3 => self.encode_steps::<3>(data, coded),
            4 => self.encode_steps::<4>(data, coded),
            _ => self.encode_steps::<6>(data, coded),
        }
    }

    /// The decoder counts its corrections with this, so it is unrolled for the `WIDTH` bits of a step.
    fn encode_steps<const WIDTH: usize>(&self, data: &[u8], coded: &mut [u8]) {
        let sent =
            |step: usize, outputs: u8| std::array::from_fn(|i| self.sent[step % 2][usize::from(outputs)][i]);
        let (mut a, mut b) = (Register::default(), Register::default());
        let (body, tail) = coded.as_chunks_mut::<WIDTH>().0.split_at_mut(data.len());
        for (step, ((bits, &bit), &source)) in body.iter_mut().zip(data).zip(&self.permutation).enumerate() {
            *bits = sent(step, a.push(bit) | b.push(data[usize::from(source)]) << OUTPUTS);
        }
        for (step, bits) in tail.iter_mut().enumerate() {
            *bits = sent(step, a.push_tail() | b.push_tail() << OUTPUTS);
        }
    }
}
