//! The quadratic assignment problem: minimise the sum of `flow[i][j] * distance[p[i]][p[j]]`.
//!
//! The gains of all swaps are cached. After a swap, those that share no position with it are updated
//! in constant time and the others recomputed (Taillard, 1991), so a step costs `O(n^2)`.

use optcensus_stats::{Result, require};

use super::MAX_SUM;
use crate::lanes::{self, Lanes};
use crate::problem::{Problem, Value, cached_gains};
use crate::spaces::{Permutations, Space};

pub struct Qap {
    permutations: Permutations,
    n: usize,
    flows: Vec<i64>,
    distances: Vec<i64>,
    scale: f64,
}

pub struct Cache {
    gains: Lanes<i64>,
    /// For each position, how the last swap changed its flows and distances, outgoing and incoming.
    changes: Vec<[i64; 4]>,
}

impl Qap {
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
        Ok(Self { permutations: Permutations::new(n)?, n, flows, distances, scale })
    }

    #[inline(always)]
    fn flow(&self, i: usize, j: usize) -> i64 {
        self.flows[i * self.n + j]
    }

    #[inline(always)]
    fn distance(&self, p: &[u32], i: usize, j: usize) -> i64 {
        self.distances[p[i] as usize * self.n + p[j] as usize]
    }

    #[inline(always)]
    fn swap_gain(&self, p: &[u32], r: usize, s: usize) -> i64 {
        let (a, b) = (|i, j| self.flow(i, j), |i, j| self.distance(p, i, j));
        let others = (0..self.n).filter(|&k| k != r && k != s);
        (a(r, r) - a(s, s)) * (b(r, r) - b(s, s))
            + (a(r, s) - a(s, r)) * (b(r, s) - b(s, r))
            + others
                .map(|k| {
                    (a(k, r) - a(k, s)) * (b(k, r) - b(k, s)) + (a(r, k) - a(s, k)) * (b(r, k) - b(s, k))
                })
                .sum::<i64>()
    }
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

    fn cache(&self) -> Cache {
        Cache { gains: lanes::zeros(self.permutations.moves()), changes: vec![[0; 4]; self.n] }
    }

    #[inline(always)]
    fn refresh(&self, p: &[u32], cache: &mut Cache) {
        for mv in 0..self.permutations.moves() {
            let (r, s) = self.permutations.pair(mv);
            cache.gains[mv] = self.swap_gain(p, r, s);
        }
    }

    #[inline(always)]
    fn update(&self, p: &[u32], cache: &mut Cache, made: usize) {
        let (u, v) = self.permutations.pair(made);
        let (a, b) = (|i, j| self.flow(i, j), |i, j| self.distance(p, i, j));
        for (k, change) in cache.changes.iter_mut().enumerate() {
            *change = [a(k, u) - a(k, v), b(k, u) - b(k, v), a(u, k) - a(v, k), b(u, k) - b(v, k)];
        }
        for mv in 0..self.permutations.moves() {
            let (r, s) = self.permutations.pair(mv);
            if r == u || r == v || s == u || s == v {
                cache.gains[mv] = self.swap_gain(p, r, s);
            } else {
                let (r, s) = (cache.changes[r], cache.changes[s]);
                cache.gains[mv] += (r[0] - s[0]) * (r[1] - s[1]) + (r[2] - s[2]) * (r[3] - s[3]);
            }
        }
    }

    fn value(&self, p: &[u32], _: &Cache) -> Value {
        let row = |i| (0..self.n).map(|j| self.flow(i, j) * self.distance(p, i, j)).sum::<i64>();
        Value::scaled((0..self.n).map(row).sum::<i64>().into(), self.scale)
    }
}
