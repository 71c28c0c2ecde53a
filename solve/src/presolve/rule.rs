//! The presolve rules behind one trait, and the order in which they are tried.

use pdit_model::Problem;

use super::{Reduction, force, groups, lift, pairs, slack, sparse, substitute};
use crate::name::Name;
use crate::search::Clock;
use crate::tuning::population::LEAST_VERTICES;

/// What a rule may do, and for how long.
pub(crate) struct Context<'a> {
    /// Whether the result may have tables although the problem has none.
    pub allows_tables: bool,
    /// The most states that the result may have.
    pub most_states: usize,
    /// A rule that can take more than a few passes over the problem counts its work here.
    pub clock: Clock<'a>,
}

/// No assignment meets the rows.
pub(crate) struct Infeasible;

/// One way to rewrite a problem. It must carry over the soft rows and the domains, or decline.
pub(crate) trait Rule {
    fn name(&self) -> Name;

    /// The rewritten problem with the way back, unless the rule finds nothing to do.
    fn apply(&self, problem: &Problem, context: &Context) -> Result<Option<Reduction>, Infeasible>;

    /// Whether a bound on the result is a bound on the problem. A guess is not.
    fn is_exact(&self) -> bool {
        true
    }
}

/// An exact rule that is one function.
struct Exact(Name, fn(&Problem, &Context) -> Option<Reduction>);

impl Rule for Exact {
    fn name(&self) -> Name {
        self.0
    }

    fn apply(&self, problem: &Problem, context: &Context) -> Result<Option<Reduction>, Infeasible> {
        Ok(self.1(problem, context))
    }
}

/// Turns penalties into rows, on the same variables.
struct Lift;

impl Rule for Lift {
    fn name(&self) -> Name {
        Name::Lift
    }

    fn apply(&self, problem: &Problem, context: &Context) -> Result<Option<Reduction>, Infeasible> {
        Ok(lift::lift_until(problem, &context.clock)
            .map(|problem| Reduction { problem, steps: Vec::new() }))
    }

    fn is_exact(&self) -> bool {
        false
    }
}

/// Gives rows of fractions small whole weights, which the other rules and the machine read exactly.
fn in_lowest_terms(problem: &Problem) -> Option<Reduction> {
    let mut changed = None;
    for (index, row) in problem.rows.iter().enumerate().filter(|row| row.1.scale > 1.0) {
        if let Some(row) = row.in_lowest_terms() {
            changed.get_or_insert_with(|| problem.clone()).rows[index] = row;
        }
    }
    changed.map(|problem| Reduction { problem, steps: Vec::new() })
}

pub(crate) const LIFT: &[&dyn Rule] = &[&Lift];

/// The rules that leave bits as bits, and rows as rows.
pub(crate) const LINEAR: &[&dyn Rule] = &[
    &Exact(Name::LowestTerms, |problem, _| in_lowest_terms(problem)),
    &force::Propagate,
    &Exact(Name::Slack, |problem, _| slack::remove(problem)),
    &force::Propagate,
];

/// The rules that take rows into the variables and the couplings.
pub(crate) const ROWS: &[&dyn Rule] = &[
    &Exact(Name::Substitute, substitute::apply),
    &Exact(Name::OneHot, groups::gather),
    &Exact(Name::Pairs, |problem, _| pairs::fold(problem)),
    &Exact(Name::Conflicts, |problem, _| pairs::count_conflicts(problem)),
];

/// The rules for a problem without.
pub(crate) const SPARSE: &[&dyn Rule] = &[&Exact(Name::Eliminate, |problem, context| {
    sparse::simplify_until(problem, &context.clock, LEAST_VERTICES)
})];

/// What the rules made of a problem.
#[derive(Debug, Default)]
pub(crate) struct Presolved {
    pub reduction: Option<Reduction>,
    /// Whether a rule made a guess, so that nothing is proved of the original.
    pub is_guess: bool,
    /// Whether the original is proved infeasible. It is then searched as it is.
    pub is_infeasible: bool,
}

impl Presolved {
    /// The changes of variables so far.
    pub fn depth(&self) -> usize {
        self.reduction.as_ref().map_or(0, |reduction| reduction.steps.len())
    }

    /// Goes on with those of `rules` that are switched on, while there is time.
    pub fn apply(&mut self, original: &Problem, rules: &[&dyn Rule], context: &Context) {
        // Those that have seen the problem as it is now.
        let mut idle = Vec::new();
        for rule in rules {
            if self.is_infeasible || context.clock.look() {
                return;
            }
            if idle.contains(&rule.name()) {
                continue;
            }
            let problem = self.reduction.as_ref().map_or(original, |so_far| &so_far.problem);
            match context.clock.run.step(rule.name(), || rule.apply(problem, context)) {
                Some(Ok(Some(next))) => {
                    self.reduction = Some(Reduction::chain(self.reduction.take(), next));
                    self.is_guess |= !rule.is_exact();
                    idle.clear();
                }
                Some(Err(Infeasible)) if self.is_guess => return,
                Some(Err(Infeasible)) => *self = Self { is_infeasible: true, ..Self::default() },
                Some(Ok(None)) | None => {}
            }
            idle.push(rule.name());
        }
    }
}
