//! Counts 2-opt tours by a tree search.
//!
//! A tour is an optimum when every pair of its directed edges is compatible, so each edge that is
//! chosen rules out others. Every node of the tree adds one edge. Thinning each level at random to a fixed
//! width, and multiplying the ratios of thinning, gives an unbiased estimate where the tree is too large.

use std::sync::Arc;

use optcensus_stats::Result;
use optcensus_stats::random::Rng;

use crate::Control;
use crate::problem::Counts;
use crate::problems::tsp::Distances;
use crate::workers::Workers;

/// A set of cities.
type Cities = u128;

/// Smaller instances are counted by visiting every tour.
const FEWEST_CITIES: usize = 9;
/// The exact search is split into at least this many subtrees, for the workers to share.
const SUBTREES: usize = 512;

fn members(mut set: Cities) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let city = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        city
    })
}

/// Which directed edges can be in one optimum together.
pub struct EdgePairs {
    distances: Arc<Distances>,
    /// Entry `(a n + b) n + c` holds the cities that may follow `c` if `b` follows `a`.
    compatible: Vec<Cities>,
}

/// Some edges of a tour. They form paths.
#[derive(Clone)]
struct Node {
    /// The cities that may follow each city.
    next: Vec<Cities>,
    /// For a city at either end of a path, the city at the other end.
    far_end: Vec<u8>,
    /// The cities whose successor is not chosen yet.
    open: Cities,
}

impl EdgePairs {
    pub(super) fn new(distances: Arc<Distances>) -> Option<Self> {
        let n = distances.cities();
        if !distances.is_symmetric() || !(FEWEST_CITIES..=Cities::BITS as usize).contains(&n) {
            return None;
        }
        let followers = |entry: usize| {
            let (a, b, c) = (entry / (n * n), entry / n % n, entry % n);
            let allowed = (0..n)
                .filter(|&d| d != c && d != b && (c == b || d == a || gain(&distances, a, b, c, d) <= 0));
            if c == a { 1 << b } else { allowed.map(|d| 1 << d).sum() }
        };
        Some(Self { compatible: (0..n * n * n).map(followers).collect(), distances })
    }

    pub(super) fn cities(&self) -> usize {
        self.distances.cities()
    }

    fn everyone(&self) -> Cities {
        Cities::MAX >> (Cities::BITS as usize - self.cities())
    }

    fn root(&self) -> Node {
        let (n, open) = (self.cities(), self.everyone());
        Node { next: (0..n).map(|city| open ^ 1 << city).collect(), far_end: (0..n as u8).collect(), open }
    }

    /// The edges that a node branches on: all that leave the city with the fewest choices, or the only one
    /// that can still enter some city.
    fn branches(&self, node: &Node) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (mut once, mut twice): (Cities, Cities) = (0, 0);
        for city in members(node.open) {
            twice |= once & node.next[city];
            once |= node.next[city];
        }
        let choices = |city: usize| match node.next[city] & once & !twice {
            0 => node.next[city],
            needy => needy & needy.wrapping_neg(),
        };
        let from = members(node.open).min_by_key(|&city| choices(city).count_ones());
        from.map(|from| members(choices(from)).map(move |to| (from, to))).into_iter().flatten()
    }

    /// `None` if the edge plainly leads to no tour.
    fn extend(&self, node: &Node, (from, to): (usize, usize)) -> Option<Node> {
        let n = self.cities();
        let allowed = &self.compatible[(from * n + to) * n..][..n];
        let open = node.open ^ 1 << from;
        if members(open).any(|city| node.next[city] & allowed[city] == 0) {
            return None;
        }
        let next = node.next.iter().zip(allowed).map(|(before, allowed)| before & allowed).collect();
        let mut child = Node { next, far_end: node.far_end.clone(), open };
        let (head, tail) = (node.far_end[from], node.far_end[to]);
        (child.far_end[head as usize], child.far_end[tail as usize]) = (tail, head);
        if open.count_ones() > 1 {
            // Only the last edge may close a cycle.
            child.next[tail as usize] &= !(1 << head);
        }
        self.is_connected(&child).then_some(child)
    }

    /// Whether the edges that are left lead from city 0 to every city, and back.
    fn is_connected(&self, node: &Node) -> bool {
        let (mut reached, mut fresh): (Cities, Cities) = (1, 1);
        while fresh != 0 {
            fresh = members(fresh).fold(0, |all, city| all | node.next[city]) & !reached;
            reached |= fresh;
        }
        let (mut returning, mut before): (Cities, Cities) = (1, 0);
        while reached == self.everyone() && returning != before {
            before = returning;
            for city in members(reached ^ returning) {
                returning |= Cities::from(node.next[city] & returning != 0) << city;
            }
        }
        returning == self.everyone()
    }

    fn children<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = Node> + 'a {
        self.branches(node).filter_map(|edge| self.extend(node, edge))
    }

    /// Counts directed tours, so each optimum twice.
    fn search(&self, node: &Node, control: &Control) -> Counts {
        if node.open == 0 {
            let edges: Vec<(usize, usize)> =
                node.next.iter().map(|set| set.trailing_zeros() as usize).enumerate().collect();
            let is_worse = |&(a, b): &(usize, usize)| {
                edges[..a].iter().all(|&(c, d)| c == b || d == a || gain(&self.distances, a, b, c, d) < 0)
            };
            return Counts { weak: 1, strict: edges.iter().all(is_worse).into() };
        }
        let children = self.children(node).take_while(|_| !control.is_halted());
        children.fold(Counts::default(), |sum, child| sum.plus(self.search(&child, control)))
    }

    /// The logarithms of unbiased estimates of the optima and of the tree's nodes, unless it was halted.
    pub(super) fn thinned(&self, width: usize, rng: &mut Rng, control: &Control) -> Option<(f64, f64)> {
        let (mut level, mut ln_weight, mut nodes) = (vec![self.root()], 0.0f64, 0.0);
        for _ in 0..self.cities() {
            level = level
                .iter()
                .take_while(|_| !control.is_halted())
                .flat_map(|node| self.children(node))
                .collect();
            nodes += ln_weight.exp() * level.len() as f64;
            if level.len() > width {
                // Systematic sampling keeps each node with the same chance, and spreads them over the tree.
                let (spacing, offset) = (level.len() as f64 / width as f64, rng.unit());
                let last = level.len() - 1;
                for kept in 0..width {
                    level.swap(kept, last.min(((kept as f64 + offset) * spacing) as usize));
                }
                level.truncate(width);
                ln_weight += spacing.ln();
            }
        }
        (!control.is_halted()).then(|| (ln_weight + (level.len() as f64 / 2.0).ln(), nodes.ln()))
    }

    /// The optima seen, and whether they are all. It does not begin if a trial shows that it would need
    /// well over `seconds`.
    pub fn count(&self, workers: usize, seconds: f64, control: &Control) -> Result<(Counts, bool)> {
        const TRIAL_WIDTH: usize = 256;
        const NODES_PER_SECOND: f64 = 4e6;
        let trial = self.thinned(TRIAL_WIDTH, &mut Rng::stream(0, 0), control);
        if trial.is_none_or(|(_, ln_nodes)| ln_nodes.exp() > NODES_PER_SECOND * seconds * workers as f64) {
            return Ok((Counts::default(), false));
        }
        let mut level = vec![self.root()];
        while level.len() < SUBTREES && level.first().is_some_and(|node| node.open != 0) {
            level = level.iter().flat_map(|node| self.children(node)).collect();
        }
        let parts = Workers::new(workers)?.map(level, |node| self.search(&node, control));
        let directed = parts.into_iter().fold(Counts::default(), Counts::plus);
        Ok((Counts { weak: directed.weak / 2, strict: directed.strict / 2 }, !control.is_halted()))
    }
}

/// What is saved by replacing the edges a-b and c-d with a-c and b-d.
fn gain(distances: &Distances, a: usize, b: usize, c: usize, d: usize) -> i64 {
    distances.get(a, b) + distances.get(c, d) - distances.get(a, c) - distances.get(b, d)
}
