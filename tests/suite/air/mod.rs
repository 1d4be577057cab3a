//! Modems, framing and links.

mod acquisition;
mod bench;
mod ccsds;
mod dvb_s2;
mod foreign_fsk;
mod framing;
mod layouts;
mod links;
mod packets;
mod paths;
mod pitfalls;
mod quadrature;
mod receiver;
mod satellite_links;
mod slips;
mod stations;

pub use bench::{addressed, frames_of, least_per_symbol};
