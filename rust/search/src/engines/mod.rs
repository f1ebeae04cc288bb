//! Runs that are stronger than a descent: annealing, tabu search and iterated local search.
//!
//! An engine takes a random start some number of *steps*, and a descent then finishes the run. Each
//! run has a random stream of its own, and no engine learns from one run for another.

mod anneal;
mod iterated;
mod tabu;
pub mod tuned;

use std::sync::Arc;

pub use anneal::Temperatures;
use multiversion::multiversion;
use optcensus_stats::random::Rng;
pub use tabu::Tenure;

use crate::problem::Problem;
use crate::spaces::Space;
use crate::{Control, Landscape};

/// A run of the usual length takes about this many simple operations, which is some milliseconds.
const USUAL_WORK: u64 = 20_000_000;

/// A kind of engine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// A step is a sweep over the moves, each taken or not by Metropolis' rule.
    Anneal,
    /// A step is the best move that does not undo a recent one.
    Tabu,
    /// A step is a random kick and a descent, kept unless it ends worse.
    Iterated,
}

impl Method {
    /// Its name in Python and in checkpoints.
    pub fn name(self) -> &'static str {
        match self {
            Self::Anneal => "anneal",
            Self::Tabu => "tabu",
            Self::Iterated => "iterated",
        }
    }

    /// The inverse of [`Self::name`].
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Anneal, Self::Tabu, Self::Iterated].into_iter().find(|method| method.name() == name)
    }
}

/// The family's own kernel for the method if it has one, and else the generic engine.
/// With no method, it is the family's favourite.
pub fn choose(
    method: Option<Method>,
    family: &dyn Family,
    landscape: &Arc<dyn Landscape>,
    control: &Control,
) -> (Method, Arc<dyn Engine>) {
    let method = method.unwrap_or_else(|| family.favourite());
    let generic = || Arc::new(Generic::new(method, landscape.clone(), control)) as _;
    (method, family.engine(method, landscape, control).unwrap_or_else(generic))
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
    /// The method to use when the user has no wish.
    fn favourite(&self) -> Method;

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
impl Family for Method {
    fn favourite(&self) -> Method {
        *self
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
    /// Annealing makes a few descents to find its temperatures.
    pub fn new(method: Method, landscape: Arc<dyn Landscape>, control: &Control) -> Self {
        let recipe = match method {
            Method::Anneal => Recipe::Anneal(Temperatures::of(&*landscape, control)),
            Method::Tabu => Recipe::Tabu(Tenure::of(landscape.domain())),
            Method::Iterated => Recipe::Iterated,
        };
        Self { landscape, recipe }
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
