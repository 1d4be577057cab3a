//! Programs that run while a test talks to them, and the one transmission that every path must carry.

use std::io::{BufRead, BufReader, Read};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use fecflow::crossbeam_channel::{Receiver, unbounded};

use crate::program::*;
use crate::support::random_bytes;

/// Long enough for any machine. The tests pass as soon as what they wait for comes.
pub const PATIENCE: Duration = Duration::from_secs(60);
/// The transmitter of the one transmission.
pub const TX: &str = "tx --link tpc --transfer-id 1";

/// Three frames of data.
pub fn message() -> Vec<u8> {
    random_bytes(1000, 8)
}

/// The samples of the message.
pub fn transmission(options: &str) -> Vec<u8> {
    run(&format!("{TX} {options}"), &message()).ok()
}

/// A new folder in which the file `message` holds the message.
pub fn folder_with_message() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("message"), message()).unwrap();
    folder
}

/// The source of a program that stands at the other end.
pub fn peer(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/suite/program/io/peers").join(name)
}

/// Another program, with pipes on all three streams.
pub fn outside(program: &str) -> Command {
    let mut command = Command::new(program);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// Runs fecflow under a shell's limits, and for at most 20 s of CPU time. A write past the limit on a file's size
/// then fails as on a full disk.
#[cfg(unix)]
pub fn limited(folder: &Path, limits: &str, line: &str) -> Run {
    let script = format!("trap '' XFSZ; ulimit -t 20; ulimit {limits}; exec \"$0\" {line}");
    Running::new(outside("bash").args(["-c", &script, env!("CARGO_BIN_EXE_fecflow")]).current_dir(folder))
        .end()
}

#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !holds() {
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// The next connection to a server that the test plays.
pub fn accept(listener: &TcpListener) -> TcpStream {
    listener.set_nonblocking(true).unwrap();
    let mut accepted = None;
    eventually(|| {
        accepted = listener.accept().ok();
        accepted.is_some()
    });
    let stream = accepted.unwrap().0;
    stream.set_nonblocking(false).and(stream.set_nodelay(true)).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).and(stream.set_write_timeout(Some(PATIENCE))).unwrap();
    stream
}

/// A child whose output is being gathered. It is killed if the test ends first.
pub struct Running {
    pub child: Child,
    stdout: Option<JoinHandle<Vec<u8>>>,
    lines: Receiver<String>,
    stderr: String,
}

impl Running {
    pub fn new(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let (mut stdout, stderr) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        let (sender, lines) = unbounded();
        std::thread::spawn(move || {
            BufReader::new(stderr).lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        let stdout = std::thread::spawn(move || {
            let mut bytes = Vec::new();
            stdout.read_to_end(&mut bytes).map(|_| bytes).unwrap()
        });
        Self { child, stdout: Some(stdout), lines, stderr: String::new() }
    }

    /// Starts fecflow in a folder.
    pub fn start(folder: &Path, line: &str) -> Self {
        Self::new(command(line).current_dir(folder))
    }

    /// Waits for a line on stderr with `mark` in it, and returns the word after that.
    pub fn word_after(&mut self, mark: &str) -> String {
        loop {
            let line = self
                .lines
                .recv_timeout(PATIENCE)
                .unwrap_or_else(|_| panic!("no '{mark}' in: {}", self.stderr));
            self.stderr += &format!("{line}\n");
            if let Some((_, rest)) = line.split_once(mark) {
                return rest.split(' ').next().unwrap().into();
            }
        }
    }

    /// The same, but the line may have come already, as where two threads of the child write in either order.
    pub fn word_in_any_line_after(&mut self, mark: &str) -> String {
        let earlier =
            self.stderr.split_once(mark).map(|(_, rest)| rest.split([' ', '\n']).next().unwrap().into());
        earlier.unwrap_or_else(|| self.word_after(mark))
    }

    pub fn send(&mut self, bytes: &[u8]) {
        self.child.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    /// Closes its input, and waits for it to end.
    #[track_caller]
    pub fn end(mut self) -> Run {
        self.child.stdin = None;
        eventually(|| self.child.try_wait().unwrap().is_some());
        let rest: String =
            std::iter::from_fn(|| self.lines.recv_timeout(PATIENCE).ok()).map(|line| line + "\n").collect();
        let (status, stdout) =
            (self.child.wait().unwrap().code(), self.stdout.take().unwrap().join().unwrap());
        Run { status: status.unwrap_or(-1), stdout, stderr: self.stderr.clone() + &rest }
    }

    /// Sends it SIGTERM while its input is still open, and waits for it to end.
    #[cfg(unix)]
    pub fn terminate(mut self) -> Run {
        let _open = self.child.stdin.take();
        super::live::signal(&self.child, "TERM");
        self.end()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // It has most often ended already.
        let _ = (self.child.kill(), self.child.wait());
    }
}
