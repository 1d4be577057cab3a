//! The types of block that a flowgraph file can name.

use std::sync::Arc;

use futuresdr::runtime::__private::KernelInterface;

use super::file::{Mistake, Word, is_same_name, position_among};
use super::settings::Values;
use super::{Item, Setting, Site, entries};
use crate::Result;
use crate::link::Extensions;

type Build = Arc<dyn Fn(&mut Site<'_>) -> Result<()> + Send + Sync>;

/// The type of a block's stream output.
#[derive(Clone, Copy)]
pub(super) enum OutputItem {
    /// It has no such port.
    None,
    Fixed(Item),
    AsInput,
    /// It is one of these, which a function of the settings chooses.
    Chosen(&'static [Item], fn(&Values) -> Result<Item>),
}

/// A type of block: its name, ports and settings, and how to build one. It has no stream port until it is given some.
#[derive(Clone)]
pub struct BlockType {
    pub(super) name: &'static str,
    pub(super) summary: &'static str,
    /// The heading that it stands under in the reference.
    pub(super) group: &'static str,
    /// The types that its stream input takes. A source has none.
    pub(super) input: &'static [Item],
    pub(super) output: OutputItem,
    pub(super) message_inputs: &'static [&'static str],
    pub(super) message_outputs: &'static [&'static str],
    /// The message port without which the block is of no use.
    pub(super) essential_port: Option<&'static str>,
    pub(super) settings: Vec<Setting>,
    pub(super) build: Build,
}

crate::opaque::opaque_debug!(BlockType);

impl BlockType {
    /// A type with the name and the message ports of the block `B`. `summary` says what it does, in whole sentences.
    ///
    /// `build` [adds](Site::add) the block. It is called once when a graph is checked, and once for each run. So it must
    /// open nothing before it has called [`Site::require_run`].
    pub fn of<B: KernelInterface>(
        summary: &'static str,
        build: impl Fn(&mut Site<'_>) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: B::type_name(),
            summary,
            group: "Blocks of this program",
            input: &[],
            output: OutputItem::None,
            message_inputs: B::message_inputs(),
            message_outputs: B::message_outputs(),
            essential_port: None,
            settings: Vec::new(),
            build: Arc::new(build),
        }
    }

    /// Gives it another name.
    pub fn named(self, name: &'static str) -> Self {
        Self { name, ..self }
    }

    /// Gives it a stream input, which takes any of these types.
    pub fn taking(self, input: &'static [Item]) -> Self {
        Self { input, ..self }
    }

    /// Gives it a stream output.
    pub fn giving(self, output: Item) -> Self {
        Self { output: OutputItem::Fixed(output), ..self }
    }

    /// Gives it a stream input that takes any of these types, and an output of the same type.
    pub fn passing(self, items: &'static [Item]) -> Self {
        Self { input: items, output: OutputItem::AsInput, ..self }
    }

    /// Gives it a stream output whose type depends on its settings.
    pub(super) fn giving_one_of(self, items: &'static [Item], choose: fn(&Values) -> Result<Item>) -> Self {
        Self { output: OutputItem::Chosen(items, choose), ..self }
    }

    /// Makes it a mistake to leave this message port loose.
    pub fn needing_port(self, port: &'static str) -> Self {
        Self { essential_port: Some(port), ..self }
    }

    /// Gives it further settings.
    pub fn with_settings(mut self, settings: &[Setting]) -> Self {
        self.settings.extend(settings);
        self
    }

    /// The name that a file gives as `type`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    pub(super) fn has_output(&self) -> bool {
        !matches!(self.output, OutputItem::None)
    }
}

/// The types of block that a [`Graph`](super::Graph) may use. [The module](super) has an example.
#[derive(Clone, Debug)]
pub struct BlockTable {
    types: Vec<BlockType>,
    extensions: Extensions,
}

impl BlockTable {
    /// All of fecflow's blocks.
    pub fn built_in() -> Self {
        let grouped = |(group, types): (&'static str, Vec<BlockType>)| {
            types.into_iter().map(move |block_type| BlockType { group, ..block_type })
        };
        Self {
            types: entries::groups().into_iter().flat_map(grouped).collect(),
            extensions: Extensions::default(),
        }
    }

    /// Adds a type. It replaces any of the same name.
    pub fn with(mut self, block_type: BlockType) -> Self {
        self.types.retain(|known| !is_same_name(known.name, block_type.name));
        self.types.push(block_type);
        self
    }

    /// Lets settings and link files name codes and layers of your own.
    pub fn with_extensions(self, extensions: Extensions) -> Self {
        Self { extensions, ..self }
    }

    /// Its types, in the order of the [reference](Self::reference).
    pub fn types(&self) -> &[BlockType] {
        &self.types
    }

    pub(super) fn extensions(&self) -> &Extensions {
        &self.extensions
    }

    pub(super) fn find(&self, name: &Word) -> Result<&BlockType, Mistake> {
        let mut names: Vec<&str> = self.types.iter().map(|known| known.name).collect();
        // A name is the same with or without a separator between its words.
        let joined = name.text.replace(['-', '_', ' '], "");
        let found = self
            .types
            .iter()
            .find(|known| is_same_name(known.name, &name.text) || is_same_name(known.name, &joined));
        found.ok_or_else(|| {
            names.sort_unstable();
            let problem = position_among("type of block", &name.text, names.into_iter()).err();
            name.place.mistake(problem.unwrap_or_default())
        })
    }
}
