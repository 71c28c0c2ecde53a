//! The Tabu script's encoding, against the Potts problem that the p-dits solve.

use std::process::Command;

use pdit_model::{Graph, Partitioning, State};
use serde_json::{Value, json};

const EDGES: [(usize, usize, f64); 5] =
    [(0, 1, 1.0), (1, 2, 2.5), (0, 2, 1.0), (2, 3, 0.5), (3, 4, 4.0)];
const VERTICES: usize = 5;
const PARTS: usize = 3;
const LAMBDA: f64 = 0.4;
const GAMMA: f64 = 10.0;

/// The energy of some spins, and their parts if they are one-hot.
type Scored = (f64, Option<Vec<State>>);

/// The value of a Python expression, with the script's names, `request` and `given` in scope.
fn evaluate(expression: &str, given: Value) -> Value {
    let request = json!({
        "vertices": VERTICES, "edges": EDGES, "parts": PARTS, "one_hot_weight": GAMMA,
        "balance_weight": LAMBDA, "milliseconds": 200, "trials": 2, "seed": [1, 0],
    });
    let script = format!(
        "from one_hot_tabu import *\n\
         request, given = json.loads(sys.argv[1])\n\
         model = encode(request)\n\
         print(json.dumps({expression}))"
    );
    let output = Command::new("python3")
        .args(["-B", "-c", &script, &json!([request, given]).to_string()])
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .output()
        .expect("this test needs python3");
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "this test needs dwave-samplers:\n{errors}");
    serde_json::from_slice(&output.stdout).unwrap()
}

fn assignments() -> impl Iterator<Item = Vec<State>> {
    let digits =
        |n: usize| (0..VERTICES as u32).map(|v| (n / PARTS.pow(v) % PARTS) as State).collect();
    (0..PARTS.pow(VERTICES as u32)).map(digits)
}

fn potts_energy(states: &[State]) -> f64 {
    let graph = Graph::from_edges(VERTICES, &EDGES).unwrap();
    let problem = Partitioning::new(PARTS, 0.0).problem(graph).unwrap();
    let counts = problem.constraints[0].populations(states);
    let square = |&count: &i64| (count as f64 - VERTICES as f64 / PARTS as f64).powi(2);
    problem.cost(states) + LAMBDA * counts.iter().map(square).sum::<f64>()
}

fn spins(states: &[State]) -> Vec<i8> {
    let of_vertex =
        |&state: &State| (0..PARTS).map(move |p| if p == usize::from(state) { 1 } else { -1 });
    states.iter().flat_map(of_vertex).collect()
}

#[test]
fn the_ising_energy_is_the_potts_energy_on_one_hot_states() {
    let mut given: Vec<Vec<i8>> = assignments().map(|states| spins(&states)).collect();
    given.push(vec![-1; VERTICES * PARTS]);
    let found = evaluate(
        "[model.num_interactions, [(model.energy(dict(enumerate(s))), decode(s, 3)) for s in given]]",
        json!(given),
    );
    let (couplings, mut found): (usize, Vec<Scored>) = serde_json::from_value(found).unwrap();
    assert_eq!(couplings, PARTS * VERTICES * (PARTS + VERTICES - 2) / 2);
    let (all_down, decoded) = found.pop().unwrap();
    assert!(
        (all_down - (9.0 + LAMBDA * 25.0 / 3.0 + GAMMA * 5.0)).abs() < 1e-9 && decoded.is_none()
    );
    assert_eq!(found.len(), 243);
    for (states, (energy, decoded)) in assignments().zip(found) {
        assert!((energy - potts_energy(&states)).abs() < 1e-9, "{states:?}");
        assert_eq!(decoded, Some(states));
    }
}

#[test]
fn tabu_finds_the_optimum_by_enumeration() {
    let least = assignments().map(|states| potts_energy(&states)).fold(f64::MAX, f64::min);
    let found: [Vec<State>; 2] =
        serde_json::from_value(evaluate("search(request)", json!(0))).unwrap();
    assert!(found.iter().all(|states| (potts_energy(states) - least).abs() < 1e-9), "{found:?}");
}
