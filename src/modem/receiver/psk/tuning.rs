//! The BPSK detector's thresholds and averaging lengths, stage by stage.
//!
//! A value that is marked empirical follows from no formula. After changing one, measure the error rates and decode
//! the recordings again.

/// For following a signal from window to window.
pub(super) mod tracking {
    use std::ops::Range;

    /// The windows in a row after which a signal is established. Until then the band is searched each time, since the
    /// first windows may have seen only the signal's edge. Empirical.
    pub const ESTABLISHED_AGE: u64 = 3;
    /// The most windows between two searches of the band. The interval doubles until it reaches this. Empirical.
    pub const MAX_SEARCH_INTERVAL: u64 = 256;
    /// The ratios of energy, or of coherence, between two windows that count as the same signal. Empirical.
    pub const STEADY_RATIOS: Range<f64> = 0.7..1.4;
    /// The rise of the energy outside the signal's band that calls for a search. It is four deviations of noise's.
    pub const NEWCOMER_RATIO: f64 = 1.08;
    /// The share of the window's energy that is added to the energy outside the band, as the signal's own leakage.
    pub const LEAKAGE: f64 = 1e-3;
    /// A search that moves the carrier further than this, in symbol rates, has found a new signal. Empirical.
    pub const MAX_CARRIER_JUMP: f64 = 1.0 / 8.0;
    /// A carrier that drifts further than this in a window, in symbol rates, leaves the matched filter unless the drift
    /// is taken out first. Empirical.
    pub const MAX_FILTERED_DRIFT: f64 = 0.04;
    /// The coherence from which a signal is strong, so that its averages are short. It is an Es/N0 of about -0.5 dB.
    pub const STRONG_COHERENCE: f64 = 0.7;
    /// The margin at each end of a window while a signal is tracked, as a fraction of the window. Empirical.
    pub const TRACKING_MARGIN: f32 = 1.0 / 8.0;
    /// The margin at each end of a window while a strong signal is tracked, as a fraction of the window. Empirical.
    pub const STRONG_TRACKING_MARGIN: f32 = 1.0 / 16.0;
    /// The margin at the start of a window that follows two with no signal. A burst that begins in it gains nothing from the noise
    /// before it, and the margin at the end stays whole.
    pub const MARGIN_AFTER_NOISE: f32 = 1.0 / 16.0;
}

/// For telling a step of gain from the edge of a burst.
pub(super) mod gain_steps {
    /// Two estimates of Es/N0 differ if they are this many standard deviations apart.
    pub const DEVIATIONS: f32 = 3.0;
    /// The signal's share of the power is taken as at most this, an Es/N0 of 25 dB. Above it the noise is the receiver's own.
    pub const MAX_SHARE: f32 = 0.997;
}

/// For notching tones.
pub(super) mod tones {
    /// A band is looked at for tones if one bin has this share of its energy. For noise that is some 25 times the mean.
    pub const MIN_POWER: f32 = 0.012;
    /// A tone has this many times the power of the level beside it. Noise gets there in one bin of 5e8.
    pub const MIN_PROMINENCE: f32 = 20.0;
    /// That level is read so many runs of bins to each side. Empirical.
    pub const SKIRT_RUNS: isize = 4;
    /// Peaks that are no more than so many bins apart are one tone. The notch is about as wide.
    pub const MIN_SPACING: isize = 4;
    /// Symbols whose sum is more than this share of their magnitudes' are a bare carrier. NRZI flags have 0.75.
    pub const MAX_IMBALANCE: f32 = 0.85;
    /// The most tones that are notched in a window, which bounds the cost.
    pub const MAX_TONES: usize = 6;
    /// Half the cells on each side over which a tone's amplitude is averaged. It distorts the signal by -26 dB.
    pub const AVERAGE_REACH: usize = 8;
    /// A notch is kept if it leaves less than this share of the noise. That is a gain of 0.2 dB.
    pub const NOISE_KEPT: f32 = 0.95;
    /// A notch must take this many times as much from Q as from I. For another's tone that is 1, and for a pattern 0.
    pub const MIN_QUADRATURE_SHARE: f32 = 0.2;
    /// Noise below this share of the signal's power is not worth a notch.
    pub const NOISE_FLOOR: f32 = 1e-3;
    /// A signal that shows only after notching is another one if it is this many symbol rates away. Nearer than that, it
    /// may be what a pattern leaves behind.
    pub const MIN_DISTANCE: f64 = 0.6;
}

/// For equalising echoes.
pub(super) mod echoes {
    use std::ops::Range;

    /// The longest echo that is looked for, in symbols.
    pub const MAX_DELAY: usize = 4;
    /// The least correlation between symbols that counts as an echo. It is 4.5 deviations of a window with none.
    pub const MIN_CORRELATION: f32 = 0.1;
    /// Correlation at these lags comes from a pattern in the data. They hold a multiple of every period up to 24.
    pub const PATTERN_LAGS: Range<usize> = 9..25;
    /// The equaliser is used if it leaves less than this share of the noise. Less of a gain may be chance.
    pub const MAX_NOISE_KEPT: f32 = 0.9;
}

/// For separating bursts that share a window.
pub(super) mod bursts {
    /// A burst ends where its power falls to this fraction of its peak, which is half the amplitude.
    pub const EDGE_POWER: f64 = 0.25;
    /// The shortest fraction of a window that is searched for a burst of its own. Empirical.
    pub const MIN_BURST: f32 = 1.0 / 32.0;
    /// The shortest end of a burst that is put out by itself, as a fraction of the window. Empirical.
    pub const MIN_TAIL: f32 = MIN_BURST / 8.0;
    /// A faint burst is left to the next window if it begins this long after the first symbol that is due, as a fraction of the
    /// window. Empirical.
    pub const MIN_LATE_ONSET: f32 = 0.1;
    /// The groups before such a burst's estimated onset that are left with it. Empirical.
    pub const ONSET_SPARE_GROUPS: usize = 4;
}

/// For the search of the band.
pub(super) mod search {
    /// The distance between the centres of the matched filters, in symbol rates. Empirical.
    pub const FILTER_SPACING: f64 = 1.0 / 3.0;
    /// How far from its centre a filter looks for a carrier, in half spacings. Above 1, neighbours overlap. Empirical.
    pub const FILTER_OVERLAP: f64 = 1.3;
    /// A signal within this many symbol rates of the carrier that was given comes first. The docs promise 1.
    pub const PREFERRED_REACH: f64 = 1.05;
    /// The most filters that one search squares beside those, which bounds its cost in a wide band.
    pub const MAX_FILTERS: usize = 16;
    /// A bin's power is limited to this many times the level round it, because a tone squares to a line just as BPSK
    /// does. Empirical.
    pub const TONE_LIMIT: f32 = 8.0;
    /// A line within this many symbol rates of a stronger one is not a signal of its own. The skirt of a signal squares
    /// to a line half a symbol rate from its carrier, so this is somewhat more than a half.
    pub const SKIRT_REACH: f64 = 0.75;
    /// Of the signals near a given carrier, the nearest is taken if its line has this share of the strongest one's power. Two
    /// signals that send the same pattern make a false line half-way between them. Empirical.
    pub const LEAST_NEAREST_POWER: f32 = 0.03;
}

/// For detecting the spectral line of the squared signal.
pub(super) mod line {
    use std::ops::Range;

    /// The log-odds against noise from which a line is a signal. A whole window at 9600 baud needs about 3.1 times the
    /// background for that.
    pub const MIN_SURPRISE: f32 = 8.5;
    /// The steepest slope that is followed without dechirping, in bins off at either end of the signal. Empirical.
    pub const MAX_SWEEP: usize = 12;
    /// The distances from a line, in bins, at which its local background is measured. Empirical.
    pub const BACKGROUND_BINS: Range<usize> = 5..13;
    /// The local background is divided by this, since a mean of so few bins is often high by chance. Empirical.
    pub const BACKGROUND_ALLOWANCE: f32 = 1.2;
}

/// For the symbol clock.
pub(super) mod timing {
    /// The log-odds against any one clock rate other than the nominal one, before anything is known. Empirical.
    pub const OFF_NOMINAL_PENALTY: f32 = 4.0;
    /// The factor by which the log-odds of the rates shrink from one window to the next. A steady rate thus leads by
    /// four windows' evidence, which a faint tone needs to outweigh the noise at all other rates.
    pub const FORGETTING_FACTOR: f32 = 0.8;
    /// The most log-odds that the past can count against a rate, so that a new transmitter is followed at once.
    /// Empirical.
    pub const MAX_PRIOR_PENALTY: f32 = 16.0;
    /// The timing tone's signal-to-noise ratio, as a power ratio, that the averaging of its phase aims for. Empirical.
    pub const TARGET_SNR: f32 = 60.0;
    /// The fewest steps of the tone on each side over which its phase is averaged. Empirical.
    pub const MIN_PHASE_REACH: usize = 12;
    /// The averaged tone counts as missing below this share of the window's mean. Empirical.
    pub const GAP_AMPLITUDE: f64 = 0.4;
    /// Symbols are mistimed if their magnitudes have this many times the variance of the noise. Chance gives 1 ± 0.05.
    pub const MAX_SCATTER: f32 = 1.15;
    /// They may scatter by this share of their power besides, as any transmitter's do.
    pub const SCATTER_FLOOR: f32 = 0.01;
}

/// For the carrier's frequency and phase.
pub(super) mod carrier {
    /// The frequencies of the squared symbols that the coarse search covers, in turns a symbol on each side of zero.
    /// That is a carrier within 0.2 symbol rates.
    pub const COARSE_RANGE: f64 = 0.4;
    /// The frequencies that the fine search covers, in bins of the coarse search on each side. Empirical.
    pub const FINE_FREQUENCY_RANGE: f64 = 2.0;
    /// The slopes that the fine search covers on each side, in bins of the coarse search over a window. Empirical.
    pub const FINE_SLOPE_RANGE: f64 = 1.5;
    /// The number of slopes on each side of the coarse one into which that range is divided. Empirical.
    pub const ACQUISITION_SLOPES: i32 = 6;
    /// The number of slopes that are tried on each side of the previous window's while tracking. Empirical.
    pub const TRACKING_SLOPES: i32 = 1;
    /// The signal-to-noise ratio of the squares, as a power ratio, that the averaging aims for. It leaves a phase error
    /// of 1 / (2 √(2 × 48)) radians, which is 3 degrees.
    pub const TARGET_SNR: f64 = 48.0;
    /// The longest span of the phase average, in groups. Empirical.
    pub const MAX_SPAN: usize = 24;
    /// The shorter spans, in groups, that are tried for a wandering carrier. Each is about two thirds of the one before.
    pub const SHORTER_SPANS: [usize; 6] = [12, 8, 5, 3, 2, 1];
    /// The least coherence at which a carrier is tested for wander. It is twice the deviation of noise's coherence.
    pub const MIN_WANDER_COHERENCE: f64 = 0.12;
    /// A carrier is steady if one chirp explains at least this fraction of its coherence. Empirical.
    pub const MIN_STEADY_FIT: f64 = 0.75;
    /// Two groups whose share of signal is below this fraction of the window's may hold a slip. Empirical.
    pub const DIP_DEPTH: f32 = 0.6;
    /// A window with a smaller share of signal than this is too noisy to show a dip. It is an Es/N0 of 3 dB.
    pub const MIN_DIP_SHARE: f32 = 0.66;
    /// The least coherence at which the next window does without a coarse search. Empirical.
    pub const MIN_TRACKING_COHERENCE: f64 = 0.4;
    /// Tracking is lost if the coherence falls below this fraction of the previous window's. Empirical.
    pub const MIN_COHERENCE_KEPT: f64 = 0.75;
}

/// For following a quick phase. The penalties are log-odds.
pub(super) mod phase_trellis {
    /// The least Es/N0 that is followed, as a power ratio. Its estimate reads 2.2 at 3 dB, and 0.9 for noise alone.
    pub const MIN_ESN0: f64 = 2.2;
    /// Es/N0 is taken as at most this, 20 dB, so that the penalties still count where there is no noise.
    pub const MAX_ESN0: f64 = 100.0;
    /// The steps on each side over which the signal's amplitude is averaged. Empirical.
    pub const LEVEL_REACH: usize = 12;
    /// The penalty for a step that is 0 to 3 phases off its frequency. It suits a linewidth of about 1/500 of the symbol
    /// rate, and makes a false half-turn cost at least 19.
    pub const SHIFT_PENALTIES: [f32; 4] = [0.0, 1.2, 3.0, 5.5];
    /// The penalty for a change of frequency. Empirical.
    pub const FREQUENCY_PENALTY: f32 = 12.0;
    /// No step weighs less than this share of the mean, so that an average of silence is more than rounding errors.
    pub const MIN_WEIGHT: f64 = 1e-6;
    /// Half the steps on each side over which the phase may be averaged.
    pub const REACHES: [usize; 4] = [1, 2, 4, 8];
}

/// For following a wandering carrier. The penalties are in units of the spectrogram's mean power.
pub(super) mod wander {
    /// The weights of the groups in each short spectrum. Empirical.
    pub const TAPER: [f32; 7] = [0.3, 0.65, 0.9, 1.0, 0.9, 0.65, 0.3];
    /// The penalty for each bin by which the frequency changes between groups. Empirical.
    pub const CHANGE_PENALTY: f32 = 1.0;
    /// The penalty, in each group, for each bin between the frequency and zero. Empirical.
    pub const OFFSET_PENALTY: f32 = 0.05;
}

/// For the levels of signal and noise.
pub(super) mod levels {
    /// The noise is taken as at least this fraction of the window's power, so that silence is not amplified. Empirical.
    pub const NOISE_FLOOR: f32 = 1e-3;
    /// Points are scaled for an amplitude of at least this many σ, so that those of noise alone stay in view. It has no
    /// effect on LLRs.
    pub const MIN_AMPLITUDE: f32 = 0.1;
    /// The groups on each side by which the average of the levels reaches beyond that of the phase. Empirical.
    pub const EXTRA_REACH: usize = 4;
}

/// For complex constellations and for waveforms with pilots.
pub(super) mod quadrature {
    /// The most humps of the spectrum that are tried in a window, which bounds the cost of noise.
    pub const MAX_HUMPS: usize = 2;
    /// A hump at such a distance from the followed carrier, in symbol rates, is tried before it. A nearer one is the same
    /// carrier, and a further one is a neighbour.
    pub const MOVED_HUMP: std::ops::Range<f64> = 0.04..0.6;
    /// A carrier that is found further than this from the matched filter's centre, in symbol rates, is filtered again.
    /// It would leave interference between symbols at -40 dB.
    pub const MAX_FILTER_ERROR: f64 = 0.003;
    /// The windows for which a signal that has faded is still looked for first. At 9600 baud they last 3.4 s.
    pub const MAX_MISSED_WINDOWS: u32 = 32;
    /// The signal-to-noise ratio that the averaging of the timing tone aims for. It leaves an error of 0.005 symbols.
    pub const TIMING_SNR: f32 = 500.0;
    /// A line too faint for the coarse search's own test counts if one chirp explains this share of the power. Empirical.
    pub const MIN_NEW_FIT: f64 = 0.19;
    /// A line that was expected counts if one chirp explains this share of the power. Noise does so about once in 1e4.
    pub const MIN_FOLLOWED_FIT: f64 = 0.1;
    /// A line is followed through wander only from this coherence up, which QPSK has at an Es/N0 of 5 dB. Below it, chance
    /// looks like wander in one window of ten, and following that makes the phase slip. Empirical.
    pub const MIN_WANDER_COHERENCE: f64 = 0.6;
    /// The greatest error of the symbol rate that is believed, as a share of it.
    pub const MAX_CLOCK_ERROR: f64 = 0.045;
}

/// For finding pilots. A score is minus the logarithm of the chance that noise does as well at one position and frequency.
pub(super) mod pilots {
    /// The least score of a new signal. A search has some 2e5 chances, so noise passes about once in 1e6 searches.
    pub const MIN_SCORE: f32 = 26.0;
    /// The least score of a signal that is where it was expected.
    pub const MIN_FOLLOWED_SCORE: f32 = 10.0;
    /// The most symbols by which the clock of such a signal may have slipped in a fade.
    pub const MAX_SLIP: u64 = 2;
    /// The most by which its frequency may have moved, in symbol rates. At 9600 baud it is 67 Hz.
    pub const MAX_FOLLOWED_SHIFT: f64 = 0.007;
    /// Up to so many symbols that the clock has counted too many are dropped. Any other difference is filled with erasures.
    pub const MAX_EXTRA_SYMBOLS: u64 = 64;
    /// The width of a fading path's band, in independent cells of the pilots' spectrum. At 9600 baud it is 75 Hz.
    pub const BAND_CELLS: f32 = 16.0;
    /// The symbols over which the gain's turn is measured, for its mean frequency. That must be within 1/96 of the baud.
    pub const FREQUENCY_LAG: usize = 48;
    /// The most by which a hump of the spectrum is off its carrier, in symbol rates. Empirical.
    pub const MAX_ROUGH_ERROR: f64 = 0.1;
    /// A frequency further from the hump must fit the data this many times better. Some fit exactly as well.
    pub const ALIAS_MARGIN: f32 = 1.2;
}

/// For following the gain of a path. The powers are shares of the window's mean.
pub(super) mod gains {
    use std::ops::Range;

    /// The rounds of soft decisions. Empirical.
    pub const ROUNDS: usize = 3;
    /// The spans that the average of the gain may have, in groups. It reaches twice as far to each side.
    pub const SPANS: [usize; 8] = [24, 12, 8, 5, 4, 3, 2, 1];
    /// The span of the average of the noise, which gives that to about 5 %.
    pub const NOISE_SPAN: usize = 8;
    /// The span of the moments that give the first estimate with no pilots. Empirical.
    pub const MOMENT_SPAN: usize = 12;
    /// That estimate of the signal's share is kept in this range. Soft decisions can move neither no signal nor no noise.
    pub const MOMENT_SHARES: Range<f64> = 0.3..0.97;
    /// The least noise, so that LLRs stay within reason. It is 40 dB down.
    pub const NOISE_FLOOR: f32 = 1e-4;
    /// A symbol with more noise than this, against its own gain, counts as having this much.
    pub const ERASED_NOISE: f32 = 1e3;
}
