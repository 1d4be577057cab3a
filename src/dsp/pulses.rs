//! Pulse shapes and windows, as functions of time.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, PI};

/// The root-raised-cosine pulse of unit energy, `t` symbols from its centre.
pub(crate) fn root_raised_cosine(t: f64, rolloff: f64) -> f64 {
    let edge = 4.0 * rolloff * t;
    if t.abs() < 1e-9 {
        1.0 - rolloff + 4.0 * rolloff / PI
    } else if (edge.abs() - 1.0).abs() < 1e-7 {
        let (sin, cos) = (PI / (4.0 * rolloff)).sin_cos();
        rolloff * FRAC_1_SQRT_2 * ((1.0 + 2.0 / PI) * sin + (1.0 - 2.0 / PI) * cos)
    } else {
        ((PI * t * (1.0 - rolloff)).sin() + edge * (PI * t * (1.0 + rolloff)).cos())
            / (PI * t * (1.0 - edge * edge))
    }
}

/// That pulse's spectrum, at `frequency` times the symbol rate.
pub(crate) fn root_raised_cosine_gain(frequency: f64, rolloff: f64) -> f64 {
    let through_edge = (frequency.abs() - (1.0 - rolloff) / 2.0) / rolloff;
    (PI / 2.0 * through_edge.clamp(0.0, 1.0)).cos()
}

/// A rectangle one symbol wide after a Gaussian filter of bandwidth `bt`, `t` symbols from its centre.
pub(crate) fn gaussian_pulse(t: f64, bt: f64) -> f64 {
    let step = |t: f64| statrs::function::erf::erf(PI * bt * (2.0 / LN_2).sqrt() * t) / 2.0;
    step(t + 0.5) - step(t - 0.5)
}

/// The Blackman window, which is zero from `t` = ±1 outwards.
pub(crate) fn blackman(t: f64) -> f64 {
    if t.abs() >= 1.0 { 0.0 } else { 0.42 + 0.5 * (PI * t).cos() + 0.08 * (2.0 * PI * t).cos() }
}

pub(crate) fn sinc(t: f64) -> f64 {
    if t == 0.0 { 1.0 } else { (PI * t).sin() / (PI * t) }
}

/// The impulse response of a low-pass filter: a sinc under a Blackman window that ends `reach` samples from its centre.
///
/// The gain is 1 at zero and a half at `cutoff` cycles a sample. It falls over a band `3 / reach` wide round the cutoff,
/// and is 74 dB down beyond that.
pub(crate) fn windowed_sinc(t: f64, cutoff: f64, reach: usize) -> f64 {
    2.0 * cutoff * sinc(2.0 * cutoff * t) * blackman(t / reach as f64)
}

/// The reach at which a [`windowed_sinc`] falls within `transition` cycles a sample, as a multiple of 4.
pub(crate) fn reach_for_transition(transition: f64) -> usize {
    // The main lobe of a Blackman window of N samples is 6/N wide.
    ((3.0 / transition).ceil() as usize).next_multiple_of(4)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pulse_is_the_transform_of_its_spectrum() {
        for rolloff in [0.25, 0.35, 1.0] {
            for t in [0.0, 0.25, 1.0, 1.0 / 1.4, 2.3] {
                let at = |f: f64| root_raised_cosine_gain(f, rolloff) * (2.0 * PI * f * t).cos();
                let integral: f64 = (-10_000..10_000).map(|i| at(f64::from(i) / 1e4) / 1e4).sum();
                assert!((integral - root_raised_cosine(t, rolloff)).abs() < 1e-5, "{rolloff} at {t}");
            }
        }
    }
}
