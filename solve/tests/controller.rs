//! The probes notice a controller that fails, and back off. The strict stage is off throughout, so
//! it is the machine that must keep the constraints.

mod common;

use common::{TestRng, partition, random_graph, solved};
use pdit_model::{Bounds, Constraint, Problem};
use pdit_solve::{Settings, Solution};
use rand::SeedableRng;

fn bare() -> Settings {
    Settings {
        sweeps: Some(1000),
        replicas: Some(32),
        finish: Some(false),
        multipliers: Some(false),
        ..Settings::default()
    }
}

fn feasible_replicas(solution: &Solution) -> usize {
    solution.replicas.iter().filter(|replica| replica.feasible).count()
}

#[test]
fn an_oscillating_loop_gets_a_slower_filter() {
    let cube = partition("grid:10x10x10", 3, 1.0);
    let stiff = Settings { lambda: Some(vec![2.0].into()), ..bare() };
    let untuned = solved(&cube, &Settings { alpha: Some(0.125), ..stiff.clone() });
    let tuned = solved(&cube, &stiff);
    assert!(!untuned.feasible || untuned.cost > 400.0, "{}", untuned.cost);
    assert!(tuned.chosen.alpha.unwrap() < 0.125);
    assert!(tuned.feasible && tuned.cost < 220.0, "{}", tuned.cost);
}

#[test]
fn a_collapsed_loop_gets_a_stronger_bias() {
    // Every vertex gains by state 1, and only a tenth may have it.
    let graph = random_graph(&mut TestRng::seed_from_u64(0), 300, 0.02, |_| -1.0);
    let mut problem = Problem::new(graph, 2);
    problem.fields = Some([0.0, 3.0].repeat(300));
    let allowed = vec![Bounds::ANY, Bounds::exactly(30)];
    let name = "cardinality".to_owned();
    problem.constraints.push(Constraint { name, weights: None, aim: allowed.clone(), allowed });
    let tuned = solved(&problem, &bare());
    assert!(feasible_replicas(&tuned) >= 28, "{:?}", tuned.chosen);
    let weaker = Some(vec![tuned.chosen.lambda.as_ref().unwrap().values()[0] / 9.0].into());
    assert_eq!(
        feasible_replicas(&solved(&problem, &Settings { lambda: weaker, ..tuned.chosen })),
        0
    );
}
