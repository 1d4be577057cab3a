//! The [serial schedule](super::serial) in bytes, for the adaptive rule on words that correct one error.

use fearless_simd::prelude::*;

use super::channel::Channel;
use super::chase::ByteChase;
use super::decision::report;
use super::posteriors::{self, Totals};
use super::rule::Rule;
use super::{Component, Direction, Schedule, Tpc};
use crate::dsp::simd::{transpose, vectorised, with_token};
use crate::fec::{Batch, Decode, Frame, Report};

impl Tpc {
    pub(super) fn is_decoded_in_bytes(&self) -> bool {
        (self.schedule, self.rule) == (Schedule::Serial, Rule::Adaptive)
            && self.block.has_two_axes()
            && self.block.axes().all(|(_, component)| component.errors() == 1)
    }
}

pub(super) fn decoder(code: Tpc) -> Box<dyn Decode> {
    vectorised!(code.simd(), simd => Box::new(ByteDecoder::new(simd, code.clone())) as Box<dyn Decode>)
}

/// The words of one direction, in groups of as many as there are lanes. A group has a vector for each position, and then padding
/// up to whole square tiles. No result depends on the padding, nor on the lanes that hold no word.
#[derive(Clone)]
struct Groups<S: Simd> {
    vectors: Vec<S::i8s>,
    /// The vectors of a group.
    stride: usize,
}

impl<S: Simd> Groups<S> {
    fn new(simd: S, code: &Tpc, direction: Direction) -> Self {
        let stride = code.component(direction).length().next_multiple_of(S::i8s::LEN);
        let groups = code.component(direction.other()).length().div_ceil(S::i8s::LEN);
        Self { vectors: vec![S::i8s::splat(simd, 0); groups * stride], stride }
    }

    /// Becomes the same block as `other`, which has the words of the other direction.
    #[inline(always)]
    fn transpose_from(&mut self, other: &Self) {
        let lanes = S::i8s::LEN;
        for (group, vectors) in self.vectors.chunks_exact_mut(self.stride).enumerate() {
            for (tile, others) in
                vectors.chunks_exact_mut(lanes).zip(other.vectors.chunks_exact(other.stride))
            {
                tile.copy_from_slice(&others[group * lanes..][..lanes]);
                transpose(tile);
            }
        }
    }

    /// Whether the first `count` words of decisions are all codewords.
    #[inline(always)]
    fn are_words(&self, component: &Component, count: usize) -> bool {
        for (group, first) in self.vectors.chunks_exact(self.stride).zip((0..count).step_by(S::i8s::LEN)) {
            let [mut syndrome, mut odd] = [S::i8s::splat(group[0].token(), 0); 2];
            for (&ones, &name) in group.iter().zip(component.syndromes()) {
                syndrome ^= ones & name as i8;
                odd ^= ones;
            }
            if component.is_extended() {
                syndrome |= odd ^ group[component.length() - 1];
            }
            let wrong = syndrome.simd_ne(0).to_bitmask();
            if wrong != 0 && first + (wrong.trailing_zeros() as usize) < count {
                return false;
            }
        }
        true
    }

    /// Takes the columns of a block that is `width` wide. It must have a vector to spare at its end.
    #[inline(always)]
    fn read_columns(&mut self, simd: S, block: &[i8], width: usize, height: usize) {
        for (group, left) in self.vectors.chunks_exact_mut(self.stride).zip((0..width).step_by(S::i8s::LEN)) {
            for (row, vector) in group[..height].iter_mut().enumerate() {
                *vector = S::i8s::from_slice(simd, &block[row * width + left..][..S::i8s::LEN]);
            }
        }
    }

    /// The reverse, for decisions. Whole vectors run on into the next row, which is written after them.
    #[inline(always)]
    fn write_bits(&self, block: &mut [u8], width: usize, height: usize) {
        for row in 0..height {
            for (group, left) in (0..width).step_by(S::i8s::LEN).enumerate() {
                let bits = self.vectors[group * self.stride + row].cast_unsigned() & 1;
                bits.store_slice(&mut block[row * width + left..][..S::i8s::LEN]);
            }
        }
    }
}

/// What the decoder has for one direction.
struct Side<S: Simd> {
    chase: ByteChase<S>,
    /// Y.
    channel: Groups<S>,
    /// The input of a pass, and then its α W.
    values: Groups<S>,
    decisions: Groups<S>,
}

struct ByteDecoder<S: Simd> {
    simd: S,
    code: Tpc,
    channel: Channel,
    /// For the rows and for the columns.
    sides: [Side<S>; 2],
    /// Y and the decided bits as sent, each with a vector to spare.
    padded: Vec<i8>,
    word: Vec<u8>,
    /// T as sent, once posteriors have been asked for.
    totals: Vec<i16>,
}

impl<S: Simd> ByteDecoder<S> {
    fn new(simd: S, code: Tpc) -> Self {
        let side = |direction: Direction| {
            let groups = Groups::new(simd, &code, direction);
            let chase = ByteChase::new(simd, code.component(direction), code.chases[direction as usize].p());
            Side { chase, channel: groups.clone(), values: groups.clone(), decisions: groups }
        };
        let room = code.block.bits() + S::i8s::LEN;
        Self {
            simd,
            channel: Channel::new(&code),
            sides: [side(Direction::Rows), side(Direction::Columns)],
            padded: vec![0; room],
            word: vec![0; room],
            totals: Vec::new(),
            code,
        }
    }

    /// The side of a direction, and the other one.
    #[inline(always)]
    fn sides_for(sides: &mut [Side<S>; 2], direction: Direction) -> (&mut Side<S>, &mut Side<S>) {
        let [rows, columns] = sides;
        if direction == Direction::Rows { (rows, columns) } else { (columns, rows) }
    }

    #[inline(always)]
    fn pass(&mut self, direction: Direction, done: usize) {
        let (own, other) = Self::sides_for(&mut self.sides, direction);
        if done == 0 {
            own.values.vectors.copy_from_slice(&own.channel.vectors);
        } else {
            own.values.transpose_from(&other.values);
            for (value, &y) in own.values.vectors.iter_mut().zip(&own.channel.vectors) {
                *value = value.saturating_add(y);
            }
        }
        let (weights, stride) = (self.code.byte_weights(direction), own.values.stride);
        for (values, decisions) in
            own.values.vectors.chunks_exact_mut(stride).zip(own.decisions.vectors.chunks_exact_mut(stride))
        {
            own.chase.decode(values, weights, decisions);
        }
    }

    /// Gives the other direction the decisions of the latest pass, and returns whether all rows and columns are codewords.
    #[inline(always)]
    fn check(&mut self, latest: Direction) -> bool {
        let (own, other) = Self::sides_for(&mut self.sides, latest);
        let (along, across) = (self.code.component(latest), self.code.component(latest.other()));
        other.decisions.transpose_from(&own.decisions);
        other.decisions.are_words(across, along.length()) && own.decisions.are_words(along, across.length())
    }

    fn decode_frame(&mut self, frame: Frame<'_>) -> Report {
        let (simd, width, height) = (self.simd, self.code.block.width(), self.code.block.height());
        self.channel.receive(&self.code, frame.soft, frame.sigma);
        self.padded[..width * height].copy_from_slice(&self.channel.values);
        with_token!(simd, {
            let [rows, columns] = &mut self.sides;
            columns.channel.read_columns(simd, &self.padded, width, height);
            rows.channel.transpose_from(&columns.channel);
        });
        let (most, mut done, mut latest, mut is_codeword) =
            (2 * self.code.iterations, 0, Direction::Columns, false);
        while done < most && !is_codeword {
            latest = latest.other();
            with_token!(simd, self.pass(latest, done));
            done += 1;
            is_codeword = self.code.checks_after(done, most) && with_token!(simd, self.check(latest));
        }
        with_token!(
            simd,
            self.sides[Direction::Columns as usize].decisions.write_bits(&mut self.word, width, height)
        );
        let report =
            report(&self.code, &self.channel.values, &self.word, is_codeword, done.div_ceil(2), frame.bits);
        if !frame.posteriors.is_empty() {
            self.add_up_totals(done > 1);
            let totals = Totals { values: &self.totals, stride: width };
            posteriors::write(&self.code, &self.channel, totals, report.status, frame.bits, frame.posteriors);
        }
        report
    }

    /// Writes T = Y + α Wr + α Wc from the latest two passes, or from the first one alone. No pass may follow it in this frame.
    fn add_up_totals(&mut self, has_columns: bool) {
        let (width, lanes) = (self.code.block.width(), S::i8s::LEN);
        self.totals.clear();
        self.totals.extend(self.channel.values.iter().map(|&y| i16::from(y)));
        let [rows, columns] = &mut self.sides;
        with_token!(self.simd, columns.decisions.transpose_from(&rows.values));
        for part in [&columns.decisions].into_iter().chain(has_columns.then_some(&columns.values)) {
            for (row, totals) in self.totals.chunks_exact_mut(width).enumerate() {
                for (group, totals) in totals.chunks_mut(lanes).enumerate() {
                    let values = part.vectors[group * part.stride + row];
                    totals
                        .iter_mut()
                        .zip(values.as_slice())
                        .for_each(|(total, &value)| *total += i16::from(value));
                }
            }
        }
    }
}

impl<S: Simd> Decode for ByteDecoder<S> {
    fn decode(&mut self, batch: Batch<'_>) {
        batch.for_each_frame(|frame| self.decode_frame(frame));
    }
}
