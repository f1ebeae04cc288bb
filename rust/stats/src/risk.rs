//! The chance of being wrong that a bound may take, kept as an exact fraction.

use dashu_int::UBig;

use crate::{Result, require};

/// One minus the confidence.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Risk {
    numerator: u128,
    denominator: u128,
}

impl Default for Risk {
    /// That of a confidence of 95%.
    fn default() -> Self {
        Self { numerator: 5, denominator: 100 }
    }
}

impl Risk {
    /// Reads `confidence` as the decimal that was typed, so 0.95 gives exactly 1/20.
    pub fn from_confidence(confidence: f64) -> Result<Self> {
        require!(
            (1e-9..1.0).contains(&confidence),
            "confidence must lie between 0 and 1, such as 0.95, not {confidence}"
        );
        let (typed, denominator) = as_typed(confidence);
        Ok(Self { numerator: denominator - typed, denominator })
    }

    /// The risk on each side of a two-sided interval.
    pub fn halved(self) -> Self {
        self.divided(2)
    }

    /// One of this many equal parts of the risk.
    pub fn divided(self, parts: u32) -> Self {
        Self { denominator: u128::from(parts.max(1)) * self.denominator, ..self }
    }

    /// The least `r` with `(1 - share)^r <= risk * factor`. Both are read as decimals from 1e-15 to 1.
    pub(crate) fn runs_to_shrink(self, share: f64, factor: f64) -> u64 {
        /// Only a short power can tie exactly.
        const SHORT: u64 = 200;
        let runs = (((self.value() * factor).ln() / (-share).ln_1p() * (1.0 + 1e-12)).ceil() as u64).max(1);
        if !(2..SHORT).contains(&runs) {
            return runs;
        }
        let ((lost, whole), (top, bottom)) = (as_typed(share), as_typed(factor));
        let power = |base: u128| UBig::from(base).pow(runs as usize - 1);
        let left = power(whole - lost) * UBig::from(bottom) * UBig::from(self.denominator);
        runs - u64::from(left <= power(whole) * UBig::from(top) * UBig::from(self.numerator))
    }

    /// The nearest float.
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

/// A number from 1e-15 to 1, as the numerator and denominator of the decimal that was typed.
fn as_typed(number: f64) -> (u128, u128) {
    // Display gives the shortest decimal that reads back as the same double.
    let text = number.to_string();
    let digits = text.bytes().filter(u8::is_ascii_digit);
    let numerator = digits.fold(0, |sum, digit| sum * 10 + u128::from(digit - b'0'));
    (numerator, 10u128.pow(text.len().saturating_sub("0.".len()) as u32))
}
