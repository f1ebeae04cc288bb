//! The engines, set up for one problem, and the stages in which "auto" takes them.

use std::sync::Arc;

use optcensus_search::engines::{self, Method, Repertoire};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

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
            .run(py, |control| landscape.instance.engine(method, control))?;
        Ok(Self { inner })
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
            None => landscape.instance.repertoire(),
        };
        Ok(Self(engines::Ladder::new(
            repertoire,
            landscape.instance.landscape.domain().ln_size(),
            first.inner.usual_steps(),
        )))
    }

    fn engine(&self, number: usize) -> &'static str {
        self.0.method(number).name()
    }

    fn rung(&self, number: usize, engine: &Engine) -> Rung {
        let engines::Rung { steps, look_every, one_in, risk_parts, most_ratio } =
            self.0.rung(number, &*engine.inner);
        Rung { engine: self.engine(number), steps, look_every, one_in, risk_parts, most_ratio }
    }
}

/// The fields of [`engines::Rung`], and the name of its engine.
#[pyclass(module = "optcensus._native", frozen, get_all)]
pub struct Rung {
    engine: &'static str,
    steps: u64,
    look_every: u64,
    one_in: u64,
    risk_parts: u64,
    most_ratio: f64,
}
