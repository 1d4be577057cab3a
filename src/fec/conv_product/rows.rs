//! The code along each row, and the way in which a wrong row is found.

use std::sync::Arc;

use crate::Result;
use crate::bits::{pack_byte, unpack_byte, xor_into};
use crate::checksum::XMODEM;
use crate::error::require;
use crate::fec::conv::{ConvCode, Generators, Mode, Puncture};
use crate::fec::family::Settings;
use crate::fec::{Codec, Status};
use crate::random::{RandomBits, Seed};

const CRC_BITS: usize = 16;
const MIN_ROW_BITS: usize = 32;
const MAX_ROW_BITS: usize = 8192;
/// The paper's row has this many inputs.
const PAPER_ROW_BITS: usize = 288;
/// It has 552 outputs, so one output in 24 is left out.
const PAPER_PUNCTURE: &str = "111111111110/111111111111";
/// The usual generators of rate 1/2, which have the greatest free distance, for constraint lengths from 3 to 9.
const USUAL_POLYS: [&str; 7] = ["7/5", "17/15", "35/23", "75/53", "171/133", "371/247", "561/753"];
const CONVOLUTIONAL_KEYS: [&str; 4] = ["constraint", "polys", "puncture", "row-bits"];

/// How the decoder tells that a row is wrong.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Detection {
    Crc,
    /// By the report of the row code's own decoder.
    Code,
    /// By comparing with what was sent, at no cost in rate, as the paper counts it.
    Genie,
}

#[derive(Clone)]
pub(super) struct RowCode {
    pub(super) codec: Codec,
    /// The same code, unless `row-code` has given another than the tail-biting convolutional one.
    pub(super) convolutional: Option<ConvCode>,
    pub(super) detection: Detection,
}

impl RowCode {
    pub(super) fn new(settings: &Settings) -> Result<Self> {
        let detections = [("crc", Detection::Crc), ("genie", Detection::Genie), ("code", Detection::Code)];
        let detection = settings.choice("detect", &detections)?;
        let code = if settings.text("row-code").is_empty() {
            let code = convolutional(settings)?;
            Self {
                codec: Codec::from_shared("conv", Arc::new(code.clone()))?,
                convolutional: Some(code),
                detection,
            }
        } else {
            Self { codec: other_code(settings)?, convolutional: None, detection }
        };
        code.validate()?;
        Ok(code)
    }

    /// The bits of a row before its code.
    pub(super) fn inputs(&self) -> usize {
        self.codec.shape().info_bits
    }

    pub(super) fn outputs(&self) -> usize {
        self.codec.shape().coded_bits
    }

    pub(super) fn payload(&self) -> usize {
        if self.detection == Detection::Crc { self.inputs() - CRC_BITS } else { self.inputs() }
    }

    /// Writes the inputs of a data row.
    pub(super) fn fill(&self, payload: &[u8], row: &mut [u8]) {
        let (data, check) = row.split_at_mut(payload.len());
        data.copy_from_slice(payload);
        if self.detection == Detection::Crc {
            check.copy_from_slice(&crc(payload));
        }
    }

    /// The column checks hold for coded bits only if the code is linear. That is tried on one pair of messages, which
    /// is enough to find the built-in codes that are not: those with inverted outputs.
    fn validate(&self) -> Result<()> {
        let (codec, mut encoder) = (&self.codec, self.codec.encoder());
        let [mut first, second] = [1, 2].map(|seed| RandomBits::new(Seed(seed)).take(self.inputs()));
        let mut sum = encoder.encode(&first)?.to_vec();
        xor_into(&mut sum, encoder.encode(&second)?);
        xor_into(&mut first, &second);
        require!(encoder.encode(&first)? == sum, "the row code must be linear, so no output may be inverted");
        match self.detection {
            Detection::Crc => {
                require!(
                    self.inputs() > CRC_BITS,
                    "a row of {codec} has no room for a CRC of {CRC_BITS} bits; try detect=code"
                );
            }
            Detection::Code => {
                let clean = vec![8.0; self.outputs()];
                let has_check = codec.decoder().decode(&clean)?.reports[0].status == Status::Verified;
                require!(
                    has_check,
                    "detect=code needs a row-code whose decoder has a check, and {codec} has none"
                );
            }
            Detection::Genie => {}
        }
        Ok(())
    }
}

fn convolutional(settings: &Settings) -> Result<ConvCode> {
    let constraint = settings.number_or("constraint", 3..=9, 9)?;
    let polys = match settings.text("polys") {
        "" => USUAL_POLYS[constraint - 3],
        polys => polys,
    };
    let generators = Generators::parse(constraint, polys)?;
    let pattern = match settings.text("puncture") {
        "" if generators.outputs() == 2 => PAPER_PUNCTURE,
        "none" => "",
        pattern => pattern,
    };
    let puncture = Puncture::parse(generators.outputs(), pattern)?;
    let bits = settings.number_or("row-bits", MIN_ROW_BITS..=MAX_ROW_BITS, PAPER_ROW_BITS)?;
    ConvCode::new(generators, puncture, Mode::TailBiting, bits)
}

fn other_code(settings: &Settings) -> Result<Codec> {
    for key in CONVOLUTIONAL_KEYS {
        require!(
            settings.text(key).is_empty(),
            "{key} describes convolutional rows, so it cannot go with row-code"
        );
    }
    let spec = settings.text("row-code").replace(';', ",");
    let family = spec.split(':').next().unwrap_or_default().trim();
    require!(!family.eq_ignore_ascii_case(super::FAMILY.name), "row-code cannot be {family} itself");
    let codec: Codec = spec.parse()?;
    require!(codec.stream().is_none(), "row-code needs a code with frames, which {codec} is not");
    Ok(codec)
}

/// Whether a row ends with the CRC of the rest.
pub(super) fn passes_crc(row: &[u8]) -> bool {
    let (payload, check) = row.split_at(row.len() - CRC_BITS);
    check == crc(payload)
}

/// CRC-16/XMODEM of any number of bits. It starts from zero, so zeros may fill up the first byte.
fn crc(payload: &[u8]) -> [u8; CRC_BITS] {
    /// The bytes that are packed at a time.
    const BLOCK: usize = 64;
    let (odd_bits, octets) = payload.as_rchunks::<8>();
    let mut digest = XMODEM.digest();
    digest.update(&[odd_bits.iter().fold(0, |byte, bit| byte << 1 | bit)]);
    for octets in octets.chunks(BLOCK) {
        let mut bytes = [0; BLOCK];
        bytes.iter_mut().zip(octets).for_each(|(byte, &bits)| *byte = pack_byte(bits));
        digest.update(&bytes[..octets.len()]);
    }
    let bytes = digest.finalize().to_be_bytes().map(unpack_byte);
    std::array::from_fn(|i| bytes[i / 8][i % 8])
}
