//! MPS, DIMACS clauses and WCSP, and the formats that are refused by name.

use pdit_formats::{ProblemFile, parse_problem};
use pdit_model::State;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::encodings::saved_forms;
use crate::models::{model_of, parse};
use crate::problems::{assignments, optimum};
use crate::{seeded, with_file};

const MPS: &str = "* a comment
NAME          SAMPLE
OBJSENSE
    MAX
ROWS
 N  gain
 L  less
 G  more
 E  up
 E  down
 N  spare
COLUMNS
    M1        'MARKER'                 'INTORG'
    a         gain                 2   less                 1
    a         spare                9
    b         gain                -1   more                 1
    c         gain               1.5   up                   1
    M2        'MARKER'                 'INTEND'
    d         less                 1   down                 1
    e         more                 1   up                   1
    f         down                 1
    g         gain                 1
RHS
    RHS       gain                -7   less                 4
    RHS       more                -1   up                   1
    RHS       down                 3
RANGES
    RNG       less                 3   more                -2
    RNG       up                   2   down                -1
BOUNDS
 MI BND       b
 UP BND       b                    2
 LO BND       c                   -1
 PL BND       c
 LI BND       d                    1
 UI BND       d                    3
 BV BND       e
 FR BND       f
 FX BND       g                  0.5
QUADOBJ
    a         a                    4
    a         b                    3
ENDATA
";

const SAME_AS_LP: &str = "max\n gain: 2 a - b + 1.5 c + 0 d + 0 e + 0 f + g + 7 + [ 4 a ^ 2 + 6 a * b ] / 2\nst\n \
    less: 1 <= a + d <= 4\n more: -1 <= b + e <= 1\n up: 1 <= c + e <= 3\n down: 2 <= d + f <= 3\nbounds\n \
    -inf <= b <= 2\n c >= -1\n 1 <= d <= 3\n f free\n g = 0.5\ngeneral\n b c d\nbinary\n a e\nend";

#[test]
fn mps_in_many_spellings_is_the_model_that_lp_states() {
    let expected = parse(SAME_AS_LP).unwrap();
    let free = MPS.lines().map(|line| Vec::from_iter(line.split_whitespace()).join("\t") + "\n");
    let others = [
        free.collect(),
        MPS.lines().map(|line| format!("  {line}  \n\n")).collect(),
        MPS.replace("OBJSENSE\n   ", "OBJSENSE").replace("ROWS", "rows").replace(" UP ", " up "),
        MPS.replace("    RHS ", "        ").replace("RNG", "   ").replace("BND", "   "),
        MPS.replace("QUADOBJ", "QSECTION gain").replace("  9\n", "  9D0 $ a remark\n"),
        MPS.replace(" N  gain", " N  spare\n N  gain")
            .replace("down\n N  spare", "down")
            .replace("ROWS", "OBJNAME\n gain\nROWS"),
    ];
    for bytes in saved_forms(MPS).into_iter().chain(others.map(Vec::from)) {
        assert_eq!(parse(&bytes).as_ref(), Ok(&expected), "{}", String::from_utf8_lossy(&bytes));
    }
    let whole = parse(MPS.replace("QUADOBJ", "QMATRIX").replace("ENDATA", " b a 3\nENDATA"));
    assert_eq!(whole.unwrap().problem, expected.problem);
    let spaced =
        parse(MPS.replace("less", "l ss").replace("    f  ", "    f f").replace(" f\n", " f f\n"))
            .unwrap();
    assert_eq!(spaced.problem.fields, expected.problem.fields);
    assert_eq!(model_of(&spaced).rows[0].name, "l ss");
    assert_eq!(optimum(&expected), 18.0);
}

#[test]
fn mps_warns_where_solvers_differ() {
    let text = "*SENSE:Maximize\nNAME\nROWS\n N o\n G r\nCOLUMNS\n x o 1 r 1\nRHS\n A r -9\n B r 0\n\
                BOUNDS\n UI S x -2\nENDATA";
    let file = parse(text).unwrap();
    assert_eq!(optimum(&file), -2.0);
    for words in ["not `B`", "negative upper bound", "maximising"] {
        assert!(file.warnings.iter().any(|warning| warning.contains(words)), "{words}");
    }
}

#[test]
fn faults_in_mps_have_their_line_and_cause() {
    for (from, to, message) in [
        ("ENDATA\n", "", "line 42: the model has no `ENDATA`"),
        (" G  more", " G  less", "line 8: two rows are called `less`"),
        ("a         spare", "a         other", "line 15: `other` is not listed under ROWS"),
        ("a         spare", "a         less ", "line 15: `a` is given twice for the row `less`"),
        (" BV BND       e", " BV BND       z", "line 37: `z` is not listed under COLUMNS"),
        (" UI BND", " SC BND", "line 36: `d` is among the semi-continuous variables"),
        ("1.5", "1,5", "line 17: expected a number"),
        ("QUADOBJ", "QCMATRIX less", "line 40: `less` is among the quadratic rows"),
        ("QUADOBJ", "SOS", "line 41: `a a 4` is among the special ordered sets"),
        ("QUADOBJ", "INDICATORS", "among the indicator constraints"),
    ] {
        let error = parse(MPS.replace(from, to)).unwrap_err();
        assert!(error.contains(message), "{to}: {error}");
    }
}

/// Each assignment's objective, or `None` if it is not feasible.
fn scores(file: &ProblemFile) -> Vec<Option<f64>> {
    let score = |s: Vec<State>| (file.problem.violation(&s) == 0).then(|| file.objective(&s));
    assignments(file).map(score).collect()
}

#[test]
fn clauses_in_many_spellings() {
    let plain = "c three\np cnf 3 2\n1 -2 0\n2 3 0\n";
    let others = ["P  CNF 3  2 \n 1\n-2 0 2\t3 3 0\n%\n0\n", "p cnf 3 2\n1 -2 0\nc\n2 3 0\n0\n"];
    for bytes in saved_forms(plain).into_iter().chain(others.map(Vec::from)) {
        assert_eq!(parse(bytes), parse(plain));
    }
    let huge = "p wcnf 2 2 9223372036854775807\n9223372036854775807 1 0\n9223372036854775806 2 0\n";
    assert_eq!(parse(huge).unwrap().problem.rows.len(), 1);
    assert!(parse("p cnf 2 1\n1 2").unwrap().warnings[0].contains("no closing 0"));
    assert_eq!(optimum(&parse_problem("a.wcnf", b"2 1 0\n3 -1 0\n4 0\n").unwrap()), 6.0);
    for (text, message) in [
        ("p cnf 2 1\n1 3 0", "line 2: there is no variable 3"),
        ("p cnf 2 2\n1 2 0", "gives 2 clauses, but the file has 1"),
        ("p cnf 2 1\nx1 2 0", "line 2: expected a literal"),
        ("p wcnf 2 1 5\n-1 2 0", "line 2: a clause starts with `h` or its weight"),
        ("p cnf 9999999999 1\n1 0", "far more than the file describes"),
    ] {
        assert!(parse(text).unwrap_err().contains(message), "{text}");
    }
    for text in ["s SATISFIABLE\nv 1 -2\nv 3 0\n", "o 0\nv 101\n"] {
        let read = with_file(text, |path| model_of(&parse(plain).unwrap()).read_values(path));
        assert_eq!(read.unwrap(), (vec![1.0, 0.0, 1.0], None));
    }
}

const TOP: u64 = 1000;
const SIZES: [State; 4] = [2, 3, 1, 3];

/// A scope, a default cost, and tuples with their costs.
type Function = (Vec<usize>, u64, Vec<(Vec<State>, u64)>);

fn function() -> impl Strategy<Value = Function> {
    let cost = || prop_oneof![3 => Just(0), 3 => 1..9u64, 1 => TOP..TOP + 2];
    let scope = proptest::sample::subsequence(vec![0, 1, 2, 3], 1..=4).prop_shuffle();
    (scope, cost(), vec((vec(0..6 as State, 4), cost()), 0..9)).prop_map(|(scope, default, all)| {
        let fit = |raw: Vec<State>| scope.iter().zip(raw).map(|(&x, a)| a % SIZES[x]).collect();
        let tuples = all.into_iter().map(|(raw, cost)| (fit(raw), cost)).collect();
        (scope, default, tuples)
    })
}

fn words(numbers: &[impl ToString]) -> String {
    numbers.iter().map(|number| number.to_string() + " ").collect()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn clauses_cost_their_weights(all in vec((0..6u64, vec((1..5i64, any::<bool>()), 1..4)), 1..7)) {
        let line = |(weight, literals): &(u64, Vec<(i64, bool)>), hard: &str| {
            let signed = Vec::from_iter(literals.iter().map(|&(x, sign)| if sign { x } else { -x }));
            let weight = if *weight == 5 { hard.into() } else { weight.to_string() };
            format!("{weight} {}0\n", words(&signed))
        };
        let body = |hard| all.iter().map(|clause| line(clause, hard)).collect::<String>();
        let old = parse(format!("p wcnf 4 {} 5\n{}", all.len(), body("5"))).unwrap();
        let new = parse(format!("{}h 4 -4 0\n", body("h"))).unwrap();
        prop_assert_eq!(scores(&old), scores(&new));
        for (states, score) in assignments(&old).zip(scores(&old)) {
            let holds = |&(x, sign): &(i64, bool)| sign == (states[x as usize - 1] == 1);
            let failed = all.iter().filter(|clause| !clause.1.iter().any(holds));
            let cost: Option<f64> = failed.map(|clause| (clause.0 < 5).then_some(clause.0 as f64)).sum();
            prop_assert_eq!(score, cost);
            let values = old.encoded.as_ref().unwrap().values(&states);
            prop_assert_eq!(model_of(&old).objective(&values), old.objective(&states));
        }
    }

    #[test]
    fn a_wcsp_is_the_sum_of_its_functions(functions in vec(function(), 1..5)) {
        let mut text = format!("net 4 3 {} {TOP}\n{}\n0 7 0\n", functions.len() + 1, words(&SIZES));
        for (scope, default, tuples) in &functions {
            text += &format!("{} {}{default} {}\n", scope.len(), words(scope), tuples.len());
            text.extend(tuples.iter().map(|(tuple, cost)| format!("{}{cost}\n", words(tuple))));
        }
        let file = parse(&text).unwrap();
        for (states, score) in assignments(&file).zip(scores(&file)) {
            let cost = |(scope, default, tuples): &Function| {
                let is_it = |tuple: &[State]| scope.iter().map(|&x| &states[x]).eq(tuple);
                let cost = tuples.iter().rfind(|each| is_it(&each.0)).map_or(*default, |each| each.1);
                (cost < TOP).then_some(cost as f64)
            };
            if states.iter().zip(SIZES).all(|(&state, size)| state < size) {
                prop_assert_eq!(score, functions.iter().map(cost).chain([Some(7.0)]).sum::<Option<f64>>());
            }
        }
    }
}

#[test]
fn a_wcsp_shares_its_tables_and_names_what_it_cannot_take() {
    let text = "net 3 3 3 99\n3 3 3\n-2 0 1 0 1\n0 2 5\n2 1 2 0 -1\n2 2 0 0 1\n2 0 5\n";
    let file = parse(text).unwrap();
    assert_eq!((file.problem.tables.len(), file.problem.distinct_tables().count()), (3, 1));
    saved_forms(text).into_iter().for_each(|bytes| assert_eq!(parse(bytes).as_ref(), Ok(&file)));
    for (from, to, message) in [
        ("2 1 2 0 -1", "3 0 1 2 -1 salldiff var 1", "line 5: function 2 is `salldiff`"),
        ("0 -1", "0 -2", "line 5: function 2 reuses shared function 2"),
        ("0 2 5", "0 3 5", "line 4: a value of function 1 must be below 3"),
        ("2 1 2 0", "2 1 1 0", "line 5: function 2 has variable 1 twice"),
        ("3 3 99", "3 4 99", "gives 4 cost functions, but the file ends after 3"),
    ] {
        let error = parse(text.replace(from, to)).unwrap_err();
        assert!(error.contains(message), "{to}: {error}");
    }
}

#[test]
fn other_formats_are_refused_by_name() {
    for (name, text, words) in [
        ("a", "* #variable= 2 #constraint= 1\nmin: +1 x1 ;\n+1 x1 +1 x2 >= 1 ;\n", "OPB"),
        ("a", "MARKOV\n2\n2 2\n", "UAI"),
        ("a", "NAME: five\nTYPE: TSP\nDIMENSION: 5\n", "TSPLIB"),
        ("a.fzn", "constraint int_le(x, y);\n", "FlatZinc"),
        ("a", "<?xml version='1.0'?>", "XML"),
        ("a.graph", "3 2\n2\n1 3\n2\n", "A graph goes to"),
        ("a", "version = \n", "TOML"),
        ("a.toml", "3 2\n", "TOML"),
    ] {
        let cause = parse_problem(name, text.as_bytes()).unwrap_err().cause;
        assert!(cause.contains(words) && cause.contains("TOML") == (words == "TOML"), "{cause}");
    }
}

#[test]
fn a_problem_file_has_domains_forbidden_entries_and_soft_constraints() {
    let text = "version = 2\ngoal = 'maximise'\nvariables = 3\nstates = 3\nfields = [[0, 1, 2], [0, 2, 4], [0, 3, 6]]\n\
                [domains]\n0 = 2\n1 = [0, 2]\n[[tables]]\npairs = [[1, 2]]\nforbidden = [[2, 2], [0, 1]]\n\
                [[constraints]]\nstate = 2\nat_most = 0.5\ncost = 3\n[[constraints]]\nstate = 0\nat_most = 2\n";
    let file = parse(text).unwrap();
    assert_eq!(file.problem.domain(0).states, 2);
    for (s, score) in assignments(&file).zip(scores(&file)).filter(|each| each.0[0] < 2) {
        let is_allowed = s[1] != 1 && ![[2, 2], [0, 1]].contains(&[s[1], s[2]]) && s != [0; 3];
        let over = (s.iter().filter(|&&state| state == 2).count() as f64 - 0.5).max(0.0);
        let worth = f64::from(s[0] + 2 * s[1] + 3 * s[2]) - 3.0 * over;
        assert_eq!(score, is_allowed.then_some(worth), "{s:?}");
    }
}
