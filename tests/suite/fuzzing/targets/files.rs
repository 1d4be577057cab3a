//! Files of samples, results and packets.

use std::fs;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use fecflow::Decibels;
use fecflow::framing::{PacketFormat, PacketReader};
use fecflow::graph::{BlockTable, Graph};
use fecflow::iq::{Container, Description, Input, SampleReader, SampleSettings};
use fecflow::sim::{Curve, Limit, ReportFormat, Reporter, Runner, Sweep, plot};

/// The data file beside any metadata.
const DATA: [u8; 400] = [1; 400];
const GZIP: [u8; 2] = [0x1F, 0x8B];

/// How many samples a file has, if it is accepted. What `info` counts must be what a reader gives.
fn count_samples(name: &str, bytes: &[u8]) -> Option<(Container, usize)> {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut settings) = (folder.path().join(name), SampleSettings::default());
    fs::write(folder.path().join("a.sigmf-data"), DATA).unwrap();
    fs::write(&path, bytes).unwrap();
    let (description, counted) = Description::survey(Input::open(&path).unwrap(), settings).ok()?;
    settings.channel = (description.channels > 1).then(|| description.channels - 1);
    let (mut reader, mut read) = (SampleReader::new(Input::open(&path).unwrap(), settings).unwrap(), 0);
    while let Some(samples) = reader.read().unwrap() {
        read += samples.len();
    }
    assert_eq!(counted, Some(read as u64));
    Some((description.container, read))
}

/// Without compression, a file gives no more samples than it can hold.
fn samples(name: &str, bytes: &[u8]) -> bool {
    let Some((container, count)) = count_samples(name, bytes) else { return false };
    let is_compressed = matches!(container, Container::Ogg | Container::Flac) || bytes.starts_with(&GZIP);
    assert!(is_compressed || count <= bytes.len().max(DATA.len()), "{count}");
    container != Container::Raw
}

pub fn by_content(bytes: &[u8]) -> bool {
    samples("a", bytes)
}

pub fn wav(bytes: &[u8]) -> bool {
    samples("a.wav", bytes)
}

pub fn sigmf_meta(bytes: &[u8]) -> bool {
    samples("a.sigmf-meta", bytes)
}

pub fn sigmf_archive(bytes: &[u8]) -> bool {
    samples("a.sigmf", bytes)
}

/// A checkpoint that is accepted must run on a little, and give rates that are numbers.
pub fn checkpoint(bytes: &[u8]) -> bool {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let mut sweep = Sweep::new(vec!["uncoded".parse().unwrap()], vec![Decibels(6.0), Decibels(10.0)]);
    (sweep.frame_errors, sweep.limit) = (3000, Limit::None);
    let Ok(runner) = Runner::new(&sweep).unwrap().with_checkpoint(&file) else { return false };
    let (mut steps, mut reporter) = (0..2, Reporter::new(ReportFormat::Csv, &sweep.codes));
    let observe = |_: fecflow::sim::Progress<'_>| {
        steps.next().map_or(ControlFlow::Break(()), |_| ControlFlow::Continue(()))
    };
    for point in runner.with_threads(NonZeroUsize::MIN).run(observe).unwrap() {
        assert!(!reporter.add(&point).contains("NaN"));
        assert!(
            [point.fer(), point.ber()].iter().all(|rate| rate.low <= rate.high && rate.high <= 1.0),
            "{point:?}"
        );
    }
    true
}

pub fn csv(bytes: &[u8]) -> bool {
    let Ok(mut curves) = Curve::from_csv("a.csv", bytes) else { return false };
    curves.iter_mut().for_each(|curve| curve.label.clear());
    let figure = plot(&curves, None);
    assert!(!figure.contains("NaN") && !figure.contains("inf"));
    true
}

pub fn packets(bytes: &[u8]) -> bool {
    let is_read = |format| {
        let packets = PacketReader::new("a", bytes, format).collect::<Result<Vec<_>, _>>();
        packets.inspect(|packets| assert!(packets.concat().len() <= bytes.len())).is_ok()
    };
    is_read(PacketFormat::Hex) | is_read(PacketFormat::Kiss)
}

/// A flowgraph file that is accepted can be drawn. Its check opens no output, and reads only link files and matrices.
pub fn graph(bytes: &[u8]) -> bool {
    let Ok(text) = str::from_utf8(bytes) else { return false };
    // No path may lead out of the working folder, whether it is written plainly or with escapes.
    if text.lines().any(|line| !line.starts_with('#') && line.contains(['/', '\\'])) {
        return false;
    }
    let Ok(graph) = Graph::parse("a", text, &BlockTable::built_in(), &[]) else { return false };
    assert!(graph.to_dot().lines().count() > graph.block_count());
    true
}
