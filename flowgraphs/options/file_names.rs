//! Notices for names that promise something which only an option would do.

use std::net::SocketAddr;
use std::path::Path;

use clap::ArgMatches;
use clap::parser::ValueSource;

use crate::console::say;

/// An extension that names a format which the command does not choose by it.
struct Promise {
    command: &'static str,
    /// The id of the option that gives the file.
    file: &'static str,
    extensions: &'static [&'static str],
    /// The id of the option that chooses the format. If that is given, the name is nobody's guide.
    format: &'static str,
    /// What happens without that option, and what to give.
    notice: &'static str,
}

const fn rx_output(extensions: &'static [&'static str], notice: &'static str) -> Promise {
    Promise { command: "rx", file: "output", extensions, format: "output_format", notice }
}

const fn tx_input(extensions: &'static [&'static str], notice: &'static str) -> Promise {
    Promise { command: "tx", file: "input", extensions, format: "input_format", notice }
}

const PROMISES: [Promise; 7] = [
    rx_output(&["kiss", "kss"], "gets plain bytes; for KISS frames, give --output-format kiss"),
    rx_output(&["jsonl", "ndjson"], "gets plain bytes; for JSON lines, give --output-format jsonl"),
    rx_output(&["hex"], "gets plain bytes; for a line of digits for each frame, give --output-format hex"),
    tx_input(&["kiss", "kss"], "is sent as plain bytes; for the frames in it, give --input-format kiss"),
    tx_input(&["hex"], "is sent as text; for a frame from each line, give --input-format hex"),
    Promise {
        command: "decode",
        file: "input",
        extensions: &["i8", "s8"],
        format: "soft_format",
        notice: "is read as floats; for signed bytes, give --soft-format i8",
    },
    Promise {
        command: "ber",
        file: "output",
        extensions: &["svg"],
        format: "output_format",
        notice: "gets a table; for a figure, give --plot",
    },
];

/// The value of an option that gives a file, if the subcommand has that option.
pub(super) fn path_of<'a>(options: &'a ArgMatches, option: &str) -> Option<&'a Path> {
    options.try_get_raw(option).ok()??.next().map(Path::new)
}

/// Whether a name is HOST:PORT, for a host that is hardly the start of a file's name.
fn is_host_and_port(name: &str) -> bool {
    let Some((host, port)) = name.rsplit_once(':') else { return false };
    let is_label = |label: &str| {
        !label.is_empty() && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
    };
    let is_domain = host.contains('.') && host.split('.').all(is_label);
    name.parse::<SocketAddr>().is_ok()
        || (port.parse::<u16>().is_ok() && (is_domain || matches!(host, "" | "localhost")))
}

/// How the subcommand reaches a socket through this option.
fn way_to_socket(command: &str, option: &str) -> &'static str {
    match (command, option) {
        ("rx" | "channel" | "convert" | "run", "input") => {
            "for a socket, put rtl_tcp://, udp:// or zmq:// before it"
        }
        ("tx" | "channel" | "convert" | "run", "output") => "for a socket, put udp:// or zmq:// before it",
        ("rx", "output") => {
            "to serve frames, give --kiss-server; to send them, give --output-format kiss and pipe them to a program such as nc"
        }
        _ => "for a socket, use a pipe and a program such as nc",
    }
}

/// Says so where a file's name suggests that the user expects something else than will happen.
pub fn warn_of_misleading_names(command: &str, options: &ArgMatches) {
    for promise in PROMISES.iter().filter(|promise| promise.command == command) {
        let Some(path) = path_of(options, promise.file) else { continue };
        let extension = path.extension().unwrap_or_default();
        let is_promised = promise.extensions.iter().any(|known| extension.eq_ignore_ascii_case(known));
        if is_promised && options.value_source(promise.format) != Some(ValueSource::CommandLine) {
            say(format_args!("fecflow: {} {}", path.display(), promise.notice));
        }
    }
    for option in ["input", "output"] {
        if let Some(name) =
            path_of(options, option).and_then(Path::to_str).filter(|name| is_host_and_port(name))
        {
            say(format_args!(
                "fecflow: {name} is taken as the name of a file; {}",
                way_to_socket(command, option)
            ));
        }
    }
}
