//! Metropolis steps on an energy that is zero exactly at the local optima.

use multiversion::multiversion;
use num_traits::AsPrimitive;
use optcensus_stats::random::Rng;

use crate::Control;
use crate::problem::Problem;
use crate::spaces::Space;

/// How far a point is from being an optimum.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Energy {
    /// The number of improving moves.
    Moves,
    /// The sum of their gains, which tells a near miss from a wide one.
    Gains,
}

/// Steps that leave the distribution `exp(-beta * energy)` unchanged.
#[derive(Debug, Clone, Copy)]
pub struct Walk {
    pub energy: Energy,
    pub beta: f64,
    pub steps: usize,
}

#[inline(always)]
fn energy<P: Problem>(problem: &P, kind: Energy, point: &[u32], cache: &mut P::Cache) -> f64 {
    match (problem.improving(point, cache), kind) {
        // A point with no value is no optimum, even if no move leads anywhere better.
        ((0, _), _) => f64::from(!problem.value(point, cache).to_f64().is_finite()),
        ((moves, _), Energy::Moves) => moves.into(),
        ((_, gains), Energy::Gains) => gains.clamp(1e-150, 1e300),
    }
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
pub(crate) fn walk<P: Problem>(
    problem: &P,
    walk: Walk,
    points: &mut [u32],
    energies: &mut [f64],
    rng: &mut Rng,
    control: &Control,
) {
    let (space, mut cache) = (problem.space(), problem.cache());
    for (point, current) in points.chunks_exact_mut(space.width()).zip(energies) {
        if control.is_halted() {
            return;
        }
        problem.refresh(point, &mut cache);
        *current = energy(problem, walk.energy, point, &mut cache);
        if space.moves() == 0 {
            continue;
        }
        for _ in 0..walk.steps {
            let mv = rng.below(space.moves());
            if control.is_halted() || !space.allows(point, mv) {
                continue;
            }
            let limit = *current - (1.0 - rng.unit()).ln() / walk.beta;
            // Undoing a move would gain what it loses, so a large loss can be refused without making it.
            if walk.energy == Energy::Gains && -problem.gain(point, &mut cache, mv).as_() > limit {
                continue;
            }
            let undo = problem.step(point, &mut cache, mv);
            match energy(problem, walk.energy, point, &mut cache) {
                proposed if proposed <= limit => *current = proposed,
                _ => _ = problem.step(point, &mut cache, undo),
            }
        }
    }
}
