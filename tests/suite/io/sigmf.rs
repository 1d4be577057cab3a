//! SigMF, against files built by the specification's rules.

use std::fs;
use std::time::{Duration, SystemTime};

use fecflow::iq::{Annotation, Capture, Output, SampleSettings, SampleWriter};
use fecflow::{Complex32, Hertz, Result};

use super::sample_files::read;
use crate::support::{data_file, random_bytes};

/// The real parts of a pair of `ri8` with these fields, in whole numbers, and its captures.
fn read_pair(global: &str, captures: &str, data: &[u8]) -> Result<(Vec<u8>, Vec<Capture>)> {
    let global = format!(r#"{{"core:datatype": "ri8", "core:sample_rate": 1e3 {global}}}"#);
    read_text(format!(r#"{{"global": {global}, "captures": [{captures}]}}"#).as_bytes(), data)
}

fn read_text(meta: &[u8], data: &[u8]) -> Result<(Vec<u8>, Vec<Capture>)> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in [("a.sigmf-meta", meta), ("a.sigmf-data", data), ("other.bin", &[9, 9])] {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    let (reader, samples) = read(&folder.path().join("a.sigmf-meta"), SampleSettings::default())?;
    Ok((
        samples.iter().map(|sample| (sample.re * 128.0) as u8).collect(),
        reader.description().captures.clone(),
    ))
}

#[test]
fn headers_and_trailing_bytes_of_three_captures_are_left_out() {
    let captures = |offset: u64| {
        let capture = |(start, bytes): (u64, u64)| {
            format!(r#"{{"core:sample_start": {}, "core:header_bytes": {bytes}}}"#, start + offset)
        };
        [(0, 2), (3, 1), (4, 3)].map(capture).join(",")
    };
    let data = [99, 99, 1, 2, 3, 99, 4, 99, 99, 99, 5, 6, 99];
    for offset in [0, 1000] {
        let global = format!(r#", "core:trailing_bytes": 1, "core:offset": {offset}"#);
        let (samples, captures) = read_pair(&global, &captures(offset), &data).unwrap();
        assert_eq!(samples, [1, 2, 3, 4, 5, 6]);
        assert!(captures.iter().map(|capture| capture.start).eq([0, 3, 4]));
    }
}

#[test]
fn captures_may_be_absent_or_give_lengths_and_the_data_may_have_another_name() {
    assert_eq!(read_pair("", "", &[1, 2]).unwrap(), (vec![1, 2], vec![Capture::default()]));
    assert_eq!(read_pair(r#", "core:dataset": "other.bin""#, "", &[1, 2]).unwrap().0, [9, 9]);
    let captures = read_pair("", r#"{"core:length": 2}, {"core:length": 1}"#, &[1, 2, 3]).unwrap().1;
    assert_eq!(captures[1].start, 2);
}

#[test]
fn metadata_is_read_as_editors_save_it() {
    let text = "{\"global\": {\"core:datatype\": \"RI8\", \"core:sample_rate\": \"1000\", \"core:author\": \"é\"},\n\
                \"captures\": [{\"core:sample_start\": 0.0, \"core:frequency\": 1e6}], \"annotations\": null}\n";
    let marked = format!("\u{FEFF}{}", text.replace('\n', "\r\n\r\n").replace(' ', "\t"));
    for bytes in [
        marked.as_bytes().to_vec(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|latin| latin as u8).collect(),
    ] {
        let (samples, captures) = read_text(&bytes, &[7]).unwrap();
        assert_eq!((samples, captures[0].frequency), (vec![7], Some(Hertz(1e6))));
    }
}

#[test]
fn counts_beyond_the_precision_of_a_float_are_exact() {
    // A recorder that counts nanoseconds since 1970 has such indices.
    let offset = 1_700_000_000_000_000_001u64;
    let captures = format!(r#"{{"core:sample_start": {offset}}}, {{"core:sample_start": "{}"}}"#, offset + 2);
    let captures = read_pair(&format!(r#", "core:offset": {offset}"#), &captures, &[1, 2, 3]).unwrap().1;
    assert!(captures.iter().map(|capture| capture.start).eq([0, 2]));
}

#[test]
fn a_time_in_any_zone_is_the_same_instant() {
    let instant = Some(SystemTime::UNIX_EPOCH + Duration::from_millis(1_700_000_000_250));
    for (text, expected) in [
        ("2023-11-14T22:13:20.25Z", instant),
        ("2023-11-14 22:13:20.250000", instant),
        ("2023-11-15T03:43:20.25+05:30", instant),
        ("2023-11-14T18:13:20.25-0400", instant),
        ("2023-11-14T23:13:20.25+01", instant),
        ("1970-01-01T00:00:00+01:00", None),
        ("14/11/2023", None),
    ] {
        let captures = read_pair("", &format!(r#"{{"core:datetime": "{text}"}}"#), &[1]).unwrap().1;
        assert_eq!(captures[0].time, expected, "{text}");
    }
}

#[test]
fn bad_metadata_names_its_fault() {
    let many = vec!["{}"; 100_001].join(",");
    for (global, captures, cause) in [
        (",", "", "line 1 column"),
        (r#", "core:datatype": "cf32""#, "", "duplicate field `core:datatype`"),
        (r#", "core:num_channels": 0"#, "", "from 1 to 4096"),
        (r#", "core:num_channels": 1e15"#, "", "from 1 to 4096"),
        (r#", "core:num_channels": 2"#, "", "choose with --channel"),
        (r#", "core:dataset": "../other.bin""#, "", "in the same folder"),
        (r#", "core:dataset": "absent.bin""#, "", "absent.bin is missing"),
        ("", r#"{"core:sample_start": 5}, {"core:sample_start": 2}"#, "not in the order"),
        ("", r#"{"core:sample_start": -1}"#, "not a whole number"),
        ("", r#"{"core:frequency": "435,2"}"#, "expected a number"),
        ("", r#"{"core:frequency": 1e300}"#, "within 1e12"),
        ("", &many, "over 100000 captures"),
    ] {
        let message = read_pair(global, captures, &[1, 2]).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    for (text, cause) in [
        (r#"{"global": {"core:datatype": "cf16_le"}}"#, "'cf16_le' is not a SigMF datatype"),
        (r#"{"global": {"core:datatype": "ri8", "core:sample_rate": -1}}"#, "impossible"),
        (r#"{"global": {}}"#, "missing field `core:datatype`"),
        ("", "bad SigMF metadata"),
    ] {
        let message = read_text(text.as_bytes(), &[1]).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    let huge = r#"{"core:sample_start": 9e18, "core:header_bytes": 9e18}"#;
    assert_eq!(read_pair(r#", "core:trailing_bytes": 1"#, &[huge; 3].join(","), &[1, 2]).unwrap().0, [1]);
    let deep = format!(r#", "x:nested": {}{}"#, "[".repeat(1_000_000), "]".repeat(1_000_000));
    assert_eq!(read_pair(&deep, "", &[1]).unwrap().0, [1]);
}

/// What the golden recording holds.
fn golden() -> (Vec<Complex32>, [Capture; 2]) {
    let mut captures = [Capture::default(); 2];
    captures[0].frequency = Some(Hertz(435.2e6));
    captures[0].time = Some(SystemTime::UNIX_EPOCH + Duration::from_millis(1_700_000_000_250));
    (captures[1].start, captures[1].frequency) = (5, Some(Hertz(437.5e6)));
    ((0..8).map(|n| Complex32::new(n as f32 / 8.0, -0.25)).collect(), captures)
}

#[test]
fn a_recording_is_written_as_the_golden_one_was() {
    let (folder, (samples, captures)) = (tempfile::tempdir().unwrap(), golden());
    let settings = SampleSettings::new(Some("ci16".parse().unwrap()), Some(Hertz(2.4e6)));
    let output = Output::create(folder.path().join("v1.sigmf-data")).unwrap();
    let mut writer = SampleWriter::new(output, settings, None).unwrap();
    for (capture, samples) in captures.iter().zip(samples.chunks(5)) {
        writer.begin_capture(capture);
        writer.write(samples).unwrap();
    }
    assert_eq!(read(&folder.path().join("v1.sigmf-meta"), SampleSettings::default()).unwrap().1, samples);
    for (range, label) in [(6..20, "frame 2"), (1..4, "frame 1"), (8..9, "past the end")] {
        let mut annotation = Annotation::default();
        (annotation.samples, annotation.label) = (range, label.into());
        annotation.band = Some(Hertz(-1e3)..Hertz(2e3));
        writer.annotate(annotation);
    }
    writer.finish().unwrap();
    for name in ["v1.sigmf-meta", "v1.sigmf-data"] {
        assert!(
            fs::read(folder.path().join(name)).unwrap() == fs::read(data_file("sigmf").join(name)).unwrap()
        );
    }
}

#[test]
fn the_golden_recordings_are_still_read() {
    let (expected, captures) = golden();
    for name in ["v1.sigmf-meta", "v1.sigmf-data", "v1.sigmf"] {
        let (reader, samples) = read(&data_file("sigmf").join(name), SampleSettings::default()).unwrap();
        assert_eq!((&samples, &reader.description().captures[..]), (&expected, &captures[..]), "{name}");
        assert_eq!(reader.sampling().rate, Hertz(2.4e6));
    }
}

#[test]
fn damaged_files_are_read_or_refused_and_never_panic_or_grow() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(data_file("sigmf/v1.sigmf-data"), folder.path().join("a.sigmf-data")).unwrap();
    let wav =
        super::sample_files::wav(&[(b"ds64", 16, &[1; 16]), (b"auxi", 36, &[7; 36]), (b"data", 4, b"abcd")]);
    let golden = |name: &str| fs::read(data_file("sigmf").join(name)).unwrap();
    for (name, whole) in
        [("a.wav", wav.repeat(2)), ("a.sigmf-meta", golden("v1.sigmf-meta")), ("a.sigmf", golden("v1.sigmf"))]
    {
        let (path, mut refused) = (folder.path().join(name), 0);
        for &[high, low, value, kind] in random_bytes(4 * 400, 5).as_chunks().0 {
            let (mut bytes, at) = (whole.clone(), usize::from(u16::from_be_bytes([high, low])) % whole.len());
            match kind % 4 {
                0 => bytes.truncate(at),
                1 => bytes[at] = value,
                2 => bytes[at..].iter_mut().take(4).for_each(|byte| *byte = 0xFF),
                _ => drop(bytes.splice(at..at, *b"999999999999")),
            }
            fs::write(&path, &bytes).unwrap();
            match read(&path, SampleSettings::default()) {
                Ok((_, samples)) => assert!(samples.len() <= bytes.len()),
                Err(error) => refused += usize::from(error.to_string().contains(name)),
            }
        }
        assert!((20..400).contains(&refused), "{name}: {refused}");
    }
}

#[test]
fn an_archive_is_whole_whether_it_is_finished_twice_or_only_dropped() {
    let (folder, samples) = (tempfile::tempdir().unwrap(), [Complex32::new(0.5, -0.25); 100]);
    let path = folder.path().join("a.sigmf");
    for finishes in 0..3 {
        let mut writer =
            SampleWriter::new(Output::create(&path).unwrap(), SampleSettings::default(), None).unwrap();
        writer.write(&samples).unwrap();
        for _ in 0..finishes {
            writer.finish().unwrap();
            assert!(writer.write(&samples).is_err());
        }
        drop(writer);
        assert_eq!(read(&path, SampleSettings::default()).unwrap().1, samples);
    }
}
