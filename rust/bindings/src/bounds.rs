//! Functions of a few counts.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use optcensus_stats::exact::{self, UBig};
use optcensus_stats::{Result, Risk, anytime, binomial, bounds, duel, random, tails};
use pyo3::prelude::*;
use pyo3::types::PyInt;

use crate::supervise::{PendingError, TICK};
use crate::{invalid, risk};

/// A close call can take big integers, so other threads are let run meanwhile.
fn detached<T: Send>(
    py: Python<'_>,
    confidence: f64,
    bound: impl FnOnce(Risk) -> Result<T> + Send,
) -> PyResult<T> {
    let risk = risk(confidence)?;
    py.detach(|| bound(risk)).map_err(invalid)
}

#[pyfunction]
pub fn lower_bound(py: Python<'_>, runs: u64, found: u64, confidence: f64) -> PyResult<u128> {
    detached(py, confidence, |risk| bounds::lower_bound(runs, found, risk))
}

#[pyfunction]
pub fn anytime_lower_bound(py: Python<'_>, runs: u64, found: u64, confidence: f64) -> PyResult<u128> {
    detached(py, confidence, |risk| anytime::lower_bound(runs, found, risk))
}

#[pyfunction]
pub fn first_repeat_bound(py: Python<'_>, run: u64, confidence: f64) -> PyResult<u128> {
    detached(py, confidence, |risk| bounds::first_repeat_bound(run, risk))
}

#[pyfunction]
pub fn first_repeat_interval(py: Python<'_>, run: u64, confidence: f64) -> PyResult<(u128, Option<u128>)> {
    detached(py, confidence, |risk| bounds::first_repeat_interval(run, risk))
}

#[pyfunction]
pub fn equal_basin_interval(
    py: Python<'_>,
    runs: u64,
    found: u64,
    confidence: f64,
) -> PyResult<(u128, Option<u128>)> {
    detached(py, confidence, |risk| bounds::equal_basin_interval(runs, found, risk))
}

#[pyfunction]
pub fn darroch_interval(
    py: Python<'_>,
    runs: u64,
    found: u64,
    confidence: f64,
) -> PyResult<Option<(f64, f64)>> {
    detached(py, confidence, |risk| bounds::darroch_interval(runs, found, risk))
}

#[pyfunction]
pub fn equal_basin_mle(py: Python<'_>, runs: u64, found: u64) -> PyResult<Option<u128>> {
    py.detach(|| bounds::equal_basin_mle(runs, found)).map_err(invalid)
}

#[pyfunction]
pub fn best_share_interval(hits: u64, runs: u64, is_fixed: bool, confidence: f64) -> PyResult<(f64, f64)> {
    Ok(binomial::best_share_interval(hits.min(runs), runs, is_fixed, risk(confidence)?))
}

#[pyfunction]
pub fn duel_wealth(wins: u64, losses: u64) -> f64 {
    duel::wealth(wins, losses)
}

#[pyfunction]
pub fn derive_seed(seed: u64, index: u64) -> u64 {
    random::derive(seed, index)
}

/// Ctrl-C ends the sum.
fn interruptible(
    py: Python<'_>,
    sum: impl FnOnce(exact::GiveUp) -> Option<UBig> + Send,
) -> PyResult<Bound<'_, PyAny>> {
    let (pending_error, last_look) = (PendingError::default(), Mutex::new(Instant::now()));
    let give_up = || {
        let mut last = last_look.lock().unwrap_or_else(PoisonError::into_inner);
        if last.elapsed() > TICK {
            *last = Instant::now();
            pending_error.call(|py| py.check_signals());
        }
        pending_error.is_raised()
    };
    let answer = py.detach(|| sum(&give_up));
    pending_error.check()?;
    to_int(py, answer.unwrap_or_default())
}

pub(crate) fn to_int(py: Python<'_>, number: UBig) -> PyResult<Bound<'_, PyAny>> {
    py.get_type::<PyInt>().call_method1("from_bytes", (&*number.to_le_bytes(), "little"))
}

#[pyfunction]
pub fn stirling2(py: Python<'_>, n: u64, k: u64) -> PyResult<Bound<'_, PyAny>> {
    exact::check_size(n, 0).map_err(invalid)?;
    interruptible(py, |give_up| exact::try_stirling2(n, k, give_up))
}

/// The sequences of runs whose number found is exactly `found`, or if `cumulative` at most that.
#[pyfunction]
pub fn occupancy_count(
    py: Python<'_>,
    found: u64,
    runs: u64,
    total: u128,
    cumulative: bool,
) -> PyResult<Bound<'_, PyAny>> {
    exact::check_size(runs, total).map_err(invalid)?;
    let count = if cumulative { exact::try_at_most } else { exact::try_exactly };
    interruptible(py, |give_up| count(found, runs, total, give_up))
}

/// `kind` is "pmf", "cdf" or "sf".
#[pyfunction]
pub fn occupancy<'py>(
    py: Python<'py>,
    kind: &str,
    found: PyReadonlyArray1<u64>,
    runs: PyReadonlyArray1<u64>,
    total: PyReadonlyArray1<u64>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let mut chances = Vec::new();
    for ((&found, &runs), &total) in found.as_array().iter().zip(runs.as_array()).zip(total.as_array()) {
        py.check_signals()?;
        let chance = match kind {
            "pmf" => tails::exactly(found, runs, total.into()),
            "cdf" => tails::at_most(found, runs, total.into()),
            _ => tails::at_most(found, runs, total.into()).complement(),
        };
        chances.push(chance.value());
    }
    Ok(chances.into_pyarray(py))
}
