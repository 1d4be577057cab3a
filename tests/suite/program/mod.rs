//! The `fecflow` program, run as users run it.

mod air;
mod bad_input;
mod ber;
mod codes;
mod graphs;
mod io;
mod limits;
mod notices;
mod text_files;
mod whole_links;

use std::io::Write;
use std::path::Path;
use std::process::{Child, Command, Stdio};

pub struct Run {
    status: i32,
    stdout: Vec<u8>,
    stderr: String,
}

/// A command whose arguments are separated by spaces, with pipes on all three streams.
fn command(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fecflow"));
    command.args(line.split_whitespace()).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

fn wait(child: Child) -> Run {
    let output = child.wait_with_output().unwrap();
    Run {
        status: output.status.code().unwrap(),
        stdout: output.stdout,
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

fn feed(command: &mut Command, input: &[u8]) -> Run {
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    std::thread::scope(|scope| {
        // The program may rightly end before it has read everything.
        scope.spawn(move || stdin.write_all(input).ok());
        wait(child)
    })
}

fn run(line: &str, input: &[u8]) -> Run {
    feed(&mut command(line), input)
}

fn run_in(folder: &Path, line: &str) -> Run {
    feed(command(line).current_dir(folder), b"")
}

impl Run {
    /// The output of a run that must have succeeded.
    #[track_caller]
    fn ok(self) -> Vec<u8> {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self.stdout
    }

    #[track_caller]
    fn text(self) -> String {
        String::from_utf8(self.ok()).unwrap()
    }

    #[track_caller]
    fn expect(self, status: i32, message: &str) -> Self {
        assert!(
            self.status == status && self.stderr.contains(message),
            "status {}: {}",
            self.status,
            self.stderr
        );
        self
    }
}
