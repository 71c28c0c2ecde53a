//! Short traced anneals, from which settings are derived.
//!
//! They run on the simulator with a seed of their own, whichever back end has the run itself, so
//! that all back ends are given the same settings. Tables are probed there only for a run that
//! `is_exact`, and otherwise in floating point.

use pdit_model::{Anneal, Backend, Design, Job, Machine, Monitor, Problem, Proposal};
use pdit_model::{Schedule, Shape, Stair, TracePoint};
use pdit_sim::{baseline::Float, engine::Sim};

use crate::SolveError;
use crate::name::Name;
use crate::operators::reheating;
use crate::scales::{Scales, sweep_work};
use crate::score::is_plain_potts;
use crate::search::Run;
use crate::tuning::probe::{LEAST_SWEEPS, MOST_SWEEPS, SPARED_TIME, WORK};

/// The length of a probe of `problem`, if it is small enough for one.
pub(super) fn length(problem: &Problem, is_exact: bool) -> Option<u64> {
    let has_vector_tables = is_exact && !problem.tables.is_empty();
    let work = if has_vector_tables { reheating::sweep_work(problem) } else { sweep_work(problem) };
    let sweeps = (WORK / work).min(MOST_SWEEPS);
    (sweeps >= LEAST_SWEEPS && problem.states > 1).then_some(sweeps)
}

struct Impatient<'a>(&'a Run<'a>);

impl Monitor for Impatient<'_> {
    fn advance(&self, _sweeps: u64) {}

    fn should_stop(&self) -> bool {
        let spared = self.0.allowance.map(|all| all.mul_f64(SPARED_TIME));
        self.0.is_over() || self.0.time_left() < spared
    }
}

/// Each replica's condition after every sweep; `None` if there was no time for it.
pub(super) fn traces(
    problem: &Problem,
    proposal: Proposal,
    anneal: &Anneal,
    is_exact: bool,
    run: &Run,
) -> Result<Option<Vec<Vec<TracePoint>>>, SolveError> {
    let tuning = &*run.tuning;
    let on_sim = (is_exact || problem.tables.is_empty()) && problem.states <= Machine::MAX_STATES;
    let live_rows = on_sim && !is_plain_potts(problem);
    let design =
        Design { proposal, beta_format: None, multipliers: live_rows, live_rows, ..Design::PAPER };
    let job = Job {
        trace_every: Some(1),
        ..Job::new(problem, design, anneal, 0, 0..tuning.probe.replicas)
    };
    let monitor = Impatient(run);
    if !run.allows(Name::Probe) || monitor.should_stop() {
        return Ok(None);
    }
    let _task = run.begin(Name::Probe);
    let outcome =
        if on_sim { Sim::new().run(&job, &monitor)? } else { Float.run(&job, &monitor)? };
    let traces = outcome.replicas.into_iter().map(|replica| replica.trace).collect();
    Ok((!monitor.should_stop()).then_some(traces))
}

/// The temperatures between which the cost of an unconstrained problem does most of its falling.
pub(super) fn ordering_range(
    problem: &Problem,
    scales: &Scales,
    may_have_penalties: bool,
    is_exact: bool,
    run: &Run,
) -> Result<Option<(f64, f64)>, SolveError> {
    let tuning = &*run.tuning;
    let Some(sweeps) = length(problem, is_exact) else { return Ok(None) };
    let (start, end) = (tuning.probe.disordered * scales.gain, tuning.probe.ordered * scales.step);
    let schedule = Schedule { shape: Shape::Geometric, start, end, steps: sweeps as usize };
    let stairs = schedule.staircase(sweeps)?;
    let anneal = Anneal { stairs, lambda: Vec::new(), eta: Vec::new(), alpha: 1.0, target: None };
    let Some(traces) = traces(problem, Proposal::Any, &anneal, is_exact, run)? else {
        return Ok(None);
    };
    let cost_after = |sweep: usize| traces.iter().map(|trace| trace[sweep].cost).sum::<f64>();
    let costs: Vec<f64> = (0..sweeps as usize).map(cost_after).collect();
    let first = &costs[..costs.len() / 16];
    let (random, least) = (first.iter().sum::<f64>() / first.len() as f64, costs[costs.len() - 1]);
    let fall_from = |top: f64| {
        let last_above =
            |share: f64| costs.iter().rposition(|&cost| cost - least > share * (top - least));
        last_above(tuning.probe.hot_share)
            .zip(last_above(tuning.probe.cold_share))
            .filter(|_| top > least)
    };
    // Penalties can make nearly all of the fall, while the cost itself has yet to order. They are
    // products of bits, and so bring fields. Without any, the entropy that is left is a glass's.
    let is_disordered = |&(_, cold): &(usize, usize)| {
        let whole = (tuning.probe.replicas as usize * problem.vertex_count()) as f64
            * libm::log(problem.states as f64);
        may_have_penalties
            && problem.states == 2
            && problem.fields.is_some()
            && entropy(&costs[cold..], &anneal.stairs[cold..])
                > tuning.probe.ordered_entropy * whole
    };
    let (range, temperature) = (fall_from(random), |sweep: usize| 1.0 / anneal.stairs[sweep].beta);
    if let Some((hot, _)) = range.filter(is_disordered).and_then(|(_, cold)| fall_from(costs[cold]))
    {
        return Ok(Some((tuning.probe.supercooling * temperature(hot), temperature(hot) / 2.0)));
    }
    let widen = |(hot, cold)| {
        let (hot, cold) = (temperature(hot), temperature(cold));
        (
            tuning.probe.supercooling * hot,
            cold.max(tuning.probe.frozen * scales.step).min(hot / 3.0),
        )
    };
    Ok(range.map(widen))
}

/// The entropy that is lost along these costs, by thermodynamic integration of β·dE.
fn entropy(costs: &[f64], stairs: &[Stair]) -> f64 {
    costs.windows(2).zip(stairs).map(|(pair, stair)| stair.beta * (pair[0] - pair[1])).sum()
}
