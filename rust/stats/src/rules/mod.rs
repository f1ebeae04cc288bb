//! Stopping rules. A [`Counter`](crate::Counter) applies one after every run.

mod reason;

use std::sync::Arc;

pub use reason::Reason;

use crate::best::Best;
use crate::bounds::is_plausible;
use crate::census::Census;
use crate::forecast::{self, Projection};
use crate::order::Disorder;
use crate::unseen::Certificate;
use crate::{Risk, anytime};

/// The better ratio at which the best value counts as confirmed, unless a rule asks for another.
pub const USUAL_RATIO: f64 = 0.25;
/// The unseen mass that the rule "all" asks for.
const USUAL_UNSEEN_MASS: f64 = 0.01;

/// What a rule of the caller's is told after each run.
#[derive(Debug, Clone, Copy)]
pub struct Progress {
    /// Successful runs.
    pub runs: u64,
    /// Distinct optima.
    pub found: u64,
    /// Runs that reached no optimum.
    pub failed: u64,
    /// The best value so far.
    pub best_value: Option<f64>,
    /// The time that the search has taken.
    pub seconds: f64,
}

/// A rule written by the caller.
pub type Question = Arc<dyn Fn(Progress) -> bool + Send + Sync>;

/// All that a rule may look at.
pub(crate) struct Evidence<'a> {
    pub census: &'a Census,
    pub best: &'a Best,
    /// The value of a run that is not counted, if that is better than all that are.
    pub uncounted: Option<f64>,
    pub seconds: &'a dyn Fn() -> f64,
    /// What is wrong with the order, as far as that has been looked into.
    pub disorder: Option<Disorder>,
}

impl Evidence<'_> {
    fn best_value(&self) -> Option<f64> {
        self.uncounted.or(self.best.value())
    }
}

/// A condition on a census. Some variants remember work done, so each search needs its own copy.
#[derive(Clone)]
pub enum Rule {
    /// The optima found have reached the fixed-run lower bound. That speaks of all optima, so a
    /// census with a window is excused.
    BoundReached {
        /// Of the bound.
        risk: Risk,
        /// It cannot hold before this run. It starts at 0.
        not_before: u64,
    },
    /// The unseen mass is certified to be within a target.
    UnseenMass(Certificate),
    /// All better results together are at most `ratio` times as likely as the best found.
    BestConfirmed {
        /// The target for the better ratio.
        ratio: f64,
        /// Of the claim.
        risk: Risk,
        /// A record's number, and the evidence that it needs. It starts at zeros.
        needed: (u64, u64),
    },
    /// Enough runs were made that one more is unlikely to be better.
    NoBetter {
        /// The chance of a better run that it asks for.
        chance: f64,
        /// The successful runs that show it.
        runs: u64,
    },
    /// At least this many successful runs.
    Runs(u64),
    /// At least this many runs, failed ones included.
    Attempts(u64),
    /// At least this many seconds.
    Seconds(f64),
    /// The best value is at least this good.
    Target(f64),
    /// This many runs have reached the best value.
    BestHits(u64),
    /// Boender and Rinnooy Kan's posterior mean of the total rounds to the number found.
    Bayesian,
    /// The anytime lower bound is at least `total`.
    AtLeast {
        /// The number of optima to be shown.
        total: u64,
        /// Of the bound.
        risk: Risk,
        /// The number found when it was last worked out. It starts at 0.
        checked: u64,
    },
    /// The best is reached by fewer than one run in `one_in`. It is asked at multiples of `every` runs.
    RarelyHit {
        /// The runs from one look to the next.
        every: u64,
        /// The rarest share that will do.
        one_in: u64,
    },
    /// The caller's own. It may keep a state, so it is asked only once for each run.
    Custom {
        /// Says whether to stop.
        ask: Question,
        /// The runs, failed ones included, at which it was last asked, and its answer.
        answered: (u64, bool),
    },
    /// All of these hold.
    All(Vec<Rule>),
    /// Any of these holds.
    Any(Vec<Rule>),
    /// Gives the reason that is reported when the inner rule holds.
    Named(Reason, Box<Rule>),
}

impl Rule {
    /// The rule "best": anything better is reached at most a quarter as often as the best value.
    pub fn best(risk: Risk) -> Self {
        Self::best_confirmed(USUAL_RATIO, risk).named(Reason::BestConfirmed)
    }

    /// The rule "all": the optima found have reached their lower bound, and a new one has a chance of at most 1%.
    pub fn all(risk: Risk) -> Self {
        let certified = Self::UnseenMass(Certificate::new(USUAL_UNSEEN_MASS, risk));
        Self::All(vec![certified, Self::BoundReached { risk, not_before: 0 }]).named(Reason::BoundReached)
    }

    /// The better ratio is at most `ratio`.
    pub fn best_confirmed(ratio: f64, risk: Risk) -> Self {
        Self::BestConfirmed { ratio, risk, needed: (0, 0) }
    }

    /// A rule of the caller's, which is asked after each run.
    pub fn custom(ask: impl Fn(Progress) -> bool + Send + Sync + 'static) -> Self {
        Self::Custom { ask: Arc::new(ask), answered: (0, false) }
    }

    /// This rule, with the reason that is reported when it holds.
    pub fn named(self, reason: Reason) -> Self {
        Self::Named(reason, Box::new(self))
    }

    /// The least r with `(1 - share)^r <= risk`: by then, a run has fallen in any part of that share.
    pub fn no_better(share: f64, risk: Risk) -> Self {
        Self::NoBetter { chance: share, runs: risk.runs_to_shrink(share, 1.0) }
    }

    /// The least r with `(1 - share)^r / share <= risk`: by then, every such part has had a run.
    pub fn all_basins(share: f64, risk: Risk) -> Self {
        Self::Runs(risk.runs_to_shrink(share, share))
    }

    /// `reasons` gains the names of the rules that make this one hold.
    pub(crate) fn holds(&mut self, evidence: &Evidence, reasons: &mut Vec<Reason>) -> bool {
        let Evidence { census, best, seconds, disorder, .. } = *evidence;
        let (runs, found) = (census.runs(), census.found());
        match self {
            Self::All(rules) => {
                let before = reasons.len();
                let holds = rules.iter_mut().all(|rule| rule.holds(evidence, reasons));
                if !holds {
                    reasons.truncate(before);
                }
                holds
            }
            Self::Any(rules) => rules.iter_mut().any(|rule| rule.holds(evidence, reasons)),
            Self::Named(reason, rule) => {
                let holds = rule.holds(evidence, reasons);
                if holds {
                    reasons.push(reason.clone());
                }
                holds
            }
            Self::Attempts(least) => census.attempts() >= *least,
            Self::Seconds(limit) => seconds() >= *limit,
            Self::Target(target) => {
                evidence.best_value().is_some_and(|best| !census.settings().is_better(*target, best))
            }
            Self::BestHits(least) => best.hits().is_some_and(|hits| hits >= *least),
            Self::RarelyHit { every, one_in } => {
                runs > 0 && runs.is_multiple_of(*every) && best.hits().unwrap_or(0) * *one_in < runs
            }
            Self::Custom { ask, answered } => {
                if census.attempts() != answered.0 {
                    let (failed, best_value) = (census.failed(), best.value());
                    let progress = Progress { runs, found, failed, best_value, seconds: seconds() };
                    *answered = (census.attempts(), ask(progress));
                }
                answered.1
            }
            // All the rules below make a claim that needs the runs in their true order.
            _ if disorder.is_some_and(Disorder::spoils_all_bounds) => false,
            Self::BoundReached { .. } if census.settings().window.is_some() => true,
            Self::BoundReached { risk, not_before } => {
                if found == 0 || runs < *not_before {
                    return false;
                }
                // More optima only ever need more runs, so this threshold stays a safe one to skip to.
                *not_before = forecast::runs_to_reach_bound(found as f64, *risk) as u64;
                runs >= *not_before && is_plausible(runs, found, found.into(), *risk).unwrap_or(true)
            }
            Self::UnseenMass(certificate) if census.settings().order_may_change => {
                certificate.holds(census.wanted()) && certificate.holds_at_last_run(census.wanted())
            }
            Self::UnseenMass(certificate) => certificate.holds(census.wanted()) && disorder.is_none(),
            Self::BestConfirmed { ratio, risk, needed } => {
                let Some(record) = best.record() else { return false };
                let (number, hits) = record.standing();
                if number != needed.0 {
                    *needed = (number, record.evidence_needed(*ratio, risk.value()));
                }
                // The evidence says nothing about a better value that waits to be counted.
                hits >= needed.1 && evidence.uncounted.is_none_or(|value| record.covers(value))
            }
            Self::Runs(least) | Self::NoBetter { runs: least, .. } => runs >= *least,
            Self::Bayesian => {
                let (r, k) = (u128::from(runs), u128::from(found));
                r > k + 2 && 2 * k * (r - 1) < (2 * k + 1) * (r - k - 2)
            }
            Self::AtLeast { total, risk, checked } => {
                // Only a discovery raises the bound.
                let is_new = std::mem::replace(checked, found) < found;
                found >= *total || (is_new && anytime::rules_out(runs, found, u128::from(*total) - 1, *risk))
            }
        }
    }

    /// Whether it holds at these counts. `None` if it looks at more than the number of runs.
    pub(crate) fn holds_by_count(&self, runs: u64, attempts: u64) -> Option<bool> {
        let each = |rules: &[Self]| -> Option<Vec<bool>> {
            rules.iter().map(|rule| rule.holds_by_count(runs, attempts)).collect()
        };
        match self {
            Self::Runs(least) | Self::NoBetter { runs: least, .. } => Some(runs >= *least),
            Self::Attempts(least) => Some(attempts >= *least),
            Self::All(rules) => Some(!each(rules)?.contains(&false)),
            Self::Any(rules) => Some(each(rules)?.contains(&true)),
            Self::Named(_, rule) => rule.holds_by_count(runs, attempts),
            _ => None,
        }
    }

    /// The rules that it is made of.
    pub(crate) fn leaves(&self) -> Vec<&Self> {
        match self {
            Self::All(rules) | Self::Any(rules) => rules.iter().flat_map(Self::leaves).collect(),
            Self::Named(_, rule) => rule.leaves(),
            leaf => vec![leaf],
        }
    }

    /// A rough count of the further runs that a statistical rule needs. Limits have none.
    pub(crate) fn forecast(&self, census: &Census, best: &Best, projection: &Projection) -> Option<f64> {
        let each = |rule: &Self| rule.forecast(census, best, projection);
        match self {
            Self::BoundReached { .. } if census.settings().window.is_some() => None,
            Self::BoundReached { risk, .. } => Some(projection.until_bound_reached(*risk)),
            Self::UnseenMass(certificate) => Some(certificate.forecast(census.wanted(), projection)),
            // One hit says nothing of the best's share, and each new best would push a forecast further away.
            Self::BestConfirmed { .. }
                if best.never_repeats() || (best.hits() <= Some(1) && best.runs() > 1) =>
            {
                Some(f64::INFINITY)
            }
            Self::BestConfirmed { ratio, risk, .. } => {
                let record = best.record()?;
                let hits = record.evidence_needed(*ratio, risk.value()).saturating_sub(record.standing().1);
                Some((hits as f64 * (best.runs() as f64 / record.hits as f64)).ceil())
            }
            Self::Runs(least) | Self::NoBetter { runs: least, .. } => {
                Some(least.saturating_sub(census.runs()) as f64)
            }
            Self::All(rules) => rules.iter().filter_map(each).reduce(f64::max),
            Self::Any(rules) => rules.iter().filter_map(each).reduce(f64::min),
            Self::Named(_, rule) => each(rule),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests;
