//! The best value so far, and what the runs that repeat it prove about better ones.
//!
//! A run that sets a *record* has a band around it: the values within the *margin* of its own. A later
//! run is a *hit* if its value falls in the band, and the next record if it is better.
//! `docs/mathematics.md` proves the bounds, and shows why the margin may change on the way.

pub(crate) mod chance;
mod leaders;
mod levels;
mod margin;

use serde::{Deserialize, Serialize};

use crate::bisect::least;
use crate::discoveries::next_milestone;
use crate::settings::Settings;
use crate::values::Within;
pub use leaders::Gain;
use leaders::Leaders;
use levels::Level;
use margin::{Context, Learner};

/// The curve of the best value keeps every step up to this many, and then one each milestone.
const EXACT_STEPS: usize = 1000;
/// The margin is reviewed at each of this many first hits, and then as they grow by a quarter or so.
const EARLY_HITS: u64 = 8;

/// The latest record, with its band.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// The middle of the band.
    pub value: f64,
    /// Half the width of the band.
    pub margin: f64,
    /// The runs in the band, whether or not they are evidence.
    pub hits: u64,
    /// The first of them, unless there has been none.
    pub first_run: Option<u64>,
    /// From 1. It decides this record's part of the risk.
    number: u64,
    /// The hits that came after the band was fixed.
    evidence: u64,
    /// Until the band is settled, runs neither add evidence nor use up the record's part of the risk.
    is_settled: bool,
}

impl Record {
    /// Whether a run with this value is a hit.
    #[inline]
    pub fn covers(&self, value: f64) -> bool {
        (value - self.value).abs() <= self.margin
    }

    /// All better results together are at most this many times as likely as a hit.
    /// It is rounded up to three digits, and there is none without evidence.
    pub fn better_ratio(&self, risk: f64) -> Option<f64> {
        (self.evidence > 0).then(|| self.ratio_after(self.evidence as f64, risk))
    }

    fn ratio_after(&self, hits: f64, risk: f64) -> f64 {
        let ratio = (self.ln_odds(risk) / hits).exp_m1();
        let scale = 10f64.powi(2 - ratio.log10().floor() as i32);
        (ratio * scale).ceil() / scale
    }

    /// The logarithm of one over this record's part of the risk.
    fn ln_odds(&self, risk: f64) -> f64 {
        (self.number as f64 * (self.number as f64 + 1.0) / risk).ln()
    }

    /// The record's number and its evidence. Nothing else decides [`Self::better_ratio`].
    #[inline]
    pub(crate) fn standing(&self) -> (u64, u64) {
        (self.number, self.evidence)
    }

    /// The evidence at which the better ratio is at most `ratio`.
    pub(crate) fn evidence_needed(&self, ratio: f64, risk: f64) -> u64 {
        let guess = (self.ln_odds(risk) / ratio.ln_1p()) as u128;
        least(1, guess, |hits| self.ratio_after(hits as f64, risk) <= ratio).min(u64::MAX.into()) as u64
    }
}

/// A run, as far as the best is concerned.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    /// From 1, among the successful runs.
    pub run: u64,
    /// NaN when it is unknown.
    pub value: f64,
    /// The number of its solution, unless that says no more than its value.
    pub solution: Option<usize>,
}

/// Follows the best value through a sequence of runs.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Best {
    /// The best value. It may improve inside the band.
    value: Option<f64>,
    record: Option<Record>,
    learner: Learner,
    leaders: Leaders,
    /// Runs that gave a value.
    runs: u64,
    /// The runs that improved on the best value, with that value.
    steps: Vec<(u64, f64)>,
}

impl Best {
    /// Notes the next run, and returns whether it has the best value so far. `trusts_solutions` says
    /// that nothing has shown runs with one solution to be at different optima.
    #[inline]
    pub(crate) fn note(&mut self, entry: Entry, trusts_solutions: bool, settings: &Settings) -> bool {
        if entry.value.is_nan() {
            return false;
        }
        self.runs += 1;
        let is_best = settings.improves(entry.value, self.value);
        if is_best {
            self.value = Some(entry.value);
            self.note_step(entry.run, entry.value);
        }
        let alike = self.keep(entry, 1, settings);
        // The run is judged by the band that was fixed before it. Only then may it change the margin.
        let is_due = match &mut self.record {
            Some(record) if record.covers(entry.value) => {
                record.hits += 1;
                record.evidence += u64::from(record.is_settled);
                record.first_run.get_or_insert(entry.run);
                alike > 0 && (is_best || is_round(record.hits) || alike == 2)
            }
            Some(record) if !settings.is_better(entry.value, record.value) => alike.is_power_of_two(),
            _ => {
                self.set_record(entry.value, Some(entry.run), trusts_solutions, settings);
                false
            }
        };
        if is_due {
            self.review(trusts_solutions, settings);
        }
        is_best
    }

    /// Notes runs whose place in the order is unknown. They can be hits, but are no evidence.
    pub(crate) fn note_unordered(&mut self, entry: Entry, runs: u64, settings: &Settings) {
        if entry.value.is_nan() || runs == 0 {
            return;
        }
        self.runs += runs;
        self.keep(entry, runs, settings);
        if settings.improves(entry.value, self.value) {
            self.value = Some(entry.value);
        }
        match &mut self.record {
            Some(record) if record.covers(entry.value) => record.hits += runs,
            Some(record) if !settings.is_better(entry.value, record.value) => {}
            _ => {
                let record = self.set_record(entry.value, Some(entry.run), false, settings);
                record.hits = record.hits.max(runs);
            }
        }
    }

    /// Makes a value from an earlier search the record, unless there is one as good. It has no hits yet.
    pub(crate) fn carry(&mut self, value: f64, settings: &Settings) {
        if settings.improves(value, self.value) {
            (self.value, self.steps) = (Some(value), vec![(1, value)]);
            self.keep(Entry { run: 0, value, solution: None }, 0, settings);
            self.set_record(value, None, false, settings);
        }
    }

    /// Returns how many runs have had this very value, or 0 if that does not bear on the margin.
    #[inline]
    fn keep(&mut self, entry: Entry, runs: u64, settings: &Settings) -> u64 {
        let score = settings.score(entry.value);
        // A value that was carried over has no runs here, but further gains are measured from it.
        self.leaders.note(score, runs.max(1));
        if matches!(settings.within, Within::Given { .. }) {
            return 0;
        }
        self.learner.has_solutions |= entry.solution.is_some();
        let level = Level { score, runs, first_run: entry.run, solution: entry.solution };
        self.learner.levels.note(level, settings.value_unit)
    }

    fn wanted_margin(&mut self, record: f64, trusts_solutions: bool, settings: &Settings) -> f64 {
        let fixed = settings.within.fixed_part(record);
        if self.learner.levels.all().is_empty() {
            return fixed;
        }
        let current = self.record.map_or(0.0, |record| record.margin);
        self.learner.margin(Context { unit: settings.value_unit, trusts_solutions, current }).max(fixed)
    }

    fn set_record(
        &mut self,
        value: f64,
        first_run: Option<u64>,
        trusts_solutions: bool,
        settings: &Settings,
    ) -> &mut Record {
        let margin = self.wanted_margin(value, trusts_solutions, settings);
        let number = self.record.map_or(1, |last| last.number + u64::from(last.is_settled));
        let is_settled = self.record.is_some_and(|last| last.is_settled);
        let hits = u64::from(first_run.is_some());
        let record = Record { value, margin, hits, first_run, number, evidence: 0, is_settled };
        self.record.insert(self.completed(record, settings))
    }

    /// Changes the margin if that makes a difference. A band that only grows keeps its evidence.
    fn review(&mut self, trusts_solutions: bool, settings: &Settings) {
        let (Some(mut record), Some(best)) = (self.record, self.value) else { return };
        let margin = self.wanted_margin(record.value, trusts_solutions, settings);
        let taken_in = |middle, margin| self.learner.levels.around(settings.score(middle), margin).len();
        let now = taken_in(record.value, record.margin);
        if margin > 10.0 * record.margin || taken_in(record.value, margin) > now {
            record.margin = margin;
        } else if 2.0 * margin < record.margin && taken_in(best, margin) < now {
            record = Record { value: best, margin, hits: 0, first_run: None, evidence: 0, ..record };
        }
        self.record = Some(self.completed(record, settings));
    }

    /// Counts the earlier runs that a new band takes in, and settles the band unless it may be far too narrow.
    fn completed(&self, mut record: Record, settings: &Settings) -> Record {
        let inside = self.learner.levels.around(settings.score(record.value), record.margin);
        record.hits = record.hits.max(inside.iter().fold(0, |hits, level| level.runs.saturating_add(hits)));
        let first_runs = inside.iter().filter(|level| level.runs > 0).map(|level| level.first_run);
        record.first_run = first_runs.chain(record.first_run).min();
        record.is_settled = record.is_settled
            || settings.within != Within::Default
            || record.hits > 1
            || record.margin >= record.value.abs()
            || !self.learner.may_be_zero(settings.value_unit);
        record
    }

    fn note_step(&mut self, run: u64, value: f64) {
        let count = self.steps.len();
        if count > EXACT_STEPS && run < next_milestone(self.steps[count - 2].0) {
            self.steps.pop();
        }
        self.steps.push((run, value));
    }

    /// Rebuilds what a table of optima allows, when the order of the repeats is unknown.
    ///
    /// If each optimum has one value, only a discovery can set a record, and an optimum discovered
    /// since the record has had all its hits since. Otherwise the evidence starts afresh.
    pub(crate) fn from_table(
        hits: &[u64],
        first_runs: &[u64],
        values: &[f64],
        has_one_value_each: bool,
        settings: &Settings,
    ) -> Self {
        let entry = |at: usize| Entry { run: first_runs[at], value: values[at], solution: None };
        let mut best = Self::default();
        (0..hits.len()).for_each(|at| _ = best.note(entry(at), false, settings));
        (0..hits.len()).for_each(|at| best.note_unordered(entry(at), hits[at] - 1, settings));
        let Some(record) = best.record else { return best };
        let in_band = || (0..hits.len()).filter(|&at| record.covers(values[at]));
        let is_band_certain = matches!(settings.within, Within::Given { .. })
            || (best.learner.narrowed.is_none() && in_band().all(|at| values[at] == record.value));
        best.record = Some(if has_one_value_each && is_band_certain && record.is_settled {
            let since = in_band().filter(|&at| Some(first_runs[at]) >= record.first_run);
            let hits = since.map(|at| hits[at]).sum::<u64>();
            Record { hits, evidence: hits - 1, ..record }
        } else {
            Record { number: 1, evidence: 0, ..record }
        });
        best.review(false, settings);
        best
    }

    /// Whether a stored state can belong to a census of this many runs.
    pub(crate) fn fits(&self, runs: u64) -> bool {
        let fits = |record: Record| {
            (1..=runs + 2).contains(&record.number)
                && record.hits.max(record.evidence) <= runs
                && record.margin >= 0.0
        };
        self.runs <= runs
            && self.value.is_some() == self.record.is_some()
            && self.record.is_none_or(fits)
            && self.learner.levels.is_sound()
            && self.leaders.is_sound()
    }

    /// The best value, if any run gave one.
    #[inline]
    pub fn value(&self) -> Option<f64> {
        self.value
    }

    /// The latest record.
    #[inline]
    pub fn record(&self) -> Option<&Record> {
        self.record.as_ref()
    }

    /// The runs that reached the best value, the first included.
    #[inline]
    pub fn hits(&self) -> Option<u64> {
        self.record.map(|record| record.hits)
    }

    /// The runs that gave a value.
    pub fn runs(&self) -> u64 {
        self.runs
    }

    /// The runs that improved on the best value, each with that value.
    pub fn steps(&self) -> &[(u64, f64)] {
        &self.steps
    }

    /// A guess at what `more` runs would gain. `uncounted` is a better value than any that was noted.
    pub(crate) fn gain(&self, more: u64, uncounted: Option<f64>, settings: &Settings) -> Option<Gain> {
        let mut leaders = self.leaders.clone();
        uncounted.into_iter().for_each(|value| leaders.note(settings.score(value), 1));
        leaders.gain(self.runs, more, self.record?.margin)
    }

    /// Whether neither the best value nor those near it have repeated, but by chance.
    pub(crate) fn never_repeats(&self) -> bool {
        // Whole values tie further down, however rare the best ones are. A handful of optima do not count.
        self.record.is_some_and(|Record { hits, margin, .. }| {
            (hits <= 2 && self.leaders.differ(12, 2, margin))
                || (hits <= 1 && self.leaders.differ(6, 1, margin) && self.leaders.differ(12, 6, margin))
        })
    }

    /// The distance from the best value to the worst, unless the margin was given.
    pub(crate) fn spread(&self) -> f64 {
        self.learner.levels.range()
    }

    /// Whether the values came with solutions that say more than they do.
    pub(crate) fn has_solutions(&self) -> bool {
        self.learner.has_solutions
    }

    /// How far apart the values of the hits lie, unless the margin was given.
    pub(crate) fn spread_of_hits(&self, settings: &Settings) -> f64 {
        let Some(record) = self.record else { return 0.0 };
        match self.learner.levels.around(settings.score(record.value), record.margin) {
            [first, .., last] => last.score - first.score,
            _ => 0.0,
        }
    }

    /// Values that lie further apart than this are known to be different, however large they are.
    pub(crate) fn finest_difference(&self, settings: &Settings) -> f64 {
        match (settings.within, self.record) {
            (Within::Given { .. }, Some(record)) => record.margin,
            _ => self.learner.narrowed.unwrap_or(f64::INFINITY),
        }
    }
}

/// Whether a count is small, or has at most three significant bits.
#[inline]
fn is_round(count: u64) -> bool {
    count >> count.trailing_zeros() < EARLY_HITS
}

#[cfg(test)]
mod tests;
