//! The two product codes against their definitions.

use fecflow::fec::Status;

use crate::support::*;

/// The remainder of a polynomial, highest power first, divided by `generator`.
fn remainder(bits: impl Iterator<Item = u8>, generator: u32) -> u32 {
    bits.fold(0, |rest, bit| {
        let rest = rest << 1 | u32::from(bit);
        rest.min(rest ^ generator)
    })
}

#[test]
fn conv_product_is_encoded_as_defined() {
    let data = random_bits(23 * 272, 1);
    let with_crc = |payload: &[u8]| -> Vec<u8> {
        let crc = remainder(payload.iter().copied().chain([0; 16]), 0x11021);
        payload.iter().copied().chain((0..16).rev().map(|bit| (crc >> bit) as u8 & 1)).collect()
    };
    let mut rows: Vec<Vec<u8>> = data.chunks(272).map(with_crc).collect();
    rows.push((0..288).map(|t| rows.iter().fold(0, |sum, row| sum ^ row[t])).collect());
    let mut expected = Vec::new();
    for row in &rows {
        for t in 0..288 {
            let output =
                |taps: &str| (0..9).fold(0, |sum, j| sum ^ (parse_bits(taps)[j] & row[(t + 288 - j) % 288]));
            expected.extend((t % 12 != 11).then(|| output("101110001")));
            expected.push(output("111101011"));
        }
    }
    assert!(codec("conv-product").encoder().encode(&data).unwrap() == expected);
}

#[test]
fn conv_product_recovers_one_blanked_row_but_not_two() {
    let codec = codec("conv-product");
    let data = random_bits(codec.shape().info_bits, 2);
    let sent = clean_llrs(codec.encoder().encode(&data).unwrap());
    let mut decoder = codec.decoder();
    for row in 0..23 {
        let mut llrs = sent.clone();
        llrs[row * 552..][..552].fill(0.0);
        let decoded = decoder.decode(&llrs).unwrap();
        assert!(decoded.bits == data && decoded.reports[0].status == Status::Verified, "row {row}");
        llrs[(row + 1) * 552..][..552].fill(0.0);
        assert_eq!(decoder.decode(&llrs).unwrap().reports[0].status, Status::Failed);
    }
}

#[test]
fn conv_product_fails_a_frame_whose_good_rows_do_not_add_up() {
    let codec = codec("conv-product");
    let mut llrs = clean_llrs(codec.encoder().encode(&random_bits(codec.shape().info_bits, 3)).unwrap());
    llrs.copy_within(0..552, 552);
    assert_eq!(codec.decoder().decode(&llrs).unwrap().reports[0].status, Status::Failed);
}

#[test]
fn every_row_and_column_of_a_turbo_product_is_a_multiple_of_the_generator() {
    for (n, k, generator) in [(31, 26, 0b100101), (63, 57, 0b1000011), (64, 57, 0b1000011), (256, 247, 0x11D)]
    {
        let (data, cyclic) = (random_bits(k * k, 4), n - (n + 1) % 2);
        let coded = codec(&format!("tpc:n={n},k={k}")).encoder().encode(&data).unwrap().to_vec();
        for line in 0..n {
            for word in
                [Vec::from(&coded[line * n..][..n]), (0..n).map(|row| coded[row * n + line]).collect()]
            {
                assert_eq!(remainder(word[..cyclic].iter().rev().copied(), generator), 0);
                assert!(cyclic == n || word.iter().filter(|&&bit| bit == 1).count() % 2 == 0);
            }
        }
        let info = cyclic - k..cyclic;
        assert!(info.clone().flat_map(|row| &coded[row * n..][info.clone()]).eq(&data));
    }
}

#[test]
fn the_fixed_rule_finds_the_noise_level_itself() {
    let codec = codec("tpc:n=31,k=26,rule=fixed");
    let data = random_bits(4000 * codec.shape().info_bits, 5);
    let llrs = noisy_llrs(codec.encoder().encode(&data).unwrap(), 2.4, codec.rate(), 5);
    let mut decoder = codec.decoder();
    let frames = decoder.decode(&llrs).unwrap().bits.chunks(676).zip(data.chunks(676));
    crate::error_rates::assert_agrees(
        "rule=fixed",
        (frames.filter(|(a, b)| a != b).count() as u64, 4000),
        (800, 3264),
    );
}
