//! Sound cards, played by ALSA's plugin for files.

use crate::program::*;

#[cfg(not(feature = "audio"))]
#[test]
fn a_build_without_them_says_how_to_get_them() {
    run("rx --link ax25 -i audio:", b"").expect(2, "--features audio");
    run("tx --link ax25 -o audio:default", b"").expect(2, "--features audio");
}

#[cfg(all(feature = "audio", target_os = "linux"))]
#[test]
fn what_is_played_to_one_is_received_from_another() {
    let folder = tempfile::tempdir().unwrap();
    let configuration = folder.path().join("alsa.conf");
    let card = |name: &str, files: &str| {
        format!(
            "pcm.{name} {{ type file; slave.pcm {{ type null }}; format raw; {files}; hint.description \"Test {name}\" }}\n"
        )
    };
    let cards = [card("default", "file played"), card("line", "file \"/dev/null\"; infile played")];
    std::fs::write(&configuration, format!("defaults.namehint.showall on\n{}", cards.concat())).unwrap();
    let within =
        |line: &str| feed(command(line).current_dir(&folder).env("ALSA_CONFIG_PATH", &configuration), b"");
    // These cards have no clock, and run as fast as they can. So the packet is short enough to fit into the queues whole.
    let message = crate::support::random_bytes(60, 1);
    std::fs::write(folder.path().join("message"), &message).unwrap();

    for format in ["", "--sample-format ci16"] {
        within(&format!("tx --link tpc-packet {format} -i message -o audio:")).ok();
        assert!(
            within(&format!("rx --link tpc-packet {format} -i audio:line --duration 1")).ok() == message,
            "{format}"
        );
    }
    within("rx --link tpc -i audio:nowhere").expect(1, "line (Test line)");
    within("rx --link tpc -i audio:line --sample-rate 44100.5").expect(2, "a whole number of hertz");
}
