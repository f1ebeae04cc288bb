//! Constructors for the problems.

use std::sync::{Arc, LazyLock};

use numpy::{Element, PyArray1, PyReadonlyArray1, ToPyArray};
use optcensus_search as search;
use optcensus_search::count::Structure;
use optcensus_search::count::interactions::Interactions;
use optcensus_search::engines::tuned::{Assignments, Cities, Clauses, Sets, Spins, Vectors};
use optcensus_search::engines::{Family, Method, Repertoire};
use optcensus_search::problem::Value;
use optcensus_search::problems::black_box::BlackBox;
use optcensus_search::problems::quadratic::Form;
use optcensus_search::problems::tsp::{self, Distances, Metric, Tsp};
use optcensus_search::problems::{cover, labs::Labs, maxsat, nk::Nk, qap::Qap, table::Table};
use optcensus_search::spaces::{Bits, Integers, Permutations, Space};
use optcensus_stats::Result;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::objective::Callback;
use crate::supervise::{PendingError, Supervisor};
use crate::{invalid, line};

type Lazy<T> = LazyLock<T, Box<dyn FnOnce() -> T + Send>>;

#[pyclass(module = "optcensus._native", frozen)]
pub struct Landscape {
    pub(crate) inner: Arc<dyn search::Landscape>,
    /// It is made only when an engine is asked for, since it may copy the instance.
    family: Lazy<Result<Arc<dyn Family>>>,
    /// Likewise, it is made only for a count.
    pub(crate) structure: Box<dyn Fn() -> Option<Structure> + Send + Sync>,
    /// Set if the objective is Python code.
    pending_error: Option<Arc<PendingError>>,
}

fn shared(inner: Arc<dyn search::Landscape>, family: impl Family + 'static) -> Landscape {
    let family: Arc<dyn Family> = Arc::new(family);
    Landscape {
        inner,
        family: Lazy::new(Box::new(move || Ok(family))),
        structure: Box::new(|| None),
        pending_error: None,
    }
}

fn built(
    problem: Result<impl search::Landscape + 'static>,
    family: impl Family + 'static,
) -> PyResult<Landscape> {
    Ok(shared(Arc::new(problem.map_err(invalid)?), family))
}

fn tours(distances: Result<Distances>, scale: f64) -> PyResult<Landscape> {
    let tsp = distances.and_then(|distances| Tsp::new(distances, scale)).map_err(invalid)?;
    let distances = tsp.distances().clone();
    let landscape = shared(Arc::new(tsp), Cities(distances.clone()));
    Ok(Landscape { structure: Box::new(move || Structure::of_tours(&distances)), ..landscape })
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
    fn with_terms(self, terms: impl Fn() -> Option<Interactions> + Send + Sync + 'static) -> Self {
        Self { structure: Box::new(move || terms().map(Structure::Bits)), ..self }
    }

    pub(crate) fn pending_error(&self) -> Arc<PendingError> {
        self.pending_error.clone().unwrap_or_default()
    }

    pub(crate) fn family(&self) -> Result<Arc<dyn Family>> {
        (*self.family).clone()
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
        built(Labs::new(n), Repertoire::mainly(Method::Tabu, Method::Anneal))
    }

    #[staticmethod]
    fn nk(n: usize, k: usize, seed: u64) -> PyResult<Self> {
        let nk = Arc::new(Nk::new(n, k, seed).map_err(invalid)?);
        Ok(shared(nk.clone(), Repertoire::for_bits(n)).with_terms(move || Interactions::of_nk(&nk, k)))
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
        let form = Arc::new(form.map_err(invalid)?);
        Ok(shared(form.clone().into_landscape(), Spins(form.clone()))
            .with_terms(move || Interactions::of_form(&form)))
    }

    #[staticmethod]
    fn cover(
        weights: PyReadonlyArray1<i64>,
        scale: f64,
        edges: PyReadonlyArray1<u32>,
        complement: bool,
        marks_cover: bool,
    ) -> PyResult<Self> {
        fn graph<'a>(
            weights: &[i64],
            scale: f64,
            edges: &'a [u32],
            sides: [bool; 2],
        ) -> Result<cover::Graph<'a>> {
            cover::Graph::new(weights.len(), edges.as_chunks().0, sides[0], sides[1])?
                .weighted(weights.to_vec(), scale)
        }
        let (weights, edges, sides) = (vec(weights), vec(edges), [complement, marks_cover]);
        let inner =
            graph(&weights, scale, &edges, sides).and_then(|graph| graph.landscape()).map_err(invalid)?;
        let parts = Arc::new((weights, edges));
        let copy = parts.clone();
        let family = move || Ok(Arc::new(Sets::new(&graph(&parts.0, scale, &parts.1, sides)?)) as _);
        let terms = move || Interactions::of_form(&graph(&copy.0, scale, &copy.1, sides).ok()?.form().ok()?);
        Ok(Self { family: Lazy::new(Box::new(family)), ..shared(inner, Repertoire::only(Method::Tabu)) }
            .with_terms(terms))
    }

    #[staticmethod]
    fn maxsat(variables: usize, clauses: Vec<maxsat::Clause>) -> PyResult<Self> {
        let inner = maxsat::landscape(variables, &clauses).map_err(invalid)?;
        let clauses = Arc::new(clauses);
        let copy = clauses.clone();
        let family = move || Ok(Arc::new(Clauses::new(variables, &clauses)) as _);
        let terms = move || Interactions::of_clauses(variables, &copy);
        Ok(Self { family: Lazy::new(Box::new(family)), ..shared(inner, Repertoire::only(Method::Tabu)) }
            .with_terms(terms))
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
        let qap = Arc::new(Qap::new(vec(flows), vec(distances), scale).map_err(invalid)?);
        Ok(shared(qap.clone(), Assignments(qap)))
    }

    #[staticmethod]
    fn table(
        letters: PyReadonlyArray1<u32>,
        fitness: PyReadonlyArray1<f64>,
        maximize: bool,
    ) -> PyResult<Self> {
        built(Table::new(letters.as_slice()?, vec(fitness), maximize), Repertoire::only(Method::Iterated))
    }

    #[staticmethod]
    fn line(spec: &Bound<'_, PyAny>, is_hamming: bool) -> PyResult<Self> {
        let line = line::build(spec)?;
        let largest = line.buffers.iter().map(|buffer| buffer.max_capacity).collect();
        built(line.into_problem(is_hamming), Vectors { largest, maximize: true })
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
        fn boxed<S: Space + 'static>(
            space: Result<S>,
            rest: (Callback, bool, f64, bool),
            family: impl Family + 'static,
        ) -> PyResult<Landscape> {
            let (objective, maximize, noise, is_batched) = rest;
            built(space.map(|space| BlackBox { space, objective, maximize, noise, is_batched }), family)
        }
        let (pending_error, n) = (Arc::<PendingError>::default(), sizes.first().map_or(0, |&n| n as usize));
        let rest = (Callback { function, pending_error: pending_error.clone() }, maximize, noise, is_batched);
        let landscape = match space {
            "bits" => boxed(Bits::new(n), rest, Repertoire::only(Method::Tabu)),
            "permutations" => boxed(Permutations::new(n), rest, Repertoire::only(Method::Tabu)),
            _ => boxed(
                Integers::new(sizes.clone(), space == "hamming"),
                rest,
                Vectors { largest: sizes, maximize },
            ),
        };
        Ok(Self { pending_error: Some(pending_error), ..landscape? })
    }

    #[getter]
    fn ln_size(&self) -> f64 {
        self.inner.domain().ln_size()
    }

    /// The engine to take when there are no stages.
    #[getter]
    fn first_engine(&self) -> PyResult<&'static str> {
        Ok(self.family().map_err(invalid)?.repertoire().opening[0].name())
    }

    #[getter]
    fn ranks(&self) -> Option<u64> {
        self.inner.domain().ranks()
    }

    /// The points that an exact count visits, unless they are too many.
    #[getter]
    fn points(&self) -> Option<u64> {
        search::count::exact::points(&*self.inner)
    }

    fn evaluate(&self, py: Python<'_>, coordinates: PyReadonlyArray1<u32>) -> PyResult<Py<PyAny>> {
        let point = self.inner.domain().encode(coordinates.as_slice()?);
        let value = self
            .inner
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
