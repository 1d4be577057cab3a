//! A second reading of an HDLC frame, with its weakest channel symbol taken the other way.
//!
//! Near the threshold most damaged frames have one error, and it mostly lies in the weakest symbol. Behind NRZI and a
//! scrambler that symbol spoils several bits. Each of those is as weak as its weakest term, so they are the values that
//! share the least magnitude. They may spoil the stuffing or the opening flag, so both are read again.
//!
//! Every reading is one more chance for a damaged frame to pass its CRC. So there is only one more, and only where it is
//! itself likely to be right.

use crate::dsp::math::{exp, ln};

/// A second reading is made if the LLRs give it at least this chance of being right.
const MIN_CHANCE: f32 = 0.02;
/// No firmer LLR than this adds to the chance of an error. It keeps [`exp`] within its range.
const FIRM_LLR: f32 = 30.0;
/// A zero is stuffed after so many ones.
pub(super) const STUFFED_ONES: u32 = 5;
/// So many ones between two zeros are a flag.
pub(super) const FLAG_ONES: u32 = 6;

/// What follows the last flag in some values.
#[derive(Debug, PartialEq)]
pub(super) struct Body {
    /// How many values come before it.
    pub(super) start: usize,
    /// Its values, without the stuffed zeros.
    pub(super) values: Vec<f32>,
}

/// The second reading of the LLRs between two flags. `None` if it is unlikely or no frame.
pub(super) fn second_reading(stuffed: &[f32]) -> Option<Body> {
    let weakest = stuffed.iter().map(|llr| llr.abs()).reduce(f32::min)?;
    let is_weakest = |llr: f32| llr.abs() == weakest;
    let bits_a_symbol = stuffed.iter().filter(|&&llr| is_weakest(llr)).count();
    let log_chance_of_first = -stuffed.iter().map(|llr| ln(1.0 + exp(-llr.abs().min(FIRM_LLR)))).sum::<f32>()
        / bits_a_symbol as f32;
    if log_chance_of_first - weakest < MIN_CHANCE.ln() {
        return None;
    }
    last_body(stuffed.iter().map(|&llr| if is_weakest(llr) { -llr } else { llr }))
}

fn last_body(stuffed: impl Iterator<Item = f32>) -> Option<Body> {
    let mut body = Some(Body { start: 0, values: Vec::new() });
    let mut ones = 0;
    for (index, value) in stuffed.enumerate() {
        let is_one = value < 0.0;
        match (ones, is_one) {
            (STUFFED_ONES, false) => {}
            (STUFFED_ONES, true) => body = None,
            (FLAG_ONES, false) => body = Some(Body { start: index + 1, values: Vec::new() }),
            _ => body.iter_mut().for_each(|body| body.values.push(value)),
        }
        ones = if is_one { ones + 1 } else { 0 };
    }
    body
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weakest_values_turn_and_the_stuffing_follows() {
        let stuffed = [9.0, -9.0, -9.0, 0.5, -9.0, -9.0, 8.0, -0.5, -9.0];
        assert_eq!(second_reading(&stuffed).unwrap().values, [9.0, -9.0, -9.0, -0.5, -9.0, -9.0, 0.5, -9.0]);
    }

    #[test]
    fn a_mended_flag_opens_the_body() {
        let stuffed = [9.0, -9.0, -9.0, -9.0, -9.0, -9.0, -9.0, -0.5, 7.0, -6.0];
        assert_eq!(second_reading(&stuffed), Some(Body { start: 8, values: vec![7.0, -6.0] }));
    }

    #[test]
    fn there_is_none_for_a_firm_frame_for_noise_or_for_six_ones() {
        assert_eq!(second_reading(&[9.0, -5.0, 7.0, 6.0]), None);
        let noise: Vec<f32> = (0..200u8).map(|n| 0.1 + f32::from(n) / 100.0).collect();
        assert_eq!(second_reading(&noise), None);
        assert_eq!(second_reading(&[-9.0, -9.0, 0.5, -9.0, -9.0, -9.0]), None);
    }
}
