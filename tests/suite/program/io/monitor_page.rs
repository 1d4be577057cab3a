//! The page of `--monitor` in a real browser. Its last state must agree with the summary that the program prints.

use super::browser::{Browser, Key};
use super::monitor::{MARKUP, address, waiting_receiver};
use super::running::*;
use crate::program::*;
use crate::support::random_bytes;

/// The bytes of cf32 that a frame of `tpc` takes, roughly.
const FRAME_BYTES: usize = 8 * 5 * 4200;

/// Starts a program, and opens its page before it has any input.
fn watched(browser: &mut Browser, folder: &Path, line: &str) -> Running {
    let mut program = Running::start(folder, &format!("{line} --monitor 0"));
    browser.open(address(&mut program));
    program
}

/// Ends a program's input, and checks that the page gets its ending and every line of its summary.
#[track_caller]
fn end(browser: &mut Browser, program: Running, headline: &str) -> Run {
    let run = program.end();
    browser.wait_for("#lock", headline);
    let is_summary = |line: &&str| !line.starts_with("fecflow: ") && !line.ends_with(" have errors");
    let printed: Vec<&str> = run.stderr.lines().filter(is_summary).collect();
    assert!(!printed.is_empty());
    assert_eq!(browser.texts("#summary li"), printed);
    run
}

/// Sends samples to a receiver, which may end as soon as it has the file's end.
fn send(program: &mut Running, samples: &[u8]) {
    program.child.stdin.as_mut().unwrap().write_all(samples).ok();
}

#[track_caller]
fn figure(browser: &mut Browser, name: &str) -> String {
    let tiles = browser.texts("#figures div");
    let value = tiles.iter().find_map(|tile| tile.strip_prefix(&format!("{name}\n")));
    value.unwrap_or_else(|| panic!("no {name} in {tiles:?}")).replace(',', "")
}

fn number_after(text: &str, mark: &str) -> f64 {
    text.split_once(mark).unwrap().1.split(' ').next().unwrap().parse().unwrap()
}

fn noisy(transmitter: &str, data: &[u8]) -> Vec<u8> {
    run("channel --snr 3", &run(transmitter, data).ok()).ok()
}

#[test]
#[ignore = "needs chromium on PATH"]
fn a_good_pass_ends_whole_and_a_frame_opens_by_keyboard_on_a_phone() {
    let (mut browser, data) = (Browser::start(), random_bytes(10_000, 1));
    let mut rx = watched(&mut browser, Path::new("."), "rx --link tpc");
    browser.wait_for("#lock", "Waiting for the input");
    send(&mut rx, &noisy(TX, &data));
    let run = end(&mut browser, rx, "Finished");
    let frames = figure(&mut browser, "Verified frames");
    let mean = figure(&mut browser, "Mean Es/N0");
    run.expect(0, &format!("rx: {frames} frames, {} bytes;", figure(&mut browser, "Bytes written")))
        .expect(0, &mean);
    browser.wait_for("#transfer", "is whole. It has 10,000 bytes.");
    let rows = browser.texts("#entries li");
    assert_eq!(rows.len().to_string(), frames);
    // 3 dB over five samples a symbol is 10 dB.
    assert!(rows.iter().all(|row| (number_after(row, "Es/N0 ") - 10.0).abs() < 0.7), "{rows:?}");

    browser.set_width(390);
    let is_redrawn = "['spectrum', 'waterfall'].map(byId).every(plot => plot.width == plot.clientWidth && plot.width < 390)";
    eventually(|| browser.evaluate(is_redrawn) == true);
    assert_eq!(browser.evaluate("document.documentElement.scrollWidth <= innerWidth"), true);
    // The focus passes the checkbox and the last frame, which is short.
    [Key::Tab, Key::Tab, Key::Tab, Key::Enter].into_iter().for_each(|key| browser.press(key));
    browser.wait_for("#frame-title", "Frame ");
    let shown = browser.evaluate("byId('frame-hex').value");
    let offset = number_after(&rows[1].replace(',', " "), "offset ") as usize;
    let end = number_after(&rows[0].replace(',', " "), "offset ") as usize;
    assert!(end - offset > 256);
    assert_eq!(shown, fecflow::framing::hex::encode(&data[offset..end]));
}

#[test]
#[ignore = "needs chromium on PATH"]
fn a_wrong_link_is_never_green_and_gets_the_terminals_diagnosis() {
    let (mut browser, samples) = (Browser::start(), noisy(TX, &message()));
    let mut rx = watched(&mut browser, Path::new("."), "rx --link ccsds");
    eventually(|| {
        rx.send(&samples[..3 * FRAME_BYTES]);
        let headline = browser.texts("#lock");
        assert_ne!(headline, ["Locked"]);
        headline == ["Signal, but no frame"]
    });
    browser.wait_for("#advice", "no sync word");
    assert_eq!(figure(&mut browser, "Link"), "ccsds 9600 baud");
    end(&mut browser, rx, "Finished").expect(0, "no sync word");
}

#[test]
#[ignore = "needs chromium on PATH"]
fn a_damaged_file_shows_its_gap_its_failed_frame_and_the_frames_of_another_transfer() {
    let mut samples = noisy(TX, &random_bytes(4000, 2));
    let spoilt = 3 * FRAME_BYTES + FRAME_BYTES / 4;
    samples[spoilt..][..FRAME_BYTES / 2]
        .copy_from_slice(&run("channel --snr -8", &[0; FRAME_BYTES / 2]).ok());
    let other = noisy("tx --link tpc --transfer-id 2", b"another file");
    samples.splice(7 * FRAME_BYTES..7 * FRAME_BYTES, other);

    let (mut browser, folder) = (Browser::start(), tempfile::tempdir().unwrap());
    let mut rx = watched(&mut browser, folder.path(), "rx --link tpc -o copy");
    send(&mut rx, &samples);
    let run = end(&mut browser, rx, "Ended: data was lost");
    let [missing, failed] = ["Bytes missing", "Failed frames"].map(|name| figure(&mut browser, name));
    let run = run
        .expect(3, &format!(" {missing} bytes missing, "))
        .expect(3, &format!(" {failed} failed, 1 ignored"));
    browser.wait_for("#transfer", "is not whole");
    assert_eq!(browser.texts("#entries .failed").len().to_string(), failed);
    assert_eq!(
        browser.texts("#entries .ignored"),
        [
            "Left out\na frame belongs to another transfer; a copy that is to mend this one needs the same --transfer-id"
        ]
    );
    assert!(!browser.texts("#entries").concat().contains("another file"));
    let gaps: Vec<&str> = run.stderr.lines().filter_map(|line| line.strip_prefix("fecflow: gap: ")).collect();
    let rows = browser.texts("#entries .lost").concat();
    assert!(!gaps.is_empty() && gaps.iter().all(|gap| rows.contains(gap)), "{rows}");
}

#[test]
#[ignore = "needs chromium on PATH"]
fn a_stalled_source_is_named_markup_stays_text_and_a_new_run_starts_afresh() {
    let mut browser = Browser::start();
    let (mut rx, address, rest) = waiting_receiver();
    browser.open(address);
    browser.wait_for("#lock", "No samples for ");
    assert_eq!(figure(&mut browser, "Verified frames"), "2");
    browser.wait_for("#entries", MARKUP);
    browser.wait_for("#band", "Spectrum in dB of full scale");
    assert_eq!(browser.evaluate("document.title"), "fecflow rx: standard input");

    // A trickle keeps the source alive, but does not complete the file.
    let mut pieces = rest[..FRAME_BYTES].chunks(8);
    eventually(|| {
        rx.send(pieces.next().unwrap());
        browser.texts("#lock, #figures div").concat().contains("Carrier\n3 kHz")
    });
    assert_eq!(browser.texts("#lock"), ["Locked"]);
    end(&mut browser, rx, "Ended: data was lost").expect(3, "no end mark");

    let _next = Running::start(Path::new("."), &format!("rx --link tpc --monitor {address}"));
    browser.wait_for("#lock", "Waiting for the input");
    assert_eq!(browser.texts("#entries li, #summary li, #waterfall, #transfer"), [""; 0]);
}

#[test]
#[ignore = "needs chromium on PATH"]
fn loopback_and_a_graph_show_their_counts_and_rates() {
    let mut browser = Browser::start();
    let mut loopback = watched(&mut browser, Path::new("."), "loopback --code uncoded --ebn0 3 -i -");
    loopback.send(&[b'a'; 1280]);
    let run = end(&mut browser, loopback, "Ended: data was lost");
    let [errors, fer, ber] = ["Bit errors", "FER", "BER"].map(|name| figure(&mut browser, name));
    run.expect(3, &format!("{errors} bit errors, FER {fer}, BER {ber}"));
    assert_eq!(["Es/N0", "Frames"].map(|name| figure(&mut browser, name)), ["3.0 dB", "10"]);
    browser.wait_for("#band", "Spectrum of the symbols");
    browser.wait_for("#entries", "frame 1, ");
    assert_eq!(browser.texts("#constellation").len(), 1);

    let mut graph = watched(&mut browser, Path::new("."), "run tpc-rx");
    send(&mut graph, &transmission(""));
    assert_eq!(end(&mut browser, graph, "Finished").ok(), message());
    let blocks = browser.texts("#graph .block");
    assert!(blocks[0].contains("SampleSource") && blocks[0].contains("values a second"), "{blocks:?}");
    assert_eq!(browser.texts("#entries li").len(), 3);
}
