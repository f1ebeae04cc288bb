//! Integer vectors with `0 <= x[i] <= largest[i]`. A move changes one coordinate.

use optcensus_stats::random::Rng;
use optcensus_stats::{Result, require};

use super::{Space, gray_digits, gray_step};

/// Vectors of bounded whole numbers.
pub struct Integers {
    largest: Vec<u32>,
    /// Whether a move may set any other value (Hamming), rather than step down or up by one.
    is_hamming: bool,
    /// Each move's coordinate, and its new value or its direction (0 down, 1 up).
    moves: Vec<(u32, u32)>,
    first_moves: Vec<usize>,
}

impl Integers {
    /// The most moves.
    pub const MAX_MOVES: u64 = 1_000_000;

    /// Each coordinate runs from 0 to its `largest`. A move changes one: to any value if `is_hamming`, else
    /// by one.
    pub fn new(largest: Vec<u32>, is_hamming: bool) -> Result<Self> {
        require!(!largest.is_empty(), "a problem needs at least one variable");
        let options = |largest: u32| if is_hamming { u64::from(largest) + 1 } else { 2 };
        let count: u64 = largest.iter().map(|&largest| options(largest)).sum();
        require!(
            count <= Self::MAX_MOVES,
            "a neighbourhood is limited to {} moves, not {count}",
            Self::MAX_MOVES
        );
        let (mut moves, mut first_moves) = (Vec::new(), Vec::new());
        for (&largest, place) in largest.iter().zip(0..) {
            first_moves.push(moves.len());
            moves.extend((0..options(largest) as u32).map(|option| (place, option)));
        }
        Ok(Self { largest, is_hamming, moves, first_moves })
    }

    /// The upper bound of each coordinate.
    pub fn largest(&self) -> &[u32] {
        &self.largest
    }

    fn radices(&self) -> impl Iterator<Item = u64> {
        self.largest.iter().map(|&largest| u64::from(largest) + 1)
    }
}

impl Space for Integers {
    fn width(&self) -> usize {
        self.largest.len()
    }

    fn moves(&self) -> usize {
        self.moves.len()
    }

    fn ln_size(&self) -> f64 {
        self.radices().map(|radix| (radix as f64).ln()).sum()
    }

    fn ranks(&self) -> Option<u64> {
        self.radices().try_fold(1, u64::checked_mul)
    }

    fn contains(&self, point: &[u32]) -> bool {
        point.iter().zip(&self.largest).all(|(x, largest)| x <= largest)
    }

    fn randomize(&self, point: &mut [u32], rng: &mut Rng) {
        point.iter_mut().zip(self.radices()).for_each(|(x, radix)| *x = rng.below(radix as usize) as u32);
    }

    fn unrank(&self, rank: u64, point: &mut [u32]) {
        point.iter_mut().zip(gray_digits(rank, self.radices())).for_each(|(x, digit)| *x = digit as u32);
    }

    fn advance(&self, rank: u64, point: &[u32]) -> Option<usize> {
        let (place, rises) = gray_step(rank, self.radices())?;
        let option = match (self.is_hamming, rises) {
            (true, true) => point[place] + 1,
            (true, false) => point[place] - 1,
            (false, _) => rises.into(),
        };
        Some(self.first_moves[place] + option as usize)
    }

    fn apply(&self, point: &mut [u32], mv: usize) -> usize {
        let (place, option) = (self.moves[mv].0 as usize, self.moves[mv].1);
        if self.is_hamming {
            return self.first_moves[place] + std::mem::replace(&mut point[place], option) as usize;
        }
        point[place] = if option == 1 { point[place] + 1 } else { point[place] - 1 };
        mv ^ 1
    }

    fn allows(&self, point: &[u32], mv: usize) -> bool {
        let (place, option) = (self.moves[mv].0 as usize, self.moves[mv].1);
        point[place] != if self.is_hamming { option } else { option * self.largest[place] }
    }
}
