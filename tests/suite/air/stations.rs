//! Many links at once, the search among all of them, and bands with many signals.

use std::num::NonZeroUsize;

use fecflow::blocks::{Chain, ChannelSource};
use fecflow::link::{
    Event, Link, LinkReceiver, Modes, Modulation, Search, Station, Transmitter, VerifiedFrame,
};
use fecflow::modem::{Demodulator, Waveform};
use fecflow::random::{Noise, Seed};
use fecflow::{Complex32, Decibels, Hertz, Sampling, Signal};

use super::satellite_links::payloads_for;

const AUDIO: Sampling = Sampling { rate: Hertz(48000.0), signal: Signal::Real };
const IQ: Sampling = Sampling { rate: Hertz(48000.0), signal: Signal::Complex };

fn link(name: &str, baud: f64) -> Link {
    Link::load(name).unwrap().with_baud(Hertz(baud)).unwrap()
}

fn transmission(link: &Link, sampling: Sampling, payloads: &[Vec<u8>]) -> Vec<Complex32> {
    let (mut transmitter, mut samples) = (Transmitter::new(link, sampling).unwrap(), Vec::new());
    payloads.iter().for_each(|payload| transmitter.push_packet(payload, &mut samples).unwrap());
    transmitter.flush(&mut samples).unwrap();
    samples
}

/// Adds noise of this power, on one axis for real samples.
fn with_noise(mut samples: Vec<Complex32>, signal: Signal, power: f64, seed: u64) -> Vec<Complex32> {
    let axes = if signal == Signal::Real { 1 } else { 2 };
    let mut noise = vec![0.0; axes * samples.len()];
    Noise::new(Seed(seed)).add_to(&mut noise, (power / axes as f64).sqrt() as f32);
    for (sample, noise) in samples.iter_mut().zip(noise.chunks(axes)) {
        *sample += Complex32::new(noise[0], noise.get(1).copied().unwrap_or(0.0));
    }
    samples
}

fn frames_of(station: &mut Station, samples: &[Complex32], chunk: usize) -> Vec<VerifiedFrame> {
    let mut frames = Vec::new();
    let mut keep = |event: Event<'_>| {
        if let Event::Frame(frame) = event {
            frames.push(frame);
        }
    };
    samples.chunks(chunk).for_each(|samples| station.push(samples, &mut keep).unwrap());
    station.flush(&mut keep).unwrap();
    frames
}

fn payloads(frames: &[VerifiedFrame]) -> Vec<Vec<u8>> {
    frames.iter().map(|frame| frame.bytes.clone()).collect()
}

fn search(signal: Signal) -> Modes {
    Modes::search(&Search::default(), signal).unwrap()
}

#[test]
fn links_that_hear_one_frame_write_it_once_however_the_samples_are_cut() {
    let (fx25, usp) = (link("fx25-g3ruh", 9600.0), link("usp", 4800.0));
    // A beacon that is sent twice is two frames.
    let beacons = vec![payloads_for(&fx25, 3).remove(1); 2];
    let others = payloads_for(&usp, 2);
    let samples = [transmission(&fx25, AUDIO, &beacons), transmission(&usp, AUDIO, &others)].concat();
    let modes = Modes::of(vec![
        link("g3ruh", 9600.0),
        fx25,
        link("g3ruh", 9700.0),
        usp.clone(),
        usp,
        link("usp", 9600.0),
    ]);
    let [whole, cut] = [1 << 20, 333]
        .map(|chunk| frames_of(&mut Station::new(modes.clone(), AUDIO).unwrap(), &samples, chunk));
    assert!(payloads(&whole) == [beacons, others].concat() && whole == cut);
}

#[test]
fn a_search_names_the_link_the_modulation_and_the_baud() {
    let in_modulation = |name, baud, modulation| link(name, baud).with_modulation(modulation).unwrap();
    for (sampling, link, options) in [
        (AUDIO, link("geoscan", 9600.0), "--link geoscan --baud 9600"),
        (AUDIO, link("smog-1-ra", 5000.0), "--link smog-1-ra --baud 5000"),
        (AUDIO, link("ax100", 7000.0), "--link ax100 --baud 7000"),
        (AUDIO, link("ccsds", 4800.0).with_carrier(Hertz(9000.0)), "--link ccsds --baud 4800"),
        (IQ, link("u482c", 4800.0), "--link u482c --baud 4800"),
        (IQ, link("ax100-rs", 19200.0), "--link ax100-rs --baud 19200"),
        (IQ, link("tpc-packet", 3333.0).with_carrier(Hertz(-11e3)), "--link tpc-packet --baud 3333"),
        (
            IQ,
            in_modulation("tpc-packet", 9600.0, Modulation::Psk8),
            "--link tpc-packet --modulation 8psk --baud 9600",
        ),
    ] {
        let sent = payloads_for(&link, 2);
        let clean = transmission(&link, sampling, &sent);
        for noise_power in [0.002, 0.0] {
            let mut station = Station::new(search(sampling.signal), sampling).unwrap();
            let found =
                frames_of(&mut station, &with_noise(clean.clone(), sampling.signal, noise_power, 1), 5000);
            assert!(payloads(&found) == sent, "{options} in noise of {noise_power}: {} frames", found.len());
            assert_eq!(Vec::from_iter(station.found().iter().map(|found| found.options())), [options]);
        }
    }
}

#[test]
fn a_search_lets_through_under_one_false_frame_in_a_thousand_hours_by_calculation() {
    for sampling in [AUDIO, IQ] {
        let rate = search(sampling.signal).false_frames_per_hour(sampling);
        println!("{:?}: {rate:.2e} an hour", sampling.signal);
        assert!(rate < 1e-3);
    }
    // Asked for by its name, a link with a CRC-16 alone has one in some hours.
    assert!(Modes::of(vec![link("geoscan", 9600.0)]).false_frames_per_hour(AUDIO) > 1e-3);
}

#[test]
fn the_random_bits_of_another_link_give_a_search_no_frame() {
    let foreign = "extends = 'geoscan'\npayload-bytes = 6000\nframer = { sync = '0F1E2D3C4B5A' }";
    let foreign = Link::parse("foreign", foreign).unwrap();
    let samples = transmission(&foreign, AUDIO, &[crate::support::random_bytes(6000, 1)]);
    assert_eq!(frames_of(&mut Station::new(search(Signal::Real), AUDIO).unwrap(), &samples, 9999), []);
}

#[test]
fn every_signal_in_a_band_is_followed_as_it_comes_goes_and_drifts() {
    let band = Sampling::iq(Hertz(240e3));
    let mut samples = vec![Complex32::ZERO; 7 * 240_000];
    let mut sent = Vec::new();
    // Each has its link, its carrier, its drift in Hz a second, its start in seconds, its Es/N0 and its frames.
    for (link, carrier, drift, start, esn0, count) in [
        (link("ccsds", 9600.0), -80e3, 200.0, 0.3, 3.0, 12),
        (link("g3ruh", 9600.0), -55e3, 0.0, 1.0, 30.0, 2),
        (link("usp", 4800.0), -55e3, 0.0, 3.5, 10.0, 3),
        // This one leaves its first channel.
        (link("ax100", 1200.0), 20e3, 245.0, 0.1, 15.0, 11),
        (link("ax25-bpsk", 2400.0), 70e3, -100.0, 2.0, 14.0, 4),
    ] {
        let frame = |index: usize| {
            let length = if link.layers().is_variable() { 40 } else { link.payload_bytes() };
            let mut payload = crate::support::random_bytes(length, (sent.len() + index) as u64);
            link.layers().impose(&mut payload);
            payload
        };
        let frames = Vec::from_iter((0..count).map(frame));
        let gain = (Decibels(esn0).ratio() * link.baud().0 / band.rate.0).sqrt() as f32 / 0.2;
        let signal = transmission(&link, band, &frames);
        for (index, (sum, sample)) in
            samples[(start * band.rate.0) as usize..].iter_mut().zip(signal).enumerate()
        {
            let seconds = index as f64 / band.rate.0;
            let turns: f64 = (carrier + drift * seconds / 2.0) * seconds;
            *sum += sample * Complex32::from_polar(gain, std::f32::consts::TAU * turns.fract() as f32);
        }
        sent.extend(frames.into_iter().map(|frame| (frame, carrier)));
    }
    let samples = with_noise(samples, Signal::Complex, 1.0, 2);
    let [one, two] = [(1, 1 << 16), (2, 4321)].map(|(threads, chunk)| {
        let threads = NonZeroUsize::new(threads).unwrap();
        frames_of(
            &mut Station::for_all_signals(search(Signal::Complex), band, threads).unwrap(),
            &samples,
            chunk,
        )
    });
    assert!(one == two);
    for (index, (payload, carrier)) in sent.iter().enumerate() {
        assert!(
            one.iter().any(|frame| frame.bytes == *payload && (frame.carrier.0 - carrier).abs() < 2000.0),
            "frame {index}, at {carrier} Hz"
        );
    }
    assert_eq!(one.len(), sent.len());
}

#[test]
fn a_track_keeps_the_receiver_that_suits_a_burst_wherever_that_begins() {
    // The search also listens for AX.25 at 1135 baud, and that receiver gets some frames of 1200 baud.
    let link = link("ax25", 1200.0);
    let sampling = Sampling::iq(Hertz(96e3));
    let sent = Vec::from_iter((0..3).map(|seed| {
        let addresses = b"CQ     N0CALL".map(|letter| letter << 1);
        [&addresses[..], b"\x61\x03\xf0", &crate::support::random_bytes(64, seed)].concat()
    }));
    // A real transmitter sends few flags, so most of them are cut off.
    let burst = |frame| {
        let samples = transmission(&link, sampling, frame);
        [&samples[400 * 80..samples.len() - 2500 * 80], &[Complex32::ZERO; 48_000]].concat()
    };
    let bursts: Vec<Complex32> = sent.chunks(1).flat_map(burst).collect();
    for delay in (0..10).map(|index| 48_000 + 3100 * index) {
        let samples = [&vec![Complex32::ZERO; delay][..], &bursts].concat();
        let mut station =
            Station::for_all_signals(search(Signal::Complex), sampling, NonZeroUsize::MIN).unwrap();
        let found = frames_of(&mut station, &with_noise(samples, Signal::Complex, 0.008, 3), 1 << 16);
        assert!(payloads(&found) == sent, "{} frames after {delay} samples", found.len());
    }
}

mod long {
    use super::*;

    /// The calculation of false frames takes this share to be under 1e-4.
    #[test]
    #[ignore = "takes minutes; .ci/long runs it"]
    fn demodulators_seldom_detect_a_signal_in_noise() {
        let mut waveforms: Vec<Waveform> = Vec::new();
        for link in search(Signal::Real).links().iter().filter(|link| link.baud().0 > 4000.0) {
            let waveform = link.waveform(AUDIO);
            if !waveforms
                .iter()
                .any(|known| (known.baud, known.keying.name()) == (waveform.baud, waveform.keying.name()))
            {
                waveforms.push(waveform);
            }
        }
        let (mut locked, mut all) = (0, 0);
        for waveform in waveforms {
            let mut demodulator = Demodulator::new(&waveform).unwrap();
            for second in 0..1800 {
                let noise = with_noise(vec![Complex32::ZERO; 48000], Signal::Real, 1.0, second);
                demodulator.push(&noise, |reception, llrs| {
                    // A search also takes a burst with a mean LLR of 40 for a signal.
                    let is_strong =
                        |llrs: &[f32]| llrs.iter().map(|llr| llr.abs()).sum::<f32>() > 40.0 * 128.0;
                    locked += u32::from(reception.locked || llrs.chunks(128).any(is_strong));
                    all += 1;
                });
            }
            println!("{} at {}: {locked} of {all} so far", waveform.keying.name(), waveform.baud);
        }
        assert!(10_000 * locked < all);
    }
}

#[test]
fn the_last_few_samples_of_noise_are_taken_for_no_signal() {
    let sampling = Sampling::iq(Hertz(240e3));
    for length in (122_000..126_000).step_by(500) {
        let mut parts = vec![0.0; 2 * length];
        Noise::new(Seed(length as u64)).add_to(&mut parts, 0.1);
        let noise = Vec::from_iter(parts.as_chunks().0.iter().map(|&[re, im]| Complex32::new(re, im)));
        let modes = Modes::search(&Search::default(), Signal::Complex).unwrap();
        let receiver =
            LinkReceiver::of_station(Station::for_all_signals(modes, sampling, NonZeroUsize::MIN).unwrap());
        let meters = receiver.meters();
        assert!(Chain::new(ChannelSource::once(noise)).then(receiver).collect::<u8>().unwrap().is_empty());
        assert_eq!(meters.unknown.get().len(), 0, "{length} samples");
    }
}
