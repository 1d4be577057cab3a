//! The search for check sums that are orthogonal on one error digit.

use super::MAX_Q;
use crate::Result;
use crate::error::require;

/// Bit `position` of the block that comes `time` blocks after the one being decided.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Digit {
    /// From 0 to q.
    pub time: usize,
    /// From 0, the information bit, to 2^q - 1.
    pub position: usize,
}

/// A sum of syndrome bits that holds the error in the information bit being decided.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CheckSum {
    /// The syndrome bits that are added.
    pub syndromes: Vec<Digit>,
    /// The other error digits in the sum. None is in two sums of a set.
    pub errors: Vec<Digit>,
}

/// The order in which the search visits the positions of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// For q = 2, this gives the paper's set 2.
    Ascending,
    /// For q = 2, this gives the paper's set 1.
    Descending,
}

/// The (q + 2) 2^(q-1) - 1 orthogonal check sums of the uniform code with memory `q`, from 1 to 6.
///
/// A syndrome's *signature* is the information errors in it other than the target. Each syndrome that holds the
/// target is taken alone if no earlier check has claimed any of its signature. Otherwise it is paired with an unused
/// one that has the same signature and lacks the target, which cancels them.
///
/// ```
/// use fecflow::fec::uniform::{Order, orthogonal_checks};
///
/// assert_eq!(orthogonal_checks(2, Order::Ascending)?.len(), 7);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub fn orthogonal_checks(q: usize, order: Order) -> Result<Vec<CheckSum>> {
    require!((1..=MAX_Q).contains(&q), "q must be from 1 to {MAX_Q}, not {q}");
    let n = 1usize << q;
    let block = |time| {
        (1..n).map(move |j| Digit { time, position: if order == Order::Ascending { j } else { n - j } })
    };
    // Bit t is set if the syndrome holds the information error of block t. Earlier ones have been fed back.
    let information = |digit: &Digit| {
        (0..=digit.time)
            .filter(|i| (digit.position << 1 | 1) >> i & 1 == 1)
            .fold(0u8, |times, i| times | 1 << (digit.time - i))
    };
    let (holders, mut partners): (Vec<Digit>, Vec<Digit>) =
        (0..=q).flat_map(block).partition(|digit| information(digit) & 1 == 1);

    let (mut claimed, mut checks) = (0, Vec::new());
    for syndrome in holders {
        let signature = information(&syndrome) & !1;
        if signature & claimed == 0 {
            claimed |= signature;
            let others =
                (1..=q).filter(|time| signature >> time & 1 == 1).map(|time| Digit { time, position: 0 });
            checks.push(CheckSum { syndromes: vec![syndrome], errors: others.chain([syndrome]).collect() });
        } else if let Some(index) = partners.iter().position(|partner| information(partner) == signature) {
            let mut pair = vec![syndrome, partners.remove(index)];
            pair.sort_unstable();
            checks.push(CheckSum { syndromes: pair.clone(), errors: pair });
        }
    }
    Ok(checks)
}
