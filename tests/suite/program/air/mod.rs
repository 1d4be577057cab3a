//! Links through `tx`, `channel` and `rx`.

mod edges;
mod frames;
mod recordings;
mod transfers;
