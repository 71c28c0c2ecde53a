//! LP and `.qubo` models, and their encoding in bits against enumeration.

use pdit_formats::{IntegerModel, LinearRow, Names, ProblemFile, Variable, parse_problem};
use pdit_model::State;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::encodings::saved_forms;
use crate::problems::{assignments, optimum};
use crate::{seeded, with_file};

pub fn parse(text: impl AsRef<[u8]>) -> Result<ProblemFile, String> {
    parse_problem("-", text.as_ref()).map_err(|error| error.to_string())
}

pub fn model_of(file: &ProblemFile) -> &IntegerModel {
    &file.encoded.as_ref().unwrap().model
}

const CLEAN: &str = "Maximize\n obj: 2 x - y + 10 z + 1.5 + [ 4 x * y - 2 y ^ 2 ] / 2\nSubject To\n \
                     c: x + 2 y - z <= 3\nBounds\n -1 <= y <= 2\nBinaries\n x z\nGenerals\n y\nEnd\n";

#[test]
fn one_model_in_many_spellings() {
    let clean = parse(CLEAN).unwrap();
    assert_eq!(optimum(&clean), 13.5);
    let spellings = [
        "\\* Pyomo *\\\nmax \nobj:\n+2 x\n-1 y\n+10 z\n+1.5\n+ [\n+4 x * y\n-2 y ^ 2\n] / 2\n\ns.t.\n\nc:\n+1 x\n\
         +2 y\n-1 z\n<= 3\n\nbounds\n 0 <= x <= 1\n -1 <= y <= 2\nbinary\n x\n z\ngeneral\n y\nend\n",
        "MAXIMISE 2x+-y+1e1z+1.5+[4x*y-2y^2]/2\nST\nc : x+2y-z+1=<4 \\ note\nBOUND\ny>=-1 2>=y x<1\nINTEGERS\nx y\nBIN\nz\nEND",
        "maximum\n2 * x - y + 10 z + 15E-1 + 2 x * y - y * y\nsuch  that\nc: -inf <= x + 2 y - z <= 3\nbounds\n\
         y free\ny <= 2\n-1 <= y\nx <= 1e30\nsemi-continuous\ngen\ny\nbinaries\nx z\nend",
    ];
    for bytes in saved_forms(CLEAN).into_iter().chain(spellings.map(Vec::from)) {
        assert_eq!(parse(&bytes).as_ref(), Ok(&clean), "{}", String::from_utf8_lossy(&bytes));
    }
    for text in [CLEAN.to_uppercase(), CLEAN.to_lowercase()] {
        let file = parse(text).unwrap();
        assert!(
            assignments(&clean).all(|states| file.objective(&states) == clean.objective(&states))
        );
    }
    let odd = "Minimize\n x[a-1,2] + y(-1)+z$#@_.1 + bin + e1\nst\n max: x[a-1,2] + bin >= 1\nBinary\n \
               x[a-1,2] y(-1) z$#@_.1\n bin e1\n";
    let file = parse(odd).unwrap();
    assert!(model_of(&file).names.iter().eq(["x[a-1,2]", "y(-1)", "z$#@_.1", "bin", "e1"]));
    assert!(file.warnings[0].contains("no `End`"));
}

#[test]
fn slacks_and_implied_ranges_leave_few_bits() {
    for (objective, rest, bits, best) in [
        ("s", "3 a + 5 b + s = 7", 2, 2.0),
        ("s", "3 a + 5 b + s = 7\ngeneral\n s", 2, 2.0),
        ("-a - b", "3 a + 5 b + 0.5 s = 7.25\nbounds\n s <= 5", 2, -1.0),
        ("z", "z - 3 a + 5 b = 1\nbounds\n z free", 2, -4.0),
        ("p + 2 q + 4 r", "3 a + 9 b + p + 2 q + 4 r = 13\nbinary\n p q r", 2, 1.0),
        ("over + under", "3 a + 5 b - over + under = 7", 3, 1.0),
        ("-9 a - 9 b + 2 over", "3 a + 5 b - over <= 5", 4, -12.0),
        ("-n", "3 a + 2 n <= 7\ngeneral\n n", 3, -3.0),
        ("3 n + 5 m", "2 n + 4 m >= 6\n n + m >= 1\ngeneral\n n m", 6, 8.0),
        ("a + 5 ONE", "ONE = 1\n a + b >= 1", 2, 5.0),
        ("a + b", "0.1 a + 0.1 b + 0.1 k <= 0.3\nbounds\n k = 3", 2, 0.0),
    ] {
        let file = parse(format!("min\n {objective}\nst\n {rest}\nbinary\n a b\nend")).unwrap();
        assert_eq!((file.problem.vertex_count(), optimum(&file)), (bits, best), "{rest}");
    }
}

#[test]
fn what_pdit_cannot_take_is_refused_by_name_and_line() {
    for (rest, message) in [
        ("c: t + 2 u = 1\nd: 3 t + u - y >= 1\ne: t + u + x <= 9", "line 4: `t` is continuous"),
        ("q: x + [ x * y ] <= 1", "line 4: `q` is a quadratic row"),
        ("i: x = 1 -> y <= 0", "line 4: `i` is an indicator constraint"),
        ("sos\ns1: S1:: x:1 y:2", "line 5: `s1` is among the special ordered sets"),
        ("semi-continuous\nx", "line 5: `x` is among the semi-continuous variables"),
        ("c: x * y * x >= 0", "line 4: the term in `x` is neither linear nor quadratic"),
        ("c: n - m = 0\nd: n - m + x <= 1\ngeneral\nn m", "line 4: `n` ranges from 0 to inf"),
        ("c: x + y >= 3", "line 4: `c` cannot be met"),
        ("c: x + y = 0.5", "line 4: `c` cannot be met"),
        ("bounds\nx >= 2", "line 2: `x` has no value from 2 to 1"),
        ("c: x <= 2 y", "line 4: expected the row to end"),
        ("c: x y <= 1", "line 4: expected `+`, `-`, `<=`, `>=` or `=`, found `y`"),
        ("c: 1,5 x <= 1", "line 4: expected a number with at most one decimal point"),
        ("c: 1e999 x <= 1", "line 4: expected a number within"),
        ("c: 0 <= x >= 1", "line 4: a range is written"),
    ] {
        let error =
            parse(format!("Minimize\n x + y\nSubject To\n{rest}\nBinary\n x y\nEnd")).unwrap_err();
        assert!(error.contains(message), "{rest}: {error}");
    }
    assert!(
        parse("Maximize\n t\nEnd").unwrap_err().contains("line 2: `t` can improve the objective")
    );
    let lp_solve = parse_problem("a.lp", b"max: 3x + 2y;\nc1: x + y <= 4;\n").unwrap_err();
    assert!(lp_solve.cause.contains("CPLEX's LP format"), "{lp_solve}");
}

#[test]
fn a_qubo_is_the_sum_of_its_entries() {
    let text = "c from qbsolv\np qubo 0 4 2 2\n0 0 -1\nc couplers\n3 3 2.5\n0 1 3\n3 0 -4\n";
    for bytes in saved_forms(text).into_iter().chain([text.to_uppercase().into()]) {
        let file = parse(bytes).unwrap();
        for states in assignments(&file) {
            let x = |v: usize| f64::from(states[v]);
            assert_eq!(
                file.objective(&states),
                -x(0) + 2.5 * x(3) + 3.0 * x(0) * x(1) - 4.0 * x(0) * x(3)
            );
        }
    }
    assert!(parse("p qubo 0 2 1 1\n0 0 1\n").unwrap_err().contains("gives 2 entries"));
    assert!(parse("p qubo 0 2 0 1\n0 2 1\n").unwrap_err().contains("line 2: there is no vertex 2"));
}

#[test]
fn values_are_read_as_other_solvers_write_them() {
    let file = parse(CLEAN).unwrap();
    for text in [
        "# Objective value = 1\nx 1\ny -1\nz 0\n",
        "solution status: optimal\nobjective value: 1\nx  0.9999999 \t(obj:2)\ny -1 \t(obj:-1)\n",
        "Model status\nOptimal\n\n# Columns 3\nx 1\ny -1\nz -0\n# Rows 1\nc -1\n",
        "1\n-1\n0\n",
        "name;value\nz;0\ny;-1,0\nx;1\n",
    ] {
        for bytes in saved_forms(text) {
            let read = with_file(bytes, |path| model_of(&file).read_values(path));
            assert_eq!(read.unwrap().0, [1.0, -1.0, 0.0], "{text}");
        }
    }
}

const VARIABLES: usize = 5;

/// Sparse models in halves, so that many variables are slacks and every sum is exact.
fn models() -> impl Strategy<Value = IntegerModel> {
    let variable =
        (-2..2, select(&[0, 1, 1, 1, 3, 5][..]), select(&[0.0, 0.0, 1.0, 2.0, -1.0, -2.5][..]));
    let term = (0..VARIABLES, select(&[1.0, 1.0, -1.0, 2.0, -2.0, 4.0, 0.5, 3.0][..]));
    let row = (
        vec(term, 1..6),
        -4..7,
        select(
            &[(0.0, 0.0), (0.0, 0.0), (0.0, 2.5), (0.0, f64::INFINITY), (f64::NEG_INFINITY, 0.0)][..],
        ),
    );
    let products = vec((0..VARIABLES, 0..VARIABLES, select(&[-3.0, 1.5][..])), 0..3);
    (vec(variable, VARIABLES), vec(row, 0..3), products, any::<bool>()).prop_map(
        |(variables, rows, products, maximise)| {
            let variable = |(low, span, cost): (i32, i32, _)| Variable {
                low: low.into(),
                high: (low + span).into(),
                is_integer: true,
                cost,
            };
            let row = |(terms, at, (below, above)): (_, i32, (f64, f64))| LinearRow {
                name: "row".into(),
                terms,
                low: f64::from(at) + below,
                high: f64::from(at) + above,
            };
            let (variables, rows) = (
                variables.into_iter().map(variable).collect(),
                rows.into_iter().map(row).collect(),
            );
            IntegerModel {
                maximise,
                offset: 0.5,
                names: Names::from_one(VARIABLES),
                variables,
                products,
                rows,
                soft: Vec::new(),
            }
        },
    )
}

fn holds(model: &IntegerModel, values: &[f64]) -> bool {
    let total = |row: &LinearRow| row.terms.iter().map(|&(x, factor)| factor * values[x]).sum();
    model.rows.iter().all(|row| (row.low..=row.high).contains(&total(row)))
        && model.variables.iter().zip(values).all(|(x, &value)| x.allows(value))
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn the_bits_have_the_models_optimum_and_decode_to_it(model in models()) {
        let extend = |all: Vec<Vec<f64>>, x: &Variable| {
            let values = || (x.low as i32..=x.high as i32).map(f64::from);
            all.iter().flat_map(|start| values().map(|value| [&start[..], &[value]].concat())).collect()
        };
        let feasible = model.variables.iter().fold(vec![Vec::new()], extend).into_iter().filter(|values| holds(&model, values));
        let best = feasible.map(|values| model.objective(&values)).reduce(if model.maximise { f64::max } else { f64::min });
        let Ok(file) = model.clone().encode() else {
            prop_assert_eq!(best, None);
            return Ok(());
        };
        let encoded = file.encoded.as_ref().unwrap();
        let is_feasible = |states: &[State]| file.problem.violation(states) == 0;
        for states in assignments(&file) {
            let values = encoded.values(&states);
            prop_assert_eq!(holds(&model, &values), is_feasible(&states));
            prop_assert!(!is_feasible(&states) || model.objective(&values) == file.objective(&states));
            prop_assert_eq!(encoded.values(&encoded.states(&values)), values);
        }
        prop_assert_eq!(assignments(&file).any(|states| is_feasible(&states)).then(|| optimum(&file)), best);
    }
}
