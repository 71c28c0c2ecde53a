//! The terms of a machine's rows, by position and then by state.

use pdit_model::machine::{RowTerm, Rows};

/// A row is asked for this many terms before it is needed, to hide the wait for a distant cache.
const AHEAD: usize = 32;

/// The prices of more rows than this outgrow the nearest caches.
pub const NEAR_ROWS: usize = 2048;

/// A term, as its row sees it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Member {
    pub position: u32,
    pub weight: i32,
    pub state: u8,
}

/// A term, as wide as the vectors that it fills.
#[derive(Debug, Clone, Copy, Default)]
pub struct Term {
    pub row: u32,
    pub response: i32,
    pub weight: i32,
}

/// Where the terms of one vertex in one state lie.
#[derive(Debug, Clone, Copy)]
pub struct StateTerms {
    pub state: u8,
    length: u32,
    first: usize,
}

#[derive(Debug)]
pub struct Terms {
    /// Where the runs of each position start, and then where the last end.
    starts: Vec<usize>,
    runs: Vec<StateTerms>,
    /// With [`AHEAD`] blanks at the end.
    terms: Vec<Term>,
    /// With more than [`NEAR_ROWS`] rows: the same by row, and where each row's start and end.
    members: Vec<Member>,
    member_starts: Vec<usize>,
}

impl Terms {
    pub fn new(rows: &Rows, vertices: &[u32]) -> Self {
        let (mut starts, mut runs) = (vec![0], Vec::new());
        let (mut terms, mut sorted) = (Vec::with_capacity(rows.term_count() + AHEAD), Vec::new());
        for &vertex in vertices {
            rows.terms_of(vertex as usize).clone_into(&mut sorted);
            sorted.sort_by_key(|term| term.state);
            for run in sorted.chunk_by(|a, b| a.state == b.state) {
                let (state, length) = (run[0].state as u8, run.len() as u32);
                runs.push(StateTerms { state, length, first: terms.len() });
                terms.extend(run.iter().map(|&RowTerm { row, response, weight, .. }| Term {
                    row,
                    response: response.into(),
                    weight,
                }));
            }
            starts.push(runs.len());
        }
        terms.extend([Term::default(); AHEAD]);
        let mut all = Self { starts, runs, terms, members: Vec::new(), member_starts: Vec::new() };
        if rows.count > NEAR_ROWS {
            all.list_members(rows, vertices);
        }
        all
    }

    fn list_members(&mut self, rows: &Rows, vertices: &[u32]) {
        let mut ends = vec![0; rows.count + 1];
        rows.terms().for_each(|(_, term)| ends[term.row as usize + 1] += 1);
        (0..rows.count).for_each(|row| ends[row + 1] += ends[row]);
        self.member_starts.clone_from(&ends);
        self.members = vec![Member::default(); rows.term_count() + AHEAD];
        for (position, &vertex) in (0..).zip(vertices) {
            for &RowTerm { row, state, weight, .. } in rows.terms_of(vertex as usize) {
                self.members[ends[row as usize]] = Member { position, weight, state: state as u8 };
                ends[row as usize] += 1;
            }
        }
    }

    /// The members of one of more than [`NEAR_ROWS`] rows, each with the position of a later one.
    #[inline(always)]
    pub fn members(&self, row: usize) -> impl Iterator<Item = (&Member, u32)> {
        let members = &self.members[self.member_starts[row]..self.member_starts[row + 1] + AHEAD];
        members.iter().zip(members[AHEAD..].iter().map(|later| later.position))
    }

    /// The states in which `position` has terms, in ascending order.
    #[inline(always)]
    pub fn runs(&self, position: usize) -> &[StateTerms] {
        &self.runs[self.starts[position]..self.starts[position + 1]]
    }

    #[inline(always)]
    fn of(&self, run: &StateTerms) -> &[Term] {
        &self.terms[run.first..][..run.length as usize]
    }

    /// The terms of a run, each with the row of one that comes a little later.
    #[inline(always)]
    pub fn with_later_rows(&self, run: &StateTerms) -> impl Iterator<Item = (&Term, u32)> {
        let terms = &self.terms[run.first..][..run.length as usize + AHEAD];
        terms.iter().zip(terms[AHEAD..].iter().map(|later| later.row))
    }

    /// The terms that one position's `runs` have in `state`.
    #[inline(always)]
    pub fn in_state(&self, runs: &[StateTerms], state: u8) -> &[Term] {
        // Most vertices with many runs have one for every state.
        match runs.get(usize::from(state)) {
            Some(run) if run.state == state => self.of(run),
            _ => runs
                .binary_search_by_key(&state, |run| run.state)
                .map_or(&[], |at| self.of(&runs[at])),
        }
    }
}
