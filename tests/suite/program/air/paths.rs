//! Files through impaired paths, made by `channel` and by another program, and the hints when nothing decodes.

use crate::program::io::running::outside;
use crate::program::*;
use crate::support::*;

/// Each impairment, with an Es/N0 at which `conv-product` and `tpc` must lose no frame.
const PATHS: [(&str, [f64; 2]); 10] = [
    ("--tone 2000,10", [-0.5, 3.5]),
    ("--pulses 0.01,0.0001,30", [-0.5, 3.5]),
    ("--adjacent 15000,20", [-0.5, 3.5]),
    ("--gain-steps 0.5,6", [0.5, 4.0]),
    ("--gain-steps 0.5,20", [0.5, 4.0]),
    ("--echo 1,-6,0", [2.0, 6.5]),
    ("--jumps 2,200", [6.0, 7.0]),
    ("--phase-noise 10", [6.0, 7.0]),
    ("--phase-noise 30", [11.0, 11.0]),
    ("--echo 0.1,-3,0,1", [13.0, 16.0]),
];

/// Sends so many bytes over each link and path. `impair` takes the link, the path's options and the samples.
/// Each trial is a seed and a margin in dB.
fn assert_files_pass(bytes: usize, trials: &[(u64, f64)], impair: impl Fn(&str, &str, &[u8]) -> Vec<u8>) {
    let (data, mut failures) = (random_bytes(bytes, 5), String::new());
    for (index, link) in ["conv-product", "tpc"].into_iter().enumerate() {
        let sent = run(&format!("tx --link {link} --transfer-id 1"), &data).ok();
        for (path, levels) in PATHS {
            for (seed, margin) in trials {
                let options =
                    format!("{path} --freq-offset 700 --esn0={} --seed {seed}", levels[index] + margin);
                let received = run(&format!("rx --link {link}"), &impair(link, &options, &sent));
                if received.status != 0 || received.stdout != data {
                    failures += &format!("{link} {options}: {}", received.stderr);
                }
            }
        }
    }
    assert!(failures.is_empty(), "{failures}");
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn files_pass_every_impairment_of_channel_when_weak_and_when_strong() {
    assert_files_pass(10_000, &[(1, 0.0), (2, 40.0)], |link, options, sent| {
        run(&format!("channel --link {link} {options}"), sent).ok()
    });
}

#[test]
#[ignore = "needs numpy and a tool in ../shared"]
fn files_pass_the_same_impairments_from_another_program() {
    assert_files_pass(50_000, &[(1, 0.0), (2, 0.0), (3, 0.0)], |_, options, sent| {
        feed(outside("python3").arg(shared_file("tools/impair.py")).args(options.split(' ')), sent).ok()
    });
}

#[test]
fn a_bad_impairment_is_refused_with_its_cause() {
    for (options, cause) in [
        ("--tone 2000", "--tone 2000: there are too few values"),
        ("--tone 2000,3,4", "too many values"),
        ("--tone 2k,loud", "'loud' is not a number of dB"),
        ("--tone 30k,0", "over half the sample rate"),
        ("--echo 1,-6", "give --link"),
        ("--echo -1,-6 --link tpc", "the delay is out of range"),
        ("--adjacent 9k,0", "give its baud"),
        ("--pulses 0.001,0.01,3", "wider than their period"),
        ("--gain-steps 0,6", "shorter than a sample"),
        ("--fading 3 --link ax100 --sample-format f32", "no carrier to move"),
    ] {
        run(&format!("channel --snr 9 {options}"), b"").expect(2, cause);
    }
}

#[test]
fn a_hint_names_no_baud_that_is_not_there_and_blames_no_noise_that_is_not_there() {
    let strong = |options: &str| {
        let sent = run(&format!("tx {options}"), &random_bytes(2000, 1)).ok();
        run("channel --snr 30", &sent).ok()
    };
    for (sent_link, link) in [("tpc", "ccsds"), ("trisat", "ax100")] {
        for baud in [1200, 4800, 7200, 12000, 19200] {
            let said =
                run(&format!("rx --link {link}"), &strong(&format!("--link {sent_link} --baud {baud}")));
            assert!(
                said.stderr.contains("--baud") && !said.stderr.contains(" baud"),
                "{baud}: {}",
                said.stderr
            );
        }
    }
    let said = run("rx --link ldpc", &strong("--link tpc")).stderr;
    assert!(said.contains("the signal is clear, so the code is another"), "{said}");
}
