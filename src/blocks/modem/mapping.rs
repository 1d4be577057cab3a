//! The blocks between bits, complex symbols and LLRs, for any [`Mapping`].

use crate::blocks::{Flow, Interface, Items, Outbox, Process, Stage, TagRate};
use crate::error::require;
use crate::modem::{LlrRule, Mapping, Symbol};
use crate::random::{Noise, Seed};
use crate::{Complex32, Result, Sigma, bits};

/// Maps each group of bits to a point of a [`Mapping`]. If the input ends within a symbol, that symbol is filled up
/// with zeros.
///
/// - `input`: bits. Anything but 0 or 1 is an error.
/// - `output`: points, with a mean energy of 1.
/// - Tags move to the symbol that holds their bit. That of a frame passes only if the frame is whole symbols, and then
///   gives its length in symbols.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::{Complex32, modem::Mapping};
///
/// let points = Chain::new(ChannelSource::once(vec![0u8, 0, 1, 1])).then(Mapper::new(&Mapping::psk8()));
/// // The labels are 001 and, filled up, 100.
/// assert_eq!(points.collect::<Complex32>()?, [Complex32::ONE, Complex32::I]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type Mapper = Stage<MappingBits>;

impl Mapper {
    /// A mapper for this constellation.
    pub fn new(mapping: &Mapping) -> Self {
        MappingBits { mapping: mapping.clone(), waiting: Vec::new() }.into()
    }
}

pub struct MappingBits {
    mapping: Mapping,
    /// The bits of a symbol that is not yet whole.
    waiting: Vec<u8>,
}

impl Process for MappingBits {
    type In = u8;
    type Out = Complex32;

    fn interface() -> Interface {
        Interface::named("Mapper")
    }

    fn tag_rate(&self) -> Option<TagRate> {
        Some(TagRate::new(self.mapping.bits_per_symbol() as f64, 1.0))
    }

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<Complex32>) -> Result<usize> {
        bits::check_unpacked(input.values)?;
        self.waiting.extend_from_slice(input.values);
        let whole = self.waiting.len() - self.waiting.len() % self.mapping.bits_per_symbol();
        self.mapping.map(&self.waiting[..whole], &mut output.values)?;
        self.waiting.drain(..whole);
        Ok(input.values.len())
    }

    fn finish(&mut self, output: &mut Outbox<Complex32>) -> Result<Flow> {
        self.mapping.map(&self.waiting, &mut output.values)?;
        self.waiting.clear();
        Ok(Flow::Done)
    }
}

/// Turns [`Symbol`]s into LLRs, each by its own noise level. See [`Mapping::demap`] for symbols that are not finite.
///
/// - `input`: symbols, as a [`SymbolReceiver`](crate::blocks::SymbolReceiver) puts out.
/// - `output`: an LLR for every bit of every symbol, including any zeros that a [`Mapper`] filled the last one with.
/// - Tags move to their symbol's first LLR. That of a frame then gives its length in LLRs.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::modem::{Mapping, Symbol};
///
/// let symbols = [0.5, 2.0].map(|noise| Symbol { point: fecflow::Complex32::ONE, noise });
/// let llrs = Chain::new(ChannelSource::once(symbols.to_vec())).then(Demapper::new(&Mapping::bpsk()));
/// assert_eq!(llrs.collect::<f32>()?, [8.0, 2.0]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type Demapper = Stage<DemappingSymbols>;

impl Demapper {
    /// A demapper that gives exact LLRs.
    pub fn new(mapping: &Mapping) -> Self {
        DemappingSymbols::new(mapping).into()
    }

    /// Works the LLRs out by this rule.
    pub fn with_rule(mut self, rule: LlrRule) -> Self {
        self.process.rule = rule;
        self
    }
}

pub struct DemappingSymbols {
    mapping: Mapping,
    rule: LlrRule,
}

impl DemappingSymbols {
    fn new(mapping: &Mapping) -> Self {
        Self { mapping: mapping.clone(), rule: LlrRule::default() }
    }

    fn demap(&self, symbols: &[Symbol], output: &mut Outbox<f32>) {
        self.mapping.demap(symbols, self.rule, &mut output.values);
    }
}

impl Process for DemappingSymbols {
    type In = Symbol;
    type Out = f32;

    fn interface() -> Interface {
        Interface::named("Demapper")
    }

    fn tag_rate(&self) -> Option<TagRate> {
        Some(TagRate::new(1.0, self.mapping.bits_per_symbol() as f64))
    }

    fn process(&mut self, input: Items<'_, Symbol>, output: &mut Outbox<f32>) -> Result<usize> {
        self.demap(input.values, output);
        Ok(input.values.len())
    }
}

/// A [`Demapper`] for bare points, which all have the same, known noise.
///
/// - `input`: points, scaled for a constellation whose mean energy is 1.
/// - `output`: an LLR for every bit of every point, including any zeros that a [`Mapper`] filled the last one with.
/// - Tags move to their point's first LLR. That of a frame then gives its length in LLRs.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::{Decibels, Sigma, fec::Codec, modem::Mapping, random::Seed};
///
/// let codec: Codec = "tpc".parse()?;
/// let mapping: Mapping = "16qam".parse()?;
/// // Each symbol carries this many information bits.
/// let efficiency = codec.rate() * mapping.bits_per_symbol() as f64;
/// let sigma = Sigma::from_ebn0(Decibels(8.5), efficiency);
/// let data = fecflow::random::RandomBits::new(Seed(1)).take(codec.shape().info_bits);
/// let decoded = Chain::new(ChannelSource::once(data.clone()))
///     .then(FecEncoder::new(&codec))
///     .then(Mapper::new(&mapping))
///     .then(ComplexAwgnChannel::new(sigma, Seed(2))?)
///     .then(PointDemapper::new(&mapping, sigma)?)
///     .then(FecDecoder::<f32>::new(&codec))
///     .collect::<u8>()?;
/// assert_eq!(decoded, data);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type PointDemapper = Stage<DemappingPoints>;

impl PointDemapper {
    /// A demapper that gives exact LLRs, for noise of deviation `sigma` on each axis. So N0 / Es is 2σ².
    ///
    /// # Errors
    /// If `sigma` is negative or not finite.
    pub fn new(mapping: &Mapping, sigma: Sigma) -> Result<Self> {
        let Sigma(sigma) = sigma;
        let noise = 2.0 * sigma * sigma;
        require!(
            sigma >= 0.0 && noise.is_finite(),
            "a demapper's sigma must be finite and not negative, not {sigma}"
        );
        Ok(DemappingPoints { demapper: DemappingSymbols::new(mapping), noise, symbols: Vec::new() }.into())
    }

    /// Works the LLRs out by this rule.
    pub fn with_rule(mut self, rule: LlrRule) -> Self {
        self.process.demapper.rule = rule;
        self
    }
}

pub struct DemappingPoints {
    demapper: DemappingSymbols,
    /// The [noise](Symbol::noise) of every point.
    noise: f32,
    /// Room for the points with their noise.
    symbols: Vec<Symbol>,
}

impl Process for DemappingPoints {
    type In = Complex32;
    type Out = f32;

    fn interface() -> Interface {
        Interface::named("PointDemapper")
    }

    fn tag_rate(&self) -> Option<TagRate> {
        self.demapper.tag_rate()
    }

    fn process(&mut self, input: Items<'_, Complex32>, output: &mut Outbox<f32>) -> Result<usize> {
        self.symbols.clear();
        self.symbols.extend(input.values.iter().map(|&point| Symbol { point, noise: self.noise }));
        self.demapper.demap(&self.symbols, output);
        Ok(input.values.len())
    }
}

/// Adds white Gaussian noise to I and Q, independently.
///
/// - `input` and `output`: points or samples.
/// - Tags pass.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::{Complex32, Sigma, random::Seed};
///
/// let silence = Chain::new(ChannelSource::once(vec![Complex32::ZERO; 10_000]));
/// let noise = silence.then(ComplexAwgnChannel::new(Sigma(0.5), Seed(1))?).collect::<Complex32>()?;
/// let power = noise.iter().map(Complex32::norm_sqr).sum::<f32>() / 10_000.0;
/// assert!((power - 0.5).abs() < 0.02);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type ComplexAwgnChannel = Stage<AddingComplexNoise>;

impl ComplexAwgnChannel {
    /// A channel whose noise has the deviation `sigma` on each axis, and depends only on the seed. For a given Eb/N0,
    /// call [`Sigma::from_ebn0`] with the information bits that a symbol carries as the rate.
    ///
    /// # Errors
    /// If `sigma` is negative or not finite.
    pub fn new(sigma: Sigma, seed: Seed) -> Result<Self> {
        let Sigma(sigma) = sigma;
        require!(
            sigma >= 0.0 && sigma.is_finite(),
            "a channel's sigma must be finite and not negative, not {sigma}"
        );
        Ok(AddingComplexNoise { noise: Noise::new(seed), sigma, parts: Vec::new() }.into())
    }
}

pub struct AddingComplexNoise {
    noise: Noise,
    sigma: f32,
    /// Room for the I and Q of each point.
    parts: Vec<[f32; 2]>,
}

impl Process for AddingComplexNoise {
    type In = Complex32;
    type Out = Complex32;

    fn interface() -> Interface {
        Interface::named("ComplexAwgnChannel")
    }

    fn tag_rate(&self) -> Option<TagRate> {
        Some(TagRate::ONE_TO_ONE)
    }

    fn process(&mut self, input: Items<'_, Complex32>, output: &mut Outbox<Complex32>) -> Result<usize> {
        self.parts.clear();
        self.parts.extend(input.values.iter().map(|point| [point.re, point.im]));
        self.noise.add_to(self.parts.as_flattened_mut(), self.sigma);
        output.values.extend(self.parts.iter().map(|&[i, q]| Complex32::new(i, q)));
        Ok(input.values.len())
    }
}
