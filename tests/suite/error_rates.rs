//! Each decoder against reference points from independent floating-point simulators.

use fecflow::Decibels;
use fecflow::sim::{ChannelModel, Limit, Point, Sweep};

use crate::support::codec;

/// Frame errors, and frames.
pub type Count = (u64, u64);

/// Frame error rates agree if they are within four combined standard deviations, with at least 100 errors.
pub fn assert_agrees(what: &str, ours: Count, reference: Count) {
    let rate = |(errors, frames): Count| errors as f64 / frames as f64;
    let variance = |count: Count| rate(count) * (1.0 - rate(count)) / count.1 as f64;
    let deviations = (rate(ours) - rate(reference)) / (variance(ours) + variance(reference)).sqrt();
    assert!(
        ours.0 >= 100 && deviations.abs() < 4.0,
        "{what}: {ours:?} is {deviations:.1} deviations from {reference:?}"
    );
}

pub fn simulate(spec: &str, channel: ChannelModel, ebn0: f64, frames: u64) -> Point {
    let mut sweep = Sweep::new(vec![codec(spec)], vec![Decibels(ebn0)]);
    (sweep.channel, sweep.frame_errors, sweep.limit) = (channel, u64::MAX, Limit::Frames(frames));
    sweep.run().unwrap().remove(0)
}

fn check(spec: &str, ebn0: f64, frames: u64, reference: Count) {
    let counts = simulate(spec, ChannelModel::Awgn, ebn0, frames).counts;
    assert_agrees(&format!("{spec} at {ebn0} dB"), (counts.frame_errors, counts.frames), reference);
}

/// Points of AFF3CT's error_rate_references, RS_N255_K223_algebraic_T16.
#[test]
fn reed_solomon() {
    check("rs", 5.4, 5000, (1022, 4729));
    check("rs", 6.0, 60_000, (1000, 201_994));
}

/// The reference's Eb/N0 is nominal, at rate 1/2. The CRC costs this much more.
const CRC_COST: f64 = 0.248;

#[test]
fn conv_product_24() {
    check("conv-product", 1.25 + CRC_COST, 1000, (5632, 8000));
    check("conv-product", 1.5 + CRC_COST, 4000, (3444, 20_000));
    check("conv-product", 1.75 + CRC_COST, 12_000, (249, 20_000));
    check("conv-product:detect=genie", 1.5, 4000, (3442, 20_000));
}

#[test]
fn conv_product_with_less_combining() {
    for (combine, errors) in [(1, 38_401), (2, 25_696), (3, 13_944), (4, 6157)] {
        check(&format!("conv-product:detect=genie,combine={combine}"), 2.0, 2000, (errors, 50_000));
    }
}

#[test]
fn tpc_serial_4() {
    let spec = "tpc:n=63,k=57,stop=never,rule=fixed";
    check(spec, 3.2, 4000, (800, 3728));
    check(spec, 3.4, 10_000, (800, 18_736));
    check("tpc:n=31,k=26,stop=never,rule=fixed", 3.0, 40_000, (801, 44_224));
}

#[test]
fn tpc_serial_4_adaptive() {
    let spec = "tpc:n=63,k=57,stop=never";
    check(spec, 3.1, 5000, (801, 5888));
    check(spec, 3.2, 14_000, (800, 13_808));
    check("tpc:n=63,k=57", 3.3, 20_000, (685, 30_000));
    check("tpc:n=31,k=26,stop=never", 3.0, 50_000, (800, 57_696));
}
