//! One code inside another, as `rs:interleave=5+conv` names it.
//!
//! The outer code's frame is cut into the inner code's. If they do not come out even, the last inner frame is shortened,
//! or filled up with zeros where the inner code has no short frames. Nothing is interleaved between the two.
//!
//! The decoder makes one pass. The outer decoder gets the inner one's posterior LLRs, unless it takes only signs or the
//! inner code gives none. Then it gets the decided bits.

use std::sync::Arc;

use super::{
    Batch, Code, Codec, Decode, Decoder, Encode, Encoder, MAX_CODED_BITS, Received, Report, Shape, Soft,
    Status, families,
};
use crate::error::require;
use crate::{Result, SimdLevel};

/// The texts of the codes in a concatenation, the outermost first. A plus sign separates them only before the name of
/// a family, so it may stand in a path too.
pub(super) fn parts(spec: &str) -> Vec<&str> {
    let starts_a_code = |rest: &str| {
        let name = rest.split([':', '+']).next().unwrap_or_default().trim();
        families().iter().any(|family| family.name.eq_ignore_ascii_case(name))
    };
    let mut parts = Vec::new();
    let mut start = 0;
    for (plus, _) in spec.match_indices('+').filter(|(plus, _)| starts_a_code(&spec[plus + 1..])) {
        parts.push(&spec[start..plus]);
        start = plus + 1;
    }
    parts.push(&spec[start..]);
    parts
}

impl Codec {
    /// This code with another inside it, which is nearer to the channel. Its name is `outer+inner`, and that parses too.
    ///
    /// ```
    /// let codec: fecflow::fec::Codec = "rs+conv:k=2040".parse()?;
    /// assert_eq!((codec.shape().info_bits, codec.shape().coded_bits), (8 * 223, 2 * (8 * 255 + 6)));
    /// # Ok::<(), fecflow::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a frame would be too long, or the inner decoder must be told what was sent.
    pub fn around(&self, inner: &Self) -> Result<Self> {
        require!(
            !inner.needs_sent_bits(),
            "{inner} cannot be an inner code, as it must be told what was sent"
        );
        let code = Concatenated::new(self.clone(), inner.clone());
        let bits = code.shape().coded_bits;
        require!(
            bits <= MAX_CODED_BITS,
            "a frame of {self}+{inner} has {bits} bits, and may have {MAX_CODED_BITS}"
        );
        Self::new(&format!("{self}+{inner}"), code)
    }
}

#[derive(Clone)]
struct Concatenated {
    outer: Codec,
    inner: Codec,
    /// The full inner frames for one outer frame, with any that is filled up.
    full_frames: usize,
    /// The shortened inner frame after those, if there is one.
    short_frame: Option<Shape>,
}

impl Concatenated {
    fn new(outer: Codec, inner: Codec) -> Self {
        let (between, frame) = (outer.shape().coded_bits, inner.shape().info_bits);
        let short_frame = inner.shape_for(between % frame).ok();
        let full_frames = if short_frame.is_some() { between / frame } else { between.div_ceil(frame) };
        Self { outer, inner, full_frames, short_frame }
    }

    /// The bits of all the full inner frames of one outer frame.
    fn full_part(&self) -> Shape {
        let Shape { info_bits, coded_bits } = self.inner.shape();
        Shape { info_bits: self.full_frames * info_bits, coded_bits: self.full_frames * coded_bits }
    }

    fn passes_posteriors(&self) -> bool {
        let outer_takes_signs =
            self.outer.reed_solomon().is_some() || self.outer.code.most_erasures().is_some();
        self.inner.gives_posteriors() && !outer_takes_signs
    }
}

/// How much a code's rate exceeds the ratio of its frame's lengths, as where a paper charges nothing for a CRC.
fn uncharged_share(codec: &Codec) -> f64 {
    codec.rate() * codec.shape().coded_bits as f64 / codec.shape().info_bits as f64
}

impl Code for Concatenated {
    fn shape(&self) -> Shape {
        let coded_bits = self.full_part().coded_bits + self.short_frame.map_or(0, |frame| frame.coded_bits);
        Shape { info_bits: self.outer.shape().info_bits, coded_bits }
    }

    fn rate(&self) -> f64 {
        let Shape { info_bits, coded_bits } = self.shape();
        info_bits as f64 / coded_bits as f64 * uncharged_share(&self.outer) * uncharged_share(&self.inner)
    }

    fn encoder(&self, _: SimdLevel) -> Box<dyn Encode> {
        Box::new(Encoders {
            outer: self.outer.encoder(),
            inner: self.inner.encoder(),
            between: Vec::new(),
            code: self.clone(),
        })
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        Box::new(Decoders {
            outer: self.outer.decoder_at(simd),
            inner: self.inner.decoder_at(simd),
            received: Vec::new(),
            between: Vec::new(),
            code: self.clone(),
        })
    }

    fn verifies(&self) -> bool {
        self.outer.verifies()
    }

    fn false_pass_rate(&self) -> f64 {
        self.outer.false_pass_rate()
    }

    fn decoder_revision(&self) -> u32 {
        self.outer.decoder_revision() + self.inner.decoder_revision()
    }

    fn needs_true_llrs(&self) -> bool {
        self.inner.code.needs_true_llrs() || self.passes_posteriors()
    }

    fn gives_posteriors(&self) -> bool {
        self.passes_posteriors() && self.outer.gives_posteriors()
    }

    fn after_quantiser(&self, bits: u32) -> Option<Arc<dyn Code>> {
        Some(Arc::new(Self { inner: self.inner.after_quantiser(bits), ..self.clone() }))
    }

    fn frames_at_once(&self) -> usize {
        self.outer.frames_at_once().max(self.inner.frames_at_once().div_ceil(self.full_frames.max(1)))
    }

    fn needs_sent_bits(&self) -> bool {
        self.outer.needs_sent_bits()
    }
}

struct Encoders {
    code: Concatenated,
    outer: Encoder,
    inner: Encoder,
    /// The outer code's frame, with any zeros after it.
    between: Vec<u8>,
}

impl Encoders {
    fn try_encode(&mut self, data: &[u8], coded: &mut [u8]) -> Result<()> {
        let full = self.code.full_part();
        self.outer.encode(data)?.clone_into(&mut self.between);
        self.between.resize(self.between.len().max(full.info_bits), 0);
        let (full_coded, short_coded) = coded.split_at_mut(full.coded_bits);
        full_coded.copy_from_slice(self.inner.encode(&self.between[..full.info_bits])?);
        if self.code.short_frame.is_some() {
            short_coded.copy_from_slice(self.inner.encode_packet(&self.between[full.info_bits..])?);
        }
        Ok(())
    }
}

impl Encode for Encoders {
    fn encode(&mut self, data: &[u8], coded: &mut [u8]) {
        let encoded = self.try_encode(data, coded);
        debug_assert!(encoded.is_ok(), "the lengths follow from the two shapes");
    }
}

struct Decoders {
    code: Concatenated,
    outer: Decoder,
    inner: Decoder,
    /// The LLRs of some inner frames of every frame in the batch, back to back.
    received: Vec<f32>,
    /// What the outer decoder gets.
    between: Vec<f32>,
}

impl Decoders {
    /// Decodes one `part` of every frame. It starts after the bits of `before`, and is inner frames of `frame_bits` each.
    fn decode_inner(
        &mut self,
        batch: &mut Batch<'_>,
        before: Shape,
        part: Shape,
        frame_bits: usize,
    ) -> Result<()> {
        self.received.resize(batch.reports.len() * part.coded_bits, 0.0);
        for (index, llrs) in self.received.chunks_mut(part.coded_bits).enumerate() {
            let start = index * batch.shape.coded_bits + before.coded_bits;
            batch.soft.slice(start..start + part.coded_bits).write_llrs(llrs);
        }
        let is_soft = self.code.passes_posteriors();
        let received = Received::new(Soft::F32(&self.received)).with_length(frame_bits).calibrated();
        let received = batch.sigma.into_iter().fold(received, Received::with_sigma);
        let decoded = self.inner.decode(if is_soft { received.with_posteriors() } else { received })?;

        let outer_frames = self.between.chunks_mut(self.code.outer.shape().coded_bits);
        let inner_reports = decoded.reports.chunks(part.info_bits / frame_bits);
        for (index, (frame, reports)) in outer_frames.zip(inner_reports).enumerate() {
            // Any zeros that filled the last inner frame up fall beyond the outer frame's end.
            for (value, bit) in
                frame[before.info_bits..].iter_mut().zip(index * part.info_bits..(index + 1) * part.info_bits)
            {
                *value =
                    if is_soft { decoded.posteriors[bit] } else { 1.0 - 2.0 * f32::from(decoded.bits[bit]) };
            }
            let most = &mut batch.reports[index].iterations;
            *most = reports.iter().map(|report| report.iterations).fold(*most, u32::max);
        }
        Ok(())
    }

    fn try_decode(&mut self, batch: &mut Batch<'_>) -> Result<()> {
        batch.reports.fill(Report::default());
        self.between.resize(batch.reports.len() * self.code.outer.shape().coded_bits, 0.0);
        let full = self.code.full_part();
        if self.code.full_frames > 0 {
            self.decode_inner(
                batch,
                Shape { info_bits: 0, coded_bits: 0 },
                full,
                self.code.inner.shape().info_bits,
            )?;
        }
        if let Some(short) = self.code.short_frame {
            self.decode_inner(batch, full, short, short.info_bits)?;
        }

        let mut received =
            batch.sent.into_iter().fold(Received::new(Soft::F32(&self.between)), Received::with_sent);
        if self.code.passes_posteriors() {
            received = received.calibrated();
        }
        let decoded = self.outer.decode(if batch.posteriors.is_empty() {
            received
        } else {
            received.with_posteriors()
        })?;
        batch.bits.copy_from_slice(decoded.bits);
        batch.posteriors.copy_from_slice(decoded.posteriors);
        for (report, outer) in batch.reports.iter_mut().zip(decoded.reports) {
            *report = Report { iterations: report.iterations.max(outer.iterations), ..*outer };
        }
        Ok(())
    }
}

impl Decode for Decoders {
    /// A frame's report is the outer decoder's, with the most iterations that either decoder took.
    fn decode(&mut self, mut batch: Batch<'_>) {
        if self.try_decode(&mut batch).is_err() {
            batch.reports.fill(Report::new(Status::Failed, 0, 0));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plus_sign_separates_only_before_a_family() {
        assert_eq!(parts("rs:n=204,k=188 + Conv+uncoded:k=3"), ["rs:n=204,k=188 ", " Conv", "uncoded:k=3"]);
        assert_eq!(parts("ldpc:matrix=c++/a+rs.alist"), ["ldpc:matrix=c++/a+rs.alist"]);
    }
}
