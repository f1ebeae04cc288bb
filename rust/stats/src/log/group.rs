//! The runs of one group of a log.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::shuffle::Deck;
use crate::Counter;

/// Rows that may be grouped by optimum are kept, for a shuffle, until they hold this many numbers.
const MAX_GROUPED: usize = 1 << 22;

/// What the positions of a group's rows have been.
#[derive(Debug, Clone, Copy)]
pub struct Positions {
    /// That of the first row.
    pub first: f64,
    /// That of the last row.
    pub last: f64,
    /// The rows that had one.
    pub rows: u64,
    /// Whether each was above the one before.
    pub is_ascending: bool,
}

/// The runs of one problem in a log.
#[derive(Clone)]
pub struct Group {
    /// Each key's start in `keys`, its length and its number.
    numbers: HashTable<(u64, u32, u32)>,
    keys: Vec<u8>,
    positions: Positions,
    pub(super) counter: Counter,
    /// All rows, for as long as they could turn out to have no order.
    pub(super) deck: Option<Deck>,
    /// Whether the rows carry counts. Only the deck then has their runs.
    pub(super) has_counts: bool,
    /// The best value of a failed run, or NaN.
    pub(super) failed_best: f64,
    pub(super) first_point: Vec<f64>,
    pub(super) points_vary: bool,
}

impl Group {
    pub(super) fn new(counter: Counter) -> Self {
        Self {
            numbers: HashTable::new(),
            keys: Vec::new(),
            positions: Positions { first: f64::NAN, last: f64::NEG_INFINITY, rows: 0, is_ascending: true },
            counter,
            deck: Some(Deck::default()),
            has_counts: false,
            failed_best: f64::NAN,
            first_point: Vec::new(),
            points_vary: false,
        }
    }

    pub(super) fn note_position(&mut self, position: f64) {
        let Positions { first, last, rows, is_ascending } = self.positions;
        let (first, is_ascending) = (first.min(position), is_ascending && last < position);
        self.positions = Positions { first, last: position, rows: rows + 1, is_ascending };
    }

    /// What the positions of its rows have been.
    pub fn positions(&self) -> Positions {
        self.positions
    }

    /// The successful runs counted.
    pub fn runs(&self) -> u64 {
        self.deck.as_ref().map_or(self.counter.census().runs(), Deck::runs)
    }

    #[inline]
    fn number(&mut self, key: &[u8]) -> usize {
        let hash = |key: &[u8]| FixedState::default().hash_one(key);
        let stored = |entry: &(u64, u32, u32)| &self.keys[entry.0 as usize..][..entry.1 as usize];
        if let Some(entry) = self.numbers.find(hash(key), |entry| stored(entry) == key) {
            return entry.2 as usize;
        }
        let entry = (self.keys.len() as u64, key.len() as u32, self.numbers.len() as u32);
        self.numbers.insert_unique(hash(key), entry, |entry| hash(stored(entry)));
        self.keys.extend_from_slice(key);
        entry.2 as usize
    }

    /// Adds one row. It has no key if its run failed.
    #[inline]
    pub(super) fn add(&mut self, key: Option<&[u8]>, point: &[f64], value: f64, count: Option<u64>) {
        self.has_counts |= count.is_some();
        let runs = count.unwrap_or(1);
        if runs == 0 {
            return;
        }
        let Some(key) = key.filter(|_| !value.is_infinite()) else { return self.add_failures(runs, value) };
        let cell = self.number(key);
        if !self.points_vary {
            if self.first_point.is_empty() {
                self.first_point = point.to_vec();
            }
            self.points_vary = point != self.first_point;
        }
        if !self.has_counts {
            self.counter.add_point(cell, point, value);
        }
        if let Some(deck) = &mut self.deck {
            deck.push(cell, point, value, runs);
            let (may_be_sorted, may_be_grouped) = self.counter.census().order().may_be_tidy();
            if !(may_be_sorted || (may_be_grouped && deck.size() < MAX_GROUPED)) {
                self.deck = None;
            }
        }
    }

    fn add_failures(&mut self, runs: u64, value: f64) {
        self.counter.count_failures(runs, value);
        if value.is_finite() && !self.counter.settings().is_better(self.failed_best, value) {
            self.failed_best = value;
        }
        // Failures at the top of a log do not end it, as they would end a search.
        if self.counter.census().runs() > 0 {
            self.counter.check();
        }
    }
}
