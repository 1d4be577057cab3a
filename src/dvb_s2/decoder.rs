//! From the symbols of physical frames to packets.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::baseband::{Field, PACKET_BYTES, Refusal, Unpacker};
use super::header::{HEADER_SYMBOLS, Header};
use super::{Modcod, Mode, ScramblingCode};
use crate::Complex32;
use crate::bits::packed;
use crate::fec::{self, Codec, Status};
use crate::modem::{LlrRule, Mapping, Symbol};

/// A look ahead may number a frame's symbols differently, by up to this many.
const NUMBERING_SLACK: u64 = 8;
/// The symbols that are demapped at a time, which fit the fastest cache.
const PIECE_SYMBOLS: usize = 1440;

/// What a [`Decoder`] has to tell.
#[derive(Debug)]
#[non_exhaustive]
pub enum Outcome<'a> {
    /// A packet has passed its checks.
    Packet(Packet<'a>),
    /// Packets have been dropped, because their frame or their own CRC failed.
    #[non_exhaustive]
    Loss {
        /// How many. For a frame, it is as many as a full one holds.
        packets: u64,
        /// Which of the decoder's symbols the frame took.
        symbols: Range<u64>,
        /// The LLRs of the frame's LDPC word.
        llrs: &'a [f32],
    },
}

/// A good packet of the transport stream.
#[derive(Debug)]
#[non_exhaustive]
pub struct Packet<'a> {
    /// The packet, with its sync byte.
    pub bytes: &'a [u8; PACKET_BYTES],
    /// Its share of the symbols of the frame in which it ended.
    pub symbols: Range<u64>,
    /// The mode of that frame.
    pub mode: Mode,
    /// The corrections in that frame, if this is its first packet.
    pub corrections: u32,
}

/// What the frames of one MODCOD and size need.
struct Tools {
    mapping: Mapping,
    interleaving: Vec<u16>,
}

/// Turns the symbols from a [`Demodulator`](super::Demodulator) into packets. Each frame's header gives its mode.
///
/// The symbols must have their carrier taken out and their level set, and each header must be nearly free of errors. Symbols
/// between frames are skipped. A packet comes out only if the BCH code has passed each frame that it lay in, and its own CRC is
/// right. Of several streams, the first is followed.
pub struct Decoder {
    rotations: Arc<[Complex32]>,
    tools: HashMap<(Modcod, bool), Tools>,
    /// The BCH decoder and the LDPC decoder for each size of baseband frame.
    decoders: HashMap<usize, [fec::Decoder; 2]>,
    /// The symbols from which on no frame has been taken, and the number of the first.
    symbols: Vec<Symbol>,
    first_symbol: u64,
    /// The mode and the symbols of the latest frame that gave data.
    latest: Option<(Mode, Range<u64>)>,
    /// The end of the latest good frame, or of any dummy frames that have followed it.
    good_until: u64,
    /// Whether there is no time to decode the frames that follow a failed one.
    pub(crate) is_hurried: bool,
    /// Whether the latest frame failed, or was left undecoded.
    is_failing: bool,
    unpacker: Unpacker,
    stream: Option<u8>,
    warnings: HashSet<&'static str>,
    /// The LLRs of the latest frame, in the order of its labels and in that of its word.
    label_llrs: Vec<f32>,
    llrs: Vec<f32>,
}

crate::opaque::opaque_debug!(Decoder);

/// Whether the frames are the stream's own, or those of a look ahead.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    Final,
    /// A frame that fails may yet be mended by more samples, so it ends the pass.
    Tentative,
}

impl Decoder {
    /// A decoder that may join a transmission anywhere.
    pub fn new(scrambling: ScramblingCode) -> Self {
        Self {
            rotations: scrambling.rotations(),
            tools: HashMap::new(),
            decoders: HashMap::new(),
            symbols: Vec::new(),
            first_symbol: 0,
            latest: None,
            good_until: 0,
            is_hurried: false,
            is_failing: false,
            unpacker: Unpacker::default(),
            stream: None,
            warnings: HashSet::new(),
            label_llrs: Vec::new(),
            llrs: Vec::new(),
        }
    }

    /// Takes the next symbols, and calls `emit` with what the frames that they complete have held.
    pub fn push(&mut self, symbols: &[Symbol], mut emit: impl FnMut(Outcome<'_>)) {
        let mut waiting = std::mem::take(&mut self.symbols);
        waiting.extend_from_slice(symbols);
        let taken = self.take_frames(&waiting, Pass::Final, &mut emit);
        waiting.drain(..taken);
        self.symbols = waiting;
        self.first_symbol += taken as u64;
    }

    /// Emits the packets of good frames among symbols that are to come again. They are not emitted then.
    pub(crate) fn preview(&mut self, symbols: &[Symbol], mut emit: impl FnMut(Outcome<'_>)) {
        self.take_frames(&[&self.symbols, symbols].concat(), Pass::Tentative, &mut emit);
    }

    /// Ends the stream, and emits a last packet whose CRC would have come with the next frame.
    pub fn flush(&mut self, mut emit: impl FnMut(Outcome<'_>)) {
        self.break_off(&mut emit);
    }

    /// The mode of the latest good frame.
    pub fn mode(&self) -> Option<Mode> {
        self.latest.as_ref().map(|(mode, _)| *mode)
    }

    fn break_off(&mut self, emit: &mut dyn FnMut(Outcome<'_>)) {
        if let Some((bytes, (mode, frame))) = self.unpacker.break_off().zip(self.latest.clone()) {
            emit(Outcome::Packet(Packet {
                bytes: &bytes,
                symbols: frame.end - 1..frame.end,
                mode,
                corrections: 0,
            }));
        }
    }

    /// Takes all the whole frames in some symbols, and returns how many of those are done with.
    fn take_frames(&mut self, symbols: &[Symbol], pass: Pass, emit: &mut dyn FnMut(Outcome<'_>)) -> usize {
        let mut start = 0;
        while let Some(head) = symbols.get(start..start + HEADER_SYMBOLS) {
            let is_erased = head[0].point == Complex32::ZERO;
            let header = if is_erased { None } else { Header::read(head.iter().map(|symbol| symbol.point)) };
            let Some(header) = header else {
                start += 1;
                continue;
            };
            let Some(frame) = symbols.get(start..start + header.frame_symbols()) else { break };
            let first = self.first_symbol + start as u64;
            let place = first..first + frame.len() as u64;
            let is_new = first + NUMBERING_SLACK >= self.good_until;
            let follows_on = first.abs_diff(self.good_until) <= NUMBERING_SLACK;
            match header.mode().filter(|_| is_new).map(|mode| (mode, self.decode(mode, frame))) {
                None if follows_on => self.good_until = place.end,
                None => {}
                Some((_, None)) if pass == Pass::Tentative => break,
                Some((mode, None)) => {
                    self.break_off(emit);
                    let packets = mode.stream_bits().div_ceil(8 * PACKET_BYTES) as u64;
                    emit(Outcome::Loss { packets, symbols: place, llrs: &self.llrs });
                }
                Some((mode, Some((field, corrections)))) => {
                    if !follows_on {
                        self.break_off(emit);
                    }
                    self.good_until = place.end;
                    self.unpack(&field, mode, place, corrections, emit);
                }
            }
            start += frame.len();
        }
        start
    }

    /// Replaces the LLRs with those of a frame's LDPC word.
    fn demap(&mut self, mode: Mode, frame: &[Symbol]) {
        let new_tools = || Tools { mapping: mode.modcod().mapping(), interleaving: mode.interleaving() };
        let tools = self.tools.entry((mode.modcod(), mode.is_short())).or_insert_with(new_tools);
        let (mut data, llrs) = (Vec::new(), &mut self.label_llrs);
        llrs.clear();
        let pieces = |run: Range<usize>| {
            run.clone().step_by(PIECE_SYMBOLS).map(move |start| start..run.end.min(start + PIECE_SYMBOLS))
        };
        for run in mode.data_runs().flat_map(pieces) {
            let turned = frame[run.clone()].iter().zip(&self.rotations[run]);
            data.clear();
            data.extend(
                turned.map(|(symbol, rotation)| Symbol { point: symbol.point * rotation.conj(), ..*symbol }),
            );
            tools.mapping.demap(&data, LlrRule::Exact, llrs);
        }
        self.llrs.resize(llrs.len(), 0.0);
        tools
            .interleaving
            .iter()
            .zip(llrs)
            .for_each(|(&place, &mut llr)| self.llrs[usize::from(place)] = llr);
    }

    /// A frame's data and its corrections. The BCH code gets its turn even if the LDPC decoder gives up, which often leaves
    /// only a few wrong bits.
    fn decode(&mut self, mode: Mode, frame: &[Symbol]) -> Option<(Field, u32)> {
        self.demap(mode, frame);
        if std::mem::replace(&mut self.is_failing, true) && self.is_hurried {
            return None;
        }
        let new_decoders = || mode.codes().each_ref().map(Codec::decoder);
        let [bch, ldpc] = self.decoders.entry(mode.baseband_bits()).or_insert_with(new_decoders);
        let inner = ldpc.decode(&self.llrs).ok()?;
        let signs = Vec::from_iter(inner.bits.iter().map(|&bit| 1 - 2 * bit.cast_signed()));
        let outer = bch.decode(&signs).ok().filter(|outer| outer.reports[0].status == Status::Verified)?;
        self.is_failing = false;
        let corrections = inner.reports[0].corrections + outer.reports[0].corrections;
        match Field::of(packed(outer.bits)) {
            Ok(field) => Some((field, corrections)),
            Err(Refusal::Damaged) => None,
            Err(Refusal::Unsupported(feature)) => {
                self.warn(feature, "is not supported");
                None
            }
        }
    }

    fn warn(&mut self, feature: &'static str, consequence: &str) {
        if self.warnings.insert(feature) {
            tracing::warn!("this DVB-S2 signal has {feature}, which {consequence}");
        }
    }

    fn unpack(
        &mut self,
        field: &Field,
        mode: Mode,
        frame: Range<u64>,
        mut corrections: u32,
        emit: &mut dyn FnMut(Outcome<'_>),
    ) {
        if field.stream.is_some_and(|stream| stream != *self.stream.get_or_insert(stream)) {
            return self.warn("several streams", "are left out but for the first that came");
        }
        let share = (frame.end - frame.start) / (field.bytes.len() / PACKET_BYTES + 1) as u64;
        let mut next = frame.start;
        self.unpacker.push(field, |bytes| {
            let symbols = next..next + share;
            next = symbols.end;
            emit(match bytes {
                Some(bytes) => Outcome::Packet(Packet {
                    bytes,
                    symbols,
                    mode,
                    corrections: std::mem::take(&mut corrections),
                }),
                None => Outcome::Loss { packets: 1, symbols: frame.clone(), llrs: &self.llrs },
            });
        });
        self.latest = Some((mode, frame));
    }
}
