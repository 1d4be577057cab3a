//! One transmission through every kind of file, and what `info` makes of files.

use std::fs;

use fecflow::iq::{Input, SampleReader, SampleSettings};
use serde_json::{Value, json};

use super::running::*;
use crate::program::*;
use crate::support::shared_file;

pub fn info(folder: &Path, line: &str) -> (Value, String) {
    let result = run_in(folder, &format!("info --output-format json {line}")).expect(0, "");
    (serde_json::from_slice(&result.stdout).unwrap(), result.stderr)
}

/// All 28 of SigMF's.
pub fn datatypes() -> Vec<String> {
    let wide = ["f32", "f64", "i32", "i16", "u32", "u16"].into_iter();
    let numbers = wide
        .flat_map(|number| [format!("{number}_le"), format!("{number}_be")])
        .chain(["i8".into(), "u8".into()]);
    numbers.flat_map(|number| [format!("c{number}"), format!("r{number}")]).collect()
}

fn power(path: &Path) -> f32 {
    let mut reader = SampleReader::new(Input::open(path).unwrap(), SampleSettings::default()).unwrap();
    let samples: Vec<_> = std::iter::from_fn(|| reader.read().unwrap()).flatten().collect();
    samples.iter().map(|sample| sample.norm_sqr()).sum::<f32>() / samples.len() as f32
}

#[test]
fn one_transmission_has_the_same_level_and_bytes_in_every_format() {
    let folder = folder_with_message();
    let folder = folder.path();
    let raw = ["cf32", "ci16", "ci8", "cu8", "f32", "i16"]
        .map(|format| (format!("a_48ksps.{format}"), format.to_owned()));
    let wav =
        ["u8", "i16", "i24", "i32", "f32", "f64"].map(|number| [number.to_owned(), format!("c{number}")]);
    let wav = wav.into_iter().flatten().map(|format| ("a.wav".to_owned(), format));
    let sigmf = datatypes()
        .into_iter()
        .flat_map(|format| ["a.sigmf", "a.sigmf-meta"].map(|name| (name.to_owned(), format.clone())));
    let mut levels = Vec::new();
    for (name, format) in raw.into_iter().chain(wav).chain(sigmf) {
        run_in(folder, &format!("{TX} -i message -o {name} --sample-format {format}")).ok();
        let received = run_in(folder, &format!("rx --link tpc -i {name}"));
        assert_eq!(received.stderr.lines().count(), 1, "{format} in {name}: {}", received.stderr);
        assert!(received.ok() == message(), "{format} in {name}");
        levels.push(power(&folder.join(&name)).sqrt());
        assert!((levels[levels.len() - 1] / levels[0] - 1.0).abs() < 0.002, "{format} in {name}");
    }
    assert!(levels.len() == 74 && (levels[0] - 0.2).abs() < 0.002);
}

#[test]
fn wav_and_archives_come_through_pipes_and_channel_keeps_what_it_is_told() {
    let folder = folder_with_message();
    let folder = folder.path();
    run_in(
        folder,
        &format!("{TX} -i message -o a.sigmf --sample-rate 96k --sample-format ci8 --frequency 435.2M"),
    )
    .ok();
    run_in(folder, "channel --snr 5 -i a.sigmf -o b.sigmf-data").ok();
    let found = info(folder, "b.sigmf-meta").0;
    assert!(
        found["frequency"] == 435_200_000 && found["sample_rate"] == 96000 && found["sample_format"] == "ci8"
    );
    run_in(folder, "convert -i b.sigmf-meta -o b.wav").ok();
    let mut wav = fs::read(folder.join("b.wav")).unwrap();
    for length in [None, Some(0), Some(u32::MAX), Some(1 << 30)] {
        length.inspect(|length| wav[40..44].copy_from_slice(&length.to_le_bytes()));
        assert!(run("rx --link tpc", &wav).ok() == message(), "{length:?}");
    }
    assert!(run("rx --link tpc", &fs::read(folder.join("a.sigmf")).unwrap()).ok() == message());
    run("rx --link tpc", &wav[..wav.len() / 2 + 1])
        .expect(3, "shorter than its WAV header says")
        .expect(3, "partial sample");
}

#[test]
fn info_says_where_each_value_came_from_and_what_disagrees() {
    let folder = folder_with_message();
    let (folder, name) = (folder.path(), "2024-01-11_19-43-10_1024000SPS_1544500000Hz.wav");
    run_in(folder, &format!("{TX} -i message -o a.wav")).ok();
    fs::rename(folder.join("a.wav"), folder.join(name)).unwrap();
    let (found, notices) = info(folder, name);
    assert!(
        notices.contains("using 48000 Hz from the header, although the name says 1024000 Hz"),
        "{notices}"
    );
    assert!(
        found["sample_rate"] == 48000
            && found["frequency"] == 1_544_500_000
            && found["sample_format"] == "ci16"
    );
    assert_eq!(found["samples"], transmission("").len() / 8);
    assert_eq!(
        found["origins"],
        json!({ "sample_format": "header", "sample_rate": "header", "frequency": "name" })
    );

    let (found, notices) = info(folder, "message");
    assert!(
        notices.contains("assuming cf32 samples (--sample-format) and a rate of 48000 Hz (--sample-rate)")
    );
    assert!(found["samples"] == 125 && found["origins"]["sample_rate"] == "assumed");
    let table = run_in(folder, "info message --sample-format cu8").text();
    assert!(
        table.contains("cu8, from the option") && table.contains("assumed; set it with --sample-rate"),
        "{table}"
    );
}

#[test]
#[ignore = "needs files in ../shared that may not be copied"]
fn other_programs_files_are_read_as_their_notes_say() {
    let folder = shared_file("formats");
    let vdl2 = (1_582_220 - 44) / 4;
    for (line, rate, samples, format, frequency, notice) in [
        ("sigmf_logo.sigmf-meta --channel 1", 48000, 288_000, "i16", None, ""),
        ("V16-beacon-NB-IoT-uplink.sigmf-data", 640_000, 512_000, "ci16", Some(832_344_126), ""),
        ("20171127T104156Z_77500_F1JEK_iq.wav", 12001, 680 * 512, "ci16", Some(77500), ""),
        ("vdl2_model_16b_1050kHz.wav", 44100, vdl2, "ci16", Some(1_050_000), "give --sample-rate 1050000"),
        (
            "vdl2_model_16b_1050kHz.wav --sample-rate 1050k",
            1_050_000,
            vdl2,
            "ci16",
            None,
            "header says 44100",
        ),
        ("modes1.bin --sample-format cu8 --sample-rate 2M", 2_000_000, 356_868, "cu8", None, ""),
        ("g001_433.92M_250k.cu8", 250_000, 131_072, "cu8", Some(433_920_000), ""),
        ("gr_sigmf_sink.sigmf-meta", 48000, 4096, "cf32", Some(437_500_000), ""),
        ("gr_wavfile_sink_float_iq.wav", 48000, 4096, "cf32", None, ""),
    ] {
        let (found, notices) = info(&folder, line);
        let keys = ["sample_rate", "samples", "sample_format", "frequency"].map(|key| &found[key]);
        assert_eq!(json!(keys), json!([rate, samples, format, frequency]), "{line}");
        assert!(notices.contains(notice) && notices.is_empty() == notice.is_empty(), "{line}: {notices}");
        run_in(&folder, &format!("convert -i {line}")).expect(0, &format!(" {samples} samples"));
    }
    assert_eq!(info(&folder, "sigmf_logo.sigmf-meta").0["channels"], 2);
    run_in(&folder, "rx --link ccsds -i sigmf_logo.sigmf-meta").expect(2, "choose with --channel");
    assert!(info(&folder, "modes1.bin").1.contains("assuming"));
    run_in(&folder, "info 772850KHz_3840KSPS_low_gain.sigmf-meta")
        .expect(1, "772850KHz_3840KSPS_low_gain.sigmf-data is missing");

    let burst = fs::read(shared_file("gnuradio/ccsds_bpsk.cf32")).unwrap();
    let floats =
        |bytes: &[u8]| bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect::<Vec<_>>();
    for (name, scale) in [("gr_sigmf_sink.sigmf-meta", 1.0), ("gr_wavfile_sink_float_iq.wav", 8.0)] {
        let read = floats(&run_in(&folder, &format!("convert -i {name}")).ok());
        assert!(read.iter().map(|x| x * scale).eq(floats(&burst[..8 * 4096])), "{name}");
    }
}

#[test]
#[ignore = "needs files in ../shared that may not be copied"]
fn sdrangels_metadata_is_read_once_it_has_data() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(
        shared_file("formats/772850KHz_3840KSPS_low_gain.sigmf-meta"),
        folder.path().join("a.sigmf-meta"),
    )
    .unwrap();
    fs::write(folder.path().join("a.sigmf-data"), [0; 80]).unwrap();
    let found = info(folder.path(), "a.sigmf-meta").0;
    assert!(found["sample_rate"] == 3_840_000 && found["samples"] == 10 && found["sample_format"] == "ci32");
}

#[test]
fn completions_know_the_subcommands_and_their_options() {
    for shell in ["bash", "zsh", "fish"] {
        let script = run(&format!("completions {shell}"), b"").text();
        assert!(["loopback", "sample-rate", "monitor"].iter().all(|word| script.contains(word)), "{shell}");
    }
}
