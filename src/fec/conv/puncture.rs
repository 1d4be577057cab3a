//! Puncturing: a repeating pattern of outputs that are not sent. It runs on through a frame's tail.

use crate::Result;
use crate::error::require;

const MAX_PERIOD: usize = 256;
/// A run of sent values up to this long is copied as one block of this length.
const SHORT_RUN: usize = 32;

#[derive(Clone, Debug)]
pub(in crate::fec) struct Puncture {
    outputs: usize,
    /// For each step of the period, bit j is set if output j is sent.
    columns: Vec<u64>,
    /// The places of the sent bits among all the outputs of a period.
    places: Vec<usize>,
    /// How many of those come before the first punctured bit, and can be copied in one go.
    unbroken: usize,
}

impl Puncture {
    /// Parses one row for each output, such as `101/110`. An empty text sends everything.
    pub(in crate::fec) fn parse(outputs: usize, text: &str) -> Result<Self> {
        let rows: Vec<&str> = if text.is_empty() { vec!["1"; outputs] } else { text.split('/').collect() };
        let period = rows[0].len();
        let is_row = |row: &&str| row.len() == period && row.bytes().all(|digit| b"01".contains(&digit));
        require!(
            rows.len() == outputs && rows.iter().all(is_row) && (1..=MAX_PERIOD).contains(&period),
            "puncture takes {outputs} rows of 0 and 1, all of the same length up to {MAX_PERIOD}, not '{text}'"
        );
        let is_sent = |place: &usize| rows[place % outputs].as_bytes()[place / outputs] == b'1';
        let places: Vec<usize> = (0..period * outputs).filter(is_sent).collect();
        require!(places.len() >= period, "puncture={text} would give a rate above 1");
        let mut columns = vec![0; period];
        for place in &places {
            columns[place / outputs] |= 1 << (place % outputs);
        }
        let unbroken = places.iter().enumerate().take_while(|&(i, &place)| i == place).count();
        Ok(Self { outputs, columns, places, unbroken })
    }

    pub(super) fn period(&self) -> usize {
        self.columns.len()
    }

    pub(super) fn sends_everything(&self) -> bool {
        self.places.len() == self.period() * self.outputs
    }

    /// The outputs that a step sends, output j in bit j.
    pub(super) fn sent_at(&self, step: usize) -> u64 {
        self.columns[step % self.period()]
    }

    /// The bits that the first `steps` send.
    pub(super) fn sent_in(&self, steps: usize) -> usize {
        let rest = steps % self.period() * self.outputs;
        steps / self.period() * self.places.len() + self.places.partition_point(|&place| place < rest)
    }

    /// Picks the sent bits from all outputs. Both slices start at the start of a period.
    pub(in crate::fec) fn select<T: Copy>(&self, all: &[T], sent: &mut [T]) {
        if self.sends_everything() {
            return sent.copy_from_slice(&all[..sent.len()]);
        }
        for (start, all_start) in
            (0..sent.len()).step_by(self.places.len()).zip((0..).step_by(self.period() * self.outputs))
        {
            let (all, sent) = (&all[all_start..], &mut sent[start..]);
            let run = self.unbroken.min(sent.len());
            // A copy of a fixed length needs no call. What it writes beyond the run is overwritten next.
            match (sent.first_chunk_mut::<SHORT_RUN>(), all.first_chunk()) {
                (Some(sent), Some(all)) if run <= SHORT_RUN => *sent = *all,
                _ => sent[..run].copy_from_slice(&all[..run]),
            }
            for (sent, &place) in sent[run..].iter_mut().zip(&self.places[run..]) {
                *sent = all[place];
            }
        }
    }

    /// Puts received values back in their places, with zeros between them.
    pub(in crate::fec) fn restore<T: Copy + Default>(&self, sent: &[T], all: &mut [T]) {
        if self.sends_everything() {
            return all.copy_from_slice(sent);
        }
        all.fill(T::default());
        for (all, sent) in all.chunks_mut(self.period() * self.outputs).zip(sent.chunks(self.places.len())) {
            let run = self.unbroken.min(sent.len());
            all[..run].copy_from_slice(&sent[..run]);
            for (&sent, &place) in sent[run..].iter().zip(&self.places[run..]) {
                all[place] = sent;
            }
        }
    }
}
