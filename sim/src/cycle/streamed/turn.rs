//! One state's turn at the controllers, on its way through one lane of each team.

use pdit_model::arithmetic::{filter, pressure};

use super::lane::{Control, Ending, Keeper, Lane};
use super::sequencer::Sequencer;
use super::tables::Tables;

#[derive(Debug, Clone)]
pub(super) struct Turn {
    pub state: usize,
    /// The lane of each team whose turn it is.
    pub member: usize,
    /// It is the last turn, which judges the sweep.
    pub is_closing: bool,
    /// The sequencer just after it issued the turn.
    pub issuer: Sequencer,
    /// For each lane and constraint, once it has taken the populations. Other members have none.
    pub work: Vec<Vec<Control>>,
}

impl Turn {
    /// The edge at which the turn leaves `stage`.
    pub fn leave(&mut self, stage: usize, tables: &Tables, lanes: &mut [Lane]) {
        let stages = tables.layout.stages;
        match stage {
            _ if stage == stages.write => self.take_populations(tables, lanes),
            _ if stage == stages.judge => self.judge(tables, lanes),
            _ if stage + 1 == stages.filter => self.filter(tables, lanes),
            _ if stage == stages.pressure => self.write_pressures(lanes),
            _ => {}
        }
    }

    fn take_populations(&mut self, tables: &Tables, lanes: &mut [Lane]) {
        let take = |lane: &mut Lane| {
            let each = lane.controls.iter_mut().zip(&tables.layout.goals.base);
            each.filter(|_| lane.member == self.member)
                .map(|(controls, &base)| {
                    let taken = controls[self.state];
                    controls[self.state].population = tables.get(base, self.state);
                    taken
                })
                .collect()
        };
        self.work = lanes.iter_mut().map(take).collect();
    }

    fn judge(&self, tables: &Tables, lanes: &mut [Lane]) {
        for (work, lane) in self.work.iter().zip(lanes) {
            let mut ranges = tables.layout.goals.allowed.iter().zip(work);
            lane.keeper.violated |= ranges
                .any(|(&ends, work)| tables.bounds(ends, self.state).excess(work.population) != 0);
            if !self.is_closing {
                continue;
            }
            lane.key = lane.key.next();
            let feasible = !std::mem::take(&mut lane.keeper.violated);
            if self.issuer.opening {
                lane.keeper = Keeper::default();
                continue;
            }
            lane.keeper.judge(Ending {
                sweeps: self.issuer.sweeps,
                clocks: self.issuer.elapsed,
                cost: lane.cost,
                eligible: feasible && tables.setting(|fields| fields.keep_best) == 1,
                target: tables.setting(|fields| fields.target),
            });
        }
    }

    fn filter(&mut self, tables: &Tables, lanes: &mut [Lane]) {
        let layout = &tables.layout;
        let alpha_shift = tables.setting(|fields| fields.alpha_shift) as u32;
        for index in 0..layout.capacity.constraints {
            let aim = tables.bounds(layout.goals.aim[index], self.state);
            let unit_shift = tables.setting(|fields| fields.unit_shift[index]) as u32;
            let beta_lambda = tables.get(layout.steps.beta_lambda[index], self.issuer.step) as u32;
            for (work, lane) in self.work.iter_mut().zip(&mut *lanes) {
                let Some(work) = work.get_mut(index) else { continue };
                work.filtered = match self.issuer.opening {
                    true => 0,
                    false => {
                        filter(work.filtered, aim.excess(work.population), unit_shift, alpha_shift)
                    }
                };
                work.pressure = pressure(beta_lambda, work.filtered);
                lane.controls[index][self.state].filtered = work.filtered;
            }
        }
    }

    fn write_pressures(&self, lanes: &mut [Lane]) {
        for (work, lane) in self.work.iter().zip(lanes) {
            for (work, controls) in work.iter().zip(&mut lane.controls) {
                controls[self.state].pressure = work.pressure;
            }
        }
    }
}
