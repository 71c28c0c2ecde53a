//! Finds the integers that a model of bits encodes, and the grids on which wide ones are searched.

use pdit_model::{Problem, State};

use super::columns::Columns;

/// Bits whose columns and costs are all multiples of the first's, and whose sums leave no gap.
#[derive(Debug, Clone)]
pub struct Integer {
    /// Each bit's vertex and weight. The first weighs 1.
    pub bits: Vec<(usize, i64)>,
    /// The greatest value.
    pub span: i64,
}

impl Integer {
    /// The integers of two bits or more. The bits of one are adjacent, as every reader leaves them.
    pub fn find(columns: &Columns) -> Vec<Self> {
        let (mut integers, mut first) = (Vec::new(), 0);
        while first < columns.count() {
            let mut integer = Self { bits: vec![(first, 1)], span: 1 };
            for next in first + 1..columns.count() {
                match columns.ratio(first, next).filter(|&weight| weight <= integer.span + 1) {
                    Some(weight) => integer.bits.push((next, weight)),
                    None => break,
                }
                integer.span += integer.bits[next - first].1;
            }
            first += integer.bits.len();
            integers.extend((integer.bits.len() > 1).then_some(integer));
        }
        integers
    }

    pub fn value(&self, states: &[State]) -> i64 {
        self.bits.iter().map(|&(bit, weight)| weight * i64::from(states[bit])).sum()
    }

    /// Sets the bits to `value`. Each is on only if the earlier ones cannot make up the rest.
    pub fn write(&self, mut value: i64, states: &mut [State]) {
        let mut earlier = self.span;
        for &(bit, weight) in self.bits.iter().rev() {
            earlier -= weight;
            states[bit] = (value > earlier).into();
            value -= weight * i64::from(states[bit]);
        }
    }
}

/// The values `base + stride·state` that a p-dit of `states` states stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Window {
    pub base: i64,
    pub stride: i64,
    pub states: i64,
}

impl Window {
    /// At most `most` values of `integer` around `centre`, no further apart than `stride`.
    pub fn around(integer: &Integer, centre: i64, stride: i64, most: i64) -> Self {
        let stride = if integer.span < most.max(stride) { 1 } else { stride };
        let (below, above) = (centre / stride, (integer.span - centre) / stride);
        let states = most.min(below + above + 1);
        let taken = below.min((states / 2).max(states - 1 - above));
        Self { base: centre - taken * stride, stride, states }
    }

    /// The state that comes nearest to `value`.
    pub fn state_of(&self, value: i64) -> State {
        ((value - self.base + self.stride / 2) / self.stride).clamp(0, self.states - 1) as State
    }
}

/// The strides to try in turn, as in a multigrid method: from one that spans the widest integer in
/// `most` values, down to 1. Where all equalities ask for multiples of one number, that comes first.
pub fn strides(problem: &Problem, integers: &[Integer], most: i64) -> Vec<i64> {
    let wide = || integers.iter().filter(|integer| integer.span >= most);
    let widest = wide().map(|integer| integer.span).max().unwrap_or(0);
    let mut is_wide = vec![false; problem.vertex_count()];
    wide().for_each(|integer| is_wide[integer.bits[0].0] = true);
    let equalities = problem.rows.iter().filter(|row| {
        row.bounds.low == row.bounds.high && row.terms.iter().any(|t| is_wide[t.vertex as usize])
    });
    let common = equalities.fold(0, |common, row| gcd(common, row.bounds.low));
    let coarsest = ((widest / most) as u64 + 1).next_power_of_two() as i64;
    let first = if common > 1 { common } else { coarsest };
    std::iter::successors(Some(first), |&stride| (stride > 1).then(|| (stride / 8).max(1)))
        .collect()
}

pub fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}
