//! The floating-point tails against big integers, and big integers against the plain recurrence.

use optcensus_stats::exact::{self, UBig};
use optcensus_stats::{Risk, bounds, tails};
use proptest::prelude::*;

fn ratio(count: &UBig, all: &UBig) -> f64 {
    // Scaled by 2^1000, so that tails down to 1e-280 keep all their digits.
    ((count << 1000) / all).to_f64().value() * 2f64.powi(-1000)
}

#[test]
fn stirling_numbers_follow_their_recurrence() {
    let mut row = vec![UBig::ONE];
    for n in 1..=90u64 {
        row.push(UBig::ZERO);
        for k in (1..=n as usize).rev() {
            row[k] = &row[k] * k + &row[k - 1];
        }
        row[0] = UBig::ZERO;
        for k in 0..=n {
            assert_eq!(exact::stirling2(n, k), row[k as usize], "S({n}, {k})");
        }
    }
}

#[test]
fn cumulative_counts_are_sums_of_point_counts() {
    for (runs, total) in [(0, 3), (1, 1), (40, 7), (40, 40), (60, 1_000_000_007)] {
        let mut sum = UBig::ZERO;
        for found in 0..=runs + 1 {
            sum += exact::exactly(found, runs, total);
            assert_eq!(sum, exact::at_most(found, runs, total));
        }
        assert_eq!(sum, exact::sequences(runs, total));
    }
}

#[test]
fn a_tie_with_the_risk_counts_as_reaching_it() {
    // Two runs agree with chance exactly 1/40 when there are 40 equal basins.
    let risk = Risk::from_confidence(0.95).unwrap();
    assert_eq!(bounds::equal_basin_interval(2, 1, risk).unwrap(), (1, Some(40)));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1500,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn floats_keep_their_relative_accuracy(runs in 1u64..400, share in 0.0..1.0f64, spare in 0.0..1.0f64) {
        let found = 1 + (share * runs as f64) as u64;
        let total = u128::from(found) + (36.0 * spare.powi(3)).exp() as u128 - 1;
        let all = exact::sequences(runs, total);
        for (float, count) in [
            (tails::exactly(found, runs, total), exact::exactly(found, runs, total)),
            (tails::at_most(found, runs, total), exact::at_most(found, runs, total)),
            (tails::at_least(found, runs, total), exact::at_least(found, runs, total)),
        ] {
            let truth = ratio(&count, &all);
            prop_assert!((float.value() - truth).abs() <= 2e-11 * truth + 1e-280, "{float:?} against {truth}");
        }
    }
}
