//! The examples under each `--help`.

pub const PROGRAM: &str = "Examples:
  fecflow loopback --frames 1000
  fecflow tx --link tpc < file | fecflow channel --link tpc --ebn0 4.5 | fecflow rx --link tpc > copy
  fecflow ber --code conv tpc --ebn0 2:3.5:0.25 --plot curves.svg
  fecflow rx --link by70-1 -i pass.wav --output-format hex

Exit status: 0 done; 1 error; 2 bad usage; 3 part of a transferred file was lost or cut off.";

pub const LOOPBACK: &str = "Examples:
  fecflow loopback --code tpc --ebn0 2.75 --monitor
  fecflow loopback --quantize 3 -i photo.jpg -o copy.jpg";

pub const TX: &str = "Examples:
  fecflow tx --link tpc -i photo.jpg -o photo.wav
  fecflow tx --link tpc --modulation qpsk --repair 25 -i photo.jpg -o photo.wav
  fecflow tx --link ccsds -i frames.hex --input-format hex -o zmq://127.0.0.1:5555
  fecflow tx --link tpc -i photo.jpg -o sdr:driver=hackrf --frequency 433.6M --sample-rate 8M --carrier 300k";

pub const CHANNEL: &str = "Examples:
  fecflow channel -i clean.wav -o noisy.wav --snr -3 --freq-offset 700 --clock-offset 100
  fecflow channel --link tpc --ebn0 4.5 --lead-in 2 -i clean.sigmf -o noisy.sigmf";

pub const RX: &str = "Examples:
  fecflow rx -i pass.wav --output-format text
  fecflow rx --satellite BY70-1 -i pass.wav -o pass.kiss --output-format kiss -o - --output-format text
  fecflow rx --all-signals -i rtl_tcp://127.0.0.1:1234 --frequency 436.5M --reconnect --kiss-server 8001
  fecflow rx --link by70-1 -i pass.wav --output-format hex
  fecflow rx --link tpc -i morning.wav -i evening.wav -o photo.jpg
  fecflow rx --link ccsds -i rtl_tcp://127.0.0.1:1234 --frequency 435.5M --sample-rate 2.4M --carrier -300k
  fecflow rx --link ccsds -i sdr:driver=hackrf --frequency 435.5M --sample-rate 8M --gain LNA=24,VGA=20 --monitor
  fecflow rx --link ccsds -i sdr:driver=rtlsdr,biastee=true --frequency 435.5M --carrier -300k --record pass
  fecflow rx --link by70-1 -i udp://127.0.0.1:7355 --sample-format i16 --sample-rate 48k";

pub const RUN: &str = "Examples:
  fecflow run paper-tpc --set ebn0=2.75 --set frames=5000
  fecflow run classic-rx -i pass.wav -o copy.jpg
  fecflow list --flowgraph tpc-rx > mine.toml && fecflow run mine.toml --check
  fecflow run tnc -i udp://127.0.0.1:7355 -o udp://127.0.0.1:7356 --set kiss=8001 --monitor";

pub const INFO: &str = "Examples:
  fecflow info pass.sigmf-meta
  fecflow info capture.bin --sample-format cu8 --sample-rate 2M --output-format json";

pub const CONVERT: &str = "Examples:
  fecflow convert -i baseband_435200000Hz_12-00-00_01-01-2025.wav -o pass.sigmf
  fecflow convert -i rtl_tcp://127.0.0.1:1234 --frequency 435.5M --sample-rate 2.4M -o pass.sigmf-meta
  fecflow convert -i pass.sigmf -o zmq://127.0.0.1:5555 --output-sample-format cf32";

pub const ENCODE: &str = "Examples:
  fecflow encode --code rs -i data.bin -o coded.bin
  fecflow encode --code conv:mode=streaming --unpacked -i bits.u8 -o coded.u8";

pub const DECODE: &str = "Examples:
  fecflow decode --code tpc -i llrs.f32 -o data.bin
  fecflow decode --code conv:mode=streaming --soft-format i8 --invert --unpacked -i soft.i8 -o bits.u8";

pub const BER: &str = "Examples:
  fecflow ber --code conv tpc --ebn0 2:3.5:0.25 --plot curves.svg
  fecflow ber --code golay --ebn0 0:6:1 --output-format csv
  fecflow ber --code rs:interleave=5+conv:k=10200 --ebn0 2:2.4:0.1
  fecflow ber --link tpc-mobile --fading 20 --ebn0 6:10:1";

pub const PLOT: &str = "Examples:
  fecflow plot conv.csv tpc.csv -o curves.svg
  fecflow plot tpc.csv --panel fer --finite-length --x-range 1:4 --y-range 1e-5:1 --size 600x500 -o tpc.svg";

pub const BENCH: &str = "Examples:
  fecflow bench --code conv tpc ldpc --ebn0 3.5";

pub const MATRIX: &str = "Examples:
  fecflow matrix peg-512
  fecflow matrix --length 1024 --rate 1/2 -o mine.alist";

pub const FAILURES: &str = "Examples:
  fecflow failures --matrix peg-512 --ebn0 3.5";

pub const LIST: &str = "Examples:
  fecflow list --link ccsds
  fecflow list --devices driver=rtlsdr";

pub const COMPLETIONS: &str = "Examples:
  fecflow completions bash > ~/.local/share/bash-completion/completions/fecflow
  fecflow completions fish > ~/.config/fish/completions/fecflow.fish";

#[cfg(test)]
mod tests {
    use clap::{CommandFactory, Parser};

    use crate::Program;
    use crate::options::join_negative_values;

    #[test]
    fn every_subcommand_has_examples_and_they_parse() {
        let program = Program::command();
        for command in program.get_subcommands().chain([&program]) {
            let text = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let calls: Vec<&str> =
                text.split(['\n', '|']).filter(|part| part.trim().starts_with("fecflow ")).collect();
            assert!(!calls.is_empty(), "{}", command.get_name());
            for call in calls {
                let words = call.split_whitespace().take_while(|word| !matches!(*word, "<" | ">"));
                let parsed = Program::try_parse_from(join_negative_values(words.map(Into::into)));
                assert_eq!(parsed.err().map(|error| error.to_string()), None, "{call}");
            }
        }
    }
}
