//! The list of satellites, with the link and the settings of each transmitter.
//!
//! The facts are those that gr-satellites 5.10 lists.

use std::collections::HashMap;

use serde::Deserialize;

use super::{Link, Modulation};
use crate::{Error, Result};

const TABLE: &str = include_str!("satellites.csv");
/// A message about an unknown satellite suggests at most so many others.
const MOST_SUGGESTIONS: usize = 8;

/// A satellite, and what it sends.
///
/// ```
/// let satellite = fecflow::link::Satellite::find("funcube-1")?;
/// assert_eq!((satellite.norad, satellite.links()?[0].name()), (39444, "ao40"));
/// # Ok::<(), fecflow::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Satellite {
    /// Its usual name.
    pub name: String,
    /// Its other names.
    pub other_names: Vec<String>,
    /// Its number in the NORAD catalogue, or a temporary one.
    pub norad: u32,
    /// Its modes of transmission.
    pub downlinks: Vec<Downlink>,
}

/// One mode in which a satellite transmits.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Downlink {
    /// The radio frequency in Hz.
    pub frequency: f64,
    /// The built-in link, if there is one for it.
    pub link: Option<String>,
    /// The name of its framing, if there is no link for it.
    pub missing_framing: Option<String>,
    /// Its modulation.
    pub modulation: Modulation,
    /// Its symbol rate.
    pub baud: f64,
    /// The peak deviation in Hz, of FSK or of the FM that carries AFSK.
    deviation: Option<f64>,
    mark: Option<f64>,
    space: Option<f64>,
}

/// The columns of a row that say whose it is.
#[derive(Deserialize)]
struct Names {
    name: String,
    other_names: String,
    norad: u32,
}

/// A name as it is compared: its letters and digits alone, in lower case.
fn plain(name: &str) -> String {
    name.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl Satellite {
    /// Every satellite in the list.
    ///
    /// # Errors
    /// Only if the built-in list has a mistake.
    pub fn all() -> Result<Vec<Self>> {
        Self::read(TABLE).map_err(|error| Error::Input(format!("the list of satellites: {error}")))
    }

    fn read(table: &str) -> csv::Result<Vec<Self>> {
        let mut reader = csv::Reader::from_reader(table.as_bytes());
        let columns = reader.headers()?.clone();
        let mut satellites: Vec<Self> = Vec::new();
        for row in reader.records() {
            let row = row?;
            let Names { name, other_names, norad } = row.deserialize(Some(&columns))?;
            let downlink = row.deserialize(Some(&columns))?;
            match satellites.last_mut().filter(|last| last.norad == norad) {
                Some(satellite) => satellite.downlinks.push(downlink),
                None => {
                    let other_names = other_names.split_terminator(';').map(String::from).collect();
                    satellites.push(Self { name, other_names, norad, downlinks: vec![downlink] });
                }
            }
        }
        Ok(satellites)
    }

    /// The satellite with this NORAD number or any of its names. Case, spaces and punctuation do not matter.
    ///
    /// # Errors
    /// If there is none, or the name is another name of several.
    pub fn find(name: &str) -> Result<Self> {
        let (all, wanted) = (Self::all()?, plain(name));
        let is_usual =
            |satellite: &&Self| plain(&satellite.name) == wanted || wanted.parse() == Ok(satellite.norad);
        let mut named: Vec<&Self> = all.iter().filter(is_usual).collect();
        if named.is_empty() {
            named.extend(all.iter().filter(|satellite| satellite.plain_names().any(|known| known == wanted)));
        }
        let list = |satellites: &[&Self]| {
            let names =
                satellites.iter().take(MOST_SUGGESTIONS).map(|it| format!("{} ({})", it.name, it.norad));
            names.collect::<Vec<_>>().join(", ")
        };
        let is_alike = |satellite: &&Self| {
            !wanted.is_empty() && satellite.plain_names().any(|known| known.contains(&wanted))
        };
        let alike: Vec<&Self> = all.iter().filter(is_alike).collect();
        Err(Error::Setting(match (&named[..], &alike[..]) {
            (&[only], _) => return Ok(only.clone()),
            ([], []) => format!(
                "unknown satellite '{name}'; `fecflow list --satellites` names them all, and Meteor-M and GOES are links in `fecflow list`"
            ),
            ([], alike) => format!("unknown satellite '{name}'; did you mean {}?", list(alike)),
            (several, _) => format!("'{name}' is a name of {}; give the number", list(several)),
        }))
    }

    fn plain_names(&self) -> impl Iterator<Item = String> {
        [&self.name].into_iter().chain(&self.other_names).map(|name| plain(name))
    }

    /// The link of each mode that has one, with that mode's settings.
    ///
    /// # Errors
    /// Only if the built-in list has a mistake.
    pub fn links(&self) -> Result<Vec<Link>> {
        let mut loaded: HashMap<&str, Link> = HashMap::new();
        let mut links = Vec::new();
        for downlink in &self.downlinks {
            let Some(name) = downlink.link.as_deref() else { continue };
            if !loaded.contains_key(name) {
                loaded.insert(name, Link::load(name)?);
            }
            links.push(downlink.applied_to(loaded[name].clone())?);
        }
        Ok(links)
    }
}

impl Downlink {
    /// The link with this mode's settings.
    fn applied_to(&self, mut link: Link) -> Result<Link> {
        let table = &mut link.description.modulation;
        table.kind = self.modulation;
        table.baud = self.baud;
        table.mark = self.mark.or(table.mark);
        table.space = self.space.or(table.space);
        if self.modulation == Modulation::Afsk {
            table.deviation = self.deviation.or(table.deviation);
        } else {
            table.index = self.deviation.map(|deviation| 2.0 * deviation / self.baud).or(table.index);
        }
        link.remodulated()
    }
}
