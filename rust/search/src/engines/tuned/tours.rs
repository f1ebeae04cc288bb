//! Iterated local search on tours: 2-opt, Or-opt and exchanges of two stretches among near
//! neighbours, with double-bridge kicks. Exchanges reverse nothing, so they serve asymmetric tours.

use std::collections::VecDeque;
use std::sync::Arc;

use optcensus_stats::random::Rng;

use super::edge_assembly::EdgeAssembly;
use super::greedy_tour::greedy_tour;
use crate::engines::anneal::passes;
use crate::engines::{Engine, Family, Method, Repertoire, usual_steps};
use crate::problems::tsp::Distances;
use crate::{Control, Landscape};

/// Or-opt moves stretches of up to this many cities, and a kick ones of up to this many.
const LONGEST_MOVED: usize = 3;
const LONGEST_KICKED: usize = 30;
/// A kick that ends a little worse is kept at first, by Metropolis' rule at this share of a mean edge.
const FIRST_HEAT: f64 = 0.3;
/// With more cities, a run starts from a greedy tour and not from a random one.
const MOST_CITIES_FROM_RANDOM: usize = 5000;

/// The family of tours.
pub struct Cities(pub Arc<Distances>);

impl Family for Cities {
    fn repertoire(&self) -> Repertoire {
        let strongest = if self.0.is_symmetric() { Method::Population } else { Method::Iterated };
        Repertoire::cheap(&[Method::Iterated], &[strongest])
    }

    fn engine(&self, method: Method, landscape: &Arc<dyn Landscape>, _: &Control) -> Option<Arc<dyn Engine>> {
        const COST_OF_A_KICK: u64 = 10_000;
        match method {
            Method::Iterated => {
                let usual = usual_steps(&**landscape, COST_OF_A_KICK).max(2 * self.0.cities() as u64);
                Some(Arc::new(Kicker { distances: self.0.clone(), usual }))
            }
            Method::Population if self.0.is_symmetric() => Some(Arc::new(EdgeAssembly(self.0.clone()))),
            _ => None,
        }
    }
}

struct Kicker {
    distances: Arc<Distances>,
    usual: u64,
}

struct Tour<'a> {
    distances: &'a Distances,
    order: Vec<u32>,
    places: Vec<u32>,
    length: i64,
    /// The reversals since the last kick, each as its first place and its size.
    journal: Vec<(usize, usize)>,
    /// Cities at which a move may have become possible.
    queue: VecDeque<usize>,
    is_queued: Vec<bool>,
}

impl Tour<'_> {
    #[inline(always)]
    fn distance(&self, from: usize, to: usize) -> i64 {
        self.distances.get(from, to)
    }

    #[inline(always)]
    fn wrap(&self, place: usize) -> usize {
        if place >= self.order.len() { place - self.order.len() } else { place }
    }

    #[inline(always)]
    fn beside(&self, city: usize, is_forward: bool) -> usize {
        let step = if is_forward { 1 } else { self.order.len() - 1 };
        self.order[self.wrap(self.places[city] as usize + step)] as usize
    }

    /// The steps forward from one city to another.
    #[inline(always)]
    fn steps(&self, from: usize, to: usize) -> usize {
        self.wrap(self.places[to] as usize + self.order.len() - self.places[from] as usize)
    }

    fn reverse(&mut self, first: usize, size: usize) {
        for offset in 0..size / 2 {
            let (i, j) = (self.wrap(first + offset), self.wrap(first + size - 1 - offset));
            self.order.swap(i, j);
            (self.places[self.order[i] as usize], self.places[self.order[j] as usize]) = (i as u32, j as u32);
        }
    }

    fn reverse_on_record(&mut self, first: usize, size: usize) {
        self.journal.push((first, size));
        self.reverse(first, size);
    }

    fn wake(&mut self, cities: &[usize]) {
        for &city in cities {
            if !std::mem::replace(&mut self.is_queued[city], true) {
                self.queue.push_back(city);
            }
        }
    }

    /// Replaces the edges a-b and c-d by a-c and b-d. From a to b must be the direction from c to d.
    fn two_opt(&mut self, [a, b, c, d]: [usize; 4]) {
        self.length += self.distance(a, c) + self.distance(b, d) - self.distance(a, b) - self.distance(c, d);
        let (from, to) = if self.beside(a, true) == b { (b, c) } else { (c, b) };
        let (first, size, n) = (self.places[from] as usize, self.steps(from, to) + 1, self.order.len());
        // Reversing the rest gives the same tour the other way round.
        if 2 * size <= n {
            self.reverse_on_record(first, size)
        } else {
            self.reverse_on_record(self.wrap(first + size), n - size)
        }
        self.wake(&[a, b, c, d]);
    }

    /// Cuts the tour after three cities, given in its order, and exchanges two of the stretches.
    fn exchange(&mut self, cuts: [usize; 3]) {
        let heads = cuts.map(|city| self.beside(city, true));
        let sizes = [0, 1, 2].map(|i| self.steps(cuts[i], cuts[(i + 1) % 3]));
        self.length += (0..3)
            .map(|i| self.distance(cuts[i], heads[(i + 1) % 3]) - self.distance(cuts[i], heads[i]))
            .sum::<i64>();
        // Any two give the same tour, so the longest stays put.
        let longest = (0..3).max_by_key(|&i| sizes[i]).unwrap_or_default();
        let (first, left, right) = (
            self.places[heads[(longest + 1) % 3]] as usize,
            sizes[(longest + 1) % 3],
            sizes[(longest + 2) % 3],
        );
        self.reverse_on_record(first, left + right);
        self.reverse_on_record(first, right);
        self.reverse_on_record(self.wrap(first + right), left);
        self.wake(&cuts);
        self.wake(&heads);
    }

    fn near(&self, city: usize) -> impl Iterator<Item = usize> + use<'_> {
        self.distances.neighbours(city).iter().map(|&other| other as usize)
    }

    fn find_exchange(&self, a: usize) -> Option<[usize; 3]> {
        let after_a = self.beside(a, true);
        for after_b in self.near(a) {
            let saved = self.distance(a, after_a) - self.distance(a, after_b);
            if saved <= 0 {
                break;
            }
            let b = self.beside(after_b, false);
            for after_c in self.near(b) {
                let saved = saved + self.distance(b, after_b) - self.distance(b, after_c);
                if saved <= 0 {
                    break;
                }
                let c = self.beside(after_c, false);
                if self.steps(a, c) > self.steps(a, b)
                    && saved + self.distance(c, after_c) > self.distance(c, after_a)
                {
                    return Some([a, b, c]);
                }
            }
        }
        None
    }

    fn find_two_opt(&self, a: usize, is_forward: bool) -> Option<[usize; 4]> {
        let b = self.beside(a, is_forward);
        let closer = self.near(a).take_while(|&c| self.distance(a, c) < self.distance(a, b));
        closer.map(|c| [a, b, c, self.beside(c, is_forward)]).find(|&[a, b, c, d]| {
            self.distance(a, b) + self.distance(c, d) > self.distance(a, c) + self.distance(b, d)
        })
    }

    /// Moves the stretch that begins at `first` to between c and d, turned round. It is two 2-opt moves.
    fn find_or_opt(&self, first: usize, is_forward: bool) -> Option<[[usize; 4]; 2]> {
        let (before, mut last) = (self.beside(first, !is_forward), first);
        for size in 1..=LONGEST_MOVED.min(self.order.len().saturating_sub(4)) {
            let after = self.beside(last, is_forward);
            let saved =
                self.distance(before, first) + self.distance(last, after) - self.distance(before, after);
            for d in self.near(first).take_while(|&d| self.distance(first, d) < saved) {
                let c = self.beside(d, !is_forward);
                let ahead = if is_forward { self.steps(first, c) } else { self.steps(c, first) };
                let is_clear = ahead > size && d != first && c != before;
                if is_clear && saved + self.distance(c, d) > self.distance(c, last) + self.distance(first, d)
                {
                    return Some([[before, first, c, d], [before, c, after, last]]);
                }
            }
            last = after;
        }
        None
    }

    fn descend(&mut self, control: &Control) {
        let is_symmetric = self.distances.is_symmetric();
        while !control.is_halted()
            && let Some(city) = self.queue.pop_front()
        {
            self.is_queued[city] = false;
            let directions = || [true, false].into_iter().filter(|_| is_symmetric);
            if let Some(ends) = directions().find_map(|is_forward| self.find_two_opt(city, is_forward)) {
                self.two_opt(ends);
            } else if let Some(cuts) = self.find_exchange(city) {
                self.exchange(cuts);
            } else if let Some(moves) = directions().find_map(|is_forward| self.find_or_opt(city, is_forward))
            {
                moves.into_iter().for_each(|ends| self.two_opt(ends));
            }
        }
    }

    /// A double bridge among nearby places: three stretches in a row come back in the opposite order.
    fn kick(&mut self, rng: &mut Rng) {
        let n = self.order.len();
        let mut place = rng.below(n);
        let [a, b, c, d] = [(); 4].map(|()| {
            let city = self.order[place] as usize;
            place = self.wrap(place + 1 + rng.below(((n - 1) / 3).min(LONGEST_KICKED)));
            city
        });
        self.exchange([a, b, d]);
        self.exchange([a, c, d]);
    }
}

/// The shortest tour that a descent and so many kicks lead to, with its length.
pub(super) fn shorten(
    distances: &Distances,
    order: Vec<u32>,
    kicks: u64,
    rng: &mut Rng,
    control: &Control,
) -> (Vec<u32>, i64) {
    let n = order.len();
    let mut places = vec![0; n];
    order.iter().zip(0..).for_each(|(&city, place)| places[city as usize] = place);
    let length = (0..n).map(|at| distances.get(order[at] as usize, order[(at + 1) % n] as usize)).sum();
    let (queue, is_queued) = ((0..n).collect(), vec![true; n]);
    let mut tour = Tour { distances, order, places, length, journal: Vec::new(), queue, is_queued };
    tour.descend(control);
    let (mut best, mut least) = (tour.order.clone(), tour.length);
    let first_heat = FIRST_HEAT * (least as f64 / n as f64).abs();
    for kick in (0..kicks).take_while(|_| n >= 4) {
        let before = tour.length;
        tour.journal.clear();
        tour.kick(rng);
        tour.descend(control);
        if control.is_halted() {
            break;
        }
        if !passes((before - tour.length) as f64, first_heat * (1.0 - kick as f64 / kicks as f64), rng) {
            while let Some((first, size)) = tour.journal.pop() {
                tour.reverse(first, size);
            }
            tour.length = before;
        } else if tour.length < least {
            least = tour.length;
            best.clone_from(&tour.order);
        }
    }
    (best, least)
}

impl Engine for Kicker {
    fn usual_steps(&self) -> u64 {
        self.usual
    }

    fn improve(&self, kicks: u64, point: &mut [u32], rngs: &mut [Rng], control: &Control) {
        let order = if self.distances.cities() > MOST_CITIES_FROM_RANDOM {
            greedy_tour(&self.distances, &mut rngs[0], control)
        } else {
            [0].into_iter().chain(point.iter().map(|city| city + 1)).collect()
        };
        let (mut best, _) = shorten(&self.distances, order, kicks, &mut rngs[0], control);
        let home = best.iter().position(|&city| city == 0).unwrap_or_default();
        best.rotate_left(home);
        point.iter_mut().zip(&best[1..]).for_each(|(slot, city)| *slot = city - 1);
    }
}
