//! The flowgraph files that are built into the program.

use fecflow::{Error, Result};

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!($name, ".toml")))),*]
    };
}

/// The name and the text of each.
pub const SHIPPED: &[(&str, &str)] = files![
    "paper-conv-product",
    "paper-tpc",
    "paper-ldpc",
    "paper-golay",
    "paper-uniform",
    "concatenated",
    "conv-product-tx",
    "conv-product-rx",
    "tpc-tx",
    "tpc-rx",
    "classic-rx",
    "two-links",
    "tnc",
];

/// The text of the graph with this name.
pub fn shipped(name: &str) -> Result<&'static str> {
    let found = SHIPPED.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    found.map(|&(_, text)| text).ok_or_else(|| {
        let names: Vec<&str> = SHIPPED.iter().map(|&(known, _)| known).collect();
        Error::Setting(format!("unknown flowgraph '{name}'; choose from {}", names.join(", ")))
    })
}
