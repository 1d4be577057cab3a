//! Arithmetic in GF(2^m) by logarithm tables.

use crate::Result;
use crate::error::require;

/// An element: a polynomial in α, with the coefficient of α^i in bit i.
pub(super) type Element = u16;

#[derive(Clone, Debug)]
pub(super) struct Field {
    /// The number of non-zero elements.
    order: usize,
    /// α^i for i below twice the order, then zeros, where any sum with the logarithm of zero lands.
    powers: Vec<Element>,
    logs: Vec<u32>,
}

impl Field {
    /// The field in which α is a root of `polynomial`, whose degree is from 2 to 16.
    pub(super) fn new(polynomial: usize) -> Result<Self> {
        let size = 1 << polynomial.ilog2();
        let order = size - 1;
        let mut field = Self { order, powers: vec![0; 4 * order + 1], logs: vec![2 * order as u32; size] };
        let mut element = 1;
        for log in 0..order {
            (field.powers[log], field.powers[log + order]) = (element as Element, element as Element);
            field.logs[element] = log as u32;
            element = (element << 1) ^ if element << 1 >= size { polynomial } else { 0 };
            require!((element == 1) == (log + 1 == order), "the polynomial {polynomial:#x} is not primitive");
        }
        Ok(field)
    }

    /// GF(2^degree) by its usual primitive polynomial, for a degree from 3 to 16. Those of 14 and 16 are DVB-S2's.
    pub(super) fn of_degree(degree: usize) -> Result<Self> {
        const POLYNOMIALS: [usize; 14] = [
            0xB, 0x13, 0x25, 0x43, 0x89, 0x11D, 0x211, 0x409, 0x805, 0x1053, 0x201B, 0x402B, 0x8003, 0x1002D,
        ];
        Self::new(POLYNOMIALS[degree - 3])
    }

    /// For 1, 2, ... errors, the exponents of the roots that a BCH code gains: α^(2t - 1) and its conjugates.
    fn bch_roots(&self) -> impl Iterator<Item = Vec<usize>> {
        (1..self.order).step_by(2).map(|first| {
            let doubled = |exponent: &usize| Some(2 * exponent % self.order).filter(|&next| next != first);
            let conjugates: Vec<usize> = std::iter::successors(Some(first), doubled).collect();
            if conjugates.iter().all(|&exponent| exponent >= first) { conjugates } else { Vec::new() }
        })
    }

    /// The parity bits of the BCH codes that correct 1, 2, ... errors.
    pub(super) fn bch_parities(&self) -> Vec<usize> {
        let mut degree = 0;
        let add = |roots: Vec<usize>| {
            degree += roots.len();
            degree
        };
        self.bch_roots().map(add).collect()
    }

    /// The generator of the BCH code that corrects `errors`. Its coefficients are bits, the constant one first.
    pub(super) fn bch_generator(&self, errors: usize) -> Vec<Element> {
        self.polynomial_with_roots(
            self.bch_roots().take(errors).flatten().map(|exponent| self.power(exponent)),
        )
    }

    /// α^exponent.
    pub(super) fn power(&self, exponent: usize) -> Element {
        self.powers[exponent % self.order]
    }

    fn log(&self, a: Element) -> usize {
        self.logs[usize::from(a)] as usize
    }

    pub(super) fn multiply(&self, a: Element, b: Element) -> Element {
        self.powers[self.log(a) + self.log(b)]
    }

    /// a / b, for b other than zero.
    pub(super) fn divide(&self, a: Element, b: Element) -> Element {
        self.powers[self.log(a) + self.order - self.log(b)]
    }

    /// The value at `x` of the polynomial whose coefficients start with the constant one.
    pub(super) fn evaluate(&self, coefficients: &[Element], x: Element) -> Element {
        coefficients.iter().rev().fold(0, |sum, &coefficient| self.multiply(sum, x) ^ coefficient)
    }

    /// The monic polynomial with these roots, constant coefficient first.
    pub(super) fn polynomial_with_roots(&self, roots: impl IntoIterator<Item = Element>) -> Vec<Element> {
        let mut product = vec![1];
        for root in roots {
            product.insert(0, 0);
            for i in 0..product.len() - 1 {
                product[i] ^= self.multiply(product[i + 1], root);
            }
        }
        product
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_equal_shift_and_add() {
        let field = Field::new(0x187).unwrap();
        for a in 0..256u16 {
            for b in 0..256u16 {
                let reduce = |x: u16| if x & 0x100 == 0 { x } else { x ^ 0x187 };
                let product = (0..8).rev().fold(0, |sum, bit| reduce(sum << 1) ^ (a * (b >> bit & 1)));
                assert_eq!(field.multiply(a, b), product);
                assert!(b == 0 || field.divide(product, b) == a);
            }
        }
    }
}
