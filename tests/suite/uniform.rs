//! Uniform convolutional codes and their threshold decoders.

use std::collections::BTreeSet;

use fecflow::fec::uniform::{Digit, Order, orthogonal_checks};
use fecflow::sim::ChannelModel;

use crate::conv::{stream_decode, stream_encode};
use crate::error_rates::{assert_agrees, simulate};
use crate::short_codes::each_pattern;
use crate::support::*;

/// Each check as its syndromes' (time, position).
fn sums(q: usize, order: Order) -> BTreeSet<Vec<(usize, usize)>> {
    let checks = orthogonal_checks(q, order).unwrap();
    checks
        .iter()
        .map(|check| check.syndromes.iter().map(|digit| (digit.time, digit.position)).collect())
        .collect()
}

#[test]
fn the_encoder_gives_the_papers_example() {
    assert_eq!(
        codec("uniform:k=4").encoder().encode(&[1, 0, 1, 1]).unwrap(),
        parse_bits("1111 0101 1100 1010 0110 0011")
    );
}

#[test]
fn the_search_finds_both_of_the_papers_sets_and_the_closed_form() {
    let common = [vec![(0, 1)], vec![(0, 2)], vec![(0, 3)], vec![(2, 1), (2, 3)], vec![(2, 2)]];
    assert_eq!(
        sums(2, Order::Descending),
        common.into_iter().chain([vec![(1, 3)], vec![(1, 1), (1, 2)]]).collect()
    );
    for q in 1..=6 {
        let pairs = (1..=q).flat_map(|t| {
            (0..1 << q)
                .filter(move |j| j >> (t - 1) & 1 == 0)
                .map(move |j| vec![(t, j), (t, j + (1 << (t - 1)))])
        });
        let without_zero = pairs.map(|pair| pair.into_iter().filter(|&(_, j)| j > 0).collect());
        assert_eq!(
            sums(q, Order::Ascending),
            (1..1 << q).map(|j| vec![(0, j)]).chain(without_zero).collect()
        );

        let checks = orthogonal_checks(q, Order::Ascending).unwrap();
        let digits: Vec<Digit> = checks.iter().flat_map(|check| check.errors.clone()).collect();
        assert_eq!(
            (checks.len() + 1, BTreeSet::from_iter(&digits).len()),
            ((q + 2) << (q - 1), digits.len())
        );
    }
}

#[test]
fn every_three_errors_in_twelve_bits_are_corrected() {
    for settings in
        ["checks=2", "checks=1", "decoder=rom", "decoder=rom,checks=1", "decoder=app", "decoder=viterbi"]
    {
        let codec = codec(&format!("uniform:k=6,{settings}"));
        for message in 0..64 {
            let (data, mut llrs): (Vec<u8>, Vec<f32>) =
                ((0..6).map(|i| message >> i & 1).collect(), Vec::new());
            let sent = clean_llrs(codec.encoder().encode(&data).unwrap());
            for (start, weight) in (0..=20).flat_map(|start| (0..=3).map(move |weight| (start, weight))) {
                each_pattern(12, weight, 0, &mut |errors| {
                    llrs.extend(
                        (0..32).map(|j| if errors << start >> j & 1 == 1 { -sent[j] } else { sent[j] }),
                    )
                });
            }
            assert!(codec.decoder().decode(&llrs).unwrap().bits == data.repeat(21 * 299), "{settings}");
        }
    }
}

#[test]
fn check_set_1_propagates_four_errors_for_ever() {
    let mut llrs = vec![1.0; 4 * 1002];
    [4 * 2, 4 * 2 + 2, 4 * 3, 4 * 3 + 3].into_iter().for_each(|place| llrs[place] = -1.0);
    for (checks, wrong) in [(1, 1..1000), (2, 1..3)] {
        for decoder in ["majority", "rom"] {
            let expected: Vec<u8> = (0..1000).map(|t| u8::from(wrong.contains(&t))).collect();
            assert!(
                codec(&format!("uniform:checks={checks},decoder={decoder}"))
                    .decoder()
                    .decode(&llrs)
                    .unwrap()
                    .bits
                    == expected
            );
        }
    }
}

#[test]
fn rom_equals_majority() {
    for settings in ["q=1", "q=2", "checks=1", "q=3"] {
        let (majority, rom) =
            (codec(&format!("uniform:{settings}")), codec(&format!("uniform:{settings},decoder=rom")));
        let llrs = noisy_llrs(rom.encoder().encode(&random_bits(103_000, 1)).unwrap(), 2.0, rom.rate(), 1);
        let (mut majority, mut rom) = (majority.decoder(), rom.decoder());
        let (a, b) = (majority.decode(&llrs).unwrap(), rom.decode(&llrs).unwrap());
        assert!(a.bits == b.bits && a.reports == b.reports, "{settings}");
    }
}

#[test]
fn a_stream_decodes_as_a_frame_does_in_any_chunks() {
    for q in 1..=6 {
        for decoder in ["majority", "app"] {
            let (frame, stream) = (
                codec(&format!("uniform:q={q},decoder={decoder}")),
                codec(&format!("uniform:q={q},decoder={decoder},mode=streaming")),
            );
            let data = random_bits(1000, 2);
            let llrs = noisy_llrs(frame.encoder().encode(&data).unwrap(), 3.0, frame.rate(), 2);
            for chunk in [1, 77, 1 << 20] {
                assert!(
                    stream_decode(&stream, &llrs, chunk)
                        .starts_with(frame.decoder().decode(&llrs).unwrap().bits),
                    "{stream}"
                );
            }
            for length in [1, 3, 1000] {
                assert!(
                    stream_decode(&stream, &clean_llrs(&stream_encode(&stream, &data[..length], 9)), 50)
                        == data[..length]
                );
            }
        }
    }
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn every_decoder_has_its_reference_error_rates() {
    // The reference leaves the tail out of the rate, as a streaming code does.
    for (settings, channel, ebn0, frames, frame_errors, bit_errors) in [
        ("q=2", ChannelModel::Awgn, 8.0, 40_000, 10_176, 16_374),
        ("checks=1", ChannelModel::Awgn, 7.0, 40_000, 28_804, 119_677),
        ("decoder=rom", ChannelModel::BinarySymmetric, 7.333, 10_000, 5506, 11_653),
        ("decoder=app", ChannelModel::Awgn, 6.0, 20_000, 3636, 6258),
        ("decoder=viterbi", ChannelModel::Awgn, 5.0, 10_000, 1990, 2768),
        ("q=1", ChannelModel::Awgn, 8.0, 20_000, 3223, 4963),
        ("q=1,decoder=app", ChannelModel::Awgn, 6.0, 5000, 2040, 3790),
        ("q=1,decoder=viterbi", ChannelModel::Awgn, 6.0, 5000, 1345, 1730),
        ("q=3", ChannelModel::Awgn, 7.0, 10_000, 6221, 15_524),
        ("q=3,decoder=app", ChannelModel::Awgn, 5.0, 10_000, 5616, 15_789),
        ("q=3,decoder=viterbi", ChannelModel::Awgn, 4.0, 4000, 933, 1587),
    ] {
        let ours = simulate(&format!("uniform:mode=streaming,{settings}"), channel, ebn0, 6000);
        assert_agrees(settings, (ours.counts.frame_errors, 6000), (frame_errors, frames));
        let (ber, reference) = (ours.ber(), f64::from(bit_errors) / 1000.0 / frames as f64);
        assert!(
            (ber.value - reference).abs() < 1.5 * (ber.high - ber.low),
            "{settings}: {ber:?} for {reference}"
        );
    }
}
