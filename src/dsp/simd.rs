//! The choice of instruction set.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::str::FromStr;
use std::sync::{PoisonError, RwLock};

use fearless_simd::{Level, Simd, SimdBase};

use super::shortcuts::transposing_round;
use crate::error::choose;
use crate::{Error, Result};

/// An instruction set that this CPU has. Every level gives the same decoded bits.
#[derive(Clone, Copy, Debug)]
pub struct SimdLevel {
    name: &'static str,
    pub(crate) level: Level,
}

impl PartialEq for SimdLevel {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for SimdLevel {}

static CURRENT: RwLock<Option<SimdLevel>> = RwLock::new(None);

impl SimdLevel {
    /// The levels of this CPU, slowest first.
    pub fn available() -> Vec<Self> {
        let best = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let named = [
            ("sse2", best.as_sse2().map(Simd::level)),
            ("sse4.2", best.as_sse4_2().map(Simd::level)),
            ("avx2", best.as_avx2().map(Simd::level)),
            ("avx512", best.as_avx512().map(Simd::level)),
        ];
        #[cfg(target_arch = "aarch64")]
        let named = [("neon", best.as_neon().map(Simd::level))];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
        let named: [(&str, Option<Level>); 0] = [];
        let levels: Vec<Self> =
            named.into_iter().filter_map(|(name, level)| Some(Self { name, level: level? })).collect();
        if levels.is_empty() { vec![Self { name: "portable", level: best }] } else { levels }
    }

    /// The level that constructors use: the fastest, unless another was [made current](Self::make_current).
    pub fn current() -> Self {
        let chosen = *CURRENT.read().unwrap_or_else(PoisonError::into_inner);
        chosen.unwrap_or_else(|| {
            let levels = Self::available();
            let fastest = levels[levels.len() - 1];
            *CURRENT.write().unwrap_or_else(PoisonError::into_inner).get_or_insert(fastest)
        })
    }

    /// Whether one instruction looks bytes up in a table of 128.
    pub(crate) fn permutes_bytes(self) -> bool {
        self.name == "avx512"
    }

    /// Makes everything that is constructed from now on use this level.
    pub fn make_current(self) {
        *CURRENT.write().unwrap_or_else(PoisonError::into_inner) = Some(self);
    }
}

impl FromStr for SimdLevel {
    type Err = Error;

    /// Parses a level's name, or `baseline` for the slowest.
    fn from_str(name: &str) -> Result<Self> {
        let levels = Self::available();
        let mut choices = vec![("baseline", levels[0])];
        choices.extend(levels.iter().map(|&level| (level.name, level)));
        choose("SIMD level for this CPU", name, &choices)
    }
}

impl fmt::Display for SimdLevel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name)
    }
}

/// Compiles an expression once for each instruction set, and runs the copy for a [`SimdLevel`].
///
/// Whatever the expression calls must be `#[inline(always)]`, or it stays at the baseline level.
macro_rules! vectorised {
    ($level:expr, $simd:ident => $body:expr) => {
        fearless_simd::dispatch!($level.level, $simd => $body)
    };
    ($level:expr, $body:expr) => {
        fearless_simd::dispatch!($level.level, _simd => $body)
    };
}
pub(crate) use vectorised;

/// Whether one instruction looks bytes up in a table of 16.
#[inline(always)]
pub(crate) fn shuffles_bytes<S: Simd>(_simd: S) -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return _simd.level().as_sse4_2().is_some();
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    true
}

/// Transposes as many vectors as one has lanes.
///
/// Interleaving the vectors whose numbers differ in one bit trades that bit for the top bit of the lane's number.
/// Two such rounds are done on each trip through memory.
#[inline(always)]
pub(crate) fn transpose<S: Simd, V: SimdBase<S>>(tile: &mut [V]) {
    let tile = &mut tile[..V::LEN];
    for trip in 0..V::LEN.ilog2() / 2 {
        let (round, step) = (2 * trip, V::LEN >> (2 * trip + 2));
        for group in 0..V::LEN / 4 {
            let first = group / step * 4 * step + group % step;
            let (a, c) = transposing_round(round, tile[first], tile[first + 2 * step]);
            let (b, d) = transposing_round(round, tile[first + step], tile[first + 3 * step]);
            (tile[first], tile[first + step]) = transposing_round(round + 1, a, b);
            (tile[first + 2 * step], tile[first + 3 * step]) = transposing_round(round + 1, c, d);
        }
    }
    if V::LEN.ilog2() % 2 == 1 {
        for [a, b] in tile.as_chunks_mut().0 {
            (*a, *b) = transposing_round(V::LEN.ilog2() - 1, *a, *b);
        }
    }
}

/// Runs an expression with the instruction set of a token that was kept from [`vectorised`].
macro_rules! with_token {
    ($simd:expr, $body:expr) => {
        fearless_simd::Simd::vectorize(
            $simd,
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use with_token;

/// Values that start on a cache line, so that no whole vector among them straddles two.
#[derive(Debug, Default)]
pub(crate) struct Aligned<T> {
    room: Vec<T>,
    start: usize,
}

impl<T: Copy + Default> Aligned<T> {
    pub(crate) fn zeros(length: usize) -> Self {
        const LINE: usize = 64;
        let mut room = vec![T::default(); length + LINE];
        let start = room.as_ptr().align_offset(LINE).min(LINE);
        room.truncate(start + length);
        Self { room, start }
    }
}

impl<T: Copy + Default> Clone for Aligned<T> {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.len());
        copy.copy_from_slice(self);
        copy
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.room[self.start..]
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.room[self.start..]
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::prelude::*;

    use super::*;

    fn is_transposed<S: Simd>(simd: S) -> bool {
        let entry = |row: usize, column: usize| (row * 67 + column * 3) as u8;
        let mut tile =
            Vec::from_iter((0..S::u8s::LEN).map(|row| S::u8s::from_fn(simd, |column| entry(row, column))));
        transpose(&mut tile);
        tile.iter()
            .enumerate()
            .all(|(column, vector)| (0..S::u8s::LEN).all(|row| vector[row] == entry(row, column)))
    }

    #[test]
    fn every_level_transposes_bytes() {
        for level in SimdLevel::available() {
            assert!(vectorised!(level, simd => is_transposed(simd)), "{level}");
        }
    }
}
