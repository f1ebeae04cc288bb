//! Simulated annealing, and the temperatures that an instance asks for.

use num_traits::AsPrimitive;
use optcensus_stats::random::Rng;

use crate::problem::Problem;
use crate::spaces::Space;
use crate::{Control, Landscape};

/// At the first and the last temperature, these shares of the uphill moves from a local optimum pass.
const PASSING: (f64, f64) = (0.1, 0.00005);
/// The pilot makes descents until it has seen this many moves, but no more than `PILOT_DESCENTS`.
const PILOT_MOVES: usize = 4000;
const PILOT_DESCENTS: u64 = 8;

/// In the units of the problem's gains.
#[derive(Debug, Clone, Copy)]
pub struct Temperatures {
    /// Of the first sweep.
    pub hot: f64,
    /// Of the last.
    pub cold: f64,
}

impl Temperatures {
    /// From the losses of the moves at a few local optima. They depend on the instance alone.
    pub fn of(landscape: &dyn Landscape, control: &Control) -> Self {
        let (space, mut losses) = (landscape.domain(), Vec::new());
        let mut point = vec![0; space.width()];
        for descent in 0..PILOT_DESCENTS {
            let mut rng = Rng::stream(u64::MAX, descent);
            space.randomize(&mut point, &mut rng);
            losses.extend(landscape.losses_at_an_optimum(&mut point, PILOT_MOVES, control));
            if losses.len() >= PILOT_MOVES {
                break;
            }
        }
        losses.retain(|loss| *loss > 0.0 && loss.is_finite());
        if losses.is_empty() {
            return Self { hot: 1.0, cold: 0.1 };
        }
        losses.sort_unstable_by(f64::total_cmp);
        Self { hot: temperature_for(PASSING.0, &losses), cold: temperature_for(PASSING.1, &losses) }
    }

    /// The temperature of each sweep. Its square root falls evenly, which suits narrow and wide ranges.
    #[inline(always)]
    pub(crate) fn schedule(self, sweeps: u64) -> impl Iterator<Item = f64> {
        let (from, to) = (self.hot.sqrt(), self.cold.sqrt());
        (1..=sweeps).map(move |sweep| (from + (to - from) * sweep as f64 / sweeps as f64).powi(2))
    }
}

/// It is found on a fixed grid, so that the last digits of `exp` do not reach the result.
/// The losses are in rising order.
fn temperature_for(share: f64, losses: &[f64]) -> f64 {
    /// This many fine steps span more than a halving.
    const FINE_STEPS: usize = 36;
    let kinds: Vec<&[f64]> = losses.chunk_by(|a, b| a == b).collect();
    let is_too_hot = |heat: f64| {
        let passing: f64 = kinds.iter().map(|equal| equal.len() as f64 * (-equal[0] / heat).exp()).sum();
        passing / losses.len() as f64 > share
    };
    let mut heat = losses[losses.len() - 1];
    while is_too_hot(heat * 0.5) {
        heat *= 0.5;
    }
    let grid: Vec<f64> =
        std::iter::successors(Some(heat), |heat| Some(heat * 0.98)).take(FINE_STEPS).collect();
    grid[grid[1..].partition_point(|&heat| is_too_hot(heat))]
}

/// A loss of more than this many temperatures passes too rarely to be worth a random number.
const HOPELESS: f64 = 16.0;

/// Whether a move of this gain passes Metropolis' rule.
#[inline(always)]
pub(crate) fn passes(gain: f64, heat: f64, rng: &mut Rng) -> bool {
    gain >= 0.0 || (gain > -HOPELESS * heat && gain > heat * (1.0 - rng.unit()).ln())
}

#[inline(always)]
pub(super) fn run<P: Problem>(
    problem: &P,
    heat: Temperatures,
    sweeps: u64,
    point: &mut [u32],
    cache: &mut P::Cache,
    rng: &mut Rng,
    is_over: impl Fn() -> bool,
) {
    let space = problem.space();
    let (mut best, mut above_best) = (point.to_vec(), 0.0);
    'sweeps: for heat in heat.schedule(sweeps) {
        for _ in 0..space.moves() {
            let mv = rng.below(space.moves());
            if is_over() {
                break 'sweeps;
            }
            if space.allows(point, mv) {
                let gain: f64 = problem.gain(point, cache, mv).as_();
                if passes(gain, heat, rng) {
                    problem.step(point, cache, mv);
                    above_best += gain;
                }
            }
        }
        if above_best >= 0.0 {
            best.copy_from_slice(point);
            above_best = 0.0;
        }
    }
    if above_best < 0.0 {
        point.copy_from_slice(&best);
    }
}
