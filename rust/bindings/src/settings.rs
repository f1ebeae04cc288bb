//! What a counter is made with, read from the attributes of `optcensus.census.settings.NativeSettings`.

use optcensus_stats::resolution::Remedy;
use optcensus_stats::values::{self, Within};
use pyo3::prelude::*;

#[derive(FromPyObject, Clone, Copy)]
pub struct Settings {
    confidence: f64,
    /// Every risk is divided by this, for a search that makes several censuses.
    pub risk_parts: u32,
    /// The runs of its earlier censuses, which count towards a limit on runs.
    pub earlier_runs: u64,
    maximize: bool,
    /// The absolute and relative parts of a margin that was given, and of one that is only a least.
    within: Option<(f64, f64)>,
    least_margin: Option<(f64, f64)>,
    value_unit: f64,
    window: Option<f64>,
    by_value: bool,
    checks_order: bool,
    order_may_change: bool,
    planned_runs: Option<u64>,
    /// Whether a tolerance that proves too coarse may be refined. There is none for exact solutions.
    refines: Option<bool>,
}

impl Settings {
    pub fn of_counter(&self) -> PyResult<optcensus_stats::Settings> {
        let Self { maximize, value_unit, window, by_value, checks_order, order_may_change, .. } = *self;
        let within = match (self.within, self.least_margin) {
            (Some((absolute, relative)), _) => Within::Given { absolute, relative },
            (None, Some((absolute, relative))) => Within::AtLeast { absolute, relative },
            (None, None) => Within::Default,
        };
        Ok(optcensus_stats::Settings {
            risk: crate::risk(self.confidence)?.divided(self.risk_parts),
            remedy: self.refines.map(|refines| if refines { Remedy::Split } else { Remedy::Report }),
            maximize,
            within,
            value_unit,
            window,
            by_value,
            checks_order,
            order_may_change,
            planned_runs: self.planned_runs.map(|planned| planned.saturating_sub(self.earlier_runs)),
        })
    }
}

#[pyfunction]
pub fn may_be_copies(a: f64, b: f64) -> bool {
    values::may_be_copies(a, b)
}

#[pyfunction]
pub fn values_clash(a: f64, b: f64) -> bool {
    values::clash(a, b, 1.0)
}
