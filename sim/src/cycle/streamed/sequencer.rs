//! Steps through the schedule: each sweep's beats, the count of the rows if there are multipliers,
//! the turns of the states, then a wait for the lanes' verdict. A run opens with a count and turns
//! that clear the controllers.

use pdit_model::machine::streamed::TEAM;

use super::tables::Tables;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Phase {
    #[default]
    Idle,
    /// With the address of the beat that this clock issues.
    Beats(usize),
    /// With the address in the count that this clock issues.
    Count(usize),
    /// With the number of the turn: each state has one for each lane of a team.
    Turns(usize),
    /// With the clocks that follow this one.
    Turnaround(usize),
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Sequencer {
    pub phase: Phase,
    pub step: usize,
    /// The number of this sweep in its step, from 1.
    in_step: i64,
    /// The step of the latest beats.
    pub swept_step: usize,
    /// The first sweep has not begun.
    pub opening: bool,
    /// The schedule's last sweep has issued its beats.
    exhausted: bool,
    pub sweeps: u64,
    /// The clocks of those sweeps, from the clock after their last turn.
    pub elapsed: u64,
    clocks: u64,
}

impl Sequencer {
    /// Whether this clock issues the last turn.
    pub fn is_closing(&self, tables: &Tables) -> bool {
        self.phase == Phase::Turns(TEAM * tables.states() - 1)
    }

    /// Whether the run ends with this clock. `halt` is a stop or the lanes' verdict.
    pub fn finishes(&self, halt: bool) -> bool {
        self.phase == Phase::Turnaround(0) && !self.opening && (self.exhausted || halt)
    }

    pub fn clock(&mut self, tables: &Tables, start: bool, halt: bool) {
        let now = *self;
        self.clocks += 1;
        let last_term =
            tables.layout.rows.as_ref().map(|rows| tables.get(rows.settings.last_term, 0) as usize);
        let after_beats = last_term.map_or(Phase::Turns(0), |_| Phase::Count(0));
        self.phase = match now.phase {
            Phase::Idle if start => {
                *self = Self { in_step: 1, opening: true, ..Self::default() };
                after_beats
            }
            Phase::Idle => Phase::Idle,
            Phase::Beats(beat) if beat as i64 == tables.setting(|fields| fields.last_beat) => {
                self.count_sweep(tables);
                after_beats
            }
            Phase::Beats(beat) => Phase::Beats(beat + 1),
            Phase::Count(term) if Some(term) == last_term => Phase::Turns(0),
            Phase::Count(term) => Phase::Count(term + 1),
            Phase::Turns(_) if now.is_closing(tables) => {
                self.elapsed = now.clocks;
                if now.opening {
                    self.clocks = 1;
                }
                Phase::Turnaround(tables.layout.pauses.turnaround - 1)
            }
            Phase::Turns(turn) => Phase::Turns(turn + 1),
            Phase::Turnaround(_) if now.finishes(halt) => Phase::Idle,
            Phase::Turnaround(0) => {
                self.opening = false;
                Phase::Beats(0)
            }
            Phase::Turnaround(remaining) => Phase::Turnaround(remaining - 1),
        };
    }

    fn count_sweep(&mut self, tables: &Tables) {
        (self.sweeps, self.swept_step) = (self.sweeps + 1, self.step);
        if self.in_step != tables.get(tables.layout.steps.sweeps, self.step) {
            self.in_step += 1;
        } else if self.step as i64 == tables.setting(|fields| fields.last_step) {
            self.exhausted = true;
        } else {
            (self.step, self.in_step) = (self.step + 1, 1);
        }
    }
}
