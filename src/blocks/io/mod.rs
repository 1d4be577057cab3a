//! Sources and sinks, and the blocks that stand next to them.

mod channels;
mod files;
mod null_sink;
mod packets;
mod probe;
mod random_source;
mod recording;
mod samples;

pub use channels::{ChannelSink, ChannelSource};
pub use files::{RawItem, RawSink, RawSource};
pub use null_sink::NullSink;
pub use packets::PacketSource;
pub use probe::Probe;
pub use random_source::RandomSource;
pub use recording::Recording;
pub use samples::{SampleSink, SampleSource, SampleStats};
