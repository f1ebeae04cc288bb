//! Estimates the number of optima by sequential Monte Carlo.
//!
//! Uniform points are weighted by `exp(-beta * energy)`, resampled and moved, as `beta` rises. Pilot
//! runs fix the plan and are then thrown away, so that each replicate of it is unbiased.

use std::sync::Mutex;
use std::time::Instant;

use optcensus_stats::Result;
use optcensus_stats::random::{Rng, derive};
use optcensus_stats::replicates::{self, ln_mean};
use rayon::prelude::*;

use super::walk::{Energy, Walk};
use crate::{Control, Landscape, thread_pool};

/// The effective share of the points that each rise of `beta` keeps.
const KEPT: f64 = 0.7;
/// Trial replicates of each candidate plan.
const TRIALS: u64 = 6;
/// A plan whose replicates scatter less than this, in their logarithms, needs no more effort.
const CALM: f64 = 0.35;
/// The share of the time that choosing the plan may take.
const PLANNING: f64 = 0.3;

const MAX_ROUNDS: u64 = 10;

struct Plan {
    energy: Energy,
    points: usize,
    steps: usize,
    betas: Vec<f64>,
}

struct Cloud<'a> {
    landscape: &'a dyn Landscape,
    control: &'a Control,
    rng: Rng,
    points: Vec<u32>,
    energies: Vec<f64>,
    walk: Walk,
    /// The logarithm of the estimated sum of `exp(-beta * energy)` over the space.
    ln_mass: f64,
}

impl<'a> Cloud<'a> {
    fn uniform(landscape: &'a dyn Landscape, plan: &Plan, mut rng: Rng, control: &'a Control) -> Self {
        let space = landscape.domain();
        let (mut points, mut energies) = (vec![0; plan.points * space.width()], vec![0.0; plan.points]);
        points.chunks_mut(space.width()).for_each(|point| space.randomize(point, &mut rng));
        let walk = Walk { energy: plan.energy, beta: 0.0, steps: plan.steps };
        landscape.walk(Walk { steps: 0, ..walk }, &mut points, &mut energies, &mut rng, control);
        Self { landscape, control, rng, points, energies, walk, ln_mass: space.ln_size() }
    }

    fn lowest(&self) -> f64 {
        self.energies.iter().copied().fold(f64::INFINITY, f64::min)
    }

    fn weights(&self, rise: f64) -> Vec<f64> {
        let lowest = self.lowest();
        self.energies.iter().map(|energy| (-rise * (energy - lowest)).exp()).collect()
    }

    /// Weights, resamples systematically, and moves.
    fn cool_to(&mut self, beta: f64) {
        let rise = beta - std::mem::replace(&mut self.walk.beta, beta);
        let weights = self.weights(rise);
        let spacing = weights.iter().sum::<f64>() / weights.len() as f64;
        self.ln_mass += spacing.ln() - rise * self.lowest();
        let (old, width) = (self.points.clone(), self.points.len() / weights.len());
        let (mut parent, mut ahead) = (0, weights[0] - spacing * self.rng.unit());
        for point in self.points.chunks_mut(width) {
            while ahead <= 0.0 && parent + 1 < weights.len() {
                parent += 1;
                ahead += weights[parent];
            }
            point.copy_from_slice(&old[parent * width..][..width]);
            ahead -= spacing;
        }
        self.landscape.walk(self.walk, &mut self.points, &mut self.energies, &mut self.rng, self.control);
    }

    fn share_at_optima(&self) -> f64 {
        self.energies.iter().filter(|&&energy| energy == 0.0).count() as f64 / self.energies.len() as f64
    }

    /// The logarithm of the estimated count, unless the work was halted.
    fn finish(self) -> Option<f64> {
        (!self.control.is_halted()).then(|| self.ln_mass + self.share_at_optima().ln())
    }

    /// The next `beta`, or `None` once raising it would achieve nothing.
    fn next_beta(&self) -> Option<f64> {
        let (beta, lowest) = (self.walk.beta, self.lowest());
        if self.share_at_optima() >= 0.5 || beta * lowest > 1e4 || self.control.is_halted() {
            return None;
        }
        let keeps_enough = |rise: f64| {
            let weights = self.weights(rise);
            let squares: f64 = weights.iter().map(|w| w * w).sum();
            weights.iter().sum::<f64>().powi(2) >= KEPT * squares * weights.len() as f64
        };
        // When the energies are all alike, the weights alone would allow any leap.
        let mut rise = (0.5 * beta).max(self.energies.len() as f64 / self.energies.iter().sum::<f64>());
        for _ in 0..if beta == 0.0 { 60 } else { 0 } {
            rise *= if keeps_enough(2.0 * rise) && rise * lowest < 64.0 { 2.0 } else { 1.0 };
        }
        while !keeps_enough(rise) {
            rise *= 0.9;
        }
        Some(beta + rise)
    }
}

/// Fills in the plan's schedule, and gives a rough estimate.
fn pilot(landscape: &dyn Landscape, plan: &mut Plan, rng: Rng, control: &Control) -> Option<f64> {
    let mut cloud = Cloud::uniform(landscape, plan, rng, control);
    plan.betas.clear();
    while let Some(beta) = cloud.next_beta() {
        plan.betas.push(beta);
        cloud.cool_to(beta);
    }
    cloud.finish()
}

fn replicate(landscape: &dyn Landscape, plan: &Plan, rng: Rng, control: &Control) -> Option<f64> {
    let mut cloud = Cloud::uniform(landscape, plan, rng, control);
    plan.betas.iter().take_while(|_| !control.is_halted()).for_each(|&beta| cloud.cool_to(beta));
    cloud.finish()
}

/// Tries both energies, and quadruples the effort until the replicates agree or time is short.
/// `rough` gets the best estimate that the trials give.
fn choose_plan(
    landscape: &dyn Landscape,
    seed: u64,
    seconds: f64,
    rough: &mut Option<f64>,
    control: &Control,
) -> Option<Plan> {
    let (started, space) = (Instant::now(), landscape.domain());
    // Most steps on the gains are refused at a glance, so there can be more of them.
    let steps = (space.moves() / 4).max(4);
    let plan = |energy, steps| Plan { energy, points: 48, steps, betas: Vec::new() };
    let mut plans =
        vec![plan(Energy::Gains, steps), plan(Energy::Moves, steps.min(space.dimension()).max(4))];
    let mut has_tried = false;
    for round in 0.. {
        let lap = Instant::now();
        let stream =
            |plan: &Plan, trial| Rng::stream(derive(seed, 2 * round + plan.energy as u64 + 1), trial);
        let guesses: Vec<Option<f64>> =
            plans.par_iter_mut().map(|plan| pilot(landscape, plan, stream(plan, TRIALS), control)).collect();
        let guesses: Vec<f64> = guesses.into_iter().flatten().collect();
        *rough = rough.filter(|known| known.is_finite()).or(guesses.iter().copied().reduce(f64::max));
        let (spent, piloting) = (started.elapsed().as_secs_f64(), lap.elapsed().as_secs_f64());
        let is_lost = guesses.iter().all(|guess| guess.is_infinite());
        if is_lost && spent + 4.0 * piloting < 2.0 * PLANNING * seconds && round < MAX_ROUNDS {
            // No point reached an optimum, so the points need to move further.
            plans.iter_mut().for_each(|plan| plan.steps *= 4);
            continue;
        }
        if !has_tried && TRIALS as f64 * piloting > PLANNING * seconds {
            // Trials would leave no time for replicates.
            let best = plans.into_iter().zip(guesses).max_by(|a, b| a.1.total_cmp(&b.1));
            return best.map(|(plan, _)| plan).filter(|_| !control.is_halted());
        }
        let try_out = |plan: Plan| {
            let trials =
                (0..TRIALS).into_par_iter().map(|t| replicate(landscape, &plan, stream(&plan, t), control));
            let trials: Vec<f64> = trials.collect::<Option<_>>()?;
            Some((replicates::scatter(&trials), ln_mean(&trials), plan))
        };
        let mut tried: Vec<(f64, f64, Plan)> = plans.into_iter().map(try_out).collect::<Option<_>>()?;
        // An estimate can be far too low but hardly far too high, so falling short counts as scatter.
        let highest = tried.iter().map(|trial| trial.1).fold(f64::NEG_INFINITY, f64::max);
        tried.iter_mut().for_each(|trial| trial.0 += (highest - trial.1).max(0.0));
        tried.sort_by(|a, b| a.0.total_cmp(&b.0));
        (*rough, has_tried) = (Some(highest), true);
        let (least, before) = (tried[0].0, tried.len() as f64);
        tried.retain(|trial| trial.0 <= 2.0 * least);
        let next_lap = 4.0 * lap.elapsed().as_secs_f64() * tried.len() as f64 / before;
        plans = tried.into_iter().map(|trial| trial.2).collect();
        if least <= CALM
            || started.elapsed().as_secs_f64() + next_lap > PLANNING * seconds
            || round >= MAX_ROUNDS
        {
            break;
        }
        plans.iter_mut().for_each(|plan| (plan.points, plan.steps) = (2 * plan.points, 2 * plan.steps));
    }
    plans.into_iter().next()
}

/// Logarithms of independent unbiased estimates of the count.
pub struct Sample {
    pub replicates: Vec<f64>,
    /// From the pilot runs, for when there was no time for a replicate.
    pub rough: Option<f64>,
}

/// Draws replicates until `is_enough` accepts them or `control` halts. The caller keeps the time:
/// `seconds` only sizes the plan. Progress is in replicates.
pub fn sample(
    landscape: &dyn Landscape,
    seed: u64,
    workers: usize,
    seconds: f64,
    is_enough: impl Fn(&[f64]) -> bool + Sync,
    control: &Control,
) -> Result<Sample> {
    let (pool, mut rough) = (thread_pool(workers)?, None);
    let Some(plan) = pool.install(|| choose_plan(landscape, seed, seconds, &mut rough, control)) else {
        return Ok(Sample { replicates: Vec::new(), rough });
    };
    // Replicates are accepted in the order of their numbers, however the threads finish.
    let ledger = Mutex::new((Vec::<Option<f64>>::new(), Vec::new()));
    let open = || ledger.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    pool.broadcast(|_| {
        while !control.is_halted() {
            let number = {
                let slots = &mut open().0;
                slots.push(None);
                slots.len() - 1
            };
            let estimate = replicate(landscape, &plan, Rng::stream(derive(seed, 0), number as u64), control);
            let (slots, accepted) = &mut *open();
            slots[number] = estimate;
            while let Some(&Some(next)) = slots.get(accepted.len()).filter(|_| !control.is_halted()) {
                accepted.push(next);
                control.advance(1);
                if is_enough(accepted) {
                    control.halt();
                }
            }
        }
    });
    Ok(Sample { replicates: std::mem::take(&mut open().1), rough })
}
