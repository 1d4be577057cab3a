//! Sources and sinks for files and pipes.
//!
//! A read from a pipe can wait for ever, so it happens on a thread that the flowgraph does not wait for.

use std::fmt::Display;
use std::io::Read;
use std::marker::PhantomData;

use futuresdr::runtime::dev::CpuSample;

use super::channels::{Parcel, Receiving};
use super::{Consume, Flow, Items, Meter, Sink, Source, has_failed};
use crate::iq::{ItemReader, Output, SampleReader, SampleWriter};
use crate::{Complex32, Error, Result};

/// The result of a read. The parameter keeps the two sources' constructors apart.
pub struct Reading<T, Kind>(Result<Vec<T>>, PhantomData<fn() -> Kind>);

impl<T: CpuSample, Kind: 'static> Parcel for Reading<T, Kind> {
    type Item = T;

    fn open(self) -> Result<Vec<T>> {
        self.0
    }
}

fn read_in_background<T: CpuSample, Kind: 'static>(
    mut read: impl FnMut() -> Result<Option<Vec<T>>> + Send + 'static,
) -> Source<Receiving<Reading<T, Kind>>> {
    let (sender, receiver) = crossbeam_channel::bounded(2);
    std::thread::spawn(move || {
        while let Some(items) = read().transpose() {
            let has_failed = items.is_err();
            if sender.send(Reading(items, PhantomData)).is_err() || has_failed {
                break;
            }
        }
    });
    Receiving(receiver).into()
}

/// Puts out the samples of a raw or WAV file, or of a pipe, as soon as they come.
pub type SampleSource = Source<Receiving<Reading<Complex32, SampleReader>>>;

impl SampleSource {
    /// A source of all the reader's samples.
    pub fn new(mut reader: SampleReader) -> Self {
        read_in_background(move || reader.read())
    }
}

/// An item that is stored as little-endian bytes: `u8`, `i8` or `f32`.
pub trait RawItem: CpuSample + Copy {
    /// The items in some bytes.
    fn read_all(bytes: &[u8]) -> Vec<Self>;
    /// The bytes of some items.
    fn write_all(items: &[Self]) -> Vec<u8>;
}

macro_rules! raw_items {
    ($($item:ty),*) => {$(
        impl RawItem for $item {
            fn read_all(bytes: &[u8]) -> Vec<Self> {
                bytes.as_chunks().0.iter().map(|&bytes| Self::from_le_bytes(bytes)).collect()
            }

            fn write_all(items: &[Self]) -> Vec<u8> {
                items.iter().flat_map(|item| item.to_le_bytes()).collect()
            }
        }
    )*};
}
raw_items!(u8, i8, f32);

/// Puts out the bytes or soft values of a file or a pipe, as soon as they come. A partial last item is an error.
pub type RawSource<T> = Source<Receiving<Reading<T, ()>>>;

impl<T: RawItem> RawSource<T> {
    /// A source of all that `reader` gives. Errors call it `name`.
    pub fn new(name: impl Display, reader: impl Read + Send + 'static) -> Self {
        let mut items = ItemReader::new(name.to_string(), Box::new(reader), size_of::<T>());
        read_in_background(move || match T::read_all(items.next_items()?) {
            values if values.is_empty() => {
                items.partial("value").map_or(Ok(None), |problem| Err(Error::Input(problem)))
            }
            values => Ok(Some(values)),
        })
    }
}

/// Writes bytes or soft values to a file or a pipe, as soon as they come.
pub type RawSink<T> = Sink<RawWriting<T>>;

impl<T: RawItem> RawSink<T> {
    /// A sink into `output`.
    pub fn new(output: Output) -> Self {
        RawWriting(output, PhantomData).into()
    }
}

pub struct RawWriting<T>(Output, PhantomData<T>);

impl<T: RawItem> Consume for RawWriting<T> {
    type In = T;

    fn consume(&mut self, input: Items<'_, T>) -> Result<Flow> {
        self.0.write(&T::write_all(input.values)).map(|()| Flow::Continue)
    }

    fn finish(&mut self) -> Result<()> {
        if has_failed() { Ok(()) } else { self.0.finish() }
    }
}

/// What a [`SampleSink`] has written.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct SampleStats {
    /// All samples.
    pub samples: u64,
    /// Those beyond the format's full scale.
    pub clipped: u64,
}

/// Writes samples to a raw or WAV file, or to a pipe, as soon as they come.
pub type SampleSink = Sink<SampleWriting>;

impl SampleSink {
    /// A sink into `writer`.
    pub fn new(writer: SampleWriter) -> Self {
        SampleWriting { writer, meter: Meter::default() }.into()
    }

    /// Its counts.
    pub fn meter(&self) -> Meter<SampleStats> {
        self.consume.meter.clone()
    }
}

pub struct SampleWriting {
    writer: SampleWriter,
    meter: Meter<SampleStats>,
}

impl Consume for SampleWriting {
    type In = Complex32;

    fn consume(&mut self, input: Items<'_, Complex32>) -> Result<Flow> {
        self.writer.write(input.values)?;
        self.meter.update(|stats| {
            *stats = SampleStats { samples: self.writer.written(), clipped: self.writer.clipped() }
        });
        Ok(Flow::Continue)
    }

    fn finish(&mut self) -> Result<()> {
        if has_failed() && self.writer.written() == 0 { Ok(()) } else { self.writer.finish() }
    }
}
