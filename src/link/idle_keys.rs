//! Keys of a link file that its modulation does not use.

use super::description::{Description, Modulation};
use super::spelling::line_of;

/// Each key that only some modulations use, those modulations, and their names.
const KEYS: [(&str, &[Modulation], &str); 6] = [
    ("rolloff", &[Modulation::Bpsk, Modulation::Dbpsk], "bpsk or dbpsk"),
    ("index", &[Modulation::Fsk], "fsk"),
    ("bt", &[Modulation::Fsk, Modulation::Gmsk], "fsk or gmsk"),
    ("mark", &[Modulation::Afsk], "afsk"),
    ("space", &[Modulation::Afsk], "afsk"),
    ("deviation", &[Modulation::Afsk], "afsk"),
];

/// Gives a notice for each such key. It is no error, since the modulation may yet be overridden.
pub(super) fn warn(name: &str, description: &Description, text: &str) {
    for (key, _, users) in KEYS.iter().filter(|(_, users, _)| !users.contains(&description.modulation.kind)) {
        if let Some(line) = line_of(text, &format!("modulation.{key}")) {
            tracing::warn!("{name}, line {line}: {key} has no effect unless the modulation is {users}");
        }
    }
}
