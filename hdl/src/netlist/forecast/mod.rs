//! What a module is likely to take of an FPGA, counted without synthesis.
//!
//! It follows each bit back from the outputs, so unused logic costs nothing. Registers, multipliers
//! and memories are counted as the device has them, and gates are packed into LUTs by [`cones`].
//! `hdl/tests/bundle.rs` holds the result to Yosys's count.

mod cones;

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use pdit_model::board::{Family, Room};
use pdit_model::machine::streamed::{ENTRY_BITS, ultra_rams};

use super::expression::{Expression, Form, Operator};
use super::module::Driver;
use super::{Module, Net, Ram, RamStyle, Span};
use cones::{Bit, Cones};

/// A narrower product is made of LUTs.
const LEAST_PRODUCT: u32 = 9;

/// The amounts of each module that has been counted. Block RAMs are in halves there.
type Known = HashMap<*const Module, Room>;

impl Module {
    /// The resources that this module and those below it are likely to take.
    pub fn forecast(&self, family: Family) -> Room {
        let room = self.amounts(family, &mut Known::new());
        Room { block_rams: room.block_rams.div_ceil(family.halves_a_block_ram()), ..room }
    }

    fn amounts(&self, family: Family, known: &mut Known) -> Room {
        if let Some(&amounts) = known.get(&std::ptr::from_ref(self)) {
            return amounts;
        }
        let mut count = Count {
            module: self,
            family,
            known,
            sum: Room::default(),
            cones: Cones::new(family.lut_inputs()),
            sinks: Vec::new(),
            signals: HashMap::new(),
            values: HashMap::new(),
            counted: HashSet::new(),
            instances: HashSet::new(),
        };
        count.sink_nets(self.outputs.iter().map(|port| port.net));
        while let Some((value, at)) = count.sinks.pop() {
            let bit = count.bit(&value, at);
            count.cones.commit(bit);
        }
        let amounts = Room { luts: count.sum.luts + count.cones.luts, ..count.sum };
        known.insert(self, amounts);
        amounts
    }
}

impl Expression {
    /// Whether it is a product that is wide enough for a multiplier.
    pub(super) fn takes_dsp(&self) -> bool {
        let Form::Binary(Operator::Multiply, a, b) = &*self.form else { return false };
        self.span.bits() >= LEAST_PRODUCT && a.span.bits().min(b.span.bits()) > 1
    }
}

struct Count<'a> {
    module: &'a Module,
    family: Family,
    known: &'a mut Known,
    sum: Room,
    cones: Cones,
    /// The bits that must become wires, and have not been followed yet.
    sinks: Vec<(Expression, u32)>,
    signals: HashMap<(usize, u32), Bit>,
    /// Each form is kept, so that its address is not used again.
    values: HashMap<(*const Form, u32), (Bit, Rc<Form>)>,
    /// The memories and the instances that have been counted.
    counted: HashSet<usize>,
    instances: HashSet<usize>,
}

impl Count<'_> {
    fn sink(&mut self, value: &Expression) {
        self.sinks.extend((0..value.span.bits()).map(|at| (value.clone(), at)));
    }

    fn sink_nets(&mut self, nets: impl IntoIterator<Item = Net>) {
        nets.into_iter().for_each(|net| self.sink(&net.into()));
    }

    fn bit(&mut self, value: &Expression, at: u32) -> Bit {
        let bits = value.span.bits();
        if let Some(constant) = value.span.constant() {
            return Bit::Constant(constant >> at.min(127) & 1 == 1);
        } else if at >= bits && !value.span.is_signed() {
            return Bit::Constant(false);
        }
        let at = at.min(bits - 1);
        if let Form::Signal(id) = *value.form {
            return self.signal(id, at);
        }
        let key = (Rc::as_ptr(&value.form), at);
        if let Some(known) = self.values.get(&key) {
            return known.0;
        }
        let bit = match &*value.form {
            Form::Not(flag) => self.bit(flag, 0),
            Form::Binary(operator, a, b) => self.operation(value, *operator, [a, b], at),
            Form::Choice(test, yes, no) => {
                match [(test, 0), (yes, at), (no, at)].map(|(each, at)| self.bit(each, at)) {
                    [_, yes, no] if yes == no => yes,
                    inputs => self.cones.gate(&inputs),
                }
            }
            Form::Fields(fields) => {
                let mut rest = at;
                let holds = |field: &&(Expression, u32)| {
                    rest.checked_sub(field.1).map(|next| rest = next).is_none()
                };
                fields
                    .iter()
                    .find(holds)
                    .map_or(Bit::Constant(false), |field| self.bit(&field.0, rest))
            }
            Form::Constant(_) | Form::State(_) | Form::Signal(_) => {
                unreachable!("these have returned")
            }
        };
        self.values.insert(key, (bit, Rc::clone(&value.form)));
        bit
    }

    fn signal(&mut self, id: usize, at: u32) -> Bit {
        if let Some(&known) = self.signals.get(&(id, at)) {
            return known;
        }
        let module = self.module;
        let bit = match &module.signals[&id].driver {
            Driver::Value(value) | Driver::Wiring(value) => self.bit(value, at),
            driver => {
                self.storage(id, at, driver);
                self.cones.wire()
            }
        };
        self.signals.insert((id, at), bit);
        bit
    }

    /// Counts what drives a bit that is not a gate's.
    fn storage(&mut self, id: usize, at: u32, driver: &Driver) {
        match driver {
            Driver::Register(next) => self.register(id, at, next),
            // Three clocks or more make a shift register.
            Driver::Delay(source, clocks @ 3..) if self.family.has_shift_registers() => {
                self.sum.luts += u64::from(clocks.div_ceil(32));
                self.sinks.push(((*source).into(), at));
            }
            Driver::Delay(source, clocks) => {
                self.sum.flip_flops += u64::from(clocks - 1);
                let next = Expression::from(*source);
                self.register(id, at, &next);
            }
            Driver::Rom(table, address) => {
                self.sum.luts += table.len().div_ceil(1 << self.family.lut_inputs()) as u64;
                self.sink_nets([*address]);
            }
            Driver::Ram(ram) if self.counted.insert(id) => self.ram(ram),
            Driver::Instance(index) if self.instances.insert(*index) => {
                let instance = &self.module.instances[*index];
                self.sum = self.sum + instance.module.amounts(self.family, self.known);
                self.sink_nets(instance.inputs.clone());
            }
            _ => {}
        }
    }

    /// A flip-flop's enable and its reset take no LUT of their own.
    fn register(&mut self, id: usize, at: u32, next: &Expression) {
        let is_free = |side: &Expression| match *side.form {
            Form::Signal(held) => held == id,
            _ => side.span.constant().is_some(),
        };
        let module = self.module;
        let next = match &*next.form {
            Form::Signal(source) => match &module.signals[source].driver {
                Driver::Value(value) if at < next.span.bits() => {
                    return self.register(id, at, value);
                }
                _ => next,
            },
            Form::Choice(test, yes, no) if is_free(yes) || is_free(no) => {
                self.sink(test);
                return self.register(id, at, if is_free(yes) { no } else { yes });
            }
            _ => next,
        };
        self.sum.flip_flops += 1;
        self.sinks.push((next.clone(), at));
    }

    /// Memories that are stacked need a LUT to choose between each three.
    fn ram(&mut self, ram: &Ram) {
        let bits = ram.write_data.span.bits();
        let mut tiers = ultra_rams(ram.depth).max(1) as u64;
        match ram.style {
            // 16 words of 4 bits take three slices of two LUTs.
            RamStyle::Distributed if self.family == Family::Ecp5 => {
                tiers = ram.depth.div_ceil(16) as u64;
                self.sum.luts += tiers * u64::from(6 * bits.div_ceil(4) + bits / 2);
                self.sum.flip_flops += u64::from(bits);
            }
            RamStyle::Block if self.family == Family::Ecp5 => {
                let shapes = [(512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16_384, 1)];
                let blocks =
                    |(words, width)| ram.depth.div_ceil(words) * bits.div_ceil(width) as usize;
                self.sum.block_rams += shapes.map(blocks).into_iter().min().unwrap_or(0) as u64;
                // Its ports do not give the old word by themselves, so Yosys delays each write and
                // forwards it.
                let address = ram.write_address.span.bits();
                self.sum.flip_flops += u64::from(2 * bits + address);
                self.sum.luts += u64::from(bits + address);
            }
            RamStyle::Distributed => {
                tiers = ram.depth.div_ceil(64) as u64;
                self.sum.luts +=
                    8 * tiers * u64::from(bits.div_ceil(if ram.depth <= 32 { 14 } else { 7 }));
                self.sum.flip_flops += u64::from(bits);
            }
            RamStyle::Block => self.sum.block_rams += ram.style.block_halves(ram.depth, bits),
            RamStyle::Ultra => {
                self.sum.ultra_rams += tiers * u64::from(bits.div_ceil(ENTRY_BITS as u32))
            }
        }
        self.sum.luts += u64::from(bits) * (tiers - 1).div_ceil(3);
        self.sink_nets([
            ram.write_enable,
            ram.write_address,
            ram.write_data,
            ram.read_enable,
            ram.read_address,
        ]);
    }

    fn operation(
        &mut self,
        whole: &Expression,
        operator: Operator,
        [a, b]: [&Expression; 2],
        at: u32,
    ) -> Bit {
        use Operator::*;
        let widest = a.span.union(b.span).bits();
        match (operator, b.span.constant()) {
            (And | Or | Xor, _) => match (operator, [a, b].map(|side| self.bit(side, at))) {
                (And, bits) if bits.contains(&Bit::Constant(false)) => Bit::Constant(false),
                (Or, bits) if bits.contains(&Bit::Constant(true)) => Bit::Constant(true),
                (And, [Bit::Constant(true), Bit::Constant(true)]) => Bit::Constant(true),
                (Xor, [Bit::Constant(a), Bit::Constant(b)]) => Bit::Constant(a != b),
                (_, bits) => self.cones.gate(&bits),
            },
            (ShiftRight, Some(by)) => self.bit(a, at + by.min(127) as u32),
            (ShiftLeft, Some(by)) => {
                at.checked_sub(by as u32).map_or(Bit::Constant(false), |at| self.bit(a, at))
            }
            (ShiftLeft | ShiftRight, None) => self.shift(whole, operator, [a, b], at),
            (Subtract, _) if a.span == Span::only(0) && b.span == Span::FLAG => self.bit(b, 0),
            (Add | Subtract, _) => {
                if let Some(lower) = at.checked_sub(1) {
                    self.bit(whole, lower);
                }
                self.carry_stage([a, b], at)
            }
            (Less, Some(0)) => self.bit(a, widest),
            (Equal | Unequal | Less | AtMost, _) => {
                let pairs = Vec::from_iter((0..widest).flat_map(|at| [(a, at), (b, at)]));
                let mut inputs =
                    Vec::from_iter(pairs.into_iter().map(|(side, at)| self.bit(side, at)));
                inputs.retain(|bit| matches!(bit, Bit::Node(_)));
                // An order needs a second LUT for each few bits, to tell that they are equal.
                self.sum.luts += if matches!(operator, Less | AtMost) {
                    (inputs.len() / self.family.lut_inputs()) as u64
                } else {
                    0
                };
                self.cones.gate(&inputs)
            }
            (Multiply, _) => {
                self.product(whole, [a, b]);
                self.cones.wire()
            }
        }
    }

    /// One bit of an adder is a LUT. The logic of one operand can share it, and the other is a wire.
    fn carry_stage(&mut self, operands: [&Expression; 2], at: u32) -> Bit {
        let bits = operands.map(|side| self.bit(side, at));
        if bits.iter().all(|&bit| self.cones.is_pending(bit)) {
            self.cones.commit(bits[0]);
        }
        let propagate = self.cones.gate(&bits);
        self.cones.commit(propagate);
        self.cones.wire()
    }

    /// A barrel shifter, as one choice for each bit of the length. All its bits are counted at once.
    fn shift(
        &mut self,
        whole: &Expression,
        operator: Operator,
        [value, by]: [&Expression; 2],
        at: u32,
    ) -> Bit {
        let width = whole.span.bits().max(value.span.bits()) as usize;
        let mut bits = Vec::from_iter((0..=width as u32).map(|at| self.bit(value, at)));
        for digit in 0..by.span.bits().min(7) {
            let (test, distance) = (self.bit(by, digit), 1 << digit);
            let moved = |at: usize| match operator {
                Operator::ShiftRight => bits[width.min(at + distance)],
                _ => at.checked_sub(distance).map_or(Bit::Constant(false), |at| bits[at]),
            };
            let choose = |at: usize| match [moved(at), bits[at]] {
                [yes, no] if yes == no => yes,
                [yes, no] => self.cones.gate(&[test, yes, no]),
            };
            bits = (0..=width).map(choose).collect();
        }
        for (place, &bit) in (0..).zip(&bits) {
            self.values.insert((Rc::as_ptr(&whole.form), place), (bit, Rc::clone(&whole.form)));
        }
        bits[at as usize]
    }

    fn product(&mut self, whole: &Expression, factors: [&Expression; 2]) {
        let key = (Rc::as_ptr(&whole.form), u32::MAX);
        if self.values.insert(key, (Bit::Constant(false), Rc::clone(&whole.form))).is_some() {
            return;
        }
        factors.iter().for_each(|factor| self.sink(factor));
        let (bits, [a, b]) = (whole.span.bits(), factors.map(|factor| factor.span.bits()));
        if !whole.takes_dsp() {
            self.sum.luts += u64::from(a * b);
            return;
        }
        let mut widths =
            factors.map(|factor| factor.span.bits() + u32::from(!factor.span.is_signed()));
        widths.sort_unstable_by(|a, b| b.cmp(a));
        // All but the top part of a factor are unsigned, and 17 bits wide.
        let parts =
            |at: usize| 1 + widths[at].saturating_sub(self.family.factor_bits()[at]).div_ceil(17);
        let dsps = u64::from(parts(0) * parts(1));
        self.sum.dsps += dsps;
        self.sum.luts += (dsps - 1) * u64::from(bits);
    }
}
