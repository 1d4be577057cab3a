//! An HTTP server for two resources: the page at `/`, and what it shows at `/state`.

use std::io::{self, Read, Write};
use std::net::{IpAddr, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use super::View;
use super::state::Query;
use super::viewers::ViewerId;

const PAGE: &str = concat!(
    include_str!("page/page.html"),
    "<style>\n",
    include_str!("page/page.css"),
    "</style>\n<script>\n",
    include_str!("page/text.js"),
    include_str!("page/plots.js"),
    include_str!("page/frames.js"),
    include_str!("page/panels.js"),
    include_str!("page/poll.js"),
    "</script>\n",
);
/// The page may load nothing but its own state, and no other page may frame it.
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; \
                      img-src data:; connect-src 'self'; frame-ancestors 'none'";
const MAX_CONNECTIONS: usize = 32;
const MAX_REQUEST_BYTES: usize = 16 << 10;
/// The time for one request and its answer.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(10);
const ACCEPT_POLL: Duration = Duration::from_millis(20);
/// A page asks again as soon as it has an answer, and the server sets the pace. A browser would slow the page's own timers
/// in a hidden tab, which would then miss the end of the run.
const VIEWER_PACE: Duration = Duration::from_millis(150);

/// Serves until the view has gone. Returns the address that was bound.
pub(super) fn start(address: SocketAddr, view: Weak<View>) -> io::Result<SocketAddr> {
    let listener = TcpListener::bind(address)?;
    listener.set_nonblocking(true)?;
    let (address, token) = (listener.local_addr()?, Arc::new(()));
    std::thread::Builder::new().spawn(move || {
        while view.strong_count() > 0 {
            match listener.accept() {
                Ok((stream, _)) if Arc::strong_count(&token) <= MAX_CONNECTIONS => {
                    let (token, view) = (token.clone(), view.clone());
                    // A browser that fails, or that there is no thread for, asks again.
                    let _ = std::thread::Builder::new().spawn(move || {
                        let _token = token;
                        converse(stream, &view, address.ip().is_loopback())
                    });
                }
                Ok(_) => {}
                Err(_) => std::thread::sleep(ACCEPT_POLL),
            }
        }
    })?;
    Ok(address)
}

struct Answer {
    status: &'static str,
    kind: &'static str,
    body: String,
    /// The page that learns from this answer how the run ended.
    tells_ending_to: Option<ViewerId>,
}

impl Answer {
    fn of(kind: &'static str, body: String) -> Self {
        Self { status: "200 OK", kind, body, tells_ending_to: None }
    }

    fn of_state(view: &View, query: Query) -> Self {
        if let Some(viewer) = query.viewer {
            view.viewers.note_request(viewer);
            std::thread::sleep(VIEWER_PACE);
        }
        let state = view.state(query);
        let tells_ending_to = query.viewer.filter(|_| !state["ending"].is_null());
        Self { tells_ending_to, ..Self::of("application/json", state.to_string()) }
    }

    fn refusal(status: &'static str) -> Self {
        Self { status, ..Self::of("text/plain", format!("{status}\n")) }
    }
}

/// Whether a request is addressed to this machine. A web site whose name has been pointed at loopback would
/// otherwise be able to read the frames.
fn is_addressed_here(request: &httparse::Request<'_, '_>) -> bool {
    request.headers.iter().filter(|header| header.name.eq_ignore_ascii_case("host")).all(|header| {
        let host = String::from_utf8_lossy(header.value);
        let name = host.rsplit_once(':').filter(|_| !host.ends_with(']')).map_or(&host[..], |(name, _)| name);
        name.eq_ignore_ascii_case("localhost") || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
    })
}

fn answer(request: &httparse::Request<'_, '_>, view: &Weak<View>, is_private: bool) -> Answer {
    let target = request.path.unwrap_or_default();
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    match (request.method, path, view.upgrade()) {
        _ if is_private && !is_addressed_here(request) => Answer::refusal("403 Forbidden"),
        (Some("GET" | "HEAD"), "/", _) => Answer::of("text/html", PAGE.into()),
        (Some("GET" | "HEAD"), "/state", Some(view)) => Answer::of_state(&view, Query::parse(query)),
        (Some("GET" | "HEAD"), ..) => Answer::refusal("404 Not Found"),
        _ => Answer::refusal("405 Method Not Allowed"),
    }
}

/// Answers one request. The deadline covers it all, so a trickle of bytes cannot hold a place.
fn converse(mut stream: TcpStream, view: &Weak<View>, is_private: bool) -> io::Result<()> {
    let deadline = Instant::now() + REQUEST_TIMEOUT;
    let left = || deadline.checked_duration_since(Instant::now()).map(Some).ok_or(io::ErrorKind::TimedOut);
    stream.set_nonblocking(false)?;
    let (mut bytes, mut filled) = (vec![0; MAX_REQUEST_BYTES], 0);
    let (Answer { status, kind, body, tells_ending_to }, wants_body) = loop {
        stream.set_read_timeout(left()?)?;
        let count = stream.read(&mut bytes[filled..])?;
        filled += count;
        let mut headers = [httparse::EMPTY_HEADER; 64];
        let mut request = httparse::Request::new(&mut headers);
        match request.parse(&bytes[..filled]) {
            Ok(httparse::Status::Complete(_)) => {
                break (answer(&request, view, is_private), request.method != Some("HEAD"));
            }
            Ok(httparse::Status::Partial) if count > 0 => {}
            _ => break (Answer::refusal("400 Bad Request"), true),
        }
    };
    let text = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {kind}; charset=utf-8\r\nContent-Length: {}\r\nAllow: GET, HEAD\r\n\
         Cache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\nContent-Security-Policy: {POLICY}\r\n\
         Connection: close\r\n\r\n{}",
        body.len(),
        if wants_body { &body } else { "" }
    );
    let mut rest = text.as_bytes();
    while !rest.is_empty() {
        stream.set_write_timeout(left()?)?;
        rest = &rest[stream.write(rest)?..];
    }
    if let Some((viewer, view)) = tells_ending_to.zip(view.upgrade()) {
        view.viewers.note_ending_sent(viewer);
    }
    Ok(())
}
