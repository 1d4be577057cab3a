//! The small parts of `dsp` and `modem::sync`, and their blocks. With `--nocapture`, the tests print the figures that
//! docs/blocks.md gives.

mod blocks;
mod equaliser;
mod filters;
mod levels;
mod loops;
mod receiver;
mod settings;
mod signals;
mod streams;
