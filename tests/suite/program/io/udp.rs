//! What a UDP input makes of restarts, end marks, losses and both families of address.

use std::net::UdpSocket;

use super::running::*;
use crate::program::*;
use crate::support::random_bytes;

/// Starts `convert` on a port of loopback, and returns it with a socket that sends there from `host`.
fn listen(options: &str, host: &str) -> (Running, UdpSocket) {
    let line = format!("convert --sample-format ci8 -i udp://127.0.0.1:0{options}");
    let mut convert = Running::start(Path::new("."), &line);
    let port: u16 = convert.word_after("listening on udp://127.0.0.1:").parse().unwrap();
    let socket = UdpSocket::bind((host, 0)).unwrap();
    socket.connect((host, port)).unwrap();
    (convert, socket)
}

#[test]
fn a_sender_that_restarts_loses_no_samples() {
    let (convert, socket) = listen("?header=seq", "127.0.0.1");
    let samples = random_bytes(4000, 1);
    for (number, payload) in (1u64..=20).cycle().zip(samples.chunks(100)) {
        socket.send(&[&number.to_le_bytes(), payload].concat()).unwrap();
    }
    socket.send(&[]).unwrap();
    let result = convert.end();
    assert!(result.stdout == samples && !result.stderr.contains("overflow"), "{}", result.stderr);
    result.expect(0, "the sender has started again");
}

#[test]
fn an_empty_datagram_is_the_end_only_if_silence_follows() {
    let (convert, socket) = listen("", "127.0.0.1");
    for datagram in [&b"narrow"[..], b"", b"wide", b"", b"", b"SSB ", b""] {
        socket.send(datagram).unwrap();
    }
    assert_eq!(convert.end().ok(), b"narrowwideSSB ");
}

#[test]
fn with_eof_no_there_is_no_end_mark_in_either_direction() {
    let (convert, socket) = listen("?eof=no --timeout 2", "127.0.0.1");
    socket.send(b"IQ").and_then(|_| socket.send(&[])).unwrap();
    assert_eq!(convert.end().expect(1, "no samples have come for 2 s").stdout, b"IQ");

    for (options, lengths) in [("", &[1472, 0, 4][..]), ("?eof=no", &[1472, 4])] {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        let address = socket.local_addr().unwrap();
        run(&format!("convert -o udp://{address}{options}"), &[0; 1472]).ok();
        socket.send_to(b"last", address).unwrap();
        assert!(lengths.iter().all(|&length| socket.recv(&mut [0; 2000]).unwrap() == length), "{options}");
    }
}

#[test]
fn loopback_means_both_families() {
    let has_ipv6 = UdpSocket::bind("[::1]:0").is_ok();
    for host in ["127.0.0.1"].into_iter().chain(has_ipv6.then_some("::1")) {
        let (convert, socket) = listen("", host);
        socket.send(b"GQRX").and_then(|_| socket.send(&[])).unwrap();
        assert_eq!(convert.end().ok(), b"GQRX", "{host}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn datagrams_that_the_system_drops_are_counted() {
    // Together they are more than the largest buffer that the system may grant.
    const DATAGRAMS: usize = 400;
    const DATAGRAM_BYTES: usize = 60_000;
    let (mut convert, socket) = listen("", "127.0.0.1");
    super::live::signal(&convert.child, "STOP");
    std::thread::sleep(std::time::Duration::from_millis(200));
    for _ in 0..DATAGRAMS {
        socket.send(&[1; DATAGRAM_BYTES]).unwrap();
    }
    super::live::signal(&convert.child, "CONT");
    convert.word_after("overflow; samples were lost");
    socket.send(&[]).unwrap();
    let result = convert.end();
    let dropped = DATAGRAMS - result.stdout.len() / DATAGRAM_BYTES;
    result.expect(0, &format!("the system dropped {dropped} datagrams"));
}
