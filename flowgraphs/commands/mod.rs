//! The subcommands that run a flowgraph.

pub mod channel;
pub mod convert;
pub mod decode;
pub mod encode;
pub mod info;
pub mod loopback;
pub mod run;
pub mod rx;
pub mod tx;
