//! LDPC matrices, encoders and decoders.

use std::ops::ControlFlow;

use fecflow::Decibels;
use fecflow::blocks::{BpskMapper, Chain, ChannelSink, ChannelSource, FecDecoder, FecEncoder, SoftDemapper};
use fecflow::fec::Status;
use fecflow::fec::ldpc::{Construction, Design, ParityMatrix};
use fecflow::sim::{ChannelModel, Failures, Limit, SURVEYED, Survey};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::error_rates::{assert_agrees, check, reference_rows, simulate};
use crate::support::*;

const HAMMING: &str = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n1 2 0\n1 3 0\n2 3 0\n1 2 3\n1 0 0\n2 0 0\n3 0 0\n1 2 4 5\n1 3 4 6\n2 3 4 7\n";

/// Checks that the encoder's words satisfy the matrix, and returns whether the data comes first in them.
fn encodes_systematically(name: &str) -> bool {
    let (matrix, codec) = (ParityMatrix::load(name).unwrap(), codec(&format!("ldpc:matrix={name}")));
    let data = random_bits(codec.shape().info_bits, 1);
    let word = codec.encoder().encode(&data).unwrap().to_vec();
    assert!(
        matrix.rows().iter().all(|row| row.iter().filter(|&&column| word[column] == 1).count() % 2 == 0),
        "{name}"
    );
    word.starts_with(&data)
}

#[test]
fn built_in_matrices_have_their_sizes_and_encode() {
    for (name, n, k) in [
        ("peg-512", 512, 384),
        ("peg-1024", 1024, 768),
        ("ccsds-128", 128, 64),
        ("wimax-576", 576, 288),
        ("wimax-576-ieee", 576, 288),
        ("wifi-648", 648, 540),
    ] {
        let matrix = ParityMatrix::load(name).unwrap();
        assert_eq!((matrix.columns(), n - matrix.rank().unwrap(), matrix.girth()), (n, k, Some(6)), "{name}");
        // The last columns of peg-1024 all have weight 2 and so are not invertible: its data lies elsewhere.
        assert_eq!(encodes_systematically(name), name != "peg-1024", "{name}");
        assert_eq!(ParityMatrix::from_alist(&matrix.to_alist()).unwrap(), matrix);
    }
}

/// The standard gives shifts for blocks of 96, which are scaled down and applied to the right.
#[test]
fn wimax_has_the_first_and_last_rows_of_the_standards_table() {
    let matrix = ParityMatrix::load("wimax-576-ieee").unwrap();
    let ones = |shifts: [(usize, usize); 6]| shifts.map(|(block, shift)| 24 * block + shift * 24 / 96);
    assert_eq!(matrix.rows()[0], ones([(1, 94), (2, 73), (8, 55), (9, 83), (12, 7), (13, 0)]));
    assert_eq!(matrix.rows()[11 * 24], ones([(0, 43), (5, 66), (7, 41), (11, 26), (12, 7), (23, 0)]));
}

#[test]
fn a_matrix_file_is_the_same_however_it_was_saved() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for bytes in [
        HAMMING.replace(' ', ",").replace('\n', ",,\r").into_bytes(),
        [b"# caf\xE9\n", HAMMING.as_bytes(), b"\x1A"].concat(),
        format!("\u{feff}{HAMMING}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ] {
        std::fs::write(&file, bytes).unwrap();
        assert_eq!(
            ParityMatrix::load(file.path().to_str().unwrap()).unwrap(),
            ParityMatrix::from_alist(HAMMING).unwrap()
        );
    }
}

#[test]
fn alists_are_equal_however_written_and_a_bad_one_names_its_line() {
    let matrix = ParityMatrix::from_alist(HAMMING).unwrap();
    let typed = format!(
        "\u{feff}# Hamming\r\n\r\n{}",
        HAMMING.replace(" 0", "").replace(' ', "\t").replace('\n', " \r\n")
    );
    assert_eq!((ParityMatrix::from_alist(&typed).unwrap(), matrix.girth()), (matrix, Some(4)));
    for (from, to, expected) in [
        ("7 3\n", "99999999 3\n", "line 1: '99999999' is not a whole number from 0 to 131072"),
        ("4 4 4", "4 4", "line 4: expected 3 numbers"),
        ("1 3 0", "1 9 0", "line 6: '9' is not"),
        ("2 3 0", "2 2 0", "line 7: column 3 should have 2"),
        ("1 3 4 6", "1 3 4 5", "line 13: row 2 does not agree"),
        ("2 3 4 7\n", "", "line 14: the file ends before row 3"),
        ("2 3 4 7\n", "2 3 4 7\nx", "line 15: there is more"),
    ] {
        let message = ParityMatrix::from_alist(&HAMMING.replace(from, to)).unwrap_err().to_string();
        assert!(message.starts_with(expected), "{message}");
    }
    for (text, line) in [("2 1 0\n", 1), ("9999 1 9999\n", 1), ("2 1 4\n0 4\n", 2), ("2 1 4\n0 1\n1 2\n", 3)]
    {
        assert!(
            ParityMatrix::from_quasi_cyclic(text)
                .unwrap_err()
                .to_string()
                .starts_with(&format!("line {line}:")),
            "{text}"
        );
    }
}

#[test]
fn dependent_rows_and_punctured_columns_work() {
    let folder = tempfile::tempdir().unwrap();
    let (dependent, punctured) = (folder.path().join("a.alist"), folder.path().join("a.qc"));
    let mut rows = ParityMatrix::from_alist(HAMMING).unwrap().rows().to_vec();
    rows.push(vec![1, 2, 4, 5]);
    std::fs::write(&dependent, ParityMatrix::new(7, rows).unwrap().to_alist()).unwrap();
    assert!(
        ParityMatrix::load(dependent.to_str().unwrap()).unwrap().rank().unwrap() == 3
            && encodes_systematically(dependent.to_str().unwrap())
    );

    std::fs::write(&punctured, "5 3 8\n1 2 0 -1 -1\n3 -1 5 0 -1\n-1 7 1 4 0\n0 1 1 1 1").unwrap();
    for decoder in ["layered", "spa"] {
        let codec = codec(&format!("ldpc:decoder={decoder},matrix={}", punctured.display()));
        let data = random_bits(20 * 16, 2);
        let llrs = clean_llrs(codec.encoder().encode(&data).unwrap());
        assert!(llrs.len() == 20 * 32 && codec.decoder().decode(&llrs).unwrap().bits == data);
    }
}

#[test]
fn constructions_keep_their_profile_and_their_promises() {
    for (construction, girth) in
        [(Construction::Random, 4), (Construction::WithoutFourCycles, 6), (Construction::Peg, 6)]
    {
        let mut design = Design::new(512, 0.75);
        design.construction = construction;
        let matrix = design.build().unwrap();
        let count = |weight| (0..512).filter(|&column| matrix.column(column).len() == weight).count();
        assert_eq!(
            (matrix.rows().len(), [2, 3, 7].map(count), matrix.girth()),
            (128, [154, 307, 51], Some(girth))
        );
    }
    // This code is small enough to weigh every word of.
    let distance = |construction| {
        let (mut design, file) = (Design::new(56, 0.3), tempfile::NamedTempFile::new().unwrap());
        (design.profile, design.construction) = (vec![(2, 0.75), (3, 0.25)], construction);
        std::fs::write(&file, design.build().unwrap().to_alist()).unwrap();
        let codec = codec(&format!("ldpc:matrix={}", file.path().display()));
        let k = codec.shape().info_bits;
        let messages: Vec<u8> =
            (1..1 << k).flat_map(|message: u32| (0..k).map(move |i| (message >> i) as u8 & 1)).collect();
        codec
            .encoder()
            .encode(&messages)
            .unwrap()
            .chunks(56)
            .map(|word| word.iter().sum::<u8>())
            .min()
            .unwrap()
    };
    assert!(distance(Construction::Peg) < 8 && distance(Construction::Expurgated) >= 8);
}

#[test]
fn a_staircase_of_64800_columns_passes_a_flowgraph_and_a_dense_one_is_refused() {
    let (n, m, file) = (64_800, 32_400, tempfile::NamedTempFile::new().unwrap());
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let shuffles = [(); 4].map(|()| rand::seq::index::sample(&mut rng, n - m, n - m).into_vec());
    let data_part = |row: usize| shuffles.each_ref().map(|shuffle| shuffle[row]);
    let row = |row: usize, before: Option<usize>| {
        let columns =
            data_part(row).into_iter().chain([n - m + row]).chain(before.map(|before| n - m + before));
        Vec::from_iter(std::collections::BTreeSet::from_iter(columns))
    };
    let spec = format!("ldpc:matrix={}", file.path().display());
    std::fs::write(
        &file,
        ParityMatrix::new(n, (0..m).map(|i| row(i, i.checked_sub(1))).collect()).unwrap().to_alist(),
    )
    .unwrap();
    let (codec, data, sigma) = (codec(&spec), random_bits(2 * (n - m), 3), fecflow::Sigma(0.6));
    let (sender, decoded) = fecflow::crossbeam_channel::unbounded();
    let symbols =
        Chain::new(ChannelSource::once(data.clone())).then(FecEncoder::new(&codec)).then(BpskMapper::new());
    let llrs = symbols
        .then(fecflow::blocks::AwgnChannel::new(sigma, fecflow::random::Seed(1)))
        .then(SoftDemapper::new(sigma));
    llrs.then(FecDecoder::<f32>::new(&codec)).then(ChannelSink::<u8>::new(sender)).run().unwrap();
    assert!(decoded.iter().flatten().eq(data));

    std::fs::write(
        &file,
        ParityMatrix::new(n, (0..m).map(|i| row(i, Some((i + 1) % m))).collect()).unwrap().to_alist(),
    )
    .unwrap();
    assert!(spec.parse::<fecflow::fec::Codec>().unwrap_err().to_string().contains("too large to eliminate"));
}

fn survey(matrix: &str, ebn0: f64, frames: u64, threads: usize) -> Failures {
    let mut survey = Survey::new(matrix).unwrap();
    (survey.frame_errors, survey.limit) = (u64::MAX, Limit::Frames(frames));
    survey.threads = threads.try_into().unwrap();
    survey.run(Decibels(ebn0), |_| ControlFlow::Continue(())).unwrap()
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn a_survey_has_the_counts_of_five_simulations_on_any_threads() {
    let (alone, shared) = (survey("ccsds-128", 2.0, 3333, 1), survey("ccsds-128", 2.0, 3333, 3));
    for (point, other) in alone.points.iter().zip(&shared.points) {
        let counts = simulate(&point.code.to_string(), ChannelModel::Awgn, 2.0, 3333).counts;
        assert_eq!((point.counts, other.counts), (counts, counts), "{}", point.code);
    }
    assert!(alone.trapping_sets == shared.trapping_sets && alone.first == shared.first);
    assert_eq!(alone.first.unwrap().steps().len(), 151);
}

/// The reference is a separate simulator's, in the order of `SURVEYED`.
#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn the_papers_decoders_have_their_reference_error_rates() {
    for (ebn0, frames, reference_frames, reference) in
        [(3.0, 10_000, 10_000, [481, 442, 450, 373, 137]), (3.5, 160_000, 100_000, [422, 377, 365, 250, 79])]
    {
        for (point, errors) in survey("peg-512", ebn0, frames, 2).points.iter().zip(reference) {
            let what = format!("{} at {ebn0} dB", point.code);
            assert_agrees(&what, (point.counts.frame_errors, frames), (errors, reference_frames));
        }
    }
}

#[test]
fn min_sum_is_within_0_15_db_of_sum_product() {
    for (matrix, ebn0) in
        [("peg-512", 3.7), ("peg-1024", 3.25), ("ccsds-128", 3.6), ("wimax-576", 2.2), ("wifi-648", 4.0)]
    {
        let errors = |decoder, ebn0| {
            simulate(&format!("ldpc:matrix={matrix},decoder={decoder}"), ChannelModel::Awgn, ebn0, 60_000)
                .counts
                .frame_errors
        };
        let (min_sum, sum_product) = (errors("layered", ebn0 + 0.15), errors("layered-spa", ebn0));
        println!("{matrix}: {min_sum} against {sum_product}");
        assert!(sum_product > 30 && min_sum <= sum_product, "{matrix}: {min_sum} against {sum_product}");
    }
}

#[test]
#[ignore = "needs files in ../shared that may not be copied"]
fn standard_matrices_and_curves_agree_with_aff3ct() {
    let shared = |name: &str| shared_file(&format!("ldpc/{name}")).display().to_string();
    for (name, file) in
        [("ccsds-128", "CCSDS_64_128"), ("wimax-576", "WIMAX_288_576"), ("wifi-648", "WIFI_540_648")]
    {
        let rows = |name: &str| {
            std::collections::BTreeSet::from_iter(ParityMatrix::load(name).unwrap().rows().to_vec())
        };
        assert!(rows(name) == rows(&shared(&format!("{file}.alist"))), "{name}");
    }
    for (file, n, k, ebn0) in
        [("10GBPS-ETHERNET_1723_2048.alist", 2048, 1723, 4.5), ("AR4JA_4096_8192.qc", 8192, 4096, 2.0)]
    {
        let codec = codec(&format!("ldpc:matrix={}", shared(file)));
        let (data, mut decoder) = (random_bits(5 * k, 4), codec.decoder());
        let llrs = noisy_llrs(codec.encoder().encode(&data).unwrap(), ebn0, codec.rate(), 4);
        let decoded = decoder.decode(&llrs).unwrap();
        assert!(
            llrs.len() == 5 * n && decoded.bits == data && decoded.reports[0].status == Status::Verified,
            "{file}"
        );
    }
    for (file, settings) in [
        ("LDPC_N128_K64_hlayered_SPA_i50_CCSDS", "ccsds-128,decoder=layered-spa".into()),
        ("LDPC_N576_K288_flooding_SPA_i100_WiMAX", "wimax-576,decoder=spa,iterations=100".into()),
        ("LDPC_N576_K288_hlayered_SPA_i100_WiMAX", "wimax-576,decoder=layered-spa,iterations=100".into()),
        ("LDPC_N648_K540_hlayered_SPA_i20_Wi-Fi", "wifi-648,decoder=layered-spa,iterations=20".into()),
        ("measured_LDPC_PEG_1024_768_flooding_SPA_i150", shared("PEG_IRREG_768_1024.alist") + ",decoder=spa"),
    ] {
        let mut rows = reference_rows(file);
        rows.retain(|row| (2e-3..0.7).contains(&row[5]));
        assert!(!rows.is_empty(), "{file}");
        for [ebn0, frames, _, errors, _, fer] in rows {
            check(
                &format!("ldpc:matrix={settings}"),
                ebn0,
                (200.0 / fer) as u64,
                (errors as u64, frames as u64),
            );
        }
    }
}

mod long {
    use super::*;

    #[test]
    #[ignore = "takes minutes; .ci/long runs it"]
    fn at_the_floor_failures_are_trapping_sets_and_osd_cuts_them_fivefold() {
        const FRAMES: u64 = 13_000_000;
        let found = survey("peg-512", 4.5, FRAMES, 2);
        let errors: Vec<u64> = found.points.iter().map(|point| point.counts.frame_errors).collect();
        assert!(errors[0] >= 400 && 5 * errors[4] <= errors[0], "{errors:?}");
        for (index, reference) in [558, 448, 390].into_iter().enumerate() {
            assert_agrees(SURVEYED[index], (errors[index], FRAMES), (reference, 16_000_000));
        }
        // On the same noise, the share of failures that a stage mends tells it from the others.
        for (index, left) in [(1, 448), (2, 390), (3, 128), (4, 80)] {
            let (ours, theirs) = (errors[index] as f64 / errors[0] as f64, f64::from(left) / 558.0);
            let deviation = (theirs * (1.0 - theirs) * (1.0 / errors[0] as f64 + 1.0 / 558.0)).sqrt();
            assert!((ours - theirs).abs() < 4.0 * deviation, "{}: {ours} against {theirs}", SURVEYED[index]);
        }
        let small =
            found.trapping_sets.iter().filter(|(size, _)| size.wrong_bits <= 20 && size.failed_checks <= 5);
        let (small, all) =
            (small.map(|(_, count)| count).sum::<u64>(), found.trapping_sets.values().sum::<u64>());
        assert!(10 * small > 9 * all, "{small} of {all}");
    }
}
