//! From frame bodies to the bits of the channel.

use std::iter::Cycle;
use std::slice::Iter;

use super::interleaving::Interleaver;
use super::stream::{Ambiguity, StreamEncoder, has_scrambler};
use super::{Interleaving, Layout, Randomiser, STRONG_CHECK, StreamLayer, hdlc};
use crate::fec::Encoder;
use crate::{Error, Result};

/// The filler before the first frame where a symbol carries several bits. The carrier then shows only in the fourth or
/// eighth power of the signal, whose line takes longer to rise from the noise than that of BPSK's square.
const COMPLEX_PREAMBLE_SYMBOLS: usize = 2048;

/// How bodies go on the air: each marked as a [`Layout`] says, and all through the stream layers.
#[derive(Clone, Debug)]
pub struct Framing {
    /// One for each [variant](super::FrameLayers) of frame. There is at least one.
    pub(super) markings: Vec<Marking>,
    /// The bits before each frame, which a radio chip needs to lock. They are not searched for.
    lead_in: Vec<u8>,
    pub(super) layers: Vec<StreamLayer>,
    pub(super) ambiguity: Ambiguity,
    negated: bool,
    interleaving: Option<Interleaving>,
    /// What the channel bits are XORed with, over and over.
    pub(super) precoding: &'static [u8],
    idles_with_flags: bool,
    /// The channel bits in each symbol, with any pilots counted.
    pub(crate) bits_per_symbol: f64,
}

/// How one variant of frame is marked.
#[derive(Clone, Debug)]
pub(super) struct Marking {
    pub(super) layout: Layout,
    /// The length of its body, or of its longest.
    pub(super) body_bits: usize,
    /// Whether the check behind the deframer can bear many false candidates.
    pub(super) has_strong_check: bool,
}

impl Marking {
    fn new(layout: Layout, body_bits: usize) -> Result<Self> {
        layout.check(body_bits).map(|()| Self { layout, body_bits, has_strong_check: false })
    }

    fn takes(&self, body_bits: usize) -> bool {
        body_bits == self.body_bits || (body_bits < self.body_bits && self.layout.is_variable())
    }
}

impl Framing {
    /// Bodies of `body_bits`, or of at most that if the layout is [variable](Layout::is_variable). The stream layers
    /// are in the order of transmission.
    pub fn new(layout: Layout, body_bits: usize, layers: Vec<StreamLayer>) -> Result<Self> {
        let marking = Marking::new(layout, body_bits)?;
        // Bare flags carry no clock: their spectrum has a null at half the symbol rate.
        let idles_with_flags = matches!(marking.layout, Layout::Hdlc)
            && (has_scrambler(&layers) || matches!(layers[..], [StreamLayer::Differential(_)]));
        Ok(Self {
            markings: vec![marking],
            lead_in: Vec::new(),
            ambiguity: Ambiguity::of(&layers)?,
            layers,
            negated: false,
            interleaving: None,
            precoding: &[0],
            idles_with_flags,
            bits_per_symbol: 1.0,
        })
    }

    /// Says how often a random body passes the check behind the deframer. If that is rare enough, a sync word of
    /// under 32 bits is searched for as keenly as a longer one, at the cost of more false candidates.
    pub fn with_false_pass_rate(mut self, rate: f64) -> Self {
        self.markings.iter_mut().for_each(|marking| marking.has_strong_check = rate <= STRONG_CHECK);
        self
    }

    /// The same with a further variant of frame.
    pub(crate) fn or(mut self, layout: Layout, body_bits: usize) -> Result<Self> {
        self.markings.push(Marking::new(layout, body_bits)?);
        Ok(self)
    }

    /// Sends these bits before each frame.
    pub(crate) fn with_lead_in(self, bits: &[u8]) -> Self {
        Self { lead_in: bits.to_vec(), ..self }
    }

    pub(crate) fn with_interleaving(self, interleaving: Option<Interleaving>) -> Self {
        Self { interleaving, ..self }
    }

    /// Any interleaver after the stream layers. A [`Framer`] applies it. A [`Deframer`](super::Deframer) needs a
    /// [`Deinterleaver`](super::Deinterleaver) before it, so the markers are not among the channel bits that are counted here.
    pub fn interleaving(&self) -> Option<&Interleaving> {
        self.interleaving.as_ref()
    }

    /// Keeps the filler balanced, as FSK needs. Flags in NRZI are not.
    pub(crate) fn balanced(self) -> Self {
        Self { idles_with_flags: self.idles_with_flags && has_scrambler(&self.layers), ..self }
    }

    /// Precodes the bits for GMSK, as CCSDS 401.0-B does: the frequency's sign is (-1)ⁿ a[n] a[n - 1]. The modulator
    /// forms the product, and complementing every other pair of bits gives the alternating sign.
    pub(crate) fn precoded(self) -> Self {
        Self { precoding: &[0, 1, 1, 0], ..self }
    }

    /// Complements every channel bit, for a link that sends 1 as the positive symbol.
    pub fn negated(self) -> Self {
        Self { negated: true, ..self }
    }

    /// Says how many channel bits a symbol carries, so that the filler lasts long enough for its receiver.
    pub(crate) fn with_bits_per_symbol(self, bits_per_symbol: f64) -> Self {
        Self { bits_per_symbol, ..self }
    }

    /// The filler after a transmission's last frame: [`Framer::POSTAMBLE_BITS`] for each bit in a symbol, and enough to empty any
    /// interleaver.
    pub fn postamble_bits(&self) -> usize {
        let held_bits =
            self.interleaving.as_ref().map_or(0, Interleaving::delay_bits) as f64 / self.expansion();
        Framer::POSTAMBLE_BITS * self.bits_per_symbol.ceil() as usize + held_bits.ceil() as usize
    }

    /// How frames are marked, or those of the first variant.
    pub fn layout(&self) -> &Layout {
        &self.markings[0].layout
    }

    /// The length of a body, or of the longest.
    pub fn body_bits(&self) -> usize {
        self.markings.iter().map(|marking| marking.body_bits).fold(0, usize::max)
    }

    /// The most bits that a search must see before it knows that a frame starts, and where it ends.
    pub(super) fn head_bits(&self) -> usize {
        self.markings.iter().map(|marking| marking.layout.head_bits()).fold(0, usize::max)
    }

    /// The channel bits that go with one bit of a frame.
    pub fn expansion(&self) -> f64 {
        self.ambiguity.period.coded_bits as f64 / self.ambiguity.period.info_bits as f64
    }

    /// The channel bits of a frame of full length, sync word included.
    pub fn frame_symbols(&self) -> f64 {
        let bits = |marking: &Marking| marking.layout.overhead(marking.body_bits) + marking.body_bits;
        (self.lead_in.len() + self.markings.iter().map(bits).fold(0, usize::max)) as f64 * self.expansion()
    }
}

/// Makes the channel bits of frames, and of the idle time between them.
pub struct Framer {
    framing: Framing,
    header: Option<Encoder>,
    encoder: StreamEncoder,
    interleaver: Option<Interleaver>,
    filler: Box<dyn Iterator<Item = u8> + Send>,
    precoding: Cycle<Iter<'static, u8>>,
    bits: Vec<u8>,
}

crate::opaque::opaque_debug!(Framer);

impl Framer {
    /// The filler before a transmission's first frame, for receivers whose loops need time to lock.
    pub const PREAMBLE_BITS: usize = 512;
    /// The filler after its last frame, and in a pause. It outlasts the look-ahead of the receiver and the deframer.
    pub const POSTAMBLE_BITS: usize = 2560;

    /// A framer at the start of a transmission.
    pub fn new(framing: &Framing) -> Self {
        let (encoder, filler) = (StreamEncoder::new(&framing.layers), Box::new(Randomiser::Pn17.sequence()));
        let precoding = framing.precoding.iter().cycle();
        let interleaver = framing.interleaving().map(Interleaver::new);
        Self {
            framing: framing.clone(),
            header: None,
            encoder,
            interleaver,
            filler,
            precoding,
            bits: Vec::new(),
        }
    }

    /// Appends the channel bits of a frame with this body, unless the framing has no body of that length. Of several
    /// variants it takes the first that has.
    pub fn frame(&mut self, body: &[u8], channel: &mut Vec<u8>) -> Result<()> {
        let Some(Marking { layout, .. }) =
            self.framing.markings.iter().find(|marking| marking.takes(body.len()))
        else {
            return Err(Error::Input(format!(
                "a body has {} bits, not {}",
                self.framing.body_bits(),
                body.len()
            )));
        };
        layout.check(body.len())?;
        crate::bits::check_unpacked(body)?;
        self.bits.extend(&self.framing.lead_in);
        layout.write(body, &mut self.header, &mut self.bits)?;
        self.send(channel);
        Ok(())
    }

    /// Appends the channel bits for `count` bits of filler: [`Randomiser::Pn17`], running on from call to call.
    /// For HDLC under a scrambler, or under differential coding alone on a BPSK link, it is whole flags.
    pub fn idle(&mut self, count: usize, channel: &mut Vec<u8>) {
        if self.framing.idles_with_flags {
            self.bits.extend(hdlc::FLAG.repeat(count.div_ceil(hdlc::FLAG.len())));
        } else {
            self.bits.extend(self.filler.by_ref().take(count));
        }
        self.send(channel);
    }

    /// Appends the filler that goes before the first frame.
    pub(crate) fn preamble(&mut self, channel: &mut Vec<u8>) {
        let bits = match self.framing.bits_per_symbol.ceil() as usize {
            1 => Self::PREAMBLE_BITS,
            several => several * COMPLEX_PREAMBLE_SYMBOLS,
        };
        self.idle(bits, channel);
    }

    /// Appends the filler that pushes the latest frame through a receiver.
    pub(crate) fn postamble(&mut self, channel: &mut Vec<u8>) {
        self.idle(self.framing.postamble_bits(), channel);
    }

    fn send(&mut self, channel: &mut Vec<u8>) {
        self.encoder.apply(&mut self.bits);
        self.interleaver.iter_mut().for_each(|interleaver| interleaver.apply(&mut self.bits));
        channel.extend(
            self.bits
                .drain(..)
                .zip(&mut self.precoding)
                .map(|(bit, flip)| bit ^ flip ^ u8::from(self.framing.negated)),
        );
    }
}
