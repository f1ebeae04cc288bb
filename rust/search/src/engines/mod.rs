//! Runs that are stronger than a descent, such as annealing, tabu search and whole populations.
//!
//! An engine takes a random start some number of *steps*, and a descent then finishes the run. Each
//! run has a random stream of its own, and no engine learns from one run for another.
//!
//! Unless a constant names other instances or a paper, it was settled on the public instances that
//! `tests/data/reference/best_known.csv` lists.

mod anneal;
mod iterated;
mod ladder;
mod tabu;
pub mod tuned;

use std::sync::Arc;

pub use anneal::Temperatures;
pub use ladder::{Ladder, MOST_STEPS, Repertoire, Rung};
use multiversion::multiversion;
use optcensus_stats::random::Rng;
use optcensus_stats::{Result, require};
pub use tabu::Tenure;

use crate::problem::Problem;
use crate::spaces::{Space, require_few_moves};
use crate::{Control, Landscape};

/// A run of the usual length takes about this many simple operations, which is some milliseconds.
const USUAL_WORK: u64 = 20_000_000;
/// A population has at most this many members, whatever is asked, since all are held in memory.
pub const MOST_MEMBERS: u64 = 10_000;

/// A kind of engine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// A step is a sweep over the moves, each taken or not by Metropolis' rule.
    Anneal,
    /// A step is the best move that does not undo a recent one.
    Tabu,
    /// A step is a random kick and a descent, kept unless it ends worse.
    Iterated,
    /// A step is a member of a population, whose members are crossed. Only some families have it.
    Population,
    /// A step is a move that avoids what has failed earlier in the run. Only some families have it.
    Penalties,
}

impl Method {
    /// Its name in Python and in checkpoints.
    pub fn name(self) -> &'static str {
        match self {
            Self::Anneal => "anneal",
            Self::Tabu => "tabu",
            Self::Iterated => "iterated",
            Self::Population => "population",
            Self::Penalties => "penalties",
        }
    }

    /// The inverse of [`Self::name`].
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Anneal, Self::Tabu, Self::Iterated, Self::Population, Self::Penalties]
            .into_iter()
            .find(|method| method.name() == name)
    }
}

/// Makes runs of one kind on one problem.
pub trait Engine: Send + Sync {
    /// How many runs it makes at once for the price of one.
    fn lanes(&self) -> usize {
        1
    }

    /// A length that suits the instance, for a first try.
    fn usual_steps(&self) -> u64;

    /// Takes up to [`Self::lanes`] points, which lie end to end, to where their searches end.
    /// If halted, it leaves them at valid points.
    fn improve(&self, steps: u64, points: &mut [u32], rngs: &mut [Rng], control: &Control);
}

/// What is known to work on a family of problems.
pub trait Family: Send + Sync {
    /// The engines to take when the user has no wish.
    fn repertoire(&self) -> Repertoire;

    /// A kernel that beats the generic engine, if there is one.
    fn engine(
        &self,
        _method: Method,
        _landscape: &Arc<dyn Landscape>,
        _control: &Control,
    ) -> Option<Arc<dyn Engine>> {
        None
    }
}

/// A family that needs nothing but the generic engines.
impl Family for Repertoire {
    fn repertoire(&self) -> Repertoire {
        self.clone()
    }
}

/// A generic engine with its settings.
#[derive(Debug, Clone, Copy)]
pub enum Recipe {
    /// See [`Method::Anneal`].
    Anneal(Temperatures),
    /// See [`Method::Tabu`].
    Tabu(Tenure),
    /// See [`Method::Iterated`].
    Iterated,
}

/// The steps of a usual run, when each costs about this many operations. Small spaces need fewer.
fn usual_steps(landscape: &dyn Landscape, cost_of_a_step: u64) -> u64 {
    const WORK_PER_SQUARED_NAT: f64 = 100_000.0;
    let work = (WORK_PER_SQUARED_NAT * landscape.domain().ln_size().powi(2)) as u64;
    (work.min(USUAL_WORK) / cost_of_a_step.max(1)).max(1)
}

/// An engine that knows a problem only by its moves and their gains.
pub struct Generic {
    landscape: Arc<dyn Landscape>,
    recipe: Recipe,
}

impl Generic {
    /// Not every method has one. Annealing makes a few descents to find its temperatures.
    pub fn new(method: Method, landscape: Arc<dyn Landscape>, control: &Control) -> Result<Self> {
        require!(
            method != Method::Population,
            "a population is only for symmetric tours, QAP, Max-Cut, QUBO and Ising models"
        );
        require!(
            method != Method::Penalties,
            "penalties are only for covers, cliques and independent sets of up to 5,000 vertices of equal weight"
        );
        require_few_moves(landscape.domain(), &format!("the search \"{}\"", method.name()))?;
        let recipe = match method {
            Method::Anneal => Recipe::Anneal(Temperatures::of(&*landscape, control)),
            Method::Tabu => Recipe::Tabu(Tenure::of(landscape.domain())),
            _ => Recipe::Iterated,
        };
        Ok(Self { landscape, recipe })
    }
}

impl Engine for Generic {
    fn usual_steps(&self) -> u64 {
        let space = self.landscape.domain();
        let scan = (space.moves() as u64 + 16) * self.landscape.cost_of_a_gain();
        match self.recipe {
            Recipe::Anneal(_) => usual_steps(&*self.landscape, 8 * scan).max(10),
            Recipe::Tabu(_) => {
                usual_steps(&*self.landscape, 2 * scan).max(space.dimension().min(1000) as u64)
            }
            Recipe::Iterated => usual_steps(&*self.landscape, 16 * scan).max(3),
        }
    }

    fn improve(&self, steps: u64, point: &mut [u32], rngs: &mut [Rng], control: &Control) {
        self.landscape.wander(self.recipe, steps, point, &mut rngs[0], control);
    }
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
pub(crate) fn wander<P: Problem>(
    problem: &P,
    recipe: Recipe,
    steps: u64,
    point: &mut [u32],
    rng: &mut Rng,
    control: &Control,
) {
    if problem.space().moves() == 0 {
        return;
    }
    let mut cache = problem.cache();
    problem.refresh(point, &mut cache);
    let is_over = || control.is_halted() || problem.is_broken();
    match recipe {
        Recipe::Anneal(heat) => anneal::run(problem, heat, steps, point, &mut cache, rng, is_over),
        Recipe::Tabu(tenure) => tabu::run(problem, tenure, steps, point, &mut cache, rng, is_over),
        Recipe::Iterated => iterated::run(problem, steps, point, &mut cache, rng, is_over),
    }
}

#[cfg(test)]
mod tests;
