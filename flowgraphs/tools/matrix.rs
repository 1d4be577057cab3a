//! `fecflow matrix`: makes and describes LDPC matrices.

use std::collections::BTreeMap;
use std::path::PathBuf;

use fecflow::Result;
use fecflow::fec::Shape;
use fecflow::fec::ldpc::{Construction, Design, ParityMatrix};
use fecflow::iq::Output;
use fecflow::random::Seed;

use crate::outcome::Outcome;

/// Describe an LDPC matrix, or make one and write it as an alist
#[derive(clap::Args)]
pub struct Args {
    /// Describe this built-in matrix, alist or .qc file
    #[arg(required_unless_present = "length", conflicts_with_all = ["length", "rate", "profile", "construction", "seed"])]
    matrix: Option<String>,
    /// Write that matrix as an alist instead
    #[arg(long, requires = "matrix")]
    alist: bool,
    /// Make a matrix with this many columns
    #[arg(long, value_name = "N")]
    length: Option<usize>,
    /// Its rate, as 0.75 or 3/4
    #[arg(long, default_value = "3/4", value_parser = fraction)]
    rate: f64,
    /// Column weights, each with its share of the columns
    #[arg(long, value_name = "WEIGHT:SHARE", value_delimiter = ',', default_value = "2:0.3,3:0.6,7:0.1", value_parser = share)]
    profile: Vec<(usize, f64)>,
    /// random, girth6, peg, or expurgated (PEG without codewords lighter than 8)
    #[arg(long, default_value = "peg")]
    construction: Construction,
    /// Selects among equal choices
    #[arg(long, value_name = "S", default_value = "1")]
    seed: u64,
    /// Where the result goes; - is standard output
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: PathBuf,
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    above
        .parse::<f64>()
        .ok()
        .zip(below.parse::<f64>().ok())
        .map(|(a, b)| a / b)
        .ok_or("expected a number such as 0.75 or 3/4")
}

fn share(text: &str) -> Result<(usize, f64), &'static str> {
    let (weight, share) = text.split_once(':').unwrap_or((text, "1"));
    Ok((weight.parse().map_err(|_| "expected a weight and its share, as 3:0.6")?, fraction(share)?))
}

/// "154 of 2, 307 of 3".
fn histogram(weights: impl Iterator<Item = usize>) -> String {
    let mut counts = BTreeMap::new();
    weights.for_each(|weight| *counts.entry(weight).or_insert(0) += 1);
    counts.iter().map(|(weight, count)| format!("{count} of {weight}")).collect::<Vec<_>>().join(", ")
}

fn describe(matrix: &ParityMatrix) -> Result<String> {
    let (columns, rank) = (matrix.columns(), matrix.rank()?);
    let Shape { info_bits, coded_bits } = matrix.clone().into_codec("ldpc", "")?.shape();
    let lines = [
        ("columns", columns.to_string()),
        ("rows", matrix.rows().len().to_string()),
        ("rank", rank.to_string()),
        ("code", format!("({coded_bits},{info_bits}), rate {:.4}", info_bits as f64 / coded_bits as f64)),
        ("girth", matrix.girth().map_or("no cycles".into(), |girth| girth.to_string())),
        ("column weights", histogram((0..columns).map(|column| matrix.column(column).len()))),
        ("row weights", histogram(matrix.rows().iter().map(Vec::len))),
    ];
    Ok(lines.map(|(name, value)| format!("{name:16}{value}\n")).concat())
}

pub fn run(args: Args) -> Result<Outcome> {
    let mut output = Output::create(&args.output)?;
    output.check_carries_bytes()?;
    let text = match args.matrix.as_deref().map(ParityMatrix::load).transpose()? {
        Some(matrix) if !args.alist => describe(&matrix)?,
        Some(matrix) if matrix.sent().len() < matrix.columns() => {
            return Err(fecflow::Error::Setting(
                "an alist cannot mark this matrix's punctured columns".into(),
            ));
        }
        Some(matrix) => matrix.to_alist(),
        None => {
            let mut design = Design::new(args.length.unwrap_or_default(), args.rate);
            (design.profile, design.construction, design.seed) =
                (args.profile, args.construction, Seed(args.seed));
            design.build()?.to_alist()
        }
    };
    output.write(text.as_bytes()).map(|()| Outcome::Done)
}
