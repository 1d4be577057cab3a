//! Codes and layers of a user's own, by the names that link files give them.

use std::sync::Arc;

use crate::fec::Codec;
use crate::framing::{Layer, SNet};
use crate::{Error, Result};

/// A name, and what builds a thing of that name from its settings.
type Entry<T> = (String, Arc<dyn Fn(&str) -> Result<T> + Send + Sync>);

/// Codes and layers of your own, for [`Link::parse_with`](super::Link::parse_with) and
/// [`Link::load_with`](super::Link::load_with).
///
/// A link file names one as `{ code = "NAME" }` or `{ layer = "NAME" }`, in any letter case. Any text after a colon
/// goes to the function that builds it, as in `{ layer = "whitening:seed=5" }`. `examples/own_layer.rs` has a whole link.
///
/// ```
/// use fecflow::link::{BUILT_IN, Extensions, Link};
///
/// let extensions = Extensions::default().with_code("square", |side| format!("tpc:n={side},k=26").parse());
/// let text = BUILT_IN[1].1.replace("tpc:iterations=8,p=5", "square:32");
/// assert_eq!(Link::parse_with("mine", &text, &extensions)?.layers().body_bits(), 4 * 32 * 32);
/// # Ok::<(), fecflow::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Extensions {
    codes: Vec<Entry<Codec>>,
    layers: Vec<Entry<Arc<dyn Layer>>>,
}

crate::opaque::opaque_debug!(Extensions);

/// Builds what `spec` names, if an entry has that name. The latest entry wins.
fn build<T>(entries: &[Entry<T>], spec: &str) -> Option<Result<T>> {
    let (name, settings) = spec.split_once(':').unwrap_or((spec, ""));
    let (name, build) = entries.iter().rfind(|(known, _)| known.eq_ignore_ascii_case(name.trim()))?;
    Some(build(settings.trim()).map_err(|error| Error::Setting(format!("{name}: {error}"))))
}

impl Extensions {
    /// Adds a family of codes. It goes before a built-in family of the same name.
    pub fn with_code(
        mut self,
        name: &str,
        build: impl Fn(&str) -> Result<Codec> + Send + Sync + 'static,
    ) -> Self {
        self.codes.push((name.into(), Arc::new(build)));
        self
    }

    /// Adds a frame layer.
    pub fn with_layer<L: Layer>(
        mut self,
        name: &str,
        build: impl Fn(&str) -> Result<L> + Send + Sync + 'static,
    ) -> Self {
        self.layers.push((name.into(), Arc::new(move |settings| Ok(Arc::new(build(settings)?)))));
        self
    }

    pub(crate) fn code(&self, spec: &str) -> Result<Codec> {
        build(&self.codes, spec).unwrap_or_else(|| spec.parse())
    }

    pub(super) fn layer(&self, spec: &str) -> Result<Arc<dyn Layer>> {
        let (name, settings) = spec.split_once(':').unwrap_or((spec, ""));
        let built_in = || Some(SNet::new(name.trim(), settings.trim())?.map(|layer| Arc::new(layer) as _));
        build(&self.layers, spec).or_else(built_in).unwrap_or_else(|| {
            let names: Vec<&str> = self.layers.iter().map(|(name, _)| name.as_str()).collect();
            let choices = if names.is_empty() {
                "this program defines none".into()
            } else {
                format!("choose from {}", names.join(", "))
            };
            Err(Error::Setting(format!("unknown layer '{spec}'; {choices}")))
        })
    }
}
