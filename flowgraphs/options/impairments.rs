//! The options that describe a radio path, apart from its white noise. The library's table of impairments gives them.

use clap::error::ErrorKind;
use clap::{Arg, ArgMatches, Command};
use fecflow::modem::{ImpairmentSettings, Impairments};
use fecflow::{Error, Hertz, Result};

pub struct ImpairmentArgs(pub ImpairmentSettings);

impl ImpairmentArgs {
    /// The impairments of a signal with this mean square, and with this symbol rate if a link was given.
    pub fn impairments(&self, signal_power: f64, baud: Option<Hertz>) -> Result<Impairments> {
        // The message starts with the impairment's name, which is that of its option.
        self.0.impairments(signal_power, baud).map_err(|error| Error::Setting(format!("--{error}")))
    }
}

impl clap::Args for ImpairmentArgs {
    fn augment_args(command: Command) -> Command {
        command.args(ImpairmentSettings::keys().iter().map(|key| {
            let option = Arg::new(key.name).long(key.name).value_name(key.form).default_value(key.neutral);
            option.help(key.help).help_heading("The radio path")
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for ImpairmentArgs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut args = Self(ImpairmentSettings::default());
        args.update_from_arg_matches(matches).map(|()| args)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for key in ImpairmentSettings::keys() {
            if let Some(text) = matches.get_one::<String>(key.name) {
                self.0
                    .set(key.name, text)
                    .map_err(|error| clap::Error::raw(ErrorKind::InvalidValue, error))?;
            }
        }
        Ok(())
    }
}
