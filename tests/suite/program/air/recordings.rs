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

/// The satellites of the recordings that have no table.
const SATELLITES: [(&str, &str); 21] = [
    ("1kuns_pf", "1KUNS-PF"),
    ("aistechsat3", "AISTECHSAT-3"),
    ("ao73", "AO-73"),
    ("astrocast_9k6", "Astrocast-0.1"),
    ("by701", "BY70-1"),
    ("duchifat_3", "DUCHIFAT-3"),
    ("entrysat", "EntrySat"),
    ("facsat_1", "FACSAT-1"),
    ("fmn1", "FMN-1"),
    ("gr01", "GR01"),
    ("innosat_2", "INNOSAT-2"),
    ("itasat1", "ITASAT-1"),
    ("mysat1", "MYSAT-1"),
    ("picsat", "PicSat"),
    ("picsat_9k6", "PicSat"),
    ("sat_3cat_2", "3CAT-2"),
    ("shaonian_xing", "Shaonian-Xing"),
    ("suomi_100", "Suomi-100"),
    ("trisat", "TRISAT"),
    ("ty_2", "TY-2"),
    ("zhou_enlai", "Zhou-Enlai"),
];
/// These have formats of one satellite that would need code of their own, or no check.
const WITHOUT_A_CHECKED_LINK: [&str; 5] = ["by02", "cape3", "eseo", "ideassat", "swiatowid"];

/// The recordings that lack any of their listed checked frames, if `options` gives those for each satellite.
fn incomplete_recordings(options: impl Fn(&str) -> String) -> Vec<String> {
    let table = fs::read_to_string(shared_file("satellites/recordings.csv")).unwrap();
    let rows = table.lines().skip(1).map(|row| Vec::from_iter(row.split(',')));
    let listed = rows.map(|cells| ("satellites/recordings", cells[0], cells[2]));
    let all =
        Vec::from_iter(listed.chain(SATELLITES.map(|(name, satellite)| ("recordings", name, satellite))));
    assert_eq!(all.len(), 60);
    let is_incomplete = |&(folder, name, satellite): &(&str, &str, &str)| {
        let mut rx = command(&format!("rx {} --output-format hex -i", options(satellite)));
        let found = feed(rx.arg(shared_file(&format!("{folder}/{name}.wav"))), b"").text();
        let known = known_frames(&format!("{folder}/{name}"));
        // The listing program adds six bytes of its own to Mobitex-NX, and lists 64 unchecked ones of SMOG.
        let added_digits = if ["technosat", "beesat_9"].contains(&name) { 12 } else { 0 };
        let known = Vec::from_iter(known.lines().map(|frame| &frame[..frame.len() - added_digits]));
        let is_checked = |frame: &&&str| !["atl_1", "smog_p"].contains(&name) || frame.len() != 128;
        let is_missing = |frame: &&str| {
            found.lines().filter(|line| line == frame).count()
                < known.iter().filter(|line| *line == frame).count()
        };
        known.iter().filter(is_checked).any(is_missing)
    };
    let with_links = all.into_iter().filter(|(_, name, _)| !WITHOUT_A_CHECKED_LINK.contains(name));
    with_links.filter(is_incomplete).map(|(_, name, _)| name.into()).collect()
}

#[test]
#[ignore = "needs files in ../shared that may not be copied"]
fn the_satellites_name_alone_gives_every_checked_frame() {
    assert_eq!(incomplete_recordings(|satellite| format!("--satellite {satellite}")), [""; 0]);
}

#[test]
#[ignore = "needs files in ../shared that may not be copied"]
fn no_option_at_all_gives_nearly_every_checked_frame() {
    let incomplete = incomplete_recordings(|_| String::new());
    assert!(incomplete.len() <= 3, "{incomplete:?}");
}

#[test]
#[ignore = "needs files in ../shared that may not be copied"]
fn unchecked_frames_of_real_satellites_come_when_asked_for() {
    // With no check, either program may have some bits wrong.
    for (name, satellite, fewest) in [("by02", "BY02", 7), ("atl_1", "ATL-1", 6), ("smog_p", "SMOG-P", 3)] {
        let path = format!("satellites/recordings/{name}");
        let mut rx = command(&format!("rx --satellite {satellite} --unchecked --output-format hex -i"));
        let found = feed(rx.arg(shared_file(&format!("{path}.wav"))), b"").text();
        assert!(
            known_frames(&path).lines().filter(|frame| found.contains(frame)).count() >= fewest,
            "{name}"
        );
    }
}

mod long {
    use super::*;

    /// Each copy falls differently into the receiver's windows, so even with no noise the copies are separate trials.
    #[test]
    #[ignore = "takes minutes, and needs ../shared; .ci/long runs it"]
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
            if (1..counts.len())
                .any(|step| counts[..step].iter().any(|&earlier| falls(earlier, counts[step])))
            {
                report += &format!("{path}: {counts:?} of {total}\n");
            }
        }
        assert!(report.is_empty(), "{report}");
    }
}
