//! A population of assignments, in which each child is improved by a short tabu search.
//!
//! The search works in single precision, for the width of SIMD. Each child starts from fresh sums, so
//! rounding does not build up, and the descent that ends a run is exact.

use std::sync::Arc;

use multiversion::multiversion;
use optcensus_stats::random::Rng;

use crate::engines::{Engine, Family, MOST_MEMBERS, Method, Repertoire};
use crate::lanes::{end_of_block, lanewise};
use crate::problems::qap::Qap;
use crate::{Control, Landscape};

const WIDTH: usize = 8;
type Block = [f32; WIDTH];

// These were chosen on QAPLIB's chr25a, sko49, sko100a and tai50b.
const USUAL_MEMBERS: u64 = 3;
const CHILDREN_PER_MEMBER: usize = 20;
/// The steps of a child's tabu search, for each facility.
const STEPS_PER_FACILITY: usize = 4;
/// At first, two members are alike unless they differ in this share of the sites. It then falls to 0.
const FIRST_SPREAD: f64 = 0.7;

/// The family of quadratic assignment problems.
pub struct Assignments(pub Arc<Qap>);

impl Family for Assignments {
    fn repertoire(&self) -> Repertoire {
        Repertoire::cheap(&[Method::Tabu], &[Method::Population])
    }

    fn engine(&self, method: Method, _: &Arc<dyn Landscape>, _: &Control) -> Option<Arc<dyn Engine>> {
        (method == Method::Population).then(|| Arc::new(Breeder::new(self.0.clone())) as _)
    }
}

/// A square matrix whose rows are padded with zeros to whole blocks.
#[derive(Clone)]
struct Matrix {
    stride: usize,
    entries: Vec<f32>,
}

impl Matrix {
    fn new(n: usize, entry: impl Fn(usize, usize) -> f32) -> Self {
        let stride = n.next_multiple_of(WIDTH);
        let padded = |at: usize| if at % stride < n { entry(at / stride, at % stride) } else { 0.0 };
        Self { stride, entries: (0..n * stride).map(padded).collect() }
    }

    #[inline(always)]
    fn row(&self, i: usize) -> &[f32] {
        &self.entries[i * self.stride..][..self.stride]
    }

    #[inline(always)]
    fn row_mut(&mut self, i: usize) -> &mut [f32] {
        &mut self.entries[i * self.stride..][..self.stride]
    }

    /// Adds `left[i] * right[j]` to each entry.
    #[inline(always)]
    fn add_product(&mut self, left: &[f32], right: &[f32]) {
        for (row, &factor) in self.entries.chunks_exact_mut(self.stride).zip(left) {
            if factor != 0.0 {
                for (block, right) in blocks_mut(row).iter_mut().zip(blocks(right)) {
                    *block = eight!(|k| block[k] + factor * right[k]);
                }
            }
        }
    }
}

#[inline(always)]
fn blocks(row: &[f32]) -> &[Block] {
    row.as_chunks().0
}

#[inline(always)]
fn blocks_mut(row: &mut [f32]) -> &mut [Block] {
    row.as_chunks_mut().0
}

/// One block, which the compiler may not merge with the next.
macro_rules! eight {
    (|$k:ident| $lane:expr) => {{
        let block: Block = lanewise!(WIDTH, |$k| $lane);
        end_of_block();
        block
    }};
}
use eight;

/// A step is a member of the population.
struct Breeder {
    problem: Arc<Qap>,
    /// Flows and distances, outgoing and incoming. If either is symmetric, one pair serves for both.
    terms: Vec<[Matrix; 2]>,
    /// Their product corrects the gain of a swap for the entries among its two facilities.
    twists: [Matrix; 2],
}

/// An assignment with the gains of all its swaps. Those of `r` with `s` are kept in row `r`, for `s < r`.
struct Walker<'a> {
    breeder: &'a Breeder,
    sites: Vec<u32>,
    /// What each facility would cost at each site, if the others stayed.
    rents: Matrix,
    gains: Matrix,
    /// The step from which a facility may return to a site, and from which a swap is allowed.
    returns: Matrix,
    free_from: Matrix,
    /// Scratch space: what a swap changes in flows, and in distances by site and by facility.
    changes: [Vec<f32>; 3],
}

impl<'a> Walker<'a> {
    #[inline(always)]
    fn new(breeder: &'a Breeder, sites: Vec<u32>) -> Self {
        let (n, zeros) = (sites.len(), Matrix::new(sites.len(), |_, _| 0.0));
        let mut walker = Self {
            breeder,
            sites,
            gains: Matrix { entries: vec![f32::NEG_INFINITY; zeros.entries.len()], ..zeros },
            changes: [(); 3].map(|()| vec![0.0; zeros.stride]),
            rents: zeros.clone(),
            returns: zeros.clone(),
            free_from: zeros,
        };
        for [flows, distances] in &breeder.terms {
            for (j, &site) in walker.sites.iter().enumerate() {
                walker.rents.add_product(flows.row(j), distances.row(site as usize));
            }
        }
        for r in 0..n {
            walker.refresh(r, 0..r);
        }
        walker
    }

    /// Works out the swaps of `r` with these others.
    #[inline(always)]
    fn refresh(&mut self, r: usize, others: std::ops::Range<usize>) {
        let (stride, at_r) = (self.rents.stride, self.sites[r] as usize);
        let (rents, returns) = (&self.rents.entries, &self.returns.entries);
        let twists = (self.breeder.twists[0].row(r), self.breeder.twists[1].row(at_r));
        for s in others.filter(|&s| s != r) {
            let (at_s, pair) = (self.sites[s] as usize, r.max(s) * stride + r.min(s));
            let (r_moved, s_moved) = (r * stride + at_s, s * stride + at_r);
            self.gains.entries[pair] = (rents[r * stride + at_r] - rents[r_moved])
                + (rents[s * stride + at_s] - rents[s_moved])
                - twists.0[s] * twists.1[at_s];
            self.free_from.entries[pair] = returns[r_moved].min(returns[s_moved]);
        }
    }

    #[inline(always)]
    fn swap(&mut self, u: usize, v: usize) {
        let (n, [flow, by_site, distance]) = (self.sites.len(), &mut self.changes);
        for [flows, distances] in &self.breeder.terms {
            subtract(flow, flows.row(u), flows.row(v));
            subtract(by_site, distances.row(self.sites[v] as usize), distances.row(self.sites[u] as usize));
            distance.iter_mut().zip(&self.sites).for_each(|(slot, &site)| *slot = by_site[site as usize]);
            self.rents.add_product(flow, by_site);
            for r in 1..n {
                let (row, own) =
                    (&mut self.gains.row_mut(r)[..r.next_multiple_of(WIDTH)], (flow[r], distance[r]));
                for ((gains, flow), distance) in
                    blocks_mut(row).iter_mut().zip(blocks(flow)).zip(blocks(distance))
                {
                    *gains = eight!(|k| gains[k] + (own.0 - flow[k]) * (own.1 - distance[k]));
                }
            }
        }
        self.sites.swap(u, v);
        self.refresh(u, 0..n);
        self.refresh(v, 0..n);
    }

    /// The best swap that is allowed at this step, or that gains more than `enough`.
    #[inline(always)]
    fn best_swap(&self, step: f32, enough: f32) -> Option<(usize, usize)> {
        let merit = |gain: f32, free_from: f32| {
            if (free_from <= step) | (gain > enough) { gain } else { f32::NEG_INFINITY }
        };
        let (mut tops, mut rows) = ([f32::NEG_INFINITY; WIDTH], [0.0; WIDTH]);
        for r in 1..self.sites.len() {
            let (row, before) = (&self.gains.row(r)[..r.next_multiple_of(WIDTH)], tops);
            for (gains, free_from) in blocks(row).iter().zip(blocks(self.free_from.row(r))) {
                let merits = eight!(|k| merit(gains[k], free_from[k]));
                tops = eight!(|k| if merits[k] > tops[k] { merits[k] } else { tops[k] });
            }
            rows = eight!(|k| if tops[k] > before[k] { r as f32 } else { rows[k] });
        }
        let lane = (0..WIDTH).max_by(|&a, &b| tops[a].total_cmp(&tops[b]))?;
        let r = rows[lane] as usize;
        let is_top = |&s: &usize| merit(self.gains.row(r)[s], self.free_from.row(r)[s]) == tops[lane];
        Some((r, (lane..r).step_by(WIDTH).find(is_top)?))
    }
}

#[inline(always)]
fn subtract(difference: &mut [f32], from: &[f32], taken: &[f32]) {
    difference.iter_mut().zip(from.iter().zip(taken)).for_each(|(slot, (a, b))| *slot = a - b);
}

/// The best assignment on a short walk, in which a facility may not soon return to a site.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
fn tabu(breeder: &Breeder, sites: Vec<u32>, rng: &mut Rng, control: &Control) -> Vec<u32> {
    let (n, mut best, mut below_best) = (sites.len(), sites.clone(), 0.0);
    let mut walker = Walker::new(breeder, sites);
    for step in (0..STEPS_PER_FACILITY * n).take_while(|_| !control.is_halted()) {
        let Some((r, s)) = walker.best_swap(step as f32, below_best) else { continue };
        below_best -= walker.gains.row(r)[s];
        for facility in [r, s] {
            let site = walker.sites[facility] as usize;
            walker.returns.row_mut(facility)[site] = (step + 2 + rng.below(n + 1)) as f32;
        }
        walker.swap(r, s);
        if below_best <= 0.0 {
            best.copy_from_slice(&walker.sites);
            below_best = 0.0;
        }
    }
    best
}

struct Member {
    sites: Vec<u32>,
    cost: i64,
}

impl Member {
    fn differences(&self, other: &Self) -> usize {
        self.sites.iter().zip(&other.sites).filter(|(ours, theirs)| ours != theirs).count()
    }
}

/// Each facility takes its site in a random parent if that is still free, and else any that is left.
fn cross(parents: [&Member; 2], rng: &mut Rng) -> Vec<u32> {
    let n = parents[0].sites.len();
    let (mut is_taken, mut homeless) = (vec![false; n], Vec::new());
    let mut sites: Vec<u32> = (0..n).map(|facility| parents[rng.below(2)].sites[facility]).collect();
    for (facility, &site) in sites.iter().enumerate() {
        if std::mem::replace(&mut is_taken[site as usize], true) {
            homeless.push(facility);
        }
    }
    rng.shuffle(&mut homeless);
    let free = (0..n as u32).filter(|&site| !is_taken[site as usize]);
    homeless.into_iter().zip(free).for_each(|(facility, site)| sites[facility] = site);
    sites
}

impl Breeder {
    fn new(problem: Arc<Qap>) -> Self {
        let n = problem.facilities();
        let (flow, distance) = (|i, j| problem.flow(i, j), |i, j| problem.distance(i, j));
        let entries: [&dyn Fn(usize, usize) -> i64; 2] = [&flow, &distance];
        let is_symmetric = entries.map(|entry| (0..n).all(|i| (0..i).all(|j| entry(i, j) == entry(j, i))));
        let matrices = |weights: [[i64; 2]; 2]| {
            [0, 1].map(|m| {
                Matrix::new(n, |i, j| {
                    (weights[m][0] * entries[m](i, j) + weights[m][1] * entries[m](j, i)) as f32
                })
            })
        };
        let (plain, turned, both) = ([1, 0], [0, 1], [1, 1]);
        let terms = match is_symmetric {
            [true, _] => vec![matrices([plain, both])],
            [_, true] => vec![matrices([both, plain])],
            _ => vec![matrices([plain, plain]), matrices([turned, turned])],
        };
        let twists =
            entries.map(|at| Matrix::new(n, |i, j| (at(i, i) + at(j, j) - at(i, j) - at(j, i)) as f32));
        Self { problem: problem.clone(), terms, twists }
    }

    fn raise(&self, sites: Vec<u32>, rng: &mut Rng, control: &Control) -> Member {
        let sites = tabu(self, sites, rng, control);
        Member { cost: self.problem.cost(&sites), sites }
    }
}

impl Engine for Breeder {
    fn usual_steps(&self) -> u64 {
        USUAL_MEMBERS
    }

    fn improve(&self, size: u64, point: &mut [u32], rngs: &mut [Rng], control: &Control) {
        let (rng, mut members) = (&mut rngs[0], Vec::new());
        while members.is_empty()
            || ((members.len() as u64) < size.clamp(2, MOST_MEMBERS) && !control.is_halted())
        {
            rng.shuffle(point);
            members.push(self.raise(point.to_vec(), rng, control));
        }
        let children = CHILDREN_PER_MEMBER * members.len();
        for born in (0..children).take_while(|_| !control.is_halted()) {
            let mother = rng.below(members.len());
            let father = (mother + 1 + rng.below(members.len() - 1)) % members.len();
            let child = self.raise(cross([&members[mother], &members[father]], rng), rng, control);
            // A child that is much like a member competes with that one, so that no family takes over early.
            let too_few = FIRST_SPREAD * point.len() as f64 * (1.0 - born as f64 / children as f64);
            let alike = (0..members.len()).filter(|&at| child.differences(&members[at]) as f64 <= too_few);
            let rival = alike
                .min_by_key(|&at| members[at].cost)
                .or_else(|| (0..members.len()).max_by_key(|&at| members[at].cost));
            if let Some(rival) = rival.filter(|&at| child.cost <= members[at].cost) {
                members[rival] = child;
            }
        }
        point.copy_from_slice(
            &members.iter().min_by_key(|member| member.cost).expect("there is a founder").sites,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gains_stay_exact_whichever_matrix_is_symmetric() {
        let (n, rng) = (11, &mut Rng::stream(1, 0));
        for symmetries in [[false, false], [true, false], [false, true], [true, true]] {
            let [flows, distances] = symmetries.map(|is_symmetric| {
                let drawn: Vec<i64> = (0..n * n).map(|_| rng.below(30) as i64 - 5).collect();
                (0..n * n)
                    .map(|at| drawn[at] + i64::from(is_symmetric) * drawn[at % n * n + at / n])
                    .collect()
            });
            let breeder = Breeder::new(Arc::new(Qap::new(flows, distances, 1.0).unwrap()));
            let mut walker = Walker::new(&breeder, (0..n as u32).collect());
            for _ in 0..20 {
                let (cost, mut top) = (breeder.problem.evaluate(&walker.sites).to_f64(), f32::MIN);
                assert_eq!(breeder.problem.cost(&walker.sites) as f64, cost);
                for (r, s) in (0..n).flat_map(|r| (0..r).map(move |s| (r, s))) {
                    let mut sites = walker.sites.clone();
                    sites.swap(r, s);
                    assert_eq!(f64::from(walker.gains.row(r)[s]), cost - breeder.problem.cost(&sites) as f64);
                    top = top.max(walker.gains.row(r)[s]);
                }
                let (r, s) = walker.best_swap(0.0, 0.0).unwrap();
                assert_eq!(walker.gains.row(r)[s], top);
                walker.swap(r, (r + 1 + rng.below(n - 1)) % n);
            }
        }
    }

    #[test]
    fn a_child_is_an_assignment_that_keeps_what_its_parents_share() {
        let rng = &mut Rng::stream(2, 0);
        let [mother, father] =
            [vec![0, 1, 2, 3, 4, 5], vec![0, 3, 2, 5, 1, 4]].map(|sites| Member { sites, cost: 0 });
        for _ in 0..50 {
            let mut child = cross([&mother, &father], rng);
            assert_eq!((child[0], child[2]), (0, 2));
            child.sort_unstable();
            assert_eq!(child, mother.sites);
        }
    }
}
