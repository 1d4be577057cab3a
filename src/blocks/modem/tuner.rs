//! The block between a wide band and a receiver.

use std::time::{Duration, Instant};

use futuresdr::runtime::Pmt;

use crate::blocks::messages::carrier_in;
use crate::blocks::{Flow, Interface, Items, Outbox, Process, Stage, TagRate, Tuned};
use crate::{Complex32, Hertz, Result, tuning};

/// After a pause this long in its input, the tuner puts out what it holds.
const PAUSE: Duration = Duration::from_millis(500);

/// Turns a wide band into the channel round one signal, with a [`tuning::Tuner`].
///
/// - `input`: the samples of the band.
/// - `output`: the samples of the channel. Tags pass. The first sample, and the first after each change of
///   frequency, has a [`Tuned`] tag.
/// - Message input `carrier`: a new carrier in Hz, or `Pmt::Null` for the strongest signal.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::{Complex32, Hertz, Sampling, tuning};
///
/// let tuner = tuning::Tuner::new(Sampling::iq(Hertz(2.4e6)), Hertz(13e3), Some(Hertz(300e3)))?;
/// let wide = Chain::new(ChannelSource::once(vec![Complex32::ZERO; 48_000]));
/// assert_eq!(wide.then(Tuner::new(tuner)).collect::<Complex32>()?.len(), 48_000 / 30);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type Tuner = Stage<Tuning>;

impl Tuner {
    /// A block round `tuner`. The receiver after it should have that tuner's sampling, and a carrier of zero.
    pub fn new(tuner: tuning::Tuner) -> Self {
        Tuning { tuner, centre: None, deadline: None }.into()
    }
}

pub struct Tuning {
    tuner: tuning::Tuner,
    centre: Option<Hertz>,
    deadline: Option<Instant>,
}

fn emit(latest: &mut Option<Hertz>, output: &mut Outbox<Complex32>) -> impl FnMut(Hertz, &[Complex32]) {
    |centre, samples| {
        if latest.replace(centre) != Some(centre) {
            output.tag(Tuned(centre));
        }
        output.values.extend(samples);
    }
}

impl Process for Tuning {
    type In = Complex32;
    type Out = Complex32;

    fn interface() -> Interface {
        Interface::named("Tuner").with_inputs(&["carrier"])
    }

    fn is_heavy(&self) -> bool {
        true
    }

    fn tag_rate(&self) -> Option<TagRate> {
        Some(TagRate::new(self.tuner.decimation() as f64, 1.0))
    }

    fn message(&mut self, _: &str, carrier: Pmt) -> Result<Pmt> {
        self.tuner.retune(carrier_in(&carrier)?).map(|()| Pmt::Ok)
    }

    fn process(&mut self, input: Items<'_, Complex32>, output: &mut Outbox<Complex32>) -> Result<usize> {
        self.tuner.push(input.values, emit(&mut self.centre, output))?;
        self.deadline = Some(Instant::now() + PAUSE);
        Ok(input.values.len())
    }

    fn finish(&mut self, output: &mut Outbox<Complex32>) -> Result<Flow> {
        self.tuner.flush(emit(&mut self.centre, output)).map(|()| Flow::Done)
    }

    fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    fn timeout(&mut self, output: &mut Outbox<Complex32>) -> Result<()> {
        self.deadline = None;
        self.tuner.hurry(emit(&mut self.centre, output))
    }
}
