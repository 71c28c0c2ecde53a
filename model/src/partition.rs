//! Balanced graph partitioning as a Potts problem.

use crate::problem::check_length;
use crate::{Bounds, Constraint, Graph, PartRules, Pieces, Problem, ProblemError, State};

/// Percentages and shares are rounded to this many parts, so that bounds are exact integers.
const MILLION: u128 = 1_000_000;

/// What a partition must satisfy.
#[derive(Debug, Clone, PartialEq)]
pub struct Partitioning {
    /// The number of parts, k.
    pub parts: usize,
    /// How much heavier than its share a part may be, in percent.
    pub imbalance: f64,
    /// How much lighter than its share a part may be, in percent; `None` for no limit.
    pub underweight: Option<f64>,
    /// Whether each part must be in one piece.
    pub connected: bool,
    /// One list of vertex weights for each quantity to balance; none means that each vertex weighs 1.
    pub vertex_weights: Vec<Vec<i64>>,
    /// The parts' relative sizes; `None` for equal parts.
    pub shares: Option<Vec<f64>>,
    /// For each vertex, the part that it must be in, if any.
    pub fixed: Option<Vec<Option<State>>>,
}

impl Partitioning {
    /// The greatest imbalance, in percent.
    pub const MOST_IMBALANCE: f64 = 1e6;

    /// Equal parts of unweighted vertices.
    pub fn new(parts: usize, imbalance: f64) -> Self {
        Self {
            parts,
            imbalance,
            underweight: None,
            connected: false,
            vertex_weights: Vec::new(),
            shares: None,
            fixed: None,
        }
    }

    /// The problem whose cost is the cut. Each part may weigh `floor((1 + ε)·ceil(share·W))` and,
    /// with an underweight δ, must weigh `floor((1 - δ)·floor(share·W))`.
    /// The controller aims at its exact share. Errors number vertices from 1, as METIS files do.
    pub fn problem(&self, graph: Graph) -> Result<Problem, ProblemError> {
        let (parts, vertices) = (self.parts, graph.vertex_count());
        if parts == 0 || parts > vertices {
            return Err(ProblemError::Invalid(format!(
                "k = {parts} is out of range: a graph of {vertices} vertices splits into 1 to \
                 {vertices} parts"
            )));
        }
        if !(0.0..=Self::MOST_IMBALANCE).contains(&self.imbalance) {
            return Err(ProblemError::Invalid(format!(
                "the imbalance must be a percentage from 0 to 1000000, not {}",
                self.imbalance
            )));
        }
        if let Some(percent) = self.underweight.filter(|percent| !(0.0..=100.0).contains(percent)) {
            let rule = format!("the underweight must be a percentage from 0 to 100, not {percent}");
            return Err(ProblemError::Invalid(rule));
        }
        if self.connected {
            check_connected(&graph)?;
        }
        let mut problem = Problem::new(graph, parts);
        problem.parts =
            PartRules { has_floors: self.underweight.is_some(), connected: self.connected };
        problem.fixed = self.fixed.clone();
        problem.validate()?;
        let shares = self.integer_shares()?;
        let columns: Vec<_> = match &self.vertex_weights[..] {
            [] => vec![("balance".to_owned(), None)],
            [only] => vec![("balance".to_owned(), Some(only))],
            many => (1..).zip(many).map(|(n, w)| (format!("balance {n}"), Some(w))).collect(),
        };
        for (name, weights) in columns {
            let constraint = self.balance(name, weights, vertices, &shares)?;
            check_room(&problem, &constraint)?;
            problem.constraints.push(constraint);
        }
        Ok(problem)
    }

    fn integer_shares(&self) -> Result<Vec<u128>, ProblemError> {
        let Some(shares) = &self.shares else { return Ok(vec![1; self.parts]) };
        check_length("the parts' target sizes", self.parts, shares.len())?;
        let scale = |&share: &f64| {
            if !(1e-9..=1e12).contains(&share) {
                let rule = format!("a part's target size must be from 1e-9 to 1e12, not {share}");
                return Err(ProblemError::Invalid(rule));
            }
            Ok((share * 1e9).round() as u128)
        };
        shares.iter().map(scale).collect()
    }

    fn balance(
        &self,
        name: String,
        weights: Option<&Vec<i64>>,
        vertices: usize,
        shares: &[u128],
    ) -> Result<Constraint, ProblemError> {
        let mut total = vertices as u128;
        if let Some(weights) = weights {
            check_length("the vertex weights", vertices, weights.len())?;
            if let Some(vertex) = weights.iter().position(|&weight| weight < 0) {
                let (number, weight) = (vertex + 1, weights[vertex]);
                let rule =
                    format!("vertex {number} weighs {weight}, but no weight may be negative");
                return Err(ProblemError::Invalid(rule));
            }
            total = weights.iter().map(|&weight| weight as u128).sum();
        }
        if total > Problem::MAX_TOTAL_WEIGHT as u128 {
            let rule = format!("the vertex weights add up to {total}, and the limit is 2^53");
            return Err(ProblemError::Invalid(rule));
        }
        let whole: u128 = shares.iter().sum();
        let millionths = |percent: f64| (percent * MILLION as f64).round() as u128;
        let slack = 100 * MILLION + millionths(self.imbalance);
        let bound = |share: u128| (total * share).div_ceil(whole) * slack / (100 * MILLION);
        let floor = |share: u128, percent: f64| {
            (total * share / whole * (100 * MILLION - millionths(percent)) / (100 * MILLION)) as i64
        };
        let bounds = |&share| Bounds {
            low: self.underweight.map_or(i64::MIN, |percent| floor(share, percent)),
            high: i64::try_from(bound(share)).unwrap_or(i64::MAX),
        };
        Ok(Constraint {
            name,
            weights: weights.cloned(),
            allowed: shares.iter().map(bounds).collect(),
            aim: shares
                .iter()
                .map(|share| Bounds::exactly((total * share / whole) as i64))
                .collect(),
        })
    }
}

fn check_connected(graph: &Graph) -> Result<(), ProblemError> {
    match &Pieces::new(graph, |_, _| true).firsts[..] {
        all @ [_, apart, ..] => Err(ProblemError::Invalid(format!(
            "connected parts need a connected graph, and this one has {} components: no path leads \
             from vertex 1 to vertex {}",
            all.len(),
            apart + 1
        ))),
        _ => Ok(()),
    }
}

/// Refuses the cases in which no partition can be balanced, whatever the edges.
fn check_room(problem: &Problem, balance: &Constraint) -> Result<(), ProblemError> {
    let roomiest = balance.allowed.iter().map(|bounds| bounds.high).max().unwrap_or(0);
    let (mut held, mut free) = (vec![0; problem.states], 0);
    for vertex in 0..problem.vertex_count() {
        let weight = balance.weight(vertex);
        if weight > roomiest {
            return Err(ProblemError::Invalid(format!(
                "vertex {} weighs {weight}, more than the bound of {roomiest} on a part; allow more \
                 imbalance or use fewer parts",
                vertex + 1
            )));
        }
        match problem.fixed_state(vertex) {
            Some(part) => held[usize::from(part)] += weight,
            None => free += weight,
        }
    }
    let lacks =
        balance.allowed.iter().zip(&held).map(|(bounds, held)| bounds.low.max(*held) - held);
    let lacking: i64 = lacks.sum();
    if lacking > free {
        return Err(ProblemError::Invalid(format!(
            "the parts need {lacking} more than their fixed vertices weigh, and the others weigh only \
             {free}; allow more underweight"
        )));
    }
    match (0..problem.states).find(|&part| held[part] > balance.allowed[part].high) {
        Some(part) => Err(ProblemError::Invalid(format!(
            "the vertices fixed in part {part} weigh {}, more than its bound of {}",
            held[part], balance.allowed[part].high
        ))),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bounds(vertices: usize, partitioning: &Partitioning) -> Result<Vec<i64>, ProblemError> {
        let problem = partitioning.problem(Graph::from_edges(vertices, &[]).unwrap())?;
        Ok(problem.constraints[0].allowed.iter().map(|bounds| bounds.high).collect())
    }

    #[test]
    fn the_bound_is_exact_where_floating_point_is_not() {
        assert_eq!(bounds(1000, &Partitioning::new(3, 1.0)).unwrap(), [337; 3]);
        // 1.15 · 100 is 114.99999999999999 in floating point.
        assert_eq!(bounds(200, &Partitioning::new(2, 15.0)).unwrap(), [115; 2]);
        let unequal =
            Partitioning { shares: Some(vec![0.1, 0.2, 0.7]), ..Partitioning::new(3, 0.0) };
        assert_eq!(bounds(1000, &unequal).unwrap(), [100, 200, 700]);
    }

    #[test]
    fn the_floor_is_exact_too() {
        let floors = |vertices, percent, shares| {
            let wanted =
                Partitioning { underweight: Some(percent), shares, ..Partitioning::new(2, 3.0) };
            let problem = wanted.problem(Graph::from_edges(vertices, &[]).unwrap()).unwrap();
            Vec::from_iter(problem.constraints[0].allowed.iter().map(|bounds| bounds.low))
        };
        // 0.93 · 100 is 92.99999999999999 in floating point.
        assert_eq!(floors(201, 7.0, None), [93, 93]);
        assert_eq!(floors(1000, 10.0, Some(vec![1.0, 3.0])), [225, 675]);
    }

    #[test]
    fn impossible_requests_name_their_cause() {
        let message =
            |vertices, partitioning| bounds(vertices, &partitioning).unwrap_err().to_string();
        let two = || Partitioning::new(2, 3.0);
        assert!(
            message(3, Partitioning::new(4, 3.0))
                .starts_with("k = 4 is out of range: a graph of 3")
        );
        let heavy = Partitioning { vertex_weights: vec![vec![20, 1, 1, 1]], ..two() };
        assert!(message(4, heavy).starts_with("vertex 1 weighs 20, more than the bound of 12"));
        let crowded = Partitioning { fixed: Some(vec![Some(1), Some(1), Some(1), None]), ..two() };
        assert!(message(4, crowded).starts_with("the vertices fixed in part 1 weigh 3"));
        let apart = Partitioning { connected: true, ..two() };
        assert!(message(4, apart).contains("has 4 components"));
        let starved = Partitioning {
            underweight: Some(0.0),
            fixed: Some(vec![Some(1), Some(1), Some(1), None]),
            ..Partitioning::new(2, 50.0)
        };
        assert!(message(4, starved).starts_with("the parts need 2 more"));
    }
}
