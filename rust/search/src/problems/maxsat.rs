//! Weighted MaxSAT: minimise the weight of the unsatisfied clauses.
//!
//! A clause with no true literal adds its weight to the gain of each of its variables. A clause with
//! one takes its weight from that variable's gain. Other clauses affect no gain.

use std::sync::Arc;

use optcensus_stats::{Result, require};

use crate::Landscape;
use crate::chooser::Chooser;
use crate::lanes::{self, Lane, Lanes};
use crate::problem::{Problem, Value, cached_gains};
use crate::spaces::{Bits, Space};
use crate::tournament::Ranking;

/// Clauses whose total weight fits the lane `T`.
pub struct MaxSat<T> {
    bits: Bits,
    /// Each clause's weight, and its variables with the values that satisfy it.
    clauses: Vec<(T, Vec<(u32, bool)>)>,
    occurrences: Vec<Vec<(u32, bool)>>,
    /// The literals in the clauses of a variable, on average.
    reach: usize,
}

/// The gains, and how each clause is satisfied.
pub struct Cache<T> {
    gains: Lanes<T>,
    /// Each clause's number of true literals, and the XOR of their variables.
    support: Vec<(u32, u32)>,
    cost: T,
    ranking: Ranking,
}

/// A clause's weight, and its literals numbered as in DIMACS.
pub type Clause = (u128, Vec<i32>);

/// Each variable of a clause once, from 0, with the value that satisfies it. `None` if it is always true.
pub(crate) fn tidied(literals: &[i32]) -> Option<Vec<(u32, bool)>> {
    let mut literals: Vec<(u32, bool)> = literals.iter().map(|&l| (l.unsigned_abs() - 1, l > 0)).collect();
    literals.sort_unstable();
    literals.dedup();
    let is_always_true = literals.windows(2).any(|pair| pair[0].0 == pair[1].0);
    (!is_always_true).then_some(literals)
}

/// The problem in the narrowest lanes that hold the total weight.
pub fn landscape(variables: usize, clauses: &[Clause]) -> Result<Arc<dyn Landscape>> {
    Ok(match clauses.iter().fold(0u128, |sum, clause| sum.saturating_add(clause.0)).checked_ilog2() {
        None | Some(..30) => Arc::new(MaxSat::<i32>::new(variables, clauses)?),
        Some(..62) => Arc::new(MaxSat::<i64>::new(variables, clauses)?),
        Some(bits) => {
            require!(bits < 126, "the clause weights add up to over 2^126");
            Arc::new(MaxSat::<i128>::new(variables, clauses)?)
        }
    })
}

impl<T: Lane> MaxSat<T> {
    /// Clauses that are always true are dropped.
    pub fn new(variables: usize, given: &[Clause]) -> Result<Self> {
        let bits = Bits::new(variables)?;
        let (mut clauses, mut occurrences) = (Vec::new(), vec![Vec::new(); variables]);
        for (number, (weight, literals)) in given.iter().enumerate() {
            let unknown = literals.iter().find(|l| !(1..=variables).contains(&(l.unsigned_abs() as usize)));
            require!(
                unknown.is_none(),
                "clause {} has a literal outside the variables 1 to {variables}",
                number + 1
            );
            if let Some(literals) = tidied(literals) {
                literals
                    .iter()
                    .for_each(|&(v, wanted)| occurrences[v as usize].push((clauses.len() as u32, wanted)));
                clauses.push((T::wrap(*weight as i128), literals));
            }
        }
        let reach = clauses.iter().map(|(_, literals)| literals.len().pow(2)).sum::<usize>() / variables;
        Ok(Self { bits, clauses, occurrences, reach })
    }

    /// Adds a clause's part of the gains and the cost, or with `sign` -1 takes it away.
    #[inline(always)]
    fn account(&self, clause: usize, sign: T, cache: &mut Cache<T>) {
        let (weight, literals) = &self.clauses[clause];
        let weight = sign * *weight;
        match cache.support[clause] {
            (0, _) => {
                cache.cost = cache.cost + weight;
                literals
                    .iter()
                    .for_each(|&(v, _)| cache.gains[v as usize] = cache.gains[v as usize] + weight);
            }
            (1, only) => cache.gains[only as usize] = cache.gains[only as usize] - weight,
            _ => {}
        }
    }
}

impl<T: Lane> Problem for MaxSat<T> {
    type Space = Bits;
    type Gain = T;
    type Cache = Cache<T>;

    cached_gains!(but steepest);

    #[inline(always)]
    fn steepest(&self, _: &[u32], cache: &mut Cache<T>, chooser: &mut Chooser) -> Option<usize> {
        let variables_of =
            |&(clause, _): &(u32, bool)| self.clauses[clause as usize].1.iter().map(|&(v, _)| v as usize);
        cache.ranking.choose(&cache.gains, |mv| self.occurrences[mv].iter().flat_map(variables_of), chooser)
    }

    #[inline(always)]
    fn space(&self) -> &Bits {
        &self.bits
    }

    fn cache(&self) -> Cache<T> {
        Cache {
            gains: lanes::zeros(self.bits.moves()),
            support: vec![(0, 0); self.clauses.len()],
            cost: T::zero(),
            ranking: Ranking::new::<T>(self.bits.moves(), self.reach),
        }
    }

    #[inline(always)]
    fn refresh(&self, point: &[u32], cache: &mut Cache<T>) {
        cache.gains.fill(T::zero());
        cache.cost = T::zero();
        cache.ranking.forget();
        for (clause, (_, literals)) in self.clauses.iter().enumerate() {
            cache.support[clause] = literals.iter().fold((0, 0), |(count, xor), &(v, wanted)| {
                let is_true = u32::from(Bits::get(point, v as usize) == wanted);
                (count + is_true, xor ^ (v * is_true))
            });
            self.account(clause, T::one(), cache);
        }
    }

    #[inline(always)]
    fn update(&self, point: &[u32], cache: &mut Cache<T>, mv: usize) {
        cache.ranking.note(mv);
        for &(clause, wanted) in &self.occurrences[mv] {
            let (clause, (count, xor)) = (clause as usize, cache.support[clause as usize]);
            self.account(clause, -T::one(), cache);
            cache.support[clause] =
                (if Bits::get(point, mv) == wanted { count + 1 } else { count - 1 }, xor ^ mv as u32);
            self.account(clause, T::one(), cache);
        }
    }

    #[inline(always)]
    fn value(&self, _: &[u32], cache: &Cache<T>) -> Value {
        Value::Whole(cache.cost.to_i128().unwrap_or(i128::MAX))
    }
}
