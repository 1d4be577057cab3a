//! The shapes of `conv-product` beyond the paper's own: Hamming columns, and other rows.

use fecflow::SimdLevel;
use fecflow::fec::ldpc::ParityMatrix;
use fecflow::fec::{Codec, Received, Status};

use crate::support::*;

fn product(keys: &str) -> Codec {
    codec(&format!("conv-product:{keys}"))
}

/// Random data for some frames, and its coded bits.
fn encoded(codec: &Codec, frames: usize) -> (Vec<u8>, Vec<u8>) {
    let data = random_bits(frames * codec.shape().info_bits, 1);
    let coded = codec.encoder().encode(&data).unwrap().to_vec();
    (data, coded)
}

/// The payload and its remainder by x^16 + x^12 + x^5 + 1.
fn with_crc(payload: &[u8]) -> Vec<u8> {
    let divide = |rest: u32, &bit: &u8| (rest << 1 | u32::from(bit)) ^ (0x11021 * (rest >> 15));
    let remainder = payload.iter().chain(&[0; 16]).fold(0, divide);
    payload.iter().copied().chain((0..16).rev().map(|bit| (remainder >> bit & 1) as u8)).collect()
}

#[test]
fn every_column_passes_its_parity_checks() {
    for (keys, rows, parity_rows) in [
        ("columns=hamming,rows=3", 3, 2),
        ("columns=hamming,rows=7,constraint=7", 7, 3),
        ("columns=hamming,rows=16,row-code=ldpc:matrix=ccsds-128", 16, 5),
        ("columns=hamming", 24, 5),
        ("columns=hamming,rows=255,row-bits=45", 255, 8),
    ] {
        let codec = product(keys);
        let (_, coded) = encoded(&codec, 1);
        let width = coded.len() / rows;
        let data_patterns = (3usize..).filter(|pattern| pattern.count_ones() > 1).take(rows - parity_rows);
        let patterns = Vec::from_iter(data_patterns.chain((0..parity_rows).map(|bit| 1 << bit)));
        for column in 0..width {
            let terms = patterns.iter().enumerate().filter(|(row, _)| coded[row * width + column] == 1);
            assert_eq!(terms.fold(0, |syndrome, (_, pattern)| syndrome ^ pattern), 0, "{keys}");
        }
    }
}

#[test]
fn every_convolutional_row_is_the_circular_convolution_of_its_payload_and_crc() {
    for (keys, constraint, polys, bits, is_punctured) in [
        ("columns=hamming,rows=7", 9, &[0o561, 0o753][..], 288, true),
        ("rows=5,constraint=7,row-bits=1201", 7, &[0o171, 0o133], 1201, true),
        ("rows=5,constraint=3,puncture=none,row-bits=35", 3, &[0o7, 0o5], 35, false),
        ("rows=5,polys=557/663/711", 9, &[0o557, 0o663, 0o711], 288, false),
    ] {
        let (data, coded) = encoded(&product(keys), 1);
        let mut expected = Vec::new();
        for inputs in data.chunks(bits - 16).map(with_crc) {
            for (step, (output, poly)) in
                (0..bits).flat_map(|step| polys.iter().enumerate().map(move |poly| (step, poly)))
            {
                let taps = (0..constraint).filter(|delay| poly >> (constraint - 1 - delay) & 1 == 1);
                if !is_punctured || output == 1 || step % 12 != 11 {
                    expected.push(taps.fold(0, |sum, delay| sum ^ inputs[(step + bits - delay) % bits]));
                }
            }
        }
        assert!(data.len() == 4 * (bits - 16) && coded.starts_with(&expected), "{keys}");
    }
}

#[test]
fn every_ldpc_row_passes_its_matrix_and_every_column_is_even() {
    let matrix = ParityMatrix::load("wimax-576").unwrap();
    for (detect, payload) in [("crc", 272), ("code", 288)] {
        let (data, coded) = encoded(&product(&format!("row-code=ldpc:matrix=wimax-576,detect={detect}")), 1);
        assert_eq!((data.len(), coded.len()), (23 * payload, 24 * 576));
        for (payload, row) in data.chunks(payload).zip(coded.chunks(576)) {
            assert!(with_crc(payload).starts_with(&row[..288]));
        }
        for row in coded.chunks(576) {
            assert!(
                matrix.rows().iter().all(|check| check.iter().fold(0, |sum, &column| sum ^ row[column]) == 0)
            );
        }
        assert!(
            (0..576).all(|column| coded[column..].iter().step_by(576).fold(0, |sum, bit| sum ^ bit) == 0)
        );
    }
}

#[test]
fn hamming_columns_recover_just_those_lost_rows_that_hold_no_codeword() {
    let codec = product("columns=hamming,rows=7,constraint=5,row-bits=48");
    let ((data, coded), mut decoder) = (encoded(&codec, 1), codec.decoder());
    let patterns = [3, 5, 6, 7, 1, 2, 4];
    let is_codeword = |rows: usize| (0..7).fold(0, |sum, row| sum ^ (patterns[row] * (rows >> row & 1))) == 0;
    for lost in 0..128 {
        let mut llrs = clean_llrs(&coded);
        for (row, llrs) in llrs.chunks_mut(coded.len() / 7).enumerate() {
            if lost >> row & 1 == 1 {
                llrs.fill(0.0);
            }
        }
        let is_ambiguous = (1..128).any(|rows| rows & !lost == 0 && is_codeword(rows));
        let decoded = decoder.decode(&llrs).unwrap();
        assert_eq!(decoded.reports[0].status, Status::from_check(!is_ambiguous), "rows {lost:07b}");
        assert!(is_ambiguous || decoded.bits == data, "rows {lost:07b}");
    }
}

#[test]
fn hamming_columns_mend_a_wrong_row_that_has_passed_or_beside_a_lost_one_detect_it() {
    let codec = product("columns=hamming,rows=7");
    let (data, coded) = encoded(&codec, 2);
    let mut llrs = clean_llrs(&coded[..7 * 552]);
    llrs[..552].copy_from_slice(&clean_llrs(&coded[7 * 552..8 * 552]));
    let mut decoder = codec.decoder();
    let decoded = decoder.decode(&llrs).unwrap();
    assert!(decoded.reports[0].status == Status::Verified && data.starts_with(decoded.bits));
    llrs[552..2 * 552].fill(0.0);
    assert_eq!(decoder.decode(&llrs).unwrap().reports[0].status, Status::Failed);
}

/// The frames that come out wrong.
fn frame_errors(keys: &str, frames: usize, ebn0: f64) -> usize {
    let codec = product(keys);
    let (data, coded) = encoded(&codec, frames);
    let (llrs, mut decoder) = (noisy_llrs(&coded, ebn0, codec.rate(), 2), codec.decoder());
    let (decoded, k) =
        (decoder.decode(Received::new(&llrs).with_sent(&data)).unwrap(), codec.shape().info_bits);
    decoded.bits.chunks(k).zip(data.chunks(k)).filter(|(ours, sent)| ours != sent).count()
}

#[test]
fn soft_combining_saves_frames_that_filling_in_rows_cannot() {
    // No more failed rows than parity rows can be filled in, and `combine` stops the decoder there.
    for (keys, parity_rows, ebn0) in [
        ("columns=hamming", 5, 2.2),
        ("columns=hamming,rows=15,constraint=7,detect=genie", 4, 2.4),
        ("constraint=7,row-bits=144", 1, 2.8),
        ("row-code=ldpc:matrix=wimax-576,detect=code", 1, 1.75),
        ("row-code=ldpc:matrix=ccsds-128;decoder=layered-spa,columns=hamming,rows=15,detect=code", 4, 2.7),
    ] {
        let (filled, combined) =
            (frame_errors(&format!("{keys},combine={parity_rows}"), 60, ebn0), frame_errors(keys, 60, ebn0));
        println!("{keys}: {combined} against {filled}");
        assert!(filled >= 30 && 5 * combined < filled, "{keys}: {combined} against {filled}");
    }
}

#[test]
fn the_stronger_decoders_are_stronger_on_other_shapes_too() {
    for (keys, ebn0) in
        [("columns=hamming,rows=15", 1.25), ("constraint=7", 1.55), ("polys=557/663/711,rows=12", 1.0)]
    {
        let [plain, list, iterative] = ["combining", "list", "iterative"]
            .map(|decoder| frame_errors(&format!("{keys},decoder={decoder}"), 40, ebn0));
        println!("{keys}: {plain}, {list}, {iterative}");
        assert!(
            plain >= 20 && 3 * list < 2 * plain && iterative < list,
            "{keys}: {plain}, {list}, {iterative}"
        );
    }
}

#[test]
fn new_shapes_depend_on_neither_batch_nor_instruction_set() {
    for (keys, ebn0) in [
        ("columns=hamming,rows=9,decoder=iterative,constraint=6,row-bits=50", 3.0),
        ("columns=hamming,rows=6,row-code=ldpc:matrix=ccsds-128", 3.0),
        ("rows=4,constraint=8,quantize=4,decoder=list", 1.5),
        ("rows=5,row-code=bch,detect=code", 3.5),
    ] {
        let codec = product(keys);
        let llrs = noisy_llrs(&encoded(&codec, 8).1, ebn0, codec.rate(), 3);
        let mut together = codec.decoder();
        let together = together.decode(Received::new(&llrs).with_posteriors()).unwrap();
        assert!(together.reports.iter().any(|report| report.iterations > 1), "{keys} needs no combining");
        let (k, n) = (codec.shape().info_bits, codec.shape().coded_bits);
        for simd in SimdLevel::available() {
            let mut decoder = codec.decoder_at(simd);
            for (frame, llrs) in llrs.chunks(n).enumerate().rev() {
                let alone = decoder.decode(Received::new(llrs).with_posteriors()).unwrap();
                assert_eq!(alone.reports[0], together.reports[frame], "{keys} at {simd}");
                assert!(alone.bits == &together.bits[frame * k..][..k], "{keys} at {simd}");
                assert!(alone.posteriors == &together.posteriors[frame * k..][..k], "{keys} at {simd}");
            }
        }
    }
}

#[test]
fn shapes_that_cannot_work_are_refused() {
    for (keys, hint) in [
        ("columns=bch", "parity, hamming"),
        ("columns=hamming,rows=2", "3 to 255 rows"),
        ("columns=hamming,rows=256", "3 to 255 rows"),
        ("columns=hamming,quantize=3", "columns=parity"),
        ("row-bits=8193", "32 to 8192"),
        ("constraint=7,polys=171/-133", "linear"),
        ("polys=557/663/711/561/753,decoder=list", "at most 4 generators"),
        ("detect=code", "has none"),
        ("row-code=golay", "no room for a CRC"),
        ("row-code=ldpc,decoder=iterative", "no row-code"),
        ("row-code=ldpc,row-bits=100", "cannot go with row-code"),
        ("row-code=conv:mode=streaming", "with frames"),
        ("row-code=conv-product", "itself"),
        ("row-code=uncoded:k=1000000", "at most 16777216"),
    ] {
        let message = format!("conv-product:{keys}").parse::<Codec>().unwrap_err().to_string();
        assert!(message.contains(hint), "{keys}: {message}");
    }
}
