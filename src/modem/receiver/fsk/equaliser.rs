//! From the samples of one burst to its LLRs, with nothing known of its pulse: a blind, decision-directed equaliser.
//!
//! Transmitters shape their pulses as they like, and an FM receiver adds a filter, DC and coloured noise. So the
//! equaliser takes turns at deciding the symbols softly and fitting a model to them, as expectation-maximisation does.
//! It starts with a filter one symbol wide, and goes on with the one that is matched to the fitted pulse h in the fitted
//! noise R, which is R⁻¹h.
//!
//! For symbols a = ±1, the model of the filter's output z and the log-likelihood of the symbols are
//!
//! ```text
//! z[k] = Σ g[m] a[k + m] + DC + noise of variance v        over m from -2 to 2
//! ln p = (g[0] / v) (Σ a[k] (z[k] - DC) - Σ g[m] a[k] a[k + m])        over all k, and m > 0
//! ```
//!
//! (Ungerboeck, "Adaptive Maximum-Likelihood Receiver for Carrier-Modulated Data-Transmission Systems"). A forward and a
//! backward pass settle the terms with m = 1. Those with m = 2 are small, and are cancelled with the previous decisions.

use std::ops::Range;

use super::tuning::equaliser::*;
use crate::dsp::fft::largest;
use crate::dsp::math::{at_least, at_most, dot, exp, ln, tanh};
use crate::dsp::smoothing::tapered_means;
use crate::modem::receiver::algebra::{add_shifted, correlation, products, solve_toeplitz};
use crate::modem::receiver::blind::{self, Taps};
use crate::modem::receiver::window::GROUP;

/// Samples a symbol. The first comes half a symbol before the symbol's instant.
pub(super) const PHASES: usize = 4;
/// The filter's length in samples.
const TAPS: usize = INITIAL_FILTER.len();
/// The symbols that a sample depends on, which is the length of a response g.
const SPAN: usize = 5;
/// The index of g[0], the sample's own symbol, in a response.
const CURSOR: usize = SPAN / 2;
/// The mean of a group's power over its geometric mean, for Gaussian noise. It is about 1 + 1 / [`GROUP`].
const GEOMETRIC_MEAN_BIAS: f32 = 1.065;
/// The least amplitude that is divided by, for a burst of silence.
const MIN_AMPLITUDE: f32 = 1e-9;
/// The least noise variance, which is the square of [`MIN_AMPLITUDE`].
const MIN_VARIANCE: f32 = 1e-18;

/// What each of the symbols round a sample adds to it: g[-2] to g[2].
type Response = [f32; SPAN];

/// The result for each symbol of a burst.
pub(super) struct Equalised {
    /// The noise variance at the filter's output, for symbols of ±1.
    pub(super) variances: Vec<f32>,
    pub(super) llrs: Vec<f32>,
}

/// Detects the symbols whose samples at each phase are given. Those in `core` surely belong to the burst.
pub(super) fn equalise(mut phases: [Vec<f32>; PHASES], core: Range<usize>, is_signal: bool) -> Equalised {
    let filtered = apply_filter(&phases, INITIAL_FILTER);
    let mut model = Model::from_slicer(&filtered, core.clone());
    let mut blind = if is_signal { equalise_blindly(&phases, &model.dc, core.clone()) } else { None };
    let is_clean = |blind: &mut Equalised| {
        blind.variances[core.clone()].iter().all(|&variance| variance < CLEAN_VARIANCE)
    };
    if let Some(blind) = blind.take_if(is_clean) {
        return blind;
    }

    model.refine(&filtered);
    for samples in &mut phases {
        add_shifted(samples, -1.0, &model.dc, 0);
    }
    model.dc.fill(0.0);
    let filter = model.matched_filter(&phases);
    model.refine(&model.retimed([-1, 0, 1].map(|delay| apply_delayed_filter(&phases, filter, delay))));
    let mut best = model.result();
    // The choice is made group by group, since a filter that has learnt a preamble may suit nothing else.
    if let Some(blind) = blind {
        best.take_clearer_groups(&blind);
    }
    best
}

impl Equalised {
    /// Takes the groups in which a `blind` equaliser did clearly better. Its output may be a symbol early or late.
    fn take_clearer_groups(&mut self, blind: &Self) {
        let [own_signs, blind_signs] =
            [&self.llrs, &blind.llrs].map(|llrs| llrs.iter().map(|&llr| tanh(llr / 2.0)).collect::<Vec<_>>());
        let lag = largest([-1, 0, 1].map(|lag| correlation(&own_signs, &blind_signs, lag))).0 as isize - 1;
        for k in 0..self.llrs.len() {
            let Some(other) = k.checked_add_signed(lag).filter(|&other| other < blind.llrs.len()) else {
                continue;
            };
            if blind.variances[other] < MAX_BLIND_NOISE.min(BLIND_NOISE_SHARE * self.variances[k]) {
                self.llrs[k] = blind.llrs[other];
                self.variances[k] = blind.variances[other];
            }
        }
    }
}

/// The symbols behind a [blind equaliser](crate::modem::receiver::blind), if that opens the eye. It undoes a response that
/// is too long for the model, as that of de-emphasis is.
fn equalise_blindly(phases: &[Vec<f32>; PHASES], dc: &[f32], core: Range<usize>) -> Option<Equalised> {
    let spare = core.len().checked_sub(blind::MIN_SYMBOLS)?;
    // The core's ends may hold some of the loud noise round the burst, and a few wild values mislead the equaliser.
    let margin = (spare / 2).min(BLIND_MARGIN);
    let core = core.start + margin..core.end - margin;
    let [at, between] = [AT_INSTANT_FILTER, AFTER_INSTANT_FILTER].map(|filter| {
        let mut stream = apply_filter(phases, filter);
        add_shifted(&mut stream, -1.0, dc, 0);
        stream
    });
    let known = [&at[core.clone()], &between[core.clone()]];
    let starts: Vec<Taps> = [0, 1]
        .into_iter()
        .flat_map(|stream| DIFFERENCE_SHARES.map(|share| Taps::differencing(stream, share)))
        .collect();
    let (best, _) = largest(starts.iter().map(|taps| -blind::noise_share(&taps.apply(known))));
    let filtered = starts[best].learn(known).apply([&at, &between]);
    if blind::noise_share(&filtered[core.clone()]) > MAX_BLIND_NOISE {
        return None;
    }
    let mut model = Model::from_slicer(&filtered, core);
    model.refine(&filtered);
    Some(model.result())
}

/// What is believed of a burst. Each vector has one value for each symbol.
struct Model {
    /// The expected value of the symbol, from -1 to 1.
    soft_symbols: Vec<f32>,
    /// The symbol's LLR.
    llrs: Vec<f32>,
    /// How sure it is that the symbol belongs to the burst.
    membership: Vec<f32>,
    /// The symbol's weight in the fits: its membership, over its noise relative to the quietest.
    weights: Vec<f32>,
    /// The DC at the filter's output.
    dc: Vec<f32>,
    /// The noise variance v.
    variances: Vec<f32>,
    /// The response g[0], for the whole burst.
    amplitude: f32,
}

impl Model {
    /// A first guess: the DC lies half-way through the transitions nearby, and each symbol is the sign of what is left.
    fn from_slicer(filtered: &[f32], core: Range<usize>) -> Self {
        let membership: Vec<f32> =
            (0..filtered.len()).map(|k| if core.contains(&k) { 1.0 } else { OUTSIDE_WEIGHT }).collect();
        let dc = middle_of_transitions(filtered, &membership);
        Self {
            soft_symbols: filtered
                .iter()
                .zip(&dc)
                .map(|(value, dc)| INITIAL_CONFIDENCE.copysign(value - dc))
                .collect(),
            llrs: Vec::new(),
            weights: membership.clone(),
            membership,
            dc,
            variances: Vec::new(),
            amplitude: 0.0,
        }
    }

    /// Takes turns at fitting the model to a filter's output, and at deciding the symbols anew.
    fn refine(&mut self, filtered: &[f32]) {
        for _ in 0..ROUNDS_PER_FILTER {
            let response = self.fit(filtered);
            self.decide(filtered, response);
        }
    }

    /// A filter's output at the instants that best fit the present decisions, from its outputs a sample early, on time and a
    /// sample late. The timing tone knew no decisions, and may be a tenth of a symbol off.
    ///
    /// With z(τ) as the parabola through the three, the local mean of a z(τ) is greatest at τ = -mean(a z') / mean(a z'').
    fn retimed(&self, [early, on_time, late]: [Vec<f32>; 3]) -> Vec<f32> {
        let slopes: Vec<f32> = late.iter().zip(&early).map(|(late, early)| (late - early) / 2.0).collect();
        let bends: Vec<f32> = (0..slopes.len()).map(|k| early[k] + late[k] - 2.0 * on_time[k]).collect();
        let total_weight: f32 = self.weights.iter().sum();
        let mean_bend = dot(&products(&bends, &self.soft_symbols), &self.weights) / total_weight;
        if mean_bend.is_nan() || mean_bend > -MIN_AMPLITUDE {
            return on_time;
        }
        let noise = dot(&self.variances, &self.weights) / total_weight / self.amplitude.powi(2);
        let reach = ((TIMING_GROUPS_PER_NOISE * noise) as usize)
            .clamp(*TIMING_REACHES.start(), *TIMING_REACHES.end());
        let mean_slopes = local_means(&products(&slopes, &self.soft_symbols), &self.weights, reach);
        let at_best_instant = |k: usize| {
            let delay = (-mean_slopes[k] / mean_bend).clamp(-1.0, 1.0);
            on_time[k] + delay * (slopes[k] + delay / 2.0 * bends[k])
        };
        (0..on_time.len()).map(at_best_instant).collect()
    }

    fn result(self) -> Equalised {
        let gain = at_least(self.amplitude, MIN_AMPLITUDE).recip();
        Equalised {
            variances: self.variances.iter().map(|variance| gain * gain * variance).collect(),
            llrs: self.llrs,
        }
    }

    /// Fits the response, the DC and the noise to the present decisions. Returns the response.
    fn fit(&mut self, filtered: &[f32]) -> Response {
        let [response] = self.least_squares_responses([&self.without_dc(filtered)]);
        self.amplitude = at_least(response[CURSOR], 0.0);
        let mut residual = self.residual(filtered, response);
        self.dc = local_means(&residual, &self.weights, DC_REACH);
        add_shifted(&mut residual, -1.0, &self.dc, 0);
        if let Some(wander) = self.wander(&residual) {
            add_shifted(&mut self.dc, 1.0, &wander, 0);
            add_shifted(&mut residual, -1.0, &wander, 0);
        }
        self.measure_noise(&residual);
        response
    }

    /// The quick part of the DC, if it has one. Each value is a mean of the residual round its symbol, but not at it.
    fn wander(&self, residual: &[f32]) -> Option<Vec<f32>> {
        let mut wander = vec![0.0; residual.len()];
        let reach = WANDER_REACH as isize;
        for distance in 1..=2 * reach {
            let weight = (2 * reach + 1 - distance) as f32 / (2 * reach * (2 * reach + 1)) as f32;
            add_shifted(&mut wander, weight, residual, distance);
            add_shifted(&mut wander, weight, residual, -distance);
        }
        let weighted = products(&wander, &self.weights);
        let power = dot(&products(residual, &self.weights), residual);
        let power_left = power - 2.0 * dot(&weighted, residual) + dot(&weighted, &wander);
        (power_left < WANDER_RESIDUAL * power).then_some(wander)
    }

    /// Works out the LLRs and the soft symbols from the fitted model.
    fn decide(&mut self, filtered: &[f32], response: Response) {
        let interference = |m: usize| (response[CURSOR - m] + response[CURSOR + m]) / 2.0;
        let mut cleaned = self.without_dc(filtered);
        add_shifted(&mut cleaned, -interference(2), &self.soft_symbols, -2);
        add_shifted(&mut cleaned, -interference(2), &self.soft_symbols, 2);
        let llr_gains: Vec<f32> =
            self.variances.iter().map(|variance| 2.0 * self.amplitude / variance).collect();
        self.llrs = forward_backward(&products(&cleaned, &llr_gains), &llr_gains, interference(1));
        for (soft_symbol, &llr) in self.soft_symbols.iter_mut().zip(&self.llrs) {
            *soft_symbol = tanh(llr / 2.0);
        }
    }

    fn without_dc(&self, filtered: &[f32]) -> Vec<f32> {
        let mut centred = filtered.to_vec();
        add_shifted(&mut centred, -1.0, &self.dc, 0);
        centred
    }

    /// The square roots of the weights. Both factors of a product get one, so that the product has the whole weight.
    fn root_weights(&self) -> Vec<f32> {
        self.weights.iter().map(|weight| weight.sqrt()).collect()
    }

    /// The response of each of some signals to the symbols, by weighted least squares.
    fn least_squares_responses<const N: usize>(&self, signals: [&[f32]; N]) -> [Response; N] {
        let roots = self.root_weights();
        let symbols = products(&self.soft_symbols, &roots);
        let total_weight = dot(&roots, &roots);
        // A symbol's square is 1, however unsure its sign is.
        let autocorrelation = std::array::from_fn(|lag| {
            if lag == 0 { total_weight } else { correlation(&symbols, &symbols, lag as isize) }
        });
        // A preamble cannot tell a symbol from its neighbours. The ridge then gives all to the symbol itself.
        let ridge = std::array::from_fn(|index| if index == CURSOR { 0.0 } else { RIDGE * total_weight });
        signals.map(|signal| {
            let signal = products(signal, &roots);
            let cross_correlation =
                std::array::from_fn(|index| correlation(&signal, &symbols, lag_of(index)));
            solve_toeplitz(autocorrelation, ridge, cross_correlation)
        })
    }

    /// What is left of a signal without the symbols.
    fn residual(&self, signal: &[f32], response: Response) -> Vec<f32> {
        let mut residual = signal.to_vec();
        for (index, gain) in response.into_iter().enumerate() {
            add_shifted(&mut residual, -gain, &self.soft_symbols, lag_of(index));
        }
        residual
    }

    /// Fills in the variances and the weights. A group's own variance is
    ///
    /// ```text
    /// mean residual² + g[0]² (1 - mean soft_symbol²)
    /// ```
    ///
    /// where the second term is the noise that unsure decisions have absorbed. The groups are averaged geometrically, so
    /// that the loud noise after a burst does not spread into its last symbols.
    fn measure_noise(&mut self, residual: &[f32]) {
        let power = self.amplitude * self.amplitude;
        let own_variance = |(residual, soft): (&[f32], &[f32])| {
            (dot(residual, residual) - power * dot(soft, soft)) / soft.len() as f32
                + SYMBOL_POWER * power
                + MIN_VARIANCE
        };
        let own_variances: Vec<f32> =
            residual.chunks(GROUP).zip(self.soft_symbols.chunks(GROUP)).map(own_variance).collect();
        let logs: Vec<f32> =
            own_variances.iter().flat_map(|&own| [ln(own); GROUP]).take(residual.len()).collect();

        // Each group's mean logarithm is replaced by its variance.
        self.variances = local_means(&logs, &self.membership, NOISE_REACH);
        for (group, own) in self.variances.chunks_mut(GROUP).zip(own_variances) {
            let usual = GEOMETRIC_MEAN_BIAS * exp(group[0]);
            group.fill(if own > NOISE_BURST_RATIO * usual { own } else { usual });
        }
        let least = self.variances.iter().copied().fold(f32::MAX, at_most);
        let weight = |(membership, variance): (&f32, &f32)| membership * least / variance;
        self.weights = self.membership.iter().zip(&self.variances).map(weight).collect();
    }

    /// The filter R⁻¹h, scaled so that the magnitudes of its taps add up to 1.
    fn matched_filter(&self, phases: &[Vec<f32>; PHASES]) -> [f32; TAPS] {
        let responses = self.least_squares_responses(phases.each_ref().map(Vec::as_slice));
        let pulse: [f32; TAPS] = std::array::from_fn(|tap| {
            let (symbol, phase) = sample_under(tap as isize);
            responses[phase][(CURSOR as isize - symbol) as usize]
        });
        let roots = self.root_weights();
        let noise: [Vec<f32>; PHASES] =
            std::array::from_fn(|phase| products(&self.residual(&phases[phase], responses[phase]), &roots));
        // Unsure decisions absorb a part of the noise, which has the shape of the pulse.
        let symbol_variance =
            dot(&roots, &roots) - dot(&self.weights, &products(&self.soft_symbols, &self.soft_symbols));
        let autocorrelation: [f32; TAPS] = std::array::from_fn(|lag| {
            let from_phase = |phase: usize| {
                let later = phase + lag;
                correlation(&noise[phase], &noise[later % PHASES], (later / PHASES) as isize)
            };
            (0..PHASES).map(from_phase).sum::<f32>() + symbol_variance * dot(&pulse, &pulse[lag..])
        });
        // The autocorrelation is a sum over the symbols and their phases.
        let white_floor = MIN_WHITE_VARIANCE * dot(&pulse, &pulse) * dot(&roots, &roots) * PHASES as f32;
        let loading = (DIAGONAL_LOADING * autocorrelation[0]).max(white_floor - autocorrelation[0]);
        let filter = solve_toeplitz(autocorrelation, [loading; TAPS], pulse);
        let size: f32 = filter.iter().map(|tap| tap.abs()).sum();
        if size.is_normal() { filter.map(|tap| tap / size) } else { INITIAL_FILTER }
    }
}

/// The m of g[m] at this index of a [`Response`].
fn lag_of(index: usize) -> isize {
    index as isize - CURSOR as isize
}

/// The sample under a tap: its symbol, counted from the one that is wanted, and its phase.
fn sample_under(tap: isize) -> (isize, usize) {
    let sample = tap - (TAPS / 2) as isize + (PHASES / 2) as isize;
    (sample.div_euclid(PHASES as isize), sample.rem_euclid(PHASES as isize) as usize)
}

/// The filter's output z at each symbol.
fn apply_filter(phases: &[Vec<f32>; PHASES], filter: [f32; TAPS]) -> Vec<f32> {
    apply_delayed_filter(phases, filter, 0)
}

/// The filter's output so many samples after each symbol's instant.
fn apply_delayed_filter(phases: &[Vec<f32>; PHASES], filter: [f32; TAPS], delay: isize) -> Vec<f32> {
    let mut filtered = vec![0.0; phases[0].len()];
    for (tap, gain) in filter.into_iter().enumerate().filter(|(_, gain)| *gain != 0.0) {
        let (symbol, phase) = sample_under(tap as isize + delay);
        add_shifted(&mut filtered, gain, &phases[phase], symbol);
    }
    filtered
}

/// The DC at each symbol, as the mean of two neighbouring values, weighted by the square of their difference. A plain mean
/// would follow the balance of the data. Where there is no transition, that of the whole burst stands in.
fn middle_of_transitions(values: &[f32], membership: &[f32]) -> Vec<f32> {
    let mut sums = vec![0.0; values.len().div_ceil(GROUP)];
    let mut weights = sums.clone();
    for (k, pair) in values.windows(2).enumerate() {
        let weight = (membership[k] * (pair[1] - pair[0])).powi(2);
        sums[k / GROUP] += f64::from(weight * (pair[0] + pair[1]) / 2.0);
        weights[k / GROUP] += f64::from(weight);
    }
    for values in [&mut sums, &mut weights] {
        let share_of_burst = BURST_DC_WEIGHT * values.iter().sum::<f64>() / values.len() as f64;
        values.iter_mut().for_each(|value| *value += share_of_burst);
    }
    for_each_symbol(&tapered_means(&sums, &weights, DC_REACH), values.len())
}

/// The value of each group, repeated for its symbols.
fn for_each_symbol(of_groups: &[f64], symbols: usize) -> Vec<f32> {
    let mut values = vec![0.0; symbols];
    values.chunks_mut(GROUP).zip(of_groups).for_each(|(group, &value)| group.fill(value as f32));
    values
}

/// For each value, the weighted mean of the groups round its own, under a triangle that reaches `2 * reach` groups.
fn local_means(values: &[f32], weights: &[f32], reach: usize) -> Vec<f32> {
    let groups = values.chunks(GROUP).zip(weights.chunks(GROUP));
    let sums: Vec<f64> = groups.map(|(values, weights)| dot(values, weights).into()).collect();
    let totals: Vec<f64> = weights.chunks(GROUP).map(|weights| weights.iter().sum::<f32>().into()).collect();
    for_each_symbol(&tapered_means(&sums, &totals, reach), values.len())
}

/// The LLRs of symbols that have `own` LLRs and interfere with their neighbours by g[1]. This is the max-log BCJR
/// algorithm on two states. A symbol with the LLR L, from itself and all beyond it, tells its neighbour
///
/// ```text
/// message = clamp(-sign(g[1]) L, ±llr_gain |g[1]|)
/// ```
///
/// and each result is the symbol's own LLR plus the messages from both sides. A message cancels a part of the neighbour's
/// own LLR, so it has the neighbour's gain. With its sender's gain, a clean symbol would overrule a noisy one beside it.
fn forward_backward(own: &[f32], llr_gains: &[f32], interference: f32) -> Vec<f32> {
    let message = |llr: f32, llr_gain: f32| {
        let limit = llr_gain * interference.abs();
        at_most(at_least(llr * -interference.signum(), -limit), limit)
    };
    let mut llrs = own.to_vec();
    // The LLRs of the symbols that each pass has just left.
    let mut forward = 0.0;
    let mut backward = 0.0;
    // Each pass is one long chain of dependent steps, so the two share a loop and overlap in the CPU.
    for (early, late) in (0..own.len()).zip((0..own.len()).rev()) {
        let from_before = message(forward, llr_gains[early]);
        let from_after = message(backward, llr_gains[late]);
        llrs[early] += from_before;
        llrs[late] += from_after;
        forward = own[early] + from_before;
        backward = own[late] + from_after;
    }
    llrs
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An underrun makes its whole group noisy, and the last symbols of a frame may lie in that group.
    #[test]
    fn a_clean_symbol_takes_only_its_interference_from_a_noisy_neighbour() {
        // Three symbols of +1 interfere with each other by 0.1, and only the middle one is noisy.
        let gains = [400.0, 3.0, 400.0];
        let llrs = forward_backward(&[1.1 * 400.0, 1.2 * 3.0, 1.1 * 400.0], &gains, 0.1);
        assert!((llrs[1] - 3.0).abs() < 1e-5, "{llrs:?}");
    }
}
