//! Counts the vertices of a sweep, their rows of arcs, or the rows of the count.

use crate::netlist::prelude::*;

#[derive(LogicBlock)]
struct Cursor {
    clock: Signal<In, Clock>,
    running: Flag<In>,
    is_last: Flag<In>,
    skipped: Wire<In>,
    place: Wire<Out>,
    /// This clock is the item's last.
    ends: Flag<Out>,
    /// No clock before this one belongs to the item.
    begins: Flag<Out>,
    count: Reg,
    ended: DFF<bool>,
}

impl Logic for Cursor {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, count, ended);
        self.place.next = self.count.q.val();
        self.ends.next = self.running.val() && self.is_last.val();
        self.begins.next = self.ended.q.val();
        self.ended.d.next = !self.running.val() || self.is_last.val();
        if !self.running.val() {
            self.count.d.next = 0;
        } else if self.is_last.val() {
            self.count.d.next = self.count.q.val() + self.skipped.val() + 1;
        }
    }
}

/// A `place` that starts at 0 while `running`, and after each clock that `is_last` moves on by one
/// more than `skipped`.
pub(super) fn cursor(
    net: &mut Netlist,
    name: &str,
    [running, is_last, skipped]: [Net; 3],
    places: Span,
) -> Outputs {
    let cursor = Cursor {
        clock: Signal::default(),
        running: running.into(),
        is_last: is_last.into(),
        skipped: skipped.into(),
        place: Wire::default(),
        ends: Flag::default(),
        begins: Flag::default(),
        count: Reg::new(places),
        ended: DFF::default(),
    };
    net.place(name, cursor)
}
