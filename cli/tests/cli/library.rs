//! The library, against sums written out here.

use pdit::{
    Architecture, Backend, Constraint, Error, Graph, Model, Parts, Problem, Proposal, Settings,
    Shape,
};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const VARIABLES: usize = 6;

fn assignments(states: usize) -> impl Iterator<Item = Vec<usize>> {
    let digits = move |code: usize| {
        (0..VARIABLES as u32).map(|place| code / states.pow(place) % states).collect()
    };
    (0..states.pow(VARIABLES as u32)).map(digits)
}

proptest! {
    #![proptest_config(Config { cases: 12, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_model_has_its_energy_and_is_solved_exactly(
        states in 2..=3usize,
        values in prop::collection::vec((-9..=9).prop_map(f64::from), 60),
        count in 1..=3i64,
    ) {
        let table = &values[..states * states];
        let coupling = |a: usize, b: usize| values[9 + a * VARIABLES + b];
        let field = |variable: usize| values[50 + variable];
        let pairs = || (0..VARIABLES).flat_map(|b| (0..b).map(move |a| (a, b)));
        let energy = |s: &[usize]| {
            -table[s[4] * states + s[1]]
                - pairs().filter(|&(a, b)| s[a] == s[b]).map(|(a, b)| coupling(a, b)).sum::<f64>()
                - (0..VARIABLES).filter(|&v| s[v] == 1).map(field).sum::<f64>()
        };
        let is_feasible = |s: &[usize]| s[5] == 0 && s.iter().filter(|&&state| state == 1).count() as i64 == count;

        let mut model = Model::new(VARIABLES, states);
        model.table(4, 1, table).fix(5, 0).constraint(Constraint::count(1).equal_to(count));
        pairs().for_each(|(a, b)| _ = model.coupling(a, b, coupling(a, b)));
        (0..VARIABLES).for_each(|variable| _ = model.field(variable, 1, field(variable)));
        let problem = model.build()?;
        for s in assignments(states) {
            let scored = problem.evaluate(&s)?;
            prop_assert_eq!((scored.objective(), scored.is_feasible()), (energy(&s), is_feasible(&s)));
        }
        let least = assignments(states).filter(|s| is_feasible(s)).map(|s| energy(&s)).fold(f64::MAX, f64::min);
        let backend = if states == 2 { Backend::Sim } else { Backend::Strict };
        let solution = problem.solve(&Settings::new().backend(backend))?;
        prop_assert_eq!((solution.objective(), solution.is_feasible()), (least, true));
    }

    #[test]
    fn rows_and_shared_tables_have_their_sums_and_are_solved_exactly(
        states in 2..=3usize,
        quarters in prop::collection::vec((-9..=9).prop_map(|n| f64::from(n) / 4.0), 40),
        planted in 0..64usize,
    ) {
        let table = &quarters[..states * states];
        let pairs = || (0..VARIABLES).map(|v| (v, (v + 2) % VARIABLES, quarters[9 + v]));
        let energy = |s: &[usize]| -pairs().map(|(a, b, w)| w * table[s[a] * states + s[b]]).sum::<f64>();
        let weight = |variable: usize, state: usize| quarters[20 + variable * 3 + state];
        let load = |s: &[usize]| (0..VARIABLES).map(|v| weight(v, s[v])).sum::<f64>();
        let middle = load(&assignments(states).nth(planted).unwrap());
        let (low, high) = (middle - 0.5, middle + 0.25);
        let excess = |s: &[usize]| load(s) - load(s).clamp(low, high);

        let terms = (0..VARIABLES).flat_map(|v| (0..states).map(move |state| (v, state, weight(v, state))));
        let mut model = Model::new(VARIABLES, states);
        model.shared_table(table, pairs());
        model.constraint(Constraint::sum(1, [(0, 3), (4, 5)]).at_most(8));
        model.constraint(Constraint::linear(terms).between(low, high).named("load"));
        let problem = model.build()?;
        for s in assignments(states) {
            let scored = problem.evaluate(&s)?;
            prop_assert_eq!((scored.objective(), scored.totals()[1].value()), (energy(&s), load(&s)));
            let broken: Vec<_> = scored.broken().map(|t| (t.constraint(), t.name(), t.excess())).collect();
            prop_assert_eq!(broken, Vec::from_iter(Some((1, "load", excess(&s))).filter(|b| b.2 != 0.0)));
            let population = |state| 3 * i64::from(s[0] == state) + 5 * i64::from(s[4] == state);
            prop_assert_eq!(scored.populations(), [(0..states).map(population).collect(), vec![]]);
        }
        let least = assignments(states).filter(|s| excess(s) == 0.0).map(|s| energy(&s)).fold(f64::MAX, f64::min);
        let solution = problem.solve(&Settings::new())?;
        prop_assert_eq!((solution.objective(), solution.is_feasible()), (least, true));
    }
}

#[track_caller]
fn refusal<T: std::fmt::Debug>(result: Result<T, Error>) -> String {
    match result {
        Err(Error::Input(cause)) => cause,
        other => panic!("expected a refusal, found {other:?}"),
    }
}

#[test]
fn mistakes_are_errors_that_name_them() {
    let model = || Model::new(3, 3);
    assert_eq!(
        refusal(model().field(3, 0, 1.0).build()),
        "there is no variable 3: there are 3, numbered from 0"
    );
    assert!(refusal(model().fix(0, 7).build()).starts_with("there is no state 7"));
    assert!(refusal(model().fix(0, 1).fix(0, 2).build()).contains("both state 1 and state 2"));
    assert!(refusal(model().coupling(0, 1, f64::NAN).build()).contains("not a finite number"));
    assert!(refusal(model().field(0, 1, f64::NAN).build()).contains("NaN"));
    assert!(refusal(model().constraint(Constraint::count(0)).build()).contains("no target"));
    let row = |weight, low, high| {
        let row = Constraint::linear([(0, 1, weight)]).between(low, high).named("row");
        refusal(model().constraint(row.at_most(7)).build())
    };
    assert!(row(f64::NAN, 0.0, 1.0).starts_with("`row` has the weight NaN"));
    assert_eq!(row(1.0, 0.0, f64::NAN), "`row` asks for at least 0 and at most NaN");
    assert_eq!(row(1.0, 7.5, 9.0), "`row` asks for at least 7.5 and at most 7");
    assert!(refusal(model().table(0, 1, &[1.0]).build()).contains("expected 9 values"));
    let tabled = model().table(0, 1, &[1., 0., 0., 0., 0., 2., 0., 0., 0.]).build().unwrap();
    assert_eq!(tabled.solve(&Settings::new()).unwrap().backend(), Some(Backend::Sim));
    let idle = Settings::new().replicas(0);
    assert_eq!(refusal(tabled.solve(&idle)), "`replicas` must be 1 or more, not 0");
    assert_eq!(refusal(tabled.evaluate(&[0])), "expected 3 states, found 1");
    let path = Graph::read("grid:3").unwrap().with_vertex_weights([1, 2]);
    assert!(refusal(Problem::partition(&path, Parts::equal(2))).contains("expected 3 values"));
}

#[test]
fn an_lp_model_is_answered_in_its_own_variables() {
    let file = tempfile::Builder::new().suffix(".lp").tempfile().unwrap();
    let text = "Maximize\n 5 x + 3 y\nSubject To\n load: 4 x + 3 y <= 11\nGeneral\n x y\nEnd\n";
    std::fs::write(&file, text).unwrap();
    let solution = Problem::read(&file).unwrap().solve(&Settings::new().sweeps(100)).unwrap();
    assert_eq!(solution.values(), [("x".into(), 2.0), ("y".into(), 1.0)]);
    assert_eq!((solution.objective(), solution.totals()[0].value()), (13.0, 11.0));
}

#[test]
fn a_search_stops_on_request() {
    let problem = Problem::maxcut(&Graph::read("torus:9x9").unwrap(), 2).unwrap();
    let endless = Settings::new().time_limit(std::time::Duration::from_secs(86_400));
    let stopped = problem.solve_until(&endless, |_| true).unwrap();
    assert_eq!((stopped.states().len(), stopped.was_interrupted()), (81, true));
}

#[test]
fn the_setters_spell_the_papers_run_and_the_solution_repeats_it() {
    let cube = Graph::read("grid:10x10x10").unwrap();
    let problem = Problem::partition(&cube, Parts::equal(3).imbalance(1.0)).unwrap();
    let spelt = (Settings::from_toml("beta-format = 'Q6.3'").unwrap())
        .architecture(Architecture::Paper)
        .proposal(Proposal::Ring)
        .schedule(Shape::Linear)
        .temperatures(8.0, 0.01)
        .steps(800)
        .lambda(0.1)
        .alpha(0.125)
        .keep_best(false)
        .finish(false);
    let solution = problem.solve(&spelt.sweeps(900).replicas(5)).unwrap();
    assert_eq!(solution, problem.solve(&Settings::paper().sweeps(900).replicas(5)).unwrap());
    assert_eq!(solution, problem.solve(solution.settings()).unwrap());
    assert_eq!((solution.replicas().len(), solution.cycles()), (5, Some(5 * 900 * 37)));
    for replica in solution.replicas() {
        assert_eq!(problem.evaluate(&replica.states()).unwrap().objective(), replica.objective());
    }
}
