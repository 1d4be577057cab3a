//! Runs that are stopped, streams that stall, and machines that lack room.
#![cfg(unix)]

use std::fs;
use std::net::UdpSocket;

use super::live::signal;
use super::running::*;
use crate::program::*;

const PROGRAM: &str = env!("CARGO_BIN_EXE_fecflow");

fn length_of(path: &Path) -> u64 {
    fs::metadata(path).map_or(0, |file| file.len())
}

#[test]
fn two_signals_at_once_leave_a_whole_archive() {
    let folder = tempfile::tempdir().unwrap();
    for _ in 0..5 {
        let mut rx = Running::start(folder.path(), "rx --link tpc --follow --record pass.sigmf -o out");
        rx.send(&transmission(""));
        eventually(|| length_of(&folder.path().join("out")) == 1000);
        let _open = rx.child.stdin.take();
        let twice = format!("kill -TERM {0}; sleep 0.005; kill -TERM {0}", rx.child.id());
        outside("sh").args(["-c", &twice]).output().unwrap();
        rx.end().expect(0, "3 frames");
        let again = run_in(folder.path(), "rx --link tpc -i pass.sigmf");
        assert!(again.stderr.lines().count() == 1 && again.ok() == message());
        fs::remove_file(folder.path().join("out")).unwrap();
    }
}

#[test]
fn nohup_protects_a_run() {
    let folder = tempfile::tempdir().unwrap();
    let line = [PROGRAM, "rx", "--link", "tpc", "--follow", "-o", "out"];
    let mut rx = Running::new(outside("nohup").args(line).current_dir(&folder));
    for transfer in 1..=3 {
        rx.send(&run(&format!("tx --link tpc --transfer-id {transfer}"), &message()).ok());
        eventually(|| length_of(&folder.path().join("out")) == 1000 * transfer);
        signal(&rx.child, "HUP");
    }
    rx.end().expect(0, "9 frames");
}

#[test]
fn a_duration_ends_a_file_by_its_samples_and_a_silent_pipe_by_the_clock() {
    let samples = run("tx --link ccsds", &vec![7; 223 * 10]).ok();
    // A frame takes 0.43 s, after 0.11 s of filler.
    run("rx --link ccsds --duration 1.5", &samples)
        .expect(0, "3 frames, 669 bytes")
        .expect(0, "1.5 s of samples");
    let mut rx = Running::start(Path::new("."), "rx --link ccsds --duration 0.2");
    rx.send(&samples[..800]);
    let _open = rx.child.stdin.take();
    rx.end().expect(0, "rx: 0 frames");
}

#[test]
fn every_command_says_that_a_signal_left_input_unread() {
    for line in ["convert", "channel --snr 9", "encode --code golay", "tx --link ax100", "decode --code tpc"]
    {
        let folder = tempfile::tempdir().unwrap();
        let mut running = Running::start(folder.path(), &format!("{line} -o out"));
        // For the decoder that is one frame and a part of the next.
        running.send(&1f32.to_le_bytes().repeat(5000));
        eventually(|| length_of(&folder.path().join("out")) > 0);
        running.terminate().expect(0, "stopped before the end of the input");
    }
}

#[test]
fn a_whole_frame_comes_out_of_a_stalled_pipe_or_socket() {
    let options = "--link ax100 --sample-format i16";
    let audio = run(&format!("tx {options}"), b"squelched").ok();
    // The samples stop 40 symbols after the frame.
    let burst = &audio[..audio.len() - 2 * 5 * (2560 - 40)];
    let folder = tempfile::tempdir().unwrap();
    let has_come = |name: &str| fs::read(folder.path().join(name)).is_ok_and(|bytes| bytes == b"squelched");

    let mut rx = Running::start(folder.path(), &format!("rx {options} -o piped"));
    rx.send(burst);
    eventually(|| has_come("piped"));
    rx.end().expect(0, "rx: 1 frame,");

    let mut rx = Running::start(folder.path(), &format!("rx {options} -o sent -i udp://127.0.0.1:0"));
    let port: u16 = rx.word_after("listening on udp://127.0.0.1:").parse().unwrap();
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    for datagram in burst.chunks(1000) {
        socket.send_to(datagram, ("127.0.0.1", port)).unwrap();
    }
    eventually(|| has_come("sent"));
    rx.terminate().expect(0, "rx: 1 frame,");
}

#[test]
fn a_bad_setting_of_futuresdr_is_named() {
    for (name, value) in
        [("FUTURESDR_BUFFER_SIZE", "64k"), ("FUTURESDR_QUEUE_SIZE", "0"), ("FUTURESDR_LOG_LEVEL", "loud")]
    {
        let said = feed(command("rx --link tpc").env(name, value), b"").expect(2, name).stderr;
        assert_eq!(said.lines().count(), 1, "{said}");
    }
}

#[test]
#[ignore = "needs a user namespace, to mount a small temporary folder"]
fn a_full_temporary_folder_is_named() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("small")).unwrap();
    feed(command(&format!("{TX} -o in.wav")).current_dir(&folder), &message()).ok();
    for size in ["4k", "64k", "160k", "300k", "8m"] {
        let script = format!(
            "mount -t tmpfs -o size={size} none small && TMPDIR=small exec \"$0\" rx --link tpc -i in.wav"
        );
        let result =
            Running::new(outside("unshare").args(["-rm", "sh", "-c", &script, PROGRAM]).current_dir(&folder))
                .end();
        let is_named =
            result.status == 1 && result.stderr.contains("TMPDIR") && result.stderr.lines().count() == 1;
        let has_run = result.status == 0 && result.stdout == message();
        assert!(has_run || is_named && size != "8m", "{size}: status {}: {}", result.status, result.stderr);
    }
}
