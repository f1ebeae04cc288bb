//! Iterated pattern search on bounded integers, such as the buffers of a line.
//!
//! Steps of one crawl along the ridges of such problems. This takes long steps first, and also
//! transfers between two coordinates, which follow a ridge where no single change can.

use std::sync::Arc;

use hashbrown::HashTable;
use optcensus_stats::random::{Rng, derive};

use crate::engines::{Engine, Family, Method, Repertoire};
use crate::{Control, Landscape};

/// With more coordinates than this, transfers are tried only between those that are this close.
const TRANSFER_REACH: usize = 16;
/// The values that a run remembers. Descents after a kick mostly retrace earlier ones.
const MAX_REMEMBERED: usize = 1 << 16;

/// The family of integer vectors with `0 <= x[i] <= largest[i]`.
#[derive(Clone)]
pub struct Vectors {
    /// The upper bounds.
    pub largest: Vec<u32>,
    /// Whether a larger value is better.
    pub maximize: bool,
}

impl Family for Vectors {
    fn repertoire(&self) -> Repertoire {
        Repertoire::only(Method::Iterated)
    }

    fn engine(&self, method: Method, landscape: &Arc<dyn Landscape>, _: &Control) -> Option<Arc<dyn Engine>> {
        (method == Method::Iterated)
            .then(|| Arc::new(Patterns { family: self.clone(), landscape: landscape.clone() }) as _)
    }
}

struct Patterns {
    family: Vectors,
    landscape: Arc<dyn Landscape>,
}

struct Walker<'a> {
    patterns: &'a Patterns,
    control: &'a Control,
    point: Vec<u32>,
    /// The value, turned so that larger is better.
    merit: f64,
    /// By a hash of the point. A collision only misleads the search, which a true descent then ends.
    remembered: HashTable<(u64, f64)>,
}

impl Walker<'_> {
    fn evaluate(&mut self) -> f64 {
        let hash = self.point.iter().fold(1, |hash, &x| derive(hash, x.into()));
        if let Some(&(_, merit)) = self.remembered.find(hash, |entry| entry.0 == hash) {
            return merit;
        }
        let value = self.patterns.landscape.evaluate(&self.point).to_f64();
        let merit = if !value.is_finite() {
            f64::MIN
        } else if self.patterns.family.maximize {
            value
        } else {
            -value
        };
        if self.remembered.len() >= MAX_REMEMBERED {
            self.remembered.clear();
        }
        self.remembered.insert_unique(hash, (hash, merit), |entry| entry.0);
        merit
    }

    /// Makes these changes for as long as they improve, and returns whether they ever did.
    fn follow(&mut self, changes: &[(usize, i64)]) -> bool {
        let (start, largest) = (self.merit, &self.patterns.family.largest);
        while !self.control.is_halted() && !self.patterns.landscape.has_failed() {
            let before = self.point.clone();
            for &(i, by) in changes {
                self.point[i] = (i64::from(self.point[i]) + by).clamp(0, largest[i].into()) as u32;
            }
            let merit = self.evaluate();
            if merit <= self.merit {
                self.point = before;
                break;
            }
            self.merit = merit;
        }
        self.merit > start
    }

    fn descend(&mut self, mut stride: i64, rng: &mut Rng) {
        let mut order: Vec<usize> = (0..self.point.len()).collect();
        while stride > 0 {
            rng.shuffle(&mut order);
            let mut has_moved = false;
            for &i in &order {
                has_moved |= self.follow(&[(i, stride)]) || self.follow(&[(i, -stride)]);
            }
            if has_moved {
                continue;
            }
            for &i in &order {
                // Transfers between all pairs are worth their price only for the last steps.
                let reach = if stride == 1 { TRANSFER_REACH } else { 1 };
                for j in (i.saturating_sub(reach)..order.len().min(i + reach + 1)).filter(|&j| j != i) {
                    has_moved |= self.follow(&[(i, stride), (j, -stride)]);
                }
            }
            if !has_moved {
                stride /= 2;
            }
        }
    }
}

impl Engine for Patterns {
    fn usual_steps(&self) -> u64 {
        3
    }

    fn improve(&self, kicks: u64, point: &mut [u32], rngs: &mut [Rng], control: &Control) {
        let (largest, rng) = (&self.family.largest, &mut rngs[0]);
        let stride = 1 << (largest.iter().max().unwrap_or(&0) / 4).max(1).ilog2();
        let mut search = Walker {
            patterns: self,
            control,
            point: point.to_vec(),
            merit: 0.0,
            remembered: HashTable::new(),
        };
        let mut best = f64::NEG_INFINITY;
        for _ in (0..=kicks).take_while(|_| !control.is_halted() && !self.landscape.has_failed()) {
            search.merit = search.evaluate();
            search.descend(stride, rng);
            if search.merit >= best {
                best = search.merit;
                point.copy_from_slice(&search.point);
            }
            search.point.copy_from_slice(point);
            for _ in 0..=rng.below(3) {
                let i = rng.below(largest.len());
                search.point[i] = rng.below(largest[i] as usize + 1) as u32;
            }
        }
    }
}
