//! Numbers the options of the groups so that a state means the same for every p-dit: the same column
//! of an assignment, the same agent, the same color.

use std::collections::HashSet;

use pdit_model::Problem;

use super::qubo::Qubo;
use super::ties::Ties;

/// The state of each binary that is in one of the `groups`; no two of a group get the same.
pub(super) fn assign(
    problem: &Problem,
    qubo: &Qubo,
    group: &[Option<usize>],
    groups: usize,
) -> Vec<usize> {
    let is_column = |members: &[usize]| {
        let mut seen = HashSet::new();
        members.iter().all(|&vertex| seen.insert(group[vertex]))
    };
    let grouped = || (0..group.len()).filter(|&vertex| group[vertex].is_some());
    // Binaries belong together if they share a row or a product, unless that joins two of one group.
    let columns_by = |rows: bool, products: bool| {
        let mut ties = Ties::new(problem);
        for row in problem.rows.iter().filter(|_| rows) {
            let vertices = row.by_vertex().map(|terms| terms[0].vertex as usize);
            let members: Vec<usize> = vertices.filter(|&vertex| group[vertex].is_some()).collect();
            if is_column(&members) {
                members.windows(2).for_each(|pair| _ = ties.join(pair[0], pair[1], false));
            }
        }
        for &(a, b, _) in qubo.products.iter().filter(|_| products) {
            if group[a].is_some() && group[b].is_some() && group[a] != group[b] {
                ties.join(a, b, false);
            }
        }
        let mut columns = vec![Vec::new(); group.len()];
        grouped().for_each(|vertex| columns[ties.root(vertex).0].push(vertex));
        columns.iter().all(|members| is_column(members)).then_some(columns)
    };
    let mut columns = [(true, true), (true, false), (false, true)]
        .into_iter()
        .find_map(|(rows, products)| columns_by(rows, products))
        .unwrap_or_else(|| grouped().map(|vertex| vec![vertex]).collect());
    columns.retain(|members| !members.is_empty());
    columns.sort_by_key(|members| members.len() == 1);

    let (mut taken, mut first_free) = (HashSet::new(), vec![0; groups]);
    let mut states = vec![0; group.len()];
    for members in columns {
        let owners = || members.iter().filter_map(|&vertex| group[vertex]);
        let mut state = owners().map(|owner| first_free[owner]).max().unwrap_or(0);
        while owners().any(|owner| taken.contains(&(owner, state))) {
            state += 1;
        }
        members.iter().for_each(|&vertex| states[vertex] = state);
        for owner in owners() {
            taken.insert((owner, state));
            while taken.contains(&(owner, first_free[owner])) {
                first_free[owner] += 1;
            }
        }
    }
    states
}
