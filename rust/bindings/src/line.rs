//! Production lines, from the nested tuples that `optcensus.problems.Line` compiles to.

use optcensus_search::problems::line::{Buffer, Line, Machine, Section};
use pyo3::prelude::*;

use crate::invalid;

pub fn build(spec: &Bound<'_, PyAny>) -> PyResult<Line> {
    let (layout, buffers, revenue, demand, period): (Bound<PyAny>, Vec<(u32, f64, f64)>, _, _, _) =
        spec.extract()?;
    let buffer =
        |(max_capacity, holding_cost, capacity_cost)| Buffer { max_capacity, holding_cost, capacity_cost };
    Ok(Line {
        layout: section(&layout)?,
        buffers: buffers.into_iter().map(buffer).collect(),
        revenue,
        demand,
        period,
    })
}

fn section(spec: &Bound<'_, PyAny>) -> PyResult<Section> {
    let parts = || spec.get_item(1)?.try_iter()?.map(|part| section(&part?)).collect::<PyResult<Vec<_>>>();
    Ok(match spec.get_item(0)?.extract::<String>()?.as_str() {
        "series" => Section::Series(parts()?, spec.get_item(2)?.extract()?),
        "parallel" => Section::Parallel(parts()?),
        _ => {
            let (processing, failure, repair) = spec.get_item(1)?.extract()?;
            Section::Machine(Machine::new(processing, failure, repair))
        }
    })
}

#[pyfunction]
pub fn line_performance(spec: &Bound<'_, PyAny>, capacities: Vec<f64>) -> PyResult<(f64, Vec<f64>)> {
    build(spec)?.performance(&capacities).map_err(invalid)
}
