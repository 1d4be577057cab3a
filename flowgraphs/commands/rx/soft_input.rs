//! `rx --input-format soft`: another demodulator's symbols in the place of samples.

use fecflow::blocks::{Chain, Meter, RawItem, RawSource, Stop};
use fecflow::futuresdr::blocks::Apply;
use fecflow::iq::Input;
use fecflow::link::{Link, Observer};
use fecflow::{Complex32, Result, Sampling};

use super::delivery::{Pace, Pass};
use crate::options::SoftFormat;

pub fn pass(input: Input, link: &Link, format: SoftFormat, stop: &Stop) -> Result<Pass> {
    input.check_carries_bytes()?;
    let (name, pace) = (input.to_string(), Pace::of(&input));
    let samples = match format {
        SoftFormat::F32 => as_samples::<f32>(input, stop),
        SoftFormat::I8 => as_samples::<i8>(input, stop),
    };
    Ok(Pass {
        name,
        samples,
        sampling: Sampling::iq(link.baud()),
        pace,
        observer: Observer::default(),
        source: Meter::default(),
    })
}

fn as_samples<T: RawItem + Copy + Into<f32>>(input: Input, stop: &Stop) -> Chain {
    let as_sample = |&value: &T| Complex32::new(value.into(), 0.0);
    Chain::new(RawSource::<T>::new(input.to_string(), input).until(stop))
        .then(Apply::<_, T, Complex32>::new(as_sample))
}
