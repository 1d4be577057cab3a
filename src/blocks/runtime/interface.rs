//! A block's name and ports, as FutureSDR sees them.

use std::any::type_name;
use std::time::Duration;

use futuresdr::runtime::{Pmt, Timer};

use super::run::Run;
use crate::Result;

/// How long a block that was ended from outside waits before it tells the blocks after it. See [`delay_the_end`].
const END_DELAY: Duration = Duration::from_millis(50);

/// A block's name and its message ports. Its stream ports are always called `input` and `output`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Interface {
    /// What `describe()` and errors call the block.
    pub name: &'static str,
    /// The ports that take messages.
    pub message_inputs: &'static [&'static str],
    /// The ports that messages are [posted](super::Outbox::post) on.
    pub message_outputs: &'static [&'static str],
}

impl Interface {
    /// A block with no message ports.
    pub const fn named(name: &'static str) -> Self {
        Self { name, message_inputs: &[], message_outputs: &[] }
    }

    /// Gives it ports that take messages.
    pub const fn with_inputs(self, message_inputs: &'static [&'static str]) -> Self {
        Self { message_inputs, ..self }
    }

    /// Gives it ports that messages are posted on.
    pub const fn with_outputs(self, message_outputs: &'static [&'static str]) -> Self {
        Self { message_outputs, ..self }
    }

    /// A block that is named after a type, without that type's path and parameters.
    pub(super) fn named_after<T>() -> Self {
        let path = type_name::<T>().split('<').next().unwrap_or_default();
        Self::named(path.rsplit("::").next().unwrap_or(path))
    }
}

/// Answers the messages to a source or a sink, whose work has moved to another thread. It is given the port's name.
pub type Responder = Box<dyn Fn(&str, Pmt) -> Result<Pmt> + Send + Sync>;

/// The reply to a message. A bad one is refused with a warning, where FutureSDR would end the flowgraph.
pub(super) fn reply(block: &str, port: &str, answer: Result<Pmt>) -> Pmt {
    answer.unwrap_or_else(|error| {
        tracing::warn!("{block} refused a message to its port {port}: {error}");
        Pmt::InvalidValue
    })
}

/// After an error, FutureSDR's own runtime tells the blocks to end one by one, on several threads. A block that passed
/// its end on at once could overtake that, and a sink would take it for the proper end of the data.
pub(super) async fn delay_the_end() {
    if Run::current().is_none() {
        Timer::after(END_DELAY).await;
    }
}

/// Does what `#[derive(Block)]` does, but takes the name and the message ports from the work's [`Interface`]. The block
/// needs a field for each stream port, a field `flow` if it has an output, and an `async fn answer`.
macro_rules! impl_block {
    ($block:ident<$work:ident: $bound:ident>, inputs: [$($input:ident)?], outputs: [$($output:ident)?]) => {
        impl<$work: $bound> $block<$work> {
            $(
                /// The stream input, for `connect!` and `Flowgraph::stream`.
                pub fn $input(&mut self) -> &mut DefaultCpuReader<$work::In> {
                    &mut self.$input
                }
            )?
            $(
                /// The stream output, for `connect!` and `Flowgraph::stream`.
                pub fn $output(&mut self) -> &mut DefaultCpuWriter<$work::Out> {
                    &mut self.$output
                }
            )?
        }

        const _: () = {
            use futuresdr::runtime::{BlockId, BlockPortCtx, Error, Pmt, PortId};

            impl<$work: $bound> futuresdr::runtime::__private::KernelInterface for $block<$work> {
                fn is_blocking() -> bool {
                    false
                }

                fn type_name() -> &'static str {
                    $work::interface().name
                }

                fn stream_inputs(&self) -> Vec<String> {
                    vec![$(stringify!($input).into())?]
                }

                fn stream_outputs(&self) -> Vec<String> {
                    vec![$(stringify!($output).into())?]
                }

                fn stream_ports_init(&mut self, block: BlockId, inbox: BlockInbox) {
                    $(self.$input.init(block, stringify!($input).into(), inbox.clone());)?
                    $(self.$output.init(block, stringify!($output).into(), inbox);)?
                }

                fn stream_ports_validate(&self) -> Result<(), Error> {
                    $(self.$input.validate()?;)?
                    $(self.$output.validate()?;)?
                    Ok(())
                }

                fn stream_input_finish(&mut self, port: PortId) -> Result<(), Error> {
                    self.stream_input(&port).map(BufferReader::finish)
                }

                async fn stream_ports_notify_finished(&mut self) {
                    $(self.$input.notify_finished().await;)?
                    $(
                        if self.flow != Flow::Done {
                            super::interface::delay_the_end().await;
                        }
                        self.$output.notify_finished().await;
                    )?
                }

                fn stream_input(&mut self, port: &PortId) -> Result<&mut dyn BufferReader, Error> {
                    $(if port.name() == stringify!($input) {
                        return Ok(&mut self.$input);
                    })?
                    Err(Error::InvalidStreamPort(BlockPortCtx::None, port.clone()))
                }

                fn connect_stream_output(&mut self, port: &PortId, _reader: &mut dyn BufferReader) -> Result<(), Error> {
                    $(if port.name() == stringify!($output) {
                        return self.$output.connect_dyn(_reader);
                    })?
                    Err(Error::InvalidStreamPort(BlockPortCtx::None, port.clone()))
                }

                fn message_inputs() -> &'static [&'static str] {
                    $work::interface().message_inputs
                }

                fn message_outputs() -> &'static [&'static str] {
                    $work::interface().message_outputs
                }

                async fn call_handler(
                    &mut self,
                    _: &mut WorkIo,
                    _: &mut MessageOutputs,
                    _: &mut BlockMeta,
                    port: PortId,
                    message: Pmt,
                ) -> Result<Pmt, Error> {
                    if !Self::message_inputs().contains(&port.name()) {
                        return Err(Error::InvalidMessagePort(BlockPortCtx::None, port));
                    }
                    let answer = self.answer(port.name(), message).await;
                    Ok(super::interface::reply(Self::type_name(), port.name(), answer))
                }
            }
        };
    };
}
pub(super) use impl_block;
