//! Offline logs.

use std::sync::Arc;

use numpy::PyReadonlyArray1;
use optcensus_search::thread_pool;
use optcensus_stats::log::{self, Group, Report, Rows};
use optcensus_stats::rules::Referee;
use optcensus_stats::{Result, Risk};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rayon::prelude::*;

use crate::census::{Census, to_dict};
use crate::supervise::{Fault, Watch};
use crate::{invalid, risk, rules};

#[pyclass(module = "optcensus._native")]
pub struct Log {
    log: log::Log,
    referee: Referee,
    fault: Arc<Fault>,
    risk: Risk,
    workers: usize,
}

/// The fields of [`Rows`], in order.
type Columns<'py> = (
    PyReadonlyArray1<'py, u32>,
    PyReadonlyArray1<'py, u8>,
    PyReadonlyArray1<'py, u64>,
    PyReadonlyArray1<'py, f64>,
    PyReadonlyArray1<'py, bool>,
    PyReadonlyArray1<'py, u64>,
    PyReadonlyArray1<'py, f64>,
);

#[pymethods]
impl Log {
    #[new]
    fn new(rule: &Bound<'_, PyAny>, confidence: f64, maximize: bool, workers: usize) -> PyResult<Self> {
        let fault = Arc::default();
        let referee = rules::referee(rule, &fault)?;
        Ok(Self {
            log: log::Log::new(referee.clone(), maximize),
            referee,
            fault,
            risk: risk(confidence)?,
            workers,
        })
    }

    /// Returns whether the positions have risen within every group so far.
    fn read(&mut self, py: Python<'_>, groups: usize, columns: Columns<'_>) -> PyResult<bool> {
        let rows = Rows {
            groups: columns.0.as_slice()?,
            keys: columns.1.as_slice()?,
            ends: columns.2.as_slice()?,
            values: columns.3.as_slice()?,
            failed: columns.4.as_slice()?,
            counts: columns.5.as_slice()?,
            positions: columns.6.as_slice()?,
        };
        py.detach(|| thread_pool(self.workers)?.install(|| self.log.read(groups, &rows))).map_err(invalid)?;
        self.fault.check()?;
        Ok(self.log.groups().iter().all(Group::is_ascending))
    }

    /// Makes sure that there are this many groups, even if they have no rows.
    fn grow(&mut self, groups: usize) {
        self.log.grow(groups);
    }

    #[getter]
    fn runs(&self) -> u64 {
        self.log.groups().iter().fold(0, |sum, group| sum.saturating_add(group.runs()))
    }

    /// One row of figures for each group. With `keep`, each also has its `census`.
    fn rows<'py>(
        &self,
        py: Python<'py>,
        seed: u64,
        slack: f64,
        bootstrap: bool,
        keep: bool,
    ) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let reports =
            Watch { seconds: f64::INFINITY, progress: None, fault: &self.fault }.run(py, |control| {
                let give_up = || control.is_halted();
                let report =
                    |group: &Group| group.report(self.risk, seed, slack, bootstrap.then_some(&give_up), keep);
                let groups = self.log.groups().par_iter().filter(|_| !give_up());
                thread_pool(self.workers)?.install(|| groups.map(report).collect::<Result<Vec<Report>>>())
            })?;
        let convert = |report: Report| {
            let row = to_dict(py, report.summary)?;
            row.set_item("should_stop", report.verdict.is_some())?;
            row.set_item("is_ordered", report.is_ordered)?;
            if let Some(verdict) = report.verdict {
                row.set_item("reason", verdict.reason)?;
                row.set_item("stop_run", report.is_ordered.then_some(verdict.run))?;
            }
            if let Some(census) = report.census {
                row.set_item(
                    "census",
                    Census::wrap(census, self.referee.clone(), self.fault.clone(), self.risk),
                )?;
            }
            Ok(row)
        };
        reports.into_iter().map(convert).collect()
    }
}
