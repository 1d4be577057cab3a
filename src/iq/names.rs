//! What a file's name says about its samples.

use super::{Location, SampleFormat};
use crate::Hertz;

#[derive(Debug, Default, PartialEq)]
pub(super) struct Hints {
    pub(super) is_wav: bool,
    pub(super) is_sigmf: bool,
    pub(super) format: Option<SampleFormat>,
    pub(super) rate: Option<Hertz>,
}

impl Hints {
    pub(super) fn of(location: &Location) -> Self {
        let Location::Path(path) = location else { return Self::default() };
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let mut format = match extension.as_str() {
            "cfile" | "fc32" => Some(SampleFormat::CF32),
            "cs16" | "sc16" => Some(SampleFormat::CI16),
            "cs8" | "sc8" => Some(SampleFormat::CI8),
            "s16" => Some(SampleFormat::I16),
            other => other.parse().ok(),
        };
        let rate = match stem.split('_').collect::<Vec<_>>()[..] {
            ["gqrx", _date, _time, _frequency, rate, "fc"] => {
                format = format.or(Some(SampleFormat::CF32));
                rate.parse().ok()
            }
            // rtl_433 ends its names with the frequency in MHz and the rate in kHz.
            [.., frequency, rate] if frequency.ends_with('M') && rate.ends_with('k') => {
                frequency.parse::<Hertz>().and(rate.parse()).ok()
            }
            _ => None,
        };
        Self { is_wav: extension == "wav", is_sigmf: extension.starts_with("sigmf"), format, rate }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usual_names_give_format_and_rate() {
        for (name, format, rate) in [
            ("a/g001_433.92M_250k.cu8", Some(SampleFormat::CU8), Some(250e3)),
            ("gqrx_20240327_110612_100900000_1800000_fc.raw", Some(SampleFormat::CF32), Some(1.8e6)),
            ("pass.CS16", Some(SampleFormat::CI16), None),
            ("FM_100k.bin", None, None),
        ] {
            let hints = Hints::of(&name.into());
            assert_eq!((hints.format, hints.rate), (format, rate.map(Hertz)), "{name}");
        }
    }
}
