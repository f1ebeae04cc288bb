//! Notices runs that come sorted by value, or grouped by optimum.

use serde::{Deserialize, Serialize};

use super::Disorder;

/// How tidy the runs have been so far.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Tidiness {
    runs: u64,
    last: Option<(usize, Option<f64>)>,
    has_risen: bool,
    has_fallen: bool,
    has_returned: bool,
    /// The lengths of the current stretches of one value, and of one optimum.
    tied: u64,
    repeated: u64,
    /// The logarithms of the shares of all orders of these runs that are as sorted, and as grouped.
    ln_sorted: f64,
    ln_grouped: f64,
}

impl Tidiness {
    /// For runs whose order is unknown, which therefore never look tidy.
    pub fn unknown() -> Self {
        Self { has_risen: true, has_fallen: true, has_returned: true, ..Self::default() }
    }

    /// Whether further runs could still show a sorting.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.may_be_sorted() || self.may_be_grouped()
    }

    #[inline]
    pub fn may_be_sorted(&self) -> bool {
        !(self.has_risen && self.has_fallen)
    }

    #[inline]
    pub fn may_be_grouped(&self) -> bool {
        !self.has_returned
    }

    /// Notes a run. Optima are numbered in order of discovery.
    #[inline]
    pub fn note(&mut self, optimum: usize, value: f64) {
        self.runs += 1;
        let known = (!value.is_nan()).then_some(value);
        let Some((before, earlier)) = self.last.replace((optimum, known)) else { return };
        let (runs, earlier) = (self.runs as f64, earlier.unwrap_or(f64::NAN));
        self.has_risen |= value > earlier || value.is_nan();
        self.has_fallen |= value < earlier || value.is_nan();
        self.has_returned |= optimum < before;
        self.tied = if value == earlier { self.tied + 1 } else { 0 };
        self.repeated = if optimum == before { self.repeated + 1 } else { 0 };
        if self.may_be_sorted() {
            self.ln_sorted += ((self.tied + 1) as f64 / runs).ln();
        }
        if self.may_be_grouped() {
            let ways = if optimum == before { self.repeated + 1 } else { optimum as u64 + 1 };
            self.ln_grouped += (ways as f64 / runs).ln();
        }
    }

    /// How the runs were sorted, if a random order would look as tidy with less than this chance.
    #[inline]
    pub fn disorder(&self, chance: f64) -> Option<Disorder> {
        if self.has_risen != self.has_fallen && self.ln_sorted < (chance / 2.0).ln() {
            Some(Disorder::Sorted)
        } else if !self.has_returned && self.ln_grouped < chance.ln() {
            Some(Disorder::Grouped)
        } else {
            None
        }
    }
}
