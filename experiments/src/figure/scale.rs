//! Linear and logarithmic axes as one type, so that a chart picks its kind at run time.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

pub struct Axis {
    pub(super) label: String,
    logarithmic: bool,
}

impl Axis {
    pub fn linear(label: &str) -> Self {
        Self { label: label.to_owned(), logarithmic: false }
    }

    pub fn log(label: &str) -> Self {
        Self { label: label.to_owned(), logarithmic: true }
    }

    pub(super) fn shows(&self, value: f64) -> bool {
        value.is_finite() && (value > 0.0 || !self.logarithmic)
    }

    /// The scale that holds `values` with a little room, and is never empty.
    pub(super) fn fit(&self, values: impl Iterator<Item = f64>) -> Scale {
        let unit = Scale { low: 0.0, high: 1.0, logarithmic: self.logarithmic };
        let spans = values.filter(|&v| self.shows(v)).map(|v| (unit.forward(v), unit.forward(v)));
        let Some((low, high)) = spans.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) else {
            return unit;
        };
        let is_flat = high - low <= 1e-9 * high.abs().max(1e-200);
        let room = if is_flat { (0.05 * high.abs()).max(0.5) } else { 0.04 * (high - low) };
        Scale { low: low - room, high: high + room, ..unit }
    }
}

/// An axis's range; `low` and `high` are logarithms if it is logarithmic.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    low: f64,
    high: f64,
    logarithmic: bool,
}

impl Scale {
    fn forward(&self, value: f64) -> f64 {
        if self.logarithmic { value.max(f64::MIN_POSITIVE).log10() } else { value }
    }

    fn back(&self, position: f64) -> f64 {
        if self.logarithmic { 10f64.powf(position) } else { position }
    }

    /// How far along the axis `value` lies, from 0 to 1.
    pub fn fraction(&self, value: f64) -> f64 {
        ((self.forward(value) - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    fn ticks(&self) -> Vec<f64> {
        let Range { start, end } = self.range();
        let decades = self.high - self.low;
        if !self.logarithmic || decades < 0.8 {
            return round_numbers(start, end);
        }
        let mantissas: &[f64] = if decades < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let powers = (self.low.floor() as i32..=self.high.ceil() as i32)
            .filter(|power| power % (decades / 7.0).ceil() as i32 == 0);
        let all = powers.flat_map(|power| mantissas.iter().map(move |m| m * 10f64.powi(power)));
        all.filter(|tick| (start..=end).contains(tick)).collect()
    }
}

fn round_numbers(low: f64, high: f64) -> Vec<f64> {
    let least = (high - low) / 7.0;
    let power = 10f64.powf(least.log10().floor());
    let step = power * [1.0, 2.0, 5.0].into_iter().find(|m| m * power >= least).unwrap_or(10.0);
    ((low / step).ceil() as i64..=(high / step).floor() as i64).map(|n| n as f64 * step).collect()
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (self.fraction(*value) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks() }
    }

    fn range(&self) -> Range<f64> {
        self.back(self.low)..self.back(self.high)
    }
}

/// Rounding to twelve digits drops the error of a tick's product.
fn tidy(tick: f64) -> f64 {
    format!("{tick:.11e}").parse().unwrap_or(tick)
}

impl ValueFormatter<f64> for Scale {
    /// All of an axis's ticks share the shorter notation, once decimals grow too long.
    fn format_ext(&self, tick: &f64) -> String {
        let (decimal, scientific) = (|t| tidy(t).to_string(), |t| format!("{:e}", tidy(t)));
        let longest =
            |show: fn(f64) -> String| self.ticks().into_iter().map(|t| show(t).len()).max();
        let is_long = longest(decimal) > longest(scientific).max(Some(6));
        if is_long && *tick != 0.0 { scientific(*tick) } else { decimal(*tick) }
    }
}
