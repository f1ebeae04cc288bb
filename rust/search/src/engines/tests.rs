//! What every engine promises, on every family that has it.

use super::*;
use crate::Instance;
use crate::descent::{Descent, Pivot, Starts};
use crate::problems::black_box::{BlackBox, Objective};
use crate::problems::cover::Graph;
use crate::problems::labs::Labs;
use crate::problems::qap::Qap;
use crate::problems::quadratic::Form;
use crate::problems::tsp::{Distances, Metric, Tsp};
use crate::solver::Runs;
use crate::spaces::Integers;
use Method::{Anneal, Iterated, Penalties, Population, Tabu};

const RUNS: usize = 4;
const DESCENT: Descent = Descent { pivot: Pivot::Steepest, random_ties: true, starts: Starts::Random(1) };

/// A long slope, with a dip at every fourth place.
struct Ripples;

impl Objective for Ripples {
    fn evaluate(&self, space: &dyn Space, points: &[u32], values: &mut [f64]) {
        for (value, point) in values.iter_mut().zip(points.chunks(space.width())) {
            *value = point.iter().map(|&x| f64::from(x.abs_diff(40) + 9 * (x % 4))).sum();
        }
    }
}

/// A problem that is minimised, with its name, its engines and a length for each that is quick to run.
type Case = (&'static str, Instance, Vec<(Method, u64)>);

fn cases() -> Vec<Case> {
    let rng = &mut Rng::stream(1, 0);
    let edges: Vec<[u32; 2]> =
        (0..150).flat_map(|j| (0..j).map(move |i| [i, j])).filter(|_| rng.below(12) == 0).collect();
    let mut numbers = |count: usize, size: usize| -> Vec<i64> {
        (0..count).map(|_| rng.below(2 * size + 1) as i64 - size as i64).collect()
    };
    let form = Form::new(numbers(150, 9), &edges, &numbers(edges.len(), 9), 0, 0, 1.0).unwrap();
    let literals: Vec<i32> = numbers(1500, 100).into_iter().filter(|&x| x != 0).map(|x| x as i32).collect();
    let clauses = literals.chunks(3).map(|clause| (1, clause.to_vec())).collect();
    let places = numbers(140, 1000).chunks(2).map(|at| [at[0] as f64, at[1] as f64, 0.0]).collect();
    let tour = Tsp::new(Distances::of_places(places, Metric::Straight).unwrap(), 1.0).unwrap();
    let qap = Qap::new(numbers(256, 9), numbers(256, 9), 1.0).unwrap();
    let space = Integers::new(vec![99; 4], false).unwrap();
    let ripples = BlackBox { space, objective: Ripples, maximize: false, noise: 0.0, is_batched: false };
    let graph = Graph::new(150, &edges, false, true).unwrap();
    vec![
        ("labs", Instance::labs(Labs::new(40).unwrap()), vec![(Anneal, 600), (Tabu, 600), (Iterated, 600)]),
        (
            "form",
            Instance::quadratic(form),
            vec![(Anneal, 100), (Tabu, 600), (Iterated, 100), (Population, 2)],
        ),
        (
            "cover",
            Instance::cover(graph).unwrap(),
            vec![(Anneal, 300), (Tabu, 2000), (Iterated, 200), (Penalties, 2000)],
        ),
        ("clauses", Instance::maxsat(100, clauses).unwrap(), vec![(Anneal, 100), (Tabu, 2000)]),
        ("tour", Instance::tours(tour), vec![(Iterated, 100), (Population, 10)]),
        ("qap", Instance::qap(qap), vec![(Tabu, 300), (Population, 2)]),
        ("integers", Instance::integers(ripples), vec![(Iterated, 3)]),
    ]
}

/// The points and the values of so many runs, from number `first` on.
fn make(runs: &Runs, first: u64, count: usize) -> (Vec<u32>, Vec<f64>) {
    let (mut points, mut values) = (vec![0; count * runs.landscape.domain().width()], vec![0.0; count]);
    runs.make(first, &mut points, &mut values, &Control::default());
    (points, values)
}

#[test]
fn runs_of_each_engine_beat_ten_descents_and_do_not_depend_on_their_neighbours() {
    for (name, instance, methods) in cases() {
        let descents = Runs { landscape: instance.landscape.clone(), descent: DESCENT, engine: None };
        let plain = make(&descents, 0, 10).1.into_iter().fold(f64::INFINITY, f64::min);
        for (method, steps) in methods {
            let engine = instance.engine(method, &Control::default()).unwrap();
            let runs = Runs { engine: Some((engine, steps)), ..descents.clone() };
            let (points, values) = make(&runs, 0, RUNS);
            let mean = values.iter().sum::<f64>() / RUNS as f64;
            assert!(mean < plain, "{name} by {method:?}: {values:?} against {plain}");

            let (alone, value) = make(&runs, RUNS as u64 - 1, 1);
            assert!(points.ends_with(&alone), "{name} by {method:?}");
            assert_eq!([instance.landscape.evaluate(&alone).to_f64()], value[..]);
        }
    }
}

#[test]
fn an_engine_that_is_halted_ends_an_endless_run_at_a_valid_point() {
    let halted = Control::default();
    halted.halt();
    for (name, instance, methods) in cases() {
        for (method, _) in methods {
            let (space, mut rngs) = (instance.landscape.domain(), [Rng::stream(1, 0)]);
            let mut point = vec![0; space.width()];
            space.randomize(&mut point, &mut rngs[0]);
            let engine = instance.engine(method, &Control::default()).unwrap();
            engine.improve(u64::MAX, &mut point, &mut rngs, &halted);
            assert!(space.contains(&point), "{name} by {method:?}");
        }
    }
}

#[test]
fn a_family_has_every_engine_of_its_repertoire_and_refuses_one_that_it_lacks() {
    for (name, instance, methods) in cases() {
        let has = |method| instance.engine(method, &Control::default()).is_ok();
        let Repertoire { opening, rotation, .. } = instance.repertoire();
        assert!(opening.into_iter().chain(rotation).all(has), "{name}");
        for special in [Population, Penalties] {
            assert_eq!(has(special), methods.iter().any(|&(method, _)| method == special), "{name}");
        }
    }
}
