//! Tests of the public API and of the program. They share one binary, to save linking.

mod blocks;
mod codes;
mod conv;
mod error_rates;
mod framing;
mod ldpc;
mod links;
mod product_codes;
#[cfg(feature = "cli")]
mod program;
mod receiver;
mod sample_files;
mod short_codes;
mod simulator;
mod support;
mod uniform;
