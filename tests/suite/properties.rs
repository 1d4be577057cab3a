//! Seeded properties of codes, links and chunkings that nobody wrote down.

use fecflow::blocks::{
    AwgnChannel, BpskMapper, Chain, ChannelSource, FecDecoder, FecEncoder, PacketSource, RadioChannel,
    SoftDemapper,
};
use fecflow::fec::ldpc::ParityMatrix;
use fecflow::fec::{Codec, Received, Status, families};
use fecflow::link::{BUILT_IN, Link, Observer, Transmission};
use fecflow::modem::Impairments;
use fecflow::random::Seed;
use fecflow::{Complex32, Hertz, Sampling, Sigma, crossbeam_channel};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::*;

#[track_caller]
fn for_all<S: Strategy>(cases: u32, strategy: S, holds: impl Fn(S::Value)) {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    };
    let result = TestRunner::new(config).run(&strategy, |value| {
        holds(value);
        Ok(())
    });
    result.unwrap_or_else(|error| panic!("{error}"));
}

/// A convolutional code: constraint length, generators, a puncturing row for each, and k.
fn convolutional() -> impl Strategy<Value = (usize, Vec<usize>, Vec<Vec<bool>>, usize)> {
    (2..=9usize, 1..=5usize, 1..=4usize).prop_flat_map(|(constraint, outputs, period)| {
        let polys = vec(1..1usize << constraint, outputs).prop_map(move |mut polys| {
            polys[0] |= 1 << (constraint - 1);
            polys
        });
        (Just(constraint), polys, vec(vec(proptest::bool::weighted(0.8), period), outputs), constraint..200)
    })
}

fn conv_spec(
    (constraint, polys, rows, k): &(usize, Vec<usize>, Vec<Vec<bool>>, usize),
    mode: &str,
) -> String {
    let polys = Vec::from_iter(polys.iter().map(|poly| format!("{poly:o}"))).join("/");
    let rows = Vec::from_iter(
        rows.iter().map(|row| String::from_iter(row.iter().map(|&sent| if sent { '1' } else { '0' }))),
    );
    format!("conv:constraint={constraint},polys={polys},puncture={},k={k},mode={mode}", rows.join("/"))
}

/// The keys of a family, at random. Not all that come out are valid.
fn spec(family: &str) -> BoxedStrategy<String> {
    let one = |choices: &'static [&'static str]| select(choices);
    match family {
        "uncoded" => (1..300usize).prop_map(|k| format!("uncoded:k={k}")).boxed(),
        "conv" => (convolutional(), one(&["terminated", "truncated", "tail-biting", "streaming"]))
            .prop_map(|(code, mode)| conv_spec(&code, mode))
            .boxed(),
        "conv-product" => (
            2..9usize,
            one(&["combining", "list", "iterative"]),
            one(&["none", "3", "4"]),
            one(&["crc", "genie"]),
        )
            .prop_map(|(rows, decoder, bits, detect)| {
                format!("conv-product:rows={rows},decoder={decoder},quantize={bits},detect={detect}")
            })
            .boxed(),
        "tpc" => (
            18..100usize,
            7..40usize,
            3..16usize,
            3..13usize,
            one(&["serial", "line", "matrix"]),
            one(&["adaptive", "fixed", "ramped"]),
            1..=6,
        )
            .prop_map(|(n, m, a, b, schedule, rule, p)| {
                format!(
                    "tpc:n={n},k={},column-n={m},column-k={},schedule={schedule},rule={rule},p={p}",
                    n - a,
                    m.saturating_sub(b)
                )
            })
            .boxed(),
        "ldpc" => (
            // The second stages take minutes on the longest, which have tests of their own.
            select(Vec::from_iter(ParityMatrix::built_in().filter(|name| {
                !name.starts_with("dvb-s2")
                    && !name.contains("-4096")
                    && !name.contains("-16384")
                    && *name != "c2"
            }))),
            one(&["layered", "spa", "layered-spa", "two-stage", "scmg", "pinning", "osd"]),
            1..20,
            one(&["early", "never"]),
        )
            .prop_map(|(matrix, decoder, most, stop)| {
                format!("ldpc:matrix={matrix},decoder={decoder},iterations={most},stop={stop}")
            })
            .boxed(),
        "golay" => (23..=24, one(&["sd4", "hard", "sd3", "chase2", "chase3", "ml"]))
            .prop_map(|(n, decoder)| format!("golay:n={n},decoder={decoder}"))
            .boxed(),
        "cyclic" => (3..=31, 1..512, one(&["soft", "hard"]))
            .prop_map(|(n, g, decoder)| format!("cyclic:n={n},g={},decoder={decoder}", 2 * g + 1))
            .boxed(),
        "uniform" => {
            (1..=6, 1..60, one(&["majority", "rom", "app", "viterbi"]), one(&["terminated", "streaming"]))
                .prop_map(|(q, k, decoder, mode)| {
                    format!("uniform:q={q},k={k},decoder={decoder},mode={mode}")
                })
                .boxed()
        }
        "bch" => (1..900, 3..100).prop_map(|(k, parity)| format!("bch:n={},k={k}", k + parity)).boxed(),
        "rs" => (1..200, 1..56, one(&["conventional", "dual"]), 1..4)
            .prop_map(|(k, parity, basis, depth)| {
                format!("rs:n={},k={k},basis={basis},interleave={depth}", k + parity)
            })
            .boxed(),
        "linear" => (1..=10usize)
            .prop_flat_map(|k| (Just(k), vec(0..1u32 << k, 1..8)))
            .prop_map(|(k, masks)| {
                format!(
                    "linear:k={k},parity={}",
                    Vec::from_iter(masks.iter().map(|mask| format!("{mask:x}"))).join("/")
                )
            })
            .boxed(),
        "repeat-accumulate" => (one(&["1008", "1024", "2048"]), 3..20)
            .prop_map(|(k, most)| format!("repeat-accumulate:k={k},iterations={most}"))
            .boxed(),
        "turbo" => (
            one(&["1784", "3568"]),
            one(&["1/2", "1/3", "1/4", "1/6"]),
            one(&["max-log-map", "log-map"]),
            1..4,
        )
            .prop_map(|(k, rate, decoder, most)| {
                format!("turbo:k={k},rate={rate},decoder={decoder},iterations={most}")
            })
            .boxed(),
        _ => panic!("{family} needs a strategy"),
    }
}

fn code(family: &str) -> impl Strategy<Value = Codec> + use<> {
    spec(family).prop_filter_map("invalid", |spec| spec.parse().ok())
}

/// The items in pieces of these lengths, over and over.
fn in_pieces<T: Clone + Default + std::fmt::Debug + Send + Sync + 'static>(
    mut items: &[T],
    lengths: &[usize],
) -> Chain {
    let (sender, receiver) = crossbeam_channel::unbounded();
    for &length in lengths.iter().cycle() {
        let Some(piece) = items.split_off(..length.min(items.len())).filter(|piece| !piece.is_empty()) else {
            break;
        };
        sender.send(piece.to_vec()).unwrap();
    }
    Chain::new(ChannelSource::new(receiver))
}

fn chunking() -> impl Strategy<Value = Vec<usize>> {
    vec(prop_oneof![1..20usize, 20..5000usize], 1..8)
}

#[test]
fn every_code_round_trips() {
    for family in families() {
        for_all(100, (code(family.name), 1..6usize, any::<u64>()), |(codec, frames, seed)| {
            let data = random_bits(frames * codec.shape().info_bits, seed);
            let (llrs, mut decoder) = (clean_llrs(codec.encoder().encode(&data).unwrap()), codec.decoder());
            let decoded = decoder.decode(Received::new(&llrs).with_sent(&data)).unwrap();
            assert!(decoded.bits == data);
            assert!(
                decoded
                    .reports
                    .iter()
                    .all(|report| report.status != Status::Failed && report.corrections == 0)
            );
        });
    }
}

#[test]
fn any_chunking_gives_the_same_bits_from_every_code() {
    for family in families() {
        let code = code(family.name).prop_filter("a genie", |codec| !codec.needs_sent_bits());
        for_all(12, (code, chunking(), chunking(), any::<u64>()), |(codec, first, second, seed)| {
            let data = random_bits(20 * codec.shape().info_bits, seed);
            let through = |first: &[usize], second: &[usize]| {
                let symbols = in_pieces(&data, first).then(FecEncoder::new(&codec)).then(BpskMapper::new());
                let llrs = symbols
                    .then(AwgnChannel::new(Sigma(0.8), Seed(seed)))
                    .then(SoftDemapper::new(Sigma(0.8)));
                in_pieces(&llrs.collect::<f32>().unwrap(), second)
                    .then(FecDecoder::<f32>::new(&codec))
                    .collect::<u8>()
                    .unwrap()
            };
            let whole = through(&[usize::MAX], &[usize::MAX]);
            assert!(whole.len() == data.len() && through(&first, &second) == whole);
        });
    }
}

#[test]
fn any_chunking_gives_the_same_samples_and_frames_on_every_link() {
    for (name, _) in BUILT_IN {
        let link = Link::load(name).unwrap();
        // At 40 samples a symbol, most links have a tuner.
        for_all(3, (select(&[4.0, 5.3, 40.0][..]), chunking(), any::<u64>()), |(rate, lengths, seed)| {
            // AFSK on FM is five times as wide as the other signals, and needs as much more power.
            let width = crate::air::least_per_symbol(&link) / 2.0;
            let rate = rate + 2.0 * (width - 1.0);
            let (sampling, mut how) = (Sampling::iq(Hertz(rate * link.baud().0)), Transmission::default());
            how.id = Some(fecflow::framing::TransferId(1));
            let data = crate::air::addressed(random_bytes(link.payload_bytes(), seed));
            let mut impairments = Impairments::default();
            (impairments.noise_power, impairments.clock_offset_ppm, impairments.seed) =
                (0.001 * rate / width, 80.0, Seed(seed));
            let through = |lengths: &[usize]| {
                let channel = RadioChannel::new(sampling, &impairments, Default::default()).unwrap();
                let sent = link
                    .transmit(in_pieces(&data, lengths), sampling, &how)
                    .unwrap()
                    .collect::<Complex32>()
                    .unwrap();
                let heard = in_pieces(&sent, lengths).then(channel).collect::<Complex32>().unwrap();
                let payloads =
                    link.receive(in_pieces(&heard, lengths), sampling, Observer::default()).unwrap();
                (sent, heard, payloads.collect::<u8>().unwrap())
            };
            let (whole, cut) = (through(&[usize::MAX]), through(&lengths));
            let is_same = |a: &[Complex32], b: &[Complex32]| {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).norm() < 1e-5)
            };
            assert!(is_same(&whole.0, &cut.0) && is_same(&whole.1, &cut.1), "{name}");
            assert!(whole.2.len() >= data.len() && whole.2 == cut.2, "{name}");
        });
    }
}

#[test]
fn any_link_that_is_accepted_carries_its_packets() {
    let frame_layer = select(
        &[
            r#"{ code = "rs:n=90,k=74" }"#,
            r#"{ code = "conv:k=800" }"#,
            r#"{ code = "conv:k=800,constraint=9,polys=561/753" }"#,
            r#"{ code = "golay:n=24" }"#,
            r#"{ code = "ldpc:matrix=ccsds-128" }"#,
            r#"{ crc = "crc-16-x25" }"#,
            "{ interleaver = 4 }",
            "{ interleaver = 13 }",
        ][..],
    );
    let stream_layer = select(
        &[
            r#"{ differential = "one-toggles" }"#,
            r#"{ differential = "zero-toggles" }"#,
            r#"{ scrambler = "g3ruh" }"#,
            r#"{ scrambler = "3/5/9" }"#,
            r#"{ code = "conv:mode=streaming,puncture=101/110" }"#,
            r#"{ code = "conv:mode=streaming,constraint=3,polys=7/5" }"#,
            r#"{ code = "uniform:mode=streaming" }"#,
            r#"{ code = "conv:mode=streaming,polys=171/171/171/133/133/133" }"#,
        ][..],
    );
    let framer = select(
        &[
            r#"kind = "fixed", sync = "1ACFFC1D""#,
            r#"kind = "spread", sync = "1ACFFC1D""#,
            r#"kind = "length", sync = "930B51DE", header = "golay:n=24""#,
            r#"kind = "hdlc""#,
        ][..],
    );
    let parts = (
        vec(frame_layer, 0..3),
        vec(stream_layer, 0..3),
        framer,
        select(&["bpsk", "dbpsk", "fsk"][..]),
        0..2,
        8..60usize,
    );
    // FSK needs bits that look random. Differential coding makes every fourth bit of `uniform` the same.
    let parts = parts.prop_filter("patterned", |(_, stream, _, kind, ..)| {
        let is_patterned = match stream[..] {
            [.., last] if last.contains("scrambler") => false,
            [code, last] if code.contains("uniform") => last.contains("toggles"),
            _ => stream.iter().any(|layer| layer.contains("171/171")),
        };
        *kind != "fsk" || !is_patterned
    });
    let texts = parts.prop_map(|(frame, stream, framer, kind, positive, bytes)| {
        format!(
            "version = 1\ncarries = 'frames'\npayload-bytes = {bytes}\nframer = {{ {framer} }}\nstream-layers = [{}]\n\
             frame-layers = [{{ crc = 'crc-32' }}, {}{{ randomiser = 'pn17' }}]\n\
             modulation = {{ kind = '{kind}', baud = 9600, positive-bit = {positive} }}",
            stream.join(", "),
            String::from_iter(frame.iter().map(|layer| format!("{layer}, "))),
        )
    });
    for_all(
        150,
        (texts.prop_filter("invalid", |text| Link::parse("a", text).is_ok()), any::<u64>()),
        |(text, seed)| {
            let (link, sampling) = (Link::parse("a", &text).unwrap(), Sampling::iq(Hertz(48000.0)));
            // Where frames vary, 13 rows are filled by every 13th length.
            let step = if text.contains("interleaver = 13") { 13 } else { 1 };
            let lengths = (1..=link.payload_bytes()).rev().step_by(step);
            let lengths = lengths.take(if link.layers().is_variable() { 3 } else { 1 }).cycle();
            let packets = Vec::from_iter(lengths.zip(0..3).map(|(length, i)| random_bytes(length, seed ^ i)));
            let source = Chain::new(PacketSource::new(packets.clone().into_iter().map(Ok)));
            let samples = link.transmit(source, sampling, &Transmission::default()).unwrap();
            assert_eq!(
                link.receive(samples, sampling, Observer::default()).unwrap().collect::<u8>().unwrap(),
                packets.concat()
            );
        },
    );
}

#[test]
fn a_convolutional_code_is_refused_just_if_its_generator_matrix_lacks_rank() {
    for_all(
        600,
        (convolutional(), select(&["terminated", "truncated", "tail-biting"][..])),
        |(code, mode)| {
            let (constraint, polys, rows, k) = &code;
            let steps = if mode == "terminated" { k + constraint - 1 } else { *k };
            let mut basis: Vec<Vec<bool>> = Vec::new();
            for one in 0..*k {
                let delay = |step: usize| {
                    if mode == "tail-biting" { (step + k - one) % k } else { step.wrapping_sub(one) }
                };
                let sent = (0..steps).flat_map(|step| {
                    polys
                        .iter()
                        .zip(rows)
                        .filter(move |(_, row)| row[step % row.len()])
                        .map(move |(poly, _)| (step, poly))
                });
                let mut word = Vec::from_iter(sent.map(|(step, poly)| {
                    delay(step) < *constraint && poly >> (constraint - 1 - delay(step)) & 1 == 1
                }));
                for other in &basis {
                    if other.iter().position(|&bit| bit).is_some_and(|pivot| word[pivot]) {
                        word.iter_mut().zip(other).for_each(|(bit, other)| *bit ^= other);
                    }
                }
                basis.extend(word.contains(&true).then_some(word));
            }
            match conv_spec(&code, mode).parse::<Codec>().map_err(|error| error.to_string()) {
                Ok(_) => assert_eq!(basis.len(), *k),
                Err(message) => assert!(basis.len() < *k || message.contains("rate above 1"), "{message}"),
            }
        },
    );
}

#[test]
fn the_girth_is_the_shortest_way_round_any_edge() {
    for_all(500, vec(proptest::collection::btree_set(0..24usize, 0..4), 1..24), |rows| {
        let edges = Vec::from_iter(
            (24..).zip(&rows).flat_map(|(row, columns)| columns.iter().map(move |&column| (row, column))),
        );
        let way_round = |&(from, to): &(usize, usize)| {
            let mut distances = [99; 48];
            distances[from] = 0;
            for &(a, b) in edges.iter().cycle().take(48 * edges.len()).filter(|&&edge| edge != (from, to)) {
                (distances[a], distances[b]) =
                    (distances[a].min(distances[b] + 1), distances[b].min(distances[a] + 1));
            }
            (distances[to] < 99).then_some(distances[to] + 1)
        };
        let matrix =
            ParityMatrix::new(24, rows.iter().map(|row| row.iter().copied().collect()).collect()).unwrap();
        assert_eq!(matrix.girth(), edges.iter().filter_map(way_round).min());
    });
}
