//! Frames over KISS and UDP, and two packet modems that talk to each other.
#![cfg(unix)]

use std::io::Read;
use std::net::{TcpListener, TcpStream, UdpSocket};

use fecflow::framing::{PacketFormat, PacketReader, kiss};

use super::*;
use crate::program::io::running::{PATIENCE, Running, accept, eventually, outside};
use crate::support::*;

/// Connects to a server that says when it has admitted a client.
fn client_of(server: &mut Running, address: &str) -> TcpStream {
    let client = TcpStream::connect(address).unwrap();
    client.set_read_timeout(Some(PATIENCE)).and(client.set_write_timeout(Some(PATIENCE))).unwrap();
    server.word_after(&format!("{} has", client.local_addr().unwrap()));
    client
}

fn send(mut socket: &TcpStream, frames: &[Vec<u8>]) {
    socket.write_all(&frames.iter().flat_map(|frame| kiss::encode(frame)).collect::<Vec<u8>>()).unwrap();
}

fn receive(socket: &TcpStream, count: usize) -> Vec<Vec<u8>> {
    PacketReader::new("the socket", socket, PacketFormat::Kiss).take(count).map(Result::unwrap).collect()
}

/// Frames of many lengths, with both of KISS's special bytes among them.
fn random_frames(count: usize, seed: u64) -> Vec<Vec<u8>> {
    (0..count).map(|index| random_bytes(1 + index * 7 % 60, seed + index as u64)).collect()
}

#[test]
fn a_kiss_server_skips_what_is_no_frame_and_serves_every_client() {
    let blocks = "heard = { type = 'KissSource', listen = 0 }\nsaid = { type = 'KissSink', listen = 0 }";
    let folder = folder_with(&graph(blocks, &["heard > said"]), &[]);
    let mut echo = Running::start(folder.path(), "run graph.toml");
    let address = echo.word_after("KISS clients on ");
    assert!(address.starts_with("127.0.0.1:"));
    let (mut talker, listener) = (client_of(&mut echo, &address), client_of(&mut echo, &address));
    drop(client_of(&mut echo, &address));

    // Text before the first frame, a command, a bad escape and an empty frame.
    talker.write_all(b"KISS ON\r\xC0\x01\x1E\xC0\x00\xDB\x55\xC0\xC0").unwrap();
    let frames = random_frames(100, 1);
    send(&talker, &frames);
    assert!(receive(&talker, 100) == frames && receive(&listener, 100) == frames);
    echo.terminate().expect(0, "such frames are left out").expect(0, "said: 100 frames");
}

#[test]
fn a_kiss_server_holds_a_file_back_for_its_first_client() {
    let blocks =
        "file = { type = 'PacketSource', input = 'frames' }\nserver = { type = 'KissSink', listen = 0 }";
    let folder = folder_with(&graph(blocks, &["file > server"]), &[("frames", b"c0db\n01\n")]);
    let mut server = Running::start(folder.path(), "run graph.toml");
    let address = server.word_after("KISS clients on ");
    let mut bytes = Vec::new();
    client_of(&mut server, &address).read_to_end(&mut bytes).unwrap();
    assert_eq!(bytes, b"\xC0\x00\xDB\xDC\xDB\xDD\xC0\xC0\x00\x01\xC0");
    server.end().expect(0, "2 frames, 3 bytes");
}

#[test]
fn a_kiss_client_passes_frames_on_as_datagrams_and_ends_with_its_server() {
    let (server, listener) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), UdpSocket::bind("127.0.0.1:0").unwrap());
    listener.set_read_timeout(Some(PATIENCE)).unwrap();
    let blocks = format!(
        "client = {{ type = 'KissSource', connect = '{}' }}\nout = {{ type = 'DatagramSink', to = {} }}",
        server.local_addr().unwrap(),
        listener.local_addr().unwrap().port()
    );
    let folder = folder_with(&graph(&blocks, &["client > out"]), &[]);
    let bridge = Running::start(folder.path(), "run graph.toml");
    let frames = random_frames(20, 2);
    send(&accept(&server), &frames);
    let mut buffer = [0; 100];
    for frame in &frames {
        let length = listener.recv(&mut buffer).unwrap();
        assert_eq!(&buffer[..length], frame);
    }
    bridge.end().expect(0, "out: 20 frames");
}

#[test]
fn datagrams_become_frames_and_can_change_a_setting() {
    let blocks = r#"
        control = { type = "DatagramSource", listen = 0 }
        log = { type = "FrameSink", output = "log", format = "hex" }
        blobs = { type = "BlobSink" }
        data = { type = "RandomSource", frame-bits = 1000 }
        mapper = { type = "BpskMapper" }
        notch = { type = "NotchFilter", frequency = 50, sample-rate = 8000 }
        sink = { type = "NullSink" }"#;
    let text = graph(blocks, &["control > log", "control > blobs", "data > mapper > notch > sink"]);
    let folder = folder_with(&(text + "messages = ['blobs.out > notch.frequency']"), &[]);
    let mut running = Running::start(folder.path(), "run graph.toml");
    let address = running.word_after("udp://");
    let sender = UdpSocket::bind("127.0.0.1:0").unwrap();
    ["1k\n", "", "9k"].iter().for_each(|text| assert!(sender.send_to(text.as_bytes(), &address).is_ok()));
    // Only the second value lies outside the band.
    running.word_after("refused a message");
    assert_eq!(running.terminate().expect(0, "control: 2 frames").stderr.matches("refused").count(), 1);
    assert_eq!(fs::read(folder.path().join("log")).unwrap(), b"316b0a\n396b\n");
}

/// Each waits for the other's first samples, so neither may hold its transmitter back for that.
#[test]
fn two_modems_on_named_pipes_carry_frames_both_ways() {
    let folder = folder_with("", &[]);
    feed(outside("mkfifo").args(["a-out", "a-in", "b-out", "b-in"]).current_dir(&folder), b"").ok();
    let start = |line: &str| Running::start(folder.path(), line);
    let _paths = ["-i a-out -o b-in", "-i b-out -o a-in --seed 2"]
        .map(|files| start(&format!("channel --link tpc-packet --esn0 8 --freq-offset 300 {files}")));
    let mut modems =
        ["a", "b"].map(|name| start(&format!("run tnc --set kiss=0 -i {name}-in -o {name}-out")));
    let clients = modems.each_mut().map(|modem| {
        let address = modem.word_after("KISS clients on ");
        client_of(modem, &address)
    });

    let (first, second) = (random_frames(200, 100), random_frames(200, 1000));
    send(&clients[0], &[vec![0; 1501]]);
    send(&clients[0], &first);
    send(&clients[1], &second);
    assert!(receive(&clients[1], 200) == first && receive(&clients[0], 200) == second);
    let [modem, _other] = modems;
    modem.terminate().expect(0, "a packet of 1501 bytes is left out").expect(0, "to-clients: 200 frames");
}

/// An AX.25 information frame from N0CALL to TEST, as Dire Wolf builds it.
fn ax25_frame(text: &str) -> Vec<u8> {
    [b"\xa8\x8a\xa6\xa8\x40\x40\xe0\x9c\x60\x86\x82\x98\x98\xe1\x03\xf0", text.as_bytes()].concat()
}

#[test]
#[ignore = "needs kissutil from Debian's direwolf"]
fn two_modems_on_loopback_carry_kissutils_frames_both_ways() {
    let folder = folder_with("", &[]);
    // The four programs form a ring, so one port must be known before its listener has started.
    let first_port = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let (mut ring, mut next) = (Vec::new(), first_port.to_string());
    let path = "channel --link tpc-packet --baud 38400 --sample-rate 96k --esn0 8 --freq-offset 300 --clock-offset 50";
    let modem = "run tnc --set kiss=0 --set baud=38400 --set sample-rate=96k";
    for (line, input) in [
        (path, "127.0.0.1:0"),
        (modem, "127.0.0.1:0"),
        (path, "127.0.0.1:0"),
        (modem, &first_port.to_string()),
    ] {
        let mut program = Running::start(folder.path(), &format!("{line} -i udp://{input} -o udp://{next}"));
        next = program.word_in_any_line_after("listening on udp://");
        ring.push(program);
    }
    let address = ring[1].word_in_any_line_after("KISS clients on ");
    let client = client_of(&mut ring[1], &address);
    let address = ring[3].word_in_any_line_after("KISS clients on ");
    let printed = folder.path().join("printed");
    let script = format!("exec kissutil -h 127.0.0.1 -p {} >printed", address.rsplit_once(':').unwrap().1);
    let mut kissutil = Running::new(outside("sh").args(["-c", &script]).current_dir(&folder));
    ring[3].word_after("the KISS client ");

    let texts = |word: &str| (0..200).map(|number| format!("{word} {number:03}")).collect::<Vec<_>>();
    send(&client, &texts("to kissutil").iter().map(|text| ax25_frame(text)).collect::<Vec<_>>());
    kissutil.send(
        texts("from kissutil")
            .iter()
            .map(|text| format!("N0CALL>TEST:{text}\n"))
            .collect::<String>()
            .as_bytes(),
    );
    assert_eq!(
        receive(&client, 200),
        texts("from kissutil").iter().map(|text| ax25_frame(text)).collect::<Vec<_>>()
    );
    let heard = || -> Vec<String> {
        let text = String::from_utf8_lossy(&fs::read(&printed).unwrap()).into_owned();
        text.lines().filter_map(|line| Some(line.split_once("[0] N0CALL>TEST:")?.1.into())).collect()
    };
    eventually(|| heard().len() >= 200);
    assert_eq!(heard(), texts("to kissutil"));
}
