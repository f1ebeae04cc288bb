//! The symmetric travelling salesman problem under 2-opt. A gain needs four distances, so no cache.

use optcensus_stats::{Result, require};

use super::MAX_SUM;
use crate::descent::Chooser;
use crate::problem::{Problem, Value};
use crate::spaces::{Space, Tours};

pub struct Tsp {
    tours: Tours,
    cities: usize,
    distances: Vec<i64>,
    scale: f64,
}

impl Tsp {
    /// `distances` is a symmetric matrix, row by row, that was multiplied by `scale` to make it whole.
    pub fn new(distances: Vec<i64>, scale: f64) -> Result<Self> {
        let cities = distances.len().isqrt();
        let tours = Tours::new(cities)?;
        let is_mirrored = |at: usize| distances[at] == distances[at % cities * cities + at / cities];
        require!(
            cities * cities == distances.len() && (0..distances.len()).all(is_mirrored),
            "the distances are not symmetric"
        );
        let fits = |&distance: &i64| i128::from(distance).abs() * cities as i128 <= MAX_SUM;
        require!(distances.iter().all(fits), "a tour's length could exceed 2^61");
        Ok(Self { tours, cities, distances, scale })
    }

    /// The distance between the cities at two positions. Both ends of a point lead to city 0.
    #[inline(always)]
    fn between(&self, point: &[u32], i: usize, j: usize) -> i64 {
        let city = |at: usize| point.get(at).map_or(0, |&city| city as usize + 1);
        self.distances[city(i) * self.cities + city(j)]
    }

    /// The gains in the order of the moves. That of the move that is not allowed is zero.
    #[inline(always)]
    fn each_gain(&self, point: &[u32], mut visit: impl FnMut(usize, i64)) {
        let cities: Vec<usize> =
            [0].into_iter().chain(point.iter().map(|&city| city as usize + 1)).chain([0]).collect();
        let row = |city: usize| &self.distances[city * self.cities..][..self.cities];
        let edges: Vec<i64> = cities.windows(2).map(|ends| row(ends[0])[ends[1]]).collect();
        let mut mv = 0;
        for last in 2..self.cities {
            let (from_last, from_after) = (row(cities[last]), row(cities[last + 1]));
            for (ends, edge) in cities[..last].windows(2).zip(&edges) {
                visit(mv, edge + edges[last] - from_last[ends[0]] - from_after[ends[1]]);
                mv += 1;
            }
        }
    }
}

impl Problem for Tsp {
    type Space = Tours;
    type Gain = i64;
    type Cache = ();

    #[inline(always)]
    fn space(&self) -> &Tours {
        &self.tours
    }

    fn cache(&self) {}

    fn refresh(&self, _: &[u32], (): &mut ()) {}

    fn update(&self, _: &[u32], (): &mut (), _: usize) {}

    #[inline(always)]
    fn gain(&self, point: &[u32], (): &mut (), mv: usize) -> i64 {
        let (first, last) = self.tours.stretch(mv);
        let (before, after) = (first.wrapping_sub(1), last + 1);
        self.between(point, before, first) + self.between(point, last, after)
            - self.between(point, last, before)
            - self.between(point, after, first)
    }

    #[inline(always)]
    fn steepest(&self, point: &[u32], (): &mut (), chooser: &mut Chooser) -> Option<usize> {
        let (mut top, mut ties) = (1, Vec::new());
        self.each_gain(point, |mv, gain| {
            if gain > top {
                top = gain;
                ties.clear();
            }
            if gain == top {
                ties.push(mv);
            }
        });
        ties.get(chooser.among(ties.len())).copied()
    }

    #[inline(always)]
    fn improving(&self, point: &[u32], (): &mut ()) -> (u32, f64) {
        let (mut count, mut sum) = (0, 0i64);
        self.each_gain(point, |_, gain| {
            (count, sum) = (count + u32::from(gain > 0), sum.saturating_add(gain.max(0)))
        });
        (count, sum as f64)
    }

    fn value(&self, point: &[u32], (): &()) -> Value {
        let length: i64 =
            (0..=self.tours.width()).map(|at| self.between(point, at.wrapping_sub(1), at)).sum();
        Value::scaled(length.into(), self.scale)
    }
}
