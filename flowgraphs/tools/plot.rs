//! `fecflow plot`: saved runs and reference curves in one figure.

use std::path::{Path, PathBuf};

use fecflow::iq::{Input, Output};
use fecflow::sim::Curve;
use fecflow::{Error, Result};

use crate::options::FigureArgs;
use crate::outcome::Outcome;

/// Draw the CSV files of `ber` and other simulators in one SVG figure
#[derive(clap::Args)]
pub struct Args {
    /// CSV files with the column ebn0_db, and ber, fer or the counts; - is standard input
    #[arg(required = true, value_name = "CSV")]
    files: Vec<PathBuf>,
    /// The SVG file; - is standard output
    #[arg(short, long, visible_alias = "plot", value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// Names for the legend, one for each curve in order
    #[arg(long, value_name = "TEXT")]
    label: Vec<String>,
    #[command(flatten)]
    figure: FigureArgs,
}

/// Opens the file for a figure, unless its name promises another format.
pub fn figure_output(path: &Path) -> Result<Output> {
    let is_other =
        |extension: &&str| path.extension().is_some_and(|ours| ours.eq_ignore_ascii_case(extension));
    match ["png", "pdf", "jpg", "jpeg", "eps", "csv"].into_iter().find(is_other) {
        Some(extension) => Err(Error::Setting(format!("plots are SVG, not {extension}: name the file .svg"))),
        None => Output::create(path),
    }
}

pub fn run(args: Args) -> Result<Outcome> {
    let figure = args.figure.figure()?;
    let mut output = figure_output(&args.output)?;
    let mut curves: Vec<Curve> = Vec::new();
    for path in &args.files {
        let mut input = Input::open(path)?;
        output.check_apart_from(&input)?;
        for mut curve in Curve::from_csv(&input.to_string(), &mut input)? {
            if curves.iter().any(|earlier| (&earlier.label, earlier.channel) == (&curve.label, curve.channel))
            {
                curve.label += &format!(" ({input})");
            }
            curves.push(curve);
        }
    }
    if !args.label.is_empty() && args.label.len() != curves.len() {
        return Err(Error::Setting(format!(
            "there are {} curves, and {} labels",
            curves.len(),
            args.label.len()
        )));
    }
    curves.iter_mut().zip(args.label).for_each(|(curve, label)| curve.label = label);
    output.write(figure.draw(&curves)?.as_bytes())?;
    Ok(Outcome::Done)
}
