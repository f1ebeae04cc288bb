//! What a counter has found, and what that proves.

use super::{Counter, Verdict};
use crate::best::{Gain, Record, chance};
use crate::order::Disorder;
use crate::rules::{Rule, USUAL_RATIO};
use crate::{Result, anytime, bounds, unseen};

/// The figures of a search. Each bound holds on its own with the confidence of the settings, however
/// the search was stopped. A bound that a [`Disorder`] spoils is absent, or trivial.
#[derive(Debug, Clone, PartialEq)]
pub struct Status {
    /// Successful runs.
    pub runs: u64,
    /// Distinct optima among them.
    pub found: u64,
    /// Runs that reached no optimum.
    pub failed: u64,
    /// With a window, the optima found that lie in it.
    pub found_in_window: Option<u64>,
    /// There are at least this many optima.
    pub anytime_lower_bound: u128,
    /// The paper's bound, which is a little higher. It holds only with `has_fixed_runs`.
    pub lower_bound: u128,
    /// Whether the number of runs was settled in advance.
    pub has_fixed_runs: bool,
    /// One more run finds a new optimum, in the window if there is one, with at most this chance.
    pub unseen_mass: f64,
    /// The best value, once a run has given one.
    pub best: Option<BestValue>,
    /// What is wrong with the order of the runs.
    pub disorder: Option<Disorder>,
    /// Why and when the search was told to stop. Later runs may have overturned its claim.
    pub verdict: Option<Verdict>,
}

/// The best value that is known now. Every figure here is about this value, and about no earlier best.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BestValue {
    /// The value.
    pub value: f64,
    /// Whether runs that were counted have reached it. If not, it was [offered](Counter::offer).
    pub is_counted: bool,
    /// The value that hits are measured from. The best lies within the margin of it.
    pub record: f64,
    /// A run is a hit if its value lies within this distance of the record.
    pub margin: f64,
    /// The runs that were hits.
    pub hits: u64,
    /// The first of them, from 1, if it has been counted.
    pub first_run: Option<u64>,
    /// Runs that are better by more than the margin are at most this many times as likely as hits.
    pub better_ratio: Option<f64>,
    /// One more run is better, by any amount, with at most this chance.
    pub better_chance: Option<f64>,
    /// Whether the better ratio is as low as the rule asks, or else as the rule "best" does.
    pub is_confirmed: bool,
    /// A guess at what as many runs again would gain.
    pub gain: Option<Gain>,
}

impl Counter {
    /// The figures as of the last run.
    pub fn status(&mut self) -> Result<Status> {
        let disorder = self.disorder();
        let is_ordered = !disorder.is_some_and(Disorder::spoils_all_bounds);
        let (census, settings) = (&self.census, self.census.settings());
        let (runs, found, risk) = (census.runs(), census.found(), settings.risk);
        let unseen_mass = match disorder {
            Some(_) => 1.0,
            None if settings.order_may_change => unseen::at_last_run(census.wanted(), risk),
            None => self.bound.update(census.wanted()),
        };
        Ok(Status {
            runs,
            found,
            failed: census.failed(),
            found_in_window: settings.window.map(|_| census.hits_in_window().count() as u64),
            anytime_lower_bound: if is_ordered {
                anytime::lower_bound(runs, found, risk)?
            } else {
                found.into()
            },
            lower_bound: bounds::lower_bound(runs, found, risk)?,
            has_fixed_runs: is_ordered && self.has_fixed_runs(),
            unseen_mass,
            best: self.best_value(is_ordered),
            disorder,
            verdict: self.verdict.clone(),
        })
    }

    fn best_value(&self, is_ordered: bool) -> Option<BestValue> {
        let value = self.uncounted_best().or(self.best.value())?;
        let better_chance = self.better_chance().filter(|_| is_ordered);
        let gain = self.gain(self.best.runs()).filter(|_| is_ordered);
        let risk = self.settings().risk.value();
        Some(match self.best.record().filter(|record| record.covers(value)) {
            Some(record) => BestValue {
                value,
                is_counted: true,
                record: record.value,
                margin: record.margin,
                hits: record.hits,
                first_run: record.first_run,
                better_ratio: record.better_ratio(risk).filter(|_| is_ordered),
                better_chance,
                is_confirmed: is_ordered && self.confirms(record),
                gain,
            },
            None => BestValue {
                value,
                is_counted: false,
                record: value,
                margin: self.settings().within.fixed_part(value),
                hits: 1,
                first_run: None,
                better_ratio: None,
                better_chance,
                is_confirmed: false,
                gain,
            },
        })
    }

    /// A guess at what `more` runs would gain on the best value. There is none from fewer than five runs.
    pub fn gain(&self, more: u64) -> Option<Gain> {
        self.best.gain(more, self.uncounted_best(), self.settings())
    }

    fn confirms(&self, record: &Record) -> bool {
        let mut demands = Vec::new();
        for leaf in self.rule.leaves() {
            if let Rule::BestConfirmed { ratio, risk, .. } = *leaf {
                demands.push((ratio, risk));
            }
        }
        if demands.is_empty() {
            demands.push((USUAL_RATIO, self.settings().risk));
        }
        demands
            .iter()
            .any(|&(most, risk)| record.better_ratio(risk.value()).is_some_and(|ratio| ratio <= most))
    }

    /// A number of runs that was fixed in advance proves a lower chance from its last run on.
    fn better_chance(&self) -> Option<f64> {
        let (counted, risk) = (self.best.runs(), self.settings().risk.value());
        let of_rule = self.rule.leaves().into_iter().find_map(|leaf| match *leaf {
            Rule::NoBetter { chance, runs } => Some((chance, runs)),
            _ => None,
        });
        let chance = match (of_rule, self.settings().planned_runs) {
            (Some((chance, runs)), _) if runs <= counted => {
                chance.max(chance::at_fixed_run(runs, risk)).min(chance::at_any_run(counted, risk))
            }
            (None, Some(planned)) => {
                let late = self.census.attempts().checked_sub(planned);
                let by_plan =
                    late.map_or(1.0, |late| chance::at_fixed_run(counted.saturating_sub(late), risk / 2.0));
                by_plan.min(chance::at_any_run(counted, risk / 2.0))
            }
            _ => chance::at_any_run(counted, risk),
        };
        (counted > 0).then_some(chance)
    }

    /// Whether the census has exactly the number of runs that the rule settled in advance.
    fn has_fixed_runs(&self) -> bool {
        let (runs, attempts) = (self.census.runs(), self.census.attempts());
        let holds = |runs, attempts| self.rule.holds_by_count(runs, attempts) == Some(true);
        let held_earlier = runs > 0 && holds(runs - 1, attempts - 1);
        self.verdict.as_ref().is_some_and(|verdict| verdict.run == runs)
            && holds(runs, attempts)
            && !held_earlier
    }
}
