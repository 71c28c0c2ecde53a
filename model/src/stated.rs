//! A problem's constraints as the user stated them, and in the form that each controller takes.

use std::borrow::Cow;

use crate::{Bounds, Constraint, Problem, ProblemError, Row, State, Term};

/// One of the user's constraints.
#[derive(Debug, Clone, Copy)]
pub enum Stated<'a> {
    /// Bounds on the populations of the whole problem.
    Counts(&'a Constraint),
    /// One row, or one for each of several states.
    Rows(&'a [Row]),
}

impl<'a> Stated<'a> {
    /// What reports call it.
    pub fn name(self) -> &'a str {
        match self {
            Self::Counts(constraint) => &constraint.name,
            Self::Rows(rows) => &rows[0].name,
        }
    }

    /// It as one weight for each vertex and bounds for each state, if it has that form.
    pub fn as_counts(self, problem: &Problem) -> Option<Cow<'a, Constraint>> {
        let rows = match self {
            Self::Counts(constraint) => return Some(Cow::Borrowed(constraint)),
            Self::Rows(rows) => rows,
        };
        let weighed = |row: &'a Row| row.terms.iter().map(|term| (term.vertex, term.weight));
        let mut allowed = vec![Bounds::ANY; problem.states];
        let mut aim = allowed.clone();
        for row in rows {
            aim[usize::from(row.only_state()?)] = row.aim();
            let before =
                std::mem::replace(&mut allowed[usize::from(row.only_state()?)], row.bounds);
            let is_new = before == Bounds::ANY || row.terms.is_empty();
            (is_new && weighed(row).eq(weighed(&rows[0]))).then_some(())?;
        }
        let mut weights = vec![0; problem.vertex_count()];
        weighed(&rows[0]).for_each(|(vertex, weight)| weights[vertex as usize] = weight);
        let weights = weights.iter().any(|&weight| weight != 1).then_some(weights);
        let name = self.name().to_owned();
        Some(Cow::Owned(Constraint { name, weights, aim, allowed }))
    }
}

impl Problem {
    /// Whether there is any constraint or row.
    pub fn is_constrained(&self) -> bool {
        !(self.constraints.is_empty() && self.rows.is_empty())
    }

    /// The constraints in the user's order: [`Self::constraints`] take the places that rows leave.
    pub fn stated(&self) -> impl Iterator<Item = Stated<'_>> {
        let mut counts = self.constraints.iter().map(Stated::Counts);
        let mut groups = self.rows.chunk_by(|a, b| a.place == b.place).peekable();
        (0..).map_while(move |place| {
            let due = groups.next_if(|rows| rows[0].place <= place).map(Stated::Rows);
            due.or_else(|| counts.next()).or_else(|| groups.next().map(Stated::Rows))
        })
    }

    /// The same problem with no rows, for the paper's controller.
    pub fn in_counts(&self) -> Result<Cow<'_, Self>, ProblemError> {
        if self.rows.is_empty() {
            return Ok(Cow::Borrowed(self));
        }
        let convert = |stated: Stated| {
            stated.as_counts(self).map(Cow::into_owned).ok_or_else(|| {
                ProblemError::Invalid(format!(
                    "`{}` weighs a variable by its state, which the paper's controller cannot do; \
                     it needs --multipliers",
                    stated.name()
                ))
            })
        };
        let constraints = self.stated().map(convert).collect::<Result<_, _>>()?;
        Ok(Cow::Owned(Self { constraints, rows: Vec::new(), ..self.clone() }))
    }

    /// The same problem with only rows, for multipliers.
    pub fn in_rows(&self) -> Cow<'_, Self> {
        if self.constraints.is_empty() {
            return Cow::Borrowed(self);
        }
        let mut rows = Vec::new();
        for (place, stated) in self.stated().enumerate() {
            match stated {
                Stated::Rows(own) => {
                    rows.extend(own.iter().map(|row| Row { place, ..row.clone() }))
                }
                Stated::Counts(constraint) => rows.extend(self.rows_of(constraint, place)),
            }
        }
        Cow::Owned(Self { constraints: Vec::new(), rows, ..self.clone() })
    }

    fn rows_of(&self, constraint: &Constraint, place: usize) -> impl Iterator<Item = Row> {
        let bounded = (0..).zip(&constraint.allowed).filter(|each| *each.1 != Bounds::ANY);
        bounded.map(move |(state, &bounds): (State, _)| {
            let term = |v| Term { vertex: v as u32, state, weight: constraint.weight(v) };
            let terms =
                (0..self.vertex_count()).map(term).filter(|term| self.allows(term)).collect();
            Row::whole(constraint.name.clone(), place, terms, bounds)
        })
    }
}
