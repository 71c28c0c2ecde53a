//! The blocks of continuous variables that rows join, and whether whole data make a block whole.
//!
//! They do if its matrix is totally unimodular. That is recognised for flows and for differences,
//! by the rule of Heller and Tompkins, once rows and columns of one entry are set aside.

use super::{LinearRow, Variable};

pub(super) struct Block {
    pub variables: Vec<usize>,
    pub rows: Vec<usize>,
    pub is_unimodular: bool,
}

/// The matrix as a graph whose nodes are the variables and then the rows. An arc is the other
/// node, and whether the entry is positive.
struct Entries {
    arcs: Vec<Vec<(usize, bool)>>,
    /// Each node's arcs to nodes that are not set aside; under 2 if it is set aside itself.
    degrees: Vec<usize>,
    colors: Vec<Option<bool>>,
}

/// `columns` has the rows of each open continuous variable.
pub(super) fn blocks(
    rows: &[LinearRow],
    variables: &[Variable],
    columns: &[Vec<usize>],
) -> Vec<Block> {
    let count = variables.len();
    let mut arcs = vec![Vec::new(); count + rows.len()];
    let mut is_even = vec![true; rows.len()];
    for (index, row) in rows.iter().enumerate() {
        let mut unit = None;
        for &(x, weight) in row.terms.iter().filter(|term| variables[term.0].is_open()) {
            arcs[x].push((count + index, weight > 0.0));
            arcs[count + index].push((x, weight > 0.0));
            is_even[index] &= *unit.get_or_insert(weight.abs()) == weight.abs();
        }
    }
    let mut entries = Entries::peeled(arcs);
    let (mut is_seen, mut blocks) = (vec![false; count + rows.len()], Vec::new());
    for first in (0..count).filter(|&x| !columns[x].is_empty()) {
        if std::mem::replace(&mut is_seen[first], true) {
            continue;
        }
        let (mut nodes, mut next) = (vec![first], 0);
        while let Some(&node) = nodes.get(next) {
            let others = entries.arcs[node].iter().map(|arc| arc.0);
            nodes.extend(others.filter(|&other| !std::mem::replace(&mut is_seen[other], true)));
            next += 1;
        }
        let (variables, rows): (Vec<_>, Vec<_>) = nodes.into_iter().partition(|&node| node < count);
        let is_unimodular = rows.iter().all(|row| is_even[row - count])
            && (entries.is_balanced(&variables, &rows) || entries.is_balanced(&rows, &variables));
        let rows = rows.into_iter().map(|node| node - count).collect();
        blocks.push(Block { variables, rows, is_unimodular });
    }
    blocks
}

impl Entries {
    fn peeled(arcs: Vec<Vec<(usize, bool)>>) -> Self {
        let mut degrees = Vec::from_iter(arcs.iter().map(Vec::len));
        let mut due = Vec::from_iter((0..arcs.len()).filter(|&node| degrees[node] == 1));
        while let Some(node) = due.pop() {
            for &(other, _) in &arcs[node] {
                due.extend((degrees[other] == 2).then_some(other));
                degrees[other] = degrees[other].saturating_sub(1);
            }
        }
        Self { colors: vec![None; arcs.len()], arcs, degrees }
    }

    /// Whether each of `links` has two entries, and `ends` can be negated so that the two differ.
    fn is_balanced(&mut self, ends: &[usize], links: &[usize]) -> bool {
        let Self { arcs, degrees, colors } = self;
        let kept = |node: usize| arcs[node].iter().filter(|arc| degrees[arc.0] > 1);
        if links.iter().any(|&link| degrees[link] > 2) {
            return false;
        }
        for &first in ends.iter().filter(|&&end| degrees[end] > 1) {
            let mut due = Vec::from_iter(colors[first].is_none().then_some((first, false)));
            while let Some((end, color)) = due.pop() {
                match colors[end].replace(color) {
                    Some(before) if before != color => return false,
                    Some(_) => continue,
                    None => {}
                }
                for &(link, sign) in kept(end) {
                    let others = kept(link).filter(|arc| arc.0 != end);
                    due.extend(others.map(|&(other, its)| (other, color ^ (sign == its))));
                }
            }
        }
        true
    }
}
