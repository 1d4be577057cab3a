//! Every limit of docs/limits.md that a command can meet, under a cap on memory and CPU time.
#![cfg(target_os = "linux")]

use std::fs;
use std::path::Path;

use fecflow::link::BUILT_IN;

use super::io::running::limited;
use super::*;

/// 400 MB for the heap and the stacks.
const MEMORY: &str = "-d 400000";

fn folder_with(files: &[(&str, &dyn AsRef<[u8]>)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, contents)| fs::write(folder.path().join(name), contents).unwrap());
    folder
}

/// A file of 3 GiB that takes no room.
fn sparse(folder: &Path, name: &str, start: &[u8]) {
    fs::write(folder.join(name), start).unwrap();
    fs::File::options().write(true).open(folder.join(name)).unwrap().set_len(3 << 30).unwrap();
}

#[track_caller]
fn assert_refused(folder: &Path, cases: &[(&str, &str)]) {
    for (line, limit) in cases {
        let Run { status, stderr, .. } = limited(folder, MEMORY, line);
        let message = stderr.lines().last().unwrap_or_default();
        assert!(
            matches!(status, 1 | 2) && message.contains(limit),
            "{line:.80}: status {status}, {stderr:.500}"
        );
    }
}

#[test]
fn a_setting_past_its_limit_is_refused() {
    let codes = [
        ("uncoded:k=16777217", "to 16777216"),
        ("conv:k=1048577", "to 1048576"),
        ("conv:constraint=10", "to 9"),
        (&format!("conv:polys={}", ["171"; 65].join("/")), "at most 64"),
        (&format!("conv:k=1048576,polys={}", ["171"; 64].join("/")), "at most 16777216 bits"),
        (&format!("conv:puncture={0}/{0}", "1".repeat(257)), "up to 256"),
        ("conv-product:rows=257", "to 256"),
        ("conv-product:combine=257", "to 256"),
        ("tpc:n=512,k=502", "to 256"),
        ("tpc:iterations=101", "to 100"),
        ("tpc:p=7", "to 6"),
        ("ldpc:iterations=10001", "to 10000"),
        ("cyclic:n=65", "to 64"),
        (&format!("cyclic:cover={}", ["1"; 4097].join("/")), "up to 4096"),
        ("uniform:q=7", "to 6"),
        ("uniform:q=4,decoder=rom", "the limit is q=3"),
        ("uniform:k=1048577", "to 1048576"),
        ("bch:n=65536", "to 65535"),
        ("turbo:iterations=1001", "to 1000"),
        ("rs:n=256", "to 255"),
        ("rs:interleave=256", "to 255"),
    ];
    let folder = tempfile::tempdir().unwrap();
    codes.iter().for_each(|(code, limit)| {
        assert_refused(folder.path(), &[(&format!("decode --code {code}"), limit)])
    });
    assert_refused(
        folder.path(),
        &[
            ("decode --code conv --threads 257", "to 256"),
            ("loopback --quantize 17", "to 16 bits"),
            ("ber --code conv --ebn0 201", "to 200"),
            ("ber --code conv --ebn0 0:100:1e-9", "over 10000 points"),
            ("ber --code conv tpc --ebn0 0:60:0.01", "to 10000 points"),
            ("ber --code conv --ebn0 1 --max-frames 1e20", "to 1e19"),
            ("bench --code conv --ebn0 1 --seconds 1e10", "to 1e9"),
            ("matrix --length 16385", "to 16384"),
            ("matrix --length 2049 --construction expurgated", "to 2048"),
            ("matrix --length 16384 --profile 9", "at most 131072 ones"),
            ("matrix --length 1000 --profile 33", "to 32"),
            ("tx --link tpc --sample-rate 2e12", "1e12"),
            ("tx --link tpc --sample-rate 25M", "to 2500"),
            ("tx --link tpc --baud 2G", "to 1e9"),
            ("rx --link tpc --sample-rate 100G", "not 6 to 50000"),
            ("rx --link tpc --ppm 1001", "to 1000"),
            ("channel --snr 3 --clock-offset 100001", "within 100000 ppm"),
            ("channel --snr 3 --lead-in 1e10", "to 1e9"),
        ],
    );
}

#[test]
fn a_text_file_past_a_limit_is_refused() {
    let link = |from: &str, to: &str| {
        BUILT_IN.iter().find(|(name, _)| *name == "ccsds").unwrap().1.replace(from, to)
    };
    let folder = folder_with(&[
        (
            "layers.toml",
            &link("{ randomiser", &("{ code = 'ldpc:matrix=peg-1024' }, ".repeat(1500) + "{ randomiser")),
        ),
        ("payload.toml", &link("carries", "payload-bytes = 262145\ncarries")),
        ("body.toml", &link("carries", "payload-bytes = 262000\ncarries")),
        ("period.toml", &link("mode=streaming", "mode=streaming,puncture=111111111/111111111")),
        ("nested.toml", &format!("version = {}", "[".repeat(60_000))),
        ("columns.alist", &"131073 10\n"),
        ("ones.alist", &format!("131072 9\n9 9\n{}\n", "9 ".repeat(131_072))),
        ("line.alist", &format!("7 3\n3 4\n{}", "1 ".repeat(30_000_000))),
        ("size.qc", &"2 1 65537\n0 0\n"),
        ("ones.qc", &format!("2 1 1\n0 0{}\n", "+0".repeat(30_000_000))),
        ("row.qc", &format!("1025 1 1\n{}\n", "0 ".repeat(1025))),
        ("dense.qc", &"4 2 8192\n0 1 2 3\n1 3 5 8\n"),
        ("lines.csv", &format!("ebn0_db,ber\n{}", "1,0\n".repeat(4_000_000))),
        ("wide.csv", &format!("ebn0_db,ber{}\n1,0\n", ",".repeat(16_000_000))),
        (
            "curves.csv",
            &String::from_iter(
                (0..40_000).map(|i| if i == 0 { "ebn0_db,ber,code\n".into() } else { format!("1,0,{i}\n") }),
            ),
        ),
        (
            "nested.json",
            &format!(r#"{{"fecflow_checkpoint":1,"settings":{}{}}}"#, "[".repeat(99_999), "]".repeat(99_999)),
        ),
    ]);
    sparse(folder.path(), "huge", b"");
    assert_refused(
        folder.path(),
        &[
            ("tx --link huge", "at most 64 KiB"),
            ("tx --link /dev/zero", "at most 64 KiB"),
            ("tx --link layers.toml", "line 5: a list may have at most 16 layers"),
            ("tx --link payload.toml", "1 to 262144 bytes"),
            ("tx --link body.toml", "at most 2097152 bits"),
            ("tx --link period.toml", "within 16 coded bits"),
            ("tx --link nested.toml", "nested more than 80 deep"),
            ("tx --link ax100 --input-format hex -i huge", "over 8 MiB"),
            ("tx --link ax100 --input-format kiss -i huge", "over 8 MiB"),
            ("matrix huge", "at most 64 MiB"),
            ("matrix /dev/zero", "at most 64 MiB"),
            ("matrix columns.alist", "to 131072"),
            ("matrix ones.alist", "at most 1048576 ones"),
            ("matrix line.alist", "at most 131072 numbers"),
            ("matrix size.qc", "to 131072 columns"),
            ("matrix ones.qc", "at most 1048576 ones"),
            ("matrix row.qc", "over 1024 ones"),
            ("matrix dense.qc", "the limit is 134217728 entries"),
            ("plot huge", "at most 16 MiB"),
            ("plot lines.csv", "at most 50000 lines"),
            ("plot wide.csv", "of 16 KiB"),
            ("plot curves.csv", "may have 256"),
            ("ber --code uncoded --ebn0 1 --checkpoint huge", "at most 8 MiB"),
            ("ber --code uncoded --ebn0 1 --checkpoint nested.json", "recursion limit"),
        ],
    );
}

#[test]
fn a_sample_file_past_a_limit_is_refused() {
    let meta = |rest: &str| format!(r#"{{"global": {{"core:datatype": "ci8"{rest}}}"#);
    let folder = folder_with(&[
        ("channels.sigmf-meta", &meta(r#", "core:num_channels": 4097}"#)),
        ("channels.sigmf-data", &""),
        ("captures.sigmf-meta", &meta(&format!(r#"}}, "captures": [{}{{}}]"#, "{},".repeat(5_000_000)))),
    ]);
    let folder = folder.path();
    sparse(folder, "huge.sigmf-meta", b"{");
    sparse(
        folder,
        "chunks.wav",
        b"RIFF\xFF\xFF\xFF\xFFWAVEfmt \xF0\xFF\xFF\x0F\x01\0\xFF\xFF\x80\xBB\0\0\0\0\0\0\x02\0\x10\0",
    );
    let mut long_name = tar::Header::new_gnu();
    long_name.set_entry_type(tar::EntryType::GNULongName);
    long_name.set_size(2 << 30);
    long_name.set_cksum();
    sparse(folder, "names.sigmf", long_name.as_bytes());
    sparse(folder, "packed.bin", &[0x1F, 0x8B, 8]);
    assert_refused(
        folder,
        &[("info channels.sigmf-meta", "to 4096"), ("info captures.sigmf-meta", "over 100000 captures")],
    );
    for (name, cause) in [
        ("huge.sigmf-meta", "at most 256 MiB"),
        ("chunks.wav", "65535 channels"),
        ("names.sigmf", "at most 8 MiB of headers"),
        ("packed.bin", "is compressed"),
    ] {
        limited(folder, "-v 300000", &format!("info {name}")).expect(1, cause);
    }
    run("rx --link tpc --sample-rate 100G", b"").expect(2, "not 6 to 50000");
}

#[test]
fn awkward_input_within_the_limits_takes_little_time_and_memory() {
    const LONG: usize = 131_000;
    // Each row has the first column and one other, so there is no cycle, and padding would take 17e9 zeros.
    let star = format!(
        "{} {LONG}\n{LONG} 2\n{LONG} {}\n{}\n{}\n{}{}",
        LONG + 1,
        "1 ".repeat(LONG),
        "2 ".repeat(LONG),
        String::from_iter((1..=LONG).map(|row| format!("{row} "))),
        String::from_iter((1..=LONG).map(|row| format!("{row}\n"))),
        String::from_iter((1..=LONG).map(|row| format!("1 {}\n", row + 1))),
    );
    let link = |rest: &str| {
        format!("version = 1\ncarries = 'frames'\nmodulation = {{ kind = 'bpsk', baud = 9600 }}\n{rest}")
    };
    let folder = folder_with(&[
        ("star.alist", &star),
        (
            "truncated.toml",
            &link(
                "payload-bytes = 65535\nframer.kind = 'hdlc'\nframe-layers = [{ crc = 'crc-32' }, { code = 'conv:mode=truncated,k=1048576' }]",
            ),
        ),
        (
            "long.toml",
            &link(
                "payload-bytes = 250000\nframer = { kind = 'fixed', sync = '1ACF' }\nframe-layers = [{ crc = 'crc-32' }]",
            ),
        ),
        ("syncs", &[0x1A, 0xCF].repeat(125_000)),
        (
            "deep.sigmf-meta",
            &format!(
                r#"{{"global": {{"core:datatype": "ci8", "x": {}{}}}}}"#,
                "[".repeat(999_999),
                "]".repeat(999_999)
            ),
        ),
        ("deep.sigmf-data", &"ab"),
    ]);
    let run = |line| limited(folder.path(), MEMORY, line);
    assert!(run("matrix star.alist").text().contains("no cycles"));
    assert!(run("matrix star.alist --alist").ok().len() < 2 * star.len());
    run("rx --link truncated.toml").expect(0, "the input was empty");
    run("info deep.sigmf-meta").ok();
    run("tx --link long.toml -i syncs -o syncs_19200sps.ci8").ok();
    run("rx --link long.toml -i syncs_19200sps.ci8").expect(0, "rx: ");
    run("loopback --frames 1 --code conv:k=1048576,constraint=9,polys=561/753,mode=tail-biting")
        .expect(0, "1 frame");
    run("loopback --frames 1 --code tpc:n=256,k=239,p=6,iterations=100 --ebn0 0").expect(0, "1 frame error");
    run("loopback --frames 1 --code conv-product:rows=256,combine=256,decoder=iterative --ebn0 1")
        .expect(0, "1 frame");
}
