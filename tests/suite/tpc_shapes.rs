//! The shapes of `tpc` that equipment uses: parity components, a third axis, diagonals, shortening, the standard bit
//! order and helical interleaving. Each encoder is held to its definition. The posteriors are held to counted errors.

use fecflow::SimdLevel;
use fecflow::checksum::Checksum;
use fecflow::fec::{Codec, Received, Status};

use crate::support::*;

const CUBE: &str = "tpc:n=32,k=26,depth-n=16,depth-k=11";
const PARITY_STACK: &str = "tpc:depth-n=4,depth-k=3";

/// Shapes with widths that are and are not whole vectors, each with an Eb/N0 at which some frames fail.
const SHAPES: &[(&str, f64)] = &[
    ("tpc:n=10,k=9,shorten=4,pad=5", 2.0),
    ("tpc:n=7,k=3,diagonal=yes,p=6", -1.0),
    ("tpc:n=24,k=18,column-n=4,column-k=3,pad=6,order=standard,schedule=line", 1.0),
    ("tpc:n=12,k=11,column-n=32,column-k=26,shorten=13,interleave=helical,schedule=matrix", 2.0),
    ("tpc:n=32,k=26,diagonal=yes,order=standard,interleave=helical", 1.5),
    ("tpc:n=7,k=4,column-n=40,column-k=39,diagonal=yes,rule=fixed", 2.0),
    ("tpc:n=16,k=11,depth-n=8,depth-k=4,shorten=130,pad=3", 0.0),
    ("tpc:n=37,k=25,column-n=9,column-k=8,depth-n=5,depth-k=4,diagonal=yes,stop=never,iterations=3", 1.0),
    ("tpc:n=3,k=2,column-n=2,column-k=1,depth-n=20,depth-k=15,interleave=helical,rule=ramped", 0.0),
];

/// One axis as the standards give it. A generator of 1 leaves only the even parity bit.
#[derive(Clone, Copy)]
struct Axis {
    n: usize,
    k: usize,
    generator: u32,
}

const fn extended(n: usize, k: usize, generator: u32) -> Axis {
    Axis { n, k, generator }
}

const fn parity(n: usize) -> Axis {
    Axis { n, k: n - 1, generator: 1 }
}

impl Axis {
    /// Whether a word in the standard order has even weight, and is a multiple of the generator without its last bit.
    fn holds(self, word: &[u8]) -> bool {
        let remainder = word[..word.len() - 1].iter().fold(0, |rest, &bit| {
            let rest = rest << 1 | u32::from(bit);
            rest.min(rest ^ self.generator)
        });
        remainder == 0 && word.iter().sum::<u8>() % 2 == 0
    }

    /// Where position `standard` of the standard order lies in the parity-first one.
    fn reversed(self, standard: usize) -> usize {
        if standard == self.n - 1 || self.generator == 1 { standard } else { self.n - 2 - standard }
    }
}

fn spec(axes: &[Axis], settings: &str) -> String {
    let keys = ["", "column-", "depth-"].iter().zip(axes);
    let keys = keys.map(|(prefix, axis)| format!("{prefix}n={},{prefix}k={},", axis.n, axis.k));
    format!("tpc:{}{settings}", String::from_iter(keys))
}

fn encode(spec: &str, data: &[u8]) -> Vec<u8> {
    codec(spec).encoder().encode(data).unwrap().to_vec()
}

/// Asserts that every line of a block in the standard order is a word, and returns the block's data.
fn check_block(axes: &[Axis], block: &[u8]) -> Vec<u8> {
    assert_eq!(block.len(), axes.iter().map(|axis| axis.n).product::<usize>());
    let mut is_data = vec![true; block.len()];
    let mut step = 1;
    for axis in axes {
        for start in (0..block.len()).filter(|place| place / step % axis.n == 0) {
            let places = (0..axis.n).map(|position| start + position * step);
            assert!(
                axis.holds(&Vec::from_iter(places.clone().map(|place| block[place]))),
                "line from {start}"
            );
            places.skip(axis.k).for_each(|place| is_data[place] = false);
        }
        step *= axis.n;
    }
    block.iter().zip(is_data).filter_map(|(&bit, is_data)| is_data.then_some(bit)).collect()
}

/// The first bits of the message whose bytes are the top eight bits of x = 1664525 x + 1013904223, from x = 1.
fn test_message(bits: usize) -> Vec<u8> {
    let next = |x: &u32| Some(x.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    let states = std::iter::successors(Some(1), next).skip(1);
    states.flat_map(|x| (24..32).rev().map(move |bit| (x >> bit) as u8 & 1)).take(bits).collect()
}

#[test]
fn the_standard_order_gives_the_reference_sums() {
    for (n, k, sum) in
        [(16, 11, 0xaff4557c), (32, 26, 0xa22554dc), (64, 57, 0x51394b46), (128, 120, 0x7976dedf)]
    {
        let mut bytes = Vec::new();
        fecflow::bits::pack(
            &encode(&format!("tpc:n={n},k={k},order=standard"), &test_message(k * k)),
            &mut bytes,
        );
        assert_eq!(Checksum::Crc32.of(&bytes), sum, "n={n}");
        if n == 16 {
            let text = String::from_iter(bytes.iter().map(|byte| format!("{byte:02x}")));
            assert_eq!(text, "3c55f41f6d0818acec674712128e680b6c87bebe8f32fe70ad6b8756bc9259ca");
        }
    }
}

#[test]
fn every_line_of_every_axis_is_a_word_in_both_orders() {
    let (h16, h32, h64) = (extended(16, 11, 0x13), extended(32, 26, 0x25), extended(64, 57, 0x43));
    for axes in [
        &[h32, h32, h16][..],
        &[h64, h64, parity(4)],
        &[parity(5), extended(8, 4, 0xB), extended(20, 9, 0o3551)],
        &[parity(2), parity(256)],
        &[extended(128, 120, 0x89), parity(128)],
    ] {
        let data = random_bits(axes.iter().map(|axis| axis.k).product(), 1);
        assert!(check_block(axes, &encode(&spec(axes, "order=standard"), &data)) == data);

        let block = encode(&spec(axes, "order=parity-first"), &data);
        let reversed = |place: usize| {
            let sum =
                |(sum, step), axis: &Axis| (sum + axis.reversed(place / step % axis.n) * step, step * axis.n);
            axes.iter().fold((0, 1), sum).0
        };
        let in_standard_order = Vec::from_iter((0..block.len()).map(|place| block[reversed(place)]));
        let ones = |bits: &[u8]| bits.iter().filter(|&&bit| bit == 1).count();
        assert_eq!(ones(&check_block(axes, &in_standard_order)), ones(&data));
    }
}

#[test]
fn the_shortened_codes_of_ieee_802_16_have_their_sizes_and_checks() {
    let (h16, h32) = (|n| extended(n, n - 5, 0x13), |n| extended(n, n - 6, 0x25));
    for (data_bytes, coded_bytes, axes, shorten, pad) in [
        (6, 12, [h32(24), parity(4)], 0, 6),
        (9, 12, [parity(10), parity(10)], 4, 5),
        (12, 24, [h16(11), parity(18)], 6, 0),
        (20, 24, [parity(14), parity(14)], 4, 5),
        (18, 36, [h16(11), parity(27)], 9, 3),
        (25, 36, [extended(48, 41, 0x43), parity(6)], 0, 5),
        (23, 48, [h16(14), h32(28)], 8, 6),
        (35, 48, [parity(12), h32(32)], 0, 6),
        (31, 60, [h32(22), h32(22)], 4, 4),
        (40, 72, [h32(24), h32(24)], 0, 4),
    ] {
        let data = random_bits(8 * data_bytes, 2);
        let mut block = encode(&spec(&axes, &format!("order=standard,shorten={shorten},pad={pad}")), &data);
        assert_eq!(block.len(), 8 * coded_bytes);
        for bit in 0..shorten {
            block.insert(bit / axes[0].k * axes[0].n + bit % axes[0].k, 0);
        }
        assert_eq!(check_block(&axes, &block), [vec![0; shorten + pad], data].concat());
    }
}

#[test]
fn the_diagonal_layer_follows_a_shortened_block_and_makes_every_diagonal_even() {
    let (h8, h64) = (extended(8, 4, 0xB), extended(64, 57, 0x43));
    for axes in [
        &[h64, h64][..],
        &[extended(128, 120, 0x89), parity(128)],
        &[h8, extended(32, 26, 0x25)],
        &[parity(5), h8, extended(16, 11, 0x13)],
        &[h64, parity(9), parity(4)],
    ] {
        let mut inner = axes.to_vec();
        let last = inner.last_mut().unwrap();
        (last.n, last.k) = (last.n - 1, last.k - 1);
        let (width, layers) = (axes[0].n, last.n);
        let rows = if axes.len() == 3 { axes[1].n } else { 1 };

        let data = random_bits(inner.iter().map(|axis| axis.k).product(), 3);
        let frame = encode(&spec(axes, "order=standard,diagonal=yes"), &data);
        let (block, added) = frame.split_at(layers * rows * width);
        assert!(check_block(&inner, block) == data && added.len() == rows * width);
        for (place, &bit) in added.iter().enumerate() {
            let back = |at: usize, layer: usize, length: usize| (at + layer + layers * (length - 1)) % length;
            let on_diagonal = |layer: usize| {
                block[(layer * rows + back(place / width, layer, rows)) * width
                    + back(place % width, layer, width)]
            };
            assert_eq!(bit, (0..layers).fold(0, |sum, layer| sum ^ on_diagonal(layer)));
        }
    }
}

#[test]
fn helical_interleaving_sends_along_the_diagonals() {
    let data = random_bits(57 * 57, 4);
    let (block, sent) = (encode("tpc", &data), encode("tpc:interleave=helical", &data));
    assert!((0..64).all(|row| sent[row] == block[65 * row]) && sent[64..66] == [block[1], block[66]]);

    // Six planes of four rows of ten bits, without the first three bits.
    let (shape, data) = ("tpc:n=10,k=9,column-n=4,column-k=3,depth-n=6,depth-k=5", random_bits(135 - 3, 4));
    let block = encode(shape, &[&[0; 3], &data[..]].concat());
    let places = (0..10).flat_map(|j| (0..24).map(move |row| 10 * row + (j + row) % 10));
    let expected = Vec::from_iter(places.filter(|&place| place >= 3).map(|place| block[place]));
    assert_eq!(encode(&format!("{shape},shorten=3,interleave=helical"), &data), expected);
}

#[test]
fn impossible_shapes_are_refused_with_the_reason() {
    for (settings, hint) in [
        ("n=5,k=2", "k is 4 for a parity check"),
        ("n=1,k=1", "from 2 to 256"),
        ("depth-n=16", "both depth-n and depth-k"),
        ("depth-k=11", "both depth-n and depth-k"),
        ("n=256,k=247,depth-n=64,depth-k=57", "at most 2097152 bits"),
        ("depth-n=2,depth-k=1,diagonal=yes", "has only one"),
        ("diagonal=yes,schedule=line", "schedule=serial"),
        ("depth-n=4,depth-k=3,schedule=matrix", "schedule=serial"),
        ("n=8,k=4,shorten=10,pad=6", "leaves none"),
        ("order=reversed", "parity-first, standard"),
    ] {
        let message = format!("tpc:{settings}").parse::<Codec>().unwrap_err().to_string();
        assert!(message.contains(hint), "{settings}: {message}");
    }
}

/// The data of some frames, and their LLRs after white noise.
fn noisy_frames(codec: &Codec, frames: usize, ebn0: f64, seed: u64) -> (Vec<u8>, Vec<f32>) {
    let data = random_bits(frames * codec.shape().info_bits, seed);
    let llrs = noisy_llrs(codec.encoder().encode(&data).unwrap(), ebn0, codec.rate(), seed);
    (data, llrs)
}

#[test]
fn a_weak_error_anywhere_is_corrected_and_counted() {
    for (spec, _) in SHAPES {
        let codec = codec(spec);
        let data = random_bits(codec.shape().info_bits, 5);
        let (clean, mut decoder) = (clean_llrs(codec.encoder().encode(&data).unwrap()), codec.decoder());
        let mut uncounted = 0;
        for place in 0..clean.len() {
            let mut llrs = clean.clone();
            llrs[place] *= -0.1;
            let decoded = decoder.decode(&llrs).unwrap();
            assert!(decoded.bits == data && decoded.reports[0].status == Status::Verified, "{spec}: {place}");
            uncounted += 1 - decoded.reports[0].corrections;
        }
        // The decoder does not look at the padding.
        let padding = spec.split(',').find_map(|pair| pair.strip_prefix("pad=")).unwrap_or("0");
        assert_eq!(uncounted.to_string(), padding, "{spec}");
    }
}

#[test]
fn results_depend_on_neither_batch_nor_instruction_set_nor_asking_for_posteriors() {
    for &(spec, ebn0) in SHAPES {
        let codec = codec(spec);
        let ((data, llrs), k) = (noisy_frames(&codec, 40, ebn0, 6), codec.shape().info_bits);
        let (mut plain, mut soft) = (codec.decoder(), codec.decoder());
        let together = soft.decode(Received::new(&llrs).with_posteriors()).unwrap();
        let hard = plain.decode(&llrs).unwrap();
        assert!((hard.bits, hard.reports) == (together.bits, together.reports), "{spec}");
        assert!(together.bits != data, "{spec} should be tested where it fails");
        assert!(
            together.posteriors.iter().zip(hard.bits).all(|(&llr, &bit)| u8::from(llr < 0.0) == bit),
            "{spec}"
        );
        for simd in SimdLevel::available() {
            let mut decoder = codec.decoder_at(simd);
            for (i, frame) in llrs.chunks(codec.shape().coded_bits).enumerate().rev() {
                let alone = decoder.decode(Received::new(frame).with_posteriors()).unwrap();
                assert_eq!(alone.reports[0], together.reports[i], "{spec} at {simd}");
                assert!(alone.posteriors == &together.posteriors[i * k..][..k], "{spec} at {simd}");
            }
        }
    }
}

#[test]
fn posteriors_are_finite_for_any_input_and_zero_for_silence() {
    for (spec, _) in SHAPES {
        let codec = codec(spec);
        let (n, mut decoder) = (codec.shape().coded_bits, codec.decoder());
        let bytes = random_bytes(4 * 4 * n, 7);
        let floats = Vec::from_iter(bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)));
        for llrs in [floats, vec![f32::NEG_INFINITY; n], vec![f32::MIN_POSITIVE; n]] {
            for received in [Received::new(&llrs), Received::new(&llrs).with_retries()] {
                let decoded = decoder.decode(received.with_posteriors()).unwrap();
                assert!(decoded.posteriors.iter().all(|llr| llr.is_finite()), "{spec}");
            }
        }
        let certain = vec![f32::INFINITY; n];
        let decoded = decoder.decode(Received::new(&certain).with_posteriors()).unwrap();
        assert!(decoded.posteriors.iter().all(|&llr| llr > 100.0), "{spec}");
        let silence = vec![0.0; n];
        let decoded = decoder.decode(Received::new(&silence).with_posteriors()).unwrap();
        assert_eq!(decoded.reports[0].status, Status::Failed, "{spec}");
        assert!(decoded.posteriors.iter().all(|&llr| llr == 0.0), "{spec}");
    }
}

#[test]
fn a_stack_mends_an_erased_plane_and_fails_when_more_could_hide_a_codeword() {
    let codec = codec("tpc:n=16,k=11,depth-n=8,depth-k=7");
    let data = random_bits(codec.shape().info_bits, 8);
    let (clean, mut decoder) = (clean_llrs(codec.encoder().encode(&data).unwrap()), codec.decoder());
    for plane in 0..7 {
        let mut llrs = clean.clone();
        llrs[256 * plane..][..256].fill(0.0);
        let decoded = decoder.decode(&llrs).unwrap();
        assert!(decoded.bits == data && decoded.reports[0].status == Status::Verified, "plane {plane}");
        llrs[256 * (plane + 1)..][..256].fill(0.0);
        assert_eq!(decoder.decode(&llrs).unwrap().reports[0].status, Status::Failed, "plane {plane}");
    }
}

/// The decoder's equations on a block of parity checks, one bit at a time. `checks` has the places of each axis's words.
/// Returns the signs of T after `iterations`.
fn plain_parity_decoder(y: &[i32], checks: &[(i32, Vec<Vec<usize>>)], iterations: usize) -> Vec<u8> {
    let mut weighted = vec![vec![0; y.len()]; checks.len()];
    let total =
        |weighted: &[Vec<i32>], place: usize| y[place] + weighted.iter().map(|w| w[place]).sum::<i32>();
    for axis in (0..checks.len()).cycle().take(iterations * checks.len()) {
        let (alpha, words) = &checks[axis];
        for word in words {
            let x = Vec::from_iter(word.iter().map(|&place| total(&weighted, place) - weighted[axis][place]));
            for (j, &place) in word.iter().enumerate() {
                let others = || x[..j].iter().chain(&x[j + 1..]);
                let magnitude = others().map(|x| x.abs()).min().unwrap().min(511);
                let sign: i32 = others().map(|x| x.signum()).product();
                weighted[axis][place] = sign * ((alpha * magnitude + 32) / 64);
            }
        }
    }
    (0..y.len()).map(|place| u8::from(total(&weighted, place) < 0)).collect()
}

#[test]
fn the_decoder_of_many_axes_follows_its_equations() {
    // Five planes and a diagonal one, of seven rows of 19 bits. The fixed rule has α = 32/64, and Y = 32 for a +1.
    let (width, height, planes) = (19, 7, 5);
    let codec = codec(
        "tpc:n=19,k=18,column-n=7,column-k=6,depth-n=6,depth-k=5,diagonal=yes,rule=fixed,stop=never,iterations=3",
    );
    let place = |x: usize, y: usize, z: usize| (z * height + y % height) * width + x % width;
    let words = |first: usize, second: usize, length: usize, at: &dyn Fn(usize, usize, usize) -> usize| {
        let word = |i: usize| (0..length).map(|j| at(i % first, i / first, j)).collect();
        (32, Vec::from_iter((0..first * second).map(word)))
    };
    let checks = [
        words(height, planes, width, &|y, z, x| place(x, y, z)),
        words(width, planes, height, &|x, z, y| place(x, y, z)),
        words(width, height, planes, &place),
        words(width, height, planes + 1, &|x, y, z| place(x + z, y + z, z)),
    ];
    let (data, llrs) = noisy_frames(&codec, 30, 2.0, 9);
    let y = Vec::from_iter(llrs.iter().map(|llr| ((8.0 * llr) as i32).clamp(-127, 127)));
    let mut expected: Vec<u8> = Vec::new();
    for frame in y.chunks(codec.shape().coded_bits) {
        let bits = plain_parity_decoder(frame, &checks, 3);
        let rows = (0..planes - 1).flat_map(|z| (0..height - 1).map(move |y| place(0, y, z)));
        expected.extend(rows.flat_map(|start| &bits[start..start + width - 1]));
    }
    assert!(expected != data);
    // With σ = 1 an amplitude of 1 has the LLR 2.
    let llrs = Vec::from_iter(y.iter().map(|&y| y as f32 / 16.0));
    for simd in SimdLevel::available() {
        let received = Received::new(&llrs).with_sigma(fecflow::Sigma(1.0));
        assert!(codec.decoder_at(simd).decode(received).unwrap().bits == expected, "{simd}");
    }
}

/// The frames and the bits that are decoded wrongly.
fn errors(spec: &str, ebn0: f64, frames: usize) -> (usize, usize) {
    const BATCH: usize = 100;
    let codec = codec(spec);
    let (k, mut decoder) = (codec.shape().info_bits, codec.decoder());
    let (mut wrong_frames, mut wrong_bits) = (0, 0);
    for seed in 0..frames / BATCH {
        let (data, llrs) = noisy_frames(&codec, BATCH, ebn0, seed as u64);
        let bits = decoder.decode(&llrs).unwrap().bits;
        wrong_frames += bits.chunks(k).zip(data.chunks(k)).filter(|(ours, sent)| ours != sent).count();
        wrong_bits += fecflow::bits::distance(bits, &data);
    }
    (wrong_frames, wrong_bits)
}

#[test]
fn the_stacks_decode_well_below_the_level_that_a_commercial_modem_lists() {
    assert_eq!(errors(CUBE, 1.8, 200), (0, 0));
    assert_eq!(errors(PARITY_STACK, 2.5, 200), (0, 0));
}

#[test]
fn known_zeros_help_the_decoder() {
    // The same noise on frames of the same length, since Eb/N0 counts only the data: 10 log(121 / 66) is 2.63 dB.
    let (unknown, known) = (errors("tpc:n=16,k=11", 1.0, 500).0, errors("tpc:n=16,k=11,pad=55", 3.63, 500).0);
    assert!(unknown > 100 && 5 * known < unknown, "{known} and {unknown}");
}

#[test]
fn the_diagonals_overrule_a_weak_codeword_of_the_rows_and_columns() {
    // The lightest codeword of the product has 16 ones, and here they are all barely received as such.
    let mut data = vec![0; 26 * 25];
    data[0] = 1;
    let lightest = encode("tpc:n=32,k=26,column-n=31,column-k=25", &data);
    assert_eq!(lightest.iter().sum::<u8>(), 16);
    let mut llrs = Vec::from_iter(lightest.iter().map(|&bit| if bit == 1 { -0.25 } else { 8.0 }));
    assert!(codec("tpc:n=32,k=26,column-n=31,column-k=25").decoder().decode(&llrs).unwrap().bits == data);
    llrs.extend([8.0; 32]);
    let mut decoder = codec("tpc:n=32,k=26,diagonal=yes").decoder();
    let decoded = decoder.decode(&llrs).unwrap();
    assert!(!decoded.bits.contains(&1) && decoded.reports[0].status == Status::Verified);
}

#[test]
fn posteriors_foretell_the_share_of_errors() {
    /// The most by which the LLR that the errors show may differ from the one given.
    const TOLERANCE: f64 = 1.0;
    for (spec, ebn0, frames) in [
        ("tpc", 2.75, 6000),
        ("tpc:n=32,k=26,schedule=line", 2.0, 1000),
        ("tpc:n=32,k=26,schedule=matrix,order=standard", 2.0, 1000),
        ("tpc:n=32,k=26,diagonal=yes", 1.75, 1000),
        ("tpc:n=14,k=13,shorten=4,pad=5", 3.0, 4000),
        (PARITY_STACK, 2.0, 300),
    ] {
        let codec = codec(spec);
        let ((data, llrs), mut decoder) = (noisy_frames(&codec, frames, ebn0, 10), codec.decoder());
        let posteriors = decoder.decode(Received::new(&llrs).with_posteriors()).unwrap().posteriors;
        for level in 1..=5 {
            let near =
                || posteriors.iter().zip(&data).filter(|(llr, _)| (llr.abs() - level as f32).abs() < 0.5);
            let wrong = near().filter(|&(&llr, &bit)| u8::from(llr < 0.0) != bit).count();
            let shown = ((near().count() - wrong) as f64 / wrong as f64).ln();
            assert!(
                wrong >= 50 && (shown - f64::from(level)).abs() < TOLERANCE,
                "{spec}: {wrong} errors show {shown:.2} near {level}"
            );
        }
    }
}

mod long {
    use super::*;

    #[test]
    #[ignore = "takes minutes; .ci/long runs it"]
    fn the_stacks_reach_one_error_in_ten_million_bits() {
        for (spec, ebn0, frames) in [(CUBE, 2.1, 100_000), (PARITY_STACK, 2.7, 100_000)] {
            let (wrong, bits) = (errors(spec, ebn0, frames).1, frames * codec(spec).shape().info_bits);
            assert!(wrong * 10_000_000 <= bits, "{spec}: {wrong} errors in {bits} bits");
        }
    }

    #[test]
    #[ignore = "takes minutes; .ci/long runs it"]
    fn the_diagonal_row_cuts_the_frame_error_rate_tenfold() {
        let (without, with) = (errors("tpc", 3.5, 1_000_000).0, errors("tpc:diagonal=yes", 3.5, 1_000_000).0);
        assert!(without >= 20 && 10 * with <= without, "{with} and {without}");
    }
}
