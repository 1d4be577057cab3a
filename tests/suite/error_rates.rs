//! Each decoder against reference points from independent floating-point simulators: AFF3CT, where a test says so,
//! and otherwise the rows of `tests/data/reference`, whose origin `tests/data/README.md` gives.

use fecflow::Decibels;
use fecflow::sim::{ChannelModel, Limit, Point, Sweep};

use crate::support::{codec, data_file, shared_file};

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

/// The counts in the one row of `tests/data/reference/TABLE.csv` that starts with these cells.
fn reference(table: &str, start: &str) -> Count {
    let text = std::fs::read_to_string(data_file(&format!("reference/{table}.csv"))).unwrap();
    let rows = Vec::from_iter(text.lines().filter(|line| line.starts_with(&format!("{start},"))));
    assert_eq!(rows.len(), 1, "{start} in {table}");
    let cell = |column| {
        let mut cells = text.lines().next().unwrap().split(',').zip(rows[0].split(','));
        cells.find(|&(name, _)| name == column).unwrap().1.parse().unwrap()
    };
    (cell("frame_errors"), cell("frames"))
}

fn conv_product(start: &str) -> Count {
    reference("conv-product", start)
}

fn tpc(start: &str) -> Count {
    reference("tpc", start)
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
    check("conv-product", 1.25 + CRC_COST, 1000, conv_product("float#24,crc16,1.25"));
    check("conv-product", 1.5 + CRC_COST, 4000, conv_product("float#24,crc16,1.50"));
    check("conv-product", 1.75 + CRC_COST, 12_000, conv_product("float#24,crc16,1.75"));
    check("conv-product:detect=genie", 1.5, 4000, conv_product("float#24,genie,1.50"));
}

#[test]
fn conv_product_with_less_combining() {
    for combine in 1..=4 {
        let reference = conv_product(&format!("float#{combine},genie,2.00"));
        check(&format!("conv-product:detect=genie,combine={combine}"), 2.0, 2000, reference);
    }
}

#[test]
fn the_plain_code_of_equal_size() {
    check(
        "conv:constraint=9,polys=561/753,k=6624,mode=tail-biting",
        3.0,
        4000,
        conv_product("plain,none,3.00"),
    );
}

#[test]
fn conv_product_with_tables() {
    check("conv-product:detect=genie,quantize=4", 1.5, 3000, conv_product("q4#24,genie,1.50"));
    check("conv-product:detect=genie,quantize=3", 1.75, 3000, conv_product("q3#24,genie,1.75"));
    check("conv-product:detect=genie,quantize=4,combine=4", 2.0, 3000, conv_product("q4#4,genie,2.00"));
    check("conv-product:detect=genie,quantize=3,combine=4", 2.0, 3000, conv_product("q3#4,genie,2.00"));
    // A quantising channel selects the tables.
    let counts = |spec, channel| simulate(spec, channel, 1.9, 300).counts;
    assert_eq!(
        counts("conv-product", ChannelModel::Quantised(3)),
        counts("conv-product:quantize=3", ChannelModel::Awgn)
    );
}

#[test]
fn conv_product_list() {
    check("conv-product:decoder=list", 1.0 + CRC_COST, 500, conv_product("list,crc16,1.00"));
    check("conv-product:decoder=list", 1.25 + CRC_COST, 4000, conv_product("list,crc16,1.25"));
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn conv_product_iterative() {
    check("conv-product:decoder=iterative", 1.0 + CRC_COST, 4000, conv_product("bcjr+list,crc16,1.00"));
    assert!(simulate("conv-product:decoder=iterative", ChannelModel::Awgn, 1.45, 3000).fer().high < 1e-2);
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn tpc_parallel_schedules_and_ramps() {
    for (settings, frames, reference) in [
        ("rule=fixed,schedule=line", 20_000, tpc("bch31_26_sq,line4_sum,3.00")),
        ("rule=fixed,schedule=line,iterations=8", 30_000, tpc("bch31_26_sq,line8_sum,3.00")),
        ("rule=fixed,schedule=matrix", 6000, tpc("bch31_26_sq,matrix4_sum,3.00")),
        ("rule=fixed,schedule=matrix,iterations=8", 30_000, tpc("bch31_26_sq,matrix8_sum,3.00")),
        ("rule=fixed,iterations=2", 5000, tpc("bch31_26_sq,serial2,3.00")),
        ("rule=ramped", 30_000, tpc("bch31_26_sq,serial4_pyndiah_raw,3.00")),
        ("schedule=line", 30_000, tpc("bch31_26_sq,line4_adaptive_sum,3.00")),
    ] {
        check(&format!("tpc:n=31,k=26,stop=never,{settings}"), 3.0, frames, reference);
    }
    check("tpc:n=63,k=57,stop=never,rule=fixed,schedule=line", 3.2, 3000, tpc("bch63_57_sq,line4_sum,3.20"));
    check(
        "tpc:n=63,k=57,stop=never,rule=fixed,schedule=matrix,iterations=8",
        3.2,
        3000,
        tpc("bch63_57_sq,matrix8_sum,3.20"),
    );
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
    check(spec, 3.2, 4000, tpc("bch63_57_sq,serial4,3.20"));
    check(spec, 3.4, 10_000, tpc("bch63_57_sq,serial4,3.40"));
    check("tpc:n=31,k=26,stop=never,rule=fixed", 3.0, 40_000, tpc("bch31_26_sq,serial4,3.00"));
}

#[test]
fn tpc_serial_4_adaptive() {
    let spec = "tpc:n=63,k=57,stop=never";
    check(spec, 3.1, 5000, tpc("bch63_57_sq,serial4_adaptive,3.10"));
    check(spec, 3.2, 14_000, tpc("bch63_57_sq,serial4_adaptive,3.20"));
    check("tpc:n=63,k=57", 3.3, 20_000, tpc("bch63_57_sq,serial4_adaptive,3.30"));
    check("tpc:n=31,k=26,stop=never", 3.0, 50_000, tpc("bch31_26_sq,serial4_adaptive,3.00"));
}
