//! The decoder blocks.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use futuresdr::runtime::Pmt;
use futuresdr::runtime::dev::CpuSample;

use super::output::OutputItem;
use super::pool::Pool;
use super::regroup::Regroup;
use super::results::{DecoderStats, Results};
use crate::blocks::{Flow, Interface, Items, Meter, Outbox, Process, Stage, Stop, TagRate, stats_message};
use crate::fec::{Codec, Decoder, Received, Report, Soft};
use crate::{Error, Result, Sigma, SimdLevel};

/// The fewest values that a thread is given if there are that many, so that the work outweighs waking it.
const LEAST_SHARE: usize = 1 << 16;
/// A decoder that wants no more than this at once loses less on a lone frame than a copy of the others would cost.
const FEW_FRAMES: usize = 4;
/// The jobs for each thread that may be under way.
const AHEAD: usize = 3;
/// How often a block without input looks for its threads' results.
const POLL: Duration = Duration::from_micros(500);

/// An item that a [`FecDecoder`] takes: `f32`, or `i8` for four times the LLR.
pub trait SoftItem: CpuSample + Copy {
    /// The items as soft values.
    fn soft(items: &[Self]) -> Soft<'_>;
}

impl SoftItem for f32 {
    fn soft(items: &[Self]) -> Soft<'_> {
        Soft::F32(items)
    }
}

impl SoftItem for i8 {
    fn soft(items: &[Self]) -> Soft<'_> {
        Soft::I8(items)
    }
}

/// Decodes LLRs to bits with any code. It decodes the frames that it has, and never waits for more.
///
/// - `input`: LLRs as `f32`, or four times the LLRs as `i8`. Hard bits may come as ±1.
/// - `output`: information bits. Tags pass. The first bit after a frame that was left out has a
///   [`Discontinuity`](crate::blocks::Discontinuity).
/// - Message input `stats`: replies with its [`DecoderStats`].
///
/// ```
/// use fecflow::blocks::*;
///
/// let decoder = FecDecoder::<i8>::new(&"golay".parse()?);
/// let stats = decoder.meter();
/// // The word of all zeros, with two values wrong.
/// let mut llrs = vec![16i8; 23];
/// (llrs[3], llrs[20]) = (-16, -5);
/// assert_eq!(Chain::new(ChannelSource::once(llrs)).then(decoder).collect::<u8>()?, [0; 12]);
/// assert_eq!(stats.get().corrections, 2);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type FecDecoder<T> = Stage<Decoding<T>>;

impl<T: SoftItem> FecDecoder<T> {
    /// A decoder for the code's frames, or for its endless form if it has one. A failed frame comes out as the
    /// best guess, and a partial last frame is left out with a warning.
    pub fn new(codec: &Codec) -> Self {
        Self::around(codec, codec.stream().map(|code| code.decoder(SimdLevel::current())))
    }
}

/// Decodes LLRs to the [posterior LLRs](crate::fec::Decoded::posteriors) of the information bits, for an outer code or
/// a measurement. In all else it is a [`FecDecoder`].
///
/// - `input`: true LLRs as `f32`, or four times the LLRs as `i8`.
/// - `output`: an `f32` for each information bit, positive for 0. Tags pass.
/// - Message input `stats`: replies with its [`DecoderStats`].
///
/// ```
/// use fecflow::blocks::*;
///
/// // This code sends each bit twice, so the two LLRs add up.
/// let decoder = FecSoftDecoder::<f32>::new(&"conv:constraint=2,polys=2/2,mode=streaming".parse()?)?;
/// let posteriors = Chain::new(ChannelSource::once(vec![2.0f32, -0.5])).then(decoder).collect::<f32>()?;
/// assert!((posteriors[0] - 1.5).abs() < 1e-4);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type FecSoftDecoder<T> = Stage<Decoding<T, f32>>;

impl<T: SoftItem> FecSoftDecoder<T> {
    /// A decoder for the code's frames, or for its endless form if it has one.
    ///
    /// # Errors
    /// If the code has an endless form that [gives no posteriors](crate::fec::StreamCode::soft_decoder).
    pub fn new(codec: &Codec) -> Result<Self> {
        let refusal = || Error::Setting(format!("{codec} gives no soft output as a stream; give it frames"));
        let stream = codec.stream().map(|code| code.soft_decoder(SimdLevel::current()).ok_or_else(refusal));
        Ok(Self::around(codec, stream.transpose()?))
    }
}

impl<T: SoftItem, O: OutputItem> Stage<Decoding<T, O>> {
    /// The block for a code, given its stream decoder if it has no frames.
    fn around(codec: &Codec, stream: Option<O::Stream>) -> Self {
        let frame = codec.shape().coded_bits;
        let engine = stream.map_or_else(|| Engine::Inline(codec.decoder()), Engine::Stream);
        let mut block = Self::from(Decoding {
            codec: codec.clone(),
            engine,
            regroup: Regroup::new(frame),
            padding: None,
            sigma: None,
            genie: None,
            results: Results::new(codec.shape()),
            stop: Stop::default(),
            next_poll: Instant::now(),
        });
        if codec.frames_at_once() > 1 {
            block.widen_input(codec.frames_at_once() * frame);
        }
        block
    }

    /// Shares frames out among threads. The output stays the same. A code without frames uses one.
    pub fn with_threads(mut self, threads: NonZeroUsize) -> Self {
        if threads.get() > 1 && self.process.codec.stream().is_none() {
            self.process.engine = Engine::Threads(threads.get(), None);
        }
        self
    }

    /// Gives the noise level, for decoders that would otherwise estimate it.
    pub fn with_sigma(mut self, sigma: Sigma) -> Self {
        self.process.sigma = Some(sigma);
        self
    }

    /// Gives the information bits that were sent, for `detect=genie`. They must come before their soft values.
    pub fn with_sent(mut self, sent: Receiver<Vec<u8>>) -> Self {
        self.process.genie = Some((sent, VecDeque::new()));
        self
    }

    /// Sends each frame's report before its bits are put out. The channel should be unbounded.
    pub fn with_reports(mut self, reports: Sender<Report>) -> Self {
        self.process.results.reports = Some(reports);
        self
    }

    /// Leaves failed frames out, as is needed after a [`Deframer`](crate::blocks::Deframer).
    pub fn without_failed(mut self) -> Self {
        self.process.results.keeps_failed = false;
        self
    }

    /// Makes it an error if more than `padding` values follow the last whole frame.
    pub fn with_whole_frames(mut self, padding: usize) -> Self {
        self.process.padding = Some(padding);
        self
    }

    /// Names the stop that its source obeys. A partial last frame that this stop causes is left out with no complaint.
    pub fn until(mut self, stop: &Stop) -> Self {
        self.process.stop = stop.clone();
        self
    }

    /// Its counts.
    pub fn meter(&self) -> Meter<DecoderStats> {
        self.process.results.meter.clone()
    }
}

pub struct Decoding<T, O: OutputItem = u8> {
    codec: Codec,
    engine: Engine<T, O>,
    regroup: Regroup<T>,
    padding: Option<usize>,
    sigma: Option<Sigma>,
    /// Where the sent bits come from, and those that have come.
    genie: Option<(Receiver<Vec<u8>>, VecDeque<u8>)>,
    results: Results,
    stop: Stop,
    next_poll: Instant,
}

enum Engine<T, O: OutputItem> {
    Stream(O::Stream),
    Inline(Decoder),
    /// So many threads, which start with the first frame.
    Threads(usize, Option<Pool<T>>),
}

pub(super) fn received<'a, T: SoftItem>(
    soft: &'a [T],
    sigma: Option<Sigma>,
    sent: Option<&'a [u8]>,
    with_posteriors: bool,
) -> Received<'a> {
    let received = Received::new(T::soft(soft));
    let received = if with_posteriors { received.with_posteriors() } else { received };
    let received = sigma.map_or(received, |sigma| received.with_sigma(sigma));
    sent.map_or(received, |sent| received.with_sent(sent))
}

impl<T: SoftItem, O: OutputItem> Decoding<T, O> {
    /// Puts out what the threads have done, and waits until at most `ahead` jobs for each are under way.
    fn collect(&mut self, ahead: usize, output: &mut Outbox<O>) -> Result<()> {
        let Engine::Threads(threads, Some(pool)) = &mut self.engine else { return Ok(()) };
        pool.collect(ahead * *threads, |job| {
            self.results.add(O::pick(&job.bits, &job.posteriors), &job.reports, output)
        })?;
        self.next_poll = Instant::now() + POLL;
        Ok(())
    }
}

impl<T: SoftItem, O: OutputItem> Process for Decoding<T, O> {
    type In = T;
    type Out = O;

    fn interface() -> Interface {
        Interface::named(O::BLOCK).with_inputs(&["stats"])
    }

    fn is_heavy(&self) -> bool {
        !matches!(self.engine, Engine::Threads(..))
    }

    fn tag_rate(&self) -> Option<TagRate> {
        let period = self.codec.stream()?.period();
        Some(TagRate::new(period.coded_bits as f64, period.info_bits as f64))
    }

    fn message(&mut self, _: &str, _: Pmt) -> Result<Pmt> {
        Ok(stats_message(&self.results.meter.get()))
    }

    fn process(&mut self, input: Items<'_, T>, output: &mut Outbox<O>) -> Result<usize> {
        let Self { codec, engine, regroup, sigma, genie, results, .. } = self;
        let shape = codec.shape();
        if codec.stream().is_none() {
            results.relay.take(&input, input.values.len());
        }
        let mut sent = |soft: &[T]| {
            let (receiver, waiting) = genie.as_mut()?;
            waiting.extend(receiver.try_iter().flatten());
            let bits = soft.len() / shape.coded_bits * shape.info_bits;
            Some(Vec::from_iter((0..bits).map(|_| waiting.pop_front().unwrap_or(0))))
        };
        match engine {
            Engine::Stream(decoder) => {
                O::push(decoder, T::soft(input.values), &mut output.values);
                results.meter.update(|stats| stats.bits += output.values.len() as u64);
            }
            Engine::Inline(decoder) => {
                let decode = |soft: &[T]| {
                    let decoded =
                        decoder.decode(received(soft, *sigma, sent(soft).as_deref(), O::IS_POSTERIOR))?;
                    results.add(O::pick(decoded.bits, decoded.posteriors), decoded.reports, output);
                    Ok(())
                };
                if codec.frames_at_once() > FEW_FRAMES {
                    regroup.push_together(input.values, decode)?;
                } else {
                    regroup.push(input.values, decode)?;
                }
            }
            Engine::Threads(threads, pool) => {
                let pool = match pool {
                    Some(pool) => pool,
                    None => pool.insert(Pool::start(codec, *threads, O::IS_POSTERIOR)?),
                };
                let frames = (regroup.partial().len() + input.values.len()) / shape.coded_bits;
                let least = codec.frames_at_once().max(LEAST_SHARE / shape.coded_bits);
                let share = frames.div_ceil((frames / least).clamp(1, *threads));
                let mut left = frames;
                regroup.push(input.values, |soft| {
                    for frame in soft.chunks(shape.coded_bits) {
                        pool.gathered.extend(frame);
                        left -= 1;
                        if left.is_multiple_of(share) {
                            pool.submit(*sigma, sent(&pool.gathered));
                        }
                    }
                    Ok(())
                })?;
            }
        }
        self.collect(AHEAD, output)?;
        Ok(input.values.len())
    }

    fn deadline(&self) -> Option<Instant> {
        matches!(&self.engine, Engine::Threads(_, Some(pool)) if pool.under_way() > 0)
            .then_some(self.next_poll)
    }

    fn timeout(&mut self, output: &mut Outbox<O>) -> Result<()> {
        self.collect(AHEAD, output)
    }

    fn finish(&mut self, output: &mut Outbox<O>) -> Result<Flow> {
        if let Engine::Stream(decoder) = &mut self.engine {
            O::flush(decoder, &mut output.values);
            self.results.meter.update(|stats| stats.bits += output.values.len() as u64);
        }
        self.collect(0, output)?;
        let (left, codec) = (self.regroup.partial().len(), &self.codec);
        let problem = format!(
            "the input ends {left} soft values into a frame of {codec}, which has {}",
            codec.shape().coded_bits
        );
        match self.padding {
            // The input is not to blame for where it was stopped.
            _ if self.stop.took_effect() => {}
            Some(padding) if left > padding => return Err(Error::Input(problem)),
            None if left > 0 => tracing::warn!("{problem}"),
            _ => {}
        }
        Ok(Flow::Done)
    }
}
