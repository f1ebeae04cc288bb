//! A problem behind a pointer. Each call does a batch of work, so dynamic dispatch costs nothing.

use std::ops::Range;

use optcensus_stats::random::Rng;

use crate::Control;
use crate::count::{exact, walk};
use crate::descent::{self, Descent};
use crate::engines::{self, Recipe};
use crate::problem::{Counts, Problem, Value};
use crate::spaces::Space;

/// A [`Problem`] of any type. It is implemented for all of them.
pub trait Landscape: Send + Sync {
    /// The space of its points.
    fn domain(&self) -> &dyn Space;

    /// See [`Problem::copies`].
    fn symmetry(&self) -> u64;

    /// The objective at a point.
    fn evaluate(&self, point: &[u32]) -> Value;

    /// Fills `points` and `values` with the ends of the runs from number `first` on.
    fn descend(
        &self,
        descent: Descent,
        first: u64,
        points: &mut [u32],
        values: &mut [f64],
        control: &Control,
    );

    /// Descends from `point`, and gives the value at the end.
    fn finish(&self, descent: Descent, point: &mut [u32], rng: Rng, control: &Control) -> f64;

    /// Takes `point` through the steps of a generic engine.
    fn wander(&self, recipe: Recipe, steps: u64, point: &mut [u32], rng: &mut Rng, control: &Control);

    /// Descends from `point`, and gives the losses of about `most` of the moves at the end.
    fn losses_at_an_optimum(&self, point: &mut [u32], most: usize, control: &Control) -> Vec<f64>;

    /// See [`Problem::gain_cost`].
    fn cost_of_a_gain(&self) -> u64;

    /// See [`Problem::is_broken`].
    fn has_failed(&self) -> bool;

    /// Counts the optima among the points of these ranks.
    fn sweep(&self, ranks: Range<u64>, control: &Control) -> Counts;

    /// Moves each of `points` by Metropolis steps, and gives its energy.
    fn walk(
        &self,
        walk: walk::Walk,
        points: &mut [u32],
        energies: &mut [f64],
        rng: &mut Rng,
        control: &Control,
    );
}

impl<P: Problem> Landscape for P {
    fn domain(&self) -> &dyn Space {
        self.space()
    }

    fn symmetry(&self) -> u64 {
        self.copies()
    }

    fn evaluate(&self, point: &[u32]) -> Value {
        let mut cache = self.cache();
        self.refresh(point, &mut cache);
        self.value(point, &cache)
    }

    fn descend(
        &self,
        descent: Descent,
        first: u64,
        points: &mut [u32],
        values: &mut [f64],
        control: &Control,
    ) {
        descent::descend(self, descent, first, points, values, control);
        halt_if_broken(self, control);
    }

    fn finish(&self, descent: Descent, point: &mut [u32], rng: Rng, control: &Control) -> f64 {
        let value = descent::finish(self, descent, point, rng, control);
        halt_if_broken(self, control);
        value
    }

    fn wander(&self, recipe: Recipe, steps: u64, point: &mut [u32], rng: &mut Rng, control: &Control) {
        engines::wander(self, recipe, steps, point, rng, control);
        halt_if_broken(self, control);
    }

    fn losses_at_an_optimum(&self, point: &mut [u32], most: usize, control: &Control) -> Vec<f64> {
        let losses = descent::losses(self, point, most, control);
        halt_if_broken(self, control);
        losses
    }

    fn cost_of_a_gain(&self) -> u64 {
        self.gain_cost()
    }

    fn has_failed(&self) -> bool {
        self.is_broken()
    }

    fn sweep(&self, ranks: Range<u64>, control: &Control) -> Counts {
        let optima = exact::sweep(self, ranks, control);
        halt_if_broken(self, control);
        optima
    }

    fn walk(
        &self,
        walk: walk::Walk,
        points: &mut [u32],
        energies: &mut [f64],
        rng: &mut Rng,
        control: &Control,
    ) {
        walk::walk(self, walk, points, energies, rng, control);
        halt_if_broken(self, control);
    }
}

fn halt_if_broken(problem: &impl Problem, control: &Control) {
    if problem.is_broken() {
        control.halt();
    }
}
