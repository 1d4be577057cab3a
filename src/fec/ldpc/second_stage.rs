//! What is tried after flooding sum-product has failed. Each starts from the first stage's [`History`].

use super::ParityMatrix;
use super::echelon::{Echelon, ones};
use super::history::History;
use super::kernels::{CLIP, Kernel};
use super::schedule::{Limits, Scheduler, decide};
use crate::fec::Status;

#[derive(Clone, Copy)]
pub(super) enum SecondStage {
    /// The paper's: decode again from the snapshot, with the suspects negated, for 30 iterations.
    Flip,
    /// Its baseline: erase the weak ones of the eighth of the variables that changed most, below 3, 4 and then 5,
    /// for 10 iterations each.
    Scmg,
    /// Pin one suspect at a time against the snapshot, for 30 iterations each.
    Pinning,
    /// Order-1 ordered-statistics decoding, on the summed posteriors.
    OrderedStatistics,
}

impl SecondStage {
    /// Replaces the first stage's decision in `word`. Returns the new status, and the iterations added.
    pub(super) fn run(
        self,
        scheduler: &mut Scheduler<impl Kernel>,
        matrix: &ParityMatrix,
        llrs: &[f32],
        history: &History,
        word: &mut [u8],
    ) -> (Status, u32) {
        let History { snapshot, suspects, .. } = history;
        match self {
            Self::Flip => first_codeword(scheduler, history.was_quiet.into(), 30, true, word, |_, input| {
                input.copy_from_slice(snapshot);
                suspects.iter().for_each(|&column| input[column] = -input[column]);
            }),
            Self::Scmg => {
                let mut restless: Vec<usize> = (0..llrs.len()).collect();
                restless.sort_by_key(|&column| std::cmp::Reverse(history.changes[column]));
                // The paper takes 128 of 1024, but 65 of 512.
                restless.truncate(llrs.len() / 8 + usize::from(llrs.len() == 512));
                first_codeword(scheduler, 3, 10, true, word, |attempt, input| {
                    input.copy_from_slice(llrs);
                    let weak = restless.iter().filter(|&&column| llrs[column].abs() < (3 + attempt) as f32);
                    weak.for_each(|&column| input[column] = 0.0);
                })
            }
            Self::Pinning => {
                decide(snapshot, word);
                first_codeword(scheduler, suspects.len(), 30, false, word, |attempt, input| {
                    input.copy_from_slice(llrs);
                    input[suspects[attempt]] = CLIP.copysign(-snapshot[suspects[attempt]]);
                })
            }
            Self::OrderedStatistics => {
                ordered_statistics(matrix, llrs, &history.sums, word);
                (Status::Unchecked, 0)
            }
        }
    }
}

/// Runs attempts side by side, and takes the lowest that finds a codeword, or failing that the last if `takes_last`.
/// The iterations are those that trying them in turn would take.
fn first_codeword(
    scheduler: &mut Scheduler<impl Kernel>,
    attempts: usize,
    iterations: u32,
    takes_last: bool,
    word: &mut [u8],
    input: impl FnMut(usize, &mut [f32]),
) -> (Status, u32) {
    let mut winner: Option<(usize, u32)> = None;
    scheduler.run(attempts, Limits { iterations, stops_early: true }, input, |outcome| {
        if outcome.is_codeword && winner.is_none_or(|(job, _)| outcome.job < job) {
            winner = Some((outcome.job, outcome.iterations));
            decide(outcome.posteriors, word);
        } else if takes_last && winner.is_none() && outcome.job + 1 == attempts {
            decide(outcome.posteriors, word);
        }
    });
    let (failures, last) = winner.unwrap_or((attempts, 0));
    (Status::from_check(winner.is_some()), failures as u32 * iterations + last)
}

/// Trusts the most reliable independent columns and solves for the others. Then tries flipping each trusted one,
/// and keeps the codeword that contradicts the channel least.
fn ordered_statistics(matrix: &ParityMatrix, llrs: &[f32], sums: &[f32], word: &mut [u8]) {
    let mut order: Vec<usize> = (0..llrs.len()).collect();
    order.sort_by(|&a, &b| sums[a].abs().total_cmp(&sums[b].abs()));
    let echelon = Echelon::new(matrix, order);
    decide(sums, word);
    echelon.complete(word, &mut Vec::new());

    let flipped = |column: usize, effect| ones(effect).map(|pivot| echelon.pivots[pivot]).chain([column]);
    let flip_cost = |column: usize| f64::from(llrs[column]) * (1.0 - 2.0 * f64::from(word[column]));
    let costs = echelon
        .effects()
        .map(|(column, effect)| (flipped(column, effect).map(flip_cost).sum::<f64>(), column, effect));
    if let Some((_, column, effect)) = costs.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 < 0.0) {
        flipped(column, effect).for_each(|column| word[column] ^= 1);
    }
}
