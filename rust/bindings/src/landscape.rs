//! Constructors for the problems.

use std::sync::Arc;

use numpy::{Element, PyArray1, PyReadonlyArray1, ToPyArray};
use optcensus_search::problem::Value;
use optcensus_search::problems::black_box::BlackBox;
use optcensus_search::problems::quadratic::Form;
use optcensus_search::problems::tsp::{self, Distances, Metric, Tsp};
use optcensus_search::problems::{cover::Graph, labs::Labs, maxsat::Clause, nk::Nk, qap::Qap, table::Table};
use optcensus_search::spaces::{Bits, Integers, Permutations};
use optcensus_search::{Instance, count};
use optcensus_stats::Result;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::objective::Callback;
use crate::supervise::{PendingError, Supervisor};
use crate::{invalid, line};

#[pyclass(module = "optcensus._native", frozen)]
pub struct Landscape {
    pub(crate) instance: Instance,
    /// Set if the objective is Python code.
    pending_error: Option<Arc<PendingError>>,
}

fn built(instance: Result<Instance>) -> PyResult<Landscape> {
    Ok(Landscape { instance: instance.map_err(invalid)?, pending_error: None })
}

fn tours(distances: Result<Distances>, scale: f64) -> PyResult<Landscape> {
    built(distances.and_then(|distances| Tsp::new(distances, scale)).map(Instance::tours))
}

fn metric_named(name: &str) -> PyResult<Metric> {
    Metric::from_name(name).ok_or_else(|| PyValueError::new_err(format!("there is no metric called {name}")))
}

fn vec<T: Element + Clone>(array: PyReadonlyArray1<T>) -> Vec<T> {
    array.as_array().to_vec()
}

fn to_number(py: Python<'_>, value: Value) -> PyResult<Py<PyAny>> {
    match value {
        Value::Whole(value) => value.into_py_any(py),
        Value::Real(value) => value.into_py_any(py),
    }
}

impl Landscape {
    pub(crate) fn pending_error(&self) -> Arc<PendingError> {
        self.pending_error.clone().unwrap_or_default()
    }

    /// Python code may hold things, such as a database handle, that belong to the caller's thread.
    pub(crate) fn needs_this_thread(&self, workers: usize) -> bool {
        self.pending_error.is_some() && workers == 1
    }

    pub(crate) fn supervisor<'a>(
        &self,
        pending_error: &'a PendingError,
        seconds: f64,
        progress: Option<&'a Py<PyAny>>,
        workers: usize,
    ) -> Supervisor<'a> {
        Supervisor { seconds, progress, pending_error, stays_on_this_thread: self.needs_this_thread(workers) }
    }
}

#[pymethods]
impl Landscape {
    #[staticmethod]
    fn labs(n: usize) -> PyResult<Self> {
        built(Labs::new(n).map(Instance::labs))
    }

    #[staticmethod]
    fn nk(n: usize, k: usize, seed: u64) -> PyResult<Self> {
        built(Nk::new(n, k, seed).map(Instance::nk))
    }

    #[staticmethod]
    fn quadratic(
        linear: PyReadonlyArray1<i64>,
        pairs: PyReadonlyArray1<u32>,
        couplings: PyReadonlyArray1<i64>,
        offset: i64,
        scale: f64,
    ) -> PyResult<Self> {
        let form =
            Form::new(vec(linear), pairs.as_slice()?.as_chunks().0, couplings.as_slice()?, 0, offset, scale);
        built(form.map(Instance::quadratic))
    }

    #[staticmethod]
    fn cover(
        weights: PyReadonlyArray1<i64>,
        scale: f64,
        edges: PyReadonlyArray1<u32>,
        complement: bool,
        marks_cover: bool,
    ) -> PyResult<Self> {
        let graph = Graph::new(weights.len()?, edges.as_slice()?.as_chunks().0, complement, marks_cover);
        built(graph.and_then(|graph| graph.weighted(vec(weights), scale)).and_then(Instance::cover))
    }

    #[staticmethod]
    fn maxsat(variables: usize, clauses: Vec<Clause>) -> PyResult<Self> {
        built(Instance::maxsat(variables, clauses))
    }

    #[staticmethod]
    fn tsp(distances: PyReadonlyArray1<i64>, scale: f64) -> PyResult<Self> {
        tours(Distances::of_matrix(vec(distances)), scale)
    }

    /// There are three coordinates for each city, and `metric` is a name from TSPLIB.
    #[staticmethod]
    fn tsp_of_places(coordinates: PyReadonlyArray1<f64>, metric: &str, scale: f64) -> PyResult<Self> {
        let places = coordinates.as_slice()?.as_chunks().0.to_vec();
        tours(Distances::of_places(places, metric_named(metric)?), scale)
    }

    #[staticmethod]
    fn qap(flows: PyReadonlyArray1<i64>, distances: PyReadonlyArray1<i64>, scale: f64) -> PyResult<Self> {
        built(Qap::new(vec(flows), vec(distances), scale).map(Instance::qap))
    }

    #[staticmethod]
    fn table(
        letters: PyReadonlyArray1<u32>,
        fitness: PyReadonlyArray1<f64>,
        maximize: bool,
    ) -> PyResult<Self> {
        built(Table::new(letters.as_slice()?, vec(fitness), maximize).map(Instance::table))
    }

    #[staticmethod]
    fn line(spec: &Bound<'_, PyAny>, is_hamming: bool) -> PyResult<Self> {
        built(line::build(spec)?.into_problem(is_hamming).map(Instance::integers))
    }

    /// `space` is "bits" or "permutations" with one size, or "step" or "hamming" with the largest values.
    #[staticmethod]
    fn objective(
        function: Py<PyAny>,
        space: &str,
        sizes: Vec<u32>,
        maximize: bool,
        noise: f64,
        is_batched: bool,
    ) -> PyResult<Self> {
        let (pending_error, n) = (Arc::<PendingError>::default(), sizes.first().map_or(0, |&n| n as usize));
        let objective = Callback { function, pending_error: pending_error.clone() };
        let instance = match space {
            "bits" => Bits::new(n)
                .map(|space| Instance::black_box(BlackBox { space, objective, maximize, noise, is_batched })),
            "permutations" => Permutations::new(n)
                .map(|space| Instance::black_box(BlackBox { space, objective, maximize, noise, is_batched })),
            _ => Integers::new(sizes, space == "hamming")
                .map(|space| Instance::integers(BlackBox { space, objective, maximize, noise, is_batched })),
        };
        Ok(Self { instance: instance.map_err(invalid)?, pending_error: Some(pending_error) })
    }

    #[getter]
    fn ln_size(&self) -> f64 {
        self.instance.landscape.domain().ln_size()
    }

    /// The engine to take when there are no stages.
    #[getter]
    fn first_engine(&self) -> &'static str {
        self.instance.repertoire().opening[0].name()
    }

    #[getter]
    fn ranks(&self) -> Option<u64> {
        self.instance.landscape.domain().ranks()
    }

    /// The points that an exact count visits, unless they are too many.
    #[getter]
    fn points(&self) -> Option<u64> {
        count::exact::points(&*self.instance.landscape)
    }

    fn evaluate(&self, py: Python<'_>, coordinates: PyReadonlyArray1<u32>) -> PyResult<Py<PyAny>> {
        let point = self.instance.landscape.domain().encode(coordinates.as_slice()?);
        let value = self
            .instance
            .landscape
            .evaluate(&point.ok_or_else(|| PyValueError::new_err("that is not a solution of this problem"))?);
        self.pending_error().check()?;
        to_number(py, value)
    }
}

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// The bits that each table reads, and the entries times 2^24.
#[pyfunction]
pub fn nk_tables(
    py: Python<'_>,
    n: usize,
    k: usize,
    seed: u64,
) -> PyResult<(Array<'_, u32>, Array<'_, i32>)> {
    let problem = Nk::new(n, k, seed).map_err(invalid)?;
    Ok((problem.links().to_pyarray(py), problem.tables().to_pyarray(py)))
}

/// The matrix of the places that `Landscape::tsp_of_places` takes.
#[pyfunction]
pub fn tabulate<'py>(
    py: Python<'py>,
    coordinates: PyReadonlyArray1<f64>,
    metric: &str,
) -> PyResult<Array<'py, i64>> {
    Ok(PyArray1::from_vec(py, tsp::tabulate(coordinates.as_slice()?.as_chunks().0, metric_named(metric)?)))
}
