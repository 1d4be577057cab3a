//! The built-in types of block, one entry each.

mod channels;
mod codes;
mod experiments;
mod files;
mod filters;
mod frames;
mod links;
mod messages;
mod radios;
mod samples;
mod standards;
mod symbols;

pub(super) use links::link_in;

use super::{BlockType, Item, Setting};
use crate::Hertz;

/// The headings of the reference, each with its types.
pub(super) fn groups() -> Vec<(&'static str, Vec<BlockType>)> {
    vec![
        ("Samples in and out", radios::types()),
        ("Data in and out", files::types()),
        ("Sockets and messages", messages::types()),
        ("Whole links", links::types()),
        ("The stages of a link", frames::types()),
        ("The stages of the standard links", standards::types()),
        ("Codes", codes::types()),
        ("Symbols", symbols::types()),
        ("Channels", channels::types()),
        ("Filters and loops", filters::types()),
        ("Experiments", experiments::types()),
    ]
}

const SAMPLES: &[Item] = &[Item::Complex, Item::Real];
const BYTES_OR_FRAMES: &[Item] = &[Item::Bytes, Item::Frames];

const SAMPLE_RATE: Setting =
    Setting::optional::<Hertz>("sample-rate", "The input's rate, if no block before it gives that.");

/// Evaluates an expression in which `T` is the Rust type of the block's items, which must be samples.
macro_rules! for_samples {
    ($site:ident, $T:ident => $body:expr) => {
        if $site.item() == $crate::graph::Item::Real {
            type $T = f32;
            $body
        } else {
            type $T = $crate::Complex32;
            $body
        }
    };
}
use for_samples;

/// Evaluates an expression in which `T` is the Rust type of an [`Item`].
macro_rules! for_item {
    ($item:expr, $T:ident => $body:expr) => {
        match $item {
            Item::Bytes | Item::Frames | Item::Bits => {
                type $T = u8;
                $body
            }
            Item::Symbols => {
                type $T = $crate::modem::Symbol;
                $body
            }
            Item::ByteLlrs => {
                type $T = i8;
                $body
            }
            Item::Real => {
                type $T = f32;
                $body
            }
            Item::Complex => {
                type $T = $crate::Complex32;
                $body
            }
        }
    };
}
pub(super) use for_item;
