//! A graph's parameters, and their use in settings.
//!
//! `$name` or `${name}` stands for a parameter's value, and `$$` for a dollar sign. A value is never read again, so a
//! path with a dollar sign in it is safe.

use std::cell::Cell;

use super::file::{Pair, is_name_character, position_among};

/// The longest setting, once its parameters are filled in.
const MOST_SETTING_BYTES: usize = 4096;

struct Parameter {
    name: String,
    value: String,
    /// Whether the value is the user's, and not the default.
    is_set: bool,
    is_used: Cell<bool>,
}

pub(super) struct Parameters(Vec<Parameter>);

impl Parameters {
    pub(super) fn new(defaults: &[Pair], overrides: &[(&str, &str)]) -> Result<Self, String> {
        let parameter = |Pair { key, value }: &Pair| Parameter {
            name: key.text.clone(),
            value: value.text.clone(),
            is_set: false,
            is_used: Cell::new(false),
        };
        let mut parameters = Self(defaults.iter().map(parameter).collect());
        for &(name, value) in overrides {
            let position = parameters.position(name.trim())?;
            let parameter = &mut parameters.0[position];
            if parameter.is_set {
                return Err(format!("the parameter {name} is set twice"));
            }
            parameter.value = value.into();
            parameter.is_set = true;
        }
        Ok(parameters)
    }

    /// Refuses a value from the user that has gone into no setting.
    pub(super) fn check_used(&self) -> Result<(), String> {
        let idle = self.0.iter().find(|parameter| parameter.is_set && !parameter.is_used.get());
        idle.map_or(Ok(()), |Parameter { name, .. }| {
            Err(format!("setting {name} has no effect, as no block has \"${name}\""))
        })
    }

    fn position(&self, name: &str) -> Result<usize, String> {
        position_among("parameter", name, self.0.iter().map(|parameter| parameter.name.as_str()))
    }

    /// The text with each parameter's value in place of its name.
    pub(super) fn fill_in(&self, text: &str) -> Result<String, String> {
        let mut filled = String::new();
        let mut rest = text;
        while let Some((before, after)) = rest.split_once('$').filter(|_| filled.len() <= MOST_SETTING_BYTES)
        {
            let (value, after) = self.first_value(after)?;
            filled += before;
            filled += value;
            rest = after;
        }
        filled += rest;
        if filled.len() > MOST_SETTING_BYTES {
            return Err(format!("a setting may have at most {MOST_SETTING_BYTES} bytes"));
        }
        Ok(filled)
    }

    /// What the start of the text after a dollar sign stands for, and the rest of that text.
    fn first_value<'a>(&self, text: &'a str) -> Result<(&str, &'a str), String> {
        if let Some(rest) = text.strip_prefix('$') {
            return Ok(("$", rest));
        }
        let (name, rest) = match text.strip_prefix('{') {
            Some(braced) => braced.split_once('}').ok_or("${ has no }")?,
            None => text.split_at(text.find(|letter| !is_name_character(letter)).unwrap_or(text.len())),
        };
        let parameter = &self.0[self.position(name)?];
        parameter.is_used.set(true);
        Ok((&parameter.value, rest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::file::Word;

    #[test]
    fn values_are_filled_in_once() {
        let word = |text: &str| Word { text: text.into(), ..Word::default() };
        let defaults = ["sample-rate", "n"].map(|name| Pair { key: word(name), value: word("48k") });
        let parameters = Parameters::new(&defaults, &[("n", "$n")]).unwrap();
        let filled = |text| parameters.fill_in(text);
        assert_eq!(filled("$Sample_Rate").unwrap(), "48k");
        assert_eq!(filled("a${n}-b,$n.$$").unwrap(), "a$n-b,$n.$");
        assert_eq!(filled("$n-b").unwrap_err(), "unknown parameter 'n-b'; choose from sample-rate, n");
        assert!(filled("${n").is_err() && filled("$").is_err());
        assert!(filled(&"$sample-rate".repeat(2000)).unwrap_err().contains("at most 4096"));
    }
}
