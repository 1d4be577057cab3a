//! Samples from a sound card.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{ErrorKind, Stream};
use crossbeam_channel::Receiver;

use super::{CALLBACK_WAIT, PIECE, configuration, failure, find_card};
use crate::iq::description::Header;
use crate::iq::opening::Body;
use crate::iq::transport::feed::{self, Packet, Receive, WhileUnread};
use crate::iq::transport::{POLL, RADIO_TIMEOUT};
use crate::iq::{Container, DEFAULT_SAMPLE_RATE, SampleFormat, SampleSettings};
use crate::{Complex32, Result, Signal};

/// So many pieces may wait for the feed's thread.
const WAITING_PIECES: usize = 256;

struct Recorder {
    /// It records until this is dropped.
    _stream: Stream,
    packets: Receiver<Packet>,
    errors: Receiver<cpal::Error>,
}

impl Receive for Recorder {
    fn while_unread(&self) -> WhileUnread {
        WhileUnread::NothingHidden
    }

    fn receive(&mut self) -> io::Result<Option<Packet>> {
        match self.errors.try_recv() {
            Ok(error) => Err(io::Error::other(error)),
            Err(_) => Ok(Some(self.packets.recv_timeout(POLL).unwrap_or_default())),
        }
    }
}

pub(in crate::iq::transport) fn receive(name: &str, card: &str, settings: &SampleSettings) -> Result<Body> {
    let format = settings.format.unwrap_or(SampleFormat::F32);
    let rate = settings.rate.unwrap_or(DEFAULT_SAMPLE_RATE);
    // The reader picks its channel out of those up to it.
    let channels =
        if format.signal() == Signal::Real { settings.channel.unwrap_or(0).saturating_add(1) } else { 1 };
    let (packet_sender, packets) = crossbeam_channel::bounded(WAITING_PIECES);
    let (error_sender, errors) = crossbeam_channel::bounded(1);

    // A loss is marked on the card's thread, so that it keeps its place among the samples.
    let has_lost = Arc::new(AtomicBool::new(false));
    let take_error = {
        let has_lost = has_lost.clone();
        move |error: cpal::Error| match error.kind() {
            ErrorKind::Xrun | ErrorKind::DeviceChanged => has_lost.store(true, SeqCst),
            _ => drop(error_sender.try_send(error)),
        }
    };
    let piece_samples = ((PIECE.as_secs_f64() * rate.0) as usize).saturating_mul(channels);
    let mut piece: Vec<Complex32> = Vec::new();
    let mut follows_loss = false;
    let take_buffer = move |values: &[f32], _: &_| {
        let sample = |axes: &[f32]| Complex32::new(axes[0], axes.get(1).copied().unwrap_or(0.0));
        if has_lost.swap(false, SeqCst) {
            piece.clear();
            follows_loss = true;
        }
        piece.extend(values.chunks(format.channels()).map(sample));
        if piece.len() >= piece_samples {
            let mut packet = Packet::default();
            format.encode(&std::mem::take(&mut piece), &mut packet.bytes);
            packet.follows_loss = follows_loss;
            follows_loss = packet_sender.send_timeout(packet, CALLBACK_WAIT).is_err();
        }
    };
    let configuration = configuration(name, rate, channels * format.channels())?;
    let stream = find_card(name, card, cpal::Host::default_input_device)?
        .build_input_stream(configuration, take_buffer, take_error, None)
        .and_then(|stream| stream.play().map(|()| stream))
        .map_err(|error| failure(name, error))?;

    let header =
        Header { format: Some(format), rate: Some(rate), channels, ..Header::new(Container::SoundCard) };
    let timeout = settings.timeout.unwrap_or(RADIO_TIMEOUT);
    feed::start(name, header, Recorder { _stream: stream, packets, errors }, Some(timeout))
}
