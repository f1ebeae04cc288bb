//! `optcensus_stats::Counter`, whose methods these are.

use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, ToPyArray};
use optcensus_stats::census::Table;
use optcensus_stats::counter::Saved;
use optcensus_stats::discoveries::SavedDiscoveries;
use optcensus_stats::estimators::Frequencies;
use optcensus_stats::rules::Reason;
use optcensus_stats::{restarts, summary, symptoms, unseen};
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;

use crate::invalid;
use crate::rules::Condition;
use crate::settings::Settings;
use crate::status::{Estimates, Figures, Symptoms, names};
use crate::supervise::PendingError;

/// The bits of what `add` returns, which are those of `optcensus_stats::counter::News`.
const IS_BEST: u8 = 1;
const IS_NEW: u8 = 2;
const DESERVES_A_LOOK: u8 = 4;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

#[pyclass(module = "optcensus._native")]
#[derive(Clone)]
pub struct Counter {
    pub(crate) inner: optcensus_stats::Counter,
    pub(crate) pending_error: Arc<PendingError>,
}

impl Counter {
    #[inline]
    fn check_number(&self, cell: usize) -> PyResult<()> {
        if cell as u64 > self.inner.census().found() {
            return Err(PyIndexError::new_err("optima must be numbered in order of discovery"));
        }
        Ok(())
    }

    #[inline]
    fn count(&mut self, cell: usize, point: &[f64], value: f64) -> PyResult<u8> {
        self.check_number(cell)?;
        let news = self.inner.add_point(cell, point, value);
        let bit = |is_set: bool, bit: u8| if is_set { bit } else { 0 };
        let deserves_a_look = news.deserves_a_look || self.pending_error.is_raised();
        Ok(bit(news.is_best, IS_BEST) | bit(news.is_new, IS_NEW) | bit(deserves_a_look, DESERVES_A_LOOK))
    }
}

/// The attributes of `optcensus.census.counts.SavedCounts`.
#[derive(FromPyObject)]
struct Stored<'py> {
    failed: u64,
    hits: PyReadonlyArray1<'py, u64>,
    first_runs: PyReadonlyArray1<'py, u64>,
    values: PyReadonlyArray1<'py, f64>,
    singles: PyReadonlyArray1<'py, u64>,
    sequence: Option<String>,
}

#[pymethods]
impl Counter {
    #[new]
    pub(crate) fn new(rule: &Condition, settings: Settings) -> PyResult<Self> {
        let pending_error = Arc::default();
        let rule = rule.rule(&pending_error, &settings);
        Ok(Self { inner: optcensus_stats::Counter::new(rule, settings.of_counter()?), pending_error })
    }

    /// An exception from the rule waits for `check`.
    fn add(&mut self, cell: usize, value: f64) -> PyResult<u8> {
        self.count(cell, &[], value)
    }

    fn add_point(&mut self, cell: usize, point: Vec<f64>, value: f64) -> PyResult<u8> {
        self.count(cell, &point, value)
    }

    fn add_failure(&mut self) {
        self.inner.add_failure(f64::NAN);
    }

    /// The run itself is counted apart, since it may have to wait for its turn.
    fn note_failed_value(&mut self, value: f64) {
        self.inner.count_failures(0, value);
    }

    fn offer(&mut self, value: f64) -> bool {
        self.inner.offer(value)
    }

    fn carry_best(&mut self, value: f64) {
        self.inner.carry_best(value);
    }

    fn check(&mut self) -> PyResult<()> {
        self.inner.check();
        self.pending_error.check()
    }

    fn stop(&mut self, reasons: Vec<String>, run: u64) {
        self.inner.stop(reasons.iter().map(|name| Reason::from_name(name)).collect(), run);
    }

    fn withdraw_verdict(&mut self) {
        self.inner.withdraw_verdict();
    }

    fn copy(&self) -> Self {
        self.clone()
    }

    fn replay(&mut self, cell: usize, point: Vec<f64>, value: f64) -> PyResult<()> {
        self.check_number(cell)?;
        self.inner.replay(cell, &point, value);
        Ok(())
    }

    fn number_after_opening(&mut self, cell: usize, point: Vec<f64>) -> usize {
        self.inner.number_after_opening(cell, &point)
    }

    /// `has_varied` says whether an optimum came with two values, for counts that have no sequence.
    fn restore(&mut self, saved: Stored<'_>, has_varied: bool) -> PyResult<()> {
        let [hits, first_runs, singles] =
            [saved.hits, saved.first_runs, saved.singles].map(|array| array.as_array().to_vec());
        let (values, discoveries) =
            (saved.values.as_array().to_vec(), SavedDiscoveries { first_runs, singles });
        let table = Table { failed: saved.failed, hits, values, discoveries };
        let rest = saved.sequence.as_deref().map_or(Saved::TableOnly { has_varied }, Saved::Sequence);
        self.inner.restore(table, rest).map_err(invalid)
    }

    fn sequence(&self) -> String {
        self.inner.sequence()
    }

    fn opening<'py>(&self, py: Python<'py>) -> (Array<'py, u64>, Array<'py, f64>) {
        let (cells, values): (Vec<u64>, Vec<f64>) = self.inner.opening().map(|(c, v)| (c as u64, v)).unzip();
        (cells.into_pyarray(py), values.into_pyarray(py))
    }

    #[getter]
    fn is_opening(&self) -> bool {
        self.inner.is_opening()
    }

    #[getter]
    fn runs(&self) -> u64 {
        self.inner.census().runs()
    }

    #[getter]
    fn found(&self) -> u64 {
        self.inner.census().found()
    }

    #[getter]
    fn failed(&self) -> u64 {
        self.inner.census().failed()
    }

    #[getter]
    fn runs_with_values(&self) -> u64 {
        self.inner.best().runs()
    }

    /// Of the runs counted.
    #[getter]
    fn best_value(&self) -> Option<f64> {
        self.inner.best().value()
    }

    #[getter]
    fn best_hits(&self) -> Option<u64> {
        self.inner.best().hits()
    }

    #[getter]
    fn uncounted_best(&self) -> Option<f64> {
        self.inner.uncounted_best()
    }

    #[getter]
    fn maximize(&self) -> bool {
        self.inner.settings().maximize
    }

    #[getter]
    fn should_stop(&self) -> bool {
        self.inner.should_stop()
    }

    #[getter]
    fn verdict(&self) -> Option<(Vec<String>, u64)> {
        self.inner.verdict().map(|verdict| (names(&verdict.reasons), verdict.run))
    }

    #[getter]
    fn seconds(&self) -> f64 {
        self.inner.seconds()
    }

    #[setter]
    fn set_seconds(&mut self, seconds: f64) {
        self.inner.set_seconds(seconds);
    }

    fn figures(&mut self) -> PyResult<Figures> {
        self.inner.status().map(Figures::from).map_err(invalid)
    }

    /// Only what the order itself shows, which is quick to tell.
    fn disorder(&self) -> Option<&'static str> {
        self.inner.census().order().disorder().map(|disorder| disorder.name())
    }

    fn symptoms(&self, first_point: Vec<f64>, results_vary: bool) -> Symptoms {
        symptoms::Symptoms::of(&self.inner, &first_point, results_vary).into()
    }

    fn forecast(&self) -> Option<f64> {
        self.inner.forecast()
    }

    fn hopeful_forecast(&self) -> Option<f64> {
        self.inner.hopeful_forecast()
    }

    fn estimates(&self, py: Python<'_>) -> PyResult<Estimates> {
        Estimates::of(py, summary::of(self.inner.census(), self.inner.best().hits()).map_err(invalid)?)
    }

    /// The expected number found, and unseen mass, after each of these numbers of runs.
    fn curve(&self, runs: Vec<f64>) -> Vec<(f64, f64)> {
        let frequencies = Frequencies::from_hits(self.inner.census().hits());
        runs.into_iter().map(|runs| frequencies.curve(runs)).collect()
    }

    /// The expected best value, and the chance of today's best, for each number of restarts.
    fn prospects(&self, restarts: Vec<u64>) -> Vec<(f64, f64)> {
        let best_hits = self.inner.best().hits().unwrap_or(0);
        let prospects = restarts::prospects(self.inner.census(), best_hits, &restarts).into_iter();
        prospects.map(|prospect| (prospect.expected_best, prospect.chance_of_best)).collect()
    }

    /// The mean and the upper end of the guess.
    fn gain(&self, more: u64) -> Option<(f64, f64)> {
        self.inner.gain(more).map(|gain| (gain.mean, gain.high))
    }

    fn unseen_history(&self) -> Vec<(u64, f64)> {
        unseen::history(self.inner.census().wanted(), self.inner.settings().risk)
    }

    /// The runs that improved on the best value, each with that value.
    fn best_history(&self) -> Vec<(u64, f64)> {
        self.inner.best().steps().to_vec()
    }

    /// Runs, optima found and optima hit once, about every 3% of the runs.
    fn milestones(&self) -> Vec<(u64, u64, u64)> {
        let milestones = self.inner.census().discoveries().milestones();
        milestones.iter().map(|at| (at.runs, at.found, at.singles)).collect()
    }

    fn hits<'py>(&self, py: Python<'py>) -> Array<'py, u64> {
        self.inner.census().hits().to_pyarray(py)
    }

    fn first_runs<'py>(&self, py: Python<'py>) -> Array<'py, u64> {
        self.inner.census().discoveries().first_runs().to_pyarray(py)
    }

    fn values<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.inner.census().values().to_pyarray(py)
    }
}
