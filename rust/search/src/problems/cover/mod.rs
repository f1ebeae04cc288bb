//! Vertex cover and independent set, as quadratic forms.

#[cfg(target_arch = "x86_64")]
mod small;

use std::sync::Arc;

use optcensus_stats::{Result, require};

use super::quadratic::Form;
use crate::Landscape;
use crate::spaces::Bits;

/// A graph whose edges, or whose other pairs, must not have both ends outside the cover.
pub struct Graph {
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    bits: Bits,
    pub(crate) edges: Vec<[u32; 2]>,
    pub(crate) complement: bool,
    pub(crate) marks_cover: bool,
    pub(crate) weights: Vec<i64>,
    scale: f64,
    degrees: Vec<i64>,
}

impl Graph {
    /// `edges` are distinct. A point marks the cover if `marks_cover`, and else the independent set.
    pub fn new(n: usize, edges: &[[u32; 2]], complement: bool, marks_cover: bool) -> Result<Self> {
        let bits = Bits::new(n)?;
        require!(
            edges.iter().all(|&[u, v]| u != v && (u.max(v) as usize) < n),
            "an edge must join two of the {n} vertices"
        );
        let mut degrees = vec![i64::from(complement) * (n as i64 - 1); n];
        edges.as_flattened().iter().for_each(|&v| degrees[v as usize] += if complement { -1 } else { 1 });
        Ok(Self {
            bits,
            edges: edges.to_vec(),
            complement,
            marks_cover,
            weights: vec![1; n],
            scale: 1.0,
            degrees,
        })
    }

    /// Gives the vertices weights, which were multiplied by `scale` to make them whole.
    pub fn weighted(self, weights: Vec<i64>, scale: f64) -> Result<Self> {
        let pairs = self.degrees.iter().map(|&degree| i128::from(degree) + 1).sum::<i128>();
        require!(
            weights.len() == self.weights.len()
                && weights.iter().all(|&w| w > 0 && i128::from(w) * pairs < 1 << 59),
            "each vertex needs a positive weight, small enough to add up exactly"
        );
        Ok(Self { weights, scale, ..self })
    }

    /// For each uncovered edge. Any penalty above twice the heaviest weight ranks the moves as the
    /// paper's does, which is the weight of all vertices.
    fn penalty(&self) -> i64 {
        2 * self.weights.iter().max().unwrap_or(&1) + 1
    }

    /// The objective, with that penalty.
    pub fn form(&self) -> Result<Form> {
        let (penalty, terms) = (self.penalty(), self.weights.iter().zip(&self.degrees));
        let (linear, offset, scale) = if self.marks_cover {
            let uncovered = self.degrees.iter().sum::<i64>() / 2;
            (terms.map(|(w, degree)| w - penalty * degree).collect(), penalty * uncovered, self.scale)
        } else {
            (terms.map(|(w, _)| -w).collect(), 0, -self.scale)
        };
        let couplings = vec![if self.complement { -penalty } else { penalty }; self.edges.len()];
        Form::new(linear, &self.edges, &couplings, i64::from(self.complement) * penalty, offset, scale)
    }

    /// The fastest kernel for this graph.
    pub fn landscape(&self) -> Result<Arc<dyn Landscape>> {
        let landscape = Arc::new(self.form()?).into_landscape();
        #[cfg(target_arch = "x86_64")]
        if self.scale == 1.0 && self.weights.iter().all(|&weight| weight == 1) {
            return Ok(small::speed_up(landscape, self));
        }
        Ok(landscape)
    }
}
