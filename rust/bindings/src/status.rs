//! What a counter reports, as Python objects. `optcensus_stats` explains each field.

use optcensus_stats::rules::Reason;
use optcensus_stats::summary::Summary;
use optcensus_stats::{Status, symptoms};
use pyo3::prelude::*;
use pyo3::types::PyDict;

pub fn names(reasons: &[Reason]) -> Vec<String> {
    reasons.iter().map(|reason| reason.name().to_owned()).collect()
}

/// A [`Status`], under the names of `optcensus.Result`.
#[pyclass(module = "optcensus._native", frozen, get_all)]
pub struct Figures {
    runs: u64,
    found: u64,
    failed: u64,
    found_in_window: Option<u64>,
    anytime_lower_bound: u128,
    lower_bound: u128,
    fixed_runs: bool,
    unseen_mass: f64,
    best_value: Option<f64>,
    best_record: Option<f64>,
    best_margin: Option<f64>,
    best_hits: Option<u64>,
    best_run: Option<u64>,
    best_confirmed: bool,
    is_best_counted: bool,
    better_ratio: Option<f64>,
    better_chance: Option<f64>,
    gain: Option<f64>,
    gain_high: Option<f64>,
    disorder: Option<&'static str>,
    reasons: Vec<String>,
    stop_run: Option<u64>,
}

impl From<Status> for Figures {
    fn from(status: Status) -> Self {
        let Status { best, verdict, .. } = &status;
        Self {
            runs: status.runs,
            found: status.found,
            failed: status.failed,
            found_in_window: status.found_in_window,
            anytime_lower_bound: status.anytime_lower_bound,
            lower_bound: status.lower_bound,
            fixed_runs: status.has_fixed_runs,
            unseen_mass: status.unseen_mass,
            best_value: best.map(|best| best.value),
            best_record: best.map(|best| best.record),
            best_margin: best.map(|best| best.margin),
            best_hits: best.map(|best| best.hits),
            best_run: best.and_then(|best| best.first_run),
            best_confirmed: best.is_some_and(|best| best.is_confirmed),
            is_best_counted: best.is_none_or(|best| best.is_counted),
            better_ratio: best.and_then(|best| best.better_ratio),
            better_chance: best.and_then(|best| best.better_chance),
            gain: best.and_then(|best| best.gain).map(|gain| gain.mean),
            gain_high: best.and_then(|best| best.gain).map(|gain| gain.high),
            disorder: status.disorder.map(|disorder| disorder.name()),
            reasons: verdict.as_ref().map_or(Vec::new(), |verdict| names(&verdict.reasons)),
            stop_run: verdict.as_ref().map(|verdict| verdict.run),
        }
    }
}

#[pyclass(module = "optcensus._native", frozen, get_all)]
pub struct Symptoms {
    distinct_values: Option<u64>,
    clash: Option<(f64, f64)>,
    is_too_coarse: bool,
    mixes_values: bool,
    is_one_run: bool,
    best_never_repeats: bool,
    is_continuum: bool,
    largest_near_zero: Option<f64>,
    has_solutions: bool,
    merged_spread: Option<f64>,
    failed_best: Option<f64>,
}

impl From<symptoms::Symptoms> for Symptoms {
    fn from(symptoms: symptoms::Symptoms) -> Self {
        Self {
            distinct_values: symptoms.distinct_values,
            clash: symptoms.clash,
            is_too_coarse: symptoms.is_too_coarse,
            mixes_values: symptoms.mixes_values,
            is_one_run: symptoms.is_one_run,
            best_never_repeats: symptoms.best_never_repeats,
            is_continuum: symptoms.is_continuum,
            largest_near_zero: symptoms.largest_near_zero,
            has_solutions: symptoms.has_solutions,
            merged_spread: symptoms.merged_spread,
            failed_best: symptoms.failed_best,
        }
    }
}

/// A [`Summary`]: columns of `optcensus.estimate` by name, and why some are missing.
#[pyclass(module = "optcensus._native", frozen, get_all)]
pub struct Estimates {
    columns: Py<PyDict>,
    gaps: Vec<String>,
}

impl Estimates {
    pub fn of(py: Python<'_>, summary: Summary) -> PyResult<Self> {
        let columns = PyDict::new(py);
        summary.counts.into_iter().try_for_each(|(name, count)| columns.set_item(name, count))?;
        summary.figures.into_iter().try_for_each(|(name, figure)| columns.set_item(name, figure))?;
        Ok(Self { columns: columns.unbind(), gaps: summary.gaps })
    }
}
