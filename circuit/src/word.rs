//! Integers of 128 bits, as one machine word or two.

use crate::gate::{Gate, Range};
use crate::graph::{Circuit, Kind, Memory, Node, ZERO};

/// A signed value of a circuit. Its arithmetic wraps at 128 bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Word {
    pub(crate) low: Node,
    /// `None` where it would only repeat the sign of `low`.
    high: Option<Node>,
}

/// The bits of a signal, from 1 to 127.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Width {
    /// How many there are.
    pub bits: u32,
    /// Whether they hold two's complement.
    pub is_signed: bool,
}

impl Width {
    /// The range of the low word, and of the high one if it is needed.
    fn ranges(self) -> (Range, Option<Range>) {
        let of = |magnitude: u32| {
            let high = i64::MAX >> (63 - magnitude);
            Range { low: if self.is_signed { !high } else { 0 }, high }
        };
        match self.bits - u32::from(self.is_signed) {
            magnitude @ ..64 => (of(magnitude), None),
            magnitude => (Range::ANY, Some(of(magnitude - 64))),
        }
    }
}

/// The ports of a memory. A read takes a clock, and gives the old word if the same clock writes it.
/// Beyond the memory's end a write does nothing, and a read gives 0.
#[derive(Debug, Clone, Copy)]
pub struct MemoryPorts {
    /// Whether this clock writes.
    pub write_enable: Word,
    /// Where it writes.
    pub write_address: Word,
    /// What it writes.
    pub write_data: Word,
    /// Whether this clock reads. If not, the last word read stays.
    pub read_enable: Word,
    /// Where it reads.
    pub read_address: Word,
}

fn narrow(low: Node) -> Word {
    Word { low, high: None }
}

impl Circuit {
    /// A constant.
    pub fn constant(&mut self, value: i128) -> Word {
        let low = self.literal(value as i64);
        let high = i64::try_from(value).is_err().then(|| self.literal((value >> 64) as i64));
        Word { low, high }
    }

    /// The next input, counted from 0. Its values fit an `i64`.
    pub fn input(&mut self, width: Width) -> Word {
        self.inputs += 1;
        narrow(self.push(Kind::Input(self.inputs - 1), width.ranges().0))
    }

    /// A line of one register or more, which start at 0. [`connect`](Self::connect) feeds it.
    pub fn delay(&mut self, width: Width, clocks: u32) -> Word {
        self.storage(width, |_, _| Kind::Delay { source: ZERO, clocks })
    }

    /// The word that a memory read last. Until it is written, each word holds `blank`.
    pub fn memory(&mut self, width: Width, depth: usize, blank: i128) -> Word {
        let top = blank << (128 - width.bits);
        let blank = match width.is_signed {
            true => top >> (128 - width.bits),
            false => (top as u128 >> (128 - width.bits)) as i128,
        };
        self.storage(width, |circuit, offset| {
            circuit.memories.push(Memory {
                depth,
                blank: (blank >> offset) as i64,
                ports: [ZERO; 5],
            });
            Kind::Memory(circuit.memories.len() as u32 - 1)
        })
    }

    fn storage(&mut self, width: Width, kind: impl Fn(&mut Self, u32) -> Kind) -> Word {
        let mut half = |range: Range, offset| {
            if range == Range::only(0) {
                return ZERO;
            }
            let kind = kind(self, offset);
            self.origin.site = self.origin.site.wrapping_add(1);
            self.push(kind, range)
        };
        let (low, high) = width.ranges();
        Word { low: half(low, 0), high: high.map(|range| half(range, 64)) }
    }

    /// Feeds a [`delay`](Self::delay) with as many bits of `value` as it holds.
    pub fn connect(&mut self, delay: Word, value: Word) {
        for (half, value) in self.fitted(delay, value) {
            if let Kind::Delay { source, .. } = &mut self.entries[half as usize].kind {
                *source = value;
            }
        }
    }

    /// Gives a [`memory`](Self::memory) its ports.
    pub fn connect_memory(&mut self, memory: Word, ports: MemoryPorts) {
        let MemoryPorts { write_enable, write_address, read_enable, read_address, .. } = ports;
        for (half, data) in self.fitted(memory, ports.write_data) {
            if let Kind::Memory(number) = self.kind(half) {
                self.memories[number as usize].ports =
                    [write_enable.low, write_address.low, data, read_enable.low, read_address.low];
            }
        }
    }

    /// Each half of `storage`, with what it would hold of `value`.
    fn fitted(&mut self, storage: Word, value: Word) -> Vec<(Node, Node)> {
        let high = storage.high.map(|half| (half, self.high(value)));
        let halves = [(storage.low, value.low)].into_iter().chain(high);
        halves.map(|(half, value)| (half, self.confined(value, self.range(half)))).collect()
    }

    /// The low bits of `node`, for a range that has all values of its width.
    fn confined(&mut self, node: Node, range: Range) -> Node {
        match range.low {
            0 => self.with_literal(Gate::And, node, range.high),
            _ => self.with_literal(Gate::Extend, node, i64::from(range.high.leading_zeros()) - 1),
        }
    }

    /// What a signal of this width holds when it is given `value`.
    pub fn wrap(&mut self, value: Word, width: Width) -> Word {
        match width.ranges() {
            (range, None) => narrow(self.confined(value.low, range)),
            _ if value.high.is_none() && width.is_signed => value,
            (_, Some(range)) => {
                let high = self.high(value);
                let high = self.confined(high, range);
                self.joined(value.low, high)
            }
        }
    }

    fn high(&mut self, value: Word) -> Node {
        value.high.unwrap_or_else(|| self.with_literal(Gate::ShiftRight, value.low, 63))
    }

    fn joined(&self, low: Node, high: Node) -> Word {
        Word { low, high: (high != ZERO || self.range(low).low < 0).then_some(high) }
    }

    /// The low word of the result, and the operands' high words unless that is all of it.
    fn begin(&mut self, gate: Gate, a: Word, b: Word) -> (Node, Option<[Node; 2]>) {
        let ranges = [a.low, b.low, ZERO].map(|node| self.range(node));
        let is_narrow = a.high.or(b.high).is_none() && gate.range(ranges, &[]).is_some();
        (self.binary(gate, a.low, b.low), (!is_narrow).then(|| [self.high(a), self.high(b)]))
    }

    /// Whether `a` is less than `b`, both being unsigned.
    fn below(&mut self, a: Node, b: Node) -> Node {
        let [a, b] = [a, b].map(|node| self.with_literal(Gate::Xor, node, i64::MIN));
        self.binary(Gate::Less, a, b)
    }

    /// `a + b`.
    pub fn add(&mut self, a: Word, b: Word) -> Word {
        let (low, highs) = self.begin(Gate::Add, a, b);
        let Some([left, right]) = highs else { return narrow(low) };
        let (sum, carry) = (self.binary(Gate::Add, left, right), self.below(low, a.low));
        Word { low, high: Some(self.binary(Gate::Add, sum, carry)) }
    }

    /// `a - b`.
    pub fn subtract(&mut self, a: Word, b: Word) -> Word {
        let (low, highs) = self.begin(Gate::Subtract, a, b);
        let Some([left, right]) = highs else { return narrow(low) };
        let (rest, borrow) = (self.binary(Gate::Subtract, left, right), self.below(a.low, b.low));
        Word { low, high: Some(self.binary(Gate::Subtract, rest, borrow)) }
    }

    /// `a · b`.
    pub fn multiply(&mut self, a: Word, b: Word) -> Word {
        let (low, highs) = self.begin(Gate::Multiply, a, b);
        let Some([left, right]) = highs else { return narrow(low) };
        let mut high = self.binary(Gate::MultiplyHigh, a.low, b.low);
        for (upper, lower) in [(left, b.low), (right, a.low)] {
            let product = self.binary(Gate::Multiply, upper, lower);
            high = self.binary(Gate::Add, high, product);
        }
        Word { low, high: Some(high) }
    }

    fn bitwise(&mut self, gate: Gate, a: Word, b: Word) -> Word {
        let (low, highs) = self.begin(gate, a, b);
        let Some([left, right]) = highs else { return narrow(low) };
        let high = self.binary(gate, left, right);
        self.joined(low, high)
    }

    /// `a & b`.
    pub fn and(&mut self, a: Word, b: Word) -> Word {
        self.bitwise(Gate::And, a, b)
    }

    /// `a | b`.
    pub fn or(&mut self, a: Word, b: Word) -> Word {
        self.bitwise(Gate::Or, a, b)
    }

    /// `a ^ b`.
    pub fn xor(&mut self, a: Word, b: Word) -> Word {
        self.bitwise(Gate::Xor, a, b)
    }

    /// 1 if `a` equals `b`, and otherwise 0.
    pub fn equal(&mut self, a: Word, b: Word) -> Word {
        let (low, highs) = self.begin(Gate::Equal, a, b);
        let Some([left, right]) = highs else { return narrow(low) };
        let high = self.binary(Gate::Equal, left, right);
        narrow(self.binary(Gate::And, low, high))
    }

    /// 1 if `a` is less than `b`, and otherwise 0.
    pub fn less(&mut self, a: Word, b: Word) -> Word {
        let (low, highs) = self.begin(Gate::Less, a, b);
        let Some([left, right]) = highs else { return narrow(low) };
        let [is_tied, high] = [Gate::Equal, Gate::Less].map(|gate| self.binary(gate, left, right));
        let low = self.below(a.low, b.low);
        narrow(self.gate(Gate::Choice, [is_tied, low, high]))
    }

    /// `yes` if the flag `test` is 1, and otherwise `no`.
    pub fn choose(&mut self, test: Word, yes: Word, no: Word) -> Word {
        let low = self.gate(Gate::Choice, [test.low, yes.low, no.low]);
        let high = yes.high.or(no.high).map(|_| {
            let operands = [test.low, self.high(yes), self.high(no)];
            self.gate(Gate::Choice, operands)
        });
        Word { low, high }
    }

    /// `value << by`, where `by` is from 0 to 2^63 - 1.
    pub fn shift_left(&mut self, value: Word, by: Word) -> Word {
        let range = self.range(by.low);
        if let Some(by) = range.constant() {
            return self.left_by(value, by);
        }
        if range.high > 63 {
            return self.barrel(value, by.low, Self::left_by);
        }
        match self.begin(Gate::ShiftLeft, value, by) {
            (low, None) => narrow(low),
            (low, _) => {
                let whole = self.barrel(value, by.low, Self::left_by);
                Word { low, high: Some(self.high(whole)) }
            }
        }
    }

    /// `value >> by`, which keeps the sign.
    pub fn shift_right(&mut self, value: Word, by: Word) -> Word {
        match (self.range(by.low).constant(), value.high) {
            (Some(by), _) => self.right_by(value, by),
            (None, Some(_)) => self.barrel(value, by.low, Self::right_by),
            (None, None) => {
                let by = self.with_literal(Gate::Least, by.low, 63);
                narrow(self.binary(Gate::ShiftRight, value.low, by))
            }
        }
    }

    /// Shifts by each bit of `by` in turn.
    fn barrel(&mut self, value: Word, by: Node, shift: fn(&mut Self, Word, i64) -> Word) -> Word {
        let by = self.with_literal(Gate::Least, by, 128);
        (0..8).fold(value, |value, bit| {
            let is_set = self.with_literal(Gate::And, by, 1 << bit);
            let shifted = shift(self, value, 1 << bit);
            if is_set == ZERO { value } else { self.choose(narrow(is_set), shifted, value) }
        })
    }

    fn left_by(&mut self, value: Word, by: i64) -> Word {
        match by {
            0 => value,
            1..64 => {
                let length = narrow(self.literal(by));
                let (low, highs) = self.begin(Gate::ShiftLeft, value, length);
                let Some([high, _]) = highs else { return narrow(low) };
                Word { low, high: Some(self.funnel(value.low, high, 64 - by)) }
            }
            64..128 => {
                let high = self.with_literal(Gate::ShiftLeft, value.low, by - 64);
                self.joined(ZERO, high)
            }
            _ => narrow(ZERO),
        }
    }

    fn right_by(&mut self, value: Word, by: i64) -> Word {
        match (value.high, by) {
            (_, 0) => value,
            (None, _) => narrow(self.with_literal(Gate::ShiftRight, value.low, by.min(63))),
            (Some(high), 64..) => self.right_by(narrow(high), by - 64),
            (Some(high), _) => {
                let low = self.funnel(value.low, high, by);
                let high = self.with_literal(Gate::ShiftRight, high, by);
                self.joined(low, high)
            }
        }
    }

    /// The 64 bits of a pair of words from `offset` up, which is from 1 to 63.
    fn funnel(&mut self, low: Node, high: Node, offset: i64) -> Node {
        let low = self.with_literal(Gate::ShiftRight, low, offset);
        let low = self.with_literal(Gate::And, low, i64::MAX >> (offset - 1));
        let high = self.with_literal(Gate::ShiftLeft, high, 64 - offset);
        self.binary(Gate::Or, low, high)
    }

    /// The entry of `table` at `address`, or 0 beyond its end.
    pub fn lookup(&mut self, table: &[i128], address: Word) -> Word {
        let mut half = |offset: u32| {
            let entries = table.iter().map(|entry| (entry >> offset) as i64).chain([0]).collect();
            let start = *self.table_starts.entry(entries).or_insert_with_key(|entries| {
                self.tables.extend(entries);
                self.tables.len() - entries.len()
            });
            let [start, last] = [start, table.len()].map(|number| self.literal(number as i64));
            self.gate(Gate::Lookup, [address.low, start, last])
        };
        let is_wide = table.iter().any(|&entry| i64::try_from(entry).is_err());
        Word { low: half(0), high: is_wide.then(|| half(64)) }
    }
}
