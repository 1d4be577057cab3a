//! What all the small parts have in common.

use std::fmt::Debug;

use num_complex::Complex32;

use crate::dsp::math::sane;

/// A part that turns one stream into another, and keeps its own state.
///
/// The output does not depend on how the input is cut up. This crate's parts read a value as zero if it is NaN,
/// infinite or beyond ±10¹⁵.
pub trait Streaming {
    /// What it reads.
    type In;
    /// What it writes.
    type Out;

    /// Takes all of the input, and appends the outputs that it completes.
    fn push(&mut self, input: &[Self::In], output: &mut Vec<Self::Out>);

    /// Appends the outputs that were held back. Call it once, at the end of the stream.
    fn flush(&mut self, _output: &mut Vec<Self::Out>) {}

    /// How many outputs it makes for how many inputs. The first output stands at the time of the first input.
    fn rate_change(&self) -> RateChange {
        RateChange { inputs: 1.0, outputs: 1.0 }
    }

    /// The output for a whole stream.
    fn run(mut self, input: &[Self::In]) -> Vec<Self::Out>
    where
        Self: Sized,
    {
        let mut output = Vec::new();
        self.push(input, &mut output);
        self.flush(&mut output);
        output
    }
}

/// The ratio of a part's two sample rates. Neither number need be whole.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RateChange {
    /// The items that the part reads in some span of time.
    pub inputs: f64,
    /// The items that it writes in that span.
    pub outputs: f64,
}

/// A real sample, `f32`, or an IQ sample, [`Complex32`].
pub trait Sample: Copy + Debug + Default + Into<Complex32> + Send + Sync + sealed::Sealed + 'static {
    /// Whether it has an imaginary part.
    const IS_COMPLEX: bool;

    /// The sample for a complex number. A real sample drops the imaginary part.
    fn from_complex(value: Complex32) -> Self;
}

impl Sample for f32 {
    const IS_COMPLEX: bool = false;

    #[inline(always)]
    fn from_complex(value: Complex32) -> Self {
        value.re
    }
}

impl Sample for Complex32 {
    const IS_COMPLEX: bool = true;

    #[inline(always)]
    fn from_complex(value: Complex32) -> Self {
        value
    }
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for f32 {}
    impl Sealed for num_complex::Complex32 {}
}

/// A sample as a complex number, with zero for a part that is not [`sane`].
#[inline(always)]
pub(crate) fn sane_complex(sample: impl Sample) -> Complex32 {
    let value: Complex32 = sample.into();
    Complex32::new(sane(value.re), sane(value.im))
}
