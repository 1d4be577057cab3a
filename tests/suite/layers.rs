//! Imports point one way, as docs/architecture.md lists them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Each layer, with the others that it may use. All may use the modules that are single files.
const LAYERS: [(&str, &[&str]); 12] = [
    ("dsp", &[]),
    ("fec", &["dsp"]),
    ("modem", &["dsp"]),
    ("tuning", &["dsp"]),
    ("iq", &["dsp"]),
    ("dvb_s2", &["dsp", "fec", "modem"]),
    ("framing", &["dsp", "fec", "modem", "dvb_s2"]),
    ("monitor", &["dsp", "framing"]),
    ("blocks", &["dsp", "fec", "modem", "dvb_s2", "tuning", "iq", "framing", "monitor", "futuresdr"]),
    ("link", &["dsp", "fec", "modem", "dvb_s2", "tuning", "framing", "monitor", "blocks", "futuresdr"]),
    ("sim", &["dsp", "fec", "modem", "framing", "link"]),
    (
        "graph",
        &[
            "dsp",
            "fec",
            "modem",
            "dvb_s2",
            "tuning",
            "iq",
            "framing",
            "monitor",
            "blocks",
            "link",
            "futuresdr",
        ],
    ),
];
/// The crates that only some layers may use.
const CRATES: [&str; 2] = ["futuresdr", "clap"];

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().is_some_and(|ending| ending == "rs").then(|| path.into())),
    }
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The first name of a path, or the first name of each path in a group in braces.
fn first_names(tree: &str) -> Vec<&str> {
    let name_at = |start: usize| tree[start..].trim_start().split(|c| !is_in_name(c)).next().unwrap();
    let (mut names, mut depth) = (vec![name_at(0)], 0);
    for (index, character) in tree.char_indices() {
        depth += i32::from(character == '{') - i32::from(character == '}');
        match (depth, character) {
            (..=0, _) => break,
            (1, '{' | ',') => names.push(name_at(index + 1)),
            _ => {}
        }
    }
    names
}

/// The layers and crates that a file names. It lies `depth` modules below the crate's root.
fn used_by(text: &str, depth: usize) -> BTreeSet<&'static str> {
    let code: Vec<&str> = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let code = code.join("\n").replace(&"super::".repeat(depth), "crate::");
    let from_root: Vec<&str> = code.split("crate::").skip(1).flat_map(first_names).collect();
    let layers = LAYERS.iter().map(|layer| layer.0).filter(|name| from_root.contains(name));
    let is_named = |name: &&str| from_root.contains(name) || code.contains(&format!("{name}::"));
    layers.chain(CRATES.into_iter().filter(is_named)).collect()
}

#[test]
fn every_spelling_of_an_import_is_seen() {
    let text = "use crate::{Result, iq::{fec, Input},\n link};\nuse super::super::sim::Job;\n// crate::dsp\nclap::Arg";
    assert_eq!(Vec::from_iter(used_by(text, 2)), ["clap", "iq", "link", "sim"]);
}

#[test]
fn imports_point_one_way() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for file in sources(&root).into_iter().filter(|file| !file.ends_with("src/lib.rs")) {
        let path = file.strip_prefix(&root).unwrap();
        let top = path.iter().next().unwrap().to_str().unwrap();
        let layer = LAYERS.iter().find(|(name, _)| *name == top);
        assert!(layer.is_some() || top.ends_with(".rs"), "{top} is not among the layers");
        let allowed = layer.map_or(&["dsp"][..], |(_, allowed)| allowed);
        let depth = path.iter().count() - usize::from(path.ends_with("mod.rs"));
        for name in used_by(&std::fs::read_to_string(&file).unwrap(), depth) {
            assert!(name == top || allowed.contains(&name), "{} uses {name}", file.display());
        }
    }
}
