//! The chance of being wrong that a bound may take, kept as an exact fraction.

use dashu_int::UBig;

use crate::{Result, require};

/// One minus the confidence.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Risk {
    numerator: u128,
    denominator: u128,
}

impl Risk {
    /// Reads `confidence` as the decimal that was typed, so 0.95 gives exactly 1/20.
    pub fn from_confidence(confidence: f64) -> Result<Self> {
        require!(
            (1e-9..1.0).contains(&confidence),
            "confidence must lie between 0 and 1, such as 0.95, not {confidence}"
        );
        // Display gives the shortest decimal that reads back as the same double.
        let text = confidence.to_string();
        let digits = &text["0.".len()..];
        let denominator = 10u128.pow(digits.len() as u32);
        let typed = digits.bytes().fold(0, |sum, digit| sum * 10 + u128::from(digit - b'0'));
        Ok(Self { numerator: denominator - typed, denominator })
    }

    /// The risk on each side of a two-sided interval.
    pub fn halved(self) -> Self {
        Self { denominator: 2 * self.denominator, ..self }
    }

    pub fn value(self) -> f64 {
        self.numerator as f64 / self.denominator as f64
    }

    pub(crate) fn complement(self) -> f64 {
        (self.denominator - self.numerator) as f64 / self.denominator as f64
    }

    /// Whether `numerator / denominator` is at least this risk.
    pub(crate) fn is_at_most(self, numerator: &UBig, denominator: &UBig) -> bool {
        numerator * UBig::from(self.denominator) >= denominator * UBig::from(self.numerator)
    }

    /// Whether `numerator / denominator` is at least `1 / risk`.
    pub(crate) fn is_outweighed_by(self, numerator: &UBig, denominator: &UBig) -> bool {
        numerator * UBig::from(self.numerator) >= denominator * UBig::from(self.denominator)
    }

    /// The standard normal quantile with this much probability above it.
    pub(crate) fn normal_quantile(self) -> f64 {
        std::f64::consts::SQRT_2 * statrs::function::erf::erfc_inv(2.0 * self.value())
    }
}
