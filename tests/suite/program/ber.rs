//! `ber` and `plot`.

use std::fs;
use std::time::Duration;

use super::*;
use crate::support::data_file;

/// A sweep of a few seconds.
const SWEEP: &str = "ber --code conv:k=500 tpc:n=32,k=26 --ebn0 1:4:1.5 --frame-errors 150 --max-frames 2e5 --output-format csv";

/// The columns up to the bit error rate, which do not depend on the clock.
fn counts(csv: &str) -> Vec<Vec<String>> {
    let mut reader = csv::Reader::from_reader(csv.as_bytes());
    assert!(
        reader
            .headers()
            .unwrap()
            .iter()
            .take(8)
            .eq("code,ebn0_db,frames,frame_errors,bit_errors,undetected,ber,fer".split(','))
    );
    reader.records().map(|row| row.unwrap().iter().take(8).map(String::from).collect()).collect()
}

/// Starts a sweep, and returns once its checkpoint holds some frames.
fn start_saving(folder: &Path, line: &str) -> Child {
    let child = command(&format!("{line} --checkpoint saved")).current_dir(folder).spawn().unwrap();
    let has_frames = || {
        fs::read_to_string(folder.join("saved"))
            .is_ok_and(|text| text.matches("\"frames\": 0,").count() < text.matches("\"counts\"").count())
    };
    assert!((0..6000).any(|_| {
        std::thread::sleep(Duration::from_millis(10));
        has_frames()
    }));
    child
}

#[test]
fn threads_and_a_kill_do_not_change_the_counts() {
    let expected = counts(&run(&format!("{SWEEP} --threads 2"), b"").text());
    assert_eq!(expected.len(), 6);
    assert_eq!(counts(&run(&format!("{SWEEP} --threads 1"), b"").text()), expected);

    let folder = tempfile::tempdir().unwrap();
    let mut child = start_saving(folder.path(), &format!("{SWEEP} --threads 1"));
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(counts(&run_in(folder.path(), &format!("{SWEEP} --checkpoint saved")).text()), expected);
    run_in(folder.path(), &format!("{SWEEP} --checkpoint saved --seed 2")).expect(2, "its seed is 1, not 2");
}

#[test]
#[cfg(feature = "mpi")]
fn two_mpi_ranks_give_one_result_with_the_same_counts() {
    let on_two_ranks = |line: &str| {
        let mut mpirun = Command::new("mpirun");
        // Shared memory and loopback only, with a bound on the time.
        let options = "--allow-run-as-root --oversubscribe --timeout 300 -n 2 --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo";
        mpirun.args(options.split(' ')).arg(env!("CARGO_BIN_EXE_fecflow")).args(line.split(' '));
        feed(mpirun.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()), b"")
    };
    assert_eq!(
        counts(&on_two_ranks(&format!("{SWEEP} --threads 1")).text()),
        counts(&run(SWEEP, b"").text())
    );
    let link =
        "ber --link ccsds --sample-rate 24k --ebn0 1.8 --fading 1,15 --frame-errors 150 --output-format csv";
    assert_eq!(counts(&on_two_ranks(&format!("{link} --threads 1")).text()), counts(&run(link, b"").text()));
    on_two_ranks(&format!("{SWEEP} -o /absent/file")).expect(1, "cannot write /absent/file");
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_build_without_the_feature_refuses_to_run_as_ranks() {
    feed(command(SWEEP).env("OMPI_COMM_WORLD_SIZE", "2"), b"").expect(2, "--features mpi");
}

#[test]
#[cfg(unix)]
fn ctrl_c_prints_what_there_is() {
    let folder = tempfile::tempdir().unwrap();
    let child = start_saving(
        folder.path(),
        "ber --code uncoded --ebn0 0:30:30 --frame-errors 10 --output-format json --plot a.svg",
    );
    super::io::live::signal(&child, "INT");
    let rows: serde_json::Value =
        serde_json::from_slice(&wait(child).expect(0, "interrupted").stdout).unwrap();
    assert_eq!((&rows[0]["complete"], &rows[1]["complete"]), (&true.into(), &false.into()));
    assert!(fs::read_to_string(folder.path().join("a.svg")).unwrap().contains("Uncoded BPSK"));
}

#[test]
fn loopback_agrees_with_ber() {
    for (code, options, frames) in
        [("conv-product", "--ebn0 1.7", 1500), ("conv:mode=streaming,k=500", "--ebn0 2.5 --quantize 3", 9000)]
    {
        let summary =
            run(&format!("loopback --code {code} {options} --frames {frames}"), b"").expect(0, "FER").stderr;
        let errors = summary.split(" frames, ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
        let row = counts(
            &run(&format!("ber --code {code} {options} --frame-errors 1000 --output-format csv"), b"").text(),
        )
        .remove(0);
        crate::error_rates::assert_agrees(code, (errors, frames), (1000, row[2].parse().unwrap()));
    }
}

#[test]
fn mistakes_are_refused_before_any_work() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("notes"), "precious").unwrap();
    // Each of these would otherwise run for ever.
    for (options, status, cause) in [
        ("--ebn0 40:30:1", 2, "reversed"),
        ("--ebn0=", 2, "not a number"),
        ("--ebn0 30:40:0", 2, "step"),
        ("--ebn0 30 --max-frames 0", 2, "at least 1 frame"),
        ("--ebn0 30 --quantize 3 --channel bsc", 2, "needs the channel awgn"),
        ("--ebn0 30 --quantize 99", 2, "1 to 16 bits"),
        ("--ebn0 30 -o absent/a.csv", 1, "cannot write absent/a.csv"),
        ("--ebn0 30 --plot absent/a.svg", 1, "cannot write absent/a.svg"),
        ("--ebn0 30 --plot a.png", 2, "plots are SVG"),
        ("--ebn0 30 --checkpoint absent/a", 1, "cannot write absent/a"),
        ("--ebn0 30 --checkpoint notes", 1, "notes is not a checkpoint"),
        ("--ebn0 30 -o same --checkpoint ./same", 2, "two outputs"),
    ] {
        let result = run_in(folder.path(), &format!("ber --code uncoded --frame-errors 5 {options}"))
            .expect(status, cause);
        assert_eq!(result.stderr.lines().count(), 1);
    }
    assert!(
        fs::read_dir(&folder).unwrap().count() == 1
            && fs::read(folder.path().join("notes")).unwrap() == b"precious"
    );
}

#[test]
fn golden_checkpoints_resume_and_golden_results_plot() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(data_file("golden/checkpoint-v1.json"), folder.path().join("saved")).unwrap();
    let resumed = run_in(
        folder.path(),
        "ber --code uncoded --ebn0 6:10:4 --frame-errors 3000 --threads 1 --output-format csv --checkpoint saved",
    );
    assert_eq!(
        counts(&resumed.text()),
        counts(&fs::read_to_string(data_file("golden/results-v1.csv")).unwrap())
    );

    let figure = run_in(&data_file("golden"), "plot results-v1.csv results-v1.csv --title T").text();
    assert!(figure.contains(">uncoded<") && figure.contains(">uncoded (results-v1.csv)<"));
}

#[test]
fn results_still_have_every_column_and_key_of_the_golden_ones() {
    let golden = |name| fs::read_to_string(data_file("golden").join(name)).unwrap();
    let line = "ber --code uncoded --ebn0 6:10:4 --frame-errors 3000 --output-format";
    let header = run(&format!("{line} csv --max-frames 1"), b"").text();
    assert!(header.starts_with(golden("results-v1.csv").lines().next().unwrap()));

    let rows = |text: String| serde_json::from_str::<Vec<serde_json::Map<_, _>>>(&text).unwrap();
    let (now, then) = (rows(run(&format!("{line} json"), b"").text()), rows(golden("results-v1.json")));
    assert_eq!(now.len(), then.len());
    for (now, then) in now.iter().zip(&then) {
        for (key, value) in then {
            let is_near = |(a, b): (f64, f64)| key == "mbit_per_s" || (a / b - 1.0).abs() < 1e-6;
            assert!(
                now[key] == *value || now[key].as_f64().zip(value.as_f64()).is_some_and(is_near),
                "{key}"
            );
        }
    }
}

#[test]
fn failures_shows_five_decoders_trapping_sets_and_a_trace() {
    let text = run("failures --ebn0 3.5 --frame-errors 20", b"").text();
    for part in
        ["decoder=two-stage", "decoder=osd", "detected failures of spa at 3.5 dB", "1 failed check", " 150\n"]
    {
        assert!(text.contains(part), "no '{part}' in {text}");
    }
    let csv =
        run("failures --matrix ccsds-128 --ebn0 2:3:1 --max-frames 500 --output-format csv", b"").text();
    assert_eq!(csv.lines().filter(|row| row.contains(",500,")).count(), 10, "{csv}");
    run("failures --matrix nothing --ebn0 3", b"").expect(2, "unknown matrix");
}

#[test]
fn the_outputs_name_chooses_its_format_unless_an_option_does() {
    let folder = tempfile::tempdir().unwrap();
    let written = |name: &str, options: &str| {
        run_in(folder.path(), &format!("ber --code uncoded --ebn0 1 -o {name} {options}")).ok();
        std::fs::read_to_string(folder.path().join(name)).unwrap()
    };
    let forms = [
        written("a.CSV", ""),
        written("a.json", ""),
        written("a.txt", ""),
        written("b.csv", "--output-format json"),
    ];
    assert_eq!(
        forms.map(|text| (text.contains(",ebn0_db,"), text.starts_with('['))),
        [(true, false), (false, true), (false, false), (false, true)]
    );
}
