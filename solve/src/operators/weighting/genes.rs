//! A replica's temperature and rates, as the genes of population-based training.

use pdit_model::Rates;
use pdit_model::weighting::OFF;
use rand::Rng;

use crate::tuning::weighting::{JUMP, SLOWING, STEP};

/// The values of one gene. Each is a logarithm to base 2, so that a step halves or doubles a rate.
struct Range {
    least: i8,
    most: i8,
    /// How often a random gene is `most`, which then switches its rate off.
    off: f64,
    /// The step that makes the rows learn more slowly.
    slower: i8,
}

/// In the order of [`Rates`]. Coldness takes half steps.
const RANGES: [Range; 8] = [
    Range { least: 8, most: 30, off: 0.0, slower: 0 },
    Range { least: 8, most: 18, off: 0.0, slower: 0 },
    Range { least: 3, most: 16, off: 0.0, slower: -1 },
    Range { least: 3, most: 11, off: 0.5, slower: 1 },
    Range { least: 8, most: 14, off: 0.5, slower: 1 },
    Range { least: 6, most: 14, off: 0.5, slower: 1 },
    Range { least: 3, most: 12, off: 0.0, slower: 1 },
    Range { least: 1, most: 12, off: 0.3, slower: 0 },
];

impl Range {
    fn random(&self, rng: &mut impl Rng) -> i8 {
        if rng.random_bool(self.off) { self.most } else { rng.random_range(self.least..=self.most) }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Genes([i8; 8]);

impl Genes {
    pub fn random(rng: &mut impl Rng) -> Self {
        Self(RANGES.map(|range| range.random(rng)))
    }

    /// Children lean towards slower learning, which does better but shows it later.
    #[must_use]
    pub fn mutated(mut self, rng: &mut impl Rng) -> Self {
        let slows = i8::from(rng.random_bool(SLOWING));
        for (gene, range) in self.0.iter_mut().zip(RANGES) {
            let roll: f64 = rng.random();
            let moved = match roll {
                ..JUMP => range.random(rng),
                ..STEP => *gene + if rng.random() { 1 } else { -1 },
                _ => *gene,
            };
            *gene = (moved + slows * range.slower).clamp(range.least, range.most);
        }
        self
    }

    pub fn rates(self) -> Rates {
        let [coldness, floor, rise, ..] = self.0;
        let [.., surge, drift, leak, relax, kappa] = std::array::from_fn::<_, 8, _>(|index| {
            let (gene, range) = (self.0[index], &RANGES[index]);
            if range.off > 0.0 && gene == range.most { OFF } else { gene as u8 }
        });
        let coldness = libm::exp2(f64::from(coldness) / 2.0) as u16;
        Rates { coldness, floor: 1 << floor, rise: 1 << rise, surge, drift, leak, relax, kappa }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_descendant_has_sound_rates() {
        let rng = &mut crate::rng_for(1, [0, 0]);
        for _ in 0..200 {
            let mut genes = Genes::random(rng);
            for _ in 0..50 {
                assert!(genes.rates().is_sound() && genes.rates().coldness > 0, "{genes:?}");
                genes = genes.mutated(rng);
            }
        }
    }
}
