//! The parts of a file that stand in its output as zeros, and may yet be filled.

use std::collections::BTreeMap;
use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Hole {
    /// Its offsets in the transferred file.
    pub(super) bytes: Range<u64>,
    /// Where it starts in the output, which may hold other things before the file.
    pub(super) position: u64,
}

impl Hole {
    fn part(&self, bytes: Range<u64>) -> Self {
        Self { position: self.position + (bytes.start - self.bytes.start), bytes }
    }
}

/// Holes that do not overlap, by their first byte.
#[derive(Default)]
pub(super) struct Holes(BTreeMap<u64, Hole>);

impl Holes {
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Hole> {
        self.0.values()
    }

    pub(super) fn add(&mut self, hole: Hole) {
        if !hole.bytes.is_empty() {
            self.0.insert(hole.bytes.start, hole);
        }
    }

    pub(super) fn pop_first(&mut self) -> Option<Hole> {
        self.0.pop_first().map(|(_, hole)| hole)
    }

    /// Takes these bytes out of the holes, and returns the parts that were in one.
    pub(super) fn take(&mut self, bytes: Range<u64>) -> Vec<Hole> {
        let earlier = self.0.range(..bytes.end).rev().map(|(_, hole)| hole);
        let touched: Vec<Hole> = earlier.take_while(|hole| hole.bytes.end > bytes.start).cloned().collect();
        let mut taken = Vec::new();
        for hole in touched.into_iter().filter(|_| !bytes.is_empty()) {
            let common = hole.bytes.start.max(bytes.start)..hole.bytes.end.min(bytes.end);
            self.0.remove(&hole.bytes.start);
            self.add(hole.part(hole.bytes.start..common.start));
            self.add(hole.part(common.end..hole.bytes.end));
            taken.push(hole.part(common));
        }
        taken
    }
}
