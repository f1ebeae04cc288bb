//! Every problem is checked against full re-evaluation, and every kernel against the others.

use std::collections::HashSet;
use std::sync::Arc;

use num_traits::AsPrimitive;
use optcensus_search::chooser::Chooser;
use optcensus_search::count::exact;
use optcensus_search::descent::{Descent, Pivot, Starts};
use optcensus_search::problem::Problem;
use optcensus_search::problems::black_box::{BlackBox, Objective};
use optcensus_search::problems::quadratic::{Form, Ranked, Scanned};
use optcensus_search::problems::{
    cover,
    labs::Labs,
    maxsat::MaxSat,
    nk::Nk,
    qap::Qap,
    table::Table,
    tsp::{Distances, Tsp},
};
use optcensus_search::spaces::{Bits, Integers, Permutations, Space, Tours};
use optcensus_search::{Control, Landscape};
use optcensus_stats::random::Rng;

fn descents() -> impl Iterator<Item = Descent> {
    let with =
        |pivot| [false, true].map(|random_ties| Descent { pivot, random_ties, starts: Starts::Random(5) });
    [Pivot::Steepest, Pivot::First].into_iter().flat_map(with)
}

fn ends(landscape: &dyn Landscape, descent: Descent) -> (Vec<u32>, Vec<f64>) {
    let (mut points, mut values) = (vec![0; 23 * landscape.domain().width()], vec![0.0; 23]);
    landscape.descend(descent, 0, &mut points, &mut values, &Control::default());
    (points, values)
}

/// `per_gain` is what one unit of gain adds to the objective.
fn check<P: Problem>(problem: &P, per_gain: f64) {
    let (space, mut rng, mut cache) = (problem.space(), Rng::stream(1, 0), problem.cache());
    let value = |point: &[u32]| problem.evaluate(point).to_f64();
    let true_gain = |point: &[u32], mv| {
        let mut neighbour = point.to_vec();
        space.apply(&mut neighbour, mv);
        (value(&neighbour) - value(point)) / per_gain
    };
    let mut point = vec![0; space.width()];
    space.randomize(&mut point, &mut rng);
    problem.refresh(&point, &mut cache);
    for _ in 0..40 {
        let (moves, mut improving): (Vec<usize>, u32) = (space.allowed(&point).collect(), 0);
        for &mv in &moves {
            let gain: f64 = problem.gain(&point, &mut cache, mv).as_();
            assert!((gain - true_gain(&point, mv)).abs() < 1e-4, "move {mv} of {point:?}");
            improving += u32::from(gain > 0.0);
        }
        assert_eq!(problem.improving(&point, &mut cache).0, improving);
        assert_eq!(problem.value(&point, &cache), problem.evaluate(&point));
        let (before, mv) = (point.clone(), moves[rng.below(moves.len())]);
        let undo = problem.step(&mut point, &mut cache, mv);
        let mut undone = point.clone();
        space.apply(&mut undone, undo);
        assert_eq!(undone, before);
    }
    for descent in descents() {
        let (points, values) = ends(problem, descent);
        for (point, end) in points.chunks(space.width()).zip(values) {
            assert_eq!(end, value(point));
            assert!(space.allowed(point).all(|mv| true_gain(point, mv) <= 0.0));
        }
    }
}

fn numbers(count: usize, size: i64, seed: u64) -> Vec<i64> {
    let mut rng = Rng::stream(seed, 0);
    (0..count).map(|_| rng.below(2 * size as usize + 1) as i64 - size).collect()
}

fn edges(n: u32, percent: usize) -> Vec<[u32; 2]> {
    let mut rng = Rng::stream(n.into(), 0);
    (0..n).flat_map(|j| (0..j).map(move |i| [i, j])).filter(|_| rng.below(100) < percent).collect()
}

fn form(n: u32, size: i64, uniform: i64) -> Arc<Form> {
    let pairs = edges(n, 8);
    Form::new(numbers(n as usize, size, 1), &pairs, &numbers(pairs.len(), size, 2), uniform, 7, 1.0)
        .unwrap()
        .into()
}

#[test]
fn quadratic_gains_match_re_evaluation() {
    for (is_dense, uniform) in [(true, 0), (true, 1), (false, 0), (false, -1)] {
        check(&Scanned::<i8>::new(form(70, 2, uniform), is_dense), -1.0);
        check(&Scanned::<i32>::new(form(33, 100_000, uniform), is_dense), -1.0);
    }
    check(&Ranked::new(form(70, 9, 0)), -1.0);
}

#[test]
fn all_quadratic_kernels_make_the_same_runs() {
    for (n, size) in [(20, 1), (100, 1), (300, 2), (90, 40), (90, 1 << 20), (90, 1 << 40)] {
        let form = || form(n, size, 0);
        for descent in descents() {
            let expected = ends(&Ranked::new(form()), descent);
            assert_eq!(ends(&Scanned::<i64>::new(form(), true), descent), expected);
            assert_eq!(ends(&Scanned::<i64>::new(form(), false), descent), expected);
            assert_eq!(ends(&*form().into_landscape(), descent), expected);
        }
    }
}

#[test]
fn the_small_cover_kernel_makes_the_same_runs_as_the_general_one() {
    for (n, percent) in [(1, 0), (9, 50), (64, 10), (70, 50), (200, 90), (255, 100), (256, 100), (400, 30)] {
        let edges = edges(n, percent);
        for (complement, marks_cover) in [(false, false), (false, true), (true, false), (true, true)] {
            let graph = cover::Graph::new(n as usize, &edges, complement, marks_cover).unwrap();
            let general = Scanned::<i32>::new(graph.form().unwrap().into(), false);
            let small = graph.landscape().unwrap();
            for descent in descents() {
                assert_eq!(ends(&*small, descent), ends(&general, descent));
            }
        }
    }
}

/// Each step of a descent, with a stray move now and then, takes the move that a scan of the gains would.
fn check_steepest<P: Problem>(problem: &P) {
    let (space, mut cache, rng) = (problem.space(), problem.cache(), &mut Rng::stream(1, 0));
    let mut point = vec![0; space.width()];
    space.randomize(&mut point, rng);
    problem.refresh(&point, &mut cache);
    for step in 0.. {
        let gains: Vec<f64> =
            (0..space.moves()).map(|mv| problem.gain(&point, &mut cache, mv).as_()).collect();
        let top = gains.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let ties: Vec<usize> = (0..gains.len()).filter(|&mv| gains[mv] == top).collect();
        let chooser = || Chooser::new(Rng::stream(2, step), true);
        let chosen = problem.steepest(&point, &mut cache, &mut chooser());
        assert_eq!(chosen, ties.get(chooser().among(ties.len())).copied());
        let Some(mv) = chosen else { return assert!(step > 100) };
        problem.step(&mut point, &mut cache, mv);
        if step % 50 == 0 {
            problem.step(&mut point, &mut cache, rng.below(space.moves()));
        }
    }
}

#[test]
fn large_sparse_problems_take_the_steepest_move_without_a_scan() {
    check_steepest(&Nk::new(1200, 2, 1).unwrap());
    let literals: Vec<i32> =
        numbers(9000, 2500, 3).into_iter().filter(|&x| x != 0).map(|x| x as i32).collect();
    let clauses: Vec<_> = literals.chunks(3).map(|clause| (1, clause.to_vec())).collect();
    check_steepest(&MaxSat::<i32>::new(2500, &clauses).unwrap());
}

#[test]
fn labs_gains_match_re_evaluation() {
    [2, 7, 32, 45].into_iter().for_each(|n| check(&Labs::new(n).unwrap(), -4.0));
}

#[test]
fn nk_gains_match_re_evaluation() {
    for (n, k) in [(1, 0), (15, 3), (15, 12), (40, 0), (40, 2), (70, 6)] {
        check(&Nk::new(n, k, 3).unwrap(), 1.0 / (n << 24) as f64);
    }
}

#[test]
fn maxsat_gains_match_re_evaluation_with_repeated_and_opposite_literals() {
    let literals: Vec<i32> = numbers(600, 40, 3).into_iter().filter(|&x| x != 0).map(|x| x as i32).collect();
    let mut clauses: Vec<_> =
        literals.chunks(3).zip(0..).map(|(clause, i)| (i % 7, clause.to_vec())).collect();
    clauses.extend([(2, vec![1, -1]), (3, vec![2, 2]), (4, vec![])]);
    check(&MaxSat::<i32>::new(40, &clauses).unwrap(), -1.0);
    check(&MaxSat::<i128>::new(40, &clauses).unwrap(), -1.0);
}

#[test]
fn tsp_and_asymmetric_qap_gains_match_re_evaluation() {
    let random = numbers(144, 9, 4);
    let symmetric = (0..144).map(|at| random[at] + random[at % 12 * 12 + at / 12]).collect();
    check(&Tsp::new(Distances::of_matrix(symmetric).unwrap(), 1.0).unwrap(), -1.0);
    check(&Qap::new(numbers(81, 9, 5), numbers(81, 9, 6), 1.0).unwrap(), -1.0);
}

#[test]
fn table_gains_match_re_evaluation() {
    let letters: Vec<u32> =
        (0..81).filter(|row| row % 7 != 0).flat_map(|row| [1, 3, 9, 27].map(|p| row / p % 3)).collect();
    let fitness = numbers(letters.len() / 4, 5, 7).into_iter().map(|x| x as f64).collect();
    check(&Table::new(&letters, fitness, true).unwrap(), 1.0);
}

struct Rugged;

impl Objective for Rugged {
    fn evaluate(&self, space: &dyn Space, points: &[u32], values: &mut [f64]) {
        for (value, point) in values.iter_mut().zip(points.chunks(space.width())) {
            *value = point.iter().fold(0, |sum, x| (sum * 31 + x * x) % 23).into();
        }
    }
}

#[test]
fn black_box_gains_match_re_evaluation() {
    for (is_hamming, is_batched) in [(false, false), (false, true), (true, false), (true, true)] {
        let space = Integers::new(vec![3, 0, 5, 1], is_hamming).unwrap();
        check(&BlackBox { space, objective: Rugged, maximize: false, noise: 0.0, is_batched }, -1.0);
    }
}

#[test]
fn advancing_visits_each_point_once_in_the_order_of_the_ranks() {
    let spaces: [Box<dyn Space>; 6] = [
        Box::new(Bits::new(7).unwrap()),
        Box::new(Integers::new(vec![2, 0, 3, 1], false).unwrap()),
        Box::new(Integers::new(vec![3, 4, 0], true).unwrap()),
        Box::new(Permutations::new(5).unwrap()),
        Box::new(Tours::new(7, false).unwrap()),
        Box::new(Tours::new(6, true).unwrap()),
    ];
    for space in spaces {
        let (mut point, mut ranked) = (vec![0; space.width()], vec![0; space.width()]);
        space.unrank(0, &mut point);
        let mut seen = HashSet::from([point.clone()]);
        for rank in 1..space.ranks().unwrap() {
            let mv = space.advance(rank - 1, &point).unwrap();
            space.apply(&mut point, mv);
            space.unrank(rank, &mut ranked);
            assert!(point == ranked && space.contains(&point) && seen.insert(point.clone()));
        }
        let normal = seen.iter().filter(|point| space.is_normal(point)).count();
        assert_eq!(normal as f64, space.ln_size().exp().round());
    }
}

#[test]
fn the_symmetry_of_labs_does_not_change_its_count() {
    for n in 2..=15 {
        let labs = Labs::new(n).unwrap();
        let whole = labs.sweep(0..1 << n, &Control::default());
        assert_eq!(exact::count(&labs, 2, 60.0, &Control::default()).unwrap(), (whole, true));
    }
}
