//! The best few values, and a guess from their gaps at what more runs would gain.
//!
//! Nothing here is proven, and no rule stops by it. `docs/mathematics.md` derives the formulas.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Gamma};

/// The most gaps that a guess looks at.
const MOST_GAPS: usize = 32;
/// With fewer gaps than this there is no guess.
const LEAST_GAPS: usize = 4;
/// Each gap has this share of the weight of the one before, since the tail changes on the way down.
const FADING: f64 = 1.0 / 3.0;
/// The gain is meant to exceed its upper end with this chance.
const MISS: f64 = 0.05;
/// The law of the error in the tail's scale is stood for by this many of its quantiles.
const NODES: usize = 40;
/// The best value's margin may be too small for others. So two are also the same if they differ by less
/// than this share of their distance from the best.
const NOISE: f64 = 1e-4;
/// A value is a penalty if it is this large, and this many times the size of the best away from the rest.
const LEAST_PENALTY: f64 = 1000.0;
const PENALTY: f64 = 100.0;

/// A guess at how much further runs would improve on the best value, in the units of the objective.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gain {
    /// The mean, in which a search that finds nothing better gains 0.
    pub mean: f64,
    /// The gain is probably no larger than this.
    pub high: f64,
}

/// The lowest scores of all runs, in rising order, with their repeats.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Leaders(Vec<f64>);

impl Leaders {
    /// Notes that so many runs had this score.
    #[inline]
    pub fn note(&mut self, score: f64, runs: u64) {
        if self.0.get(MOST_GAPS).is_none_or(|&last| score < last) {
            let at = self.0.partition_point(|&known| known <= score);
            self.0.splice(at..at, std::iter::repeat_n(score, runs.min(MOST_GAPS as u64 + 1) as usize));
            self.0.truncate(MOST_GAPS + 1);
        }
    }

    /// Whether, of so many of the best runs, at most `repeats` repeat a better one.
    pub fn differ(&self, runs: usize, repeats: usize, margin: f64) -> bool {
        let Some(mut leading) = self.0.get(..runs).map(<[f64]>::to_vec) else { return false };
        leading.dedup_by(|score, kept| *score - *kept <= margin.max(NOISE * (*kept - self.0[0])));
        leading.len() + repeats >= runs
    }

    /// Of `more` runs after `runs`. Scores within `margin` of the best are ties.
    pub fn gain(&self, runs: u64, more: u64, margin: f64) -> Option<Gain> {
        let scores = self.without_penalties();
        if self.0.len() <= LEAST_GAPS || scores.len() < 2 {
            return None;
        }
        let gaps: Vec<f64> = scores.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let (runs, more) = (runs as f64, more as f64);
        let count = (runs.sqrt().round() as usize).max(LEAST_GAPS).min(gaps.len());
        let mut scale = scale_at_the_best(&gaps);
        // Under an exponential tail, this is its scale times a gamma variable.
        let mut spread: f64 = gaps[..count].iter().zip(1..).map(|(gap, rank)| gap * f64::from(rank)).sum();
        // Ties at the best would hide that scale, so the step to the next value stands in.
        let ties = scores.partition_point(|score| score - scores[0] <= margin);
        if let Some(next) = scores.get(ties).filter(|_| ties > 1) {
            let (step, ties) = (next - scores[0], ties as f64);
            scale = scale.max(step / (ties * ties));
            spread = spread.max(count as f64 * step * (LEAST_GAPS as f64 / ties).min(1.0));
        }
        let mean = 2.0 * scale * (1.0 - (runs / (runs + more)).sqrt());
        let high = spread
            * if more == runs { usual_upper_quantile(count) } else { upper_quantile(count, more / runs) };
        (mean + high).is_finite().then_some(Gain { mean, high: high.max(mean) })
    }

    /// A huge value that stands for an infeasible run says nothing of the gaps between the others.
    fn without_penalties(&self) -> &[f64] {
        let is_penalty = |pair: &[f64]| {
            let size = (pair[0] - self.0[0]).max(self.0[0].abs());
            pair[1] >= LEAST_PENALTY && pair[1] - pair[0] > PENALTY * size
        };
        &self.0[..self.0.windows(2).position(is_penalty).map_or(self.0.len(), |last| last + 1)]
    }

    /// Whether a stored list is one that this type could have made.
    pub fn is_sound(&self) -> bool {
        self.0.len() <= MOST_GAPS + 1 && self.0.is_sorted()
    }
}

/// Each gap times its rank estimates the scale of the tail. This is their weighted mean.
fn scale_at_the_best(gaps: &[f64]) -> f64 {
    let (mut sum, mut total) = (0.0, 0.0);
    for (gap, rank) in gaps.iter().zip(1..) {
        sum += FADING.powi(rank) * gap;
        total += FADING.powi(rank) / f64::from(rank);
    }
    sum / total
}

/// Every status asks about as many runs again, so those answers are kept.
fn usual_upper_quantile(gaps: usize) -> f64 {
    static KNOWN: [OnceLock<f64>; MOST_GAPS + 1] = [const { OnceLock::new() }; _];
    *KNOWN[gaps].get_or_init(|| upper_quantile(gaps, 1.0))
}

/// The upper end of the gain, as a multiple of a spread of this many gaps. `growth` is more / runs.
fn upper_quantile(gaps: usize, growth: f64) -> f64 {
    static ERRORS: [OnceLock<Vec<f64>>; MOST_GAPS + 1] = [const { OnceLock::new() }; _];
    let errors = ERRORS[gaps].get_or_init(|| {
        let law = Gamma::new(gaps as f64, 1.0).expect("there is at least one gap");
        (0..NODES).map(|node| law.inverse_cdf((node as f64 + 0.5) / NODES as f64)).collect()
    });
    // Depths count from the value after the last gap, since its place does not depend on the spread.
    let rank = gaps as f64 + 1.0;
    let depth_of_the_best = (1..=gaps).map(|gap| 1.0 / gap as f64).sum::<f64>() / gaps as f64;
    // The chance of a deeper run falls as the depth grows, so Newton's method climbs to it from below.
    let mut depth = (growth / ((1.0 - MISS).powf(-1.0 / rank) - 1.0)).ln().max(0.0) / errors[NODES - 1];
    for _ in 0..50 {
        let (mut chance, mut slope) = (0.0, 0.0);
        for error in errors {
            let beyond = growth * (-depth * error).exp();
            let none_beyond = (1.0 + beyond).powf(-rank);
            chance += (1.0 - none_beyond) / NODES as f64;
            slope += error * rank * none_beyond * beyond / (1.0 + beyond) / NODES as f64;
        }
        let step = (chance - MISS) / slope;
        depth = (depth + step.min(depth + 0.1)).max(0.0);
        if step < 1e-4 * depth {
            break;
        }
    }
    (depth - depth_of_the_best).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Rng;

    fn of(scores: impl IntoIterator<Item = f64>) -> Leaders {
        let mut leaders = Leaders::default();
        scores.into_iter().for_each(|score| leaders.note(score, 1));
        leaders
    }

    /// The mean guess over the mean gain, and how often the gain was within its upper end.
    fn trial(runs: u64, more: u64, draw: impl Fn(&mut Rng) -> f64) -> (f64, f64) {
        let (mut guessed, mut gained, mut covered) = (0.0, 0.0, 0);
        for stream in 0..4000 {
            let mut rng = Rng::stream(1, stream);
            let leaders = of((0..runs).map(|_| draw(&mut rng)));
            let gain = (0..more).map(|_| leaders.0[0] - draw(&mut rng)).fold(0.0, f64::max);
            let guess = leaders.gain(runs, more, 0.0).unwrap();
            (guessed, gained, covered) =
                (guessed + guess.mean, gained + gain, covered + i32::from(gain <= guess.high));
        }
        (guessed / gained, f64::from(covered) / 4000.0)
    }

    #[test]
    fn the_upper_end_misses_one_time_in_twenty_under_an_exponential_tail() {
        for (runs, more) in [(10, 10), (50, 50), (20, 200), (100, 20)] {
            let (_, covered) = trial(runs, more, |rng| rng.unit().ln());
            assert!((0.94..=0.965).contains(&covered), "{runs} {more} {covered}");
        }
    }

    #[test]
    fn the_mean_is_right_for_a_tail_that_ends_as_a_square_root_does() {
        for (runs, more) in [(20, 20), (50, 500)] {
            let (ratio, covered) = trial(runs, more, |rng| rng.unit().sqrt());
            assert!((0.9..=1.3).contains(&ratio) && covered > 0.95, "{ratio} {covered}");
        }
    }

    #[test]
    fn ties_lower_the_mean_but_leave_room_for_a_better_value() {
        let tied = of([1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 3.0]).gain(7, 7, 0.0).unwrap();
        assert!((0.01..0.1).contains(&tied.mean) && tied.high > 2.0);
        assert_eq!(of([1.0; 9]).gain(9, 9, 0.0), Some(Gain { mean: 0.0, high: 0.0 }));
        assert_eq!(of([1.0, 2.0, 3.0, 4.0]).gain(4, 4, 0.0), None);
    }

    #[test]
    fn a_penalty_is_no_gap() {
        assert!(of([10.2, 10.5, 10.9, 1e9, 1e9, 1e9]).gain(20, 20, 0.0).unwrap().high < 5.0);
        assert!(of([10.2, 10.5, 1e9, 1e9, 1e9, 1e9]).gain(20, 20, 0.0).is_some());
        assert_eq!(of([10.2, 1e9, 1e9, 1e9, 1e9, 1e9]).gain(20, 20, 0.0), None);
    }

    #[test]
    fn it_keeps_the_best_scores_with_their_repeats() {
        let mut leaders = of((0..100).rev().map(f64::from));
        assert!(leaders.differ(12, 2, 0.5) && !leaders.differ(12, 2, 1.0));
        assert!(!of([0.0, 1.0, 1.0 + 1e-8]).differ(3, 0, 1e-9));
        // That share is of the distance from the best, wherever the best lies.
        let differ = |step: f64| of([1000.0, 1010.0, 1010.0 + step]).differ(3, 0, 0.0);
        assert!(differ(2e-3) && !differ(5e-4));
        leaders.note(0.5, 1_000_000);
        assert_eq!((leaders.0.len(), leaders.0[0], leaders.0[MOST_GAPS]), (MOST_GAPS + 1, 0.0, 0.5));
    }

    #[test]
    fn the_mean_follows_its_formula() {
        // With gaps of 6 / rank, every gap gives the scale 6. Three times as many runs again halve the distance.
        let guess = of([10.0, 16.0, 19.0, 21.0, 22.5]).gain(16, 48, 0.0).unwrap();
        assert!((guess.mean - 6.0).abs() < 1e-12);
        assert!((guess.high / (24.0 * upper_quantile(4, 3.0)) - 1.0).abs() < 1e-12);
    }

    #[test]
    fn behind_ties_the_next_step_stands_for_the_scale() {
        let guess = of([7.0; 8].into_iter().chain([10.2])).gain(16, 48, 0.0).unwrap();
        assert!((guess.mean - 3.2 / 64.0).abs() < 1e-12);
        assert!((guess.high / (6.4 * upper_quantile(4, 3.0)) - 1.0).abs() < 1e-12);
    }

    #[test]
    fn a_best_that_came_once_is_no_tie() {
        // The gaps are 6, 0, 0 and 0, so the spread is 6 and the scale is less.
        let guess = of([10.0, 16.0, 16.0, 16.0, 16.0]).gain(16, 48, 0.0).unwrap();
        assert!(guess.mean < 5.0);
        assert!((guess.high / (6.0 * upper_quantile(4, 3.0)) - 1.0).abs() < 1e-12);
    }

    #[test]
    fn the_upper_quantile_solves_its_equation() {
        for (gaps, growth) in [(4, 1.0), (9, 10.0), (32, 0.2)] {
            let law = Gamma::new(gaps as f64, 1.0).unwrap();
            let to_the_best = (1..=gaps).map(|rank| 1.0 / (rank * gaps) as f64).sum::<f64>();
            let depth = upper_quantile(gaps, growth) + to_the_best;
            let miss = |node: usize| {
                let error = law.inverse_cdf((node as f64 + 0.5) / NODES as f64);
                1.0 - (1.0 + growth * (-depth * error).exp()).powi(-(gaps as i32) - 1)
            };
            assert!(((0..NODES).map(miss).sum::<f64>() / NODES as f64 - MISS).abs() < 1e-6);
        }
        assert_eq!(usual_upper_quantile(5), upper_quantile(5, 1.0));
    }

    #[test]
    fn a_penalty_is_both_large_and_far_from_the_rest() {
        let kept = |scores: [f64; 3]| of(scores).without_penalties().len();
        assert_eq!(kept([2.0, 3.0, 1000.0]), 2);
        assert_eq!(kept([2.0, 3.0, 999.0]), 3);
        assert_eq!((kept([20.0, 30.0, 2020.0]), kept([20.0, 30.0, 2040.0])), (3, 2));
        assert_eq!((kept([20.0, 70.0, 5000.0]), kept([20.0, 70.0, 5100.0])), (3, 2));
    }

    #[test]
    fn a_list_that_is_too_long_or_unsorted_is_not_sound() {
        assert!(Leaders(vec![1.0; MOST_GAPS + 1]).is_sound());
        assert!(!Leaders(vec![1.0; MOST_GAPS + 2]).is_sound() && !Leaders(vec![2.0, 1.0]).is_sound());
    }
}
