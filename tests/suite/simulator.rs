//! The simulator against formulas, and against itself however it is run.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use fecflow::Decibels;
use fecflow::random::Seed;
use fecflow::sim::{
    ChannelModel, Counts, Curve, Limit, Point, ReportFormat, Reporter, Runner, Sweep, Trials, plot,
};

use crate::error_rates::{assert_agrees, reference_rows, simulate};
use crate::support::*;

fn counts(points: &[Point]) -> Vec<Counts> {
    points.iter().map(|point| point.counts).collect()
}

fn mixed_sweep() -> Sweep {
    let codes = ["conv:k=100", "tpc:n=16,k=11", "uncoded:k=70000"].map(codec).to_vec();
    let mut sweep = Sweep::new(codes, [1.0, 3.5, 12.0].map(Decibels).to_vec());
    (sweep.frame_errors, sweep.limit) = (77, Limit::Bits(5_000_000));
    sweep
}

#[test]
fn uncoded_bpsk_lies_on_the_formulas() {
    // Q(√(2 Eb/N0)) and (1 - √(γ / (1 + γ))) / 2, from SciPy.
    for (channel, ebn0, frames, expected) in [
        (ChannelModel::Awgn, 0.0, 2000, 7.8650e-2),
        (ChannelModel::Awgn, 8.0, 30_000, 1.9091e-4),
        (ChannelModel::Awgn, 11.3, 1_500_000, 1.0283e-7),
        (ChannelModel::Quantised(3), 4.0, 2000, 1.2501e-2),
        (ChannelModel::BinarySymmetric, 4.0, 2000, 1.2501e-2),
        (ChannelModel::Rayleigh, 0.0, 2000, 1.4645e-1),
        (ChannelModel::Rayleigh, 30.0, 30_000, 2.4981e-4),
    ] {
        let errors = simulate("uncoded", channel, ebn0, frames).counts.bit_errors;
        assert_agrees(
            &format!("{channel} at {ebn0} dB"),
            (errors, 1024 * frames),
            ((expected * 1e15) as u64, 10u64.pow(15)),
        );
        assert!((channel.uncoded_ber(Decibels(ebn0)) / expected - 1.0).abs() < 1e-3);
    }
}

#[test]
fn llrs_are_true_log_likelihood_ratios() {
    // Of all values of magnitude L, one in 1 + e^L is wrong.
    for channel in [ChannelModel::Awgn, ChannelModel::BinarySymmetric, ChannelModel::Rayleigh] {
        let mut trials = Trials::new(&codec("uncoded:k=1000000"), channel, Decibels(2.0), Seed(1)).unwrap();
        let trial = trials.draw(0..1).unwrap();
        let predicted: f64 = trial.llrs.iter().map(|llr| 1.0 / (1.0 + f64::from(llr.abs()).exp())).sum();
        let wrong =
            trial.llrs.iter().zip(trial.sent).filter(|&(&llr, &bit)| (llr < 0.0) != (bit == 1)).count();
        assert!((wrong as f64 / predicted - 1.0).abs() < 0.02, "{channel}");
    }
}

#[test]
fn counts_are_those_of_a_plain_loop_on_any_number_of_threads() {
    let sweep = mixed_sweep();
    let points = sweep.run().unwrap();
    for threads in [1, 2, 7] {
        let runner = Runner::new(&sweep).unwrap().with_threads(NonZeroUsize::new(threads).unwrap());
        assert_eq!(counts(&runner.run(|_| ControlFlow::Continue(())).unwrap()), counts(&points));
    }
    for point in points {
        let (k, mut decoder) = (point.code.shape().info_bits, point.code.decoder());
        let mut trials = Trials::new(&point.code, point.channel, point.ebn0, sweep.seed).unwrap();
        let errors = (0..).flat_map(|batch| {
            let trial = trials.draw(batch..batch + 1).unwrap();
            let frames = decoder.decode(trial.received).unwrap().bits.chunks(k).zip(trial.sent.chunks(k));
            frames.map(|(a, b)| fecflow::bits::distance(a, b) as u64).collect::<Vec<_>>()
        });
        let mut expected = (0, 0, 0);
        for errors in errors.take(5_000_000usize.div_ceil(k)) {
            expected = (expected.0 + 1, expected.1 + errors.min(1), expected.2 + errors);
            if expected.1 == 77 {
                break;
            }
        }
        assert_eq!(
            (point.counts.frames, point.counts.frame_errors, point.counts.bit_errors),
            expected,
            "{point:?}"
        );
    }
}

#[test]
fn decoders_of_one_code_see_the_same_frames() {
    let draw = |spec: &str, seed| {
        Trials::new(&codec(spec), ChannelModel::Awgn, Decibels(2.0), Seed(seed))
            .unwrap()
            .draw(5..6)
            .unwrap()
            .llrs
            .to_vec()
    };
    assert!(draw("tpc", 1) == draw("tpc:rule=fixed,p=2", 1) && draw("tpc", 1) != draw("tpc", 2));
}

#[test]
fn a_run_that_is_interrupted_again_and_again_ends_with_the_same_counts() {
    let (sweep, folder, mut interruptions) = (mixed_sweep(), tempfile::tempdir().unwrap(), 0);
    let points = loop {
        let (runner, mut calls) =
            (Runner::new(&sweep).unwrap().with_checkpoint(folder.path().join("saved")).unwrap(), 0..30);
        let points = runner
            .run(|_| calls.next().map_or(ControlFlow::Break(()), |_| ControlFlow::Continue(())))
            .unwrap();
        if points.len() == 9 && points[8].is_complete {
            break points;
        }
        interruptions += 1;
    };
    assert!(interruptions > 2 && counts(&points) == counts(&sweep.run().unwrap()));
}

#[test]
fn intervals_cover_the_true_rates_although_errors_come_in_bursts() {
    let truth = simulate("conv:k=200", ChannelModel::Awgn, 2.0, 200_000);
    let mut misses = (0, 0);
    for seed in 2..402 {
        let mut sweep = Sweep::new(vec![codec("conv:k=200")], vec![Decibels(2.0)]);
        (sweep.frame_errors, sweep.seed) = (30, Seed(seed));
        let point = sweep.run().unwrap().remove(0);
        misses.0 += usize::from(!(point.fer().low..point.fer().high).contains(&truth.fer().value));
        misses.1 += usize::from(!(point.ber().low..point.ber().high).contains(&truth.ber().value));
    }
    assert!((4..32).contains(&misses.0) && (4..32).contains(&misses.1), "{misses:?} of 400");
}

fn report(format: ReportFormat, sweep: &Sweep, points: &[Point]) -> String {
    let mut report = Reporter::new(format, &sweep.codes);
    points.iter().map(|point| report.add(point)).collect::<String>() + report.finish()
}

#[test]
fn a_point_without_errors_shows_a_bound() {
    let mut sweep = Sweep::new(vec![codec("rs")], vec![Decibels(9.0)]);
    sweep.limit = Limit::Frames(1000);
    let points = sweep.run().unwrap();
    assert!(report(ReportFormat::Table, &sweep, &points).contains("< 3.68e-3"));
    let rows: serde_json::Value = serde_json::from_str(&report(ReportFormat::Json, &sweep, &points)).unwrap();
    assert_eq!(rows[0]["fer_high"], 3.68208e-3);
}

#[test]
fn a_saved_run_reads_back_however_a_spreadsheet_saves_it() {
    let sweep = mixed_sweep();
    let points = sweep.run().unwrap();
    let (csv, figure) = (report(ReportFormat::Csv, &sweep, &points), plot(&Curve::of_points(&points), None));
    let european = csv
        .replace(',', ";")
        .replace("16;k", "16,k")
        .replace('.', ",")
        .replace('\n', "\r\n")
        .replace("e-", "E-");
    let tabs = format!(
        "\u{feff}Results\t\t\n\n{}\t\t\nTotal\t49.5\n",
        csv.replace(',', "\t").replace("16\tk", "16,k").replace("ebn0_db", "Eb/N0 (dB)")
    );
    let utf16: Vec<u8> = tabs.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [csv.as_bytes(), european.as_bytes(), tabs.as_bytes(), &utf16] {
        assert!(plot(&Curve::from_csv("a.csv", bytes).unwrap(), None) == figure);
    }
}

#[test]
fn counts_with_decimals_are_not_taken_for_thousands() {
    for text in [
        "ebn0_db,frames,frame_errors\n1,1000.000,10\n",
        "ebn0_db,frames,frame_errors\n1.000,1000.000,10.000\n",
        "ebn0_db\tframes\tframe_errors\n1\t1000.000\t10.000\n",
        "ebn0_db;frames;frame_errors\n1,000;1.000,000;10,000\n",
        "ebn0_db;frames;frame_errors\n1,5;100.000;1.000\n",
        "ebn0_db;frames;frame_errors\n1;100.000;1000\n",
    ] {
        let fer = Curve::from_csv("x", text.as_bytes()).unwrap()[0].points[0].fer.unwrap();
        assert_eq!(fer.value, 0.01, "{text}");
    }
}

#[test]
fn a_curve_may_be_called_total_but_a_row_of_sums_is_none() {
    for (rows, labels) in [
        ("inner,1,0.1\ntotal,1,0.01\ninner,2,0.05\ntotal,2,0.001", &["inner", "total"][..]),
        ("total,1,0.01", &["total"]),
        ("inner,1,0.1\ninner,2,0.05\nTotal,2,0.01", &["inner", "Total"]),
        ("inner,1,0.1\ninner,2,0.05\nTotal,3,0.15", &["inner"]),
        ("inner,1,0.1\nTotal,,", &["inner"]),
    ] {
        let curves = Curve::from_csv("x", format!("code,ebn0_db,ber\n{rows}").as_bytes()).unwrap();
        assert_eq!(Vec::from_iter(curves.iter().map(|curve| &curve.label)), labels, "{rows}");
    }
}

#[test]
fn a_figure_has_no_character_that_xml_forbids() {
    let curves = Curve::from_csv("x", "code,ebn0_db,ber\na\u{fffe}b\u{1b}c,1,0.1".as_bytes()).unwrap();
    let figure = plot(&curves, Some("d\u{ffff}e"));
    assert!(figure.contains(">a b c<") && figure.contains(">d e<"));
}

#[test]
fn other_curves_are_read_and_mistakes_name_their_line() {
    let text = "\"# title: A <b> & c\",,\n# it's 5\" long; Code rate = 0.5 (1/2)\nEbN0_dB,Frames,Frame_errors\n2,\"12,000\",1.2E+02\n#note\n1,100,50\n";
    let curves = Curve::from_csv("x.csv", text.as_bytes()).unwrap();
    assert_eq!((curves[0].rate, curves[0].points[1].fer.unwrap().value), (Some(0.5), 0.01));
    assert!(plot(&curves, None).contains(">A &lt;b&gt; &amp; c<"));
    for (text, cause) in [
        ("snr,ber\n1,0.1", "no header with the column ebn0_db"),
        ("ebn0_db,ber\n", "no rows"),
        ("ebn0_db,ber\n1,0.1\nx,0.1", "line 3: 'x' is not a valid ebn0_db"),
        ("ebn0_db,ber\n1,5,0,1", "line 2: there are more cells"),
        ("ebn0_db,ber,bit_errors\n1,0.00,17", "line 2: ber is 0"),
        ("ebn0_db,ber\n#N/A,0.1", "line 2: '#N/A' is not"),
        ("ebn0_db,ber\n1,7", "line 2: ber is 7"),
    ] {
        let message = Curve::from_csv("x.csv", text.as_bytes()).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
#[ignore = "needs files in ../shared that may not be copied"]
fn reed_solomon_lies_on_aff3cts_curve_and_every_curve_reads() {
    for entry in std::fs::read_dir(shared_file("curves")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "csv") {
            assert!(Curve::from_csv("x", std::fs::File::open(path).unwrap()).unwrap()[0].points.len() >= 2);
        }
    }
    let mut rows = reference_rows("RS_N255_K223_algebraic_T16");
    rows.retain(|row| (4.4..=6.2).contains(&row[0]));
    assert_eq!(rows.len(), 10);
    for row in rows {
        let ours = simulate("rs", ChannelModel::Awgn, row[0], (row[1] as u64).min(300_000)).counts;
        assert_agrees(
            &format!("{} dB", row[0]),
            (ours.frame_errors, ours.frames),
            (row[3] as u64, row[1] as u64),
        );
    }
}

#[test]
fn a_label_stays_text_in_csv_and_svg() {
    let matrix = fecflow::fec::ldpc::ParityMatrix::load("ccsds-128").unwrap();
    for label in ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1+1", " =1+1", "<script>a & \"b\",c</script>"] {
        let mut sweep = Sweep::new(vec![matrix.clone().into_codec(label, "").unwrap()], vec![Decibels(1.0)]);
        sweep.limit = Limit::Frames(10);
        let points = sweep.run().unwrap();
        let text = Reporter::new(ReportFormat::Csv, &sweep.codes).add(&points[0]);
        let row = csv::Reader::from_reader(text.as_bytes()).into_records().next().unwrap().unwrap();
        assert_eq!(row[0], if label.starts_with('<') { label.into() } else { format!("'{label}") });
        let curves = Curve::from_csv("x", text.as_bytes()).unwrap();
        assert_eq!(curves[0].label, label);
        let figure = plot(&curves, Some(label));
        let escaped =
            label.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('\t', " ");
        assert_eq!(figure.matches(&format!(">{escaped}</text>")).count(), 2, "{label}");
    }
}
