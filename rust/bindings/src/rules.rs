//! The conditions that the rules of `optcensus.stop` are made of.

use std::sync::Arc;

use optcensus_stats::Risk;
use optcensus_stats::rules::{Progress, Reason, Rule};
use optcensus_stats::unseen::Certificate;
use pyo3::prelude::*;

use crate::risk;
use crate::settings::Settings;
use crate::supervise::PendingError;

/// Makes a fresh rule, given where its exceptions go and the census that it is for.
type MakeRule = dyn Fn(&Arc<PendingError>, &Settings) -> Rule + Send + Sync;

#[pyclass(module = "optcensus._native", frozen, from_py_object)]
#[derive(Clone)]
pub struct Condition {
    make: Arc<MakeRule>,
    calls_python: bool,
}

impl Condition {
    fn native(make: impl Fn(&Settings) -> Rule + Send + Sync + 'static) -> Self {
        Self { make: Arc::new(move |_, settings| make(settings)), calls_python: false }
    }

    fn plain(rule: Rule) -> Self {
        Self::native(move |_| rule.clone())
    }

    fn risky(confidence: f64, make: impl Fn(Risk) -> Rule + Send + Sync + 'static) -> PyResult<Self> {
        let risk = risk(confidence)?;
        Ok(Self::native(move |settings| make(risk.divided(settings.risk_parts))))
    }

    fn combined(conditions: Vec<Self>, combine: fn(Vec<Rule>) -> Rule) -> Self {
        Self {
            calls_python: conditions.iter().any(|each| each.calls_python),
            make: Arc::new(move |pending_error, settings| {
                combine(conditions.iter().map(|each| (each.make)(pending_error, settings)).collect())
            }),
        }
    }

    /// A user's rule that raises an exception ends the search with the reason "error".
    pub fn rule(&self, pending_error: &Arc<PendingError>, settings: &Settings) -> Rule {
        let rule = (self.make)(pending_error, settings);
        if !self.calls_python {
            return rule;
        }
        let pending_error = pending_error.clone();
        let has_failed = Rule::custom(move |_| pending_error.is_raised());
        Rule::Any(vec![rule, has_failed.named(Reason::Error)])
    }
}

#[pymethods]
impl Condition {
    #[staticmethod]
    fn bound_reached(confidence: f64) -> PyResult<Self> {
        Self::risky(confidence, |risk| Rule::BoundReached { risk, not_before: 0 })
    }

    #[staticmethod]
    fn unseen_mass(target: f64, confidence: f64) -> PyResult<Self> {
        Self::risky(confidence, move |risk| Rule::UnseenMass(Certificate::new(target, risk)))
    }

    #[staticmethod]
    fn best_confirmed(ratio: f64, confidence: f64) -> PyResult<Self> {
        Self::risky(confidence, move |risk| Rule::best_confirmed(ratio, risk))
    }

    #[staticmethod]
    fn all_basins(share: f64, confidence: f64) -> PyResult<Self> {
        Self::risky(confidence, move |risk| Rule::all_basins(share, risk))
    }

    #[staticmethod]
    fn no_better(chance: f64, confidence: f64) -> PyResult<Self> {
        Self::risky(confidence, move |risk| Rule::no_better(chance, risk))
    }

    #[staticmethod]
    fn at_least(total: u64, confidence: f64) -> PyResult<Self> {
        Self::risky(confidence, move |risk| Rule::AtLeast { total, risk, checked: 0 })
    }

    #[staticmethod]
    fn runs(least: u64) -> Self {
        Self::plain(Rule::Runs(least))
    }

    #[staticmethod]
    fn attempts(least: u64) -> Self {
        Self::native(move |settings| Rule::Attempts(least.saturating_sub(settings.earlier_runs)))
    }

    #[staticmethod]
    fn seconds(limit: f64) -> Self {
        Self::plain(Rule::Seconds(limit))
    }

    #[staticmethod]
    fn target(value: f64) -> Self {
        Self::plain(Rule::Target(value))
    }

    #[staticmethod]
    fn best_hits(least: u64) -> Self {
        Self::plain(Rule::BestHits(least))
    }

    #[staticmethod]
    fn rarely_hit(every: u64, one_in: u64) -> Self {
        Self::plain(Rule::RarelyHit { every, one_in })
    }

    #[staticmethod]
    fn bayesian() -> Self {
        Self::plain(Rule::Bayesian)
    }

    /// `holds` takes the runs, the optima found, the failures, the best value and the seconds.
    #[staticmethod]
    fn custom(holds: Py<PyAny>) -> Self {
        let holds = Arc::new(holds);
        let make: Arc<MakeRule> = Arc::new(move |pending_error, _| {
            let (holds, pending_error) = (holds.clone(), pending_error.clone());
            Rule::custom(move |Progress { runs, found, failed, best_value, seconds }| {
                let state = (runs, found, failed, best_value, seconds);
                pending_error.call(|py| holds.call1(py, state)?.is_truthy(py)).unwrap_or(false)
            })
        });
        Self { make, calls_python: true }
    }

    #[staticmethod]
    fn all_of(conditions: Vec<Self>) -> Self {
        Self::combined(conditions, Rule::All)
    }

    #[staticmethod]
    fn any_of(conditions: Vec<Self>) -> Self {
        Self::combined(conditions, Rule::Any)
    }

    /// This condition, with the reason that is reported when it holds.
    fn named(&self, reason: &str) -> Self {
        let (inner, reason) = (self.make.clone(), Reason::from_name(reason));
        Self {
            make: Arc::new(move |pending_error, settings| {
                inner(pending_error, settings).named(reason.clone())
            }),
            calls_python: self.calls_python,
        }
    }
}
