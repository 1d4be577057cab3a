//! Curves as an SVG figure: bit and frame error rates side by side, above a legend.
//!
//! The SVG is written directly, because plotters rounds to whole pixels and has no superscripts, which shows in
//! print.

use std::ops::Range;

use super::{ChannelModel, Curve, CurvePoint, Estimate};
use crate::Decibels;

const WIDTH: f64 = 920.0;
const PANEL_WIDTH: f64 = 370.0;
const PANEL_HEIGHT: f64 = 380.0;
const PANEL_LEFTS: [f64; 2] = [72.0, 532.0];
const LEGEND_ROW: f64 = 20.0;
const GREY: &str = "#666";
/// Okabe and Ito's colours, which colour-blind readers tell apart. Markers do that in black and white.
const COLOURS: [&str; 7] = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"];
const MARKERS: [&str; 5] = [
    "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
    "m-3-3h6v6h-6z",
    "m0-4.2l4.2 4.2-4.2 4.2-4.2-4.2z",
    "m0-4.4l4 7h-8z",
    "m-3.3-3.3l6.6 6.6m0-6.6l-6.6 6.6",
];
/// An arrow down from an upper bound.
const BOUND: &str = "m-4 0h8m-4 0v12m-3.5-4l3.5 4 3.5-4";
const UNCODED_DASH: &str = "7 4";
const LIMIT_DASH: &str = "2 3";
/// A capacity limit further than this left of the curves is only named, since it would squeeze them.
const FAR_LIMIT: f64 = 4.0;

/// A figure of the curves, with their 95 % intervals, the uncoded modulation and each rate's capacity limit. A point with
/// no errors is an arrow down from the upper bound of its frame error rate.
pub fn plot(curves: &[Curve], title: Option<&str>) -> String {
    let limits: Vec<_> = curves.iter().map(|curve| curve.channel.capacity_limit(curve.rate?)).collect();
    let x = x_range(curves, &limits);
    let top = if title.is_some() { 42.0 } else { 16.0 };
    let mut svg = title
        .map(|title| text(WIDTH / 2.0, 26.0, r#"text-anchor="middle" font-size="16""#, &escape(title)))
        .unwrap_or_default();

    let mut channels: Vec<ChannelModel> = Vec::new();
    for curve in curves {
        if channels
            .iter()
            .all(|known| known.uncoded_ber(Decibels(0.0)) != curve.channel.uncoded_ber(Decibels(0.0)))
        {
            channels.push(curve.channel);
        }
    }
    let panels: [(&str, Rate); 2] = [
        ("Bit error rate", |point| point.ber.filter(|ber| ber.value > 0.0)),
        ("Frame error rate", |point| point.fer),
    ];
    for (index, (name, rate)) in panels.into_iter().enumerate() {
        let panel = Panel { left: PANEL_LEFTS[index], top, x: x.clone(), decades: decades(curves, rate) };
        svg += &panel.axes(name);
        svg += &format!(
            r#"<clipPath id="panel{index}">{}</clipPath><g clip-path="url(#panel{index})">"#,
            panel.frame(r#"transform="translate(0 -6)""#) + &panel.frame("")
        );
        for channel in channels.iter().filter(|_| index == 0) {
            let ebn0s = (0..=100).map(|i| x.start + (x.end - x.start) * f64::from(i) / 100.0);
            svg += &path(
                &panel.line(ebn0s.map(|ebn0| (ebn0, channel.uncoded_ber(Decibels(ebn0))))),
                GREY,
                UNCODED_DASH,
            );
        }
        for (number, (curve, limit)) in curves.iter().zip(&limits).enumerate() {
            svg += &limit
                .map(|limit| {
                    path(
                        &format!("M{:.1} {top}v{PANEL_HEIGHT}", panel.x(limit.0)),
                        colour(number),
                        LIMIT_DASH,
                    )
                })
                .unwrap_or_default();
            svg += &panel.curve(curve, rate, number);
        }
        svg += "</g>\n";
    }

    let entries = legend(curves, &limits, &channels);
    let columns = if entries.iter().all(|entry| entry.label.chars().count() <= 58) { 2 } else { 1 };
    let (legend_top, rows) = (top + PANEL_HEIGHT + 68.0, entries.len().div_ceil(columns));
    for (index, entry) in entries.iter().enumerate() {
        let (x, y) = (PANEL_LEFTS[index / rows], legend_top + (index % rows) as f64 * LEGEND_ROW);
        svg += &path(&format!("M{x} {y}h30"), entry.colour, entry.dash);
        svg += &entry.marker.map(|shape| marker(x + 15.0, y, shape, entry.colour)).unwrap_or_default();
        svg += &text(x + 38.0, y + 4.5, "", &escape(&entry.label));
    }
    let height = legend_top + rows as f64 * LEGEND_ROW;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\" \
         font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{svg}</svg>\n"
    )
}

type Rate = fn(&CurvePoint) -> Option<Estimate>;

fn colour(number: usize) -> &'static str {
    COLOURS[number % COLOURS.len()]
}

struct LegendEntry {
    label: String,
    colour: &'static str,
    dash: &'static str,
    marker: Option<&'static str>,
}

fn legend(curves: &[Curve], limits: &[Option<Decibels>], channels: &[ChannelModel]) -> Vec<LegendEntry> {
    let on = |channel: ChannelModel| {
        if channel == ChannelModel::Awgn { String::new() } else { format!(" ({channel})") }
    };
    let entry = |(number, curve): (usize, &Curve)| LegendEntry {
        label: curve.label.clone() + &on(curve.channel),
        colour: colour(number),
        dash: "none",
        marker: Some(MARKERS[number % MARKERS.len()]),
    };
    let mut entries: Vec<_> = curves.iter().enumerate().map(entry).collect();
    for &channel in channels {
        let modulation = channel.quadrature().map_or("BPSK", |quadrature| quadrature.name());
        let label = format!("Uncoded {modulation}{}", if channel.fades() { " (rayleigh)" } else { "" });
        entries.push(LegendEntry { label, colour: GREY, dash: UNCODED_DASH, marker: None });
    }
    // Of curves with one limit, the last is drawn on top.
    let first_limit = entries.len();
    for (number, (curve, limit)) in curves.iter().zip(limits).enumerate().rev() {
        if let Some((rate, limit)) = curve.rate.zip(*limit) {
            let channel = if matches!(curve.channel, ChannelModel::Quantised(_)) {
                ChannelModel::Awgn
            } else {
                curve.channel
            };
            let label = format!("BPSK capacity at rate {rate:.3}{}: {limit:.2}", on(channel));
            if entries.iter().all(|entry| entry.label != label) {
                entries.insert(
                    first_limit,
                    LegendEntry { label, colour: colour(number), dash: LIMIT_DASH, marker: None },
                );
            }
        }
    }
    entries
}

/// The distance between ticks: 1, 2 or 5 times a power of ten.
fn tick_step(x: &Range<f64>) -> f64 {
    let least = (x.end - x.start) / 9.0;
    let decade = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|factor| factor * decade)
        .find(|&step| step >= least)
        .unwrap_or(10.0 * decade)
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
fn decades(curves: &[Curve], rate: Rate) -> f64 {
    let lowest = |estimate: Estimate| {
        if estimate.value > 0.0 { estimate.low.max(estimate.value / 3.0) } else { estimate.high / 2.0 }
    };
    let values = curves
        .iter()
        .flat_map(|curve| &curve.points)
        .filter_map(rate)
        .map(lowest)
        .filter(|&value| value > 0.0);
    (-values.fold(0.1, f64::min).log10()).ceil().min(30.0)
}

struct Panel {
    left: f64,
    top: f64,
    x: Range<f64>,
    decades: f64,
}

impl Panel {
    fn x(&self, ebn0: f64) -> f64 {
        self.left + PANEL_WIDTH * (ebn0 - self.x.start) / (self.x.end - self.x.start)
    }

    fn y(&self, rate: f64) -> f64 {
        self.top + PANEL_HEIGHT * (-rate.log10() / self.decades).min(2.0)
    }

    fn frame(&self, style: &str) -> String {
        format!(
            r#"<rect x="{}" y="{}" width="{PANEL_WIDTH}" height="{PANEL_HEIGHT}" {style}/>"#,
            self.left, self.top
        )
    }

    fn axes(&self, name: &str) -> String {
        let (left, top, bottom, step) = (self.left, self.top, self.top + PANEL_HEIGHT, tick_step(&self.x));
        let (mut major, mut minor, mut labels) = (String::new(), String::new(), String::new());
        for decade in 0..=self.decades as i32 {
            let y = self.y(10f64.powi(-decade));
            major += &format!("M{left} {y:.1}h{PANEL_WIDTH}");
            for multiple in (2..10).filter(|_| decade > 0 && self.decades <= 12.0) {
                minor += &format!(
                    "M{left} {:.1}h{PANEL_WIDTH}",
                    self.y(f64::from(multiple) * 10f64.powi(-decade))
                );
            }
            let power = format!(
                r#"10<tspan dy="-6" font-size="10">{}{decade}</tspan>"#,
                if decade > 0 { "−" } else { "" }
            );
            labels += &text(left - 36.0, y + 5.0, "", &power);
        }
        for tick in (self.x.start / step).ceil() as i32..=(self.x.end / step).floor() as i32 {
            let (value, digits) = (f64::from(tick) * step, (-step.log10()).ceil().max(0.0) as usize);
            major += &format!("M{:.1} {top}V{bottom}", self.x(value));
            labels += &text(
                self.x(value),
                bottom + 18.0,
                r#"text-anchor="middle""#,
                &format!("{value:.digits$}").replace('-', "−"),
            );
        }
        let sub = |letter| format!(r#"<tspan dy="3" font-size="10">{letter}</tspan>"#);
        let x_name = format!(
            r#"E{}<tspan dy="-3">/N</tspan>{}<tspan dx="4" dy="-3">(dB)</tspan>"#,
            sub('b'),
            sub('0')
        );
        labels += &text(left + PANEL_WIDTH / 2.0 - 34.0, bottom + 40.0, r#"font-size="14""#, &x_name);
        labels += &text(
            -top - PANEL_HEIGHT / 2.0,
            left - 48.0,
            r#"text-anchor="middle" font-size="14" transform="rotate(-90)""#,
            name,
        );
        let grid = format!(
            r##"<path d="{minor}" stroke="#eee" stroke-width="0.6"/><path d="{major}" stroke="#ccc" stroke-width="0.7"/>"##
        );
        format!("{grid}\n{}\n{labels}", self.frame(r#"fill="none" stroke="black""#))
    }

    /// Path data through some (Eb/N0, rate) points.
    fn line(&self, points: impl Iterator<Item = (f64, f64)>) -> String {
        let step = |(index, (ebn0, rate))| {
            format!("{}{:.1} {:.1}", if index == 0 { 'M' } else { 'L' }, self.x(ebn0), self.y(rate))
        };
        points.enumerate().map(step).collect()
    }

    fn curve(&self, curve: &Curve, rate: Rate, number: usize) -> String {
        let points = || curve.points.iter().filter_map(|point| Some((point.ebn0.0, rate(point)?)));
        let measured = points()
            .filter(|(_, estimate)| estimate.value > 0.0)
            .map(|(ebn0, estimate)| (ebn0, estimate.value));
        let mut svg = path(&self.line(measured), colour(number), "none");
        for (ebn0, Estimate { value, low, high }) in points() {
            let x = self.x(ebn0);
            if value > 0.0 {
                let bar = format!("M{x:.1} {:.1}m-3 0h6m-3 0V{:.1}m-3 0h6", self.y(high), self.y(low));
                svg += &if self.y(low) - self.y(high) > 4.0 {
                    path(&bar, colour(number), "none")
                } else {
                    String::new()
                };
                svg += &marker(x, self.y(value), MARKERS[number % MARKERS.len()], colour(number));
            } else if high > 0.0 {
                svg += &path(&format!("M{x:.1} {:.1}{BOUND}", self.y(high)), colour(number), "none");
            }
        }
        svg
    }
}

fn path(data: &str, colour: &str, dash: &str) -> String {
    format!(
        "<path d=\"{data}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"1.4\" stroke-dasharray=\"{dash}\"/>\n"
    )
}

fn marker(x: f64, y: f64, shape: &str, colour: &str) -> String {
    format!("<path d=\"M{x:.1} {y:.1}{shape}\" fill=\"white\" stroke=\"{colour}\" stroke-width=\"1.4\"/>\n")
}

fn text(x: f64, y: f64, style: &str, markup: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" {style}>{markup}</text>\n")
}

/// The text as XML, which forbids most control characters and two of Unicode's non-characters.
fn escape(text: &str) -> String {
    let is_forbidden = |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace(is_forbidden, " ")
}
