//! Constellations: from bits to complex points, and from received points to LLRs.

mod demap;
mod symmetry;

use std::f32::consts::FRAC_1_SQRT_2;
use std::fmt;
use std::str::FromStr;

use num_complex::Complex64;

pub use demap::LlrRule;
pub use symmetry::{BitSource, Symmetry};

use crate::dsp::simd::SimdLevel;
use crate::error::{choose, require};
use crate::{Complex32, Error, Result, bits};

/// The most points in a table.
const MAX_POINTS: usize = 4096;
/// Two points that are closer than this, at unit mean energy, count as the same point.
const MIN_DISTANCE: f32 = 1e-4;
/// The inner level on each axis of 16QAM, 1/√10. The outer level is three times that.
const QAM16_INNER: f32 = 0.316_227_76;

/// A constellation of 2^m points with a mean energy of 1, each labelled with m bits.
///
/// A point's label is its index in [`points`](Self::points), and the first bit of a symbol is the label's most
/// significant. The built-in mappings are Gray coded, and parse from `bpsk`, `qpsk`, `8psk` and `16qam`.
///
/// ```
/// use fecflow::modem::{LlrRule, Mapping, Symbol};
///
/// let mapping: Mapping = "8psk".parse()?;
/// let bits = [0, 1, 1, 1, 0, 0];
/// let mut points = Vec::new();
/// mapping.map(&bits, &mut points)?;
///
/// let symbols = Vec::from_iter(points.iter().map(|&point| Symbol { point, noise: 0.1 }));
/// let mut llrs = Vec::new();
/// mapping.demap(&symbols, LlrRule::Exact, &mut llrs);
/// assert!(llrs.iter().map(|&llr| u8::from(llr < 0.0)).eq(bits));
/// # Ok::<(), fecflow::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Mapping {
    kind: Kind,
    points: Vec<Complex32>,
    simd: SimdLevel,
}

/// Which constellation a [`Mapping`] is, for its name and for the closed forms of its LLRs.
#[derive(Clone, Copy, Debug)]
enum Kind {
    Bpsk,
    Qpsk,
    Psk8,
    Qam16,
    Table,
}

impl Mapping {
    /// BPSK: bit 0 is +1, and bit 1 is -1.
    pub fn bpsk() -> Self {
        Self::of_kind(Kind::Bpsk, vec![Complex32::new(1.0, 0.0), Complex32::new(-1.0, 0.0)])
    }

    /// QPSK as in DVB-S2: the first bit is the sign of I and the second that of Q, with 0 for positive.
    pub fn qpsk() -> Self {
        let levels = [FRAC_1_SQRT_2, -FRAC_1_SQRT_2];
        let point = |label: usize| Complex32::new(levels[label >> 1], levels[label & 1]);
        Self::of_kind(Kind::Qpsk, (0..4).map(point).collect())
    }

    /// 8PSK as in DVB-S2. Anticlockwise from +1 the labels are 001, 000, 100, 110, 010, 011, 111 and 101.
    pub fn psk8() -> Self {
        const H: f32 = FRAC_1_SQRT_2;
        let points = [(H, H), (1.0, 0.0), (-1.0, 0.0), (-H, -H), (0.0, 1.0), (H, -H), (-H, H), (0.0, -1.0)];
        Self::of_kind(Kind::Psk8, points.map(|(re, im)| Complex32::new(re, im)).to_vec())
    }

    /// Square 16QAM. The first two bits are the signs of I and Q, as in QPSK. The last two are the magnitudes of I and
    /// Q, with 0 for 1/√10 and 1 for 3/√10.
    pub fn qam16() -> Self {
        let level = |sign: usize, magnitude: usize| [1.0, -1.0][sign] * [1.0, 3.0][magnitude] * QAM16_INNER;
        let point = |label: usize| {
            let [sign_i, sign_q, magnitude_i, magnitude_q] = [3, 2, 1, 0].map(|place| (label >> place) & 1);
            Complex32::new(level(sign_i, magnitude_i), level(sign_q, magnitude_q))
        };
        Self::of_kind(Kind::Qam16, (0..16).map(point).collect())
    }

    /// A constellation of your own, with the points in the order of their labels. It is scaled to a mean energy of 1.
    ///
    /// ```
    /// use fecflow::{Complex32, modem::Mapping};
    ///
    /// let pam4 = Mapping::from_points(&[3.0, 1.0, -3.0, -1.0].map(Complex32::from))?;
    /// assert_eq!(pam4.bits_per_symbol(), 2);
    /// assert!((pam4.points()[1].re - 1.0 / 5f32.sqrt()).abs() < 1e-6);
    /// # Ok::<(), fecflow::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the number of points is not a power of two from 2 to 4096, if a point is not finite, or if two coincide.
    pub fn from_points(points: &[Complex32]) -> Result<Self> {
        let count = points.len();
        require!(
            count.is_power_of_two() && (2..=MAX_POINTS).contains(&count),
            "a mapping has 2, 4, 8 and so on up to {MAX_POINTS} points, not {count}"
        );
        for (label, point) in points.iter().enumerate() {
            require!(point.is_finite(), "point {label} of the mapping is {point}, which is not finite");
        }
        let widened = points.iter().map(|point| Complex64::new(point.re.into(), point.im.into()));
        let energy = widened.clone().map(|point| point.norm_sqr()).sum::<f64>() / count as f64;
        require!(energy > 0.0, "all the points of the mapping are zero");
        let scaled = widened.map(|point| point / energy.sqrt());
        let points: Vec<_> = scaled.map(|point| Complex32::new(point.re as f32, point.im as f32)).collect();

        let (distance, [first, second]) = closest_pair(&points);
        require!(distance >= MIN_DISTANCE, "points {first} and {second} of the mapping coincide");
        Ok(Self::of_kind(Kind::Table, points))
    }

    fn of_kind(kind: Kind, points: Vec<Complex32>) -> Self {
        Self { kind, points, simd: SimdLevel::current() }
    }

    /// The bits that each symbol carries.
    pub fn bits_per_symbol(&self) -> usize {
        self.points.len().ilog2() as usize
    }

    /// The points, in the order of their labels.
    pub fn points(&self) -> &[Complex32] {
        &self.points
    }

    /// Appends one point for each group of [`bits_per_symbol`](Self::bits_per_symbol) bits. A last group that is
    /// short is filled up with zeros.
    ///
    /// # Errors
    /// If a bit is neither 0 nor 1. Nothing is appended then.
    pub fn map(&self, bits: &[u8], points: &mut Vec<Complex32>) -> Result<()> {
        bits::check_unpacked(bits)?;
        let width = self.bits_per_symbol();
        points.extend(bits.chunks(width).map(|group| {
            let label = group.iter().fold(0, |label, &bit| (label << 1) | usize::from(bit));
            self.points[label << (width - group.len())]
        }));
        Ok(())
    }
}

/// The least distance between two points, and their labels.
fn closest_pair(points: &[Complex32]) -> (f32, [usize; 2]) {
    let mut least_square = f32::INFINITY;
    let mut labels = [0, 0];
    for (second, point) in points.iter().enumerate() {
        for (first, other) in points[..second].iter().enumerate() {
            let square = (point - other).norm_sqr();
            if square < least_square {
                least_square = square;
                labels = [first, second];
            }
        }
    }
    (least_square.sqrt(), labels)
}

/// Mappings are equal if each label has the same point in both.
impl PartialEq for Mapping {
    fn eq(&self, other: &Self) -> bool {
        self.points == other.points
    }
}

impl FromStr for Mapping {
    type Err = Error;

    /// Parses `bpsk`, `qpsk`, `8psk` or `16qam`.
    fn from_str(name: &str) -> Result<Self> {
        type Constructor = fn() -> Mapping;
        let choices: [(&str, Constructor); 4] =
            [("bpsk", Self::bpsk), ("qpsk", Self::qpsk), ("8psk", Self::psk8), ("16qam", Self::qam16)];
        choose("mapping", name, &choices).map(|build| build())
    }
}

/// Prints the name that a built-in mapping parses from. A table prints as `table of 32 points`, which does not parse.
impl fmt::Display for Mapping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            Kind::Bpsk => f.pad("bpsk"),
            Kind::Qpsk => f.pad("qpsk"),
            Kind::Psk8 => f.pad("8psk"),
            Kind::Qam16 => f.pad("16qam"),
            Kind::Table => f.pad(&format!("table of {} points", self.points.len())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn built_in_mappings_are_gray_coded_with_unit_energy_and_keep_their_names() {
        for name in ["bpsk", "qpsk", "8psk", "16qam"] {
            let mapping: Mapping = name.parse().unwrap();
            assert_eq!(mapping.to_string(), name);
            let points = mapping.points();
            let energy = points.iter().map(Complex32::norm_sqr).sum::<f32>() / points.len() as f32;
            assert!((energy - 1.0).abs() < 1e-6, "{name}");
            let (least, _) = closest_pair(points);
            for a in 0..points.len() {
                for b in (0..a).filter(|&b| (points[a] - points[b]).norm() < 1.01 * least) {
                    assert_eq!((a ^ b).count_ones(), 1, "{name}: neighbours {a} and {b}");
                }
            }
        }
        let error = "64qam".parse::<Mapping>().unwrap_err().to_string();
        assert!(error.contains("64qam") && error.contains("16qam"), "{error}");
    }

    #[test]
    fn psk_labels_are_those_of_dvb_s2() {
        let qpsk = (Mapping::qpsk(), vec![45, 315, 135, 225]);
        let psk8 = (Mapping::psk8(), vec![45, 0, 180, 225, 90, 315, 135, 270]);
        for (mapping, degrees) in [qpsk, psk8] {
            let angles = mapping.points().iter().map(|point| point.arg().to_degrees().round() as i32);
            assert_eq!(Vec::from_iter(angles.map(|angle| angle.rem_euclid(360))), degrees);
        }
    }

    #[test]
    fn the_first_bit_is_the_most_significant_and_a_short_group_is_filled_with_zeros() {
        let mapping = Mapping::qam16();
        let mut points = Vec::new();
        mapping.map(&[1, 0, 0, 1, 0, 1], &mut points).unwrap();
        assert_eq!(points, [Complex32::new(-1.0, 3.0), Complex32::new(1.0, -1.0)].map(|z| z * QAM16_INNER));
        assert!(mapping.map(&[0, 2, 0, 0], &mut points).is_err());
        assert_eq!(points.len(), 2);
    }

    #[test]
    fn a_bad_table_is_refused_with_its_cause() {
        for (levels, cause) in [
            (&[][..], "not 0"),
            (&[1.0], "not 1"),
            (&[1.0, 2.0, 3.0], "not 3"),
            (&[1.0; 8192], "not 8192"),
            (&[1.0, f32::NAN], "point 1 "),
            (&[f32::INFINITY, 1.0], "point 0 "),
            (&[0.0, 0.0], "are zero"),
            (&[1.0, 2.0, 3.0, 2.0], "points 1 and 3"),
        ] {
            let points = Vec::from_iter(levels.iter().map(Complex32::from));
            let error = Mapping::from_points(&points).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn a_table_of_any_size_is_scaled_to_unit_energy() {
        for size in [1e-40, 7.0, f32::MAX] {
            let table = Mapping::from_points(&[size, -size].map(Complex32::from)).unwrap();
            assert_eq!(table, Mapping::bpsk());
        }
    }
}
