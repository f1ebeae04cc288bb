//! An objective as a sum of small tables, which shows the bits that each gain depends on.

use std::collections::BTreeMap;

use crate::problems::maxsat::{Clause, tidied};
use crate::problems::nk::Nk;
use crate::problems::quadratic::Form;
use crate::spaces::Bits;

/// A larger problem is not worth copying, since no count of it would finish.
const MOST_ENTRIES: usize = 1 << 24;
/// The most bits that one table may read.
const WIDEST: usize = 12;

/// A cost for each setting of some bits. The first bit is the lowest of an index.
pub(super) struct Term {
    pub bits: Vec<u32>,
    pub costs: Vec<i64>,
}

impl Term {
    pub fn index(&self, is_set: impl Fn(usize) -> bool) -> usize {
        self.bits.iter().enumerate().map(|(place, &bit)| usize::from(is_set(bit as usize)) << place).sum()
    }
}

/// Minimise the sum of the terms.
pub struct Interactions {
    pub(super) space: Bits,
    pub(super) terms: Vec<Term>,
    /// For each bit, the terms that read it and its mask in their index.
    pub(super) readers: Vec<Vec<(u32, u32)>>,
}

impl Interactions {
    fn new(size: usize, terms: Vec<Term>) -> Option<Self> {
        let mut readers = vec![Vec::new(); size];
        for (number, term) in terms.iter().enumerate() {
            for (place, &bit) in term.bits.iter().enumerate() {
                readers[bit as usize].push((number as u32, 1 << place));
            }
        }
        Some(Self { space: Bits::new(size).ok()?, terms, readers })
    }

    /// `None` if the form is too large.
    pub fn of_form(form: &Form) -> Option<Self> {
        let (size, uniform) = (form.size(), form.uniform());
        if 2 * (size + if uniform == 0 { form.terms() } else { size * size }) > MOST_ENTRIES {
            return None;
        }
        let mut terms = Vec::new();
        for (i, &linear) in form.linear().iter().enumerate() {
            terms.push(Term { bits: vec![i as u32], costs: vec![0, linear] });
            let others = if uniform == 0 { 0..0 } else { i + 1..size };
            let mut row: BTreeMap<usize, i64> = others.map(|j| (j, uniform)).collect();
            form.row(i)
                .filter(|&(j, _)| j > i)
                .for_each(|(j, coupling)| *row.entry(j).or_default() += coupling);
            let coupled = row.into_iter().filter(|&(_, coupling)| coupling != 0);
            terms.extend(
                coupled.map(|(j, both)| Term { bits: vec![i as u32, j as u32], costs: vec![0, 0, 0, both] }),
            );
        }
        Self::new(size, terms)
    }

    /// `None` if the tables are too large.
    pub fn of_nk(nk: &Nk) -> Option<Self> {
        let arity = nk.arity();
        if arity > WIDEST || nk.tables().len() > MOST_ENTRIES {
            return None;
        }
        let term = |(bits, entries): (&[u32], &[i32])| Term {
            bits: bits.to_vec(),
            costs: entries.iter().map(|&entry| -i64::from(entry)).collect(),
        };
        let terms: Vec<Term> =
            nk.links().chunks(arity).zip(nk.tables().chunks(1 << arity)).map(term).collect();
        Self::new(terms.len(), terms)
    }

    /// `None` if a clause is too long, or the weights are too large.
    pub fn of_clauses(variables: usize, clauses: &[Clause]) -> Option<Self> {
        let total = clauses.iter().fold(0u128, |sum, clause| sum.saturating_add(clause.0));
        let (mut terms, mut entries) = (Vec::new(), 0);
        for (weight, literals) in clauses {
            let Some(literals) = tidied(literals) else { continue };
            entries += 1 << literals.len().min(WIDEST);
            if literals.len() > WIDEST || entries > MOST_ENTRIES || total >> 56 > 0 {
                return None;
            }
            let mut costs = vec![0; 1 << literals.len()];
            let unsatisfied: usize = literals.iter().enumerate().map(|(at, l)| usize::from(!l.1) << at).sum();
            costs[unsatisfied] = *weight as i64;
            terms.push(Term { bits: literals.iter().map(|literal| literal.0).collect(), costs });
        }
        Self::new(variables, terms)
    }

    pub(super) fn size(&self) -> usize {
        self.readers.len()
    }

    /// The bits that a bit's gain depends on, itself among them, in rising order.
    pub(super) fn scope(&self, bit: usize) -> Vec<u32> {
        let read = self.readers[bit].iter().flat_map(|&(term, _)| &self.terms[term as usize].bits);
        let mut scope: Vec<u32> = read.copied().chain([bit as u32]).collect();
        scope.sort_unstable();
        scope.dedup();
        scope
    }

    /// How much the objective falls when the bit is flipped.
    pub(super) fn gain(&self, bit: usize, is_set: impl Fn(usize) -> bool) -> i64 {
        let part = |&(term, mask): &(u32, u32)| {
            let term = &self.terms[term as usize];
            let index = term.index(&is_set);
            term.costs[index] - term.costs[index ^ mask as usize]
        };
        self.readers[bit].iter().map(part).sum()
    }
}
