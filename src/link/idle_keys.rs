//! Keys of a link file that its modulation does not use.

use super::description::{Description, Modulation};
use super::spelling::line_of;

/// Gives a notice for each such key. It is no error, since the modulation may yet be overridden.
pub(super) fn warn(name: &str, description: &Description, text: &str) {
    let (keys, users): (&[&str], &str) = match description.modulation.kind {
        Modulation::Bpsk | Modulation::Dbpsk => (&["index", "bt"], "fsk"),
        Modulation::Fsk => (&["rolloff"], "bpsk or dbpsk"),
    };
    for key in keys {
        if let Some(line) = line_of(text, &format!("modulation.{key}")) {
            tracing::warn!("{name}, line {line}: {key} has no effect unless the modulation is {users}");
        }
    }
}
