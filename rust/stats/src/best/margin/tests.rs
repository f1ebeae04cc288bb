//! Each sign of noise, just inside and just outside its limits.

use super::*;

/// Each score with its runs.
fn repeated(scores: &[(f64, u64)]) -> Vec<Level> {
    scores.iter().map(|&(score, runs)| Level { score, runs, first_run: 1, solution: None }).collect()
}

fn once(scores: &[f64]) -> Vec<Level> {
    repeated(&scores.iter().map(|&score| (score, 1)).collect::<Vec<_>>())
}

/// The scores `start + step * n`.
fn steps(start: f64, step: f64, numbers: &[i32]) -> Vec<Level> {
    once(&numbers.iter().map(|&n| start + step * f64::from(n)).collect::<Vec<_>>())
}

fn with_solutions(mut levels: Vec<Level>, solutions: &[usize]) -> Vec<Level> {
    levels.iter_mut().zip(solutions).for_each(|(level, &solution)| level.solution = Some(solution));
    levels
}

#[track_caller]
fn assert_near(actual: f64, expected: f64) {
    assert!((actual - expected).abs() <= 1e-3 * expected, "{actual} against {expected}");
}

/// The margin that is learnt from these levels, when `current` is in use.
fn learnt(levels: &[Level], current: f64) -> f64 {
    let mut learner = Learner::default();
    levels.iter().for_each(|&level| _ = learner.levels.note(level, 1.0));
    learner.margin(Context { unit: 1.0, trusts_solutions: true, current })
}

#[test]
fn the_usual_margin_is_zero_only_among_values_that_are_exactly_whole() {
    assert_eq!(usual_margin(&once(&[1e7, 1e7 + 1.0, 1e7 + 20.5])), 0.0);
    assert_near(usual_margin(&once(&[1e7, 1e7 + 0.5])), 10.0);
    assert_near(usual_margin(&once(&[-200.5])), 2.005e-4);
    assert_near(usual_margin(&once(&[COARSE_DOUBLES])), 9.007e9);
}

#[test]
fn a_margin_covers_its_noise_tenfold_and_noise_about_zero_a_thousandfold() {
    for (low, high, unit, margin) in [
        (5.5, 5.500_01, 1.0, 1e-4),
        (5.5, 5.504, 1.0, 5.504e-3),
        (1e-12, 3e-12, 1.0, 3e-9),
        (1e-7, 1.000_01e-7, 1.0, 1e-11),
        (1e-5, 3e-5, 1.0, 2e-4),
        (1e-5, 3e-5, 100.0, 0.03),
        (1e-3, 3e-3, 100.0, 0.02),
    ] {
        assert_near(Noise::between(low, high, unit).margin, margin);
    }
}

#[test]
fn one_solution_with_two_values_shows_noise_if_they_are_near_the_best() {
    let noise = |scores, solutions| noise_of_one_solution(&with_solutions(once(scores), solutions), 1.0);
    assert_near(noise(&[5.5, 5.5001], &[0, 0]).unwrap().width, 1e-4);
    assert_near(noise(&[5.5, 5.5005, 5.5006], &[1, 0, 0]).unwrap().width, 6e-4);
    assert!(noise(&[5.5, 5.502, 5.5021], &[1, 0, 0]).is_none());
    assert!(noise(&[5.5, 5.5001], &[0, 1]).is_none() && noise(&[5.5, 5.6], &[0, 0]).is_none());
}

#[test]
fn a_narrow_group_before_a_wide_gap_is_noise() {
    let margin = |scores, is_widened| noise_before_a_gap(&once(scores), is_widened, 1.0).map(|n| n.margin);
    assert_near(margin(&[5.5, 5.500_01, 5.54], false).unwrap(), 1e-4);
    assert_near(margin(&[5.5, 5.5005, 9.5], false).unwrap(), 5.5e-4);
    assert!(
        margin(&[5.5, 5.500_01, 5.51], false).is_none() && margin(&[5.5, 5.500_01, 5.51], true).is_some()
    );
    // Too wide, plainly different, and a landscape of its own.
    assert!(margin(&[5.5, 5.501, 50.5], false).is_none());
    assert!(margin(&[1e5, 1e5 + 1.0, 2e5 + 0.5], false).is_none());
    let mut landscape = steps(50_000.5, 0.2, &[0, 1, 2, 3, 4, 5]);
    landscape.extend(once(&[70_000.5]));
    assert!(noise_before_a_gap(&landscape, false, 1.0).is_none());
}

#[test]
fn a_tiny_value_before_an_ordinary_one_is_zero() {
    let margin = |scores| noise_before_a_gap(&once(scores), false, 1.0).map(|noise| noise.margin);
    assert_near(margin(&[1e-12, 0.25]).unwrap(), 5e-7);
    assert_near(margin(&[1e-7, 1e4]).unwrap(), 1e-4);
    assert!(margin(&[0.0, 0.25]).is_none() && margin(&[1e-6, 0.25]).is_none());
}

#[test]
fn a_gap_before_what_may_be_a_penalty_shows_less() {
    let is_noise = |scores, unit| noise_before_a_gap(&once(scores), false, unit).is_some();
    assert!(is_noise(&[5000.5, 5000.55, 50_000.5], 1.0) && !is_noise(&[5000.5, 5000.55, 60_000.5], 1.0));
    assert!(!is_noise(&[5000.5, 5000.55, 6000.0], 1.0) && is_noise(&[5000.5, 5000.55, 6000.0], 1000.0));
    assert!(!is_noise(&[0.01, 0.010_005, 1e9], 1.0) && is_noise(&[0.01, 0.010_000_5, 1e9], 1.0));
    assert!(is_noise(&[0.01, 0.010_005, 1e9 + 0.5], 1.0));
}

#[test]
fn tiny_values_that_pile_up_at_their_best_are_noise() {
    let is_noise = |levels: Vec<Level>| noise_piled_at_the_best(&levels, false, 1.0).is_some();
    assert!(is_noise(once(&[1e-12, 1e-11, 2e-9])) && !is_noise(once(&[1e-12, 1e-11, 5e-10])));
    assert!(is_noise(once(&[-1e-9, 1e-12, 1e-8])) && !is_noise(once(&[-9e-8, 1e-12, 1e-8])));
    assert!(!is_noise(once(&[-1e-12, 0.0, 1e-8])));
    for start in [0.0, 5.5] {
        assert!(is_noise(steps(start, 1e-9, &[0, 1, 3, 4, 5, 13])));
        let less_skewed = steps(start, 1e-9, &[0, 1, 3, 4, 5, 10]);
        assert!(noise_piled_at_the_best(&less_skewed, true, 1.0).is_some() && !is_noise(less_skewed));
        let larger = steps(start, 1e-7, &[0, 1, 3, 4, 5, 13]);
        assert!(noise_piled_at_the_best(&larger, false, 10.0).is_some() && !is_noise(larger));
    }
    // These do not agree in their leading digits, so they would have to pile up at zero.
    assert!(!is_noise(steps(1e-7, 1e-9, &[0, 1, 3, 4, 5, 13])));
}

#[test]
fn squares_of_a_solvers_miss_are_noise() {
    let is_noise = |best, worst, unit| noise_of_a_squared_miss(best, worst, unit).is_some();
    assert!(is_noise(1e-14, 1e-12, 1.0) && !is_noise(1e-13, 5e-13, 1.0) && !is_noise(-1e-14, 1e-12, 1.0));
    assert!(is_noise(1e-12, 1e-9, 100.0) && !is_noise(1e-12, 1e-9, 2.0) && !is_noise(0.0, 0.0, 1.0));
    // Two values show no other sign of noise.
    assert!(learnt(&once(&[1e-14, 1e-12]), 0.0) > 1e-12);
}

#[test]
fn neighbours_in_single_precision_are_noise_if_nothing_speaks_against_it() {
    // At this size, singles are 2 apart.
    let large = |numbers| steps(3.1e7, 2.0, numbers);
    let margin = |levels: Vec<Level>| noise_of_single_precision(&levels, false).map(|noise| noise.margin);
    assert_near(margin(large(&[0, 1, 2])).unwrap(), 59.13);
    assert_near(margin(large(&[0, 1, 50])).unwrap(), 300.0);
    assert!(margin(large(&[0, 2, 3])).is_some() && margin(large(&[0, 2, 4])).is_none());
    assert!(margin(large(&[0, 1, 2, 250])).is_some() && margin(large(&[0, 1, 2, 150])).is_none());
    assert!(margin(large(&[0, 1])).is_none() && margin(steps(1e7, 1.0, &[0, 1, 2])).is_none());
    assert!(noise_of_single_precision(&large(&[0, 1, 2]), true).is_none());

    let mut small = with_solutions(steps(f64::from(1.1f32), f64::from(f32::EPSILON), &[0, 1, 2]), &[0, 1, 2]);
    small[0].runs = 2;
    assert!(margin(small.clone()).is_some());
    small[0].runs = 3;
    assert!(margin(small).is_none());
}

#[test]
fn rounding_goes_by_the_precision_and_by_the_size_of_the_terms() {
    assert_near(rounding(&once(&[5.3, 5.7]), 0.0), 1024.0 * f64::EPSILON * 5.7);
    assert_near(rounding(&once(&[5.3, 5.7]), 100.0), 1024.0 * f64::EPSILON * 100.0);
    assert_near(rounding(&once(&[5.5, 5.7f32.into()]), 0.0), 16.0 * f64::from(f32::EPSILON) * 5.7);
    assert_near(rounding(&once(&[5.25, 5.5]), 0.0), 1024.0 * f64::EPSILON * 5.5);
}

#[test]
fn the_last_printed_digit_may_be_noise_unless_it_is_coarse_or_a_cent() {
    assert_near(noisy_digit(&once(&[1.2345, 1.2346]), 1.0), 1e-4);
    assert_eq!(noisy_digit(&once(&[0.0012, 0.0013]), 1.0), 0.0);
    assert_eq!(noisy_digit(&once(&[123.45, 123.46]), 1.5), 0.0);
    assert_near(noisy_digit(&once(&[123.45, 123.46]), 10.0), 0.01);
}

#[test]
fn exact_repeats_tell_values_apart_by_how_many_and_how_tight_they_are() {
    let margin = |runs: [u64; 2], grain| {
        margin_of_tight_groups(&repeated(&[(1000.1, runs[0]), (1000.2, runs[1])]), grain, 2e-10)
    };
    assert_eq!((margin([1, 2], 2e-10), margin([1, 1], 2e-10)), (Some(2e-10), None));
    // Each repeat gives ln 100 against this grain, and two fall just short.
    assert_eq!((margin([1, 3], 1e-4), margin([1, 4], 1e-4)), (None, Some(2e-10)));
    assert_eq!((margin([1, 3], 7e-5), margin([99, 999], 0.011)), (Some(2e-10), None));
    // The repeats of a best that most runs reach say nothing about its stragglers.
    assert_eq!([[9, 1], [3, 3], [3, 4]].map(|runs| margin(runs, 1e-4)), [None, None, Some(2e-10)]);
    assert_eq!(margin([9, 1], 2e-10), None);
}

#[test]
fn a_repeat_to_the_last_bit_counts_for_more_than_rounding_would_allow() {
    let margin = |grain| margin_of_tight_groups(&repeated(&[(1000.1, 1), (1000.100001, 2)]), grain, 2e-10);
    assert_eq!((margin(4e-10), margin(5e-10)), (Some(2e-10), None));
}

#[test]
fn noisy_groups_get_a_margin_between_their_width_and_their_distance() {
    let margin = |start: f64, width: f64, distance: f64| {
        let mut levels = once(&[start]);
        levels.extend(steps(start + distance, width / 4.0, &[0, 1, 2, 3, 4]));
        margin_of_tight_groups(&levels, 1e-14, 1e-14)
    };
    assert_near(margin(1000.1, 1e-5, 0.1).unwrap(), 1e-3);
    assert!(margin(1000.1, 1e-5, 1.2e-3).is_some() && margin(1000.1, 1e-5, 1e-3).is_none());
    // A group wider than a millionth is no one value, and one as near as a solver misses is its habit.
    assert!(margin(5.1, 1e-5, 0.1).is_none());
    assert!(margin(5.1, 1e-10, 7e-7).is_some() && margin(5.1, 1e-10, 4e-7).is_none());
}

#[test]
fn a_landscape_is_wide_and_does_not_pile_up_at_its_best() {
    assert!(are_spread_out(&steps(7.5, 0.01, &[0, 1, 2, 4, 5, 12]), 1.0));
    assert!(!are_spread_out(&steps(7.5, 0.01, &[0, 1, 2, 4, 5, 12]), 2.0));
    assert!(!are_spread_out(&steps(7.5, 0.01, &[0, 1, 2, 4, 5, 20]), 1.0));
    assert!(!are_spread_out(&steps(7.5, 0.1, &[0, 1, 2, 3, 4]), 1.0));
}

#[test]
fn a_widened_margin_lasts_where_it_would_not_have_begun() {
    let near_a_gap = once(&[5.5, 5.500_012_5, 5.51]);
    assert_eq!([5.5e-6, 1e-5, 1.2e-5].map(|now| learnt(&near_a_gap, now)), [5.5e-6, 5.5e-6, 1.2e-4]);

    // A full list has lost sight of the gap.
    let numbers: Vec<i32> = (0..70).collect();
    let full = steps(5.5, 1.234_567_89e-6, &numbers);
    assert_eq!([2.5e-4, 5e-5].map(|now| learnt(&full, now)), [2.5e-4, 5.5e-6]);
    assert_eq!(learnt(&full[..20], 2.5e-4), 5.5e-6);
}

#[test]
fn a_landscape_on_a_large_offset_narrows_the_margin_to_rounding() {
    let landscape = steps(1e9 + 0.123, 0.777, &[0, 1, 2, 3, 4, 5]);
    assert_eq!((learnt(&landscape, 0.0), learnt(&landscape[..5], 0.0)), (2.2e-4, 1000.0));
}

#[test]
fn neighbours_in_the_last_digit_are_apart_only_if_their_solutions_repeat() {
    let printed = repeated(&[(5000.123, 3), (5000.124, 9)]);
    assert_eq!(learnt(&printed, 0.0), 5e-3);
    assert_eq!(learnt(&with_solutions(printed.clone(), &[0, 1]), 0.0), 1.1e-9);
    assert_eq!(learnt(&with_solutions(printed, &[0, 0]), 0.0), 5e-3);
}

#[test]
fn values_may_be_zero_until_one_repeats_or_is_ordinary() {
    let may_be_zero = |levels: Vec<Level>, unit| {
        let mut learner = Learner::default();
        levels.into_iter().for_each(|level| _ = learner.levels.note(level, unit));
        learner.may_be_zero(unit)
    };
    assert!(may_be_zero(once(&[1e-9, 3e-7]), 1.0) && !may_be_zero(once(&[1e-9, 3e-7]), 0.1));
    assert!(!may_be_zero(repeated(&[(1e-9, 2)]), 1.0) && !may_be_zero(once(&[0.0]), 1.0));
}
