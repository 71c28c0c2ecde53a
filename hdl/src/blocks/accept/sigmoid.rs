//! Accepts a move with the probability that the sigmoid gives its logit.

use pdit_model::arithmetic::THRESHOLDS;

use crate::netlist::prelude::*;

/// The entries of a page of the sigmoid's table, whose every bit is then one LUT.
const PAGE: usize = 64;
/// The pages that are not all 0.
const PAGES: usize = 3;
const _: () = assert!(THRESHOLDS[PAGES * PAGE] == 0);

/// The thresholds have a module to themselves, so that they are printed once however many kinds of
/// cell use them.
#[derive(LogicBlock)]
struct Thresholds {
    contract: Contract,
    index: Wire<In>,
    row: Wire<Local>,
    tables: [Table; PAGES],
    pages: [Wire<StageOut>; PAGES],
}

impl Logic for Thresholds {
    #[hdl_gen]
    fn update(&mut self) {
        self.row.next = self.index.val().get_bits::<6>(0);
        for page in 0..PAGES {
            self.pages[page].next = 0;
            if (self.index.val() >> 6).index() == page {
                self.pages[page].next = self.tables[page][self.row.val().index()].val();
            }
        }
    }
}

impl Default for Thresholds {
    fn default() -> Self {
        let page = |page| THRESHOLDS[page * PAGE..][..PAGE].iter().copied().collect();
        Self {
            contract: Contract::new(
                "pdit_sigmoid",
                "65536 * sigmoid(-index / 16), on one page; the others give 0.",
            ),
            index: Wire::new(Span::below(THRESHOLDS.len())),
            row: Wire::default(),
            tables: std::array::from_fn(page),
            pages: Default::default(),
        }
    }
}

/// [`accepts`]. Three stages.
#[derive(LogicBlock, Default)]
pub(in crate::blocks) struct Sigmoid {
    pub logit: Wire<In>,
    pub uniform: Wire<In>,
    /// The magnitude, less one if the logit is negative.
    inverted: Wire<Local>,
    rounded: Wire<Local>,
    negative: Flag<Stage>,
    index: Wire<Stage>,
    table: Thresholds,
    margin: Wire<Local>,
    pub accepted: Flag<StageOut>,
}

impl Logic for Sigmoid {
    #[hdl_gen]
    fn update(&mut self) {
        self.negative.next = self.logit.val() < 0;
        self.inverted.next = self.logit.val() ^ (self.logit.val() >> 100);
        self.rounded.next = self.inverted.val().get_bits::<8>(2)
            + (self.inverted.val().get_bits::<1>(1)
                | (self.inverted.val().get_bits::<1>(0) & self.logit.val().get_bits::<1>(100)));
        self.index.next = self.rounded.val().get_bits::<8>(0);
        // The table is 0 from 192 on, so two set bits are saturation enough.
        if (self.inverted.val() >> 10).any() || self.rounded.val().get_bit(8) {
            self.index.next = self.rounded.val().get_bits::<6>(0) | 192;
        }
        self.table.index.next = self.index.val();
        // It subtracts rather than compares, so that each bit's OR shares a LUT with the carry chain.
        self.margin.next = self.uniform.val()
            - (self.table.pages[0].val() | self.table.pages[1].val() | self.table.pages[2].val());
        self.accepted.next = (self.margin.val() < 0) == self.negative.val();
    }
}

/// [`accepts`](pdit_model::arithmetic::accepts). Three clocks; `uniform` is read in the third.
pub fn accepts(net: &mut Netlist, logit: Net, uniform: Net) -> Net {
    let block = Sigmoid { logit: logit.into(), uniform: uniform.into(), ..Default::default() };
    net.place("sigmoid", block).only()
}
