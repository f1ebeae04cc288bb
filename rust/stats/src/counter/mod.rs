//! The one place where runs are counted and judged.

mod status;
mod stored;

use std::sync::Arc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

pub use status::{BestValue, Status};
pub use stored::Saved;

use crate::best::{Best, Entry};
use crate::census::Census;
use crate::forecast::Projection;
use crate::order::Disorder;
use crate::resolution::{Placing, Resolution};
use crate::rules::{Evidence, Reason, Rule};
use crate::settings::Settings;
use crate::unseen;

/// A search whose first runs all fail is given up after this many.
pub const MAX_OPENING_FAILURES: u64 = 100;
/// The first run that deserves a look merely for its number.
const FIRST_LOOK: u64 = 16;

/// Why, and after how many successful runs, a search was told to stop.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Verdict {
    /// The rules that held, or the one event that ended it.
    pub reasons: Vec<Reason>,
    /// The successful runs counted by then.
    pub run: u64,
}

/// What a run brought.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct News {
    /// It has the best value of all runs counted.
    pub is_best: bool,
    /// More optima are known than before it.
    pub is_new: bool,
    /// It is a good time to look at the [`Symptoms`](crate::symptoms::Symptoms), which takes a pass over
    /// all optima: the runs have doubled, something went wrong, or the rule has just held.
    pub deserves_a_look: bool,
}

/// The best values of runs that are no part of the count.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct Outsiders {
    uncounted: Option<f64>,
    failed: Option<f64>,
}

/// Counts independent runs in the order in which they started, and says when to stop.
///
/// It owns the optima, the hits of the best value, the check on the order, the rule and the verdict. So
/// the same runs give the same [`Status`], wherever they come from. `examples/restarts.rs` has a whole
/// solver that stops by it.
///
/// ```
/// use optcensus_stats::{Counter, Risk, Rule, Settings};
///
/// let mut counter = Counter::new(Rule::best(Risk::default()), Settings::default());
/// // Each run gives the number of its optimum, and its value.
/// let mut runs = [(0, 7.0), (1, 5.0), (1, 5.0)].into_iter().cycle();
/// while !counter.should_stop() {
///     let (optimum, value) = runs.next().unwrap();
///     counter.add(optimum, value);
/// }
/// let best = counter.status()?.best.unwrap();
/// assert_eq!((best.value, best.margin, best.hits, best.is_confirmed), (5.0, 0.0, 23, true));
/// # Ok::<(), optcensus_stats::Invalid>(())
/// ```
#[derive(Clone)]
pub struct Counter {
    census: Census,
    best: Best,
    outsiders: Outsiders,
    resolution: Option<Resolution>,
    bound: unseen::Bound,
    rule: Rule,
    /// The rule before it had seen any run, for when the census is counted again.
    unused_rule: Arc<Rule>,
    verdict: Option<Verdict>,
    started: Instant,
    earlier_seconds: f64,
}

impl Counter {
    /// A counter of no runs. Its clock starts now.
    pub fn new(rule: Rule, settings: Settings) -> Self {
        Self::sharing(Arc::new(rule), settings)
    }

    /// A counter of no runs, with the rule of this one.
    pub(crate) fn afresh(&self, settings: Settings) -> Self {
        Self::sharing(self.unused_rule.clone(), settings)
    }

    fn sharing(unused_rule: Arc<Rule>, settings: Settings) -> Self {
        Self {
            census: Census::new(settings),
            best: Best::default(),
            outsiders: Outsiders::default(),
            resolution: settings.remedy.map(|remedy| Resolution::new(remedy, settings.maximize)),
            bound: unseen::Bound::new(settings.risk),
            rule: Rule::clone(&unused_rule),
            unused_rule,
            verdict: None,
            started: Instant::now(),
            earlier_seconds: 0.0,
        }
    }

    /// Counts a run, and applies the rule. Optima are numbered from 0 in order of discovery, and
    /// `value` is NaN when it is unknown. A run whose value is infinite has failed.
    ///
    /// # Panics
    ///
    /// If `optimum` skips a number.
    #[inline]
    pub fn add(&mut self, optimum: usize, value: f64) -> News {
        self.add_point(optimum, &[], value)
    }

    /// Likewise, for a result of floats that a tolerance has put in `cell`. With a
    /// [remedy](Settings::remedy), the counter looks for several optima within a cell. An empty `point`
    /// stands for the first one of the cell.
    #[inline]
    pub fn add_point(&mut self, cell: usize, point: &[f64], value: f64) -> News {
        if value.is_infinite() {
            self.add_failure(value);
            return News { is_best: false, is_new: false, deserves_a_look: false };
        }
        let (alarms, found) = (self.alarms(), self.census.found());
        let is_best = self.count(cell, point, value);
        self.check();
        let runs = self.census.runs();
        let deserves_a_look = (runs >= FIRST_LOOK && runs.is_power_of_two()) || self.alarms() != alarms;
        News { is_best, is_new: self.census.found() > found, deserves_a_look }
    }

    #[inline]
    fn alarms(&self) -> [bool; 3] {
        [self.census.clash().is_some(), self.census.order().lasting().is_some(), self.should_stop()]
    }

    /// Returns whether the run has the best value.
    #[inline]
    fn count(&mut self, cell: usize, point: &[f64], value: f64) -> bool {
        match self.resolution.as_mut().map_or(Placing::At(cell), |r| r.place(cell, point, value)) {
            Placing::At(optimum) => self.census.add(optimum, value),
            Placing::Recount(runs) => {
                // The best is not counted again: its margins must not depend on later runs.
                self.census.recount(runs);
                self.forget_work();
            }
        }
        let trusts_solutions =
            self.census.clash().is_none() && !self.resolution.as_ref().is_some_and(Resolution::has_split);
        self.best.note(self.entry(cell, point, value), trusts_solutions, self.census.settings())
    }

    #[inline]
    fn entry(&self, cell: usize, point: &[f64], value: f64) -> Entry {
        // A large single that stands for itself differs from its value in the last bit.
        let is_the_value = matches!(point, [x] if (x - value).abs() <= f64::EPSILON * value.abs());
        let solution = (!self.settings().by_value && !is_the_value).then_some(cell);
        Entry { run: self.census.runs(), value, solution }
    }

    /// Drops what the rule and the bound have worked out from the census.
    fn forget_work(&mut self) {
        (self.rule, self.bound) = (Rule::clone(&self.unused_rule), unseen::Bound::new(self.settings().risk));
    }

    /// Counts runs that come after all others, in an order that is unknown. They are no evidence.
    pub(crate) fn add_unordered(&mut self, cell: usize, point: &[f64], value: f64, runs: u64) {
        let optimum = self.number_after_opening(cell, point);
        self.census.add_unordered(optimum, value, runs);
        self.best.note_unordered(self.entry(cell, point, value), runs, self.census.settings());
    }

    /// Counts a run that reached no optimum, and applies the rule. `value` is where it ended, or NaN.
    pub fn add_failure(&mut self, value: f64) {
        self.count_failures(1, value);
        self.check();
    }

    /// Likewise, for any number of runs and without applying the rule.
    pub fn count_failures(&mut self, runs: u64, value: f64) {
        self.census.add_failures(runs);
        if value.is_finite() && self.settings().improves(value, self.outsiders.failed) {
            self.outsiders.failed = Some(value);
        }
    }

    /// Shows the counter a value that is no evidence, such as that of a run which waits for an earlier
    /// one. It can be the best, and can meet a target. Returns whether it is the best of such values.
    pub fn offer(&mut self, value: f64) -> bool {
        let is_best = value.is_finite() && self.settings().improves(value, self.outsiders.uncounted);
        if is_best {
            self.outsiders.uncounted = Some(value);
        }
        is_best
    }

    /// Makes the best value of an earlier search the one to reach or beat.
    pub fn carry_best(&mut self, value: f64) {
        self.best.carry(value, self.census.settings());
    }

    /// A value that was offered, if it is better than all that were counted.
    #[inline]
    pub fn uncounted_best(&self) -> Option<f64> {
        self.outsiders.uncounted.filter(|&value| self.settings().improves(value, self.best.value()))
    }

    /// The best value of a failed run, if it would have set a record.
    pub fn failed_best(&self) -> Option<f64> {
        let (value, record) = self.outsiders.failed.zip(self.best.record())?;
        (self.settings().is_better(value, record.value) && !record.covers(value)).then_some(value)
    }

    /// Applies the rule to the runs as they stand, and returns whether to stop. Counting a run does
    /// this too, so it is needed only for the clock and for offered values.
    #[inline]
    pub fn check(&mut self) -> bool {
        if self.verdict.is_none() {
            let (reasons, runs) = (self.reasons_now(), self.census.runs());
            let fatal_failures = if reasons.is_some() { 1 } else { MAX_OPENING_FAILURES };
            if runs == 0 && self.census.failed() >= fatal_failures {
                self.stop(vec![Reason::AllFailed], 0);
            } else if let Some(reasons) = reasons {
                self.stop(reasons, runs);
            }
        }
        self.verdict.is_some()
    }

    /// Why the rule holds at the last run, if it does, whatever the verdict was.
    #[inline]
    pub fn reasons_now(&mut self) -> Option<Vec<Reason>> {
        // Looking into the order costs more than a run of a fast solver, so it waits for a claim.
        let reasons = self.reasons_under(self.census.order().lasting())?;
        let disorder = if reasons.iter().any(Reason::is_about_unseen_mass) {
            self.disorder()
        } else {
            self.census.order().disorder().filter(|_| reasons.iter().any(Reason::makes_a_claim))
        };
        match disorder {
            Some(disorder) => self.reasons_under(Some(disorder)),
            None => Some(reasons),
        }
    }

    #[inline]
    fn reasons_under(&mut self, disorder: Option<Disorder>) -> Option<Vec<Reason>> {
        let (started, earlier, uncounted) = (self.started, self.earlier_seconds, self.uncounted_best());
        let seconds = &|| earlier + started.elapsed().as_secs_f64();
        let evidence = Evidence { census: &self.census, best: &self.best, uncounted, seconds, disorder };
        let mut reasons = Vec::new();
        self.rule.holds(&evidence, &mut reasons).then_some(reasons)
    }

    /// What is wrong with the order of the runs, if anything is.
    pub fn disorder(&mut self) -> Option<Disorder> {
        self.census.order().disorder().or_else(|| {
            self.bound.update(self.census.wanted());
            self.bound.is_contradicted(self.census.wanted()).then_some(Disorder::Contradicted)
        })
    }

    /// Whether the rule has held. It then stays true, and later runs are still counted.
    #[inline]
    pub fn should_stop(&self) -> bool {
        self.verdict.is_some()
    }

    /// The verdict, once there is one.
    pub fn verdict(&self) -> Option<&Verdict> {
        self.verdict.as_ref()
    }

    /// Stops for reasons outside the rule, unless it has stopped already.
    pub fn stop(&mut self, reasons: Vec<Reason>, run: u64) {
        self.verdict.get_or_insert(Verdict { reasons, run });
    }

    /// Forgets a verdict that ended only one stage of a search.
    pub fn withdraw_verdict(&mut self) {
        self.verdict = None;
    }

    /// A rough count of the further runs until the statistical part of the rule holds.
    pub fn forecast(&self) -> Option<f64> {
        self.forecast_under(&Projection::usual(self.census.wanted(), self.census.rare_in_window()))
    }

    /// The same, if the optima that are still unfound prove as few and as easy as they can be.
    pub fn hopeful_forecast(&self) -> Option<f64> {
        self.forecast_under(&Projection::hopeful(self.census.wanted(), self.census.rare_in_window()))
    }

    fn forecast_under(&self, projection: &Projection) -> Option<f64> {
        let is_possible = self.census.runs() > 0 && self.census.order().disorder().is_none();
        is_possible.then(|| self.rule.forecast(&self.census, &self.best, projection)).flatten()
    }

    /// What it was made with.
    #[inline]
    pub fn settings(&self) -> &Settings {
        self.census.settings()
    }

    /// The optima, and their hits.
    #[inline]
    pub fn census(&self) -> &Census {
        &self.census
    }

    /// The best value of the runs counted, and the evidence for it.
    #[inline]
    pub fn best(&self) -> &Best {
        &self.best
    }

    /// Whether results repeat tightly, yet lie apart within one cell.
    pub fn is_too_coarse(&self) -> bool {
        self.resolution.as_ref().is_some_and(Resolution::is_too_coarse)
    }

    /// The seconds that the search has taken.
    pub fn seconds(&self) -> f64 {
        self.earlier_seconds + self.started.elapsed().as_secs_f64()
    }

    /// Restarts the clock at `seconds`, for a search that is being resumed.
    pub fn set_seconds(&mut self, seconds: f64) {
        (self.started, self.earlier_seconds) = (Instant::now(), seconds);
    }
}

#[cfg(test)]
mod tests;
