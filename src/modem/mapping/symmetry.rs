//! The rotations and reflections that leave a constellation looking the same.
//!
//! Any such transform must take the outermost point to some point of the constellation. So each point gives one
//! candidate rotation, with and without conjugation, and a candidate is kept if it takes all the points to points.

use super::{Mapping, closest_pair};
use crate::Complex32;

/// How far a transformed point may lie from a point of the table, at unit mean energy. It allows for tables that are
/// written with three decimals.
const TOLERANCE: f32 = 3e-3;

/// A transform that maps a constellation onto itself: a conjugation or none, and then a rotation.
///
/// A receiver cannot tell from the symbols alone whether the channel has applied one, so a sync word must. BPSK's
/// polarity is the simplest case. Conjugation is what an inverted spectrum does.
///
/// ```
/// use fecflow::{Complex32, modem::Mapping};
///
/// let symmetries = Mapping::qpsk().symmetries();
/// assert_eq!(symmetries.len(), 8);
/// // A quarter turn makes 00 look like 10, and 01 like 00.
/// let quarter_turn = &symmetries[1];
/// assert!((quarter_turn.rotation() - Complex32::I).norm() < 1e-6);
/// assert_eq!(quarter_turn.labels(), [0b10, 0b00, 0b11, 0b01]);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Symmetry {
    conjugates: bool,
    rotation: Complex32,
    labels: Vec<usize>,
}

/// Where a bit that was sent is found in a received symbol, after a [`Symmetry`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BitSource {
    /// The place among the received symbol's bits, with 0 for the first.
    pub index: usize,
    /// Whether the bit there is inverted, so that its LLR must be negated.
    pub is_inverted: bool,
}

impl Symmetry {
    /// Whether points are conjugated before they are rotated.
    pub fn conjugates(&self) -> bool {
        self.conjugates
    }

    /// The factor of magnitude 1 that rotates the points.
    pub fn rotation(&self) -> Complex32 {
        self.rotation
    }

    /// For each label that is sent, the label that is received.
    pub fn labels(&self) -> &[usize] {
        &self.labels
    }

    /// Where a point that is sent arrives.
    pub fn apply(&self, point: Complex32) -> Complex32 {
        conjugate_if(self.conjugates, point) * self.rotation
    }

    /// Where a point that has arrived was sent.
    pub fn undo(&self, point: Complex32) -> Complex32 {
        conjugate_if(self.conjugates, point * self.rotation.conj())
    }

    /// For each bit of a symbol as it was sent, where it is received. With this, LLRs can be put right without
    /// demapping again.
    ///
    /// It is `None` if the symmetry does more than reorder and invert bits, as an eighth of a turn does to 8PSK. Then
    /// [`undo`](Self::undo) it on the points.
    pub fn bit_sources(&self) -> Option<Vec<BitSource>> {
        let width = self.labels.len().ilog2() as usize;
        let bit = |label: usize, index: usize| (label >> (width - 1 - index)) & 1 == 1;
        let source_of = |sent_index: usize| {
            let mut candidates =
                (0..width).map(|index| BitSource { index, is_inverted: bit(self.labels[0], index) });
            candidates.find(|source| {
                let mut pairs = self.labels.iter().enumerate();
                pairs.all(|(sent, &received)| {
                    bit(sent, sent_index) == (bit(received, source.index) ^ source.is_inverted)
                })
            })
        };
        (0..width).map(source_of).collect()
    }
}

impl Mapping {
    /// The constellation's symmetries: the identity, the other rotations anticlockwise, and then those that conjugate.
    ///
    /// Each has a different effect on the labels. So BPSK has two, because conjugation changes none of its points. QPSK
    /// and 16QAM have 8, and 8PSK has 16.
    pub fn symmetries(&self) -> Vec<Symmetry> {
        let points = self.points();
        // Within a quarter of the least distance, no two points can land on the same one.
        let tolerance = TOLERANCE.min(closest_pair(points).0 / 4.0);
        let label_at = |place: Complex32| {
            points.iter().position(|point| (point - place).norm_sqr() <= tolerance.powi(2))
        };
        let outermost =
            points.iter().copied().max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr())).unwrap_or_default();

        let mut symmetries: Vec<Symmetry> = Vec::new();
        for conjugates in [false, true] {
            let start = conjugate_if(conjugates, outermost);
            let outer_ring = points.iter().filter(|point| point.norm() >= outermost.norm() - tolerance);
            let mut rotations = Vec::from_iter(outer_ring.map(|end| rotation_between(start, *end)));
            rotations.sort_by(|a, b| anticlockwise_angle(*a).total_cmp(&anticlockwise_angle(*b)));
            for rotation in rotations {
                let images = points.iter().map(|&point| conjugate_if(conjugates, point) * rotation);
                let Some(labels) = images.map(label_at).collect::<Option<Vec<usize>>>() else { continue };
                if symmetries.iter().all(|known| known.labels != labels) {
                    symmetries.push(Symmetry { conjugates, rotation, labels });
                }
            }
        }
        symmetries
    }
}

fn conjugate_if(conjugates: bool, point: Complex32) -> Complex32 {
    if conjugates { point.conj() } else { point }
}

/// The factor of magnitude 1 that turns the direction of `start` into that of `end`.
fn rotation_between(start: Complex32, end: Complex32) -> Complex32 {
    let product = end * start.conj();
    product / product.norm()
}

/// The angle in radians, from 0 to 2π.
fn anticlockwise_angle(rotation: Complex32) -> f32 {
    rotation.arg().rem_euclid(std::f32::consts::TAU)
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use super::*;
    use crate::modem::{LlrRule, Symbol};

    /// Rings of 4 and 12 points, written with three decimals.
    fn apsk16() -> Mapping {
        let ring = |radius: f32, count: u8| {
            (0..count)
                .map(move |k| Complex32::from_polar(radius, TAU * (f32::from(k) + 0.5) / f32::from(count)))
        };
        let round = |x: f32| (x * 1000.0).round() / 1000.0;
        let points = ring(0.36, 4).chain(ring(1.135, 12)).map(|z| Complex32::new(round(z.re), round(z.im)));
        Mapping::from_points(&Vec::from_iter(points)).unwrap()
    }

    #[test]
    fn every_symmetry_is_listed_in_order_with_its_effect_on_labels() {
        let on_off = Mapping::from_points(&[Complex32::ZERO, Complex32::ONE]).unwrap();
        for (mapping, rotations, reflections) in [
            (Mapping::bpsk(), 2, 0),
            (Mapping::qpsk(), 4, 4),
            (Mapping::psk8(), 8, 8),
            (Mapping::qam16(), 4, 4),
            (apsk16(), 4, 4),
            (on_off, 1, 0),
        ] {
            let symmetries = mapping.symmetries();
            assert_eq!(symmetries.len(), rotations + reflections, "{mapping}");
            for (index, symmetry) in symmetries.iter().enumerate() {
                assert_eq!(symmetry.conjugates(), index >= rotations);
                if index < rotations {
                    let expected = Complex32::cis(TAU * index as f32 / rotations as f32);
                    assert!((symmetry.rotation() - expected).norm() < 1e-3, "{mapping}: {symmetry:?}");
                }
                for (&point, &label) in mapping.points().iter().zip(symmetry.labels()) {
                    assert!((symmetry.apply(point) - mapping.points()[label]).norm() < 1e-3);
                    assert!((symmetry.undo(symmetry.apply(point)) - point).norm() < 1e-6);
                }
            }
        }
    }

    #[test]
    fn bit_sources_put_llrs_right() {
        let point = Complex32::new(0.8, -0.25);
        // Only the symmetries of a square reorder and invert bits, and those are half of 8PSK's.
        for (mapping, expected) in
            [(Mapping::bpsk(), 2), (Mapping::qpsk(), 8), (Mapping::psk8(), 8), (Mapping::qam16(), 8)]
        {
            let llrs_of = |point| {
                let mut llrs = Vec::new();
                mapping.demap(&[Symbol { point, noise: 0.5 }], LlrRule::Exact, &mut llrs);
                llrs
            };
            let mut count = 0;
            for symmetry in mapping.symmetries() {
                let Some(sources) = symmetry.bit_sources() else { continue };
                let received = llrs_of(symmetry.apply(point));
                for (sent, source) in llrs_of(point).into_iter().zip(sources) {
                    let sign = if source.is_inverted { -1.0 } else { 1.0 };
                    assert!((sign * received[source.index] - sent).abs() < 1e-4, "{mapping}: {symmetry:?}");
                }
                count += 1;
            }
            assert_eq!(count, expected, "{mapping}");
        }
    }
}
