//! ZeroMQ peers that stall, fail or send in parts, played by the tests on the wire.

use std::io::Read;
use std::net::{TcpListener, TcpStream};

use super::running::*;
use crate::program::*;
use crate::support::random_bytes;

const MORE: u8 = 1;
const COMMAND: u8 = 4;

fn frame(flags: u8, body: &[u8]) -> Vec<u8> {
    [&[flags, u8::try_from(body.len()).unwrap()], body].concat()
}

/// Sends the greeting and the `READY` command of a socket of this kind. A subscriber also subscribes.
fn greet(peer: &mut TcpStream, kind: &str) {
    let greeting = [&b"\xFF\0\0\0\0\0\0\0\0\x7F\x03\0NULL"[..], &[0; 48]].concat();
    let ready = [&b"\x05READY\x0BSocket-Type\0\0\0"[..], &[kind.len() as u8], kind.as_bytes()].concat();
    let subscription = if kind == "SUB" { frame(0, &[1]) } else { Vec::new() };
    peer.write_all(&[greeting, frame(COMMAND, &ready), subscription].concat()).unwrap();
}

/// Ends the peer's side, and waits for fecflow to end its own, so that nothing sent is thrown away.
fn hang_up(mut peer: TcpStream) {
    peer.set_read_timeout(Some(PATIENCE)).and_then(|()| peer.shutdown(std::net::Shutdown::Write)).unwrap();
    peer.read_to_end(&mut Vec::new()).unwrap();
}

/// Starts a transmission of more than the system's buffers hold, to a peer that greets and then takes nothing.
fn stalled(folder: &Path, options: &str, kind: &str) -> (Running, TcpStream) {
    let line = format!("{TX} -i message --sample-rate 8M -o zmq://127.0.0.1:0?speed=max&{options}");
    let mut tx = Running::start(folder, &line);
    let mut peer = TcpStream::connect(tx.word_after("listening on zmq://")).unwrap();
    greet(&mut peer, kind);
    (tx, peer)
}

const SINKS: [(&str, &str); 3] = [("socket=pub", "SUB"), ("socket=push", "PULL"), ("socket=rep", "REQ")];

#[test]
fn a_timeout_ends_the_wait_for_a_stalled_peer() {
    let folder = folder_with_message();
    for (options, kind) in SINKS {
        let (tx, _peer) = stalled(folder.path(), &format!("{options} --timeout 1"), kind);
        tx.end().expect(1, "the peer has taken nothing for 1 s");
    }
    // This peer never greets.
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let line = format!("rx --link tpc --timeout 0.3 -i zmq://{}", listener.local_addr().unwrap());
    Running::start(folder.path(), &line).end().expect(1, "no samples have come for 0.3 s");
}

#[test]
fn at_the_timeout_a_stalled_peer_makes_way_for_another() {
    let folder = folder_with_message();
    for (sink, kind, source) in [("pub", "SUB", "sub"), ("rep", "REQ", "req")] {
        let (mut tx, peer) = stalled(folder.path(), &format!("socket={sink}&reconnect --timeout 2"), kind);
        tx.word_after("and is dropped");
        let line = format!("convert -i zmq://{}?socket={source}", peer.peer_addr().unwrap());
        let rest = Running::start(folder.path(), &line).end().ok();
        tx.end().ok();
        assert!(!rest.is_empty() && transmission("--sample-rate 8M").ends_with(&rest), "{sink}");
    }
}

#[test]
#[cfg(unix)]
fn a_signal_ends_the_wait_for_a_stalled_peer() {
    let folder = folder_with_message();
    for (options, kind) in SINKS {
        let (tx, mut peer) = stalled(folder.path(), options, kind);
        peer.set_read_timeout(Some(PATIENCE)).and_then(|()| peer.read_exact(&mut [0; 70])).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(300));
        tx.terminate().expect(3, "stopped before the end");
    }
}

#[test]
#[cfg(unix)]
fn with_reconnect_a_failed_handshake_is_tried_again() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let line = format!("convert --sample-format ci8 -i zmq://{}?reconnect", listener.local_addr().unwrap());
    let convert = Running::start(Path::new("."), &line);
    drop(accept(&listener));
    let mut stranger = accept(&listener);
    stranger.write_all(b"HTTP/1.1 400 Bad Request").unwrap();
    let mut publisher = accept(&listener);
    greet(&mut publisher, "PUB");
    publisher.write_all(&frame(0, b"IQIQ")).unwrap();
    hang_up(publisher);
    assert_eq!(convert.terminate().expect(0, "not ZeroMQ 4 or later; trying again").stdout, b"IQIQ");
}

#[test]
fn every_part_of_a_message_is_kept_but_its_topic() {
    let samples = random_bytes(600, 1);
    let parts = [frame(MORE, &samples[..200]), frame(MORE, &samples[200..400]), frame(0, &samples[400..])];
    for (options, kind, topic) in [
        ("", "PUB", None),
        ("", "PUB", Some("iq")),
        ("&topic=iq", "PUB", Some("iq2")),
        ("&socket=pull", "PUSH", None),
    ] {
        let line = format!("convert --sample-format ci8 -i zmq://127.0.0.1:0?bind{options}");
        let mut convert = Running::start(Path::new("."), &line);
        let mut peer = TcpStream::connect(convert.word_after("listening on zmq://")).unwrap();
        greet(&mut peer, kind);
        let topic = topic.map(|topic| frame(MORE, topic.as_bytes())).unwrap_or_default();
        peer.write_all(&[topic, parts.concat()].concat()).unwrap();
        hang_up(peer);
        assert!(convert.end().ok() == samples, "{kind} {options}");
    }
}
