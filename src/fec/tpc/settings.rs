//! The keys of the family `tpc`, and the code that they describe.

use std::sync::Arc;

use super::block::Block;
use super::chase::MAX_WEAK;
use super::component::{BitOrder, MAX_LENGTH, MIN_LENGTH};
use super::layout::{Interleaving, Layout, Shortening};
use super::rule::Rule;
use super::{Component, Schedule, Stop, Tpc, kernels};
use crate::error::require;
use crate::fec::family::Settings;
use crate::fec::{Code, Family, Key};
use crate::{Error, Result};

/// The most bits in a block, which is a cube of 128. A decoder then holds some tens of MiB.
const MAX_BLOCK_BITS: usize = 1 << 21;

/// The default for rows and columns alone, which is the paper's.
const TWO_AXIS_ITERATIONS: usize = 4;
/// The default for more axes. Few frames need that many, and the others stop early.
const MULTI_AXIS_ITERATIONS: usize = 16;

/// The paper's p.
const USUAL_WEAK: usize = 4;
/// The default p where three axes are BCH words. They lose less than 0.1 dB by it, and are a third faster.
const THREE_BCH_AXES_WEAK: usize = 3;

pub(in crate::fec) const FAMILY: Family = Family {
    name: "tpc",
    summary: "Turbo product code of BCH or parity words, with Chase-Pyndiah decoding",
    keys: &[
        Key::new("n", "64", "the length of a row, 2 to 256"),
        Key::new(
            "k",
            "57",
            "its information bits, which select 1 or 2 errors, and extension; n - 1 is parity",
        ),
        Key::new("column-n", "", "the length of a column; n by default"),
        Key::new("column-k", "", "its information bits; k by default"),
        Key::new("depth-n", "", "the length of a third axis, across planes; there is none by default"),
        Key::new("depth-k", "", "its information bits"),
        Key::new(
            "diagonal",
            "no",
            "yes gives up one row of data, or one plane, for parity along the diagonals",
        ),
        Key::new("shorten", "0", "leading information bits that are zero and are not sent"),
        Key::new("pad", "0", "information bits after those that are zero and are sent"),
        Key::new(
            "order",
            "parity-first",
            "parity-first, or standard: data first, from the highest power down",
        ),
        Key::new("interleave", "none", "none sends row by row, and helical along the diagonals"),
        Key::new("schedule", "serial", "serial, or in parallel with line or matrix exchange"),
        Key::new(
            "iterations",
            "",
            "the most iterations, 1 to 100; 4 by default, or 16 with depth or diagonal",
        ),
        Key::new("p", "", "weak positions to flip, 1 to 6; 4 by default, or 3 with three axes of BCH words"),
        Key::new("rule", "adaptive", "adaptive, fixed or ramped"),
        Key::new("stop", "early", "early (once the decision is a codeword) or never"),
        Key::new("threads", "1", "2 runs a frame's rows and columns at the same time, with schedule=matrix"),
    ],
    build,
};

fn build(settings: &Settings) -> Result<Arc<dyn Code>> {
    let block = read_block(settings)?;
    let shortening = Shortening {
        left_out: settings.number("shorten", 0..=MAX_BLOCK_BITS)?,
        padding: settings.number("pad", 0..=MAX_BLOCK_BITS)?,
    };
    let interleavings = [("none", Interleaving::None), ("helical", Interleaving::Helical)];
    let schedules = [("serial", Schedule::Serial), ("line", Schedule::Line), ("matrix", Schedule::Matrix)];
    let rules = [("adaptive", Rule::Adaptive), ("fixed", Rule::Fixed), ("ramped", Rule::Ramped)];
    let iterations = if block.has_two_axes() { TWO_AXIS_ITERATIONS } else { MULTI_AXIS_ITERATIONS };
    let bch_axes = block.axes().filter(|(_, component)| !component.is_parity()).count();
    let weak = if bch_axes == 3 { THREE_BCH_AXES_WEAK } else { USUAL_WEAK };
    let code = Tpc {
        layout: Arc::new(Layout::new(&block, shortening, settings.choice("interleave", &interleavings)?)?),
        chases: kernels(&block, settings.number_or("p", 1..=MAX_WEAK, weak)?)?,
        block,
        schedule: settings.choice("schedule", &schedules)?,
        iterations: settings.number_or("iterations", 1..=100, iterations)?,
        rule: settings.choice("rule", &rules)?,
        stop: settings.choice("stop", &[("early", Stop::Early), ("never", Stop::Never)])?,
        threads: settings.number("threads", 1..=2)?,
    };
    require!(code.threads == 1 || code.schedule == Schedule::Matrix, "threads=2 needs schedule=matrix");
    require!(
        code.block.has_two_axes() || code.schedule == Schedule::Serial,
        "a third axis or the diagonal needs schedule=serial, since the others exchange between rows and columns"
    );
    Ok(Arc::new(code))
}

fn read_block(settings: &Settings) -> Result<Block> {
    let (lengths, dimensions) = (|| MIN_LENGTH..=MAX_LENGTH, || 1..=MAX_LENGTH);
    let (n, k) = (settings.number("n", lengths())?, settings.number("k", dimensions())?);
    let row = Component::new(n, k)?;
    let mut column = Component::new(
        settings.number_or("column-n", lengths(), n)?,
        settings.number_or("column-k", dimensions(), k)?,
    )?;
    let has_depth = !settings.text("depth-n").is_empty();
    require!(
        has_depth != settings.text("depth-k").is_empty(),
        "a third axis needs both depth-n and depth-k, as in depth-n=16,depth-k=11"
    );
    let mut depth = None;
    if has_depth {
        let (n, k) = (settings.number("depth-n", lengths())?, settings.number("depth-k", dimensions())?);
        depth = Some(Component::new(n, k)?);
    }

    // The code of the last axis is shortened by one bit, so the block keeps its size.
    let mut diagonal = None;
    if settings.choice("diagonal", &[("no", false), ("yes", true)])? {
        let last = depth.as_mut().unwrap_or(&mut column);
        diagonal = Some(Component::parity(last.length()));
        *last = last.shortened().ok_or_else(|| {
            Error::Setting(
                "diagonal=yes takes one information bit from the last axis, which has only one".into(),
            )
        })?;
    }

    let orders = [("parity-first", BitOrder::ParityFirst), ("standard", BitOrder::Standard)];
    let order = settings.choice("order", &orders)?;
    let block = Block {
        row: row.in_order(order),
        column: column.in_order(order),
        depth: depth.map(|depth| depth.in_order(order)),
        diagonal,
    };
    require!(
        block.bits() <= MAX_BLOCK_BITS,
        "a block has at most {MAX_BLOCK_BITS} bits, not {}",
        block.bits()
    );
    Ok(block)
}
