//! The options that several subcommands share, and the checks on them.

mod figure;
mod file_names;
mod files;
mod impairments;
mod link;
mod mapping;
mod monitor;
mod overwriting;
mod samples;
mod simulated_link;
mod sweep;
mod values;

pub use fecflow::{seconds, whole_number};
pub use figure::FigureArgs;
pub use file_names::warn_of_misleading_names;
pub use files::{Files, takes_sink, takes_source};
pub use impairments::ImpairmentArgs;
pub use link::{LinkArgs, LinkOverrides, ModeArgs};
pub use mapping::MappingArgs;
pub use monitor::MonitorArgs;
pub use overwriting::check_outputs;
pub use samples::SampleArgs;
pub use simulated_link::SimulatedLinkArgs;
pub use sweep::{Format, SweepArgs};
pub use values::{SoftFormat, join_negative_values, percent, threads};
