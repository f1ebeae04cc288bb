//! A log of runs in many groups, read in batches. It keeps the distinct optima, never the rows.

mod group;
mod order;

use rayon::prelude::*;

pub use group::{Group, Report};

use crate::rules::Referee;
use crate::{Result, require};

/// The columns of a batch. An empty optional column is absent.
pub struct Rows<'a> {
    pub groups: &'a [u32],
    /// Each optimum's bytes, end to end, and where each ends. With no `ends`, all are equally long.
    pub keys: &'a [u8],
    pub ends: &'a [u64],
    pub values: &'a [f64],
    pub failed: &'a [bool],
    pub counts: &'a [u64],
    /// Numbers that are expected to rise within each group.
    pub positions: &'a [f64],
}

pub struct Log {
    groups: Vec<Group>,
    blank: Group,
}

impl Log {
    pub fn new(referee: Referee, maximize: bool) -> Self {
        Self { groups: Vec::new(), blank: Group::new(referee, maximize) }
    }

    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    pub fn grow(&mut self, groups: usize) {
        self.groups.resize(groups.max(self.groups.len()), self.blank.clone());
    }

    /// Reads the next rows, which fall into `groups` groups so far.
    pub fn read(&mut self, groups: usize, rows: &Rows) -> Result<()> {
        let n = rows.groups.len();
        let lengths =
            [rows.ends.len(), rows.values.len(), rows.failed.len(), rows.counts.len(), rows.positions.len()];
        require!(
            lengths.iter().all(|&len| len == 0 || len == n)
                && rows.ends.is_sorted()
                && rows.ends.last().is_none_or(|&end| end <= rows.keys.len() as u64)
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
                let span = match rows.ends.get(row) {
                    Some(&end) => {
                        row.checked_sub(1).map_or(0, |before| rows.ends[before] as usize)..end as usize
                    }
                    None => row * width..(row + 1) * width,
                };
                if let Some(&position) = rows.positions.get(row) {
                    group.note_position(position);
                }
                let key = (rows.failed.get(row) != Some(&true)).then(|| &rows.keys[span]);
                group.add(
                    key,
                    rows.values.get(row).copied().unwrap_or(f64::NAN),
                    rows.counts.get(row).copied(),
                );
            }
        });
        Ok(())
    }
}
