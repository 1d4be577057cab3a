//! What is done with arbitrary bytes, both by cargo-fuzz and by the tests. A target panics if it finds a fault.

mod codes;
mod files;
mod signals;

/// Returns whether the bytes were accepted.
pub type Target = fn(&[u8]) -> bool;

pub const TARGETS: &[(&str, Target)] = &[
    ("alist", codes::alist),
    ("checkpoint", files::checkpoint),
    ("code", codes::spec),
    ("csv", files::csv),
    ("deframer", signals::deframer),
    ("dvb-s2", signals::dvb_s2),
    ("flac", files::by_content),
    ("graph", files::graph),
    ("link", signals::link),
    ("matrix-file", codes::matrix_file),
    ("ogg", files::by_content),
    ("packets", files::packets),
    ("quasi-cyclic", codes::quasi_cyclic),
    ("receiver", signals::receiver),
    ("sdriq", files::by_content),
    ("sigmf-archive", files::sigmf_archive),
    ("sigmf-gzip", files::by_content),
    ("sigmf-meta", files::sigmf_meta),
    ("wav", files::wav),
    ("wave64", files::by_content),
    ("ziq", files::by_content),
];

/// The bytes as text, unless that could name a matrix or a link file outside the working folder.
fn harmless(bytes: &[u8]) -> Option<&str> {
    let text = str::from_utf8(bytes).ok()?;
    (!["ldpc", "extends"].iter().any(|word| text.to_lowercase().contains(word))
        || !text.contains(['/', '\\']))
    .then_some(text)
}
