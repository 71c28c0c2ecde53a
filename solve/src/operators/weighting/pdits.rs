//! Recasts a model of bits in p-dits: an integer becomes one that steps up or down, and a choice
//! among bits, or a chain of implications, becomes one that jumps.

use pdit_model::{Domain, Graph, Problem, Row, SoftRow, State, Term};

use super::chains;
use super::columns::{Columns, linear};
use super::integers::{Integer, Window, strides};
use super::strengthen::{tightened, without_common_factor};
use crate::presolve::less;
use crate::presolve::literals::{Choice, Literal, Sum};
use crate::tuning::weighting::{
    LEAST_CHAIN, LEAST_OPTIONAL, LEAST_WINDOW, MOST_CHOICES, MOST_EXPANDED,
};

/// What one p-dit stands for.
#[derive(Debug, Clone)]
enum Pdit {
    Bit(usize),
    /// State `i` makes literal `i` hold, and one more state makes none hold if that is allowed.
    Choice(Choice),
    Integer(Integer),
    /// Literals that each imply the one before: an integer in unary. Its state is how many hold.
    Chain(Vec<Literal>),
}

/// The p-dits of a model of bits, whatever the windows of its integers.
#[derive(Debug)]
pub struct Pdits {
    pdits: Vec<Pdit>,
    /// Each bit's p-dit, and its place in that.
    places: Vec<(u32, u32)>,
    /// The most states of an integer's p-dit.
    most_states: i64,
    /// Whether an integer has more values than that.
    pub has_wide: bool,
    /// The strides of the grids on which wide integers are searched; 1 alone if none is wide.
    pub strides: Vec<i64>,
}

impl Pdits {
    /// `None` unless `problem` is made of bits. No p-dit gets more than `most_states` states.
    pub fn find(problem: &Problem, most_states: usize) -> Option<Self> {
        if problem.states != 2 || !problem.tables.is_empty() || problem.domains.is_some() {
            return None;
        }
        let columns = Columns::new(problem);
        let mut is_taken = Vec::from_iter(columns.costs.iter().map(Option::is_none));
        let mut merged = Vec::new();
        let short =
            problem.rows.iter().filter(|row| row.terms.len() <= MOST_CHOICES.min(most_states - 1));
        let mut choices = Vec::from_iter(short.filter_map(|row| Sum::new(row).choice()));
        choices.retain(|choice| choice.is_exact || choice.literals.len() >= LEAST_OPTIONAL);
        choices.sort_by_key(|choice| !choice.is_exact);
        for choice in choices {
            if choice.literals.iter().all(|literal| !is_taken[literal.0]) {
                choice.literals.iter().for_each(|literal| is_taken[literal.0] = true);
                merged.push(Pdit::Choice(choice));
            }
        }
        merged.extend(
            chains::find(problem, &mut is_taken, LEAST_CHAIN..=most_states - 1)
                .into_iter()
                .map(Pdit::Chain),
        );
        let mut integers = Integer::find(&columns);
        integers.retain(|integer| {
            most_states >= LEAST_WINDOW && integer.bits.iter().all(|bit| !is_taken[bit.0])
        });
        // A row holds a term for each value, and the fields as many for every p-dit.
        let entries: usize =
            integers.iter().map(|each| columns.entries[each.bits[0].0].len()).sum();
        let most_states =
            (MOST_EXPANDED / (entries + columns.count())).max(LEAST_WINDOW).min(most_states) as i64;
        let strides = strides(problem, &integers, most_states);
        let has_wide = integers.iter().any(|integer| integer.span >= most_states);
        merged.extend(integers.into_iter().map(Pdit::Integer));
        let mut is_merged = vec![false; columns.count()];
        merged.iter().flat_map(Pdit::bits).for_each(|bit| is_merged[bit] = true);
        let mut pdits = merged;
        pdits.extend((0..columns.count()).filter(|&bit| !is_merged[bit]).map(Pdit::Bit));
        pdits.sort_by_cached_key(|pdit| pdit.bits()[0]);
        let mut places = vec![(0, 0); columns.count()];
        for (index, pdit) in (0..).zip(&pdits) {
            (0..).zip(pdit.bits()).for_each(|(place, bit)| places[bit] = (index, place));
        }
        Some(Self { pdits, places, most_states, has_wide, strides })
    }

    /// Each p-dit's window around the bits' `centre`, or around 0. Only an integer's means anything.
    pub fn windows(&self, centre: Option<&[State]>, stride: i64) -> Vec<Window> {
        let whole = |states| Window { base: 0, stride: 1, states };
        let window = |pdit: &Pdit| match pdit {
            Pdit::Bit(_) => whole(2),
            Pdit::Choice(choice) => {
                whole(choice.literals.len() as i64 + i64::from(!choice.is_exact))
            }
            Pdit::Chain(literals) => whole(literals.len() as i64 + 1),
            Pdit::Integer(integer) => {
                let centre = centre.map_or(0, |states| integer.value(states));
                Window::around(integer, centre, stride, self.most_states)
            }
        };
        self.pdits.iter().map(window).collect()
    }

    /// Tells `add` the factor of each `(p-dit, state)` in the value of `bit`, and gives the constant.
    /// An integer's first bit stands for all of them.
    fn expand(&self, windows: &[Window], bit: usize, mut add: impl FnMut(u32, State, i64)) -> i64 {
        let (pdit, place) = self.places[bit];
        match &self.pdits[pdit as usize] {
            Pdit::Bit(_) => add(pdit, 1, 1),
            Pdit::Choice(Choice { literals, .. }) | Pdit::Chain(literals) => {
                let is_chain = matches!(self.pdits[pdit as usize], Pdit::Chain(_));
                let holding =
                    if is_chain { place + 1..=literals.len() as u32 } else { place..=place };
                let is_negated = literals[place as usize].1 == 0;
                holding
                    .for_each(|state| add(pdit, state as State, if is_negated { -1 } else { 1 }));
                return is_negated.into();
            }
            Pdit::Integer(_) if place == 0 => {
                let Window { base, stride, states } = windows[pdit as usize];
                (1..states).for_each(|state| add(pdit, state as State, stride * state));
                return base;
            }
            Pdit::Integer(_) => {}
        }
        0
    }

    /// `model`, which these were found in, over the p-dits. Every state costs what its bits do.
    pub fn problem(&self, model: &Problem, windows: &[Window]) -> Problem {
        let states = windows.iter().map(|window| window.states).fold(2, i64::max) as usize;
        let pdit_of = |bit: usize| self.places[bit].0 as usize;
        let edges =
            Vec::from_iter(model.graph.edges().map(|(a, b, w)| (pdit_of(a), pdit_of(b), w)));
        let graph = Graph::from_edges(self.pdits.len(), &edges).expect("coupled bits stay apart");
        let (mut fields, mut offset) = (vec![0.0; self.pdits.len() * states], model.offset);
        for bit in 0..model.vertex_count() {
            if let &[off, on] = model.fields_of(bit) {
                let constant = self.expand(windows, bit, |pdit, state, factor| {
                    fields[pdit as usize * states + usize::from(state)] +=
                        (on - off) * factor as f64;
                });
                offset -= off + (on - off) * constant as f64;
            }
        }
        let states_of = |pdit: u32| windows[pdit as usize].states as usize;
        let hard = model.rows.iter().filter_map(|row| tightened(self.row(windows, row), states_of));
        let soft = |soft: &SoftRow| SoftRow {
            row: without_common_factor(self.row(windows, &soft.row)),
            ..*soft
        };
        let domain = |(pdit, window): (&Pdit, &Window)| Domain {
            states: window.states as State,
            is_ordered: matches!(pdit, Pdit::Integer(_)),
        };
        let fixed =
            |pdit: &Pdit| if let &Pdit::Bit(bit) = pdit { model.fixed_state(bit) } else { None };
        Problem {
            domains: Some(self.pdits.iter().zip(windows).map(domain).collect()),
            fields: model.fields.is_some().then_some(fields),
            fixed: model.fixed.is_some().then(|| self.pdits.iter().map(fixed).collect()),
            rows: hard.map(without_common_factor).collect(),
            soft: model.soft.iter().map(soft).collect(),
            offset,
            ..Problem::new(graph, states)
        }
    }

    fn row(&self, windows: &[Window], row: &Row) -> Row {
        let (mut terms, mut known) = (Vec::new(), 0);
        for own in row.by_vertex() {
            let (off, more) = linear(own);
            let constant = self.expand(windows, own[0].vertex as usize, |vertex, state, factor| {
                terms.push(Term { vertex, state, weight: more * factor });
            });
            known += off + more * constant;
        }
        Row {
            scale: row.scale,
            ..Row::whole(String::new(), row.place, terms, less(row.bounds, known))
        }
    }

    /// The bits that the p-dits' `states` stand for.
    pub fn to_bits(&self, windows: &[Window], states: &[State]) -> Vec<State> {
        let mut bits = vec![0; self.places.len()];
        for ((pdit, window), &state) in self.pdits.iter().zip(windows).zip(states) {
            match pdit {
                &Pdit::Bit(bit) => bits[bit] = state,
                Pdit::Choice(choice) => {
                    for (place, &(bit, holds)) in (0..).zip(&choice.literals) {
                        bits[bit] = holds ^ State::from(place != state);
                    }
                }
                Pdit::Chain(literals) => {
                    for (place, &(bit, holds)) in (0..).zip(literals) {
                        bits[bit] = holds ^ State::from(place >= state);
                    }
                }
                Pdit::Integer(integer) => {
                    integer.write(window.base + window.stride * i64::from(state), &mut bits);
                }
            }
        }
        bits
    }

    /// The p-dits' states that come nearest to `bits`.
    pub fn of_bits(&self, windows: &[Window], bits: &[State]) -> Vec<State> {
        let state = |(pdit, window): (&Pdit, &Window)| match pdit {
            &Pdit::Bit(bit) => bits[bit],
            Pdit::Choice(choice) => {
                let held = choice.literals.iter().position(|&(bit, holds)| bits[bit] == holds);
                held.unwrap_or(window.states as usize - 1) as State
            }
            Pdit::Chain(literals) => {
                literals.iter().filter(|&&(bit, holds)| bits[bit] == holds).count() as State
            }
            Pdit::Integer(integer) => window.state_of(integer.value(bits)),
        };
        self.pdits.iter().zip(windows).map(state).collect()
    }
}

impl Pdit {
    fn bits(&self) -> Vec<usize> {
        match self {
            &Self::Bit(bit) => vec![bit],
            Self::Choice(Choice { literals, .. }) | Self::Chain(literals) => {
                literals.iter().map(|literal| literal.0).collect()
            }
            Self::Integer(integer) => integer.bits.iter().map(|bit| bit.0).collect(),
        }
    }
}
