//! The Berlekamp-Massey algorithm, with erasures.
//!
//! It finds the shortest Λ(x) = Π (1 - X x), over the locators X of all wrong and erased symbols, that
//! generates the syndromes. Starting from the erasures' own product keeps those among its factors.

use crate::fec::field::{Element, Field};

/// Λ and its degree, or `None` if it takes more than the syndromes can vouch for: two for each error and one
/// for each erasure. Λ starts with its constant coefficient, and `ROOM` must exceed the number of syndromes.
pub(super) fn locator<const ROOM: usize>(
    field: &Field,
    syndromes: &[Element],
    erasures: impl Iterator<Item = Element>,
) -> Option<([Element; ROOM], usize)> {
    let mut lambda = [0; ROOM];
    lambda[0] = 1;
    let mut erased = 0;
    for locator in erasures {
        erased += 1;
        if erased > syndromes.len() {
            return None;
        }
        for i in (1..=erased).rev() {
            lambda[i] ^= field.multiply(lambda[i - 1], locator);
        }
    }

    // `previous` is Λ before its length last changed, `shift` steps ago, when the discrepancy was `scale`.
    let (mut previous, mut previous_length, mut shift, mut scale) = (lambda, erased, 1, 1);
    let mut length = erased;
    for step in erased..syndromes.len() {
        let terms = lambda[..=length].iter().zip(syndromes[..=step].iter().rev());
        let discrepancy = terms.fold(0, |sum, (&l, &s)| sum ^ field.multiply(l, s));
        if discrepancy == 0 {
            shift += 1;
            continue;
        }
        let (before, factor) = (lambda, field.divide(discrepancy, scale));
        for (l, &p) in lambda[shift..].iter_mut().zip(&previous[..=previous_length]) {
            *l ^= field.multiply(factor, p);
        }
        if 2 * length <= step + erased {
            (previous, previous_length, shift, scale) = (before, length, 1, discrepancy);
            length = step + 1 + erased - length;
        } else {
            shift += 1;
        }
    }
    (2 * length - erased <= syndromes.len()).then_some((lambda, length))
}
