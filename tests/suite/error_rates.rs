//! Each decoder against reference points from independent floating-point simulators.

use fecflow::Decibels;
use fecflow::sim::{ChannelModel, Limit, Point, Sweep};

use crate::support::{codec, shared_file};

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

pub fn check(spec: &str, ebn0: f64, frames: u64, reference: Count) {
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
fn the_plain_code_of_equal_size() {
    check("conv:constraint=9,polys=561/753,k=6624,mode=tail-biting", 3.0, 4000, (337, 5000));
}

#[test]
fn conv_product_with_tables() {
    check("conv-product:detect=genie,quantize=4", 1.5, 3000, (4997, 20_000));
    check("conv-product:detect=genie,quantize=3", 1.75, 3000, (2248, 20_000));
    check("conv-product:detect=genie,quantize=4,combine=4", 2.0, 3000, (8356, 50_000));
    check("conv-product:detect=genie,quantize=3,combine=4", 2.0, 3000, (15_873, 50_000));
    // A quantising channel selects the tables.
    let counts = |spec, channel| simulate(spec, channel, 1.9, 300).counts;
    assert_eq!(
        counts("conv-product", ChannelModel::Quantised(3)),
        counts("conv-product:quantize=3", ChannelModel::Awgn)
    );
}

#[test]
fn conv_product_list() {
    check("conv-product:decoder=list", 1.0 + CRC_COST, 500, (670, 1500));
    check("conv-product:decoder=list", 1.25 + CRC_COST, 4000, (308, 8000));
}

#[test]
fn conv_product_iterative() {
    check("conv-product:decoder=iterative", 1.0 + CRC_COST, 4000, (59, 1500));
    assert!(simulate("conv-product:decoder=iterative", ChannelModel::Awgn, 1.45, 3000).fer().high < 1e-2);
}

#[test]
fn tpc_parallel_schedules_and_ramps() {
    for (settings, frames, reference) in [
        ("rule=fixed,schedule=line", 20_000, (800, 40_224)),
        ("rule=fixed,schedule=line,iterations=8", 30_000, (800, 85_712)),
        ("rule=fixed,schedule=matrix", 6000, (801, 5664)),
        ("rule=fixed,schedule=matrix,iterations=8", 30_000, (800, 51_968)),
        ("rule=fixed,iterations=2", 5000, (801, 4304)),
        ("rule=ramped", 30_000, (800, 31_024)),
        ("schedule=line", 30_000, (800, 57_696)),
    ] {
        check(&format!("tpc:n=31,k=26,stop=never,{settings}"), 3.0, frames, reference);
    }
    check("tpc:n=63,k=57,stop=never,rule=fixed,schedule=line", 3.2, 3000, (803, 3008));
    check("tpc:n=63,k=57,stop=never,rule=fixed,schedule=matrix,iterations=8", 3.2, 3000, (804, 3952));
}

/// Checks both rates against a reference point, with 0.1 dB of tolerance.
fn check_no_worse(spec: &str, ebn0: f64, frames: u64, ber: f64, fer: f64) {
    let ours = simulate(spec, ChannelModel::Awgn, ebn0 + 0.1, frames);
    let (our_ber, our_fer) = (ours.ber().value, ours.fer().value);
    println!("{spec} at {ebn0} + 0.1 dB: BER {our_ber:.2e} for {ber:.2e}, FER {our_fer:.2e} for {fer:.2e}");
    // Where nearly every frame is wrong, the order of the frame error rates is down to chance.
    assert!(our_ber <= ber && (our_fer <= fer || fer > 0.99), "{spec} at {ebn0} dB");
}

/// Single points of AFF3CT's error_rate_references, Turbo_prod_BCH.
#[test]
fn tpc_extended_and_double_error_components() {
    check_no_worse("tpc:n=32,k=26,p=5,iterations=8", 2.25, 10_000, 6.21e-4, 1.84e-2);
    check_no_worse("tpc:n=32,k=21,p=5,iterations=8", 1.5, 3000, 1.26e-2, 9.01e-2);
    check_no_worse("tpc:n=128,k=113,iterations=8", 3.0, 300, 4.5e-3, 3.83e-1);
}

#[test]
#[ignore = "needs files in ../shared that may not be copied"]
fn tpc_is_no_worse_than_aff3ct_on_any_curve() {
    for (file, settings) in [
        ("Turbo_prod_BCH_32_21_p5_i8", "n=32,k=21,p=5,iterations=8"),
        ("Turbo_prod_BCH_32_26_p5_i8", "n=32,k=26,p=5,iterations=8"),
        ("Turbo_prod_BCH_64_57_p5_i8", "n=64,k=57,p=5,iterations=8"),
        ("Turbo_prod_BCH_128_113_p4_i8", "n=128,k=113,p=4,iterations=8"),
        ("Turbo_prod_BCH_256_247_p5_i8", "n=256,k=247,p=5,iterations=8"),
        ("measured_TPC_31_26_p4_i4", "n=31,k=26"),
        ("measured_TPC_32_26_p4_i4", "n=32,k=26"),
        ("measured_TPC_63_57_p4_i4", "n=63,k=57"),
        ("measured_TPC_64_57_p4_i4", "n=64,k=57"),
    ] {
        let rows = reference_rows(file).into_iter().filter(|row| row[3] >= 50.0 && row[4] >= 1e-6);
        assert!(rows.clone().count() >= 2);
        for [ebn0, frames, _, _, ber, fer] in rows {
            check_no_worse(&format!("tpc:{settings}"), ebn0, (frames as u64).max(500), ber, fer);
        }
    }
}

/// A reference curve's Eb/N0, frames, bit errors, frame errors, BER and FER.
pub fn reference_rows(name: &str) -> Vec<[f64; 6]> {
    let text = std::fs::read_to_string(shared_file(&format!("curves/{name}.csv"))).unwrap();
    let numbers = |line: &str| line.split(',').map(|cell| cell.parse().ok()).collect::<Option<Vec<f64>>>();
    text.lines().filter_map(|line| numbers(line)?.try_into().ok()).collect()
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
