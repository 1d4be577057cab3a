//! Small numerical aids that the detectors share.

use num_complex::{Complex32, Complex64};

/// Keeps a divisor from being zero in a window of silence. Windows are scaled to an energy of 1, so it is far below
/// any real power.
pub(super) const TINY: f64 = 1e-30;
/// [`TINY`] in single precision.
pub(super) const TINY_F32: f32 = 1e-30;

/// The same number in double precision.
#[inline(always)]
pub(super) fn widen(z: &Complex32) -> Complex64 {
    Complex64::new(z.re.into(), z.im.into())
}
