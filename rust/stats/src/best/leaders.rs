//! The best few values, and a guess from their gaps at what more runs would gain.
//!
//! Nothing here is proven, and no rule stops by it. `docs/mathematics.md` derives the formulas.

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
/// The best values do not repeat when this many of them are all different, but for two.
const LEADING: usize = 12;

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

    /// Whether hardly any two of the best runs lie within the margin of each other.
    pub fn all_differ(&self, margin: f64) -> bool {
        let Some(mut leading) = self.0.get(..LEADING).map(<[f64]>::to_vec) else { return false };
        leading.dedup_by(|score, kept| *score - *kept <= margin);
        leading.len() + 2 >= LEADING
    }

    /// Of `more` runs after `runs`. Scores within `margin` of the best are ties.
    pub fn gain(&self, runs: u64, more: u64, margin: f64) -> Option<Gain> {
        let gaps: Vec<f64> = self.0.windows(2).map(|pair| pair[1] - pair[0]).collect();
        if gaps.len() < LEAST_GAPS {
            return None;
        }
        let (runs, more) = (runs as f64, more as f64);
        let mean = 2.0 * scale_at_the_best(&gaps) * (1.0 - (runs / (runs + more)).sqrt());
        let count = (runs.sqrt().round() as usize).clamp(LEAST_GAPS, gaps.len());
        let high = self.spread(&gaps[..count], margin) * upper_quantile(count, more / runs);
        (mean + high).is_finite().then_some(Gain { mean, high: high.max(mean) })
    }

    /// Under an exponential tail, the sum of these gaps, each times its rank, is its scale times a gamma
    /// variable. Ties at the best would hide that scale, so the distance to the next value stands in.
    fn spread(&self, gaps: &[f64], margin: f64) -> f64 {
        let sum: f64 = gaps.iter().zip(1..).map(|(gap, rank)| gap * f64::from(rank)).sum();
        let ties = self.0.partition_point(|score| score - self.0[0] <= margin);
        match self.0.get(ties) {
            Some(next) if ties > 1 => {
                sum.max(gaps.len() as f64 * (next - self.0[0]) * (LEAST_GAPS as f64 / ties as f64).min(1.0))
            }
            _ => sum,
        }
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

/// The upper end of the gain, as a multiple of a spread of this many gaps. `growth` is more / runs.
fn upper_quantile(gaps: usize, growth: f64) -> f64 {
    static ERRORS: [std::sync::OnceLock<Vec<f64>>; MOST_GAPS + 1] = [const { std::sync::OnceLock::new() }; _];
    let errors = ERRORS[gaps].get_or_init(|| {
        let law = Gamma::new(gaps as f64, 1.0).expect("there is at least one gap");
        (0..NODES).map(|node| law.inverse_cdf((node as f64 + 0.5) / NODES as f64)).collect()
    });
    // The chance of a larger gain falls as the multiple grows, so Newton's method climbs to it from below.
    let mut multiple = (growth * (1.0 / MISS - 1.0)).ln().max(0.0) / errors[NODES - 1];
    for _ in 0..50 {
        let (mut chance, mut slope) = (0.0, 0.0);
        for error in errors {
            let beyond = growth / (growth + (multiple * error).exp());
            chance += beyond / NODES as f64;
            slope += error * beyond * (1.0 - beyond) / NODES as f64;
        }
        let step = (chance - MISS) / slope;
        multiple = (multiple + step.min(multiple + 0.1)).max(0.0);
        if step < 1e-4 * multiple {
            break;
        }
    }
    multiple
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
        assert!(tied.mean < 0.01 && tied.high > 2.0);
        assert_eq!(of([1.0; 9]).gain(9, 9, 0.0), Some(Gain { mean: 0.0, high: 0.0 }));
        assert_eq!(of([1.0, 2.0, 3.0, 4.0]).gain(4, 4, 0.0), None);
    }

    #[test]
    fn it_keeps_the_best_scores_with_their_repeats() {
        let mut leaders = of((0..100).rev().map(f64::from));
        assert!(leaders.all_differ(0.5) && !leaders.all_differ(1.0));
        leaders.note(0.5, 1_000_000);
        assert_eq!((leaders.0.len(), leaders.0[0], leaders.0[MOST_GAPS]), (MOST_GAPS + 1, 0.0, 0.5));
    }
}
