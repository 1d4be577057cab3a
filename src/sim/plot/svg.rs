//! The strokes and the text of a figure.
//!
//! The SVG is written directly, because plotters rounds to whole pixels and has no superscripts, which shows in
//! print.

pub(super) const GREY: &str = "#666";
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
pub(super) const BOUND: &str = "m-4 0h8m-4 0v12m-3.5-4l3.5 4 3.5-4";
pub(super) const UNCODED_DASH: &str = "7 4";
pub(super) const LIMIT_DASH: &str = "2 3";
pub(super) const FINITE_LENGTH_DASH: &str = "8 3 2 3";

pub(super) fn colour(number: usize) -> &'static str {
    COLOURS[number % COLOURS.len()]
}

pub(super) fn marker_shape(number: usize) -> &'static str {
    MARKERS[number % MARKERS.len()]
}

pub(super) fn path(data: &str, colour: &str, dash: &str) -> String {
    format!(
        "<path d=\"{data}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"1.4\" stroke-dasharray=\"{dash}\"/>\n"
    )
}

pub(super) fn marker(x: f64, y: f64, shape: &str, colour: &str) -> String {
    format!("<path d=\"M{x:.1} {y:.1}{shape}\" fill=\"white\" stroke=\"{colour}\" stroke-width=\"1.4\"/>\n")
}

pub(super) fn text(x: f64, y: f64, style: &str, markup: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" {style}>{markup}</text>\n")
}

/// The text as XML, which forbids most control characters and two of Unicode's non-characters.
pub(super) fn escape(text: &str) -> String {
    let is_forbidden = |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace(is_forbidden, " ")
}
