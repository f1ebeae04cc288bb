//! The travelling salesman problem under 2-opt.
//!
//! With symmetric distances a gain needs four of them. Otherwise the stretch that is reversed changes
//! its length too, and the cache holds what each part of the tour would save if driven backwards.

mod distances;
mod places;

use std::sync::Arc;

pub use distances::{Distances, tabulate};
use optcensus_stats::Result;
pub use places::{Metric, Place};

use crate::chooser::Chooser;
use crate::problem::{Problem, Value};
use crate::spaces::{Space, Tours};

/// Up to this many cities, a scan of all moves is quicker than a search for the best among near cities.
/// It was timed on random cities in a square.
const MOST_CITIES_TO_SCAN: usize = 100;

/// Minimise the length of a closed tour.
pub struct Tsp {
    tours: Tours,
    distances: Arc<Distances>,
    scale: f64,
}

impl Tsp {
    /// The distances were multiplied by `scale` to make them whole.
    pub fn new(distances: Distances, scale: f64) -> Result<Self> {
        let tours = Tours::new(distances.cities(), !distances.is_symmetric())?;
        Ok(Self { tours, distances: Arc::new(distances), scale })
    }

    /// For engines and counts that need more than gains.
    pub fn distances(&self) -> &Arc<Distances> {
        &self.distances
    }

    /// The distance between the cities at two positions. Both ends of a point lead to city 0.
    #[inline(always)]
    fn between(&self, point: &[u32], i: usize, j: usize) -> i64 {
        let city = |at: usize| point.get(at).map_or(0, |&city| city as usize + 1);
        self.distances.get(city(i), city(j))
    }

    /// The gains in the order of the moves. That of a move that is not allowed is zero.
    #[inline(always)]
    fn each_gain(&self, point: &[u32], savings: &mut Vec<i64>, mut visit: impl FnMut(usize, i64)) {
        let Some(matrix) = self.distances.matrix().filter(|_| self.distances.is_symmetric()) else {
            return (0..self.tours.moves()).for_each(|mv| visit(mv, self.gain(point, savings, mv)));
        };
        let (n, cities) = (self.distances.cities(), round_trip(point));
        let row = |city: usize| &matrix[city * n..][..n];
        let edges: Vec<i64> = cities.windows(2).map(|ends| row(ends[0])[ends[1]]).collect();
        let mut mv = 0;
        for last in 2..n {
            let (from_last, from_after) = (row(cities[last]), row(cities[last + 1]));
            for (ends, edge) in cities[..last].windows(2).zip(&edges) {
                visit(mv, edge + edges[last] - from_last[ends[0]] - from_after[ends[1]]);
                mv += 1;
            }
        }
    }

    /// The moves of the largest positive gain, in their order, by a scan of all.
    #[inline(always)]
    fn best_of_all(&self, point: &[u32], savings: &mut Vec<i64>) -> Vec<usize> {
        let mut best = BestMoves::new();
        self.each_gain(point, savings, |mv, gain| best.offer(gain, || mv));
        best.moves
    }

    /// The same for symmetric distances, in about linear time. A move trades two edges for two others,
    /// and one of those trades saves at least half of its gain. So it joins a city to a near one.
    fn best_of_near(&self, point: &[u32]) -> Vec<usize> {
        let (distances, n, cities) = (&*self.distances, self.distances.cities(), round_trip(point));
        let edges: Vec<i64> = cities.windows(2).map(|ends| distances.get(ends[0], ends[1])).collect();
        let mut positions = vec![0; n];
        cities[..n].iter().enumerate().for_each(|(at, &city)| positions[city] = at);
        let mut best = BestMoves::new();
        for (one, &edge) in edges.iter().enumerate() {
            for end in 0..2 {
                distances.around(cities[one + end], edge - (best.gain + 1) / 2, |near| {
                    let other = (positions[near] + n - end) % n;
                    let added = distances.get(cities[one], cities[other])
                        + distances.get(cities[one + 1], cities[other + 1]);
                    let stretch = || self.tours.reversal(one.min(other), one.max(other) - 1);
                    best.offer(edge + edges[other] - added, stretch);
                });
            }
        }
        best.moves.sort_unstable();
        best.moves.dedup();
        best.moves
    }
}

/// The cities in order, with city 0 at both ends.
#[inline(always)]
fn round_trip(point: &[u32]) -> Vec<usize> {
    [0].into_iter().chain(point.iter().map(|&city| city as usize + 1)).chain([0]).collect()
}

/// The moves that tie for the largest positive gain so far.
struct BestMoves {
    gain: i64,
    moves: Vec<usize>,
}

impl BestMoves {
    fn new() -> Self {
        Self { gain: 1, moves: Vec::new() }
    }

    #[inline(always)]
    fn offer(&mut self, gain: i64, mv: impl FnOnce() -> usize) {
        if gain > self.gain {
            self.gain = gain;
            self.moves.clear();
        }
        if gain == self.gain {
            self.moves.push(mv());
        }
    }
}

impl Problem for Tsp {
    type Space = Tours;
    type Gain = i64;
    /// What the tour saves up to each position if driven backwards. It is empty if that is nothing.
    type Cache = Vec<i64>;

    #[inline(always)]
    fn space(&self) -> &Tours {
        &self.tours
    }

    fn cache(&self) -> Vec<i64> {
        vec![0; if self.distances.is_symmetric() { 0 } else { self.tours.width() }]
    }

    fn refresh(&self, point: &[u32], savings: &mut Vec<i64>) {
        for at in 1..savings.len() {
            savings[at] = savings[at - 1] + self.between(point, at - 1, at) - self.between(point, at, at - 1);
        }
    }

    fn update(&self, point: &[u32], savings: &mut Vec<i64>, _: usize) {
        self.refresh(point, savings);
    }

    #[inline(always)]
    fn gain(&self, point: &[u32], savings: &mut Vec<i64>, mv: usize) -> i64 {
        let (first, last) = self.tours.stretch(mv);
        let (before, after) = (first.wrapping_sub(1), last + 1);
        let inside = if savings.is_empty() { 0 } else { savings[last] - savings[first] };
        inside + self.between(point, before, first) + self.between(point, last, after)
            - self.between(point, before, last)
            - self.between(point, first, after)
    }

    #[inline(always)]
    fn steepest(&self, point: &[u32], savings: &mut Vec<i64>, chooser: &mut Chooser) -> Option<usize> {
        let is_large = self.distances.is_symmetric() && self.distances.cities() > MOST_CITIES_TO_SCAN;
        let ties = if is_large { self.best_of_near(point) } else { self.best_of_all(point, savings) };
        ties.get(chooser.among(ties.len())).copied()
    }

    #[inline(always)]
    fn improving(&self, point: &[u32], savings: &mut Vec<i64>) -> (u32, f64) {
        let (mut count, mut sum) = (0, 0i64);
        self.each_gain(point, savings, |_, gain| {
            (count, sum) = (count + u32::from(gain > 0), sum.saturating_add(gain.max(0)))
        });
        (count, sum as f64)
    }

    fn value(&self, point: &[u32], _: &Vec<i64>) -> Value {
        let length: i64 =
            (0..=self.tours.width()).map(|at| self.between(point, at.wrapping_sub(1), at)).sum();
        Value::scaled(length.into(), self.scale)
    }
}

#[cfg(test)]
mod tests {
    use optcensus_stats::random::Rng;

    use super::*;

    #[test]
    fn near_cities_give_the_same_best_moves_as_a_scan() {
        let rng = &mut Rng::stream(1, 0);
        // A coarse grid makes many ties, and the matrix has negative entries.
        let grid = (0..1010).map(|_| [rng.below(40) as f64, rng.below(40) as f64, 0.0]).collect();
        let drawn: Vec<i64> = (0..3600).map(|_| rng.below(30) as i64 - 10).collect();
        let matrix = (0..3600).map(|at| drawn[at] + drawn[at % 60 * 60 + at / 60]).collect();
        for (distances, stride) in
            [(Distances::of_places(grid, Metric::Straight), 200), (Distances::of_matrix(matrix), 1)]
        {
            let tsp = Tsp::new(distances.unwrap(), 1.0).unwrap();
            let mut point = vec![0; tsp.tours.width()];
            tsp.tours.randomize(&mut point, rng);
            for step in 0.. {
                let moves = tsp.best_of_near(&point);
                if step % stride == 0 || moves.is_empty() {
                    assert_eq!(moves, tsp.best_of_all(&point, &mut Vec::new()));
                }
                let Some(&mv) = moves.first() else { break };
                tsp.tours.apply(&mut point, mv);
            }
        }
    }
}
