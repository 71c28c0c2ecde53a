//! The rule of feasibility, continuous variables, and the names that an LP reader can mistake.

use pdit_formats::ProblemFile;
use pdit_model::{Row, State};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::models::{model_of, parse};
use crate::problems::{assignments, optimum};
use crate::seeded;

proptest! {
    #![proptest_config(seeded(3000))]

    /// Weights are 21sts, written to 12 digits, so that exact totals are known.
    #[test]
    fn rows_keep_the_rule_under_a_big_m(
        terms in vec((0..4usize, 0..3 as State, -40..40i64), 1..7),
        big in vec((0..4usize, 0..3 as State, select(&[-1, 1][..])), 0..3),
        size in select(&[1_000i64, 1_000_000_000, 1_000_000_000_000][..]),
        (bound, shift, side) in (-40..40i64, -1..2i64, 0..3),
        miss in select(&[0.0, 1e-14, -1e-14, 5e-7, -5e-7, 3e-6, -3e-6][..]),
    ) {
        let written = |n: i64| format!("{:.11e}", n as f64 / 21.0).parse::<f64>().unwrap();
        let is_big = |v, s| big.iter().any(|term| (term.0, term.1) == (v, s));
        let terms = Vec::from_iter(terms.into_iter().filter(|term| !is_big(term.0, term.1)));
        let real = terms.iter().map(|&(v, s, n)| (v, s, written(n)));
        let real = Vec::from_iter(real.chain(big.iter().map(|&(v, s, n)| (v, s, (n * size) as f64))));
        let (bound, miss) = if shift == 0 { (bound, miss) } else { (21 * (bound + shift * size), 0.0) };
        let at = bound as f64 / 21.0 + miss;
        let ends = [(at, at), (at, f64::INFINITY), (f64::NEG_INFINITY, at)][side as usize];
        let row = Row::new("row".into(), 0, &real, ends).ok();
        let reduced = row.as_ref().and_then(Row::in_lowest_terms).or(row.clone());
        for states in (0..81).map(|code| [1, 3, 9, 27].map(|unit| code / unit % 3)) {
            let sum = |terms: &[(usize, State, i64)]| terms.iter().filter(|t| states[t.0] == t.1).map(|t| t.2).sum::<i64>();
            let over = (sum(&terms) + 21 * size * sum(&big) - bound) as f64 / 21.0 - miss;
            let holds = (side == 1 || over <= 1e-6) && (side == 2 || over >= -1e-6);
            for row in [&row, &reduced] {
                prop_assert_eq!(row.as_ref().is_some_and(|row| row.violation(&states) == 0), holds, "{:?}", states);
            }
        }
    }
}

#[test]
fn thirds_have_small_whole_weights_in_lowest_terms() {
    let terms = [(0, 1, 0.333333333333), (1, 1, 0.666666666667), (2, 1, 0.5)];
    let row = Row::new("row".into(), 0, &terms, (1.0, 1.0)).unwrap().in_lowest_terms().unwrap();
    assert!(row.terms.iter().map(|term| term.weight).eq([2, 4, 3]));
    assert_eq!((row.bounds.low, row.bounds.high, row.scale), (6, 6, 6.0));
}

/// The best objective of the model's own values, all of which are checked against its rows.
fn best_value(file: &ProblemFile) -> f64 {
    let (encoded, model) = (file.encoded.as_ref().unwrap(), model_of(file));
    let feasible = assignments(file).filter(|states| file.problem.violation(states) == 0);
    let best =
        feasible.min_by(|a, b| file.problem.cost(a).total_cmp(&file.problem.cost(b))).unwrap();
    let values = encoded.values(&best);
    assert!(model.rows.iter().all(|row| model.judge(row, &values).1 == 0.0), "{values:?}");
    assert!(model.variables.iter().zip(&values).all(|(x, &value)| x.allows(value)), "{values:?}");
    assert!((model.objective(&values) - file.objective(&best)).abs() <= encoded.resolution + 1e-9);
    model.objective(&values)
}

#[test]
fn continuous_variables_that_the_others_determine_are_taken() {
    let pick = "a + b = 1";
    for (objective, rest, best) in [
        // The maximum of whole numbers, of tenths, and of numbers that share no step.
        ("z", "3 a + 5 b - z <= 0\n 7 a + 4 b - z <= 0", 5.0),
        ("z", "0.3 a + 0.5 b - z <= 0\n 0.7 a + 0.4 b - z <= 0\nbounds\n z free", 0.5),
        ("z", "1.41421356 a + 2.61803399 b - z <= 0\n 3.31662479 a - z <= 0", 2.61803399),
        ("-z", "3 a + 5 b - 2 z >= 0\n 7 a + 4 b - 2 z >= 0", -2.0),
        // A distance, a penalty, and a stock that equalities define.
        ("t", "1.5 a + 4 b - t <= 2.25\n 1.5 a + 4 b + t >= 2.25", 0.75),
        ("-4 a - 3 b + 2 over", "3.31662479 a + 1.5 b - over <= 2", -3.0),
        ("2 over + under", "3.3 a + 0.75 b - over + under = 2.5", 1.6),
        ("s + t", "2.61803399 a + 4 b - s = 1\n s + 1.5 a - t = 2\n s + t <= 9", 2.73606798),
        // Differences, and a flow.
        (
            "m",
            "s - t + 9 a >= 2\n t - s + 9 b >= 3\n m - s >= 3\n m - t >= 2\nbounds\n m <= 9",
            5.0,
        ),
        ("2 f + g + h + a", "f + g = 3\n g - h = 0\n f + h >= 2\n g - 2 a <= 0", 6.0),
    ] {
        let file =
            parse(format!("min\n {objective}\nst\n {pick}\n {rest}\nbinary\n a b\nend")).unwrap();
        assert!((best_value(&file) - best).abs() < 1e-9, "{rest}: {}", best_value(&file));
    }
    // An odd cycle has its optimum at halves.
    let cycle = "min\n u + v + w\nst\n u + v >= 1\n v + w >= 1\n u + w >= 1\nend";
    assert!(parse(cycle).unwrap_err().contains("`u` is continuous"));
}

#[test]
fn variables_may_be_called_as_headings_are() {
    for name in ["bin", "gen", "end", "min", "max", "st", "bounds", "general", "sos"] {
        let pulp = format!(
            "Maximize\nOBJ: {name} + 3 y\nSubject To\n{name} + 2 y <= 7.5\nBounds\n{name} <= 4\n\
             y <= 2\nGenerals\n{name}\ny\nEnd\n"
        );
        let lone =
            format!("Maximize\n{name}\nSubject To\n c: 2 {name} <= 19\nGenerals\n {name}\nEnd\n");
        assert_eq!(optimum(&parse(&pulp).unwrap()), 9.0, "{pulp}");
        if name != "st" {
            assert_eq!(optimum(&parse(&lone).unwrap()), 9.0, "{lone}");
        }
    }
    let doubtful = "max\nbin + y\nst\nc: bin + y <= 3\ngeneral\nbin\ny\nend";
    assert!(parse(doubtful).unwrap_err().contains("line 6: `bin` could be a heading"));
}

#[test]
fn gurobis_names_and_lazy_rows_are_read_and_doubts_are_told() {
    let text = "Maximize\n 2 open_New-York + y\nSubject To\nLazy Constraints 2\n \
                c: open_New-York + y <= 1\nBinaries\n open_New-York y\nEnd";
    let file = parse(text).unwrap();
    assert!(model_of(&file).names.iter().eq(["open_New-York", "y"]));
    assert_eq!((optimum(&file), file.warnings.len()), (2.0, 0));
    let warning = |text| parse(text).unwrap().warnings.concat();
    assert!(
        warning("min\n [ x * y ]\nbinary\n x y\nend")
            .contains("line 2: took the `[ ]` with no `/ 2`")
    );
    assert!(
        warning("min\n x\nst\n x + to_New-York >= 1\nbinary\n x\nend").contains("`to_New-York`")
    );
}
