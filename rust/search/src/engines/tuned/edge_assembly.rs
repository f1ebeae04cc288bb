//! A population of tours under edge assembly crossover (Nagata and Kobayashi, 2013).
//!
//! The edges that only one of two parents has fall into cycles, which alternate between the parents.
//! A child is the first parent with its edges on such a cycle traded for the other's. That may leave
//! several loops, which are then joined as cheaply as possible.

use std::sync::Arc;

use foldhash::fast::FixedState;
use hashbrown::HashMap;
use optcensus_stats::random::Rng;

use super::greedy_tour::greedy_tour;
use super::tours::shorten;
use crate::Control;
use crate::engines::{Engine, MOST_MEMBERS};
use crate::problems::tsp::Distances;

/// The children that two parents have, as in the paper.
const CHILDREN: usize = 30;
/// The search ends after this many generations with no shorter tour, as the paper's first stage does.
const PATIENCE: usize = 50;
/// It also ends after this many in which no member changed.
const MOST_BARREN: usize = 3;
/// Nine times this comes close to the best tours of TSPLIB's rat783, pr1002 and pr2392.
const USUAL_MEMBERS: u64 = 5;
const NOWHERE: u32 = u32::MAX;

/// The two cities beside each city.
type Links = Vec<[u32; 2]>;
type Edge = [u32; 2];

/// The city beside one that is not `known`.
#[inline(always)]
fn other(beside: [u32; 2], known: u32) -> u32 {
    if beside[0] == known { beside[1] } else { beside[0] }
}

#[inline(always)]
fn replace(beside: &mut [u32; 2], old: u32, new: u32) {
    beside[usize::from(beside[0] != old)] = new;
}

/// The cities of the loop through `start`, in order.
fn walk(links: &Links, start: u32) -> impl Iterator<Item = u32> {
    let step = move |&(last, city): &(u32, u32)| {
        let next = other(links[city as usize], last);
        (next != start).then_some((city, next))
    };
    std::iter::successors(Some((links[start as usize][0], start)), step).map(|(_, city)| city)
}

fn links_of(order: &[u32]) -> Links {
    let n = order.len();
    let mut links = vec![[0; 2]; n];
    for at in 0..n {
        links[order[at] as usize] = [order[(at + n - 1) % n], order[(at + 1) % n]];
    }
    links
}

struct Member {
    links: Links,
    length: i64,
}

/// Each lists its cities so that the edge from an even place is the first parent's.
fn alternating_cycles(parents: [&Links; 2], rng: &mut Rng) -> Vec<Vec<u32>> {
    let own = |side: usize| -> Links {
        let unshared = |(ours, theirs): (&[u32; 2], &[u32; 2])| {
            ours.map(|city| if theirs.contains(&city) { NOWHERE } else { city })
        };
        parents[side].iter().zip(parents[1 - side]).map(unshared).collect()
    };
    let mut unused = [own(0), own(1)];
    // Where the path has passed each city, at an even place and at an odd one.
    let mut passed = vec![[NOWHERE; 2]; parents[0].len()];
    let (mut cycles, mut path) = (Vec::new(), Vec::new());
    for start in 0..parents[0].len() {
        while !path.is_empty() || unused[0][start] != [NOWHERE; 2] {
            if path.is_empty() {
                path.push(start as u32);
            }
            let (place, side) = (path.len() - 1, (path.len() - 1) % 2);
            let city = path[place];
            passed[city as usize][side] = place as u32;
            let mut choices = unused[side][city as usize];
            if !choices.contains(&NOWHERE) && rng.word() & 1 == 0 {
                choices.reverse();
            }
            let next = other(choices, NOWHERE);
            replace(&mut unused[side][city as usize], next, NOWHERE);
            replace(&mut unused[side][next as usize], city, NOWHERE);
            let first = passed[next as usize][1 - side];
            if first != NOWHERE {
                let mut cycle = path.split_off(first as usize);
                cycle
                    .iter()
                    .zip(first..)
                    .for_each(|(&city, at)| passed[city as usize][at as usize % 2] = NOWHERE);
                cycle.rotate_left(first as usize % 2);
                cycles.push(cycle);
            }
            if first != 0 {
                path.push(next);
            }
        }
    }
    cycles
}

/// How a child differs from its first parent.
#[derive(Default)]
struct Changes {
    dropped: Vec<Edge>,
    added: Vec<Edge>,
}

/// A parent that is turned into one child after another.
struct Nursery<'a> {
    distances: &'a Distances,
    parent: &'a Links,
    order: Vec<u32>,
    places: Vec<u32>,
    links: Links,
    changes: Changes,
    /// The parent's order is cut before these places. Stretch i runs from cut i to the next.
    cuts: Vec<u32>,
    is_marked: Vec<bool>,
}

impl<'a> Nursery<'a> {
    fn new(distances: &'a Distances, parent: &'a Links) -> Self {
        let order: Vec<u32> = walk(parent, 0).collect();
        let mut places = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&city, place)| places[city as usize] = place);
        let is_marked = vec![false; order.len()];
        let (links, changes) = (parent.clone(), Changes::default());
        Self { distances, parent, order, places, links, changes, cuts: Vec::new(), is_marked }
    }

    #[inline(always)]
    fn distance(&self, [from, to]: Edge) -> i64 {
        self.distances.get(from as usize, to as usize)
    }

    /// Makes the child of a cycle, and gives how much shorter it is than the parent.
    fn bear(&mut self, cycle: &[u32]) -> i64 {
        for &city in self.changes.dropped.as_flattened() {
            self.links[city as usize] = self.parent[city as usize];
        }
        self.changes.dropped.clear();
        self.changes.added.clear();
        self.trade(cycle);
        self.cuts.clear();
        for edge in &self.changes.dropped {
            let [a, b] = edge.map(|city| self.places[city as usize]);
            self.cuts.push(if a.abs_diff(b) == 1 { a.max(b) } else { 0 });
        }
        self.cuts.sort_unstable();
        self.join_loops();
        let length = |edges: &[Edge]| edges.iter().map(|&edge| self.distance(edge)).sum::<i64>();
        length(&self.changes.dropped) - length(&self.changes.added)
    }

    /// Drops the edges from the even places of a cycle, and adds those from the odd ones.
    fn trade(&mut self, cycle: &[u32]) {
        for (at, &[a, b]) in cycle.as_chunks().0.iter().enumerate() {
            let (before, after) =
                (cycle[(2 * at + cycle.len() - 1) % cycle.len()], cycle[(2 * at + 2) % cycle.len()]);
            replace(&mut self.links[a as usize], b, before);
            replace(&mut self.links[b as usize], a, after);
            self.changes.dropped.push([a, b]);
            self.changes.added.push([b, after]);
        }
    }

    fn stretch_of(&self, city: u32) -> usize {
        let passed = self.cuts.partition_point(|&cut| cut <= self.places[city as usize]);
        passed.checked_sub(1).unwrap_or(self.cuts.len() - 1)
    }

    /// The loop of each stretch, and the size of each loop. A loop is named by one of its stretches.
    /// Jumping from end to end of the stretches saves a walk through all the cities.
    fn loops(&self) -> (Vec<usize>, Vec<usize>) {
        let (n, count) = (self.order.len(), self.cuts.len());
        let (mut owners, mut sizes) = (vec![usize::MAX; count], vec![0; count]);
        for (first, total) in sizes.iter_mut().enumerate() {
            let (mut stretch, mut city) = (first, self.order[self.cuts[first] as usize]);
            let mut last = self.links[city as usize][0];
            while owners[stretch] == usize::MAX {
                let head = self.cuts[stretch] as usize;
                let size = (self.cuts[(stretch + 1) % count] as usize + n - head - 1) % n + 1;
                (owners[stretch], *total) = (first, *total + size);
                if size > 1 {
                    let exit = if city == self.order[head] { [size - 2, size - 1] } else { [1, 0] };
                    [last, city] = exit.map(|offset| self.order[(head + offset) % n]);
                }
                (last, city) = (city, other(self.links[city as usize], last));
                stretch = self.stretch_of(city);
            }
        }
        (owners, sizes)
    }

    /// Joins the smallest loop to another, until one is left.
    fn join_loops(&mut self) {
        let (mut owners, mut sizes) = self.loops();
        while let Some(smallest) = (0..sizes.len()).filter(|&at| sizes[at] > 0).min_by_key(|&at| sizes[at])
            && sizes[smallest] < self.order.len()
        {
            let cities: Vec<u32> = walk(&self.links, self.order[self.cuts[smallest] as usize]).collect();
            cities.iter().for_each(|&city| self.is_marked[city as usize] = true);
            let near = cities
                .iter()
                .flat_map(|&a| self.distances.neighbours(a as usize).iter().map(move |&d| [a, d]));
            let join = self
                .cheapest_join(near)
                .or_else(|| self.cheapest_join(self.order.iter().map(|&d| [cities[0], d])))
                .expect("there is a city outside the loop");
            cities.iter().for_each(|&city| self.is_marked[city as usize] = false);
            self.trade(&join);
            let heir = owners[self.stretch_of(join[3])];
            owners.iter_mut().filter(|owner| **owner == smallest).for_each(|owner| *owner = heir);
            sizes[heir] += std::mem::take(&mut sizes[smallest]);
        }
    }

    /// The cycle a, b, c, d that costs least to trade, for pairs of a marked city a and an unmarked d.
    fn cheapest_join(&self, pairs: impl Iterator<Item = Edge>) -> Option<[u32; 4]> {
        let mut cheapest = (i64::MAX, None);
        pairs.filter(|&[_, d]| !self.is_marked[d as usize]).for_each(|[a, d]| {
            for b in self.links[a as usize] {
                let half = self.distance([a, d]) - self.distance([a, b]);
                for c in self.links[d as usize] {
                    let cost = half + self.distance([b, c]) - self.distance([d, c]);
                    if cost < cheapest.0 {
                        cheapest = (cost, Some([a, b, c, d]));
                    }
                }
            }
        });
        cheapest.1
    }
}

/// How many members have each edge. Its entropy measures how varied they still are.
struct Variety {
    counts: HashMap<Edge, usize, FixedState>,
    /// The entropy of an edge, by its count. Whole numbers keep the last digits of `ln` out of the result.
    entropies: Vec<i64>,
}

impl Variety {
    fn of(members: &[Member]) -> Self {
        let mut counts = HashMap::default();
        for (beside, city) in members.iter().flat_map(|member| member.links.iter().zip(0..)) {
            beside
                .iter()
                .filter(|&&next| city < next)
                .for_each(|&next| *counts.entry([city, next]).or_default() += 1);
        }
        let entropy = |count: usize| {
            let share = count as f64 / members.len() as f64;
            if count == 0 { 0 } else { (-1e6 * share * share.ln()) as i64 }
        };
        Self { counts, entropies: (0..=members.len()).map(entropy).collect() }
    }

    /// The net change in the count of each edge. A join can drop an edge that was just added.
    fn net(changes: &Changes) -> Vec<(Edge, isize)> {
        let signed = |sign: isize| move |&[a, b]: &Edge| ([a.min(b), a.max(b)], sign);
        let mut net: Vec<_> =
            changes.dropped.iter().map(signed(-1)).chain(changes.added.iter().map(signed(1))).collect();
        net.sort_unstable();
        net.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
            next.0 == kept.0
        });
        net
    }

    fn loss(&self, net: &[(Edge, isize)]) -> i64 {
        let loss = |(edge, change): &(Edge, isize)| {
            let count = self.counts.get(edge).copied().unwrap_or(0);
            self.entropies[count] - self.entropies[count.wrapping_add_signed(*change)]
        };
        net.iter().map(loss).sum()
    }

    fn apply(&mut self, net: &[(Edge, isize)]) {
        for &(edge, change) in net {
            let count = self.counts.entry(edge).or_default();
            *count = count.wrapping_add_signed(change);
        }
    }
}

/// A step is a member of the population.
pub(super) struct EdgeAssembly(pub Arc<Distances>);

impl EdgeAssembly {
    fn founder(&self, rng: &mut Rng, control: &Control) -> Member {
        let (order, length) = shorten(&self.0, greedy_tour(&self.0, rng, control), 0, rng, control);
        Member { links: links_of(&order), length }
    }

    /// The child that saves most for the variety that it costs, if any is shorter than `mother`.
    fn best_child(
        &self,
        mother: &Member,
        father: &Member,
        variety: &mut Variety,
        rng: &mut Rng,
    ) -> Option<Member> {
        let mut cycles = alternating_cycles([&mother.links, &father.links], rng);
        rng.shuffle(&mut cycles);
        let mut nursery = Nursery::new(&self.0, &mother.links);
        let mut best = (0.0, None);
        for cycle in cycles.iter().take(CHILDREN) {
            let saved = nursery.bear(cycle);
            // A copy of the father would add nothing.
            if saved > 0 && mother.length - saved != father.length {
                let merit = saved as f64 / variety.loss(&Variety::net(&nursery.changes)).max(1) as f64;
                if merit > best.0 {
                    best = (merit, Some(cycle));
                }
            }
        }
        let saved = nursery.bear(best.1?);
        variety.apply(&Variety::net(&nursery.changes));
        Some(Member { links: nursery.links, length: mother.length - saved })
    }
}

impl Engine for EdgeAssembly {
    fn usual_steps(&self) -> u64 {
        USUAL_MEMBERS
    }

    fn improve(&self, size: u64, point: &mut [u32], rngs: &mut [Rng], control: &Control) {
        let rng = &mut rngs[0];
        let mut members = vec![self.founder(rng, control)];
        while (members.len() as u64) < size.min(MOST_MEMBERS) && !control.is_halted() {
            members.push(self.founder(rng, control));
        }
        let mut variety = Variety::of(&members);
        let (mut least, mut idle, mut barren) = (i64::MAX, 0, 0);
        while idle < PATIENCE && barren < MOST_BARREN && !control.is_halted() {
            rng.shuffle(&mut members);
            (idle, barren) = (idle + 1, barren + 1);
            for at in (0..members.len()).take_while(|_| !control.is_halted()) {
                let father = &members[(at + 1) % members.len()];
                if let Some(child) = self.best_child(&members[at], father, &mut variety, rng) {
                    if child.length < least {
                        (least, idle) = (child.length, 0);
                    }
                    (members[at], barren) = (child, 0);
                }
            }
        }
        let best = members.iter().min_by_key(|member| member.length).expect("there is a founder");
        point.iter_mut().zip(walk(&best.links, 0).skip(1)).for_each(|(slot, city)| *slot = city - 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn engine(cities: usize, rng: &mut Rng) -> EdgeAssembly {
        let drawn: Vec<i64> = (0..cities * cities).map(|_| rng.below(100) as i64).collect();
        let entry = |at: usize| drawn[at] + drawn[at % cities * cities + at / cities];
        EdgeAssembly(Arc::new(Distances::of_matrix((0..cities * cities).map(entry).collect()).unwrap()))
    }

    fn random_tour(cities: usize, rng: &mut Rng) -> Links {
        let mut order: Vec<u32> = (0..cities as u32).collect();
        rng.shuffle(&mut order);
        links_of(&order)
    }

    fn length(map: &Distances, links: &Links) -> i64 {
        let edges = links.iter().enumerate().flat_map(|(city, beside)| beside.map(|next| (city, next)));
        edges.map(|(city, next)| map.get(city, next as usize)).sum::<i64>() / 2
    }

    #[test]
    fn every_child_is_one_tour_and_saves_what_it_says() {
        let rng = &mut Rng::stream(1, 0);
        for cities in (3..60).chain([200]) {
            let (map, mother, father) =
                (engine(cities, rng).0, random_tour(cities, rng), random_tour(cities, rng));
            let (cycles, mut nursery) =
                (alternating_cycles([&mother, &father], rng), Nursery::new(&map, &mother));
            let unshared =
                |(ours, theirs): (&[u32; 2], &[u32; 2])| ours.iter().filter(|c| !theirs.contains(c)).count();
            assert_eq!(cycles.concat().len(), mother.iter().zip(&father).map(unshared).sum::<usize>());
            for cycle in cycles {
                let saved = nursery.bear(&cycle);
                assert_eq!(walk(&nursery.links, 0).take(cities + 1).count(), cities);
                assert_eq!(length(&map, &mother) - length(&map, &nursery.links), saved);
            }
        }
    }

    #[test]
    fn the_counts_of_edges_follow_the_population() {
        let (rng, mut births) = (&mut Rng::stream(2, 0), 0);
        let engine = engine(80, rng);
        let mut members: Vec<Member> = (0..6).map(|_| engine.founder(rng, &Control::default())).collect();
        let mut variety = Variety::of(&members);
        for at in (0..6).cycle().take(30) {
            if let Some(child) = engine.best_child(&members[at], &members[(at + 1) % 6], &mut variety, rng) {
                (members[at], births) = (child, births + 1);
            }
        }
        variety.counts.retain(|_, count| *count > 0);
        assert!(births > 5 && variety.counts == Variety::of(&members).counts);
    }
}
