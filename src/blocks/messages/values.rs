//! Settings and statistics as messages.

use futuresdr::runtime::Pmt;
use serde::Serialize;
use serde_json::{Value, json};

use crate::blocks::{Meter, Responder};
use crate::modem::ReceiverStats;
use crate::{Error, Hertz, Result};

/// The number in a message that changes a setting. It may be of any numeric kind, or text such as `-300k` in a
/// string or a blob.
///
/// # Errors
/// If the message is anything else, or is not finite.
pub fn number_in(message: &Pmt) -> Result<f64> {
    let number = match message {
        Pmt::String(text) => text.parse::<Hertz>().map_or(f64::NAN, |number| number.0),
        Pmt::Blob(bytes) => return number_in(&Pmt::String(String::from_utf8_lossy(bytes).into())),
        Pmt::Isize(number) => *number as f64,
        other => f64::try_from(other).unwrap_or(f64::NAN),
    };
    if number.is_finite() { Ok(number) } else { Err(Error::Setting(format!("{message:?} is not a number"))) }
}

/// The carrier in a message. `Pmt::Null` stands for none, which lets a receiver search.
pub(crate) fn carrier_in(message: &Pmt) -> Result<Option<Hertz>> {
    (*message != Pmt::Null).then(|| number_in(message).map(Hertz)).transpose()
}

/// A struct of counts as a `Pmt::MapStrPmt`, with whole numbers as `Pmt::U64`. It is the reply of each `stats` port.
pub fn stats_message(stats: &impl Serialize) -> Pmt {
    serde_json::to_value(stats).map_or(Pmt::Null, to_message)
}

fn to_message(value: Value) -> Pmt {
    match value {
        Value::Null => Pmt::Null,
        Value::Bool(flag) => Pmt::Bool(flag),
        Value::Number(number) => {
            number.as_u64().map(Pmt::U64).or(number.as_f64().map(Pmt::F64)).unwrap_or(Pmt::Null)
        }
        Value::String(text) => Pmt::String(text),
        Value::Array(values) => Pmt::VecPmt(values.into_iter().map(to_message).collect()),
        Value::Object(fields) => {
            Pmt::MapStrPmt(fields.into_iter().map(|(key, value)| (key, to_message(value))).collect())
        }
    }
}

/// Answers every message with what a meter holds.
pub(crate) fn stats_responder<T: Clone + Serialize + Send + 'static>(meter: &Meter<T>) -> Responder {
    let meter = meter.clone();
    Box::new(move |_, _| Ok(stats_message(&meter.get())))
}

/// What a receiver has heard. The carrier and Es/N0 are the latest, and are null while there is no signal.
pub(crate) fn receiver_stats(stats: &ReceiverStats) -> Value {
    let signal = stats.latest.filter(|latest| latest.locked);
    json!({
        "seconds": stats.duration.as_secs_f64(),
        "locked": signal.is_some(),
        "carrier_hz": signal.map(|signal| signal.carrier.0),
        "esn0_db": signal.map(|signal| signal.esn0.0),
    })
}
