//! Golay, cyclic and BCH codes, by exhaustion and against reference error rates.

use fecflow::fec::cyclic::CoveringSet;
use fecflow::fec::{Codec, Status};
use fecflow::modem::symbol;

use crate::error_rates::{check, reference_rows};
use crate::support::*;

/// The parity matrix of GomSpace's AX100 radios.
const AX100: &str = "n=24,parity=8ed/1db/3b5/769/ed1/da3/b47/68f/d1d/a3b/477/ffe";

/// The paper's codes: n, k, the generator, the errors corrected by Theorem 1's set, and that set's size.
const CYCLIC_CODES: [(usize, usize, u64, usize, usize); 8] = [
    (23, 12, 0xC75, 3, 8),
    (31, 16, 0x8FAF, 3, 10),
    (41, 21, 0x1B4E5B, 4, 12),
    (47, 24, 0x8C76EF, 4, 14),
    (33, 12, 0x254CA9, 4, 8),
    (45, 23, 0x449613, 3, 13),
    (51, 26, 0x2F50DF3, 4, 15),
    (63, 32, 0xEC489CF7, 4, 18),
];

fn low_bits(word: u64, count: usize) -> Vec<u8> {
    (0..count).map(|j| (word >> j) as u8 & 1).collect()
}

/// Calls `visit` with every set of exactly `weight` places below `n`.
pub fn each_pattern(n: usize, weight: usize, chosen: u64, visit: &mut impl FnMut(u64)) {
    match weight {
        0 => visit(chosen),
        _ => (0..n).for_each(|place| each_pattern(place, weight - 1, chosen | 1 << place, visit)),
    }
}

/// Decodes a codeword with every pattern of `weight` errors of the given strength. Returns how many patterns were
/// corrected, and how many failed.
fn exhaust(codec: &Codec, weight: usize, strength: f32) -> (usize, usize) {
    let (n, data) = (codec.shape().coded_bits, random_bits(codec.shape().info_bits, weight as u64));
    let (sent, mut llrs) = (clean_llrs(codec.encoder().encode(&data).unwrap()), Vec::new());
    each_pattern(n, weight, 0, &mut |errors| {
        llrs.extend((0..n).map(|j| if errors >> j & 1 == 1 { -strength * sent[j] } else { sent[j] }))
    });
    let mut decoder = codec.decoder();
    let decoded = decoder.decode(&llrs).unwrap();
    let frames = || decoded.bits.chunks(data.len()).zip(decoded.reports);
    let is_corrected = |(bits, report): &(&[u8], &fecflow::fec::Report)| {
        *bits == data && report.status != Status::Failed && report.corrections as usize == weight
    };
    (
        frames().filter(is_corrected).count(),
        frames().filter(|(_, report)| report.status == Status::Failed).count(),
    )
}

fn binomial(n: usize, weight: usize) -> usize {
    (0..weight).fold(1, |count, i| count * (n - i) / (i + 1))
}

#[test]
fn golay_words_are_the_published_ones() {
    for (message, word) in [(0x001, 0x000C75), (0xABC, 0x55E11E)] {
        assert_eq!(codec("golay").encoder().encode(&low_bits(message, 12)).unwrap(), low_bits(word, 23));
    }
    let high_first = |word, count| low_bits(word, count).into_iter().rev().collect::<Vec<_>>();
    for (message, word) in [(0x046, 0x3EF046), (0x6CC, 0x63A6CC)] {
        let codec = codec(&format!("golay:decoder=ml,{AX100}"));
        assert_eq!(codec.encoder().encode(&high_first(message, 12)).unwrap(), high_first(word, 24));
    }
}

#[test]
fn every_golay_decoder_corrects_every_three_errors() {
    for code in ["n=23", "n=24", AX100] {
        for decoder in
            ["hard", "chase2", "chase3", "ml", "sd3", "sd4"].iter().take(if code == AX100 { 4 } else { 6 })
        {
            let codec = codec(&format!("golay:{code},decoder={decoder}"));
            for weight in 0..=3 {
                assert_eq!(
                    exhaust(&codec, weight, 1.0),
                    (binomial(codec.shape().coded_bits, weight), 0),
                    "{codec}"
                );
            }
        }
    }
    assert_eq!(exhaust(&codec("golay:n=24,decoder=hard"), 4, 1.0), (0, 10_626));
}

#[test]
fn sd4_corrects_all_8855_patterns_of_four_weak_errors_and_sd3_does_not() {
    assert_eq!(exhaust(&codec("golay:decoder=sd4"), 4, 0.2).0, 8855);
    assert_eq!(exhaust(&codec("golay:decoder=sd3"), 4, 0.2).0, 8855 - 2323);
    assert_eq!(exhaust(&codec("golay:decoder=sd4"), 5, 0.1).0, 33_649 - 6394);
    assert_eq!(CoveringSet::theorem_1(12).uncovered(23, 12, 5).unwrap(), 6394);
    assert_eq!(exhaust(&codec("cyclic:n=23,g=0xC75,cover=0/6/7"), 4, 0.2).0, 8855 - 2323);

    let llrs: Vec<f32> = (0..23).map(|j| if [0, 1, 6, 11].contains(&j) { -0.2 } else { 1.0 }).collect();
    for (decoder, word) in [("sd4", 0), ("sd3", 0x01C843)] {
        assert_eq!(
            codec(&format!("golay:decoder={decoder}")).decoder().decode(&llrs).unwrap().bits,
            low_bits(word >> 11, 12)
        );
    }
}

#[test]
fn theorem_1_holds_and_each_of_the_papers_codes_decodes() {
    for (n, k, generator, errors, size) in CYCLIC_CODES {
        let set = CoveringSet::theorem_1(k);
        assert_eq!(set.polynomials().len(), size);
        assert!((0..=4).all(|weight| set.uncovered(n, k, weight).unwrap() == 0), "({n},{k})");
        let (hard, soft) = (
            codec(&format!("cyclic:n={n},g={generator},decoder=hard")),
            codec(&format!("cyclic:n={n},g={generator}")),
        );
        assert_eq!(hard.shape().info_bits, k);
        assert!((0..=errors).all(|weight| exhaust(&hard, weight, 1.0) == (binomial(n, weight), 0)), "{hard}");
        assert_eq!(exhaust(&soft, 4, 0.2).0, binomial(n, 4), "{soft}");
    }
    assert_eq!(exhaust(&codec("cyclic:n=33,g=0x254CA9,decoder=hard"), 5, 1.0), (0, binomial(33, 5)));
    assert_eq!(exhaust(&codec("cyclic:n=64,g=0x100000001"), 1, 0.2).0, 64);
    assert!(CoveringSet::theorem_1(13).uncovered(23, 13, 4).unwrap() > 0);
}

#[test]
fn ml_equals_brute_force() {
    for code in ["n=23", "n=24", AX100] {
        let codec = codec(&format!("golay:{code},decoder=ml"));
        let messages: Vec<u8> = (0..4096).flat_map(|message| low_bits(message, 12)).collect();
        let (n, words) = (codec.shape().coded_bits, codec.encoder().encode(&messages).unwrap().to_vec());
        let (llrs, mut decoder) = (noisy_llrs(&words, 0.0, 0.5, 1), codec.decoder());
        for (llrs, ours) in llrs.chunks(n).zip(decoder.decode(&llrs).unwrap().bits.chunks(12)) {
            let score = |word: &[u8]| {
                word.iter().zip(llrs).map(|(&bit, &llr)| f64::from(symbol(bit) * llr)).sum::<f64>()
            };
            let best = words.chunks(n).map(score).enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0;
            assert_eq!(ours, low_bits(best as u64, 12));
        }
    }
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn golay_decoders_have_their_reference_error_rates() {
    for (decoder, at_3_db, at_5_db) in [
        ("hard", 87_310, 29_957),
        ("sd3", 37_864, 9532),
        ("chase3", 35_065, 4722),
        ("sd4", 17_637, 1551),
        ("chase2", 17_174, 1181),
        ("ml", 14_236, 878),
    ] {
        check(&format!("golay:decoder={decoder}"), 3.0, 500_000, (at_3_db, 1_000_000));
        check(&format!("golay:decoder={decoder}"), 5.0, 1_000_000, (at_5_db, 4_000_000));
    }
    check("cyclic:n=23,g=0xC75", 3.0, 500_000, (17_637, 1_000_000));
    check("cyclic:n=23,g=0xC75,decoder=hard", 3.0, 500_000, (87_310, 1_000_000));
}

#[test]
fn bch_corrects_up_to_its_design_and_says_how_many() {
    // The errors corrected are from Lin and Costello's table.
    for (n, k, t) in [
        (7, 4, 1),
        (15, 1, 7),
        (31, 11, 5),
        (63, 18, 10),
        (50, 38, 2),
        (255, 131, 18),
        (511, 259, 30),
        (1023, 11, 255),
        (900, 860, 4),
    ] {
        let codec = codec(&format!("bch:n={n},k={k}"));
        let mut decoder = codec.decoder();
        for errors in 0..=t {
            let data = random_bits(k, errors as u64);
            let mut llrs = clean_llrs(codec.encoder().encode(&data).unwrap());
            (0..errors).for_each(|i| llrs[(errors * errors + 13 * i) % n] *= -1.0);
            let decoded = decoder.decode(&llrs).unwrap();
            assert!(decoded.bits == data, "{codec}: {errors}");
            assert_eq!(
                (decoded.reports[0].status, decoded.reports[0].corrections as usize),
                (Status::Verified, errors)
            );
        }
    }
    assert_eq!(codec("bch:n=31,k=16").encoder().encode(&low_bits(1, 16)).unwrap(), low_bits(0x8FAF, 31));
    assert_eq!(exhaust(&codec("bch:n=31,k=16"), 3, 1.0), (4495, 0));
    // Each of the 155 words of weight 7 draws 35 patterns of weight 4 to itself, and the others fail.
    assert_eq!(exhaust(&codec("bch:n=31,k=16"), 4, 1.0), (0, 31_465 - 155 * 35));
}

/// Single points of AFF3CT's error_rate_references, BCH.
#[test]
fn bch_has_aff3cts_error_rates() {
    check("bch", 5.6, 100_000, (1001, 82_724));
    check("bch:n=1023,k=983", 6.0, 4000, (501, 3121));
}

#[test]
#[ignore = "needs files in ../shared that may not be copied"]
fn bch_lies_on_aff3cts_curves() {
    for (n, k, t) in [(31, 16, 3), (63, 51, 2), (127, 113, 2), (1023, 983, 4)] {
        let mut rows = reference_rows(&format!("BCH_N{n}_K{k}_algebraic_T{t}"));
        rows.retain(|row| (1e-3..0.9).contains(&row[5]));
        assert!(rows.len() >= 8);
        for [ebn0, frames, _, errors, _, _] in rows {
            check(&format!("bch:n={n},k={k}"), ebn0, frames as u64, (errors as u64, frames as u64));
        }
    }
}
