//! The problem that the machine runs, for one choice of the windows of its wide integers.

use std::borrow::Cow;

use pdit_model::{Problem, Resident, State};

use super::integers::Window;
use super::pdits::Pdits;

pub struct Grid<'a> {
    pub problem: Cow<'a, Problem>,
    pub resident: Resident,
    /// `None` if the machine runs the model as it is.
    pdits: Option<&'a Pdits>,
    windows: Vec<Window>,
}

impl<'a> Grid<'a> {
    /// The grid of this `level` around the model's states `centre`. Levels go from coarse to fine,
    /// and then begin again.
    pub fn new(
        model: &'a Problem,
        pdits: Option<&'a Pdits>,
        level: usize,
        centre: Option<&[State]>,
    ) -> Self {
        let windows =
            |pdits: &Pdits| pdits.windows(centre, pdits.strides[level % pdits.strides.len()]);
        let windows = pdits.map(windows).unwrap_or_default();
        let problem =
            pdits.map_or(Cow::Borrowed(model), |all| Cow::Owned(all.problem(model, &windows)));
        Self { problem, resident: Resident::default(), pdits, windows }
    }

    /// Whether some values of the model's integers lie off it.
    pub fn is_partial(&self) -> bool {
        self.pdits.is_some_and(|pdits| pdits.has_wide)
    }

    pub fn to_model(&self, states: Vec<State>) -> Vec<State> {
        self.pdits.map(|pdits| pdits.to_bits(&self.windows, &states)).unwrap_or(states)
    }

    pub fn of_model(&self, states: &[State]) -> Vec<State> {
        self.pdits.map_or_else(|| states.to_vec(), |pdits| pdits.of_bits(&self.windows, states))
    }
}
