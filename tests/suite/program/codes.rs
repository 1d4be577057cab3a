//! `encode`, `decode`, `loopback`, `bench` and `list`.

use super::*;
use crate::support::*;

#[test]
fn encode_matches_gnu_radio() {
    for (spec, input, output) in crate::conv::gnu_radio_vectors() {
        assert!(run(&format!("encode --code {spec} --unpacked"), &input).ok() == output, "{spec}");
    }
}

#[test]
fn decode_reads_what_encode_wrote_in_every_soft_format() {
    let data = random_bytes(5000, 1);
    for spec in ["conv:k=100", "conv:mode=streaming", "conv-product", "tpc:n=31,k=26", "rs"] {
        let mut bits = Vec::new();
        fecflow::bits::unpack(&run(&format!("encode --code {spec}"), &data).ok(), &mut bits);
        let floats: Vec<u8> = clean_llrs(&bits).iter().flat_map(|llr| llr.to_le_bytes()).collect();
        let inverted: Vec<u8> = bits.iter().map(|&bit| if bit == 1 { 127 } else { 128 }).collect();
        for (options, input) in
            [("--simd baseline", floats), ("--soft-format i8 --invert --threads 2", inverted)]
        {
            let decoded = run(&format!("decode --code {spec} {options}"), &input).ok();
            assert!(
                decoded.starts_with(&data) && decoded[data.len()..].iter().all(|&byte| byte == 0),
                "{spec} {options}"
            );
        }
    }
}

#[test]
fn soft_output_is_the_librarys_posteriors() {
    use crate::posteriors::{posteriors, stream_posteriors};
    let floats = |llrs: &[f32]| Vec::from_iter(llrs.iter().flat_map(|llr| llr.to_le_bytes()));
    for spec in ["conv:k=100", "conv:mode=streaming", "conv-product:rows=3", "ldpc", "golay", "bch"] {
        let codec = codec(spec);
        let data = random_bits(3 * codec.shape().info_bits, 1);
        let llrs = noisy_llrs(codec.encoder().encode(&data).unwrap(), 2.0, codec.rate(), 1);
        let expected = if codec.stream().is_some() {
            stream_posteriors(&codec, &llrs, 999)
        } else {
            posteriors(&codec, &llrs)
        };
        for threads in [1, 2] {
            let written =
                run(&format!("decode --code {spec} --soft-output --threads {threads}"), &floats(&llrs)).ok();
            assert!(written == floats(&expected), "{spec} on {threads} threads");
        }
    }
    run("decode --code golay --soft-output --unpacked", b"").expect(2, "cannot be used with");
    run("decode --code uniform:mode=streaming --soft-output", b"").expect(2, "no soft output");
}

#[test]
fn a_punctured_stream_of_any_length_returns_exactly() {
    for puncture in ["101/110", "10/11", "1111010/1000101"] {
        for length in 1..=14 {
            let (code, data, mut bits) = (
                format!("--code conv:mode=streaming,puncture={puncture}"),
                random_bytes(length, length as u64),
                vec![],
            );
            fecflow::bits::unpack(&run(&format!("encode {code}"), &data).ok(), &mut bits);
            let soft: Vec<u8> = bits.iter().map(|&bit| if bit == 1 { 0xF0 } else { 0x10 }).collect();
            assert_eq!(run(&format!("decode {code} --soft-format i8"), &soft).ok(), data, "{puncture}");
        }
    }
}

#[test]
fn padding_and_failed_frames_are_reported() {
    assert_eq!(
        run("encode --code uncoded:k=20", b"a").expect(0, "padded with 12 zero bits").stdout,
        b"a\0\0"
    );
    assert!(run("encode --code tpc", b"").ok().is_empty());
    run("decode --code tpc --soft-format i8", &random_bytes(4096, 2)).expect(0, "1 of 1 frame failed");
    let cut = run("decode --code uncoded:k=16 --soft-format i8", &[0xFF; 24])
        .expect(1, "ends 8 soft values into a frame");
    assert_eq!(cut.stdout, [0xFF, 0xFF]);
}

#[test]
fn loopback_returns_a_file_or_says_where_it_is_wrong() {
    for length in [0, 1, 37075] {
        let data = random_bytes(length, 3);
        for options in [
            "",
            "--quantize 3",
            "--code tpc --ebn0 4.5",
            "--code conv:mode=streaming --ebn0 7",
            "--code conv-product:detect=genie",
        ] {
            assert!(run(&format!("loopback -i - {options}"), &data).ok() == data, "{options}");
        }
    }
    assert_eq!(
        run("loopback -i - --ebn0 -3", &[7; 2000]).expect(3, "bytes 0-1999 have errors").stdout.len(),
        2000
    );
}

#[test]
fn loopback_counts_errors_as_theory_has_them() {
    let summary =
        run("loopback --code uncoded:k=1000 --ebn0 4 --frames 2000", b"").expect(0, "2000 frames").stderr;
    let ber: f64 = summary.split("BER ").nth(1).unwrap().split(',').next().unwrap().parse().unwrap();
    assert!((ber / 1.25e-2 - 1.0).abs() < 0.03, "{summary}");
    run("loopback --frames 20", b"").expect(0, "conv-product at 3.5 dB: 20 frames, 0 frame errors");
}

#[test]
fn matrix_makes_a_code_that_the_other_commands_take() {
    let folder = tempfile::tempdir().unwrap();
    run_in(folder.path(), "matrix --length 200 --rate 1/2 --profile 3 --construction girth6 -o a.alist").ok();
    let description = run_in(folder.path(), "matrix a.alist").text();
    assert!(
        ["rows            100", "girth           6", "200 of 3"]
            .iter()
            .all(|line| description.contains(line)),
        "{description}"
    );
    run_in(folder.path(), "loopback --code ldpc:matrix=a.alist --ebn0 6 --frames 50")
        .expect(0, " 0 frame errors");
    run("matrix --length 64 --construction girth6", b"").expect(2, "too dense");
}

#[test]
fn bench_and_list_describe_themselves() {
    let text =
        run("bench --code conv --code tpc:n=63,k=57 --ebn0 -2 --seconds 0.05 --output-format json", b"")
            .text();
    let rows: serde_json::Value = serde_json::from_str(&text).unwrap();
    assert_eq!((&rows[1]["code"], &rows[1]["fer"]), (&"tpc:n=63,k=57".into(), &1.0.into()));
    assert!(rows[0]["mbit_per_s"].as_f64().unwrap() > 0.0 && rows[0]["simd"].is_string());

    let list = run("list --simd baseline", b"").text();
    let lowest = format!("SIMD: {} in use", fecflow::SimdLevel::available()[0]);
    assert!(["combine=24", "by70-1", "cu8", &lowest].iter().all(|part| list.contains(part)), "{list}");
    assert_eq!(run("list --link tpc", b"").text(), fecflow::link::BUILT_IN[1].1);
}

#[test]
fn one_frame_comes_out_while_the_input_is_still_open() {
    use std::io::Read;
    for (spec, threads) in [("conv", 1), ("ldpc", 1), ("ldpc", 2), ("tpc:schedule=line", 2)] {
        let (codec, options) = (codec(spec), format!("--unpacked --threads {threads}"));
        let mut child = command(&format!("decode --code {spec} {options}")).spawn().unwrap();
        let (mut stdin, mut stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        let (sender, frames) = std::sync::mpsc::channel();
        let mut frame = vec![0; codec.shape().info_bits];
        std::thread::spawn(move || {
            while stdout.read_exact(&mut frame).is_ok() && sender.send(frame.clone()).is_ok() {}
        });
        for seed in 0..3 {
            let data = random_bits(codec.shape().info_bits, seed);
            let llrs = clean_llrs(codec.encoder().encode(&data).unwrap());
            stdin.write_all(&Vec::from_iter(llrs.iter().flat_map(|llr| llr.to_le_bytes()))).unwrap();
            assert!(
                frames.recv_timeout(std::time::Duration::from_secs(60)).unwrap() == data,
                "{spec} {options}"
            );
        }
        drop(stdin);
        wait(child).ok();
    }
}

#[test]
fn threads_keep_the_frames_in_order() {
    let codec = codec("ldpc");
    let data = random_bits(6000 * codec.shape().info_bits, 1);
    let llrs = noisy_llrs(codec.encoder().encode(&data).unwrap(), 3.0, codec.rate(), 1);
    let (input, mut decoder) =
        (Vec::from_iter(llrs.iter().flat_map(|llr| llr.to_le_bytes())), codec.decoder());
    assert!(
        run("decode --code ldpc --unpacked --threads 5", &input).ok() == decoder.decode(&llrs).unwrap().bits
    );
}

#[test]
fn bench_times_reed_solomon_words_on_bytes() {
    for (errors, fer) in [(16, "\"fer\": 0.0"), (17, "\"fer\": 1.0")] {
        let line = format!("bench --code rs --byte-errors {errors} --seconds 0 --output-format json");
        assert!(run(&line, b"").text().contains(fer));
    }
    run("bench --code conv --byte-errors 1", b"").expect(2, "takes rs words");
    run("bench --code rs:n=40,k=8 --byte-errors 41", b"").expect(2, "at least 41 bytes");
}
