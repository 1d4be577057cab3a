//! FutureSDR's stream buffers, which are files in the temporary folder that are mapped into memory.
//!
//! Such a file gets its room on the disk only when a page is first written, and a full disk then kills the process
//! with SIGBUS. So each block makes sure of the room for its output, and takes it, before it starts.

use std::io::{self, Read};

use futuresdr::runtime::dev::prelude::*;
use tempfile::TempDir;

use crate::Error;

/// Smaller buffers cost more in scheduling, and larger ones fall out of the cache.
const BUFFER_BYTES: usize = 1 << 17;
/// Room beside a block's own buffer, for the smaller buffers of FutureSDR's blocks.
const SPARE_BYTES: usize = 1 << 17;

fn no_room(error: io::Error) -> Error {
    let action = format!("cannot keep flowgraph buffers in {} (TMPDIR)", std::env::temp_dir().display());
    Error::io(action, error.kind().into())
}

/// A new, empty folder beside the buffers. If it cannot be made, FutureSDR would panic.
pub(super) fn temporary_folder() -> crate::Result<TempDir> {
    tempfile::tempdir().map_err(no_room)
}

pub(super) fn output_port<T: CpuSample>() -> DefaultCpuWriter<T> {
    let mut port = DefaultCpuWriter::default();
    port.set_min_buffer_size_in_items(BUFFER_BYTES / size_of::<T>().max(1));
    port
}

/// Takes the room for a port's buffer, which must still be empty.
pub(super) fn reserve<T: CpuSample>(port: &mut DefaultCpuWriter<T>) -> crate::Result<()> {
    let buffer = port.slice();
    let mut zeros = io::repeat(0).take((size_of_val(buffer) + SPARE_BYTES) as u64);
    tempfile::tempfile().and_then(|mut trial| io::copy(&mut zeros, &mut trial)).map_err(no_room)?;
    buffer.fill(T::default());
    Ok(())
}
