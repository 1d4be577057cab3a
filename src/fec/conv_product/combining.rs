//! Soft combining through the column checks.
//!
//! The rows that a check covers add up to zero. So the failed rows among them, with the signs s of the accepted ones'
//! sum, are a second observation of any one of them. Under a single parity, row i gets
//!
//! ```text
//! z = L_i + s · (⊞ of L_j over the other failed j),    a ⊞ b = 2 atanh(tanh(a/2) tanh(b/2))
//! ```
//!
//! The checks of a Hamming code overlap, so their answers must not simply be added. The exact rule is that of Hartmann
//! and Rudolph ("An Optimum Symbol-by-Symbol Decoding Rule for Linear Codes"), of which the above is a special case:
//!
//! ```text
//! t_c = s_c · Π tanh(L_j / 2)  over the other failed rows j that check c covers
//! N = Σ t_c over the checks that cover i,    D = 1 + Σ t_c over those that do not
//! z = L_i + ln((D + N) / (D - N))
//! ```

use super::columns::ColumnCode;
use super::matrix::Matrix;
use crate::dsp::math::{at_least, at_most, exp, ln};
use crate::dsp::simd::{SimdLevel, vectorised};

pub(super) struct Combiner {
    simd: SimdLevel,
    /// What each failed row tells the others, as tanh(m/2), so that ⊞ becomes a product.
    tanhs: Matrix<f32>,
    /// The syndromes of the accepted rows' coded bits, which give every s.
    pub(super) syndromes: Vec<u8>,
    term: Vec<f32>,
    denominator: Vec<f32>,
}

impl Combiner {
    pub(super) fn new(rows: usize, outputs: usize, simd: SimdLevel) -> Self {
        let (term, denominator) = (vec![0.0; outputs], vec![0.0; outputs]);
        Self { simd, tanhs: Matrix::zeros(rows, outputs), syndromes: vec![0; outputs], term, denominator }
    }

    /// Sets what a failed row tells the others.
    pub(super) fn set_message(&mut self, row: usize, llrs: &[f32]) {
        vectorised!(self.simd, to_tanh(llrs, &mut self.tanhs[row]));
    }

    /// Writes z for one of the `failed` rows, whose own LLRs these are. The second term saturates at about ±17, where
    /// `f32` no longer tells tanh from 1.
    pub(super) fn combine(
        &mut self,
        columns: &ColumnCode,
        failed: &[usize],
        row: usize,
        own: &[f32],
        z: &mut [f32],
    ) {
        vectorised!(self.simd, {
            z.fill(0.0);
            self.denominator.fill(1.0);
            for check in columns.checks() {
                for (term, &syndrome) in self.term.iter_mut().zip(&self.syndromes) {
                    *term = 1.0 - 2.0 * f32::from(check.parity(syndrome));
                }
                for &other in failed.iter().filter(|&&other| other != row && columns.covers(check, other)) {
                    multiply(&mut self.term, &self.tanhs[other]);
                }
                let sums = if columns.covers(check, row) { &mut *z } else { &mut self.denominator };
                for (sum, term) in sums.iter_mut().zip(&self.term) {
                    *sum += term;
                }
            }
            // A smaller sum is only the rounding error of its terms.
            let least = columns.checks().len() as f32 * f32::EPSILON / 2.0;
            for ((z, llr), denominator) in z.iter_mut().zip(own).zip(&self.denominator) {
                let odds = at_least(denominator + z.abs(), least) / at_least(denominator - z.abs(), least);
                *z = llr + ln(odds).copysign(*z);
            }
        });
    }
}

#[inline(always)]
fn to_tanh(llrs: &[f32], tanhs: &mut [f32]) {
    for (tanh, &llr) in tanhs.iter_mut().zip(llrs) {
        let decay = exp(-at_most(llr.abs(), 40.0));
        *tanh = ((1.0 - decay) / (1.0 + decay)).copysign(llr);
    }
}

#[inline(always)]
fn multiply(products: &mut [f32], factors: &[f32]) {
    for (product, factor) in products.iter_mut().zip(factors) {
        // Products this small add nothing, and would become slow subnormal numbers.
        *product = if product.abs() > 1e-12 { *product * factor } else { 0.0 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OUTPUTS: usize = 50;

    /// The LLR of the first failed row's bit, from every way to fill in the failed rows that gives a codeword.
    fn by_exhaustion(
        columns: &ColumnCode,
        failed: &[usize],
        llr: impl Fn(usize) -> f32,
        syndrome: u8,
    ) -> f64 {
        let mut sums = [0.0; 2];
        for choice in 0..1 << failed.len() {
            let (mut syndrome, mut cost) = ([syndrome], 0.0);
            for row in crate::bits::places(choice).map(|place| failed[place]) {
                columns.add_row(row, &[1], &mut syndrome);
                cost += f64::from(llr(row));
            }
            sums[choice as usize & 1] += if syndrome == [0] { (-cost).exp() } else { 0.0 };
        }
        (sums[0] / sums[1]).ln()
    }

    #[test]
    fn combining_gives_the_exact_posterior_of_each_column() {
        for (columns, failed) in [
            (ColumnCode::parity(5), &[1, 0, 4][..]),
            (ColumnCode::hamming(7), &[2, 0, 1, 3, 4, 5, 6]),
            (ColumnCode::hamming(24), &[3, 0, 1, 2, 5, 8, 13, 17, 18, 20, 23]),
        ] {
            let columns = columns.unwrap();
            let llr = |row: usize, place: usize| ((place + 1) * (3 + 4 * row) % 41) as f32 * 0.2 - 4.0;
            let row = |row: usize| Vec::from_iter((0..OUTPUTS).map(|place| llr(row, place)));
            let mut results = Vec::new();
            for simd in SimdLevel::available() {
                let (mut combiner, mut z) = (Combiner::new(columns.rows(), OUTPUTS, simd), [0.0; OUTPUTS]);
                combiner.syndromes =
                    (0..OUTPUTS).map(|place| place as u8 % (1 << columns.parity_rows())).collect();
                failed.iter().for_each(|&number| combiner.set_message(number, &row(number)));
                combiner.combine(&columns, failed, failed[0], &row(failed[0]), &mut z);
                for (place, &z) in z.iter().enumerate() {
                    let exact =
                        by_exhaustion(&columns, failed, |row| llr(row, place), combiner.syndromes[place]);
                    assert!((f64::from(z) - exact).abs() < 1e-3, "{z} for {exact}");
                }
                results.push(z);
            }
            assert!(results.iter().all(|z| *z == results[0]));
        }
    }
}
