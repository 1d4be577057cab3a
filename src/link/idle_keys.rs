//! Keys of a link file that its modulation does not use.

use super::Modulation;
use super::description::Description;
use super::spelling::line_of;

/// The modulations with root-raised-cosine pulses.
const LINEAR: [Modulation; 6] = [
    Modulation::Bpsk,
    Modulation::Dbpsk,
    Modulation::Qpsk,
    Modulation::Oqpsk,
    Modulation::Psk8,
    Modulation::Qam16,
];

/// Each key that only some modulations use, those modulations, and their names.
const KEYS: [(&str, &[Modulation], &str); 6] = [
    ("rolloff", &LINEAR, "bpsk or dbpsk, or has several bits a symbol"),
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
