//! One constituent's recursions in 16 bits, with a segment of the frame in each lane.
//!
//! This is max-log-MAP with a cheap correction. A branch's metric γ is minus the sum of the LLRs of its outputs that are 1.
//!
//! ```text
//! max*(a, b)    = max (a, b, (a + b) / 2 + TIE)        in place of ln (exp a + exp b)
//! α[t + 1][to]  = max* (α[t][from] + γ)
//! β[t][from]    = max* (γ + β[t + 1][to])
//! posterior[t]  = max[x = 0] (α + γ + β) - max[x = 1] (α + γ + β)
//! ```
//!
//! A segment does not wait for its neighbours. It starts from the metrics with which they ended in the iteration before.
//!
//! No sum overflows. The LLRs of a step add up to at most 1020, and any state follows any other within four steps. Each step
//! subtracts the metric of state 0, so no metric passes 9000.

use fearless_simd::i16x16;
use fearless_simd::prelude::*;

use super::trellis::{LABELS, OUTPUTS, STATES};

/// The segments of a frame. Their number shapes the result, so it is the same for every instruction set.
pub(super) const LANES: usize = 16;
/// The greatest extrinsic value.
const EXTRINSIC_LIMIT: i16 = 511;
/// The share of an extrinsic value that is passed on. The greatest term overstates one sum's lead over another. Empirical.
const EXTRINSIC_SIXTEENTHS: i16 = 13;
/// What two equal paths are worth beyond one. It is about 0.85 nats at the code's threshold. Half as much again loses 0.3 dB.
const TIE: i16 = 11;
/// The metric of a state that cannot be.
const IMPOSSIBLE: i16 = -3900;

/// A value for each segment.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct Row(pub(super) [i16; LANES]);

/// Repeats a block for each value of a constant, so that every index in it is known to the compiler.
macro_rules! unrolled {
    ($name:ident in $($value:literal)* => $body:block) => {
        $({
            const $name: usize = $value;
            $body
        })*
    };
}

/// One constituent's values, with a row for each step of a segment.
pub(super) struct Trellis {
    /// The channel's LLRs of each output. They are empty for an output that is never sent.
    pub(super) channel: [Vec<Row>; OUTPUTS],
    /// The metrics with which each segment starts its forward recursion, and its backward one.
    first_alphas: [Row; STATES],
    last_betas: [Row; STATES],
}

/// What both constituents work in.
pub(super) struct Workspace {
    /// The other constituent's extrinsic values before a run, and the posteriors after it.
    pub(super) beliefs: Vec<Row>,
    pub(super) extrinsics: Vec<Row>,
    alphas: Vec<[Row; STATES]>,
    /// The backward metrics before an even step, and before an odd one.
    betas: [[Row; STATES]; 2],
}

impl Workspace {
    pub(super) fn new(rows: usize) -> Self {
        let zeros = vec![Row::default(); rows];
        Self {
            beliefs: zeros.clone(),
            extrinsics: zeros,
            alphas: vec![Default::default(); rows + 1],
            betas: Default::default(),
        }
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, row: &Row) -> i16x16<S> {
    i16x16::load_array_ref(simd, &row.0)
}

impl Trellis {
    pub(super) fn new(channel: [Vec<Row>; OUTPUTS]) -> Self {
        Self { channel, first_alphas: Default::default(), last_betas: Default::default() }
    }

    /// Forgets the metrics at the borders between segments.
    pub(super) fn reset(&mut self) {
        self.pass_borders_on(&Default::default(), &Default::default());
    }

    /// Gives each segment the metrics with which its neighbours ended. The frame starts and ends in state 0.
    fn pass_borders_on(&mut self, last_alphas: &[Row; STATES], first_betas: &[Row; STATES]) {
        for state in 0..STATES {
            let at_end = if state == 0 { 0 } else { IMPOSSIBLE };
            self.first_alphas[state].0[0] = at_end;
            self.last_betas[state].0[LANES - 1] = at_end;
            for lane in 1..LANES {
                self.first_alphas[state].0[lane] =
                    last_alphas[state].0[lane - 1] - last_alphas[0].0[lane - 1];
                self.last_betas[state].0[lane - 1] = first_betas[state].0[lane] - first_betas[0].0[lane];
            }
        }
    }

    /// Runs both recursions, and returns the least magnitude of a posterior.
    #[inline(always)]
    pub(super) fn run<S: Simd>(&mut self, simd: S, workspace: &mut Workspace) -> i16 {
        match self.channel.each_ref().map(|llrs| !llrs.is_empty()) {
            [_, true, false, false] => self.run_with::<S, 0b0011>(simd, workspace),
            _ => self.run_with::<S, 0b1111>(simd, workspace),
        }
    }

    /// The metrics of a step's branches. `SENT` has a bit for each output that may have LLRs.
    #[inline(always)]
    fn branches<S: Simd, const SENT: u8>(
        &self,
        simd: S,
        step: usize,
        prior: &Row,
        reference: &Row,
    ) -> Branches<S, SENT> {
        let mut llrs = [i16x16::splat(simd, 0); OUTPUTS];
        for (output, llr) in llrs.iter_mut().enumerate().take(SENT.count_ones() as usize) {
            if let Some(row) = self.channel[output].get(step) {
                *llr = load(simd, row);
            }
        }
        llrs[0] += load(simd, prior);
        let mut costs = [load(simd, reference); 1 << OUTPUTS];
        unrolled!(LABEL in 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 => {
            costs[LABEL] = costs[LABEL & (LABEL - 1)] + llrs[LABEL.trailing_zeros() as usize];
        });
        Branches { input: llrs[0], costs, tie_cost: ((costs[0] + costs[usize::from(SENT)]) >> 1) - TIE }
    }

    #[inline(always)]
    fn run_with<S: Simd, const SENT: u8>(&mut self, simd: S, workspace: &mut Workspace) -> i16 {
        let Workspace { beliefs, extrinsics, alphas, betas } = workspace;
        alphas[0] = self.first_alphas;
        for (step, prior) in beliefs.iter().enumerate() {
            let [alpha, next] = &mut alphas[step..step + 2] else { break };
            let branches = self.branches::<S, SENT>(simd, step, prior, &alpha[0]);
            unrolled!(PAIR in 0 1 2 3 4 5 6 7 => {
                let sums = branches.butterfly(PAIR, [load(simd, &alpha[PAIR]), load(simd, &alpha[PAIR + STATES / 2])]);
                sums.joined[0].store_array(&mut next[2 * PAIR].0);
                sums.joined[1].store_array(&mut next[2 * PAIR + 1].0);
            });
        }

        betas[beliefs.len() % 2] = self.last_betas;
        let mut weakest = i16x16::splat(simd, i16::MAX);
        for (step, (belief, extrinsic)) in beliefs.iter_mut().zip(extrinsics).enumerate().rev() {
            let (alpha, later, earlier) = (&alphas[step], (step + 1) % 2, step % 2);
            let branches = self.branches::<S, SENT>(simd, step, belief, &betas[later][0]);
            let mut best = [i16x16::splat(simd, i16::MIN); 2];
            unrolled!(PAIR in 0 1 2 3 4 5 6 7 => {
                let sums = branches.butterfly(PAIR, [load(simd, &betas[later][2 * PAIR]), load(simd, &betas[later][2 * PAIR + 1])]);
                unrolled!(SIDE in 0 1 => {
                    let from = PAIR + SIDE * STATES / 2;
                    sums.joined[SIDE].store_array(&mut betas[earlier][from].0);
                    let (before, bit) = (load(simd, &alpha[from]), usize::from(LABELS[2 * from] & 1));
                    best[bit] = best[bit].max(before + sums.paths[SIDE][0]);
                    best[1 - bit] = best[1 - bit].max(before + sums.paths[SIDE][1]);
                });
            });

            let posterior = best[0] - best[1];
            weakest = weakest.min(posterior.abs());
            posterior.store_array(&mut belief.0);
            let whole = (posterior - branches.input).min(EXTRINSIC_LIMIT).max(-EXTRINSIC_LIMIT);
            ((whole * EXTRINSIC_SIXTEENTHS + 8) >> 4).store_array(&mut extrinsic.0);
        }
        self.pass_borders_on(&alphas[beliefs.len()], &betas[0]);
        weakest.to_array().into_iter().fold(i16::MAX, i16::min)
    }
}

/// The metrics of one step's branches, negated.
struct Branches<S: Simd, const SENT: u8> {
    /// The LLR of the input, with the other constituent's extrinsic value.
    input: i16x16<S>,
    /// For each label, the LLRs of its ones, and the metric of state 0 that keeps all metrics small.
    costs: [i16x16<S>; 1 << OUTPUTS],
    /// The mean cost of any label and its complement, less [`TIE`].
    tie_cost: i16x16<S>,
}

/// The paths from two states to two others.
struct Butterfly<S: Simd> {
    /// For each of the new states, the metrics by way of each of the old.
    paths: [[i16x16<S>; 2]; 2],
    /// The metrics of the new states.
    joined: [i16x16<S>; 2],
}

impl<S: Simd, const SENT: u8> Branches<S, SENT> {
    /// The states `pair` and `pair + 8` lead to `2 pair` and `2 pair + 1`. The two straight branches have one label, and the
    /// crossed ones its complement. So a butterfly is the same in both directions.
    #[inline(always)]
    fn butterfly(&self, pair: usize, [upper, lower]: [i16x16<S>; 2]) -> Butterfly<S> {
        let straight = self.costs[usize::from(LABELS[2 * pair] & SENT)];
        let crossed = self.costs[usize::from(!LABELS[2 * pair] & SENT)];
        let paths = [[upper - straight, lower - crossed], [upper - crossed, lower - straight]];
        let tie = ((upper + lower) >> 1) - self.tie_cost;
        Butterfly {
            paths,
            joined: [paths[0][0].max(paths[0][1]).max(tie), paths[1][0].max(paths[1][1]).max(tie)],
        }
    }
}
