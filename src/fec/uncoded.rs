//! No code at all: the baseline that coding gain is measured from.
//!
//! ```
//! let codec: fecflow::fec::Codec = "uncoded:k=3".parse()?;
//! assert_eq!(codec.decoder().decode(&vec![2.0, -0.5, 0.1])?.bits, [0, 1, 0]);
//! # Ok::<(), fecflow::Error>(())
//! ```

use std::sync::Arc;

use super::{Batch, Code, Decode, Encode, Family, Key, MAX_CODED_BITS, Report, Shape, Status};
use crate::SimdLevel;

pub(super) const FAMILY: Family = Family {
    name: "uncoded",
    summary: "No code: each bit is decided by its sign",
    keys: &[Key::new("k", "1024", "bits in a frame")],
    build: |settings| Ok(Arc::new(Uncoded { bits: settings.number("k", 1..=MAX_CODED_BITS)? })),
};

#[derive(Clone, Copy)]
struct Uncoded {
    bits: usize,
}

impl Code for Uncoded {
    fn shape(&self) -> Shape {
        Shape { info_bits: self.bits, coded_bits: self.bits }
    }

    fn encoder(&self, _: SimdLevel) -> Box<dyn Encode> {
        Box::new(*self)
    }

    fn decoder(&self, _: SimdLevel) -> Box<dyn Decode> {
        Box::new(*self)
    }

    fn gives_posteriors(&self) -> bool {
        true
    }

    fn shortened(&self, info_bits: usize) -> Option<usize> {
        Some(info_bits)
    }
}

impl Encode for Uncoded {
    fn encode(&mut self, data: &[u8], coded: &mut [u8]) {
        coded.copy_from_slice(data);
    }
}

impl Decode for Uncoded {
    fn decode(&mut self, batch: Batch<'_>) {
        batch.soft.write_hard_bits(batch.bits);
        batch.soft.write_llrs(batch.posteriors);
        batch.reports.fill(Report::new(Status::Unchecked, 0, 1));
    }
}
