//! Bounds on the number of optima from a number of runs fixed in advance (Eremeev & Reeves, 2017).
//!
//! Floats decide each comparison when they are clear of their error margin. A close call goes to big
//! integers up to [`exact::MAX_RUNS`], and beyond that is settled towards the weaker claim.

use dashu_int::UBig;

use crate::bisect::least;
use crate::products::ln_excess;
use crate::{Result, Risk, exact, require, tails};

pub(crate) fn check_counts(runs: u64, found: u64) -> Result<()> {
    require!(runs <= tails::MAX_RUNS, "runs is limited to 10^12, not {runs}");
    require!(found <= runs, "found ({found}) cannot exceed runs ({runs})");
    require!(found > 0 || runs == 0, "found must be at least 1 after {runs} runs");
    Ok(())
}

/// Whether `P(K >= found) >= risk` under `total` equal basins, or `None` if too close to call.
pub(crate) fn is_plausible(runs: u64, found: u64, total: u128, risk: Risk) -> Option<bool> {
    tails::at_least(found, runs, total).reaches(risk).or_else(|| {
        (runs <= exact::MAX_RUNS)
            .then(|| risk.is_at_most(&exact::at_least(found, runs, total), &exact::sequences(runs, total)))
    })
}

/// The least total with `P(K >= found) >= risk`. It holds for any basin shares.
pub fn lower_bound(runs: u64, found: u64, risk: Risk) -> Result<u128> {
    check_counts(runs, found)?;
    if found <= 1 {
        return Ok(found.into());
    }
    let guess = normal_guess(runs, found as f64 - 0.5, risk.normal_quantile());
    Ok(least(found.into(), guess, |total| is_plausible(runs, found, total, risk).unwrap_or(true)))
}

/// The least total with `P(T >= run) >= risk`, where `T` is the first run that repeats an optimum.
pub fn first_repeat_bound(run: u64, risk: Risk) -> Result<u128> {
    require!(run >= 2, "the first repeat cannot come before run 2, but run is {run}");
    lower_bound(run - 1, run - 1, risk)
}

/// The two-sided interval that assumes equal basins. It has no upper end without a repeat.
pub fn equal_basin_interval(runs: u64, found: u64, risk: Risk) -> Result<(u128, Option<u128>)> {
    let risk = risk.halved();
    let low = lower_bound(runs, found, risk)?;
    if found == runs {
        return Ok((low, None));
    }
    let too_many = |total| {
        !tails::at_most(found, runs, total).reaches(risk).unwrap_or_else(|| {
            runs > exact::MAX_RUNS
                || risk.is_at_most(&exact::at_most(found, runs, total), &exact::sequences(runs, total))
        })
    };
    let guess = normal_guess(runs, found as f64 + 0.5, -risk.normal_quantile());
    Ok((low, Some(least(u128::from(found) + 1, guess, too_many) - 1)))
}

/// The same interval from the run of the first repeat alone.
pub fn first_repeat_interval(run: u64, risk: Risk) -> Result<(u128, Option<u128>)> {
    // T <= run is the event that `run` runs find at most run - 1 optima.
    Ok((first_repeat_bound(run, risk.halved())?, equal_basin_interval(run, run - 1, risk)?.1))
}

/// The most likely total under equal basins. There is none without a repeat.
pub fn equal_basin_mle(runs: u64, found: u64) -> Result<Option<u128>> {
    check_counts(runs, found)?;
    if found == runs {
        return Ok(None);
    }
    let (r, k) = (runs as f64, found as f64);
    Ok(Some(least(found.into(), found.into(), |total| {
        // The likelihood falls after v when (1 - k x) >= (1 - x)^r, with x = 1 / (v + 1).
        let x = 1.0 / (total as f64 + 1.0);
        let (left, right) = ((r - k) * x + r * ln_excess(x), ln_excess(k * x));
        let slack = (total + 1 - u128::from(found)) as f64;
        if runs > exact::MAX_RUNS || (left - right).abs() > 256.0 * f64::EPSILON * right * (1.0 + k / slack) {
            return left >= right;
        }
        UBig::from(total + 1 - u128::from(found)) * exact::sequences(runs - 1, total + 1)
            >= exact::sequences(runs, total)
    })))
}

/// Darroch's normal approximation around the most likely total. It needs equal basins and many runs.
pub fn darroch_interval(runs: u64, found: u64, risk: Risk) -> Result<Option<(f64, f64)>> {
    Ok(equal_basin_mle(runs, found)?.map(|mle| {
        let (m, load) = (mle as f64, runs as f64 / mle as f64);
        let curve = if load < 1e-5 { 0.5 * load * load * (1.0 + load / 3.0) } else { load.exp_m1() - load };
        let half = risk.halved().normal_quantile() * (m / curve).sqrt();
        (m - half, m + half)
    }))
}

/// The total at which `found` lies `z` deviations above the mean number found.
fn normal_guess(runs: u64, found: f64, z: f64) -> u128 {
    let r = runs as f64;
    let (mut low, mut high) = (found.max(1.0), 4.0 * r * r);
    while high > low * 1.0002 {
        let v = (low * high).sqrt();
        let (load, missed) = (r / v, (-r / v).exp());
        let (repeats, variance) = if load < 1e-4 {
            (0.5 * r * load, 0.5 * r * load)
        } else {
            (r + v * (-load).exp_m1(), v * missed * (1.0 - (1.0 + load) * missed))
        };
        if z * variance.sqrt() - repeats < found - r { low = v } else { high = v }
    }
    low as u128
}
