//! Quadratic functions of bits: QUBO, Ising, Max-Cut, vertex cover, clique and independent set.
//!
//! The *field* of bit `i` is what the objective rises by when it goes from 0 to 1. Its gain is the
//! field if the bit is set, and minus the field if not. The kernels differ only in speed.

mod ranked;
mod scanned;

use std::sync::Arc;

use optcensus_stats::{Result, require};
pub use ranked::Ranked;
pub use scanned::Scanned;

use super::MAX_SUM;
use crate::Landscape;
use crate::problem::Value;
use crate::spaces::{Bits, Space};

/// Minimise `offset + sum of linear[i] x[i] + sum over i < j of (uniform + coupling[i, j]) x[i] x[j]`.
/// The uniform part stands for the complement of a sparse graph without listing it.
pub struct Form {
    bits: Bits,
    linear: Vec<i64>,
    uniform: i64,
    offset: i64,
    /// Reported values are divided by this. It is negative when the user maximises.
    scale: f64,
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    couplings: Vec<i64>,
}

impl Form {
    /// `pairs` lists two different bits for each coupling. Repeated pairs add up.
    pub fn new(
        linear: Vec<i64>,
        pairs: &[[u32; 2]],
        couplings: &[i64],
        uniform: i64,
        offset: i64,
        scale: f64,
    ) -> Result<Self> {
        let (n, bits) = (linear.len(), Bits::new(linear.len())?);
        require!(pairs.len() == couplings.len(), "each pair needs one coupling");
        require!(
            pairs.iter().all(|&[i, j]| i != j && (i.max(j) as usize) < n),
            "a pair must join two of the {n} bits"
        );
        let sizes =
            linear.iter().chain(couplings).chain([&offset]).map(|&c| i128::from(c).abs()).sum::<i128>();
        require!(
            sizes + i128::from(uniform).abs() * (n * n) as i128 <= MAX_SUM,
            "the coefficients add up to over 2^61"
        );
        let mut starts = vec![0; n + 1];
        pairs.as_flattened().iter().for_each(|&i| starts[i as usize] += 1);
        (1..=n).for_each(|i| starts[i] += starts[i - 1]);
        let (mut neighbours, mut weights) = (vec![0; starts[n]], vec![0; starts[n]]);
        for (&[i, j], &coupling) in pairs.iter().zip(couplings) {
            for (from, to) in [(i as usize, j), (j as usize, i)] {
                starts[from] -= 1;
                (neighbours[starts[from]], weights[starts[from]]) = (to, coupling);
            }
        }
        Ok(Self { bits, linear, uniform, offset, scale, starts, neighbours, couplings: weights })
    }

    pub(crate) fn size(&self) -> usize {
        self.linear.len()
    }

    /// The listed couplings, each counted at both its ends.
    pub(crate) fn terms(&self) -> usize {
        self.neighbours.len()
    }

    pub(crate) fn uniform(&self) -> i64 {
        self.uniform
    }

    pub(crate) fn linear(&self) -> &[i64] {
        &self.linear
    }

    #[inline(always)]
    pub(crate) fn row(&self, i: usize) -> impl Iterator<Item = (usize, i64)> {
        let range = self.starts[i]..self.starts[i + 1];
        self.neighbours[range.clone()].iter().zip(&self.couplings[range]).map(|(&j, &w)| (j as usize, w))
    }

    /// The largest size that a field can take.
    pub(crate) fn reach(&self) -> i64 {
        let n = self.bits.moves();
        let mut merged = vec![0; n];
        let reach = |i: usize| {
            self.row(i).for_each(|(j, w)| merged[j] += w);
            let (mut low, mut high, mut others) = (self.linear[i], self.linear[i], n as i64 - 1);
            for (j, _) in self.row(i) {
                let w = std::mem::take(&mut merged[j]);
                if w != 0 {
                    *(if w + self.uniform < 0 { &mut low } else { &mut high }) += w + self.uniform;
                    others -= 1;
                }
            }
            (high + others * self.uniform.max(0)).max(-low - others * self.uniform.min(0))
        };
        (0..n).map(reach).max().unwrap_or(0)
    }

    /// `doubled` is the sum, over the set bits, of the linear term and the field.
    #[inline(always)]
    fn value(&self, doubled: i64) -> Value {
        let value = self.offset + doubled / 2;
        Value::scaled((if self.scale < 0.0 { -value } else { value }).into(), self.scale.abs())
    }

    /// The fastest kernel for this form: the narrowest lanes, or a tree once a scan would cost more.
    pub fn into_landscape(self: Arc<Self>) -> Arc<dyn Landscape> {
        let n = self.bits.moves();
        let degree = self.neighbours.len() / n;
        let suits_a_tree = |lane: usize| self.uniform == 0 && n << lane > 2048 * (degree + 2);
        // The reach takes a pass over all terms, which the largest forms can do without.
        let reach = if suits_a_tree(0) { 0 } else { self.reach() };
        let lane =
            [i8::MAX.into(), i16::MAX.into(), i32::MAX.into(), i64::MAX].partition_point(|&max| max < reach);
        if suits_a_tree(lane) {
            return Arc::new(Ranked::new(self));
        }
        let is_dense = n <= 4096 && n << lane <= 64 * (degree + 2);
        match lane {
            0 => Arc::new(Scanned::<i8>::new(self, is_dense)),
            1 => Arc::new(Scanned::<i16>::new(self, is_dense)),
            2 => Arc::new(Scanned::<i32>::new(self, is_dense)),
            _ => Arc::new(Scanned::<i64>::new(self, is_dense)),
        }
    }
}
