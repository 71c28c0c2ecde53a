//! The one search loop. It gives turns to a list of operators, and owns what they share: the
//! population, the best result, the budget and the replay.
//!
//! A search is a series of **rounds**. Nothing in a round depends on the clock, except through
//! [`Search::decide`], which keeps a record. So the number of rounds and that record repeat a timed
//! search, and a round that the limit cut off is dropped unless it is needed.

mod clock;
mod parallel;
mod run;
mod schedule;
mod timesheet;

use std::time::Duration;

use pdit_model::{Backend, Problem, TracePoint};
use serde::{Deserialize, Serialize};

pub(crate) use self::clock::Clock;
pub(crate) use self::parallel::side_by_side;
pub(crate) use self::run::{Run, Totals};
use self::schedule::Schedule;
pub(crate) use self::schedule::{Claim, Pacer};
pub(crate) use self::timesheet::Timesheet;
use crate::name::Name;
use crate::plan::Request;
use crate::score::{Score, Scored};
use crate::settings::Decisions;
use crate::tuning::clock::ROUNDS_TO_SPARE_ONE;
use crate::{ReplicaScore, Rng, Settings, SolveError, bound, rng_for};

/// One way to find or improve states. It keeps its own state from turn to turn.
pub(crate) trait Operator {
    /// Whether it wants the next turn. The search ends when none does.
    fn claim(&self, search: &Search) -> Claim;

    /// Does some work, and [offers](Search::offer) what it finds. A turn is one round, unless it
    /// [ends rounds](Search::commit) itself.
    fn turn(&mut self, search: &mut Search) -> Result<(), Halt>;

    /// After the last round, adds what it knows to the result: replicas, a trace, settings that it chose.
    fn conclude(&mut self, _search: &mut Search, _found: &mut Found) -> Result<(), SolveError> {
        Ok(())
    }
}

/// Why a turn ends the search.
pub(crate) enum Halt {
    /// The time, the rounds or the user's patience ran out, or the result is good enough.
    Done,
    Failed(SolveError),
}

impl<E: Into<SolveError>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

/// One of the population.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Member {
    pub result: Scored,
    /// The sweeps of the anneals that it came through.
    pub sweeps: u64,
    /// The trace of its ancestor's first pass.
    pub trace: Vec<TracePoint>,
}

/// What a search hands back.
pub(crate) struct Found {
    pub best: Scored,
    /// No feasible state costs less.
    pub bound: f64,
    /// Each new best score in turn, with the operator that found it.
    pub records: Vec<(Name, Score)>,
    pub replicas: Vec<ReplicaScore>,
    pub trace: Vec<TracePoint>,
    pub chosen: Settings,
}

/// What some steps on the host found, in order, and a bound that they proved.
pub(crate) struct Findings {
    pub results: Vec<(Name, Scored)>,
    pub bound: f64,
}

impl Found {
    pub fn take(&mut self, findings: Findings) {
        findings.results.into_iter().for_each(|(name, result)| self.offer(name, result));
        self.bound = self.bound.max(findings.bound);
    }

    /// Takes `result`, which `name` found, if it is no worse than the best.
    pub fn offer(&mut self, name: Name, result: Scored) {
        if result.score < self.best.score {
            self.records.push((name, result.score));
        }
        if result.score <= self.best.score {
            self.best = result;
        }
    }
}

pub(crate) struct Search<'a> {
    pub problem: &'a Problem,
    pub request: &'a Request,
    pub backend: &'a mut dyn Backend,
    pub run: &'a Run<'a>,
    pub rng: Rng,
    /// The results that operators build on. They are reported as the replicas.
    pub population: Vec<Member>,
    /// The share of the time that the operator whose turn it is can expect.
    pub share: f64,
    /// Whether there is only one operator.
    pub is_solo: bool,
    best: Option<Scored>,
    records: Vec<(Name, Score)>,
    /// The best of this round if it beats that, and the records that are not of this round.
    challenger: Option<Scored>,
    kept_records: usize,
    bound: f64,
    rounds: u64,
    most_rounds: u64,
    decisions: Vec<u64>,
    /// Whether every round that was kept was whole.
    is_repeatable: bool,
}

impl<'a> Search<'a> {
    pub fn new(
        problem: &'a Problem,
        request: &'a Request,
        backend: &'a mut dyn Backend,
        run: &'a Run<'a>,
    ) -> Self {
        Self {
            problem,
            request,
            backend,
            run,
            rng: rng_for(request.seed, [0, 0]),
            population: Vec::new(),
            share: 1.0,
            is_solo: true,
            best: None,
            records: Vec::new(),
            challenger: None,
            kept_records: 0,
            bound: bound::termwise(problem),
            rounds: 0,
            most_rounds: u64::MAX,
            decisions: Vec::new(),
            is_repeatable: true,
        }
    }

    /// Gives turns to `operators`, for at most so many rounds.
    pub fn run(
        mut self,
        mut operators: Vec<Box<dyn Operator + '_>>,
        most_rounds: u64,
    ) -> Result<Found, SolveError> {
        (self.most_rounds, self.is_solo) = (most_rounds, operators.len() == 1);
        let mut schedule = Schedule::new(operators.len());
        loop {
            let claims = Vec::from_iter(operators.iter().map(|operator| operator.claim(&self)));
            let Some((index, share)) = schedule.next(&claims) else { break };
            if self.is_proved() && claims[index] != Claim::Now {
                break;
            }
            self.share = share;
            let (work, rounds, records) = (self.run.work(), self.rounds, self.records.len());
            match operators[index].turn(&mut self) {
                Err(Halt::Failed(error)) => return Err(error),
                Err(Halt::Done) => break,
                Ok(()) if self.rounds == rounds => _ = self.commit(),
                Ok(()) => {}
            }
            schedule.charge(index, self.run.work() - work, self.records.len() > records);
            if self.is_spent() {
                break;
            }
        }
        let mut found = self.found()?;
        for operator in &mut operators {
            operator.conclude(&mut self, &mut found)?;
        }
        Ok(found)
    }

    /// The best result so far, this round's included.
    pub fn best(&self) -> Option<&Scored> {
        self.challenger.as_ref().or(self.best.as_ref())
    }

    /// The rounds that have ended.
    pub fn rounds(&self) -> u64 {
        self.rounds
    }

    /// Whether the search goes on until a limit ends it. If not, each operator must retire by itself.
    pub fn is_open_ended(&self) -> bool {
        self.request.time_limit.is_some() || self.most_rounds < u64::MAX
    }

    /// Puts forward a result that `name` found. Returns whether it is a new best.
    pub fn offer(&mut self, name: Name, result: &Scored) -> bool {
        let is_record = self.best().is_none_or(|best| result.score < best.score);
        if is_record {
            self.records.push((name, result.score));
            self.challenger = Some(result.clone());
            self.run.saw(result.score);
        }
        is_record
    }

    /// Offers all of `findings`.
    pub fn take(&mut self, findings: Findings) {
        findings.results.iter().for_each(|(name, result)| _ = self.offer(*name, result));
        self.raise_bound(findings.bound);
    }

    /// Notes a proof that no feasible state costs less than `bound`.
    pub fn raise_bound(&mut self, bound: f64) {
        self.bound = self.bound.max(bound);
    }

    /// Whether the best result is proved optimal, or the problem infeasible.
    pub fn is_proved(&self) -> bool {
        let is_optimal = |score: Score| score.is_sound() && bound::meets(score.cost, self.bound);
        self.best().is_some_and(|best| self.bound == f64::INFINITY || is_optimal(best.score))
    }

    /// A number that may depend on the clock or the computer. `choose` is told the time that is
    /// left, if it is limited. A replay gets the recorded number instead.
    pub fn decide(&mut self, choose: impl FnOnce(Option<Duration>) -> u64) -> u64 {
        let recorded = self.request.settings.decisions.as_ref();
        let recorded = recorded.and_then(|all| all.0.get(self.decisions.len()).copied());
        let decision = recorded.unwrap_or_else(|| choose(self.run.time_left()));
        self.decisions.push(decision);
        decision
    }

    /// Ends a round, and says whether it counts. One that was cut off cannot be repeated, so it is
    /// dropped unless it found something that matters more than that.
    pub fn commit(&mut self) -> bool {
        let is_whole = !self.run.is_over();
        let is_needed = self.rounds < ROUNDS_TO_SPARE_ONE
            || self.run.was_cut_short()
            || self.is_proved()
            || self.best.as_ref().is_none_or(|best| !best.score.is_sound());
        let challenger = self.challenger.take();
        if !(is_whole || is_needed && challenger.is_some()) {
            self.records.truncate(self.kept_records);
            return false;
        }
        self.best = challenger.or(self.best.take());
        (self.rounds, self.kept_records) = (self.rounds + 1, self.records.len());
        self.is_repeatable = is_whole;
        true
    }

    /// Whether the time or the rounds have run out, or the target is met.
    pub fn is_spent(&self) -> bool {
        self.run.is_over()
            || self.rounds >= self.most_rounds
            || self.best().is_some_and(|best| self.run.meets_target(best.score))
    }

    fn found(&mut self) -> Result<Found, SolveError> {
        let Self { request, run, .. } = *self;
        let best = self.best().cloned().ok_or_else(|| run.no_result())?;
        let report = |member: &Member| member.result.of_replica(member.sweeps, request);
        let mut replicas = Vec::from_iter(self.population.iter().map(report));
        if replicas.is_empty() {
            replicas.push(best.of_replica(0, request));
        }
        let (given, decisions) = (&request.settings, std::mem::take(&mut self.decisions));
        let is_open_ended = self.is_open_ended();
        let chosen = Settings {
            rounds: is_open_ended.then_some(self.rounds),
            decisions: (is_open_ended && !decisions.is_empty()).then_some(Decisions(decisions)),
            time_limit: given.time_limit.filter(|_| !self.is_repeatable || request.is_hurried),
            ..given.clone()
        };
        let records = std::mem::take(&mut self.records);
        Ok(Found { best, bound: self.bound, records, replicas, trace: Vec::new(), chosen })
    }
}

#[cfg(test)]
mod tests {
    use pdit_model::{Bounds, Graph, Row, Term};
    use pdit_sim::engine::Sim;
    use rand::Rng as _;

    use super::*;
    use crate::operators::anneal::Annealing;
    use crate::operators::ejection::incumbent::FromIncumbent;
    use crate::operators::weighting::Weighting;
    use crate::plan::Method;
    use crate::{Plan, Quiet, Task};

    /// A knapsack of many rows, searched by three operators. The clock sizes the turns of two.
    fn search(settings: &Settings) -> Found {
        let rng = &mut rng_for(1, [0, 0]);
        let mut problem = Problem::new(Graph::from_edges(200, &[]).unwrap(), 2);
        problem.fields =
            Some((0..400).map(|c| f64::from(c % 2 * rng.random_range(500..900))).collect());
        for place in 0..20 {
            let term = |vertex| Term { vertex, state: 1, weight: rng.random_range(1..1000) };
            let terms = (0..200).map(term).collect();
            problem.rows.push(Row::whole(String::new(), place, terms, Bounds::at_most(30_000)));
        }
        let task = Task::general(problem, false).unwrap();
        let plan = Plan::new(&task, settings, Duration::ZERO, &Quiet).unwrap();
        let Method::Weighting(live, Some(recipe)) = &plan.method else {
            panic!("{:?}", plan.method)
        };
        let operators: Vec<Box<dyn Operator>> = vec![
            Box::new(Annealing::new(recipe, 1.0)),
            Box::new(Weighting::new(live, &plan.form, 1.0)),
            Box::new(FromIncumbent::new(1.0)),
        ];
        let (run, sim) = (Run::new(&plan.request, Duration::ZERO, &Quiet), &mut Sim::new());
        let search = Search::new(plan.form.problem(), &plan.request, sim, &run);
        search.run(operators, settings.rounds.unwrap_or(u64::MAX)).unwrap()
    }

    #[test]
    fn rounds_and_decisions_repeat_a_timed_search() {
        let timed = search(&Settings { time_limit: Some(0.5), ..Settings::default() });
        assert!(timed.chosen.decisions.is_some());
        // The limit stays only if it cut off a round that was needed.
        if timed.chosen.time_limit.is_none() {
            let again = search(&Settings::from_toml(&timed.chosen.to_toml().unwrap(), "").unwrap());
            assert_eq!((again.best.states, again.records), (timed.best.states, timed.records));
        }
    }
}
