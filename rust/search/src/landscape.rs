//! A problem behind a pointer. Each call does a batch of work, so dynamic dispatch costs nothing.

use std::ops::Range;

use optcensus_stats::random::Rng;

use crate::Control;
use crate::count::{exact, walk};
use crate::descent::{self, Descent};
use crate::problem::{Problem, Value};
use crate::spaces::Space;

pub trait Landscape: Send + Sync {
    fn domain(&self) -> &dyn Space;

    /// See [`Problem::copies`].
    fn symmetry(&self) -> u64;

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

    /// Counts the optima among the points of these ranks.
    fn sweep(&self, ranks: Range<u64>, control: &Control) -> exact::Optima;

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

    fn sweep(&self, ranks: Range<u64>, control: &Control) -> exact::Optima {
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
