//! How settings combine: flags over a file, over a preset or a built design.

use pdit_model::kernel::Manifest;
use pdit_model::machine::Sizing;
use pdit_model::machine::folded::Folding;
use pdit_model::{Architecture, Design, Partitioning, Problem, Schedule};

use super::{Backend, Preset, SEARCH, Settings, Strengths};

impl Settings {
    /// The seed of a run that names none.
    pub const DEFAULT_SEED: u64 = 1;

    /// These settings, with their gaps filled from `base`.
    #[must_use]
    pub fn over(self, mut base: Self) -> Self {
        // A budget replaces the one beneath it, whichever kind that is.
        if self.sweeps.is_some() {
            base.time_limit = None;
        }
        if self.time_limit.is_some() {
            (base.sweeps, base.rounds, base.decisions) = (None, None, None);
        }
        let base = base.leaving_to(self.staircase.as_ref());
        self.or(base)
    }

    /// These settings without those that only a search has, and the keys of those that were given.
    pub fn split_off_search(&self) -> (Self, Vec<String>) {
        let rest = self.clone().without(SEARCH);
        let kept = rest.entries();
        let given = self.entries().into_iter().map(|entry| entry.0);
        (rest, given.filter(|key| !kept.contains_key(key)).collect())
    }

    /// A partition into so many equal parts, under the rules that these settings give.
    pub fn partitioning(&self, parts: usize) -> Partitioning {
        let imbalance = self.imbalance.unwrap_or(match self.preset {
            Some(Preset::Paper) => 1.0,
            None => 3.0,
        });
        Partitioning {
            underweight: self.underweight,
            connected: self.connected == Some(true),
            ..Partitioning::new(parts, imbalance)
        }
    }

    /// The key of a setting that is given, and that only a partition can take.
    pub fn rule_of_parts(&self) -> Option<&'static str> {
        self.differs_from(&Self::default())
    }

    /// The key of a setting of the parts that is given, and is not as in `posed`.
    pub fn differs_from(&self, posed: &Self) -> Option<&'static str> {
        let differs = |given: Option<f64>, posed| given.is_some() && given != posed;
        let is_connected = posed.connected == Some(true);
        [
            ("imbalance", differs(self.imbalance, posed.imbalance)),
            ("underweight", differs(self.underweight, posed.underweight)),
            ("connected", self.connected.is_some_and(|given| given != is_connected)),
        ]
        .into_iter()
        .find_map(|(key, differs)| differs.then_some(key))
    }

    /// Whether the compute units are to fill the card.
    pub fn fills_card(&self) -> bool {
        self.fill_card == Some(true)
    }

    /// The capacity asked of a streamed machine.
    pub fn sizing(&self) -> Sizing {
        Sizing {
            vertices: self.max_vertices,
            edges: self.max_edges,
            states: self.max_states,
            weight_bits: self.weight_bits,
            vertex_weight_bits: self.vertex_weight_bits,
            constraints: self.max_constraints,
            rows: self.max_rows,
            terms: self.max_terms,
            table_entries: self.max_table_entries,
            lanes: self.lanes,
            engines: self.engines,
            ..Sizing::AUTOMATIC
        }
    }

    /// What is asked of a folded machine.
    pub fn folding(&self) -> Folding {
        Folding { cells: self.cells, dsp: self.dsp }
    }

    /// These settings, with the gaps filled by what a generated design has built in.
    #[must_use]
    pub fn adopting(self, manifest: &Manifest) -> Self {
        let Design { arch, proposal, keep_best, multipliers, beta_format, sizing, .. } =
            manifest.adopt(Design::PAPER);
        let Sizing {
            vertices,
            edges,
            states,
            weight_bits,
            vertex_weight_bits,
            constraints,
            rows,
            terms,
            lanes,
            ..
        } = sizing;
        let mut built = Self {
            arch: Some(arch),
            cells: manifest.folding.cells,
            dsp: manifest.folding.dsp,
            max_vertices: vertices,
            max_edges: edges,
            max_states: states,
            weight_bits,
            vertex_weight_bits,
            max_constraints: constraints,
            max_rows: rows,
            max_terms: terms,
            card_replicas: manifest.filling_replicas(),
            live_rows: Some(manifest.is_live()),
            max_table_entries: sizing.table_entries.filter(|&entries| entries > 0),
            engines: sizing.engines.filter(|&engines| engines > 1),
            multipliers: (!manifest.has_multipliers()).then_some(false),
            lanes,
            ..Self::default()
        };
        // A preset's dynamics are the user's choice too, so other hardware must be refused.
        if arch.is_wired() && self.preset.is_none() {
            (built.proposal, built.keep_best) = (Some(proposal), Some(keep_best));
            (built.beta_format, built.multipliers) = (beta_format, Some(multipliers));
        }
        self.over(built)
    }

    /// These settings, with the gaps filled by their preset.
    pub(crate) fn with_preset(self, backend: Backend, problem: &Problem) -> Self {
        let Some(Preset::Paper) = self.preset else { return self };
        let (design, schedule) = (Design::PAPER, Schedule::PAPER);
        let paper = Self {
            sweeps: Some(10_000),
            arch: Some(design.arch),
            proposal: Some(design.proposal),
            // A stop at a target needs the register that the paper's machine lacks.
            keep_best: self.target.is_none().then_some(design.keep_best),
            beta_format: design.beta_format,
            schedule: Some(schedule.shape),
            start_temperature: Some(schedule.start),
            end_temperature: Some(schedule.end),
            steps: Some(schedule.steps),
            lambda: Some(Strengths::All(0.1)),
            alpha: Some(0.125),
            levels: Some(1),
            finish: Some(false),
            ..Self::default()
        };
        self.over(paper.with_only_what_applies(backend, problem))
    }

    /// Drops the settings that would be refused, had the user given them.
    pub(crate) fn with_only_what_applies(mut self, backend: Backend, problem: &Problem) -> Self {
        if !backend.is_bit_exact() {
            (self.arch, self.cells, self.dsp, self.beta_format) = (None, None, None, None);
        }
        if !problem.is_constrained() && self.multipliers != Some(true) {
            (self.lambda, self.alpha) = (None, None);
        }
        if backend == Backend::Strict {
            self.alpha = None;
        }
        self
    }

    /// Drops the settings that say where a run took place, and change no result.
    pub(crate) fn portable(self) -> Self {
        Self {
            version: None,
            preset: None,
            threads: None,
            backend: self.backend.filter(|backend| !backend.is_bit_exact()),
            vector: None,
            xclbin: None,
            device: None,
            port: None,
            design: None,
            cross_check: None,
            vcd: None,
            compute_units: None,
            fill_card: None,
            ..self
        }
    }

    pub(crate) fn tuning(&self) -> &crate::Tuning {
        self.tuning.as_deref().unwrap_or(&crate::tuning::USUAL)
    }

    /// Whether the run holds one temperature and keeps its last states, as whoever samples does.
    pub(crate) fn asks_for_samples(&self) -> bool {
        let is_level = match &self.staircase {
            Some(staircase) => staircase.is_level(),
            None => {
                self.steps == Some(1)
                    || self.end_temperature.is_some_and(|end| self.start_temperature == Some(end))
            }
        };
        is_level && self.keep_best == Some(false)
    }

    /// Whether the architecture is one that is wired for a single graph.
    pub(crate) fn is_wired(&self) -> bool {
        self.arch.is_some_and(Architecture::is_wired)
    }
}
