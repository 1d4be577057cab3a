//! The subcommands that run no flowgraph.

pub mod bench;
pub mod ber;
pub mod completions;
pub mod failures;
pub mod list;
pub mod matrix;
pub mod plot;
