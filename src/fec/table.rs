//! The table of built-in code families, and the parser of `family[:key=value,...]`.

use std::str::FromStr;

use super::family::Settings;
use super::{
    Codec, Family, bch, concatenated, conv, conv_product, cyclic, golay, ldpc, linear, reed_solomon,
    repeat_accumulate, tpc, turbo, uncoded, uniform,
};
use crate::error::{choose, require};
use crate::{Error, Result};

const MOST_CONCATENATED: usize = 4;

static FAMILIES: [Family; 13] = [
    uncoded::FAMILY,
    conv::FAMILY,
    conv_product::FAMILY,
    tpc::FAMILY,
    ldpc::FAMILY,
    golay::FAMILY,
    cyclic::FAMILY,
    uniform::FAMILY,
    bch::FAMILY,
    reed_solomon::FAMILY,
    linear::FAMILY,
    repeat_accumulate::FAMILY,
    turbo::FAMILY,
];

/// The built-in code families.
pub fn families() -> &'static [Family] {
    &FAMILIES
}

impl FromStr for Codec {
    type Err = Error;

    /// Parses `family[:key=value,...]`, or up to four of those as `outer+inner`. [`families`] lists the choices.
    fn from_str(spec: &str) -> Result<Self> {
        let parts = concatenated::parts(spec);
        require!(parts.len() <= MOST_CONCATENATED, "at most {MOST_CONCATENATED} codes may be concatenated");
        parts[1..].iter().try_fold(parse(parts[0])?, |outer, inner| outer.around(&parse(inner)?))
    }
}

fn parse(spec: &str) -> Result<Codec> {
    let (name, pairs) = spec.split_once(':').unwrap_or((spec, ""));
    let choices: Vec<_> = FAMILIES.iter().map(|family| (family.name, family)).collect();
    let family = choose("code family", name.trim(), &choices)?;
    build(family, pairs).map_err(|error| Error::Setting(format!("{}: {error}", family.name)))
}

fn build(family: &'static Family, pairs: &str) -> Result<Codec> {
    let code = (family.build)(&Settings::parse(family.keys, pairs)?)?;
    let name = format!("{}:{}", family.name, pairs.split(',').map(str::trim).collect::<Vec<_>>().join(","));
    Codec::from_shared(name.trim_end_matches(':'), code)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_as_given() {
        assert_eq!(parse("TPC: k=26, n=31 ,p=4").unwrap().to_string(), "tpc:k=26,n=31,p=4");
        for family in families() {
            assert_eq!(parse(family.name).unwrap().to_string(), family.name);
        }
    }

    #[test]
    fn mistakes_are_refused_with_the_choices() {
        for (spec, hint) in [
            ("polar", "conv-product"),
            ("turbo:k=1000", "1784, 3568"),
            ("conv:K7", "constraint, polys"),
            ("conv:mode=fast", "terminated, tail-biting"),
            ("conv:constraint=10", "from 2 to 9"),
            ("conv:k=-1", "whole number"),
            ("conv:k", "needs a value"),
            ("conv:k=8,k=9", "twice"),
            ("conv:polys=171/139", "octal"),
            ("conv:constraint=3", "more than 3 taps"),
            ("conv:puncture=10/1", "same length"),
            ("conv:puncture=10/00", "rate"),
            ("conv:constraint=2,polys=3/3,mode=tail-biting", "same coded bits"),
            ("tpc:n=63,k=40", "[57, 56, 55, 54, 51, 50"),
            ("tpc:threads=2", "schedule=matrix"),
            ("cyclic:g=0x8FAE", "no proper divisor"),
            ("cyclic:n=63,g=0x782CF", "patterns of 3 errors"),
            ("cyclic:cover=0/17", "from 1 to k"),
            ("golay:n=24,parity=1/2", "choose hard"),
            ("golay:n=24,decoder=ml,parity=1/2/3/4/5/6/7/8/9/a/b/c", "distance of 2"),
            ("uniform:q=4,decoder=rom", "2^47 entries; the limit is q=3"),
            ("uniform:q=3,checks=1", "needs q=2"),
            ("bch:k=52", "[51, 57, 45, 39]"),
            ("rs:n=256", "to 255"),
            ("rs:n=200", "k must be"),
            ("rs:field=0x11b", "not primitive"),
        ] {
            let message = parse(spec).unwrap_err().to_string();
            assert!(message.contains(hint), "{spec}: {message}");
        }
    }
}
