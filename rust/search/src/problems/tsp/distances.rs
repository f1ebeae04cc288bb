//! The distances between cities, from a matrix or from coordinates, and the nearest cities of each.

use optcensus_stats::{Result, require};

use super::places::{Metric, Place, Places, corners};
use crate::problems::MAX_SUM;
use crate::spaces::{Permutations, Tours};

/// The length of each city's list of neighbours, which is usual in the literature.
const NEIGHBOURS: usize = 10;
/// Up to this many cities a matrix takes 8 MB and a few milliseconds, and saves computing each distance.
const MOST_CITIES_TO_TABULATE: usize = 1000;

enum Source {
    Matrix(Vec<i64>),
    Places(Places),
}

/// Whole distances.
pub struct Distances {
    cities: usize,
    source: Source,
    is_symmetric: bool,
    neighbours: Vec<Vec<u32>>,
}

/// The matrix of some places, row by row, with zeros on its diagonal.
pub fn tabulate(places: &[Place], metric: Metric) -> Vec<i64> {
    let mut entries = Vec::with_capacity(places.len().pow(2));
    for (city, &from) in places.iter().enumerate() {
        entries.extend(places.iter().map(|&to| metric.distance(from, to)));
        entries[city * places.len() + city] = 0;
    }
    entries
}

impl Distances {
    /// From a square matrix, row by row.
    pub fn of_matrix(entries: Vec<i64>) -> Result<Self> {
        let cities = entries.len().isqrt();
        require!(cities * cities == entries.len(), "the distances are not a square matrix");
        require!(
            (3..=Permutations::MAX).contains(&cities),
            "a matrix of distances needs 3 to 5,000 cities, not {cities}; coordinates may have 100,000"
        );
        let fits = |&distance: &i64| i128::from(distance).abs() * cities as i128 <= MAX_SUM;
        require!(entries.iter().all(fits), "a tour's length could exceed 2^61");
        let is_symmetric =
            (0..cities).all(|i| (0..i).all(|j| entries[i * cities + j] == entries[j * cities + i]));
        Ok(Self::new(cities, Source::Matrix(entries), is_symmetric))
    }

    /// From coordinates.
    pub fn of_places(places: Vec<Place>, metric: Metric) -> Result<Self> {
        let cities = places.len();
        require!((3..=Tours::MAX).contains(&cities), "a tour needs 3 to 100,000 cities, not {cities}");
        require!(places.as_flattened().iter().all(|x| x.is_finite()), "the coordinates must be finite");
        let (low, high) = corners(places.iter().copied());
        require!(
            (metric.length(low, high) + 1.0) * cities as f64 <= MAX_SUM as f64,
            "a tour's length could exceed 2^61; divide the coordinates by a common factor"
        );
        let source = match cities {
            ..=MOST_CITIES_TO_TABULATE => Source::Matrix(tabulate(&places, metric)),
            _ => Source::Places(Places::new(places, metric)),
        };
        Ok(Self::new(cities, source, true))
    }

    fn new(cities: usize, source: Source, is_symmetric: bool) -> Self {
        let distances = Self { cities, source, is_symmetric, neighbours: Vec::new() };
        Self { neighbours: (0..cities).map(|city| distances.nearest(city)).collect(), ..distances }
    }

    /// Where a matrix is possible too, ties go by number, so that both give a seed the same runs.
    fn nearest(&self, city: usize) -> Vec<u32> {
        if let Source::Places(places) = &self.source
            && self.cities > Permutations::MAX
        {
            return places.nearest(city, NEIGHBOURS);
        }
        let mut found: Vec<(i64, u32)> = Vec::with_capacity(NEIGHBOURS + 1);
        for other in (0..self.cities).filter(|&other| other != city) {
            let distance = self.get(city, other);
            if found.get(NEIGHBOURS - 1).is_none_or(|last| distance < last.0) {
                found.insert(found.partition_point(|known| known.0 <= distance), (distance, other as u32));
                found.truncate(NEIGHBOURS);
            }
        }
        found.into_iter().map(|(_, other)| other).collect()
    }

    /// The number of cities.
    pub fn cities(&self) -> usize {
        self.cities
    }

    /// Whether each distance is the same both ways.
    pub fn is_symmetric(&self) -> bool {
        self.is_symmetric
    }

    /// The distance from one city to another.
    #[inline(always)]
    pub fn get(&self, from: usize, to: usize) -> i64 {
        match &self.source {
            Source::Matrix(entries) => entries[from * self.cities + to],
            Source::Places(places) => places.distance(from, to),
        }
    }

    /// The matrix, row by row, if there is one.
    #[inline(always)]
    pub(super) fn matrix(&self) -> Option<&[i64]> {
        match &self.source {
            Source::Matrix(entries) => Some(entries),
            Source::Places(_) => None,
        }
    }

    /// The few cities that are nearest to one, from the nearest on.
    #[inline(always)]
    pub fn neighbours(&self, city: usize) -> &[u32] {
        &self.neighbours[city]
    }

    /// Visits every other city that is at most `limit` away, and perhaps a few more.
    #[inline(always)]
    pub(super) fn around(&self, city: usize, limit: i64, mut visit: impl FnMut(usize)) {
        let is_near = |&other: &usize| self.get(city, other) <= limit;
        let listed = self.neighbours(city).iter().map(|&other| other as usize);
        let count = listed.clone().take_while(is_near).count();
        match &self.source {
            _ if count < NEIGHBOURS => listed.take(count).for_each(visit),
            Source::Matrix(_) => {
                (0..self.cities).filter(|other| is_near(other) && *other != city).for_each(visit)
            }
            Source::Places(places) => places.around(city, limit, &mut visit),
        }
    }
}
