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
        likelihood_falls_exactly(runs, found, total)
    })))
}

fn likelihood_falls_exactly(runs: u64, found: u64, total: u128) -> bool {
    UBig::from(total + 1 - u128::from(found)) * exact::sequences(runs - 1, total + 1)
        >= exact::sequences(runs, total)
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The chance of each number found under equal basins, worked out run by run.
    fn chances(runs: u64, total: u128) -> Vec<f64> {
        let mut chances = vec![0.0; runs as usize + 1];
        chances[0] = 1.0;
        for _ in 0..runs {
            for found in (0..chances.len() - 1).rev() {
                let repeat = (found as f64 / total as f64).min(1.0);
                chances[found + 1] += chances[found] * (1.0 - repeat);
                chances[found] *= repeat;
            }
        }
        chances
    }

    #[test]
    fn each_bound_is_the_last_total_that_the_distribution_allows() {
        let risk = Risk::from_confidence(0.93).unwrap();
        for (runs, found) in [(5, 2), (12, 9), (30, 4), (30, 21), (30, 29)] {
            let k = found as usize;
            let at_least = |total| chances(runs, total)[k..].iter().sum::<f64>();
            let at_most = |total| chances(runs, total)[..=k].iter().sum::<f64>();

            let bound = lower_bound(runs, found, risk).unwrap();
            assert!(at_least(bound - 1) < 0.07 && 0.07 <= at_least(bound));

            let (low, high) = equal_basin_interval(runs, found, risk).unwrap();
            assert!(at_least(low - 1) < 0.035 && 0.035 <= at_least(low));
            assert!(at_most(high.unwrap() + 1) < 0.035 && 0.035 <= at_most(high.unwrap()));

            let mle = equal_basin_mle(runs, found).unwrap().unwrap();
            let likelihood = |total| chances(runs, total)[k];
            assert!(likelihood(mle - 1) < likelihood(mle) && likelihood(mle) >= likelihood(mle + 1));
        }
    }

    #[test]
    fn the_figures_of_the_paper() {
        let risk = Risk::default();
        assert_eq!((lower_bound(1000, 972, risk), lower_bound(10_000, 4509, risk)), (Ok(12_857), Ok(5260)));
        assert_eq!([46, 59, 217].map(|run| first_repeat_bound(run, risk).unwrap()), [346, 572, 7824]);
    }

    #[test]
    fn a_tie_is_settled_exactly() {
        // Two runs on two optima differ with chance 1/2, and on forty they agree with chance 1/40.
        assert_eq!(lower_bound(2, 2, Risk::from_confidence(0.5).unwrap()), Ok(2));
        assert_eq!(first_repeat_interval(2, Risk::default()), Ok((1, Some(40))));
        // With three runs on two equal basins, one more basin is a hair less likely to show just two.
        assert_eq!(equal_basin_mle(3, 2), Ok(Some(2)));
    }

    #[test]
    fn big_integers_put_the_peak_of_the_likelihood_where_floats_do() {
        for (runs, found) in [(5, 4), (30, 20), (200, 199), (1000, 972)] {
            let peak = equal_basin_mle(runs, found).unwrap().unwrap();
            assert!(likelihood_falls_exactly(runs, found, peak));
            assert!(!likelihood_falls_exactly(runs, found, peak - 1));
        }
    }

    #[test]
    fn a_call_that_is_too_close_for_floats_goes_to_big_integers() {
        // Two runs find both of two optima with a chance of exactly a half.
        let bound = |confidence| lower_bound(2, 2, Risk::from_confidence(confidence).unwrap());
        assert_eq!((bound(0.5), bound(0.5f64.next_down())), (Ok(2), Ok(3)));
    }

    #[test]
    fn the_most_likely_total_is_exact_where_floats_are_not() {
        // With one repeat in r runs it lies just below r (r - 1) / 2 - r / 3 + 5 / 6.
        for runs in [3000, 9000, 19_998, 300_000] {
            let expected = u128::from(runs * (runs - 1) / 2 - runs / 3);
            assert_eq!(equal_basin_mle(runs, runs - 1), Ok(Some(expected)));
        }
    }

    #[test]
    fn no_repeat_gives_no_upper_end_and_bad_counts_no_bound() {
        let risk = Risk::default();
        assert_eq!((equal_basin_interval(9, 9, risk).unwrap().1, equal_basin_mle(9, 9)), (None, Ok(None)));
        assert_eq!((lower_bound(0, 0, risk), lower_bound(9, 1, risk)), (Ok(0), Ok(1)));
        for (runs, found) in [(5, 6), (5, 0), (tails::MAX_RUNS + 1, 2)] {
            assert!(lower_bound(runs, found, risk).is_err());
        }
        assert!(first_repeat_bound(1, risk).is_err());
    }

    #[test]
    fn darrochs_interval_follows_its_formula() {
        for (runs, found) in [(1000, 600), (300_000, 299_999)] {
            let mle = equal_basin_mle(runs, found).unwrap().unwrap() as f64;
            let load = runs as f64 / mle;
            let half = 1.959_963_984_5 * (mle / (load.exp_m1() - load)).sqrt();
            let (low, high) = darroch_interval(runs, found, Risk::default()).unwrap().unwrap();
            assert!(((mle - low) / half - 1.0).abs() < 1e-8 && ((high - mle) / half - 1.0).abs() < 1e-8);
        }
    }

    #[test]
    fn the_first_guess_is_near_enough_to_save_most_of_the_search() {
        let risk = Risk::default();
        for (runs, found) in [(1000, 600), (1000, 950), (10_000_000, 9_999_900)] {
            let guess = normal_guess(runs, found as f64 - 0.5, risk.normal_quantile()) as f64;
            assert!((guess / lower_bound(runs, found, risk).unwrap() as f64 - 1.0).abs() < 0.006);
        }
    }
}
