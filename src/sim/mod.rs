//! Monte-Carlo simulation of codes and whole links, through the same encoders and decoders as the blocks.
//!
//! The counts depend only on the [`Sweep`]: not on threads, ranks or interruptions.
//!
//! ```
//! use fecflow::Decibels;
//! use fecflow::sim::Sweep;
//!
//! let points = Sweep::new(vec!["uncoded".parse()?, "conv".parse()?], vec![Decibels(2.0)]).run()?;
//! assert_eq!(points[1].counts.frame_errors, 100);
//! assert!(points[1].ber().high < points[0].ber().low);
//! # Ok::<(), fecflow::Error>(())
//! ```

mod channel;
mod checkpoint;
#[cfg(feature = "mpi")]
mod cluster;
mod curve;
mod failures;
mod interval;
mod job;
mod link;
mod numerals;
mod plot;
mod point;
mod pool;
mod report;
mod runner;
mod spreadsheet;
mod sweep;
mod theory;
mod trials;

pub use channel::ChannelModel;
#[cfg(feature = "mpi")]
pub use cluster::Cluster;
pub use curve::{Curve, CurvePoint};
pub use failures::{Failures, SURVEYED, Survey};
pub use interval::Estimate;
pub use link::SimulatedLink;
pub use plot::{Figure, Panels, plot};
pub use point::{Counts, Point};
pub use report::{ReportFormat, Reporter};
pub use runner::{Progress, Runner};
pub use sweep::{Ebn0Range, Limit, Sweep};
pub use trials::{Trial, Trials};
