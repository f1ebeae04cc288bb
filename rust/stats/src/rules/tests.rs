use std::sync::Mutex;

use super::*;
use crate::random::Rng;
use crate::{Counter, Settings, bounds};

/// Runs that end at about thirty optima of uneven size. Each optimum's value is its rank.
fn stream() -> impl Iterator<Item = f64> {
    let mut rng = Rng::stream(1, 0);
    std::iter::repeat_with(move || (-5.0 * rng.unit().ln()).floor()).take(5000)
}

fn counter(rule: Rule) -> Counter {
    Counter::new(rule, Settings::default())
}

/// The first run after which `has_ended` says so.
fn first_run(mut counter: Counter, mut has_ended: impl FnMut(&mut Counter) -> bool) -> Option<usize> {
    let mut ends = stream().map(|value| {
        counter.feed([value]);
        has_ended(&mut counter)
    });
    ends.position(|has_ended| has_ended).map(|index| index + 1)
}

fn stop_run(rule: Rule) -> Option<usize> {
    first_run(counter(rule), |counter| counter.should_stop())
}

#[track_caller]
fn assert_stops_when(rule: Rule, holds: impl Fn(&mut Counter, u64, u64) -> bool) {
    let expected = first_run(counter(Rule::Runs(u64::MAX)), |counter| {
        let (runs, found) = (counter.census().runs(), counter.census().found());
        holds(counter, runs, found)
    });
    assert!(expected > Some(1), "the stream does not test this rule");
    assert_eq!(stop_run(rule), expected);
}

#[test]
fn each_rule_stops_at_the_first_run_that_meets_its_definition() {
    let risk = Risk::default();
    let record = |counter: &Counter| *counter.best().record().unwrap();
    assert_stops_when(Rule::best(risk), |counter, _, _| {
        record(counter).better_ratio(0.05).is_some_and(|ratio| ratio <= 0.25)
    });
    assert_stops_when(Rule::BestHits(7), |counter, _, _| record(counter).hits == 7);
    assert_stops_when(Rule::Target(0.0), |counter, _, _| record(counter).value == 0.0);
    assert_stops_when(Rule::RarelyHit { every: 8, one_in: 4 }, |counter, runs, _| {
        runs % 8 == 0 && 4 * record(counter).hits < runs
    });
    assert_stops_when(Rule::Bayesian, |_, runs, found| {
        let (runs, found) = (runs as f64, found as f64);
        runs > found + 2.0 && found * (runs - 1.0) / (runs - found - 2.0) < found + 0.5
    });
    let reached = Rule::All(vec![Rule::Runs(9), Rule::BoundReached { risk, not_before: 0 }]);
    assert_stops_when(reached, |_, runs, found| {
        runs >= 9 && bounds::lower_bound(runs, found, risk) == Ok(found.into())
    });
    assert_stops_when(Rule::UnseenMass(Certificate::new(0.1, risk)), |counter, _, _| {
        counter.status().unwrap().unseen_mass <= 0.1
    });
}

#[test]
fn a_total_is_shown_when_the_anytime_bound_reaches_it() {
    let bounds = (1..60).map(|runs| anytime::lower_bound(runs, runs, Risk::default()).unwrap() as u64);
    let bounds: Vec<u64> = bounds.collect();
    for total in [1, 40, bounds[29], bounds[29] + 1] {
        let mut counter = counter(Rule::AtLeast { total, risk: Risk::default(), checked: 0 });
        for (optimum, &bound) in bounds.iter().enumerate() {
            counter.add(optimum, f64::NAN);
            assert_eq!(counter.should_stop(), bound >= total);
        }
        assert!(counter.should_stop());
    }
}

#[test]
fn the_bound_is_not_reached_before_there_is_an_optimum() {
    let mut counter = counter(Rule::BoundReached { risk: Risk::default(), not_before: 0 });
    assert!(!counter.check());
    counter.feed([1.0]);
    assert!(counter.should_stop());
}

#[test]
fn the_bayesian_rule_needs_its_mean_to_be_strictly_below_the_half() {
    // With one optimum, the mean is (r - 1) / (r - 3), which is 1.5 at run 7.
    let mut counter = counter(Rule::Bayesian);
    counter.feed([1.0; 20]);
    assert_eq!(counter.verdict().unwrap().run, 8);
}

#[test]
fn fixed_numbers_of_runs_follow_their_formulas() {
    let risk = Risk::default();
    assert_eq!(
        [Rule::no_better(0.01, risk), Rule::all_basins(0.01, risk)].map(stop_run),
        [Some(299), Some(757)]
    );
    // 0.5 squared is exactly the risk.
    assert_eq!(stop_run(Rule::no_better(0.5, Risk::from_confidence(0.75).unwrap())), Some(2));
}

#[test]
fn failures_count_towards_a_limit_on_attempts_only() {
    for (rule, stop_run) in [(Rule::Attempts(4), 2), (Rule::Runs(4), 4)] {
        let mut counter = counter(rule);
        counter.feed([1.0, f64::INFINITY, 2.0, f64::INFINITY, 1.0, 2.0]);
        assert_eq!(counter.verdict().unwrap().run, stop_run);
    }
}

#[test]
fn the_reasons_are_those_of_the_rules_that_decided() {
    let after = |runs, name: &str| Rule::Runs(runs).named(Reason::from_name(name));
    let both = |first, second| Rule::All(vec![first, second]);
    let mut counter = counter(Rule::Any(vec![
        both(after(1, "target"), after(9, "budget")),
        both(after(2, "max_runs"), after(3, "mine")),
    ]));
    counter.feed([1.0; 3]);
    let reasons = &counter.verdict().unwrap().reasons;
    assert_eq!(reasons, &[Reason::MaxRuns, Reason::Custom("mine".into())]);
    assert_eq!(reasons.iter().map(Reason::name).collect::<Vec<_>>(), ["max_runs", "mine"]);
}

#[test]
fn a_callers_rule_is_told_the_counts_but_not_before_the_first_run() {
    let holds = |progress: Progress| {
        assert!(progress.runs > 0);
        (progress.runs, progress.found, progress.failed, progress.best_value) == (3, 2, 1, Some(4.0))
    };
    let mut counter = counter(Rule::custom(holds));
    assert!(!counter.check());
    counter.feed([5.0, f64::INFINITY, 4.0, 5.0, 5.0]);
    assert_eq!(counter.verdict().unwrap().run, 3);
}

#[test]
fn a_callers_rule_is_asked_once_for_each_run_however_often_the_counter_is_checked() {
    let asked = Arc::new(Mutex::new(Vec::new()));
    let listener = asked.clone();
    let mut counter = counter(Rule::custom(move |progress| {
        listener.lock().unwrap().push(progress.runs);
        false
    }));
    for value in [5.0, 4.0, 5.0] {
        counter.feed([value]);
        assert!(!counter.check());
    }
    assert_eq!(*asked.lock().unwrap(), [1, 2, 3]);
}

#[test]
fn a_share_of_no_runs_is_not_rare() {
    assert!(!counter(Rule::RarelyHit { every: 4, one_in: 2 }).check());
    let mut counter = counter(Rule::RarelyHit { every: 4, one_in: 2 });
    counter.feed([1.0, 2.0, 1.0, 2.0, 2.0, 1.0, 2.0, 2.0]);
    assert_eq!(counter.verdict().unwrap().run, 8);
}

#[test]
fn a_best_is_rare_by_its_share_of_the_runs() {
    let is_rare = |hits| {
        let mut counter = counter(Rule::RarelyHit { every: 12, one_in: 4 });
        counter.feed((0..12).map(|run| if run < hits { 1.0 } else { 2.0 }));
        counter.should_stop()
    };
    assert_eq!([2, 3].map(is_rare), [true, false]);
}

#[test]
fn sorted_runs_meet_a_limit_but_no_rule_that_makes_a_claim() {
    let risk = Risk::default();
    for (rule, holds) in [(Rule::Attempts(400), true), (Rule::no_better(0.01, risk), false)] {
        let mut counter = counter(rule);
        counter.feed((0..400).map(|run| f64::from(run / 10)));
        assert_eq!(counter.should_stop(), holds);
    }
}

#[test]
fn a_window_excuses_the_optima_outside_it() {
    // Every other run finds something new, far from the best.
    let stops = |window| {
        let mut counter =
            Counter::new(Rule::all(Risk::default()), Settings { window, ..Settings::default() });
        let mut rng = Rng::stream(1, 0);
        counter.feed((0..600).map(|_| rng.below(2) as f64 * (5.0 + rng.unit())));
        (counter.should_stop(), counter.forecast() == Some(0.0))
    };
    assert_eq!((stops(Some(1.0)), stops(None)), ((true, true), (false, false)));

    let rule = Rule::BoundReached { risk: Risk::default(), not_before: 0 };
    let mut excused = Counter::new(rule, Settings { window: Some(1.0), ..Settings::default() });
    excused.feed([2.0, 1.0, 4.0, 3.0, 1.0]);
    assert_eq!(excused.forecast(), None);
}

#[test]
fn an_order_that_may_change_certifies_only_at_its_last_run() {
    let holds = |order_may_change| {
        let rule = Rule::UnseenMass(Certificate::new(0.01, Risk::default()));
        let mut counter = Counter::new(rule, Settings { order_may_change, ..Settings::default() });
        counter.feed([1.0; 341].into_iter().chain([2.0, 1.0]));
        assert_eq!(counter.verdict().unwrap().run, 341);
        (counter.reasons_now().is_some(), counter.status().unwrap().unseen_mass <= 0.01)
    };
    assert_eq!((holds(false), holds(true)), ((true, true), (false, false)));
}

#[test]
fn only_rules_that_count_runs_are_known_in_advance() {
    let (runs, attempts) = (Rule::Runs(5).named(Reason::MaxRuns), Rule::Attempts(8));
    let (all, any) = (Rule::All(vec![runs.clone(), attempts.clone()]), Rule::Any(vec![runs, attempts]));
    for (runs, attempts, by_all, by_any) in [(4, 7, false, false), (5, 7, false, true), (5, 8, true, true)] {
        assert_eq!(
            [&all, &any].map(|rule| rule.holds_by_count(runs, attempts)),
            [Some(by_all), Some(by_any)]
        );
    }
    assert_eq!(Rule::Any(vec![any, Rule::Target(1.0)]).holds_by_count(9, 9), None);
}

#[test]
fn a_forecast_is_exact_if_the_runs_go_on_as_they_began() {
    let forecast = |rule, values: &[f64]| {
        let mut counter = counter(rule);
        counter.feed(values.iter().copied());
        counter.forecast()
    };
    let (risk, same) = (Risk::default(), [1.0; 6]);
    assert_eq!(forecast(Rule::best(risk), &same[..1]), Some(17.0));
    assert_eq!(forecast(Rule::best(risk), &[1.0, 2.0, 1.0, 2.0, 1.0, 2.0]), Some(30.0));
    assert_eq!(forecast(Rule::all(risk), &same), Some(335.0));
    assert_eq!(forecast(Rule::All(vec![Rule::Runs(9), Rule::Runs(20)]), &same), Some(14.0));
    assert_eq!(
        forecast(Rule::Any(vec![Rule::Runs(9), Rule::Runs(20), Rule::Seconds(1e9)]), &same),
        Some(3.0)
    );
    assert!(forecast(Rule::BoundReached { risk, not_before: 0 }, &[2.0, 1.0, 4.0, 3.0, 1.0]).is_some());
    assert_eq!((forecast(Rule::Target(0.0), &same), forecast(Rule::Runs(9), &[])), (None, None));
    // One hit, or a best that never repeats, allows none.
    assert_eq!(forecast(Rule::best(risk), &[1.0, 2.0]), Some(f64::INFINITY));
    let scattered = [5.0, 0.0, 8.0, 3.0, 9.0, 0.0, 7.0, 2.0, 6.0, 1.0, 10.0, 4.0];
    assert_eq!(forecast(Rule::best(risk), &scattered), Some(f64::INFINITY));
}

#[test]
fn only_statistical_reasons_make_a_claim() {
    let kinds = |reason: Reason| (reason.makes_a_claim(), reason.is_about_unseen_mass());
    assert_eq!(
        [Reason::BoundReached, Reason::BestConfirmed, Reason::Budget].map(kinds),
        [(true, true), (true, false), (false, false)]
    );
}
