//! Means, differences and fits, each with its 95% confidence interval.

/// The normal distribution's 97.5% point.
const Z: f64 = 1.959_964;

/// A value, and half the width of its 95% confidence interval: 0 if it is exact.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub margin: f64,
}

impl From<f64> for Estimate {
    fn from(value: f64) -> Self {
        Self { value, margin: 0.0 }
    }
}

impl Estimate {
    pub fn low(self) -> f64 {
        self.value - self.margin
    }

    pub fn high(self) -> f64 {
        self.value + self.margin
    }

    /// The difference from an exact `reference`, in percent of it.
    pub fn percent_from(self, reference: f64) -> Self {
        let scale = 100.0 / reference;
        Self { value: (self.value - reference) * scale, margin: self.margin * scale.abs() }
    }
}

/// Student's 97.5% point: from a table at first, then by Fisher's expansion.
fn student(freedom: usize) -> f64 {
    const FEW: [f64; 7] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365];
    let n = freedom as f64;
    let expansion = Z
        + (Z.powi(3) + Z) / (4.0 * n)
        + (5.0 * Z.powi(5) + 16.0 * Z.powi(3) + 3.0 * Z) / (96.0 * n * n);
    FEW.get(freedom - 1).copied().unwrap_or(expansion)
}

/// The mean of independent samples, with Student's interval. What too few samples leave unknown is
/// not a number.
pub(crate) fn mean(samples: impl IntoIterator<Item = f64>) -> Estimate {
    let samples: Vec<f64> = samples.into_iter().collect();
    let count = samples.len() as f64;
    let value = samples.iter().sum::<f64>() / count;
    if samples.len() < 2 {
        return Estimate { value, margin: f64::NAN };
    }
    let variance = samples.iter().map(|x| (x - value).powi(2)).sum::<f64>() / (count - 1.0);
    Estimate { value, margin: student(samples.len() - 1) * (variance / count).sqrt() }
}

/// How far the mean of `ours` lies above that of `base`, in percent.
///
/// Trials of one index may share their noise, so the interval is that of a ratio of paired samples,
/// which holds for independent ones too.
pub(crate) fn percent_above(ours: &[f64], base: &[f64]) -> Estimate {
    assert_eq!(ours.len(), base.len(), "trials are compared in pairs");
    let base_mean = mean(base.iter().copied()).value;
    let ratio = mean(ours.iter().copied()).value / base_mean;
    let residual = mean(ours.iter().zip(base).map(|(a, b)| a - ratio * b));
    Estimate { value: ratio, margin: residual.margin / base_mean.abs() }.percent_from(1.0)
}

/// The successes in some trials.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Score {
    pub successes: usize,
    pub trials: usize,
}

impl Score {
    pub fn of(outcomes: impl IntoIterator<Item = bool>) -> Self {
        let outcomes: Vec<bool> = outcomes.into_iter().collect();
        Self { successes: outcomes.iter().filter(|&&won| won).count(), trials: outcomes.len() }
    }

    /// The share of successes, with the width of Agresti and Coull's interval, which does not
    /// vanish at none or all.
    pub fn share(self) -> Estimate {
        let trials = self.trials as f64 + Z * Z;
        let centre = (self.successes as f64 + Z * Z / 2.0) / trials;
        let margin = Z * (centre * (1.0 - centre) / trials).sqrt();
        Estimate { value: self.successes as f64 / self.trials as f64, margin }
    }
}

/// The sum of independent estimates, each times a coefficient.
pub(crate) fn combine(terms: impl IntoIterator<Item = (f64, Estimate)>) -> Estimate {
    terms.into_iter().fold(0.0.into(), |sum: Estimate, (coefficient, term)| Estimate {
        value: sum.value + coefficient * term.value,
        margin: sum.margin.hypot(coefficient * term.margin),
    })
}

/// The `a` of the least-squares fit `y = a·x`.
pub(crate) fn proportion(points: &[(f64, Estimate)]) -> Estimate {
    let squares: f64 = points.iter().map(|point| point.0 * point.0).sum();
    combine(points.iter().map(|&(x, y)| (x / squares, y)))
}

/// The least-squares line through some points.
pub(crate) struct Line {
    centre: f64,
    /// The points, with x measured from `centre`.
    points: Vec<(f64, Estimate)>,
}

impl Line {
    pub fn through(points: &[(f64, Estimate)]) -> Self {
        let centre = mean(points.iter().map(|point| point.0)).value;
        Self { centre, points: points.iter().map(|&(x, y)| (x - centre, y)).collect() }
    }

    pub fn slope(&self) -> f64 {
        proportion(&self.points).value
    }

    pub fn at(&self, x: f64) -> Estimate {
        let squares: f64 = self.points.iter().map(|point| point.0 * point.0).sum();
        let leverage =
            |own: f64| 1.0 / self.points.len() as f64 + own * (x - self.centre) / squares;
        combine(self.points.iter().map(|&(own, y)| (leverage(own), y)))
    }

    /// The x at which the line reaches `y`, with its interval to first order.
    pub fn reaches(&self, y: f64) -> Estimate {
        let value = self.centre + (y - self.at(self.centre).value) / self.slope();
        Estimate { value, margin: self.at(value).margin / self.slope().abs() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_near(estimate: Estimate, value: f64, margin: f64) {
        let near = |a: f64, b: f64| (a - b).abs() < 2e-3;
        assert!(near(estimate.value, value) && near(estimate.margin, margin), "{estimate:?}");
    }

    #[test]
    fn students_points_match_the_printed_table() {
        for (freedom, point) in [(2, 4.303), (8, 2.306), (9, 2.262), (30, 2.042), (120, 1.980)] {
            assert!((student(freedom) - point).abs() < 6e-3, "{freedom}");
        }
        assert_near(mean([1.0, 2.0, 3.0]), 2.0, 4.303 / 3f64.sqrt());
    }

    #[test]
    fn pairing_cancels_what_trials_share() {
        assert_near(percent_above(&[11.0, 22.0, 33.0], &[10.0, 20.0, 30.0]), 10.0, 0.0);
        assert_near(percent_above(&[9.0, 10.0, 11.0], &[10.0; 3]), 0.0, 43.03 / 3f64.sqrt());
    }

    #[test]
    fn a_line_carries_its_points_errors() {
        let point = |x: f64, value: f64| (x, Estimate { value, margin: 0.3 });
        let line = Line::through(&[point(0.0, 1.0), point(1.0, 3.0), point(2.0, 5.0)]);
        assert_near(line.reaches(3.0), 1.0, 0.15 / 3f64.sqrt());
        assert_near(line.at(0.0), 1.0, 0.3 * (5.0f64 / 6.0).sqrt());
        assert_near(proportion(&[point(3.0, 6.0), point(4.0, 8.0)]), 2.0, 0.06);
    }
}
