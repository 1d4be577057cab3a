//! A mistake in a graph is named with its line, before anything is written.

use super::*;
use crate::support::*;

const GOOD: &str = r#"version = 1
[parameters]
input = "in.cf32"
[blocks]
radio = { type = "SampleSource", input = "$input" }
notch = { type = "NotchFilter", frequency = "2k" }
receiver = { type = "LinkReceiver", link = "ax100" }
file = { type = "FrameSink", output = "out" }
[connections]
streams = [
  "radio > notch > receiver",
  "receiver > file",
]
"#;

#[test]
fn each_mistake_is_named_with_its_line_and_the_choices() {
    let second_sink = "[connections]\nstreams = [\"receiver > other\",";
    for (old, new, message) in [
        ("NotchFilter", "Notch", "line 6: unknown type of block 'Notch'; choose from Agc, AwgnChannel,"),
        (
            "frequency",
            "freq",
            "line 6: unknown setting of NotchFilter 'freq'; choose from frequency, width, sample-rate",
        ),
        (", frequency = \"2k\"", "", "line 6: notch needs the setting frequency (Hz)"),
        ("\"2k\"", "\"loud\"", "line 6: notch: frequency: 'loud' is not a frequency"),
        ("\"2k\"", "[2]", "line 6: frequency must be a number"),
        ("ax100", "ax99", "line 7: receiver: link: unknown link 'ax99'; choose from conv-product,"),
        ("$input", "$in", "line 5: radio: input: unknown parameter 'in'; choose from input"),
        ("in.cf32", "http://a", "line 5: radio: input: http://a: unknown kind of address"),
        ("> file", "> fiel", "line 12: unknown block 'fiel'; choose from radio, notch, receiver, file"),
        ("\"receiver > file\"", "\"receiver file\"", "line 12: 'receiver file' is no connection"),
        ("\"receiver > file\",", "", "line 7: the output of receiver is loose"),
        ("radio > notch > receiver", "radio > receiver", "line 6: the input of notch is loose"),
        (
            "radio > notch > receiver",
            "radio > receiver > notch > receiver",
            "line 11: receiver is fed by both radio and notch",
        ),
        (
            "radio > notch > receiver",
            "receiver > notch > receiver",
            "line 11: notch > receiver > notch is a loop",
        ),
        (
            "type = \"LinkReceiver\"",
            "type = \"RadioReceiver\"",
            "line 12: receiver gives real values, but file takes frames",
        ),
        (
            "receiver > file",
            "receiver > file > radio",
            "line 12: file is a FrameSink, which has no stream output",
        ),
        ("receiver > file", "receiver.frames > file", "line 12: receiver: unknown stream port 'frames'"),
        (
            "\n]",
            "\n]\nmessages = [\"receiver.out > notch.width\"]",
            "line 14: unknown message output of receiver 'out'; choose from frames",
        ),
        ("\n]", "\n]\nmessages = [\"receiver.frames > notch.width\"]", "is a loop"),
        ("\"2k\"", "2.5k", "needs quotes"),
        (
            "[connections]",
            "[blocks.a]\ntype = 'Probe'\nb = { type = 'Probe' }\n[connections]",
            "line 11: b stands among the settings of a",
        ),
        (
            "\"2k\"",
            "\"2k\", sample-rate = 44100",
            "line 6: notch: its input has a rate of 48000 Hz, not 44100 Hz",
        ),
        (
            "ax100\" }\nfile = { type = \"FrameSink",
            "tpc\" }\nfile = { type = \"RawSink",
            "line 8: file: its input is the frames of a file link",
        ),
        ("version = 1", "version = 2", "line 1: the file has version 2, and this fecflow reads 1"),
        ("version = 1", "", "line 1: a flowgraph file starts with version = 1"),
        (
            "[connections]",
            "[wires]",
            "line 9: unknown key 'wires'; choose from version, summary, parameters, blocks, connections",
        ),
        ("[connections]", "", "line 10: a block needs a type"),
        ("notch =", "Radio = { type = \"Probe\" }\nnotch =", "line 6: Radio is given twice"),
        ("\"out\"", "“out”", "line 8: "),
        ("\"out\"", "\"./in.cf32\"", "line 8: file: ./in.cf32 is also read by radio"),
        ("\"out\"", "\"graph.toml\"", "line 8: file: graph.toml is also the flowgraph file"),
        (
            "[connections]\nstreams = [",
            &format!("other = {{ type = \"RawSink\", output = \"./out\" }}\n{second_sink}"),
            "line 9: other: ./out is also written by file",
        ),
        ("\"2k\"", "\"90k\"", "line 6: notch: "),
    ] {
        assert!(GOOD.contains(old), "{old}");
        let folder = folder_with(&GOOD.replacen(old, new, 1), &[("in.cf32", &[0; 800])]);
        run_in(folder.path(), "run graph.toml").expect(2, message);
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 2, "{message}");
        assert_eq!(fs::read(folder.path().join("in.cf32")).unwrap().len(), 800);
    }
    run_graph(GOOD, "--set inptu=a", b"").expect(2, "unknown parameter 'inptu'; choose from input");
    run_graph(GOOD, "--set input=a -i b", b"").expect(2, "input is set twice");
    run_graph(&GOOD.replace("$input", "fixed"), "-i b", b"").expect(2, "setting input has no effect");
    run("run absent", b"").expect(2, "unknown flowgraph 'absent'; choose from paper-conv-product,");
}

#[test]
fn a_check_opens_nothing_and_finds_what_only_a_block_can_see() {
    let folder = folder_with(GOOD, &[]);
    run_in(folder.path(), "run graph.toml --check").expect(0, "valid, with 4 blocks");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    run_in(folder.path(), "run graph.toml").expect(1, "cannot read in.cf32");
    assert!(!run("run tnc --check", b"").expect(0, "valid").stderr.contains("listening"));
    run("run paper-tpc --set quantize=40 --check", b"").expect(2, "quantiser: ");
    run("run tpc-rx --set sample-rate=9600 --set sample-format=cf32 --check", b"").expect(2, "receiver: ");
    let experiment = run("list --flowgraph paper-golay", b"").text();
    let other_code =
        experiment.replace("FecDecoder\", code = \"$code", "FecDecoder\", code = \"cyclic:n=23,g=0xAE3");
    run_graph(&other_code, "--check", b"").expect(2, "is another code than golay");
    run_graph(&experiment.replace("SoftDemapper", "Probe"), "--check", b"")
        .expect(2, "put a SoftDemapper before it");
    run("run tpc-tx --set sample-rate=9600 --check", b"").expect(2, "transmitter: ");
}

#[test]
fn a_drawing_has_every_block_and_keeps_text_as_text() {
    let drawing = run_graph(GOOD, r#"--dot -i a"b\c"#, b"").text();
    for part in [
        r#""radio" [label="radio\nSampleSource\ninput = a\"b\\c"];"#,
        r#""receiver" -> "file" [label="frames"];"#,
    ] {
        assert!(drawing.contains(part), "{drawing}");
    }
    assert_eq!(drawing.matches("->").count(), 3);
}

#[test]
fn a_file_as_people_save_it_is_the_same_graph() {
    let drawing = |bytes: &[u8]| {
        run_in(folder_with("", &[("graph.toml", bytes)]).path(), "run graph.toml --dot").text()
    };
    let wide: Vec<u8> = format!("\u{feff}{GOOD}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let respelt = GOOD
        .replace("[blocks]", "[Blocks]")
        .replace("type", "TYPE")
        .replace("NotchFilter", "notch_filter")
        .replace(" > ", "->");
    for saved in [GOOD.replace('\n', "\r\n\r\n").into_bytes(), wide, respelt.into_bytes()] {
        assert_eq!(drawing(&saved), drawing(GOOD.as_bytes()));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_graph_past_a_limit_is_refused() {
    let probes: String = (0..129).map(|number| format!("p{number} = {{ type = \"Probe\" }}\n")).collect();
    let swelling = GOOD.replace("in.cf32", &"a".repeat(30_000)).replace("$input", &"$input".repeat(5000));
    for (text, limit) in [
        (graph(&probes, &[]), "at most 128 blocks"),
        (swelling, "at most 4096 bytes"),
        (GOOD.to_owned() + &"#".repeat(64 << 10), "at most 64 KiB"),
        (format!("version = 1\nblocks = {}", "[".repeat(10_000)), "more than 80 deep"),
        (
            graph(
                "a = { type = \"RandomSource\", frame-bits = 4e9 }\nb = { type = \"NullSink\" }",
                &["a > b"],
            ),
            "to 16777216",
        ),
    ] {
        let refused = crate::program::io::running::limited(
            folder_with(&text, &[]).path(),
            "-d 400000",
            "run graph.toml",
        );
        assert!(matches!(refused.status, 1 | 2) && refused.stderr.contains(limit), "{:.300}", refused.stderr);
    }
}

#[test]
fn a_file_of_version_1_still_runs() {
    let golden = |name: &str| data_file("golden").join(name);
    let line = format!("run {} -i {}", golden("graph-v1.toml").display(), golden("tpc-v1.ci8").display());
    assert_eq!(run(&line, b"").expect(0, "copies: ").stdout, fs::read(golden("message.txt")).unwrap());
}
