//! Links through `tx`, `channel` and `rx`.

mod dvb_s2;
mod edges;
mod fading;
mod frames;
mod golden;
mod mending;
mod meteor;
mod modulations;
mod packet_radio;
mod paths;
mod recordings;
mod station;
mod threads;
mod transfers;
