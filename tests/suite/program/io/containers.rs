//! Other programs' recordings: each is read as its maker meant, or refused by name.

use std::fs;

use serde_json::json;

use super::formats::info;
use super::running::*;
use crate::program::*;
use crate::support::data_file;

fn seed(name: &str) -> Vec<u8> {
    fs::read(data_file("fuzz").join(name)).unwrap()
}

fn floats(bytes: &[u8]) -> Vec<f32> {
    bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect()
}

#[test]
fn sdriq_and_ziq_give_their_rate_and_level_in_a_file_or_a_pipe() {
    for (name, expected) in [
        ("sdriq/seed-24-bits", json!(["sdriq", 96000, 435_000_000, 4])),
        ("ziq/seed-annotated", json!(["ziq", 96000, null, 4])),
    ] {
        let (found, notices) = info(&data_file("fuzz"), name);
        assert_eq!(
            json!(["container", "sample_rate", "frequency", "samples"].map(|key| &found[key])),
            expected
        );
        assert_eq!(notices, "");
        assert_eq!(
            floats(&run("convert --output-sample-format cf32", &seed(name)).ok()),
            [0.5, -0.25].repeat(4)
        );
    }
}

#[test]
fn ogg_flac_and_wave64_give_the_tone_that_sox_wrote() {
    for (name, samples, tolerance) in [
        ("ogg/seed-vorbis", 2000, 0.1),
        ("flac/seed-stereo", 2000, 1e-4),
        ("flac/seed-24-bits", 2000, 1e-6),
        ("wave64/seed-mono", 80, 1e-4),
    ] {
        let (found, notices) = info(&data_file("fuzz"), name);
        assert!(
            found["sample_rate"] == 8000 && found["samples"] == samples && notices.is_empty(),
            "{found} {notices}"
        );
        let tone = floats(&run("convert --channel 0 --output-sample-format f32", &seed(name)).ok());
        let error = |(n, sample): (usize, &f32)| {
            (sample - 0.5 * ((n % 8) as f32 * std::f32::consts::FRAC_PI_4).sin()).abs()
        };
        let worst = tone.iter().enumerate().map(error).fold(0.0, f32::max);
        assert!(tone.len() == samples && worst < tolerance, "{name}: {worst}");
    }
    assert_eq!(info(&data_file("fuzz"), "flac/seed-stereo").0["sample_format"], "ci16");
    run("convert", &seed("ogg/seed-vorbis").repeat(2)).expect(0, "4000 samples");
}

#[test]
fn an_ogg_header_that_overflows_the_decoder_is_an_error() {
    run_in(&data_file(""), "info overflowing.ogg").expect(1, "cannot read overflowing.ogg: it is damaged");
}

#[test]
fn a_compressed_archive_is_read_as_the_plain_one_is() {
    let plain = run_in(&data_file("sigmf"), "convert -i v1.sigmf").ok();
    assert_eq!(run_in(&data_file("fuzz"), "convert -i sigmf-gzip/seed-v1").ok(), plain);
    assert_eq!(run("convert", &seed("sigmf-gzip/seed-v1")).ok(), plain);
}

#[test]
fn names_and_a_portapacks_text_file_give_the_format_and_the_rate() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("BBD_0001.TXT"), "sample_rate=240000\r\ncenter_frequency=435000000\r\n").unwrap();
    for (name, expected, notice) in [
        ("BBD_0001.C16", json!(["ci16", 240_000, 435_000_000]), ""),
        ("iq_1000001_57600.raw", json!(["ci16", 57600, null]), ""),
        (
            "HackRF-20240101_120000-433_920MHz-2_400MSps-2MHz.complex16s",
            json!(["ci8", 2_400_000, 433_920_000]),
            "",
        ),
        ("2024-01-11_19-43-10_1024000SPS_1544500000Hz.s32", json!(["ci32", 1_024_000, 1_544_500_000]), ""),
        ("pass_2_4Msps.cu8", json!(["cu8", 4_000_000, null]), "underscore of '2_4msps'"),
        ("dump.bin", json!(["cf32", 48000, null]), "cannot be floats; give --sample-format"),
    ] {
        fs::write(folder.join(name), [3, 0, 0xFE, 0xFF].repeat(20)).unwrap();
        let (found, notices) = info(folder, name);
        assert_eq!(json!(["sample_format", "sample_rate", "frequency"].map(|key| &found[key])), expected);
        assert!(notices.contains(notice) && notices.is_empty() == notice.is_empty(), "{name}: {notices}");
    }
}

#[test]
fn a_known_header_is_never_taken_for_samples() {
    for (start, cause) in [
        (&b"FORM\0\0\0\0AIFF"[..], "(AIFF)"),
        (b"caff\0\x01", "(CAF)"),
        (b".snd\0\0", "(Sun AU)"),
        (b"\0\0\0\x18ftypM4A ", "(MP4)"),
        (b"\x93NUMPY", "NumPy"),
        (b"BZh91AY&SY", "is compressed"),
        (b"ZIQ_\x01\x10", "ZIQ format with compression"),
        (b"ZIQ2", "ZIQ2"),
        (b"fLaC", "convert it"),
        (b"{\"global\": {}}", "is SigMF metadata"),
    ] {
        run("info -", &[start, &[0; 300]].concat()).expect(1, cause);
    }
}

#[test]
fn convert_and_channel_keep_any_raw_format() {
    let folder = tempfile::tempdir().unwrap();
    for format in ["ci16_be", "cu16", "ci32", "u8", "f64"] {
        let samples = transmission(&format!("--sample-format {format}"));
        assert!(run(&format!("convert --sample-format {format}"), &samples).ok() == samples, "{format}");
        fs::write(folder.path().join(format!("a.{format}")), &samples).unwrap();
        let noisy = run_in(folder.path(), &format!("channel --snr 20 -i a.{format}")).ok();
        assert!(
            run(&format!("rx --link tpc --sample-format {format}"), &noisy).ok() == message(),
            "{format}"
        );
    }
}

#[test]
fn an_archive_left_by_a_kill_gives_its_samples() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let options = "--sample-format ci16 --sample-rate 96k --frequency 435.2M";
    let samples = transmission(options);
    let mut convert = Running::start(folder, &format!("convert {options} -o a.sigmf"));
    convert.send(&samples);
    eventually(|| {
        fs::read(folder.join("a.sigmf"))
            .is_ok_and(|bytes| bytes.len() > samples.len() && bytes.ends_with(&samples))
    });
    convert.child.kill().unwrap();
    convert.end();
    let (found, notices) = info(folder, "a.sigmf");
    assert!(found["sample_rate"] == 96000 && found["frequency"] == 435_200_000, "{found}");
    assert!(notices.contains("was never finished"), "{notices}");
    assert!(run_in(folder, "convert -i a.sigmf").ok() == samples);

    // Version 0.1 left only the header of the data file, and so no metadata.
    let mut header = tar::Header::new_ustar();
    header.set_path("b/b.sigmf-data").unwrap();
    header.set_size(0);
    header.set_cksum();
    fs::write(folder.join("b.sigmf"), [header.as_bytes(), &samples[..]].concat()).unwrap();
    run_in(folder, "info b.sigmf").expect(1, "give --sample-format and --sample-rate");
    assert!(run_in(folder, &format!("convert -i b.sigmf {options}")).ok() == samples);
}
