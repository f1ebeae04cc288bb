//! A census of numbered optima, with its referee and its running bound.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1, ToPyArray};
use optcensus_stats::census::{self, Saved};
use optcensus_stats::estimators::Frequencies;
use optcensus_stats::rules::Referee;
use optcensus_stats::summary::{self, Summary};
use optcensus_stats::{Risk, unseen};
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::supervise::Fault;
use crate::{invalid, risk, rules};

#[pyclass(module = "optcensus._native")]
#[derive(Clone)]
pub struct Census {
    pub(crate) census: census::Census,
    pub(crate) referee: Referee,
    pub(crate) fault: Arc<Fault>,
    bound: unseen::Bound,
    risk: Risk,
}

impl Census {
    pub(crate) fn wrap(census: census::Census, referee: Referee, fault: Arc<Fault>, risk: Risk) -> Self {
        Self { census, referee, fault, bound: unseen::Bound::new(risk), risk }
    }

    fn frequencies(&self) -> Frequencies {
        Frequencies::from_hits(self.census.hits())
    }
}

pub fn to_dict(py: Python<'_>, summary: Summary) -> PyResult<Bound<'_, PyDict>> {
    let row = PyDict::new(py);
    summary.counts.into_iter().try_for_each(|(name, count)| row.set_item(name, count))?;
    summary.figures.into_iter().try_for_each(|(name, figure)| row.set_item(name, figure))?;
    row.set_item("notes", summary.notes)?;
    Ok(row)
}

#[pymethods]
impl Census {
    #[new]
    fn new(rule: &Bound<'_, PyAny>, confidence: f64, maximize: bool) -> PyResult<Self> {
        let fault = Arc::default();
        Ok(Self::wrap(census::Census::new(maximize), rules::referee(rule, &fault)?, fault, risk(confidence)?))
    }

    /// Counts a run, and returns the optimum's best value before it, or NaN.
    fn add(&mut self, optimum: usize, value: f64) -> PyResult<f64> {
        if optimum as u64 > self.census.found() {
            return Err(PyIndexError::new_err("optima must be numbered in order of discovery"));
        }
        let before = self.census.values().get(optimum).copied().unwrap_or(f64::NAN);
        self.census.add(optimum, value);
        self.check()?;
        Ok(before)
    }

    fn fail(&mut self) -> PyResult<()> {
        self.census.add_failure();
        self.check()
    }

    /// Applies the rule to the counts as they stand.
    fn check(&mut self) -> PyResult<()> {
        self.referee.check(&self.census);
        self.fault.check()
    }

    fn stop(&mut self, reason: &str, run: u64) {
        self.referee.stop(reason, run);
    }

    fn copy(&self) -> Self {
        self.clone()
    }

    fn restore(
        &mut self,
        failed: u64,
        best: Option<usize>,
        hits: PyReadonlyArray1<u64>,
        first_runs: PyReadonlyArray1<u64>,
        values: PyReadonlyArray1<f64>,
        singles: PyReadonlyArray1<u64>,
    ) -> PyResult<()> {
        let [hits, first_runs, singles] = [hits, first_runs, singles].map(|array| array.as_array().to_vec());
        let saved = Saved { failed, hits, first_runs, values: values.as_array().to_vec(), best, singles };
        self.census = census::Census::restore(self.census.maximizes(), saved).map_err(invalid)?;
        Ok(())
    }

    #[getter]
    fn runs(&self) -> u64 {
        self.census.runs()
    }

    #[getter]
    fn found(&self) -> u64 {
        self.census.found()
    }

    #[getter]
    fn failed(&self) -> u64 {
        self.census.failed()
    }

    #[getter]
    fn best(&self) -> Option<usize> {
        self.census.best()
    }

    #[getter]
    fn best_value(&self) -> Option<f64> {
        self.census.best_value()
    }

    #[getter]
    fn maximize(&self) -> bool {
        self.census.maximizes()
    }

    #[getter]
    fn should_stop(&self) -> bool {
        self.referee.verdict().is_some()
    }

    #[getter]
    fn verdict(&self) -> Option<(String, u64)> {
        self.referee.verdict().map(|verdict| (verdict.reason.clone(), verdict.run))
    }

    #[getter]
    fn seconds(&self) -> f64 {
        self.referee.elapsed()
    }

    #[setter]
    fn set_seconds(&mut self, seconds: f64) {
        self.referee.set_elapsed(seconds);
    }

    fn best_hits(&self, slack: f64) -> Option<u64> {
        self.census.best_hits(slack)
    }

    fn unseen_mass(&mut self) -> f64 {
        self.bound.update(&self.census)
    }

    fn forecast(&self) -> Option<f64> {
        self.referee.forecast(&self.census, &self.frequencies())
    }

    fn estimates<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        to_dict(py, summary::of_frequencies(&self.frequencies(), self.risk).map_err(invalid)?)
    }

    /// The expected number found, and unseen mass, after each of these numbers of runs.
    fn curve(&self, runs: Vec<f64>) -> Vec<(f64, f64)> {
        let frequencies = self.frequencies();
        runs.into_iter().map(|runs| frequencies.curve(runs)).collect()
    }

    fn unseen_history(&self) -> Vec<(u64, f64)> {
        unseen::history(&self.census, self.risk)
    }

    /// Runs, optima found and optima hit once, about every 3% of the runs.
    fn milestones(&self) -> Vec<(u64, u64, u64)> {
        self.census.milestones().iter().map(|at| (at.runs, at.found, at.singles)).collect()
    }

    fn hits<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u64>> {
        self.census.hits().to_pyarray(py)
    }

    fn first_runs<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u64>> {
        self.census.first_runs().to_pyarray(py)
    }

    fn values<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        self.census.values().to_pyarray(py)
    }
}
