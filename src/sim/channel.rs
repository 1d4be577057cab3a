//! Memoryless channels from coded bits to LLRs.

use std::fmt;
use std::str::FromStr;

use super::theory::q;
use crate::error::choose;
use crate::modem::{LlrRule, Quadrature, Quantiser, Symbol, symbol};
use crate::random::{Noise, Seed};
use crate::{Complex32, Error, Result, Sigma};

/// What happens to the coded bits. It parses from, and prints as, `awgn`, `awgn-q3`, `bsc` or `rayleigh` for BPSK, and as
/// `awgn-qpsk`, `rayleigh-16qam` and the like for the others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ChannelModel {
    /// White Gaussian noise.
    #[default]
    Awgn,
    /// The same, then a [`Quantiser`] of this many bits.
    Quantised(u32),
    /// The signs of `Awgn`: each bit flips with probability Q(√(2 R Eb/N0)).
    BinarySymmetric,
    /// Flat Rayleigh fading of mean power 1, independent for each symbol and known to the receiver, then noise.
    Rayleigh,
    /// `Awgn` for symbols of several bits, with exact LLRs.
    QuadratureAwgn(Quadrature),
    /// `Rayleigh` for such symbols.
    QuadratureRayleigh(Quadrature),
}

impl ChannelModel {
    /// The same channel for another modulation than BPSK.
    ///
    /// # Errors
    /// Unless it is `Awgn` or `Rayleigh`.
    pub fn carrying(self, quadrature: Quadrature) -> Result<Self> {
        match self {
            Self::Awgn => Ok(Self::QuadratureAwgn(quadrature)),
            Self::Rayleigh => Ok(Self::QuadratureRayleigh(quadrature)),
            _ => Err(Error::Setting(format!(
                "{} needs the channel awgn or rayleigh, not {self}",
                quadrature.name()
            ))),
        }
    }

    /// Its modulation, unless that is BPSK.
    pub fn quadrature(self) -> Option<Quadrature> {
        match self {
            Self::QuadratureAwgn(quadrature) | Self::QuadratureRayleigh(quadrature) => Some(quadrature),
            Self::Awgn | Self::Quantised(_) | Self::BinarySymmetric | Self::Rayleigh => None,
        }
    }

    pub(super) fn fades(self) -> bool {
        matches!(self, Self::Rayleigh | Self::QuadratureRayleigh(_))
    }
}

impl FromStr for ChannelModel {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        if let Some((channel, modulation)) = name.rsplit_once('-')
            && let Ok(quadrature) = modulation.parse()
        {
            return choose("channel", channel, &[("awgn", Self::Awgn), ("rayleigh", Self::Rayleigh)])?
                .carrying(quadrature);
        }
        match name.strip_prefix("awgn-q").and_then(|bits| bits.parse().ok()) {
            Some(bits) => Ok(Self::Quantised(bits)),
            None => choose(
                "channel",
                name,
                &[("awgn", Self::Awgn), ("bsc", Self::BinarySymmetric), ("rayleigh", Self::Rayleigh)],
            ),
        }
    }
}

impl fmt::Display for ChannelModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Awgn => f.write_str("awgn"),
            Self::Quantised(bits) => write!(f, "awgn-q{bits}"),
            Self::BinarySymmetric => f.write_str("bsc"),
            Self::Rayleigh => f.write_str("rayleigh"),
            Self::QuadratureAwgn(quadrature) => write!(f, "awgn-{}", quadrature.name().to_lowercase()),
            Self::QuadratureRayleigh(quadrature) => {
                write!(f, "rayleigh-{}", quadrature.name().to_lowercase())
            }
        }
    }
}

/// A channel at one noise level.
pub(super) struct Transmitter {
    model: ChannelModel,
    sigma: Sigma,
    quantiser: Option<Quantiser>,
    /// The real and imaginary part of each symbol's fading.
    fading: Vec<f32>,
}

impl Transmitter {
    /// `sigma` is the noise that BPSK has at the same Eb/N0.
    pub(super) fn new(model: ChannelModel, sigma: Sigma) -> Result<Self> {
        let quantiser =
            if let ChannelModel::Quantised(bits) = model { Some(Quantiser::new(bits, sigma)?) } else { None };
        Ok(Self { model, sigma, quantiser, fading: Vec::new() })
    }

    /// The noise level, where the LLRs are the received symbols times 2/σ².
    pub(super) fn gaussian_sigma(&self) -> Option<Sigma> {
        matches!(self.model, ChannelModel::Awgn | ChannelModel::Quantised(_)).then_some(self.sigma)
    }

    /// Writes the LLRs of `coded`. Every model of BPSK draws the same noise from one seed.
    pub(super) fn send(&mut self, coded: &[u8], seed: Seed, llrs: &mut [f32]) -> Result<()> {
        let (Sigma(sigma), gain, mut noise) = (self.sigma, self.sigma.llr_gain(), Noise::new(seed));
        match self.model {
            ChannelModel::Awgn => {
                llrs.iter_mut().zip(coded).for_each(|(llr, &bit)| *llr = gain * symbol(bit));
                noise.add_to(llrs, gain * sigma);
            }
            ChannelModel::Quantised(_) | ChannelModel::BinarySymmetric => {
                llrs.iter_mut().zip(coded).for_each(|(llr, &bit)| *llr = symbol(bit));
                noise.add_to(llrs, sigma);
                if let Some(quantiser) = self.quantiser {
                    llrs.iter_mut().for_each(|y| *y = gain * quantiser.apply(*y));
                } else {
                    let flip = q(f64::from(sigma).recip());
                    let reliability = ((1.0 - flip) / flip).ln() as f32;
                    llrs.iter_mut().for_each(|y| *y = reliability.copysign(*y));
                }
            }
            ChannelModel::Rayleigh => {
                llrs.fill(0.0);
                noise.add_to(llrs, sigma);
                self.fading.clear();
                self.fading.resize(2 * coded.len(), 0.0);
                noise.add_to(&mut self.fading, std::f32::consts::FRAC_1_SQRT_2);
                for ((value, &bit), [re, im]) in llrs.iter_mut().zip(coded).zip(self.fading.as_chunks().0) {
                    let fade = (re * re + im * im).sqrt();
                    *value = gain * fade * (fade * symbol(bit) + *value);
                }
            }
            ChannelModel::QuadratureAwgn(quadrature) | ChannelModel::QuadratureRayleigh(quadrature) => {
                self.send_points(quadrature, coded, &mut noise, llrs)?;
            }
        }
        Ok(())
    }

    fn send_points(
        &mut self,
        quadrature: Quadrature,
        coded: &[u8],
        noise: &mut Noise,
        llrs: &mut [f32],
    ) -> Result<()> {
        let mapping = quadrature.mapping();
        // A symbol has the energy of all its bits.
        let sigma = self.sigma.0 / (mapping.bits_per_symbol() as f32).sqrt();
        let mut points = Vec::new();
        mapping.map(coded, &mut points)?;
        let mut added = vec![[0.0; 2]; points.len()];
        noise.add_to(added.as_flattened_mut(), sigma);
        let mut gains = vec![[if self.model.fades() { 0.0 } else { 1.0 }, 0.0]; points.len()];
        if self.model.fades() {
            noise.add_to(gains.as_flattened_mut(), std::f32::consts::FRAC_1_SQRT_2);
        }
        let equalised = |((point, [re, im]), [gain_re, gain_im]): ((Complex32, [f32; 2]), [f32; 2])| {
            let power = gain_re * gain_re + gain_im * gain_im;
            Symbol {
                point: point + Complex32::new(re, im) / power.sqrt(),
                noise: 2.0 * sigma * sigma / power,
            }
        };
        let symbols: Vec<Symbol> = points.into_iter().zip(added).zip(gains).map(equalised).collect();
        let mut demapped = Vec::new();
        mapping.demap(&symbols, LlrRule::Exact, &mut demapped);
        llrs.copy_from_slice(&demapped[..llrs.len()]);
        Ok(())
    }
}
