//! Full disks, closed pipes, signals, and outputs that are inputs.
#![cfg(unix)]

use std::fs;

use super::formats::info;
use super::running::*;
use super::sigmf::metadata;
use crate::program::*;

#[test]
fn an_output_may_be_no_part_of_the_input_or_of_another_output() {
    let folder = folder_with_message();
    let folder = folder.path();
    run_in(folder, &format!("{TX} -i message -o a.sigmf-meta")).ok();
    let named = r#"{"global": {"core:datatype": "ri8", "core:dataset": "message"}}"#;
    fs::write(folder.join("b.sigmf-meta"), named).unwrap();
    let contents =
        || ["a.sigmf-meta", "a.sigmf-data", "message"].map(|name| fs::read(folder.join(name)).unwrap());
    let before = contents();
    for (line, cause) in [
        ("convert -i a.sigmf-meta -o a.sigmf-data", "is also the input"),
        ("channel --snr 3 -i a.sigmf-data -o ./a.sigmf-meta", "is also the input"),
        ("tx --link tpc -i a.sigmf-data -o a.sigmf-meta", "is also the input"),
        ("rx --link tpc -i b.sigmf-meta -o message", "is also the input"),
        ("rx --link tpc -i a.sigmf-data --record a", "is also the input"),
        ("rx --link tpc -i a.sigmf-meta --record c -o c.sigmf-data", "two outputs"),
        ("rx --link tpc -i a.sigmf-meta --record -", "name of a file"),
        ("tx --link tpc -o a.sigmf-meta --sample-format ci24", "SigMF cannot hold"),
        ("tx --link tpc -o a.sigmf-meta --carrier 1M", "outside"),
        ("tx --link tpc -o c.sigmf-meta --carrier 1M", "outside"),
    ] {
        run_in(folder, line).expect(2, cause);
        assert!(contents() == before && fs::read_dir(folder).unwrap().count() == 4, "{line}");
    }
}

#[test]
fn a_disk_that_fills_is_an_error_and_leaves_what_fitted_readable() {
    let folder = folder_with_message();
    let folder = folder.path();
    run_in(folder, &format!("{TX} -i message -o whole.cf32")).ok();
    for (line, name) in [
        ("convert -i whole.cf32 -o a.wav", "a.wav"),
        ("convert -i whole.cf32 -o a.sigmf-meta", "a.sigmf-meta"),
        ("rx --link tpc -i whole.cf32 --record b", "b.sigmf-meta"),
        ("convert -i whole.cf32 -o a.sigmf", "a.sigmf"),
    ] {
        limited(folder, "-f 400", line).expect(1, "cannot write");
        assert!(info(folder, name).0["samples"].as_u64().unwrap() > 50_000, "{line}");
    }
}

#[test]
fn sigterm_completes_a_recording() {
    let (folder, samples) = (tempfile::tempdir().unwrap(), transmission(""));
    let folder = folder.path();
    for name in ["a.sigmf-meta", "b.sigmf"] {
        let mut rx = Running::start(folder, &format!("rx --link tpc --follow --record {name} -o {name}.out"));
        rx.send(&samples);
        eventually(|| fs::read(folder.join(format!("{name}.out"))).is_ok_and(|out| out == message()));
        rx.terminate().expect(0, "recorded");
        let (found, notices) = info(folder, name);
        assert!(found["annotations"] == 3 && notices.is_empty(), "{notices}");
    }
    assert!(metadata(&folder.join("a.sigmf-meta"))["global"]["core:sha512"].is_string());
}

#[test]
fn a_closed_pipe_is_a_quiet_end_and_keeps_the_recording() {
    let folder = folder_with_message();
    let folder = folder.path();
    run_in(folder, &format!("{TX} -i message -o a.wav")).ok();
    for line in ["info a.wav", "completions bash", "convert -i a.wav", "rx --link tpc -i a.wav --record b"] {
        let closed = std::io::pipe().unwrap().1;
        let result = wait(command(line).current_dir(folder).stdout(closed).spawn().unwrap());
        assert!(result.status == 0 && !result.stderr.contains("fecflow:"), "{line}: {}", result.stderr);
    }
    assert!(info(folder, "b.sigmf-meta").0["annotations"].as_u64().unwrap() > 0);
}

#[test]
fn an_output_may_not_be_the_commands_own_link_file_or_matrix() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let files = [
        ("a.toml", run("list --link tpc", b"").ok()),
        ("a.alist", run("matrix ccsds-128 --alist", b"").ok()),
    ];
    files.iter().for_each(|(name, bytes)| fs::write(folder.join(name), bytes).unwrap());
    for line in [
        "tx --link a.toml -o ./a.toml",
        "matrix a.alist -o a.alist",
        "failures --matrix a.alist --ebn0 1 -o a.alist",
        "encode --code ldpc:matrix=a.alist -o a.alist",
        "ber --code conv ldpc:decoder=spa,matrix=a.alist --ebn0 1 --plot a.alist",
    ] {
        run_in(folder, line).expect(2, "is also an input");
        assert!(files.iter().all(|(name, bytes)| fs::read(folder.join(name)).unwrap() == *bytes), "{line}");
    }
    // A built-in name is no file, even if one has that name.
    (0..2).for_each(|_| drop(run_in(folder, "tx --link tpc -o tpc").ok()));
}

#[test]
fn a_slip_on_the_command_line_is_named_and_spares_the_recording() {
    let folder = folder_with_message();
    let folder = folder.path();
    run_in(folder, "tx --link ax100 -i message -o pass.wav").ok();
    let before = fs::read(folder.join("pass.wav")).unwrap();
    for (line, cause) in [
        ("rx --link ax100 -i message -o pass.wav", "pass.wav holds samples"),
        ("rx --link ax100 pass.wav", "an input goes after -i"),
        ("info -i pass.wav", "takes any file by its name alone"),
        ("loopback --frames 5 -o pass.wav", "cannot be used with"),
        ("channel --snr 3 --carrier 1k -o pass.wav", "--link"),
    ] {
        run_in(folder, line).expect(2, cause);
        assert!(fs::read(folder.join("pass.wav")).unwrap() == before, "{line}");
    }
}
