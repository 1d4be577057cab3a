//! The parity of a quasi-cyclic code, worked out block by block.
//!
//! A sum of circulants of size Z multiplies and adds as a polynomial modulo x^Z + 1 does. So Gaussian elimination can run on
//! the few blocks in place of the many bits. Its steps are kept, and the encoder repeats them on each frame's data.

use super::circulants::Circulants;
use crate::bits::xor_into;

/// A matrix with more blocks than this is not tried.
const MAX_BLOCKS: usize = 1 << 16;
/// The elimination is given up after XORing so many bytes, which takes about a second.
const MAX_WORK: usize = 1 << 33;

/// The shifts of a sum of circulants.
type Shifts = Vec<usize>;

/// Adds a sum of circulants times one block of the workspace to another block.
struct Addition {
    target: usize,
    source: usize,
    shifts: Shifts,
}

/// Fills in the parity blocks of a word. Its workspace is the word's blocks, and then a block for each block row.
pub(super) struct BlockSolver {
    size: usize,
    blocks: usize,
    additions: Vec<Addition>,
}

/// Adds `source`, read from `shift` on and round its end, to `target`.
#[inline(always)]
fn add_rotated(target: &mut [u8], source: &[u8], shift: usize) {
    let (early, late) = target.split_at_mut(source.len() - shift);
    xor_into(early, &source[shift..]);
    xor_into(late, source);
}

/// A byte for each coefficient, the constant one first.
fn coefficients(shifts: &[usize], size: usize) -> Vec<u8> {
    let mut bits = vec![0; size];
    shifts.iter().for_each(|&shift| bits[shift] ^= 1);
    bits
}

fn shifts_of(coefficients: &[u8]) -> Shifts {
    (0..coefficients.len()).filter(|&power| coefficients[power] == 1).collect()
}

/// Polynomials modulo x^size + 1, with a count of the work that they have taken.
struct Ring {
    size: usize,
    work: usize,
}

impl Ring {
    /// `sum + a b`, unless there has been too much work.
    fn multiply_add(&mut self, sum: &[usize], a: &[usize], b: &[usize]) -> Option<Shifts> {
        let (sparse, dense) = if a.len() < b.len() { (a, b) } else { (b, a) };
        // Listing the shifts of the result is as slow as some dozens of additions.
        self.work += (sparse.len() + 64) * self.size;
        let (mut sum, dense) = (coefficients(sum, self.size), coefficients(dense, self.size));
        sparse.iter().for_each(|shift| add_rotated(&mut sum, &dense, (self.size - shift) % self.size));
        (self.work <= MAX_WORK).then(|| shifts_of(&sum))
    }

    /// The inverse by Euclid's algorithm, if there is one.
    fn inverse(&mut self, shifts: &[usize]) -> Option<Shifts> {
        if let [shift] = shifts {
            return Some(vec![(self.size - shift) % self.size]);
        }
        self.work = self.work.saturating_add(4 * self.size * self.size);
        if self.work > MAX_WORK {
            return None;
        }
        // Each remainder equals its multiplier times the polynomial.
        let mut larger = (coefficients(&[0, self.size], self.size + 1), vec![0; self.size]);
        let mut smaller = (coefficients(shifts, self.size), coefficients(&[0], self.size));
        loop {
            for remainder in [&mut larger.0, &mut smaller.0] {
                remainder.truncate(remainder.iter().rposition(|&bit| bit == 1)? + 1);
            }
            if larger.0.len() < smaller.0.len() {
                std::mem::swap(&mut larger, &mut smaller);
            }
            if smaller.0.len() == 1 {
                return Some(shifts_of(&smaller.1));
            }
            let gap = larger.0.len() - smaller.0.len();
            xor_into(&mut larger.0[gap..], &smaller.0);
            add_rotated(&mut larger.1, &smaller.1, (self.size - gap) % self.size);
        }
    }
}

impl BlockSolver {
    /// The solver for a matrix whose last block columns are its parity. It is `None` if the elimination finds no block with an
    /// inverse at some step, or takes too long.
    pub(super) fn new(circulants: &Circulants) -> Option<Self> {
        let &Circulants { size, blocks, .. } = circulants;
        let count = circulants.rows.len();
        let first_parity = blocks.checked_sub(count).filter(|_| blocks * count <= MAX_BLOCKS)?;
        let mut table = vec![vec![Shifts::new(); blocks]; count];
        for (cells, row) in table.iter_mut().zip(&circulants.rows) {
            row.iter().for_each(|circulant| cells[circulant.block].push(circulant.shift));
        }

        // Each row's block of the workspace is the sum of its terms that are known so far.
        let mut additions = Vec::new();
        for (row, cells) in table.iter_mut().enumerate() {
            additions.extend(terms(blocks + row, &mut cells[..first_parity]));
        }
        let mut ring = Ring { size, work: 0 };
        let (mut open_rows, mut pivots): (Vec<usize>, Vec<_>) = ((0..count).collect(), Vec::new());
        while !open_rows.is_empty() {
            let (row, column, inverse) = cheapest_pivot(&table, &open_rows, &mut ring)?;
            open_rows.retain(|&other| other != row);
            table[row][column].clear();
            for &other in &open_rows {
                let cell = std::mem::take(&mut table[other][column]);
                if cell.is_empty() {
                    continue;
                }
                let factor = ring.multiply_add(&[], &cell, &inverse)?;
                let [cells, pivot_cells] = table.get_disjoint_mut([other, row]).ok()?;
                for (cell, term) in cells.iter_mut().zip(pivot_cells).filter(|(_, term)| !term.is_empty()) {
                    *cell = ring.multiply_add(cell, &factor, term)?;
                }
                additions.push(Addition { target: blocks + other, source: blocks + row, shifts: factor });
            }
            pivots.push((row, column, inverse));
        }
        for (row, column, inverse) in pivots.into_iter().rev() {
            additions.extend(terms(blocks + row, &mut table[row]));
            additions.push(Addition { target: column, source: blocks + row, shifts: inverse });
        }
        Some(Self { size, blocks: blocks + count, additions })
    }

    /// The solver for a generator matrix of circulants. Each item is a data block, a parity block, and the parity bits there
    /// for a one in that data block's first place.
    pub(super) fn of_generator(
        circulants: &Circulants,
        first_rows: impl Iterator<Item = (usize, usize, Vec<u8>)>,
    ) -> Self {
        let size = circulants.size;
        let addition = |(source, target, bits): (usize, usize, Vec<u8>)| {
            let shifts = shifts_of(&bits).into_iter().map(|place| (size - place) % size).collect();
            Addition { target, source, shifts }
        };
        Self { size, blocks: circulants.blocks, additions: first_rows.map(addition).collect() }
    }

    /// The bits of its workspace, which starts with the word.
    pub(super) fn workspace_bits(&self) -> usize {
        self.blocks * self.size
    }

    /// Completes a workspace that has the data, and zeros in all other places.
    #[inline(always)]
    pub(super) fn solve(&self, workspace: &mut [u8]) {
        let block = |index: usize| index * self.size..(index + 1) * self.size;
        for Addition { target, source, shifts } in &self.additions {
            if let Ok([target, source]) = workspace.get_disjoint_mut([block(*target), block(*source)]) {
                for &shift in shifts {
                    add_rotated(target, source, shift);
                }
            }
        }
    }
}

/// Takes the cells of a row away, as additions to a block of the workspace.
fn terms(target: usize, cells: &mut [Shifts]) -> impl Iterator<Item = Addition> {
    let cells = cells.iter_mut().map(std::mem::take).enumerate().filter(|(_, shifts)| !shifts.is_empty());
    cells.map(move |(source, shifts)| Addition { target, source, shifts })
}

/// The row, the column and the inverse of the pivot that keeps the table sparsest, by Markowitz's rule.
fn cheapest_pivot(
    table: &[Vec<Shifts>],
    open_rows: &[usize],
    ring: &mut Ring,
) -> Option<(usize, usize, Shifts)> {
    let column_weight = |column: usize| open_rows.iter().map(|&row| table[row][column].len()).sum();
    let column_weights: Vec<usize> = (0..table[0].len()).map(column_weight).collect();
    let mut candidates = Vec::new();
    for &row in open_rows {
        let row_weight: usize = table[row].iter().map(Vec::len).sum();
        // A sum of an even number of circulants has no inverse.
        for (column, cell) in table[row].iter().enumerate().filter(|(_, cell)| cell.len() % 2 == 1) {
            let fill = (row_weight - cell.len()).saturating_mul(column_weights[column] - cell.len());
            candidates.push((cell.len() > 1, fill, row, column));
        }
    }
    candidates.sort_unstable();
    candidates
        .into_iter()
        .find_map(|(_, _, row, column)| Some((row, column, ring.inverse(&table[row][column])?)))
}
