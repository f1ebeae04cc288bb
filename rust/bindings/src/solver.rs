//! The native multi-start solver.

use std::sync::Arc;
use std::time::Duration;

use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1, ToPyArray};
use optcensus_search::descent::{Descent, Pivot, Starts};
use optcensus_search::solver;
use pyo3::prelude::*;

use crate::census::Census;
use crate::invalid;
use crate::landscape::Landscape;
use crate::objective::coordinates;
use crate::supervise::{Fault, Watch};

#[pyclass(module = "optcensus._native")]
pub struct Solver {
    solver: solver::Solver,
    fault: Arc<Fault>,
}

type Runs<'py> = (Bound<'py, PyArray1<u32>>, Bound<'py, PyArray1<f64>>);

#[pymethods]
impl Solver {
    /// With no seed, run `i` starts at the point of rank `i`.
    #[new]
    fn new(
        landscape: &Landscape,
        seed: Option<u64>,
        steepest: bool,
        random_ties: bool,
        workers: usize,
        known: PyReadonlyArray1<u32>,
    ) -> PyResult<Self> {
        let pivot = if steepest { Pivot::Steepest } else { Pivot::First };
        let descent = Descent { pivot, random_ties, starts: seed.map_or(Starts::Ranked, Starts::Random) };
        let solver = solver::Solver::new(landscape.inner.clone(), descent, workers, known.as_slice()?);
        Ok(Self { solver: solver.map_err(invalid)?, fault: landscape.fault() })
    }

    /// Searches for about `seconds`, and abandons the runs in hand after `limit` seconds.
    fn advance(&mut self, py: Python<'_>, census: &mut Census, seconds: f64, limit: f64) -> PyResult<()> {
        let time = Duration::from_secs_f64(seconds.clamp(0.0, 1e6));
        Watch { seconds: limit, progress: None, fault: &self.fault }
            .run(py, |control| self.solver.advance(&mut census.census, &mut census.referee, time, control))?;
        census.fault.check()
    }

    /// Makes runs for another solver to count.
    fn run<'py>(&self, py: Python<'py>, first: u64, runs: usize) -> PyResult<Runs<'py>> {
        let watch = Watch { seconds: f64::INFINITY, progress: None, fault: &self.fault };
        let (points, values) = watch.run(py, |control| Ok(self.solver.run(first, runs, control)))?;
        Ok((points.into_pyarray(py), values.into_pyarray(py)))
    }

    /// Counts the next runs, up to the stop.
    fn count(
        &mut self,
        census: &mut Census,
        points: PyReadonlyArray1<u32>,
        values: PyReadonlyArray1<f64>,
    ) -> PyResult<()> {
        self.solver.count(points.to_vec()?, values.to_vec()?, &mut census.census, &mut census.referee);
        census.fault.check()
    }

    #[getter]
    fn found(&self) -> usize {
        self.solver.optima().len() / self.solver.landscape().domain().width()
    }

    #[getter]
    fn dimension(&self) -> usize {
        self.solver.landscape().domain().dimension()
    }

    fn best(&self, census: &Census) -> Option<usize> {
        self.solver.best(&census.census)
    }

    /// The optima in their packed form.
    fn words<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u32>> {
        self.solver.optima().to_pyarray(py)
    }

    /// The coordinates of `count` optima from number `first` on, end to end.
    fn solutions<'py>(&self, py: Python<'py>, first: usize, count: usize) -> Bound<'py, PyArray1<u32>> {
        let space = self.solver.landscape().domain();
        let from = self.solver.optima().get(first * space.width()..).unwrap_or_default();
        coordinates(space, from).take(count * space.dimension()).collect::<Vec<_>>().into_pyarray(py)
    }
}
