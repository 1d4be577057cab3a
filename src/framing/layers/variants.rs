//! The layers of a link's frames, in one variant or in several.

use super::shortened::ShortenedCode;
use super::stack::{Stack, size_after};
use super::{Check, FrameLayer, FrameSize, Protection};
use crate::Result;
use crate::error::require;
use crate::framing::MAX_BODY_BITS;

/// The length of a payload, and the layers that it passes in the order of transmission.
///
/// A link may have several *variants* of frame, each with its own length and layers. A payload is sent in the first that
/// can take it.
#[derive(Clone, Debug)]
pub struct FrameLayers {
    /// There is at least one.
    variants: Vec<Variant>,
    has_retries: bool,
}

/// The layers of one variant of frame.
#[derive(Clone, Debug)]
pub(crate) struct Variant {
    pub(super) stack: Stack,
    /// The size of its longest payload.
    pub(super) payload: FrameSize,
    /// The size of that payload's body.
    pub(super) body: FrameSize,
}

impl Variant {
    /// Checks that the layers fit together, and that one of them can verify a frame.
    fn new(payload_bytes: usize, is_variable: bool, layers: Vec<FrameLayer>) -> Result<Self> {
        let most = MAX_BODY_BITS / 8;
        require!((1..=most).contains(&payload_bytes), "a payload has 1 to {most} bytes, not {payload_bytes}");
        let payload = FrameSize { bits: 8 * payload_bytes, is_variable };
        let stack = Stack(with_shortened_codes(payload, layers)?.into());
        let body = stack.encoded_size(payload)?;
        require!(
            stack.protections().next().is_some(),
            "nothing can verify a frame: it needs a CRC, or a code as strong as rs with 16 parity bytes"
        );
        Ok(Self { stack, payload, body })
    }

    pub(super) fn payload_bytes(&self) -> usize {
        self.payload.bits / 8
    }

    pub(crate) fn body_bits(&self) -> usize {
        self.body.bits
    }

    pub(super) fn size_of(&self, payload_bytes: usize) -> FrameSize {
        FrameSize { bits: 8 * payload_bytes, ..self.payload }
    }

    /// The lengths in bytes that its payloads may have, as far as its layers take them.
    pub(super) fn payload_lengths(&self) -> std::ops::RangeInclusive<usize> {
        let most = self.payload_bytes();
        (if self.payload.is_variable { 1 } else { most })..=most
    }

    /// Whether a body of this length could be one of its own.
    pub(super) fn may_have_body(&self, bits: usize) -> bool {
        bits == self.body.bits || (self.body.is_variable && bits < self.body.bits)
    }

    /// Gives random bytes the form that its layers demand.
    pub(super) fn impose(&self, payload: &mut [u8]) {
        self.stack
            .with_sizes(self.size_of(payload.len()))
            .for_each(|(layer, size)| layer.impose(payload, size));
    }

    /// Whether a CRC or a hash checks each frame, and not the parity of a code alone.
    pub(crate) fn has_checksum(&self) -> bool {
        self.stack.protections().any(|protection| matches!(protection, Protection::Checksum(_)))
    }

    /// The chance that a random body passes the check nearest to the payload, which is the one that decides.
    pub(crate) fn false_pass_rate(&self) -> f64 {
        self.stack.protections().next().map_or(1.0, Protection::false_pass_rate)
    }

    /// The chance that random bytes have the form that its payloads need, unless they are clearly received.
    pub(crate) fn chance_of_form(&self) -> f64 {
        let chance =
            |layer: &FrameLayer| if let FrameLayer::Check(check) = layer { check.chance() } else { 1.0 };
        self.stack.0.iter().map(chance).product()
    }
}

/// Gives each code that has no frame of the length that reaches it [frames of every length](ShortenedCode).
fn with_shortened_codes(mut size: FrameSize, mut layers: Vec<FrameLayer>) -> Result<Vec<FrameLayer>> {
    for layer in &mut layers {
        if let FrameLayer::Code(codec) = layer
            && size.is_variable
            && codec.shape_for(size.bits).is_err()
        {
            *layer = FrameLayer::custom(ShortenedCode::new(codec)?);
        }
        size = size_after(layer.as_layer(), size)?;
    }
    Ok(layers)
}

impl FrameLayers {
    /// Checks that the layers fit together, and that one of them can verify a frame.
    pub fn new(payload_bytes: usize, layers: Vec<FrameLayer>) -> Result<Self> {
        Variant::new(payload_bytes, false, layers).map(Self::of)
    }

    /// The same for payloads of any length up to `most_bytes`.
    pub fn variable(most_bytes: usize, layers: Vec<FrameLayer>) -> Result<Self> {
        require!(most_bytes <= u16::MAX.into(), "payloads that vary may have at most {} bytes", u16::MAX);
        Variant::new(most_bytes, true, layers).map(Self::of)
    }

    fn of(variant: Variant) -> Self {
        Self { variants: vec![variant], has_retries: true }
    }

    /// These variants, and then those of `other`.
    pub(crate) fn or(mut self, other: Self) -> Self {
        self.variants.extend(other.variants);
        self
    }

    pub(crate) fn variants(&self) -> &[Variant] {
        &self.variants
    }

    /// The same layers for a receiver that decodes each frame only once. It is faster on frames that fail, and loses some.
    pub fn without_retries(self) -> Self {
        Self { has_retries: false, ..self }
    }

    pub(crate) fn has_retries(&self) -> bool {
        self.has_retries
    }

    /// The length of a payload, or of the longest.
    pub fn payload_bytes(&self) -> usize {
        self.variants.iter().map(Variant::payload_bytes).fold(0, usize::max)
    }

    /// The length of the longest body.
    pub fn body_bits(&self) -> usize {
        self.variants.iter().map(Variant::body_bits).fold(0, usize::max)
    }

    /// Whether payloads may be shorter.
    pub fn is_variable(&self) -> bool {
        self.variants.iter().any(|variant| *variant.payload_lengths().start() < self.payload_bytes())
    }

    /// The least length, from `bytes` up, that a payload may have.
    pub(crate) fn padded_length(&self, bytes: usize) -> usize {
        let roomy = self.variants.iter().filter(|variant| variant.payload_bytes() >= bytes);
        roomy.map(|variant| bytes.max(*variant.payload_lengths().start())).min().unwrap_or(bytes)
    }

    /// Gives random bytes the form that a payload must have, such as call signs, or a length or a CRC that it keeps.
    pub fn impose(&self, payload: &mut [u8]) {
        if let Some(variant) =
            self.variants.iter().find(|variant| variant.payload_lengths().contains(&payload.len()))
        {
            variant.impose(payload);
        }
    }

    /// Whether a check stands behind every frame. If not, a frame may have wrong bits, or be none at all.
    pub fn is_checked(&self) -> bool {
        let is_none = |layer: &FrameLayer| matches!(layer, FrameLayer::Check(Check::None));
        !self.variants.iter().any(|variant| variant.stack.0.iter().any(is_none))
    }

    /// The chance that a random body passes the check nearest to the payload, which is the one that decides. Of several
    /// variants, it is the greatest.
    pub fn false_pass_rate(&self) -> f64 {
        self.variants.iter().map(Variant::false_pass_rate).fold(0.0, f64::max)
    }
}
