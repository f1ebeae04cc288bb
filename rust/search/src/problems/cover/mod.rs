//! Vertex cover and independent set, as quadratic forms.

#[cfg(target_arch = "x86_64")]
mod small;

use std::sync::Arc;

use optcensus_stats::{Result, require};

use super::quadratic::Form;
use crate::Landscape;
use crate::spaces::{Bits, Space};

/// For each uncovered edge. Any penalty above 2 ranks the moves as the paper's, the number of vertices, does.
const PENALTY: i64 = 3;

pub struct Graph<'a> {
    bits: Bits,
    edges: &'a [[u32; 2]],
    complement: bool,
    marks_cover: bool,
    degrees: Vec<i64>,
}

impl<'a> Graph<'a> {
    /// `edges` are distinct. A point marks the cover if `marks_cover`, and else the independent set.
    pub fn new(n: usize, edges: &'a [[u32; 2]], complement: bool, marks_cover: bool) -> Result<Self> {
        let bits = Bits::new(n)?;
        require!(
            edges.as_flattened().iter().all(|&v| (v as usize) < n),
            "an edge must join two of the {n} vertices"
        );
        let mut degrees = vec![i64::from(complement) * (n as i64 - 1); n];
        edges.as_flattened().iter().for_each(|&v| degrees[v as usize] += if complement { -1 } else { 1 });
        Ok(Self { bits, edges, complement, marks_cover, degrees })
    }

    pub fn form(&self) -> Result<Form> {
        let degrees = self.degrees.iter();
        let (linear, offset, scale) = match self.marks_cover {
            true => {
                (degrees.clone().map(|d| 1 - PENALTY * d).collect(), PENALTY * degrees.sum::<i64>() / 2, 1.0)
            }
            false => (vec![-1; self.bits.moves()], 0, -1.0),
        };
        let couplings = vec![if self.complement { -PENALTY } else { PENALTY }; self.edges.len()];
        Form::new(linear, self.edges, &couplings, i64::from(self.complement) * PENALTY, offset, scale)
    }

    pub fn landscape(&self) -> Result<Arc<dyn Landscape>> {
        let landscape = self.form()?.into_landscape();
        #[cfg(target_arch = "x86_64")]
        let landscape = small::speed_up(landscape, self);
        Ok(landscape)
    }
}
