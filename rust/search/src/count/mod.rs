//! Counting the optima directly: exactly where that is within reach, and by sampling elsewhere.

mod chain;
pub mod cliques;
mod cooling;
mod elimination;
pub mod exact;
pub mod interactions;
pub mod sampled;
mod sparse_walk;
pub mod tours;
pub(crate) mod walk;

use optcensus_stats::Result;
use optcensus_stats::exact::UBig;

use crate::Control;
use crate::problems::tsp::Distances;

/// What is known of a problem beyond the gains of its moves. It lets larger instances be counted.
pub enum Structure {
    /// The objective is a sum of terms that each read a few bits.
    Bits(interactions::Interactions),
    /// The optima are the 2-opt tours of symmetric distances.
    Tours(tours::EdgePairs),
}

impl Structure {
    /// `None` unless the tree search applies to these distances.
    pub fn of_tours(distances: &std::sync::Arc<Distances>) -> Option<Self> {
        tours::EdgePairs::new(distances.clone()).map(Self::Tours)
    }

    /// The optima seen, the strict ones among them, and whether they are all. `None` if it is out of reach.
    pub fn count(
        &self,
        workers: usize,
        seconds: f64,
        control: &Control,
    ) -> Result<Option<(UBig, UBig, bool)>> {
        Ok(match self {
            Self::Bits(terms) => {
                elimination::count(terms, seconds, control).map(|(weak, strict)| (weak, strict, true))
            }
            Self::Tours(tree) => {
                let (seen, is_complete) = tree.count(workers, seconds, control)?;
                (seen.weak > 0).then(|| (seen.weak.into(), seen.strict.into(), is_complete))
            }
        })
    }
}
