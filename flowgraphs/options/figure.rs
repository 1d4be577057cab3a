//! The options that say how curves are drawn.

use std::ops::Range;
use std::str::FromStr;

use fecflow::sim::{Figure, Panels};
use fecflow::{Decibels, Result};

#[derive(clap::Args)]
#[command(next_help_heading = "The figure")]
pub struct FigureArgs {
    /// A title above the figure
    #[arg(long)]
    title: Option<String>,
    /// Show only the bit or the frame error rate [default: both]
    #[arg(long, value_name = "RATE")]
    panel: Option<Panel>,
    /// Draw the least frame error rate for each code's size, by the normal approximation
    #[arg(long)]
    finite_length: bool,
    /// The ends of the axis of Eb/N0, as 1:4
    #[arg(long, value_name = "DB:DB", value_parser = range::<Decibels>)]
    x_range: Option<Range<Decibels>>,
    /// The ends of the axis of error rates, as 1e-7:1
    #[arg(long, value_name = "LOW:HIGH", value_parser = range::<f64>)]
    y_range: Option<Range<f64>>,
    /// The size in pixels, as 600x500
    #[arg(long, value_name = "WxH", value_parser = size)]
    size: Option<(u32, u32)>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Panel {
    Ber,
    Fer,
    Both,
}

fn pair<T: FromStr>(text: &str, separators: &[char]) -> Option<(T, T)> {
    let (first, second) = text.split_once(separators)?;
    first.trim().parse().ok().zip(second.trim().parse().ok())
}

fn range<T: FromStr>(text: &str) -> Result<Range<T>, String> {
    pair(text, &[':'])
        .map(|(start, end)| start..end)
        .ok_or_else(|| "expected two numbers with a colon between".into())
}

fn size(text: &str) -> Result<(u32, u32), String> {
    pair(text, &['x', 'X', '×']).ok_or_else(|| "expected a width and a height, as 600x500".into())
}

impl FigureArgs {
    pub fn figure(&self) -> Result<Figure> {
        let mut figure = Figure::default();
        figure.title = self.title.clone();
        figure.panels = match self.panel {
            Some(Panel::Ber) => Panels::Bits,
            Some(Panel::Fer) => Panels::Frames,
            Some(Panel::Both) | None => Panels::Both,
        };
        figure.shows_finite_length = self.finite_length;
        figure.ebn0 = self.x_range.clone();
        figure.error_rates = self.y_range.clone();
        figure.size = self.size;
        figure.check().map(|()| figure)
    }
}
