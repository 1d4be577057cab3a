//! Readers of the values that several options take.

use std::ffi::OsString;
use std::num::NonZeroUsize;

const MAX_THREADS: usize = 256;

/// A share, with or without its percent sign.
pub fn percent(text: &str) -> Result<f64, String> {
    text.trim_end_matches('%').parse().map_err(|_| "expected a percentage, such as 25".into())
}

pub fn threads(text: &str) -> Result<NonZeroUsize, String> {
    let threads = text.parse().ok().filter(|threads: &NonZeroUsize| threads.get() <= MAX_THREADS);
    threads.ok_or_else(|| format!("expected a whole number from 1 to {MAX_THREADS}"))
}

/// Turns `--carrier -300k` into `--carrier=-300k`. No option starts with a digit, and the parser would take
/// anything but a plain number for one.
pub fn join_negative_values(args: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut joined: Vec<OsString> = Vec::new();
    for arg in args {
        let is_negative = matches!(arg.as_encoded_bytes(), [b'-', b'0'..=b'9' | b'.', ..]);
        let is_bare_option =
            |option: &&mut OsString| option.to_str().is_some_and(|o| o.starts_with("--") && !o.contains('='));
        match joined.last_mut().filter(|last| is_negative && is_bare_option(last)) {
            Some(option) => option.extend(["=".into(), arg]),
            None => joined.push(arg),
        }
    }
    joined
}

/// How soft values are stored.
#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum SoftFormat {
    /// Little-endian floats
    #[default]
    F32,
    /// Signed bytes; for decode, four times the LLR
    I8,
}
