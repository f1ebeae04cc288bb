//! Permutations under swaps, and tours under 2-opt. Both are ranked by plain changes, in which each
//! step exchanges two adjacent items.

use optcensus_stats::random::Rng;
use optcensus_stats::{Result, require};

use super::{Space, gray_digits, gray_step};

/// A move exchanges the items at two positions.
pub struct Permutations {
    len: usize,
    /// Those of the first moves. The rest are computed.
    pairs: Vec<(u16, u16)>,
}

const LISTED_ITEMS: usize = 1000;

/// The move that has these two positions, lower first.
#[inline(always)]
fn move_of(i: usize, j: usize) -> usize {
    j * (j - 1) / 2 + i
}

impl Permutations {
    /// The most items.
    pub const MAX: usize = 5000;

    /// Orderings of `len` items.
    pub fn new(len: usize) -> Result<Self> {
        require!((1..=Self::MAX).contains(&len), "a permutation needs 1 to {} items, not {len}", Self::MAX);
        Ok(Self::of_any_length(len))
    }

    fn of_any_length(len: usize) -> Self {
        let pairs = (0..len.min(LISTED_ITEMS) as u16).flat_map(|j| (0..j).map(move |i| (i, j))).collect();
        Self { len, pairs }
    }

    /// The two positions of a move, lower first.
    #[inline(always)]
    pub fn pair(&self, mv: usize) -> (usize, usize) {
        if let Some(&(i, j)) = self.pairs.get(mv) {
            return (i.into(), j.into());
        }
        let j = (((8 * mv + 1) as f64).sqrt() as usize).div_ceil(2);
        (mv - move_of(0, j), j)
    }

    fn radices(&self) -> impl Iterator<Item = u64> + use<> {
        (1..=self.len as u64).rev()
    }
}

impl Space for Permutations {
    #[inline(always)]
    fn width(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn moves(&self) -> usize {
        move_of(0, self.len)
    }

    fn ln_size(&self) -> f64 {
        self.radices().map(|radix| (radix as f64).ln()).sum()
    }

    fn ranks(&self) -> Option<u64> {
        self.radices().try_fold(1, u64::checked_mul)
    }

    fn contains(&self, point: &[u32]) -> bool {
        let mut sorted = point.to_vec();
        sorted.sort_unstable();
        sorted.into_iter().eq(0..self.len as u32)
    }

    fn randomize(&self, point: &mut [u32], rng: &mut Rng) {
        point.iter_mut().zip(0..).for_each(|(slot, item)| *slot = item);
        rng.shuffle(point);
    }

    fn unrank(&self, rank: u64, point: &mut [u32]) {
        // Each item's digit is the number of smaller items to its right.
        let digits: Vec<u64> = gray_digits(rank, self.radices()).collect();
        for (item, &digit) in digits.iter().rev().enumerate() {
            point[item] = item as u32;
            point[item - digit as usize..=item].rotate_right(1);
        }
    }

    #[inline(always)]
    fn advance(&self, rank: u64, point: &[u32]) -> Option<usize> {
        let (place, moves_left) = gray_step(rank, self.radices())?;
        let at = point.iter().position(|&item| item as usize == self.len - 1 - place)?;
        let j = if moves_left { at } else { at + 1 };
        Some(move_of(j - 1, j))
    }

    #[inline(always)]
    fn apply(&self, point: &mut [u32], mv: usize) -> usize {
        let (i, j) = self.pair(mv);
        point.swap(i, j);
        mv
    }

    /// A mark is an item at a position.
    fn marks(&self) -> usize {
        self.len * self.len
    }

    #[inline(always)]
    fn marks_of(&self, point: &[u32], mv: usize) -> [usize; 2] {
        let (i, j) = self.pair(mv);
        [i * self.len + point[j] as usize, j * self.len + point[i] as usize]
    }
}

/// Closed tours. A move reverses a stretch, which replaces two edges.
///
/// A point lists the cities after city 0, each less one, so rotations do not arise. Of its two
/// directions, the normal one begins with the lower city.
pub struct Tours {
    order: Permutations,
    /// Whether the two directions are different tours.
    is_directed: bool,
}

impl Tours {
    /// The most cities.
    pub const MAX: usize = 100_000;

    /// Tours of this many cities.
    pub fn new(cities: usize, is_directed: bool) -> Result<Self> {
        require!((3..=Self::MAX).contains(&cities), "a tour needs 3 to {} cities, not {cities}", Self::MAX);
        Ok(Self { order: Permutations::of_any_length(cities - 1), is_directed })
    }

    /// The move that reverses the stretch from one position to a later one.
    #[inline(always)]
    pub fn reversal(&self, first: usize, last: usize) -> usize {
        move_of(first, last)
    }

    /// The first and last position of the stretch that a move reverses.
    #[inline(always)]
    pub fn stretch(&self, mv: usize) -> (usize, usize) {
        self.order.pair(mv)
    }
}

impl Space for Tours {
    #[inline(always)]
    fn width(&self) -> usize {
        self.order.width()
    }

    #[inline(always)]
    fn moves(&self) -> usize {
        self.order.moves()
    }

    fn has_few_moves(&self) -> bool {
        self.dimension() <= Permutations::MAX
    }

    fn ln_size(&self) -> f64 {
        self.order.ln_size() - if self.is_directed { 0.0 } else { std::f64::consts::LN_2 }
    }

    fn ranks(&self) -> Option<u64> {
        self.order.ranks()
    }

    fn contains(&self, point: &[u32]) -> bool {
        self.order.contains(point)
    }

    fn randomize(&self, point: &mut [u32], rng: &mut Rng) {
        self.order.randomize(point, rng);
    }

    fn unrank(&self, rank: u64, point: &mut [u32]) {
        self.order.unrank(rank, point);
    }

    #[inline(always)]
    fn advance(&self, rank: u64, point: &[u32]) -> Option<usize> {
        self.order.advance(rank, point)
    }

    #[inline(always)]
    fn apply(&self, point: &mut [u32], mv: usize) -> usize {
        let (i, j) = self.stretch(mv);
        point[i..=j].reverse();
        mv
    }

    /// Reversing all cities but one gives the same tour unless it is directed, so it is no move.
    #[inline(always)]
    fn allows(&self, point: &[u32], mv: usize) -> bool {
        self.is_directed || self.stretch(mv) != (0, point.len() - 1)
    }

    #[inline(always)]
    fn is_normal(&self, point: &[u32]) -> bool {
        self.is_directed || point.first() < point.last()
    }

    fn normalize(&self, point: &mut [u32]) {
        if !self.is_normal(point) {
            point.reverse();
        }
    }

    /// A mark is an edge.
    fn marks(&self) -> usize {
        self.dimension().pow(2)
    }

    #[inline(always)]
    fn marks_of(&self, point: &[u32], mv: usize) -> [usize; 2] {
        let (first, last) = self.stretch(mv);
        let city = |at: usize| point.get(at).map_or(0, |&city| city as usize + 1);
        let edge = |a: usize, b: usize| a.min(b) * (point.len() + 1) + a.max(b);
        [edge(city(first.wrapping_sub(1)), city(last)), edge(city(first), city(last + 1))]
    }

    fn dimension(&self) -> usize {
        self.width() + 1
    }

    fn coordinate(&self, point: &[u32], index: usize) -> u32 {
        index.checked_sub(1).map_or(0, |index| point[index] + 1)
    }

    fn encode(&self, coordinates: &[u32]) -> Option<Vec<u32>> {
        let (before, from) = coordinates.split_at(coordinates.iter().position(|&city| city == 0)?);
        self.order
            .encode(&from[1..].iter().chain(before).map(|city| city.wrapping_sub(1)).collect::<Vec<_>>())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_move_gives_its_stretch_back_whether_or_not_that_is_listed() {
        let tours = Tours::new(Tours::MAX, false).unwrap();
        for last in 1..tours.width() {
            for first in [0, last / 2, last - 1] {
                assert_eq!(tours.stretch(tours.reversal(first, last)), (first, last));
            }
        }
    }
}
