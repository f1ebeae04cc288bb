//! Annealing, tabu search and iterated local search, set up for one problem.

use std::sync::Arc;

use optcensus_search::engines::{self, Method};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::landscape::Landscape;

#[pyclass(module = "optcensus._native", frozen)]
pub struct Engine {
    pub(crate) inner: Arc<dyn engines::Engine>,
    #[pyo3(get)]
    name: &'static str,
}

#[pymethods]
impl Engine {
    /// "auto" names the family's favourite.
    #[new]
    fn new(py: Python<'_>, landscape: &Landscape, name: &str) -> PyResult<Self> {
        let method = Method::from_name(name);
        if method.is_none() && name != "auto" {
            return Err(PyValueError::new_err(format!("there is no search called {name}")));
        }
        let pending_error = landscape.pending_error();
        let (method, inner) =
            landscape.supervisor(&pending_error, f64::INFINITY, None, 1).run(py, |control| {
                Ok(engines::choose(method, &*landscape.family()?, &landscape.inner, control))
            })?;
        Ok(Self { inner, name: method.name() })
    }

    #[getter]
    fn lanes(&self) -> usize {
        self.inner.lanes()
    }

    #[getter]
    fn usual_steps(&self) -> u64 {
        self.inner.usual_steps()
    }
}
