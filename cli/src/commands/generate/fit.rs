//! Settings under which a design fits its board. Each is tried on the design's own forecast.

use anyhow::Result;
use pdit_hdl::bundle;
use pdit_model::machine::Capacity;
use pdit_model::{Architecture, Machine};
use pdit_solve::Settings;

use crate::report::plain;

pub struct Fitter<'a> {
    /// Gives the machine of some settings, on the board.
    pub machine_of: &'a dyn Fn(&Settings) -> Result<Machine>,
    /// Whether the machine is for no graph in particular, so that its limits can be lowered.
    pub is_general: bool,
}

impl Fitter<'_> {
    /// `settings` with the sizes that they leave open lowered until the design fits, if it then does.
    pub fn narrowed(&self, settings: &Settings) -> Option<Settings> {
        let machine = (self.machine_of)(settings).ok()?;
        if self.fits(settings, 1) {
            return Some(settings.clone());
        }
        let with_lanes = |settings: &Settings, most| {
            self.most(most, |lanes| Settings { lanes: Some(lanes), ..settings.clone() })
        };
        match (&machine.fold, machine.capacity) {
            (Some(fold), _) if settings.cells.is_none() => {
                self.most(fold.cells, |cells| Settings { cells: Some(cells), ..settings.clone() })
            }
            (_, Some(capacity)) if settings.lanes.is_none() => with_lanes(settings, capacity.lanes)
                .or_else(|| with_lanes(&self.smaller_graphs(settings, capacity)?, capacity.lanes)),
            (_, Some(capacity)) => self.smaller_graphs(settings, capacity),
            _ => None,
        }
    }

    /// Flags that would make the design of `settings` fit: other sizes, or else another architecture.
    pub fn advice(&self, settings: &Settings) -> Option<String> {
        let machine = (self.machine_of)(settings).ok()?;
        let open = Settings { cells: None, lanes: None, ..settings.clone() };
        let candidates = match machine.capacity {
            None => vec![
                Settings { arch: Some(Architecture::Folded), ..open.clone() },
                Settings { arch: Some(Architecture::Streamed), dsp: None, ..open },
            ],
            Some(_) if self.is_general => {
                vec![Settings { max_vertices: None, max_edges: None, max_terms: None, ..open }]
            }
            Some(_) => {
                let needed = Capacity::needed_by(&machine);
                let least = Settings {
                    max_vertices: settings.max_vertices.and(Some(needed.vertices)),
                    max_edges: settings.max_edges.and(Some(needed.edges)),
                    max_states: settings.max_states.and(Some(needed.states)),
                    weight_bits: Some(needed.weight_bits),
                    vertex_weight_bits: Some(needed.vertex_weight_bits),
                    ..open
                };
                vec![least]
            }
        };
        let fitting = candidates.iter().find_map(|candidate| self.narrowed(candidate))?;
        let (given, wanted) = (settings.entries(), fitting.entries());
        let changed = wanted.iter().filter(|(key, value)| given.get(*key) != Some(value));
        let flags = Vec::from_iter(changed.map(|(key, value)| format!("--{key} {}", plain(value))));
        let dropped = given.keys().filter(|key| !wanted.contains_key(*key));
        let dropped = Vec::from_iter(dropped.map(|key| format!("no --{key}")));
        let parts = [flags.join(" "), dropped.join(" and ")];
        let parts = Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty()));
        (!parts.is_empty()).then(|| parts.join(" and "))
    }

    /// Whether the design would fit even if it were `times` as large.
    fn fits(&self, settings: &Settings, times: usize) -> bool {
        let Ok(machine) = (self.machine_of)(settings) else { return false };
        let room = bundle::usable_by_each(&machine.board, settings.compute_units.unwrap_or(1));
        let total = |need| std::iter::repeat_n(need, times).reduce(std::ops::Add::add);
        bundle::forecast(&machine).ok().and_then(total).is_some_and(|need| room.holds(need))
    }

    /// The settings `with` the greatest size up to `most` that fits.
    fn most(&self, most: usize, with: impl Fn(usize) -> Settings) -> Option<Settings> {
        let (mut fitting, mut beyond) = (0, most + 1);
        while fitting + 1 < beyond {
            let size = usize::midpoint(fitting, beyond);
            *(if self.fits(&with(size), 1) { &mut fitting } else { &mut beyond }) = size;
        }
        (fitting > 0).then(|| with(fitting))
    }

    /// Halves the open limits on a general machine's graph until it fits. If the lanes are open too,
    /// one lane must leave half the room to the others.
    fn smaller_graphs(&self, settings: &Settings, usual: Capacity) -> Option<Settings> {
        let halved = |times: u32| {
            let lower =
                |given: Option<usize>, usual: usize| given.or(Some((usual >> times).max(1)));
            Settings {
                max_vertices: lower(settings.max_vertices, usual.vertices),
                max_edges: lower(settings.max_edges, usual.edges),
                max_terms: lower(settings.max_terms, usual.terms).filter(|_| usual.terms > 0),
                ..settings.clone()
            }
        };
        let fits = |smaller: &Settings| match settings.lanes {
            Some(_) => self.fits(smaller, 1),
            None => self.fits(&Settings { lanes: Some(1), ..smaller.clone() }, 2),
        };
        (1..=MOST_HALVINGS).filter(|_| self.is_general).map(halved).find(fits)
    }
}

/// This leaves a general machine about 30 vertices.
const MOST_HALVINGS: u32 = 10;
