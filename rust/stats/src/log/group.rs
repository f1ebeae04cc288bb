//! The runs of one group of a log, and everything that they show.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::order::{Pattern, shuffled};
use crate::census::{Census, hits_near};
use crate::estimators::Frequencies;
use crate::rules::{Referee, Verdict};
use crate::summary::{self, Summary};
use crate::{Result, Risk, bootstrap, require, tails};

/// The bootstrap takes a thousand draws for each run of a rare optimum.
pub const MAX_BOOTSTRAP_RUNS: u64 = 100_000_000;

#[derive(Clone)]
pub struct Group {
    /// Each key's start in `keys`, its length and its number.
    numbers: HashTable<(u64, u32, u32)>,
    keys: Vec<u8>,
    census: Census,
    referee: Referee,
    blank: Referee,
    pattern: Pattern,
    /// Hits, values and failures from rows that carry a count, and so have no order.
    counted: Option<(Vec<u64>, Vec<f64>, u64)>,
    position: f64,
    is_ascending: bool,
}

pub struct Report {
    pub summary: Summary,
    pub verdict: Option<Verdict>,
    /// Whether the rows were taken as the order of the runs.
    pub is_ordered: bool,
    /// The runs in their order, or in a shuffled one.
    pub census: Option<Census>,
}

impl Group {
    pub(super) fn new(referee: Referee, maximize: bool) -> Self {
        Self {
            numbers: HashTable::new(),
            keys: Vec::new(),
            census: Census::new(maximize),
            blank: referee.clone(),
            referee,
            pattern: Pattern::default(),
            counted: None,
            position: f64::NEG_INFINITY,
            is_ascending: true,
        }
    }

    pub(super) fn note_position(&mut self, position: f64) {
        self.is_ascending &= std::mem::replace(&mut self.position, position) < position;
    }

    /// Whether each row's position was above the one before.
    pub fn is_ascending(&self) -> bool {
        self.is_ascending
    }

    pub fn runs(&self) -> u64 {
        let sum = |hits: &[u64]| hits.iter().fold(0u64, |sum, &hits| sum.saturating_add(hits));
        self.counted.as_ref().map_or(self.census.runs(), |counted| sum(&counted.0))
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
    pub(super) fn add(&mut self, key: Option<&[u8]>, value: f64, count: Option<u64>) {
        let optimum = key.filter(|_| count != Some(0)).map(|key| self.number(key));
        if let Some(count) = count {
            let (hits, values, failed) = self.counted.get_or_insert_default();
            let Some(optimum) = optimum else { return *failed = failed.saturating_add(count) };
            hits.resize(hits.len().max(optimum + 1), 0);
            values.resize(hits.len(), f64::NAN);
            hits[optimum] = hits[optimum].saturating_add(count);
            if values[optimum].is_nan() || self.census.is_better(value, values[optimum]) {
                values[optimum] = value;
            }
        } else if let Some(optimum) = optimum {
            self.census.add(optimum, value);
            self.pattern.note(optimum, value);
        } else {
            self.census.add_failure();
        }
        // Failures at the top of a log do not end it, as they would end a search.
        if self.census.runs() > 0 {
            self.referee.check(&self.census);
        }
    }

    /// `slack` is how close a value must be to count as the best. The bootstrap runs if given a
    /// way to be called off.
    pub fn report(
        &self,
        risk: Risk,
        seed: u64,
        slack: f64,
        bootstrap: Option<&dyn Fn() -> bool>,
        keep: bool,
    ) -> Result<Report> {
        let (hits, values, failed) = match &self.counted {
            Some((hits, values, failed)) => (&hits[..], &values[..], *failed),
            None => (self.census.hits(), self.census.values(), self.census.failed()),
        };
        let runs = self.runs();
        require!(runs.max(failed) <= tails::MAX_RUNS, "the counts add up to more than 10^12 runs");
        let frequencies = Frequencies::from_hits(hits);
        let mut row = summary::of_frequencies(&frequencies, risk)?;
        row.counts.extend([("runs", runs.into()), ("found", hits.len() as u128), ("failed", failed.into())]);
        let known = values.iter().copied().filter(|value| !value.is_nan());
        if let Some(best) = known.reduce(|a, b| if self.census.is_better(b, a) { b } else { a }) {
            row.figures.push(("best_value".into(), best));
            row.counts.push(("best_hits", hits_near(best, slack, hits, values).into()));
        }
        match bootstrap.filter(|_| runs <= MAX_BOOTSTRAP_RUNS) {
            Some(give_up) => row
                .figures
                .extend(bootstrap::estimate(&frequencies, seed, give_up).map(|e| ("bootstrap".into(), e))),
            None => row.notes.push("bootstrap: not computed; on large input it has to be asked for".into()),
        }

        let lost = if self.counted.is_some() { Some("counts") } else { self.pattern.sorting(&self.census) };
        let replayed = lost.map(|how| {
            row.notes.push(format!(
                "the rows are {how}, so the order of the runs is lost: there is no first_repeat_bound or stop_run, \
                 and unseen_mass uses a seeded shuffle, which is valid if the number of runs was fixed in advance"
            ));
            let mut referee = self.blank.clone();
            (shuffled(hits, values, self.census.maximizes(), seed, |census| _ = referee.check(census)), referee)
        });
        let (census, referee) = replayed.as_ref().map_or((&self.census, &self.referee), |(c, r)| (c, r));
        summary::add_sequential(&mut row, census, lost.is_none(), risk)?;
        let needed =
            if referee.verdict().is_some() { Some(0.0) } else { referee.forecast(census, &frequencies) };
        row.figures.extend(needed.filter(|runs| runs.is_finite()).map(|runs| ("runs_needed".into(), runs)));
        let verdict = referee.verdict().cloned();
        Ok(Report { summary: row, verdict, is_ordered: lost.is_none(), census: keep.then(|| census.clone()) })
    }
}
