use super::*;
use crate::Risk;
use crate::census::Table;
use crate::random::Rng;
use crate::resolution::Remedy;

impl Counter {
    /// Each distinct value is an optimum, and an infinite one a failure.
    pub(crate) fn feed(&mut self, values: impl IntoIterator<Item = f64>) {
        for value in values {
            let known = self.census().values().iter().position(|&known| known == value);
            self.add(known.unwrap_or(self.census().found() as usize), value);
        }
    }
}

fn counted(rule: Rule, values: impl IntoIterator<Item = f64>) -> Counter {
    let mut counter = Counter::new(rule, Settings::default());
    counter.feed(values);
    counter
}

fn best() -> Rule {
    Rule::best(Risk::default())
}

#[test]
fn a_better_run_overturns_the_claim_but_not_the_stop() {
    let mut counter = counted(best(), [2.0; 18]);
    assert!(counter.status().unwrap().best.unwrap().is_confirmed);
    counter.feed([1.0]);
    let status = counter.status().unwrap();
    assert_eq!(status.verdict, Some(Verdict { reasons: vec![Reason::BestConfirmed], run: 18 }));
    assert!(!status.best.unwrap().is_confirmed && counter.reasons_now().is_none());
}

#[test]
fn an_offered_value_is_the_best_but_is_never_confirmed() {
    let mut counter = counted(best(), [2.0; 10]);
    assert!(counter.offer(1.0) && !counter.offer(1.5));
    counter.feed([2.0; 20]);
    let best = counter.status().unwrap().best.unwrap();
    assert_eq!((best.value, best.hits, best.better_ratio, counter.should_stop()), (1.0, 1, None, false));
    let mut aimed = counted(Rule::Target(1.0), [2.0]);
    aimed.offer(1.0);
    assert!(aimed.check());
}

#[test]
fn a_failed_run_that_was_better_is_remembered() {
    let mut counter = counted(best(), [5.0]);
    counter.add_failure(6.0);
    assert_eq!(counter.failed_best(), None);
    counter.add_failure(1.0);
    counter.add(1, f64::NEG_INFINITY);
    assert_eq!((counter.failed_best(), counter.census().failed()), (Some(1.0), 3));
}

#[test]
fn late_discoveries_contradict_the_unseen_mass_and_nothing_else() {
    let mut counter = Counter::new(Rule::all(Risk::default()), Settings::default());
    let mut rng = Rng::stream(1, 0);
    counter.feed((0..1000).map(|_| 10.0 * rng.below(2) as f64));
    assert!(counter.status().unwrap().unseen_mass <= 0.01);
    counter.feed((1..9).map(f64::from));
    let status = counter.status().unwrap();
    assert_eq!((status.disorder, status.unseen_mass), (Some(Disorder::Contradicted), 1.0));
    assert!(status.best.unwrap().is_confirmed && counter.reasons_now().is_none());
}

#[test]
fn drifting_values_support_no_claim() {
    let mut rng = Rng::stream(1, 0);
    let mut counter = counted(best(), (0..300).map(|run| rng.below(1 + (300 - run) / 3) as f64));
    counter.feed([0.0; 40]);
    let status = counter.status().unwrap();
    assert_eq!((status.disorder, status.unseen_mass), (Some(Disorder::Drifting), 1.0));
    assert_eq!(status.best.map(|best| (best.better_ratio, best.better_chance)), Some((None, None)));
    assert!(!counter.should_stop());
}

#[test]
fn the_rule_no_better_reports_the_chance_that_it_stops_on() {
    let rule = Rule::no_better(0.01, Risk::default());
    let chance = |runs| counted(rule.clone(), vec![1.0; runs]).status().unwrap().best.unwrap().better_chance;
    assert_eq!((chance(298), chance(299)), (Some(0.025), Some(0.01)));
}

#[test]
fn the_claim_is_as_rarely_false_as_it_says_while_the_margin_changes() {
    // Each level has just over a quarter of its share above it. All lie within the first margin.
    const STREAMS: u64 = 3000;
    let wrong = (0..STREAMS).filter(|&stream| {
        let (mut rng, mut counter) = (Rng::stream(4, stream), Counter::new(best(), Settings::default()));
        while !counter.should_stop() && counter.census().runs() < 2000 {
            let level = (rng.unit().ln() / 0.2001f64.ln()).floor();
            counter.feed([1e9 + 0.123 - 7.77 * level]);
        }
        let best = counter.status().unwrap().best.unwrap();
        best.is_confirmed && best.margin < 7.0
    });
    assert!((1..=STREAMS / 20).contains(&(wrong.count() as u64)));
}

fn table_of(census: &Census) -> Table {
    let (hits, values) = (census.hits().to_vec(), census.values().to_vec());
    Table { failed: census.failed(), hits, values, discoveries: census.discoveries().save() }
}

#[test]
fn a_restored_counter_goes_on_as_the_first_does() {
    let mut rng = Rng::stream(1, 0);
    let values: Vec<f64> = (0..600).map(|_| 1e9 + 0.123 + 7.77 * rng.below(30) as f64).collect();
    let mut first = counted(Rule::Runs(1000), values[..300].iter().copied());
    let mut second = first.afresh(Settings::default());
    second.restore(table_of(first.census()), Saved::Sequence(&first.sequence())).unwrap();
    for counter in [&mut first, &mut second] {
        counter.feed(values[300..].iter().copied());
    }
    assert_eq!((first.status(), first.sequence()), (second.status(), second.sequence()));
}

#[test]
fn a_restored_counter_keeps_no_bound_from_the_runs_that_it_replaces() {
    let mut stored = counted(Rule::all(Risk::default()), [3.0, 1.0, 2.0]);
    let mut counter = counted(Rule::all(Risk::default()), [1.0; 400]);
    assert!(counter.status().unwrap().unseen_mass <= 0.01);
    counter.restore(table_of(stored.census()), Saved::Sequence(&stored.sequence())).unwrap();
    assert_eq!(counter.status().unwrap().unseen_mass, stored.status().unwrap().unseen_mass);
    assert_eq!(counter.reasons_now(), None);
}

#[test]
fn splitting_a_cell_counts_the_optima_again_but_not_the_best() {
    let settings = Settings { remedy: Some(Remedy::Split), ..Settings::default() };
    let (mut counter, mut rng) = (Counter::new(Rule::Runs(1000), settings), Rng::stream(1, 0));
    let mut unsplit = Counter::new(Rule::Runs(1000), Settings::default());
    for _ in 0..100 {
        let optimum = rng.below(3) as f64;
        counter.add_point(0, &[1.234_567e-6 * (1.0 + optimum)], 100.25 + optimum);
        unsplit.add(0, 100.25 + optimum);
    }
    assert_eq!((counter.census().found(), unsplit.census().found()), (3, 1));
    assert_eq!(counter.best().record(), unsplit.best().record());
}

#[test]
fn a_run_says_what_it_brought() {
    let mut counter = Counter::new(best(), Settings::default());
    let news = [(0, 5.0), (1, 7.0), (0, 5.0), (0, 9.0), (2, f64::INFINITY)].map(|(optimum, value)| {
        let News { is_best, is_new, deserves_a_look } = counter.add(optimum, value);
        [is_best, is_new, deserves_a_look].map(u8::from)
    });
    // The fourth run gives an optimum a second value.
    assert_eq!(news, [[1, 1, 0], [0, 1, 0], [0, 0, 0], [0, 0, 1], [0, 0, 0]]);

    let mut counter = Counter::new(best(), Settings::default());
    let looks: Vec<u64> = (1..=70).filter(|_| counter.add(0, 5.0).deserves_a_look).collect();
    assert_eq!(looks, [16, 18, 32, 64]);
}

#[test]
fn a_search_whose_runs_all_fail_is_given_up() {
    let reasons = |rule, failures| {
        counted(rule, vec![f64::INFINITY; failures]).verdict().map(|verdict| verdict.reasons.clone())
    };
    assert_eq!((reasons(best(), 99), reasons(best(), 100)), (None, Some(vec![Reason::AllFailed])));
    assert_eq!(reasons(Rule::Attempts(3), 3), Some(vec![Reason::AllFailed]));
    assert!(!counted(best(), [1.0].into_iter().chain([f64::INFINITY; 200])).should_stop());
}

#[test]
fn the_first_verdict_stands_until_it_is_withdrawn() {
    let mut counter = counted(best(), [1.0]);
    counter.stop(vec![Reason::Budget], 1);
    counter.stop(vec![Reason::Error], 1);
    assert_eq!(counter.verdict().unwrap().reasons, [Reason::Budget]);
    counter.withdraw_verdict();
    assert!(!counter.check());
}

#[test]
fn a_resumed_clock_counts_towards_the_time_limit() {
    let mut counter = counted(Rule::Seconds(1000.0), [1.0]);
    counter.set_seconds(900.0);
    assert!(!counter.check() && (900.0..999.0).contains(&counter.seconds()));
    counter.set_seconds(1000.0);
    assert!(counter.check());
}

#[test]
fn values_that_are_no_runs_count_only_if_they_are_finite_and_better() {
    let mut counter = counted(best(), [5.5]);
    counter.add_failure(5.499_999);
    assert!(!counter.offer(f64::NEG_INFINITY) && counter.offer(6.0));
    assert_eq!((counter.failed_best(), counter.uncounted_best()), (None, None));
    counter.carry_best(4.0);
    assert_eq!(counter.best().value(), Some(4.0));
}

#[test]
fn a_solution_that_is_only_its_value_says_nothing_more() {
    let has_solutions = |by_value, point: &[f64]| {
        let mut counter = Counter::new(best(), Settings { by_value, ..Settings::default() });
        counter.add_point(0, point, 3.1e7);
        counter.best().has_solutions()
    };
    assert!(has_solutions(false, &[3.1e7 + 1e-6]) && !has_solutions(false, &[3.1e7f64.next_up()]));
    assert!(!has_solutions(true, &[2.0]));
}

#[test]
fn a_solution_that_has_clashed_no_longer_shows_noise() {
    let hits = |opening: [f64; 2]| {
        let mut counter = Counter::new(best(), Settings::default());
        for (optimum, value) in [(0, opening[0]), (0, opening[1]), (1, 5.5001), (1, 5.5)] {
            counter.add(optimum, value);
        }
        counter.best().hits()
    };
    assert_eq!((hits([5.6, 5.6]), hits([5.6, 5.7])), (Some(2), Some(1)));
}

#[test]
fn the_status_has_the_bounds_of_its_counts() {
    let (risk, mut rng) = (Risk::default(), Rng::stream(1, 0));
    let mut counter = counted(Rule::Runs(100), (0..100).map(|_| rng.below(500) as f64));
    let status = counter.status().unwrap();
    assert_eq!(Ok(status.lower_bound), crate::bounds::lower_bound(100, status.found, risk));
    assert_eq!(Ok(status.anytime_lower_bound), crate::anytime::lower_bound(100, status.found, risk));
    assert_eq!(status.best.unwrap().gain, Some(counter.gain(100).unwrap()));

    let mut sorted = counted(Rule::Attempts(100), (0..100).map(f64::from));
    let status = sorted.status().unwrap();
    assert_eq!((status.anytime_lower_bound, status.has_fixed_runs, sorted.forecast()), (100, false, None));
}

#[test]
fn the_hopeful_forecast_is_the_shorter_one() {
    let mut rng = Rng::stream(1, 0);
    let counter = counted(Rule::all(Risk::default()), (0..300).map(|_| rng.below(500) as f64));
    let (hopeful, usual) = (counter.hopeful_forecast().unwrap(), counter.forecast().unwrap());
    assert!(1000.0 < hopeful && hopeful < usual);
}

#[test]
fn the_runs_are_fixed_only_at_the_run_that_the_rule_named() {
    let is_fixed = |rule, runs| counted(rule, vec![1.0; runs]).status().unwrap().has_fixed_runs;
    assert_eq!([4, 5, 6].map(|runs| is_fixed(Rule::Runs(5), runs)), [false, true, false]);
    assert!(is_fixed(Rule::Attempts(5), 5) && !is_fixed(best(), 18));

    // A search that was resumed beyond its new limit had its length chosen by another rule.
    let first = counted(best(), [1.0; 6]);
    let mut resumed = Counter::new(Rule::Runs(5), Settings::default());
    resumed.restore(table_of(first.census()), Saved::Sequence(&first.sequence())).unwrap();
    assert!(resumed.check() && !resumed.status().unwrap().has_fixed_runs);
}

#[test]
fn the_best_is_confirmed_at_the_ratio_that_the_rule_asks_for() {
    let is_confirmed =
        |rule, runs| counted(rule, vec![1.0; runs]).status().unwrap().best.unwrap().is_confirmed;
    assert_eq!([17, 18].map(|runs| is_confirmed(Rule::Runs(99), runs)), [false, true]);
    let strict = Rule::Any(vec![Rule::best_confirmed(0.1, Risk::default()), Rule::Runs(99)]);
    assert_eq!([39, 40].map(|runs| is_confirmed(strict.clone(), runs)), [false, true]);
}

#[test]
fn a_planned_budget_spends_half_the_risk_on_its_last_run() {
    let chance = |runs| {
        let mut counter = Counter::new(best(), Settings { planned_runs: Some(20), ..Settings::default() });
        counter.feed(vec![1.0; runs]);
        counter.status().unwrap().best.unwrap().better_chance.unwrap()
    };
    // 1 - 0.025^(1/20) is 0.1684.
    assert_eq!([chance(20), chance(25)], [0.169; 2]);
    assert_eq!(chance(19), crate::best::chance::at_any_run(19, 0.025));

    let mut offered = counted(best(), []);
    offered.offer(1.0);
    assert_eq!(offered.status().unwrap().best.unwrap().better_chance, None);
}

#[test]
fn an_old_table_gives_evidence_only_if_each_optimum_had_one_value() {
    let first = counted(best(), [7.0, 5.0, 5.0, 5.0]);
    let evidence = |has_varied| {
        let mut counter = Counter::new(best(), Settings::default());
        counter.restore(table_of(first.census()), Saved::TableOnly { has_varied }).unwrap();
        counter.best().record().unwrap().standing()
    };
    assert_eq!((evidence(false), evidence(true)), ((2, 2), (1, 0)));
}

#[test]
fn a_stored_state_that_does_not_fit_is_refused() {
    let (short, long) = (counted(best(), [1.0; 2]), counted(best(), [1.0; 9]));
    for sequence in [&long.sequence(), "{", r#"{"within": "default"}"#] {
        let mut counter = Counter::new(best(), Settings::default());
        assert!(counter.restore(table_of(short.census()), Saved::Sequence(sequence)).is_err());
    }
}

#[test]
fn the_opening_runs_are_replayed_and_a_longer_table_ends_the_opening() {
    let settings = Settings { remedy: Some(Remedy::Split), ..Settings::default() };
    let point = |value: f64| [1.234_567e-6 * (value - 99.0)];
    let (mut first, mut rng) = (Counter::new(best(), settings), Rng::stream(1, 0));
    for value in (0..60).map(|_| 100.25 + rng.below(3) as f64) {
        first.add_point(0, &point(value), value);
    }
    assert!(first.is_too_coarse() && !counted(best(), [1.0]).is_too_coarse());
    for (replayed, is_opening) in [(60, true), (50, false)] {
        let mut second = first.afresh(settings);
        for (cell, value) in first.opening().take(replayed) {
            second.replay(cell, &point(value), value);
        }
        second.restore(table_of(first.census()), Saved::Sequence(&first.sequence())).unwrap();
        assert_eq!(second.is_opening(), is_opening);
        for (optimum, &value) in first.census().values().iter().enumerate() {
            assert_eq!(second.number_after_opening(0, &point(value)), optimum);
        }
    }
}

#[test]
fn replayed_runs_of_version_2_keep_their_evidence() {
    let mut counter = Counter::new(best(), Settings::default());
    for value in [5.5, 5.500_001, 5.5] {
        counter.replay(0, &[], value);
    }
    let old = r#"{"within": "default", "signs": {"has_varied": true}}"#;
    counter.restore(table_of(counter.census()), Saved::Sequence(old)).unwrap();
    assert_eq!(counter.best().record().unwrap().standing(), (1, 2));
}

#[test]
fn runs_with_no_order_are_counted_but_confirm_nothing() {
    let mut counter = counted(best(), [1.0]);
    counter.add_unordered(0, &[], 1.0, 500);
    let status = counter.status().unwrap();
    assert_eq!((status.runs, status.best.unwrap().hits, counter.check()), (501, 501, false));
}
