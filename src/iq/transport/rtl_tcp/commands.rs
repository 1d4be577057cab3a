//! The options of an `rtl_tcp://` address, and the commands that set up the server's radio.

use crate::error::{choose, require};
use crate::iq::transport::setting::Setting;
use crate::iq::{GainMode, SampleSettings};
use crate::{Hertz, Result};

/// The first byte of a command. A big-endian 32-bit value follows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Command {
    Frequency = 1,
    SampleRate = 2,
    /// 0 is automatic, and 1 manual.
    GainMode = 3,
    /// In tenths of a decibel.
    Gain = 4,
    /// In parts per million.
    Correction = 5,
    /// The RTL2832U's own gain control, after the converter.
    DigitalAgc = 8,
    /// 0 uses the tuner. 1 and 2 bypass it, and sample the I or the Q input.
    DirectSampling = 9,
    OffsetTuning = 10,
    BiasTee = 14,
}

/// The radio's switches, under the names that SoapySDR's RTL-SDR driver gives them.
#[derive(Clone, Debug, Default)]
pub(in crate::iq) struct Options {
    switches: Vec<(Command, u32)>,
}

impl Options {
    pub(in crate::iq::transport) fn parse<'a>(settings: impl Iterator<Item = Setting<'a>>) -> Result<Self> {
        let switch = |setting: Setting<'_>| match setting.key {
            "biastee" => Ok((Command::BiasTee, setting.flag()?.into())),
            "digital_agc" => Ok((Command::DigitalAgc, setting.flag()?.into())),
            "offset_tune" => Ok((Command::OffsetTuning, setting.flag()?.into())),
            "direct_samp" => {
                let input = choose(setting.key, setting.value, &[("0", 0), ("1", 1), ("2", 2)])?;
                Ok((Command::DirectSampling, input))
            }
            _ => Err(setting.unknown(
                "biastee, direct_samp, offset_tune, digital_agc; \
                 or use --frequency, --gain, --sample-rate and --ppm",
            )),
        };
        Ok(Self { switches: settings.map(switch).collect::<Result<_>>()? })
    }

    pub(super) fn bypasses_tuner(&self) -> bool {
        let last = self.switches.iter().rfind(|(command, _)| *command == Command::DirectSampling);
        last.is_some_and(|&(_, input)| input != 0)
    }
}

pub(super) fn whole_hertz(option: &str, value: Hertz) -> Result<u32> {
    require!(
        (1.0..=f64::from(u32::MAX)).contains(&value.0),
        "rtl_tcp takes a {option} from 1 Hz to 4.29 GHz, not {value}"
    );
    Ok(value.0.round() as u32)
}

/// The bytes of all the commands. The switches go first, because they change how the radio tunes.
pub(super) fn encode(options: &Options, rate: u32, settings: &SampleSettings) -> Result<Vec<u8>> {
    let signed = |value: f64| (value.round() as i32).cast_unsigned();
    let mut commands = options.switches.clone();
    commands.push((Command::SampleRate, rate));
    if let Some(ppm) = settings.ppm {
        commands.push((Command::Correction, signed(ppm)));
    }
    if let Some(frequency) = settings.frequency {
        commands.push((Command::Frequency, whole_hertz("--frequency", frequency)?));
    }
    match (settings.gain, settings.gain_mode) {
        (Some(gain), _) => commands.extend([(Command::GainMode, 1), (Command::Gain, signed(10.0 * gain.0))]),
        (None, Some(GainMode::Keep)) => {}
        (None, Some(GainMode::Automatic) | None) => commands.push((Command::GainMode, 0)),
    }
    let bytes = |(command, value): (Command, u32)| [command as u8].into_iter().chain(value.to_be_bytes());
    Ok(commands.into_iter().flat_map(bytes).collect())
}
