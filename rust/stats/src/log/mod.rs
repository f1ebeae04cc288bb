//! A log of runs in many groups, read in batches. Each group has a [`Counter`].

mod group;
mod judgement;
mod shuffle;

use rayon::prelude::*;

pub use group::{Group, Positions};
pub use judgement::{Judgement, Request};

use crate::{Counter, Result, require};

/// The columns of a batch. An empty optional column is absent.
pub struct Rows<'a> {
    /// The group of each row.
    pub groups: &'a [u32],
    /// Each optimum's bytes, end to end, and where each ends. With no `ends`, all are equally long.
    pub keys: &'a [u8],
    /// See `keys`.
    pub ends: &'a [u64],
    /// The coordinates of results that are floats, end to end, and where those of each row end.
    pub points: &'a [f64],
    /// See `points`. It is empty if no row has any.
    pub point_ends: &'a [u64],
    /// The objective values, with NaN where there is none.
    pub values: &'a [f64],
    /// Whether each row is a failed run.
    pub failed: &'a [bool],
    /// The runs that each row stands for.
    pub counts: &'a [u64],
    /// Numbers that are expected to rise within each group.
    pub positions: &'a [f64],
}

/// The counters of all groups of one log.
pub struct Log {
    groups: Vec<Group>,
    blank: Group,
}

impl Log {
    /// A log of no rows. Each group starts as a copy of `counter`.
    pub fn new(counter: Counter) -> Self {
        Self { groups: Vec::new(), blank: Group::new(counter) }
    }

    /// The groups, by number.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// Makes room for this many groups.
    pub fn grow(&mut self, groups: usize) {
        self.groups.resize(groups.max(self.groups.len()), self.blank.clone());
    }

    /// Takes the groups away, after the last batch.
    pub fn finish(&mut self) -> Vec<Group> {
        std::mem::take(&mut self.groups)
    }

    /// Reads the next rows, which fall into `groups` groups so far.
    pub fn read(&mut self, groups: usize, rows: &Rows) -> Result<()> {
        let n = rows.groups.len();
        let lengths = [
            rows.ends.len(),
            rows.point_ends.len(),
            rows.values.len(),
            rows.failed.len(),
            rows.counts.len(),
            rows.positions.len(),
        ];
        require!(
            lengths.iter().all(|&len| len == 0 || len == n)
                && rows.ends.is_sorted()
                && rows.ends.last().is_none_or(|&end| end <= rows.keys.len() as u64)
                && rows.point_ends.is_sorted()
                && rows.point_ends.last().is_none_or(|&end| end <= rows.points.len() as u64)
                && rows.groups.iter().all(|&group| (group as usize) < groups),
            "the columns of a batch do not fit together"
        );
        self.grow(groups);
        // Sorting the rows by group keeps each group's table in the cache while it is used.
        let mut starts = vec![0u32; self.groups.len() + 1];
        rows.groups.iter().for_each(|&group| starts[group as usize] += 1);
        (1..starts.len()).for_each(|group| starts[group] += starts[group - 1]);
        let mut sorted = vec![0; n];
        for (row, &group) in rows.groups.iter().enumerate().rev() {
            starts[group as usize] -= 1;
            sorted[starts[group as usize] as usize] = row as u32;
        }
        let width = rows.keys.len() / n.max(1);
        self.groups.par_iter_mut().zip(starts.par_windows(2)).for_each(|(group, range)| {
            for row in sorted[range[0] as usize..range[1] as usize].iter().map(|&row| row as usize) {
                if let Some(&position) = rows.positions.get(row) {
                    group.note_position(position);
                }
                let key = (rows.failed.get(row) != Some(&true))
                    .then(|| &rows.keys[span(rows.ends, row).unwrap_or(row * width..(row + 1) * width)]);
                group.add(
                    key,
                    &rows.points[span(rows.point_ends, row).unwrap_or_default()],
                    rows.values.get(row).copied().unwrap_or(f64::NAN),
                    rows.counts.get(row).copied(),
                );
            }
        });
        Ok(())
    }
}

/// Where a row's part lies, among parts that lie end to end.
#[inline]
fn span(ends: &[u64], row: usize) -> Option<std::ops::Range<usize>> {
    let end = *ends.get(row)? as usize;
    Some(row.checked_sub(1).map_or(0, |before| ends[before] as usize)..end)
}

#[cfg(test)]
mod tests;
