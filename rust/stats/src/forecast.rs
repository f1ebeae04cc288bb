//! Rough forecasts of the runs that a rule still needs. They guarantee nothing, and tend to run low,
//! because they extrapolate as if the unseen optima had equal basins.

use crate::Risk;
use crate::estimators::Frequencies;

/// No fewer runs than this can make `found` reach its lower bound.
///
/// The events "optimum i was hit" are negatively associated, so all `k` are hit with chance at most
/// `(1 - (1 - 1/k)^r)^k`.
pub(crate) fn runs_to_reach_bound(found: f64, risk: Risk) -> f64 {
    let miss = -(risk.value().ln() / found).exp_m1();
    (miss.ln() / (-1.0 / found).ln_1p() * (1.0 - 1e-9)).floor()
}

/// Further runs, in steps of 2% of the runs made by then.
fn horizons(runs: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(0.0), move |more| Some(more + (0.02 * (runs + more)).ceil())).take(4000)
}

pub(crate) fn until_bound_reached(frequencies: &Frequencies, risk: Risk) -> f64 {
    let runs = frequencies.runs();
    let enough = |more: &f64| runs + more >= runs_to_reach_bound(frequencies.extrapolate(*more).0, risk);
    horizons(runs).find(enough).unwrap_or(f64::INFINITY)
}

/// Evidence accrues at the Kullback–Leibler divergence of the discovery rate from the target.
pub(crate) fn until_certified(frequencies: &Frequencies, target: f64, needed: f64) -> f64 {
    let rate = |mass: f64| match mass < target {
        true => target - mass + mass * (mass.max(1e-300) / target).ln(),
        false => 0.0,
    };
    let runs = frequencies.runs();
    let (mut evidence, mut before) = (0.0, 0.0);
    let enough = |more: &f64| {
        // Surprises keep coming after the extrapolation has run out of optima: about one a doubling.
        let mass = frequencies.extrapolate(*more).1.max(1.0 / (runs + more));
        evidence += (more - std::mem::replace(&mut before, *more)) * rate(mass);
        evidence >= needed
    };
    horizons(runs).find(enough).unwrap_or(f64::INFINITY)
}
