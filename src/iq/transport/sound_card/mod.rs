//! Sound cards, through cpal. One channel carries real samples, and two carry I and Q.

mod player;
mod recorder;

use std::time::Duration;

use cpal::traits::{DeviceTrait, HostTrait};
use cpal::{BufferSize, Device, StreamConfig};

use crate::error::require;
use crate::{Error, Hertz, Result};
pub(super) use player::transmit;
pub(super) use recorder::receive;

/// The longest that the card's own thread waits for ours. It is much shorter than any card's buffer.
const CALLBACK_WAIT: Duration = Duration::from_millis(2);
/// Samples go between that thread and ours in pieces of this length, however short the card's buffers are.
const PIECE: Duration = Duration::from_millis(10);

fn failure(name: &str, error: cpal::Error) -> Error {
    Error::io(format!("cannot use {name}"), std::io::Error::other(error))
}

/// The system's usual card if nothing is `wanted`, or else the one with that id, or the only one with that in its name.
fn find_card(name: &str, wanted: &str, usual: fn(&cpal::Host) -> Option<Device>) -> Result<Device> {
    let host = cpal::default_host();
    if wanted.is_empty() {
        return usual(&host).ok_or_else(|| Error::Input(format!("{name}: there is no sound card")));
    }
    let id_of = |card: &Device| card.id().map(|id| id.id().to_owned()).unwrap_or_default();
    let cards: Vec<Device> = host.devices().map_err(|error| failure(name, error))?.collect();
    let is_named = |card: &&Device| card.to_string().to_lowercase().contains(&wanted.to_lowercase());
    let named: Vec<&Device> = cards.iter().filter(is_named).collect();
    match (cards.iter().find(|card| id_of(card) == wanted), &named[..]) {
        (Some(card), _) | (None, &[card]) => Ok(card.clone()),
        _ => {
            let choices: Vec<String> = cards.iter().map(|card| format!("{} ({card})", id_of(card))).collect();
            Err(Error::Input(format!(
                "{name}: that names no one sound card; there are: {}",
                choices.join(", ")
            )))
        }
    }
}

fn configuration(name: &str, rate: Hertz, channels: usize) -> Result<StreamConfig> {
    require!(
        rate.0 == f64::from(rate.0 as u32),
        "{name}: a sound card's rate is a whole number of hertz, not {rate}"
    );
    let channels =
        channels.try_into().map_err(|_| Error::Setting(format!("{name} has no {channels} channels")))?;
    Ok(StreamConfig { channels, sample_rate: rate.0 as u32, buffer_size: BufferSize::Default })
}
