//! The rows of a table, with listed neighbours. Move `i` goes to a row's `i`-th neighbour.

use optcensus_stats::random::Rng;

use super::Space;

pub struct Rows {
    neighbours: Vec<Vec<u32>>,
    moves: usize,
}

impl Rows {
    /// There must be a row, and the relation must be symmetric.
    pub fn new(mut neighbours: Vec<Vec<u32>>) -> Self {
        neighbours.iter_mut().for_each(|rows| rows.sort_unstable());
        Self { moves: neighbours.iter().map(Vec::len).max().unwrap_or(0), neighbours }
    }

    #[inline(always)]
    pub fn neighbour(&self, point: &[u32], mv: usize) -> usize {
        self.neighbours[point[0] as usize][mv] as usize
    }
}

impl Space for Rows {
    fn width(&self) -> usize {
        1
    }

    #[inline(always)]
    fn moves(&self) -> usize {
        self.moves
    }

    fn ln_size(&self) -> f64 {
        (self.neighbours.len() as f64).ln()
    }

    fn ranks(&self) -> Option<u64> {
        Some(self.neighbours.len() as u64)
    }

    fn contains(&self, point: &[u32]) -> bool {
        (point[0] as usize) < self.neighbours.len()
    }

    fn randomize(&self, point: &mut [u32], rng: &mut Rng) {
        point[0] = rng.below(self.neighbours.len()) as u32;
    }

    fn unrank(&self, rank: u64, point: &mut [u32]) {
        point[0] = (rank % self.neighbours.len() as u64) as u32;
    }

    fn advance(&self, _: u64, _: &[u32]) -> Option<usize> {
        None
    }

    fn apply(&self, point: &mut [u32], mv: usize) -> usize {
        let (from, to) = (point[0], self.neighbour(point, mv));
        point[0] = to as u32;
        self.neighbours[to].partition_point(|&row| row < from)
    }

    #[inline(always)]
    fn allows(&self, point: &[u32], mv: usize) -> bool {
        mv < self.neighbours[point[0] as usize].len()
    }
}
