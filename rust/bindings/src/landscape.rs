//! Constructors for the problems.

use std::sync::Arc;

use numpy::{Element, PyArray1, PyReadonlyArray1, ToPyArray};
use optcensus_search as search;
use optcensus_search::problem::Value;
use optcensus_search::problems::black_box::BlackBox;
use optcensus_search::problems::quadratic::Form;
use optcensus_search::problems::{cover, labs::Labs, maxsat, nk::Nk, qap::Qap, table::Table, tsp::Tsp};
use optcensus_search::spaces::{Bits, Integers, Permutations, Space};
use optcensus_stats::Result;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::objective::Callback;
use crate::supervise::Fault;
use crate::{invalid, line};

#[pyclass(module = "optcensus._native", frozen)]
pub struct Landscape {
    pub(crate) inner: Arc<dyn search::Landscape>,
    /// Set if the objective is Python code.
    fault: Option<Arc<Fault>>,
}

fn shared(inner: Result<Arc<dyn search::Landscape>>) -> PyResult<Landscape> {
    Ok(Landscape { inner: inner.map_err(invalid)?, fault: None })
}

fn built(problem: Result<impl search::Landscape + 'static>) -> PyResult<Landscape> {
    shared(problem.map(|problem| Arc::new(problem) as _))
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
    pub(crate) fn fault(&self) -> Arc<Fault> {
        self.fault.clone().unwrap_or_default()
    }
}

#[pymethods]
impl Landscape {
    #[staticmethod]
    fn labs(n: usize) -> PyResult<Self> {
        built(Labs::new(n))
    }

    #[staticmethod]
    fn nk(n: usize, k: usize, seed: u64) -> PyResult<Self> {
        built(Nk::new(n, k, seed))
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
        shared(form.map(Form::into_landscape))
    }

    #[staticmethod]
    fn cover(n: usize, edges: PyReadonlyArray1<u32>, complement: bool, marks_cover: bool) -> PyResult<Self> {
        shared(
            cover::Graph::new(n, edges.as_slice()?.as_chunks().0, complement, marks_cover)
                .and_then(|graph| graph.landscape()),
        )
    }

    #[staticmethod]
    fn maxsat(variables: usize, clauses: Vec<maxsat::Clause>) -> PyResult<Self> {
        shared(maxsat::landscape(variables, &clauses))
    }

    #[staticmethod]
    fn tsp(distances: PyReadonlyArray1<i64>, scale: f64) -> PyResult<Self> {
        built(Tsp::new(vec(distances), scale))
    }

    #[staticmethod]
    fn qap(flows: PyReadonlyArray1<i64>, distances: PyReadonlyArray1<i64>, scale: f64) -> PyResult<Self> {
        built(Qap::new(vec(flows), vec(distances), scale))
    }

    #[staticmethod]
    fn table(
        letters: PyReadonlyArray1<u32>,
        fitness: PyReadonlyArray1<f64>,
        maximize: bool,
    ) -> PyResult<Self> {
        built(Table::new(letters.as_slice()?, vec(fitness), maximize))
    }

    #[staticmethod]
    fn line(spec: &Bound<'_, PyAny>, is_hamming: bool) -> PyResult<Self> {
        built(line::build(spec)?.into_problem(is_hamming))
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
        ) -> PyResult<Landscape> {
            let (objective, maximize, noise, is_batched) = rest;
            built(space.map(|space| BlackBox { space, objective, maximize, noise, is_batched }))
        }
        let (fault, n) = (Arc::<Fault>::default(), sizes.first().map_or(0, |&n| n as usize));
        let rest = (Callback { function, fault: fault.clone() }, maximize, noise, is_batched);
        let landscape = match space {
            "bits" => boxed(Bits::new(n), rest),
            "permutations" => boxed(Permutations::new(n), rest),
            _ => boxed(Integers::new(sizes, space == "hamming"), rest),
        };
        Ok(Self { fault: Some(fault), ..landscape? })
    }

    #[getter]
    fn ln_size(&self) -> f64 {
        self.inner.domain().ln_size()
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

    fn evaluate(&self, py: Python<'_>, coordinates: Vec<u32>) -> PyResult<Py<PyAny>> {
        let point = self.inner.domain().encode(&coordinates);
        let value = self
            .inner
            .evaluate(&point.ok_or_else(|| PyValueError::new_err("that is not a solution of this problem"))?);
        self.fault().check()?;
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
