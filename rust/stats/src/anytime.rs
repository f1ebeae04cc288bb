//! A lower bound on the number of optima that holds at all runs at once.
//!
//! The evidence against a total `v` is the likelihood ratio of `c v` equal basins to `v`, averaged
//! over twenty factors `c`. By Ville's inequality it ever reaches `1 / risk` with chance at most `risk`.

use dashu_int::UBig;

use crate::bisect::least;
use crate::bounds::check_counts;
use crate::products::ln_falling;
use crate::{Result, Risk, exact};

/// Factor `m` is `1 + 2^(3 - m)`.
const FACTORS: u32 = 20;

/// The least total that the evidence does not rule out. It holds for any basin shares.
pub fn lower_bound(runs: u64, found: u64, risk: Risk) -> Result<u128> {
    check_counts(runs, found)?;
    if found == 0 {
        return Ok(0);
    }
    Ok(least(found.into(), found.into(), |total| !rules_out(runs, found, total, risk)))
}

/// Whether the runs show that there are more than `total` optima. Needs `1 <= found <= total`.
pub(crate) fn rules_out(runs: u64, found: u64, total: u128, risk: Risk) -> bool {
    let (v, earlier, repeats) = (total as f64, found as f64 - 1.0, (runs - found) as f64);
    let null = ln_falling(v, earlier);
    let (mut low, mut high) = (0.0, 0.0);
    for m in 0..FACTORS {
        let step = 8.0 / f64::from(1 << m);
        let cost = repeats * step.ln_1p();
        let ln_ratio = ln_falling(v * (1.0 + step), earlier) - null - cost;
        let error = 64.0 * f64::EPSILON * (cost - null + 64.0);
        low += (ln_ratio - error).exp();
        high += (ln_ratio + error).exp();
    }
    let threshold = f64::from(FACTORS) / risk.value();
    low >= threshold
        || (high >= threshold && runs <= exact::MAX_RUNS && rules_out_exactly(runs, found, total, risk))
}

fn rules_out_exactly(runs: u64, found: u64, total: u128, risk: Risk) -> bool {
    let (mut numerator, mut denominator) = (UBig::ZERO, UBig::ONE);
    for m in 0..FACTORS {
        // With c = p / q, the term is q^(r-k) prod(p v - q i) / (p^r prod(v - i)).
        let (p, q) = ((1u128 << m) + 8, 1u128 << m);
        let top = exact::product(0..found, &|i| UBig::from(p * total - q * u128::from(i)))
            << (m as usize * (runs - found) as usize);
        let bottom = exact::sequences(runs, p);
        numerator = numerator * &bottom + top * &denominator;
        denominator *= bottom;
    }
    denominator *= exact::product(0..found, &|i| UBig::from(total - u128::from(i))) * FACTORS;
    risk.is_outweighed_by(&numerator, &denominator)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn big_integers_agree_with_floats_on_both_sides_of_the_bound() {
        let risk = Risk::from_confidence(0.95).unwrap();
        for (runs, found) in [(30, 30), (100, 60), (300, 290)] {
            let bound = lower_bound(runs, found, risk).unwrap();
            assert!(rules_out_exactly(runs, found, bound - 1, risk));
            assert!(!rules_out_exactly(runs, found, bound, risk));
        }
    }

    #[test]
    fn a_call_that_is_too_close_for_floats_goes_to_big_integers() {
        let (runs, found, total) = (100, 60, 70);
        let risk = |level: f64| Risk::from_confidence(level).unwrap();
        // Finds the two neighbouring confidences between which the exact answer turns.
        let (mut low, mut high) = (0.5, 1.0 - 1e-9);
        while f64::next_up(low) < high {
            let middle = f64::midpoint(low, high);
            if rules_out_exactly(runs, found, total, risk(middle)) { low = middle } else { high = middle }
        }
        assert!(rules_out(runs, found, total, risk(low)) && !rules_out(runs, found, total, risk(high)));
    }

    #[test]
    fn the_bound_is_the_first_total_with_too_little_evidence() {
        for (runs, found) in [(9, 9), (40, 25), (200, 190), (1000, 972), (20_001, 19_980)] {
            let evidence = |total: u128| {
                let ratio = |factor: f64| {
                    let step = |i: u64| (total as f64 - i as f64 / factor) / (total as f64 - i as f64);
                    (0..found).map(step).product::<f64>() / factor.powi((runs - found) as i32)
                };
                (0..20).map(|m| ratio(1.0 + 2f64.powi(3 - m))).sum::<f64>() / 20.0
            };
            let bound = lower_bound(runs, found, Risk::default()).unwrap();
            assert!(evidence(bound) < 20.0 && (bound == found.into() || evidence(bound - 1) >= 20.0));
        }
        assert_eq!(lower_bound(0, 0, Risk::default()), Ok(0));
    }
}
