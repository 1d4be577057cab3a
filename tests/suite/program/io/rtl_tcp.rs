//! The `rtl_tcp` client, against a server that the test plays.

use std::io::Read;
use std::net::{TcpListener, TcpStream};
use std::time::{Duration, Instant};

use super::running::*;
use crate::program::*;

/// An R820T with 29 gains.
const GREETING: &[u8] = b"RTL0\0\0\0\x05\0\0\0\x1D";

/// Starts a command on a server, and returns the server's end of the connection.
fn connect(folder: &Path, line: &str) -> (Running, TcpStream) {
    connect_with(folder, line, "")
}

/// The same, with options after the address.
fn connect_with(folder: &Path, line: &str, query: &str) -> (Running, TcpStream) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let line = format!("{line} -i rtl_tcp://{}{query}", listener.local_addr().unwrap());
    let client = Running::start(folder, &line);
    (client, accept(&listener))
}

/// Greets, and returns the first commands.
fn greet(server: &mut TcpStream, count: usize) -> Vec<(u8, i32)> {
    let mut bytes = vec![0; 5 * count];
    server.write_all(GREETING).and_then(|()| server.read_exact(&mut bytes)).unwrap();
    bytes
        .as_chunks()
        .0
        .iter()
        .map(|&[command, a, b, c, d]| (command, i32::from_be_bytes([a, b, c, d])))
        .collect()
}

#[test]
fn the_options_become_commands_and_a_wide_band_decodes() {
    let line = "rx --link tpc --frequency 435.2M --sample-rate 2.4e6 --gain 38.6 --ppm -12";
    let (rx, mut server) = connect(Path::new("."), line);
    assert_eq!(greet(&mut server, 5), [(2, 2_400_000), (5, -12), (1, 435_200_000), (3, 1), (4, 386)]);
    // The client may rightly go at the end mark. That the server then closes is no error.
    server.write_all(&transmission("--sample-format cu8 --sample-rate 2.4M --carrier 300k")).ok();
    drop(server);
    assert!(rx.end().ok() == message());
}

/// All the commands that `convert` sends to a server which greets and then closes, and what it says.
fn commands_and_notices(options: &str, query: &str) -> (Vec<u8>, String) {
    let (convert, mut server) = connect_with(Path::new("."), &format!("convert {options}"), query);
    server.write_all(GREETING).and_then(|()| server.shutdown(std::net::Shutdown::Write)).unwrap();
    let mut commands = Vec::new();
    server.read_to_end(&mut commands).unwrap();
    (commands, convert.end().expect(1, "closed the connection").stderr)
}

/// The command for the default rate.
const USUAL_RATE: [u8; 5] = [2, 0, 0x1F, 0x40, 0];

#[test]
fn the_gain_goes_to_automatic_with_a_notice_or_is_kept() {
    let automatic = [USUAL_RATE, [3, 0, 0, 0, 0]].concat();
    for (options, expected, has_notice) in
        [("", &automatic[..], true), ("--gain auto", &automatic, false), ("--gain keep", &USUAL_RATE, false)]
    {
        let (commands, notices) = commands_and_notices(options, "");
        assert_eq!((&commands[..], notices.contains("--gain keep")), (expected, has_notice), "{options}");
    }
}

#[test]
fn the_radios_switches_are_sent_first() {
    let (commands, _) =
        commands_and_notices("--gain keep", "?biastee=1&direct_samp=2&offset_tune=no&digital_agc");
    let expected = [[14, 0, 0, 0, 1], [9, 0, 0, 0, 2], [10, 0, 0, 0, 0], [8, 0, 0, 0, 1], USUAL_RATE];
    assert_eq!(commands, expected.concat());
}

#[test]
fn values_beyond_the_greeted_tuner_are_named() {
    let (_, notices) = commands_and_notices("--frequency 435.2 --gain 200", "");
    assert!(notices.contains("R820T tuner takes a --frequency from 24M to 1766M, not 435.2 Hz"), "{notices}");
    assert!(notices.contains("R820T tuner takes a --gain from 0 to 49.6 dB, not 200 dB"), "{notices}");
    for (options, query) in [("--frequency 435.2M --gain 49.6", ""), ("--frequency 7.1M", "?direct_samp=2")] {
        assert!(!commands_and_notices(options, query).1.contains("takes a"), "{options}");
    }
}

#[test]
fn a_rate_that_the_server_ignores_is_measured_and_recorded() {
    const BYTES_A_SECOND: f64 = 2.0 * 1.024e6;
    let folder = tempfile::tempdir().unwrap();
    let (rx, mut server) = connect(folder.path(), "rx --link tpc --sample-rate 250k --record pass");
    greet(&mut server, 2);
    let mut samples = transmission("--sample-format cu8 --sample-rate 1.024M --carrier 100k");
    samples.resize(samples.len().max(3 * BYTES_A_SECOND as usize), 128);
    let start = Instant::now();
    for (index, block) in samples.chunks(1 << 16).enumerate() {
        let due = Duration::from_secs_f64((index << 16) as f64 / BYTES_A_SECOND);
        std::thread::sleep(due.saturating_sub(start.elapsed()));
        // The client may rightly go at the end mark.
        if server.write_all(block).is_err() {
            break;
        }
    }
    drop(server);
    assert!(rx.end().expect(0, "its samples arrive at 1024000 Hz").stdout == message());
    let meta = super::sigmf::metadata(&folder.path().join("pass.sigmf-meta"));
    assert_eq!(meta["global"]["core:sample_rate"], 1.024e6);
}

#[test]
fn a_full_queue_is_reported_and_loses_nothing() {
    // The output is a peer that never comes, so the queue fills. This is more than every buffer on the way holds.
    const BYTES: usize = 80 << 20;
    let (mut convert, mut server) = connect(Path::new("."), "convert -o zmq://127.0.0.1:0?socket=push");
    greet(&mut server, 2);
    let sending = std::thread::spawn(move || server.write_all(&vec![128; BYTES]));
    let output = convert.word_after("listening on ");
    convert.word_after("the queue of 32 MiB is full");
    let drain =
        Running::start(Path::new("."), &format!("convert --sample-format cu8 -i {output}?socket=pull"));
    sending.join().unwrap().unwrap();
    convert.end().expect(1, "the queue was full ");
    assert_eq!(drain.end().ok().len(), BYTES);
}

#[test]
fn reads_that_split_the_greeting_and_the_pairs_keep_their_order() {
    let (convert, mut server) = connect(Path::new("."), "convert");
    let samples = crate::support::random_bytes(600, 1);
    for piece in [GREETING, &samples].concat().chunks(7) {
        server.write_all(piece).unwrap();
        std::thread::sleep(Duration::from_millis(1));
    }
    let mut commands = [0; 10];
    server.read_exact(&mut commands).unwrap();
    assert_eq!(commands, [2, 0, 0x1F, 0x40, 0, 3, 0, 0, 0, 0]);
    drop(server);
    let result = convert.end().expect(1, "closed the connection").expect(1, "assuming a rate of 2048000 Hz");
    assert_eq!(result.stdout, samples);
}

#[test]
fn a_wrong_short_or_missing_greeting_is_named() {
    for (greeting, closes, cause) in [
        (&b"HTTP/1.1 400 Bad Request"[..], false, r#"the greeting is "HTTP" and not RTL0"#),
        (b"RTL0\0", true, "closed the connection before its greeting"),
        (b"", false, "no greeting came in 0.2 s"),
    ] {
        let timeout = if greeting.is_empty() { 0.2 } else { 60.0 };
        let (rx, mut server) = connect(Path::new("."), &format!("rx --link tpc --timeout {timeout}"));
        server.write_all(greeting).unwrap();
        let _open = (!closes).then_some(server);
        assert_eq!(rx.end().expect(1, cause).stderr.lines().count(), 1);
    }
}

#[test]
fn a_stall_or_a_dropped_connection_is_an_error_that_loses_no_frame() {
    let samples = transmission("--sample-format cu8 --sample-rate 240k");
    for (closes, cause) in
        [(true, "the server closed the connection"), (false, "no samples have come for 3 s")]
    {
        let folder = tempfile::tempdir().unwrap();
        let (rx, mut server) =
            connect(folder.path(), "rx --link tpc --sample-rate 240k --timeout 3 --record pass");
        greet(&mut server, 2);
        let sent = &samples[..samples.len() / 4 * 2];
        server.write_all(sent).unwrap();
        let _open = (!closes).then_some(server);
        let received = rx.end().expect(1, cause).stdout;
        assert!(!received.is_empty() && message().starts_with(&received));
        assert!(std::fs::read(folder.path().join("pass.sigmf-data")).unwrap() == sent);
        let meta = super::sigmf::metadata(&folder.path().join("pass.sigmf-meta"));
        assert!(meta["captures"][0]["core:datetime"].is_string() && meta["annotations"][0].is_object());
    }
}

#[test]
#[cfg(unix)]
fn a_signal_ends_a_silent_connection() {
    for has_greeted in [false, true] {
        let (rx, mut server) = connect(Path::new("."), "rx --link ccsds --timeout 1000");
        if has_greeted {
            greet(&mut server, 2);
        }
        rx.terminate().expect(0, "0 frames");
    }
}

#[test]
fn what_cannot_work_is_refused_before_any_connection() {
    // Nothing can listen on port 0.
    for (line, status, cause) in [
        ("rx --link tpc -i rtl_tcp://127.0.0.1:0", 1, "cannot read rtl_tcp://127.0.0.1:0"),
        ("rx --link tpc -i rtl_tcp://127.0.0.1:0 --frequency 5G", 2, "to 4.29 GHz"),
        ("rx --link tpc -i rtl_tcp://127.0.0.1:0 --sample-format cf32", 2, "gives cu8"),
        ("rx --link tpc -i rtl_tcp://127.0.0.1:0 --ppm nan", 2, "--ppm must be"),
        ("rx --link tpc -i rtl_tcp://127.0.0.1:0 --gain LNA=24", 2, "one gain and no stages"),
        ("rx --link tpc -i rtl_tcp://127.0.0.1:0 --bandwidth 0", 2, "--bandwidth must be"),
        ("rx --link tpc -i rtl_tcp://127.0.0.1:0?bias=1", 2, "choose from biastee"),
        ("rx --link tpc -i rtl_tcp://127.0.0.1:port", 2, "HOST:PORT"),
        ("rx --link tpc -i ftp://127.0.0.1:0", 2, "choose from rtl_tcp, udp, zmq"),
        ("rx --link tpc -i udp://127.0.0.1:0?colour=red", 2, "choose from header"),
        ("rx --link tpc -i zmq://127.0.0.1:0?socket=pub", 2, "sub, pull or req"),
        ("rx --link tpc -o udp://127.0.0.1:0", 2, "only samples"),
        ("tx --link tpc -i udp://127.0.0.1:0", 2, "only samples"),
        ("tx --link tpc -o rtl_tcp://127.0.0.1:0", 2, "cannot transmit"),
        ("tx --link tpc -o udp://127.0.0.1:0?size=70000", 2, "from 32 to 65507"),
    ] {
        assert_eq!(run(line, b"").expect(status, cause).stderr.lines().count(), 1, "{line}");
    }
}

#[test]
#[cfg(unix)]
fn a_lost_server_is_reached_again_and_each_connection_has_its_own_time() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let options = "--link ax100 --sample-rate 240k";
    let line = format!(
        "rx {options} --reconnect --output-format jsonl -i rtl_tcp://{}",
        listener.local_addr().unwrap()
    );
    let mut rx = Running::start(Path::new("."), &line);
    for frame in ["01", "02"] {
        let samples =
            run(&format!("tx {options} --sample-format cu8 --input-format hex"), frame.as_bytes()).ok();
        let mut server = accept(&listener);
        greet(&mut server, 2);
        server.write_all(&samples).unwrap();
        drop(server);
        rx.word_after("trying again every");
    }
    let text = rx.terminate().expect(0, "the input is back").text();
    let frames: Vec<serde_json::Value> =
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(frames.len() == 2 && frames[0]["data"] == "01" && frames[1]["data"] == "02", "{text}");
    assert!(frames[0]["utc"].as_str().unwrap() < frames[1]["utc"].as_str().unwrap(), "{text}");
}
