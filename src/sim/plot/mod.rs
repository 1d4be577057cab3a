//! Curves as an SVG figure: panels of bit and frame error rates, above a legend.

mod legend;
mod panel;
mod svg;

use std::ops::{Range, RangeInclusive};

use super::{ChannelModel, Curve, Estimate};
use crate::error::require;
use crate::{Decibels, Result};
use legend::{LegendEntry, finite_length_entry, legend};
use panel::{Panel, Rate};
use svg::{FINITE_LENGTH_DASH, GREY, LIMIT_DASH, UNCODED_DASH, colour, escape, marker, path, text};

/// The width of a figure with two panels and of one with a single panel, unless a size is chosen.
const USUAL_WIDTHS: [f64; 2] = [920.0, 600.0];
const USUAL_PANEL_HEIGHT: f64 = 380.0;
/// A legend that would leave a panel lower than this makes the figure higher than was chosen.
const LEAST_PANEL_HEIGHT: f64 = 100.0;
const SIZES: RangeInclusive<u32> = 300..=10_000;
/// The room left and right of a panel, and between the panels and the legend.
const LEFT_MARGIN: f64 = 72.0;
const RIGHT_MARGIN: f64 = 18.0;
const BOTTOM_MARGIN: f64 = 68.0;
const LEGEND_ROW: f64 = 20.0;
/// The mean width of a letter in the legend.
const LETTER_WIDTH: f64 = 6.35;
/// A capacity limit further than this left of the curves is only named, since it would squeeze them.
const FAR_LIMIT: f64 = 4.0;
const MOST_DECADES: i32 = 30;

/// Which error rates a [`Figure`] shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Panels {
    /// Both, side by side.
    #[default]
    Both,
    /// That of bits alone.
    Bits,
    /// That of frames alone.
    Frames,
}

/// How curves are drawn. The default is what [`plot`] draws.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Figure {
    /// A title above the panels.
    pub title: Option<String>,
    /// The error rates to show.
    pub panels: Panels,
    /// The ends of the horizontal axis. By default it takes in the curves and their capacity limits.
    pub ebn0: Option<Range<Decibels>>,
    /// The lowest and the highest error rate, which are widened to whole decades. By default the curves decide.
    pub error_rates: Option<Range<f64>>,
    /// The width and the height in pixels, legend included.
    pub size: Option<(u32, u32)>,
    /// Whether the frame error rates get the [normal approximation](ChannelModel::finite_length_fer) for each size of code.
    pub shows_finite_length: bool,
}

/// A figure of the curves, with their 95 % intervals, the uncoded modulation and each rate's capacity limit. A point with
/// no errors is an arrow down from the upper bound of its frame error rate. A [`Figure`] gives more choice.
pub fn plot(curves: &[Curve], title: Option<&str>) -> String {
    Figure { title: title.map(String::from), ..Figure::default() }.draw_checked(curves)
}

/// The size of a curve's code, for the normal approximation.
#[derive(Clone, Copy, PartialEq)]
struct CodeSize {
    channel: ChannelModel,
    rate: f64,
    info_bits: u64,
}

/// The lines that stand beside the curves for comparison.
struct References {
    /// The capacity limit of each curve.
    limits: Vec<Option<Decibels>>,
    /// The channels whose uncoded modulation is drawn.
    uncoded: Vec<ChannelModel>,
    /// Each size of code, with the number of its first curve.
    sizes: Vec<(usize, CodeSize)>,
}

impl Figure {
    /// Checks the settings, as [`draw`](Self::draw) does.
    ///
    /// # Errors
    /// If a range is empty or out of bounds, or the size is, or a limit has no panel to be drawn in.
    pub fn check(&self) -> Result<()> {
        if let Some(Range { start, end }) = self.ebn0 {
            let is_in_bounds = start.0.abs().max(end.0.abs()) <= Decibels::LIMIT;
            require!(
                is_in_bounds && end.0 - start.0 >= 0.01,
                "the axis of Eb/N0 must rise by at least 0.01 dB"
            );
        }
        if let Some(Range { start, end }) = self.error_rates {
            require!(
                start >= 1e-30 && start < end && end <= 1.0,
                "the axis of error rates must rise, within 1e-30 to 1"
            );
        }
        if let Some((width, height)) = self.size {
            let (least, most) = SIZES.into_inner();
            require!(
                SIZES.contains(&width) && SIZES.contains(&height),
                "a figure's sides have {least} to {most} pixels"
            );
        }
        require!(
            !self.shows_finite_length || self.panels != Panels::Bits,
            "the finite-length limit is a frame error rate, and needs that panel"
        );
        Ok(())
    }

    /// The curves as SVG.
    ///
    /// # Errors
    /// As for [`check`](Self::check).
    pub fn draw(&self, curves: &[Curve]) -> Result<String> {
        self.check().map(|()| self.draw_checked(curves))
    }

    fn references(&self, curves: &[Curve]) -> References {
        let limits: Vec<_> = curves.iter().map(|curve| curve.channel.capacity_limit(curve.rate?)).collect();
        let mut uncoded: Vec<ChannelModel> = Vec::new();
        for curve in curves.iter().filter(|_| self.panels != Panels::Frames) {
            let sample = |channel: &ChannelModel| channel.uncoded_ber(Decibels(0.0));
            if uncoded.iter().all(|known| sample(known) != sample(&curve.channel)) {
                uncoded.push(curve.channel);
            }
        }
        let mut sizes: Vec<(usize, CodeSize)> = Vec::new();
        for (number, curve) in curves.iter().enumerate().filter(|_| self.shows_finite_length) {
            let known =
                curve.rate.zip(curve.info_bits).filter(|&(_, bits)| bits > 0 && limits[number].is_some());
            match known.map(|(rate, info_bits)| CodeSize { channel: curve.channel, rate, info_bits }) {
                Some(size) if sizes.iter().any(|(_, other)| *other == size) => {}
                Some(size) => sizes.push((number, size)),
                None => tracing::warn!(
                    "{} gets no finite-length limit, which needs BPSK, its info_bits and a rate below 1",
                    curve.label
                ),
            }
        }
        References { limits, uncoded, sizes }
    }

    fn draw_checked(&self, curves: &[Curve]) -> String {
        let references = self.references(curves);
        let shown: &[Panels] =
            if self.panels == Panels::Both { &[Panels::Bits, Panels::Frames] } else { &[self.panels] };
        let width = self.size.map_or(USUAL_WIDTHS[usize::from(shown.len() == 1)], |(width, _)| width.into());
        let column_width = width / shown.len() as f64;
        let top = if self.title.is_some() { 42.0 } else { 16.0 };

        let mut entries = legend(curves, &references.limits, &references.uncoded);
        entries.extend(
            references
                .sizes
                .iter()
                .map(|&(number, size)| finite_length_entry(number, size.rate, size.info_bits)),
        );
        let fits = |entry: &LegendEntry| {
            entry.label.chars().count() as f64 * LETTER_WIDTH <= width / 2.0 - LEFT_MARGIN - RIGHT_MARGIN
        };
        let rows = entries.len().div_ceil(if entries.iter().all(fits) { 2 } else { 1 });
        let other_height = top + BOTTOM_MARGIN + rows as f64 * LEGEND_ROW;
        let panel_height = self.size.map_or(USUAL_PANEL_HEIGHT, |(_, height)| {
            (f64::from(height) - other_height).max(LEAST_PANEL_HEIGHT)
        });

        let title = |title: &String| {
            text(width / 2.0, 26.0, r#"text-anchor="middle" font-size="16""#, &escape(title))
        };
        let mut svg = self.title.as_ref().map(title).unwrap_or_default();
        for (index, &kind) in shown.iter().enumerate() {
            let panel = Panel {
                left: index as f64 * column_width + LEFT_MARGIN,
                top,
                width: column_width - LEFT_MARGIN - RIGHT_MARGIN,
                height: panel_height,
                x: self
                    .ebn0
                    .as_ref()
                    .map_or_else(|| x_range(curves, &references.limits), |range| range.start.0..range.end.0),
                decades: self
                    .error_rates
                    .as_ref()
                    .map_or_else(|| 0..decades(curves, kind.rate()), whole_decades),
            };
            svg += &draw_panel(&panel, index, kind, curves, &references);
        }
        for (index, entry) in entries.iter().enumerate() {
            let x = (index / rows) as f64 * width / 2.0 + LEFT_MARGIN;
            let y = top + panel_height + BOTTOM_MARGIN + (index % rows) as f64 * LEGEND_ROW;
            svg += &path(&format!("M{x} {y}h30"), entry.colour, entry.dash);
            svg += &entry.marker.map(|shape| marker(x + 15.0, y, shape, entry.colour)).unwrap_or_default();
            svg += &text(x + 38.0, y + 4.5, "", &escape(&entry.label));
        }
        let height = panel_height + other_height;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{svg}</svg>\n"
        )
    }
}

impl Panels {
    /// What a single panel shows of a point.
    fn rate(self) -> Rate {
        if self == Self::Bits { |point| point.ber.filter(|ber| ber.value > 0.0) } else { |point| point.fer }
    }
}

/// The axes and the lines of the panel with this index.
fn draw_panel(
    panel: &Panel,
    index: usize,
    kind: Panels,
    curves: &[Curve],
    references: &References,
) -> String {
    let mut svg = panel.axes(if kind == Panels::Bits { "Bit error rate" } else { "Frame error rate" });
    svg += &format!(
        r#"<clipPath id="panel{index}">{}</clipPath><g clip-path="url(#panel{index})">"#,
        panel.frame(r#"transform="translate(0 -6)""#) + &panel.frame("")
    );
    if kind == Panels::Bits {
        for channel in &references.uncoded {
            svg += &path(&panel.graph_of(|ebn0| channel.uncoded_ber(ebn0)), GREY, UNCODED_DASH);
        }
    } else {
        for &(number, CodeSize { channel, rate, info_bits }) in &references.sizes {
            let limit =
                panel.graph_of(|ebn0| channel.finite_length_fer(rate, info_bits, ebn0).unwrap_or_default());
            svg += &path(&limit, colour(number), FINITE_LENGTH_DASH);
        }
    }
    for (number, (curve, limit)) in curves.iter().zip(&references.limits).enumerate() {
        if let Some(limit) = limit {
            svg += &path(
                &format!("M{:.1} {}v{}", panel.x(limit.0), panel.top, panel.height),
                colour(number),
                LIMIT_DASH,
            );
        }
        svg += &panel.curve(curve, kind.rate(), number);
    }
    svg + "</g>\n"
}

fn x_range(curves: &[Curve], limits: &[Option<Decibels>]) -> Range<f64> {
    let values = || curves.iter().flat_map(|curve| &curve.points).map(|point| point.ebn0.0);
    let (low, high) = (values().reduce(f64::min).unwrap_or(0.0), values().reduce(f64::max).unwrap_or(1.0));
    let near = limits.iter().flatten().map(|limit| limit.0).filter(|limit| low - limit <= FAR_LIMIT);
    let (low, high) = near.fold((low, high), |(low, high), limit| (low.min(limit), high.max(limit)));
    let margin = (0.03 * (high - low)).max(0.05);
    low - margin..high + margin
}

/// The decades below 1 that the curves need.
fn decades(curves: &[Curve], rate: Rate) -> i32 {
    let lowest = |estimate: Estimate| {
        if estimate.value > 0.0 { estimate.low.max(estimate.value / 3.0) } else { estimate.high / 2.0 }
    };
    let values = curves
        .iter()
        .flat_map(|curve| &curve.points)
        .filter_map(rate)
        .map(lowest)
        .filter(|&value| value > 0.0);
    ((-values.fold(0.1, f64::min).log10()).ceil() as i32).min(MOST_DECADES)
}

/// The decades below 1 that take in some error rates.
fn whole_decades(rates: &Range<f64>) -> Range<i32> {
    // This keeps a power of ten from being rounded into the next decade.
    const SLACK: f64 = 1e-9;
    let highest = (-rates.end.log10() + SLACK).floor() as i32;
    highest..((-rates.start.log10() - SLACK).ceil() as i32).max(highest + 1)
}
