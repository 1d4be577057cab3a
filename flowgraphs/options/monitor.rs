//! The options that start the live view.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};

use fecflow::Result;
use fecflow::monitor::{Monitor, Status};

use crate::console::say;
use crate::live_view::LiveView;
use crate::outcome::Outcome;
use crate::stopping::wait_for_signal;

const USUAL_PORT: u16 = 8737;

#[derive(clap::Args)]
pub struct MonitorArgs {
    /// Serve a live view as a web page, on PORT or HOST:PORT [default: 127.0.0.1:8737, or a free port]
    #[arg(long, value_name = "ADDR", value_parser = address)]
    monitor: Option<Option<SocketAddr>>,
    /// Go on serving the live view after the run has ended, until Ctrl-C
    #[arg(long, requires = "monitor")]
    stay: bool,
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

    /// Does the work of a command with its live view, which is served from the start and learns how the work ended.
    pub fn watch(&self, title: &str, work: impl FnOnce(&LiveView) -> Result<Outcome>) -> Result<Outcome> {
        let view = LiveView::new(self.serve(title)?);
        let outcome = work(&view);
        view.finish(&outcome);
        if self.stay && outcome.is_ok() {
            wait_for_signal("fecflow: the live view stays until Ctrl-C");
        }
        outcome
    }

    /// Starts the server if it was asked for, and says where it is.
    fn serve(&self, title: &str) -> Result<Option<Monitor>> {
        let serve = |address| Monitor::serve(address, title, Status::default);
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
