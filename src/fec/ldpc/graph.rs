//! A matrix as flat lists, in the orders in which the kernels walk it.

use std::ops::Range;

use super::ParityMatrix;

/// Lists of indices, back to back.
pub(super) struct Lists {
    items: Vec<u32>,
    ends: Vec<u32>,
}

impl Lists {
    fn new(lists: &[Vec<usize>]) -> Self {
        let (mut items, mut ends) = (Vec::new(), Vec::new());
        for list in lists {
            items.extend(list.iter().map(|&item| item as u32));
            ends.push(items.len() as u32);
        }
        Self { items, ends }
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    /// Each list, with its place among the items of all.
    #[inline(always)]
    pub(super) fn iter(&self) -> impl Iterator<Item = (Range<usize>, &[u32])> {
        let mut start = 0;
        self.ends.iter().map(move |&end| {
            let place = std::mem::replace(&mut start, end as usize)..end as usize;
            (place.clone(), &self.items[place])
        })
    }
}

/// The Tanner graph. Its edges are numbered row by row.
pub(super) struct Graph {
    /// The columns of each row.
    pub(super) rows: Lists,
    /// The edges of each column.
    pub(super) columns: Lists,
    /// The weight and the edges of each run of rows that have one weight.
    runs: Vec<(usize, Range<usize>)>,
    pub(super) edges: usize,
    pub(super) heaviest_row: usize,
}

impl Graph {
    pub(super) fn new(matrix: &ParityMatrix) -> Self {
        let mut columns = vec![Vec::new(); matrix.columns()];
        matrix.rows().iter().flatten().enumerate().for_each(|(edge, &column)| columns[column].push(edge));
        let rows = Lists::new(matrix.rows());
        let mut end = 0;
        let runs = matrix.rows().chunk_by(|a, b| a.len() == b.len()).map(|run| {
            let start = end;
            end += run.len() * run[0].len();
            (run[0].len(), start..end)
        });
        Self {
            runs: runs.filter(|(weight, _)| *weight > 0).collect(),
            edges: rows.items.len(),
            rows,
            columns: Lists::new(&columns),
            heaviest_row: matrix.rows().iter().map(Vec::len).max().unwrap_or(0),
        }
    }

    /// Each run of rows that have one weight: that weight, its edges, and the column of each.
    #[inline(always)]
    pub(super) fn runs(&self) -> impl Iterator<Item = (usize, Range<usize>, &[u32])> {
        self.runs.iter().map(|(weight, edges)| (*weight, edges.clone(), &self.rows.items[edges.clone()]))
    }

    /// Each row's parity, given each column's bit. Both are words with a bit for each lane.
    pub(super) fn syndrome<'a>(&'a self, signs: &'a [u64]) -> impl Iterator<Item = u64> + 'a {
        self.rows.iter().map(|(_, row)| row.iter().fold(0, |sum, &column| sum ^ signs[column as usize]))
    }
}

/// Some of a word's columns, in rising order. They mostly lie in a few runs, which are copied whole.
pub(super) struct Selection {
    runs: Vec<Range<usize>>,
    len: usize,
}

impl Selection {
    pub(super) fn new(columns: impl IntoIterator<Item = usize>) -> Self {
        let mut runs: Vec<Range<usize>> = Vec::new();
        for column in columns {
            match runs.last_mut() {
                Some(run) if run.end == column => run.end += 1,
                _ => runs.push(column..column + 1),
            }
        }
        Self { len: runs.iter().map(Range::len).sum(), runs }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Each run as a range of the word, and as one of the selected columns alone.
    pub(super) fn runs(&self) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        self.runs.iter().scan(0, |start, run| {
            *start += run.len();
            Some((run.clone(), *start - run.len()..*start))
        })
    }

    pub(super) fn gather(&self, word: &[u8], selected: &mut [u8]) {
        self.runs().for_each(|(columns, places)| selected[places].copy_from_slice(&word[columns]));
    }

    pub(super) fn scatter(&self, selected: &[u8], word: &mut [u8]) {
        self.runs().for_each(|(columns, places)| word[columns].copy_from_slice(&selected[places]));
    }
}
