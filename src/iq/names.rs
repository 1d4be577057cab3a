//! What a file's name says about its samples.

use super::format::Number;
use super::{Container, Location, SampleFormat};
use crate::{Hertz, Signal};

/// The first words in the names of programs whose number of hertz is the frequency.
const RECORDERS: [&str; 7] = ["sdrsharp", "hdsdr", "sdruno", "airspy", "baseband", "audio", "sdrconnect"];

/// Extensions of raw files, with their formats. The name of every format is such an extension too.
const RAW_EXTENSIONS: [(&[&str], Number, Signal); 9] = [
    (&["cfile", "fc32", "complex"], Number::F32, Signal::Complex),
    (&["cs32", "sc32"], Number::I32, Signal::Complex),
    // Universal Radio Hacker counts the bits of both numbers, and the PortaPack those of one.
    (&["cs16", "sc16", "complex32s", "c16"], Number::I16, Signal::Complex),
    (&["complex32u"], Number::U16, Signal::Complex),
    (&["cs8", "sc8", "complex16s", "c8"], Number::I8, Signal::Complex),
    (&["complex16u"], Number::U8, Signal::Complex),
    (&["s32"], Number::I32, Signal::Real),
    (&["s16"], Number::I16, Signal::Real),
    (&["s8"], Number::I8, Signal::Real),
];
/// Extensions of recordings in formats that are not written, with the names of those formats.
const UNWRITTEN_EXTENSIONS: [(&str, &str); 7] = [
    ("ogg", "Ogg"),
    ("oga", "Ogg"),
    ("flac", "FLAC"),
    ("mp3", "MP3"),
    ("w64", "Wave64"),
    ("sdriq", "SDRangel"),
    ("ziq", "ZIQ"),
];

/// What a name says of whether the file is a recording.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Implication {
    #[default]
    Nothing,
    /// It holds bare numbers, which may be samples, soft values or bits.
    Numbers,
    Samples,
}

#[derive(Debug, Default, PartialEq)]
pub(super) struct Hints {
    pub(super) implication: Implication,
    /// The container that a writer would choose.
    pub(super) container: Container,
    /// The format that the extension promises, if that is one which is not written.
    pub(super) unwritten_format: Option<&'static str>,
    pub(super) format: Option<SampleFormat>,
    pub(super) rate: Option<Hertz>,
    pub(super) frequency: Option<Hertz>,
    /// A number of hertz in a name of no known pattern. It is most often the frequency, but may be the rate.
    pub(super) hertz: Option<Hertz>,
    /// Whether it is a receiver's demodulated sound, whose two channels are not IQ.
    pub(super) is_audio: bool,
    /// Whether a text file beside it may give the rate and the frequency.
    pub(super) is_portapack: bool,
    /// Words such as `2_4msps`, which were read as 4 MS/s but may mean 2.4.
    pub(super) split_number: Option<String>,
}

/// The quantity in a word such as `14190kHz`, which is in lower case.
fn quantity(word: &str, unit: &str) -> Option<Hertz> {
    word.strip_suffix(unit)?.to_ascii_uppercase().parse().ok().filter(|hertz: &Hertz| hertz.0 > 0.0)
}

fn format_of(extension: &str) -> Option<SampleFormat> {
    match RAW_EXTENSIONS.iter().find(|(extensions, ..)| extensions.contains(&extension)) {
        Some(&(_, number, signal)) => Some(SampleFormat::new(number, signal)),
        // This is a kind of WAV file, and not real doubles.
        None if extension == "rf64" => None,
        None => extension.parse().ok(),
    }
}

fn is_digits(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a word is a sample rate in plain digits. A date has eight, and a counter or a time of day starts with a
/// zero or seldom ends in two.
fn is_plain_rate(word: &str) -> bool {
    is_digits(word) && (5..=7).contains(&word.len()) && !word.starts_with('0') && word.ends_with("00")
}

/// The frequency and the rate in a name of Universal Radio Hacker's, such as
/// `hackrf-20240101_120000-433_920mhz-2_400msps-2mhz`, in which underscores stand for decimal points. It is known by
/// the time before them, or else by its extension.
fn radio_hacker_values(stem: &str, extension: &str) -> Option<(Hertz, Hertz)> {
    let fields: Vec<String> = stem.split('-').map(|field| field.replace('_', ".")).collect();
    fields.windows(3).find_map(|fields| {
        let is_time = fields[0].split('.').map(str::len).eq([8, 6]);
        let values = quantity(&fields[1], "hz").zip(quantity(&fields[2], "sps"));
        values.filter(|_| is_time || extension.starts_with("complex"))
    })
}

/// Up to three digits, an underscore, and a quantity in kilo, mega or giga, unless the digits end a date or a time.
fn split_number(stem: &str) -> Option<String> {
    let words: Vec<&str> = stem.split(['_', '-', ' ']).collect();
    (1..words.len()).find_map(|index| {
        let (whole, rest) = (words[index - 1], words[index]);
        let scaled = rest.strip_suffix("hz").or(rest.strip_suffix("sps"))?;
        let decimals = scaled.strip_suffix(['k', 'm', 'g'])?;
        let ends_time = index > 1 && is_digits(words[index - 2]);
        let is_short = [whole, decimals].iter().all(|digits| is_digits(digits) && digits.len() <= 3);
        Some(format!("{whole}_{rest}")).filter(|joined| is_short && !ends_time && stem.contains(joined))
    })
}

impl Hints {
    pub(super) fn of(location: &Location) -> Self {
        let Some(path) = location.path() else { return Self::default() };
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
        let mut hints = Self::of_extension(&extension);
        if let Some((frequency, rate)) = radio_hacker_values(&stem, &extension) {
            hints.frequency = Some(frequency);
            hints.rate = Some(rate);
        } else {
            hints.read_stem(&stem, &extension);
        }
        if extension == "gz" && stem.ends_with(".sigmf") {
            hints.unwritten_format = Some("compressed SigMF");
        }
        let is_iq = hints.has_iq_format() || extension == "iq";
        if is_iq || hints.container != Container::Raw || hints.unwritten_format.is_some() {
            hints.implication = Implication::Samples;
        } else if hints.format.is_some() || matches!(extension.as_str(), "raw" | "pcm") {
            hints.implication = Implication::Numbers;
        }
        hints
    }

    pub(super) fn has_iq_format(&self) -> bool {
        self.format.is_some_and(|format| format.signal() == Signal::Complex)
    }

    fn of_extension(extension: &str) -> Self {
        let container = match extension {
            "wav" | "rf64" => Container::Wav,
            "sigmf-meta" | "sigmf-data" => Container::SigmfPair,
            "sigmf" => Container::SigmfArchive,
            _ => Container::Raw,
        };
        let unwritten = UNWRITTEN_EXTENSIONS.iter().find(|(known, _)| *known == extension);
        Self {
            container,
            format: format_of(extension),
            unwritten_format: unwritten.map(|&(_, format)| format),
            is_portapack: matches!(extension, "c16" | "c8"),
            ..Self::default()
        }
    }

    fn read_stem(&mut self, stem: &str, extension: &str) {
        let words: Vec<&str> = stem.split(['_', ' ']).collect();
        let find = |unit| words.iter().flat_map(|word| word.split('-')).find_map(|word| quantity(word, unit));
        self.rate = find("sps");
        self.frequency = find("hz");
        self.split_number = split_number(stem);
        match words[..] {
            ["gqrx", _date, _time, frequency, rate, "fc", ..] => {
                self.format =
                    self.format.or(Some(SampleFormat::CF32).filter(|_| self.container == Container::Raw));
                (self.frequency, self.rate) = (quantity(frequency, ""), quantity(rate, ""));
            }
            ["gqrx", _date, _time, frequency] => {
                (self.frequency, self.is_audio) = (quantity(frequency, ""), true);
            }
            // A SatNOGS station's dump has the observation's number and the rate.
            ["iq", observation, rate]
                if extension == "raw" && is_digits(observation) && is_plain_rate(rate) =>
            {
                self.format = Some(SampleFormat::CI16);
                self.rate = quantity(rate, "");
            }
            // rtl_433 ends its names with the frequency in MHz and the rate in kHz.
            [.., frequency, rate] if frequency.ends_with('m') && rate.ends_with('k') => {
                (self.frequency, self.rate) = quantity(frequency, "").zip(quantity(rate, "")).unzip();
            }
            // The KiwiSDR recorder starts with the time, as 20171127T104156Z.
            [time, frequency, .., "iq"] if time.len() == 16 && time.ends_with('z') => {
                self.frequency = self.frequency.or(quantity(frequency, ""));
            }
            // SatDump's older extensions name the number alone, although its samples are IQ.
            [.., rate, frequency] if quantity(rate, "sps").and(quantity(frequency, "hz")).is_some() => {
                self.format = self.format.map(|format| SampleFormat { signal: Signal::Complex, ..format });
            }
            [first, ..] if RECORDERS.contains(&first) => {
                self.is_audio = self.frequency.is_some() && (first == "audio" || words.contains(&"af"));
            }
            _ if self.rate.is_none() => self.hertz = self.frequency.take(),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usual_names_give_format_rate_and_frequency() {
        for (name, format, rate, frequency) in [
            ("a/g001_433.92M_250k.cu8", Some("cu8"), Some(250e3), Some(433.92e6)),
            ("gqrx_20240327_110612_100900000_1800000_fc.raw", Some("cf32"), Some(1.8e6), Some(100.9e6)),
            ("SDRSharp_20170830_073907Z_145825000Hz_IQ.wav", None, None, Some(145.825e6)),
            ("SDRSharp_20170830_073907Z_14190kHz_IQ.wav", None, None, Some(14.19e6)),
            ("HDSDR_20180225_174354Z_7255kHz_RF.wav", None, None, Some(7.255e6)),
            ("baseband_433123259Hz_12-22-59_30-07-2025.wav", None, None, Some(433_123_259.0)),
            ("AirSpy_20200101_101010Z_137100kHz_IQ.wav", None, None, Some(137.1e6)),
            ("20171127T104156Z_77500_F1JEK_iq.wav", None, None, Some(77500.0)),
            ("2024-01-11_19-43-10_1024000SPS_1544500000Hz.cs16", Some("ci16"), Some(1.024e6), Some(1544.5e6)),
            ("2024-01-11_19-43-10_1024000SPS_1544500000Hz.f32", Some("cf32"), Some(1.024e6), Some(1544.5e6)),
            ("772850KHz_3840KSPS_low_gain.sigmf-meta", None, Some(3.84e6), Some(772.85e6)),
            ("pass-2.4Msps.CS16", Some("ci16"), Some(2.4e6), None),
            ("2024-01-11_19-43-10_1024000SPS_1544500000Hz.s32", Some("ci32"), Some(1.024e6), Some(1544.5e6)),
            (
                "HackRF-20240101_120000-433_920MHz-2_400MSps-2MHz.complex16s",
                Some("ci8"),
                Some(2.4e6),
                Some(433.92e6),
            ),
            ("RTL-SDR-20240101_120000-1_090GHz-250KSps-250KHz.cu8", Some("cu8"), Some(250e3), Some(1.09e9)),
            ("USRP-868_300MHz-1MSps-1MHz.complex32s", Some("ci16"), Some(1e6), Some(868.3e6)),
            ("2024-01-11_19-43-10_137MHz-2Msps.cu8", Some("cu8"), Some(2e6), Some(137e6)),
            ("iq_1000001_57600.raw", Some("ci16"), Some(57600.0), None),
            ("iq_1_2.raw", None, None, None),
            ("BBD_0001.C16", Some("ci16"), None, None),
            ("FM_100k.bin", None, None, None),
            ("vdl2_model_16b_1050kHz.wav", None, None, None),
        ] {
            let hints = Hints::of(&name.into());
            let expected = (format.map(|name| name.parse().unwrap()), rate.map(Hertz), frequency.map(Hertz));
            assert_eq!((hints.format, hints.rate, hints.frequency), expected, "{name}");
            assert_eq!(hints.hertz, name.starts_with("vdl2").then_some(Hertz(1050e3)), "{name}");
            assert!(!hints.is_audio && hints.split_number.is_none(), "{name}");
        }
    }

    #[test]
    fn recordings_of_sound_are_known_by_their_names() {
        for name in [
            "SDRSharp_20170830_073907Z_145825000Hz_AF.wav",
            "audio_433123259Hz_12-22-59_30-07-2025.wav",
            "gqrx_20240327_110612_100900000.wav",
        ] {
            assert!(Hints::of(&name.into()).is_audio, "{name}");
        }
    }
}
