//! Helpers for all tests.

use std::path::{Path, PathBuf};

use fecflow::fec::Codec;
use fecflow::modem::symbol;
use fecflow::random::{Noise, RandomBits, Seed};
use fecflow::{Decibels, Sigma};

pub fn codec(spec: &str) -> Codec {
    spec.parse().unwrap()
}

pub fn random_bits(count: usize, seed: u64) -> Vec<u8> {
    RandomBits::new(Seed(seed)).take(count)
}

pub fn random_bytes(count: usize, seed: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    fecflow::bits::pack(&random_bits(8 * count, seed), &mut bytes);
    bytes
}

pub fn parse_bits(text: &str) -> Vec<u8> {
    text.bytes().filter(u8::is_ascii_digit).map(|digit| digit - b'0').collect()
}

pub fn clean_llrs(bits: &[u8]) -> Vec<f32> {
    bits.iter().map(|&bit| 8.0 * symbol(bit)).collect()
}

pub fn noisy_llrs(bits: &[u8], ebn0: f64, rate: f64, seed: u64) -> Vec<f32> {
    let sigma = Sigma::from_ebn0(Decibels(ebn0), rate);
    let mut symbols: Vec<f32> = bits.iter().copied().map(symbol).collect();
    Noise::new(Seed(seed).branch(9)).add_to(&mut symbols, sigma.0);
    symbols.iter().map(|y| y * sigma.llr_gain()).collect()
}

pub fn data_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

/// A file that may not be copied into the project. Tests that need one are ignored by default.
pub fn shared_file(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name);
    assert!(path.exists(), "{} is missing", path.display());
    path
}

pub fn hex_lines(path: &Path) -> Vec<Vec<u8>> {
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().map(|line| fecflow::framing::hex::decode(line).unwrap()).collect()
}

/// Random packets of a transport stream.
pub fn transport_stream(packets: usize, seed: u64) -> Vec<u8> {
    let mut stream = random_bytes(188 * packets, seed);
    stream.iter_mut().step_by(188).for_each(|byte| *byte = 0x47);
    stream
}
