//! SoapySDR's errors, in words for the user.

use std::io;

use soapysdr::ErrorCode;

use crate::Error;

/// The error for a failed `action`, such as "set up", on the radio called `name`.
pub(super) fn failure(action: &str, name: &str, error: soapysdr::Error) -> Error {
    Error::io(format!("cannot {action} {name}"), explain(error))
}

pub(super) fn explain(error: soapysdr::Error) -> io::Error {
    io::Error::other(match (error.code, error.message.trim()) {
        (ErrorCode::Other, message) if !message.is_empty() => message.to_owned(),
        (code, message) => format!("the device was lost ({code:?}) {message}").trim_end().to_owned(),
    })
}
