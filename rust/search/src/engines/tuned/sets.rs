//! Independent sets, cliques and covers, searched among the sets that break no edge.
//!
//! The one move is a *push*: add a vertex, and drop the members that conflict with it. With one such
//! member it is a swap, which a penalty on single flips makes two steps over a ridge.

use std::sync::Arc;

use multiversion::multiversion;
use optcensus_stats::random::Rng;

use super::penalties::Penalties;
use crate::chooser::Chooser;
use crate::engines::anneal::passes;
use crate::engines::{Engine, Family, Method, Repertoire, Temperatures, usual_steps};
use crate::lanes;
use crate::problems::cover::Graph;
use crate::spaces::Bits;
use crate::{Control, Landscape};

/// Weights are scaled down, if need be, so that their sum is at most this.
const MAX_TOTAL: f64 = (1 << 28) as f64;
/// Annealing suits graphs in which a vertex conflicts with less than this share of the others.
const SPARSE: f64 = 0.03;
/// In mean weights of a vertex.
const HEAT: (f64, f64) = (0.22, 0.09);
const MOST_VERTICES_FOR_PENALTIES: usize = 5000;
/// Weights on edges need about this many steps to tell. It was chosen on frb45-21-1 and frb50-23-1.
const PENALTY_STEPS_PER_VERTEX: u64 = 100;
const TENURE: usize = 7;
/// The tabu search starts afresh after a short stretch or a long one, and spends as many steps on each.
/// Short ones find large sets that are hidden among vertices of low promise.
const STRETCHES: (u64, u64) = (100, 4000);

/// The family of covers, cliques and independent sets.
#[derive(Clone)]
pub struct Sets(pub(super) Arc<Conflicts>);

#[derive(Clone)]
pub(super) struct Conflicts {
    weights: Vec<i32>,
    starts: Vec<usize>,
    listed: Vec<u32>,
    /// Whether the vertices listed are those that do *not* conflict.
    is_inverted: bool,
    marks_cover: bool,
}

impl Sets {
    /// It lists the conflicts or the other pairs, whichever are fewer.
    pub fn new(graph: &Graph) -> Self {
        let n = graph.weights.len();
        let mut starts = vec![0; n + 1];
        graph.edges.as_flattened().iter().for_each(|&v| starts[v as usize] += 1);
        (1..=n).for_each(|v| starts[v] += starts[v - 1]);
        let mut listed = vec![0; starts[n]];
        for (from, to) in graph.edges.iter().flat_map(|&[u, v]| [(u as usize, v), (v as usize, u)]) {
            starts[from] -= 1;
            listed[starts[from]] = to;
        }
        let scale = (MAX_TOTAL / graph.weights.iter().map(|&w| w as f64).sum::<f64>()).min(1.0);
        let weights = graph.weights.iter().map(|&w| ((w as f64 * scale) as i32).max(1)).collect();
        let conflicts = Conflicts {
            weights,
            starts,
            listed,
            is_inverted: graph.complement,
            marks_cover: graph.marks_cover,
        };
        Self(Arc::new(if conflicts.listed.len() > n * n / 2 { conflicts.inverted() } else { conflicts }))
    }
}

impl Conflicts {
    #[inline(always)]
    pub fn vertices(&self) -> usize {
        self.weights.len()
    }

    /// The place of a vertex's row among all rows.
    #[inline(always)]
    pub fn start(&self, v: usize) -> usize {
        self.starts[v]
    }

    #[inline(always)]
    pub fn row(&self, v: usize) -> &[u32] {
        &self.listed[self.starts[v]..self.starts[v + 1]]
    }

    /// The searches with penalties count vertices and not weights, and look at all of them at each step.
    fn suits_penalties(&self) -> bool {
        self.vertices() <= MOST_VERTICES_FOR_PENALTIES && self.weights.iter().all(|&w| w == self.weights[0])
    }

    /// The same graph with its conflicts listed, each row in rising order.
    pub fn in_order(&self) -> Self {
        let mut graph = if self.is_inverted { self.clone().inverted() } else { self.clone() };
        graph.starts.windows(2).for_each(|row| graph.listed[row[0]..row[1]].sort_unstable());
        graph
    }

    fn inverted(self) -> Self {
        let (n, mut starts, mut listed) = (self.weights.len(), vec![0], Vec::new());
        let mut seen_by = vec![usize::MAX; n];
        for v in 0..n {
            self.row(v).iter().for_each(|&u| seen_by[u as usize] = v);
            listed.extend((0..n).filter(|&u| u != v && seen_by[u] != v).map(|u| u as u32));
            starts.push(listed.len());
        }
        Self { starts, listed, is_inverted: !self.is_inverted, ..self }
    }
}

impl Family for Sets {
    fn repertoire(&self) -> Repertoire {
        let density = self.0.listed.len() as f64 / (self.0.weights.len() as f64).powi(2);
        let is_sparse = !self.0.is_inverted && density < SPARSE;
        let [favourite, other] =
            if is_sparse { [Method::Anneal, Method::Tabu] } else { [Method::Tabu, Method::Anneal] };
        match (self.0.suits_penalties(), is_sparse) {
            (true, true) => Repertoire::cheap(&[favourite], &[favourite, Method::Penalties]),
            // Long tabu searches keep reaching near misses here, and would confirm them.
            (true, false) => Repertoire::cheap(&[favourite], &[Method::Penalties]),
            (false, _) => Repertoire::mainly(favourite, other),
        }
    }

    fn engine(&self, method: Method, landscape: &Arc<dyn Landscape>, _: &Control) -> Option<Arc<dyn Engine>> {
        let n = self.0.weights.len() as u64;
        let usual = match method {
            Method::Anneal => usual_steps(&**landscape, 16 * n).max(20),
            Method::Tabu => usual_steps(&**landscape, n + 100).max(STRETCHES.0),
            Method::Iterated => usual_steps(&**landscape, 10 * (n + 100)).max(10),
            Method::Penalties if self.0.suits_penalties() => {
                let (conflicts, listed) = (self.0.clone(), self.0.in_order());
                let usual = PENALTY_STEPS_PER_VERTEX * n;
                return Some(Arc::new(Penalties { conflicts, listed, usual }));
            }
            _ => return None,
        };
        Some(Arc::new(Pusher { conflicts: self.0.clone(), method, usual }))
    }
}

/// A set with no conflict inside it.
pub(super) struct Set<'a> {
    graph: &'a Conflicts,
    /// What pushing each vertex gains. If the lists are inverted, `total` is still to be taken away.
    gains: Vec<i32>,
    pub members: Vec<u32>,
    /// Each vertex's place among the members, or `OUTSIDE`.
    places: Vec<u32>,
    total: i32,
    /// Scratch space: the members that the last push dropped, and marks on the listed vertices.
    dropped: Vec<u32>,
    listed_by: Vec<u32>,
}

const OUTSIDE: u32 = u32::MAX;

impl<'a> Set<'a> {
    pub fn empty(graph: &'a Conflicts) -> Self {
        let (gains, outside) = (graph.weights.clone(), vec![OUTSIDE; graph.weights.len()]);
        Self {
            graph,
            gains,
            members: Vec::new(),
            places: outside.clone(),
            total: 0,
            dropped: Vec::new(),
            listed_by: outside,
        }
    }

    #[inline(always)]
    pub fn vertices(&self) -> usize {
        self.gains.len()
    }

    /// What pushing each vertex gains.
    #[inline(always)]
    pub fn gains(&self) -> impl Iterator<Item = i32> {
        let total = if self.graph.is_inverted { self.total } else { 0 };
        self.gains.iter().map(move |gain| gain - total)
    }

    #[inline(always)]
    pub fn gain(&self, v: usize) -> i32 {
        self.gains[v] - if self.graph.is_inverted { self.total } else { 0 }
    }

    #[inline(always)]
    fn account(&mut self, v: usize, weight: i32) {
        self.total += weight;
        let change = if self.graph.is_inverted { weight } else { -weight };
        for &u in self.graph.row(v) {
            self.gains[u as usize] += change;
        }
    }

    #[inline(always)]
    fn drop_member(&mut self, v: usize) {
        let place = std::mem::replace(&mut self.places[v], OUTSIDE) as usize;
        self.members.swap_remove(place);
        if let Some(&moved) = self.members.get(place) {
            self.places[moved as usize] = place as u32;
        }
        self.account(v, -self.graph.weights[v]);
    }

    /// `v` must be outside.
    #[inline(always)]
    pub fn push(&mut self, v: usize) {
        let mut dropped = std::mem::take(&mut self.dropped);
        dropped.clear();
        if self.gain(v) < self.graph.weights[v] {
            if self.graph.is_inverted {
                self.graph.row(v).iter().for_each(|&u| self.listed_by[u as usize] = v as u32);
                dropped.extend(self.members.iter().filter(|&&u| self.listed_by[u as usize] != v as u32));
            } else {
                dropped.extend(self.graph.row(v).iter().filter(|&&u| self.places[u as usize] != OUTSIDE));
            }
        }
        dropped.iter().for_each(|&u| self.drop_member(u as usize));
        self.dropped = dropped;
        self.places[v] = self.members.len() as u32;
        self.members.push(v as u32);
        self.account(v, self.graph.weights[v]);
    }

    pub fn reset_to(&mut self, members: &[u32]) {
        while let Some(&last) = self.members.last() {
            self.drop_member(last as usize);
        }
        members.iter().for_each(|&v| self.push(v as usize));
    }
}

/// The heaviest set so far.
#[derive(Default)]
pub(super) struct Best(i32, pub Vec<u32>);

impl Best {
    #[inline(always)]
    pub fn offer(&mut self, set: &Set) {
        if set.total > self.0 {
            self.0 = set.total;
            self.1.clone_from(&set.members);
        }
    }

    pub fn write(&self, graph: &Conflicts, point: &mut [u32]) {
        let mut is_marked = vec![graph.marks_cover; graph.vertices()];
        self.1.iter().for_each(|&v| is_marked[v as usize] ^= true);
        Bits::pack(is_marked.into_iter(), point);
    }
}

fn anneal(set: &mut Set, best: &mut Best, sweeps: u64, rng: &mut Rng, control: &Control) {
    let weights = &set.graph.weights;
    let mean = weights.iter().map(|&w| f64::from(w)).sum::<f64>() / weights.len() as f64;
    for heat in (Temperatures { hot: HEAT.0 * mean, cold: HEAT.1 * mean }).schedule(sweeps) {
        for v in 0..weights.len() {
            // Skipping some swaps keeps a sweep from handing one member along a whole path.
            let gain = set.gain(v);
            if set.places[v] == OUTSIDE
                && (gain != 0 || rng.word() & 1 == 0)
                && passes(gain.into(), heat, rng)
            {
                set.push(v);
            }
        }
        best.offer(set);
        if control.is_halted() {
            return;
        }
    }
}

/// Takes `steps` of the best pushes, none of which brings back a vertex that was dropped lately.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
fn tabu_stretch(set: &mut Set<'_>, best: &mut Best, steps: u64, chooser: &mut Chooser, control: &Control) {
    /// Makes every merit positive, as the scan wants them.
    const LIFT: i32 = 1 << 29;
    let mut free_from: Vec<u32> =
        set.places.iter().map(|&place| if place == OUTSIDE { 0 } else { u32::MAX }).collect();
    let mut merits = lanes::zeros::<i32>(free_from.len());
    for step in (0..steps as u32).take_while(|_| !control.is_halted()) {
        for ((merit, &gain), &free) in merits.iter_mut().zip(&set.gains).zip(&free_from) {
            *merit = if free <= step { gain + LIFT } else { 0 };
        }
        let Some(v) = lanes::choose(&merits, lanes::top(&merits), chooser) else { continue };
        if set.gain(v) < 0 {
            best.offer(set);
        }
        set.push(v);
        free_from[v] = u32::MAX;
        for &dropped in &set.dropped {
            free_from[dropped as usize] = step + 1 + (1 + chooser.among(2 * TENURE)) as u32;
        }
    }
    best.offer(set);
}

struct Pusher {
    conflicts: Arc<Conflicts>,
    method: Method,
    usual: u64,
}

impl Pusher {
    fn tabu(set: &mut Set, best: &mut Best, steps: u64, chooser: &mut Chooser, control: &Control) {
        let (mut spent, n) = ([0, 0], set.gains.len());
        while spent[0] + spent[1] < steps && !control.is_halted() {
            let is_long = spent[1] < spent[0];
            // A stretch must have time to fill the set, and to work on it.
            let length = if is_long { STRETCHES.1.max(50 * best.1.len() as u64) } else { STRETCHES.0 };
            let length = length.min(steps - spent[0] - spent[1]);
            set.reset_to(&[chooser.among(n) as u32]);
            tabu_stretch(set, best, length, chooser, control);
            spent[usize::from(is_long)] += length;
        }
    }

    fn iterate(set: &mut Set, best: &mut Best, kicks: u64, chooser: &mut Chooser, control: &Control) {
        const STEPS_PER_KICK: u64 = 10;
        let (mut kept, n) = (Best::default(), set.gains.len());
        for _ in (0..kicks).take_while(|_| !control.is_halted()) {
            for _ in 0..=chooser.among(3) {
                let v = chooser.among(n);
                if set.places[v] == OUTSIDE {
                    set.push(v);
                }
            }
            let mut reached = Best::default();
            tabu_stretch(set, &mut reached, STEPS_PER_KICK, chooser, control);
            if reached.0 >= kept.0 {
                kept = reached;
            }
            set.reset_to(&kept.1);
        }
        *best = kept;
    }
}

impl Engine for Pusher {
    fn usual_steps(&self) -> u64 {
        self.usual
    }

    fn improve(&self, steps: u64, point: &mut [u32], rngs: &mut [Rng], control: &Control) {
        let (mut set, mut best, rng) = (Set::empty(&self.conflicts), Best::default(), &mut rngs[0]);
        let mut chooser = Chooser::new(Rng::stream(rng.word(), 0), true);
        match self.method {
            Method::Anneal => anneal(&mut set, &mut best, steps, rng, control),
            Method::Tabu => Self::tabu(&mut set, &mut best, steps, &mut chooser, control),
            _ => Self::iterate(&mut set, &mut best, steps, &mut chooser, control),
        }
        best.write(&self.conflicts, point);
    }
}
