//! The host's search as an operator of its own, beside others that run on the machine.

use rand::Rng as _;

use crate::scales::sweep_work;
use crate::search::{Claim, Halt, Operator, Pacer, Search};

/// Each turn improves copies of the best result, one in each style, for longer than the last.
pub(crate) struct FromIncumbent {
    weight: f64,
    pacer: Pacer,
}

impl FromIncumbent {
    /// `weight` is its claim to the time beside other operators.
    pub fn new(weight: f64) -> Self {
        Self { weight, pacer: Pacer::default() }
    }
}

impl Operator for FromIncumbent {
    fn claim(&self, search: &Search) -> Claim {
        let is_ready = search.request.finish && search.best().is_some();
        match is_ready && !self.pacer.is_retired() {
            // It has one turn, which the final result should have.
            true if !search.is_open_ended() => Claim::Last,
            wants => Claim::share_if(wants, self.weight),
        }
    }

    fn turn(&mut self, search: &mut Search) -> Result<(), Halt> {
        let tuning = &*search.run.tuning;
        let first = tuning
            .ejection
            .first_work
            .max(tuning.ejection.shortest_anneal * sweep_work(search.problem));
        self.pacer.turn(search, (first, tuning.ejection.usual_work), |search, work| {
            let mut copies = Vec::from_iter(
                tuning.ejection.styles.iter().filter_map(|_| search.best().cloned()),
            );
            let (leaders, seed) = (copies.iter_mut().collect(), search.rng.random());
            search.take(super::improve(search.problem, leaders, &[], work, seed, search.run));
        });
        Ok(())
    }
}
