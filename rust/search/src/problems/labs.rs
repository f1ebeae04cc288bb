//! Low-autocorrelation binary sequences: minimise the sum of `C[k]^2` over lags `k >= 1`.
//!
//! With `C` the two-sided autocorrelation of the spins `y`, `D` their convolution with themselves and
//! `F = C * y`, flipping spin `i` gains `4 (y[i] F[i] - D[2i] - 2n + 2)`. All three follow a flip in
//! linear time, so a step costs `O(n)` rather than the usual `O(n^2)`.

use optcensus_stats::{Result, require};

use crate::lanes::{self, Lanes};
use crate::problem::{Problem, Value, cached_gains};
use crate::spaces::{Bits, Space};

pub struct Labs(Bits);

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
    pub const MAX: usize = 4096;

    pub fn new(n: usize) -> Result<Self> {
        require!((2..=Self::MAX).contains(&n), "LABS needs a length from 2 to {}, not {n}", Self::MAX);
        Ok(Self(Bits::new(n)?))
    }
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

    /// Negating all spins, or every other one, sets the last two to any values.
    fn copies(&self) -> u64 {
        4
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
