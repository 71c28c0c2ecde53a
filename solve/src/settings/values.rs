//! The values that settings take.

use std::str::FromStr;

#[cfg(feature = "clap")]
use clap::builder::{PossibleValuesParser, TypedValueParser};
use pdit_sim::engine::VectorPath;
use serde::{Deserialize, Serialize};

/// What runs the machine.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Backend {
    /// The fast bit-exact simulator
    #[default]
    Sim,
    /// The bit-exact model of every register, clock by clock
    Cycle,
    /// The driver, on a Verilator model of the whole kernel
    Rtl,
    /// The driver, on an Alveo card
    Xrt,
    /// The driver, on a small board behind a serial port
    Serial,
    /// A bit-exact compute shader
    Gpu,
    /// Mean-field constraints in floating point
    Float,
    /// Live counts in floating point
    Strict,
}

impl Backend {
    pub(crate) fn has_live_rows(self) -> bool {
        self.is_bit_exact() && self != Self::Gpu
    }

    pub(crate) fn is_bit_exact(self) -> bool {
        !matches!(self, Self::Float | Self::Strict)
    }
}

/// A named set of settings.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
pub enum Preset {
    /// The paper's run on the cube
    Paper,
}

/// The instructions that the fast simulator uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
pub enum Vector {
    Avx512,
    Avx2,
    Portable,
}

impl From<Vector> for VectorPath {
    fn from(vector: Vector) -> Self {
        match vector {
            Vector::Avx512 => Self::Avx512,
            Vector::Avx2 => Self::Avx2,
            Vector::Portable => Self::Portable,
        }
    }
}

/// The strength λ of all constraints, or of each.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number, or a list with one for each constraint")]
pub enum Strengths {
    All(f64),
    Each(Vec<f64>),
}

impl From<Vec<f64>> for Strengths {
    fn from(values: Vec<f64>) -> Self {
        if let [only] = values[..] { Self::All(only) } else { Self::Each(values) }
    }
}

impl Strengths {
    /// The one value, or each.
    pub fn values(&self) -> &[f64] {
        match self {
            Self::All(value) => std::slice::from_ref(value),
            Self::Each(values) => values,
        }
    }
}

impl FromStr for Strengths {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.split(',').map(fraction).collect::<Result<Vec<_>, _>>().map(Self::from)
    }
}

/// The numbers that a timed search took from the clock, in order.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Decisions(pub(crate) Vec<u64>);

impl FromStr for Decisions {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.split(',').map(str::parse).collect::<Result<_, _>>().map(Self)
    }
}

/// A decimal number, or a quotient of two.
pub(super) fn fraction(text: &str) -> Result<f64, String> {
    let number = |part: &str| {
        part.trim().parse::<f64>().map_err(|_| "expected a number such as 0.125 or 1/8".to_owned())
    };
    let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
    Ok(number(numerator)? / number(denominator)?)
}

/// What the configuration file and the flags call `value`.
pub fn name_of(value: &impl Serialize) -> String {
    match serde_json::to_value(value) {
        Ok(serde_json::Value::String(name)) => name,
        _ => unreachable!("only plain enums are named"),
    }
}

/// A flag's parser for these values of an enum, under the names that serde gives them.
#[cfg(feature = "clap")]
pub(super) fn named<T, const N: usize>(values: [T; N]) -> impl TypedValueParser<Value = T>
where
    T: Serialize + Copy + Send + Sync + 'static,
{
    let names = values.map(|value| name_of(&value));
    PossibleValuesParser::new(names.clone()).map(move |given| {
        values[names.iter().position(|name| *name == given).expect("clap checked the name")]
    })
}
