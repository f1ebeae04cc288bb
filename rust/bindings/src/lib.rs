//! `optcensus._native`: converts arguments, calls the two crates, and maps their errors.

mod bounds;
mod count;
mod counter;
mod engine;
mod landscape;
mod line;
mod log;
mod nearest;
mod objective;
mod rules;
mod settings;
mod solver;
mod status;
mod supervise;

use optcensus_stats::{Invalid, Risk};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

fn invalid(error: Invalid) -> PyErr {
    PyValueError::new_err(error.0)
}

fn risk(confidence: f64) -> PyResult<Risk> {
    Risk::from_confidence(confidence).map_err(invalid)
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        bounds::{
            anytime_lower_bound, best_share_interval, darroch_interval, derive_seed, duel_wealth,
            equal_basin_interval, equal_basin_mle, first_repeat_bound, first_repeat_interval, lower_bound,
            occupancy, occupancy_count, stirling2,
        },
        count::{SampledCount, count_by_structure, count_cliques, count_exactly, count_sampled},
        counter::Counter,
        engine::{Engine, Ladder, Rung},
        landscape::{Landscape, nk_tables, tabulate},
        line::line_performance,
        log::{Judgement, Log},
        nearest::Nearest,
        rules::Condition,
        settings::{may_be_copies, values_clash},
        solver::Solver,
        status::{Estimates, Figures, Symptoms},
    };

    #[pymodule_export]
    const MOST_MEMBERS: u64 = optcensus_search::engines::MOST_MEMBERS;
    #[pymodule_export]
    const MOST_STEPS: u64 = optcensus_search::engines::MOST_STEPS;
}
