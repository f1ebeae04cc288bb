//! Stopping rules, and the referee that applies one to a census after every run.

use std::sync::Arc;
use std::time::Instant;

use crate::bounds::is_plausible;
use crate::census::Census;
use crate::estimators::Frequencies;
use crate::unseen::Certificate;
use crate::{Risk, anytime, forecast};

/// A search whose first runs all fail is given up after this many.
pub const MAX_OPENING_FAILURES: u64 = 100;

/// A rule written by the caller. It is given the census and the seconds elapsed.
pub type Custom = Arc<dyn Fn(&Census, f64) -> bool + Send + Sync>;

#[derive(Clone)]
pub enum Rule {
    /// The optima found have reached the fixed-run lower bound. `not_before` starts at 0.
    BoundReached {
        risk: Risk,
        not_before: u64,
    },
    UnseenMass(Certificate),
    /// At least this many successful runs.
    Runs(u64),
    /// At least this many runs, failed ones included.
    Attempts(u64),
    Seconds(f64),
    Target(f64),
    /// Boender and Rinnooy Kan's posterior mean of the total rounds to the number found.
    Bayesian,
    /// The anytime lower bound is at least this.
    AtLeast {
        total: u64,
        risk: Risk,
        checked: u64,
    },
    Custom(Custom),
    All(Vec<Rule>),
    Any(Vec<Rule>),
    /// Gives the reason that is reported when the inner rule holds.
    Named(String, Box<Rule>),
}

impl Rule {
    /// `reasons` gains the names of the rules that make this one hold.
    fn holds(&mut self, census: &Census, elapsed: &impl Fn() -> f64, reasons: &mut Vec<String>) -> bool {
        let (runs, found) = (census.runs(), census.found());
        match self {
            Self::BoundReached { risk, not_before } => {
                if found == 0 || runs < *not_before {
                    return false;
                }
                // More optima only ever need more runs, so this threshold stays a safe one to skip to.
                *not_before = forecast::runs_to_reach_bound(found as f64, *risk) as u64;
                runs >= *not_before && is_plausible(runs, found, found.into(), *risk).unwrap_or(true)
            }
            Self::UnseenMass(certificate) => certificate.holds(census),
            Self::Runs(least) => runs >= *least,
            Self::Attempts(least) => census.attempts() >= *least,
            Self::Seconds(limit) => elapsed() >= *limit,
            Self::Target(target) => census.best_value().is_some_and(|best| !census.is_better(*target, best)),
            Self::Bayesian => {
                let (r, k) = (u128::from(runs), u128::from(found));
                r > k + 2 && 2 * k * (r - 1) < (2 * k + 1) * (r - k - 2)
            }
            Self::AtLeast { total, risk, checked } => {
                // Only a discovery raises the bound.
                let is_new = std::mem::replace(checked, found) < found;
                found >= *total || (is_new && anytime::rules_out(runs, found, u128::from(*total) - 1, *risk))
            }
            Self::Custom(rule) => census.attempts() > 0 && rule(census, elapsed()),
            Self::All(rules) => {
                let before = reasons.len();
                let holds = rules.iter_mut().all(|rule| rule.holds(census, elapsed, reasons));
                if !holds {
                    reasons.truncate(before);
                }
                holds
            }
            Self::Any(rules) => rules.iter_mut().any(|rule| rule.holds(census, elapsed, reasons)),
            Self::Named(name, rule) => {
                let holds = rule.holds(census, elapsed, reasons);
                if holds {
                    reasons.push(name.clone());
                }
                holds
            }
        }
    }

    /// A rough count of the further runs that a statistical rule needs. Limits have none.
    fn forecast(&self, census: &Census, frequencies: &Frequencies) -> Option<f64> {
        let each = |rule: &Self| rule.forecast(census, frequencies);
        match self {
            Self::BoundReached { risk, .. } => Some(forecast::until_bound_reached(frequencies, *risk)),
            Self::UnseenMass(certificate) => Some(match certificate.clone().holds(census) {
                true => 0.0,
                false => forecast::until_certified(
                    frequencies,
                    certificate.target(),
                    certificate.shortfall(census),
                ),
            }),
            Self::Runs(least) => Some(least.saturating_sub(census.runs()) as f64),
            Self::All(rules) => rules.iter().filter_map(each).reduce(f64::max),
            Self::Any(rules) => rules.iter().filter_map(each).reduce(f64::min),
            Self::Named(_, rule) => each(rule),
            _ => None,
        }
    }
}

/// Why, and after how many successful runs, a search was told to stop.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Verdict {
    pub reason: String,
    pub run: u64,
}

/// Applies a rule. Once it has said stop, it keeps saying so.
#[derive(Clone)]
pub struct Referee {
    rule: Rule,
    verdict: Option<Verdict>,
    started: Instant,
    earlier_seconds: f64,
}

impl Referee {
    pub fn new(rule: Rule) -> Self {
        Self { rule, verdict: None, started: Instant::now(), earlier_seconds: 0.0 }
    }

    /// Whether to stop. Call it after every run.
    #[inline]
    pub fn check(&mut self, census: &Census) -> bool {
        if self.verdict.is_some() {
            return true;
        }
        let (started, earlier) = (self.started, self.earlier_seconds);
        let mut reasons = Vec::new();
        let holds = self.rule.holds(census, &|| earlier + started.elapsed().as_secs_f64(), &mut reasons);
        if census.runs() == 0 && census.failed() >= if holds { 1 } else { MAX_OPENING_FAILURES } {
            self.stop("all_failed", 0);
        } else if holds {
            self.stop(&reasons.join(" & "), census.runs());
        }
        self.verdict.is_some()
    }

    /// Stops for a reason outside the rule, unless it has stopped already.
    pub fn stop(&mut self, reason: &str, run: u64) {
        self.verdict.get_or_insert_with(|| Verdict { reason: reason.to_owned(), run });
    }

    pub fn verdict(&self) -> Option<&Verdict> {
        self.verdict.as_ref()
    }

    pub fn elapsed(&self) -> f64 {
        self.earlier_seconds + self.started.elapsed().as_secs_f64()
    }

    /// Restarts the clock at `seconds`, for a search that is being resumed.
    pub fn set_elapsed(&mut self, seconds: f64) {
        (self.started, self.earlier_seconds) = (Instant::now(), seconds);
    }

    /// A rough count of the further runs until the statistical part of the rule holds.
    pub fn forecast(&self, census: &Census, frequencies: &Frequencies) -> Option<f64> {
        (census.runs() > 0).then(|| self.rule.forecast(census, frequencies)).flatten()
    }
}
