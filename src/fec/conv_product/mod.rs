//! A product code with convolutional rows and a parity check down each column.
//!
//! Yang, Park, Hong, Jun, No and Shin, "Finite Soft Decision Data Combining for Decoding of Product Codes With
//! Convolutional Codes as Horizontal Codes".
//!
//! Each row has 288 input bits: 272 of payload and their CRC-16. The last row is the XOR of the others, which
//! passes the CRC too because that is linear. Every row is sent as 552 bits of the tail-biting K = 9 code
//! (561, 753), whose first output is left out at every twelfth step.
//!
//! ```
//! use fecflow::{fec::Codec, modem::symbol};
//!
//! let codec: Codec = "conv-product".parse()?;
//! let data = Vec::from_iter((0..23 * 272).map(|i| (i % 3 % 2) as u8));
//! let mut llrs = Vec::from_iter(codec.encoder().encode(&data)?.iter().map(|&bit| 4.0 * symbol(bit)));
//! // A whole row is lost, and comes back through the column check.
//! llrs[552..2 * 552].fill(0.0);
//! let mut decoder = codec.decoder();
//! let decoded = decoder.decode(&llrs)?;
//! assert_eq!((decoded.bits, decoded.reports[0].corrections), (&data[..], 0));
//! # Ok::<(), fecflow::Error>(())
//! ```

mod combining;
mod decoder;
mod tables;
mod trellis;

use std::sync::Arc;

use super::conv::{ConvCode, ConvEncoder, Generators, Mode, Puncture};
use super::family::Settings;
use super::{Code, Decode, Encode, Family, Key, Shape};
use crate::bits::{pack_byte, unpack_byte, xor_into};
use crate::checksum::Checksum;
use crate::{Result, SimdLevel};

pub(super) const FAMILY: Family = Family {
    name: "conv-product",
    summary: "Product code of tail-biting K=9 rows and a column parity, with soft combining of failed rows",
    keys: &[
        Key::new("decoder", "combining", "combining (the paper's), list, or iterative (the strongest)"),
        Key::new("combine", "24", "give up on a frame with more failed rows than this; raise it with rows"),
        Key::new("detect", "crc", "how failed rows are found: crc, or genie in a simulation"),
        Key::new("quantize", "none", "none, or 3 or 4 bits with combining by table"),
        Key::new("rows", "24", "rows in a frame, the parity row included, 2 to 256"),
    ],
    build,
};

const ROW_INPUTS: usize = 288;
const ROW_OUTPUTS: usize = 552;
const CRC_BITS: usize = 16;
const MAX_ROWS: usize = 256;

type Row = [u8; ROW_INPUTS];

fn build(settings: &Settings) -> Result<Arc<dyn Code>> {
    let (generators, puncture) = row_code()?;
    let efforts =
        [("combining", Effort::Combining), ("list", Effort::List), ("iterative", Effort::Iterative)];
    Ok(Arc::new(ConvProduct {
        row_code: ConvCode::new(generators, puncture, Mode::TailBiting, ROW_INPUTS)?,
        effort: settings.choice("decoder", &efforts)?,
        quantiser_bits: settings.choice("quantize", &[("none", None), ("3", Some(3)), ("4", Some(4))])?,
        rows: settings.number("rows", 2..=MAX_ROWS)?,
        combine: settings.number("combine", 0..=MAX_ROWS)?,
        detection: settings.choice("detect", &[("crc", Detection::Crc), ("genie", Detection::Genie)])?,
    }))
}

fn row_code() -> Result<(Generators, Puncture)> {
    Ok((Generators::parse(9, "561/753")?, Puncture::parse(2, "111111111110/111111111111")?))
}

/// How far the decoder goes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Effort {
    Combining,
    List,
    Iterative,
}

/// How the decoder tells that a row is wrong.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Detection {
    Crc,
    /// By comparing with what was sent, at no cost in rate, as the paper counts it.
    Genie,
}

#[derive(Clone)]
struct ConvProduct {
    row_code: ConvCode,
    effort: Effort,
    quantiser_bits: Option<u32>,
    rows: usize,
    combine: usize,
    detection: Detection,
}

impl ConvProduct {
    fn row_payload(&self) -> usize {
        match self.detection {
            Detection::Crc => ROW_INPUTS - CRC_BITS,
            Detection::Genie => ROW_INPUTS,
        }
    }

    /// Lays out the input bits of all rows, the parity row last.
    fn fill_rows(&self, data: &[u8], rows: &mut [Row]) {
        let mut parity = [0; ROW_INPUTS];
        for (row, payload) in rows.iter_mut().zip(data.chunks(self.row_payload())) {
            row[..payload.len()].copy_from_slice(payload);
            if self.detection == Detection::Crc {
                let crc = row_crc(row);
                row[payload.len()..].copy_from_slice(&crc);
            }
            xor_into(&mut parity, row);
        }
        rows[self.rows - 1] = parity;
    }
}

/// The CRC of a row's payload, as bits.
fn row_crc(row: &Row) -> [u8; CRC_BITS] {
    let payload: [u8; (ROW_INPUTS - CRC_BITS) / 8] = std::array::from_fn(|i| pack_byte(row.as_chunks().0[i]));
    let bytes = (Checksum::Crc16Xmodem.of(&payload) as u16).to_be_bytes().map(unpack_byte);
    std::array::from_fn(|i| bytes[i / 8][i % 8])
}

impl Code for ConvProduct {
    fn shape(&self) -> Shape {
        Shape { info_bits: (self.rows - 1) * self.row_payload(), coded_bits: self.rows * ROW_OUTPUTS }
    }

    fn needs_true_llrs(&self) -> bool {
        true
    }

    fn encoder(&self, simd: SimdLevel) -> Box<dyn Encode> {
        let row_encoder = ConvEncoder::new(&self.row_code, simd);
        Box::new(ProductEncoder { code: self.clone(), row_encoder, rows: vec![[0; ROW_INPUTS]; self.rows] })
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        Box::new(decoder::ProductDecoder::new(self, simd))
    }

    /// Lists give the row CRC many more chances to pass a wrong row.
    fn verifies(&self) -> bool {
        self.effort == Effort::Combining
    }

    fn after_quantiser(&self, bits: u32) -> Option<Arc<dyn Code>> {
        let has_tables = self.quantiser_bits.is_none() && (3..=4).contains(&bits);
        has_tables.then(|| Arc::new(Self { quantiser_bits: Some(bits), ..self.clone() }) as _)
    }

    fn needs_sent_bits(&self) -> bool {
        self.detection == Detection::Genie
    }
}

struct ProductEncoder {
    code: ConvProduct,
    row_encoder: ConvEncoder,
    rows: Vec<Row>,
}

impl Encode for ProductEncoder {
    fn encode(&mut self, data: &[u8], coded: &mut [u8]) {
        self.code.fill_rows(data, &mut self.rows);
        for (row, coded) in self.rows.iter().zip(coded.chunks_mut(ROW_OUTPUTS)) {
            self.row_encoder.encode(row, coded);
        }
    }
}
