//! A product code whose rows detect their errors, and whose columns are a parity check or a Hamming code.
//!
//! Yang, Park, Hong, Jun, No and Shin, "Finite Soft Decision Data Combining for Decoding of Product Codes With
//! Convolutional Codes as Horizontal Codes".
//!
//! By default each row has 288 input bits: 272 of payload and their CRC-16. The last row is the XOR of the others, which
//! passes the CRC too because that is linear. Every row is sent as 552 bits of the tail-biting K = 9 code
//! (561, 753), whose first output is left out at every twelfth step. Any other linear code may take its place.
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

mod columns;
mod combining;
mod decoder;
mod matrix;
mod row_decoder;
mod rows;
mod tables;
mod trellis;

use std::sync::Arc;

use super::conv::Viterbi;
use super::family::Settings;
use super::{Code, Decode, Encode, Family, Key, MAX_CODED_BITS, Shape};
use crate::error::require;
use crate::{Result, SimdLevel};
use columns::{Check, ColumnCode};
use matrix::Matrix;
use rows::{Detection, RowCode};

pub(super) const FAMILY: Family = Family {
    name: "conv-product",
    summary: "Product code of checked rows, K=9 by default, and parity or Hamming columns, with soft combining",
    keys: &[
        Key::new("decoder", "combining", "combining (the paper's), list, or iterative (the strongest)"),
        Key::new("combine", "24", "give up on a frame with more failed rows than this; raise it with rows"),
        Key::new(
            "detect",
            "crc",
            "how failed rows are found: crc, code (row-code's own check), or genie in a simulation",
        ),
        Key::new("quantize", "none", "none, or 3 or 4 bits with combining by table"),
        Key::new("rows", "24", "rows in a frame, the parity rows included, 2 to 256"),
        Key::new("columns", "parity", "parity, or hamming for 3 to 255 rows"),
        Key::new("constraint", "", "the rows' constraint length, 3 to 9; 9 by default"),
        Key::new("polys", "", "the rows' generators in octal; by default the usual pair, as 561/753"),
        Key::new(
            "puncture",
            "",
            "as for conv, or none; by default a pair of generators loses one output in 24",
        ),
        Key::new("row-bits", "", "input bits in a row, its CRC included, 32 to 8192; 288 by default"),
        Key::new(
            "row-code",
            "",
            "another code for the rows, with ; between its keys, as ldpc:matrix=wimax-576",
        ),
    ],
    build,
};

const MAX_ROWS: usize = 256;

fn build(settings: &Settings) -> Result<Arc<dyn Code>> {
    let efforts =
        [("combining", Effort::Combining), ("list", Effort::List), ("iterative", Effort::Iterative)];
    let column_codes: [(_, fn(usize) -> _); 2] =
        [("parity", ColumnCode::parity), ("hamming", ColumnCode::hamming)];
    let code = ConvProduct {
        row: RowCode::new(settings)?,
        columns: settings.choice("columns", &column_codes)?(settings.number("rows", 2..=MAX_ROWS)?)?,
        effort: settings.choice("decoder", &efforts)?,
        quantiser_bits: settings.choice("quantize", &[("none", None), ("3", Some(3)), ("4", Some(4))])?,
        combine: settings.number("combine", 0..=MAX_ROWS)?,
    };
    require!(
        code.row.outputs() <= MAX_CODED_BITS / code.columns.rows(),
        "a frame may have at most {MAX_CODED_BITS} coded bits"
    );
    require!(
        code.effort == Effort::Combining || code.row.convolutional.as_ref().is_some_and(trellis::suits),
        "decoder=list and decoder=iterative need at most {} generators, and no row-code",
        trellis::MAX_OUTPUTS
    );
    require!(
        code.quantiser_bits.is_none() || code.has_tables(),
        "quantize needs columns=parity, and no row-code"
    );
    Ok(Arc::new(code))
}

/// How far the decoder goes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Effort {
    Combining,
    List,
    Iterative,
}

#[derive(Clone)]
struct ConvProduct {
    row: RowCode,
    columns: ColumnCode,
    effort: Effort,
    quantiser_bits: Option<u32>,
    combine: usize,
}

impl ConvProduct {
    /// Whether the paper's [`tables`] can combine its rows. They stand for a single check, and feed Viterbi.
    fn has_tables(&self) -> bool {
        self.columns.parity_rows() == 1 && self.row.convolutional.is_some()
    }

    /// The fewest frames whose rows leave none of Viterbi's lanes idle, unless each frame has its own quantiser or another row code.
    fn frames_searched_together(&self) -> Option<usize> {
        let row = self.row.convolutional.as_ref().filter(|_| self.quantiser_bits.is_none())?;
        let lanes = Viterbi::frames_at_once(row);
        (1..=lanes).find(|frames| (frames * self.columns.rows()).is_multiple_of(lanes))
    }

    /// Lays out the input bits of all rows, the parity rows last. `syndromes` is room for one row.
    fn fill_rows(&self, data: &[u8], rows: &mut Matrix<u8>, syndromes: &mut [u8]) {
        syndromes.fill(0);
        for (number, payload) in data.chunks(self.row.payload()).enumerate() {
            self.row.fill(payload, &mut rows[number]);
            self.columns.add_row(number, &rows[number], syndromes);
        }
        for number in 0..self.columns.parity_rows() {
            Check::of_parity_row(number).write_sum(syndromes, &mut rows[self.columns.data_rows() + number]);
        }
    }
}

impl Code for ConvProduct {
    fn shape(&self) -> Shape {
        Shape {
            info_bits: self.columns.data_rows() * self.row.payload(),
            coded_bits: self.columns.rows() * self.row.outputs(),
        }
    }

    fn frames_at_once(&self) -> usize {
        self.frames_searched_together().unwrap_or(1)
    }

    fn needs_true_llrs(&self) -> bool {
        true
    }

    fn gives_posteriors(&self) -> bool {
        self.row.codec.gives_posteriors()
    }

    fn encoder(&self, simd: SimdLevel) -> Box<dyn Encode> {
        Box::new(ProductEncoder {
            code: self.clone(),
            row_encoder: self.row.codec.code.encoder(simd),
            rows: Matrix::zeros(self.columns.rows(), self.row.inputs()),
            syndromes: vec![0; self.row.inputs()],
        })
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        Box::new(decoder::ProductDecoder::new(self, simd))
    }

    /// Lists give the row CRC many more chances to pass a wrong row, and a row code's own check may be weak.
    fn verifies(&self) -> bool {
        self.effort == Effort::Combining && self.row.detection != Detection::Code
    }

    fn after_quantiser(&self, bits: u32) -> Option<Arc<dyn Code>> {
        let takes_tables = self.has_tables() && self.quantiser_bits.is_none() && (3..=4).contains(&bits);
        takes_tables.then(|| Arc::new(Self { quantiser_bits: Some(bits), ..self.clone() }) as _)
    }

    fn decoder_revision(&self) -> u32 {
        self.row.codec.decoder_revision()
    }

    fn needs_sent_bits(&self) -> bool {
        self.row.detection == Detection::Genie
    }
}

struct ProductEncoder {
    code: ConvProduct,
    row_encoder: Box<dyn Encode>,
    rows: Matrix<u8>,
    syndromes: Vec<u8>,
}

impl Encode for ProductEncoder {
    fn encode(&mut self, data: &[u8], coded: &mut [u8]) {
        self.code.fill_rows(data, &mut self.rows, &mut self.syndromes);
        for (number, coded) in coded.chunks_mut(self.code.row.outputs()).enumerate() {
            // The row code is linear. Most rows are empty where a packet is short.
            if self.rows[number].contains(&1) {
                self.row_encoder.encode(&self.rows[number], coded);
            } else {
                coded.fill(0);
            }
        }
    }
}
