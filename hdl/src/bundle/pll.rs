//! The dividers with which a PLL makes a core's clock of a board's oscillator.

use std::ops::RangeInclusive;

use pdit_model::board::Family;

/// The greatest divisor of the input or the output.
const MOST_DIVISOR: u32 = 100;

/// The VCO runs at `multiplier / input_divisor` times the oscillator, and the clock at the VCO's
/// frequency over `output_divisor`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Pll {
    pub input_divisor: u32,
    pub multiplier: u32,
    pub output_divisor: u32,
}

/// What the slowest speed grade allows.
struct Limits {
    /// The least frequency at the phase detector, in kHz.
    detector_khz: u32,
    vco_mhz: RangeInclusive<u32>,
    multiplier: RangeInclusive<u32>,
}

impl Pll {
    /// Dividers that give exactly `clock_mhz`, if there are any. It prefers a fast phase detector,
    /// which has the least jitter, and then a VCO in the middle of its range.
    pub fn new(family: Family, oscillator_mhz: u32, clock_mhz: u32) -> Option<Self> {
        let Limits { detector_khz, vco_mhz, multiplier: multipliers } = match family {
            Family::Ecp5 => Limits { detector_khz: 3125, vco_mhz: 400..=800, multiplier: 2..=128 },
            _ => Limits { detector_khz: 10_000, vco_mhz: 600..=1200, multiplier: 2..=64 },
        };
        let middle = vco_mhz.start().midpoint(*vco_mhz.end());
        let with = |input_divisor: u32, output_divisor: u32| {
            let vco = clock_mhz.checked_mul(output_divisor).filter(|vco| vco_mhz.contains(vco))?;
            let multiplier = vco * input_divisor / oscillator_mhz;
            let is_exact = multiplier * oscillator_mhz == vco * input_divisor;
            let pll = Self { input_divisor, multiplier, output_divisor };
            (is_exact && multipliers.contains(&multiplier)).then_some((vco.abs_diff(middle), pll))
        };
        (1..=MOST_DIVISOR.min(1000 * oscillator_mhz / detector_khz)).find_map(|input| {
            let all = (1..=MOST_DIVISOR).filter_map(|output| with(input, output));
            all.min_by_key(|found| found.0).map(|found| found.1)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_dividers_give_the_clock_exactly_with_the_vco_in_range() {
        for (family, oscillator, range) in
            [(Family::Ecp5, 25, 400..=800), (Family::Series7, 100, 600..=1200)]
        {
            let found =
                (10..=200).filter_map(|mhz| Some((mhz, Pll::new(family, oscillator, mhz)?)));
            let found = Vec::from_iter(found);
            assert!((2..=30).all(|fifth| found.iter().any(|pll| pll.0 == 5 * fifth)), "{found:?}");
            for (mhz, Pll { input_divisor, multiplier, output_divisor }) in found {
                assert_eq!(oscillator * multiplier, mhz * input_divisor * output_divisor);
                assert!(range.contains(&(mhz * output_divisor)), "{mhz}");
            }
        }
        assert_eq!(
            Pll::new(Family::Ecp5, 25, 59),
            Some(Pll { input_divisor: 5, multiplier: 118, output_divisor: 10 })
        );
        assert_eq!(Pll::new(Family::Ecp5, 25, 131), None);
    }
}
