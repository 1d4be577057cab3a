//! What every code must do.

use fecflow::SimdLevel;
use fecflow::fec::{Received, Status};

use crate::support::*;

/// Each code, with an Eb/N0 at which some of its frames fail.
const CODES: &[(&str, f64)] = &[
    ("uncoded:k=100", 4.0),
    ("conv:k=300", 2.0),
    ("conv:k=301,mode=truncated,puncture=101/110", 3.0),
    ("conv:k=40,mode=tail-biting", 1.5),
    ("conv:k=200,mode=tail-biting,constraint=9,polys=557/663/711", 1.0),
    ("conv:k=99,constraint=4,polys=10/11/12/13/14/15/16/17", 3.0),
    ("conv-product", 1.7),
    ("conv-product:rows=5,combine=2", 2.0),
    ("conv-product:quantize=3", 1.9),
    ("conv-product:decoder=list,quantize=4", 1.3),
    ("conv-product:decoder=iterative,rows=9", 0.8),
    ("tpc:schedule=line,n=32,k=21,column-n=20,column-k=15", 1.5),
    ("tpc:schedule=matrix,n=45,k=39,column-n=63,column-k=51,threads=2", 2.5),
    ("tpc:schedule=matrix,n=16,k=11,stop=never,rule=ramped", 2.0),
    ("tpc:n=100,k=85,column-n=15,column-k=11", 2.0),
    ("tpc", 2.8),
    ("tpc:n=31,k=26,rule=fixed,stop=never,p=3", 2.4),
    ("tpc:n=8,k=4,p=6", 1.0),
    ("ldpc", 2.0),
    ("ldpc:matrix=wimax-576,decoder=layered-spa,iterations=5,stop=never", 1.0),
    ("ldpc:matrix=ccsds-128,decoder=two-stage", 1.0),
    ("ldpc:matrix=ccsds-128,decoder=pinning", 1.0),
    ("ldpc:matrix=ccsds-128,decoder=scmg", 1.0),
    ("ldpc:matrix=ccsds-128,decoder=osd", 0.0),
    ("ldpc:matrix=ar4ja-1024-1/2", 0.8),
    ("ldpc:matrix=c2,iterations=10", 3.3),
    ("ldpc:matrix=dvb-s2-short-3/5,iterations=10", 1.5),
    ("turbo", 0.1),
    ("turbo:rate=1/2,decoder=log-map,iterations=2", 1.0),
    ("turbo:rate=1/6,k=3568,iterations=3,stop=never", 0.0),
    ("bch:n=3240,k=3072,m=14,order=high-first", 5.5),
    ("golay", -1.0),
    ("golay:n=24,decoder=sd3", -1.0),
    ("golay:n=24,decoder=hard", 0.0),
    ("golay:decoder=chase3", -1.0),
    ("golay:n=24,decoder=ml", -1.0),
    ("cyclic:n=63,g=0xEC489CF7", 0.0),
    ("cyclic:decoder=hard", 1.0),
    ("bch:n=100,k=72", 3.0),
    ("uniform:k=99", 4.0),
    ("uniform:q=1,k=99", 4.0),
    ("uniform:q=3,k=99,decoder=rom", 4.0),
    ("uniform:q=6,k=50,decoder=app", 2.0),
    ("rs", 5.3),
    ("rs:n=60,k=44,basis=dual,interleave=3", 5.5),
];

#[test]
fn a_noiseless_loop_needs_no_corrections_at_any_scale() {
    for (spec, _) in CODES {
        let codec = codec(spec);
        let data = random_bits(3 * codec.shape().info_bits, 1);
        let llrs = clean_llrs(codec.encoder().encode(&data).unwrap());
        for scale in [1e-6, 1.0, 1e30, f32::INFINITY] {
            let (mut decoder, llrs) = (codec.decoder(), Vec::from_iter(llrs.iter().map(|llr| llr * scale)));
            let decoded = decoder.decode(&llrs).unwrap();
            assert!(decoded.bits == data, "{spec} at a scale of {scale}");
            let checks =
                ["conv-product", "tpc", "rs", "bch", "ldpc"].iter().any(|family| spec.starts_with(family))
                    || spec.contains("hard");
            let status = if checks { Status::Verified } else { Status::Unchecked };
            assert!(
                decoded.reports.iter().all(|report| (report.status, report.corrections) == (status, 0)),
                "{spec}"
            );
        }
    }
}

#[test]
fn corrections_are_counted_exactly() {
    for (spec, errors, spacing) in [
        ("conv", 40, 97),
        ("conv-product", 130, 97),
        ("tpc", 30, 131),
        ("rs", 16, 97),
        ("golay", 4, 5),
        ("bch:n=1023,k=923", 10, 97),
        ("uniform", 40, 97),
        ("uniform:decoder=app", 40, 97),
    ] {
        let codec = codec(spec);
        let data = random_bits(codec.shape().info_bits, 2);
        let mut llrs = clean_llrs(codec.encoder().encode(&data).unwrap());
        for count in 1..=errors {
            llrs[count * spacing] *= -0.01;
            let mut decoder = codec.decoder();
            let decoded = decoder.decode(&llrs).unwrap();
            assert!(
                decoded.bits == data && decoded.reports[0].corrections as usize == count,
                "{spec}: {count}"
            );
        }
    }
}

#[test]
fn results_depend_on_neither_batch_nor_instruction_set_nor_soft_format() {
    for &(spec, ebn0) in CODES {
        let (codec, frames) = (codec(spec), 24);
        let data = random_bits(frames * codec.shape().info_bits, 3);
        let llrs = noisy_llrs(codec.encoder().encode(&data).unwrap(), ebn0, codec.rate(), 3);
        let bytes: Vec<i8> = llrs.iter().map(|llr| (4.0 * llr).round() as i8).collect();
        let llrs: Vec<f32> = bytes.iter().map(|&byte| f32::from(byte) / 4.0).collect();
        let mut decoder = codec.decoder();
        let together = decoder.decode(&llrs).unwrap();
        assert!(together.bits != data, "{spec} should be tested where it fails");
        for simd in SimdLevel::available() {
            let mut decoder = codec.decoder_at(simd);
            for (i, frame) in bytes.chunks(codec.shape().coded_bits).enumerate().rev() {
                let alone = decoder.decode(frame).unwrap();
                assert!(together.bits[i * alone.bits.len()..].starts_with(alone.bits), "{spec} at {simd}");
                assert_eq!(alone.reports[0], together.reports[i], "{spec} at {simd}");
            }
        }
    }
}

#[test]
fn silence_fails_and_noise_is_never_verified() {
    for (spec, _) in CODES {
        let (codec, n) = (codec(spec), codec(spec).shape().coded_bits);
        let mut decoder = codec.decoder();
        for silence in [0.0, -0.0, f32::NAN] {
            assert_eq!(
                decoder.decode(&vec![silence; n]).unwrap().reports[0].status,
                Status::Failed,
                "{spec}"
            );
        }
        // The smallest product codes have too few checks to tell noise from a frame.
        if n > 1000 {
            let noise = noisy_llrs(&random_bits(30 * n, 4), -5.0, 1.0, 4);
            assert!(
                decoder.decode(&noise).unwrap().reports.iter().all(|r| r.status != Status::Verified),
                "{spec}"
            );
        }
    }
}

#[test]
fn erasures_that_could_hide_another_codeword_fail_a_frame() {
    for (spec, bearable, too_many) in [
        ("tpc:n=16,k=11", 16, 7 * 16),
        ("tpc:n=32,k=26,schedule=line", 32, 7 * 32),
        ("bch", 2, 23),
        ("golay:n=24,decoder=hard", 3, 11),
        ("cyclic:decoder=hard", 3, 14),
    ] {
        let codec = codec(spec);
        for seed in 0..20 {
            let data = random_bits(codec.shape().info_bits, seed);
            let (mut llrs, mut decoder) =
                (clean_llrs(codec.encoder().encode(&data).unwrap()), codec.decoder());
            llrs.iter_mut().rev().take(bearable).for_each(|llr| *llr = 0.0);
            let decoded = decoder.decode(&llrs).unwrap();
            assert!(decoded.bits == data && decoded.reports[0].status == Status::Verified, "{spec}");
            llrs.iter_mut().rev().take(too_many).for_each(|llr| *llr = 0.0);
            assert_eq!(decoder.decode(&llrs).unwrap().reports[0].status, Status::Failed, "{spec}");
        }
    }
}

#[test]
fn any_bit_pattern_is_survived() {
    for (spec, _) in CODES {
        let codec = codec(spec);
        let bytes = random_bytes(4 * 4 * codec.shape().coded_bits, 5);
        let floats: Vec<f32> = bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
        let mut decoder = codec.decoder();
        assert!(decoder.decode(&floats).unwrap().bits.iter().all(|&bit| bit <= 1));
        assert!(decoder.decode(&vec![i8::MIN; floats.len()]).unwrap().bits.iter().all(|&bit| bit <= 1));
    }
}

#[test]
fn packets_of_mixed_lengths_return_unchanged() {
    for spec in [
        "conv",
        "conv:puncture=101/110",
        "conv:mode=truncated",
        "uniform:k=2000",
        "uniform:k=2000,decoder=app",
        "rs",
        "uncoded",
    ] {
        let codec = codec(spec);
        let (mut encoder, mut decoder) = (codec.encoder(), codec.decoder());
        for bits in [800, 8, 1024, 16, 1000, 24] {
            let data = random_bits(bits, bits as u64);
            let llrs = clean_llrs(encoder.encode_packet(&data).unwrap());
            assert_eq!(llrs.len(), codec.shape_for(bits).unwrap().coded_bits);
            assert!(
                decoder.decode(Received::new(&llrs).with_length(bits)).unwrap().bits == data,
                "{spec}: {bits}"
            );
        }
    }
}

#[test]
fn wrong_lengths_and_bits_are_errors() {
    let tpc = codec("tpc");
    assert!(tpc.encoder().encode(&[0; 3250]).is_err() && tpc.encoder().encode(&[2; 3249]).is_err());
    assert!(
        tpc.encoder().encode_packet(&[0; 100]).is_err() && tpc.decoder().decode(&vec![1.0; 4095]).is_err()
    );
    assert!(tpc.decoder().decode(&Vec::<f32>::new()).unwrap().reports.is_empty());
    assert!(codec("conv-product:detect=genie").decoder().decode(&vec![1.0; 13248]).is_err());
}

#[test]
fn reed_solomon_uses_erasures_but_does_not_trust_a_word_without_checks() {
    let codec = codec("rs:interleave=2");
    let data = random_bits(codec.shape().info_bits, 6);
    let sent = clean_llrs(codec.encoder().encode(&data).unwrap());
    for (bytes, status) in [(2 * 24, Status::Verified), (2 * 32, Status::Unchecked), (2 * 33, Status::Failed)]
    {
        let (mut llrs, mut decoder) = (sent.clone(), codec.decoder());
        llrs[80..80 + 8 * bytes].fill(0.0);
        let decoded = decoder.decode(&llrs).unwrap();
        assert_eq!((decoded.reports[0].status, decoded.bits == data), (status, status != Status::Failed));
    }
}

#[test]
fn hard_bits_given_as_zero_and_one_are_not_verified() {
    for spec in ["rs", "ldpc", "tpc", "bch"] {
        let codec = codec(spec);
        let data = random_bits(40 * codec.shape().info_bits, 7);
        let values = Vec::from_iter(codec.encoder().encode(&data).unwrap().iter().copied().map(f32::from));
        let mut decoder = codec.decoder();
        assert!(
            decoder.decode(&values).unwrap().reports.iter().all(|r| r.status == Status::Failed),
            "{spec}"
        );
    }
}

#[test]
fn reliabilities_come_only_when_asked_for() {
    let (mut decoder, llrs) = (codec("uncoded:k=3").decoder(), vec![2.0, -0.5, 0.0]);
    assert!(decoder.decode(&llrs).unwrap().reliabilities.is_empty());
    assert_eq!(
        decoder.decode(Received::new(&llrs).with_reliabilities()).unwrap().reliabilities,
        [2.0, 0.5, 0.0]
    );
}

#[test]
fn the_least_reliable_bits_are_the_wrong_ones() {
    for (spec, ebn0) in [("conv", 1.5), ("golay", 1.0)] {
        let codec = codec(spec);
        let data = random_bits(24 * 2048, 7);
        let llrs = noisy_llrs(codec.encoder().encode(&data).unwrap(), ebn0, codec.rate(), 7);
        let mut decoder = codec.decoder();
        let plain = decoder.decode(&llrs).unwrap().bits.to_vec();
        let decoded = decoder.decode(Received::new(&llrs).with_reliabilities()).unwrap();
        let mut order = Vec::from_iter(0..data.len());
        order.sort_by(|&a, &b| decoded.reliabilities[a].total_cmp(&decoded.reliabilities[b]));
        let wrong =
            |places: &[usize]| places.iter().filter(|&&place| decoded.bits[place] != data[place]).count();
        // By chance, a fifth of the bits would hold a fifth of the errors.
        let (weak, all) = (wrong(&order[..data.len() / 5]), wrong(&order));
        assert!(decoded.bits == plain && all > 300 && 5 * weak > 3 * all, "{spec}: {weak} of {all}");
    }
}

#[test]
fn every_code_still_sends_its_golden_words() {
    let golden = std::fs::read_to_string(data_file("golden/codewords-v1.txt")).unwrap();
    for family in fecflow::fec::families() {
        let has_words = golden.lines().any(|line| line.split([' ', ':']).next() == Some(family.name));
        assert!(has_words, "add a line for {} to golden/codewords-v1.txt", family.name);
    }
    for line in golden.lines() {
        let (spec, checksum) = line.split_once(' ').unwrap();
        let (codec, mut bits, mut bytes) = (codec(spec), Vec::new(), Vec::new());
        fecflow::bits::unpack(&std::fs::read(data_file("golden/message.txt")).unwrap(), &mut bits);
        let data = Vec::from_iter(bits.into_iter().cycle().take(8 * codec.shape().info_bits));
        fecflow::bits::pack(codec.encoder().encode(&data).unwrap(), &mut bytes);
        assert_eq!(format!("{:08x}", fecflow::checksum::Checksum::Crc32.of(&bytes)), checksum, "{spec}");
    }
}
