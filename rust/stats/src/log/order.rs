//! Notices rows that were sorted, and gives their runs a random order again.

use statrs::function::factorial::ln_factorial;

use crate::census::Census;
use crate::random::Rng;

/// Rows count as sorted when a random order would look as tidy with less than this chance.
const CHANCE: f64 = 0.01;
/// A shuffle ends after this many runs. A bound on the unseen mass then also holds for the rest.
const MAX_SHUFFLED: u64 = 10_000_000;

#[derive(Clone, Default)]
pub(super) struct Pattern {
    last: Option<(usize, f64)>,
    /// Times that the optimum changed from one row to the next.
    switches: u64,
    has_risen: bool,
    has_fallen: bool,
    /// The length of the current stretch of equal values, and the log of the ways to permute all such.
    tied: u64,
    ln_ties: f64,
}

impl Pattern {
    #[inline]
    pub fn note(&mut self, optimum: usize, value: f64) {
        let Some((before, earlier)) = self.last.replace((optimum, value)) else { return };
        self.switches += u64::from(before != optimum);
        self.has_risen |= value > earlier || value.is_nan();
        self.has_fallen |= value < earlier || value.is_nan();
        if !(self.has_risen && self.has_fallen) {
            self.tied = if value == earlier { self.tied + 1 } else { 0 };
            self.ln_ties += (self.tied as f64).ln_1p();
        }
    }

    /// How the rows were sorted, if they were.
    pub fn sorting(&self, census: &Census) -> Option<&'static str> {
        let is_unlikely = |ln_orders: f64| ln_orders - ln_factorial(census.runs()) < CHANCE.ln();
        let ln_blocks =
            || ln_factorial(census.found()) + census.hits().iter().map(|&h| ln_factorial(h)).sum::<f64>();
        if self.has_risen != self.has_fallen && is_unlikely(2f64.ln() + self.ln_ties) {
            Some("sorted by value")
        } else if self.switches + 1 == census.found() && is_unlikely(ln_blocks()) {
            Some("grouped by optimum")
        } else {
            None
        }
    }
}

/// The runs in a random order. `watch` sees the census after each.
pub(super) fn shuffled(
    hits: &[u64],
    values: &[f64],
    maximize: bool,
    seed: u64,
    mut watch: impl FnMut(&Census),
) -> Census {
    // A binary tree of the hits left draws without replacement, however large the counts are.
    let leaves = hits.len().next_power_of_two();
    let mut left = vec![0; 2 * leaves];
    left[leaves..][..hits.len()].copy_from_slice(hits);
    (1..leaves).rev().for_each(|node| left[node] = left[2 * node] + left[2 * node + 1]);
    let (mut census, mut numbers, mut rng) =
        (Census::new(maximize), vec![None; hits.len()], Rng::stream(seed, 0));
    for _ in 0..left[1].min(MAX_SHUFFLED) {
        let (mut node, mut skip) = (1, rng.below(left[1] as usize) as u64);
        while node < leaves {
            left[node] -= 1;
            let goes_right = skip >= left[2 * node];
            skip -= u64::from(goes_right) * left[2 * node];
            node = 2 * node + usize::from(goes_right);
        }
        left[node] -= 1;
        census.add(*numbers[node - leaves].get_or_insert(census.found() as usize), values[node - leaves]);
        watch(&census);
    }
    census
}
