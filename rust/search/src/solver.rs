//! Restarts in parallel, counted in the order of their numbers.

use std::sync::Arc;
use std::time::{Duration, Instant};

use optcensus_stats::random::Rng;
use optcensus_stats::rules::Reason;
use optcensus_stats::{Counter, Result, require};

use crate::descent::{Descent, Pivot};
use crate::engines::Engine;
use crate::optima::Optima;
use crate::spaces::require_few_moves;
use crate::workers::Workers;
use crate::{Control, Landscape};

/// A search stops, with the reason "memory", once its optima take this many bytes.
pub const MAX_BYTES: u64 = 4 << 30;
/// Long enough to hide the cost of waking threads, and short enough that little is wasted at the stop.
const BATCH_TIME: Duration = Duration::from_millis(8);
/// The most words in the points of a batch that is still allowed to grow.
const BATCH_WORDS: usize = 1 << 20;
/// A batch is cut into this many parts for each thread, so that all finish at about the same time.
const PARTS_PER_THREAD: usize = 32;

/// Everything but its number that decides where a run ends.
#[derive(Clone)]
pub struct Runs {
    /// The problem.
    pub landscape: Arc<dyn Landscape>,
    /// How a run starts, and how it ends.
    pub descent: Descent,
    /// What comes between, and for how many steps.
    pub engine: Option<(Arc<dyn Engine>, u64)>,
}

impl Runs {
    fn width(&self) -> usize {
        self.landscape.domain().width()
    }

    /// How many runs cost no more than one.
    pub fn lanes(&self) -> usize {
        self.engine.as_ref().map_or(1, |(engine, _)| engine.lanes())
    }

    /// Fills `points` and `values` with the ends of the runs from number `first` on.
    pub fn make(&self, first: u64, points: &mut [u32], values: &mut [f64], control: &Control) {
        let Some((engine, steps)) = &self.engine else {
            return self.landscape.descend(self.descent, first, points, values, control);
        };
        let (width, lanes, space) = (self.width(), engine.lanes(), self.landscape.domain());
        let groups = points.chunks_mut(lanes * width).zip(values.chunks_mut(lanes));
        for ((points, values), first) in groups.zip((first..).step_by(lanes)) {
            let start = |(point, number)| self.descent.start(space, number, point).into_rng();
            let mut rngs: Vec<Rng> = points.chunks_mut(width).zip(first..).map(start).collect();
            engine.improve(*steps, points, &mut rngs, control);
            for ((point, value), rng) in points.chunks_mut(width).zip(values).zip(rngs) {
                if control.is_halted() {
                    return;
                }
                *value = self.landscape.finish(self.descent, point, rng, control);
            }
        }
    }
}

#[derive(Default)]
struct Batch {
    points: Vec<u32>,
    values: Vec<f64>,
}

/// Makes runs and numbers the optima that they reach.
pub struct Solver {
    runs: Runs,
    workers: usize,
    optima: Optima,
    batch_size: usize,
    /// Where the runs in hand had got to, when they were last given up.
    abandoned: Vec<u32>,
}

impl Solver {
    /// `known` holds the optima that the same search found earlier, end to end.
    pub fn new(runs: Runs, workers: usize, known: &[u32]) -> Result<Self> {
        let space = runs.landscape.domain();
        if runs.descent.pivot == Pivot::First {
            require_few_moves(space, "the descent \"first\"")?;
        }
        let mut optima = Optima::new(space.width());
        for (number, point) in known.chunks(space.width()).enumerate() {
            require!(
                point.len() == space.width() && space.contains(point) && optima.number(point) == number,
                "its optima do not fit the problem"
            );
        }
        Ok(Self { batch_size: workers * runs.lanes(), runs, workers, optima, abandoned: Vec::new() })
    }

    /// What it makes.
    pub fn runs(&self) -> &Runs {
        &self.runs
    }

    /// The optima found, end to end, in order of discovery.
    pub fn optima(&self) -> &[u32] {
        self.optima.points()
    }

    /// The best optimum. The census compares floats, which cannot tell very large whole values apart.
    pub fn best(&self, counter: &Counter) -> Option<usize> {
        let census = counter.census();
        let best = census.best_optimum()?;
        let value = census.values()[best];
        if value.abs() < (1u64 << f64::MANTISSA_DIGITS) as f64 {
            return Some(best);
        }
        let optima = self.optima().chunks(self.runs.width()).enumerate();
        let tied = optima.filter(|&(number, _)| census.values()[number] == value);
        let exact = tied.map(|(number, point)| (number, self.runs.landscape.evaluate(point)));
        Some(
            exact
                .reduce(|a, b| if a.1 != b.1 && (b.1 > a.1) == census.settings().maximize { b } else { a })?
                .0,
        )
    }

    /// The best point of the runs that were cut short, after a descent that `control` may cut short too.
    /// It is no part of any census.
    pub fn salvage(&self, maximize: bool, control: &Control) -> Option<(Vec<u32>, f64)> {
        let (landscape, mut best) = (&self.runs.landscape, None);
        for point in self.abandoned.chunks(self.runs.width()) {
            if landscape.domain().contains(point) && (best.is_none() || !control.is_halted()) {
                let value = landscape.evaluate(point).to_f64();
                if best.is_none_or(|(_, known)| if maximize { value > known } else { value < known }) {
                    best = Some((point, value));
                }
            }
        }
        let mut point = best?.0.to_vec();
        let value = landscape.finish(self.runs.descent, &mut point, Rng::stream(0, 0), control);
        value.is_finite().then_some((point, value))
    }

    /// Counts the next runs, which were made elsewhere, up to the stop.
    pub fn count(&mut self, points: Vec<u32>, values: Vec<f64>, counter: &mut Counter) {
        Batch { points, values }.count(&mut self.optima, counter, &Control::default());
    }

    /// Continues the search for about `time`, or until the counter or `control` ends it.
    /// Runs that were made but not counted are made again later, so the pauses leave no trace.
    pub fn advance(&mut self, counter: &mut Counter, time: Duration, control: &Control) -> Result<()> {
        let (started, workers, width) = (Instant::now(), Workers::new(self.workers)?, self.runs.width());
        let (mut ready, mut next) = (Batch::default(), Batch::default());
        loop {
            let lap = Instant::now();
            let is_over = !ready.values.is_empty() && lap - started > time;
            let first = counter.census().attempts() + ready.values.len() as u64;
            next.resize(if is_over { 0 } else { self.batch_size }, width);
            // One thread counts the last batch while the others start on the next.
            let (runs, optima) = (&self.runs, &mut self.optima);
            workers
                .join(|| ready.count(optima, counter, control), || next.run(runs, first, &workers, control));
            if is_over || control.is_halted() {
                next.points.truncate(self.workers * self.runs.lanes() * width);
                self.abandoned = next.points;
                return Ok(());
            }
            self.adapt(lap.elapsed());
            std::mem::swap(&mut ready, &mut next);
        }
    }

    fn adapt(&mut self, lap: Duration) {
        if lap < BATCH_TIME / 2 && self.batch_size * self.runs.width() < BATCH_WORDS {
            self.batch_size *= 2;
        } else if lap > BATCH_TIME * 8 {
            self.batch_size = (self.batch_size / 2).max(self.workers * self.runs.lanes());
        }
    }
}

impl Batch {
    fn resize(&mut self, runs: usize, width: usize) {
        self.points.resize(runs * width, 0);
        self.values.resize(runs, 0.0);
    }

    fn run(&mut self, runs: &Runs, first: u64, workers: &Workers, control: &Control) {
        let share = self
            .values
            .len()
            .div_ceil(PARTS_PER_THREAD * workers.count())
            .max(1)
            .next_multiple_of(runs.lanes());
        let parts = self.points.chunks_mut(share * runs.width()).zip(self.values.chunks_mut(share));
        workers.map(parts.zip((first..).step_by(share)).collect(), |((points, values), first)| {
            if !control.is_halted() {
                runs.make(first, points, values, control);
            }
        });
    }

    fn count(&self, optima: &mut Optima, counter: &mut Counter, control: &Control) {
        let width = (self.points.len() / self.values.len().max(1)).max(1);
        for (point, &value) in self.points.chunks_exact(width).zip(&self.values) {
            if value.is_finite() {
                counter.add(optima.number(point), value);
            } else {
                counter.add_failure(value);
            }
            if optima.bytes() > MAX_BYTES {
                counter.stop(vec![Reason::Memory], counter.census().runs());
            }
            if counter.should_stop() || control.is_halted() {
                return control.halt();
            }
        }
    }
}
