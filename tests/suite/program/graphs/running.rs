//! Branches, messages, parts and stops.

use super::*;
use crate::program::io::running::{Running, TX, eventually, message};
use crate::support::*;

#[test]
fn a_branch_that_is_done_leaves_the_others_running() {
    let (short, long) = (random_bytes(300, 1), random_bytes(12_000, 2));
    let band = added(
        &run("tx --link tpc --carrier -12k", &short).ok(),
        &run("tx --link golay --carrier 12k", &long).ok(),
    );
    let folder = folder_with("", &[("band.cf32", &band)]);
    for threads in [1, 2] {
        let links = "--set link=tpc --set second-link=golay --set format=bytes --set second-output=second";
        assert_eq!(
            run_in(folder.path(), &format!("run two-links -i band.cf32 {links} --threads {threads}")).ok(),
            short
        );
        assert!(fs::read(folder.path().join("second")).unwrap() == long);
    }
}

#[test]
fn a_notch_takes_a_tone_out_of_iq_and_of_real_samples() {
    let blocks = r#"
        source = { type = "SampleSource", sample-format = "FORMAT" }
        notch = { type = "NotchFilter", frequency = "3k" }
        sink = { type = "SampleSink" }"#;
    for (format, width) in [("cf32", 8), ("f32", 4)] {
        let tone = run(
            &format!("channel --snr 150 --signal-power 1 --tone 3k,0 --sample-format {format}"),
            &vec![0; 48_000 * width],
        )
        .ok();
        let left =
            run_graph(&graph(&blocks.replace("FORMAT", format), &["source > notch > sink"]), "", &tone).ok();
        assert_eq!(left.len(), tone.len());
        let peak = |bytes: &[u8]| {
            bytes
                .as_chunks()
                .0
                .iter()
                .skip(24_000)
                .map(|&value| f32::from_le_bytes(value).abs())
                .fold(0.0, f32::max)
        };
        assert!(peak(&tone) > 0.9 && peak(&left) < 1e-2, "{format}: {}", peak(&left));
    }
}

#[test]
fn a_repeater_keeps_the_bounds_of_frames_as_streams_and_as_messages() {
    let lines = b"01\n0203\n040506\n";
    let heard = run("tx --link ax100 --input-format hex", lines).ok();
    let blocks = r#"
        radio = { type = "SampleSource" }
        receiver = { type = "LinkReceiver", link = "ax100" }
        transmitter = { type = "LinkTransmitter", link = "tpc-packet" }
        air = { type = "SampleSink" }"#;
    let by_stream = graph(blocks, &["radio > receiver > transmitter > air"]);
    let more = "\nunused = { type = \"NullSink\" }\nblobs = { type = \"BlobSource\" }";
    let by_messages =
        graph(&format!("{blocks}{more}"), &["radio > receiver > unused", "blobs > transmitter > air"]);
    run_graph(&by_messages, "", &heard).expect(2, "the message port blobs.in is loose");
    for text in [by_stream, by_messages + "messages = [\"receiver.frames > blobs.in\"]"] {
        let repeated = run_graph(&text, "", &heard).ok();
        assert_eq!(run("rx --link tpc-packet --output-format hex", &repeated).ok(), lines);
    }
}

#[test]
fn a_file_is_put_together_after_messages_and_a_filter() {
    let blocks = r#"
        radio = { type = "SampleSource" }
        receiver = { type = "LinkReceiver", link = "tpc" }
        unused = { type = "NullSink" }
        blobs = { type = "BlobSource" }
        filter = { type = "FrameMap" }
        file = { type = "FrameSink" }"#;
    let text = graph(blocks, &["radio > receiver > unused", "blobs > filter > file"])
        + "messages = 'receiver.frames > blobs.in'";
    let sent = run(TX, &message()).ok();
    assert_eq!(run_graph(&text, "", &sent).ok(), message());
    run_graph(&text, "", &sent[..sent.len() / 16 * 8]).expect(3, "file: ");
}

#[test]
fn a_part_that_cannot_start_spoils_no_output_of_another_and_ends_it() {
    let blocks = r#"
        data = { type = "RandomSource", frame-bits = 8 }
        kept = { type = "RawSink", output = "kept" }
        absent = { type = "RawSource", input = "absent" }
        other = { type = "NullSink" }"#;
    let folder = folder_with(&graph(blocks, &["data > kept", "absent > other"]), &[("kept", b"old")]);
    run_in(folder.path(), "run graph.toml").expect(1, "cannot read absent");
    assert_eq!(fs::read(folder.path().join("kept")).unwrap(), b"old");
}

#[test]
fn a_part_that_fails_ends_the_others() {
    let blocks = r#"
        endless = { type = "RandomSource", frame-bits = 8 }
        first = { type = "NullSink" }
        values = { type = "RawSource", item = "f32" }
        second = { type = "NullSink" }"#;
    run_graph(&graph(blocks, &["endless > first", "values > second"]), "", b"12345").expect(1, "partial");
}

#[test]
fn swapped_files_spare_the_recording() {
    let folder = folder_with("", &[("pass.cf32", &run(TX, &message()).ok()), ("copy", &message())]);
    run_in(folder.path(), "run tpc-rx -i copy -o pass.cf32").expect(2, "holds samples");
}

#[test]
#[cfg(unix)]
fn a_signal_drains_the_graph_and_a_cut_file_gives_status_3() {
    let folder = folder_with("", &[]);
    let mut transmitter = Running::start(folder.path(), "run tpc-tx -o cut.cf32");
    transmitter.send(&message());
    eventually(|| fs::metadata(folder.path().join("cut.cf32")).is_ok_and(|file| file.len() > 0));
    transmitter.terminate().expect(3, "stopped before the end of the input");
    assert_eq!(run_in(folder.path(), "rx --link tpc -i cut.cf32").expect(3, "1000 bytes").stdout, message());

    let mut waiting = Running::start(folder.path(), "run tpc-rx --monitor 0");
    waiting.word_after("live view at ");
    waiting.terminate().expect(3, "stopped before it was open");
}

#[test]
#[cfg(unix)]
fn the_live_view_has_each_blocks_counts() {
    use std::io::Read;

    let mut endless = Running::start(Path::new("."), "run paper-golay --set frames= --monitor 0");
    let address = endless.word_after("live view at http://");
    eventually(|| {
        let mut page = std::net::TcpStream::connect(address.trim_end_matches('/')).unwrap();
        let mut answer = String::new();
        page.write_all(b"GET /state HTTP/1.1\r\n\r\n")
            .and_then(|()| page.read_to_string(&mut answer))
            .unwrap();
        let state: serde_json::Value =
            serde_json::from_str(answer.split_once("\r\n\r\n").unwrap().1).unwrap();
        let has_errors = |count: &serde_json::Value| count[0] == "errors: frame errors" && count[1] != 0;
        state["counts"].as_array().unwrap().iter().any(has_errors)
            && state["lock"] == "ideal"
            && state["last_row"] != 0
    });
    endless.terminate().expect(0, "FER");
}
