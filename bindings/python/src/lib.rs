//! The native part of the Python package. Its Python modules check and convert the arguments, and are the public interface.

mod calls;
mod channel;
mod codec;
mod link;
mod mapping;
mod receiver;
mod recording;
mod simulation;
mod stream;
mod transmitter;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use fecflow::SimdLevel;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        calls::Notice,
        channel::Channel,
        codec::{Codec, families},
        link::{Link, built_in_links},
        mapping::Mapping,
        receiver::Receiver,
        recording::read_samples,
        simulation::{ebn0_range, simulate},
        stream::{StreamDecoder, StreamEncoder},
        transmitter::Transmitter,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn simd_level() -> String {
        SimdLevel::current().to_string()
    }

    #[pymodule_init]
    fn start(_module: &Bound<'_, PyModule>) -> PyResult<()> {
        crate::calls::collect_notices();
        Ok(())
    }
}
