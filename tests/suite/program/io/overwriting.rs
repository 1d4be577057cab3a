//! A slip on the command line spares a recording, and a script may still run a command again.

use std::fs;

use super::running::*;
use crate::program::*;

#[test]
fn swapped_options_spare_a_recording_of_any_name() {
    let folder = folder_with_message();
    let folder = folder.path();
    let names = [
        "a.cs16",
        "a.cfile",
        "a.sc16",
        "a.f32",
        "a.raw",
        "a.C16",
        "a.complex16s",
        "a.ci16_be",
        "a.wav",
        "a.sigmf",
        "a.sigmf-meta",
    ];
    for name in names {
        run_in(folder, &format!("tx --link ccsds -i message -o {name}")).ok();
    }
    let copies =
        [("a.wav", "wav.bak"), ("a.sigmf", "archive"), ("a.sigmf-meta", "meta.json"), ("a.wav", "a.ogg")];
    for (name, copy) in copies {
        fs::copy(folder.join(name), folder.join(copy)).unwrap();
    }
    fs::write(folder.join("frames.bin"), [1; 64]).unwrap();
    let assert_spared = |line: &str, name: &str| {
        let before = fs::read(folder.join(name)).unwrap();
        run_in(folder, &format!("{line} {name}")).expect(2, &format!("{name} holds samples"));
        assert!(fs::read(folder.join(name)).unwrap() == before, "{line} {name}");
    };
    for name in names.into_iter().chain(copies.map(|(_, copy)| copy)) {
        for options in
            ["--link ccsds", "--link ccsds --output-format soft", "--link tpc --output-format soft"]
        {
            assert_spared(&format!("rx {options} -i frames.bin -o"), name);
        }
    }
    for line in [
        "rx --link ccsds -i a.cfile -o",
        "decode --code uncoded:k=8 -i frames.bin -o",
        "encode --code conv -i frames.bin -o",
        "loopback -i frames.bin -o",
        "ber --code uncoded --ebn0 1 -o",
        "ber --code uncoded --ebn0 1 --plot",
        "matrix ccsds-128 -o",
        "plot frames.bin -o",
    ] {
        assert_spared(line, "a.cs16");
        assert_spared(line, "wav.bak");
    }
}

#[test]
fn a_command_may_replace_its_own_earlier_result() {
    let folder = folder_with_message();
    let folder = folder.path();
    run_in(folder, "tx --link ax100 -i message -o small.wav --sample-format i16").ok();
    for line in [
        "tx --link ccsds -i message -o pass.cs16",
        "tx --link ccsds -i message -o audio.f32",
        "rx --link ccsds -i pass.cs16 --output-format soft -o llrs.f32",
        "rx --link ccsds -i audio.f32 --output-format soft -o llrs.f32",
        "rx --link ccsds -i pass.cs16 -o frames.raw",
        "decode --code conv:mode=streaming --unpacked -i llrs.f32 -o bits.u8",
        "encode --code conv --unpacked -i bits.u8 -o coded.u8",
        // In these, the data is itself a recording.
        "encode --code rs -i small.wav -o coded",
        "loopback --code uncoded --ebn0 20 -i small.wav -o looped.wav",
        "tx --link tpc -i small.wav -o file_19200sps.ci8",
        "rx --link tpc -i file_19200sps.ci8 -o received.wav",
        "tx --link ccsds -i small.wav -o frames_19200sps.ci8",
        "rx --link ccsds -i frames_19200sps.ci8 -o received.bin",
    ] {
        for _ in 0..2 {
            run_in(folder, line).ok();
        }
    }
    for name in ["received.wav", "received.bin"] {
        assert!(
            fs::read(folder.join(name)).unwrap().starts_with(&fs::read(folder.join("small.wav")).unwrap())
        );
    }
}
