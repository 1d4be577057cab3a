//! Hard bits, given as +1 and -1, decode wherever a hard decoder would.

use fecflow::link::Link;
use fecflow::modem::symbol;

use crate::support::*;

/// Hard bits with so many errors, evenly spread.
fn with_errors(bits: &[u8], errors: usize) -> Vec<f32> {
    let mut values: Vec<f32> = bits.iter().copied().map(symbol).collect();
    (0..errors).for_each(|error| values[(2 * error + 1) * bits.len() / (2 * errors)] *= -1.0);
    values
}

#[test]
fn every_decoder_mends_a_few_hard_errors() {
    for (spec, errors) in [
        ("ldpc:decoder=spa", 5),
        ("ldpc", 5),
        ("conv-product", 40),
        ("uniform", 5),
        ("uniform:decoder=app", 5),
        ("tpc", 7),
        ("conv", 20),
        ("golay", 3),
        ("rs", 16),
    ] {
        let code = codec(spec);
        let data = random_bits(code.shape().info_bits, 1);
        let word = code.encoder().encode(&data).unwrap().to_vec();
        for errors in [1, errors] {
            let mut decoder = code.decoder();
            assert!(
                decoder.decode(&with_errors(&word, errors)[..]).unwrap().bits == data,
                "{spec}: {errors} errors"
            );
        }
    }
}

#[test]
fn an_outer_code_mends_what_the_inner_one_leaves() {
    let text = "version = 1\ncarries = 'frames'\npayload-bytes = 100\n\
        frame-layers = [{ crc = 'crc-32' }, { code = 'ldpc:decoder=spa' }, { code = 'uncoded' }]\n\
        framer = { kind = 'fixed', sync = '1ACFFC1D' }\nmodulation = { kind = 'bpsk', baud = 9600 }";
    let (link, payload) = (Link::parse("own", text).unwrap(), random_bytes(100, 2));
    let body = link.layers().encoder().encode(&payload).unwrap().to_vec();
    let llrs: Vec<f32> = with_errors(&body, 4).iter().map(|value| 6.0 * value).collect();
    assert_eq!(link.layers().decoder().decode(&llrs).unwrap().map(|found| found.bytes), Some(payload));
}
