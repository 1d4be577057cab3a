//! Links through `tx`, `channel` and `rx`.

mod edges;
mod fading;
mod frames;
mod golden;
mod mending;
mod modulations;
mod packet_radio;
mod paths;
mod recordings;
mod station;
mod transfers;
