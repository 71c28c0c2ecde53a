//! Rows of binaries, read as sums of literals: a literal is a variable in one of its two states.

use pdit_model::{Bounds, Row, State, Term};

use super::less;

pub(crate) type Literal = (usize, State);

/// `row` with other terms and bounds.
pub(super) fn rewritten(row: &Row, terms: Vec<Term>, bounds: Bounds) -> Row {
    Row { scale: row.scale, ..Row::whole(row.name.clone(), row.place, terms, bounds) }
}

/// A row with one literal of positive weight for each variable.
pub(crate) struct Sum {
    pub items: Vec<(Literal, i64)>,
    pub bounds: Bounds,
}

/// Literals of which no two may hold.
#[derive(Debug, Clone)]
pub(crate) struct Choice {
    pub literals: Vec<Literal>,
    /// Whether one must.
    pub is_exact: bool,
}

impl Sum {
    pub fn new(row: &Row) -> Self {
        let (mut items, mut least) = (Vec::new(), 0);
        for terms in row.by_vertex() {
            let mut weights = [0; 2];
            terms.iter().for_each(|term| weights[usize::from(term.state)] = term.weight);
            least += weights[0].min(weights[1]);
            if weights[0] != weights[1] {
                let literal = (terms[0].vertex as usize, State::from(weights[1] > weights[0]));
                items.push((literal, (weights[1] - weights[0]).abs()));
            }
        }
        Self { items, bounds: less(row.bounds, least) }
    }

    pub fn total(&self) -> i64 {
        self.items.iter().map(|item| item.1).sum()
    }

    /// The row as a choice among its literals or among their opposites, if it is one.
    pub fn choice(&self) -> Option<Choice> {
        let mut weights: Vec<i64> = self.items.iter().map(|item| item.1).collect();
        weights.sort_unstable();
        let &[lightest, second, ..] = &weights[..] else { return None };
        let (total, Bounds { low, high }) = (self.total(), self.bounds);
        let opposite = (total.saturating_sub(high), total.saturating_sub(low));
        [(0, (low, high)), (1, opposite)].into_iter().find_map(|(flip, (low, high))| {
            let allows_each = low <= lightest && weights[weights.len() - 1] <= high;
            (allows_each && lightest + second > high).then(|| Choice {
                literals: self.items.iter().map(|&((v, state), _)| (v, state ^ flip)).collect(),
                is_exact: low > 0,
            })
        })
    }
}
