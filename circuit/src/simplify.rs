//! Makes gates: constant folding, identities that the ranges prove, and fusion of common pairs.

use crate::gate::{Gate, Range};
use crate::graph::{Circuit, Kind, Node, ZERO};

impl Circuit {
    pub(crate) fn binary(&mut self, gate: Gate, a: Node, b: Node) -> Node {
        self.gate(gate, [a, b, ZERO])
    }

    pub(crate) fn with_literal(&mut self, gate: Gate, a: Node, value: i64) -> Node {
        let b = self.literal(value);
        self.binary(gate, a, b)
    }

    pub(crate) fn gate(&mut self, gate: Gate, operands: [Node; 3]) -> Node {
        let site = self.origin.site;
        let node = self.simplest(gate, operands);
        self.origin.site = site.wrapping_add(1);
        node
    }

    fn simplest(&mut self, gate: Gate, mut operands: [Node; 3]) -> Node {
        use Gate::*;
        if matches!(gate, Add | Multiply | And | Or | Xor | Equal)
            && self.constant_of(operands[0]).is_some()
        {
            operands.swap(0, 1);
        }
        if let [Some(a), Some(b), Some(c)] = operands.map(|node| self.constant_of(node)) {
            return self.literal(gate.apply([a, b, c], &self.tables));
        }
        let range = gate.range(operands.map(|node| self.range(node)), &self.tables);
        let same = self.identity(gate, operands);
        same.or_else(|| self.fused(gate, operands))
            .unwrap_or_else(|| self.shared(Kind::Gate(gate, operands), range.unwrap_or(Range::ANY)))
    }

    fn constant_of(&self, node: Node) -> Option<i64> {
        self.range(node).constant()
    }

    /// The operand that the gate would only pass on.
    fn identity(&self, gate: Gate, [a, b, c]: [Node; 3]) -> Option<Node> {
        use Gate::*;
        let [left, right] = [a, b].map(|node| self.range(node));
        let keeps = |mask: i64| mask == -1 || left.low >= 0 && left.filled().high & !mask == 0;
        let fits = |spare: i64| left.low >= i64::MIN >> spare && left.high <= i64::MAX >> spare;
        Some(match (gate, right.constant()) {
            (Add | Subtract | Or | Xor | ShiftLeft | ShiftRight, Some(0)) => a,
            (AddShifted | OrShifted, Some(0)) | (Multiply, Some(1)) => a,
            (And, Some(mask)) if keeps(mask) => a,
            (Equal, Some(1)) if left.is_flag() => a,
            (Extend, Some(spare)) if fits(spare) => a,
            (And | Or, _) if a == b => a,
            (Choice, _) if a == ZERO => c,
            (Choice, _) if b == c || left.low > 0 => b,
            (Choice, Some(1)) if c == ZERO && left.is_flag() => a,
            (Least, _) if left.high <= right.low => a,
            (Greatest, _) if left.low >= right.high => a,
            _ => return None,
        })
    }

    /// The gate and one that feeds it as one, or a simpler gate.
    fn fused(&mut self, gate: Gate, [a, b, c]: [Node; 3]) -> Option<Node> {
        use Gate::*;
        let inner = |node| match self.kind(node) {
            Kind::Gate(gate, operands) => Some((gate, operands)),
            _ => None,
        };
        let (first, second) = (inner(a), inner(b));
        let shifted = if gate == Add { AddShifted } else { OrShifted };
        Some(match (gate, first, second) {
            (Add | Or, _, Some((ShiftLeft, [x, by, _]))) => self.gate(shifted, [a, x, by]),
            (Add | Or, Some((ShiftLeft, [x, by, _])), _) => self.gate(shifted, [b, x, by]),
            (Choice, Some((Xor, [x, one, _])), _)
                if self.range(x).is_flag() && self.constant_of(one) == Some(1) =>
            {
                self.gate(Choice, [x, c, b])
            }
            (Choice, Some((Less, [x, y, _])), _) if [x, y] == [b, c] => self.binary(Least, x, y),
            (Choice, Some((Less, [x, y, _])), _) if [x, y] == [c, b] => self.binary(Greatest, x, y),
            (Equal, ..) if b == ZERO && self.range(a).is_flag() => self.with_literal(Xor, a, 1),
            (Field, ..) if b == ZERO => self.binary(And, a, c),
            (And | Xor | ShiftRight, Some((inner, operands)), _) => {
                self.fused_with_literal(gate, self.constant_of(b)?, inner, operands)?
            }
            _ => return None,
        })
    }

    fn fused_with_literal(
        &mut self,
        gate: Gate,
        value: i64,
        inner: Gate,
        [x, y, z]: [Node; 3],
    ) -> Option<Node> {
        use Gate::*;
        let is_below = |bits: i64| value >> bits.min(63) == 0;
        let (gate, a, b, last) = match (gate, inner, self.constant_of(y), self.constant_of(z)) {
            (And, And, Some(mask), _) => return Some(self.with_literal(And, x, mask & value)),
            (Xor, Xor, Some(mask), _) => return Some(self.with_literal(Xor, x, mask ^ value)),
            (And, Extend, Some(spare), _) if is_below(64 - spare) => {
                return Some(self.with_literal(And, x, value));
            }
            (And, OrShifted, _, Some(by)) if is_below(by) => {
                return Some(self.with_literal(And, x, value));
            }
            (ShiftRight, ShiftRight, Some(by), _) => {
                return Some(self.with_literal(ShiftRight, x, (by + value).min(63)));
            }
            (And, ShiftRight, ..) => (Field, x, y, value),
            (And, Add, ..) => (AddMasked, x, y, value),
            (And, Field | AddMasked, _, Some(mask)) => (inner, x, y, mask & value),
            (ShiftRight, And, Some(mask), _) => (Field, x, self.literal(value), mask >> value),
            (ShiftRight, Field, Some(by), Some(mask)) => {
                (Field, x, self.literal((by + value).min(63)), mask >> value)
            }
            _ => return None,
        };
        let last = self.literal(last);
        Some(self.gate(gate, [a, b, last]))
    }
}
