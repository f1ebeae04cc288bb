//! Matching of float vectors within a tolerance.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use optcensus_stats::nearest::{self, Tolerance};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::invalid;

#[pyclass(module = "optcensus._native")]
pub struct Nearest(nearest::Nearest);

impl Nearest {
    fn checked<'a>(&self, points: &'a [f64], count: usize) -> PyResult<&'a [f64]> {
        let fits = points.len() == count * self.0.dimension() && points.iter().all(|x| x.is_finite());
        fits.then_some(points)
            .ok_or_else(|| PyValueError::new_err("a point must be finite and fit its tolerance"))
    }
}

#[pymethods]
impl Nearest {
    #[new]
    fn new(absolute: Vec<f64>, relative: Vec<f64>, exact_wholes: bool) -> PyResult<Self> {
        nearest::Nearest::new(Tolerance { absolute, relative, exact_wholes }).map(Self).map_err(invalid)
    }

    fn find(&self, point: Vec<f64>, widths: f64) -> PyResult<Option<usize>> {
        Ok(self.0.find(self.checked(&point, 1)?, widths))
    }

    fn insert(&mut self, point: Vec<f64>) -> PyResult<()> {
        self.0.insert(self.checked(&point, 1)?);
        Ok(())
    }

    /// The number of each point's representative, in turn. The points lie end to end.
    fn assign<'py>(
        &mut self,
        py: Python<'py>,
        points: PyReadonlyArray1<f64>,
    ) -> PyResult<Bound<'py, PyArray1<u64>>> {
        let (points, dimension) = (points.as_slice()?, self.0.dimension());
        let mut numbers = Vec::new();
        for point in self.checked(points, points.len() / dimension)?.chunks(dimension) {
            py.check_signals()?;
            numbers.push(self.0.find(point, 1.0).unwrap_or_else(|| {
                self.0.insert(point);
                self.0.count() - 1
            }) as u64);
        }
        Ok(numbers.into_pyarray(py))
    }
}
