//! Reading and writing each lane's word at a position of its own.
//!
//! Vectors have no cheap way to do that. [`Indexed`] does it lane by lane, and suits any code. [`Swept`] compares
//! every position with all lanes at once, which is quicker for a short word with one error.

use fearless_simd::prelude::*;

use super::{
    Candidates, Component, HOPELESS, LANES, Lanes, MAX_ERRORS, MAX_WEAK, NONE, POSITIONS, SPARE, load, store,
};

/// A vector for each position.
pub(super) type Table = [Lanes; POSITIONS];

/// A weak position in each lane.
#[derive(Clone, Copy)]
pub(super) struct Weak<S: Simd> {
    pub(super) name: S::i16s,
    pub(super) magnitude: S::i16s,
    pub(super) syndrome: S::i16s,
}

/// Each way has its own *names* for the positions. `T` is the number of errors that the component corrects.
pub(super) trait Places<S: Simd, const T: usize> {
    /// The name that stands for no correction.
    const UNCORRECTED: i16;

    fn look_up(&self, magnitudes: &mut Table, positions: &[S::i16s], weak: &mut [Weak<S>]);

    /// Writes what each candidate's syndrome corrects, and the cost of that. It is [`NONE`] or more if the syndrome
    /// is hopeless, or corrects a weak position.
    fn correct(&self, magnitudes: &Table, weak: &[Weak<S>], candidates: &mut [Candidates]);

    /// Lowers each corrected position's entry to twice its candidate's cost, and then sets some entries by name.
    fn enter(&self, rivals: &mut Table, candidates: &[Candidates], entries: &[(S::i16s, S::i16s)]);
}

/// A name is the position itself.
pub(super) struct Indexed<'a> {
    pub(super) component: &'a Component,
    pub(super) corrections: &'a [[u16; MAX_ERRORS]],
}

#[inline(always)]
fn index(position: i16) -> usize {
    position as usize % POSITIONS
}

impl<S: Simd, const T: usize> Places<S, T> for Indexed<'_> {
    const UNCORRECTED: i16 = SPARE as i16;

    #[inline(always)]
    fn look_up(&self, magnitudes: &mut Table, positions: &[S::i16s], weak: &mut [Weak<S>]) {
        magnitudes[HOPELESS].fill(NONE);
        for (weak, &name) in weak.iter_mut().zip(positions) {
            let (mut magnitude, mut syndrome) = (Lanes::default(), Lanes::default());
            for lane in 0..S::i16s::LEN {
                magnitude[lane] = std::mem::replace(&mut magnitudes[index(name[lane])][lane], NONE);
                syndrome[lane] = self.component.syndromes()[index(name[lane])] as i16;
            }
            *weak = Weak {
                name,
                magnitude: load(name.token(), &magnitude),
                syndrome: load(name.token(), &syndrome),
            };
        }
    }

    #[inline(always)]
    fn correct(&self, magnitudes: &Table, _: &[Weak<S>], candidates: &mut [Candidates]) {
        for candidate in candidates {
            for lane in 0..S::i16s::LEN {
                let (positions, mut cost) =
                    (self.corrections[usize::from(candidate.syndrome[lane] as u16)], 0);
                for (corrected, &position) in candidate.corrected[..T].iter_mut().zip(&positions) {
                    corrected[lane] = position as i16;
                    cost += magnitudes[index(position as i16)][lane];
                }
                candidate.cost[lane] = cost;
            }
        }
    }

    #[inline(always)]
    fn enter(&self, rivals: &mut Table, candidates: &[Candidates], entries: &[(S::i16s, S::i16s)]) {
        for candidate in candidates {
            for corrected in &candidate.corrected[..T] {
                for lane in 0..S::i16s::LEN {
                    let rival = &mut rivals[index(corrected[lane])][lane];
                    // The minimum. Written as one, it compiles to a branch that cannot be predicted.
                    let excess = (candidate.cost[lane] << 1).wrapping_sub(*rival);
                    *rival = rival.wrapping_add(excess & (excess >> 15));
                }
            }
        }
        for (names, entry) in entries {
            for lane in 0..S::i16s::LEN {
                rivals[index(names[lane])][lane] = entry[lane];
            }
        }
    }
}

/// For one error. A name is the position's syndrome, so a candidate's syndrome names what it corrects.
pub(super) struct Swept<'a> {
    pub(super) syndromes: &'a [u16],
}

/// The vectors of each kind that a sweep keeps in registers.
const AT_ONCE: usize = 4;

impl Swept<'_> {
    /// A sweep's work grows with the length, and that of [`Indexed`] with the lanes. AVX-512, with its masks, gains by
    /// sweeping words of up to four positions for each lane, and the other sets up to one.
    #[inline(always)]
    pub(super) fn suits(component: &Component, p: usize, lanes: usize) -> bool {
        let longest = if lanes == LANES { 4 * lanes } else { lanes };
        component.errors() == 1 && 1 << p >= AT_ONCE && component.length() <= longest
    }
}

impl<S: Simd> Places<S, 1> for Swept<'_> {
    const UNCORRECTED: i16 = 0;

    #[inline(always)]
    fn look_up(&self, magnitudes: &mut Table, positions: &[S::i16s], weak: &mut [Weak<S>]) {
        for (weak, positions) in weak.chunks_mut(AT_ONCE).zip(positions.chunks(AT_ONCE)) {
            let simd = positions[0].token();
            let wanted: [_; AT_ONCE] = std::array::from_fn(|i| positions[i.min(positions.len() - 1)]);
            let (mut found, mut position) = ([weak[0]; AT_ONCE], S::i16s::splat(simd, 0));
            for (&syndrome, magnitude) in self.syndromes.iter().zip(magnitudes.iter()) {
                let (syndrome, magnitude) = (S::i16s::splat(simd, syndrome as i16), load(simd, magnitude));
                for i in 0..AT_ONCE {
                    let is_here = wanted[i].simd_eq(position);
                    found[i].syndrome = is_here.select(syndrome, found[i].syndrome);
                    found[i].magnitude = is_here.select(magnitude, found[i].magnitude);
                }
                position += 1;
            }
            for (weak, found) in weak.iter_mut().zip(found) {
                *weak = Weak { name: found.syndrome, ..found };
            }
        }
    }

    #[inline(always)]
    fn correct(&self, magnitudes: &Table, weak: &[Weak<S>], candidates: &mut [Candidates]) {
        let simd = weak[0].name.token();
        let (zero, none) = (S::i16s::splat(simd, 0), S::i16s::splat(simd, NONE));
        for group in candidates.as_chunks_mut::<AT_ONCE>().0 {
            let (mut names, mut costs) = ([zero; AT_ONCE], [zero; AT_ONCE]);
            for i in 0..AT_ONCE {
                names[i] = load(simd, &group[i].syndrome);
                costs[i] = names[i].simd_eq(zero).select(zero, none);
            }
            for (&name, magnitude) in self.syndromes.iter().zip(magnitudes) {
                let magnitude = load(simd, magnitude);
                for i in 0..AT_ONCE {
                    costs[i] = names[i].simd_eq(name as i16).select(magnitude, costs[i]);
                }
            }
            for weak in weak {
                for i in 0..AT_ONCE {
                    costs[i] = names[i].simd_eq(weak.name).select(none, costs[i]);
                }
            }
            for i in 0..AT_ONCE {
                store::<S>(names[i], &mut group[i].corrected[0]);
                store::<S>(costs[i], &mut group[i].cost);
            }
        }
    }

    #[inline(always)]
    fn enter(&self, rivals: &mut Table, candidates: &[Candidates], entries: &[(S::i16s, S::i16s)]) {
        let simd = entries[0].0.token();
        for group in candidates.as_chunks::<AT_ONCE>().0 {
            let mut terms = [entries[0]; AT_ONCE];
            for i in 0..AT_ONCE {
                terms[i] = (load(simd, &group[i].corrected[0]), load(simd, &group[i].cost) << 1u32);
            }
            for (&name, rivals) in self.syndromes.iter().zip(rivals.iter_mut()) {
                let mut rival = load(simd, rivals);
                for (names, cost) in terms {
                    rival = names.simd_eq(name as i16).select(rival.min(cost), rival);
                }
                store::<S>(rival, rivals);
            }
        }
        if entries.len() <= AT_ONCE + 1 {
            self.set::<S, { AT_ONCE + 1 }>(rivals, entries);
        } else {
            self.set::<S, { MAX_WEAK + 1 }>(rivals, entries);
        }
    }
}

impl Swept<'_> {
    /// Sets up to `MOST` entries.
    #[inline(always)]
    fn set<S: Simd, const MOST: usize>(&self, rivals: &mut Table, entries: &[(S::i16s, S::i16s)]) {
        let padded: [_; MOST] = std::array::from_fn(|i| entries[i.min(entries.len() - 1)]);
        for (&name, rivals) in self.syndromes.iter().zip(rivals) {
            let mut rival = load(entries[0].0.token(), rivals);
            for (names, entry) in padded {
                rival = names.simd_eq(name as i16).select(entry, rival);
            }
            store::<S>(rival, rivals);
        }
    }
}
