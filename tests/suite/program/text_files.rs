//! Link files, matrices, tables and checkpoints as people keep them.

use std::fs;

use super::*;

fn utf_16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn every_kind_of_text_file_follows_one_rule_for_encodings() {
    const CAUSE: &str = "line 1 is neither UTF-8 nor UTF-16 with a byte-order mark";
    let folder = tempfile::tempdir().unwrap();
    for (line, text) in [
        ("tx --link a", run("list --link ax100", b"").text()),
        ("tx --link ax100 --input-format hex -i a", "01 02 03\n04 05 06\n".into()),
        ("matrix a", run("matrix ccsds-128 --alist", b"").text()),
        ("plot a", "code,ebn0_db,ber\nµ-Sat,1,0.1\n".into()),
    ] {
        let run_on = |bytes: &[u8]| {
            fs::write(folder.path().join("a"), bytes).unwrap();
            run_in(folder.path(), line)
        };
        let clean = run_on(text.as_bytes()).ok();
        assert!(run_on(&utf_16(&format!("\u{feff}{text}"))).ok() == clean, "{line}");
        assert!(run_on(text.replace('\n', "\r").as_bytes()).ok() == clean, "{line}");
        assert!(
            run_on(&[b"# caf\xE9\n", text.as_bytes()].concat()).expect(0, CAUSE).stdout == clean,
            "{line}"
        );
        run_on(&utf_16(&text)).expect(1, CAUSE);
    }
}

#[test]
fn a_matrix_is_known_by_its_content() {
    let folder = tempfile::tempdir().unwrap();
    let alist_of = |name: &str, text: &str| {
        fs::write(folder.path().join(name), text).unwrap();
        run_in(folder.path(), &format!("matrix {name} --alist"))
    };
    let shifts = "0 1 2 -1\n2 -1 1 0\n";
    let alist = alist_of("a.qc", &format!("4 2 3\n{shifts}")).text();
    assert_eq!(alist_of("a.qc.txt", &format!("4 2 3\n{shifts}")).text(), alist);
    assert_eq!(alist_of("b.qc", &alist).text(), alist);
    let unreduced = alist_of("c.qc", "4 2 3\n3 7 383 -1\n5 -1 1 0\n");
    assert_eq!(unreduced.expect(0, "modulo the block size").text(), alist);
    alist_of("d.txt", shifts).expect(1, "table of shifts").expect(1, "'4 2 Z'");
    alist_of("e.csv", "1,1,0,1\n0,1,1,1\n").expect(1, "table of 0 and 1");

    let upright = alist_of("f", "3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n2\n1 2\n2 3\n").text();
    let transposed = alist_of("g", "2 3\n2 2\n2 2\n1 2 1\n1 2\n2 3\n1\n1 2\n2\n");
    assert_eq!(transposed.expect(0, "seem to be swapped; reading its transpose").text(), upright);
}

#[test]
#[cfg(unix)]
fn a_checkpoint_has_the_usual_permissions_and_follows_a_link() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let mode = |name: &str| folder.join(name).metadata().unwrap().permissions().mode() & 0o777;
    let line = "ber --code uncoded --ebn0 1 -o results --checkpoint link";
    fs::create_dir(folder.join("kept")).unwrap();
    symlink("kept/state", folder.join("link")).unwrap();
    run_in(folder, line).ok();
    assert_eq!(mode("kept/state"), mode("results"));
    fs::set_permissions(folder.join("kept/state"), fs::Permissions::from_mode(0o660)).unwrap();
    run_in(folder, line).ok();
    assert!(folder.join("link").is_symlink() && mode("kept/state") == 0o660);
    assert!(fs::read_to_string(folder.join("kept/state")).unwrap().contains("fecflow_checkpoint"));
}
