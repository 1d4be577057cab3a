//! Files over Rayleigh paths, on the mobile links.

use fecflow::link::Link;

use crate::program::io::running::outside;
use crate::program::*;
use crate::support::*;

/// Each link, with a Doppler shift in Hz and an Eb/N0 at which a file must arrive.
const PATHS: [(&str, u32, f64); 4] = [
    ("conv-product-mobile", 20, 7.0),
    ("conv-product-mobile", 1, 10.0),
    ("tpc-mobile", 20, 11.0),
    ("tpc-mobile", 1, 14.0),
];
/// The bytes of cf32 in a symbol.
const SYMBOL_BYTES: usize = 5 * 8;

/// Sends 50 kB over each path. `impair` takes the link, the path's options and the samples. Each trial is a seed and a
/// margin in dB.
fn assert_files_pass(trials: &[(u64, f64)], impair: impl Fn(&str, &str, &[u8]) -> Vec<u8>) {
    let (data, mut failures) = (random_bytes(50_000, 1), String::new());
    for (link, doppler, ebn0) in PATHS {
        let sent = run(&format!("tx --link {link} --transfer-id 1"), &data).ok();
        // Eb counts everything that was sent.
        let esn0 = ebn0 + 10.0 * ((8 * data.len() * SYMBOL_BYTES) as f64 / sent.len() as f64).log10();
        let sent = run("channel --snr 100 --clock-offset 100", &sent).ok();
        for (seed, margin) in trials {
            let options =
                format!("--fading {doppler} --freq-offset 700 --esn0={} --seed {seed}", esn0 + margin);
            let received = run(&format!("rx --link {link}"), &impair(link, &options, &sent));
            if received.status != 0 || received.stdout != data {
                failures += &format!("{link} {options}: {}", received.stderr);
            }
        }
    }
    assert!(failures.is_empty(), "{failures}");
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn files_pass_rayleigh_fading_when_weak_and_when_strong() {
    assert_files_pass(&[(1, 0.0), (2, 40.0)], |link, options, sent| {
        run(&format!("channel --link {link} {options}"), sent).ok()
    });
}

#[test]
#[ignore = "needs numpy and a tool in ../shared"]
fn files_pass_the_rayleigh_fading_of_another_program() {
    assert_files_pass(&[(1, 0.0), (2, 0.0), (3, 0.0)], |_, options, sent| {
        feed(outside("python3").arg(shared_file("tools/impair.py")).args(options.split(' ')), sent).ok()
    });
}

#[test]
fn a_mobile_link_keeps_half_the_throughput_and_a_delay_under_15_seconds() {
    for plain in ["conv-product", "tpc"] {
        let mobile = Link::load(&format!("{plain}-mobile")).unwrap();
        assert!(mobile.efficiency() > 0.5 * Link::load(plain).unwrap().efficiency());
        // A byte waits for at most one frame, goes in the next, and then waits for the receiver's look-ahead.
        assert!((2.0 * mobile.frame_symbols() + 2600.0) / mobile.baud().0 < 15.0);
    }
}
