//! The record of a multi-start search: which optimum each run reached, in the order the runs started.

use crate::{Result, require};

/// The counts after a run at which the unseen-mass certificate revises its bets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Milestone {
    pub runs: u64,
    pub found: u64,
    /// Optima hit exactly once so far.
    pub singles: u64,
}

/// Milestones are about 3% apart. Stored checkpoints depend on this schedule.
pub(crate) fn next_milestone(runs: u64) -> u64 {
    runs + (runs / 32).max(1)
}

pub(crate) fn hits_near(best: f64, slack: f64, hits: &[u64], values: &[f64]) -> u64 {
    let is_near = |value: f64| {
        value == best
            || (value - best).abs() <= slack * best.abs().max(1.0)
                && (value.fract() != 0.0 || best.fract() != 0.0)
    };
    hits.iter().zip(values).filter(|&(_, &value)| is_near(value)).map(|(hits, _)| hits).sum()
}

/// Optima are numbered from 0 in order of discovery. Their identity is the caller's business.
#[derive(Debug, Clone, Default)]
pub struct Census {
    maximize: bool,
    runs: u64,
    failed: u64,
    singles: u64,
    hits: Vec<u64>,
    first_runs: Vec<u64>,
    values: Vec<f64>,
    best: Option<usize>,
    milestones: Vec<Milestone>,
    due: u64,
}

impl Census {
    pub fn new(maximize: bool) -> Self {
        Self { maximize, due: 1, ..Self::default() }
    }

    /// Counts a run that reached `optimum`, which is new if it equals [`Self::found`].
    /// `value` is NaN when unknown. Returns whether it is the best value so far.
    #[inline]
    pub fn add(&mut self, optimum: usize, value: f64) -> bool {
        let is_best = !value.is_nan() && self.best_value().is_none_or(|best| self.is_better(value, best));
        self.runs += 1;
        if optimum == self.hits.len() {
            self.hits.push(1);
            self.first_runs.push(self.runs);
            self.values.push(value);
            self.singles += 1;
        } else {
            self.hits[optimum] += 1;
            self.singles -= u64::from(self.hits[optimum] == 2);
            if !value.is_nan()
                && (self.values[optimum].is_nan() || self.is_better(value, self.values[optimum]))
            {
                self.values[optimum] = value;
            }
        }
        if is_best {
            self.best = Some(optimum);
        }
        if self.runs == self.due {
            self.milestones.push(Milestone { runs: self.runs, found: self.found(), singles: self.singles });
            self.due = next_milestone(self.runs);
        }
        is_best
    }

    /// Counts a run that reached no optimum. It is no part of [`Self::runs`].
    pub fn add_failure(&mut self) {
        self.failed += 1;
    }

    #[inline]
    pub fn is_better(&self, value: f64, other: f64) -> bool {
        if self.maximize { value > other } else { value < other }
    }

    pub fn maximizes(&self) -> bool {
        self.maximize
    }

    pub fn runs(&self) -> u64 {
        self.runs
    }

    pub fn found(&self) -> u64 {
        self.hits.len() as u64
    }

    pub fn failed(&self) -> u64 {
        self.failed
    }

    /// Runs started, failed ones included.
    pub fn attempts(&self) -> u64 {
        self.runs + self.failed
    }

    pub fn hits(&self) -> &[u64] {
        &self.hits
    }

    /// The run, from 1, that discovered each optimum.
    pub fn first_runs(&self) -> &[u64] {
        &self.first_runs
    }

    /// The best value reported for each optimum, or NaN.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn best(&self) -> Option<usize> {
        self.best
    }

    #[inline]
    pub fn best_value(&self) -> Option<f64> {
        self.best.map(|optimum| self.values[optimum])
    }

    /// The runs whose optimum has the best value, to within `slack` times its size or 1.
    pub fn best_hits(&self, slack: f64) -> Option<u64> {
        self.best_value().map(|best| hits_near(best, slack, &self.hits, &self.values))
    }

    pub fn milestones(&self) -> &[Milestone] {
        &self.milestones
    }

    /// The first run that repeated an optimum, or the next run if none has.
    pub fn first_repeat(&self) -> u64 {
        self.first_runs.iter().zip(1..).take_while(|&(&first, run)| first == run).count() as u64 + 1
    }

    /// Rebuilds a census from what its accessors gave, with `singles` taken from its milestones.
    pub fn restore(maximize: bool, saved: Saved) -> Result<Self> {
        let Saved { failed, hits, first_runs, values, best, singles } = saved;
        let runs = hits.iter().fold(0u64, |sum, &h| sum.saturating_add(h));
        require!(
            runs.max(failed) <= crate::tails::MAX_RUNS
                && hits.len() == first_runs.len()
                && hits.len() == values.len()
                && !hits.contains(&0)
                && first_runs.first().is_none_or(|&first| first == 1)
                && first_runs.is_sorted_by(|a, b| a < b)
                && first_runs.last().is_none_or(|&last| last <= runs)
                && best.is_none_or(|best| values.get(best).is_some_and(|value| !value.is_nan())),
            "its table of optima is inconsistent"
        );
        let (mut milestones, mut due) = (Vec::new(), 1);
        for singles in singles {
            let found = first_runs.partition_point(|&first| first <= due) as u64;
            require!(due <= runs && singles <= found, "its history does not fit its runs");
            milestones.push(Milestone { runs: due, found, singles });
            due = next_milestone(due);
        }
        require!(due > runs, "its history does not fit its runs");
        let singles = hits.iter().filter(|&&h| h == 1).count() as u64;
        Ok(Self { maximize, runs, failed, singles, hits, first_runs, values, best, milestones, due })
    }
}

/// All that a census needs in order to continue.
pub struct Saved {
    pub failed: u64,
    pub hits: Vec<u64>,
    pub first_runs: Vec<u64>,
    pub values: Vec<f64>,
    pub best: Option<usize>,
    pub singles: Vec<u64>,
}
