//! The estimates that a table of optima gives, as one row of named figures.

use crate::census::Census;
use crate::estimators::Frequencies;
use crate::{Result, Risk, anytime, bounds, effort, evenness, total};

/// Figures by column name. A figure that is undefined is absent, and has a gap that says why.
#[derive(Debug, Default)]
pub struct Summary {
    /// Whole numbers.
    pub counts: Vec<(&'static str, u128)>,
    /// Other numbers.
    pub figures: Vec<(String, f64)>,
    /// Each begins with the columns that it is about.
    pub gaps: Vec<String>,
}

/// Equal basins are considered only if the test of evenness gives a p-value above this.
const MAY_BE_EQUAL: f64 = 0.01;
/// From 20 runs, the upper end of the guessed total is too low on one landscape in five.
const RUNS_FOR_AN_UPPER_END: u64 = 100;

/// All estimates. `best_hits` are the runs that reached the best value.
pub fn of(census: &Census, best_hits: Option<u64>) -> Result<Summary> {
    let mut row = of_frequencies(&Frequencies::from_hits(census.hits()), census.settings().risk)?;
    if census.runs() > 0 {
        add_guesses(&mut row, census, best_hits)?;
    }
    Ok(row)
}

/// The figures that depend on the hit counts alone.
fn of_frequencies(frequencies: &Frequencies, risk: Risk) -> Result<Summary> {
    let (runs, found) = (frequencies.runs() as u64, frequencies.found() as u64);
    let mut row = Summary::default();
    if runs == 0 {
        row.gaps.push("no estimates: no run succeeded".into());
        return Ok(row);
    }
    let (low, high) = bounds::equal_basin_interval(runs, found, risk)?;
    row.counts.push(("equal_basin_low", low));
    match bounds::equal_basin_mle(runs, found)?.zip(high) {
        Some((mle, high)) => row.counts.extend([("equal_basin_mle", mle), ("equal_basin_high", high)]),
        None => {
            row.gaps.push("equal_basin_mle, equal_basin_high, bootstrap: no optimum was found twice".into())
        }
    }
    match evenness::p_value(frequencies) {
        Some(p) => row.figures.push(("equal_basin_p_value".into(), p)),
        None => row.gaps.push("equal_basin_p_value: it needs two optima and two repeats".into()),
    }
    row.figures.push(("coverage".into(), 1.0 - frequencies.extrapolate(0.0).1));
    for (name, outcome) in frequencies.estimates(risk) {
        match outcome {
            Ok(e) => {
                let parts = [("", e.value), ("_se", e.standard_error), ("_low", e.low), ("_high", e.high)];
                row.figures.extend(parts.map(|(suffix, figure)| (format!("{name}{suffix}"), figure)));
            }
            Err(reason) => row.gaps.push(format!("{name}: {reason}")),
        }
    }
    Ok(row)
}

/// Adds the guesses that use the values too.
fn add_guesses(row: &mut Summary, census: &Census, best_hits: Option<u64>) -> Result<()> {
    let (hits, values, runs, found) = (census.hits(), census.values(), census.runs(), census.found());
    let (maximize, risk) = (census.settings().maximize, census.settings().risk);
    let floor = bounds::lower_bound(runs, found, risk)?.max(anytime::lower_bound(runs, found, risk)?) as f64;
    let may_be_equal = row.figures.iter().any(|(name, p)| name == "equal_basin_p_value" && *p > MAY_BE_EQUAL);
    match total::estimate(hits, values, maximize, may_be_equal, risk) {
        Some(total) => {
            row.figures.push(("estimate".into(), total.estimate.max(floor)));
            row.figures.push(("estimate_low".into(), total.low.min(total.estimate).max(floor)));
            match total.high {
                Some(_) if runs < RUNS_FOR_AN_UPPER_END => {
                    row.gaps.push(format!("estimate_high: it is too often wrong below {RUNS_FOR_AN_UPPER_END} runs"));
                }
                Some(high) => row.figures.push(("estimate_high".into(), high.max(total.estimate).max(floor))),
                None => row.gaps.push("estimate_high: no optimum is rare, so nothing tells of small basins".into()),
            }
        }
        None => row.gaps.push("estimate, estimate_low, estimate_high: no optimum was hit 2 to 5 times, so there is nothing to fit".into()),
    }
    row.figures.extend(
        best_hits
            .and_then(|best_hits| effort::predict(hits, values, maximize, best_hits))
            .map(|runs| ("effort".into(), runs)),
    );
    Ok(())
}
