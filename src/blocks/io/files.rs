//! Sources and sinks of bytes and soft values, for files and pipes.

use std::fmt::Display;
use std::io::Read;
use std::marker::PhantomData;

use futuresdr::runtime::dev::CpuSample;

use crate::blocks::{Consume, Flow, Interface, Items, Outbox, Produce, Sink, Source, has_failed};
use crate::iq::{ItemReader, Output};
use crate::{Error, Result};

/// An item that is stored as little-endian bytes, such as `u8`, `i8` or `f32`.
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
///
/// - `output`: `u8`, `i8` or `f32`.
///
/// ```
/// use fecflow::blocks::*;
///
/// let source = RawSource::<f32>::new("llrs", std::io::Cursor::new(2.5f32.to_le_bytes()));
/// assert_eq!(Chain::new(source).collect::<f32>()?, [2.5]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type RawSource<T> = Source<RawReading<T>>;

impl<T: RawItem> RawSource<T> {
    /// A source of all that `reader` gives. Errors call it `name`.
    pub fn new(name: impl Display, reader: impl Read + Send + 'static) -> Self {
        RawReading(ItemReader::new(name.to_string(), Box::new(reader), size_of::<T>()), PhantomData).into()
    }
}

pub struct RawReading<T>(ItemReader, PhantomData<T>);

impl<T: RawItem> Produce for RawReading<T> {
    type Out = T;

    fn interface() -> Interface {
        Interface::named("RawSource")
    }

    fn produce(&mut self, output: &mut Outbox<T>) -> Result<Flow> {
        output.values = T::read_all(self.0.next_items()?);
        if !output.values.is_empty() {
            return Ok(Flow::Continue);
        }
        self.0.partial("value").map_or(Ok(Flow::Done), |problem| Err(Error::Input(problem)))
    }
}

/// Writes bytes or soft values to a file or a pipe, as soon as they come.
///
/// - `input`: `u8`, `i8` or `f32`.
///
/// ```
/// use fecflow::blocks::*;
///
/// let file = tempfile::NamedTempFile::new()?;
/// let sink = RawSink::<i8>::new(fecflow::iq::Output::create(&file)?);
/// Chain::new(ChannelSource::once(vec![1i8, -1])).then(sink).run()?;
/// assert_eq!(std::fs::read(&file)?, [0x01, 0xFF]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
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

    fn interface() -> Interface {
        Interface::named("RawSink")
    }

    fn consume(&mut self, input: Items<'_, T>) -> Result<Flow> {
        self.0.write(&T::write_all(input.values)).map(|()| Flow::Continue)
    }

    fn finish(&mut self) -> Result<()> {
        if has_failed() { Ok(()) } else { self.0.finish() }
    }
}
