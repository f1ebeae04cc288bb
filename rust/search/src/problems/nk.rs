//! Kauffman's NK landscapes: maximise the mean of `n` random tables of `k + 1` bits each.

use optcensus_stats::random::Rng;
use optcensus_stats::{Result, require};

use crate::lanes::{self, Lanes};
use crate::problem::{Problem, Value, cached_gains};
use crate::spaces::{Bits, Space};

/// Entries are whole multiples of `1 / UNIT`, so that gains are exact.
pub const UNIT: i32 = 1 << 24;
pub const MAX_ENTRIES: usize = 1 << 27;

pub struct Nk {
    bits: Bits,
    arity: usize,
    /// The bits of each table. The first is the table's own, and is the lowest bit of an index.
    links: Vec<u32>,
    tables: Vec<i32>,
    /// For each bit, the tables that read it and its mask in their index.
    readers: Vec<Vec<(u32, u32)>>,
}

pub struct Cache {
    gains: Lanes<i32>,
    /// Where each table's current entry is.
    entries: Vec<u32>,
}

impl Nk {
    pub fn new(n: usize, k: usize, seed: u64) -> Result<Self> {
        let (bits, arity) = (Bits::new(n)?, k.saturating_add(1));
        require!(k < n, "NK needs k below n, but n is {n} and k is {k}");
        require!(
            arity < 28 && n << arity <= MAX_ENTRIES,
            "NK is limited to n * 2^(k+1) = 2^27 table entries"
        );
        let (mut rng, mut links, mut readers) =
            (Rng::stream(seed, u64::MAX), Vec::new(), vec![Vec::new(); n]);
        for table in 0..n {
            links.push(table as u32);
            while links.len() < (table + 1) * arity {
                let bit = rng.below(n) as u32;
                if !links[table * arity..].contains(&bit) {
                    links.push(bit);
                }
            }
            for (place, &bit) in links[table * arity..].iter().enumerate() {
                readers[bit as usize].push((table as u32, 1 << place));
            }
        }
        require!(
            readers.iter().all(|tables| tables.len() < 127),
            "a bit is read by too many tables; try another seed"
        );
        let tables = (0..n << arity).map(|_| rng.below(UNIT as usize) as i32).collect();
        Ok(Self { bits, arity, links, tables, readers })
    }

    pub fn links(&self) -> &[u32] {
        &self.links
    }

    pub fn tables(&self) -> &[i32] {
        &self.tables
    }

    #[inline(always)]
    fn members(&self, table: usize) -> impl Iterator<Item = (usize, usize)> {
        let bits = self.links[table * self.arity..][..self.arity].iter();
        bits.enumerate().map(|(place, &bit)| (bit as usize, 1 << place))
    }
}

impl Problem for Nk {
    type Space = Bits;
    type Gain = i32;
    type Cache = Cache;

    cached_gains!();

    #[inline(always)]
    fn space(&self) -> &Bits {
        &self.bits
    }

    fn cache(&self) -> Cache {
        Cache { gains: lanes::zeros(self.bits.moves()), entries: vec![0; self.bits.moves()] }
    }

    #[inline(always)]
    fn refresh(&self, point: &[u32], cache: &mut Cache) {
        let (gains, tables) = (&mut cache.gains[..], &self.tables[..]);
        gains.fill(0);
        for (table, slot) in cache.entries.iter_mut().enumerate() {
            let set = self.members(table).map(|(bit, mask)| mask * usize::from(Bits::get(point, bit)));
            let entry = (table << self.arity) + set.sum::<usize>();
            *slot = entry as u32;
            self.members(table).for_each(|(bit, mask)| gains[bit] += tables[entry ^ mask] - tables[entry]);
        }
    }

    #[inline(always)]
    fn update(&self, _: &[u32], cache: &mut Cache, mv: usize) {
        let (gains, tables) = (&mut cache.gains[..], &self.tables[..]);
        for &(table, flipped) in &self.readers[mv] {
            let entry = &mut cache.entries[table as usize];
            let (old, new) = (*entry as usize, (*entry ^ flipped) as usize);
            *entry ^= flipped;
            let rise = tables[new] - tables[old];
            for (bit, mask) in self.members(table as usize) {
                gains[bit] += tables[new ^ mask] - tables[old ^ mask] - rise;
            }
        }
    }

    #[inline(always)]
    fn value(&self, _: &[u32], cache: &Cache) -> Value {
        let sum: i64 = cache.entries.iter().map(|&entry| i64::from(self.tables[entry as usize])).sum();
        Value::Real(sum as f64 / f64::from(UNIT) / cache.entries.len() as f64)
    }
}
