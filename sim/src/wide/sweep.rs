//! One sweep of a batch.

use pdit_model::arithmetic::LOGIT_FRACTION;
use pdit_model::weighting::WEIGHT_FRACTION;
use pdit_model::{Domain, Proposal};

use super::arithmetic::{Drive, HOPELESS, Noise, accepts, around, pick, step};
use super::batch::Batch;
use super::layout::Site;
use super::rows::Move;
use super::vector::{Isa, Mask, Vector};

/// What a sweep holds in registers.
struct Sweep<I: Isa> {
    noise: Noise<I>,
    drive: Drive<I>,
    running: I::Mask,
    broken: I::Vector,
    least_broken: I::Vector,
    moves: I::Vector,
}

impl<I: Isa> Batch<'_, I> {
    /// Updates every free p-dit once, then every row's price.
    #[inline(always)]
    pub fn sweep(&mut self, beta: u16) {
        let (isa, layout, zero) = (self.isa, self.layout, self.isa.splat(0));
        self.keys = self.keys.map(|key| key.next());
        let beta = isa.each(|lane| self.rates[lane].beta(beta).into());
        let mut sweep = Sweep {
            noise: Noise::new(isa, &self.keys),
            drive: Drive::new(isa, beta, layout.machine.beta_format),
            running: zero.below(isa.each(|lane| self.is_running[lane].into())),
            broken: isa.load(&self.broken),
            least_broken: isa.load(&self.broken),
            moves: isa.load(&self.moves),
        };
        let watches_moves = layout.machine.live.is_some() && layout.machine.keep_best;
        if layout.rows().is_empty() && !watches_moves {
            for sites in layout.sites.chunks(layout.stretch) {
                self.update_unconstrained(&mut sweep, sites);
            }
            if layout.machine.keep_best {
                self.best.offer(&self.costs, &self.broken.0);
            }
        } else {
            for site in &layout.sites {
                if site.is_plain_bit {
                    self.flip(&mut sweep, site);
                } else {
                    self.update(&mut sweep, site);
                }
            }
        }
        self.best.end_sweep(isa, &self.states);
        let was_feasible = sweep.least_broken.equals(zero) & sweep.running;
        self.rows.learn(&self.rates, was_feasible, sweep.running);
        (self.broken, self.moves) = (sweep.broken.store(), sweep.moves.store());
        self.feasible_sweeps =
            isa.load(&self.feasible_sweeps).add_if(was_feasible, isa.splat(1)).store();
        self.least_broken = isa.load(&self.least_broken).min(sweep.broken).store();
    }

    /// With no rows a move only stores a state, which is cheaper than a branch around it. A live
    /// drive then gives the same verdicts as a plain one, since both saturate where all draws agree.
    #[inline(always)]
    fn update_unconstrained(&mut self, sweep: &mut Sweep<I>, sites: &[Site]) {
        let (isa, mut gained) = (self.isa, self.isa.splat(0));
        for site in sites {
            let (Move { current, candidate }, gain) = self.weigh(&sweep.noise, site);
            let logit =
                sweep.drive.of(gain) >> isa.splat((WEIGHT_FRACTION - LOGIT_FRACTION) as i32);
            let accepted = accepts(isa, logit, sweep.noise.uniform(site.salt))
                & !current.equals(candidate)
                & sweep.running;
            self.states[site.vertex as usize] = current.replace(accepted, candidate).narrow();
            sweep.moves = sweep.moves.add_if(accepted, isa.splat(1));
            gained = gained.add_if(accepted, gain);
        }
        for (cost, gain) in self.costs.iter_mut().zip(gained.store().0) {
            *cost -= i64::from(gain);
        }
    }

    /// A plain bit needs no noise for its candidate, and one direction's tolls while all lanes agree.
    #[inline(always)]
    fn flip(&mut self, sweep: &mut Sweep<I>, site: &Site) {
        let (isa, one) = (self.isa, self.isa.splat(1));
        let current = isa.widen(&self.states[site.vertex as usize]);
        let (is_set, links) = (current.equals(one), self.layout.units(&site.hard));
        let fields = self.layout.fields(site);
        let gain =
            isa.splat(fields[1] - fields[0]).replace(is_set, isa.splat(fields[0] - fields[1]));
        let tolls = self.rows.bit_tolls(links, is_set);
        let change = Move { current, candidate: current ^ one };
        self.decide(sweep, site, change, gain, sweep.drive.of_short(gain) - tolls);
    }

    #[inline(always)]
    fn update(&mut self, sweep: &mut Sweep<I>, site: &Site) {
        let (change, gain) = self.weigh(&sweep.noise, site);
        let gain = gain - self.rows.tolls(&site.soft, change);
        let tolls = self.rows.tolls(&site.hard, change);
        self.decide(sweep, site, change, gain, sweep.drive.of(gain) - tolls);
    }

    /// The move that a site proposes, and its gain from fields and neighbours.
    #[inline(always)]
    fn weigh(&self, noise: &Noise<I>, site: &Site) -> (Move<I>, I::Vector) {
        let (isa, layout, vertex) = (self.isa, self.layout, site.vertex as usize);
        let current = isa.widen(&self.states[vertex]);
        let (candidate, fields) = (self.propose(noise, site, current), layout.fields(site));
        let gain = candidate.look_up(fields) - current.look_up(fields)
            + layout.couplings.gain(isa, &layout.machine, &self.states, vertex, current, candidate);
        (Move { current, candidate }, gain)
    }

    #[inline(always)]
    fn propose(&self, noise: &Noise<I>, site: &Site, current: I::Vector) -> I::Vector {
        let (isa, machine, one) = (self.isa, &self.layout.machine, self.isa.splat(1));
        let follows = machine.proposal == Proposal::Neighbour;
        let neighbours = if follows { machine.graph.neighbours(site.vertex as usize) } else { &[] };
        if site.domain == Domain::of(2) && neighbours.is_empty() {
            return current ^ one;
        }
        let (is_up, choice) = (noise.coin(site.salt), noise.choice(site.salt));
        if site.domain.is_ordered {
            return step(isa, site.domain, current, choice, is_up);
        }
        let count = usize::from(site.domain.states);
        let distance = match machine.proposal {
            Proposal::Ring => one,
            Proposal::Any | Proposal::Neighbour => one + pick(isa, choice, count - 1),
        };
        let other = around(isa, current, distance, is_up, count);
        if neighbours.is_empty() {
            return other;
        }
        let (picked, mut copied) = (pick(isa, choice, neighbours.len()), current);
        for (place, &neighbour) in (0..).zip(neighbours) {
            let state = isa.widen(&self.states[neighbour as usize]);
            copied = copied.replace(picked.equals(isa.splat(place)), state);
        }
        let copied = current.replace(copied.below(isa.splat(count as i32)), copied);
        other.replace(choice.overlaps(isa.splat(15)), copied)
    }

    /// Makes `change` in the lanes that accept it. `surplus` is its drive less its tolls.
    #[inline(always)]
    fn decide(
        &mut self,
        sweep: &mut Sweep<I>,
        site: &Site,
        change: Move<I>,
        gain: I::Vector,
        surplus: I::Vector,
    ) {
        let (isa, zero, Move { current, candidate }) = (self.isa, self.isa.splat(0), change);
        let logit: I::Vector = surplus >> isa.splat((WEIGHT_FRACTION - LOGIT_FRACTION) as i32);
        let hopeful: I::Mask =
            isa.splat(HOPELESS).below(logit) & !current.equals(candidate) & sweep.running;
        if !hopeful.any() {
            return;
        }
        let accepted = hopeful & accepts(isa, logit, sweep.noise.uniform(site.salt));
        if !accepted.any() {
            return;
        }
        let change: Move<I> = Move { current, candidate: current.replace(accepted, candidate) };
        let states = &mut self.states[site.vertex as usize];
        self.best.note(site.vertex, std::mem::replace(states, change.candidate.narrow()));
        sweep.broken = sweep.broken + self.rows.apply(&site.hard, change);
        if !site.is_plain_bit {
            self.rows.apply(&site.soft, change);
        }
        sweep.least_broken = sweep.least_broken.min(sweep.broken);
        sweep.moves = sweep.moves.add_if(accepted, isa.splat(1));
        for (cost, gain) in self.costs.iter_mut().zip(zero.replace(accepted, gain).store().0) {
            *cost -= i64::from(gain);
        }
        if (accepted & sweep.broken.equals(zero)).any() && self.layout.machine.keep_best {
            self.best.offer(&self.costs, &sweep.broken.store().0);
        }
    }
}
