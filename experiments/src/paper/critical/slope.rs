//! Where a magnetisation curve is steepest.

/// The points of the moving average.
const WINDOW: usize = 11;

/// What the slope is taken against. The paper's text says β, but its coefficients suggest T.
#[derive(Debug, Clone, Copy)]
pub(super) enum Slope {
    Beta,
    Temperature,
}

impl Slope {
    pub const BOTH: [Self; 2] = [Self::Beta, Self::Temperature];

    pub fn name(self) -> &'static str {
        match self {
            Self::Beta => "dm/dβ",
            Self::Temperature => "dm/dT",
        }
    }

    /// The temperature at which the moving average of `curve` has the greatest central difference.
    pub fn steepest(self, betas: &[f64], curve: &[f64]) -> f64 {
        let sums: Vec<f64> = curve.windows(WINDOW).map(|window| window.iter().sum()).collect();
        let slope = |(sums, &beta): (&[f64], &f64)| match self {
            Self::Beta => (sums[2] - sums[0], beta),
            Self::Temperature => ((sums[2] - sums[0]) * beta * beta, beta),
        };
        let slopes = sums.windows(3).zip(&betas[1 + WINDOW / 2..]).map(slope);
        1.0 / slopes.max_by(|a, b| a.0.total_cmp(&b.0)).expect("a scan is longer than a window").1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The exact mean magnetisation of the open square at Q = 2, adding one site at a time.
    fn by_transfer_matrix(side: usize, beta: f64) -> f64 {
        let sites = side * side;
        let bond = |holds: bool| if holds { beta.exp() } else { 1.0 };
        // By the last site of each column, and by the number of sites in state 1.
        let mut weights = vec![vec![0.0; sites + 1]; 1 << side];
        weights[0][0] = 1.0;
        for site in 0..sites {
            let (column, mut next) = (site % side, vec![vec![0.0; sites + 1]; 1 << side]);
            for (front, state) in (0..1 << side).flat_map(|front| [(front, 0), (front, 1)]) {
                let matches = |column: usize| front >> column & 1 == state;
                let factor =
                    bond(site >= side && matches(column)) * bond(column > 0 && matches(column - 1));
                let target = &mut next[front & !(1 << column) | state << column][state..];
                target.iter_mut().zip(&weights[front]).for_each(|(to, from)| *to += factor * from);
            }
            weights = next;
        }
        let all = || weights.iter().flat_map(|row| row.iter().enumerate());
        let magnetisation = |ones: usize| (2.0 * ones as f64 / sites as f64 - 1.0).abs();
        all().map(|(ones, weight)| weight * magnetisation(ones)).sum::<f64>()
            / all().map(|(_, weight)| weight).sum::<f64>()
    }

    #[test]
    fn the_exact_curve_at_side_8_is_steepest_at_two_temperatures() {
        // Of the 16 states of a square, 2 have four bonds, 8 have two and m = 1/2, and 6 have m = 0.
        let bond = 1f64.exp();
        let square = (2.0 * bond.powi(4) + 4.0 * bond.powi(2))
            / (2.0 * bond.powi(4) + 12.0 * bond.powi(2) + 2.0);
        assert!((by_transfer_matrix(2, 1.0) - square).abs() < 1e-12);
        let betas: Vec<f64> = (85..=115).map(|hundredths| f64::from(hundredths) / 100.0).collect();
        let curve: Vec<f64> = betas.iter().map(|&beta| by_transfer_matrix(8, beta)).collect();
        let found = Slope::BOTH.map(|slope| format!("{:.3}", slope.steepest(&betas, &curve)));
        assert_eq!(found, ["1.031", "0.962"]);
    }
}
