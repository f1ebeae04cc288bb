//! The engines, set up for one problem, and the stages in which "auto" takes them.

use std::sync::Arc;

use optcensus_search::engines::{self, Method, Repertoire};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::invalid;
use crate::landscape::Landscape;

fn method(name: &str) -> PyResult<Method> {
    Method::from_name(name).ok_or_else(|| PyValueError::new_err(format!("there is no search called {name}")))
}

#[pyclass(module = "optcensus._native", frozen)]
pub struct Engine {
    pub(crate) inner: Arc<dyn engines::Engine>,
}

#[pymethods]
impl Engine {
    #[new]
    fn new(py: Python<'_>, landscape: &Landscape, name: &str) -> PyResult<Self> {
        let (method, pending_error) = (method(name)?, landscape.pending_error());
        let inner = landscape
            .supervisor(&pending_error, f64::INFINITY, None, 1)
            .run(py, |control| engines::choose(method, &*landscape.family()?, &landscape.inner, control))?;
        Ok(Self { inner })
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

#[pyclass(module = "optcensus._native", frozen)]
pub struct Ladder(engines::Ladder);

#[pymethods]
impl Ladder {
    /// With `only`, all stages take that engine and none is a trial.
    #[new]
    fn new(landscape: &Landscape, only: Option<&str>, first: &Engine) -> PyResult<Self> {
        let repertoire = match only {
            Some(name) => Repertoire::only(method(name)?),
            None => landscape.family().map_err(invalid)?.repertoire(),
        };
        Ok(Self(engines::Ladder::new(
            repertoire,
            landscape.inner.domain().ln_size(),
            first.inner.usual_steps(),
        )))
    }

    /// The fields of a rung, in their order.
    fn rung(&self, number: usize) -> (&'static str, f64, u64, u64, u64) {
        let rung = self.0.rung(number);
        (rung.method.name(), rung.growth, rung.look_every, rung.one_in, rung.risk_parts)
    }
}
