//! A beat on its way through the lanes. Each memory is read and written in the stage where the
//! hardware does it, so a list of beats with too short a wait goes wrong here too.

use pdit_model::arithmetic::{BetaFormat, accepts, damping, drive, explores, pick, push};
use pdit_model::machine::streamed::{Field, RowLayout, TAPS};
use pdit_model::multiplier::{charge, priced_gain};
use pdit_model::noise::{Draw, Salt};
use pdit_model::{Proposal, State};

use super::lane::Lane;
use super::tables::Tables;

/// The pipeline registers of one lane that travel with a beat.
#[derive(Debug, Clone, Copy)]
pub(super) struct Work {
    draw: Draw,
    current: State,
    kept: State,
    others: [State; TAPS],
    pub candidate: State,
    pub gain: i64,
    /// The charge of the beat's term at first, and the vertex's relief from the stage `gain` on.
    pub relief: i32,
    /// The pushes at first, and then the whole logit.
    pub logit: i32,
    pub state: State,
}

#[derive(Debug, Clone)]
pub(super) struct Beat {
    /// Its address in the beat memory.
    pub address: usize,
    /// The address of the arcs that it shows.
    pub arcs: usize,
    /// The slot of its vertex.
    pub slot: usize,
    pub step: usize,
    /// No beat before it adds to its gain.
    pub begins: bool,
    /// Its vertex is updated after it.
    pub is_last: bool,
    /// For each lane, from the stage `read` on.
    pub work: Vec<Work>,
}

impl Beat {
    /// The edge at which the beat leaves `stage`.
    pub fn leave(&mut self, stage: usize, tables: &mut Tables, lanes: &mut [Lane]) {
        let stages = tables.layout.stages;
        match stage {
            _ if stage == stages.read => self.read(tables, lanes),
            _ if stage == stages.states => self.charge(tables, lanes),
            _ if stage + 1 == stages.candidate => self.propose(tables, lanes),
            _ if stage + 1 == stages.gain => self.weigh(tables, lanes),
            _ if !self.is_last => {}
            _ if stage == stages.candidate => self.add_pushes(tables, lanes),
            _ if stage + 1 == stages.logit => self.add_drive(tables),
            _ if stage + 1 == stages.decided => self.decide(lanes),
            _ if stage == stages.write => {
                self.write(tables, lanes);
                self.count(tables, lanes);
            }
            _ => {}
        }
    }

    fn read(&mut self, tables: &Tables, lanes: &[Lane]) {
        let layout = &tables.layout;
        let salt = Salt(tables.get(layout.vertices.salt, self.slot) as u32);
        let slots = layout.arcs.slot.map(|field| tables.get(field, self.arcs) as usize);
        let work = |(lane, &field): (&Lane, &Field)| {
            let state = |slot| tables.get(field, slot) as State;
            let current = state(self.slot);
            Work {
                draw: lane.key.draw(salt),
                current,
                kept: lane.kept(self.slot, current),
                others: slots.map(state),
                candidate: current,
                gain: 0,
                relief: 0,
                logit: 0,
                state: current,
            }
        };
        self.work = lanes.iter().zip(&layout.state_of_lane).map(work).collect();
    }

    fn charge(&mut self, tables: &Tables, lanes: &[Lane]) {
        let Some(RowLayout { charges, .. }) = &tables.layout.rows else { return };
        let [row, response] =
            [charges.row, charges.response].map(|field| tables.get(field, self.address));
        for (work, lane) in self.work.iter_mut().zip(lanes) {
            work.relief = charge(response as i16, lane.prices[row as usize]);
        }
    }

    fn propose(&mut self, tables: &Tables, lanes: &mut [Lane]) {
        let (rule, states) = (tables.proposal(), tables.states());
        let degree = tables.get(tables.layout.vertices.degree, self.slot) as usize;
        let part = tables.get(tables.layout.beats.part, self.address) as usize;
        let may_borrow = match rule {
            Proposal::Ring | Proposal::Any => false,
            Proposal::Neighbour => degree > 0,
        };
        for (work, lane) in self.work.iter_mut().zip(lanes) {
            let arc = pick(work.draw.choice, degree);
            if !may_borrow || explores(work.draw.choice) {
                lane.candidate = rule.candidate(work.draw, work.current, states, &[], &[]);
            } else if arc / TAPS == part {
                lane.candidate = work.others[arc % TAPS];
            }
            work.candidate = lane.candidate;
        }
    }

    fn weigh(&mut self, tables: &Tables, lanes: &mut [Lane]) {
        let weighs = tables.layout.beats.weighs.map_or(1, |field| tables.get(field, self.address));
        let weights = tables.layout.arcs.weight.map(|field| weighs * tables.get(field, self.arcs));
        let charged = tables
            .layout
            .rows
            .as_ref()
            .map_or(0, |rows| tables.get(rows.charges.state, self.address))
            as State;
        for (work, lane) in self.work.iter_mut().zip(lanes) {
            let term = |(&other, weight): (&State, i64)| {
                weight * (i64::from(other == work.candidate) - i64::from(other == work.current))
            };
            let earlier = if self.begins { 0 } else { lane.gain };
            lane.gain = earlier + work.others.iter().zip(weights).map(term).sum::<i64>();
            let sign = i32::from(charged == work.current) - i32::from(charged == work.candidate);
            lane.relief = sign * work.relief + if self.begins { 0 } else { lane.relief };
            (work.gain, work.relief) = (lane.gain, lane.relief);
        }
    }

    fn add_pushes(&mut self, tables: &Tables, lanes: &[Lane]) {
        let layout = &tables.layout;
        for index in 0..layout.capacity.constraints {
            let response = tables.get(layout.vertices.response[index], self.slot) as i16;
            let beta_lambda = tables.get(layout.steps.beta_lambda[index], self.step) as u32;
            let damping = damping(beta_lambda, tables.setting(|fields| fields.damped[index]) == 1);
            for (work, lane) in self.work.iter_mut().zip(lanes) {
                let of = |state: State| lane.controls[index][usize::from(state)].pressure;
                work.logit +=
                    i32::from(push(response, of(work.current), of(work.candidate), damping));
            }
        }
    }

    fn add_drive(&mut self, tables: &Tables) {
        let beta = tables.get(tables.layout.steps.beta, self.step) as u16;
        let format = BetaFormat::widest(tables.setting(|fields| fields.beta_fraction) as u32);
        let gain_shift =
            tables.layout.rows.as_ref().map_or(0, |rows| tables.get(rows.settings.gain_shift, 0))
                as u32;
        for work in &mut self.work {
            let gain = priced_gain(work.gain, gain_shift, work.relief);
            work.logit += i32::from(drive(beta, format, gain.into()));
        }
    }

    fn decide(&mut self, lanes: &mut [Lane]) {
        for (work, lane) in self.work.iter_mut().zip(lanes) {
            if accepts(work.logit, work.draw.uniform) {
                work.state = work.candidate;
                lane.cost -= work.gain;
            }
        }
    }

    fn write(&self, tables: &mut Tables, lanes: &mut [Lane]) {
        for (index, (work, lane)) in self.work.iter().zip(lanes).enumerate() {
            tables.set(tables.layout.state_of_lane[index], self.slot, work.state.into());
            lane.best[self.slot] = work.kept;
        }
    }

    fn count(&self, tables: &Tables, lanes: &mut [Lane]) {
        for (index, &field) in tables.layout.vertices.weight.iter().enumerate() {
            let weight = tables.get(field, self.slot);
            for (work, lane) in self.work.iter().zip(&mut *lanes) {
                lane.controls[index][usize::from(work.state)].population += weight;
            }
        }
    }
}
