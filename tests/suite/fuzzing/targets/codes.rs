//! Code specs and matrix files. Whatever is accepted must then work.

use fecflow::fec::ldpc::ParityMatrix;
use fecflow::fec::{Codec, Received};
use fecflow::modem::symbol;
use fecflow::random::{RandomBits, Seed};

/// Larger codes are only built, to keep the fuzzer quick.
const MOST_BITS: usize = 15_000;

/// Decodes a clean frame, and then the bytes as soft values.
fn exercise(codec: &Codec, bytes: &[u8], must_return: bool) {
    let data = RandomBits::new(Seed(bytes.len() as u64)).take(codec.shape().info_bits);
    let llrs = Vec::from_iter(codec.encoder().encode(&data).unwrap().iter().map(|&bit| 8.0 * symbol(bit)));
    let mut decoder = codec.decoder();
    let decoded = decoder.decode(Received::new(&llrs).with_sent(&data)).unwrap();
    assert!(!must_return || (decoded.bits == data && decoded.reports[0].corrections == 0), "{codec}");
    let noise = Vec::from_iter(
        bytes.iter().cycle().take(llrs.len()).map(|byte| byte.wrapping_mul(151).cast_signed()),
    );
    assert!(decoder.decode(Received::new(&noise).with_sent(&data)).unwrap().bits.iter().all(|&bit| bit <= 1));
}

pub fn spec(bytes: &[u8]) -> bool {
    let Some(Ok(codec)) = super::harmless(bytes).map(str::parse::<Codec>) else { return false };
    assert_eq!(codec.to_string().parse::<Codec>().unwrap().shape(), codec.shape());
    if codec.shape().coded_bits <= MOST_BITS {
        exercise(&codec, bytes, true);
    }
    true
}

fn matrix(bytes: &[u8], parse: fn(&str) -> fecflow::Result<ParityMatrix>) -> bool {
    let Ok(matrix) = parse(&String::from_utf8_lossy(bytes)) else { return false };
    if matrix.columns().max(matrix.rows().len()) <= 700 {
        assert_eq!(ParityMatrix::from_alist(&matrix.to_alist()).unwrap().rows(), matrix.rows());
        assert!(matrix.girth().is_none_or(|girth| girth >= 4 && girth % 2 == 0));
        let decoder =
            ["layered", "spa", "layered-spa", "two-stage", "scmg", "pinning", "osd"][bytes.len() % 7];
        let is_all_sent = matrix.sent().len() == matrix.columns();
        if let Ok(codec) = matrix.into_codec(decoder, &format!("decoder={decoder},iterations=5")) {
            exercise(&codec, bytes, is_all_sent);
        }
    }
    true
}

pub fn alist(bytes: &[u8]) -> bool {
    matrix(bytes, ParityMatrix::from_alist)
}

pub fn quasi_cyclic(bytes: &[u8]) -> bool {
    matrix(bytes, ParityMatrix::from_quasi_cyclic)
}

/// A file of either format, or of neither.
pub fn matrix_file(bytes: &[u8]) -> bool {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let Ok(matrix) = ParityMatrix::load(file.path().to_str().unwrap()) else { return false };
    assert_eq!(ParityMatrix::new(matrix.columns(), matrix.rows().to_vec()).unwrap().rows(), matrix.rows());
    true
}
