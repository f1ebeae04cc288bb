//! Numbers the distinct points in order of discovery. Points are compared whole, never by hash alone.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

pub struct Optima {
    width: usize,
    points: Vec<u32>,
    numbers: HashTable<u32>,
}

impl Optima {
    pub fn new(width: usize) -> Self {
        Self { width, points: Vec::new(), numbers: HashTable::new() }
    }

    #[inline]
    pub fn number(&mut self, point: &[u32]) -> usize {
        let hash = |point: &[u32]| FixedState::default().hash_one(point);
        let known = |number: &u32| &self.points[*number as usize * self.width..][..self.width];
        let key = hash(point);
        if let Some(&number) =
            self.numbers.find(key, |number| known(number).iter().zip(point).all(|(a, b)| a == b))
        {
            return number as usize;
        }
        let next = self.numbers.len();
        if next == self.numbers.capacity() {
            // Rebuilding in order of discovery reads the points in sequence; a rehash would not.
            self.numbers = HashTable::with_capacity(2 * next + 64);
            for number in 0..next as u32 {
                self.numbers.insert_unique(hash(known(&number)), number, |number| hash(known(number)));
            }
        }
        self.numbers.insert_unique(key, next as u32, |number| hash(known(number)));
        self.points.extend_from_slice(point);
        next
    }

    /// All points, end to end.
    pub fn points(&self) -> &[u32] {
        &self.points
    }

    /// The memory in use, with what a census keeps for each optimum.
    pub fn bytes(&self) -> u64 {
        4 * self.points.len() as u64 + 32 * self.numbers.len() as u64
    }
}
