//! Error-rate curves, from a run or from a CSV file.

use std::collections::HashMap;
use std::io::Read;

use super::spreadsheet::{Cells, Sheet};
use super::{ChannelModel, Estimate, Point};
use crate::{Decibels, Error, Result};

/// The most curves in one file.
const MAX_CURVES: usize = 256;

/// The error rates of one code on one channel.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// Its name in a legend.
    pub label: String,
    /// The channel; AWGN if a file does not say.
    pub channel: ChannelModel,
    /// The code's rate, if known.
    pub rate: Option<f64>,
    /// The information bits in a frame, if known.
    pub info_bits: Option<u64>,
    /// The points, by rising Eb/N0.
    pub points: Vec<CurvePoint>,
}

/// One point of a [`Curve`]. Where a file gives no interval, both ends are the value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CurvePoint {
    /// Eb/N0.
    pub ebn0: Decibels,
    /// The bit error rate.
    pub ber: Option<Estimate>,
    /// The frame error rate.
    pub fer: Option<Estimate>,
}

impl Curve {
    /// A curve for each code among the points.
    pub fn of_points(points: &[Point]) -> Vec<Self> {
        group(points.iter().map(|point| Self {
            label: point.code.to_string() + &point.impairments(),
            channel: point.channel,
            rate: Some(point.rate()),
            info_bits: Some(point.code.shape().info_bits as u64),
            points: vec![CurvePoint { ebn0: point.ebn0, ber: Some(point.ber()), fer: Some(point.fer()) }],
        }))
    }

    /// The curves in a CSV file, even one that a spreadsheet has saved again.
    ///
    /// It needs the column `ebn0_db`, and `ber`, `fer` or the counts. Without a column `code`, the label is a line
    /// `# title: ...` above the header, or else `name` without its folder and extension.
    pub fn from_csv(name: &str, input: impl Read) -> Result<Vec<Self>> {
        let sheet = Sheet::parse(name, input, "ebn0_db")?;
        let after = |key: &str| sheet.preamble.iter().find_map(|line| Some(line.split_once(key)?.1.trim()));
        let title = after("title:");
        let stem = std::path::Path::new(name).file_stem().unwrap_or_default().to_string_lossy();
        let stated_rate = after("Code rate =").and_then(|rest| rest.split([' ', ';']).next()?.parse().ok());
        let mut rows: Vec<Cells<'_>> = sheet.rows().collect();
        if let Some(place) = row_of_sums(&rows) {
            tracing::warn!("{}", rows[place].error("leaving out this row of totals"));
            rows.remove(place);
        }
        let curves = rows.into_iter().map(|row| {
            // After the name of the channel come any impairments of a link's path.
            let channel = row.text("channel").unwrap_or("awgn");
            let (channel, impairments) = channel
                .split_at(channel.find(' ').filter(|_| channel.contains('=')).unwrap_or(channel.len()));
            Ok(Self {
                label: format!("{}{impairments}", row.text("code").or(title).unwrap_or(&stem)),
                channel: channel.parse().map_err(|error: Error| row.error(&error.to_string()))?,
                rate: row.real("rate")?.or(stated_rate),
                info_bits: row.count("info_bits")?,
                points: vec![read_point(row)?],
            })
        });
        let curves = group(curves.collect::<Result<Vec<_>>>()?);
        match curves.len() {
            0 => Err(Error::Input(format!("{name} has no rows below its header"))),
            1..=MAX_CURVES => Ok(curves),
            count => Err(Error::Input(format!("{name} has {count} curves, and may have {MAX_CURVES}"))),
        }
    }
}

/// The place of a row in which a spreadsheet has added up the others. A curve may be called "total" too, but it
/// has several rows, or a valid point whose Eb/N0 is not the sum of the rest.
fn row_of_sums(rows: &[Cells<'_>]) -> Option<usize> {
    /// Half of the last digit, if the sum is shown with two decimals.
    const ROUNDING: f64 = 0.005;
    let is_labelled = |row: &Cells<'_>| {
        ["code", "ebn0_db"]
            .iter()
            .filter_map(|column| row.text(column))
            .any(|text| text.eq_ignore_ascii_case("total"))
    };
    let place = rows.iter().position(is_labelled)?;
    let others: Vec<&Cells<'_>> = rows.iter().filter(|row| !is_labelled(row)).collect();
    if others.is_empty() || others.len() + 1 < rows.len() {
        return None;
    }
    let sum: f64 = others.iter().filter_map(|row| row.real("ebn0_db").ok()?).sum();
    let is_point = read_point(rows[place]).is_ok_and(|point| (point.ebn0.0 - sum).abs() > ROUNDING);
    (!is_point).then_some(place)
}

fn read_point(row: Cells<'_>) -> Result<CurvePoint> {
    row.check_width()?;
    let ebn0 = row.real("ebn0_db")?.filter(|ebn0| ebn0.abs() <= Decibels::LIMIT);
    let ebn0 = Decibels(ebn0.ok_or_else(|| row.error("ebn0_db is missing or out of range"))?);
    let (frames, frame_errors) =
        (row.count("frames")?.filter(|&frames| frames > 0), row.count("frame_errors")?);
    let bit_errors = row.count("bit_errors")?;
    if frame_errors.zip(frames).is_some_and(|(errors, frames)| errors > frames) {
        return Err(row.error("there are more frame errors than frames"));
    }

    // A spreadsheet rounds rates to what it shows, but leaves counts whole, so those come first.
    let stated = |column: &str, counted: Option<f64>, errors: Option<u64>| -> Result<Option<Estimate>> {
        let Some(value) = counted.or(row.real(column)?) else { return Ok(None) };
        if !(0.0..=1.0).contains(&value) || (value == 0.0 && errors > Some(0)) {
            return Err(
                row.error(&format!("{column} is {value}, which is out of range or has been rounded away"))
            );
        }
        let end = |side: &str| {
            Ok::<_, Error>(row.real(&format!("{column}_{side}"))?.filter(|&end| end > 0.0).unwrap_or(value))
        };
        Ok(Some(Estimate { value, low: end("low")?.min(value), high: end("high")?.clamp(value, 1.0) }))
    };
    let bits = frames.zip(row.count("info_bits")?).map(|(frames, bits)| frames as f64 * bits as f64);
    let ber = stated("ber", bit_errors.zip(bits).map(|(errors, bits)| errors as f64 / bits), bit_errors)?;
    let fer = match frame_errors.zip(frames) {
        Some((errors, frames)) => Some(Estimate::binomial(errors, frames)),
        None => stated("fer", None, frame_errors)?,
    };
    if ber.or(fer).is_none() {
        Err(row.error("there is neither ber nor fer"))
    } else {
        Ok(CurvePoint { ebn0, ber, fer })
    }
}

/// Joins curves of the same label and channel.
fn group(parts: impl IntoIterator<Item = Curve>) -> Vec<Curve> {
    let (mut curves, mut places) = (Vec::<Curve>::new(), HashMap::new());
    for part in parts {
        let place = *places.entry((part.label.clone(), part.channel)).or_insert(curves.len());
        match curves.get_mut(place) {
            Some(curve) => curve.points.extend(part.points),
            None => curves.push(part),
        }
    }
    curves.iter_mut().for_each(|curve| curve.points.sort_by(|a, b| a.ebn0.0.total_cmp(&b.ebn0.0)));
    curves
}
