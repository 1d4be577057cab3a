//! What the entries for samples share.

use crate::blocks::{Interface, Meter, Part, PartBlock, Scope};
use crate::dsp::Streaming;
use crate::graph::{Item, Site};
use crate::monitor::Axis;
use crate::{Complex32, Result, Sampling};

/// Real samples as complex numbers with no imaginary part, which is how radios' blocks take them.
struct AsComplex;

impl Streaming for AsComplex {
    type In = f32;
    type Out = Complex32;

    fn push(&mut self, input: &[f32], output: &mut Vec<Complex32>) {
        output.extend(input.iter().map(|&sample| Complex32::from(sample)));
    }
}

impl Part for AsComplex {
    const INTERFACE: Interface = Interface::named("AsComplex");
}

pub(super) fn add_as_complex(site: &mut Site<'_>) -> Result<()> {
    site.add(PartBlock::with_part(AsComplex))
}

/// Prepares for a block that takes only complex numbers, and returns their sampling.
pub(super) fn take_complex(site: &mut Site<'_>) -> Result<Sampling> {
    if site.item() == Item::Real {
        add_as_complex(site)?;
    }
    site.sampling()
}

/// A scope for the live view, if there is one and no other block has its spectrum. It keeps its items in `points`.
pub(super) fn scope(site: &Site<'_>, axis: Axis, points: &Meter<Vec<Complex32>>) -> Result<Option<Scope>> {
    let Some(monitor) = site.monitor() else { return Ok(None) };
    let owner = site.shared("the spectrum".into(), || Ok(site.name().to_owned()))?;
    Ok((owner == site.name()).then(|| Scope::new(monitor, axis).with_points(points)))
}

/// Shows the complex samples that the block puts out, if no other block has the spectrum.
pub(super) fn show_spectrum(site: &mut Site<'_>, sampling: Sampling) -> Result<()> {
    let scope = scope(site, Axis::Samples(sampling, site.stream.frequency), &Meter::default())?;
    scope.map_or(Ok(()), |scope| site.add(scope.probe::<Complex32>()))
}
