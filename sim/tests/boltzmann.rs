//! With λ = 0, `sim` samples the Boltzmann distribution of tiny problems, found by enumeration.
//!
//! Two errors are told apart. Rounding makes the machine's own stationary distribution, which is
//! computed here from its chances of moving, differ from Boltzmann's by a stated bound. And samples
//! may differ from the machine's distribution by chance alone.

use pdit_model::arithmetic::{BetaFormat, accepts, drive};
use pdit_model::noise::Draw;
use pdit_model::{
    Anneal, Backend, Compiled, Design, Graph, Job, Partitioning, Problem, Proposal, Silent, Stair,
    State,
};
use pdit_sim::engine::Sim;

const SAMPLES: u64 = 200_000;
const SWEEPS: u32 = 150;
/// The total variation distance that rounding may cause where β times a gain is a multiple of 1/16,
/// as it always is in the paper's format.
const ON_THE_GRID: f64 = 0.0002;
/// The same for any β.
const OFF_THE_GRID: f64 = 0.015;

fn assignment(problem: &Problem, number: usize) -> Vec<State> {
    let digit = |vertex| (number / problem.states.pow(vertex) % problem.states) as State;
    (0..problem.vertex_count() as u32).map(digit).collect()
}

fn number(problem: &Problem, states: &[State]) -> usize {
    states.iter().rev().fold(0, |number, &state| number * problem.states + usize::from(state))
}

fn boltzmann(problem: &Problem, beta: f64) -> Vec<f64> {
    let count = problem.states.pow(problem.vertex_count() as u32);
    let weight = |number| (-beta * problem.cost(&assignment(problem, number))).exp();
    let total: f64 = (0..count).map(weight).sum();
    (0..count).map(|number| weight(number) / total).collect()
}

/// For one vertex, each move as its assignments before and after and its exact chance.
fn moves(
    problem: &Problem,
    compiled: &Compiled,
    vertex: usize,
    count: usize,
) -> Vec<(usize, usize, f64)> {
    let Compiled { machine, program, .. } = compiled;
    let mut moves = Vec::new();
    for from in 0..count {
        let states = assignment(problem, from);
        let mut proposals = vec![0.0; problem.states];
        for draw in (0..=u16::MAX).step_by(8).map(|choice| Draw {
            uniform: 0,
            coin: choice & 8 == 0,
            choice,
        }) {
            let candidate =
                machine.proposal.candidate(draw, states[vertex], problem.states, &[], &[]);
            proposals[usize::from(candidate)] += 1.0 / 8192.0;
        }
        for (candidate, proposed) in (0..).zip(proposals) {
            let gain = machine.gain(&states, vertex, candidate);
            let logit = drive(program.steps[0].beta, machine.beta_format, gain).into();
            let accepted = (0..=u16::MAX).filter(|&uniform| accepts(logit, uniform)).count();
            let mut after = states.clone();
            after[vertex] = candidate;
            moves.push((from, number(problem, &after), proposed * accepted as f64 / 65_536.0));
        }
    }
    moves
}

/// The distribution that the machine's sweeps would reach on ideal noise.
fn stationary(problem: &Problem, compiled: &Compiled, count: usize) -> Vec<f64> {
    let order = compiled.machine.groups.iter().flatten();
    let updates: Vec<_> =
        order.map(|&vertex| moves(problem, compiled, vertex as usize, count)).collect();
    let mut chances = vec![1.0 / count as f64; count];
    for moves in updates.iter().cycle().take(2000 * updates.len()) {
        let before = chances.clone();
        for &(from, to, chance) in moves {
            chances[from] -= before[from] * chance;
            chances[to] += before[from] * chance;
        }
    }
    chances
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f64>() / 2.0
}

fn check(problem: &Problem, design: Design, beta: f64, rounding_bound: f64) {
    let (stairs, lambda) =
        (vec![Stair { beta, sweeps: SWEEPS }], vec![0.0; problem.constraints.len()]);
    let anneal = Anneal { stairs, lambda, eta: Vec::new(), alpha: 0.125, target: None };
    let job = Job::new(problem, design, &anneal, 1, 0..SAMPLES);
    let exact = boltzmann(problem, beta);
    let machine = stationary(problem, &job.compile().unwrap(), exact.len());
    let mut sampled = vec![0.0; exact.len()];
    for replica in Sim::new().run(&job, &Silent).unwrap().replicas {
        sampled[number(problem, &replica.states)] += 1.0 / SAMPLES as f64;
    }
    let freedom = exact.len() as f64 - 1.0;
    let squares =
        sampled.iter().zip(&machine).map(|(found, chance)| (found - chance).powi(2) / chance);
    let misfit = (SAMPLES as f64 * squares.sum::<f64>() - freedom) / (2.0 * freedom).sqrt();
    let (rounding, in_all) = (distance(&machine, &exact), distance(&sampled, &exact));
    println!(
        "beta {beta}: rounding {rounding:.5}, in all {in_all:.5}, chi-square {misfit:+.1} sigma"
    );
    assert!(rounding <= rounding_bound);
    assert!(misfit < 4.0);
    // Chance alone gives a mean distance of at most 0.4 of this root.
    assert!(in_all <= rounding_bound + 0.6 * (freedom / SAMPLES as f64).sqrt());
}

fn graph(vertices: usize, edges: &[(usize, usize, f64)]) -> Graph {
    Graph::from_edges(vertices, edges).unwrap()
}

fn fine(proposal: Proposal) -> Design {
    Design { proposal, beta_format: Some(BetaFormat::widest(13)), ..Design::PAPER }
}

#[test]
fn the_papers_machine_samples_a_square_with_a_diagonal() {
    let square = graph(4, &[(0, 1, 1.0), (1, 2, 1.0), (2, 3, 1.0), (3, 0, 1.0), (0, 2, 1.0)]);
    let problem = Partitioning::new(3, 1.0).problem(square).unwrap();
    for beta in [0.0, 0.375, 1.0] {
        check(&problem, Design::PAPER, beta, ON_THE_GRID);
    }
    check(&problem, fine(Proposal::Ring), 0.72, OFF_THE_GRID);
}

#[test]
fn a_frustrated_ring_of_spins_is_sampled() {
    let edges: Vec<_> = (0..7).map(|vertex| (vertex, (vertex + 1) % 7, -1.0)).collect();
    let problem = Problem::new(graph(7, &edges), 2);
    check(&problem, Design::PAPER, 0.875, ON_THE_GRID);
    check(&problem, fine(Proposal::Ring), 0.61, OFF_THE_GRID);
}

#[test]
fn signed_weights_and_fields_are_sampled_under_both_symmetric_rules() {
    let mut problem = Problem::new(graph(3, &[(0, 1, 3.0), (1, 2, -2.0), (0, 2, 1.0)]), 6);
    problem.fields = Some((0..18).map(|index| f64::from(index * 5 % 7 - 3)).collect());
    for proposal in [Proposal::Ring, Proposal::Any] {
        check(&problem, fine(proposal), 0.25, ON_THE_GRID);
        check(&problem, fine(proposal), 0.29, OFF_THE_GRID);
    }
}
