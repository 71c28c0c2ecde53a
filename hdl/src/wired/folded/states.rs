//! The vertices' registers. Those of one batch are packed in words, and written in one clock.

use pdit_model::Machine;
use pdit_model::arithmetic::state_bits;
use pdit_model::launch::wired::states_per_word;
use pdit_model::machine::folded::Fold;

use crate::blocks::basic::{capture, choose, equal, unless};
use crate::netlist::prelude::*;
use crate::wired::broadcast::Copies;

pub(super) struct States<'a> {
    machine: &'a Machine,
    fold: &'a Fold,
    /// The words of each batch.
    words: Vec<Vec<Net>>,
    /// The state of each vertex, which is a constant if it is fixed.
    pub of_vertex: Vec<Net>,
}

impl<'a> States<'a> {
    pub fn new(net: &mut Netlist, machine: &'a Machine, fold: &'a Fold) -> Self {
        let (bits, mut words) = (state_bits(machine.states), Vec::new());
        let fixed = |vertex| Net::constant(machine.fixed_state(vertex).unwrap_or(0));
        let mut of_vertex = Vec::from_iter((0..machine.vertex_count()).map(fixed));
        for (batch, vertices) in fold.batches.iter().enumerate() {
            let word = |(number, vertices): (usize, &[u32])| {
                let name = format!("batch_{batch}_word_{number}");
                let word = net.wire(&name, Span::unsigned(bits * vertices.len() as u32));
                net.expose(&name, word);
                for (&vertex, place) in vertices.iter().zip(0..) {
                    let state = net.bits(word, place * bits, bits);
                    of_vertex[vertex as usize] = net.cast(state, Span::below(machine.states));
                }
                word
            };
            words.push(vertices.chunks(states_per_word(machine)).enumerate().map(word).collect());
        }
        Self { machine, fold, words, of_vertex }
    }

    /// Connects the cells' `outcomes`. `orders` are the sequencer's.
    ///
    /// The cost counter follows the moves from a known start. So where there is one, all vertices
    /// go to state 0 in the clock after a key is taken.
    pub fn renew(&self, net: &mut Netlist, orders: &Outputs, outcomes: &[Net]) {
        let machine = self.machine;
        let will_clear = if machine.keep_best { orders["take_key"] } else { Net::constant(false) };
        let mut clear = Copies::new("clear", will_clear);
        let new_word = |outcomes: &[Net]| {
            let field = |&state: &Net| (state, state_bits(machine.states));
            let word = net.pack("new_states", &Vec::from_iter(outcomes.iter().map(field)));
            let clear = clear.driving(net, 32);
            unless(net, "new_states", clear, word)
        };
        let new_words = Vec::from_iter(outcomes.chunks(states_per_word(machine)).map(new_word));
        for (batch, words) in self.words.iter().enumerate() {
            net.scope(&format!("batch_{batch}"), |net| {
                let before = Net::constant((batch + self.fold.stages.state - 1) as u64);
                let is_due = equal(net, "is_due", orders["tick_now"], before);
                let will_write = choose(net, "will_write", will_clear, Net::constant(1), is_due);
                let mut write = Copies::new("write", will_write);
                for (number, (&word, &new)) in words.iter().zip(&new_words).enumerate() {
                    let (write, new) = (write.driving(net, 32), net.cast(new, word.span));
                    let held = capture(net, &format!("word_{number}"), write, new);
                    net.drive(word, held);
                }
            });
        }
    }
}
