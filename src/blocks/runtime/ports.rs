//! What a block sees of its ports.

use std::any::Any;
use std::collections::VecDeque;

use futuresdr::runtime::dev::prelude::*;

use super::run;

/// The name of every tag that fecflow's blocks add.
const TAG_NAME: &str = "fecflow";

/// Whether a block has more to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// Call it again.
    Continue,
    /// It has ended.
    Done,
}

/// The items waiting at a block's input.
#[derive(Debug)]
pub struct Items<'a, T> {
    /// The items.
    pub values: &'a [T],
    pub(super) tags: &'a [ItemTag],
}

// Deriving these would demand them of the items too, which are only borrowed.
impl<T> Clone for Items<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Items<'_, T> {}

impl<'a, T: CpuSample> Items<'a, T> {
    pub(in crate::blocks) fn at(port: &'a mut DefaultCpuReader<T>) -> Self {
        let (values, tags) = port.slice_with_tags();
        Self { values, tags }
    }

    /// Every tag on the first `count` items, FutureSDR's own kinds included.
    pub fn all_tags(&self, count: usize) -> impl Iterator<Item = &'a ItemTag> + use<'a, T> {
        self.tags.iter().filter(move |tag| tag.index < count)
    }

    /// The tags of one type on the first `count` items, each with its item's index.
    pub fn tags<Kind: Any + Clone + Send + Sync>(
        &self,
        count: usize,
    ) -> impl Iterator<Item = (usize, &'a Kind)> {
        self.tags.iter().filter(move |tag| tag.index < count).filter_map(|tag| match &tag.tag {
            Tag::NamedAny(_, value) => Some((tag.index, value.downcast_ref()?)),
            _ => None,
        })
    }
}

/// The items that a block has made. It takes any number, and hands them on as the next block makes room.
#[derive(Debug)]
pub struct Outbox<T> {
    /// Append here.
    pub values: Vec<T>,
    tags: VecDeque<ItemTag>,
    /// How many of the values have gone to the port.
    sent: usize,
    messages: Vec<(&'static str, Pmt)>,
}

impl<T: CpuSample> Outbox<T> {
    pub(super) fn new() -> Self {
        Self { values: Vec::new(), tags: VecDeque::new(), sent: 0, messages: Vec::new() }
    }

    /// Tags the next item that is appended, with a `Tag::NamedAny` called `fecflow`.
    pub fn tag(&mut self, value: impl Any + Clone + Send + Sync) {
        let tag = Tag::NamedAny(TAG_NAME.into(), Box::new(value));
        self.tags.push_back(ItemTag { index: self.values.len(), tag });
    }

    /// Gives the next `count` items that are appended all the tags of the input's first `count`.
    pub fn copy_tags<In>(&mut self, input: &Items<'_, In>, count: usize) {
        let (tags, start) = (input.tags.iter().filter(|tag| tag.index < count), self.values.len());
        self.tags.extend(tags.map(|tag| ItemTag { index: start + tag.index, tag: tag.tag.clone() }));
    }

    /// Puts any tag on the item with this index, which may be appended later.
    pub fn tag_at(&mut self, index: usize, tag: Tag) {
        let place = self.tags.partition_point(|other| other.index <= index);
        self.tags.insert(place, ItemTag { index, tag });
    }

    /// Posts a message on one of the block's [message outputs](super::Interface::message_outputs).
    pub fn post(&mut self, port: &'static str, message: Pmt) {
        self.messages.push((port, message));
    }

    /// Whether there is nothing to hand on.
    pub(super) fn is_empty(&self) -> bool {
        self.values.is_empty() && self.messages.is_empty()
    }

    /// Takes over the tags that an emptied outbox still held for the next item.
    pub(super) fn follow(&mut self, before: &mut Self) {
        for tag in before.tags.drain(..).rev() {
            self.tags.push_front(tag);
        }
    }

    pub(super) async fn post_messages(&mut self, outputs: &mut MessageOutputs) -> crate::Result<()> {
        for (port, message) in std::mem::take(&mut self.messages) {
            outputs.post(port, message).await.map_err(|error| crate::Error::Flowgraph(error.to_string()))?;
        }
        Ok(())
    }

    /// Moves items to the port. Returns whether all have gone.
    pub(super) fn deliver(&mut self, port: &mut DefaultCpuWriter<T>) -> bool {
        let (room, mut tags) = port.slice_with_tags();
        let count = room.len().min(self.values.len() - self.sent);
        if count > 0 {
            room[..count].clone_from_slice(&self.values[self.sent..][..count]);
            while let Some(ItemTag { index, tag }) =
                self.tags.pop_front_if(|tag| tag.index < self.sent + count)
            {
                tags.add_tag(index - self.sent, tag);
            }
            port.produce(count);
            self.sent += count;
        }
        if self.sent == self.values.len() {
            self.tags.iter_mut().for_each(|tag| tag.index = 0);
            self.values.clear();
            self.sent = 0;
        }
        self.values.is_empty()
    }
}

/// Turns an error into the orderly end of the block, so that what it has made still reaches the others.
pub(super) fn end_on_error(step: crate::Result<Flow>) -> crate::Result<Flow> {
    step.or_else(|error| run::record(error).map(|()| Flow::Done))
}
