//! The block from tagged frames to messages.

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::framing::TaggedFrames;
use crate::blocks::{Flow, Items};

/// Posts each frame of a stream as a message, and `Pmt::Finished` at the end.
///
/// - `input`: bytes with a [`FrameTag`](crate::blocks::FrameTag) on each frame. Bytes outside any frame are left out.
/// - Message output `out`: a `Pmt::Blob` for each frame.
///
/// `examples/frame_messages.rs` shows it at work.
#[derive(Block, Default)]
#[message_outputs(out)]
pub struct BlobSink {
    #[input]
    input: DefaultCpuReader<u8>,
    frames: TaggedFrames<u8>,
}

crate::opaque::opaque_debug!(BlobSink);

impl BlobSink {
    /// A sink with no reader of its messages yet.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Kernel for BlobSink {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        messages: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        // The end is read first: items that come with it must not be missed.
        io.finished = self.input.finished();
        let items = Items::at(&mut self.input);
        let count = items.values.len();
        let mut blobs = Vec::new();
        self.frames.push(items, |_, bytes| {
            blobs.push(Pmt::Blob(bytes.to_vec()));
            Ok(Flow::Continue)
        })?;
        self.input.consume(count);
        for blob in blobs {
            messages.post("out", blob).await?;
        }
        Ok(())
    }
}
