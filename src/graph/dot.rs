//! A graph as a drawing, in Graphviz's language.

use super::{Graph, MessageConnection};

/// A text in quotes, which Graphviz shows as it is.
fn quoted(text: &str) -> String {
    let escaped = crate::printable(text).replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", escaped.replace('\n', r"\n"))
}

impl Graph {
    /// The graph for Graphviz's `dot`. A block shows the settings that are not its defaults, and a stream the type of its
    /// items. Messages are dashed.
    pub fn to_dot(&self) -> String {
        let name = |index: usize| quoted(&self.nodes[index].name);
        let mut text = format!("digraph {} {{\n  rankdir=LR;\n  node [shape=box];\n", quoted(&self.name));
        for node in &self.nodes {
            let mut label = format!("{}\n{}", node.name, node.block_type.name);
            let chosen = node.values.given.iter().filter(|given| given.is_chosen());
            label.extend(chosen.map(|given| format!("\n{} = {}", given.setting.name, given.text)));
            text += &format!("  {} [label={}];\n", quoted(&node.name), quoted(&label));
        }
        for &index in &self.wiring.order {
            if let Some((feed, item)) = self.wiring.feeds[index].zip(self.wiring.input_item(index)) {
                text += &format!("  {} -> {} [label=\"{item}\"];\n", name(feed.from), name(index));
            }
        }
        for &MessageConnection { from, output, to, input, .. } in &self.wiring.messages {
            let label = quoted(&format!("{output} to {input}"));
            text += &format!("  {} -> {} [label={label}, style=dashed];\n", name(from), name(to));
        }
        text + "}\n"
    }
}
