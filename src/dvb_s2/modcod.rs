//! The 28 pairs of a constellation and a code rate.

use std::fmt;
use std::str::FromStr;

use crate::error::choose;
use crate::modem::Mapping;
use crate::{Complex32, Decibels, Error, Result};

/// A constellation, with the radii of any outer rings over that of the inner one.
#[derive(Clone, Copy)]
pub(super) enum Constellation {
    Qpsk,
    Psk8,
    Apsk16(f32),
    Apsk32(f32, f32),
}

use Constellation::{Apsk16, Apsk32, Psk8, Qpsk};

/// By rising number from 1: the name, the constellation, and the standard's threshold in dB.
const MODCODS: [(&str, Constellation, f64); 28] = [
    ("qpsk-1/4", Qpsk, -2.35),
    ("qpsk-1/3", Qpsk, -1.24),
    ("qpsk-2/5", Qpsk, -0.30),
    ("qpsk-1/2", Qpsk, 1.00),
    ("qpsk-3/5", Qpsk, 2.23),
    ("qpsk-2/3", Qpsk, 3.10),
    ("qpsk-3/4", Qpsk, 4.03),
    ("qpsk-4/5", Qpsk, 4.68),
    ("qpsk-5/6", Qpsk, 5.18),
    ("qpsk-8/9", Qpsk, 6.20),
    ("qpsk-9/10", Qpsk, 6.42),
    ("8psk-3/5", Psk8, 5.50),
    ("8psk-2/3", Psk8, 6.62),
    ("8psk-3/4", Psk8, 7.91),
    ("8psk-5/6", Psk8, 9.35),
    ("8psk-8/9", Psk8, 10.69),
    ("8psk-9/10", Psk8, 10.98),
    ("16apsk-2/3", Apsk16(3.15), 8.97),
    ("16apsk-3/4", Apsk16(2.85), 10.21),
    ("16apsk-4/5", Apsk16(2.75), 11.03),
    ("16apsk-5/6", Apsk16(2.70), 11.61),
    ("16apsk-8/9", Apsk16(2.60), 12.89),
    ("16apsk-9/10", Apsk16(2.57), 13.13),
    ("32apsk-3/4", Apsk32(2.84, 5.27), 12.73),
    ("32apsk-4/5", Apsk32(2.72, 4.87), 13.64),
    ("32apsk-5/6", Apsk32(2.64, 4.64), 14.28),
    ("32apsk-8/9", Apsk32(2.54, 4.33), 15.69),
    ("32apsk-9/10", Apsk32(2.53, 4.30), 16.05),
];

/// The ring, from 0 for the inner one, and the angle in degrees of each label.
#[rustfmt::skip]
const APSK16: [(usize, f32); 16] = [
    (1, 45.0), (1, 315.0), (1, 135.0), (1, 225.0), (1, 15.0), (1, 345.0), (1, 165.0), (1, 195.0),
    (1, 75.0), (1, 285.0), (1, 105.0), (1, 255.0), (0, 45.0), (0, 315.0), (0, 135.0), (0, 225.0),
];
#[rustfmt::skip]
const APSK32: [(usize, f32); 32] = [
    (1, 45.0), (1, 75.0), (1, 315.0), (1, 285.0), (1, 135.0), (1, 105.0), (1, 225.0), (1, 255.0),
    (2, 22.5), (2, 67.5), (2, 315.0), (2, 270.0), (2, 135.0), (2, 90.0), (2, 202.5), (2, 247.5),
    (1, 15.0), (0, 45.0), (1, 345.0), (0, 315.0), (1, 165.0), (0, 135.0), (1, 195.0), (0, 225.0),
    (2, 0.0), (2, 45.0), (2, 337.5), (2, 292.5), (2, 157.5), (2, 112.5), (2, 180.0), (2, 225.0),
];

/// A constellation and a code rate. It parses from names such as `qpsk-1/2`, `8psk-3/5`, `16apsk-2/3` and `32apsk-9/10`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Modcod(u8);

impl Modcod {
    /// All of them, by rising number.
    pub fn all() -> impl Iterator<Item = Self> {
        (1..=MODCODS.len() as u8).map(Self)
    }

    /// Its number in the standard, from 1 to 28.
    pub fn number(self) -> u8 {
        self.0
    }

    pub(super) fn of_number(number: u8) -> Option<Self> {
        (1..=MODCODS.len() as u8).contains(&number).then_some(Self(number))
    }

    fn row(self) -> (&'static str, Constellation, f64) {
        MODCODS[usize::from(self.0) - 1]
    }

    /// The name of its code rate, such as `1/2`. A short frame's true rate is a little lower.
    pub fn rate(self) -> &'static str {
        self.row().0.split_once('-').map_or("", |(_, rate)| rate)
    }

    pub(super) fn constellation(self) -> Constellation {
        self.row().1
    }

    /// The standard's Es/N0 for one bad packet in 1e7, with normal frames and perfect synchronisation.
    pub fn threshold(self) -> Decibels {
        Decibels(self.row().2)
    }

    /// The bits that each symbol carries.
    pub fn bits_per_symbol(self) -> usize {
        match self.constellation() {
            Qpsk => 2,
            Psk8 => 3,
            Apsk16(_) => 4,
            Apsk32(..) => 5,
        }
    }

    /// Its points and their labels.
    pub fn mapping(self) -> Mapping {
        let on_rings = |labels: &[(usize, f32)], radii: &[f32]| {
            let point =
                |&(ring, degrees): &(usize, f32)| Complex32::from_polar(radii[ring], degrees.to_radians());
            Mapping::from_points(&Vec::from_iter(labels.iter().map(point)))
                .expect("the standard's points differ")
        };
        match self.constellation() {
            Qpsk => Mapping::qpsk(),
            Psk8 => Mapping::psk8(),
            Apsk16(outer) => on_rings(&APSK16, &[1.0, outer]),
            Apsk32(middle, outer) => on_rings(&APSK32, &[1.0, middle, outer]),
        }
    }
}

/// QPSK at rate 1/2.
impl Default for Modcod {
    fn default() -> Self {
        Self(4)
    }
}

impl FromStr for Modcod {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("MODCOD", name, &Vec::from_iter(Self::all().map(|modcod| (modcod.row().0, modcod))))
    }
}

impl fmt::Display for Modcod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.row().0)
    }
}

impl fmt::Debug for Modcod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
