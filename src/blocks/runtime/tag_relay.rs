//! Carries tags across a block whose output follows its input at a steady rate.

use std::collections::VecDeque;

use futuresdr::runtime::dev::{CpuSample, Tag};

use super::{Items, Outbox};
use crate::blocks::tags::length_in;

/// How places in a block's output follow from places in its input.
///
/// A tag moves to the output item that its own item became. A tag that gives a length, such as a
/// [`FrameTag`](crate::blocks::FrameTag), is rewritten for the new length. It passes only if its frame starts and ends on
/// the bounds of the block's own groups, since anything else would mark the wrong items.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TagRate {
    inputs: f64,
    outputs: f64,
    delay: f64,
}

impl TagRate {
    /// Each input item becomes one output item.
    pub const ONE_TO_ONE: Self = Self::new(1.0, 1.0);

    /// Each group of `inputs` items becomes `outputs` items. Neither need be whole.
    pub const fn new(inputs: f64, outputs: f64) -> Self {
        Self { inputs, outputs, delay: 0.0 }
    }

    /// So many output items come before the one that the first input becomes.
    pub const fn delayed(self, delay: f64) -> Self {
        Self { delay, ..self }
    }

    /// The output item that an input item becomes.
    pub(in crate::blocks) fn place(self, input: u64) -> u64 {
        (input as f64 * self.outputs / self.inputs + self.delay) as u64
    }

    /// The tag of an input item as it should be on the output, if it can pass.
    pub(in crate::blocks) fn convert(self, input: u64, mut tag: Tag) -> Option<Tag> {
        if let Some(length) = length_in(&mut tag) {
            let groups = *length as f64 / self.inputs;
            let is_aligned = groups.fract() == 0.0 && input as f64 % self.inputs == 0.0;
            *length = is_aligned.then_some((groups * self.outputs) as usize)?;
        }
        Some(tag)
    }
}

/// Holds the tags of items that have been taken, until their output has been made.
#[derive(Default)]
pub(in crate::blocks) struct TagRelay {
    /// Each tag with the number of its input item.
    waiting: VecDeque<(u64, Tag)>,
    taken: u64,
    made: u64,
}

impl TagRelay {
    /// Keeps the tags of the first `count` items.
    pub(in crate::blocks) fn take<T: CpuSample>(&mut self, input: &Items<'_, T>, count: usize) {
        for tag in input.all_tags(count) {
            let number = self.taken + tag.index as u64;
            let place = self.waiting.partition_point(|&(other, _)| other <= number);
            self.waiting.insert(place, (number, tag.tag.clone()));
        }
        self.taken += count as u64;
    }

    /// The oldest tag with the number of its input item, if `is_due` says so of that number.
    pub(in crate::blocks) fn next_if(&mut self, is_due: impl FnOnce(u64) -> bool) -> Option<(u64, Tag)> {
        self.waiting.pop_front_if(|(number, _)| is_due(*number))
    }

    /// Tags the items in an outbox, all of which are new.
    pub(super) fn release<T: CpuSample>(&mut self, rate: TagRate, outbox: &mut Outbox<T>) {
        let first = self.made;
        let end = first + outbox.values.len() as u64;
        self.made = end;
        while let Some((number, tag)) = self.next_if(|number| rate.place(number) < end) {
            if let Some(tag) = rate.convert(number, tag) {
                outbox.tag_at(rate.place(number).saturating_sub(first) as usize, tag);
            }
        }
    }
}
