//! The blocks of the papers' chain, which work on one value a symbol.

use crate::blocks::{Interface, Items, Outbox, Process, Stage, TagRate};
use crate::error::require;
use crate::random::{Noise, Seed};
use crate::{Result, Sigma, bits, modem};

/// Maps bits to symbols: 0 to +1, and 1 to -1.
///
/// - `input`: bits.
/// - `output`: real symbols. Tags pass.
///
/// ```
/// use fecflow::blocks::*;
///
/// let symbols = Chain::new(ChannelSource::once(vec![0u8, 1])).then(BpskMapper::new());
/// assert_eq!(symbols.collect::<f32>()?, [1.0, -1.0]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type BpskMapper = Stage<BpskMapping>;

impl BpskMapper {
    /// A mapper, which has no settings.
    pub fn new() -> Self {
        BpskMapping.into()
    }
}

impl Default for BpskMapper {
    fn default() -> Self {
        Self::new()
    }
}

pub struct BpskMapping;

impl Process for BpskMapping {
    type In = u8;
    type Out = f32;

    fn interface() -> Interface {
        Interface::named("BpskMapper")
    }

    fn tag_rate(&self) -> Option<TagRate> {
        Some(TagRate::ONE_TO_ONE)
    }

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<f32>) -> Result<usize> {
        bits::check_unpacked(input.values)?;
        output.values.extend(input.values.iter().map(|&bit| modem::symbol(bit)));
        Ok(input.values.len())
    }
}

/// Changes symbols in place.
pub trait Alter: Send + 'static {
    /// The name of the block.
    const NAME: &'static str;

    fn alter(&mut self, symbols: &mut [f32]);

    /// Refuses settings that would make nonsense of them.
    fn check(&self) -> Result<()> {
        Ok(())
    }
}

pub struct Altering<A>(A);

impl<A: Alter> Process for Altering<A> {
    type In = f32;
    type Out = f32;

    fn interface() -> Interface {
        Interface::named(A::NAME)
    }

    fn tag_rate(&self) -> Option<TagRate> {
        Some(TagRate::ONE_TO_ONE)
    }

    fn process(&mut self, input: Items<'_, f32>, output: &mut Outbox<f32>) -> Result<usize> {
        self.0.check()?;
        input.values.clone_into(&mut output.values);
        self.0.alter(&mut output.values);
        Ok(input.values.len())
    }
}

/// Adds white Gaussian noise to symbols.
///
/// - `input` and `output`: real symbols. Tags pass.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::{Sigma, random::Seed};
///
/// let silence = Chain::new(ChannelSource::once(vec![0f32; 10_000]));
/// let noise = silence.then(AwgnChannel::new(Sigma(0.5), Seed(1))).collect::<f32>()?;
/// let power = noise.iter().map(|x| x * x).sum::<f32>() / 10_000.0;
/// assert!((power - 0.25).abs() < 0.02);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type AwgnChannel = Stage<Altering<(Noise, Sigma)>>;

impl AwgnChannel {
    /// A channel whose noise depends only on the seed.
    pub fn new(sigma: Sigma, seed: Seed) -> Self {
        Altering((Noise::new(seed), sigma)).into()
    }
}

impl Alter for (Noise, Sigma) {
    const NAME: &'static str = "AwgnChannel";

    fn alter(&mut self, symbols: &mut [f32]) {
        self.0.add_to(symbols, self.1.0);
    }

    fn check(&self) -> Result<()> {
        let Sigma(sigma) = self.1;
        require!(
            sigma >= 0.0 && sigma.is_finite(),
            "a channel's sigma must be finite and not negative, not {sigma}"
        );
        Ok(())
    }
}

/// Moves each symbol to the middle of its interval in a [`modem::Quantiser`].
///
/// - `input` and `output`: real symbols. Tags pass.
///
/// ```
/// use fecflow::blocks::*;
///
/// // Two bits have a step of 1.2 σ.
/// let quantiser = Quantiser::new(2, fecflow::Sigma(1.0))?;
/// let levels = Chain::new(ChannelSource::once(vec![0.1f32, -0.9])).then(quantiser);
/// assert_eq!(levels.collect::<f32>()?, [0.6, -0.6]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type Quantiser = Stage<Altering<modem::Quantiser>>;

impl Quantiser {
    /// A quantiser of 1 to 16 bits, for noise of deviation `sigma`.
    pub fn new(bits: u32, sigma: Sigma) -> Result<Self> {
        Ok(Altering(modem::Quantiser::new(bits, sigma)?).into())
    }
}

impl Alter for modem::Quantiser {
    const NAME: &'static str = "Quantiser";

    fn alter(&mut self, symbols: &mut [f32]) {
        symbols.iter_mut().for_each(|symbol| *symbol = self.apply(*symbol));
    }
}

/// Turns symbols into LLRs: 2y/σ².
///
/// - `input`: real symbols.
/// - `output`: LLRs. Tags pass.
///
/// ```
/// use fecflow::blocks::*;
///
/// let llrs = Chain::new(ChannelSource::once(vec![1f32, -0.5])).then(SoftDemapper::new(fecflow::Sigma(0.5)));
/// assert_eq!(llrs.collect::<f32>()?, [8.0, -4.0]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type SoftDemapper = Stage<Altering<Sigma>>;

impl SoftDemapper {
    /// A demapper for noise of deviation `sigma`.
    pub fn new(sigma: Sigma) -> Self {
        Altering(sigma).into()
    }
}

impl Alter for Sigma {
    const NAME: &'static str = "SoftDemapper";

    fn alter(&mut self, symbols: &mut [f32]) {
        let gain = self.llr_gain();
        symbols.iter_mut().for_each(|symbol| *symbol *= gain);
    }

    fn check(&self) -> Result<()> {
        require!(
            self.0 > 0.0 && self.llr_gain().is_normal(),
            "a demapper's sigma must be finite and above zero, not {}",
            self.0
        );
        Ok(())
    }
}
