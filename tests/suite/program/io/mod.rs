//! Files, pipes and transports through the program.

#[cfg(unix)]
mod browser;
mod containers;
mod formats;
mod harm;
pub(super) mod live;
mod monitor;
#[cfg(unix)]
mod monitor_page;
mod overwriting;
mod rtl_tcp;
pub(super) mod running;
mod sigmf;
mod soapy;
mod soapy_drivers;
mod sockets;
mod sound;
mod sound_card;
mod stopping;
mod udp;
mod wideband;
mod zeromq;
