//! The bursts in a window, and the symbol clock of each.
//!
//! 1. The baseband gives a timing [tone](super::tone).
//! 2. [Segmentation](super::segmentation) finds where that tone has a steady rate and phase. So a short burst is not
//!    drowned by the noise round it, and two bursts need not agree.
//! 3. Each segment's clock is fitted finely. With Z the spectrum of its N steps of the tone:
//!
//! ```text
//! rate = argmax ( |Z(rate)|² / N + prior(rate) )        phase = arg Z(rate)
//! ```
//!
//! Where those steady clocks fit a strong signal badly, one that [wanders](super::clock_wander) is offered too.
//!
//! A rate here is the tone's turns a window, which are the symbols beyond the whole number nearest to the nominal rate.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;

use super::clock_wander::{Stretch, strong_stretches};
use super::msk::MskBurst;
use super::segmentation::{RATE_SPACING, RATES, Segment, rate_of, segments};
use super::tone::{SAMPLING_LEAD, STEPS, Tone, ToneDetector};
use super::tuning::clock::*;
use super::tuning::clock_wander::STEADY_SHARE;
use crate::dsp::fft::{Transform, largest, peak_offset, wrapped};
use crate::dsp::oscillator::{Chirp, fraction, phasor};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::modem::receiver::interpolator::Interpolator;
use crate::modem::receiver::numeric::widen;

/// The rates that the fine fit tries for each symbol more or less in a window, which is its FFT's zero padding.
const OVERSAMPLING: usize = 4;
/// The bins on each side of zero that the fine fit tries. They cover the same rates as the segmentation.
const FINE_REACH: isize = ((RATES / 2 * OVERSAMPLING) as f64 * RATE_SPACING) as isize;
/// The bins on each side of the known rate that it tries for a faint segment. They are one symbol a window.
const HOLDING_REACH: isize = OVERSAMPLING as isize;

/// A stretch of the window with one clock. Times are fractions of the window.
#[derive(Clone)]
pub(super) struct Burst {
    /// Where its clock was heard.
    pub(super) core: Range<f32>,
    /// Up to when its clock is used. The next burst takes over there.
    end: f32,
    /// The clock's rate.
    pub(super) symbols_per_window: f64,
    /// The count of symbols at the window's start. A symbol is due whenever the count is whole.
    initial_count: f64,
    /// What a wandering clock adds to the count at each step of the core. It is empty for a steady one.
    wander: Vec<f64>,
    /// The log-odds of the clock against noise.
    pub(super) evidence: f32,
    /// The carrier, if MSK's lines gave it. Time counts windows from the middle.
    pub(super) carrier: Option<Chirp>,
}

impl Burst {
    /// The burst of some MSK, for a baseband that is later than the signal by `delay`.
    pub(super) fn of_msk(msk: MskBurst, delay: f32) -> Self {
        Self {
            core: msk.core,
            end: 1.0,
            symbols_per_window: msk.symbols_per_window,
            initial_count: msk.initial_count - msk.symbols_per_window * f64::from(delay),
            wander: Vec::new(),
            evidence: msk.evidence,
            carrier: Some(msk.carrier),
        }
    }

    fn count_at(&self, time: f32) -> f64 {
        self.initial_count + self.symbols_per_window * f64::from(time) + self.wander_at(time)
    }

    /// A straight line joins the middles of the steps, and the first and last values hold beyond them.
    fn wander_at(&self, time: f32) -> f64 {
        let Some(last) = self.wander.len().checked_sub(1) else { return 0.0 };
        let place = f64::from((time - self.core.start) * STEPS as f32 - 0.5).clamp(0.0, last as f64);
        let [before, after] = [place as usize, (place as usize + 1).min(last)].map(|step| self.wander[step]);
        before + (after - before) * place.fract()
    }

    fn middle(&self) -> f32 {
        self.core.start.midpoint(self.core.end)
    }

    /// Whether another clock agrees with this one, as far as this burst can tell.
    fn is_in_step_with(&self, other: &Self) -> bool {
        let drift =
            (self.symbols_per_window - other.symbols_per_window) as f32 * (self.core.end - self.core.start);
        let gap = fraction(self.count_at(self.middle()) - other.count_at(self.middle()));
        gap.abs() < MAX_CLOCK_GAP && drift.abs() < 1.0
    }

    pub(super) fn wanders(&self) -> bool {
        !self.wander.is_empty()
    }

    pub(super) fn is_signal(&self) -> bool {
        self.carrier.is_some() || self.evidence > DETECTION_EVIDENCE
    }

    /// Whether it is likely enough to deserve the work of sequence detection. A short burst may decode although its
    /// clock is too faint to be sure of.
    pub(super) fn may_be_signal(&self) -> bool {
        self.is_signal() || self.evidence > FAINT_EVIDENCE
    }

    /// When its symbols are due, from half a symbol after the `previous` burst's last.
    pub(super) fn instants(&self, previous: Option<f32>) -> Vec<f32> {
        let first = previous.map_or(self.count_at(0.0), |time| self.count_at(time) + 0.5).ceil() as i32;
        let end = self.count_at(self.end).ceil() as i32;
        let period = self.symbols_per_window.recip();
        let time_of = |count: f64| ((count - self.initial_count) * period) as f32;
        // The wander changes slowly, so each instant is found with the wander at the one before.
        let mut time = previous.unwrap_or(0.0);
        let instant = |count: i32| {
            time = time_of(f64::from(count) - self.wander_at(time));
            time
        };
        (first..end).map(instant).collect()
    }
}

#[derive(Clone)]
pub(super) struct ClockFinder {
    simd: SimdLevel,
    /// The symbols in a window at the nominal rate.
    nominal_symbols: f64,
    /// The whole number nearest to that, from which rates count.
    whole_symbols: f64,
    tone_detector: ToneDetector,
    periodogram: Transform,
    /// The rate of the latest burst that was a signal.
    known_rate: Option<f64>,
}

impl ClockFinder {
    pub(super) fn new(nominal_symbols: f64) -> Self {
        let whole_symbols = nominal_symbols.round();
        Self {
            simd: SimdLevel::current(),
            nominal_symbols,
            whole_symbols,
            tone_detector: ToneDetector::new(whole_symbols as usize),
            periodogram: Transform::forward(OVERSAMPLING * STEPS),
            known_rate: None,
        }
    }

    /// The ways to divide a baseband signal into bursts: with steady clocks, and perhaps with wandering ones. The bursts
    /// are in order, with any that MSK's lines have shown among them. If none stands out, the whole window is one.
    pub(super) fn find(
        &mut self,
        baseband: &mut Interpolator,
        msk: Option<Burst>,
    ) -> (Vec<Burst>, Option<Vec<Burst>>) {
        let tone = self.tone_detector.run(baseband);
        let penalties =
            std::array::from_fn(|index| NEW_BURST_PENALTY - self.prior(rate_of(index), RATE_SPACING));
        let mut segments = vectorised!(self.simd, segments(&tone.values, &penalties));
        if segments.is_empty() {
            segments.push(Segment { steps: 0..STEPS, evidence: 0.0 });
        }
        let mut bursts = self.fit_across_runs(tone.clone(), segments);
        if let Some(msk) = msk {
            insert_msk(msk, &mut bursts);
        }
        share_gaps(&mut bursts);
        let (clearest, _) = largest(bursts.iter().map(|burst| burst.evidence));
        if bursts[clearest].is_signal() {
            self.known_rate = Some(bursts[clearest].symbols_per_window - self.whole_symbols);
        }
        let wandering = self.with_wander(&bursts, &tone.of_slopes);
        (bursts, wandering)
    }

    /// The bursts with a wandering clock wherever that fits the tone better. `None` if it does so nowhere.
    fn with_wander(&self, steady: &[Burst], tone: &[Complex32]) -> Option<Vec<Burst>> {
        let mut bursts = None;
        for stretch in strong_stretches(tone) {
            if self.amplitude_along(steady, tone, stretch.steps.clone()) < STEADY_SHARE * stretch.amplitude {
                let bursts = bursts.get_or_insert_with(|| steady.to_vec());
                displace(self.wandering_burst(stretch), bursts);
                share_gaps(bursts);
            }
        }
        bursts
    }

    /// The mean time of a step's samples.
    fn time_of(&self, step: usize) -> f64 {
        (step as f64 + 0.5) / STEPS as f64 - SAMPLING_LEAD / self.nominal_symbols
    }

    /// The sum of some steps of the tone along the clocks that these bursts give them.
    fn amplitude_along(&self, bursts: &[Burst], tone: &[Complex32], steps: Range<usize>) -> f32 {
        let along_clock = |step: usize| {
            let time = self.time_of(step);
            let burst = bursts.iter().find(|burst| burst.end > time as f32)?;
            Some((tone[step] * phasor(self.whole_symbols * time - burst.count_at(time as f32))).re)
        };
        steps.filter_map(along_clock).sum()
    }

    fn wandering_burst(&self, Stretch { steps, rate, turns, amplitude }: Stretch) -> Burst {
        Burst {
            core: steps.start as f32 / STEPS as f32..steps.end as f32 / STEPS as f32,
            end: 1.0,
            symbols_per_window: self.whole_symbols + rate,
            initial_count: -rate * self.time_of(0),
            wander: turns,
            // These are the log-odds for a tone of the amplitude that was found.
            evidence: amplitude * amplitude / steps.len() as f32,
            carrier: None,
        }
    }

    /// The log-odds of a rate before the window is seen, if rates closer than `resolution` cannot be told apart. They are
    /// Gaussian round the nominal rate and round the known one, with a floor.
    fn prior(&self, rate: f64, resolution: f64) -> f32 {
        let gaussian =
            |mean: f64, deviation: f64| -0.5 * ((rate - mean) / deviation.max(resolution)).powi(2) as f32;
        let nominal =
            gaussian(self.nominal_symbols - self.whole_symbols, NOMINAL_DEVIATION * self.nominal_symbols);
        let log_odds = match self.known_rate {
            Some(known) => (nominal - SUPERSEDED_PENALTY).max(gaussian(known, KNOWN_DEVIATION)),
            None => nominal,
        };
        log_odds.max(-OFF_NOMINAL_PENALTY)
    }

    /// Fits a clock to each segment. A long run of one symbol has no tone, and so parts a burst in two. Such a gap is
    /// quieter than the burst, where noise would be louder, and the parts are joined if one clock suits both. A faint
    /// segment that is as quiet is only the noise of such a run, and its clock would make the run slip.
    fn fit_across_runs(
        &mut self,
        Tone { mut values, powers, .. }: Tone,
        mut segments: Vec<Segment>,
    ) -> Vec<Burst> {
        let power_of =
            |steps: Range<usize>| (powers[steps.clone()].iter().sum::<f64>() / steps.len() as f64) as f32;
        let is_faint = |segment: &Segment| segment.evidence < FAINT_EVIDENCE;
        let clear = segments.iter().filter(|segment| !is_faint(segment));
        if let Some(least) = clear.map(|segment| power_of(segment.steps.clone())).reduce(f32::min) {
            segments
                .retain(|segment| !is_faint(segment) || power_of(segment.steps.clone()) >= RUN_POWER * least);
        }
        let mut fitted: Vec<(Segment, Burst, f32)> = Vec::new();
        for segment in segments {
            let (burst, amplitude) = self.fit(&values, segment.clone());
            if let Some((earlier, earlier_burst, earlier_amplitude)) = fitted.last_mut() {
                let gap = earlier.steps.end..segment.steps.start;
                let quieter = power_of(earlier.steps.clone()).min(power_of(segment.steps.clone()));
                if power_of(gap.clone()) < RUN_POWER * quieter {
                    values[gap].fill(Complex32::ZERO);
                    let steps = earlier.steps.start..segment.steps.end;
                    let both = Segment { steps, evidence: earlier.evidence + segment.evidence };
                    let (joint, joint_amplitude) = self.fit(&values, both.clone());
                    if joint_amplitude > MERGED_AMPLITUDE * (*earlier_amplitude + amplitude) {
                        *earlier = both;
                        *earlier_burst = joint;
                        *earlier_amplitude = joint_amplitude;
                        continue;
                    }
                }
            }
            fitted.push((segment, burst, amplitude));
        }
        fitted.into_iter().map(|(_, burst, _)| burst).collect()
    }

    /// Fits a clock's rate and phase to a segment of the tone. Returns a burst that lasts to the end of the window, and the
    /// tone's sum along its clock.
    fn fit(&mut self, tone: &[Complex32], Segment { steps, evidence }: Segment) -> (Burst, f32) {
        self.periodogram.run_padded(&tone[steps.clone()]);
        let noise = steps.len() as f32;
        let log_odds = |bin: isize| {
            let power = wrapped(self.periodogram.values(), bin).norm_sqr();
            power / noise + self.prior(bin as f64 / OVERSAMPLING as f64, 0.0)
        };
        // A faint segment may be noise beside a long run, which any rate but the known one would make slip.
        let (centre, reach) = match self.known_rate {
            Some(known) if evidence < FAINT_EVIDENCE => {
                ((known * OVERSAMPLING as f64).round() as isize, HOLDING_REACH)
            }
            _ => (0, FINE_REACH),
        };
        let bin = largest((centre - reach..=centre + reach).map(log_odds)).0 as isize + centre - reach;
        let exact_bin = bin as f64 + peak_offset(log_odds(bin - 1), log_odds(bin), log_odds(bin + 1));
        let rate = exact_bin / OVERSAMPLING as f64;

        let at_rate: Complex32 =
            steps.clone().map(|step| tone[step] * phasor(-rate * self.time_of(step))).sum();
        let burst = Burst {
            core: steps.start as f32 / STEPS as f32..steps.end as f32 / STEPS as f32,
            end: 1.0,
            symbols_per_window: self.whole_symbols + rate,
            initial_count: widen(&at_rate).arg() / TAU,
            wander: Vec::new(),
            evidence,
            carrier: None,
        };
        (burst, at_rate.norm())
    }
}

/// Puts a burst of MSK in its place. It takes in the signals that share its clock, and displaces noise. But patterned data
/// has spectral lines at any index, so it is left out if the tone clearly shows other clocks at the same time.
fn insert_msk(mut msk: Burst, bursts: &mut Vec<Burst>) {
    let core = msk.core.clone();
    let coincides =
        |burst: &Burst| core.contains(&burst.middle()) || burst.core.contains(&core.start.midpoint(core.end));
    let contradictions = bursts.iter().filter(|burst| coincides(burst) && !burst.is_in_step_with(&msk));
    if contradictions.map(|burst| burst.evidence - NEW_BURST_PENALTY).sum::<f32>()
        > DETECTION_EVIDENCE - NEW_BURST_PENALTY
    {
        return;
    }
    for burst in std::mem::take(bursts).into_iter().filter(Burst::is_signal) {
        if coincides(&burst) {
            msk.core = msk.core.start.min(burst.core.start)..msk.core.end.max(burst.core.end);
        } else {
            bursts.push(burst);
        }
    }
    displace(msk, bursts);
}

/// Puts a burst in its place. Others that lie mostly within it go, and its neighbours give way to it.
fn displace(burst: Burst, bursts: &mut Vec<Burst>) {
    bursts.retain(|other| !burst.core.contains(&other.middle()));
    let place = bursts.partition_point(|other| other.middle() < burst.core.start);
    if let Some(before) = bursts[..place].last_mut() {
        before.core.end = before.core.end.min(burst.core.start);
    }
    if let Some(after) = bursts.get_mut(place) {
        after.core.start = after.core.start.max(burst.core.end);
    }
    bursts.insert(place, burst);
}

/// Sets where each burst's clock hands over to the next. They share the gap in proportion to their evidence.
fn share_gaps(bursts: &mut [Burst]) {
    for later in 1..bursts.len() {
        let [earlier, later] = &mut bursts[later - 1..=later] else { continue };
        let gap = later.core.start - earlier.core.end;
        earlier.end = earlier.core.end + gap * earlier.evidence / (earlier.evidence + later.evidence);
    }
    if let Some(last) = bursts.last_mut() {
        last.end = 1.0;
    }
}
