//! The FSK detector's thresholds, filters and averaging lengths, stage by stage.
//!
//! A value that is marked empirical follows from no formula. After changing one, measure the error rates and decode
//! the recordings again.

/// For the baseband that the symbols are read from, and for what is reported of them.
pub(super) mod baseband {
    /// The highest frequency that is kept, in symbol rates. That holds 94 % of even a rectangular pulse.
    pub const BANDWIDTH: f64 = 1.7;
    /// The roll-off of the low-pass filter, which is small so that nearly all of that bandwidth is flat.
    pub const ROLLOFF: f64 = 0.05;
    /// The weight in Es/N0 of a symbol outside any burst. It matters only where there is no burst at all.
    pub const IDLE_WEIGHT: f32 = 1e-6;
    /// The least noise that a symbol is said to have, as N0 / Es. That is an Es/N0 of 90 dB.
    pub const MIN_NOISE: f32 = 1e-9;
    /// The most noise that a symbol is said to have, as N0 / Es. That is an Es/N0 of -90 dB.
    pub const MAX_NOISE: f32 = 1e9;
}

/// For finding the signal in the band.
pub(super) mod search {
    /// A spectral peak near the given carrier is taken if it has this many times the noise's power. Empirical.
    pub const DETECTION_RATIO: f32 = 1.3;
    /// The signal extends as far as its spectrum has this fraction of the peak's height above the noise. Empirical.
    pub const EDGE_HEIGHT: f32 = 0.25;
    /// The signal is sought up to the modulation index plus this many symbol rates from its peak. Empirical.
    pub const REACH_BEYOND_INDEX: f64 = 1.5;
    /// A band of more than this many symbol rates is wide, so that most of it is noise. Empirical.
    pub const WIDE_BAND: isize = 4;
}

/// For the channel filter and the discriminator.
pub(super) mod discriminator {
    /// What the channel filter passes on each side beyond the signal's RMS width, in symbol rates. Empirical.
    pub const FILTER_ALLOWANCE: f64 = 0.3;
    /// The least that the channel filter passes on each side, in symbol rates. Empirical.
    pub const MIN_CUTOFF: f64 = 0.45;
    /// The width of the channel filter's transition band, in symbol rates. Empirical.
    pub const TRANSITION_WIDTH: f64 = 0.5;
    /// A phase step counts half when its power is this fraction of the local mean. Empirical.
    pub const HALF_WEIGHT_POWER: f32 = 0.8;
    /// The local mean power is taken over blocks of this many output samples, which is about eight symbols. Empirical.
    pub const POWER_BLOCK: usize = 32;
    /// The blocks on each side over which the local mean power is taken. Empirical.
    pub const POWER_REACH: usize = 3;
    /// Added to the half-weight power, so that silence is not divided by. It is far below any real power.
    pub const POWER_FLOOR: f32 = 1e-6;
}

/// For the timing tone. A step of the tone is about eight symbols.
pub(super) mod tone {
    /// The taps of a low-pass filter about one symbol wide, at four samples a symbol. Empirical.
    pub const FILTER: [f32; 7] = [0.04, 0.13, 0.21, 0.24, 0.21, 0.13, 0.04];
    /// The steps on each side over which the local power is averaged. Empirical.
    pub const POWER_REACH: usize = 3;
    /// The local power is taken as at least this fraction of the window's, so that silence is not amplified. Empirical.
    pub const POWER_FLOOR: f64 = 1e-6;
    /// Half the steps on each side over which the DC is averaged. Empirical.
    pub const DC_REACH: usize = 12;
    /// Added to a step's variance before it weights the DC, in power floors, so that no quiet step rules. Empirical.
    pub const DC_VARIANCE_FLOOR: f64 = 1e4;
    /// The factor k in the nearness to zero, exp(-k x² / local power). Empirical.
    pub const SHARPNESS: f64 = 1.3;
    /// The tone's RMS is taken as at least this before it is scaled to 1, so that silence is not amplified. Empirical.
    pub const MIN_RMS: f32 = 0.5;
}

/// For finding the bursts and their clocks.
pub(super) mod clock {
    /// The tone's amplitude over its noise that the search expects. Data gives that at an Es/N0 of about -1 dB.
    pub const EXPECTED_AMPLITUDE: f32 = 0.45;
    /// The log-odds against a burst beginning at any one step. Empirical.
    pub const NEW_BURST_PENALTY: f32 = 7.0;
    /// The log-odds against a clock rate that is near neither the nominal rate nor the last burst's. Empirical.
    pub const OFF_NOMINAL_PENALTY: f32 = 4.0;
    /// The log-odds against the nominal rate once a burst has shown a rate of its own. Empirical.
    pub const SUPERSEDED_PENALTY: f32 = 1.0;
    /// The standard deviation that is assumed of a clock's rate about the nominal one, as a fraction: 200 ppm.
    pub const NOMINAL_DEVIATION: f64 = 2e-4;
    /// The standard deviation that is assumed of a rate about the last burst's, in symbols a window. Empirical.
    pub const KNOWN_DEVIATION: f64 = 0.15;
    /// The log-odds of a clock against noise from which a burst is a signal. Noise alone gives less. Empirical.
    pub const DETECTION_EVIDENCE: f32 = 20.0;
}

/// For the equaliser.
pub(super) mod equaliser {
    /// The taps of the filter before the pulse is known: one symbol wide, at four samples a symbol. Empirical.
    pub const INITIAL_FILTER: [f32; 13] = [0.0, 0.0, 0.0, 0.0, 0.1, 0.25, 0.3, 0.25, 0.1, 0.0, 0.0, 0.0, 0.0];
    /// The magnitude of the first soft decisions, where 1 is certainty. Empirical.
    pub const INITIAL_CONFIDENCE: f32 = 0.9;
    /// The rounds of fitting and deciding with each of the two filters. Empirical.
    pub const ROUNDS_PER_FILTER: usize = 2;
    /// Half the groups on each side over which the DC is averaged. Empirical.
    pub const DC_REACH: usize = 6;
    /// Half the groups on each side over which the noise is averaged. Empirical.
    pub const NOISE_REACH: usize = 5;
    /// A group with this many times the noise power of its surroundings is judged by its own. Empirical.
    pub const NOISE_BURST_RATIO: f32 = 2.5;
    /// The weight in all fits of symbols outside the burst's core, which may be noise. Empirical.
    pub const OUTSIDE_WEIGHT: f32 = 0.01;
    /// The ridge on the neighbours' terms of a fitted response, as a fraction of the total weight. Empirical.
    pub const RIDGE: f32 = 0.02;
    /// The mean power that is assumed of the symbols, for the noise estimate. Its excess over 1 limits the estimated
    /// signal-to-noise ratio to 30 dB.
    pub const SYMBOL_POWER: f32 = 1.001;
    /// White noise of this fraction of the measured noise power is assumed, which keeps the filter short. Empirical.
    pub const DIAGONAL_LOADING: f32 = 0.15;
}
