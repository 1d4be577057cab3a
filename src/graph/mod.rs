//! Flowgraphs as files: blocks by name, their settings and their connections. `docs/graphs.md` gives the format.
//!
//! A [`Graph`] is a file that has been checked against a [`BlockTable`]. A program can add its own blocks to that table:
//!
//! ```
//! use fecflow::blocks::{ChannelSink, SoftDemapper};
//! use fecflow::graph::{BlockTable, BlockType, Execution, Graph, Item};
//!
//! let (sender, llrs) = fecflow::crossbeam_channel::unbounded();
//! let mine = BlockType::of::<ChannelSink<f32>>("Hands LLRs to the program.", move |site| {
//!     site.add_sink(ChannelSink::<f32>::new(sender.clone()))
//! });
//! let table = BlockTable::built_in().with(mine.named("Mine").taking(&[Item::Real]));
//!
//! let text = r#"
//!     version = 1
//!     [parameters]
//!     frames = 1
//!     [blocks]
//!     data = { type = "RandomSource", frame-bits = 100, frames = "$frames" }
//!     mapper = { type = "BpskMapper" }
//!     mine = { type = "Mine" }
//!     [connections]
//!     streams = ["data > mapper > mine"]
//! "#;
//! Graph::parse("example", text, &table, &[("frames", "3")])?.run(&Execution::default())?;
//! assert_eq!(llrs.try_iter().flatten().count(), 300);
//! # Ok::<(), fecflow::Error>(())
//! ```

mod dot;
mod entries;
mod execution;
mod file;
mod flows;
mod outputs;
mod parameters;
mod reference;
mod reports;
mod settings;
mod site;
mod stream;
mod table;
mod value;
mod wiring;

use std::path::Path;

pub use execution::Execution;
pub use reports::{BlockReport, Reports};
pub use settings::Setting;
pub use site::Site;
pub use stream::{Item, Stream};
pub use table::{BlockTable, BlockType};
pub use value::{InputName, OutputName, Value};

use crate::text::TextFile;
use crate::toml_file::line_at;
use crate::{Error, Result};
use file::{GraphFile, Mistake, Place};
use parameters::Parameters;
use settings::{ValueCache, Values};
use wiring::{MessageConnection, Wiring};

const FILE: TextFile = TextFile { kind: "a flowgraph file", most_bytes: 64 << 10 };

/// One block of a graph.
struct Node {
    name: String,
    place: Place,
    block_type: BlockType,
    values: Values,
}

/// A flowgraph file that has been checked. No input or output has been opened.
pub struct Graph {
    name: String,
    text: String,
    /// The blocks, in the order of the file.
    nodes: Vec<Node>,
    wiring: Wiring,
}

crate::opaque::opaque_debug!(Graph);

impl Graph {
    /// The graph in a file. `overrides` are parameters, with the values to use in place of their defaults.
    ///
    /// # Errors
    /// If the file cannot be read, or as for [`parse`](Self::parse).
    pub fn load(path: &Path, table: &BlockTable, overrides: &[(&str, &str)]) -> Result<Self> {
        Self::checked(&path.display().to_string(), &FILE.load(path)?, Some(path), table, overrides)
    }

    /// The graph that `text` describes. Errors call it `name`.
    ///
    /// # Errors
    /// If the text has a mistake. The message names the line, and any valid choices.
    pub fn parse(name: &str, text: &str, table: &BlockTable, overrides: &[(&str, &str)]) -> Result<Self> {
        Self::checked(name, text, None, table, overrides)
    }

    fn checked(
        name: &str,
        text: &str,
        path: Option<&Path>,
        table: &BlockTable,
        overrides: &[(&str, &str)],
    ) -> Result<Self> {
        let locate = |mistake| locate(name, text, mistake);
        let file = GraphFile::parse(text).map_err(locate)?;
        let name_file = |problem| Error::Setting(format!("{name}: {problem}"));
        let parameters = Parameters::new(&file.parameters, overrides).map_err(name_file)?;
        let cache = ValueCache::new(table.extensions());
        let nodes = file.blocks.iter().map(|block| {
            let block_type = table.find(&block.block_type)?.clone();
            let values = Values::new(block, &block_type, &parameters, &cache)?;
            Ok(Node { name: block.name.text.clone(), place: block.name.place, block_type, values })
        });
        let nodes = nodes.collect::<Result<Vec<Node>, Mistake>>().map_err(locate)?;
        parameters.check_used().map_err(name_file)?;
        let wiring = Wiring::new(&nodes, &file.streams, &file.messages).map_err(locate)?;
        outputs::check(&nodes, path).map_err(locate)?;
        let graph = Self { name: name.into(), text: text.into(), nodes, wiring };
        graph.rehearse().map(|()| graph)
    }

    /// The `summary` in a file's text, which says in one line what the graph is for. The rest is not checked.
    ///
    /// # Errors
    /// If the text does not have the form of a flowgraph file.
    pub fn summary_of(name: &str, text: &str) -> Result<String> {
        GraphFile::parse(text).map(|file| file.summary).map_err(|mistake| locate(name, text, mistake))
    }

    /// How many blocks it has.
    pub fn block_count(&self) -> usize {
        self.nodes.len()
    }

    /// Gives a block's line to an error in its settings. Other errors name their file or socket already.
    fn blame(&self, index: usize, error: Error) -> Error {
        let Error::Setting(problem) = error else { return error };
        let node = &self.nodes[index];
        locate(&self.name, &self.text, node.place.mistake(format!("{}: {problem}", node.name)))
    }
}

fn locate(name: &str, text: &str, mistake: Mistake) -> Error {
    Error::Setting(format!("{name}, line {}: {}", line_at(text, mistake.place.0), mistake.problem))
}
