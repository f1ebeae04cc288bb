//! One run: a start, then improving moves until there is none.

use std::hint::select_unpredictable;

use multiversion::multiversion;
use optcensus_stats::random::Rng;

use crate::Control;
use crate::problem::Problem;
use crate::spaces::Space;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pivot {
    Steepest,
    /// The next improving move in a cyclic order of the moves.
    First,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Starts {
    /// Run `i` draws from stream `i` of this seed.
    Random(u64),
    /// Run `i` starts at the point of rank `i`.
    Ranked,
}

/// Everything but the run number that decides where a run ends.
#[derive(Debug, Clone, Copy)]
pub struct Descent {
    pub pivot: Pivot,
    /// Otherwise ties go to the lowest move. With [`Pivot::First`] it shuffles the order of the moves.
    pub random_ties: bool,
    pub starts: Starts,
}

/// Breaks ties. Every problem asks it the same question, so a run does not depend on the kernel.
pub struct Chooser {
    rng: Rng,
    is_random: bool,
}

impl Chooser {
    #[inline(always)]
    pub fn is_random(&self) -> bool {
        self.is_random
    }

    /// Which of `ties` equal moves to take, counting from the lowest.
    #[inline(always)]
    pub fn among(&mut self, ties: usize) -> usize {
        if self.is_random && ties > 1 { self.rng.below(ties) } else { 0 }
    }

    /// One of the moves whose bits are set, if there is any.
    #[inline(always)]
    pub fn among_bits(&mut self, words: &[u32]) -> Option<usize> {
        // Looking at every word costs less than one mispredicted exit.
        let (mut base, mut word, mut skip) = (0, 0, 0);
        if self.is_random {
            let mut left = self.among(words.iter().map(|word| word.count_ones() as usize).sum()) as i32;
            for (w, &bits) in words.iter().enumerate() {
                (base, word, skip) =
                    select_unpredictable(left >= 0, (32 * w, bits, left), (base, word, skip));
                left -= bits.count_ones() as i32;
            }
            word = drop_lowest(word, skip as u32);
        } else {
            for (w, &bits) in words.iter().enumerate().rev() {
                (base, word) = select_unpredictable(bits != 0, (32 * w, bits), (base, word));
            }
        }
        (word != 0).then(|| base + word.trailing_zeros() as usize)
    }
}

/// Clears the `count` lowest set bits. Few tie as a rule, so the first three take no branch.
#[inline(always)]
pub(crate) fn drop_lowest(mut word: u32, count: u32) -> u32 {
    for done in 0..3 {
        word &= word.wrapping_sub((done < count).into());
    }
    for _ in 3..count {
        word &= word.wrapping_sub(1);
    }
    word
}

impl Descent {
    /// Writes the start of a run.
    #[inline(always)]
    pub(crate) fn start(self, space: &impl Space, number: u64, point: &mut [u32]) -> Chooser {
        let mut rng = Rng::stream(if let Starts::Random(seed) = self.starts { seed } else { 0 }, number);
        match self.starts {
            Starts::Random(_) => space.randomize(point, &mut rng),
            Starts::Ranked => space.unrank(number, point),
        }
        space.normalize(point);
        Chooser { rng, is_random: self.random_ties }
    }
}

/// Fills `points` and `values` with the ends of the runs from number `first` on.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
pub(crate) fn descend<P: Problem>(
    problem: &P,
    descent: Descent,
    first: u64,
    points: &mut [u32],
    values: &mut [f64],
    control: &Control,
) {
    let (space, mut cache, mut order) = (problem.space(), problem.cache(), Vec::new());
    for ((point, value), number) in points.chunks_exact_mut(space.width()).zip(values).zip(first..) {
        let mut chooser = descent.start(space, number, point);
        problem.refresh(point, &mut cache);
        match descent.pivot {
            Pivot::Steepest => {
                while !control.is_halted()
                    && let Some(mv) = problem.steepest(point, &mut cache, &mut chooser)
                {
                    problem.step(point, &mut cache, mv);
                }
            }
            Pivot::First => {
                order.clear();
                order.extend(0..space.moves() as u32);
                if descent.random_ties {
                    chooser.rng.shuffle(&mut order);
                }
                take_first_improvements(problem, point, &mut cache, &order, control);
            }
        }
        if control.is_halted() {
            return;
        }
        *value = problem.value(point, &cache).to_f64();
        space.normalize(point);
    }
}

#[inline(always)]
fn take_first_improvements<P: Problem>(
    problem: &P,
    point: &mut [u32],
    cache: &mut P::Cache,
    order: &[u32],
    control: &Control,
) {
    let mut idle = 0;
    for mv in order.iter().cycle().map(|&mv| mv as usize) {
        idle += 1;
        if problem.space().allows(point, mv) && problem.gain(point, cache, mv) > P::Gain::default() {
            problem.step(point, cache, mv);
            idle = 0;
        }
        if idle == order.len() || control.is_halted() {
            break;
        }
    }
}
