//! `fecflow ber`: error-rate sweeps.

use std::ops::ControlFlow;
use std::path::PathBuf;

use fecflow::fec::Codec;
use fecflow::random::Seed;
use fecflow::sim::{ChannelModel, Curve, Figure, Limit, Point, Progress, Reporter, Runner, Sweep};
use fecflow::{Error, Result};
use indicatif::HumanDuration;

use super::plot::figure_output;
use crate::console::{StatusLine, say};
use crate::options::{FigureArgs, MappingArgs, SimulatedLinkArgs, SweepArgs, whole_number};
use crate::outcome::Outcome;
use crate::stopping::stop_on_signal;

/// Measure the error rates of codes or of whole links. The counts are the same for any number of threads or MPI ranks
#[derive(clap::Args)]
pub struct Args {
    /// The codes, each as family[:key=value,...] or as OUTER+INNER; see `list`
    #[arg(long, required_unless_present = "link", num_args = 1..)]
    code: Vec<Codec>,
    #[command(flatten)]
    sweep: SweepArgs,
    /// awgn, bsc (binary symmetric) or rayleigh (flat fading)
    #[arg(long, default_value = "awgn")]
    channel: ChannelModel,
    #[command(flatten)]
    mapping: MappingArgs,
    /// Quantise the AWGN channel, in steps of 0.6 sigma for 3 bits and half that for each further bit
    #[arg(long, value_name = "BITS")]
    quantize: Option<u32>,
    /// End a point at this many frame errors [default: 100]
    #[arg(long, value_name = "N", value_parser = whole_number)]
    frame_errors: Option<u64>,
    /// End a point at this many frames [default: none with --frame-errors, else 1e9 bits' worth, or 1e7 on a link]
    #[arg(long, value_name = "N", value_parser = whole_number)]
    max_frames: Option<u64>,
    /// Also draw the curves
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Save progress here, and resume from it
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    #[command(flatten)]
    links: SimulatedLinkArgs,
    #[command(flatten)]
    figure: FigureArgs,
}

/// The channel of a code alone.
fn channel(args: &Args) -> Result<ChannelModel> {
    let channel = match (args.channel, args.quantize) {
        (channel, None) => channel,
        (ChannelModel::Awgn, Some(bits)) => ChannelModel::Quantised(bits),
        (channel, Some(_)) => {
            return Err(Error::Setting(format!("--quantize needs the channel awgn, not {channel}")));
        }
    };
    args.mapping.quadrature(args.quantize)?.into_iter().try_fold(channel, ChannelModel::carrying)
}

fn sweep(args: &Args) -> Result<Sweep> {
    let mut sweep = Sweep::new(Vec::new(), args.sweep.ebn0.0.clone());
    sweep.links = args.links.links(&args.code, args.mapping.modulation.as_deref())?;
    if sweep.links.is_empty() {
        sweep.codes = args.code.clone();
        sweep.channel = channel(args)?;
    } else {
        sweep.limit = Limit::FOR_LINKS;
    }
    sweep.seed = Seed(args.sweep.seed);
    Ok(sweep.ending_at(args.frame_errors, args.max_frames))
}

/// How many ranks an MPI launcher says that it started, if one did.
fn launched_ranks() -> Option<usize> {
    let size =
        ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"].iter().find_map(|name| std::env::var(name).ok()?.parse().ok());
    size.or_else(|| {
        std::env::var_os("PMIX_RANK").and(std::env::var("SLURM_STEP_NUM_TASKS").ok()?.parse().ok())
    })
}

type Observer<'a> = &'a mut dyn FnMut(Progress<'_>) -> ControlFlow<()>;

pub fn run(args: Args) -> Result<Outcome> {
    if args.figure.figure()? != Figure::default() && args.plot.is_none() {
        return Err(Error::Setting("the options for a figure need --plot".into()));
    }
    let sweep = sweep(&args)?;
    let runner = args.sweep.threads.into_iter().fold(Runner::new(&sweep)?, Runner::with_threads);
    match launched_ranks() {
        None | Some(1) => lead(&args, runner, |runner, observe| runner.run(observe)),
        #[cfg(not(feature = "mpi"))]
        Some(_) => {
            Err(Error::Setting("this fecflow was built without MPI; build it with --features mpi".into()))
        }
        #[cfg(feature = "mpi")]
        Some(_) => {
            let cluster = fecflow::sim::Cluster::join()?;
            if cluster.is_root() {
                return lead(&args, runner, |runner, observe| cluster.run(runner, observe));
            }
            // A signal reaches every rank, and the root then ends them all once it has saved.
            stop_on_signal()?;
            cluster.run(runner, |_| ControlFlow::Continue(())).map(|_| Outcome::Done)
        }
    }
}

/// Opens the outputs, has `run` do the work, and reports each point as it completes.
fn lead(
    args: &Args,
    runner: Runner,
    run: impl FnOnce(Runner, Observer<'_>) -> Result<Vec<Point>>,
) -> Result<Outcome> {
    let mut output = args.sweep.open_output()?;
    let figure = args.plot.as_deref().map(figure_output).transpose()?;
    let paths = [Some(&args.sweep.output), args.plot.as_ref(), args.checkpoint.as_ref()];
    let paths: Vec<PathBuf> =
        paths.into_iter().flatten().map(|path| path.canonicalize().unwrap_or(path.clone())).collect();
    if let Some((_, path)) = paths.iter().enumerate().find(|(index, path)| paths[..*index].contains(path)) {
        return Err(Error::Setting(format!("two outputs would go to {}", path.display())));
    }
    let runner = args.checkpoint.iter().try_fold(runner, Runner::with_checkpoint)?;

    let codes: Vec<Codec> = runner.points().iter().map(|point| point.code.clone()).collect();
    let (stop, line, mut report) = (stop_on_signal()?, StatusLine::new(), args.sweep.reporter(&codes));
    let mut write = |points: &[Point], report: &mut Reporter| {
        points[report.rows()..]
            .iter()
            .try_for_each(|point| line.above(|| output.write(report.add(point).as_bytes())))
    };
    let mut written = Ok(());
    let points = run(runner, &mut |progress| {
        written = write(progress.done, &mut report);
        line.show(|| status(&progress));
        if written.is_err() || stop.is_requested() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })?;
    written.and_then(|()| write(&points, &mut report))?;
    drop(line);
    output.write(report.finish().as_bytes())?;
    if let Some(mut figure) = figure.filter(|_| !points.is_empty()) {
        figure.write(args.figure.figure()?.draw(&Curve::of_points(&points))?.as_bytes())?;
    }
    if points.iter().filter(|point| point.is_complete).count() < codes.len() {
        say(if args.checkpoint.is_some() {
            "ber: interrupted; the same command resumes"
        } else {
            "ber: interrupted"
        });
    }
    Ok(Outcome::Done)
}

fn status(progress: &Progress<'_>) -> String {
    let (point, number) = (progress.current, progress.done.len() + 1);
    let left =
        progress.time_left.map_or("no errors yet".into(), |time| format!("{} left", HumanDuration(time)));
    format!(
        "point {number} of {}, {left}: {} errors in {} frames, {:.1} Mbit/s, {} at {}",
        number + progress.remaining,
        point.counts.frame_errors,
        point.counts.frames,
        point.mbit_per_s(),
        point.ebn0,
        point.code,
    )
}
