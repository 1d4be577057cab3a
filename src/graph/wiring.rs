//! The connections of a graph, and the checks on them.
//!
//! A block has at most one stream input, so the streams form trees, each with a source at its root.

use super::file::{Mistake, Place, Word, position_among};
use super::table::OutputItem;
use super::{Item, Node};

/// The stream that goes into a block.
#[derive(Clone, Copy)]
pub(super) struct Feed {
    /// The block that it comes from.
    pub(super) from: usize,
    place: Place,
}

#[derive(Clone, Copy)]
pub(super) struct MessageConnection {
    pub(super) from: usize,
    pub(super) output: &'static str,
    pub(super) to: usize,
    pub(super) input: &'static str,
    place: Place,
}

/// Blocks are named by their index among the nodes.
pub(super) struct Wiring {
    /// The stream into each block.
    pub(super) feeds: Vec<Option<Feed>>,
    pub(super) messages: Vec<MessageConnection>,
    /// The type of each block's stream output.
    pub(super) items: Vec<Option<Item>>,
    /// The blocks, each after all that send to it.
    pub(super) order: Vec<usize>,
}

/// One end of a connection: `block` or `block.port`.
struct End<'a> {
    block: usize,
    port: Option<&'a str>,
}

/// The ends in a line such as `a > b > c`.
fn ends<'a>(nodes: &[Node], line: &'a str) -> Result<Vec<End<'a>>, String> {
    let end = |text: &'a str| {
        // What is left of an arrow, if the line has them.
        let text = text.trim().trim_end_matches('-').trim_end();
        let (name, port) = text.split_once('.').map_or((text, None), |(name, port)| (name, Some(port)));
        let block = position_among("block", name, nodes.iter().map(|node| node.name.as_str()))?;
        Ok(End { block, port })
    };
    if !line.contains('>') {
        return Err(format!("'{line}' is no connection; write \"a > b\""));
    }
    line.split('>').map(end).collect()
}

impl Wiring {
    pub(super) fn new(nodes: &[Node], streams: &[Word], messages: &[Word]) -> Result<Self, Mistake> {
        let count = nodes.len();
        let mut wiring = Self {
            feeds: vec![None; count],
            messages: Vec::new(),
            items: vec![None; count],
            order: Vec::new(),
        };
        for line in streams {
            wiring.add_streams(nodes, line).map_err(|problem| line.place.mistake(problem))?;
        }
        for line in messages {
            wiring.add_message(nodes, line).map_err(|problem| line.place.mistake(problem))?;
        }
        wiring.sort(nodes)?;
        for (index, node) in nodes.iter().enumerate() {
            wiring.check_not_loose(index, node).map_err(|problem| node.place.mistake(problem))?;
        }
        for index in wiring.order.clone() {
            wiring.items[index] = wiring.output_item(nodes, index)?;
        }
        Ok(wiring)
    }

    /// A block's place in the [order](Self::order), which has every block.
    pub(super) fn rank(&self, index: usize) -> usize {
        self.order.iter().position(|&other| other == index).unwrap_or_default()
    }

    fn add_streams(&mut self, nodes: &[Node], line: &Word) -> Result<(), String> {
        let ends = ends(nodes, &line.text)?;
        for End { block, port } in &ends {
            if let Some(port) = port {
                position_among("stream port", port, ["input", "output"].into_iter()).map_err(|problem| {
                    format!("{}: {problem}, or list it under messages", nodes[*block].name)
                })?;
            }
        }
        for (from, to) in ends.iter().zip(&ends[1..]).map(|(from, to)| (from.block, to.block)) {
            let (sender, reader) = (&nodes[from], &nodes[to]);
            if !sender.block_type.has_output() {
                return Err(format!(
                    "{} is a {}, which has no stream output",
                    sender.name, sender.block_type.name
                ));
            }
            if reader.block_type.input.is_empty() {
                return Err(format!(
                    "{} is a {}, which has no stream input",
                    reader.name, reader.block_type.name
                ));
            }
            if let Some(other) = self.feeds[to].filter(|other| other.from != from) {
                let (name, other) = (&reader.name, &nodes[other.from].name);
                return Err(format!(
                    "{name} is fed by both {other} and {}, and an input takes one stream",
                    sender.name
                ));
            }
            self.feeds[to] = Some(Feed { from, place: line.place });
        }
        Ok(())
    }

    fn add_message(&mut self, nodes: &[Node], line: &Word) -> Result<(), String> {
        let [End { block: from, port: Some(output) }, End { block: to, port: Some(input) }] =
            ends(nodes, &line.text)?[..]
        else {
            return Err(format!("'{}' is no message connection; write \"a.port > b.port\"", line.text));
        };
        let find = |what: &str, block: usize, name: &str, ports: &[&'static str]| {
            let what = format!("message {what} of {}", nodes[block].name);
            position_among(&what, name, ports.iter().copied()).map(|position| ports[position])
        };
        let output = find("output", from, output, nodes[from].block_type.message_outputs)?;
        let input = find("input", to, input, nodes[to].block_type.message_inputs)?;
        let is_known = |known: &MessageConnection| {
            (known.from, known.output, known.to, known.input) == (from, output, to, input)
        };
        if !self.messages.iter().any(is_known) {
            self.messages.push(MessageConnection { from, output, to, input, place: line.place });
        }
        Ok(())
    }

    /// The blocks that send a stream or messages to this one.
    fn senders(&self, index: usize) -> impl Iterator<Item = Feed> {
        let messages = self.messages.iter().filter(move |connection| connection.to == index);
        self.feeds[index]
            .into_iter()
            .chain(messages.map(|&MessageConnection { from, place, .. }| Feed { from, place }))
    }

    /// The blocks that read this one's stream.
    pub(super) fn readers(&self, index: usize) -> impl Iterator<Item = usize> {
        (0..self.feeds.len()).filter(move |&reader| self.feeds[reader].is_some_and(|feed| feed.from == index))
    }

    /// Puts the blocks in order. What cannot be placed lies on a loop, or after one.
    fn sort(&mut self, nodes: &[Node]) -> Result<(), Mistake> {
        let mut is_placed = vec![false; nodes.len()];
        loop {
            let waiting = || (0..nodes.len()).filter(|&index| !is_placed[index]);
            let ready = waiting().find(|&index| self.senders(index).all(|sender| is_placed[sender.from]));
            let Some(index) = ready else {
                return waiting()
                    .next()
                    .map_or(Ok(()), |stuck| Err(self.loop_before(stuck, &is_placed, nodes)));
            };
            is_placed[index] = true;
            self.order.push(index);
        }
    }

    /// Walks back from a block that cannot be placed, until a block comes again.
    fn loop_before(&self, stuck: usize, is_placed: &[bool], nodes: &[Node]) -> Mistake {
        let mut walk = vec![stuck];
        let mut latest = stuck;
        while let Some(sender) = self.senders(latest).find(|sender| !is_placed[sender.from]) {
            let earlier = walk.iter().position(|&index| index == sender.from);
            walk.push(sender.from);
            latest = sender.from;
            if let Some(start) = earlier {
                let names: Vec<&str> =
                    walk[start..].iter().rev().map(|&index| nodes[index].name.as_str()).collect();
                return sender
                    .place
                    .mistake(format!("{} is a loop, which could never end", names.join(" > ")));
            }
        }
        nodes[stuck].place.mistake("there is a loop")
    }

    fn check_not_loose(&self, index: usize, node: &Node) -> Result<(), String> {
        let Node { name, block_type, .. } = node;
        if !block_type.input.is_empty() && self.feeds[index].is_none() {
            let items = Item::either(block_type.input);
            return Err(format!("the input of {name} is loose; connect a block that gives {items}"));
        }
        if block_type.has_output() && self.readers(index).next().is_none() {
            return Err(format!("the output of {name} is loose; connect it to a block, or to a NullSink"));
        }
        let mut ends =
            self.messages.iter().flat_map(|line| [(line.from, line.output), (line.to, line.input)]);
        match block_type.essential_port {
            Some(port) if !ends.any(|end| end == (index, port)) => {
                Err(format!("the message port {name}.{port} is loose; connect it under messages"))
            }
            _ => Ok(()),
        }
    }

    /// The type of a block's stream input.
    pub(super) fn input_item(&self, index: usize) -> Option<Item> {
        self.items[self.feeds[index]?.from]
    }

    /// Checks the type of a block's input, and gives that of its output.
    fn output_item(&self, nodes: &[Node], index: usize) -> Result<Option<Item>, Mistake> {
        let Node { name, block_type, values, place } = &nodes[index];
        let input = self.input_item(index);
        if let Some((feed, item)) =
            self.feeds[index].zip(input).filter(|(_, item)| !block_type.input.contains(item))
        {
            let (sender, wanted) = (&nodes[feed.from].name, Item::either(block_type.input));
            return Err(feed.place.mistake(format!("{sender} gives {item}, but {name} takes {wanted}")));
        }
        match block_type.output {
            OutputItem::None => Ok(None),
            OutputItem::Fixed(item) => Ok(Some(item)),
            OutputItem::AsInput => Ok(input),
            OutputItem::Chosen(_, choose) => choose(values).map(Some).map_err(|error| place.mistake(error)),
        }
    }

    /// The sets of blocks that have no connection with each other, each in [order](Self::order).
    pub(super) fn parts(&self) -> Vec<Vec<usize>> {
        let mut parts: Vec<Vec<usize>> = Vec::new();
        for &index in &self.order {
            let feeds_it =
                |part: &mut Vec<usize>| self.senders(index).any(|sender| part.contains(&sender.from));
            let mut joined: Vec<usize> = parts.extract_if(.., feeds_it).flatten().collect();
            joined.push(index);
            parts.push(joined);
        }
        parts
    }
}
