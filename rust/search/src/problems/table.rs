//! A table of sequences and measured fitness. Neighbours are the rows that differ in one letter.

use optcensus_stats::random::derive;
use optcensus_stats::{Result, require};

use crate::problem::{Problem, Value};
use crate::spaces::Rows;

pub const MAX_PAIRS: usize = 100_000_000;

pub struct Table {
    rows: Rows,
    fitness: Vec<f64>,
    sign: f64,
}

impl Table {
    /// `letters` holds distinct sequences of one length, end to end.
    pub fn new(letters: &[u32], fitness: Vec<f64>, maximize: bool) -> Result<Self> {
        require!(!fitness.is_empty() && !letters.is_empty(), "the table has no sequences");
        require!(letters.len().is_multiple_of(fitness.len()), "the sequences differ in length");
        let sequences: Vec<&[u32]> = letters.chunks(letters.len() / fitness.len()).collect();
        let code = |site: usize, sequence: &[u32]| derive(site as u64 + 1, sequence[site].into());
        let hash = |sequence: &&[u32]| (0..sequence.len()).fold(0, |hash, site| hash ^ code(site, sequence));
        let hashes: Vec<u64> = sequences.iter().map(hash).collect();
        let (mut neighbours, mut pairs) = (vec![Vec::new(); fitness.len()], 0);
        for site in 0..sequences[0].len() {
            // Rows that agree at every other site hash alike without this one.
            let masked = |row: usize| (hashes[row] ^ code(site, sequences[row]), row);
            let mut rows: Vec<(u64, usize)> = (0..fitness.len()).map(masked).collect();
            rows.sort_unstable();
            for group in rows.chunk_by(|a, b| a.0 == b.0) {
                pairs += group.len() * (group.len() - 1) / 2;
                require!(pairs <= MAX_PAIRS, "a table is limited to {MAX_PAIRS} pairs of neighbours");
                for (at, &(_, a)) in group.iter().enumerate() {
                    for &(_, b) in &group[..at] {
                        if sequences[a].iter().zip(sequences[b]).filter(|(x, y)| x != y).count() == 1
                            && sequences[a][site] != sequences[b][site]
                        {
                            neighbours[a].push(b as u32);
                            neighbours[b].push(a as u32);
                        }
                    }
                }
            }
        }
        Ok(Self { rows: Rows::new(neighbours), fitness, sign: if maximize { 1.0 } else { -1.0 } })
    }
}

impl Problem for Table {
    type Space = Rows;
    type Gain = f64;
    type Cache = ();

    #[inline(always)]
    fn space(&self) -> &Rows {
        &self.rows
    }

    fn cache(&self) {}

    fn refresh(&self, _: &[u32], (): &mut ()) {}

    fn update(&self, _: &[u32], (): &mut (), _: usize) {}

    #[inline(always)]
    fn gain(&self, point: &[u32], (): &mut (), mv: usize) -> f64 {
        self.sign * (self.fitness[self.rows.neighbour(point, mv)] - self.fitness[point[0] as usize])
    }

    fn value(&self, point: &[u32], (): &()) -> Value {
        Value::Real(self.fitness[point[0] as usize])
    }
}
