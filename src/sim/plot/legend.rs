//! The entries of a figure's legend.

use super::svg::{FINITE_LENGTH_DASH, GREY, LIMIT_DASH, UNCODED_DASH, colour, marker_shape};
use crate::Decibels;
use crate::sim::{ChannelModel, Curve};

pub(super) struct LegendEntry {
    pub(super) label: String,
    pub(super) colour: &'static str,
    pub(super) dash: &'static str,
    pub(super) marker: Option<&'static str>,
}

/// `channels` are those whose uncoded modulation is drawn.
pub(super) fn legend(
    curves: &[Curve],
    limits: &[Option<Decibels>],
    channels: &[ChannelModel],
) -> Vec<LegendEntry> {
    let on = |channel: ChannelModel| {
        if channel == ChannelModel::Awgn { String::new() } else { format!(" ({channel})") }
    };
    let entry = |(number, curve): (usize, &Curve)| LegendEntry {
        label: curve.label.clone() + &on(curve.channel),
        colour: colour(number),
        dash: "none",
        marker: Some(marker_shape(number)),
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

/// The entry for the normal approximation at the size of the curve with this number.
pub(super) fn finite_length_entry(number: usize, rate: f64, info_bits: u64) -> LegendEntry {
    let label = format!("Normal approximation for {info_bits} bits at rate {rate:.3}");
    LegendEntry { label, colour: colour(number), dash: FINITE_LENGTH_DASH, marker: None }
}
