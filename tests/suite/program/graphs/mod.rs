//! Flowgraph files through `fecflow run`. `tools/shipped_graphs.py` runs every shipped graph from an installed program.

mod every_block;
mod mistakes;
mod parity;
mod running;
mod sockets;

use std::fs;

use tempfile::TempDir;

use super::*;

/// The text of a graph with these lines under `[blocks]`, and these chains as its streams.
fn graph(blocks: &str, streams: &[&str]) -> String {
    format!("version = 1\n[blocks]\n{}\n[connections]\nstreams = {streams:?}\n", blocks.trim())
}

/// A new folder with the file `graph.toml`, and some others.
fn folder_with(graph: &str, files: &[(&str, &[u8])]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("graph.toml"), graph).unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    folder
}

/// Runs a graph, with these bytes on its standard input.
fn run_graph(text: &str, options: &str, input: &[u8]) -> Run {
    let folder = folder_with(text, &[]);
    feed(command(&format!("run graph.toml {options}")).current_dir(&folder), input)
}

/// The sum of two streams of cf32 or f32 samples.
fn added(one: &[u8], other: &[u8]) -> Vec<u8> {
    let value = |bytes: &[u8], index: usize| {
        bytes.as_chunks().0.get(index).map_or(0.0, |&value| f32::from_le_bytes(value))
    };
    (0..one.len().max(other.len()) / 4)
        .flat_map(|index| (value(one, index) + value(other, index)).to_le_bytes())
        .collect()
}
