//! A filter with real taps, for real or complex samples.

use std::marker::PhantomData;

use num_complex::Complex32;

use super::polyphase::{Extent, Polyphase};
use super::{Sample, sane_complex};

/// Runs I and Q each through a [`Polyphase`] filter. Output n is centred on input n × step, so there is no delay.
pub(super) struct Fir<T> {
    in_phase: Polyphase,
    /// Real samples have no such filter.
    quadrature: Option<Polyphase>,
    /// The outputs of the two filters, before they are put together.
    parts: [Vec<f32>; 2],
    sample: PhantomData<T>,
}

impl<T: Sample> Fir<T> {
    /// The arguments are those of [`Polyphase::new`].
    pub(super) fn new(step: f64, reach: usize, response: impl Fn(f64) -> f64) -> Self {
        let filter = || Polyphase::new(step, reach, Extent::Input, &response);
        Self {
            in_phase: filter(),
            quadrature: T::IS_COMPLEX.then(filter),
            parts: Default::default(),
            sample: PhantomData,
        }
    }

    pub(super) fn set_response(&mut self, response: impl Fn(f64) -> f64) {
        self.in_phase.set_response(&response);
        if let Some(quadrature) = &mut self.quadrature {
            quadrature.set_response(&response);
        }
    }

    pub(super) fn push(&mut self, input: &[T], output: &mut Vec<T>) {
        let [i, q] = &mut self.parts;
        self.in_phase.push(input.iter().map(|&sample| sane_complex(sample).re), i);
        if let Some(quadrature) = &mut self.quadrature {
            quadrature.push(input.iter().map(|&sample| sane_complex(sample).im), q);
        }
        self.combine(output);
    }

    pub(super) fn flush(&mut self, output: &mut Vec<T>) {
        let [i, q] = &mut self.parts;
        self.in_phase.flush(i);
        if let Some(quadrature) = &mut self.quadrature {
            quadrature.flush(q);
        }
        self.combine(output);
    }

    fn combine(&mut self, output: &mut Vec<T>) {
        let [i, q] = &mut self.parts;
        q.resize(i.len(), 0.0);
        output.extend(i.iter().zip(q.iter()).map(|(&i, &q)| T::from_complex(Complex32::new(i, q))));
        i.clear();
        q.clear();
    }
}
