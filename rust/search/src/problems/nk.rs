//! Kauffman's NK landscapes: maximise the mean of `n` random tables of `k + 1` bits each.

use optcensus_stats::random::Rng;
use optcensus_stats::{Result, require};

use crate::chooser::Chooser;
use crate::lanes::{self, BLOCK, Lanes, blocks, lanewise};
use crate::problem::{Problem, Value, cached_gains};
use crate::spaces::{Bits, Space};
use crate::tournament::Ranking;

/// Entries are whole multiples of `1 / UNIT`, so that gains are exact.
pub const UNIT: i32 = 1 << 24;
/// The most entries of all tables together.
pub const MAX_ENTRIES: usize = 1 << 27;

/// One landscape.
pub struct Nk {
    bits: Bits,
    arity: usize,
    /// The bits of each table. The first is the table's own, and is the lowest bit of an index.
    links: Vec<u32>,
    tables: Vec<i32>,
    /// For each bit, the tables that read it and its mask in their index.
    readers: Vec<Vec<(u32, u32)>>,
    /// If the bits fit one block and these fit the cache: what each entry adds to every gain.
    rows: Lanes<i32>,
}

/// The gains, and each table's current entry.
pub struct Cache {
    gains: Lanes<i32>,
    /// Where each table's current entry is.
    entries: Vec<u32>,
    ranking: Ranking,
}

impl Nk {
    /// The tables, and the other bits that each reads, are drawn from `seed`.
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
        let mut nk = Self { bits, arity, links, tables, readers, rows: lanes::zeros(0) };
        if n <= BLOCK && nk.tables.len() <= 1 << 14 {
            let mut rows = lanes::zeros(BLOCK * nk.tables.len());
            for (entry, row) in rows.chunks_mut(BLOCK).enumerate() {
                for (bit, mask) in nk.members(entry >> arity, arity) {
                    row[bit] = nk.tables[entry ^ mask] - nk.tables[entry];
                }
            }
            nk.rows = rows;
        }
        Ok(nk)
    }

    /// The bits that each table reads, which is `k + 1`.
    pub fn arity(&self) -> usize {
        self.arity
    }

    /// The `k + 1` bits of each table, end to end.
    pub fn links(&self) -> &[u32] {
        &self.links
    }

    /// The entries of each table, end to end, in multiples of `1 / UNIT`.
    pub fn tables(&self) -> &[i32] {
        &self.tables
    }

    #[inline(always)]
    fn members(&self, table: usize, arity: usize) -> impl Iterator<Item = (usize, usize)> {
        let bits = self.links[table * arity..][..arity].iter();
        bits.enumerate().map(|(place, &bit)| (bit as usize, 1 << place))
    }

    #[inline(always)]
    fn refresh_with(&self, arity: usize, point: &[u32], cache: &mut Cache) {
        for (table, slot) in cache.entries.iter_mut().enumerate() {
            let mut entry = table << arity;
            for (bit, mask) in self.members(table, arity) {
                entry |= mask * usize::from(Bits::get(point, bit));
            }
            *slot = entry as u32;
        }
        let gains = &mut cache.gains[..];
        if !self.rows.is_empty() {
            return self.sum_rows(&cache.entries, gains);
        }
        gains.fill(0);
        for (table, &entry) in cache.entries.iter().enumerate() {
            let (entries, at) = (&self.tables[table << arity..][..1 << arity], entry as usize % (1 << arity));
            for (bit, mask) in self.members(table, arity) {
                gains[bit] += entries[at ^ mask] - entries[at];
            }
        }
    }

    #[inline(always)]
    fn sum_rows(&self, entries: &[u32], gains: &mut [i32]) {
        let (rows, gains) = (blocks(&self.rows), &mut gains.as_chunks_mut::<BLOCK>().0[0]);
        *gains = [0; BLOCK];
        for &entry in entries {
            let row = &rows[entry as usize];
            *gains = lanewise!(|i| gains[i] + row[i]);
            lanes::end_of_block();
        }
    }

    #[inline(always)]
    fn update_with(&self, arity: usize, cache: &mut Cache, mv: usize) {
        let gains = &mut cache.gains[..];
        for &(table, flipped) in &self.readers[mv] {
            let (table, last) = (table as usize, (1 << arity) - 1);
            let (entries, entry) = (&self.tables[table << arity..][..=last], &mut cache.entries[table]);
            let (old, new) = (*entry as usize & last, (*entry ^ flipped) as usize & last);
            *entry ^= flipped;
            let rise = entries[new] - entries[old];
            for (bit, mask) in self.members(table, arity) {
                gains[bit] += entries[new ^ mask] - entries[old ^ mask] - rise;
            }
        }
    }

    #[inline(always)]
    fn update_by_rows(&self, cache: &mut Cache, mv: usize) {
        let (rows, gains) = (blocks(&self.rows), &mut cache.gains.as_chunks_mut::<BLOCK>().0[0]);
        for &(table, flipped) in &self.readers[mv] {
            let entry = &mut cache.entries[table as usize];
            let (old, new) = (&rows[*entry as usize], &rows[(*entry ^ flipped) as usize]);
            *entry ^= flipped;
            *gains = lanewise!(|i| gains[i] + (new[i] - old[i]));
            lanes::end_of_block();
        }
    }
}

/// Makes the usual arities constants, so that their loops unroll and lose their bounds checks.
macro_rules! with_arity {
    ($nk:ident.$method:ident($($argument:expr),*)) => {
        match $nk.arity {
            3 => $nk.$method(3, $($argument),*),
            4 => $nk.$method(4, $($argument),*),
            5 => $nk.$method(5, $($argument),*),
            6 => $nk.$method(6, $($argument),*),
            7 => $nk.$method(7, $($argument),*),
            arity => $nk.$method(arity, $($argument),*),
        }
    };
}

impl Problem for Nk {
    type Space = Bits;
    type Gain = i32;
    type Cache = Cache;

    cached_gains!(but steepest);

    #[inline(always)]
    fn steepest(&self, _: &[u32], cache: &mut Cache, chooser: &mut Chooser) -> Option<usize> {
        let bits_of = |&(table, _): &(u32, u32)| self.members(table as usize, self.arity).map(|(bit, _)| bit);
        cache.ranking.choose(&cache.gains, |mv| self.readers[mv].iter().flat_map(bits_of), chooser)
    }

    #[inline(always)]
    fn space(&self) -> &Bits {
        &self.bits
    }

    fn cache(&self) -> Cache {
        let n = self.bits.moves();
        Cache {
            gains: lanes::zeros(n),
            entries: vec![0; n],
            ranking: Ranking::new::<i32>(n, self.arity.pow(2)),
        }
    }

    #[inline(always)]
    fn refresh(&self, point: &[u32], cache: &mut Cache) {
        cache.ranking.forget();
        with_arity!(self.refresh_with(point, cache));
    }

    #[inline(always)]
    fn update(&self, _: &[u32], cache: &mut Cache, mv: usize) {
        cache.ranking.note(mv);
        if self.rows.is_empty() {
            with_arity!(self.update_with(cache, mv))
        } else {
            self.update_by_rows(cache, mv)
        }
    }

    #[inline(always)]
    fn value(&self, _: &[u32], cache: &Cache) -> Value {
        let sum: i64 = cache.entries.iter().map(|&entry| i64::from(self.tables[entry as usize])).sum();
        Value::Real(sum as f64 / f64::from(UNIT) / cache.entries.len() as f64)
    }
}
