//! A lane's multipliers. Each beat charges for one term. After the beats, the count adds up one row
//! after another, and each then takes its turn at one controller.

use pdit_model::machine::streamed::{RowLayout, stage};

use super::bus::Bus;
use super::columns::{Shape, Write};
use super::sums::{accumulate, arc};
use crate::blocks::basic::{choose, if_equal, subtract};
use crate::blocks::controller::within;
use crate::blocks::multiplier::{REGISTERS, Tuning, charge, integrate, price, priced_gain};
use crate::netlist::prelude::*;

/// The stage at which a row's filter is read, two clocks before it is needed.
pub(super) const FILTER_READ: usize = stage::TOTAL + 1;
/// The stage at which a beat has its term's charge and the negation of it.
pub(super) const CHARGED: usize = stage::CANDIDATE + 2;

/// Remembers a broken row until the sweep has been judged.
#[derive(LogicBlock, Default)]
struct Violation {
    clock: Signal<In, Clock>,
    is_turn: Flag<In>,
    allowed: Flag<In>,
    closing: Flag<In>,
    is_violated: Flag<Out>,
    seen: DFF<bool>,
}

impl Logic for Violation {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, seen);
        self.is_violated.next = self.seen.q.val();
        self.seen.d.next = !self.closing.val()
            && (self.seen.q.val() || (self.is_turn.val() && !self.allowed.val()));
    }
}

/// The multipliers of a lane.
pub(super) struct Multipliers {
    /// Whether the count has found a row out of its bounds.
    pub is_violated: Net,
    shape: Shape,
    /// The port through which turns write their prices.
    prices: Write,
}

impl Multipliers {
    /// Places them, and gives the lane the output `multiplier` for the host's reads. `counted` is the
    /// state that the count reads. Once the lane is `done`, they stay as they are.
    pub fn place(
        net: &mut Netlist,
        layout: &RowLayout,
        bus: &Bus,
        counted: Net,
        done: Net,
    ) -> Self {
        let term = if_equal(net, "term", counted, bus["term_state"], bus["term_weight"]);
        let term = net.pipe(term);
        let total =
            accumulate(net, "total", bus["row_begins"], term, Span::signed(31), stage::TOTAL);
        let is_frozen = choose(net, "frozen", bus["row_opening"], Net::constant(0), done);
        let enable = choose(net, "writes", is_frozen, Net::constant(0), bus["row_turn"]);

        let shape = Shape::narrow(&layout.goals.table);
        let written = [0, 1].map(|at| net.wire(REGISTERS[at].0, REGISTERS[at].1));
        let reads = [("filters", bus.nth("row", FILTER_READ)), ("multipliers", bus["read_row"])];
        let [filtered, multiplier] = [0, 1].map(|at| {
            let write =
                Write { enable, address: bus.nth("row", stage::MULTIPLIER), data: written[at] };
            let word = write.memory(net, reads[at].0, shape, reads[at].1);
            net.pipe(word)
        });
        let for_host = net.retime(multiplier, None);
        net.output("multiplier", for_host);

        let tuning = Tuning {
            bounds: [bus["row_low"], bus["row_high"]],
            unit_shift: bus["row_unit_shift"],
            alpha_shift: bus["alpha_shift"],
            integral_shift: bus["integral_shift"],
        };
        let registers = net.scope("row", |net| {
            integrate(net, filtered, multiplier, total, tuning).map(|next| {
                let next = choose(net, "opened", bus["row_opening"], Net::constant(0), next);
                net.at(next, stage::MULTIPLIER as i32)
            })
        });
        written.into_iter().zip(registers).for_each(|(wire, next)| net.drive(wire, next));
        let price = net.scope("row", |net| price(net, registers, bus["lambda_shift"]));
        let price = net.at(price, stage::PRICE as i32);
        for (name, value) in [
            ("total", total),
            ("filtered", registers[0]),
            ("multiplier", registers[1]),
            ("price", price),
        ] {
            net.expose(&format!("row_{name}"), value);
        }

        let violation = Violation {
            is_turn: bus["row_turn"].into(),
            allowed: within(net, total, bus["row_low"], bus["row_high"]).into(),
            closing: net.retime(bus["closing"], None).into(),
            ..Default::default()
        };
        let is_violated = net.place("violation", violation).only();
        let prices = Write { enable, address: bus.nth("row", stage::PRICE), data: price };
        Self { is_violated: net.retime(is_violated, None), shape, prices }
    }

    /// `gain` with what the move saves of the rows' charges.
    pub fn priced(
        &self,
        net: &mut Netlist,
        bus: &Bus,
        gain: Net,
        [current, candidate]: [Net; 2],
    ) -> Net {
        let price = self.prices.memory(net, "prices", self.shape, bus["charged_row"]);
        let charge = charge(net, bus["charged_response"], price);
        let negated = subtract(net, "negated", Net::constant(0), charge);
        // A charge is an arc that the move gains by leaving.
        let term =
            arc(net, "charged", bus["charged_state"], [current, candidate], [negated, charge]);
        let relief = accumulate(net, "relief", bus["begins"], term, Span::signed(32), stage::GAIN);
        net.expose("relief", relief);
        priced_gain(net, gain, bus["gain_shift"], relief)
    }
}
