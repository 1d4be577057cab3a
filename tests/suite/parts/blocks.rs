//! The small blocks' message ports, and tags under a drifting clock.

use std::marker::PhantomData;
use std::time::Duration;

use fecflow::blocks::*;
use fecflow::crossbeam_channel::unbounded;
use fecflow::dsp::{Sample, Streaming};
use fecflow::futuresdr::runtime::Pmt;
use fecflow::modem::sync::Adaptation;
use fecflow::{Complex32, Decibels, Hertz, Result, dsp};

use super::signals::*;

#[derive(Clone)]
struct Mark;

/// Tags the items at some places. It takes few at a time, so that tags must wait in the next block.
struct Marking<T> {
    places: Vec<usize>,
    count: usize,
    item: PhantomData<T>,
}

impl<T: Sample> Process for Marking<T> {
    type In = T;
    type Out = T;

    fn process(&mut self, input: Items<'_, T>, output: &mut Outbox<T>) -> Result<usize> {
        let items = &input.values[..input.values.len().min(101)];
        for &item in items {
            if self.places.contains(&self.count) {
                output.tag(Mark);
            }
            output.values.push(item);
            self.count += 1;
        }
        Ok(items.len())
    }
}

/// Puts out the places of the tagged items.
struct Finding<T> {
    count: usize,
    item: PhantomData<T>,
}

impl<T: Sample> Process for Finding<T> {
    type In = T;
    type Out = usize;

    fn process(&mut self, input: Items<'_, T>, output: &mut Outbox<usize>) -> Result<usize> {
        let count = input.values.len();
        output.values.extend(input.tags::<Mark>(count).map(|(index, _)| self.count + index));
        self.count += count;
        Ok(count)
    }
}

/// Where a block puts the tags of the marked items.
pub fn tag_places<B: Process<In: Sample, Out: Sample>>(
    input: Vec<B::In>,
    marked: &[usize],
    block: Stage<B>,
) -> Vec<usize> {
    let marking = Marking::<B::In> { places: marked.to_vec(), count: 0, item: PhantomData };
    let finding = Finding::<B::Out> { count: 0, item: PhantomData };
    let chain = Chain::new(ChannelSource::once(input)).then(Stage::from(marking)).then(block);
    chain.then(Stage::from(finding)).collect().unwrap()
}

#[test]
fn a_tag_stays_on_its_symbol_while_the_clock_drifts() {
    for nominal in [2.0, 40.0] {
        let (rate, period) = (Hertz(nominal * BAUD.0), nominal / 1.001);
        let samples = shaped(&random_symbols(&psk(4), 10_000, 1), period, 0.35, 0.0);
        let filtered = dsp::MatchedFilter::new(rate, BAUD, 0.35).unwrap().run(&samples);
        let symbols = Vec::from_iter((0..10_000).step_by(333));
        let peaks = Vec::from_iter(symbols.iter().map(|&k| (k as f64 * period).round() as usize));
        let block = SymbolSynchroniser::<Complex32>::new(rate, BAUD, 0.35, Hertz(50.0)).unwrap();
        assert_eq!(tag_places(filtered, &peaks, block), symbols);
    }
}

/// Sends a running block some settings and then the input. Returns its output and its reply to a last message.
/// Each port must first refuse nonsense, and the block must go on.
fn operate<B: Process<In = Complex32>>(
    block: Stage<B>,
    settings: &[(&str, Pmt)],
    input: &[Complex32],
    query: Option<&str>,
) -> (Vec<B::Out>, Pmt) {
    let runner = Runner::new().unwrap();
    let ((feed, source), (sink, items)) = (unbounded(), unbounded::<Vec<B::Out>>());
    let chain = runner.chain(ChannelSource::new(source)).then(block);
    let id = chain.last_block().unwrap();
    let running = runner.start(chain.then(ChannelSink::new(sink)).into_parts().unwrap().0).unwrap();
    for (port, message) in settings {
        assert!(running.call(id, port, Pmt::F64(-1e11)).is_err(), "{port}");
        assert!(running.call(id, port, Pmt::String("loud".into())).is_err(), "{port}");
        assert_eq!(running.call(id, port, message.clone()).unwrap(), Pmt::Ok);
    }
    feed.send(input.to_vec()).unwrap();
    // Output shows that the block has taken the input, which fits into one buffer.
    let mut output = items.recv().unwrap();
    let reply = query.map_or(Pmt::Null, |port| running.call(id, port, Pmt::Null).unwrap());
    drop(feed);
    running.wait().unwrap();
    output.extend(items.try_iter().flatten());
    (output, reply)
}

fn figure(stats: &Pmt, name: &str) -> f64 {
    let Pmt::MapStrPmt(stats) = stats else { panic!("{stats:?} is no map") };
    number_in(&stats[name]).unwrap()
}

#[test]
fn a_message_has_the_effect_of_the_same_setting_at_the_start() {
    /// Checks that a block with other settings and some messages gives the output of a part.
    fn check<P, B>(block: Result<Stage<B>>, settings: &[(&str, Pmt)], part: Result<P>)
    where
        P: Streaming<In = Complex32, Out: PartialEq>,
        B: Process<In = Complex32, Out = P::Out>,
    {
        let input = noise(1.0, 2000, 1);
        assert!(
            operate(block.unwrap(), settings, &input, None).0 == part.unwrap().run(&input),
            "{settings:?}"
        );
    }
    use fecflow::modem::sync;
    let (old, new, time) = (Hertz(900.0), Hertz(500.0), Duration::from_millis(1));
    let to_new = |port| [(port, Pmt::F64(new.0))];
    let text = |text: &str| Pmt::String(text.into());

    check(Mixer::new(RATE, old), &[("frequency", text("-3k"))], dsp::Mixer::new(RATE, Hertz(-3000.0)));
    check(
        NotchFilter::new(RATE, old, old),
        &[("frequency", Pmt::F64(500.0)), ("width", Pmt::U32(40))],
        dsp::NotchFilter::new(RATE, new, Hertz(40.0)),
    );
    check(DcBlocker::new(RATE, old), &to_new("cutoff"), dsp::DcBlocker::new(RATE, new));
    check(LowPassFilter::new(RATE, old, old), &to_new("cutoff"), dsp::LowPassFilter::new(RATE, new, old));
    check(FmDiscriminator::new(RATE, old), &to_new("deviation"), dsp::FmDiscriminator::new(RATE, new));
    check(
        Agc::new(RATE, time, Decibels(0.0)),
        &[("level", text("-6 dB"))],
        dsp::Agc::new(RATE, time, Decibels(-6.0)),
    );
    check(
        ImpulseBlanker::new(RATE, Decibels(20.0), time),
        &[("threshold", Pmt::F32(5.0))],
        dsp::ImpulseBlanker::new(RATE, Decibels(5.0), time),
    );
    check(CostasLoop::new(4, BAUD, old, old), &to_new("bandwidth"), sync::CostasLoop::new(4, BAUD, new, old));
    check(
        SymbolSynchroniser::new(RATE, BAUD, 0.35, old),
        &[("bandwidth", Pmt::F64(500.0)), ("max_offset_ppm", Pmt::U32(10))],
        sync::SymbolSynchroniser::new(RATE, BAUD, 0.35, new)
            .and_then(|mut part| part.set_max_offset_ppm(10.0).map(|()| part)),
    );
    check(
        Equaliser::new(&psk(4), 5, 1, Adaptation::ConstantModulus, 0.5),
        &[("step", Pmt::F64(0.1)), ("adaptation", text("lms"))],
        sync::Equaliser::new(&psk(4), 5, 1, Adaptation::DecisionDirected, 0.1),
    );
}

#[test]
fn the_blocks_tell_what_they_have_measured() {
    let time = Duration::from_millis(1);
    let mut input = tone(0.005, 2000);

    let agc = Agc::new(RATE, time, Decibels(30.0)).unwrap();
    let stats = operate(agc, &[("max_gain", Pmt::F64(12.0))], &input, Some("stats")).1;
    assert!((figure(&stats, "gain_db") - 12.0).abs() < 1e-6);

    let costas = CostasLoop::new(2, BAUD, Hertz(200.0), Hertz(200.0)).unwrap();
    assert!((figure(&operate(costas, &[], &input, Some("stats")).1, "carrier_hz") - 48.0).abs() < 0.1);

    let pulses = shaped(&random_symbols(&psk(2), 2000, 1), 2.0 / 1.001, 1.0, 0.0);
    let rate = Hertz(2.0 * BAUD.0);
    let filtered = dsp::MatchedFilter::new(rate, BAUD, 1.0).unwrap().run(&pulses);
    let synchroniser = SymbolSynchroniser::new(rate, BAUD, 1.0, Hertz(100.0)).unwrap();
    let stats = operate(synchroniser, &[], &filtered, Some("stats")).1;
    assert!((figure(&stats, "clock_offset_ppm") - 1000.0).abs() < 20.0);

    let equaliser = || Equaliser::new(&psk(4), 1, 1, Adaptation::ConstantModulus, 0.1).unwrap();
    let Pmt::VecCF32(taps) = operate(equaliser(), &[], &scaled(&input, 0.5), Some("taps")).1 else {
        panic!("no taps")
    };
    assert!(taps.len() == 1 && (taps[0].norm() - 2.0).abs() < 1e-3);
    assert_eq!(operate(equaliser(), &[], &input, Some("reset")).1, Pmt::Ok);

    input[100..103].fill(Complex32::from(50.0));
    let blanker = ImpulseBlanker::new(RATE, Decibels(10.0), time).unwrap();
    assert_eq!(figure(&operate(blanker, &[], &input, Some("stats")).1, "blanked"), 3.0);
}
