//! Exact and sampled counts.

use numpy::PyReadonlyArray1;
use optcensus_search::count::{cliques, exact, sampled};
use optcensus_stats::replicates::{self, StoppingPoint};
use pyo3::prelude::*;

use crate::bounds::to_int;
use crate::landscape::Landscape;
use crate::risk;
use crate::supervise::{PendingError, Supervisor};

/// The optima seen, the strict ones among them, and whether they are all.
#[pyfunction]
pub fn count_exactly(
    py: Python<'_>,
    landscape: &Landscape,
    workers: usize,
    seconds: f64,
    progress: Option<Py<PyAny>>,
) -> PyResult<(u64, u64, bool)> {
    let pending_error = landscape.pending_error();
    let supervisor = landscape.supervisor(&pending_error, seconds, progress.as_ref(), workers);
    let (optima, is_complete) = supervisor
        .run(py, |control| exact::count(&*landscape.instance.landscape, workers, seconds, control))?;
    Ok((optima.weak, optima.strict, is_complete))
}

type WholeCounts<'py> = (Bound<'py, PyAny>, Bound<'py, PyAny>, bool);

/// As `count_exactly`, by elimination or a tree search. `None` if neither is within reach.
#[pyfunction]
pub fn count_by_structure<'py>(
    py: Python<'py>,
    landscape: &Landscape,
    workers: usize,
    seconds: f64,
    progress: Option<Py<PyAny>>,
) -> PyResult<Option<WholeCounts<'py>>> {
    let count = |control: &_| match landscape.instance.structure() {
        Some(structure) => structure.count(workers, seconds, control),
        None => Ok(None),
    };
    let counts = landscape
        .supervisor(&landscape.pending_error(), seconds, progress.as_ref(), workers)
        .run(py, count)?;
    counts
        .map(|(weak, strict, is_complete)| Ok((to_int(py, weak)?, to_int(py, strict)?, is_complete)))
        .transpose()
}

#[pyfunction]
pub fn count_cliques(
    py: Python<'_>,
    vertices: usize,
    edges: PyReadonlyArray1<u32>,
    complement: bool,
    workers: usize,
    seconds: f64,
    progress: Option<Py<PyAny>>,
) -> PyResult<(u64, bool)> {
    let edges = edges.as_slice()?.as_chunks().0;
    Supervisor {
        seconds,
        progress: progress.as_ref(),
        pending_error: &PendingError::default(),
        stays_on_this_thread: false,
    }
    .run(py, |control| cliques::count(vertices, edges, complement, workers, control))
}

/// What [`replicates`] says of a sample. The estimates and their margins are logarithms.
#[pyclass(module = "optcensus._native", frozen, get_all)]
pub struct SampledCount {
    replicates: usize,
    mean: Option<f64>,
    margin: f64,
    lower_bound: f64,
    lognormal_margin: f64,
    extrapolation: Option<(f64, f64)>,
    agree: bool,
}

/// `wanted` is the confidence, the precision, and the limits of the classes if one is all that is wanted.
#[pyfunction]
pub fn count_sampled(
    py: Python<'_>,
    landscape: &Landscape,
    seed: u64,
    wanted: (f64, f64, Vec<f64>),
    workers: usize,
    seconds: f64,
    progress: Option<Py<PyAny>>,
) -> PyResult<SampledCount> {
    let wanted = StoppingPoint { risk: risk(wanted.0)?, precision: wanted.1, limits: wanted.2 };
    let sample = landscape.supervisor(&landscape.pending_error(), seconds, progress.as_ref(), workers).run(
        py,
        |control| {
            let structure = landscape.instance.structure();
            sampled::sample(
                &*landscape.instance.landscape,
                structure.as_ref(),
                seed,
                workers,
                seconds,
                |values| wanted.is_met(values),
                control,
            )
        },
    )?;
    let (values, risk) = (&sample.replicates, wanted.risk);
    Ok(SampledCount {
        replicates: values.len(),
        mean: sample.ln_count(),
        margin: replicates::margin(values, risk),
        lower_bound: replicates::lower_bound(values, risk),
        lognormal_margin: replicates::lognormal_margin(values, risk),
        extrapolation: sample.extrapolation(risk),
        agree: replicates::agree(values),
    })
}
