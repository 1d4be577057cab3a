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

/// For choosing among the readings of a window.
pub(super) mod choice {
    /// Symbols with less noise than this have no errors to mend. It is an Es/N0 of 13 dB.
    pub const CLEAN_VARIANCE: f32 = 0.025;
    /// A wandering clock is used if its symbols are clean, or clearer by this factor. Empirical.
    pub const WANDER_GAIN: f32 = 1.05;
    /// The same for another choice of AFSK's tones. Empirical.
    pub const TONE_CHANGE_GAIN: f32 = 1.12;
    /// The fewest symbols from which a burst's tones and templates are learnt. Empirical.
    pub const MIN_COHERENT_SYMBOLS: usize = 96;
    /// No LLR of the discriminator counts for more than this, since its clicks are far commoner than its noise suggests.
    pub const MAX_SURENESS: f32 = 8.0;
    /// The discriminator may make this many times the errors that its LLRs expect. Empirical.
    pub const ERROR_ALLOWANCE: f32 = 2.0;
    /// It may also be wrong in this share of all symbols, however sure it is. Empirical.
    pub const CLICK_RATE: f32 = 0.02;
}

/// For the stages before the baseband.
pub(super) mod front_end {
    /// The least samples in a cycle of AFSK's higher tone, after the discriminator. They leave room for its sidebands.
    pub const AUDIO_OVERSAMPLING: f64 = 3.5;
    /// What AFSK takes on each side beyond its tones, in symbol rates. Empirical.
    pub const AUDIO_ALLOWANCE: f64 = 0.35;
    /// What the sequence detector hears on each side beyond the channel filter, in symbol rates. Its templates filter too.
    pub const COHERENT_ALLOWANCE: f64 = 0.35;
    /// The widest cutoff for the sequence detector, in symbol rates. Four samples a symbol hold no more.
    pub const MAX_COHERENT_CUTOFF: f64 = 1.2;
}

/// For measuring AFSK's tones.
pub(super) mod audio_tones {
    /// Each tone's filter falls to zero at this many symbol rates from it, as a quarter of a cosine. Empirical.
    pub const FILTER_REACH: f64 = 0.8;
    /// Half the blocks of eight symbols on each side over which a tone's deviation is measured. Empirical.
    pub const DEVIATION_REACH: usize = 10;
    /// The variance is taken as at least this fraction of the window's, so that silence is not amplified. Empirical.
    pub const VARIANCE_FLOOR: f64 = 1e-3;
}

/// For MSK's spectral lines.
pub(super) mod msk {
    use std::ops::Range;

    /// The distances from a line, in half bins, at which its background is measured. A short burst's line is narrower.
    pub const BACKGROUND_BINS: Range<isize> = 16..64;
    /// Both lines must have this many times the noise's power. Noise gives one such line in some 30 windows, and two in 1000.
    pub const DETECTION_RATIO: f32 = 13.0;
    /// The lines' distance may differ from the symbol rate by this fraction.
    pub const MAX_CLOCK_ERROR: f64 = 0.042;
    /// The distance between the sweeps that are tried, in bins a window. Half of it costs a line 0.5 dB.
    pub const SWEEP_STEP: f64 = 3.0;
    /// The most sweeps that are tried on each side, which bounds the cost. From 7200 baud up they cover every drift.
    pub const MAX_SLOPES: i32 = 16;
    /// The rounds in which the extent of the lines is found. Empirical.
    pub const EXTENT_ROUNDS: usize = 2;
}

/// For coherent sequence detection.
pub(super) mod sequence {
    use std::ops::RangeInclusive;

    /// The Es/N0 that the first pass assumes, as a power ratio.
    pub const FIRST_ESN0: f32 = 3.0;
    /// The log-odds against a shift of the phase by 1/32 of a turn, in the first pass. Empirical.
    pub const FIRST_PENALTY: f32 = 1.5;
    /// The same in the second pass, when the carrier is known. Empirical.
    pub const SECOND_PENALTY: f32 = 3.0;
    /// The ideal templates count as this many intervals of their branch. Empirical.
    pub const TEMPLATE_PRIOR: f32 = 4.0;
    /// The weight in the levels of symbols outside the burst's core, which may be noise. Empirical.
    pub const OUTSIDE_WEIGHT: f32 = 0.01;
    /// Half the groups on each side over which the amplitude is averaged. The noise is averaged over twice as many.
    pub const LEVEL_REACH: usize = 3;
    /// Es/N0 is taken as at most this, 30 dB.
    pub const MAX_ESN0: f32 = 1e3;
    /// The symbols over which the phase's change is compared with the count of high symbols, to fit the index. Empirical.
    pub const INDEX_LAG: usize = 12;
    /// The squared changes of that count that weigh against any correction. Flags give none.
    pub const INDEX_RIDGE: f64 = 100.0;
    /// Over Es/N0, this is half the symbols on each side over which the carrier's phase is averaged. Empirical.
    pub const CARRIER_SNR: f32 = 120.0;
    /// The limits of that reach, in symbols.
    pub const CARRIER_REACHES: RangeInclusive<usize> = 8..=80;
}

/// For finding the signal in the band.
pub(super) mod search {
    /// A spectral peak is a signal if it has this many times the noise's power. Empirical.
    pub const DETECTION_RATIO: f32 = 1.3;
    /// The signal extends as far as its spectrum has this fraction of the peak's height above the noise. Empirical.
    pub const EDGE_HEIGHT: f32 = 0.25;
    /// The same for the other tone of a wide deviation. In NRZI flags it has a seventh of the power.
    pub const WIDE_EDGE_HEIGHT: f32 = 0.08;
    /// The signal is sought up to the modulation index plus this many symbol rates from its peak. Empirical.
    pub const REACH_BEYOND_INDEX: f64 = 1.5;
    /// The greatest modulation index that is found whatever the link says. The docs promise it.
    pub const MAX_UNSTATED_INDEX: f64 = 5.0;
    /// A wider filter is tried if it reaches this many symbol rates further on either side. Empirical.
    pub const MIN_WIDENING: f64 = 0.3;
    /// A band of more than this many symbol rates, or half widths of FM, is wide, so that most of it is noise. Empirical.
    pub const WIDE_BAND: f64 = 4.0;
    /// What the channel filter passes on each side beyond the signal's RMS width, in symbol rates. Empirical.
    pub const FILTER_ALLOWANCE: f64 = 0.3;
    /// The least that the channel filter passes on each side, in symbol rates. Empirical.
    pub const MIN_CUTOFF: f64 = 0.45;
    /// From this ratio of a peak's height to the noise, the channel filter widens. It is an Es/N0 of about 9 dB.
    pub const STRONG_HEIGHT: f32 = 12.0;
    /// The symbol rates that it then gains on each side, for each factor of ten. Empirical.
    pub const WIDENING_PER_DECADE: f64 = 0.3;
    /// The most symbol rates that it gains so.
    pub const MAX_WIDENING: f64 = 0.35;
    /// The least that it passes of FM, as a fraction of what Carson's rule asks for. Empirical.
    pub const FM_CUTOFF: f64 = 0.9;
}

/// For the channel filter and the discriminator.
pub(super) mod discriminator {
    /// The width of the channel filter's transition band, in symbol rates. Empirical.
    pub const TRANSITION_WIDTH: f64 = 0.5;
    /// A phase step counts half when its power is this fraction of the local mean. Empirical.
    pub const HALF_WEIGHT_POWER: f32 = 0.8;
    /// The local mean power is taken over so many blocks a window, each of about eight symbols. Empirical.
    pub const POWER_BLOCKS: usize = 256;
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
    /// The sharpness of the baseband's nearness to its DC. Empirical.
    pub const LEVEL_SHARPNESS: f64 = 1.3;
    /// The sharpness of its change's nearness to zero. Empirical.
    pub const CHANGE_SHARPNESS: f64 = 0.6;
    /// The skewness at which the DC is of no more use. Balanced data in noise stays under a third of it.
    pub const MAX_SKEW: f64 = 1.0;
    /// Half the steps on each side over which the tone's RMS is measured. Empirical.
    pub const RMS_REACH: usize = 6;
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
    /// Two bursts may be one if the baseband between them changes by less than this share of the quieter one's power.
    pub const RUN_POWER: f32 = 0.7;
    /// They are one if a single clock keeps this share of the amplitude that their own clocks give.
    pub const MERGED_AMPLITUDE: f32 = 0.9;
    /// Two clocks are one if they differ by less than this fraction of a symbol.
    pub const MAX_CLOCK_GAP: f32 = 0.2;
    /// The log-odds of a clock against noise from which a burst is a signal. Noise alone gives less. Empirical.
    pub const DETECTION_EVIDENCE: f32 = 20.0;
    /// The log-odds from which a burst may be a signal. Fainter ones give next to no more frames. Empirical.
    pub const FAINT_EVIDENCE: f32 = 10.0;
}

/// For a clock that wanders.
pub(super) mod clock_wander {
    /// The steps on each side over which the agreement of neighbouring steps is averaged. Empirical.
    pub const COHERENCE_REACH: usize = 16;
    /// A signal is strong where that average is above this. For noise it is about 0.17.
    pub const MIN_COHERENCE: f64 = 0.3;
    /// The fewest steps of a strong stretch, which are about 250 symbols.
    pub const MIN_STEPS: usize = 32;
    /// The steps by which a stretch is lengthened at each end. Empirical.
    pub const EDGE_STEPS: usize = 2;
    /// Half the steps on each side over which the phase is averaged. It keeps up with a rate that changes by 1 %.
    pub const PHASE_REACH: usize = 2;
    /// Steady clocks are kept if they explain this share of what the wandering one does. Empirical.
    pub const STEADY_SHARE: f32 = 0.85;
}

/// For the equaliser.
pub(super) mod equaliser {
    /// The taps of the filter before the pulse is known: one symbol wide, at four samples a symbol. Empirical.
    pub const INITIAL_FILTER: [f32; 13] = [0.0, 0.0, 0.0, 0.0, 0.1, 0.25, 0.3, 0.25, 0.1, 0.0, 0.0, 0.0, 0.0];
    /// A filter half a symbol wide, at the instant. It makes the blind equaliser's first stream.
    pub const AT_INSTANT_FILTER: [f32; 13] =
        [0.0, 0.0, 0.0, 0.0, 0.0, 0.25, 0.5, 0.25, 0.0, 0.0, 0.0, 0.0, 0.0];
    /// The same half a symbol later, for its second stream.
    pub const AFTER_INSTANT_FILTER: [f32; 13] =
        [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.25, 0.5, 0.25, 0.0, 0.0, 0.0];
    /// The magnitude of the first soft decisions, where 1 is certainty. Empirical.
    pub const INITIAL_CONFIDENCE: f32 = 0.9;
    /// The rounds of fitting and deciding with each of the two filters. Empirical.
    pub const ROUNDS_PER_FILTER: usize = 2;
    /// Half the groups on each side over which the DC is averaged. Empirical.
    pub const DC_REACH: usize = 6;
    /// The same for a DC that wanders, as it does behind a coupling capacitor, in symbols. Empirical.
    pub const WANDER_REACH: usize = 4;
    /// Times the noise variance, this is half the groups on each side over which the timing's error is averaged. Empirical.
    pub const TIMING_GROUPS_PER_NOISE: f32 = 50.0;
    /// The limits of that reach, in groups.
    pub const TIMING_REACHES: std::ops::RangeInclusive<usize> = 5..=64;
    /// The DC is taken to wander if its short average predicts the residual to within this share of its power. Empirical.
    pub const WANDER_RESIDUAL: f32 = 0.9;
    /// The weight of the whole burst's DC in the first guess, against that of the usual transitions round a symbol.
    pub const BURST_DC_WEIGHT: f64 = 0.1;
    /// The shares of the previous sample that the blind equaliser may start by subtracting, to undo de-emphasis.
    pub const DIFFERENCE_SHARES: [f32; 3] = [0.0, 0.5, 0.9];
    /// It does not learn from so many symbols at each end of a burst. Empirical.
    pub const BLIND_MARGIN: usize = 80;
    /// The blind equaliser's symbols are taken with no further ado if they are clean.
    pub const CLEAN_VARIANCE: f32 = super::choice::CLEAN_VARIANCE;
    /// Otherwise they are taken if they have less than this share of the matched filter's noise. A blind fit flatters them.
    pub const BLIND_NOISE_SHARE: f32 = 0.7;
    /// They are not looked at above this share of noise, an Es/N0 of 3 dB, since a weak signal fools the equaliser.
    pub const MAX_BLIND_NOISE: f32 = 0.2;
    /// The filter is matched to white noise of at least this variance, for symbols of ±1. Whitening fainter noise gains
    /// nothing, and spreads each symbol further than the trellis reaches.
    pub const MIN_WHITE_VARIANCE: f32 = 0.1;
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
