use super::*;
use crate::Risk;
use crate::census::Table;
use crate::random::Rng;
use crate::resolution::Remedy;

/// Each distinct value is an optimum.
fn feed(counter: &mut Counter, values: impl IntoIterator<Item = f64>) {
    for value in values {
        let known = counter.census().values().iter().position(|&known| known == value);
        counter.add(known.unwrap_or(counter.census().found() as usize), value);
    }
}

fn counted(rule: Rule, values: impl IntoIterator<Item = f64>) -> Counter {
    let mut counter = Counter::new(rule, Settings::default());
    feed(&mut counter, values);
    counter
}

fn best() -> Rule {
    Rule::best(Risk::default())
}

#[test]
fn a_better_run_overturns_the_claim_but_not_the_stop() {
    let mut counter = counted(best(), [2.0; 18]);
    assert!(counter.status().unwrap().best.unwrap().is_confirmed);
    feed(&mut counter, [1.0]);
    let status = counter.status().unwrap();
    assert_eq!(status.verdict, Some(Verdict { reasons: vec![Reason::BestConfirmed], run: 18 }));
    assert!(!status.best.unwrap().is_confirmed && counter.reasons_now().is_none());
}

#[test]
fn an_offered_value_is_the_best_but_is_never_confirmed() {
    let mut counter = counted(best(), [2.0; 10]);
    assert!(counter.offer(1.0) && !counter.offer(1.5));
    feed(&mut counter, [2.0; 20]);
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
    feed(&mut counter, (0..1000).map(|_| 10.0 * rng.below(2) as f64));
    assert!(counter.status().unwrap().unseen_mass <= 0.01);
    feed(&mut counter, (1..9).map(f64::from));
    let status = counter.status().unwrap();
    assert_eq!((status.disorder, status.unseen_mass), (Some(Disorder::Contradicted), 1.0));
    assert!(status.best.unwrap().is_confirmed && counter.reasons_now().is_none());
}

#[test]
fn drifting_values_support_no_claim() {
    let mut rng = Rng::stream(1, 0);
    let mut counter = counted(best(), (0..300).map(|run| rng.below(1 + (300 - run) / 3) as f64));
    feed(&mut counter, [0.0; 40]);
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
            feed(&mut counter, [1e9 + 0.123 - 7.77 * level]);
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
        feed(counter, values[300..].iter().copied());
    }
    assert_eq!((first.status(), first.sequence()), (second.status(), second.sequence()));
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
