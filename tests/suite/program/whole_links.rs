//! `ber` on whole links and on concatenated codes, and the choices for its figures.

use std::fs;

use serde_json::Value;

use super::*;
use crate::support::*;

fn rows(line: &str) -> Vec<Value> {
    serde_json::from_slice(&run(&format!("ber {line} --output-format json"), b"").ok()).unwrap()
}

fn number(row: &Value, column: &str) -> f64 {
    row[column].as_f64().unwrap()
}

fn counts(row: &Value) -> [f64; 4] {
    ["frames", "frame_errors", "bit_errors", "undetected"].map(|column| number(row, column))
}

/// The two draw other data and other noise, so they agree within sampling error.
#[test]
fn a_simulated_link_loses_the_frames_that_the_three_commands_lose() {
    const FRAMES: usize = 400;
    let path = "--link ccsds --ebn0 2.0 --freq-offset 700 --clock-offset 100 --sample-rate 28800";
    let data = random_bytes(223 * FRAMES, 1);
    let noisy = run(&format!("channel {path}"), &run("tx --link ccsds --sample-rate 28800", &data).ok()).ok();
    let lost =
        (FRAMES - run("rx --link ccsds --sample-rate 28800 --no-retries", &noisy).ok().len() / 223) as f64;
    let row = &rows(&format!("{path} --no-retries --max-frames {FRAMES} --frame-errors 1e6"))[0];
    let simulated = number(row, "frame_errors");
    let share = (lost + simulated) / (2 * FRAMES) as f64;
    let deviation = (2.0 * FRAMES as f64 * share * (1.0 - share)).sqrt();
    assert!(
        lost >= 100.0 && share < 0.9 && (lost - simulated).abs() < 4.0 * deviation,
        "{lost} and {simulated}"
    );
    assert_eq!(
        (&row["code"], &row["channel"]),
        (&"ccsds retries=no".into(), &"awgn freq-offset=700 clock-offset=100".into())
    );
    assert_eq!((number(row, "info_bits"), number(row, "rate")), (1784.0, 1784.0 / 4144.0));
}

#[test]
fn a_links_counts_depend_on_no_thread_count_or_interruption() {
    let sweep = "--link tpc --no-retries --sample-rate 24k --ebn0 2.95 --phase-noise 1 --frame-errors 70";
    let alone = counts(&rows(&format!("{sweep} --threads 1"))[0]);
    assert!(alone[0] > 70.0 && alone[1] == 70.0, "{alone:?}");

    // A checkpoint that stands at the end of the first transmission, of 63 frames.
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("saved");
    rows(&format!("{sweep} --max-frames 63 --checkpoint {}", path.display()));
    let mut saved: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    saved["settings"]["limit"] = "none".into();
    fs::write(&path, saved.to_string()).unwrap();
    assert_eq!(counts(&rows(&format!("{sweep} --threads 3 --checkpoint {}", path.display()))[0]), alone);
    run(&format!("ber {sweep} --fading 3 --checkpoint {}", path.display()), b"")
        .expect(2, "other settings: its links");
}

#[test]
fn links_of_every_kind_lose_nothing_of_a_strong_signal_and_all_of_none() {
    for options in [
        "ax100 --sample-format f32",
        "g3ruh",
        "tpc-packet --modulation qpsk --lead-in 0.2",
        "golay --carrier 5k",
    ] {
        let rows = rows(&format!("--link {options} --ebn0=-20.0,25.0 --max-frames 4 --threads 1"));
        assert_eq!(counts(&rows[0]), [4.0, 4.0, 2.0 * number(&rows[0], "info_bits"), 0.0], "{options}");
        assert_eq!(counts(&rows[1]), [4.0, 0.0, 0.0, 0.0], "{options}");
    }
}

#[test]
fn options_that_do_not_fit_are_refused() {
    for (options, cause) in [
        ("--code conv --fading 3", "fading=3 needs --link"),
        ("--link tpc --channel rayleigh", "cannot be used with"),
        ("--link tpc --tone 2k", "--tone 2k: there are too few values"),
        ("--link tpc --sample-rate 9600", "samples a symbol"),
        ("--link tpc --sample-format ci8", "cf32 or f32"),
        ("--link ax100 --sample-format f32 --fading 3", "no carrier to move"),
        ("--code golay+golay+golay+golay+golay", "at most 4"),
        ("--code rs+conv-product:detect=genie", "cannot be an inner code"),
        ("--code conv --finite-length", "need --plot"),
        ("--code conv --plot a.svg --panel ber --finite-length", "needs that panel"),
        ("--code conv --plot a.svg --x-range 4:1", "must rise"),
        ("--code conv --plot a.svg --y-range 0:1", "within 1e-30 to 1"),
        ("--code conv --plot a.svg --size 20x20", "300 to 10000"),
    ] {
        run(&format!("ber --ebn0 3 {options}"), b"").expect(2, cause);
    }
}

#[test]
fn a_concatenation_sends_the_inner_frames_of_the_outer_frame() {
    // The last inner frame is whole, shortened and filled up.
    for (outer, inner, short) in
        [("rs", "conv:k=1020", None), ("rs", "conv:k=1500", Some(540)), ("bch", "golay", None)]
    {
        let (both, outer, inner) = (codec(&format!("{outer}+{inner}")), codec(outer), codec(inner));
        let data = random_bits(outer.shape().info_bits, 1);
        let mut between = outer.encoder().encode(&data).unwrap().to_vec();
        let last = between.split_off(between.len() - short.unwrap_or(0));
        between.resize(between.len().next_multiple_of(inner.shape().info_bits), 0);
        let mut expected = inner.encoder().encode(&between).unwrap().to_vec();
        if short.is_some() {
            expected.extend(inner.encoder().encode_packet(&last).unwrap());
        }
        assert_eq!(both.encoder().encode(&data).unwrap(), expected);
        assert_eq!(both.rate(), data.len() as f64 / expected.len() as f64);

        let llrs = noisy_llrs(&expected.repeat(3), 7.0, both.rate(), 2);
        assert_eq!(both.decoder().decode(&llrs).unwrap().bits, data.repeat(3));
    }
}

#[test]
fn an_outer_decoder_of_soft_values_gets_the_inner_posteriors() {
    // With no inner code the posteriors are the channel's LLRs, and signs would cost 2 dB.
    let rows = rows("--code golay:decoder=ml golay:decoder=ml+uncoded:k=23 --ebn0 3");
    assert_eq!(counts(&rows[0]), counts(&rows[1]));
}

#[test]
fn a_figure_has_the_chosen_panel_axes_size_and_limit() {
    let csv = "code,channel,ebn0_db,frames,frame_errors,info_bits,rate\nmine,awgn fading=20,2,100,50,64,0.5\nmine,awgn fading=20,3,1000,10,64,0.5\n";
    let svg = run(
        "plot - --panel fer --finite-length --x-range -1:6 --y-range 1e-6:0.1 --size 640x480",
        csv.as_bytes(),
    )
    .text();
    for part in [
        r#"width="640" height="480""#,
        "Frame error rate",
        "Normal approximation for 64 bits at rate 0.500",
        "mine fading=20",
        ">−6</tspan>",
        ">6</text>",
    ] {
        assert!(svg.contains(part), "{part}");
    }
    for part in
        ["Bit error rate", "Uncoded", ">−7</tspan>", r#"font-size="10">0</tspan></text>"#, "NaN", "inf"]
    {
        assert!(!svg.contains(part), "{part}");
    }
    run("plot - --finite-length", b"ebn0_db,fer\n1,0.1\n").expect(0, "gets no finite-length limit");
}

mod long {
    use super::*;

    /// ECSS-E-HB-50A is reported to give 2.5 dB for a frame error rate of 1e-4.
    #[test]
    #[ignore = "takes minutes; .ci/long runs it"]
    fn the_ccsds_concatenation_lies_within_its_published_figure() {
        let rows =
            rows("--code rs:interleave=5+conv:k=10200 --ebn0 2.35,2.65 --frame-errors 30 --max-frames 1e5");
        assert!(number(&rows[0], "fer_low") > 1e-4 && number(&rows[1], "fer_high") < 1e-4, "{rows:?}");
    }
}
