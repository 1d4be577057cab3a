//! A discriminator's sound: in stereo, and to and from sox and Dire Wolf.

use std::fs;

use fecflow::framing::hex;

use super::formats::info;
use super::running::*;
use crate::program::*;
use crate::support::random_bytes;

const G3RUH: &str = "--link ax25-bpsk --modulation fsk";

/// Three AX.25 UI frames from N0CALL to CQ, as lines of digits.
fn frames() -> String {
    let header = "86a240404040609c60868298986103f0";
    (0..3).map(|seed| format!("{header}{}\n", hex::encode(&random_bytes(200, seed)))).collect()
}

/// A new folder in which `sent.wav` holds the frames as 16-bit sound.
fn folder_with_sound() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("frames"), frames()).unwrap();
    run_in(
        folder.path(),
        &format!("tx {G3RUH} --input-format hex --sample-format i16 -i frames -o sent.wav"),
    )
    .ok();
    folder
}

fn receive(folder: &Path, options: &str) -> Run {
    run_in(folder, &format!("rx {G3RUH} --output-format hex {options}"))
}

/// What another program prints, after a run without a warning.
fn run_outside(folder: &Path, program: &str, line: &str) -> String {
    let result = feed(outside(program).args(line.split(' ')).current_dir(folder), b"");
    assert!(!result.stderr.contains("WARN"), "{program} {line}: {}", result.stderr);
    String::from_utf8_lossy(&result.ok()).into()
}

#[test]
fn a_wav_file_has_the_plain_header() {
    let wav = fs::read(folder_with_sound().path().join("sent.wav")).unwrap();
    assert_eq!([&wav[..4], &wav[12..16], &wav[36..40]], [b"RIFF", b"fmt ", b"data"]);
    assert_eq!(wav[40..44], (wav.len() as u32 - 44).to_le_bytes());
}

#[test]
fn sound_in_stereo_is_decoded_with_a_notice() {
    let folder = folder_with_sound();
    let folder = folder.path();
    let sound =
        hound::WavReader::open(folder.join("sent.wav")).unwrap().into_samples::<i16>().map(Result::unwrap);
    // The squelch is closed for the first half second.
    let sound = Vec::from_iter(std::iter::repeat_n(0, 24_000).chain(sound));
    for (gains, side, channel) in
        [([1, 1], "left", 0), ([1, 0], "left", 0), ([0, 1], "right", 1), ([1, -1], "left", 0)]
    {
        let pairs = sound.iter().flat_map(|sample| gains.map(|gain| sample * gain));
        fs::write(folder.join("a.pcm"), Vec::from_iter(pairs.flat_map(i16::to_le_bytes))).unwrap();
        let raw = "-i a.pcm --sample-format ci16 --sample-rate 48k";
        run_in(folder, &format!("convert {raw} -o a.wav")).ok();
        let notice = format!("sound and not IQ; reading the {side} channel (--channel)");
        assert_eq!(receive(folder, "-i a.wav").expect(0, &notice).text(), frames(), "{gains:?}");
        let piped = run(&format!("rx {G3RUH} --output-format hex"), &fs::read(folder.join("a.wav")).unwrap());
        assert_eq!(piped.expect(0, &notice).text(), frames(), "{gains:?}");
        let chosen = receive(folder, &format!("{raw} --channel {channel}"));
        assert_eq!(chosen.expect(0, "read as stereo sound").text(), frames(), "{gains:?}");
    }
}

#[test]
fn clean_iq_is_not_taken_for_sound() {
    let folder = folder_with_sound();
    let folder = folder.path();
    // With no carrier offset, the Q channel of BPSK is silent.
    for link in [G3RUH, "--link ax25-bpsk", "--link ax100"] {
        for rate in ["48k", "960k"] {
            run_in(folder, &format!("tx {link} --input-format hex -i frames -o iq.wav --sample-rate {rate}"))
                .ok();
            let received = run_in(folder, &format!("rx {link} --output-format hex -i iq.wav"));
            assert!(!received.stderr.contains("fecflow:"), "{link}: {}", received.stderr);
            assert_eq!(received.text(), frames(), "{link} at {rate}");
        }
    }
    run_in(folder, &format!("tx {G3RUH} --input-format hex -i frames -o iq.cs16")).ok();
    assert_eq!(
        receive(folder, "-i iq.cs16 --channel 0").expect(0, "--channel has no effect").text(),
        frames()
    );
}

#[test]
fn a_search_believes_a_name_that_says_iq() {
    let folder = folder_with_sound();
    run_in(folder.path(), "tx --link tpc-packet --input-format hex -i frames -o iq.cf32").ok();
    let received = run_in(folder.path(), "rx --output-format hex -i iq.cf32 --sample-rate 48k");
    assert_eq!(received.expect(0, "3 frames at 0 Hz with --link tpc-packet --baud 9600").text(), frames());
}

#[test]
#[ignore = "needs atest from Debian's direwolf"]
fn dire_wolf_decodes_what_tx_writes() {
    let report = run_outside(folder_with_sound().path(), "atest", "-B 9600 sent.wav");
    assert!(report.contains("3 packets decoded") && report.matches("N0CALL>CQ").count() == 3, "{report}");
}

#[test]
#[ignore = "needs Debian's sox"]
fn sox_reads_what_tx_writes() {
    let folder = folder_with_message();
    let folder = folder.path();
    for format in ["u8", "i16", "ci16", "ci24", "ci32", "f32", "cf32"] {
        run_in(folder, &format!("{TX} -i message -o a.wav --sample-format {format}")).ok();
        run_outside(folder, "sox", "a.wav -t raw -L samples");
        let count = run_outside(folder, "sox", "--info -s a.wav");
        assert_eq!(count.trim(), info(folder, "a.wav").0["samples"].to_string(), "{format}");
        let received = run_in(folder, &format!("rx --link tpc -i samples --sample-format {format}"));
        assert!(received.ok() == message(), "{format}");
    }
}

#[test]
#[ignore = "needs Debian's sox"]
fn rx_reads_the_ogg_flac_and_wave64_of_sox_from_files_and_pipes() {
    let folder = folder_with_sound();
    let folder = folder.path();
    let samples = &info(folder, "sent.wav").0["samples"];
    for output in ["-C 10 a.ogg", "-C 10 -c 2 b.ogg", "a.flac", "-b 24 b.flac", "-c 2 c.flac", "a.w64"] {
        run_outside(folder, "sox", &format!("-R sent.wav {output}"));
        let name = output.rsplit(' ').next().unwrap();
        let (found, notices) = info(folder, name);
        assert!(found["samples"] == *samples && notices.is_empty(), "{name}: {found} {notices}");
        assert_eq!(receive(folder, &format!("-i {name}")).text(), frames(), "{name}");
        let bytes = fs::read(folder.join(name)).unwrap();
        assert_eq!(run(&format!("rx {G3RUH} --output-format hex"), &bytes).text(), frames(), "{name}");
    }
}

#[test]
#[ignore = "needs Debian's sox"]
fn ogg_and_flac_that_are_cut_or_damaged_give_the_rest_with_a_notice() {
    let folder = folder_with_sound();
    let folder = folder.path();
    let line = format!("rx {G3RUH} --output-format hex");
    for name in ["a.ogg", "a.flac"] {
        run_outside(folder, "sox", &format!("-R sent.wav -C 8 {name} repeat 3"));
        let mut bytes = fs::read(folder.join(name)).unwrap();
        let middle = bytes.len() / 2;
        assert!(
            run(&line, &bytes[..middle]).expect(0, "is cut short").text().starts_with(&frames()),
            "{name}"
        );
        bytes[middle] ^= 0xFF;
        let received = run(&line, &bytes).expect(0, "some of its samples are left out").text();
        assert!(received.starts_with(&frames()) && received.ends_with(&frames()), "{name}");
    }
}
