//! Links through `tx`, `channel` and `rx`.

mod edges;
mod frames;
mod packet_radio;
mod paths;
mod recordings;
mod transfers;
