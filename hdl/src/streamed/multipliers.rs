//! A lane's multipliers. Each beat charges for one term. After the beats, the count adds up one row
//! after another, and each then takes its turn at one controller.

use pdit_model::machine::streamed::{RowLayout, Stages};
use pdit_model::multiplier::PROPORTIONAL_LIMIT;

use super::bus::Bus;
use super::memory::{Shape, Write};
use super::sums::{accumulate, arc};
use crate::blocks::basic::{clamp, if_equal, subtract, unless};
use crate::blocks::controller::within;
use crate::blocks::multiplier::{REGISTERS, Tuning, charge, integrate, price, priced_gain};
use crate::netlist::prelude::*;

/// The multipliers of a lane.
pub(super) struct Multipliers {
    /// Marks each turn that finds its row out of bounds.
    pub violates: Net,
    stages: Stages,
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
        stages: Stages,
        bus: &Bus,
        counted: Net,
        done: Net,
    ) -> Self {
        let term = if_equal(net, "term", counted, bus["term_state"], bus["term_weight"]);
        let term = net.pipe(term);
        let total =
            accumulate(net, "total", bus["row_begins"], term, Span::signed(31), stages.total);
        let is_frozen = unless(net, "frozen", bus["row_opening"], done);
        let enable = unless(net, "writes", is_frozen, bus["row_turn"]);

        let shape = Shape::narrow(&layout.goals.table);
        let written = [0, 1].map(|at| net.wire(REGISTERS[at].0, REGISTERS[at].1));
        let reads = [("filters", bus["filtered_row"]), ("multipliers", bus["read_row"])];
        let [filtered, multiplier] = [0, 1].map(|at| {
            let write = Write { enable, address: bus["written_row"], data: written[at] };
            let word = write.memory(net, reads[at].0, shape, reads[at].1);
            net.pipe(word)
        });
        let for_host = net.cast(multiplier, Span::WORD);
        net.output("multiplier", for_host);

        let tuning = Tuning {
            bounds: [bus["row_low"], bus["row_high"]],
            unit_shift: bus["row_unit_shift"],
            alpha_shift: bus["alpha_shift"],
            integral_shift: bus["integral_shift"],
        };
        let registers = net.scope("row", |net| {
            integrate(net, filtered, multiplier, total, tuning).map(|next| {
                let next = unless(net, "opened", bus["row_opening"], next);
                net.at(next, stages.multiplier as i32)
            })
        });
        written.into_iter().zip(registers).for_each(|(wire, next)| net.drive(wire, next));
        // The price would clamp the filter and shift it in one clock.
        let mut heeded = registers;
        heeded[0] = clamp(net, "heeded", registers[0], Span::within(PROPORTIONAL_LIMIT.into()));
        let heeded = heeded.map(|register| net.pipe(register));
        let price = net.scope("row", |net| price(net, heeded, bus["lambda_shift"]));
        let price = net.at(price, stages.price as i32);
        for (name, value) in [
            ("total", total),
            ("filtered", registers[0]),
            ("multiplier", registers[1]),
            ("price", price),
        ] {
            net.expose(&format!("row_{name}"), value);
        }

        let allowed = within(net, total, bus["row_low"], bus["row_high"]);
        let violates = unless(net, "row_violates", allowed, bus["row_turn"]);
        let prices = Write { enable, address: bus["priced_row"], data: price };
        Self { violates: net.retime(violates, None), stages, shape, prices }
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
        let relief =
            accumulate(net, "relief", bus["begins"], term, Span::signed(32), self.stages.gain);
        net.expose("relief", relief);
        priced_gain(net, gain, bus["gain_shift"], relief)
    }
}
