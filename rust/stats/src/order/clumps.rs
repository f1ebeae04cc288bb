//! Wald and Wolfowitz's test of runs, for any number of optima.

use serde::{Deserialize, Serialize};

/// The logarithm of the odds against chance that count as a sign.
const EVIDENCE: f64 = 10.0;
/// Moving one run changes the number of repeats by at most this.
const LARGEST_STEP: f64 = 2.0;

/// Counts the runs that repeat the optimum of the run before them.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Clumps {
    last: Option<usize>,
    runs: f64,
    repeats: f64,
    /// The ordered pairs, and triples, of runs that share an optimum.
    pairs: f64,
    triples: f64,
}

impl Clumps {
    #[inline]
    pub fn note(&mut self, optimum: usize, hits: u64) {
        let earlier = hits as f64 - 1.0;
        self.runs += 1.0;
        self.repeats += f64::from(self.last.replace(optimum) == Some(optimum));
        self.pairs += 2.0 * earlier;
        self.triples += 3.0 * earlier * (earlier - 1.0);
    }

    /// The mean and the variance of the repeats, over all orders of these runs.
    fn moments(&self) -> (f64, f64) {
        let Self { runs, pairs, triples, .. } = *self;
        let mean = pairs / runs;
        (mean, mean + (pairs * mean - 2.0 * triples - 2.0 * pairs) / (runs * (runs - 1.0)))
    }

    /// Repeats may be rare events, so the tail is taken as Bennett's and not as a normal one.
    pub fn is_significant(&self) -> bool {
        let (mean, variance) = self.moments();
        let excess = LARGEST_STEP * (self.repeats - mean) / variance;
        let evidence = variance / LARGEST_STEP.powi(2) * ((1.0 + excess) * excess.ln_1p() - excess);
        self.repeats > mean + LARGEST_STEP && evidence > EVIDENCE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_moments_are_those_of_all_orders() {
        // Every way to place three runs of optimum 0, two of optimum 1 and one of optimum 2.
        let mut tests = Vec::new();
        for code in 0..3usize.pow(6) {
            let (mut clumps, mut hits) = (Clumps::default(), [0; 3]);
            for optimum in (0..6).map(|place| code / 3usize.pow(place) % 3) {
                hits[optimum] += 1;
                clumps.note(optimum, hits[optimum]);
            }
            tests.extend((hits == [3, 2, 1]).then_some(clumps));
        }
        let moment = |power| tests.iter().map(|test| test.repeats.powi(power)).sum::<f64>() / 60.0;
        let (mean, variance) = tests[0].moments();
        assert!((mean - moment(1)).abs() < 1e-12);
        assert!((variance - (moment(2) - moment(1).powi(2))).abs() < 1e-12);
    }
}
