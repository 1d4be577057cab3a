//! The frames of the S-NET and SALSAT satellites, whose CRCs are simpler as code than as data.
//!
//! The header is 14 words of the (15,5) BCH code. It names the code of the body, the length of the data, the CRC-13 of
//! that, and its own CRC-5. The body is groups of 16 words. Every group is sent bit 0 of each word first, then bit 1.
//!
//! The CRC-13 of the S-NET satellites misses about half of all single errors. So a frame passes only if its decoder is
//! sure of every bit as well.

use std::ops::Range;

use super::{BitOrder, Effort, FrameSize, Layer, LayerDecode, LayerEncode, Protection, SoftFrame, Verdict};
use crate::Result;
use crate::bits::{packed, value_of, write_value};
use crate::error::{choose, require};
use crate::fec::{Codec, Received, Soft};

const WORD_BITS: usize = 15;
const HEADER_WORDS: usize = 14;
const HEADER_BITS: usize = HEADER_WORDS * WORD_BITS;
const BODY_WORDS: usize = 16;
/// The data bits and the generators of the codes that the header calls 1, 2 and 3. Code 0 is plain bytes.
const CODES: [(usize, u32); 3] = [(11, 0x13), (7, 0x1D1), (5, 0x537)];

const CODE_FIELD: Range<usize> = 26..30;
const LENGTH_FIELD: Range<usize> = 42..52;
const DATA_CRC_FIELD: Range<usize> = 52..65;
const HEADER_CRC_FIELD: Range<usize> = 65..70;
/// These bits fill up the last byte that the header's CRC covers.
const HEADER_CRC_FILLER: [u8; 7] = [1, 0, 1, 1, 0, 1, 1];
/// A frame with the flawed CRC passes only if its posteriors expect fewer wrong bits than this.
const MAX_EXPECTED_ERRORS: f32 = 0.01;

/// How the CRCs are worked out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Crcs {
    /// As specified, and as SALSAT does.
    Sound,
    /// As the S-NET satellites do.
    Flawed,
}

impl Crcs {
    fn of_header(self, fields: &[u8]) -> usize {
        let mut bytes = packed(&[&fields[..HEADER_CRC_FIELD.start], &HEADER_CRC_FILLER].concat());
        if self == Self::Flawed {
            bytes.reverse();
            bytes[4] = bytes[3];
        }
        divide(&bytes, 5, 0x15, |top, bit| top ^ bit)
    }

    fn of_data(self, mut bytes: Vec<u8>) -> usize {
        if self == Self::Flawed {
            bytes.reverse();
        }
        divide(&bytes, 13, 0x1CF5, |top, bit| if self == Self::Flawed { top | bit } else { top ^ bit })
    }
}

/// A CRC that starts as all ones. `feedback` is given the register's top bit and the data bit.
fn divide(bytes: &[u8], width: u32, polynomial: usize, feedback: impl Fn(usize, usize) -> usize) -> usize {
    let ones = (1 << width) - 1;
    let bits = bytes.iter().flat_map(|&byte| (0..8).rev().map(move |place| usize::from(byte >> place & 1)));
    bits.fold(ones, |register, bit| {
        (register << 1 ^ (polynomial * feedback(register >> (width - 1), bit))) & ones
    })
}

/// A BCH code whose words are sent in groups.
#[derive(Clone, Debug)]
struct Groups {
    /// Its words have the data first, and so are those on the air rotated.
    codec: Codec,
    words: usize,
}

impl Groups {
    fn new((data_bits, generator): (usize, u32), words: usize) -> Result<Self> {
        let parity_bits = WORD_BITS - data_bits;
        let times_x = |remainder: &u32| Some(remainder << 1 ^ (generator * (remainder >> (parity_bits - 1))));
        let remainders = std::iter::successors(Some(1), times_x).skip(parity_bits).take(data_bits);
        let mask = |power| remainders.clone().fold(0, |mask, remainder| mask << 1 | remainder >> power & 1);
        let masks: Vec<String> = (0..parity_bits).map(|power| format!("{:x}", mask(power))).collect();
        Ok(Self { codec: format!("linear:k={data_bits},parity={}", masks.join("/")).parse()?, words })
    }

    fn data_bits(&self) -> usize {
        self.codec.shape().info_bits
    }

    fn encoded_bits(&self, bits: usize) -> usize {
        bits.div_ceil(self.words * self.data_bits()) * self.words * WORD_BITS
    }

    /// Where each of so many bits of the codec's words is sent.
    fn places(&self, bits: usize) -> impl Iterator<Item = usize> {
        (0..bits).map(|index| {
            let (word, power) = (index / WORD_BITS, (index + WORD_BITS - self.data_bits()) % WORD_BITS);
            (word / self.words * WORD_BITS + power) * self.words + word % self.words
        })
    }

    fn encode(&self, mut data: Vec<u8>) -> Result<Vec<u8>> {
        let mut sent = vec![0; self.encoded_bits(data.len())];
        data.resize(sent.len() / WORD_BITS * self.data_bits(), 0);
        let mut encoder = self.codec.encoder();
        self.places(sent.len()).zip(encoder.encode(&data)?).for_each(|(place, &bit)| sent[place] = bit);
        Ok(sent)
    }

    /// The posteriors of the data bits, and the corrections.
    fn decode(&self, llrs: &[f32]) -> Result<(Vec<f32>, u32)> {
        let words: Vec<f32> = self.places(llrs.len()).map(|place| llrs[place]).collect();
        let mut decoder = self.codec.decoder();
        let decoded = decoder.decode(Received::new(&words).with_posteriors())?;
        Ok((decoded.posteriors.to_vec(), decoded.reports.iter().map(|report| report.corrections).sum()))
    }
}

/// The layer for the frames whose header names one code.
#[derive(Clone, Debug)]
pub(crate) struct SNet {
    crcs: Crcs,
    code_number: usize,
    header: Groups,
    body: Option<Groups>,
}

impl SNet {
    /// The layer that a link file names as `s-net:2` or `salsat:2`, given that name and the number of the code.
    pub(crate) fn new(name: &str, code: &str) -> Option<Result<Self>> {
        let crcs = choose("layer", name, &[("s-net", Crcs::Flawed), ("salsat", Crcs::Sound)]).ok()?;
        let with_code = || {
            let code_number: usize = choose("code", code, &[("0", 0), ("1", 1), ("2", 2), ("3", 3)])?;
            let body =
                code_number.checked_sub(1).map(|index| Groups::new(CODES[index], BODY_WORDS)).transpose()?;
            Ok(Self { crcs, code_number, header: Groups::new(CODES[2], HEADER_WORDS)?, body })
        };
        Some(with_code())
    }

    fn frame_bits(&self, data_bits: usize) -> usize {
        HEADER_BITS + self.body.as_ref().map_or(data_bits, |body| body.encoded_bits(data_bits))
    }

    /// Turns the header's fields into the data of its words, or back.
    fn reverse_words(&self, bits: &mut [u8]) {
        bits.chunks_mut(self.header.data_bits()).for_each(<[u8]>::reverse);
    }

    /// The bits of a header's fields, if it is sound and names this layer's code.
    fn fields(&self, llrs: &[f32]) -> Option<Vec<u8>> {
        let (posteriors, _) = self.header.decode(&llrs[..HEADER_BITS]).ok()?;
        let mut fields = vec![0; posteriors.len()];
        Soft::F32(&posteriors).write_hard_bits(&mut fields);
        self.reverse_words(&mut fields);
        let is_sound = value_of(&fields[HEADER_CRC_FIELD]) == self.crcs.of_header(&fields);
        (is_sound && value_of(&fields[CODE_FIELD]) == self.code_number).then_some(fields)
    }

    fn decode_frame(&self, frame: &mut SoftFrame) -> Result<()> {
        let data_bits = |fields: &[u8]| 8 * value_of(&fields[LENGTH_FIELD]);
        let Some(fields) = self.fields(&frame.llrs).filter(|fields| data_bits(fields) <= frame.bits) else {
            frame.verdict = Verdict::Refused;
            return Ok(());
        };
        frame.llrs.drain(..HEADER_BITS);
        if let Some(body) = &self.body {
            let (posteriors, corrections) = body.decode(&frame.llrs)?;
            frame.llrs = posteriors;
            frame.corrections += corrections;
        }
        frame.bits = data_bits(&fields);
        frame.llrs.truncate(frame.bits);
        BitOrder::Lsb.apply(&mut frame.llrs);
        let is_sure = self.crcs == Crcs::Sound || frame.expected_errors() < MAX_EXPECTED_ERRORS;
        let passes = self.crcs.of_data(frame.bytes()) == value_of(&fields[DATA_CRC_FIELD]);
        frame.verdict = Verdict::from_check(is_sure && passes);
        Ok(())
    }
}

impl Layer for SNet {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        let most = (1 << LENGTH_FIELD.len()) - 1;
        require!(size.whole_bytes()? <= most, "an S-NET frame has at most {most} bytes");
        Ok(self.frame_bits(size.bits))
    }

    fn encoder(&self, _: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(self.clone())
    }

    fn decoder(&self, _: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(self.clone())
    }

    fn protection(&self) -> Option<Protection> {
        Some(Protection::Checksum(0.5f64.powi((DATA_CRC_FIELD.len() + HEADER_CRC_FIELD.len()) as i32)))
    }

    fn header_bits(&self) -> Option<usize> {
        Some(HEADER_BITS)
    }

    fn read_header(&self, llrs: &[f32]) -> Option<usize> {
        let bytes = value_of(&self.fields(llrs)?[LENGTH_FIELD]);
        // A frame with no data has nothing to put out.
        (bytes > 0).then(|| self.frame_bits(8 * bytes))
    }
}

impl LayerEncode for SNet {
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()> {
        let mut fields = vec![0; HEADER_CRC_FIELD.end];
        write_value(self.code_number, &mut fields[CODE_FIELD]);
        write_value(bits.len() / 8, &mut fields[LENGTH_FIELD]);
        write_value(self.crcs.of_data(packed(bits)), &mut fields[DATA_CRC_FIELD]);
        write_value(self.crcs.of_header(&fields), &mut fields[HEADER_CRC_FIELD]);
        self.reverse_words(&mut fields);

        let mut body = std::mem::replace(bits, self.header.encode(fields)?);
        BitOrder::Lsb.apply(&mut body);
        bits.extend(match &self.body {
            Some(groups) => groups.encode(body)?,
            None => body,
        });
        Ok(())
    }
}

impl LayerDecode for SNet {
    fn decode(&mut self, frames: &mut [SoftFrame], _: Effort) -> Result<()> {
        frames.iter_mut().try_for_each(|frame| self.decode_frame(frame))
    }
}
