//! Files and frames through `tx`, `channel` and `rx`.

use std::fs;

use crate::program::*;
use crate::support::*;

pub(super) fn pipeline(link: &str, channel: &str, data: &[u8]) -> Run {
    let sent = run(&format!("tx --link {link} --transfer-id 1"), data).ok();
    run(&format!("rx --link {link}"), &run(&format!("channel --link {link} {channel}"), &sent).ok())
}

/// The bytes of cf32 that one frame of the `tpc` link takes, and the data that it carries.
pub(super) const TPC_FRAME: usize = 4160 * 5 * 8;
pub(super) const TPC_DATA: usize = 388;

/// The samples of a file on the `tpc` link. Reading it from a regular file keeps the frames back to back.
pub(super) fn transmit(data: &[u8], options: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("in"), data).unwrap();
    run_in(folder.path(), &format!("tx --link tpc -i in {options}")).ok()
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn two_hundred_kilobytes_return_exactly() {
    let data = random_bytes(200_000, 1);
    for (link, ebn0) in [("conv-product", 3.0), ("tpc", 4.5), ("ldpc", 5.5), ("golay", 9.0), ("uniform", 9.5)]
    {
        let channel = format!("--ebn0 {ebn0} --freq-offset 700 --clock-offset 100 --lead-in 2.3 --phase 131");
        assert!(pipeline(link, &channel, &data).ok() == data, "{link}");
    }
}

#[test]
fn short_files_return_exactly_at_any_phase_and_start() {
    for (link, ebn0, frame) in [("conv-product", 3.5, 764), ("tpc", 4.5, TPC_DATA)] {
        for (seed, length) in [0, 1, 37075, frame - 1, frame, frame + 1, 2 * frame, 5].into_iter().enumerate()
        {
            let (data, phase, lead_in) = (random_bytes(length, 2), 45 * seed, 0.037 * seed as f64);
            let channel = format!(
                "--ebn0 {ebn0} --freq-offset -700 --clock-offset -100 --phase {phase} --lead-in {lead_in} --seed {seed}"
            );
            assert!(pipeline(link, &channel, &data).ok() == data, "{link}: {length} bytes");
        }
    }
}

#[test]
fn the_channel_gives_the_eb_n0_asked_for() {
    for format in ["cf32", "f32"] {
        let sent = transmit(&random_bytes(20_000, 3), &format!("--sample-format {format}"));
        let noisy = run(&format!("channel --link tpc --ebn0 6 --sample-format {format}"), &sent).ok();
        // 388 bytes take 4160 symbols, so Es/N0 is 1.27 dB less.
        let lines =
            run(&format!("rx --link tpc --sample-format {format} --output-format jsonl"), &noisy).text();
        let frames: Vec<serde_json::Value> =
            lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        let mean =
            frames.iter().map(|frame| frame["esn0_db"].as_f64().unwrap()).sum::<f64>() / frames.len() as f64;
        assert!(frames.len() == 52 && (mean - 4.73).abs() < 0.15, "{format}: {mean}");
        assert_eq!(frames[1]["offset"], TPC_DATA);
        assert!((frames[1]["time_s"].as_f64().unwrap() - f64::from(12 + 512 + 4160) / 9600.0).abs() < 3e-4);
    }
}

#[test]
fn a_gap_is_named_skipped_on_a_pipe_and_filled_in_a_file() {
    let data = random_bytes(10 * TPC_DATA, 4);
    let mut samples =
        run("channel --link tpc --ebn0 4.5 --freq-offset 700 --clock-offset 100", &transmit(&data, "")).ok();
    samples.drain(TPC_FRAME * 7 / 2..TPC_FRAME * 11 / 2 + 8 * 1237);
    let (before, after) = (&data[..3 * TPC_DATA], &data[6 * TPC_DATA..]);
    assert!(
        run("rx --link tpc", &samples).expect(3, "gap: bytes 1164-2327 are missing").stdout
            == [before, after].concat()
    );

    let folder = tempfile::tempdir().unwrap();
    feed(command("rx --link tpc -o out").current_dir(&folder), &samples).expect(3, "1164 bytes missing");
    assert!(fs::read(folder.path().join("out")).unwrap() == [before, &[0; 3 * TPC_DATA], after].concat());
}

#[test]
fn a_late_start_a_missing_end_and_no_frame_are_incomplete() {
    let data = random_bytes(4 * TPC_DATA, 5);
    let samples = transmit(&data, "");
    let (head, tail) = samples.split_at(TPC_FRAME * 5 / 2);
    assert!(run("rx --link tpc", tail).expect(3, "late start: bytes 0-1163").stdout == data[3 * TPC_DATA..]);
    assert!(
        run("rx --link tpc", head).expect(3, "no end mark: anything from byte 776").stdout
            == data[..2 * TPC_DATA]
    );

    let noise = run("channel --snr 0 --lead-in 20", b"").ok();
    run("rx --link tpc", &noise).expect(3, "no BPSK signal");
    run("rx --link tpc", b"").expect(3, "the input was empty");
    run("rx --link conv-product", &samples.repeat(2)).expect(3, "every frame failed");
    assert!(run("rx --link ccsds", &samples).expect(0, "no sync word").stdout.is_empty());
}

#[test]
fn a_short_cut_at_the_end_of_a_frame_spares_the_next() {
    let data = random_bytes(4 * TPC_DATA, 9);
    for symbols in [40, 100] {
        let (mut samples, end) = (transmit(&data, ""), 40 * 512 + 2 * TPC_FRAME);
        samples.drain(end - 40 * symbols..end);
        assert!(run("rx --link tpc", &samples).stdout.ends_with(&data[2 * TPC_DATA..]), "{symbols}");
    }
}

#[test]
fn a_slip_or_a_half_turn_after_the_sync_word_gives_no_wrong_frame() {
    let data = random_bytes(4 * 223, 10);
    let samples = run("tx --link ccsds", &data).ok();
    let (second, others) = (40 * (12 + 2 * 512 + 4144), [&data[..223], &data[2 * 223..]].concat());
    for bytes in 1..6 {
        let (head, tail) = samples.split_at(second + 40 * (64 + 16 * bytes));
        assert!(
            run("rx --link ccsds", &[head, &tail[40 * 16 * bytes..]].concat()).ok() == others,
            "slip of {bytes}"
        );
        let negated = tail.iter().enumerate().map(|(i, byte)| if i % 4 == 3 { byte ^ 0x80 } else { *byte });
        let turned: Vec<u8> = head.iter().copied().chain(negated).collect();
        assert!(run("rx --link ccsds", &turned).ok() == others, "half-turn after {bytes}");
    }
}

#[test]
fn a_short_sync_word_loses_no_frame_to_chance_matches() {
    let (folder, data) = (tempfile::tempdir().unwrap(), random_bytes(300_000, 11));
    let link = folder.path().join("short.toml");
    let text = fecflow::link::BUILT_IN[0]
        .1
        .replace("034776C7272895B0", "EB90")
        .replace("conv-product:decoder=iterative", "uncoded:k=800");
    fs::write(&link, text).unwrap();
    assert!(pipeline(link.to_str().unwrap(), "--snr 8", &data).ok() == data);
}

#[test]
fn following_notices_a_transfer_that_was_lost_whole() {
    let (good, mut bad) = (transmit(b"data", ""), transmit(b"lost", ""));
    bad[40 * 1500..40 * 3500].fill(0);
    assert_eq!(
        run("rx --link tpc --follow", &[&good[..], &bad, &good].concat()).expect(3, "1 failed").stdout,
        b"datadata"
    );
}

#[test]
fn transfers_are_kept_apart_unless_followed() {
    let (first, second) = (random_bytes(1000, 6), random_bytes(900, 7));
    let (a, b) = (transmit(&first, "--transfer-id 1"), transmit(&second, "--transfer-id 2"));
    assert!(run("rx --link tpc", &[&a[..], &b].concat()).ok() == first);
    assert!(run("rx --link tpc --follow", &[&a[..], &b].concat()).ok() == [&first[..], &second].concat());
    let mixed = [&a[..TPC_FRAME * 3 / 2], &b].concat();
    assert!(run("rx --link tpc", &mixed).expect(3, "another transfer").stdout == first[..TPC_DATA]);
}

#[test]
fn every_sample_format_and_wav_carry_a_file() {
    let (folder, data) = (tempfile::tempdir().unwrap(), random_bytes(1000, 8));
    let folder = folder.path();
    fs::write(folder.join("in"), &data).unwrap();
    let raw = ["cf32", "ci16", "ci8", "cu8", "f32", "i16"].map(|format| (format, String::new()));
    let wav = ["cf32", "ci16", "cu8", "f32", "i16"]
        .map(|format| ("wav", format!("--sample-format {format} --sample-rate 44.1k")));
    for (extension, options) in raw.into_iter().chain(wav) {
        run_in(folder, &format!("tx --link tpc -i in -o a.{extension} {options}")).ok();
        run_in(folder, &format!("channel --snr 10 --freq-offset -1k -i a.{extension} -o b.{extension}")).ok();
        assert!(
            run_in(folder, &format!("rx --link tpc -i b.{extension}")).ok() == data,
            "{extension} {options}"
        );
    }
    assert!(run("rx --link tpc", &fs::read(folder.join("b.wav")).unwrap()).ok() == data);
    run_in(folder, "channel --snr -15 -i a.cf32 -o b.ci8").expect(0, "clipped");
    let cut = [&fs::read(folder.join("a.cf32")).unwrap()[..], b"abc"].concat();
    run("channel --snr 10", &cut).expect(0, "partial sample: 3 of 8 bytes");
}

#[test]
fn frames_go_in_and_out_as_hex_and_kiss() {
    let lines = fs::read_to_string(data_file("gnuradio/ccsds_bpsk.payload.hex")).unwrap();
    let samples = run("tx --link ccsds --input-format hex --carrier -5k", lines.as_bytes()).ok();
    let kiss = run("rx --link ccsds --output-format kiss --carrier -5k", &samples).ok();
    let again = run("tx --link ccsds --input-format kiss", &kiss).ok();
    assert_eq!(run("rx --link ccsds --output-format hex", &again).text(), lines);
    let symbols = run("rx --link ccsds --output-format soft", &again).ok().len() / 4;
    assert!(symbols.abs_diff(again.len() / 40) <= 2);
}
