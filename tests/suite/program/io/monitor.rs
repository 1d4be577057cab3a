//! `--monitor`, through HTTP.

use std::net::{SocketAddr, TcpStream};

use serde_json::Value;

use super::running::*;
use crate::io::monitor::state;
use crate::program::*;

pub const MARKUP: &str = "<img src=x onerror=document.title=1><script>document.title=2</script>";

pub fn address(program: &mut Running) -> SocketAddr {
    program.word_after("live view at http://").trim_end_matches('/').parse().unwrap()
}

/// A receiver that has decoded two frames of markup, and waits in the middle of the third. Also the rest of them.
pub fn waiting_receiver() -> (Running, SocketAddr, Vec<u8>) {
    let clean = run(&format!("{TX} --carrier 3k"), MARKUP.repeat(20).as_bytes()).ok();
    let mut samples = run("channel --snr 3", &clean).ok();
    let rest = samples.split_off(8 * 5 * 11_500);
    let mut rx = Running::start(Path::new("."), "rx --link tpc --monitor 0");
    rx.send(&samples);
    let address = address(&mut rx);
    eventually(|| state(address, "")["frames"][0]["number"] == 2);
    (rx, address, rest)
}

#[test]
fn rx_shows_what_it_measures_and_stuck_browsers_do_not_hold_it_up() {
    let (mut rx, address, rest) = waiting_receiver();
    assert!(address.ip().is_loopback());
    let shown = state(address, "");
    assert!(
        shown["lock"] == "locked" && shown["counts"][0][1] == 2 && shown["constellation"][100].is_array()
    );
    // 3 dB over five samples a symbol is 10 dB.
    assert!((shown["esn0_db"].as_f64().unwrap() - 10.0).abs() < 0.7);
    assert!((shown["carrier_hz"].as_f64().unwrap() - 3000.0).abs() < 5.0);

    let stuck = ["", "GET /sta", "GET /state HTTP/1.1\r\n\r\n"].repeat(20).into_iter().map(|request| {
        let mut browser = TcpStream::connect(address).unwrap();
        // The server turns away those past its limit.
        browser.write_all(request.as_bytes()).ok();
        browser
    });
    let _stuck: Vec<TcpStream> = stuck.collect();
    rx.child.stdin.as_mut().unwrap().write_all(&rest).ok();
    assert_eq!(rx.end().text(), MARKUP.repeat(20));
}

#[test]
fn a_port_in_use_is_an_error() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    run(&format!("loopback --monitor {}", taken.local_addr().unwrap()), b"")
        .expect(1, "cannot serve the live view");
    run("loopback --monitor 99999", b"").expect(2, "PORT or HOST:PORT");
}

#[test]
#[cfg(target_os = "linux")]
fn there_is_no_socket_unless_it_is_asked_for() {
    for (option, expected) in [("", 0), ("--monitor 0", 1)] {
        let folder = tempfile::tempdir().unwrap();
        let mut loopback = Running::start(folder.path(), &format!("loopback --ebn0 6 -i - -o out {option}"));
        loopback.send(&[1; 5000]);
        eventually(|| std::fs::metadata(folder.path().join("out")).is_ok_and(|out| out.len() > 0));
        let files = std::fs::read_dir(format!("/proc/{}/fd", loopback.child.id())).unwrap();
        let targets = files.filter_map(|file| std::fs::read_link(file.unwrap().path()).ok());
        assert_eq!(
            targets.filter(|target| target.to_string_lossy().starts_with("socket:")).count(),
            expected
        );
        loopback.end().ok();
    }
}

#[test]
#[cfg(unix)]
fn the_view_is_served_before_a_pipe_opens_and_stays_after_the_end_if_asked() {
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("pipe");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let mut rx = Running::start(folder.path(), "rx --link tpc -i pipe --monitor 0 --stay");
    let address = address(&mut rx);
    let waiting = state(address, "");
    assert!(waiting["seconds_since_samples"].is_null() && waiting["ending"].is_null());

    // The receiver closes the pipe when the file is whole.
    std::fs::write(pipe, transmission("")).ok();
    rx.word_after("stays until ");
    let last = state(address, "");
    assert!(last["ending"]["kind"] == "finished" && last["transfer"]["whole"] == true, "{last}");
    assert_eq!(last["entries"].as_array().unwrap().len(), 3);
    assert_eq!(rx.terminate().expect(0, last["summary"][0].as_str().unwrap()).stdout, message());
}

/// The view of a run that has ended.
fn last_state(folder: &Path, line: &str) -> Value {
    let mut program = Running::start(folder, &format!("{line} --monitor 0 --stay"));
    let address = address(&mut program);
    program.word_after("stays until ");
    state(address, "")
}

#[test]
fn a_graph_counts_what_each_block_puts_out() {
    let last = last_state(Path::new("."), "run paper-golay --set frames=500");
    let output_of = |block_type: &str| {
        let mut blocks = last["blocks"].as_array().unwrap().iter();
        blocks.find(|block| block["type"] == block_type).unwrap()["items"].as_u64()
    };
    let coded_bits = output_of("FecEncoder").unwrap();
    assert!(
        output_of("DataSource") == Some(500 * 12) && [500 * 23, 500 * 24].contains(&coded_bits),
        "{last}"
    );
    assert_eq!([output_of("FecDecoder"), output_of("ErrorCounter")], [Some(500 * 12), None]);
}

#[test]
fn a_band_lists_each_signal_at_its_carrier_and_fm_audio_has_none() {
    let folder = folder_with_message();
    run_in(folder.path(), "tx --link tpc -i message --sample-rate 192k --carrier 50k -o clean.sigmf").ok();
    run_in(folder.path(), "channel --snr 5 -i clean.sigmf -o band.sigmf").ok();
    let last = last_state(folder.path(), "rx --all-signals --link tpc --link ldpc -i band.sigmf");
    let signal = &last["signals"][0];
    assert!(signal["link"] == "tpc bpsk" && signal["frames"] == 3, "{}", last["signals"]);
    assert!((signal["carrier_hz"].as_f64().unwrap() - 50e3).abs() < 20.0);

    std::fs::write(folder.path().join("packet"), "c0ffee\n").unwrap();
    run_in(folder.path(), "tx --link ax100 -i packet --input-format hex --sample-format i16 -o audio.wav")
        .ok();
    let last = last_state(folder.path(), "rx -i audio.wav");
    assert!(
        last["signals"][0]["frames"] == 1 && last["signals"][0]["carrier_hz"].is_null(),
        "{}",
        last["signals"]
    );
}
