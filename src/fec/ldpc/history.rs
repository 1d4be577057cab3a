//! What the second stages need to know of a failed first stage.
//!
//! Keeping that for every frame would slow them all. Decoding is deterministic, so a frame that fails is run again
//! alone, and watched.

use super::ParityMatrix;
use super::kernels::Kernel;
use super::schedule::decide;

/// An iteration with at most this many unsatisfied checks is *quiet*.
const QUIET: usize = 4;

pub(super) struct History {
    /// The posteriors of the first iteration with the fewest unsatisfied checks.
    pub(super) snapshot: Vec<f32>,
    /// The sum of all iterations' posteriors.
    pub(super) sums: Vec<f32>,
    /// How often each variable's decision changed.
    pub(super) changes: Vec<u32>,
    pub(super) was_quiet: bool,
    /// The variables that changed in a quiet iteration, and all of whose checks were unsatisfied in one.
    pub(super) suspects: Vec<usize>,
}

impl History {
    /// Runs a frame, and leaves its last decision in `word`.
    pub(super) fn watch(
        kernel: &mut impl Kernel,
        matrix: &ParityMatrix,
        llrs: &[f32],
        iterations: u32,
        word: &mut [u8],
    ) -> Self {
        let n = matrix.columns();
        let (mut snapshot, mut sums, mut changes, mut posteriors) =
            (vec![0.0; n], vec![0.0; n], vec![0; n], vec![0.0; n]);
        let (mut before, mut fewest) = (vec![0; n], usize::MAX);
        let (mut changed, mut failed) = (vec![false; n], vec![false; matrix.rows().len()]);
        decide(llrs, &mut before);
        kernel.load(0, llrs);
        for _ in 0..iterations {
            kernel.iterate();
            kernel.read(0, &mut posteriors);
            decide(&posteriors, word);
            let unsatisfied = matrix.unsatisfied(word).count();
            if unsatisfied < fewest {
                fewest = unsatisfied;
                snapshot.copy_from_slice(&posteriors);
            }
            if unsatisfied <= QUIET {
                matrix.unsatisfied(word).for_each(|row| failed[row] = true);
            }
            for column in 0..n {
                sums[column] += posteriors[column];
                changes[column] += u32::from(word[column] ^ before[column]);
                changed[column] |= unsatisfied <= QUIET && word[column] != before[column];
            }
            before.copy_from_slice(word);
        }
        let is_suspect =
            |&column: &usize| changed[column] && matrix.column(column).iter().all(|&row| failed[row]);
        Self {
            snapshot,
            sums,
            changes,
            was_quiet: fewest <= QUIET,
            suspects: (0..n).filter(is_suspect).collect(),
        }
    }
}
