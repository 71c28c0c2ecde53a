//! An entry of the count on its way through the lanes: a term, or the turn that ends its row.

use pdit_model::machine::streamed::RowLayout;
use pdit_model::multiplier::{RowControl, RowGoal};

use super::lane::Lane;
use super::tables::{Tables, store};

/// The pipeline registers of one lane that travel with it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Work {
    /// What the term adds at first, and the row's total so far from the stage `total` on.
    pub total: i32,
    /// The lane has met its target, so its controllers stay as they are.
    is_frozen: bool,
    pub control: RowControl,
}

#[derive(Debug, Clone)]
pub(super) struct Term {
    /// Its address in the count.
    pub address: usize,
    pub row: usize,
    pub is_turn: bool,
    /// The first sweep has not begun, so a turn clears its row.
    pub opening: bool,
    pub cooling_shift: u32,
    /// For each lane, from the stage `read` on.
    pub work: Vec<Work>,
}

impl Term {
    /// The edge at which it leaves `stage`.
    pub fn leave(&mut self, stage: usize, layout: &RowLayout, tables: &Tables, lanes: &mut [Lane]) {
        let stages = tables.layout.stages;
        match stage {
            _ if stage == stages.read => self.read(layout, tables),
            _ if stage + 1 == stages.total => self.add(lanes),
            _ if !self.is_turn => {}
            _ if stage == stages.total => self.control(layout, tables, lanes),
            _ if stage + 1 == stages.multiplier => {
                self.write(lanes, |lane, control| store(&mut lane.rows, self.row, control))
            }
            _ if stage == stages.price => {
                self.write(lanes, |lane, control| store(&mut lane.prices, self.row, control.price))
            }
            _ => {}
        }
    }

    fn read(&mut self, RowLayout { count, .. }: &RowLayout, tables: &Tables) {
        let [slot, state, weight] =
            [count.slot, count.state, count.weight].map(|field| tables.get(field, self.address));
        let work = |&field| Work {
            total: if tables.get(field, slot as usize) == state { weight as i32 } else { 0 },
            is_frozen: false,
            control: RowControl::default(),
        };
        self.work = tables.layout.state_of_lane.iter().map(work).collect();
    }

    fn add(&mut self, lanes: &mut [Lane]) {
        for (work, lane) in self.work.iter_mut().zip(lanes) {
            work.total += lane.total;
            lane.total = if self.is_turn { 0 } else { work.total };
        }
    }

    fn control(
        &mut self,
        RowLayout { goals, .. }: &RowLayout,
        tables: &Tables,
        lanes: &mut [Lane],
    ) {
        if self.opening {
            return;
        }
        let [unit_shift, lambda_shift, eta_shift] =
            goals.shifts.map(|field| tables.get(field, self.row) as u32);
        let bounds = tables.bounds(goals.bounds, self.row);
        let goal = RowGoal { bounds, unit_shift, lambda_shift, eta_shift };
        let alpha_shift = tables.setting(|fields| fields.alpha_shift) as u32;
        for (work, lane) in self.work.iter_mut().zip(lanes) {
            work.control =
                lane.rows[self.row].next(work.total, &goal, alpha_shift, self.cooling_shift);
            work.is_frozen = lane.keeper.done;
            lane.keeper.violated |= bounds.excess(work.total.into()) != 0;
        }
    }

    fn write(&self, lanes: &mut [Lane], write: impl Fn(&mut Lane, RowControl)) {
        for (work, lane) in self.work.iter().zip(lanes).filter(|(work, _)| !work.is_frozen) {
            write(lane, work.control);
        }
    }
}
