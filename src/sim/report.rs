//! Results as a table, CSV or JSON.

use serde::Serialize;

use super::{Estimate, Point};
use crate::fec::Codec;

/// The version of the CSV and JSON rows. Later ones only add columns.
const VERSION: u32 = 1;

/// How results are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReportFormat {
    /// Aligned columns for people.
    Table,
    /// A header, and a row for each point.
    Csv,
    /// An array of objects, with the CSV's columns as keys.
    Json,
}

#[derive(Serialize)]
struct Row {
    code: String,
    ebn0_db: f64,
    frames: u64,
    frame_errors: u64,
    bit_errors: u64,
    undetected: u64,
    ber: f64,
    fer: f64,
    ber_low: f64,
    ber_high: f64,
    fer_low: f64,
    fer_high: f64,
    mean_iterations: f64,
    mbit_per_s: f64,
    channel: String,
    info_bits: usize,
    rate: f64,
    complete: bool,
    version: u32,
}

impl Row {
    fn of(point: &Point) -> Self {
        let (ber, fer, counts) = (point.ber(), point.fer(), point.counts);
        let round = |value: f64| format!("{value:.5e}").parse().unwrap_or(value);
        Self {
            code: point.code.to_string(),
            ebn0_db: point.ebn0.0,
            frames: counts.frames,
            frame_errors: counts.frame_errors,
            bit_errors: counts.bit_errors,
            undetected: counts.undetected,
            ber: ber.value,
            fer: fer.value,
            ber_low: round(ber.low),
            ber_high: round(ber.high),
            fer_low: round(fer.low),
            fer_high: round(fer.high),
            mean_iterations: round(point.mean_iterations()),
            mbit_per_s: round(point.mbit_per_s()),
            channel: point.channel.to_string() + &point.impairments(),
            info_bits: point.code.shape().info_bits,
            rate: point.rate(),
            complete: point.is_complete,
            version: VERSION,
        }
    }
}

/// Makes the text of a report point by point, so that each can be shown as soon as it is known.
#[derive(Clone, Debug)]
pub struct Reporter {
    format: ReportFormat,
    code_width: usize,
    rows: usize,
}

impl Reporter {
    /// A report on points of these codes.
    pub fn new(format: ReportFormat, codes: &[Codec]) -> Self {
        let code_width =
            codes.iter().map(|code| code.to_string().chars().count()).fold("code".len(), usize::max);
        Self { format, code_width, rows: 0 }
    }

    /// The points added so far.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The text for another point. The first brings the header with it.
    pub fn add(&mut self, point: &Point) -> String {
        self.rows += 1;
        let is_first = self.rows == 1;
        match self.format {
            ReportFormat::Table => self.table_row(point),
            ReportFormat::Json => {
                format!("{}\n  {}", if is_first { "[" } else { "," }, serde_json::json!(Row::of(point)))
            }
            ReportFormat::Csv => {
                let mut row = Row::of(point);
                // A spreadsheet would run such a name as a formula.
                if row.code.trim_start().starts_with(['=', '+', '-', '@']) {
                    row.code.insert(0, '\'');
                }
                let mut writer = csv::WriterBuilder::new().has_headers(is_first).from_writer(Vec::new());
                let bytes = writer.serialize(row).ok().and_then(|()| writer.into_inner().ok());
                String::from_utf8_lossy(&bytes.unwrap_or_default()).into()
            }
        }
    }

    /// The text that ends the report.
    pub fn finish(&self) -> &'static str {
        match (self.format, self.rows) {
            (ReportFormat::Json, 0) => "[]\n",
            (ReportFormat::Json, _) => "\n]\n",
            _ => "",
        }
    }

    fn table_row(&self, point: &Point) -> String {
        let line = |[code, ebn0, frames, errors, undetected, bits, fer, ber, iterations, speed]: [&str;
                        10]| {
            let width = self.code_width;
            format!(
                "{code:width$} {ebn0:>6} {frames:>11} {errors:>7} {undetected:>10} {bits:>10}  {fer:27} {ber:27} {iterations:>5} {speed:>7}"
            )
        };
        let rate = |Estimate { value, low, high }| match value {
            0.0 => format!("< {high:.2e}"),
            _ => format!("{value:.2e} [{low:.1e}, {high:.1e}]"),
        };
        let header = [
            "code",
            "Eb/N0",
            "frames",
            "errors",
            "undetected",
            "bit errors",
            "FER [95 %]",
            "BER [95 %]",
            "iter",
            "Mbit/s",
        ];
        let row = line([
            &crate::printable(&point.code.to_string()),
            &if format!("{:.2}", point.ebn0.0).parse() == Ok(point.ebn0.0) {
                format!("{:.2}", point.ebn0.0)
            } else {
                point.ebn0.0.to_string()
            },
            &point.counts.frames.to_string(),
            &point.counts.frame_errors.to_string(),
            &point.counts.undetected.to_string(),
            &point.counts.bit_errors.to_string(),
            &rate(point.fer()),
            &rate(point.ber()),
            &format!("{:.2}", point.mean_iterations()),
            &format!("{:.1}", point.mbit_per_s()),
        ]);
        let header = if self.rows == 1 { line(header) + "\n" } else { String::new() };
        format!("{header}{row}{}\n", if point.is_complete { "" } else { "  unfinished" })
    }
}
