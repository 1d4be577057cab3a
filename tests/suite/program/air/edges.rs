//! Frames at the edge of what a receiver may trust: none that is wrong passes, and none that is right is dropped.

use std::fs;

use fecflow::framing::{Randomiser, hex};

use crate::program::*;
use crate::support::*;

/// Runs a command in a new folder that has a link file `own.toml`.
fn with_link(text: &str, line: &str, input: &[u8]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("own.toml"), text).unwrap();
    fs::write(folder.path().join("in"), input).unwrap();
    run_in(folder.path(), &format!("{line} --link own.toml -i in"))
}

fn link_file(layers: &str, sync: &str) -> String {
    format!(
        "version = 1\ncarries = 'frames'\npayload-bytes = 60\n{layers}\n\
         framer = {{ kind = 'fixed', sync = '{sync}' }}\nmodulation = {{ kind = 'bpsk', baud = 9600 }}"
    )
}

#[test]
fn an_audio_underrun_gives_no_wrong_frame() {
    let samples = fs::read(data_file("faults/underrun-ax100.f32")).unwrap();
    let result =
        run("rx --link ax100 --sample-format f32 --output-format hex", &samples).expect(0, "1 failed");
    assert_eq!(result.text(), format!("{}\n{}\n", "41".repeat(223), "43".repeat(223)));
}

#[test]
fn two_files_under_one_id_are_not_spliced() {
    let [first, second] = [1, 2].map(|seed| random_bytes(3000, seed));
    let send = |data: &[u8]| with_link(fecflow::link::BUILT_IN[1].1, "tx --transfer-id 7", data).ok();
    let cut = send(&first);
    let samples = [&cut[..cut.len() / 16 * 8], &send(&second)].concat();
    let result = run("rx --link tpc", &samples).expect(3, "frames contradict each other in bytes 0-");
    assert!(!result.stdout.is_empty() && first.starts_with(&result.stdout));
    // The same file again fills in what was cut off.
    assert!(run("rx --link tpc", &[&cut[..cut.len() / 16 * 8], &cut].concat()).ok() == first);
}

#[test]
fn a_gap_is_filled_with_zeros_only_up_to_a_limit() {
    let folder = tempfile::tempdir().unwrap();
    let length = || fs::metadata(folder.path().join("out")).unwrap().len();
    let mut rx = command("rx --link tpc -o out -i");
    feed(rx.arg(data_file("faults/offset-2e43.ci8")).current_dir(&folder), b"").expect(3, "--max-gap");
    assert!(length() <= 388);

    let samples = with_link(fecflow::link::BUILT_IN[1].1, "tx", &random_bytes(10 * 388, 3)).ok();
    let late = &samples[(512 + 5 * 4160 - 300) * 5 * 8..];
    for (limit, frames) in [(5 * 388, 10), (5 * 388 - 1, 5)] {
        feed(command(&format!("rx --link tpc -o out --max-gap {limit}")).current_dir(&folder), late)
            .expect(3, "late start");
        assert_eq!(length(), frames * 388);
    }
}

#[test]
fn a_sync_word_of_16_bits_is_about_as_good_as_one_of_32() {
    let data = random_bytes(99 * 60, 4);
    let layers = "frame-layers = [{ crc = 'crc-32' }, { code = 'conv:k=512' }, { randomiser = 'pn17' }]";
    let frames_at = |snr: f64| {
        ["1ACFFC1D", "EB90"].map(|sync| {
            let link = link_file(layers, sync);
            let noisy = run(&format!("channel --snr {snr}"), &with_link(&link, "tx", &data).ok()).ok();
            with_link(&link, "rx", &noisy).ok().len() / 60
        })
    };
    assert_eq!(frames_at(-5.0), [99, 99]);
    // Here the code itself loses one frame in ten.
    let [long, short] = frames_at(-7.5);
    assert!(long >= 80 && short + 6 >= long, "{short} frames against {long}");
}

#[test]
fn noise_behind_a_stream_code_gives_no_failed_frames() {
    let layers = "frame-layers = [{ crc = 'crc-32' }]\nstream-layers = [{ code = 'conv:mode=streaming' }]";
    let noise = run("channel --snr 0 --lead-in 60", b"").ok();
    let said = with_link(&link_file(layers, "EB90"), "rx", &noise).expect(0, "rx: 0 frames").stderr;
    assert!(!said.contains("failed"), "{said}");
}

#[test]
fn a_frame_with_a_good_crc_may_repeat_one_byte_on_the_air() {
    let link = link_file("frame-layers = [{ crc = 'crc-32' }, { randomiser = 'ccsds' }]", "1ACFFC1D");
    let mut sequence = Vec::new();
    fecflow::bits::pack(&Vec::from_iter(Randomiser::Ccsds.sequence().take(8 * 60)), &mut sequence);
    for byte in [0x00, 0x55, 0xA7, 0xFF] {
        let data: Vec<u8> = sequence.iter().map(|mask| mask ^ byte).collect();
        assert!(with_link(&link, "rx", &with_link(&link, "tx", &data).ok()).ok() == data, "{byte:#x}");
    }
}

#[test]
fn a_clear_ax25_frame_passes_whatever_its_addresses() {
    let plain_ascii = hex::encode(b"CQ    \0N0CALL\0\x03\xF0telemetry");
    let lines = format!("{plain_ascii}\n86a241404040609c60868298986103f0\n");
    let sent = run("tx --link ax25-bpsk --input-format hex", lines.as_bytes()).ok();
    assert_eq!(
        run("rx --link ax25-bpsk --output-format hex", &run("channel --snr 8", &sent).ok()).text(),
        lines
    );
}

#[test]
#[ignore = "needs files in ../shared that may not be copied"]
fn a_satellite_with_unshifted_call_signs_is_heard() {
    let mut rx = command("rx --link ax25-bpsk --modulation fsk --output-format hex -i");
    let found = feed(rx.arg(shared_file("satellites/recordings/se01.wav")), b"").text();
    assert_eq!(found, fs::read_to_string(shared_file("satellites/recordings/se01.hex")).unwrap());
}
