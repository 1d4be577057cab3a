//! The handle through which every decoder is used. It checks lengths and owns the output buffers.

use super::{Batch, Codec, Decode, Report, Shape, Soft, Status, hard_bits, voting};
use crate::error::require;
use crate::{Error, Result, Sigma, SimdLevel};

const SHORT_FRAME: usize = 256;

/// Soft values for a [`Decoder`], with whatever else is known about them.
#[derive(Clone, Copy, Debug)]
pub struct Received<'a> {
    soft: Soft<'a>,
    sigma: Option<Sigma>,
    sent: Option<&'a [u8]>,
    info_bits: Option<usize>,
    reliabilities: bool,
    posteriors: bool,
    retries: bool,
    /// Whether the values are true LLRs even if they look like hard bits.
    is_calibrated: bool,
}

impl<'a> Received<'a> {
    /// Whole frames, back to back.
    pub fn new(soft: impl Into<Soft<'a>>) -> Self {
        Self {
            soft: soft.into(),
            sigma: None,
            sent: None,
            info_bits: None,
            reliabilities: false,
            posteriors: false,
            retries: false,
            is_calibrated: false,
        }
    }

    /// Gives the noise level. A decoder that needs it otherwise estimates it from each frame's LLRs.
    pub fn with_sigma(self, sigma: Sigma) -> Self {
        Self { sigma: Some(sigma), is_calibrated: true, ..self }
    }

    /// Says that the values are true LLRs, as those of a very noisy binary symmetric channel are.
    pub(crate) fn calibrated(self) -> Self {
        Self { is_calibrated: true, ..self }
    }

    /// Asks for the code's slower and stronger decoder, if it [has one](Codec::can_retry). That needs true LLRs.
    pub fn with_retries(self) -> Self {
        Self { retries: true, ..self }
    }

    /// Gives the information bits that were sent, for `detect=genie`.
    pub fn with_sent(self, sent: &'a [u8]) -> Self {
        Self { sent: Some(sent), ..self }
    }

    /// Says that each frame carries `info_bits`, as [`Encoder::encode_packet`](super::Encoder::encode_packet) makes them.
    pub fn with_length(self, info_bits: usize) -> Self {
        Self { info_bits: Some(info_bits), ..self }
    }

    /// Asks for [`Decoded::reliabilities`]. Unless the code [ranks its bits](super::Code::ranks_bits), they are taken
    /// from the [posteriors](Self::with_posteriors). That needs true LLRs.
    pub fn with_reliabilities(self) -> Self {
        Self { reliabilities: true, ..self }
    }

    /// Asks for [`Decoded::posteriors`], which changes no bit or report. That needs true LLRs.
    ///
    /// Unless the code [gives posteriors](Codec::gives_posteriors), each frame is decoded 32 more times with a little
    /// noise added, to see which bits waver.
    pub fn with_posteriors(self) -> Self {
        Self { posteriors: true, ..self }
    }
}

impl<'a, T: Into<Soft<'a>>> From<T> for Received<'a> {
    fn from(soft: T) -> Self {
        Self::new(soft)
    }
}

/// What a [`Decoder`] made of some frames.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Decoded<'a> {
    /// The information bits, unpacked. A failed frame holds the best guess.
    pub bits: &'a [u8],
    /// If asked for, a weight for each bit: within a frame, the smaller the likelier that it is wrong.
    pub reliabilities: &'a [f32],
    /// If asked for, each information bit's LLR given the whole frame: ln(P(0) / P(1)). It is always finite.
    ///
    /// The likeliest value of a bit need not be its value in the likeliest codeword, so the sign of a small posterior
    /// may contradict [`bits`](Self::bits).
    pub posteriors: &'a [f32],
    /// One report for each frame.
    pub reports: &'a [Report],
}

/// Decodes frames of soft values. It allocates only when a call has more frames than any before it, or asks for
/// posteriors, reliabilities or retries.
pub struct Decoder {
    codec: Codec,
    kernel: Box<dyn Decode>,
    /// The stronger decoder, once it has been asked for.
    retrier: Option<Box<dyn Decode>>,
    simd: SimdLevel,
    /// Room for hard bits that have been scaled to LLRs.
    scaled: Vec<f32>,
    bits: Vec<u8>,
    reliabilities: Vec<f32>,
    posteriors: Vec<f32>,
    reports: Vec<Report>,
}

crate::opaque::opaque_debug!(Decoder);

impl Decoder {
    pub(super) fn new(codec: Codec, simd: SimdLevel) -> Self {
        let (kernel, bits) = (codec.code.decoder(simd), vec![0; codec.shape().info_bits]);
        Self {
            codec,
            kernel,
            retrier: None,
            simd,
            scaled: Vec::new(),
            bits,
            reliabilities: Vec::new(),
            posteriors: Vec::new(),
            reports: vec![Report::default()],
        }
    }

    /// Decodes any number of frames. Only wrong lengths are errors: a frame that cannot be decoded is
    /// reported as [`Status::Failed`].
    pub fn decode<'a>(&mut self, received: impl Into<Received<'a>>) -> Result<Decoded<'_>> {
        let Received { soft, sigma, sent, info_bits, reliabilities, posteriors, retries, is_calibrated } =
            received.into();
        let codec = &self.codec;
        let shape = codec.shape_for(info_bits.unwrap_or(codec.shape().info_bits))?;
        let frames = codec.whole_frames(soft.len(), shape.coded_bits, "soft values")?;
        let bits = frames * shape.info_bits;
        require!(sent.is_some() || !codec.needs_sent_bits(), "{codec} works only in a simulation");
        if sent.is_some_and(|sent| sent.len() != bits) {
            return Err(Error::Input(format!("{frames} frames of {codec} need {bits} sent bits")));
        }

        self.bits.resize(bits, 0);
        self.reports.resize(frames, Report::default());
        self.reliabilities.clear();
        self.reliabilities.resize(if reliabilities { bits } else { 0 }, 1.0);
        let ranks_by_posteriors = reliabilities && !codec.code.ranks_bits();
        let needs_posteriors = posteriors || ranks_by_posteriors;
        self.posteriors.resize(if needs_posteriors { bits } else { 0 }, 0.0);
        if retries && self.retrier.is_none() {
            self.retrier = codec.code.retrier(self.simd);
        }
        let kernel = self.retrier.as_mut().filter(|_| retries).unwrap_or(&mut self.kernel);
        let may_need_scaling = !is_calibrated && codec.code.needs_true_llrs();
        kernel.decode(Batch {
            shape,
            soft: if may_need_scaling { hard_bits::as_llrs(soft, shape, &mut self.scaled) } else { soft },
            sigma,
            sent,
            bits: &mut self.bits,
            reliabilities: &mut self.reliabilities,
            posteriors: if codec.gives_posteriors() { &mut self.posteriors } else { &mut [] },
            reports: &mut self.reports,
        });

        // Silence decodes to the all-zero word, which passes every linear check.
        // One pass over all the frames is cheaper than a look at each, if they are short.
        let may_be_erased =
            !kernel.fails_erased_frames() && (shape.coded_bits > SHORT_FRAME || soft.erasures(self.simd) > 0);
        for (i, report) in self.reports.iter_mut().enumerate().filter(|_| may_be_erased) {
            let frame = soft.slice(i * shape.coded_bits..(i + 1) * shape.coded_bits);
            // Nor can fewer values than information bits single out a word, as when hard bits come as 0 and 1.
            let to_verify = if report.status == Status::Verified { shape.info_bits } else { 0 };
            if frame.has_fewer_known_than(self.simd, shape.coded_bits.div_ceil(2).max(to_verify))
                || codec.code.most_erasures().is_some_and(|most| frame.erasures(self.simd) > most)
            {
                report.status = Status::Failed;
            }
        }
        if needs_posteriors && !codec.gives_posteriors() {
            self.vote_on_posteriors(shape, soft, sigma, sent);
        }
        if ranks_by_posteriors {
            self.rank_by_posteriors();
        }
        Ok(Decoded {
            bits: &self.bits,
            reliabilities: &self.reliabilities,
            posteriors: if posteriors { &self.posteriors } else { &[] },
            reports: &self.reports,
        })
    }

    /// A bit's reliability is its posterior's support for the decided value, and 0 if the posterior contradicts it.
    fn rank_by_posteriors(&mut self) {
        for ((reliability, &llr), &bit) in self.reliabilities.iter_mut().zip(&self.posteriors).zip(&self.bits)
        {
            *reliability = if (llr < 0.0) == (bit != 0) { llr.abs() } else { 0.0 };
        }
    }

    /// Gives each decided bit the magnitude that [`voting`] finds for it.
    fn vote_on_posteriors(
        &mut self,
        shape: Shape,
        soft: Soft<'_>,
        sigma: Option<Sigma>,
        sent: Option<&[u8]>,
    ) {
        let Shape { info_bits: k, coded_bits: n } = shape;
        let (mut llrs, mut bits) = (vec![0.0; n], vec![0; k]);
        for (i, (posteriors, decided)) in self.posteriors.chunks_mut(k).zip(self.bits.chunks(k)).enumerate() {
            let sent = sent.map(|sent| &sent[i * k..][..k]);
            soft.slice(i * n..(i + 1) * n).write_llrs(&mut llrs);
            let votes = voting::soft_output(&llrs, k, |values| {
                let (soft, reports) = (Soft::F32(values), &mut [Report::default()]);
                self.kernel.decode(Batch {
                    shape,
                    soft,
                    sigma,
                    sent,
                    bits: &mut bits,
                    reliabilities: &mut [],
                    posteriors: &mut [],
                    reports,
                });
                *values = bits.iter().map(|&bit| 1.0 - 2.0 * f32::from(bit)).collect();
            });
            for ((posterior, llr), &bit) in posteriors.iter_mut().zip(votes).zip(decided) {
                *posterior = if bit == 0 { llr.abs() } else { -llr.abs() };
            }
        }
    }

    /// Hands over the latest results without copying them, and takes other memory for the next.
    pub(crate) fn swap_results(&mut self, bits: &mut Vec<u8>, reports: &mut Vec<Report>) {
        std::mem::swap(&mut self.bits, bits);
        std::mem::swap(&mut self.reports, reports);
    }
}
