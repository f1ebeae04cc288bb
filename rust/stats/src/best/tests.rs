use super::*;
use crate::random::Rng;

fn normal(rng: &mut Rng) -> f64 {
    (0..12).map(|_| rng.unit()).sum::<f64>() - 6.0
}

/// Follows runs of `(solution, value)`.
fn follow(runs: impl IntoIterator<Item = (Option<usize>, f64)>, settings: &Settings) -> Best {
    let mut best = Best::default();
    for ((solution, value), run) in runs.into_iter().zip(1..) {
        best.note(Entry { run, value, solution }, true, settings);
    }
    best
}

fn record_of(values: impl IntoIterator<Item = f64>) -> Record {
    follow(values.into_iter().map(|value| (None, value)), &Settings::default()).record.unwrap()
}

/// The records of 50 seeded streams of `runs` values each.
fn records(runs: usize, draw: impl Fn(&mut Rng) -> f64) -> impl Iterator<Item = Record> {
    (0..50).map(move |stream| {
        let mut rng = Rng::stream(3, stream);
        record_of((0..runs).map(|_| draw(&mut rng)))
    })
}

#[test]
fn the_ratio_follows_its_formula() {
    let record = record_of([9.0, 7.0, 8.0, 5.0, 5.0, 9.0, 5.0, 5.0]);
    assert_eq!((record.standing(), record.hits, record.first_run), ((3, 3), 4, Some(4)));
    // The cube root of 3 * 4 / 0.05 is 6.2145.
    assert_eq!(record.better_ratio(0.05), Some(5.22));
    assert_eq!(record.evidence_needed(0.25, 0.05), 25);
    assert_eq!(record_of([9.0, 7.0]).better_ratio(0.05), None);
}

#[test]
fn the_margin_starts_at_zero_for_whole_values_and_at_a_millionth_for_others() {
    assert_eq!(record_of([1e7, 1e7 + 1.0]).margin, 0.0);
    assert_eq!(record_of([78.85]).margin, 7.8e-5);
    assert_eq!(record_of([3.0, 3.000_000_000_000_000_4]).hits, 2);
}

#[test]
fn a_margin_that_was_given_is_final_and_its_band_stays_put() {
    let settings = Settings { within: Within::Given { absolute: 1.0, relative: 0.0 }, ..Settings::default() };
    let of = |values: &[f64]| follow(values.iter().map(|&value| (Some(0), value)), &settings);
    let best = of(&[10.0, 9.5, 10.0, 9.5, 10.0, 9.5, 11.0, 11.5]);
    let record = best.record.unwrap();
    assert_eq!((best.value, record.value, record.margin, record.hits), (Some(9.5), 10.0, 1.0, 7));
    assert_eq!(of(&[10.0, 9.0, 8.0]).record.unwrap().standing(), (2, 0));
}

#[test]
fn values_that_never_repeat_are_not_hits() {
    for (offset, scale) in [(5e4, 4.0), (1e-5, 8e-5), (1e9, 100.0), (1e-19, 1e-19)] {
        assert!(records(60, |rng| offset + scale * rng.unit()).all(|record| record.hits < 8));
    }
}

#[test]
fn the_best_of_many_small_values_are_not_taken_for_zero() {
    assert!(records(3000, |rng| 1e-9 * rng.unit()).all(|record| record.hits == 1));
}

#[test]
fn values_that_repeat_tightly_are_told_apart_on_any_offset() {
    for (offset, gap, noise) in [
        (1e9 + 0.5, 10.0, 0.0),
        (-1293.28, 3e-4, 1e-6),
        (76.4, 1.234e-6, 0.0),
        (1000.0, 1.234_567e-9, 0.0),
        (5e6 + 0.01, 0.01, 0.0),
    ] {
        let draw = |rng: &mut Rng| offset + gap * rng.below(3) as f64 + noise * normal(rng);
        for record in records(90, draw) {
            assert!(record.margin < gap / 2.0 && (15..=45).contains(&record.hits), "{record:?}");
        }
    }
}

#[test]
fn noise_is_not_told_apart() {
    let draws: [fn(&mut Rng) -> f64; 8] = [
        |rng| 78.85 * (1.0 + 3000.0 * f64::EPSILON * normal(rng)),
        |rng| (1e-8 * normal(rng)).powi(2) + (1e-8 * normal(rng)).powi(2),
        |rng| 5.5 + 1e-8 * normal(rng),
        |rng| 5.5 + 10f64.powf(-15.0 + 8.0 * rng.unit()),
        |rng| ((1.5 + 1e-8 * normal(rng)) * 1e8).round() / 1e8,
        |rng| 78.85 * (1.0 + f64::EPSILON * rng.below(9) as f64),
        |rng| f64::from((3.1e7 * (1.0 + 2e-7 * normal(rng))) as f32),
        |rng| 10f64.powf(-20.0 + 8.0 * rng.unit()),
    ];
    for record in draws.into_iter().flat_map(|draw| records(100, draw)) {
        assert!(record.hits == 100 && record.evidence > 75, "{record:?}");
    }
}

#[test]
fn noise_that_a_solver_repeats_is_not_told_apart_beside_a_far_wider_landscape() {
    let draw = |rng: &mut Rng| match rng.below(40) {
        start @ 0..10 => 21.39 + 1e-11 * (start as f64).exp(),
        start => 21.39 + start as f64,
    };
    for record in records(400, draw) {
        assert!(record.hits > 70, "{record:?}");
    }
}

#[test]
fn noise_beyond_a_millionth_is_covered_once_a_gap_or_a_solution_shows_it() {
    let noisy = |rng: &mut Rng| 5.5 + 3e-5 * rng.unit();
    for record in records(100, noisy) {
        assert!(record.margin <= 5.5e-6, "{record:?}");
    }
    for record in records(100, |rng| noisy(rng) + rng.below(2) as f64) {
        assert!(record.margin > 3e-5 && record.hits > 30, "{record:?}");
    }
    let mut rng = Rng::stream(1, 0);
    let record = follow((0..100).map(|_| (Some(0), noisy(&mut rng))), &Settings::default()).record.unwrap();
    assert!(record.hits == 100 && record.margin < 1e-3);
}

#[test]
fn a_penalty_does_not_make_the_other_values_one() {
    let draw = |rng: &mut Rng| if rng.below(4) == 0 { 1e9 } else { 1000.5 + 5.0 * rng.unit() };
    assert!(records(60, draw).all(|record| record.hits < 5));
}

#[test]
fn nor_does_one_poor_optimum() {
    for (far, offset, scale) in [(70_000.5, 5e4, 4.0), (1e9, 1e-5, 8e-5)] {
        let draw = |rng: &mut Rng| if rng.below(5) == 0 { far } else { offset + scale * rng.unit() };
        assert!(records(60, draw).all(|record| record.hits < 8));
    }
}

#[test]
fn even_energies_of_different_solutions_are_not_single_precision() {
    let mut rng = Rng::stream(1, 0);
    let runs = (0..100).map(|run| (Some(run), 2e7 + 2.0 * rng.below(8) as f64));
    assert_eq!(follow(runs, &Settings::default()).record.unwrap().margin, 0.0);
}

#[test]
fn widening_keeps_the_evidence_and_narrowing_only_the_number() {
    let widened = record_of([7.0, 3.0, 3.0, 3.0, 3.000_000_1, 3.0]);
    assert_eq!((widened.standing(), widened.hits), ((2, 3), 5));
    let (low, high) = (1e9 + 0.123, 1e9 + 77.456);
    let narrowed = record_of([high, high, high, high, low, high, low]);
    assert_eq!((narrowed.value, narrowed.standing(), narrowed.hits), (low, (1, 1), 2));
    assert_eq!(narrowed.first_run, Some(5));
    // A carried value is in no run, so a band that takes it in has no first run from it.
    let mut carried = Best::default();
    carried.carry(3.0, &Settings::default());
    assert_eq!(carried.record.unwrap().first_run, None);
}

#[test]
fn a_table_gives_the_evidence_of_the_runs_only_if_each_optimum_has_one_value() {
    let settings = Settings::default();
    let table = |is_exact| Best::from_table(&[2, 3, 1], &[1, 2, 4], &[7.5, 5.5, 5.5], is_exact, &settings);
    let live = record_of([7.5, 5.5, 7.5, 5.5, 5.5, 5.5]);
    assert_eq!(table(true).record, Some(live));
    assert_eq!(table(false).record.unwrap().standing(), (1, 0));
}

fn given(absolute: f64) -> Settings {
    Settings { within: Within::Given { absolute, relative: 0.0 }, ..Settings::default() }
}

fn best_of(values: &[f64], settings: &Settings) -> Best {
    follow(values.iter().map(|&value| (None, value)), settings)
}

#[test]
fn each_improvement_is_a_step_and_a_run_without_a_value_is_nothing() {
    let (settings, mut best) = (Settings { maximize: true, ..Settings::default() }, Best::default());
    let mut note = |(run, value)| best.note(Entry { run, value, solution: None }, true, &settings);
    let news = [(1, 3.0), (2, 1.0), (3, f64::NAN), (4, 8.0), (5, 8.0)].map(&mut note);
    assert_eq!(news, [true, false, false, true, false]);
    assert_eq!((best.value(), best.hits(), best.runs()), (Some(8.0), Some(2), 4));
    assert_eq!((best.steps(), best.spread(), best.has_solutions()), (&[(1, 3.0), (4, 8.0)][..], 7.0, false));
    assert!(follow([(Some(0), 1.0), (None, 1.0)], &settings).has_solutions());
}

#[test]
fn a_long_curve_keeps_its_first_steps_and_its_last() {
    let best = follow((0..3000).map(|run| (None, -f64::from(run))), &given(0.0));
    let runs: Vec<u64> = best.steps().iter().map(|step| step.0).collect();
    assert_eq!((runs[EXACT_STEPS - 1], runs[EXACT_STEPS], runs.last()), (1000, 1030, Some(&3000)));
    assert!(runs.len() < EXACT_STEPS + 50);
}

#[test]
fn a_carried_value_must_be_reached_again() {
    let (settings, mut best) = (Settings::default(), Best::default());
    best.carry(5.0, &settings);
    best.carry(6.0, &settings);
    assert_eq!((best.value(), best.hits(), best.runs()), (Some(5.0), Some(0), 0));
    for (run, value) in [(1, 7.0), (2, 5.0)] {
        best.note(Entry { run, value, solution: None }, true, &settings);
    }
    let record = best.record.unwrap();
    assert_eq!((record.standing(), record.hits, record.first_run), ((1, 1), 1, Some(2)));
}

#[test]
fn runs_with_no_order_are_hits_but_no_evidence() {
    let settings = given(0.0);
    let mut best = best_of(&[5.0, 5.0], &settings);
    let mut note = |value, runs| {
        best.note_unordered(Entry { run: 3, value, solution: None }, runs, &settings);
        let record = best.record.unwrap();
        (record.value, record.hits, record.evidence, best.runs())
    };
    assert_eq!([note(5.0, 10), note(1.0, 0), note(f64::NAN, 9)], [(5.0, 12, 1, 12); 3]);
    assert_eq!([note(6.0, 3), note(4.0, 7)], [(5.0, 12, 1, 15), (4.0, 7, 0, 22)]);
}

#[test]
fn values_that_may_be_zero_use_up_no_risk_until_the_band_is_settled() {
    let falling = [4e-7, 3e-7, 2e-7];
    assert_eq!(record_of(falling).standing(), (1, 0));
    assert_eq!(best_of(&falling, &given(0.0)).record.unwrap().standing(), (3, 0));
    // The first repeat settles the band, and only later ones are evidence.
    assert_eq!(record_of([4e-7, 4e-7, 4e-7]).standing(), (1, 1));
    assert!(record_of([1e-20, 1e-12]).is_settled);
    assert!(!record_of([4e-7]).is_settled && record_of([4e-7, 4.000_001e-7]).is_settled);
}

#[test]
fn a_worse_value_that_shows_a_gap_widens_the_band_at_once() {
    let before = record_of([5.5, 5.500_012_5]);
    let after = record_of([5.5, 5.500_012_5, 6.5]);
    assert_eq!([(before.margin, before.hits), (after.margin, after.hits)], [(5.5e-6, 1), (1.2e-4, 2)]);
    assert_eq!(after.evidence, 0);
}

#[test]
fn a_band_changes_only_when_that_makes_a_difference() {
    let settings = Settings::default();
    let reviewed = |values: &[f64], margin: f64| {
        let mut best = best_of(values, &settings);
        best.record.as_mut().unwrap().margin = margin;
        best.review(true, &settings);
        best.record.unwrap().margin
    };
    // The margin that is wanted here is 5.5e-6.
    assert_eq!([1e-7, 1e-6, 1.0].map(|now| reviewed(&[5.5], now)), [5.5e-6, 1e-6, 1.0]);
    assert_eq!(reviewed(&[5.5, 5.500_003], 1e-6), 5.5e-6);
    assert_eq!([1e-5, 1.2e-5].map(|now| reviewed(&[5.5, 5.500_008], now)), [1e-5, 5.5e-6]);
}

#[test]
fn the_first_repeat_of_a_rival_is_looked_into_at_once() {
    let (low, high) = (1e9 + 0.123, 1e9 + 77.456);
    let after = |highs| record_of([low; 9].into_iter().chain(vec![high; highs]));
    assert_eq!((after(1).hits, after(1).covers(high)), (10, true));
    assert_eq!((after(2).hits, after(2).covers(high)), (9, false));
}

#[test]
fn the_margin_is_reviewed_ever_more_seldom() {
    let round: Vec<u64> = (1..=32).filter(|&count| is_round(count)).collect();
    assert_eq!(round, [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32]);
}

#[test]
fn a_table_gives_no_evidence_for_a_band_that_was_learnt_from_several_values() {
    let evidence = |settings| {
        let best = Best::from_table(&[2, 3], &[1, 2], &[5.5, 5.500_001], true, &settings);
        (best.record.unwrap().evidence, best.runs())
    };
    assert_eq!((evidence(Settings::default()), evidence(given(0.1))), ((0, 5), (4, 5)));
}

#[test]
fn a_stored_state_must_fit_the_runs() {
    let sound = best_of(&[7.0, 5.0, 5.0], &Settings::default());
    let with = |change: fn(&mut Record)| {
        let mut best = sound.clone();
        change(best.record.as_mut().unwrap());
        best
    };
    assert!(sound.fits(3) && !sound.fits(2) && with(|record| record.number = 5).fits(3));
    for damaged in [
        with(|record| record.number = 6),
        with(|record| record.evidence = 4),
        with(|record| record.margin = -1.0),
        Best { value: None, ..sound.clone() },
    ] {
        assert!(!damaged.fits(3));
    }
}

#[test]
fn a_best_never_repeats_if_the_best_dozen_hardly_do() {
    let never_repeats = |values: &[i32]| {
        follow(values.iter().map(|&value| (None, value.into())), &Settings::default()).never_repeats()
    };
    assert!(never_repeats(&[0, 0, 1, 1, 2, 3, 4, 5, 6, 7, 8, 9]));
    assert!(never_repeats(&[0, 1, 2, 3, 4, 4, 4, 4, 5, 5, 5, 5]));
    assert!(!never_repeats(&[0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9]));
    assert!(!never_repeats(&[0, 0, 1, 2, 3, 4, 4, 4, 5, 5, 5, 5]));
    assert!(!never_repeats(&[0, 1, 1, 1, 1, 2, 3, 4, 5, 6, 7, 8]));
    assert!(!never_repeats(&[0, 1, 2, 3, 4, 4, 4, 4, 4, 4, 4, 4]));
}

#[test]
fn it_tells_how_far_apart_its_hits_lie_and_what_is_surely_different() {
    let settings = Settings::default();
    let noisy = best_of(&[1e6 + 0.5, 1e6 + 0.75, 2e6], &settings);
    assert_eq!((noisy.spread_of_hits(&settings), noisy.finest_difference(&settings)), (0.25, f64::INFINITY));
    assert_eq!(best_of(&[5.0], &given(0.3)).finest_difference(&given(0.3)), 0.3);
}

#[test]
fn a_gain_is_measured_from_a_better_value_that_is_not_counted() {
    let (settings, values) = (Settings::default(), [10.0, 11.0, 12.0, 13.0, 14.0]);
    let gain = |uncounted| best_of(&values, &settings).gain(5, uncounted, &settings).unwrap().mean;
    assert!(gain(Some(5.0)) > 3.0 * gain(None) && gain(None) > 0.0);
}
