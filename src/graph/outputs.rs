//! Keeps a graph's outputs apart from each other, and from all that it reads.

use std::path::{Path, PathBuf};

use same_file::Handle;

use super::Node;
use super::file::Mistake;
use crate::iq::Location;

/// What two names may have in common.
#[derive(PartialEq, Eq)]
enum Identity {
    StandardInput,
    StandardOutput,
    RegularFile(Handle),
    /// A file that does not exist yet.
    NewFile(PathBuf),
}

fn regular_file(handle: std::io::Result<Handle>) -> Option<Identity> {
    let is_regular = |handle: &Handle| handle.as_file().metadata().is_ok_and(|metadata| metadata.is_file());
    handle.ok().filter(is_regular).map(Identity::RegularFile)
}

/// A pipe or a device has none. It is not opened, which could wait for ever.
fn identity_of(path: &Path) -> Option<Identity> {
    if path.exists() {
        return path.is_file().then(|| regular_file(Handle::from_path(path)))?;
    }
    let folder = std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?;
    Some(Identity::NewFile(folder.join(path.file_name()?)))
}

/// `standard` is what the name `-` stands for.
fn identities(location: &Location, standard: Identity) -> Vec<Identity> {
    if *location != Location::Standard {
        return location.files().iter().filter_map(|path| identity_of(path)).collect();
    }
    let stream = if standard == Identity::StandardInput { Handle::stdin() } else { Handle::stdout() };
    regular_file(stream).into_iter().chain([standard]).collect()
}

/// `graph_file` is the file that the graph itself was read from.
pub(super) fn check(nodes: &[Node], graph_file: Option<&Path>) -> Result<(), Mistake> {
    let settings =
        || nodes.iter().flat_map(|node| node.values.given.iter().map(move |given| (&node.name, given)));
    let mut taken: Vec<(Identity, String)> = Vec::new();
    taken.extend(graph_file.and_then(identity_of).map(|file| (file, "the flowgraph file".into())));
    for (name, given) in settings() {
        for identity in
            given.reads().iter().flat_map(|location| identities(location, Identity::StandardInput))
        {
            let is_shared_stream =
                |(other, _): &&(Identity, String)| *other == identity && identity == Identity::StandardInput;
            if let Some((_, user)) = taken.iter().find(is_shared_stream) {
                return Err(given.place.mistake(format!("{name}: standard input is also {user}")));
            }
            taken.push((identity, format!("read by {name}")));
        }
    }
    for (name, given) in settings() {
        let Some(location) = given.writes() else { continue };
        let ours = identities(&location, Identity::StandardOutput);
        if let Some((_, user)) = taken.iter().find(|(other, _)| ours.contains(other)) {
            return Err(given
                .place
                .mistake(format!("{name}: {} is also {user}", location.name("standard output"))));
        }
        taken.extend(ours.into_iter().map(|identity| (identity, format!("written by {name}"))));
    }
    Ok(())
}
