//! Problem files, against enumeration and against their terms added up directly.

use pdit_formats::{ProblemFile, parse_problem, read_problem, states_csv};
use pdit_model::State;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::encodings::saved_forms;
use crate::{options, repository, seeded, with_file};

const HEAD: &str = "version = 1\ngoal = \"minimise\"\n";

/// Reads `text` as a file among the examples.
fn parse(text: impl AsRef<[u8]>) -> Result<ProblemFile, String> {
    let name = repository().join("examples/test.toml");
    parse_problem(name.to_str().unwrap(), text.as_ref()).map_err(|error| error.to_string())
}

pub fn assignments(file: &ProblemFile) -> impl Iterator<Item = Vec<State>> + use<> {
    let (variables, states) = (file.problem.vertex_count() as u32, file.problem.states);
    (0..states.pow(variables))
        .map(move |code| (0..variables).map(|v| (code / states.pow(v) % states) as State).collect())
}

fn is_feasible(file: &ProblemFile, states: &[State]) -> bool {
    let held = |(v, &state)| file.problem.fixed_state(v).is_none_or(|fixed| fixed == state);
    states.iter().enumerate().all(held) && file.problem.violation(states) == 0
}

pub fn optimum(file: &ProblemFile) -> f64 {
    let feasible = assignments(file).filter(|states| is_feasible(file, states));
    let cost = |states: &Vec<State>| file.problem.cost(states);
    file.objective(&feasible.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap())
}

#[test]
fn each_example_has_the_optimum_that_it_states() {
    let mut checked = Vec::new();
    for entry in std::fs::read_dir(repository().join("examples")).unwrap() {
        let path = entry.unwrap().path();
        let text = std::fs::read_to_string(&path).unwrap_or_default();
        let Some((_, claim)) = text.split_once("The optimum is ") else { continue };
        let file = read_problem(&path).unwrap();
        assert_eq!(optimum(&file).to_string(), claim.split(['.', ':']).next().unwrap(), "{path:?}");
        assert_eq!(file.problem.tables.is_empty(), !text.contains("[[tables]]"));
        for bytes in saved_forms(&text) {
            assert_eq!(parse(bytes).as_ref(), Ok(&file));
        }
        checked.push(path);
    }
    assert!(checked.len() >= 4, "{checked:?}");
}

#[test]
fn the_snippets_of_the_manual_make_one_problem() {
    let manual = std::fs::read_to_string(repository().join("docs/models.md")).unwrap();
    let snippets: Vec<_> =
        manual.split("```toml").skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
    assert_eq!(optimum(&parse(snippets[0]).unwrap()), -5.0);
    // b and c: -2 - 4 + 1 from the QUBO, -2 from the fields and 2 + 1 from the tables.
    assert_eq!(optimum(&parse(snippets.concat()).unwrap()), -4.0);
}

#[test]
fn graph_files_supply_couplings_and_names() {
    let ring = "version = 1\ngoal = \"maximize\"\nstates = 2\n[couplings]\nfile = \"torus:5\"\nscale = 3\n";
    assert_eq!(optimum(&parse(ring).unwrap()), 12.0);
    let file = with_file("b;a;1,500\nb;a;1\n", |path| {
        let couplings = format!("[couplings]\nfile = {path:?}\ndecimal = \"comma\"\n");
        parse(format!("{HEAD}variables = [\"a\", \"c\", \"b\"]\nstates = 2\n{couplings}")).unwrap()
    });
    assert_eq!(file.problem.graph.edges().collect::<Vec<_>>(), [(0, 2, 2.5)]);
    assert!(file.warnings[0].contains("merged 1 repeated edge"));
}

#[test]
fn a_table_of_potts_form_needs_no_floating_point_back_end() {
    let with = |values| {
        parse(format!(
            "{HEAD}variables = 2\nstates = 3\n[[tables]]\npairs = [[0, 1]]\nvalues = {values}"
        ))
        .unwrap()
    };
    assert!(with("[[0.7, 0.1, 0.1], [0.3, 0.9, 0.3], [0.1, 0.1, 0.7]]").problem.tables.is_empty());
    assert_eq!(with("[[1, 0, 0], [0, 1, 0], [0, 0, 1.000001]]").problem.tables.len(), 1);
}

#[test]
fn states_are_read_back_by_name_or_by_number() {
    let spins = parse(format!("{HEAD}variables = [\"a\", \"b\"]\nstates = [1, -1]\n")).unwrap();
    let read = |bytes: &[u8]| with_file(bytes, |path| spins.read_states(path, &options("")));
    assert_eq!(read(&states_csv(&spins.variables, &[1, 0], Some(&spins.states))).unwrap(), [1, 0]);
    assert_eq!(read(b"1\n0\n").unwrap(), [1, 0]);
    assert!(read(b"2\n0\n").unwrap_err().cause.contains("is not a state"));
}

#[test]
fn faults_name_their_line() {
    for (text, message) in [
        ("goal = \"minimise\"", "starts with version = 1"),
        ("version = 3\nnovelty = 1", "line 1: the file has version 3, and this pdit reads up to 2"),
        ("version = 1\nvariables = 2\nstates = 2", "`goal` is missing"),
        ("version = 1\n\ngoal = minimise", "line 3: not valid TOML"),
        (
            "version = 1\ngoal = \"minimise\"\nvariables = 400000000\nstates = 2",
            "line 3: `variables`",
        ),
        ("version = 1\ngoal = \"minimise\"\nvariables = [\"a\", \"a\"]", "`a` is listed twice"),
        (
            "version = 1\ngoal = \"minimise\"\nvariables = 2\nstates = 3\n[qubo]",
            "a QUBO has 2 states",
        ),
        (
            "version = 1\ngoal = \"minimise\"\nvariables = 999999\nstates = 65535\n[fields]\n0 = { 0 = 1 }",
            "line 6: the fields, tables and constraints would hold more than 100000000 numbers",
        ),
    ] {
        let error = parse(text).unwrap_err();
        assert!(error.contains(message), "{text}: {error}");
    }
    for (body, message) in [
        ("offset = −1", "line 5: not valid TOML: the line has a typographic dash (U+2212)"),
        ("feilds = 1", "line 5: unknown key `feilds`; the keys at the top are version,"),
        (
            "[[constraints]]\nstate = 1\natmost = 1",
            "line 7: unknown key `atmost`; the keys of `constraints`",
        ),
        (
            "[couplings]\nedges = [\n[0, 1],\n[1, 3],\n]",
            "line 8: `3` is not a variable: they are numbered from 0 to 2",
        ),
        ("[couplings]\nedges = [[1, 1]]", "two different variables"),
        ("[couplings]\nedges = [[0, 1, nan]]", "a number within ±1e100"),
        ("[couplings]\nedges = [[0, 1, 2, 5]]", "found a list of 4 items"),
        ("[couplings]\nedges = []\nfile = \"x\"", "`file` cannot go with `edges`"),
        ("[couplings]\nedges = []\nheader = true", "`header` cannot go with `edges`"),
        ("[couplings]\nfile = \"absent.graph\"", "absent.graph: cannot be read"),
        ("[couplings]\nfile = \"services.graph\"", "expected the 12 of the graph file, found 3"),
        ("fields = [[0, 1]]", "each of 3 variables"),
        ("[fields]\n0 = [1, 2, 3]", "each of 2 states"),
        ("[[tables]]\npairs = [[0, 1]]\nvalues = [[1, 2], [3]]", "line 7"),
        ("[fixed]\n0 = 2", "`2` is not a state"),
        ("[fixed]\n0 = 1\n00 = 0", "`00` is listed twice"),
        ("[[constraints]]\nequal = 1", "line 5: a constraint needs the `state`"),
        ("[[constraints]]\nstate = 1", "needs `equal`, `at_most` or `at_least`"),
        ("[[constraints]]\nstate = 1\nequal = 1\nat_most = 2", "`at_most` cannot go with `equal`"),
        ("[[constraints]]\nstate = 1\nat_least = 2\nat_most = 1", "no count is at least 2"),
        ("[[constraints]]\nstate = 1\nequal = 4", "its count lies between 0 and 3"),
        ("[[constraints]]\nstates = \"all\"\nat_most = 1", "the counts of all states add up to 3"),
        ("[[constraints]]\nstate = 1\nequal = 1.5", "line 5: `constraint 1` cannot be met"),
        (
            "[[constraints]]\nequal = 1\nterms = [\n[0, 1, 2],\n[0]]",
            "line 9: `terms`: expected [variable, state]",
        ),
        ("[[constraints]]\nequal = 1\nterms = [[0, 2, 1]]", "line 7: `2` is not a state"),
        ("[[constraints]]\nequal = 1\nterms = [[0, 1, inf]]", "line 7: `terms`: expected a number"),
        (
            "[[constraints]]\nequal = 1\nterms = []\nstate = 1",
            "line 8: `state` cannot go with `terms`",
        ),
        (
            "[[constraints]]\nat_most = 0.1\nterms = [[0, 0, 0.5], [0, 1, 0.25]]",
            "between 0.25 and 0.5",
        ),
        ("[[constraints]]\nstate = 1\nequal = 1\nover = [0, 0]", "`0` is listed twice"),
        (
            "[[constraints]]\nstate = 1\nequal = 1\nvertex_weights = 1",
            "a file that has vertex weights",
        ),
    ] {
        let error = parse(format!("{HEAD}variables = 3\nstates = 2\n{body}")).unwrap_err();
        assert!(error.contains(message), "{body}: {error}");
    }
}

const VARIABLES: usize = 5;

fn pairs() -> impl Strategy<Value = (usize, usize)> {
    (0..VARIABLES, 1..VARIABLES).prop_map(|(a, step)| (a, (a + step) % VARIABLES))
}

fn matrix(rows: usize, columns: usize) -> impl Strategy<Value = Vec<Vec<i32>>> {
    vec(vec(-9..10, columns), rows)
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_objective_is_the_sum_of_the_terms_as_written(
        (states, fields, table) in (1..4usize).prop_flat_map(|q| (Just(q), matrix(VARIABLES, q), matrix(q, q))),
        (differ, same, tabled) in (pairs(), pairs(), vec(pairs(), 0..4)),
        qubo in matrix(VARIABLES, VARIABLES),
        maximise in any::<bool>(),
    ) {
        let goal = if maximise { "maximise" } else { "minimise" };
        let listed: Vec<_> = tabled.iter().map(|&(a, b)| [a, b]).collect();
        let mut text = format!(
            "version = 1\ngoal = {goal:?}\nvariables = {VARIABLES}\nstates = {states}\noffset = 0.5\nfields = {fields:?}\n\
             [[couplings]]\nedges = [[{}, {}, 3]]\n[[couplings]]\nwhen = 'same'\nscale = -2\nedges = [[{}, {}]]\n\
             [[tables]]\npairs = {listed:?}\nvalues = {table:?}\n",
            differ.0, differ.1, same.0, same.1,
        );
        if states == 2 {
            text += &format!("[qubo]\nmatrix = {qubo:?}\nterms = [[0, 0, 4], [3, 1, 5]]\nlinear = {{ 2 = 6 }}\n");
        }
        let file = parse(text).unwrap();
        prop_assert!(states > 2 || file.problem.tables.is_empty());
        for all in assignments(&file) {
            let s = |variable: usize| usize::from(all[variable]);
            let x = |variable: usize| i32::from(all[variable]);
            let mut sum = 3 * i32::from(s(differ.0) != s(differ.1)) - 2 * i32::from(s(same.0) == s(same.1));
            sum += (0..VARIABLES).map(|v| fields[v][s(v)]).sum::<i32>();
            sum += tabled.iter().map(|&(a, b)| table[s(a)][s(b)]).sum::<i32>();
            if states == 2 {
                sum += (0..VARIABLES).flat_map(|a| (0..VARIABLES).map(move |b| (a, b))).map(|(a, b)| qubo[a][b] * x(a) * x(b)).sum::<i32>();
                sum += 4 * x(0) + 5 * x(3) * x(1) + 6 * x(2);
            }
            let expected = f64::from(sum) + 0.5;
            prop_assert_eq!(file.objective(&all), expected);
            prop_assert_eq!(file.problem.cost(&all), if maximise { -expected } else { expected });
        }
    }

    #[test]
    fn a_row_in_tenths_holds_exactly_when_its_sum_is_in_range(
        terms in vec((0..VARIABLES, 0..3u16, -9..20i32), 1..9),
        (low, width) in (-5..25i32, 0..8i32),
        (pair, weight) in (pairs(), -3..4i32),
    ) {
        let tenths = |number: i32| f64::from(number) / 10.0;
        let listed: String = terms.iter().map(|&(v, state, weight)| format!("[{v}, {state}, {}],", tenths(weight))).collect();
        let table = [[0, 1, 5], [2, 0, 1], [7, 3, 0]];
        let free = format!("{HEAD}variables = {VARIABLES}\nstates = 3\n[[tables]]\npairs = [[{}, {}, {weight}]]\nvalues = {table:?}\n", pair.0, pair.1);
        let file = parse(format!("{free}[[constraints]]\nterms = [{listed}]\nat_least = {}\nat_most = {}", tenths(low), tenths(low + width)));
        let free = parse(free).unwrap();
        for all in assignments(&free) {
            let sum: i32 = terms.iter().filter(|term| all[term.0] == term.1).map(|term| term.2).sum();
            prop_assert_eq!(file.as_ref().is_ok_and(|file| is_feasible(file, &all)), (low..=low + width).contains(&sum));
            prop_assert_eq!(free.objective(&all), f64::from(weight * table[usize::from(all[pair.0])][usize::from(all[pair.1])]));
        }
    }

    #[test]
    fn a_constraint_holds_exactly_when_its_count_is_in_range(
        over in prop::sample::subsequence(vec![0, 1, 2, 3, 4], 1..5).prop_shuffle(),
        weights in vec(-4..9i64, VARIABLES),
        (state, target) in (0..3u16, -3..9i64),
        relation in prop::sample::select(&["equal", "at_most", "at_least"][..]),
    ) {
        let weights = &weights[..over.len()];
        let holds = |all: &[State]| {
            let count: i64 = over.iter().zip(weights).filter(|pair| all[*pair.0] == state).map(|pair| pair.1).sum();
            match relation {
                "equal" => count == target,
                "at_most" => count <= target,
                _ => count >= target,
            }
        };
        let free = format!("{HEAD}variables = {VARIABLES}\nstates = 3\n");
        let constraint = format!("[[constraints]]\nstate = {state}\nover = {over:?}\nweights = {weights:?}\n{relation} = {target}");
        let file = parse(format!("{free}{constraint}"));
        for all in assignments(&parse(free).unwrap()) {
            prop_assert_eq!(file.as_ref().is_ok_and(|file| is_feasible(file, &all)), holds(&all));
        }
    }
}
