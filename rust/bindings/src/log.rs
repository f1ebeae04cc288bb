//! Offline logs.

use std::sync::Arc;

use numpy::PyReadonlyArray1;
use optcensus_search::thread_pool;
use optcensus_stats::Result;
use optcensus_stats::log::{self, Group, Request, Rows};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::counter::Counter;
use crate::invalid;
use crate::rules::Condition;
use crate::settings::Settings;
use crate::status::{Estimates, Figures, Symptoms, names};
use crate::supervise::{PendingError, Supervisor};

#[pyclass(module = "optcensus._native")]
pub struct Log {
    log: log::Log,
    pending_error: Arc<PendingError>,
    workers: usize,
}

/// The fields of [`log::Judgement`].
#[pyclass(module = "optcensus._native", frozen, get_all)]
pub struct Judgement {
    figures: Py<Figures>,
    reasons: Vec<String>,
    is_shuffled: bool,
    sorting: Option<&'static str>,
    estimates: Py<Estimates>,
    symptoms: Py<Symptoms>,
    runs_needed: Option<f64>,
    counter: Py<Counter>,
}

/// The fields of [`Rows`].
#[derive(FromPyObject)]
struct Columns<'py> {
    groups: PyReadonlyArray1<'py, u32>,
    keys: PyReadonlyArray1<'py, u8>,
    ends: PyReadonlyArray1<'py, u64>,
    points: PyReadonlyArray1<'py, f64>,
    point_ends: PyReadonlyArray1<'py, u64>,
    values: PyReadonlyArray1<'py, f64>,
    failed: PyReadonlyArray1<'py, bool>,
    counts: PyReadonlyArray1<'py, u64>,
    positions: PyReadonlyArray1<'py, f64>,
}

#[pymethods]
impl Log {
    #[new]
    fn new(rule: &Condition, settings: Settings, workers: usize) -> PyResult<Self> {
        let Counter { inner, pending_error } = Counter::new(rule, settings)?;
        Ok(Self { log: log::Log::new(inner), pending_error, workers })
    }

    /// Returns whether the positions have risen within every group so far.
    fn read(&mut self, py: Python<'_>, groups: usize, columns: Columns<'_>) -> PyResult<bool> {
        let rows = Rows {
            groups: columns.groups.as_slice()?,
            keys: columns.keys.as_slice()?,
            ends: columns.ends.as_slice()?,
            points: columns.points.as_slice()?,
            point_ends: columns.point_ends.as_slice()?,
            values: columns.values.as_slice()?,
            failed: columns.failed.as_slice()?,
            counts: columns.counts.as_slice()?,
            positions: columns.positions.as_slice()?,
        };
        py.detach(|| thread_pool(self.workers)?.install(|| self.log.read(groups, &rows))).map_err(invalid)?;
        self.pending_error.check()?;
        Ok(self.log.groups().iter().all(|group| group.positions().is_ascending))
    }

    /// The first and the last position of each group that has any, and its rows.
    fn spans(&self) -> Vec<(f64, f64, u64)> {
        let positions = self.log.groups().iter().map(Group::positions).filter(|positions| positions.rows > 0);
        positions.map(|positions| (positions.first, positions.last, positions.rows)).collect()
    }

    #[getter]
    fn runs(&self) -> u64 {
        self.log.groups().iter().fold(0, |sum, group| sum.saturating_add(group.runs()))
    }

    /// Ends the reading, and judges a group for each of `waiting_best`, even if some have no rows.
    fn judge(
        &mut self,
        py: Python<'_>,
        waiting_best: Vec<f64>,
        seed: u64,
        bootstrap: bool,
        is_growing: bool,
        has_stated_order: bool,
    ) -> PyResult<Vec<Judgement>> {
        self.log.grow(waiting_best.len());
        let groups = self.log.finish();
        let judgements = Supervisor {
            seconds: f64::INFINITY,
            progress: None,
            pending_error: &self.pending_error,
            stays_on_this_thread: false,
        }
        .run(py, |control| {
            let give_up = || control.is_halted();
            let judge = |(group, &waiting_best): (log::Group, &f64)| {
                let bootstrap = bootstrap.then_some(&give_up as _);
                group.judge(Request { seed, bootstrap, is_growing, has_stated_order, waiting_best })
            };
            let judged = groups.into_par_iter().zip(&waiting_best).filter(|_| !give_up()).map(judge);
            thread_pool(self.workers)?.install(|| judged.collect::<Result<Vec<_>>>())
        })?;
        let convert = |judged: log::Judgement| {
            Ok(Judgement {
                figures: Py::new(py, Figures::from(judged.status))?,
                reasons: names(&judged.reasons),
                is_shuffled: judged.is_shuffled,
                sorting: judged.sorting.map(|sorting| sorting.name()),
                estimates: Py::new(py, Estimates::of(py, judged.summary)?)?,
                symptoms: Py::new(py, Symptoms::from(judged.symptoms))?,
                runs_needed: judged.runs_needed,
                counter: Py::new(
                    py,
                    Counter { inner: judged.counter, pending_error: self.pending_error.clone() },
                )?,
            })
        };
        judgements.into_iter().map(convert).collect()
    }
}
