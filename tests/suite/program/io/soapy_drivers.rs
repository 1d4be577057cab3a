//! `sdr:`, through SoapySDR's real HackRF and RTL-SDR modules, over stand-ins for their hardware libraries.
#![cfg(all(feature = "soapy", target_os = "linux"))]

use std::fs;
use std::path::PathBuf;
use std::sync::LazyLock;

use super::running::*;
use crate::program::*;

const HACKRF: &str = "sdr:driver=hackrf";
const RTL_SDR: &str = "sdr:driver=rtlsdr";

/// A folder with the built stand-ins, and with links to the two installed modules in `modules`.
static LIBRARIES: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("soapy-drivers-{}", std::process::id()));
    // An earlier process may have had the same id.
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(folder.join("modules")).unwrap();
    let installed = feed(outside("pkg-config").args(["--variable=libdir", "SoapySDR"]), b"").text();
    for (library, module) in [("libhackrf", "libHackRFSupport.so"), ("librtlsdr", "librtlsdrSupport.so")] {
        let mut compiler = outside("cc");
        compiler.args(["-shared", "-fPIC", "-pthread"]).arg(peer(&format!("{library}.c")));
        feed(compiler.arg("-o").arg(folder.join(format!("{library}.so.0"))), b"").ok();
        let path = Path::new(installed.trim()).join("SoapySDR/modules0.8").join(module);
        assert!(path.exists(), "{} is not installed", path.display());
        std::os::unix::fs::symlink(path, folder.join("modules").join(module)).unwrap();
    }
    folder
});

/// With its root moved, SoapySDR loads no other driver, so nothing can look for radios on a network.
fn with_radios(folder: &Path, line: &str) -> Command {
    let mut fecflow = command(line);
    fecflow.current_dir(folder).env("LD_LIBRARY_PATH", &*LIBRARIES).env("SOAPY_SDR_ROOT", folder);
    fecflow.env("SOAPY_SDR_PLUGIN_PATH", LIBRARIES.join("modules"));
    fecflow
}

fn run_with_radios(folder: &Path, line: &str) -> Run {
    Running::new(&mut with_radios(folder, line)).end()
}

/// What `info` says as it sets a radio up, and what reaches the hardware.
fn set_up(address_and_options: &str) -> (Run, String) {
    let folder = tempfile::tempdir().unwrap();
    let result = run_with_radios(folder.path(), &format!("info {address_and_options}"));
    (result, fs::read_to_string(folder.path().join("hardware.log")).unwrap_or_default().replace('\n', "; "))
}

#[test]
#[ignore = "needs a C compiler and SoapySDR's HackRF and RTL-SDR modules"]
fn a_transfer_at_19200_baud_and_2_megasamples_arrives_whole() {
    let folder = folder_with_message();
    let folder = folder.path();
    let tuning = "--baud 19200 --frequency 433.6M --sample-rate 2M --carrier 300k";
    let sent = run_with_radios(folder, &format!("{TX} -i message -o {HACKRF} {tuning} --gain 20"));
    let receive = |radio| run_with_radios(folder, &format!("rx --link tpc -i {radio} {tuning}")).ok();

    // Every sample of the signal, to the end of its last pulse, went on the air.
    let air = fs::read(folder.join("air")).unwrap();
    let span = |samples: &[u8]| {
        let is_loud = |&byte: &u8| byte.cast_signed().unsigned_abs() > 8;
        samples.iter().rposition(is_loud).unwrap() - samples.iter().position(is_loud).unwrap()
    };
    let aired = span(&air);
    let made = span(&transmission(&format!("{tuning} --sample-format ci8")));
    assert!(aired.abs_diff(made) < 200, "{aired} of {made} bytes went on the air: {}", sent.stderr);
    assert!(sent.status == 0 && !sent.stderr.contains("underflow"), "{}", sent.stderr);

    assert!(receive(HACKRF) == message());
    fs::write(folder.join("air"), air.iter().map(|byte| byte ^ 0x80).collect::<Vec<u8>>()).unwrap();
    assert!(receive(RTL_SDR) == message());
}

#[test]
#[ignore = "needs a C compiler and SoapySDR's HackRF and RTL-SDR modules"]
fn no_sample_is_sent_twice_while_the_radio_pushes_back() {
    const SAMPLES: usize = 1_500_000;
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("level.ci8"), vec![64; 2 * SAMPLES]).unwrap();
    let line = format!("convert -i level.ci8 --sample-rate 1M -o {HACKRF} --frequency 433.6M");
    run_with_radios(folder.path(), &line).ok();
    let air = fs::read(folder.path().join("air")).unwrap();
    assert_eq!(air.iter().filter(|&&byte| byte != 0).count(), 2 * SAMPLES);
}

#[test]
#[ignore = "needs a C compiler and SoapySDR's HackRF and RTL-SDR modules"]
fn a_fast_radio_draws_its_filler_and_a_new_frame_waits_behind_little_of_it() {
    const BYTES_A_SECOND: f64 = 2e6;
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let aired_seconds =
        || fs::metadata(folder.join("air")).map_or(0.0, |file| file.len() as f64 / BYTES_A_SECOND);
    // In a second this crystal gains what one that is 20 ppm fast gains in seven hours.
    let mut fecflow = with_radios(folder, &format!("{TX} -o {HACKRF} --frequency 433.6M --sample-rate 1M"));
    let mut tx = Running::new(fecflow.env("CRYSTAL_PPM", "500000"));
    eventually(|| aired_seconds() > 3.0);
    tx.send(&message());
    let sent_at = aired_seconds();
    let result = tx.end();
    assert!(result.status == 0 && !result.stderr.contains("underflow"), "{}", result.stderr);
    assert!(run_in(folder, "rx --link tpc -i air --sample-format ci8 --sample-rate 1M").ok() == message());

    let air = fs::read(folder.join("air")).unwrap();
    let ended_at = air.iter().rposition(|&byte| byte != 0).unwrap() as f64 / BYTES_A_SECOND;
    let length = transmission("--sample-format ci8 --sample-rate 1M").len() as f64 / BYTES_A_SECOND;
    let filler = ended_at - length - sent_at;
    assert!(filler < 2.0, "the message waited behind {filler} s of filler");
}

#[test]
#[ignore = "needs a C compiler and SoapySDR's HackRF and RTL-SDR modules"]
fn the_rate_is_always_programmed() {
    let unlisted = format!("{HACKRF} --sample-rate 2.4M");
    for (radio, rate) in [(RTL_SDR, 2048000), (HACKRF, 2000000), (&unlisted, 2400000)] {
        let (result, log) = set_up(radio);
        assert!(log.starts_with(&format!("rate {rate}; ")), "{radio}: {log}");
        result.expect(0, &format!("set to rate {rate} Hz"));
    }
    set_up(&format!("{RTL_SDR} --sample-rate 500k"))
        .0
        .expect(1, "from 225001 to 300000 or 900001 to 3200000");
}

#[test]
#[ignore = "needs a C compiler and SoapySDR's HackRF and RTL-SDR modules"]
fn the_drivers_settings_reach_the_hardware() {
    let (result, log) = set_up(&format!("{RTL_SDR},biastee=1,direct_samp=2 --frequency 7.1M"));
    result.expect(0, "biastee=true; direct_samp=2");
    assert!(log.starts_with("bias 1; direct 2; rate 2048000; frequency 7100000; "), "{log}");
    let (result, log) = set_up(&format!("{HACKRF},bias_tx=true --sample-rate 8M"));
    result.expect(0, "bias_tx=true");
    assert!(log.starts_with("bias 1; "), "{log}");
    set_up(&format!("{RTL_SDR},biastee=maybe")).0.expect(2, "unknown biastee 'maybe'");
    set_up(&format!("{RTL_SDR},direct_samp=Q")).0.expect(0, "the driver has direct_samp=0");
}

#[test]
#[ignore = "needs a C compiler and SoapySDR's HackRF and RTL-SDR modules"]
fn gain_stages_and_the_bandwidth_are_set_and_reported() {
    let hackrf = format!("{HACKRF} --sample-rate 8M --frequency 435.5M");
    let (result, log) = set_up(&format!("{hackrf} --gain LNA=24,vga=20 --bandwidth 2M"));
    result.expect(0, "frequency 435500000 Hz; bandwidth 2500000 Hz; gain LNA=24,").expect(0, "VGA=20");
    assert!(log.contains("bandwidth 2500000; frequency 435500000; lna 24; vga 20; "), "{log}");
    for (options, cause) in [
        ("--gain IF=3", "no gain stage 'IF'; it has LNA, "),
        ("--gain LNA=50", "from 0 to 40 at LNA"),
        ("--gain LNA=24,20", "a stage and its gain"),
        ("--bandwidth 40M", "takes a --bandwidth of 1750000 or"),
    ] {
        set_up(&format!("{hackrf} {options}")).0.expect(2, cause);
    }
    assert!(set_up(RTL_SDR).1.contains("manual 0"));
    assert!(!set_up(&format!("{RTL_SDR} --gain keep")).1.contains("manual"));
}
