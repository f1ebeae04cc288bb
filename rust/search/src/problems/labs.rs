//! Low-autocorrelation binary sequences: minimise the sum of `C[k]^2` over lags `k >= 1`.
//!
//! With `C` the two-sided autocorrelation of the spins `y`, `D` their convolution with themselves and
//! `F = C * y`, flipping spin `i` gains `4 (y[i] F[i] - D[2i] - 2n + 2)`. All three follow a flip in
//! linear time, so a step costs `O(n)` rather than the usual `O(n^2)`.

use std::ops::Range;

use optcensus_stats::{Result, require};

use crate::lanes::{self, Lanes};
use crate::problem::{Counts, Problem, Value, cached_gains};
use crate::spaces::{Bits, Space};

const LOW: usize = 12;

/// Low-autocorrelation binary sequences of one length.
pub struct Labs(Bits);

/// The autocorrelations of a sequence, and the gains that follow from them.
pub struct Cache {
    /// A quarter of each gain.
    gains: Lanes<i32>,
    spins: Vec<i32>,
    reversed: Vec<i32>,
    /// `C[k]` is at `n - 1 + k`.
    correlation: Vec<i32>,
    convolution: Vec<i32>,
    field: Vec<i32>,
}

#[inline(always)]
fn add_multiple(sum: &mut [i32], factor: i32, terms: &[i32]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

impl Labs {
    /// The greatest length.
    pub const MAX: usize = 4096;

    /// Sequences of `n` spins.
    pub fn new(n: usize) -> Result<Self> {
        require!((2..=Self::MAX).contains(&n), "LABS needs a length from 2 to {}, not {n}", Self::MAX);
        Ok(Self(Bits::new(n)?))
    }
}

/// The energies of sequences that each fit a word, by XOR and popcount, which vectorise.
#[inline(always)]
fn energies(n: usize, words: &[u32], energies: &mut [i32]) {
    energies.fill(0);
    for lag in 1..n {
        for (energy, word) in energies.iter_mut().zip(words) {
            let correlation =
                (n - lag) as i32 - 2 * ((word ^ word >> lag) << (32 - n + lag)).count_ones() as i32;
            *energy += correlation * correlation;
        }
    }
}

/// The optima among the sequences that differ only in their lowest `LOW` bits. Those bits' neighbours
/// are at hand, and leave few candidates, which are then sifted by one higher bit at a time.
#[inline(always)]
fn sweep_block(n: usize, first: u32, optima: &mut Counts) {
    let (mut words, mut own, mut other) = ([0; 1 << LOW], [0; 1 << LOW], [0; 1 << LOW]);
    words.iter_mut().zip(0..).for_each(|(word, low)| *word = first | low);
    energies(n, &words, &mut own);
    let mut candidates = Vec::with_capacity(1 << LOW);
    for (at, &energy) in own.iter().enumerate() {
        let least = (0..LOW).fold(i32::MAX, |least, bit| least.min(own[at ^ 1 << bit]));
        if energy <= least {
            candidates.push((words[at], energy, least));
        }
    }
    for bit in LOW..n {
        words.iter_mut().zip(&candidates).for_each(|(word, candidate)| *word = candidate.0 ^ 1 << bit);
        energies(n, &words, &mut other[..candidates.len().next_multiple_of(8)]);
        candidates
            .iter_mut()
            .zip(&other)
            .for_each(|(candidate, &energy)| candidate.2 = candidate.2.min(energy));
        candidates.retain(|&(_, energy, least)| energy <= least);
    }
    optima.weak += candidates.len() as u64;
    optima.strict += candidates.iter().filter(|(_, energy, least)| energy < least).count() as u64;
}

impl Cache {
    #[inline(always)]
    fn derive_gains(&mut self) {
        let constant = 2 * self.spins.len() as i32 - 2;
        let terms = self.spins.iter().zip(&self.field).zip(self.convolution.as_chunks::<2>().0);
        for (gain, ((spin, field), pair)) in self.gains.iter_mut().zip(terms) {
            *gain = spin * field - pair[0] - constant;
        }
    }
}

impl Problem for Labs {
    type Space = Bits;
    type Gain = i32;
    type Cache = Cache;

    cached_gains!();

    #[inline(always)]
    fn space(&self) -> &Bits {
        &self.0
    }

    fn gain_cost(&self) -> u64 {
        2
    }

    /// Negating all spins, or every other one, sets the last two to any values.
    fn copies(&self) -> u64 {
        4
    }

    #[inline(always)]
    fn sweep_directly(&self, ranks: Range<u64>) -> Option<Counts> {
        let (n, mut optima) = (self.0.moves(), Counts::default());
        if !(LOW + 2..=32).contains(&n) {
            return None;
        }
        for first in (ranks.start.next_multiple_of(1 << LOW)..ranks.end).step_by(1 << LOW) {
            sweep_block(n, first as u32, &mut optima);
        }
        Some(optima)
    }

    fn cache(&self) -> Cache {
        let n = self.0.moves();
        let (short, long) = (|| vec![0; n], || vec![0; 2 * n]);
        Cache {
            gains: lanes::zeros(n),
            spins: short(),
            reversed: short(),
            correlation: long(),
            convolution: long(),
            field: short(),
        }
    }

    #[inline(always)]
    fn refresh(&self, point: &[u32], cache: &mut Cache) {
        let n = self.0.moves();
        for i in 0..n {
            cache.spins[i] = if Bits::get(point, i) { 1 } else { -1 };
            cache.reversed[n - 1 - i] = cache.spins[i];
        }
        let dot = |a: &[i32], b: &[i32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<i32>();
        for k in 0..n {
            cache.correlation[n - 1 + k] = dot(&cache.spins[k..], &cache.spins);
            cache.correlation[n - 1 - k] = cache.correlation[n - 1 + k];
            cache.convolution[n - 1 - k] = dot(&cache.reversed[k..], &cache.spins);
            cache.convolution[n - 1 + k] = dot(&cache.spins[k..], &cache.reversed);
        }
        for i in 0..n {
            cache.field[i] = dot(&cache.correlation[n - 1 - i..], &cache.spins);
        }
        cache.derive_gains();
    }

    #[inline(always)]
    fn update(&self, _: &[u32], cache: &mut Cache, p: usize) {
        let n = self.0.moves();
        let (change, mirror) = (-2 * cache.spins[p], n - 1 - p);
        add_multiple(&mut cache.field, change, &cache.convolution[p..]);
        add_multiple(&mut cache.field, change, &cache.correlation[mirror..]);
        add_multiple(&mut cache.field, 4, &cache.spins);
        add_multiple(&mut cache.correlation[mirror..], change, &cache.spins);
        add_multiple(&mut cache.correlation[p..], change, &cache.reversed);
        add_multiple(&mut cache.convolution[p..], 2 * change, &cache.spins);
        cache.correlation[n - 1] += 4;
        cache.convolution[2 * p] += 4;
        add_multiple(&mut cache.field, change, &cache.correlation[mirror..]);
        cache.spins[p] += change;
        cache.reversed[mirror] += change;
        cache.derive_gains();
    }

    #[inline(always)]
    fn value(&self, _: &[u32], cache: &Cache) -> Value {
        Value::Whole(
            cache.correlation[self.0.moves()..].iter().map(|&c| i64::from(c * c)).sum::<i64>().into(),
        )
    }
}
