//! Keeps rows that may have lost their order, and gives their runs a random one again.

use crate::Counter;
use crate::random::Rng;

/// A shuffle ends after this many runs. The rest are counted too, but add no evidence.
const MAX_SHUFFLED: u64 = 10_000_000;

#[derive(Clone, Copy)]
struct Kept {
    cell: usize,
    value: f64,
    runs: u64,
    /// Where its coordinates end in `points`.
    end: usize,
}

/// The successful runs of a group. Equal rows that follow each other are kept once.
#[derive(Clone, Default)]
pub(super) struct Deck {
    rows: Vec<Kept>,
    points: Vec<f64>,
    runs: u64,
}

impl Deck {
    pub fn push(&mut self, cell: usize, point: &[f64], value: f64, runs: u64) {
        self.runs = self.runs.saturating_add(runs);
        if let Some(last) = self.rows.len().checked_sub(1)
            && (self.rows[last].cell, self.rows[last].value.to_bits()) == (cell, value.to_bits())
            && self.point(last) == point
        {
            self.rows[last].runs = self.rows[last].runs.saturating_add(runs);
            return;
        }
        self.points.extend_from_slice(point);
        self.rows.push(Kept { cell, value, runs, end: self.points.len() });
    }

    fn point(&self, row: usize) -> &[f64] {
        &self.points[row.checked_sub(1).map_or(0, |before| self.rows[before].end)..self.rows[row].end]
    }

    /// The rows and coordinates that it holds.
    pub fn size(&self) -> usize {
        self.rows.len() + self.points.len()
    }

    pub fn runs(&self) -> u64 {
        self.runs
    }

    /// Gives all its runs, in a random order, to a counter that has none.
    pub fn deal(&self, counter: &mut Counter, seed: u64) {
        // A binary tree of the runs left draws without replacement, however large the counts are.
        let leaves = self.rows.len().next_power_of_two();
        let mut left = vec![0; 2 * leaves];
        left[leaves..].iter_mut().zip(&self.rows).for_each(|(left, row)| *left = row.runs);
        (1..leaves).rev().for_each(|node| left[node] = left[2 * node] + left[2 * node + 1]);

        // The counter numbers cells in the order in which it meets them.
        let (mut numbers, mut cells) = (vec![None; self.rows.len()], 0..);
        let mut number = |cell: usize| *numbers[cell].get_or_insert_with(|| cells.next().unwrap_or(0));
        let mut rng = Rng::stream(seed, 0);
        for _ in 0..self.runs.min(MAX_SHUFFLED) {
            let (mut node, mut skip) = (1, rng.below(left[1] as usize) as u64);
            while node < leaves {
                left[node] -= 1;
                let goes_right = skip >= left[2 * node];
                skip -= u64::from(goes_right) * left[2 * node];
                node = 2 * node + usize::from(goes_right);
            }
            left[node] -= 1;
            let row = self.rows[node - leaves];
            counter.add_point(number(row.cell), self.point(node - leaves), row.value);
        }
        for (at, row) in self.rows.iter().enumerate().filter(|&(at, _)| left[leaves + at] > 0) {
            counter.add_unordered(number(row.cell), self.point(at), row.value, left[leaves + at]);
        }
    }
}
