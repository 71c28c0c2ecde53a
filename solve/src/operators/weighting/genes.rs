//! A replica's temperature and rates, as the genes of population-based training.

use pdit_model::Rates;
use pdit_model::weighting::{ERROR_HEADROOM, OFF, WEIGHT_FRACTION};
use rand::Rng;

use crate::tuning::weighting::{JUMP, MOST_HASTE, SLOWING, STEP};

/// The values of one gene.
struct Range {
    least: i8,
    most: i8,
    /// How often a random gene is `most`, which then switches its rate off.
    off: f64,
    /// Whether a greater gene makes the weights change more slowly.
    slows: bool,
    /// The values of an augmented Lagrangian method: firm weights that hardly rise, and multipliers.
    lagrangian: (i8, i8),
}

const RISE: usize = 2;

/// In the order of [`Rates`]. A step of the coldness is a factor of √2, and any other step halves its
/// rate. The floor, the rise and kappa are shares of a typical cost, so that coldness sets the noise alone.
const RANGES: [Range; 8] = [
    Range { least: 6, most: 28, off: 0.0, slows: false, lagrangian: (14, 20) },
    Range { least: 1, most: 12, off: 0.0, slows: false, lagrangian: (1, 5) },
    Range { least: 3, most: 17, off: 0.0, slows: true, lagrangian: (8, 13) },
    Range { least: 3, most: 11, off: 0.5, slows: true, lagrangian: (11, 11) },
    Range { least: 8, most: 14, off: 0.65, slows: true, lagrangian: (14, 14) },
    Range { least: 7, most: 14, off: 0.65, slows: true, lagrangian: (14, 14) },
    Range { least: 3, most: 12, off: 0.0, slows: true, lagrangian: (3, 8) },
    Range { least: 4, most: 12, off: 0.2, slows: false, lagrangian: (4, 8) },
];

impl Range {
    fn random(&self, rng: &mut impl Rng) -> i8 {
        if rng.random_bool(self.off) { self.most } else { rng.random_range(self.least..=self.most) }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Genes([i8; 8]);

impl Genes {
    /// Any genes, but more often a middling coldness and rise, and a high floor.
    pub fn random(rng: &mut impl Rng) -> Self {
        let [mut genes, other] = [(); 2].map(|()| RANGES.map(|range| range.random(rng)));
        genes[0] = (genes[0] + other[0] + 1) / 2;
        genes[1] = genes[1].min(other[1]);
        genes[RISE] = (genes[RISE] + other[RISE]) / 2;
        Self(genes)
    }

    /// Genes that leave most to the multipliers. They are feasible late, and then often best.
    pub fn lagrangian(rng: &mut impl Rng) -> Self {
        Self(RANGES.map(|Range { lagrangian: (least, most), .. }| rng.random_range(least..=most)))
    }

    /// Children lean towards slower learning, which does better but shows it later.
    #[must_use]
    pub fn mutated(mut self, rng: &mut impl Rng) -> Self {
        let (slows, fresh) = (rng.random_bool(SLOWING), Self::random(rng));
        for ((gene, range), fresh) in self.0.iter_mut().zip(RANGES).zip(fresh.0) {
            let moved = match rng.random::<f64>() {
                ..JUMP => fresh,
                ..STEP => *gene + if rng.random() { 1 } else { -1 },
                _ => *gene,
            };
            *gene = (moved + i8::from(slows && range.slows)).clamp(range.least, range.most);
        }
        self
    }

    /// The same with weights that rise faster.
    #[must_use]
    pub fn hastened(mut self, rng: &mut impl Rng) -> Self {
        self.0[RISE] = (self.0[RISE] - rng.random_range(1..=MOST_HASTE)).max(RANGES[RISE].least);
        self
    }

    pub fn rates(self) -> Rates {
        let [_, floor, rise, surge, drift, leak, relax, kappa] = std::array::from_fn(|index| {
            let (gene, range) = (self.0[index], &RANGES[index]);
            if range.off > 0.0 && gene == range.most { OFF } else { gene as u8 }
        });
        let coldness = libm::exp2(f64::from(self.0[0]) / 2.0) as u16;
        // A live machine's format of β makes a typical cost's logit a quarter of the coldness.
        let cost = i32::from(coldness) << (WEIGHT_FRACTION - 2);
        let of_cost = (ERROR_HEADROOM + u32::from(kappa)).saturating_sub(cost.ilog2()) as u8;
        let kappa = if kappa == OFF { OFF } else { of_cost };
        Rates {
            coldness,
            floor: cost >> floor,
            rise: (cost >> rise).max(1),
            surge,
            drift,
            leak,
            relax,
            kappa,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_descendant_has_sound_rates() {
        let rng = &mut crate::rng_for(1, [0, 0]);
        for line in 0..200 {
            let mut genes = if line < 100 { Genes::random(rng) } else { Genes::lagrangian(rng) };
            for generation in 0..50 {
                assert!(genes.rates().is_sound() && genes.rates().coldness > 0, "{genes:?}");
                genes = if generation % 7 == 0 { genes.hastened(rng) } else { genes.mutated(rng) };
            }
        }
    }
}
