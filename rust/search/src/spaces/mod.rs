//! Search spaces: their points, their moves, and an order in which one move leads to the next point.
//!
//! A point is a slice of `width` words. Its coordinates are what the user sees.

mod bits;
mod integers;
mod permutations;
mod rows;

pub use bits::Bits;
pub use integers::Integers;
pub use permutations::{Permutations, Tours};
pub use rows::Rows;

use optcensus_stats::random::Rng;
use optcensus_stats::{Result, require};

/// Refuses a job that goes through every move, if they are too many. Only tours can have so many.
pub(crate) fn require_few_moves(space: &dyn Space, job: &str) -> Result<()> {
    require!(
        space.has_few_moves(),
        "{job} goes through every move, so it is only for tours of up to 5,000 cities"
    );
    Ok(())
}

/// Drawing a move uniformly, and staying put if it is not allowed, must be a symmetric proposal.
pub trait Space: Send + Sync {
    /// Words in a point. It is at least 1.
    fn width(&self) -> usize;

    /// The number of moves, allowed or not.
    fn moves(&self) -> usize;

    /// Whether its moves are few enough to list, and to go through again and again.
    fn has_few_moves(&self) -> bool {
        true
    }

    /// The logarithm of the number of distinct points.
    fn ln_size(&self) -> f64;

    /// The number of ranks, if it fits.
    fn ranks(&self) -> Option<u64>;

    /// Whether these words are a point of the space.
    fn contains(&self, point: &[u32]) -> bool;

    /// Draws a point uniformly.
    fn randomize(&self, point: &mut [u32], rng: &mut Rng);

    /// Writes the point of this rank.
    fn unrank(&self, rank: u64, point: &mut [u32]);

    /// The move from `point`, which has this rank, to the next. `None` if no single move does it.
    fn advance(&self, rank: u64, point: &[u32]) -> Option<usize>;

    /// Makes a move, and returns the move that undoes it.
    fn apply(&self, point: &mut [u32], mv: usize) -> usize;

    /// Whether the move can be made from this point.
    #[inline(always)]
    fn allows(&self, _point: &[u32], _mv: usize) -> bool {
        true
    }

    /// The moves that can be made from this point.
    #[inline(always)]
    fn allowed(&self, point: &[u32]) -> impl Iterator<Item = usize>
    where
        Self: Sized,
    {
        (0..self.moves()).filter(move |&mv| self.allows(point, mv))
    }

    /// The number of marks. A *mark* is a feature of a point, which a tabu search can forbid to return.
    fn marks(&self) -> usize {
        self.moves()
    }

    /// The features that a move would bring about.
    #[inline(always)]
    fn marks_of(&self, _point: &[u32], mv: usize) -> [usize; 2] {
        [mv; 2]
    }

    /// Whether this is the one chosen spelling of a point that has several.
    #[inline(always)]
    fn is_normal(&self, _point: &[u32]) -> bool {
        true
    }

    /// Changes a point to its chosen spelling.
    #[inline(always)]
    fn normalize(&self, _point: &mut [u32]) {}

    /// Coordinates in a point.
    fn dimension(&self) -> usize {
        self.width()
    }

    /// One coordinate of a point.
    #[inline(always)]
    fn coordinate(&self, point: &[u32], index: usize) -> u32 {
        point[index]
    }

    /// The point with these coordinates, if there is one.
    fn encode(&self, coordinates: &[u32]) -> Option<Vec<u32>> {
        (coordinates.len() == self.width() && self.contains(coordinates)).then(|| coordinates.to_vec())
    }
}

/// The digits of the reflected Gray code of `rank`, fastest first.
fn gray_digits(mut rank: u64, radices: impl Iterator<Item = u64>) -> impl Iterator<Item = u64> {
    radices.map(move |radix| {
        let digit = rank % radix;
        rank /= radix;
        if rank.is_multiple_of(2) { digit } else { radix - 1 - digit }
    })
}

/// Which digit of the Gray code changes after `rank`, and whether it rises.
#[inline(always)]
fn gray_step(mut rank: u64, radices: impl Iterator<Item = u64>) -> Option<(usize, bool)> {
    for (place, radix) in radices.enumerate() {
        let digit = rank % radix;
        rank /= radix;
        if digit + 1 < radix {
            return Some((place, rank.is_multiple_of(2)));
        }
    }
    None
}
