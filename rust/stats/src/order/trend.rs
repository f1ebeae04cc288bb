//! Mann and Kendall's test of whether values rise or fall with their position.

use serde::{Deserialize, Serialize};

/// The test looks at up to this many values, evenly spread over the runs.
const MAX_SAMPLE: usize = 256;
/// This many standard deviations count as a sign. One look reaches it once in 90,000.
const DEVIATIONS: f64 = 4.4;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Trend {
    values: u64,
    /// Every value whose place is a multiple of two to this power is in the sample.
    thinnings: u32,
    sample: Vec<f64>,
    /// The pairs that rise, less those that fall.
    balance: f64,
    /// Its variance over all orders of the sample.
    variance: f64,
}

impl Trend {
    #[inline]
    pub fn note(&mut self, value: f64) {
        if value.is_nan() {
            return;
        }
        if self.values.trailing_zeros() >= self.thinnings {
            if self.sample.len() == MAX_SAMPLE {
                self.thin();
            }
            self.push(value);
        }
        self.values += 1;
    }

    fn push(&mut self, value: f64) {
        let below = self.sample.iter().filter(|&&earlier| earlier < value).count() as f64;
        let above = self.sample.iter().filter(|&&earlier| earlier > value).count() as f64;
        let size = self.sample.len() as f64;
        let tied = size - below - above;
        self.balance += below - above;
        self.variance += (size * (size + 2.0) - tied * (tied + 2.0)) / 3.0;
        self.sample.push(value);
    }

    fn thin(&mut self) {
        (self.thinnings, self.balance, self.variance) = (self.thinnings + 1, 0.0, 0.0);
        std::mem::take(&mut self.sample).into_iter().step_by(2).for_each(|value| self.push(value));
    }

    pub fn is_significant(&self) -> bool {
        self.balance.powi(2) > DEVIATIONS.powi(2) * self.variance
    }

    pub fn is_sound(&self) -> bool {
        self.sample.len() <= MAX_SAMPLE && self.thinnings < u64::BITS && self.values < u64::MAX / 2
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_statistic_and_its_variance_are_kendalls() {
        let mut trend = Trend::default();
        [1.0, 3.0, 3.0, f64::NAN, 2.0, 3.0].into_iter().for_each(|value| trend.note(value));
        // With n = 5 and one tie of t = 3, the variance is (n (n-1) (2n+5) - t (t-1) (2t+5)) / 18.
        assert_eq!(trend.balance, 3.0);
        assert!((trend.variance - (300.0 - 66.0) / 18.0).abs() < 1e-12);
    }

    #[test]
    fn a_long_stream_is_thinned_evenly() {
        let mut trend = Trend::default();
        (0..1000).for_each(|run| trend.note(f64::from(run)));
        assert_eq!(trend.sample, (0..250).map(|place| f64::from(4 * place)).collect::<Vec<_>>());
    }
}
