//! What the FPGAs of one family have in common.

use serde::Deserialize;

/// A family of FPGAs. It decides the tools, and the units in which a [`Room`](super::Room) counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
pub enum Family {
    /// AMD's UltraScale+, as on Alveo cards.
    #[serde(rename = "ultrascale-plus")]
    UltraScalePlus,
    /// AMD's 7 series: Spartan, Artix, Kintex and Virtex.
    #[serde(rename = "7-series")]
    Series7,
    /// Lattice's ECP5.
    #[serde(rename = "ecp5")]
    Ecp5,
}

impl Family {
    /// The inputs of a LUT.
    pub fn lut_inputs(self) -> usize {
        if self == Self::Ecp5 { 4 } else { 6 }
    }

    /// The signed bits of a multiplier's factors, the wider first.
    pub fn factor_bits(self) -> [u32; 2] {
        match self {
            Self::UltraScalePlus => [27, 18],
            Self::Series7 => [25, 18],
            Self::Ecp5 => [18, 18],
        }
    }

    /// The memories of 18 Kb in what it counts as one block RAM.
    pub fn halves_a_block_ram(self) -> u64 {
        if self == Self::Ecp5 { 1 } else { 2 }
    }

    /// Whether its tools know `ram_style = "ultra"`.
    pub fn has_ultra_ram(self) -> bool {
        self == Self::UltraScalePlus
    }

    /// Whether a LUT can serve as a shift register.
    pub fn has_shift_registers(self) -> bool {
        self != Self::Ecp5
    }
}
