//! The settings that a type of block has, and the values that one block gives them.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::file::{FileBlock, Mistake, Place, position_among};
use super::parameters::Parameters;
use super::{BlockType, Value};
use crate::iq::Location;
use crate::link::Extensions;
use crate::{Error, Result};

/// What holds for a setting that is left out or empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Absence {
    IsMistake,
    IsAllowed,
    Means(&'static str),
}

/// A setting of a [`BlockType`].
#[derive(Clone, Copy, Debug)]
pub struct Setting {
    pub(super) name: &'static str,
    pub(super) form: &'static str,
    pub(super) absence: Absence,
    pub(super) help: &'static str,
    check: fn(&ValueCache, &str) -> Result<()>,
    reads: fn(&str) -> Vec<Location>,
    writes: fn(&str) -> Option<Location>,
}

impl Setting {
    /// A setting that must be given.
    pub const fn required<T: Value>(name: &'static str, help: &'static str) -> Self {
        let check = |cache: &ValueCache, text: &str| cache.parse::<T>(text).map(drop);
        Self {
            name,
            form: T::FORM,
            absence: Absence::IsMistake,
            help,
            check,
            reads: T::reads,
            writes: T::writes,
        }
    }

    /// A setting that may be left out.
    pub const fn optional<T: Value>(name: &'static str, help: &'static str) -> Self {
        Self { absence: Absence::IsAllowed, ..Self::required::<T>(name, help) }
    }

    /// A setting that has this text if it is left out.
    pub const fn with_default<T: Value>(
        name: &'static str,
        default: &'static str,
        help: &'static str,
    ) -> Self {
        Self { absence: Absence::Means(default), ..Self::required::<T>(name, help) }
    }

    /// The same setting, with another description of its values.
    pub(super) const fn of_form(self, form: &'static str) -> Self {
        Self { form, ..self }
    }
}

type Parsed = HashMap<(TypeId, String), Box<dyn Any + Send + Sync>>;

/// The values of one graph. Each text is read once, since a code may take long to build, and a link may bring notices.
pub(super) struct ValueCache {
    extensions: Extensions,
    parsed: Mutex<Parsed>,
}

impl ValueCache {
    pub(super) fn new(extensions: &Extensions) -> Arc<Self> {
        Arc::new(Self { extensions: extensions.clone(), parsed: Mutex::default() })
    }

    fn parse<T: Value>(&self, text: &str) -> Result<T> {
        let mut parsed = self.parsed.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (TypeId::of::<T>(), text.to_owned());
        if let Some(value) = parsed.get(&key).and_then(|value| value.downcast_ref::<T>()) {
            return Ok(value.clone());
        }
        let value = T::parse(text, &self.extensions)?;
        parsed.insert(key, Box::new(value.clone()));
        Ok(value)
    }
}

/// A setting that has a value, from the file or by default.
pub(super) struct Given {
    pub(super) setting: Setting,
    pub(super) text: String,
    pub(super) place: Place,
}

impl Given {
    pub(super) fn reads(&self) -> Vec<Location> {
        (self.setting.reads)(&self.text)
    }

    pub(super) fn writes(&self) -> Option<Location> {
        (self.setting.writes)(&self.text)
    }

    /// Whether the value is not the default.
    pub(super) fn is_chosen(&self) -> bool {
        !matches!(self.setting.absence, Absence::Means(default) if default == self.text)
    }
}

/// The settings of one block, all of which are valid.
pub(super) struct Values {
    pub(super) given: Vec<Given>,
    cache: Arc<ValueCache>,
}

impl Values {
    pub(super) fn new(
        block: &FileBlock,
        block_type: &BlockType,
        parameters: &Parameters,
        cache: &Arc<ValueCache>,
    ) -> Result<Self, Mistake> {
        let name = &block.name.text;
        let settings = &block_type.settings;
        let what = format!("setting of {}", block_type.name);
        let mut values = Self { given: Vec::new(), cache: cache.clone() };
        for pair in &block.settings {
            let position = position_among(&what, &pair.key.text, settings.iter().map(|setting| setting.name));
            let setting = settings[position.map_err(|problem| pair.key.place.mistake(problem))?];
            let place = pair.value.place;
            let blame = |problem: String| place.mistake(format!("{name}: {}: {problem}", setting.name));
            let text = parameters.fill_in(&pair.value.text).map_err(blame)?;
            if !text.is_empty() {
                (setting.check)(cache, &text).map_err(|error| blame(error.to_string()))?;
                values.given.push(Given { setting, text, place });
            }
        }
        for &setting in settings {
            let place = block.name.place;
            match setting.absence {
                _ if values.text(setting.name).is_some() => {}
                Absence::IsAllowed => {}
                Absence::Means(text) => values.given.push(Given { setting, text: text.into(), place }),
                Absence::IsMistake => {
                    let Setting { name: key, form, help, .. } = setting;
                    return Err(place.mistake(format!("{name} needs the setting {key} ({form}): {help}")));
                }
            }
        }
        Ok(values)
    }

    pub(super) fn text(&self, name: &str) -> Option<&str> {
        self.given.iter().find(|given| given.setting.name == name).map(|given| given.text.as_str())
    }

    pub(super) fn optional<T: Value>(&self, name: &str) -> Result<Option<T>> {
        self.text(name).map(|text| self.cache.parse(text)).transpose()
    }

    pub(super) fn get<T: Value>(&self, name: &str) -> Result<T> {
        self.optional(name)?.ok_or_else(|| Error::Setting(format!("it needs the setting {name}")))
    }
}
