//! A decoder used on slices, with no flowgraph: a turbo product code through Gaussian noise.

use fecflow::bits::distance;
use fecflow::fec::Codec;
use fecflow::modem::symbol;
use fecflow::random::{Noise, RandomBits, Seed};
use fecflow::{Decibels, Sigma};

fn main() -> fecflow::Result<()> {
    let codec: Codec = "tpc:n=64,k=57".parse()?;
    let data = RandomBits::new(Seed(1)).take(4 * codec.shape().info_bits);

    let sigma = Sigma::from_ebn0(Decibels(3.5), codec.rate());
    let mut symbols: Vec<f32> = codec.encoder().encode(&data)?.iter().copied().map(symbol).collect();
    Noise::new(Seed(2)).add_to(&mut symbols, sigma.0);
    let llrs: Vec<f32> = symbols.iter().map(|y| y * sigma.llr_gain()).collect();

    let mut decoder = codec.decoder();
    let decoded = decoder.decode(&llrs)?;
    for report in decoded.reports {
        println!(
            "{:?}: {} bits corrected in {} iterations",
            report.status, report.corrections, report.iterations
        );
    }
    assert_eq!(distance(decoded.bits, &data), 0);
    Ok(())
}
