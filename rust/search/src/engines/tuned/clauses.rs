//! Focused search on MaxSAT: it flips only variables of unsatisfied clauses, and not the latest ones.
//!
//! Clauses that stay unsatisfied grow heavier, which lets the search cross hard clauses without
//! being frozen by their weight. The true weights decide only which point is best.

use std::sync::Arc;

use optcensus_stats::random::Rng;

use crate::engines::{Engine, Family, Method, Repertoire, usual_steps};
use crate::problems::maxsat::{Clause, tidied};
use crate::spaces::Bits;
use crate::{Control, Landscape};

/// The unsatisfied clauses whose variables are compared in each step.
const SAMPLED: usize = 3;
/// A soft clause of mean weight gains this much each time. Hard ones gain `HARD_RISE`.
const SOFT_RISE: f64 = 16.0;
const HARD_RISE: i64 = 48;
/// All that has been gained is halved after this many rises for each clause.
const MEMORY: u64 = 2;

/// The family of MaxSAT problems.
#[derive(Clone)]
pub struct Clauses(Arc<Formula>);

struct Formula {
    /// Each clause's variables, with the values that satisfy it.
    literals: Vec<Vec<(u32, bool)>>,
    weights: Vec<u128>,
    rises: Vec<i64>,
    occurrences: Vec<Vec<(u32, bool)>>,
}

impl Clauses {
    /// The literals must lie within the variables.
    pub fn new(variables: usize, given: &[Clause]) -> Self {
        let (mut literals, mut weights, mut occurrences) =
            (Vec::new(), Vec::new(), vec![Vec::new(); variables]);
        for (weight, clause) in given {
            if let Some(own) = tidied(clause).filter(|own| *weight > 0 && !own.is_empty()) {
                own.iter()
                    .for_each(|&(v, wanted)| occurrences[v as usize].push((literals.len() as u32, wanted)));
                literals.push(own);
                weights.push(*weight);
            }
        }
        // A clause is hard if it outweighs all lighter ones together.
        let top = weights.iter().copied().max().unwrap_or(0);
        let lighter = || weights.iter().filter(|&&weight| weight < top);
        let is_hard = |weight: u128| weight == top && lighter().sum::<u128>() < top;
        let has_hard = is_hard(top);
        let soft: Vec<f64> = weights.iter().filter(|&&w| !has_hard || w < top).map(|&w| w as f64).collect();
        let mean = soft.iter().sum::<f64>() / soft.len() as f64;
        let rise = |&w: &u128| {
            if has_hard && w == top { HARD_RISE } else { (SOFT_RISE * w as f64 / mean).ceil() as i64 }
        };
        let rises = weights.iter().map(rise).collect();
        Self(Arc::new(Formula { literals, weights, rises, occurrences }))
    }
}

impl Family for Clauses {
    fn repertoire(&self) -> Repertoire {
        Repertoire::mainly(Method::Tabu, Method::Anneal)
    }

    fn engine(&self, method: Method, landscape: &Arc<dyn Landscape>, _: &Control) -> Option<Arc<dyn Engine>> {
        let variables = self.0.occurrences.len() as u64;
        let degree = self.0.literals.iter().map(|clause| clause.len() as u64).sum::<u64>() / variables;
        let usual = usual_steps(&**landscape, 200 + 20 * degree).max(5 * variables);
        (method == Method::Tabu).then(|| Arc::new(Focused { formula: self.0.clone(), usual }) as _)
    }
}

struct Assignment<'a> {
    formula: &'a Formula,
    values: Vec<bool>,
    /// Each clause's number of true literals, and the XOR of their variables.
    support: Vec<(u32, u32)>,
    pressures: Vec<i64>,
    /// What flipping each variable gains, in pressure.
    gains: Vec<i64>,
    unsatisfied: Vec<u32>,
    places: Vec<u32>,
    cost: u128,
}

impl<'a> Assignment<'a> {
    fn new(formula: &'a Formula, values: Vec<bool>) -> Self {
        let (clauses, gains) = (formula.literals.len(), vec![0; values.len()]);
        let (support, places, pressures) = (vec![(0, 0); clauses], vec![0; clauses], formula.rises.clone());
        let mut own =
            Self { formula, values, support, pressures, gains, unsatisfied: Vec::new(), places, cost: 0 };
        for (clause, literals) in formula.literals.iter().enumerate() {
            let true_ones = literals.iter().filter(|&&(v, wanted)| own.values[v as usize] == wanted);
            own.support[clause] = true_ones.fold((0, 0), |(count, xor), &(v, _)| (count + 1, xor ^ v));
            own.press(clause, own.pressures[clause]);
            if own.support[clause].0 == 0 {
                own.list(clause);
            }
        }
        own
    }

    /// Adds a clause's part to the gains, as if it had this pressure.
    #[inline(always)]
    fn press(&mut self, clause: usize, pressure: i64) {
        match self.support[clause] {
            (0, _) => {
                self.formula.literals[clause].iter().for_each(|&(v, _)| self.gains[v as usize] += pressure)
            }
            (1, only) => self.gains[only as usize] -= pressure,
            _ => {}
        }
    }

    fn list(&mut self, clause: usize) {
        self.places[clause] = self.unsatisfied.len() as u32;
        self.unsatisfied.push(clause as u32);
        self.cost += self.formula.weights[clause];
    }

    fn unlist(&mut self, clause: usize) {
        let place = self.places[clause] as usize;
        self.unsatisfied.swap_remove(place);
        if let Some(&moved) = self.unsatisfied.get(place) {
            self.places[moved as usize] = place as u32;
        }
        self.cost -= self.formula.weights[clause];
    }

    fn flip(&mut self, v: usize) {
        self.values[v] ^= true;
        for &(clause, wanted) in &self.formula.occurrences[v] {
            let (clause, (count, xor)) = (clause as usize, self.support[clause as usize]);
            self.press(clause, -self.pressures[clause]);
            let now = if self.values[v] == wanted { count + 1 } else { count - 1 };
            self.support[clause] = (now, xor ^ v as u32);
            self.press(clause, self.pressures[clause]);
            match (count, now) {
                (0, _) => self.unlist(clause),
                (_, 0) => self.list(clause),
                _ => {}
            }
        }
    }

    fn raise(&mut self, clause: usize, by: i64) {
        self.pressures[clause] += by;
        self.press(clause, by);
    }
}

struct Focused {
    formula: Arc<Formula>,
    usual: u64,
}

impl Engine for Focused {
    fn usual_steps(&self) -> u64 {
        self.usual
    }

    fn improve(&self, steps: u64, point: &mut [u32], rngs: &mut [Rng], control: &Control) {
        let (formula, rng) = (&*self.formula, &mut rngs[0]);
        let mut now =
            Assignment::new(formula, (0..formula.occurrences.len()).map(|v| Bits::get(point, v)).collect());
        let (mut least, mut flipped_at, mut rises) = (now.cost, vec![0; now.values.len()], 0);
        // The best point is brought up to date from the flips since, so that no step copies all of it.
        let (mut best, mut since_best) = (now.values.clone(), Vec::new());
        for step in (2..steps.saturating_add(2)).take_while(|_| !control.is_halted()) {
            if now.unsatisfied.is_empty() {
                break;
            }
            let clauses = [(); SAMPLED].map(|()| now.unsatisfied[rng.below(now.unsatisfied.len())] as usize);
            let variables =
                clauses.iter().flat_map(|&clause| &formula.literals[clause]).map(|&(v, _)| v as usize);
            let choice = variables
                .filter(|&v| flipped_at[v] + 1 < step)
                .max_by_key(|&v| (now.gains[v], step - flipped_at[v]));
            if let Some(v) = choice.filter(|&v| now.gains[v] >= 0) {
                let is_sideways = now.gains[v] == 0;
                now.flip(v);
                flipped_at[v] = step;
                if since_best.len() <= best.len() {
                    since_best.push(v);
                }
                if now.cost < least {
                    least = now.cost;
                    if since_best.len() > best.len() {
                        best.clone_from(&now.values);
                    }
                    since_best.drain(..).for_each(|v| best[v] = now.values[v]);
                }
                if !is_sideways {
                    continue;
                }
            }
            for clause in clauses {
                now.raise(clause, formula.rises[clause]);
            }
            rises += SAMPLED as u64;
            if rises >= MEMORY * formula.rises.len() as u64 {
                rises = 0;
                (0..formula.rises.len()).for_each(|clause| {
                    now.raise(clause, (formula.rises[clause] - now.pressures[clause]) / 2)
                });
            }
        }
        Bits::pack(best.into_iter(), point);
    }
}
