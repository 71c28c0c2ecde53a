//! The operations of a circuit, and the ranges of their results.

/// An operation on up to three words `a`, `b` and `c`. It wraps, and takes shifts modulo 64.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Gate {
    Add,
    Subtract,
    Multiply,
    /// The high word of the unsigned product.
    MultiplyHigh,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Equal,
    Less,
    Least,
    Greatest,
    /// `b` unless `a` is 0, and then `c`.
    Choice,
    /// `a >> b & c`.
    Field,
    /// `a << b >> b`, which extends a sign.
    Extend,
    /// `(a + b) & c`.
    AddMasked,
    /// `a + (b << c)`.
    AddShifted,
    /// `a | b << c`.
    OrShifted,
    /// Entry `a` of the table that starts at `b`, or entry `c` if `a` lies beyond that.
    Lookup,
}

impl Gate {
    pub const COUNT: usize = Self::Lookup as usize + 1;

    #[inline(always)]
    pub fn apply(self, [a, b, c]: [i64; 3], tables: &[i64]) -> i64 {
        match self {
            Self::Add => a.wrapping_add(b),
            Self::Subtract => a.wrapping_sub(b),
            Self::Multiply => a.wrapping_mul(b),
            Self::MultiplyHigh => ((u128::from(a as u64) * u128::from(b as u64)) >> 64) as i64,
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::ShiftLeft => a << (b & 63),
            Self::ShiftRight => a >> (b & 63),
            Self::Equal => (a == b).into(),
            Self::Less => (a < b).into(),
            Self::Least => a.min(b),
            Self::Greatest => a.max(b),
            Self::Choice => std::hint::select_unpredictable(a != 0, b, c),
            Self::Field => a >> (b & 63) & c,
            Self::Extend => a << (b & 63) >> (b & 63),
            Self::AddMasked => a.wrapping_add(b) & c,
            Self::AddShifted => a.wrapping_add(b << (c & 63)),
            Self::OrShifted => a | b << (c & 63),
            Self::Lookup => tables[b as usize + (a as usize).min(c as usize)],
        }
    }

    /// Where the result lies, or `None` if it may wrap.
    pub fn range(self, [a, b, c]: [Range; 3], tables: &[i64]) -> Option<Range> {
        let of = |gate: Self, a, b| gate.range([a, b, c], tables);
        let or_any = |gate: Self, a, b| of(gate, a, b).unwrap_or(Range::ANY);
        let decided =
            |always: bool, never: bool| Range { low: always.into(), high: (!never).into() };
        Some(match self {
            Self::Add => a.corners(b, |a, b| a + b)?,
            Self::Subtract => a.corners(b, |a, b| a - b)?,
            Self::Multiply => a.corners(b, |a, b| a * b)?,
            Self::Least => a.corners(b, i128::min)?,
            Self::Greatest => a.corners(b, i128::max)?,
            Self::ShiftLeft | Self::ShiftRight if b.low < 0 || b.high > 63 => return None,
            Self::ShiftLeft => a.corners(b, |a, b| a << b)?,
            Self::ShiftRight => a.corners(b, |a, b| a >> b)?,
            Self::MultiplyHigh => Range::ANY,
            Self::And if a.low >= 0 || b.low >= 0 => {
                let bound = |range: Range| if range.low < 0 { i64::MAX } else { range.high };
                Range { low: 0, high: bound(a).min(bound(b)) }
            }
            Self::And | Self::Or | Self::Xor => a.union(b).filled(),
            Self::Equal => decided(false, a.high < b.low || b.high < a.low),
            Self::Less => decided(a.high < b.low, a.low >= b.high),
            Self::Choice => b.union(c),
            Self::Field => of(Self::And, or_any(Self::ShiftRight, a, b), c)?,
            Self::Extend => of(Self::ShiftRight, Range::ANY, b)?,
            Self::AddMasked => of(Self::And, or_any(Self::Add, a, b), c)?,
            Self::AddShifted => of(Self::Add, a, of(Self::ShiftLeft, b, c)?)?,
            Self::OrShifted => of(Self::Or, a, of(Self::ShiftLeft, b, c)?)?,
            Self::Lookup => {
                let entries = &tables[b.low as usize..=(b.low + c.low) as usize];
                entries.iter().copied().map(Range::only).reduce(Range::union)?
            }
        })
    }
}

/// The least and the greatest value of a word.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    pub const ANY: Self = Self { low: i64::MIN, high: i64::MAX };

    pub fn only(value: i64) -> Self {
        Self { low: value, high: value }
    }

    pub fn constant(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn is_flag(self) -> bool {
        self.low >= 0 && self.high <= 1
    }

    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// All values of as many bits.
    pub fn filled(self) -> Self {
        let high = i64::MAX >> (self.high.max(!self.low).leading_zeros() - 1);
        Self { low: if self.low < 0 { !high } else { 0 }, high }
    }

    /// The range of an operation that is monotonic in each operand.
    fn corners(self, other: Self, operation: impl Fn(i128, i128) -> i128) -> Option<Self> {
        let corner = |a: i64, b: i64| operation(a.into(), b.into()).try_into().ok().map(Self::only);
        let side = |a| Some(corner(a, other.low)?.union(corner(a, other.high)?));
        Some(side(self.low)?.union(side(self.high)?))
    }
}
