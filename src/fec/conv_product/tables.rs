//! The paper's finite soft combining: a quantiser, and ⊞ as a table of its magnitudes.
//!
//! With b bits the step is T = 0.6 σ / 2^(b - 3), and a symbol y becomes the odd number
//! q = sign(y) (2 min(⌊|y| / T⌋, 2^(b-1) - 1) + 1). With u = T / σ², its LLR is about q u, so
//!
//! ```text
//! table(a, b) = 2 ⌊((a u) ⊞ (b u)) / 2u⌋ + 1
//! ```

use crate::Sigma;
use crate::dsp::math::{at_most, nearest};

/// The quantiser and the table for one noise level.
#[derive(Clone, Copy)]
pub(super) struct Tables {
    /// The LLR that q = 1 stands for.
    pub(super) unit: f32,
    largest: u8,
    /// By magnitude. An erased value, 0, gives 0.
    entries: [[u8; 16]; 16],
}

impl Tables {
    /// `bits` is 3 or 4.
    pub(super) fn new(bits: u32, sigma: Sigma) -> Self {
        let (largest, unit) = ((1u8 << bits) - 1, 0.6 / f64::from(1 << (bits - 3)) / f64::from(sigma.0));
        let mut entries = [[0; 16]; 16];
        for a in (1..=largest).step_by(2) {
            for b in (1..=a).step_by(2) {
                let term = |sum: u8| (-f64::from(sum) * unit).exp().ln_1p();
                let combined = f64::from(b) + (term(a + b) - term(a - b)) / unit;
                let entry = b.min(2 * (combined / 2.0) as u8 + 1);
                (entries[usize::from(a)][usize::from(b)], entries[usize::from(b)][usize::from(a)]) =
                    (entry, entry);
            }
        }
        Self { unit: unit as f32, largest, entries }
    }

    /// Writes q for each LLR.
    #[inline(always)]
    pub(super) fn quantise(&self, llrs: &[f32], levels: &mut [i8]) {
        for (level, &llr) in levels.iter_mut().zip(llrs) {
            let magnitude = 2 * nearest(at_most(llr.abs() / self.unit, self.largest.into()) / 2.0 - 0.5) + 1;
            *level = (magnitude * (i32::from(llr > 0.0) - i32::from(llr < 0.0))) as i8;
        }
    }

    /// Writes z = q + s · (⊞ of the others), unclipped. The table is not associative, so their order matters.
    pub(super) fn combine<'a>(
        &self,
        own: &[i8],
        mut others: impl Iterator<Item = &'a [i8]>,
        accepted_sum: &[u8],
        z: &mut [i8],
    ) {
        match others.next() {
            Some(first) => z.copy_from_slice(first),
            None => z.fill(0),
        }
        for other in others {
            for (z, &q) in z.iter_mut().zip(other) {
                let magnitude =
                    self.entries[usize::from(z.unsigned_abs() & 15)][usize::from(q.unsigned_abs() & 15)];
                *z = magnitude as i8 * (((*z ^ q) >> 7) | 1);
            }
        }
        for ((z, own), &bit) in z.iter_mut().zip(own).zip(accepted_sum) {
            *z = own + if bit == 1 { -*z } else { *z };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Decibels;

    /// The paper's Tables 2 to 5, for a and b = 15, 13, ..., 1, a hexadecimal digit for each entry.
    const PRINTED: [&str; 4] = [
        "dbb97531 bb997531 b9977531 99775531 77755331 55553311 33333111 11111111",
        "dbb97531 bb997531 b9977531 99775531 77755331 55553331 33333311 11111111",
        "dbb97531 bb997531 b9977531 99775531 77755531 55555331 33333311 11111111",
        "dbb97531 bbb97531 bb997531 99977531 77775531 55555331 33333311 11111111",
    ];

    /// The cells (a, b) in which the formula differs from `printed`, at this nominal Eb/N0.
    fn differences(bits: u32, ebn0: f64, printed: impl Fn(usize, usize) -> u8) -> Vec<(usize, usize)> {
        let entries = Tables::new(bits, Sigma::from_ebn0(Decibels(ebn0), 0.5)).entries;
        let odd = || (1..1 << bits).step_by(2);
        odd()
            .flat_map(|a| odd().map(move |b| (a, b)))
            .filter(|&(a, b)| entries[a][b] != printed(a, b))
            .collect()
    }

    fn table(number: usize) -> impl Fn(usize, usize) -> u8 {
        move |a, b| {
            u8::from_str_radix(&PRINTED[number - 2][(15 - a) / 2 * 9 + (15 - b) / 2..][..1], 16).unwrap()
        }
    }

    #[test]
    fn table_1_is_the_minimum_from_1_26_db_up() {
        let minimum = |a: usize, b: usize| a.min(b) as u8;
        assert!([1.26, 2.0, 4.0, 40.0].iter().all(|&ebn0| differences(3, ebn0, minimum).is_empty()));
        assert_eq!(differences(3, 1.25, minimum), [(7, 7)]);
        assert!(differences(4, 7.28, minimum).is_empty() && !differences(4, 7.27, minimum).is_empty());
    }

    #[test]
    fn tables_2_to_4_are_as_printed() {
        for (number, ebn0) in [(2, 0.5), (2, 1.0), (3, 1.5), (4, 2.0)] {
            assert_eq!(differences(4, ebn0, table(number)), [], "Table {number}");
        }
    }

    /// The paper prints 11 at (13, 15) and (15, 13), where its own formula gives 13.
    #[test]
    fn table_5_is_as_printed_but_for_its_misprint() {
        for ebn0 in [2.5, 3.0, 3.5, 4.0] {
            assert_eq!(differences(4, ebn0, table(5)), [(13, 15), (15, 13)]);
            assert_eq!(Tables::new(4, Sigma::from_ebn0(Decibels(ebn0), 0.5)).entries[15][13], 13);
        }
    }

    #[test]
    fn the_quantiser_follows_the_formula() {
        let (sigma, mut levels) = (Sigma(0.8), [0; 552]);
        let symbols: [f32; 552] = std::array::from_fn(|i| i as f32 * 0.01 - 2.7513);
        Tables::new(4, sigma).quantise(&symbols.map(|y| y * sigma.llr_gain()), &mut levels);
        assert_eq!(
            levels,
            symbols.map(|y| (y.signum() * (2.0 * (y.abs() / 0.24).floor().min(7.0) + 1.0)) as i8)
        );
    }
}
