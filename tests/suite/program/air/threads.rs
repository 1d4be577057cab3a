//! `rx` on one thread and on two.

use std::fs;

use crate::program::*;
use crate::support::*;

#[test]
fn a_second_thread_changes_no_frame_and_no_measurement() {
    let folder = tempfile::tempdir().unwrap();
    for (options, ebn0, bytes) in [
        ("--link tpc --sample-rate 19200", 3.2, 94_000),
        ("--link conv-product --sample-rate 500k", 2.2, 3760),
        ("--link dvb-s2 --sample-rate 700k", 1.3, 94_000),
    ] {
        let clean = run(&format!("tx {options}"), &transport_stream(bytes / 188, 1)).ok();
        let noisy = run(&format!("channel {options} --ebn0 {ebn0} --freq-offset 2000"), &clean).ok();
        fs::write(folder.path().join("pass.cf32"), noisy).unwrap();
        let [one, two] = [1, 2].map(|threads| {
            run_in(
                folder.path(),
                &format!("rx {options} -i pass.cf32 --output-format jsonl --threads {threads}"),
            )
            .stdout
        });
        assert!(one == two && one.len() > bytes, "{options}: {} and {} bytes", one.len(), two.len());
    }
}
