//! From a model over integers to a problem of two states.

use pdit_model::{
    Bounds, Graph, Problem, Row, SoftRow, State, TOLERANCE, accurate_sum, memory, rounding,
};

use super::continuous::{self, Determined};
use super::{
    Code, Culprit, EncodeError, Encoded, IntegerModel, LinearRow, Variable, narrow, slack,
};
use crate::error::{quoted, short};
use crate::numbers::LARGEST;
use crate::{Names, ProblemFile};

/// The most by which an integer's greatest value may exceed its least.
pub const MAX_INTEGER_RANGE: u32 = (1 << 20) - 1;
/// A coupling's bytes while its graph is built, and a term's.
const COUPLING_BYTES: u128 = 80;
const TERM_BYTES: u128 = 16;
/// After this many rows that cannot be met have been made soft one by one, all are.
const MOST_SOFTENED: usize = 16;

type Result<T> = std::result::Result<T, EncodeError>;

impl IntegerModel {
    /// The problem that has the same optimum. Its [`ProblemFile::encoded`] gives the values.
    pub fn encode(self) -> Result<ProblemFile> {
        self.check()?;
        let sign = if self.maximise { -1.0 } else { 1.0 };
        let mut offset = sign * self.offset;
        let mut variables = self.rounded_variables(sign)?;
        let mut rows: Vec<_> = self.rows.iter().map(LinearRow::merged).collect();
        let mut in_product = vec![false; variables.len()];
        for &(x, y, _) in self.products.iter().filter(|product| product.2 != 0.0) {
            (in_product[x], in_product[y]) = (true, true);
        }
        self.soft.iter().flat_map(|soft| &soft.0.terms).for_each(|term| in_product[term.0] = true);
        let narrow = |rows: &[_], variables: &mut [_], is_thorough| {
            narrow::by_rows(rows, variables, is_thorough).map_err(|row| self.unmet(row))
        };
        let narrow_fully = |rows: &[_], variables: &mut [_], is_thorough| {
            narrow(rows, variables, is_thorough)?;
            narrow::by_cost(rows, variables, &in_product).map_err(|x| {
                self.refuse(x, "can improve the objective without end; give it a bound")
            })?;
            narrow(rows, variables, is_thorough)
        };
        narrow(&rows, &mut variables, false)?;
        // Rows of one term are bounds by now.
        for row in rows.iter_mut().filter(|row| row.terms.len() == 1) {
            (row.terms, row.low, row.high) = (Vec::new(), 0.0, 0.0);
        }
        let mut slacks = slack::eliminate(&mut rows, &mut variables, &in_product, &mut offset);
        narrow_fully(&rows, &mut variables, false)?;
        let mut determined = Determined::default();
        if variables.iter().any(Variable::is_open) {
            slacks.extend(continuous::substitute(
                &mut rows,
                &mut variables,
                &in_product,
                &mut offset,
            ));
            narrow_fully(&rows, &mut variables, true)?;
            determined = continuous::determine(&mut rows, &mut variables, &in_product, &mut offset);
        }
        self.in_bits(&variables, &rows, slacks, determined, offset)
    }

    /// As [`encode`](Self::encode), but a row that cannot be met becomes a soft one whose cost
    /// outweighs the objective, with a warning. The other rows stay as they are.
    pub fn encode_nearest(mut self) -> Result<ProblemFile> {
        let span = |x: usize| {
            self.variables.get(x).map_or(0.0, |x| (x.high - x.low).min(MAX_INTEGER_RANGE.into()))
        };
        let linear = self.variables.iter().enumerate().map(|(index, x)| x.cost.abs() * span(index));
        let products = self.products.iter().map(|&(x, y, factor)| factor.abs() * span(x) * span(y));
        let (cost, mut warnings) = (1.0 + linear.chain(products).sum::<f64>(), Vec::new());
        loop {
            match self.clone().encode() {
                Err(error @ EncodeError { culprit: Culprit::Row(row), .. }) => {
                    let rows = if warnings.len() < MOST_SOFTENED {
                        row..row + 1
                    } else {
                        0..self.rows.len()
                    };
                    warnings.push(format!("{error}, so the samples only come near to it"));
                    self.soft.extend(self.rows.drain(rows).map(|row| (row, cost)));
                }
                encoded => return encoded.map(|file| ProblemFile { warnings, ..file }),
            }
        }
    }

    /// As [`encode`](Self::encode) for a model of binaries that is minimised, with a vertex for each.
    pub(crate) fn encode_binary(self) -> Result<ProblemFile> {
        let (variables, offset) = (self.variables.clone(), self.offset);
        let rows = Vec::from_iter(self.rows.iter().map(LinearRow::merged));
        self.in_bits(&variables, &rows, Vec::new(), Determined::default(), offset)
    }

    fn in_bits(
        self,
        variables: &[Variable],
        rows: &[LinearRow],
        slacks: Vec<slack::Slack>,
        Determined { densities, extremes, soft, resolution }: Determined,
        offset: f64,
    ) -> Result<ProblemFile> {
        let codes = self.codes(variables, &densities)?;
        self.check_memory(&codes, rows)?;
        let names = self.bit_names(&codes);
        let bits = names.count();
        let mut problem = self.objective_in_bits(&codes, bits, variables, offset)?;
        for (place, row) in rows.iter().enumerate() {
            let row = row_in_bits(row, problem.rows.len(), &codes, &problem);
            problem.rows.extend(row.ok_or_else(|| self.unmet(place))?);
        }
        for (row, cost) in self.soft.iter().chain(&soft) {
            add_soft(&mut problem, &row.merged(), *cost, &codes)?;
        }
        problem.validate().map_err(of_model)?;
        Ok(ProblemFile {
            problem,
            variables: names,
            states: Names::Numbered { first: 0, count: 2 },
            maximise: self.maximise,
            encoded: Some(Encoded { model: self, codes, slacks, extremes, resolution, bits }),
            sources: Vec::new(),
            warnings: Vec::new(),
        })
    }

    fn refuse(&self, x: usize, cause: &str) -> EncodeError {
        let cause = format!("{} {cause}", quoted(&self.names.get(x)));
        EncodeError { culprit: Culprit::Variable(x), cause }
    }

    fn unmet(&self, row: usize) -> EncodeError {
        let name = quoted(&self.rows[row].name);
        let cause = format!("{name} cannot be met by any values that its variables may take");
        EncodeError { culprit: Culprit::Row(row), cause }
    }

    fn check(&self) -> Result<()> {
        let count = self.variables.len();
        let soft = self.soft.iter().map(|soft| &soft.0);
        let terms = self.rows.iter().chain(soft).flat_map(|row| &row.terms).copied();
        let factors = self.products.iter().map(|&(x, y, factor)| (x.max(y), factor));
        let costs = self.variables.iter().map(|x| x.cost).enumerate();
        if count == 0 || self.names.count() != count {
            return Err(of_model("a model needs variables, and a name for each"));
        }
        if let Some(row) = self.rows.iter().position(|row| !is_range(row.low, row.high)) {
            return Err(self.unmet(row));
        }
        match terms
            .chain(factors)
            .chain(costs)
            .find(|t| t.0 >= count || t.1.is_nan() || t.1.abs() > LARGEST)
        {
            Some((x, _)) if x >= count => Err(of_model(format!("there is no variable {x}"))),
            Some((x, _)) => Err(self.refuse(x, "has a coefficient that is not within ±1e100")),
            None => Ok(()),
        }
    }

    /// The variables with whole bounds on the integers, and costs to minimise.
    fn rounded_variables(&self, sign: f64) -> Result<Vec<Variable>> {
        let round = |(index, &x): (usize, &Variable)| {
            let (low, high) = if x.is_integer {
                ((x.low - TOLERANCE).ceil() + 0.0, (x.high + TOLERANCE).floor())
            } else {
                (x.low, x.high)
            };
            if !is_range(low, high) {
                let (low, high) = (short(x.low), short(x.high));
                return Err(self.refuse(index, &format!("has no value from {low} to {high}")));
            }
            Ok(Variable { low, high, cost: sign * x.cost, ..x })
        };
        self.variables.iter().enumerate().map(round).collect()
    }

    fn codes(&self, variables: &[Variable], densities: &[f64]) -> Result<Vec<Code>> {
        let density = |x: usize| densities.get(x).copied().filter(|&density| density > 0.0);
        if let Some(x) =
            (0..variables.len()).find(|&x| variables[x].is_open() && density(x).is_none())
        {
            let cause = "is continuous, and the integer variables do not determine it; pdit takes \
                         binary and integer variables";
            return Err(self.refuse(x, cause));
        }
        let mut first = 0;
        let code = |(index, x): (usize, &Variable)| {
            let density = density(index).unwrap_or(1.0);
            let span = ((x.high - x.low) * density).round();
            if span > MAX_INTEGER_RANGE.into() {
                let (low, high) = (short(x.low), short(x.high));
                let cause = format!(
                    "ranges from {low} to {high}, and no row narrows that; give it bounds at most \
                     {} apart",
                    short(f64::from(MAX_INTEGER_RANGE) / density)
                );
                return Err(self.refuse(index, &cause));
            }
            let code = Code { low: 0.0 + x.low, span: span as u32, first, density };
            first += code.bits().len();
            Ok(code)
        };
        variables.iter().enumerate().map(code).collect()
    }

    fn check_memory(&self, codes: &[Code], rows: &[LinearRow]) -> Result<()> {
        let width = |x: usize| codes[x].bits().len() as u128;
        let couplings: u128 = self.products.iter().map(|&(x, y, _)| width(x) * width(y)).sum();
        let terms: u128 = rows.iter().flat_map(|row| &row.terms).map(|term| width(term.0)).sum();
        memory::check("the model, in bits,", COUPLING_BYTES * couplings + TERM_BYTES * terms)
            .map_err(of_model)
    }

    /// A problem has at least one vertex, even if the rows have settled every variable.
    fn bit_names(&self, codes: &[Code]) -> Names {
        if codes.iter().all(|code| code.span == 1) {
            return self.names.clone();
        }
        let mut names = Vec::new();
        for (name, code) in self.names.iter().zip(codes) {
            match code.bits().len() {
                1 => names.push(name.into_owned()),
                count => names.extend((0..count).map(|bit| format!("{name} bit {bit}"))),
            }
        }
        if names.is_empty() { Names::from_one(1) } else { Names::Text(names) }
    }

    fn objective_in_bits(
        &self,
        codes: &[Code],
        bits: usize,
        variables: &[Variable],
        mut offset: f64,
    ) -> Result<Problem> {
        let (mut fields, mut couplings) = (vec![0.0; 2 * bits], Vec::new());
        let mut add_linear = |code: Code, cost: f64| {
            code.bits().for_each(|(bit, weight)| fields[2 * bit + 1] -= cost * weight);
        };
        for (&code, x) in codes.iter().zip(variables) {
            offset += x.cost * code.low;
            add_linear(code, x.cost);
        }
        for &(x, y, factor) in self.products.iter().filter(|product| product.2 != 0.0) {
            let (x, y, factor) = (codes[x], codes[y], if self.maximise { -factor } else { factor });
            offset += factor * x.low * y.low;
            // For bits, a·b = (a + b − [a ≠ b]) / 2.
            add_linear(x, factor * (y.low + f64::from(y.span) / 2.0));
            add_linear(y, factor * (x.low + f64::from(x.span) / 2.0));
            for (a, weight) in x.bits() {
                let others = y.bits().filter(|other| other.0 != a);
                couplings.extend(others.map(|(b, other)| (a, b, -factor * weight * other / 2.0)));
            }
        }
        Ok(Problem {
            fields: fields.iter().any(|&field| field != 0.0).then_some(fields),
            offset: 0.0 + offset,
            ..Problem::new(Graph::from_edges(bits, &couplings).map_err(of_model)?, 2)
        })
    }
}

fn of_model(cause: impl ToString) -> EncodeError {
    EncodeError { culprit: Culprit::Model, cause: cause.to_string() }
}

fn is_range(low: f64, high: f64) -> bool {
    low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY
}

fn terms_in_bits(row: &LinearRow, codes: &[Code]) -> Vec<(usize, State, f64)> {
    let bits = |&(x, coefficient): &(usize, f64)| {
        codes[x].bits().map(move |(bit, weight)| (bit, 1, coefficient * weight))
    };
    row.terms.iter().flat_map(bits).collect()
}

/// Adds a row that may be broken, which is a field if it has one bit.
fn add_soft(problem: &mut Problem, row: &LinearRow, cost: f64, codes: &[Code]) -> Result<()> {
    let terms = terms_in_bits(row, codes);
    let constant: f64 = row.terms.iter().map(|&(x, coefficient)| coefficient * codes[x].low).sum();
    let (low, high) = (row.low - constant, row.high - constant);
    let cost_at = |total: f64| cost * (total - total.max(low).min(high)).abs();
    match terms[..] {
        [] => problem.offset += cost_at(0.0),
        [(bit, _, weight)] => {
            let count = 2 * problem.vertex_count();
            let fields = problem.fields.get_or_insert_with(|| vec![0.0; count]);
            fields[2 * bit + 1] -= cost_at(weight) - cost_at(0.0);
            problem.offset += cost_at(0.0);
        }
        _ => {
            let soft =
                SoftRow::new(row.name.clone(), problem.soft.len(), &terms, (low, high), cost);
            problem.soft.push(soft.map_err(of_model)?);
        }
    }
    Ok(())
}

/// `row` without the bounds that always hold, and so no row if both do. `None` if it never holds.
fn row_in_bits(
    row: &LinearRow,
    place: usize,
    codes: &[Code],
    problem: &Problem,
) -> Option<Option<Row>> {
    let terms = terms_in_bits(row, codes);
    let constants = || row.terms.iter().map(|&(x, coefficient)| coefficient * codes[x].low);
    // `Row` adds the tolerance, and this is the rounding that a model's verdict forgives too.
    let shifted = |bound: f64, side: f64| {
        let error: f64 = constants().chain([bound]).map(rounding).sum();
        let error = if error < TOLERANCE / 16.0 { 0.0 } else { side * error };
        accurate_sum(constants().map(|constant| -constant).chain([bound, error]))
    };
    let bounds = (shifted(row.low, -1.0), shifted(row.high, 1.0));
    let mut row = Row::new(row.name.clone(), place, &terms, bounds).ok()?;
    let (reach, Bounds { low, high }) = (row.reach(problem), row.bounds);
    if row.stated_bounds().low != row.stated_bounds().high {
        row.bounds.low = if low <= reach.low { i64::MIN } else { low };
        row.bounds.high = if high >= reach.high { i64::MAX } else { high };
    }
    let always_holds = low <= reach.low && high >= reach.high;
    (low <= reach.high && high >= reach.low).then_some((!always_holds).then_some(row))
}
