//! Real satellites, as recorded by others and decoded by gr-satellites.

use std::fs;

use fecflow::Decibels;
use fecflow::random::{Noise, Seed};

use crate::program::*;
use crate::support::*;

/// The options for each group of recordings, by folder.
const RECORDINGS: [(&str, &[(&str, &str)]); 2] = [
    (
        "recordings",
        &[
            ("by70-1", "by701"),
            ("ao40", "ao73"),
            ("trisat", "trisat"),
            ("astrocast", "astrocast_9k6"),
            ("ax100 --baud 1200", "1kuns_pf"),
            ("ax100 --baud 4800", "innosat_2"),
            ("ax100 --baud 9600", "aistechsat3 facsat_1 suomi_100 ty_2"),
            ("ax25-bpsk --baud 9600", "duchifat_3 entrysat fmn1 picsat_9k6 shaonian_xing zhou_enlai"),
            ("ax25-bpsk --baud 1200", "gr01 mysat1 picsat"),
            ("ax25-unscrambled.toml --baud 1200", "itasat1"),
            ("ax25-unscrambled.toml --baud 9600", "sat_3cat_2"),
        ],
    ),
    (
        "satellites/recordings",
        &[
            ("g3ruh", "aalto1 irazu se01 tigrisat us01"),
            ("ax25", "ao27 tanusha3_pm"),
            ("ax25 --modulation fsk", "upmsat_2"),
        ],
    ),
];

/// Each recording's options, and its path with no extension.
fn recordings() -> impl Iterator<Item = (&'static str, String)> {
    RECORDINGS.into_iter().flat_map(|(folder, groups)| {
        groups.iter().flat_map(move |&(options, names)| {
            names.split(' ').map(move |name| (options, format!("{folder}/{name}")))
        })
    })
}

fn known_frames(path: &str) -> String {
    fs::read_to_string(shared_file(&format!("{path}.hex"))).unwrap()
}

fn samples_of(path: &str) -> Vec<f32> {
    let mut wav = hound::WavReader::open(shared_file(&format!("{path}.wav"))).unwrap();
    wav.samples::<i16>().map(|sample| sample.unwrap().into()).collect()
}

/// The frames from so many copies of some samples, with white noise `snr` dB below their mean power.
fn frames_in_noise(options: &str, clean: &[f32], copies: usize, snr: f64) -> String {
    let power = clean.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>() / clean.len() as f64;
    let mut noisy = clean.repeat(copies);
    Noise::new(Seed(1)).add_to(&mut noisy, (power / Decibels(snr).ratio()).sqrt() as f32);
    let bytes: Vec<u8> = noisy.into_iter().flat_map(f32::to_le_bytes).collect();
    let mut rx = command(&format!("rx --link {options} --sample-format f32 --output-format hex"));
    feed(rx.current_dir(data_file("links")), &bytes).text()
}

#[test]
#[ignore = "needs files in ../shared that may not be copied"]
fn every_known_frame_of_every_recording_is_decoded() {
    for (options, path) in recordings() {
        let mut rx = command(&format!("rx --link {options} --output-format hex -i"));
        let found =
            feed(rx.arg(shared_file(&format!("{path}.wav"))).current_dir(data_file("links")), b"").text();
        let known = known_frames(&path);
        let count = |text: &str, frame| text.lines().filter(|line| *line == frame).count();
        assert!(known.lines().all(|frame| count(&found, frame) >= count(&known, frame)), "{path}");
    }
}

/// Each copy falls differently into the receiver's windows, so even with no noise the copies are separate trials.
#[test]
#[ignore = "needs files in ../shared that may not be copied"]
fn no_recording_gives_fewer_frames_as_the_noise_falls_to_none() {
    const COPIES: usize = 8;
    let mut report = String::new();
    for (options, path) in recordings() {
        let (clean, known) = (samples_of(&path), known_frames(&path));
        let counts = [-10.0, -5.0, 0.0, 5.0, 10.0, 15.0, 20.0, 30.0, 45.0, f64::INFINITY].map(|snr| {
            let found = frames_in_noise(options, &clean, COPIES, snr);
            found.lines().filter(|&frame| known.lines().any(|line| line == frame)).count() as f64
        });
        let total = counts.iter().copied().fold((COPIES * known.lines().count()) as f64, f64::max);
        // The sampling error is two deviations of the difference between two binomial counts.
        let falls = |earlier: f64, later: f64| {
            let mean = earlier.midpoint(later);
            earlier - later > 2.0 * (2.0 * mean * (1.0 - mean / total)).sqrt()
        };
        println!("{path}: {counts:?} of {total}");
        if (1..counts.len()).any(|step| counts[..step].iter().any(|&earlier| falls(earlier, counts[step]))) {
            report += &format!("{path}: {counts:?} of {total}\n");
        }
    }
    assert!(report.is_empty(), "{report}");
}

#[test]
#[ignore = "needs files in ../shared that may not be copied"]
fn half_the_frames_survive_a_decibel_more_noise_than_with_gr_satellites() {
    const COPIES: usize = 20;
    for (name, options, theirs) in [
        ("by701", "by70-1", 0.4),
        ("ao73", "ao40", -7.5),
        ("1kuns_pf", "ax100 --baud 1200", -5.0),
        ("innosat_2", "ax100 --baud 4800", 2.7),
        ("facsat_1", "ax100", 4.6),
        ("trisat", "trisat", -2.8),
    ] {
        let path = format!("recordings/{name}");
        let found = frames_in_noise(options, &samples_of(&path), COPIES, theirs - 1.0);
        let known = known_frames(&path);
        assert!(found.lines().all(|frame| known.lines().any(|line| line == frame)), "{name}: a wrong frame");
        assert!(
            2 * found.lines().count() >= COPIES * known.lines().count(),
            "{name}: {}",
            found.lines().count()
        );
    }
}
