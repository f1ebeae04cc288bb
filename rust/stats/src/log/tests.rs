use super::*;
use crate::order::Disorder;
use crate::random::Rng;
use crate::{Risk, Rule, Settings};

const REQUEST: Request =
    Request { seed: 1, bootstrap: None, is_growing: false, has_stated_order: false, waiting_best: f64::NAN };
const NO_ROWS: Rows = Rows {
    groups: &[],
    keys: &[],
    ends: &[],
    points: &[],
    point_ends: &[],
    values: &[],
    failed: &[],
    counts: &[],
    positions: &[],
};

fn counter() -> Counter {
    Counter::new(Rule::best(Risk::default()), Settings::default())
}

fn values_of(keys: &[u8]) -> Vec<f64> {
    keys.iter().map(|&key| key.into()).collect()
}

/// One group, in which each key is its own value.
fn judged(keys: &[u8], other_columns: Rows, request: Request) -> Judgement {
    let (mut log, groups, values) = (Log::new(counter()), vec![0; keys.len()], values_of(keys));
    log.read(1, &Rows { groups: &groups, keys, values: &values, ..other_columns }).unwrap();
    log.finish().remove(0).judge(request).unwrap()
}

#[test]
fn each_group_has_the_status_of_a_live_counter_however_the_batches_fall() {
    let mut rng = Rng::stream(1, 0);
    let (groups, keys): (Vec<u32>, Vec<u8>) =
        (0..900).map(|_| (rng.below(3) as u32, rng.below(9) as u8)).unzip();
    let mut log = Log::new(counter());
    for (groups, keys) in groups.chunks(77).zip(keys.chunks(77)) {
        log.read(3, &Rows { groups, keys, values: &values_of(keys), ..NO_ROWS }).unwrap();
    }
    for (group, number) in log.finish().into_iter().zip(0..) {
        let mut live = counter();
        live.feed(groups.iter().zip(&keys).filter(|row| *row.0 == number).map(|row| f64::from(*row.1)));
        assert_eq!(Ok(group.judge(REQUEST).unwrap().status), live.status());
    }
}

#[test]
fn a_log_is_judged_at_its_last_row() {
    let mut keys = vec![2; 18];
    assert!(!judged(&keys, NO_ROWS, REQUEST).reasons.is_empty());
    assert!(judged(&keys, NO_ROWS, Request { waiting_best: 1.0, ..REQUEST }).reasons.is_empty());
    keys.push(1);
    let overturned = judged(&keys, NO_ROWS, REQUEST);
    assert!(overturned.reasons.is_empty() && overturned.status.verdict.is_some());
}

#[test]
fn sorted_rows_are_shuffled_unless_they_may_be_the_best_so_far() {
    let falling: Vec<u8> = (0..90).map(|row| 3 - row / 30).collect();
    let shuffled = judged(&falling, NO_ROWS, REQUEST);
    assert_eq!((shuffled.sorting, shuffled.status.disorder), (Some(Disorder::Sorted), None));
    assert!(shuffled.is_shuffled && shuffled.counter.census().hits() == [30; 3]);

    let stated = judged(&falling, NO_ROWS, Request { has_stated_order: true, ..REQUEST });
    assert!(!stated.is_shuffled && !stated.status.best.unwrap().is_confirmed);
}

#[test]
fn a_row_stands_for_its_count_of_runs_or_of_failures() {
    let columns = Rows { counts: &[30, 0, 70, 5], failed: &[false, false, false, true], ..NO_ROWS };
    let Judgement { status, symptoms, .. } = judged(&[2, 1, 3, 0], columns, REQUEST);
    assert_eq!((status.runs, status.found, status.failed, status.best.unwrap().hits), (100, 2, 5, 30));
    assert_eq!(symptoms.failed_best, Some(0.0));
}

#[test]
fn keys_may_differ_in_length_and_positions_are_followed() {
    let mut log = Log::new(counter());
    let rows =
        Rows { groups: &[0; 3], keys: b"aaaa", ends: &[1, 3, 4], positions: &[1.0, 4.0, 2.0], ..NO_ROWS };
    log.read(1, &rows).unwrap();
    let Positions { first, last, rows, is_ascending } = log.groups()[0].positions();
    assert_eq!((first, last, rows, is_ascending), (1.0, 2.0, 3, false));
    assert_eq!(log.groups()[0].counter.census().hits(), [2, 1]);
}

#[test]
fn columns_that_do_not_fit_together_are_refused() {
    for rows in [
        Rows { groups: &[1], keys: b"a", ..NO_ROWS },
        Rows { groups: &[0], keys: b"a", ends: &[2], ..NO_ROWS },
        Rows { groups: &[0], keys: b"a", values: &[1.0, 2.0], ..NO_ROWS },
    ] {
        assert!(Log::new(counter()).read(1, &rows).is_err());
    }
}
