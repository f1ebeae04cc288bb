//! The symmetric travelling salesman problem under 2-opt. A gain needs four distances, so no cache.

use optcensus_stats::{Result, require};

use super::MAX_SUM;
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

    fn value(&self, point: &[u32], (): &()) -> Value {
        let length: i64 =
            (0..=self.tours.width()).map(|at| self.between(point, at.wrapping_sub(1), at)).sum();
        Value::scaled(length.into(), self.scale)
    }
}
