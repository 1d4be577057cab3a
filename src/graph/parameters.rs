//! A graph's parameters, and their use in settings.
//!
//! `$name` or `${name}` stands for a parameter's value, and `$$` for a dollar sign. A value is never read again, so a
//! path with a dollar sign in it is safe.

use super::file::{Pair, is_name_character, position_among};

/// The longest setting, once its parameters are filled in.
const MOST_SETTING_BYTES: usize = 4096;

/// The name and the value of each parameter.
pub(super) struct Parameters(Vec<(String, String)>);

impl Parameters {
    pub(super) fn new(defaults: &[Pair], overrides: &[(&str, &str)]) -> Result<Self, String> {
        let mut parameters =
            Self(defaults.iter().map(|pair| (pair.key.text.clone(), pair.value.text.clone())).collect());
        let mut given = Vec::new();
        for &(name, value) in overrides {
            let position = parameters.position(name.trim())?;
            if given.contains(&position) {
                return Err(format!("the parameter {name} is set twice"));
            }
            given.push(position);
            parameters.0[position].1 = value.into();
        }
        Ok(parameters)
    }

    fn position(&self, name: &str) -> Result<usize, String> {
        position_among("parameter", name, self.0.iter().map(|(name, _)| name.as_str()))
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
        Ok((&self.0[self.position(name)?].1, rest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_filled_in_once() {
        let parameters = Parameters(vec![("sample-rate".into(), "48k".into()), ("n".into(), "$n".into())]);
        let filled = |text| parameters.fill_in(text);
        assert_eq!(filled("$Sample_Rate").unwrap(), "48k");
        assert_eq!(filled("a${n}-b,$n.$$").unwrap(), "a$n-b,$n.$");
        assert_eq!(filled("$n-b").unwrap_err(), "unknown parameter 'n-b'; choose from sample-rate, n");
        assert!(filled("${n").is_err() && filled("$").is_err());
        assert!(filled(&"$sample-rate".repeat(2000)).unwrap_err().contains("at most 4096"));
    }
}
