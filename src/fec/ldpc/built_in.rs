//! The matrices that are built in.
//!
//! The tables of CCSDS 131.0-B, CCSDS 231.0-B and ETSI EN 302 307-1 are those standards' constants.

use super::ParityMatrix;
use super::block_solver::BlockSolver;
use super::circulants::{Circulant, Circulants};
use super::matrix::Usage;
use crate::{Error, Result};

/// Makes a matrix of its name and its text.
type Reader = fn(&str, &str) -> Result<ParityMatrix>;

macro_rules! matrices {
    ($($name:literal => $file:literal by $reader:expr,)*) => {
        &[$(($name, include_str!(concat!("matrices/", $file)), $reader)),*]
    };
}

pub(super) const BUILT_IN: &[(&str, &str, Reader)] = matrices![
    "peg-512" => "peg-512.alist" by ParityMatrix::from_file,
    "peg-1024" => "peg-1024.alist" by ParityMatrix::from_file,
    "ccsds-128" => "ccsds-128.qc" by ParityMatrix::from_file,
    "wimax-576" => "wimax-576.qc" by ParityMatrix::from_file,
    "wimax-576-ieee" => "wimax-576-ieee.qc" by ParityMatrix::from_file,
    "wifi-648" => "wifi-648.qc" by ParityMatrix::from_file,
    "ccsds-512" => "ccsds/tc-512.qc" by ParityMatrix::from_file,
    "ar4ja-1024-1/2" => "ccsds/ar4ja-1024-1-2.qc" by ar4ja,
    "ar4ja-1024-2/3" => "ccsds/ar4ja-1024-2-3.qc" by ar4ja,
    "ar4ja-1024-4/5" => "ccsds/ar4ja-1024-4-5.qc" by ar4ja,
    "ar4ja-4096-1/2" => "ccsds/ar4ja-4096-1-2.qc" by ar4ja,
    "ar4ja-4096-2/3" => "ccsds/ar4ja-4096-2-3.qc" by ar4ja,
    "ar4ja-4096-4/5" => "ccsds/ar4ja-4096-4-5.qc" by ar4ja,
    "ar4ja-16384-1/2" => "ccsds/ar4ja-16384-1-2.qc" by ar4ja,
    "ar4ja-16384-2/3" => "ccsds/ar4ja-16384-2-3.qc" by ar4ja,
    "ar4ja-16384-4/5" => "ccsds/ar4ja-16384-4-5.qc" by ar4ja,
    "c2" => "ccsds/c2-8176.qc" by c2,
    "dvb-s2-normal-1/4" => "dvb-s2/normal-1-4.txt" by dvb_s2,
    "dvb-s2-normal-1/3" => "dvb-s2/normal-1-3.txt" by dvb_s2,
    "dvb-s2-normal-2/5" => "dvb-s2/normal-2-5.txt" by dvb_s2,
    "dvb-s2-normal-1/2" => "dvb-s2/normal-1-2.txt" by dvb_s2,
    "dvb-s2-normal-3/5" => "dvb-s2/normal-3-5.txt" by dvb_s2,
    "dvb-s2-normal-2/3" => "dvb-s2/normal-2-3.txt" by dvb_s2,
    "dvb-s2-normal-3/4" => "dvb-s2/normal-3-4.txt" by dvb_s2,
    "dvb-s2-normal-4/5" => "dvb-s2/normal-4-5.txt" by dvb_s2,
    "dvb-s2-normal-5/6" => "dvb-s2/normal-5-6.txt" by dvb_s2,
    "dvb-s2-normal-8/9" => "dvb-s2/normal-8-9.txt" by dvb_s2,
    "dvb-s2-normal-9/10" => "dvb-s2/normal-9-10.txt" by dvb_s2,
    "dvb-s2-short-1/4" => "dvb-s2/short-1-4.txt" by dvb_s2,
    "dvb-s2-short-1/3" => "dvb-s2/short-1-3.txt" by dvb_s2,
    "dvb-s2-short-2/5" => "dvb-s2/short-2-5.txt" by dvb_s2,
    "dvb-s2-short-1/2" => "dvb-s2/short-1-2.txt" by dvb_s2,
    "dvb-s2-short-3/5" => "dvb-s2/short-3-5.txt" by dvb_s2,
    "dvb-s2-short-2/3" => "dvb-s2/short-2-3.txt" by dvb_s2,
    "dvb-s2-short-3/4" => "dvb-s2/short-3-4.txt" by dvb_s2,
    "dvb-s2-short-4/5" => "dvb-s2/short-4-5.txt" by dvb_s2,
    "dvb-s2-short-5/6" => "dvb-s2/short-5-6.txt" by dvb_s2,
    "dvb-s2-short-8/9" => "dvb-s2/short-8-9.txt" by dvb_s2,
];

fn ar4ja(_: &str, text: &str) -> Result<ParityMatrix> {
    Ok(ParityMatrix::from_quasi_cyclic(text)?.used_as(Usage { verifies: true, ..Usage::default() }))
}

/// The (8160,7136) code. Its checks leave each of the two parity blocks free up to its complement, so the standard gives a
/// generator too.
fn c2(_: &str, text: &str) -> Result<ParityMatrix> {
    const DATA_BLOCKS: usize = 14;
    const SHORTENED: usize = 18;
    let matrix = ParityMatrix::from_quasi_cyclic(text)?.sending_only(|column| column >= SHORTENED);
    // A line is a data block, a parity block, and a zero and 511 bits in hexadecimal.
    let first_row = |line: &str| {
        let [data, parity, digits] = line.split(' ').collect::<Vec<_>>().try_into().ok()?;
        let digits = digits.chars().filter_map(|digit| digit.to_digit(16));
        let bits = digits.flat_map(|digit| [3, 2, 1, 0].map(|place| (digit >> place) as u8 & 1));
        Some((data.parse().ok()?, DATA_BLOCKS + parity.parse::<usize>().ok()?, bits.skip(1).collect()))
    };
    let first_rows = include_str!("matrices/ccsds/c2-generator.txt").lines().filter_map(first_row);
    let generator =
        matrix.circulants().map(|circulants| BlockSolver::of_generator(circulants, first_rows).into());
    Ok(matrix.used_as(Usage { verifies: true, shortened: SHORTENED, fill: 2, generator }))
}

/// The text is N and K, and then a line of addresses for each 360 data bits. With q = (N - K) / 360, bit j of a line's group is
/// in check (x + j q) mod (N - K) for each of its addresses x. Check i also has the parity bits i and i - 1.
///
/// Check a + q b is taken as row b of block row a, and parity bit a + q b as column b of block a. That gives circulants.
fn dvb_s2(name: &str, text: &str) -> Result<ParityMatrix> {
    const SIZE: usize = 360;
    let numbers = |line: &str| Vec::from_iter(line.split(' ').filter_map(|word| word.parse::<usize>().ok()));
    let mut lines = text.lines().map(numbers);
    let Some(&[n, k]) = lines.next().as_deref() else {
        return Err(Error::Input(format!("{name} has no sizes")));
    };
    let (data_blocks, q) = (k / SIZE, (n - k) / SIZE);
    let parity = |rank: usize, shift: usize| Circulant { block: data_blocks + rank, shift };
    let previous = |row: usize| if row == 0 { parity(q - 1, SIZE - 1) } else { parity(row - 1, 0) };
    let mut rows: Vec<Vec<Circulant>> = (0..q).map(|row| vec![previous(row), parity(row, 0)]).collect();
    for (block, addresses) in lines.enumerate() {
        for address in addresses {
            rows[address % q].push(Circulant { block, shift: (SIZE - address / q) % SIZE });
        }
    }
    // The first check has no parity bit before its own.
    let circulants =
        Circulants { interleaved_blocks: q, missing: Some(0), ..Circulants::new(SIZE, n / SIZE, rows) };
    Ok(ParityMatrix::of_circulants(circulants)?.used_as(Usage { verifies: true, ..Usage::default() }))
}
