//! What a run does to the whole process: its logger and its working folder. Each test has a process of its own.

use std::process::Command;
use std::sync::{Arc, Mutex};

use fecflow::blocks::*;
use fecflow::futuresdr::prelude::Flowgraph;
use fecflow::{Error, Result};

const IN_CHILD: &str = "FECFLOW_TEST_CHILD";

/// Runs the test of this name again in a new process and a new folder, and there calls `test`.
fn alone(name: &str, test: impl FnOnce()) {
    if std::env::var_os(IN_CHILD).is_some() {
        return test();
    }
    let folder = tempfile::tempdir().unwrap();
    let mut child = Command::new(std::env::current_exe().unwrap());
    let result = child.arg(name).env(IN_CHILD, "yes").current_dir(&folder).output().unwrap();
    let said = String::from_utf8_lossy(&result.stdout);
    assert!(result.status.success() && said.contains("1 passed"), "{said}");
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl std::io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

fn own_logger() -> Log {
    let log = Log::default();
    let writer = log.clone();
    tracing_subscriber::fmt().with_writer(move || writer.clone()).init();
    log
}

/// A source of FutureSDR's own that fails.
fn failing_graph() -> Flowgraph {
    let source = fecflow::futuresdr::blocks::FileSource::<u8>::new("no such file", false);
    let sink = fecflow::futuresdr::blocks::NullSink::<u8>::new();
    Chain::new(source).then(UnpackBits::new()).then(sink).into_parts().unwrap().0
}

#[test]
fn a_sources_error_is_returned_under_a_users_logger() {
    alone("a_sources_error_is_returned_under_a_users_logger", || {
        own_logger();
        for _ in 0..20 {
            assert!(run(failing_graph()).is_err());
            let packets: [Result<Vec<u8>>; 2] = [Ok(vec![1]), Err(Error::Setting("torn".into()))];
            let error = Chain::new(PacketSource::new(packets)).collect::<u8>().unwrap_err();
            assert_eq!(error.to_string(), "torn");
        }
    });
}

#[test]
fn a_runner_keeps_the_users_logger_and_working_folder() {
    alone("a_runner_keeps_the_users_logger_and_working_folder", || {
        std::fs::write("config.toml", "buffer_size = 65536").unwrap();
        let runner = Runner::new().unwrap();
        // The file was read, so the runner did not step out of the folder. The logger is still free.
        assert_eq!(fecflow::futuresdr::runtime::config::config().buffer_size, 65536);
        let log = own_logger();

        let decoder = FecDecoder::<f32>::new(&"golay".parse().unwrap());
        let chain = runner.chain(ChannelSource::once(vec![1f32; 30])).then(decoder);
        let sink = fecflow::futuresdr::blocks::NullSink::<u8>::new();
        runner.run(chain.then(sink).into_parts().unwrap().0).unwrap();
        assert!(String::from_utf8_lossy(&log.0.lock().unwrap()).contains("WARN"));
    });
}
