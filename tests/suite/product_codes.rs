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
fn unequal_and_shortened_components_make_a_product_too() {
    // Rows of the (63,51) code shortened to (50,38), and columns of the extended (16,11) code.
    let data = random_bits(38 * 11, 6);
    let coded = codec("tpc:n=50,k=38,column-n=16,column-k=11").encoder().encode(&data).unwrap().to_vec();
    assert!(
        coded.len() == 50 * 16
            && coded.chunks(50).all(|row| remainder(row.iter().rev().copied(), 0o12471) == 0)
    );
    assert!((0..50).all(|column| remainder((0..15).rev().map(|row| coded[50 * row + column]), 0o23) == 0));
    assert!((4..15).flat_map(|row| &coded[50 * row + 12..][..38]).eq(&data));
}

#[test]
fn the_adaptive_rule_holds_up_with_few_test_patterns() {
    for (settings, ebn0) in [("n=32,k=21,p=2", 3.0), ("n=32,k=26,p=1", 3.5)] {
        let errors = |rule| {
            crate::error_rates::simulate(
                &format!("tpc:{settings},rule={rule}"),
                Default::default(),
                ebn0,
                3000,
            )
            .counts
            .frame_errors
        };
        assert!(
            errors("adaptive") < 2 * errors("fixed") + 10,
            "{settings}: {} for {}",
            errors("adaptive"),
            errors("fixed")
        );
    }
}

#[test]
fn a_second_thread_changes_nothing() {
    for stop in ["early", "never"] {
        let counts = |threads| {
            let spec = format!("tpc:n=32,k=26,schedule=matrix,stop={stop},threads={threads}");
            crate::error_rates::simulate(&spec, fecflow::sim::ChannelModel::Awgn, 2.5, 500).counts
        };
        assert!(counts(1) == counts(2) && counts(1).frame_errors > 0);
    }
}

#[test]
fn stronger_decoders_do_nothing_more_on_frames_that_the_plain_one_decodes() {
    let plain = codec("conv-product");
    let llrs = noisy_llrs(plain.encoder().encode(&random_bits(60 * 6256, 7)).unwrap(), 1.75, plain.rate(), 7);
    let reports = |spec: &str| codec(spec).decoder().decode(&llrs).unwrap().reports.to_vec();
    let pairs = reports("conv-product").into_iter().zip(reports("conv-product:decoder=iterative"));
    let (decoded, failed): (Vec<_>, Vec<_>) = pairs.partition(|(plain, _)| plain.status == Status::Verified);
    assert!(decoded.iter().all(|(plain, stronger)| plain == stronger));
    assert!(!failed.is_empty() && failed.iter().all(|(_, stronger)| stronger.status == Status::Verified));
}

#[test]
fn a_file_links_crc_stops_a_frame_that_its_code_wrongly_verifies() {
    let link = fecflow::link::Link::load("conv-product").unwrap();
    let mut body = link.layers().encoder().encode(&random_bytes(link.payload_bytes(), 8)).unwrap().to_vec();
    let mut decoder = link.layers().decoder();
    assert!(decoder.decode(&clean_llrs(&body)).unwrap().is_some());
    // Adding a codeword gives another one, which no decoder of the code can doubt.
    let mut error = vec![0; 6256];
    error[1000] = 1;
    body.iter_mut()
        .zip(codec("conv-product").encoder().encode(&error).unwrap())
        .for_each(|(bit, flip)| *bit ^= flip);
    assert!(decoder.decode(&clean_llrs(&body)).unwrap().is_none());
}

#[test]
fn the_tables_find_the_noise_level_themselves() {
    let codec = codec("conv-product:quantize=4");
    let data = random_bits(1500 * 6256, 9);
    let llrs = noisy_llrs(codec.encoder().encode(&data).unwrap(), 1.748, codec.rate(), 9);
    let mut decoder = codec.decoder();
    let frames = decoder.decode(&llrs).unwrap().bits.chunks(6256).zip(data.chunks(6256));
    crate::error_rates::assert_agrees(
        "quantize=4",
        (frames.filter(|(a, b)| a != b).count() as u64, 1500),
        (4997, 20_000),
    );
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

/// Chase-Pyndiah with `rule=adaptive` in floating point, on a Hamming word. Returns the decision and W.
fn plain_chase(syndromes: &[u32], x: &[f32]) -> (u64, Vec<f32>) {
    let set = |word: u64| (0..x.len()).filter(move |j| word >> j & 1 == 1);
    let signs = (0..x.len()).fold(0, |word, j| word | u64::from(x[j] < 0.0) << j);
    let mut weak = Vec::from_iter(0..x.len());
    weak.sort_by(|&a, &b| x[a].abs().total_cmp(&x[b].abs()));
    let syndrome = set(signs).fold(0, |sum, j| sum ^ syndromes[j]);
    let candidate = |pattern: u64| {
        let (flips, left) = set(pattern)
            .fold((0, syndrome), |(flips, left), i| (flips | 1 << weak[i], left ^ syndromes[weak[i]]));
        let flips = flips ^ syndromes.iter().position(|&column| column == left).map_or(0, |j| 1 << j);
        (set(flips).map(|j| x[j].abs()).sum::<f32>(), signs ^ flips)
    };
    let mut candidates = Vec::from_iter((0..16).map(candidate));
    candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (cost, decision) = candidates[0];
    let beta = 0.75 * (weak[..4].iter().map(|&j| x[j].abs()).sum::<f32>() - cost).max(0.0);
    let extrinsic = (0..x.len()).map(|j| {
        let d = 1.0 - 2.0 * (decision >> j & 1) as f32;
        let rival = candidates.iter().find(|(_, word)| (word ^ decision) >> j & 1 == 1);
        rival.map_or(beta * d, |(rival, _)| (rival - cost) * d - x[j])
    });
    (decision, extrinsic.collect())
}

/// Four serial iterations. Returns the information bits.
fn plain_turbo(n: usize, generator: u32, llrs: &[f32]) -> Vec<u8> {
    let times_x = |power: &u32| Some((power << 1).min(power << 1 ^ generator));
    let syndromes = Vec::from_iter(std::iter::successors(Some(1), times_x).take(n));
    let (mut extrinsic, mut bits) = (vec![0.0; n * n], vec![0; n * n]);
    for (pass, word) in (0..8).flat_map(|pass| (0..n).map(move |word| (pass, word))) {
        let at = |j: usize| if pass % 2 == 0 { word * n + j } else { j * n + word };
        let x = Vec::from_iter((0..n).map(|j| llrs[at(j)] + 0.7 * extrinsic[at(j)]));
        let (decision, w) = plain_chase(&syndromes, &x);
        (0..n).for_each(|j| (extrinsic[at(j)], bits[at(j)]) = (w[j], (decision >> j & 1) as u8));
    }
    let parity = generator.ilog2() as usize;
    bits.chunks(n).skip(parity).flat_map(|row| row[parity..].to_vec()).collect()
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn turbo_integers_lose_less_than_a_twentieth_of_a_decibel_against_floating_point() {
    for (n, k, generator, ebn0, frames) in [(31, 26, 0o45, 2.6, 4000), (63, 57, 0o103, 3.1, 1000)] {
        let codec = codec(&format!("tpc:n={n},k={k},stop=never"));
        let data = random_bits(frames * k * k, 1);
        let coded = codec.encoder().encode(&data).unwrap().to_vec();
        let errors = |bits: &[u8]| fecflow::bits::distance(bits, &data);
        let ours = errors(codec.decoder().decode(&noisy_llrs(&coded, ebn0, codec.rate(), 1)).unwrap().bits);
        let plain = |ebn0| {
            let llrs = noisy_llrs(&coded, ebn0, codec.rate(), 1);
            errors(&Vec::from_iter(llrs.chunks(n * n).flat_map(|frame| plain_turbo(n, generator, frame))))
        };
        // The lower bound shows that the plain decoder is a fair one.
        let (worse, better) = (plain(ebn0 - 0.05), plain(ebn0 + 0.05));
        assert!(ours > 1000 && (better..worse).contains(&ours), "n={n}: {ours} against {better} to {worse}");
    }
}
