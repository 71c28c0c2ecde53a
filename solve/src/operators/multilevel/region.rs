//! A few parts as a problem of their own. Edges that leave the region stay cut whatever happens in
//! it, so the cut of the whole falls by just as much as the region's does.

use pdit_model::{Bounds, Problem, State};
use rand::Rng as _;
use rand::seq::SliceRandom;

use super::contract::{Contraction, DROPPED};
use crate::Rng;
use crate::sums::Sums;

/// Some vertices, to be shared among some parts.
pub(super) struct Region {
    contraction: Contraction,
    /// The part of the whole that each state stands for, in ascending order.
    parts: Vec<State>,
}

impl Region {
    /// The vertices that `states` puts in any of `parts`.
    pub fn new(whole: &Problem, states: &[State], mut parts: Vec<State>) -> Self {
        parts.sort_unstable();
        let mut chosen = vec![false; whole.states];
        parts.iter().for_each(|&part| chosen[usize::from(part)] = true);
        let mut count = 0;
        let image = |&state: &State| {
            count += u32::from(chosen[usize::from(state)]);
            if chosen[usize::from(state)] { count - 1 } else { DROPPED }
        };
        let images = states.iter().map(image).collect();
        let mut contraction = Contraction::new(whole, images, count as usize);
        let problem = &mut contraction.problem;
        problem.states = parts.len();
        for state in problem.fixed.iter_mut().flatten().flatten() {
            *state = local(&parts, *state);
        }
        for constraint in &mut problem.constraints {
            let pick = |all: &[Bounds]| parts.iter().map(|&part| all[usize::from(part)]).collect();
            (constraint.allowed, constraint.aim) =
                (pick(&constraint.allowed), pick(&constraint.aim));
            // The region may hold more or less than its parts' shares.
            let weight: i64 = constraint.weights.iter().flatten().sum();
            let shares: i128 = constraint.aim.iter().map(|aim| i128::from(aim.high)).sum();
            for aim in &mut constraint.aim {
                let share = i128::from(aim.high) * i128::from(weight) / shares.max(1);
                *aim = Bounds::exactly(share as i64);
            }
        }
        Self { contraction, parts }
    }

    pub fn problem(&self) -> &Problem {
        &self.contraction.problem
    }

    /// The region's share of the states that it was made from.
    pub fn restrict(&self, whole: &[State]) -> Vec<State> {
        self.contraction.restrict(whole).into_iter().map(|part| local(&self.parts, part)).collect()
    }

    /// Writes the region's states into those of the whole.
    pub fn paste(&self, states: &[State], whole: &mut [State]) {
        for (part, &image) in whole.iter_mut().zip(&self.contraction.images) {
            if image != DROPPED {
                *part = self.parts[usize::from(states[image as usize])];
            }
        }
    }
}

fn local(parts: &[State], part: State) -> State {
    parts.partition_point(|&other| other < part) as State
}

/// Shares out all parts among random groups of up to `size`, each of which hangs well together.
pub(super) fn groups(
    problem: &Problem,
    states: &[State],
    size: usize,
    rng: &mut Rng,
) -> Vec<Vec<State>> {
    let mut borders = vec![Vec::new(); problem.states];
    for (a, b, weight) in problem.graph.edges().filter(|&(a, b, _)| states[a] != states[b]) {
        borders[usize::from(states[a])].push((usize::from(states[b]), weight));
        borders[usize::from(states[b])].push((usize::from(states[a]), weight));
    }
    let mut seeds: Vec<usize> = (0..problem.states).collect();
    seeds.shuffle(rng);
    let (mut taken, mut ties) = (vec![false; problem.states], Sums::new(problem.states));
    let mut groups = Vec::new();
    for seed in seeds {
        let (mut group, mut next) = (Vec::new(), Some(seed).filter(|&seed| !taken[seed]));
        ties.clear();
        while let Some(part) = next.filter(|_| group.len() < size) {
            taken[part] = true;
            group.push(part as State);
            borders[part].iter().for_each(|&(other, weight)| ties.add(other, weight));
            let open = ties.entries().iter().filter(|tie| !taken[tie.0]);
            let drawn = open.map(|&(other, weight)| (other, weight * rng.random::<f64>()));
            next = drawn.max_by(|a, b| a.1.total_cmp(&b.1)).map(|tie| tie.0);
        }
        groups.extend((group.len() > 1).then_some(group));
    }
    groups
}

/// The problem whose parts are runs of `size` parts of `problem`. They get a third of the slack.
pub(super) fn grouped(problem: &Problem, size: usize) -> Problem {
    let mut grouped = Problem { states: problem.states.div_ceil(size), ..problem.clone() };
    grouped.fixed.iter_mut().flatten().flatten().for_each(|state| *state /= size as State);
    for constraint in &mut grouped.constraints {
        let total: i64 = (0..problem.vertex_count()).map(|v| constraint.weight(v)).sum();
        let sums = |bounds: &[Bounds], end: fn(&Bounds) -> i64| -> Vec<f64> {
            bounds.chunks(size).map(|run| run.iter().map(|b| end(b) as f64).sum()).collect()
        };
        let shares = sums(&constraint.aim, |aim| aim.high);
        let floors = sums(&constraint.allowed, |allowed| allowed.low);
        let limits = sums(&constraint.allowed, |allowed| allowed.high);
        // Each part's share was rounded down, which adds up over many small parts.
        let scale = total as f64 / shares.iter().sum::<f64>().max(1.0);
        let shares = shares.iter().map(|share| share * scale);
        constraint.aim = shares.clone().map(|share| Bounds::exactly(share as i64)).collect();
        let bounds = |(share, (floor, limit)): (f64, (f64, f64))| {
            let towards = |end: f64| share + (end - share) / 3.0;
            let low =
                if problem.parts.has_floors { towards(floor).floor() as i64 } else { i64::MIN };
            Bounds { low, high: towards(limit).ceil() as i64 }
        };
        constraint.allowed = shares.zip(floors.into_iter().zip(limits)).map(bounds).collect();
    }
    grouped
}
