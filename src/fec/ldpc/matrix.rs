//! A sparse parity-check matrix.

use std::path::Path;
use std::sync::Arc;

use super::block_solver::BlockSolver;
use super::built_in::BUILT_IN;
use super::circulants::Circulants;
use super::echelon::Echelon;
use super::encoder::Layout;
use crate::error::require;
use crate::text::TextFile;
use crate::{Error, Result};

pub(super) const MAX_COLUMNS: usize = 1 << 17;
pub(super) const MAX_ONES: usize = 1 << 20;
pub(super) const MAX_ROW_WEIGHT: usize = 1024;
const FILE: TextFile = TextFile { kind: "a matrix file", most_bytes: 64 << 20 };

/// What a standard adds to a matrix.
#[derive(Clone, Default)]
pub(super) struct Usage {
    /// Whether wrong codewords are so rare that a frame needs no other check.
    pub(super) verifies: bool,
    /// So many columns at the start are zeros, which are not sent.
    pub(super) shortened: usize,
    /// So many zeros are sent after the word.
    pub(super) fill: usize,
    /// It gives the parity, where the checks leave a choice.
    pub(super) generator: Option<Arc<BlockSolver>>,
}

crate::opaque::opaque_debug!(Usage);

/// The checks of an LDPC code, and which of its columns are sent.
///
/// ```
/// let matrix = fecflow::fec::ldpc::ParityMatrix::load("wimax-576")?;
/// assert_eq!((matrix.columns(), matrix.rank()?, matrix.girth()), (576, 288, Some(6)));
/// # Ok::<(), fecflow::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ParityMatrix {
    /// The columns of each row, and the rows of each column, in rising order.
    rows: Vec<Vec<usize>>,
    columns: Vec<Vec<usize>>,
    sent: Vec<usize>,
    circulants: Option<Circulants>,
    pub(super) usage: Usage,
}

/// Matrices are equal if they have the same ones and send the same columns, in whatever form they were given.
impl PartialEq for ParityMatrix {
    fn eq(&self, other: &Self) -> bool {
        (&self.rows, self.columns(), &self.sent) == (&other.rows, other.columns(), &other.sent)
    }
}

impl Eq for ParityMatrix {}

impl ParityMatrix {
    /// The matrix whose rows have ones in these columns, with every column sent.
    pub fn new(columns: usize, mut rows: Vec<Vec<usize>>) -> Result<Self> {
        require!(
            (2..=MAX_COLUMNS).contains(&columns),
            "a matrix has 2 to {MAX_COLUMNS} columns, not {columns}"
        );
        require!(
            (1..=MAX_COLUMNS).contains(&rows.len()),
            "a matrix has 1 to {MAX_COLUMNS} rows, not {}",
            rows.len()
        );
        require!(
            rows.iter().map(Vec::len).sum::<usize>() <= MAX_ONES,
            "a matrix has at most {MAX_ONES} ones"
        );
        let mut by_column = vec![Vec::new(); columns];
        for (index, row) in rows.iter_mut().enumerate() {
            row.sort_unstable();
            require!(row.len() <= MAX_ROW_WEIGHT, "row {} has over {MAX_ROW_WEIGHT} ones", index + 1);
            let is_valid = row.is_sorted_by(|a, b| a < b) && row.iter().all(|&column| column < columns);
            require!(is_valid, "row {} repeats a column, or has one out of range", index + 1);
            row.iter().for_each(|&column| by_column[column].push(index));
        }
        Ok(Self {
            rows,
            columns: by_column,
            sent: (0..columns).collect(),
            circulants: None,
            usage: Usage::default(),
        })
    }

    pub(super) fn of_circulants(circulants: Circulants) -> Result<Self> {
        let matrix = Self::new(circulants.blocks * circulants.size, circulants.expanded())?;
        Ok(Self { circulants: Some(circulants), ..matrix })
    }

    /// Its structure, if it was given as a quasi-cyclic matrix.
    pub(super) fn circulants(&self) -> Option<&Circulants> {
        self.circulants.as_ref()
    }

    pub(super) fn used_as(self, usage: Usage) -> Self {
        Self { usage, ..self }
    }

    /// The names of the built-in matrices.
    pub fn built_in() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|&(name, ..)| name)
    }

    /// Whether this is the name of a built-in matrix, and so not a path.
    pub fn is_built_in(name: &str) -> bool {
        Self::built_in().any(|known| known.eq_ignore_ascii_case(name))
    }

    /// The paths of the matrix files that the text of a code names.
    pub fn files_in(code: &str) -> impl Iterator<Item = &str> {
        let parts = crate::fec::concatenated::parts(code).into_iter();
        let pairs = parts.flat_map(|part| part.split_once(':').unwrap_or_default().1.split(','));
        let matrices = pairs.filter_map(|pair| pair.split_once('='));
        let matrices = matrices.filter(|(key, _)| key.trim().eq_ignore_ascii_case("matrix"));
        matrices.map(|(_, name)| name.trim()).filter(|name| !Self::is_built_in(name))
    }

    /// A built-in matrix by its name, or a file by its path. The first line tells an alist from a quasi-cyclic file.
    ///
    /// A file gets more leeway than [`from_alist`](Self::from_alist) and
    /// [`from_quasi_cyclic`](Self::from_quasi_cyclic) give, each time with a notice: shifts are taken modulo the block
    /// size, and an alist that has data bits only with its rows and columns swapped is read that way.
    pub fn load(name: &str) -> Result<Self> {
        if let Some((name, text, read)) = BUILT_IN.iter().find(|(known, ..)| known.eq_ignore_ascii_case(name))
        {
            return read(name, text);
        }
        let names = Vec::from_iter(Self::built_in()).join(", ");
        require!(Path::new(name).exists(), "unknown matrix '{name}'; choose from {names}, or give a file");
        let text = FILE.load(Path::new(name))?;
        Self::from_file(name, &text).map_err(|error| Error::Input(format!("{name}: {error}")))
    }

    pub(super) fn sending_only(mut self, is_sent: impl Fn(usize) -> bool) -> Self {
        self.sent.retain(|&column| is_sent(column));
        self
    }

    /// The number of columns, punctured ones included.
    pub fn columns(&self) -> usize {
        self.columns.len()
    }

    /// The columns in which each row has a one.
    pub fn rows(&self) -> &[Vec<usize>] {
        &self.rows
    }

    /// The rows in which a column has a one.
    ///
    /// # Panics
    /// If there is no such column.
    pub fn column(&self, index: usize) -> &[usize] {
        &self.columns[index]
    }

    /// The columns that are transmitted, in order.
    pub fn sent(&self) -> &[usize] {
        &self.sent
    }

    /// The number of independent rows. It is an error if the matrix is too large to find that, or leaves no data.
    pub fn rank(&self) -> Result<usize> {
        if self.usage.generator.is_some() {
            return Ok(Echelon::new(self, 0..self.columns()).pivots.len());
        }
        Ok(self.columns() - Layout::new(self)?.data.len())
    }
}
