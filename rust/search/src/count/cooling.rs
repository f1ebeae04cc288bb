//! One estimate of the number of optima by sequential Monte Carlo.
//!
//! Uniform points are weighted by `exp(-beta * energy)`, resampled and moved, as `beta` rises.

use optcensus_stats::random::Rng;

use super::walk::{Energy, Walk};
use crate::spaces::Space;
use crate::{Control, Landscape};

/// The effective share of the points that each rise of `beta` keeps.
const KEPT: f64 = 0.7;
/// Cooling ends once this share of the points are optima.
const ENOUGH_AT_OPTIMA: f64 = 0.5;
/// It also ends once `beta` times the lowest energy passes this, since the points are then stuck.
const FROZEN: f64 = 1e4;
/// `beta` grows by at most this share of itself, unless the energies are small.
const LARGEST_RISE: f64 = 0.5;
/// The first rise has no scale to start from, so it is doubled up to this many times.
const FIRST_DOUBLINGS: usize = 60;
/// The doubling ends when the lowest energy would be weighted by `exp(-this)`.
const LARGEST_FIRST_EXPONENT: f64 = 64.0;
/// A rise that keeps too few points is multiplied by this until it keeps enough.
const SHRINKING: f64 = 0.9;

/// Where the points move.
pub(super) trait Terrain: Sync {
    fn domain(&self) -> &dyn Space;

    /// As [`Landscape::walk`].
    fn walk(&self, walk: Walk, points: &mut [u32], energies: &mut [f64], rng: &mut Rng, control: &Control);
}

impl Terrain for &dyn Landscape {
    fn domain(&self) -> &dyn Space {
        Landscape::domain(*self)
    }

    fn walk(&self, walk: Walk, points: &mut [u32], energies: &mut [f64], rng: &mut Rng, control: &Control) {
        Landscape::walk(*self, walk, points, energies, rng, control);
    }
}

/// How to cool. With its schedule fixed, each estimate is unbiased.
pub(super) struct Cooling<'a> {
    pub terrain: &'a dyn Terrain,
    pub energy: Energy,
    pub points: usize,
    pub steps: usize,
    pub betas: Vec<f64>,
}

impl Cooling<'_> {
    /// Fills in the schedule, and gives the logarithm of a rough estimate.
    pub fn pilot(&mut self, rng: Rng, control: &Control) -> Option<f64> {
        let mut cloud = Cloud::uniform(self, rng, control);
        self.betas.clear();
        while let Some(beta) = cloud.next_beta() {
            self.betas.push(beta);
            cloud.cool_to(beta);
        }
        cloud.finish()
    }

    pub fn replicate(&self, rng: Rng, control: &Control) -> Option<f64> {
        let mut cloud = Cloud::uniform(self, rng, control);
        self.betas.iter().take_while(|_| !control.is_halted()).for_each(|&beta| cloud.cool_to(beta));
        cloud.finish()
    }
}

struct Cloud<'a> {
    terrain: &'a dyn Terrain,
    control: &'a Control,
    rng: Rng,
    points: Vec<u32>,
    energies: Vec<f64>,
    walk: Walk,
    /// The logarithm of the estimated sum of `exp(-beta * energy)` over the space.
    ln_mass: f64,
}

impl<'a> Cloud<'a> {
    fn uniform(plan: &Cooling<'a>, mut rng: Rng, control: &'a Control) -> Self {
        let (terrain, space) = (plan.terrain, plan.terrain.domain());
        let (mut points, mut energies) = (vec![0; plan.points * space.width()], vec![0.0; plan.points]);
        points.chunks_mut(space.width()).for_each(|point| space.randomize(point, &mut rng));
        let walk = Walk { energy: plan.energy, beta: 0.0, steps: plan.steps };
        terrain.walk(Walk { steps: 0, ..walk }, &mut points, &mut energies, &mut rng, control);
        Self { terrain, control, rng, points, energies, walk, ln_mass: space.ln_size() }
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
        self.terrain.walk(self.walk, &mut self.points, &mut self.energies, &mut self.rng, self.control);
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
        if self.share_at_optima() >= ENOUGH_AT_OPTIMA || beta * lowest > FROZEN || self.control.is_halted() {
            return None;
        }
        let keeps_enough = |rise: f64| {
            let weights = self.weights(rise);
            let squares: f64 = weights.iter().map(|w| w * w).sum();
            weights.iter().sum::<f64>().powi(2) >= KEPT * squares * weights.len() as f64
        };
        // When the energies are all alike, the weights alone would allow any leap.
        let mut rise =
            (LARGEST_RISE * beta).max(self.energies.len() as f64 / self.energies.iter().sum::<f64>());
        if beta == 0.0 {
            for _ in 0..FIRST_DOUBLINGS {
                if keeps_enough(2.0 * rise) && rise * lowest < LARGEST_FIRST_EXPONENT {
                    rise *= 2.0;
                }
            }
        }
        while !keeps_enough(rise) {
            rise *= SHRINKING;
        }
        Some(beta + rise)
    }
}
