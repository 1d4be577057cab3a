//! Blocks between streams and FutureSDR's messages, and the forms that messages take.

mod blob_sink;
mod blob_source;
mod values;

pub use blob_sink::BlobSink;
pub use blob_source::BlobSource;
pub(crate) use values::{carrier_in, receiver_stats, stats_responder};
pub use values::{number_in, stats_message};
