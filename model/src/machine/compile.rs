//! From a problem and an anneal to a machine and its program.

use std::sync::Arc;

use super::folded::{Fold, FoldingError};
use super::quantise::{self, POPULATION_LIMIT, round_shift};
use super::rows::{self, RowScale};
use super::{Architecture, Capacity, CapacityError, Design, Goal, Machine, Program, Step, live};
use crate::arithmetic::{BETA_LAMBDA_FRACTION, BetaFormat, FILTER_FRACTION, MAX_ALPHA_SHIFT};
use crate::coloring::color_groups;
use crate::memory::Shortage;
use crate::multiplier::MULTIPLIER_FRACTION;
use crate::problem::check_length;
use crate::{Anneal, Bounds, Constraint, Problem, ProblemError, ScheduleError, Stair, TracePoint};

/// Why a job cannot run.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum CompileError {
    /// The problem is malformed.
    #[error(transparent)]
    Problem(#[from] ProblemError),
    /// The anneal is malformed.
    #[error(transparent)]
    Schedule(#[from] ScheduleError),
    /// The machine cannot hold this many states.
    #[error(
        "the bit-exact machine has from 2 to {max} states, not {0}; the float and strict back ends \
         go further",
        max = Machine::MAX_STATES
    )]
    States(usize),
    /// The problem has tables, and constraints that are not live.
    #[error(
        "the bit-exact machine runs J(s_i, s_j) tables with no constraints or with live rows, not \
         under the paper's controller or multipliers alone; for that, use the float or strict back end"
    )]
    Tables,
    /// The machine would not fit the memory that is left.
    #[error(transparent)]
    Memory(#[from] Shortage),
    /// The streamed machine is too small, or its size is malformed.
    #[error(transparent)]
    Capacity(#[from] CapacityError),
    /// The machine cannot be folded as asked.
    #[error(transparent)]
    Folding(#[from] FoldingError),
}

/// A job in the machine's formats, and the way back to the problem's units.
#[derive(Debug, Clone, PartialEq)]
pub struct Compiled {
    /// What is wired in. Jobs that share a [`Resident`](crate::Resident) share it, so a back end
    /// can tell by its address that what it built or uploaded for the last job still serves.
    pub machine: Arc<Machine>,
    /// What is loaded for the run.
    pub program: Program,
    /// The roundings that the user should hear of.
    pub warnings: Vec<String>,
    cost_scale: f64,
    cost_offset: f64,
    /// For each counter, the low bits dropped from its weights.
    dropped_bits: Vec<u32>,
    row_scales: Vec<RowScale>,
}

/// Checks that the constraints are in the form that the design's controller takes, and that the
/// anneal has strengths for each.
pub(crate) fn check_controller(
    problem: &Problem,
    design: &Design,
    anneal: &Anneal,
) -> Result<(), ProblemError> {
    let (counts, rows) = (problem.constraints.len(), problem.rows.len());
    if (if design.multipliers { counts } else { rows }) > 0 {
        let rule = "multipliers take only rows, and the paper's controller takes none";
        return Err(ProblemError::Invalid(rule.to_owned()));
    }
    let invalid = |rule: &str| Err(ProblemError::Invalid(rule.to_owned()));
    if design.live_rows {
        return if design.multipliers { Ok(()) } else { invalid("live rows need multipliers") };
    }
    if !problem.soft.is_empty() {
        return invalid("soft constraints need live rows");
    }
    if rows > 0 || anneal.lambda.len() != counts * anneal.stairs.len() {
        check_length("lambda", counts + rows, anneal.lambda.len())?;
    }
    check_length("eta", rows, anneal.eta.len())
}

/// Rounds `problem` and `anneal` to the formats of `design`.
pub fn compile(
    problem: &Problem,
    design: &Design,
    anneal: &Anneal,
) -> Result<Compiled, CompileError> {
    problem.validate()?;
    anneal.validate()?;
    check_controller(problem, design, anneal)?;
    Ok(compile_machine(problem, design)?.programmed(problem, anneal))
}

/// The machine for a valid `problem`, with no program yet.
pub(crate) fn compile_machine(
    problem: &Problem,
    design: &Design,
) -> Result<Compiled, CompileError> {
    if problem.domains.is_some() && !design.live_rows {
        let rule = "variables with their own numbers of states need live rows";
        return Err(ProblemError::Invalid(rule.to_owned()).into());
    }
    if !(2..=Machine::MAX_STATES).contains(&problem.states) {
        return Err(CompileError::States(problem.states));
    }
    if !problem.tables.is_empty() && problem.is_constrained() && !design.live_rows {
        return Err(CompileError::Tables);
    }
    let costs = quantise::quantise_costs(problem)?;
    let mut warnings = Vec::from_iter(costs.warning.clone());
    let (counters, dropped_bits): (Vec<_>, Vec<_>) =
        problem.constraints.iter().map(|c| quantise::quantise_counter(problem, c)).unzip();
    for (constraint, bits) in problem.constraints.iter().zip(&dropped_bits).filter(|c| *c.1 > 0) {
        warnings.push(format!(
            "the weights of `{}` add up to more than the machine's 30 bits, so it counts them in \
             multiples of 2^{bits}. Feasibility is judged on the original weights",
            constraint.name
        ));
    }
    let beta_format = design.beta_format.unwrap_or_else(|| {
        if design.live_rows {
            return live::beta_format(problem, &costs);
        }
        // Prices nearly cancel the gains, so an anneal with them ends far colder.
        let coarser = if design.multipliers { 2 } else { 0 };
        BetaFormat::widest(quantise::beta_fraction(&costs, problem.states) - coarser)
    });
    let fixed = Vec::from_iter((0..problem.vertex_count()).map(|v| problem.fixed_state(v)));
    let mut machine = Machine {
        arch: design.arch,
        proposal: design.proposal,
        keep_best: design.keep_best,
        beta_format,
        states: problem.states,
        groups: color_groups(&costs.graph, |vertex| problem.fixed_state(vertex).is_none()),
        graph: costs.graph,
        tables: costs.tables,
        fields: costs.fields,
        fixed: fixed.iter().any(Option::is_some).then_some(fixed),
        domains: problem.domains.clone(),
        live: None,
        counters,
        rows: None,
        capacity: None,
        sweep: None,
        fold: None,
        board: crate::board::Board::usual(),
    };
    let mut row_scales = Vec::new();
    if design.live_rows {
        let rows = live::quantise(problem, costs.scale);
        live::spread(&mut machine.groups, &rows);
        machine.live = Some(rows);
    } else if !problem.rows.is_empty() {
        let (rows, scales) = rows::quantise(problem, &machine, costs.scale);
        (machine.rows, row_scales) = (Some(rows), scales);
    }
    if design.arch.is_wired() {
        design.sizing.ensure_automatic()?;
    } else {
        let capacity = Capacity::for_problem(&machine, &design.sizing)?;
        machine = machine.within(capacity);
    }
    machine.fold = fold(&machine, design, &mut warnings)?;
    Ok(Compiled {
        machine: Arc::new(machine),
        program: Program::default(),
        warnings,
        cost_scale: costs.scale,
        cost_offset: costs.offset,
        dropped_bits,
        row_scales,
    })
}

fn fold(
    machine: &Machine,
    design: &Design,
    warnings: &mut Vec<String>,
) -> Result<Option<Fold>, FoldingError> {
    let is_folded = design.arch == Architecture::Folded;
    design.folding.check(is_folded)?;
    let fold = is_folded.then(|| Fold::of(machine, design.folding));
    if let Some((Fold { cells, .. }, asked)) = fold.as_ref().zip(design.folding.cells)
        && *cells < asked
    {
        warnings.push(format!(
            "no more than {cells} of these vertices can move at once, so the machine has {cells} \
             cell(s), not {asked}"
        ));
    }
    Ok(fold)
}

fn power_of_two(exponent: u32) -> f64 {
    libm::ldexp(1.0, exponent as i32)
}

/// Casts from floating point saturate, as β and βλ must.
fn steps(machine: &Machine, anneal: &Anneal, cost_scale: f64, dropped_bits: &[u32]) -> Vec<Step> {
    let format = machine.beta_format;
    let beta_unit = power_of_two(format.fraction()) / cost_scale;
    let units: Vec<f64> = (machine.counters.iter().zip(dropped_bits))
        .map(|(counter, dropped)| {
            power_of_two(BETA_LAMBDA_FRACTION + 2 * (counter.unit_shift + dropped))
        })
        .collect();
    let lambdas = |step| {
        anneal.lambda_at(step, units.len()).iter().zip(&units).map(|(lambda, unit)| lambda * unit)
    };
    let step = |(step, (stair, cooling_shift)): (usize, (&Stair, u32))| Step {
        cooling_shift: if machine.rows.is_some() { cooling_shift } else { 0 },
        sweeps: stair.sweeps,
        beta: ((stair.beta * beta_unit).round() as u16).min(format.max()),
        beta_lambda: lambdas(step).map(|lambda| (stair.beta * lambda).round() as u32).collect(),
    };
    anneal.stairs.iter().zip(rows::cooling_shifts(anneal)).enumerate().map(step).collect()
}

fn alpha_shift(alpha: f64) -> u32 {
    ((-libm::log2(alpha)).round() as u32).min(MAX_ALPHA_SHIFT)
}

fn goal(constraint: &Constraint, dropped_bits: u32) -> Goal {
    let convert = |bound: i64| match bound {
        i64::MIN => -POPULATION_LIMIT,
        i64::MAX => POPULATION_LIMIT,
        _ => round_shift(bound, dropped_bits).clamp(-POPULATION_LIMIT, POPULATION_LIMIT),
    };
    let convert_all = |ranges: &[Bounds]| {
        ranges.iter().map(|b| Bounds { low: convert(b.low), high: convert(b.high) }).collect()
    };
    Goal {
        aim: convert_all(&constraint.aim),
        allowed: convert_all(&constraint.allowed),
        damped: constraint.is_damped(),
    }
}

fn program_warnings(
    problem: &Problem,
    anneal: &Anneal,
    machine: &Machine,
    program: &Program,
) -> Vec<String> {
    let mut warnings = Vec::new();
    let total = program.steps.len();
    let warm = || {
        program.steps.iter().zip(&anneal.stairs).filter(|(_, stair)| stair.beta > Stair::FAINTEST)
    };
    let zeros = warm().filter(|(step, _)| step.beta == 0).count();
    if zeros > 0 {
        warnings.push(format!(
            "beta rounds to zero in {} at {zeros} of {total} steps; lower the temperature or give \
             beta more fraction bits",
            machine.beta_format
        ));
    }
    for (index, constraint) in problem.constraints.iter().enumerate() {
        let lambda = |step| anneal.lambda_at(step, problem.constraints.len())[index];
        let is_lost = |&step: &usize| {
            anneal.stairs[step].beta * lambda(step) > 0.0
                && program.steps[step].beta_lambda[index] == 0
        };
        let zeros = (0..total).filter(is_lost).count();
        if zeros > 0 {
            warnings.push(format!(
                "beta·lambda of `{}` rounds to zero in Q8.24 at {zeros} of {total} steps, which \
                 leaves it unenforced there; raise lambda",
                constraint.name
            ));
        }
    }
    let divisor = 1u32 << program.alpha_shift;
    if problem.is_constrained()
        && machine.live.is_none()
        && anneal.alpha * f64::from(divisor) != 1.0
    {
        warnings.push(format!(
            "the machine's filter is a shift, so alpha = {} runs as 1/{divisor}; the float back end \
             takes any alpha",
            anneal.alpha
        ));
    }
    warnings
}

impl Compiled {
    /// The same machine, which was compiled from `problem`, with the program of `anneal`.
    pub(crate) fn programmed(mut self, problem: &Problem, anneal: &Anneal) -> Self {
        // The margin keeps a target that is exactly some state's cost from rounding below it.
        let in_machine_units =
            |cost: f64| ((cost - self.cost_offset) * self.cost_scale + 1e-6).floor() as i64;
        let constraints = problem.constraints.iter().zip(&self.dropped_bits);
        self.program = Program {
            steps: steps(&self.machine, anneal, self.cost_scale, &self.dropped_bits),
            alpha_shift: alpha_shift(anneal.alpha),
            goals: constraints.map(|(constraint, &bits)| goal(constraint, bits)).collect(),
            row_goals: rows::goals(problem, anneal, &self.row_scales),
            target: anneal.target.map(in_machine_units),
        };
        self.warnings.extend(program_warnings(problem, anneal, &self.machine, &self.program));
        self
    }

    /// Machine units of cost in one unit of the problem.
    pub fn cost_scale(&self) -> f64 {
        self.cost_scale
    }

    /// A machine cost in the problem's units; exact unless the weights were rounded.
    pub fn problem_cost(&self, cost: i64) -> f64 {
        cost as f64 / self.cost_scale + self.cost_offset
    }

    /// A replica's registers after `sweep` sweeps, in the problem's units.
    pub fn trace_point(
        &self,
        sweep: u64,
        cost: i64,
        populations: &[i64],
        filtered: &[i32],
    ) -> TracePoint {
        let counter_of = |index: usize| index / self.machine.states;
        let unit = |counter: usize| {
            power_of_two(self.machine.counters[counter].unit_shift + self.dropped_bits[counter])
                / power_of_two(FILTER_FRACTION)
        };
        TracePoint {
            sweep,
            cost: self.problem_cost(cost),
            populations: (populations.iter().enumerate())
                .map(|(index, population)| population << self.dropped_bits[counter_of(index)])
                .collect(),
            filtered: (filtered.iter().enumerate())
                .map(|(index, &excess)| f64::from(excess) * unit(counter_of(index)))
                .collect(),
            multipliers: Vec::new(),
        }
    }

    /// The multipliers' registers in the problem's units.
    pub fn problem_multipliers(&self, registers: impl IntoIterator<Item = i32>) -> Vec<f64> {
        let unit = power_of_two(MULTIPLIER_FRACTION);
        let convert =
            |(register, scale): (i32, &RowScale)| f64::from(register) / unit / scale.price;
        registers.into_iter().zip(&self.row_scales).map(convert).collect()
    }

    /// [`Self::trace_point`] for a machine with multipliers.
    pub fn row_trace_point(
        &self,
        sweep: u64,
        cost: i64,
        totals: impl IntoIterator<Item = i32>,
        multipliers: impl IntoIterator<Item = i32>,
    ) -> TracePoint {
        let convert = |(total, scale): (i32, &RowScale)| {
            (i64::from(total) << scale.dropped_bits) + scale.held
        };
        TracePoint {
            sweep,
            cost: self.problem_cost(cost),
            populations: totals.into_iter().zip(&self.row_scales).map(convert).collect(),
            filtered: Vec::new(),
            multipliers: self.problem_multipliers(multipliers),
        }
    }
}
