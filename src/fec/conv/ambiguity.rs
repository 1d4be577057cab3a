//! Finds whether two messages send the same bits. The code is linear, so they do if a path other than that of all
//! zeros is *silent*: every output that it sends is zero.

use std::collections::HashMap;

use super::{Generators, Puncture};

pub(super) struct SilentPaths<'a> {
    /// The outputs of each register.
    words: Vec<u64>,
    puncture: &'a Puncture,
}

impl<'a> SilentPaths<'a> {
    pub(super) fn new(generators: &Generators, puncture: &'a Puncture) -> Self {
        let words = (0..2 << generators.memory()).map(|register| generators.linear_word(register)).collect();
        Self { words, puncture }
    }

    /// Whether a frame has one, from state 0 or, if it is tail-biting, from any state back to that.
    pub(super) fn exist(&self, info_bits: usize, tail: usize, is_tail_biting: bool) -> bool {
        if is_tail_biting {
            (0..self.words.len() / 2).any(|start| self.ends(start, info_bits, tail).contains(&start))
        } else {
            !self.ends(0, info_bits, tail).is_empty()
        }
    }

    /// Whether one can keep out of state 0 through all these steps. A decoder that starts in every state cannot rule it out by then.
    pub(super) fn outlast(&self, mut steps: impl Iterator<Item = usize>) -> bool {
        let mut states = Vec::from_iter(1..self.words.len() / 2);
        steps.all(|step| {
            states = self.successors(states.iter().flat_map(|state| [state << 1, state << 1 | 1]), step);
            states.retain(|&state| state != 0);
            !states.is_empty()
        })
    }

    /// The states after those of the registers that are silent at a step.
    fn successors(&self, registers: impl Iterator<Item = usize>, step: usize) -> Vec<usize> {
        let sent = self.puncture.sent_at(step);
        let silent = registers.filter(|&register| self.words[register] & sent == 0);
        let mut states = Vec::from_iter(silent.map(|register| register % (self.words.len() / 2)));
        states.sort_unstable();
        states.dedup();
        states
    }

    /// The states in which the silent paths from `start` end.
    fn ends(&self, start: usize, info_bits: usize, tail: usize) -> Vec<usize> {
        let mut states = Vec::from_iter((start != 0).then_some(start));
        let (mut step, mut seen) = (0, HashMap::new());
        while step < info_bits + tail && (start == 0 || !states.is_empty()) {
            // Once the states repeat at the start of a puncturing period, whole cycles can be skipped.
            if step < info_bits
                && step.is_multiple_of(self.puncture.period())
                && let Some(earlier) = seen.insert(states.clone(), step)
            {
                step += (info_bits - 1 - step) / (step - earlier) * (step - earlier);
                seen.clear();
            }
            let continued = states.iter().flat_map(|state| [state << 1, state << 1 | 1]);
            let registers = continued.chain((start == 0).then_some(1));
            // A tail's inputs are zeros.
            states =
                self.successors(registers.filter(|register| step < info_bits || register & 1 == 0), step);
            step += 1;
        }
        states
    }
}
