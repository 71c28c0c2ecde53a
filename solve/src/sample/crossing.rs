//! Where the Binder cumulants of two sizes cross, which estimates the critical temperature.

use super::{Measured, Observables};

/// A parabola is fitted to so many temperatures on each side of the crossing, where there are any.
const SIDE: usize = 3;

/// The temperature at which the cumulants of `a` and `b`, which have one ladder, change order.
/// `None` unless each is clearly the greater somewhere.
pub fn binder_crossing(a: &[Observables], b: &[Observables]) -> Option<Measured> {
    let gap = |(a, b): (&Observables, &Observables)| Point {
        at: a.temperature,
        gap: a.binder.value - b.binder.value,
        error: a.binder.error.hypot(b.binder.error),
    };
    let mut points = Vec::from_iter(a.iter().zip(b).map(gap).filter(|point| point.error > 0.0));
    points.sort_by(|a, b| a.at.total_cmp(&b.at));
    let clear = || points.iter().filter(|point| point.gap.abs() > 2.0 * point.error);
    let sign = clear().next()?.gap.signum();
    clear().find(|point| point.gap * sign < 0.0)?;
    // The split that leaves the most evidence on the right sides.
    let evidence =
        |split: usize| points[..split].iter().map(|p| sign * p.gap / p.error).sum::<f64>();
    let split = (1..points.len()).max_by(|&a, &b| evidence(a).total_cmp(&evidence(b)))?;
    let near = &points[split.saturating_sub(SIDE)..points.len().min(split + SIDE)];
    let mut value = (points[split - 1].at + points[split].at) / 2.0;
    let mut error = f64::NAN;
    for _ in 0..20 {
        let (gap, spread) = fitted(near, value);
        let step = 1e-6 * value;
        let slope = (fitted(near, value + step).0 - gap) / step;
        (value, error) = (value - gap / slope, spread / slope.abs());
    }
    (near[0].at..=near[near.len() - 1].at).contains(&value).then_some(Measured { value, error })
}

struct Point {
    at: f64,
    gap: f64,
    error: f64,
}

/// The weighted least-squares parabola at `x`, or the line through two points, and its error.
fn fitted(points: &[Point], x: f64) -> (f64, f64) {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let column = |power| Vec::from_iter(points.iter().map(|p| (p.at - x).powi(power) / p.error));
    // The value at x is the constant's coefficient, so the other powers are projected out of it.
    let mut basis = Vec::<Vec<f64>>::new();
    for power in (0..points.len().min(3) as i32).rev() {
        let mut own = column(power);
        for earlier in &basis {
            let share = dot(&own, earlier) / dot(earlier, earlier);
            own.iter_mut().zip(earlier).for_each(|(own, earlier)| *own -= share * earlier);
        }
        basis.push(own);
    }
    let constant = &basis[basis.len() - 1];
    let gaps = Vec::from_iter(points.iter().map(|point| point.gap / point.error));
    (dot(constant, &gaps) / dot(constant, constant), dot(constant, constant).sqrt().recip())
}
