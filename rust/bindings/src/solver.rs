//! The native multi-start solver.

use std::sync::Arc;
use std::time::Duration;

use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1, ToPyArray};
use optcensus_search::descent::{Descent, Pivot, Starts};
use optcensus_search::solver::{self, Runs};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::counter::Counter;
use crate::engine::Engine;
use crate::invalid;
use crate::landscape::Landscape;
use crate::objective::coordinates;
use crate::supervise::{PendingError, Supervisor};

#[pyclass(module = "optcensus._native")]
pub struct Solver {
    solver: solver::Solver,
    pending_error: Arc<PendingError>,
    stays_on_this_thread: bool,
}

/// The attributes of `optcensus.solve.native.RunKind`.
#[derive(FromPyObject)]
struct RunKind {
    /// With none, run `i` starts at the point of rank `i`.
    seed: Option<u64>,
    is_steepest: bool,
    has_random_ties: bool,
    steps: Option<u64>,
}

type Array<'py, T> = Bound<'py, PyArray1<T>>;

impl Solver {
    fn width(&self) -> usize {
        self.solver.runs().landscape.domain().width()
    }

    fn supervisor(&self, seconds: f64) -> Supervisor<'_> {
        Supervisor {
            seconds,
            progress: None,
            pending_error: &self.pending_error,
            stays_on_this_thread: self.stays_on_this_thread,
        }
    }
}

#[pymethods]
impl Solver {
    #[new]
    fn new(
        landscape: &Landscape,
        engine: Option<&Engine>,
        kind: RunKind,
        workers: usize,
        known: PyReadonlyArray1<u32>,
    ) -> PyResult<Self> {
        let pivot = if kind.is_steepest { Pivot::Steepest } else { Pivot::First };
        let starts = kind.seed.map_or(Starts::Ranked, Starts::Random);
        let descent = Descent { pivot, random_ties: kind.has_random_ties, starts };
        let engine = engine.map(|engine| engine.inner.clone()).zip(kind.steps);
        let runs = Runs { landscape: landscape.instance.landscape.clone(), descent, engine };
        let solver = solver::Solver::new(runs, workers, known.as_slice()?).map_err(invalid)?;
        Ok(Self {
            solver,
            pending_error: landscape.pending_error(),
            stays_on_this_thread: landscape.needs_this_thread(workers),
        })
    }

    /// Searches for about `seconds`, and abandons the runs in hand after `limit` seconds.
    fn advance(&mut self, py: Python<'_>, counter: &mut Counter, seconds: f64, limit: f64) -> PyResult<()> {
        let (time, pending_error) =
            (Duration::from_secs_f64(seconds.clamp(0.0, 1e6)), self.pending_error.clone());
        Supervisor {
            seconds: limit,
            progress: None,
            pending_error: &pending_error,
            stays_on_this_thread: self.stays_on_this_thread,
        }
        .run(py, |control| self.solver.advance(&mut counter.inner, time, control))?;
        counter.pending_error.check()
    }

    /// Makes runs for another solver to count. There are none if they take longer than `limit` seconds.
    fn run<'py>(
        &self,
        py: Python<'py>,
        first: u64,
        runs: usize,
        limit: f64,
    ) -> PyResult<(Array<'py, u32>, Array<'py, f64>)> {
        let (points, values) = self.supervisor(limit).run(py, |control| {
            let maker = self.solver.runs();
            let (mut points, mut values) =
                (vec![0; runs * maker.landscape.domain().width()], vec![0.0; runs]);
            maker.make(first, &mut points, &mut values, control);
            Ok(if control.is_halted() { Default::default() } else { (points, values) })
        })?;
        Ok((points.into_pyarray(py), values.into_pyarray(py)))
    }

    /// Counts the next runs, up to the stop.
    fn count(
        &mut self,
        counter: &mut Counter,
        points: PyReadonlyArray1<u32>,
        values: PyReadonlyArray1<f64>,
    ) -> PyResult<()> {
        self.solver.count(points.to_vec()?, values.to_vec()?, &mut counter.inner);
        counter.pending_error.check()
    }

    /// A packed optimum and its value, from a run that was abandoned. After `limit` seconds it is no optimum.
    fn salvage<'py>(
        &self,
        py: Python<'py>,
        maximize: bool,
        limit: f64,
    ) -> PyResult<Option<(Array<'py, u32>, f64)>> {
        let salvaged =
            self.supervisor(limit).run(py, |control| Ok(self.solver.salvage(maximize, control)))?;
        Ok(salvaged.map(|(point, value)| (point.into_pyarray(py), value)))
    }

    #[getter]
    fn found(&self) -> usize {
        self.solver.optima().len() / self.width()
    }

    #[getter]
    fn lanes(&self) -> usize {
        self.solver.runs().lanes()
    }

    #[getter]
    fn dimension(&self) -> usize {
        self.solver.runs().landscape.domain().dimension()
    }

    fn best(&self, counter: &Counter) -> Option<usize> {
        self.solver.best(&counter.inner)
    }

    /// Up to `count` optima from number `first` on, in their packed form.
    fn words<'py>(&self, py: Python<'py>, first: usize, count: usize) -> Array<'py, u32> {
        let from = self.solver.optima().get(first * self.width()..).unwrap_or_default();
        from[..from.len().min(count * self.width())].to_pyarray(py)
    }

    /// The coordinates of packed points, end to end.
    fn unpack<'py>(&self, py: Python<'py>, words: PyReadonlyArray1<u32>) -> PyResult<Array<'py, u32>> {
        let (space, words) = (self.solver.runs().landscape.domain(), words.as_slice()?);
        if !words.chunks(space.width()).all(|point| point.len() == space.width() && space.contains(point)) {
            return Err(PyValueError::new_err("its optima do not fit the problem"));
        }
        Ok(coordinates(space, words).collect::<Vec<_>>().into_pyarray(py))
    }
}
