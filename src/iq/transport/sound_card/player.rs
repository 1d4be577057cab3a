//! Samples to a sound card, whose own clock sets the pace. While none are there, it plays silence.

use std::io;
use std::time::Duration;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{ErrorKind, Stream};
use crossbeam_channel::{Receiver, Sender};

use super::{CALLBACK_WAIT, PIECE, configuration, failure, find_card};
use crate::iq::transport::watchdog::Watchdog;
use crate::iq::transport::{POLL, RADIO_TIMEOUT};
use crate::iq::writer::{Destination, Notes, StopCheck};
use crate::iq::{SampleFormat, SampleSettings};
use crate::{Error, Hertz, Result};

/// So many pieces may wait for the card's thread.
const WAITING_PIECES: usize = 25;
/// So much silence follows the last sample, so that the card's own buffer has played that before it is closed.
const TAIL: Duration = Duration::from_millis(500);

struct Player {
    name: String,
    stream: Stream,
    is_playing: bool,
    format: SampleFormat,
    piece_samples: usize,
    pieces: Sender<Vec<f32>>,
    errors: Receiver<cpal::Error>,
    watchdog: Watchdog,
}

pub(in crate::iq::transport) fn transmit(
    name: &str,
    card: &str,
    settings: &SampleSettings,
    format: SampleFormat,
    rate: Hertz,
) -> Result<Box<dyn Destination>> {
    let (pieces, waiting) = crossbeam_channel::bounded::<Vec<f32>>(WAITING_PIECES);
    let (error_sender, errors) = crossbeam_channel::bounded(WAITING_PIECES);
    let mut piece = Vec::new().into_iter();
    let fill_buffer = move |buffer: &mut [f32], _: &_| {
        buffer.fill(0.0);
        for value in buffer {
            if piece.len() == 0 {
                let Ok(next) = waiting.recv_timeout(CALLBACK_WAIT) else { return };
                piece = next.into_iter();
            }
            *value = piece.next().unwrap_or(0.0);
        }
    };
    let configuration = configuration(name, rate, format.channels())?;
    let stream = find_card(name, card, cpal::Host::default_output_device)?
        .build_output_stream(
            configuration,
            fill_buffer,
            move |error| drop(error_sender.try_send(error)),
            None,
        )
        .map_err(|error| failure(name, error))?;
    Ok(Box::new(Player {
        name: name.into(),
        stream,
        is_playing: false,
        format,
        piece_samples: (PIECE.as_secs_f64() * rate.0).ceil() as usize,
        pieces,
        errors,
        watchdog: Watchdog::new("sound card", Some(settings.timeout.unwrap_or(RADIO_TIMEOUT))),
    }))
}

impl Player {
    /// Waits until the card has room for a piece. It starts once all the room is taken, so that it does not run dry at once.
    fn send(&mut self, mut piece: Vec<f32>) -> io::Result<()> {
        while !self.watchdog.has_given_up() {
            if self.pieces.is_full() && !std::mem::replace(&mut self.is_playing, true) {
                self.stream.play().map_err(io::Error::other)?;
            }
            for error in self.errors.try_iter() {
                match error.kind() {
                    ErrorKind::Xrun | ErrorKind::DeviceChanged => tracing::warn!("{}: {error}", self.name),
                    _ => return Err(io::Error::other(error)),
                }
            }
            let Err(refused) = self.pieces.send_timeout(piece, POLL) else { break };
            piece = refused.into_inner();
            self.watchdog.note_no_progress()?;
        }
        self.watchdog.note_progress();
        Ok(())
    }

    fn play(&mut self, values: &[f32]) -> Result<()> {
        let mut pieces = values.chunks(self.piece_samples * self.format.channels());
        let outcome = pieces.try_for_each(|piece| self.send(piece.to_vec()));
        outcome.map_err(|error| Error::io(format!("cannot write {}", self.name), error))
    }
}

impl Destination for Player {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let mut samples = Vec::new();
        self.format.decode(bytes, &mut samples);
        let axes = self.format.channels();
        self.play(&Vec::from_iter(
            samples.iter().flat_map(|sample| [sample.re, sample.im].into_iter().take(axes)),
        ))
    }

    fn finish(&mut self, _: &Notes) -> Result<()> {
        let pieces = WAITING_PIECES + TAIL.div_duration_f64(PIECE) as usize;
        self.play(&vec![0.0; pieces * self.piece_samples * self.format.channels()])
    }

    fn give_up_when(&mut self, is_stopped: StopCheck) {
        self.watchdog.give_up_when(is_stopped);
    }
}
