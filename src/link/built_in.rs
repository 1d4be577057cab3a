//! The link files that are built in.

/// The names and link files of the project's own links, and of the commonest standard ones.
pub const BUILT_IN: &[(&str, &str)] = &[
    ("conv-product", include_str!("builtin/conv-product.toml")),
    ("tpc", include_str!("builtin/tpc.toml")),
    ("ldpc", include_str!("builtin/ldpc.toml")),
    ("golay", include_str!("builtin/golay.toml")),
    ("uniform", include_str!("builtin/uniform.toml")),
    ("ccsds", include_str!("builtin/ccsds.toml")),
    ("by70-1", include_str!("builtin/by70-1.toml")),
    ("trisat", include_str!("builtin/trisat.toml")),
    ("astrocast", include_str!("builtin/astrocast.toml")),
    ("ao40", include_str!("builtin/ao40.toml")),
    ("ax100", include_str!("builtin/ax100.toml")),
    ("ax25-bpsk", include_str!("builtin/ax25-bpsk.toml")),
    ("ax25", include_str!("builtin/ax25.toml")),
    ("g3ruh", include_str!("builtin/g3ruh.toml")),
    ("conv-product-mobile", include_str!("builtin/conv-product-mobile.toml")),
    ("tpc-mobile", include_str!("builtin/tpc-mobile.toml")),
    ("conv-product-packet", include_str!("builtin/conv-product-packet.toml")),
    ("tpc-packet", include_str!("builtin/tpc-packet.toml")),
];

macro_rules! links_in {
    ($folder:literal: $($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("builtin/", $folder, "/", $name, ".toml")))),*]
    };
}

/// The names and link files of the weather satellites' links, of DVB-S2, and of each coding that CCSDS offers.
#[rustfmt::skip]
pub const STANDARD_LINKS: &[(&str, &str)] = links_in!["standards":
    "meteor-lrpt", "meteor-lrpt-72k", "meteor-lrpt-80k", "goes-hrit", "dvb-s2", "ccsds-uncoded", "ccsds-conv",
    "ccsds-rs", "ccsds-concatenated", "ccsds-turbo-r2", "ccsds-turbo-r3", "ccsds-turbo-r4",
    "ccsds-turbo-r6", "ccsds-ar4ja", "ccsds-c2",
];

/// The names and link files of the other built-in links, which [satellites](super::Satellite) and packet stations use.
/// The payloads of some must [have a form](crate::framing::FrameLayers::impose).
#[rustfmt::skip]
pub const SATELLITE_LINKS: &[(&str, &str)] = links_in!["satellites":
    "3cat-1", "aalto-1", "aausat-4", "aistechsat-2", "ao40-manchester", "ao40-short", "ao40-uncoded",
    "asrtu-1", "astrocast-nrz", "astrocast-nrzi", "ax100-plain", "ax100-rs", "beesat-1", "beesat-9",
    "binar-2", "cc11xx", "diy-1", "eirsat-1", "eirsat-1-rs", "endurosat", "erminaz", "floripasat-1",
    "foresail", "fossasat", "fx25", "fx25-g3ruh", "geoscan", "geoscan-64", "grizu-263a", "light-1",
    "lilacsat-1", "lilacsat-2", "lilacsat-2-rs", "lucky-7", "mobitex", "mobitex-nx", "mrc-100-ra",
    "ops-sat", "qubik", "reaktor", "s-net", "salsat", "sanosat-1", "smog-1-long", "smog-1-ra",
    "smog-1-short", "smog-p-ra", "smog-signalling", "spino", "tt-64", "u482c", "ua01", "usp",
];

/// The name and the file of every built-in link.
pub fn built_in_links() -> impl Iterator<Item = (&'static str, &'static str)> {
    BUILT_IN.iter().chain(SATELLITE_LINKS).chain(STANDARD_LINKS).copied()
}

/// The file of the built-in link that has this name, in any letter case.
pub fn built_in_file(name: &str) -> Option<&'static str> {
    built_in_links().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, text)| text)
}
