//! A graph's blocks and the items that pass between them, for a live view.

use super::entries::for_item;
use super::{Graph, Item, Site};
use crate::Result;
use crate::blocks::{Meter, Probe};
use crate::monitor::BlockFlow;

/// The word for the items of a stream, in a rate.
fn unit(item: Item) -> &'static str {
    match item {
        Item::Bytes | Item::Frames => "bytes",
        Item::Bits => "bits",
        Item::Real | Item::Complex => "values",
        Item::Symbols => "symbols",
        Item::ByteLlrs => "LLRs",
    }
}

impl Graph {
    /// The type of a block's output stream, if another block takes it.
    fn connected_output(&self, index: usize) -> Option<Item> {
        self.wiring.readers(index).next().and(self.wiring.items[index])
    }

    /// The blocks in the order of their wiring, before any item has passed.
    pub(super) fn flows(&self) -> Vec<BlockFlow> {
        let name = |index: usize| self.nodes[index].name.clone();
        let flow = |&index: &usize| {
            let messages = self.wiring.messages.iter().filter(|connection| connection.to == index);
            BlockFlow {
                name: name(index),
                block_type: self.nodes[index].block_type.name.to_string(),
                fed_by: self.wiring.feeds[index].map(|feed| name(feed.from)),
                messages_from: messages.map(|connection| name(connection.from)).collect(),
                output: self.connected_output(index).map(|item| (unit(item).into(), 0)),
                report: String::new(),
            }
        };
        self.wiring.order.iter().map(flow).collect()
    }

    /// Follows the block with this index by one that counts its output in `flows`.
    pub(super) fn count_output(
        &self,
        index: usize,
        site: &mut Site<'_>,
        flows: Meter<Vec<BlockFlow>>,
    ) -> Result<()> {
        let Some(item) = self.connected_output(index) else { return Ok(()) };
        let rank = self.wiring.rank(index);
        let count = move |items: usize| {
            flows.update(|flows| flows[rank].output.iter_mut().for_each(|(_, total)| *total += items as u64));
            Ok(())
        };
        for_item!(item, T => site.add(Probe::<T>::new(move |items| count(items.values.len()))))
    }
}
