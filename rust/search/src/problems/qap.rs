//! The quadratic assignment problem: minimise the sum of `flow[i][j] * distance[p[i]][p[j]]`.
//!
//! The gains of all swaps are cached. After a swap, those that share no position with it are updated
//! in constant time and the others recomputed (Taillard, 1991), so a step costs `O(n^2)`.

use optcensus_stats::{Result, require};

use super::MAX_SUM;
use crate::lanes::{self, Lanes};
use crate::problem::{Problem, Value, cached_gains};
use crate::spaces::{Permutations, Space};

/// A quadratic assignment problem under swaps.
pub struct Qap {
    permutations: Permutations,
    n: usize,
    /// Laid out by [`rows_and_columns`].
    flows: Vec<i64>,
    distances: Vec<i64>,
    scale: f64,
}

/// The gain of every swap, and the cost.
pub struct Cache {
    gains: Lanes<i64>,
    /// The distances between the positions, laid out as the flows are.
    placed: Vec<i64>,
    /// For each position, how the last swap changed its flows and distances, outgoing and incoming.
    changes: Vec<[i64; 4]>,
}

impl Qap {
    /// The most facilities.
    pub const MAX: usize = 500;

    /// Both matrices are given row by row, and need not be symmetric.
    pub fn new(flows: Vec<i64>, distances: Vec<i64>, scale: f64) -> Result<Self> {
        let n = flows.len().isqrt();
        require!(
            n * n == flows.len() && n * n == distances.len(),
            "QAP needs two square matrices of one size"
        );
        require!(n <= Self::MAX, "QAP is limited to {} facilities, not {n}", Self::MAX);
        let size = |&entry: &i64| i128::from(entry).abs();
        let (flow, distance) = (flows.iter().map(size).sum::<i128>(), distances.iter().map(size).max());
        require!(
            flow.max(1).saturating_mul(distance.unwrap_or(0).max(1)) <= MAX_SUM / 8,
            "an assignment's cost could exceed 2^58"
        );
        let flows = rows_and_columns(n, |i, j| flows[i * n + j]).collect();
        Ok(Self { permutations: Permutations::new(n)?, n, flows, distances, scale })
    }

    pub(crate) fn facilities(&self) -> usize {
        self.n
    }

    pub(crate) fn flow(&self, from: usize, to: usize) -> i64 {
        self.flows[2 * self.n * from + to]
    }

    pub(crate) fn distance(&self, from: usize, to: usize) -> i64 {
        self.distances[self.n * from + to]
    }

    /// The whole cost of putting each facility at its site.
    pub(crate) fn cost(&self, sites: &[u32]) -> i64 {
        let from = |i: usize| {
            let distances = sites.iter().map(move |&site| self.distance(sites[i] as usize, site as usize));
            distances.enumerate().map(move |(j, distance)| self.flow(i, j) * distance)
        };
        (0..self.n).flat_map(from).sum()
    }

    #[inline(always)]
    fn swap_gain(&self, cache: &Cache, r: usize, s: usize) -> i64 {
        let (n, mut sum) = (self.n, 0);
        let flows = self.flows[2 * n * r..][..2 * n].iter().zip(&self.flows[2 * n * s..][..2 * n]);
        let placed = cache.placed[2 * n * r..][..2 * n].iter().zip(&cache.placed[2 * n * s..][..2 * n]);
        for ((ar, a_s), (br, bs)) in flows.zip(placed) {
            sum += (ar - a_s) * (br - bs);
        }
        // The sum took the four entries among r and s as if only one of their ends had moved.
        let twist = |m: &[i64]| m[2 * n * r + r] + m[2 * n * s + s] - m[2 * n * r + s] - m[2 * n * s + r];
        sum - twist(&self.flows) * twist(&cache.placed)
    }
}

/// Row `i` of the answer is row `i` of an `n` by `n` matrix, and then its column `i`.
fn rows_and_columns(n: usize, entry: impl Fn(usize, usize) -> i64 + Copy) -> impl Iterator<Item = i64> {
    (0..n).flat_map(move |i| (0..n).map(move |k| entry(i, k)).chain((0..n).map(move |k| entry(k, i))))
}

impl Problem for Qap {
    type Space = Permutations;
    type Gain = i64;
    type Cache = Cache;

    cached_gains!();

    #[inline(always)]
    fn space(&self) -> &Permutations {
        &self.permutations
    }

    fn gain_cost(&self) -> u64 {
        8
    }

    fn cache(&self) -> Cache {
        Cache {
            gains: lanes::zeros(self.permutations.moves()),
            placed: Vec::new(),
            changes: vec![[0; 4]; self.n],
        }
    }

    #[inline(always)]
    fn refresh(&self, p: &[u32], cache: &mut Cache) {
        cache.placed.clear();
        cache
            .placed
            .extend(rows_and_columns(self.n, |i, j| self.distances[p[i] as usize * self.n + p[j] as usize]));
        for mv in 0..self.permutations.moves() {
            let (r, s) = self.permutations.pair(mv);
            cache.gains[mv] = self.swap_gain(cache, r, s);
        }
    }

    #[inline(always)]
    fn update(&self, _: &[u32], cache: &mut Cache, made: usize) {
        let (n, (u, v)) = (self.n, self.permutations.pair(made));
        let (low, high) = cache.placed.split_at_mut(2 * n * v);
        low[2 * n * u..][..2 * n].swap_with_slice(&mut high[..2 * n]);
        cache.placed.chunks_exact_mut(n).for_each(|half| half.swap(u, v));
        let across = |m: &[i64], k: usize| m[2 * n * u + k] - m[2 * n * v + k];
        for (k, change) in cache.changes.iter_mut().enumerate() {
            let (a, b) = (&self.flows, &cache.placed);
            *change = [across(a, k), across(b, k), across(a, n + k), across(b, n + k)];
        }
        for mv in 0..self.permutations.moves() {
            let (r, s) = self.permutations.pair(mv);
            if r == u || r == v || s == u || s == v {
                cache.gains[mv] = self.swap_gain(cache, r, s);
            } else {
                let (r, s) = (cache.changes[r], cache.changes[s]);
                cache.gains[mv] += (r[0] - s[0]) * (r[1] - s[1]) + (r[2] - s[2]) * (r[3] - s[3]);
            }
        }
    }

    fn value(&self, _: &[u32], cache: &Cache) -> Value {
        let twice: i64 = self.flows.iter().zip(&cache.placed).map(|(flow, distance)| flow * distance).sum();
        Value::scaled((twice / 2).into(), self.scale)
    }
}
