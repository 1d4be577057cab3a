//! The option that starts the live view.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};

use fecflow::Result;
use fecflow::monitor::{Monitor, Status};

use crate::console::say;

const USUAL_PORT: u16 = 8737;

#[derive(clap::Args)]
pub struct MonitorArgs {
    /// Serve a live view as a web page, on PORT or HOST:PORT [default: 127.0.0.1:8737, or a free port]
    #[arg(long, value_name = "ADDR", value_parser = address)]
    monitor: Option<Option<SocketAddr>>,
}

fn on_loopback(port: u16) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, port).into()
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let port = text.strip_prefix(':').unwrap_or(text).parse().ok().map(on_loopback);
    let host = || text.parse::<IpAddr>().ok().map(|host| SocketAddr::new(host, USUAL_PORT));
    let both = || text.to_socket_addrs().ok()?.min_by_key(SocketAddr::is_ipv6);
    port.or_else(host).or_else(both).ok_or_else(|| "expected PORT or HOST:PORT".into())
}

impl MonitorArgs {
    pub fn is_wanted(&self) -> bool {
        self.monitor.is_some()
    }

    /// Starts the server if it was asked for, and says where it is.
    pub fn serve(
        &self,
        title: &str,
        status: impl Fn() -> Status + Clone + Send + Sync + 'static,
    ) -> Result<Option<Monitor>> {
        let serve = |address| Monitor::serve(address, title, status.clone());
        let monitor = match self.monitor {
            None => return Ok(None),
            Some(None) => serve(on_loopback(USUAL_PORT)).or_else(|_| serve(on_loopback(0)))?,
            Some(Some(address)) => serve(address)?,
        };
        let reach = if monitor.address().ip().is_loopback() { "" } else { " for anyone who can reach it" };
        say(format_args!("fecflow: live view at http://{}/{reach}", monitor.address()));
        Ok(Some(monitor))
    }
}
