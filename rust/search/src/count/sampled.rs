//! Estimates the number of optima from independent, unbiased replicates.
//!
//! Pilot runs and trials choose a sampler, and are then thrown away, so that the choice biases nothing.

use std::sync::Mutex;
use std::time::Instant;

use optcensus_stats::random::{Rng, derive};
use optcensus_stats::replicates::{self, ln_mean};

use optcensus_stats::{Result, Risk};

use super::Structure;
use super::chain::Chain;
use super::cooling::{Cooling, Terrain};
use super::sparse_walk::SparseWalk;
use super::tours::EdgePairs;
use super::walk::Energy;
use crate::workers::Workers;
use crate::{Control, Landscape};

/// Trial replicates of each candidate sampler.
const TRIALS: u64 = 6;
/// A sampler whose replicates scatter less than this, in their logarithms, needs no more effort.
const ACCEPTABLE_SCATTER: f64 = 0.35;
/// A sampler whose scatter is more than this many times the least is dropped.
const OUTCLASSED: f64 = 2.0;
/// The share of the time that choosing the sampler may take.
const PLANNING: f64 = 0.3;
/// Each round of planning takes this many times the effort of the last.
const GROWTH: usize = 4;
/// When planning runs out of time, the sampler is sized so that about this many replicates fit in the rest.
const WANTED_REPLICATES: f64 = 32.0;
const MAX_ROUNDS: u64 = 10;
/// The points of the first cooling, the fewest steps that each takes, and the width of the first tree.
const FIRST_POINTS: usize = 48;
const FEWEST_STEPS: usize = 4;
const FIRST_WIDTH: usize = 512;
/// The stages of the first chain, and of one that only extrapolates.
const FIRST_STAGES: usize = 1024;
const EXTRAPOLATING_STAGES: usize = 1024;
const EXTRAPOLATIONS: u64 = 8;
/// A wider level of a tree would take too much memory.
const GREATEST_WIDTH: usize = 1 << 15;
/// Up to these sizes the generic steps are as good as those that use a structure.
const FEW_BITS: usize = 128;
const FEW_CITIES: usize = 20;
/// A generic step scans all gains, but about this many times as fast as a sparse step visits one.
const SCANNING_ADVANTAGE: usize = 8;

enum Sampler<'a> {
    Cooling(Cooling<'a>),
    Chain(Chain<'a>),
    Thinning { tree: &'a EdgePairs, width: usize },
}

impl Sampler<'_> {
    /// Random numbers that no other sampler, round or trial has.
    fn stream(&self, seed: u64, round: u64, trial: u64) -> Rng {
        let number = match self {
            Self::Cooling(cooling) => 2 * round + cooling.energy as u64 + 1,
            Self::Chain(_) | Self::Thinning { .. } => u64::MAX - round,
        };
        Rng::stream(derive(seed, number), trial)
    }

    fn pilot(&mut self, rng: Rng, control: &Control) -> Option<f64> {
        match self {
            Self::Cooling(cooling) => cooling.pilot(rng, control),
            Self::Chain(_) | Self::Thinning { .. } => self.replicate(rng, control),
        }
    }

    fn replicate(&self, mut rng: Rng, control: &Control) -> Option<f64> {
        match self {
            Self::Cooling(cooling) => cooling.replicate(rng, control),
            Self::Chain(chain) => chain.replicate(rng, control),
            Self::Thinning { tree, width } => tree.thinned(*width, &mut rng, control).map(|logs| logs.0),
        }
    }

    /// Makes a replicate take about this many times as long. A cooling keeps its schedule.
    fn stretch(&mut self, factor: f64) {
        let stretched = |size: usize| (size as f64 * factor.max(1.0)) as usize;
        match self {
            Self::Cooling(cooling) => cooling.steps = stretched(cooling.steps),
            Self::Chain(chain) => chain.stages = stretched(chain.stages),
            Self::Thinning { width, .. } => *width = stretched(*width).min(GREATEST_WIDTH),
        }
    }

    /// If no point reached an optimum, the points need to move further rather than to be more.
    fn grow(&mut self, is_lost: bool) {
        match self {
            Self::Cooling(cooling) if is_lost => cooling.steps *= GROWTH,
            Self::Cooling(cooling) => {
                cooling.points *= GROWTH.isqrt();
                cooling.steps *= GROWTH.isqrt();
            }
            Self::Chain(chain) => chain.stages *= GROWTH,
            Self::Thinning { width, .. } => *width = GREATEST_WIDTH.min(*width * GROWTH),
        }
    }
}

fn candidates<'a>(
    generic: &'a dyn Terrain,
    sparse: Option<&'a SparseWalk>,
    tree: Option<&'a EdgePairs>,
) -> Vec<Sampler<'a>> {
    let space = generic.domain();
    let cooling = |terrain, energy, steps: usize| {
        let steps = steps.max(FEWEST_STEPS);
        Sampler::Cooling(Cooling { terrain, energy, points: FIRST_POINTS, steps, betas: Vec::new() })
    };
    let mut samplers =
        Vec::from(match sparse.filter(|walk| walk.mean_degree() * SCANNING_ADVANTAGE < space.moves()) {
            // Setting a point up costs about a sweep, so fewer steps would save nothing.
            Some(sparse) => {
                [Energy::Gains, Energy::Moves].map(|energy| cooling(sparse, energy, 2 * space.moves()))
            }
            // Most steps on the gains are refused at a glance, so there can be more of them.
            None => {
                let steps = space.moves() / 4;
                [
                    cooling(generic, Energy::Gains, steps),
                    cooling(generic, Energy::Moves, steps.min(space.dimension())),
                ]
            }
        });
    samplers.extend(sparse.map(|terrain| Sampler::Chain(Chain { terrain, stages: FIRST_STAGES })));
    samplers.extend(tree.map(|tree| Sampler::Thinning { tree, width: FIRST_WIDTH }));
    samplers
}

/// Tries the samplers with more and more effort, until the replicates of one agree or time is short.
/// `rough` gets the best estimate that the trials give.
fn choose_sampler<'a>(
    mut samplers: Vec<Sampler<'a>>,
    seed: u64,
    seconds: f64,
    rough: &mut Option<f64>,
    workers: &Workers,
    control: &Control,
) -> Option<Sampler<'a>> {
    let (started, allowed, mut has_tried) = (Instant::now(), PLANNING * seconds, false);
    let affordable =
        || (seconds - started.elapsed().as_secs_f64()) * workers.count() as f64 / WANTED_REPLICATES;
    let sized = |mut sampler: Sampler<'a>, cost: f64| {
        sampler.stretch(affordable() / cost);
        Some(sampler).filter(|_| !control.is_halted())
    };
    for round in 0..=MAX_ROUNDS {
        let lap = Instant::now();
        let pilots = workers.map(samplers.iter_mut().collect(), |sampler| {
            timed(|| sampler.pilot(sampler.stream(seed, round, TRIALS), control))
        });
        let guesses: Vec<f64> = pilots.iter().map(|pilot| pilot.0).collect::<Option<_>>()?;
        *rough = rough.filter(|known| known.is_finite()).or(guesses.iter().copied().reduce(f64::max));
        let (spent, piloting) = (started.elapsed().as_secs_f64(), lap.elapsed().as_secs_f64());
        if guesses.iter().all(|guess| guess.is_infinite()) {
            // A chain spends its steps on one point, so it is the likeliest to reach an optimum.
            if let Some(at) = samplers.iter().position(|sampler| matches!(sampler, Sampler::Chain(_))) {
                return sized(samplers.swap_remove(at), pilots[at].1);
            }
            if spent + GROWTH as f64 * piloting < 2.0 * allowed && round < MAX_ROUNDS {
                samplers.iter_mut().for_each(|sampler| sampler.grow(true));
                continue;
            }
        }
        if !has_tried && TRIALS as f64 * piloting > allowed {
            // Trials would leave no time for replicates.
            let best = (0..samplers.len()).max_by(|&a, &b| guesses[a].total_cmp(&guesses[b]))?;
            return sized(samplers.swap_remove(best), pilots[best].1);
        }
        let try_out = |sampler: Sampler<'a>| {
            let trials = workers.map((0..TRIALS).collect(), |t| {
                timed(|| sampler.replicate(sampler.stream(seed, round, t), control))
            });
            let cost = trials.iter().map(|trial| trial.1).sum::<f64>() / TRIALS as f64;
            let logs: Vec<f64> = trials.into_iter().map(|trial| trial.0).collect::<Option<_>>()?;
            Some(Trial { scatter: replicates::scatter(&logs), ln_mean: ln_mean(&logs), cost, sampler })
        };
        let mut tried: Vec<Trial> = samplers.into_iter().map(try_out).collect::<Option<_>>()?;
        // An estimate can be far too low but hardly far too high, so falling short counts as scatter.
        let highest = tried.iter().map(|trial| trial.ln_mean).fold(f64::NEG_INFINITY, f64::max);
        tried.iter_mut().for_each(|trial| trial.scatter += (highest - trial.ln_mean).max(0.0));
        // Where no scatter can be measured, a chain is again the best hope.
        let is_hopeless =
            |trial: &Trial| trial.scatter.is_infinite() && !matches!(trial.sampler, Sampler::Chain(_));
        tried.sort_by(|a, b| a.scatter.total_cmp(&b.scatter).then(is_hopeless(a).cmp(&is_hopeless(b))));
        (*rough, has_tried) = (Some(highest), true);
        let (least, before) = (tried[0].scatter, tried.len() as f64);
        tried.retain(|trial| trial.scatter <= OUTCLASSED * least);
        let next_lap = GROWTH as f64 * lap.elapsed().as_secs_f64() * tried.len() as f64 / before;
        if least <= ACCEPTABLE_SCATTER || round == MAX_ROUNDS {
            return Some(tried.swap_remove(0).sampler);
        }
        if started.elapsed().as_secs_f64() + next_lap > allowed {
            let best = tried.swap_remove(0);
            return sized(best.sampler, best.cost);
        }
        samplers = tried.into_iter().map(|trial| trial.sampler).collect();
        samplers.iter_mut().for_each(|sampler| sampler.grow(false));
    }
    None
}

struct Trial<'a> {
    sampler: Sampler<'a>,
    scatter: f64,
    ln_mean: f64,
    /// The seconds of one replicate.
    cost: f64,
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let started = Instant::now();
    (work(), started.elapsed().as_secs_f64())
}

/// Logarithms of independent unbiased estimates of the count.
pub struct Sample {
    /// In the order of their numbers.
    pub replicates: Vec<f64>,
    /// From the pilot runs, for when there was no time for a replicate.
    pub rough: Option<f64>,
    /// If no pilot reached an optimum: guesses from a model, each with a guess at its bias.
    pub extrapolated: Vec<(f64, f64)>,
}

impl Sample {
    /// The logarithm of the estimate, if there was time for any.
    pub fn ln_count(&self) -> Option<f64> {
        if self.replicates.is_empty() { self.rough } else { Some(ln_mean(&self.replicates)) }
    }

    /// The logarithm of the model's guess, and how far off that may be.
    pub fn extrapolation(&self, risk: Risk) -> Option<(f64, f64)> {
        let (guesses, biases): (Vec<f64>, Vec<f64>) = self.extrapolated.iter().copied().unzip();
        let bias = biases.iter().sum::<f64>() / biases.len() as f64;
        let error = replicates::lognormal_margin(&guesses, risk) + bias;
        error.is_finite().then(|| (ln_mean(&guesses), error))
    }
}

/// Draws replicates until `is_enough` accepts them or `control` halts. The caller keeps the time:
/// `seconds` only sizes the sampler. Progress is in replicates.
pub fn sample(
    landscape: &dyn Landscape,
    structure: Option<&Structure>,
    seed: u64,
    workers: usize,
    seconds: f64,
    is_enough: impl Fn(&[f64]) -> bool + Sync,
    control: &Control,
) -> Result<Sample> {
    crate::spaces::require_few_moves(landscape.domain(), "a sampled count")?;
    let (workers, mut rough, size) = (Workers::new(workers)?, None, landscape.domain().dimension());
    let (sparse, tree) = match structure {
        Some(Structure::Bits(terms)) if size > FEW_BITS => (Some(SparseWalk::new(terms)), None),
        Some(Structure::Tours(tree)) if size > FEW_CITIES => (None, Some(tree)),
        _ => (None, None),
    };
    let samplers = candidates(&landscape, sparse.as_ref(), tree);
    let sampler = choose_sampler(samplers, seed, seconds, &mut rough, &workers, control);
    let mut extrapolated = Vec::new();
    if let Some(terrain) = sparse.as_ref().filter(|_| !rough.is_some_and(f64::is_finite)) {
        let chain = Chain { terrain, stages: EXTRAPOLATING_STAGES };
        let guess = |number| chain.extrapolate(Rng::stream(derive(seed, u64::MAX / 2), number), control);
        extrapolated.extend(workers.map((0..EXTRAPOLATIONS).collect(), guess).into_iter().flatten());
    }
    let Some(sampler) = sampler else {
        return Ok(Sample { replicates: Vec::new(), rough, extrapolated });
    };
    // Replicates are accepted in the order of their numbers, however the threads finish.
    let ledger = Mutex::new((Vec::<Option<f64>>::new(), Vec::new()));
    let open = || ledger.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    workers.broadcast(|| {
        while !control.is_halted() {
            let number = {
                let slots = &mut open().0;
                slots.push(None);
                slots.len() - 1
            };
            let estimate = sampler.replicate(Rng::stream(derive(seed, 0), number as u64), control);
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
    Ok(Sample { replicates: std::mem::take(&mut open().1), rough, extrapolated })
}
