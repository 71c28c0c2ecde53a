//! The streamed architecture, clock by clock. Like the hardware it knows only its capacity, and
//! learns all else from the image.

mod beat;
mod lane;
mod port;
mod sequencer;
mod tables;
mod term;
mod turn;

use std::collections::VecDeque;
use std::ops::Range;

use pdit_model::Machine;
use pdit_model::launch::{CoreModel, Inputs, Outputs, Probe, SWEEPS_ENDED};
use pdit_model::machine::streamed::{Layout, Report, TEAM, slots};

use super::{Engine, SweepEnd};
use beat::Beat;
use lane::Lane;
use port::{Action, Port, Replies};
use sequencer::{Phase, Sequencer};
use tables::{Tables, store};
use term::Term;
use turn::Turn;

/// The engine behind the core's framer.
pub(super) struct Streamed {
    port: Port,
    replies: Replies,
    sequencer: Sequencer,
    tables: Tables,
    lanes: Vec<Lane>,
    /// The slot of the vertex whose beats are being issued, the address of its first arcs, and
    /// whether none of those beats has been issued yet.
    cursor: (usize, usize, bool),
    /// The row that is being counted.
    row: usize,
    /// What each stage holds, from stage 1 on.
    beats: VecDeque<Option<Beat>>,
    terms: VecDeque<Option<Term>>,
    turns: VecDeque<Option<Turn>>,
    onlooker: Onlooker,
}

/// What it takes to show the lanes as replicas of a problem. The hardware has no part in it.
struct Onlooker {
    slots: Vec<usize>,
    constraints: usize,
    rows: usize,
    /// The replicas of the launch's earlier runs.
    finished: usize,
}

impl Streamed {
    pub fn new(machine: &Machine) -> Self {
        let layout = Layout::of_machine(machine);
        let members = layout.banks().flat_map(|fields| (0..fields.len()).map(|at| at % TEAM));
        Self {
            port: Port::default(),
            replies: Replies::new(layout.stages),
            sequencer: Sequencer::default(),
            lanes: members.map(|member| Lane::new(&layout.capacity, member)).collect(),
            cursor: (0, 0, true),
            beats: vec![None; layout.stages.write].into(),
            row: 0,
            terms: vec![None; layout.stages.price].into(),
            turns: vec![None; layout.stages.pressure].into(),
            tables: Tables::new(layout),
            onlooker: Onlooker {
                slots: slots(machine),
                constraints: machine.counters.len(),
                rows: machine.row_count(),
                finished: 0,
            },
        }
    }

    /// A write by the host.
    fn load(&mut self, column: usize, address: usize, entry: u128) {
        if column == self.tables.layout.all_banks() {
            let layout = &self.tables.layout;
            let state = layout.state_of_lane[0].get(entry);
            let widest = layout.banks().next().unwrap_or_default();
            let entry = widest.iter().fold(0, |entry, field| entry | field.put(state));
            return layout.states.columns().for_each(|bank| self.load(bank, address, entry));
        }
        self.tables.load(column, address, entry);
        let layout = &self.tables.layout;
        let starts_a_lane = layout.lanes.table.columns().contains(&column);
        if let Some(lane) = self.lanes.get_mut(address).filter(|_| starts_a_lane) {
            lane.key.0 = layout.lanes.key.map(|field| self.tables.get(field, address) as u32);
            lane.cost = self.tables.get(layout.lanes.cost, address);
        }
        for (lane, field) in self.lanes.iter_mut().zip(&layout.state_of_lane) {
            if field.column == column {
                store(&mut lane.best, address, field.get(entry) as _);
            }
        }
    }

    /// A read by the host.
    fn reply(&self, column: usize, address: usize) -> u128 {
        let layout = &self.tables.layout;
        if let Some(&report) = Report::ALL.iter().find(|&&each| layout.column_of(each) == column) {
            return self.lanes.get(address).map_or(0, |lane| lane.keeper.report(report).into());
        }
        if let Some(lane) = column.checked_sub(layout.multipliers_of(0)) {
            let row = self.lanes.get(lane).and_then(|lane| lane.rows.get(address));
            return row.map_or(0, |row| (row.multiplier as u32).into());
        }
        let bank = self.lanes.iter().zip(&layout.state_of_lane).filter(|l| l.1.column == column);
        bank.fold(0, |entry, (lane, &field)| {
            entry | field.put(lane.kept(address, self.tables.get(field, address) as _).into())
        })
    }

    /// The beat that this clock issues.
    fn issue_beat(&mut self) -> Option<Beat> {
        let Phase::Beats(address) = self.sequencer.phase else {
            self.cursor = (0, 0, true);
            return None;
        };
        let ((slot, first_arcs, begins), fields) = (self.cursor, &self.tables.layout.beats);
        let is_last = self.tables.get(fields.last, address) == 1;
        let arcs = first_arcs + self.tables.get(fields.part, address) as usize;
        self.cursor = if is_last { (slot + 1, arcs + 1, true) } else { (slot, first_arcs, false) };
        let step = self.sequencer.step;
        Some(Beat { address, arcs, slot, step, begins, is_last, work: Vec::new() })
    }

    /// The entry of the count that this clock issues.
    fn issue_term(&mut self) -> Option<Term> {
        let (Phase::Count(address), Some(rows)) = (self.sequencer.phase, &self.tables.layout.rows)
        else {
            self.row = 0;
            return None;
        };
        let (row, is_turn) = (self.row, self.tables.get(rows.count.is_turn, address) == 1);
        self.row += usize::from(is_turn);
        let cooling_shift = self.tables.get(rows.cooling_shift, self.sequencer.swept_step) as u32;
        Some(Term {
            address,
            row,
            is_turn,
            opening: self.sequencer.opening,
            cooling_shift,
            work: Vec::new(),
        })
    }

    /// Moves everything in the pipeline on by a stage. Early stages go first, so that a read gets
    /// the old word if the same edge writes it.
    fn advance(&mut self, beat: Option<Beat>, term: Option<Term>, turn: Option<Turn>) {
        self.turns[self.tables.layout.stages.turn() - 1] = turn;
        if let Some(layout) = &self.tables.layout.rows {
            for (stage, term) in (1..).zip(&mut self.terms) {
                if let Some(term) = term {
                    term.leave(stage, layout, &self.tables, &mut self.lanes);
                }
            }
            self.terms.pop_back();
            self.terms.push_front(term);
        }
        for (stage, beat) in (1..).zip(&mut self.beats) {
            if let Some(beat) = beat {
                beat.leave(stage, &mut self.tables, &mut self.lanes);
            }
        }
        for (stage, turn) in (1..).zip(&mut self.turns) {
            if let Some(turn) = turn {
                turn.leave(stage, &self.tables, &mut self.lanes);
            }
        }
        self.beats.pop_back();
        self.beats.push_front(beat);
        self.turns.pop_back();
        self.turns.push_front(None);
    }

    fn sweep_ends(&self) -> bool {
        self.sequencer.is_closing(&self.tables) && !self.sequencer.opening
    }

    fn probe_lane(&self, index: usize, path: std::fmt::Arguments, probe: &mut Probe) {
        let (layout, stages) = (&self.tables.layout, self.tables.layout.stages);
        let mut show = |name: &str, bits: usize, value| {
            probe(format_args!("{path}.{name}"), bits as u32, value);
        };
        let work = |stage: usize| {
            let beat = self.beats[stage - 1].as_ref().filter(|beat| beat.is_last);
            beat.map(|beat| &beat.work[index])
        };
        let (state_bits, cost_bits) = (layout.settings.last_state.bits, layout.lanes.cost.bits);
        show("candidate", state_bits, work(stages.candidate).map(|work| work.candidate.into()));
        show("gain", 48, work(stages.gain).map(|work| work.gain));
        show("logit", 32, work(stages.logit).map(|work| work.logit.into()));
        show("state", state_bits, work(stages.decided).map(|work| work.state.into()));
        let lane = &self.lanes[index];
        let sweeping = self.sequencer.phase != Phase::Idle && !self.sequencer.opening;
        show("cost", cost_bits, sweeping.then_some(lane.cost));
        show("done", 1, sweeping.then_some(lane.keeper.done.into()));
        if layout.rows.is_some() {
            show("relief", 32, work(stages.gain).map(|work| work.relief.into()));
            let work = |stage: usize| {
                let turn =
                    self.terms[stage - 1].as_ref().filter(|term| term.is_turn && !term.opening);
                turn.map(|turn| turn.work[index])
            };
            let control = |stage| work(stage).map(|work| work.control);
            show("row_total", 31, work(stages.total).map(|work| work.total.into()));
            show("row_filtered", 31, control(stages.multiplier).map(|row| row.filtered.into()));
            show("row_multiplier", 30, control(stages.multiplier).map(|row| row.multiplier.into()));
            show("row_price", 20, control(stages.price).map(|row| row.price.into()));
        }
    }

    /// `lanes` are the team's.
    fn probe_team(&self, lanes: Range<usize>, path: std::fmt::Arguments, probe: &mut Probe) {
        let (layout, stages) = (&self.tables.layout, self.tables.layout.stages);
        for (member, lane) in lanes.clone().enumerate() {
            self.probe_lane(lane, format_args!("{path}.lane_{member}"), probe);
        }
        for constraint in 0..layout.capacity.constraints {
            let work = |stage: usize| {
                let turn = self.turns[stage - 1].as_ref().filter(|turn| !turn.issuer.opening)?;
                Some(turn.work[lanes.clone().nth(turn.member)?][constraint])
            };
            for (name, bits, value) in [
                ("population", 31, work(stages.population).map(|work| work.population)),
                ("filtered", 31, work(stages.filter).map(|work| work.filtered.into())),
                ("pressure", 14, work(stages.pressure).map(|work| work.pressure.into())),
            ] {
                probe(format_args!("{path}.controller_{constraint}.{name}"), bits, value);
            }
        }
    }
}

impl CoreModel for Streamed {
    fn outputs(&self) -> Outputs {
        self.replies.outputs(self.port.in_ready())
    }

    fn clock(&mut self, inputs: Inputs) {
        let halt = inputs.stop || self.lanes.iter().all(|lane| lane.keeper.done);
        let (port, sequencer) = (self.port, self.sequencer);
        let asked = match port.action {
            Some(Action::Read { column, address, word }) => {
                Some((self.reply(column, address) >> (32 * word)) as u32)
            }
            _ => None,
        };
        self.port.clock(inputs, sequencer.finishes(halt), self.replies.has_room);
        self.replies.clock(inputs.out_ready, asked);
        if sequencer.finishes(halt) {
            self.onlooker.finished += port.replicas();
        }

        let (beat, term) = (self.issue_beat(), self.issue_term());
        self.sequencer.clock(&self.tables, port.action == Some(Action::Start), halt);
        let turn = match sequencer.phase {
            Phase::Turns(turn) => {
                let (state, member) = (turn / TEAM, turn % TEAM);
                let is_closing = sequencer.is_closing(&self.tables);
                Some(Turn { state, member, is_closing, issuer: self.sequencer, work: Vec::new() })
            }
            _ => None,
        };
        self.advance(beat, term, turn);

        if let Some(Action::Write { column, address, entry }) = port.action {
            self.load(column, address, entry);
        }
        if inputs.reset {
            // The hardware lets its pipeline run dry instead, long before the next run.
            self.sequencer = Sequencer::default();
            self.replies = Replies::new(self.tables.layout.stages);
            self.onlooker.finished = 0;
            self.beats.iter_mut().for_each(|beat| *beat = None);
            self.terms.iter_mut().for_each(|term| *term = None);
            self.lanes.iter_mut().for_each(|lane| lane.total = 0);
            self.turns.iter_mut().for_each(|turn| *turn = None);
        }
    }

    fn probe(&self, probe: &mut Probe) {
        let ended = if self.sweep_ends() { self.port.replicas() } else { 0 };
        probe(format_args!("{SWEEPS_ENDED}"), 11, Some(ended as i64));
        let (beat, term, turn) = match self.sequencer.phase {
            Phase::Beats(beat) => (Some(beat as i64), None, None),
            Phase::Count(term) => (None, Some(term as i64), None),
            Phase::Turns(turn) => (None, None, Some(turn as i64)),
            Phase::Idle | Phase::Turnaround(_) => (None, None, None),
        };
        if self.tables.layout.rows.is_some() {
            probe(format_args!("at_term"), 32, term);
        }
        probe(format_args!("at_beat"), 32, beat);
        probe(format_args!("at_turn"), 10, turn);
        probe(format_args!("at_step"), 10, beat.and(Some(self.sequencer.step as i64)));
        let mut first = 0;
        for (bank, fields) in self.tables.layout.banks().enumerate() {
            for (team, members) in fields.chunks(TEAM).enumerate() {
                let lanes = first..first + members.len();
                first = lanes.end;
                self.probe_team(lanes, format_args!("bank_{bank}.team_{team}"), probe);
            }
        }
    }
}

impl Engine for Streamed {
    fn sweeps_ending(&self, visit: &mut dyn FnMut(SweepEnd)) {
        let filtered = self.turns[self.tables.layout.stages.filter - 1].as_ref();
        let Some(turn) = filtered.filter(|turn| turn.is_closing && !turn.issuer.opening) else {
            return;
        };
        let (Onlooker { slots, constraints, rows, finished }, tables) =
            (&self.onlooker, &self.tables);
        let lanes = self.lanes.iter().zip(&tables.layout.state_of_lane).take(self.port.replicas());
        for (index, (lane, &field)) in lanes.enumerate() {
            if lane.keeper.sweeps != turn.issuer.sweeps {
                continue;
            }
            let controls = lane.controls[..*constraints].iter();
            let controls = controls.flat_map(|controls| &controls[..tables.states()]);
            visit(SweepEnd {
                place: finished + index,
                sweeps: lane.keeper.sweeps,
                states: &Vec::from_iter(slots.iter().map(|&slot| tables.get(field, slot) as _)),
                filtered: &Vec::from_iter(controls.map(|control| control.filtered)),
                rows: &lane.rows[..*rows],
            });
        }
    }
}
