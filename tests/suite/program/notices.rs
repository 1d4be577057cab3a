//! What is allowed, but is hardly what the user meant, gets a notice that names the cure.

use std::fs;

use fecflow::framing::kiss;

use super::*;

#[test]
fn a_capital_k_names_the_constraint_length_in_every_command() {
    for line in [
        "encode --code CODE",
        "decode --code CODE",
        "loopback --frames 1 --code CODE",
        "ber --ebn0 1 --max-frames 1 --code CODE",
        "bench --ebn0 1 --seconds 0.01 --code CODE",
        "tx --link ccsds --code CODE,mode=streaming",
    ] {
        let result = run(&line.replace("CODE", "conv:K=7"), b"").expect(0, "write constraint=7");
        assert_eq!(result.stderr.matches("constraint=").count(), 1, "{line}");
        assert!(!run(&line.replace("CODE", "conv:k=7"), b"").stderr.contains("constraint"), "{line}");
    }
}

#[test]
fn a_name_that_promises_a_format_or_a_socket_names_the_option() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    for name in ["a.hex", "a.kiss", "a.i8"] {
        fs::write(folder.join(name), "").unwrap();
    }
    let mut cases = vec![
        ("rx --link ax100 -o b.kiss", "--output-format kiss"),
        ("rx --link ax100 -o b.JSONL", "--output-format jsonl"),
        ("rx --link ax100 -o b.hex", "--output-format hex"),
        ("tx --link ax100 -i a.hex", "--input-format hex"),
        ("tx --link ax100 -i a.kiss", "--input-format kiss"),
        ("tx --link ax100 -o a.flac", "writes no FLAC files"),
        ("decode --code conv -i a.i8", "--soft-format i8"),
        ("ber --code uncoded --ebn0 1 -o a.svg", "--plot"),
    ];
    if cfg!(unix) {
        cases.push((
            "rx --link ax100 -o 127.0.0.1:8001",
            "name of a file; to serve frames, give --kiss-server",
        ));
        cases.push(("tx --link ax100 -o localhost:8001", "udp://"));
    }
    for (line, advice) in cases {
        run_in(folder, line).expect(0, advice);
    }
    for line in
        ["tx --link ax100 -i a.hex --input-format bytes", "tx --link ax100 -i a.kiss --input-format kiss"]
    {
        assert!(!run_in(folder, line).expect(0, "").stderr.contains("fecflow:"), "{line}");
    }
}

#[test]
fn a_bad_kiss_escape_costs_one_frame_but_ends_a_transfer() {
    let input = [kiss::encode(b"first frame"), b"\xC0\0bad \xDBx\xC0".to_vec(), kiss::encode(b"third frame")]
        .concat();
    let sent = run("tx --link ax100 --input-format kiss", &input).expect(0, "KISS frame 2 has a bad escape");
    assert_eq!(run("rx --link ax100", &sent.stdout).ok(), b"first framethird frame");
    run("tx --link tpc --input-format kiss", &input).expect(1, "KISS frame 2 has a bad escape");
}

#[test]
fn keys_of_another_modulation_are_named() {
    let folder = tempfile::tempdir().unwrap();
    for (link, key) in [("tpc", "index"), ("ao40", "bt"), ("ax100", "rolloff")] {
        let text = run(&format!("list --link {link}"), b"").text() + &format!("{key} = 0.5\n");
        fs::write(folder.path().join("a.toml"), &text).unwrap();
        let notice = format!("a.toml, line {}: {key} has no effect", text.lines().count());
        run_in(folder.path(), "tx --link a.toml").expect(0, &notice);
    }
    assert_eq!(run("list", b"").stderr, "");
}

#[test]
#[cfg(unix)]
fn escape_codes_in_metadata_and_names_do_not_reach_the_terminal() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let captures = r#""captures": [{"core:datetime": "\u001b[2J\u009b"}]"#;
    for (name, text) in [
        ("a.sigmf-meta", r#"{"global": {"core:datatype": "\u001b[2J"}}"#),
        ("a.sigmf-data", ""),
        ("b.sigmf-meta", &format!(r#"{{"global": {{"core:datatype": "ci8"}}, {captures}}}"#)),
        ("b.sigmf-data", ""),
        ("c.csv", "ebn0_db,ber\n\u{1b}[2J,1"),
        ("\u{1b}[2J.qc", "2 1 4\n0 1\n"),
    ] {
        fs::write(folder.join(name), text).unwrap();
    }
    for line in [
        "info a.sigmf-meta",
        "info b.sigmf-meta",
        "info \u{1b}[2J",
        "plot c.csv",
        "ber --ebn0 1 --code ldpc:matrix=\u{1b}[2J.qc",
        "bench --ebn0 1 --seconds 0.01 --code ldpc:matrix=\u{1b}[2J.qc",
    ] {
        let result = run_in(folder, line);
        let shown = result.stderr + str::from_utf8(&result.stdout).unwrap();
        assert!(shown.contains(r"\u{1b}[2J") && !shown.contains(['\u{1b}', '\u{9b}']), "{line:?}: {shown:?}");
    }
}
