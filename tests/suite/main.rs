//! Tests of the public API and of the program. They share one binary, to save linking.

mod air;
mod blocks;
mod codes;
mod conv;
mod conv_product_shapes;
mod error_rates;
mod fuzzing;
mod hard_bits;
mod io;
mod layers;
mod ldpc;
mod mapping;
mod parts;
mod posteriors;
mod product_codes;
#[cfg(feature = "cli")]
mod program;
mod properties;
mod short_codes;
mod simulator;
mod support;
mod toolkit;
mod tpc_shapes;
mod uniform;
