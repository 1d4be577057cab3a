//! One panel of a figure: an error rate on a logarithmic scale, against Eb/N0.

use std::ops::Range;

use super::svg::{BOUND, colour, marker, marker_shape, path, text};
use crate::Decibels;
use crate::sim::{Curve, CurvePoint, Estimate};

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

/// Which of a point's error rates a panel shows.
pub(super) type Rate = fn(&CurvePoint) -> Option<Estimate>;

pub(super) struct Panel {
    pub(super) left: f64,
    pub(super) top: f64,
    pub(super) width: f64,
    pub(super) height: f64,
    /// Eb/N0 in dB, from left to right.
    pub(super) x: Range<f64>,
    /// The decades below 1, from top to bottom.
    pub(super) decades: Range<i32>,
}

impl Panel {
    pub(super) fn x(&self, ebn0: f64) -> f64 {
        self.left + self.width * (ebn0 - self.x.start) / (self.x.end - self.x.start)
    }

    fn y(&self, rate: f64) -> f64 {
        let share = (-rate.log10() - f64::from(self.decades.start)) / self.decades.len() as f64;
        // An error rate of zero gets a place far below the frame.
        self.top + self.height * share.min(2.0)
    }

    pub(super) fn frame(&self, style: &str) -> String {
        format!(
            r#"<rect x="{}" y="{}" width="{}" height="{}" {style}/>"#,
            self.left, self.top, self.width, self.height
        )
    }

    pub(super) fn axes(&self, name: &str) -> String {
        let Self { left, top, width, height, .. } = *self;
        let (bottom, step) = (top + height, tick_step(&self.x));
        let (mut major, mut minor, mut labels) = (String::new(), String::new(), String::new());
        for decade in self.decades.start..=self.decades.end {
            let y = self.y(10f64.powi(-decade));
            major += &format!("M{left} {y:.1}h{width}");
            for multiple in (2..10).filter(|_| decade > self.decades.start && self.decades.len() <= 12) {
                minor += &format!("M{left} {:.1}h{width}", self.y(f64::from(multiple) * 10f64.powi(-decade)));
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
        labels += &text(left + width / 2.0 - 34.0, bottom + 40.0, r#"font-size="14""#, &x_name);
        labels += &text(
            -top - height / 2.0,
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

    /// Path data for an error rate that is a function of Eb/N0, from edge to edge.
    pub(super) fn graph_of(&self, rate: impl Fn(Decibels) -> f64) -> String {
        let ebn0s = (0..=100).map(|i| self.x.start + (self.x.end - self.x.start) * f64::from(i) / 100.0);
        self.line(ebn0s.map(|ebn0| (ebn0, rate(Decibels(ebn0)))))
    }

    pub(super) fn curve(&self, curve: &Curve, rate: Rate, number: usize) -> String {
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
                svg += &marker(x, self.y(value), marker_shape(number), colour(number));
            } else if high > 0.0 {
                svg += &path(&format!("M{x:.1} {:.1}{BOUND}", self.y(high)), colour(number), "none");
            }
        }
        svg
    }
}
