//! The logit of a move: its drive, and the push of each constraint.

use super::accept::{LeanDrive, Push, Weigh};
use super::tree::Sum;
use crate::netlist::prelude::*;

/// The push of a constraint in which the vertex has a weight of its own. Four stages.
#[derive(LogicBlock, Default)]
pub(super) struct WeightedPush {
    current: Wire<In>,
    candidate: Wire<In>,
    response: Wire<In>,
    pub pressures: Table,
    pub damping: Wire<In>,
    own: Weigh,
    push: Push,
    term: Wire<Out>,
}

impl Logic for WeightedPush {
    #[hdl_gen]
    fn update(&mut self) {
        self.own.response.next = self.response.val();
        self.own.value.next = self.damping.val();
        self.push.response.next = self.response.val();
        self.push.from.next = self.pressures[self.current.val().index()].val();
        self.push.to.next = self.pressures[self.candidate.val().index()].val();
        self.push.own_weight.next = self.own.weighed.val();
        self.term.next = self.push.term.val();
    }
}

/// Takes the push of a constraint of unit weights off a logit; that push cannot saturate. Two
/// stages, so that each choice shares its LUTs with a subtraction.
#[derive(LogicBlock, Default)]
pub(super) struct UnitPush {
    current: Wire<In>,
    candidate: Wire<In>,
    before: Wire<In>,
    pub exit_costs: Table,
    pub pressures: Table,
    left: Wire<Stage>,
    after: Wire<StageOut>,
}

impl Logic for UnitPush {
    #[hdl_gen]
    fn update(&mut self) {
        self.left.next = self.before.val() - self.exit_costs[self.current.val().index()].val();
        self.after.next = self.left.val() - self.pressures[self.candidate.val().index()].val();
    }
}

impl UnitPush {
    fn new(states: usize) -> Self {
        Self { exit_costs: Table::open(states), pressures: Table::open(states), ..Self::default() }
    }
}

/// `logit` with the [`UnitPush`] on the move from `current` to `candidate`.
pub(crate) fn unit_push(
    net: &mut Netlist,
    [current, candidate]: [Net; 2],
    logit: Net,
    exit_costs: &[Net],
    pressures: &[Net],
) -> Net {
    let states = named([("current", current), ("candidate", candidate), ("before", logit)]);
    let inputs = [states, numbered("exit_costs", exit_costs), numbered("pressures", pressures)];
    net.connect("push", &UnitPush::new(pressures.len()), &inputs.concat(), &[]).only()
}

#[derive(LogicBlock)]
pub(super) struct Logit {
    pub current: Wire<In>,
    pub candidate: Wire<In>,
    pub beta: Wire<In>,
    pub gain: Wire<In>,
    drive: LeanDrive,
    pub weighted: Vec<WeightedPush>,
    sum: Sum,
    pub unit: Vec<UnitPush>,
    pub total: Wire<Out>,
}

impl Logic for Logit {
    #[hdl_gen]
    fn update(&mut self) {
        self.drive.beta.next = self.beta.val();
        self.drive.gain.next = self.gain.val();
        self.sum.terms[0].next = self.drive.term.val();
        for i in 0..self.weighted.len() {
            self.weighted[i].current.next = self.current.val();
            self.weighted[i].candidate.next = self.candidate.val();
            self.sum.terms[i + 1].next = self.weighted[i].term.val();
        }
        self.total.next = self.sum.total.val();
        for i in 0..self.unit.len() {
            self.unit[i].current.next = self.current.val();
            self.unit[i].candidate.next = self.candidate.val();
            self.unit[i].before.next = self.sum.total.val();
            self.total.next = self.unit[i].after.val();
        }
        for i in 1..self.unit.len() {
            self.unit[i].before.next = self.unit[i - 1].after.val();
        }
    }
}

impl Logit {
    pub fn new(
        drive: LeanDrive,
        states: usize,
        unit_constraints: usize,
        responses: &[i16],
    ) -> Self {
        let weighted = |&response: &i16| WeightedPush {
            response: i128::from(response).into(),
            pressures: Table::open(states),
            ..Default::default()
        };
        let (current, candidate, beta, gain, total) = Default::default();
        Self {
            current,
            candidate,
            beta,
            gain,
            drive,
            weighted: responses.iter().map(weighted).collect(),
            sum: Sum::new(1 + responses.len(), false),
            unit: (0..unit_constraints).map(|_| UnitPush::new(states)).collect(),
            total,
        }
    }
}
