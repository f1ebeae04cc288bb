//! Two searches for large sets of equal vertices, which both learn within a run what to avoid.
//!
//! Penalties on vertices (Pullan and Hoos, 2006) find a set that is hidden among vertices of low promise.
//! Weights on edges (Cai and others, 2013) find one that must meet many tight constraints.

use std::sync::Arc;

use multiversion::multiversion;
use optcensus_stats::random::Rng;

use super::sets::{Best, Conflicts, Set};
use crate::Control;
use crate::chooser::Chooser;
use crate::engines::Engine;
use crate::lanes::{self, Lanes};

/// Makes a merit positive, as the scan wants it.
const LIFT: i32 = 1 << 29;
/// Penalties fade at the pace that leaves this share of the vertices with one (Pullan, 2006).
const PENALISED: f64 = 0.75;
/// Edge weights fall to this share once their mean is half the number of vertices, as in the paper.
const REMEMBERED: f64 = 0.3;
/// Penalties on vertices get one step in this many. It was chosen on brock400_2 and frb50-23-1.
const PARTS: u64 = 4;

/// Grows a set and swaps along plateaus, by the least penalised vertex. At a dead end its members are
/// penalised, and it starts again from the last of them.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
fn penalise_vertices(
    set: &mut Set<'_>,
    best: &mut Best,
    steps: u64,
    chooser: &mut Chooser,
    control: &Control,
) {
    let n = set.vertices();
    let (mut penalties, mut merits) = (vec![0; n], lanes::zeros::<i32>(n));
    let (mut last, mut delay, mut since_fading, mut step) = (chooser.among(n), 2u32, 0, 0);
    while step < steps && !control.is_halted() {
        set.reset_to(&[last as u32]);
        // A vertex comes in once between two dead ends.
        let mut appeals: Vec<i32> = penalties.iter().map(|penalty| LIFT - penalty).collect();
        let mut swaps = 0;
        loop {
            (appeals[last], step) = (0, step + 1);
            for (merit, (gain, &appeal)) in merits.iter_mut().zip(set.gains().zip(&appeals)) {
                *merit = if gain < 0 {
                    0
                } else if gain > 0 {
                    2 * appeal
                } else {
                    appeal
                };
            }
            let Some(v) = lanes::choose_quickly(&merits, chooser) else { break };
            swaps += usize::from(set.gain(v) == 0);
            if swaps > set.members.len() || control.is_halted() {
                break;
            }
            set.push(v);
            last = v;
        }
        best.offer(set);
        set.members.iter().for_each(|&v| penalties[v as usize] += 1);
        since_fading += 1;
        if since_fading >= delay {
            penalties.iter_mut().for_each(|penalty| *penalty = (*penalty - 1).max(0));
            let is_crowded =
                penalties.iter().filter(|&&penalty| penalty > 0).count() as f64 > PENALISED * n as f64;
            (delay, since_fading) = (if is_crowded { (delay - 1).max(1) } else { delay + 1 }, 0);
            last = chooser.among(n);
        }
    }
}

/// A set that may hold both ends of some edges. Each such clash makes its edge heavier.
struct Crowd<'a> {
    graph: &'a Conflicts,
    /// In the order of the graph's lists, so each edge has two.
    weights: Vec<i32>,
    /// `LIFT` for a vertex outside and 0 for a member, less the weights of its edges to members.
    merits: Lanes<i32>,
    /// The two ends of each clash, and the places of its two weights.
    clashes: Vec<([usize; 2], [usize; 2])>,
    /// A member may leave only if a neighbour has come or gone since it joined.
    may_leave: Vec<bool>,
    joined_at: Vec<u64>,
}

impl<'a> Crowd<'a> {
    fn empty(graph: &'a Conflicts) -> Self {
        let n = graph.vertices();
        let (weights, mut merits) = (vec![1; graph.start(n)], lanes::zeros(n));
        merits[..n].fill(LIFT);
        Self { graph, weights, merits, clashes: Vec::new(), may_leave: vec![true; n], joined_at: vec![0; n] }
    }

    #[inline(always)]
    fn join(&mut self, v: usize, step: u64) {
        (self.merits[v], self.may_leave[v], self.joined_at[v]) = (self.merits[v] - LIFT, false, step);
        let (first, merits) = (self.graph.start(v), &mut self.merits[..]);
        for (at, (&u, &weight)) in self.graph.row(v).iter().zip(&self.weights[first..]).enumerate() {
            let u = u as usize;
            if merits[u] <= 0 {
                let back = self.graph.start(u) + self.graph.row(u).partition_point(|&w| (w as usize) < v);
                self.clashes.push(([v, u], [first + at, back]));
                self.may_leave[u] = true;
            }
            merits[u] -= weight;
        }
    }

    #[inline(always)]
    fn leave(&mut self, v: usize) {
        let merits = &mut self.merits[..];
        merits[v] += LIFT;
        for (&u, &weight) in self.graph.row(v).iter().zip(&self.weights[self.graph.start(v)..]) {
            merits[u as usize] += weight;
        }
        self.clashes.retain(|(ends, _)| {
            if ends.contains(&v) {
                self.may_leave[ends[0] + ends[1] - v] = true;
            }
            !ends.contains(&v)
        });
    }

    fn members(&self) -> Vec<u32> {
        (0..self.may_leave.len() as u32).filter(|&v| self.merits[v as usize] <= 0).collect()
    }

    /// Lightens every edge, so that old clashes count for less than new ones.
    fn forget(&mut self) {
        let members = self.members();
        members.iter().for_each(|&v| self.leave(v as usize));
        self.weights.iter_mut().for_each(|weight| *weight = (f64::from(*weight) * REMEMBERED).ceil() as i32);
        members.iter().for_each(|&v| self.join(v as usize, 0));
    }
}

/// Keeps one member more than the largest set so far, and swaps members until no clash is left.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
fn weigh_edges(graph: &Conflicts, steps: u64, chooser: &mut Chooser, control: &Control) -> Vec<u32> {
    let n = graph.vertices();
    let mut crowd = Crowd::empty(graph);
    // The weights at one vertex must stay below `LIFT`.
    let most_added = (crowd.weights.len() * n / 4).min(LIFT as usize / 4);
    let (mut best, mut added, mut last_out) = (Vec::new(), 0, None);
    for step in (0..steps).take_while(|_| !control.is_halted()) {
        let has_room = crowd.clashes.is_empty();
        if has_room {
            best = crowd.members();
        }
        // The vertex that has just left may not come straight back.
        let hidden = last_out.map(|v: usize| (v, std::mem::take(&mut crowd.merits[v])));
        let choice = lanes::choose_quickly(&crowd.merits, chooser);
        hidden.inspect(|&(v, merit)| crowd.merits[v] = merit);
        let Some(v) = choice else { break };
        crowd.join(v, step);
        if has_room {
            continue;
        }
        let (ends, _) = crowd.clashes[chooser.among(crowd.clashes.len())];
        last_out =
            ends.into_iter().min_by_key(|&v| (!crowd.may_leave[v], crowd.merits[v], crowd.joined_at[v]));
        last_out.inspect(|&v| crowd.leave(v));
        for (ends, places) in &crowd.clashes {
            ends.iter().for_each(|&v| crowd.merits[v] -= 1);
            places.iter().for_each(|&at| crowd.weights[at] += 1);
        }
        added += crowd.clashes.len();
        if added > most_added {
            crowd.forget();
            added = (added as f64 * REMEMBERED) as usize;
        }
    }
    best
}

/// A step is a move.
pub(super) struct Penalties {
    pub conflicts: Arc<Conflicts>,
    /// The same graph, with every conflict listed once and in order.
    pub listed: Conflicts,
    pub usual: u64,
}

impl Engine for Penalties {
    fn usual_steps(&self) -> u64 {
        self.usual
    }

    fn improve(&self, steps: u64, point: &mut [u32], rngs: &mut [Rng], control: &Control) {
        let (mut set, mut best) = (Set::empty(&self.conflicts), Best::default());
        let mut chooser = Chooser::new(Rng::stream(rngs[0].word(), 0), true);
        set.reset_to(&weigh_edges(&self.listed, steps - steps / PARTS, &mut chooser, control));
        best.offer(&set);
        penalise_vertices(&mut set, &mut best, steps / PARTS, &mut chooser, control);
        best.write(&self.conflicts, point);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engines::tuned::Sets;
    use crate::problems::cover::Graph;

    /// Every pair conflicts with this chance, except those among the first `hidden` vertices.
    fn planted(vertices: u32, hidden: u32, chance: f64) -> Conflicts {
        let rng = &mut Rng::stream(1, 0);
        let pairs = (hidden..vertices).flat_map(|u| (0..u).map(move |v| [u, v]));
        let edges: Vec<_> = pairs.filter(|_| rng.unit() < chance).collect();
        Sets::new(&Graph::new(vertices as usize, &edges, false, false).unwrap()).0.in_order()
    }

    #[test]
    fn each_search_finds_a_hidden_set() {
        let (graph, control) = (planted(100, 14, 0.5), &Control::default());
        let (chooser, hidden) = (&mut Chooser::new(Rng::stream(2, 0), true), (0..14).collect::<Vec<u32>>());
        assert_eq!(weigh_edges(&graph, 5000, chooser, control), hidden);
        let mut best = Best::default();
        penalise_vertices(&mut Set::empty(&graph), &mut best, 5000, chooser, control);
        best.1.sort_unstable();
        assert_eq!(best.1, hidden);
    }

    #[test]
    fn forgetting_lightens_the_edges_and_keeps_the_members_and_their_clashes() {
        let graph = planted(6, 0, 1.0);
        let mut crowd = Crowd::empty(&graph);
        crowd.weights.fill(10);
        [0, 2, 3].into_iter().for_each(|v| crowd.join(v, 1));
        assert_eq!(crowd.merits[..2], [-20, LIFT - 30]);
        crowd.forget();
        assert_eq!((crowd.members(), crowd.clashes.len()), (vec![0, 2, 3], 3));
        assert_eq!(crowd.merits[..2], [-6, LIFT - 9]);
    }
}
