//! The settings that are refused.

use pdit_model::machine::Sizing;
use pdit_model::{Architecture, Problem};

use super::{Backend, Settings, name_of};
use crate::SolveError;

/// The most replicas of one round; each has its line in the result.
const MOST_REPLICAS: u64 = 1 << 24;
const YEAR: f64 = 365.0 * 86_400.0;

impl Settings {
    /// Refuses the settings that are out of range for `problem`, or that `backend` would ignore.
    pub fn check(&self, problem: &Problem, backend: Backend) -> Result<(), SolveError> {
        self.check_backend(backend)?;
        let refuse = |name, rule: String| Err(SolveError::Setting { name, rule });
        for (name, count) in [
            ("replicas", self.replicas),
            ("rounds", self.rounds),
            ("levels", self.levels.map(|levels| levels as u64)),
            ("trace-every", self.trace_every),
        ] {
            if count == Some(0) {
                return refuse(name, "must be 1 or more, not 0".into());
            }
        }
        if let Some(replicas) = self.replicas.filter(|&replicas| replicas > MOST_REPLICAS) {
            let rule = format!("must be at most {MOST_REPLICAS}, not {replicas}");
            return refuse("replicas", rule);
        }
        if let Some(seconds) = self.time_limit.filter(|&limit| !(1e-9..=YEAR).contains(&limit)) {
            let rule = format!("must be above 0 seconds and at most a year, not {seconds}");
            return refuse("time-limit", rule);
        }
        // A reduction may find constraints in the penalties of a problem that states none.
        let is_steered =
            problem.is_constrained() || self.reduce.and(self.multipliers) == Some(true);
        if self.sweeps.is_some() && self.time_limit.is_some() {
            return Err(SolveError::Settings("give either sweeps or time-limit, not both".into()));
        }
        if !is_steered && (self.lambda.is_some() || self.alpha.is_some()) {
            return refuse(
                "lambda",
                "and --alpha steer constraints, and this problem has none".into(),
            );
        }
        if self.target.is_some_and(f64::is_nan) {
            return refuse("target", "must be a number".into());
        }
        if self.multipliers == Some(true) && !is_steered {
            return refuse("multipliers", "are for constraints, and this problem has none".into());
        }
        if self.eta.is_some() && (!is_steered || self.multipliers == Some(false)) {
            return refuse("eta", "is the rate of the multipliers, and this run has none".into());
        }
        if self.live_rows == Some(true) {
            let rivals = [
                ("--multipliers=false", self.multipliers == Some(false)),
                ("--lambda", self.lambda.is_some()),
                ("--alpha", self.alpha.is_some()),
                ("--eta", self.eta.is_some()),
                ("--cooperate", self.cooperate == Some(true)),
                ("a preset", self.preset.is_some()),
                ("a wired architecture", self.is_wired()),
            ];
            if let Some((rival, _)) = rivals.iter().find(|rival| rival.1) {
                return refuse("live-rows", format!("cannot be used with {rival}"));
            }
        }
        let constraints = problem.stated().count();
        if let Some(given) = self.lambda.as_ref().map(|lambda| lambda.values().len())
            && ![1, constraints].contains(&given)
        {
            let rule = format!("takes one value, or one for each of {constraints} constraints");
            return refuse("lambda", format!("{rule}, not {given}"));
        }
        if let Some(start) = &self.start {
            let (given, vertices, states) = (start.len(), problem.vertex_count(), problem.states);
            if given != vertices {
                return refuse("start", format!("has {given} states for {vertices} vertices"));
            }
            if let Some(state) = start.iter().find(|&&state| usize::from(state) >= states) {
                return refuse(
                    "start",
                    format!("has state {state}, but the last is {}", states - 1),
                );
            }
            if let Some(vertex) = (0..vertices).find(|&v| start[v] >= problem.domain(v).states) {
                let last = problem.domain(vertex).states - 1;
                return refuse(
                    "start",
                    format!("has state {} for a variable whose last is {last}", start[vertex]),
                );
            }
        }
        Ok(())
    }

    /// Refuses two ways to choose the compute units at once, and a folding of units that have none.
    pub fn check_units(&self) -> Result<(), SolveError> {
        let folding = self.folding().check(self.arch == Some(Architecture::Folded));
        folding.map_err(|cause| SolveError::Settings(cause.to_string()))?;
        if self.fills_card() && self.compute_units.is_some() {
            let rule = "--fill-card chooses the compute units; leave out --compute-units";
            return Err(SolveError::Settings(rule.to_owned()));
        }
        Ok(())
    }

    /// Refuses a setting that the back end would ignore.
    fn check_backend(&self, backend: Backend) -> Result<(), SolveError> {
        use Backend::{Cycle, Float, Gpu, Rtl, Serial, Sim, Xrt};
        const BIT_EXACT: &[Backend] = &[Sim, Cycle, Rtl, Xrt, Serial, Gpu];
        self.check_units()?;
        let users: [(&str, bool, &[Backend]); 13] = [
            ("--vector", self.vector.is_some(), &[Sim]),
            ("--vcd", self.vcd.is_some(), &[Cycle]),
            ("--xclbin", self.xclbin.is_some(), &[Xrt]),
            ("--device", self.device.is_some(), &[Xrt]),
            ("--port", self.port.is_some(), &[Serial]),
            ("--design", self.design.is_some(), &[Serial]),
            ("--cross-check", self.cross_check == Some(true), &[Rtl, Xrt, Serial]),
            ("--compute-units", self.compute_units.is_some(), &[Rtl]),
            ("--fill-card", self.fills_card(), &[Rtl]),
            ("--arch", self.arch.is_some(), BIT_EXACT),
            ("--beta-format", self.beta_format.is_some(), BIT_EXACT),
            ("a capacity", self.sizing() != Sizing::AUTOMATIC, BIT_EXACT),
            ("--alpha", self.alpha.is_some(), &[Sim, Cycle, Rtl, Xrt, Serial, Gpu, Float]),
        ];
        match users.iter().find(|(_, given, users)| *given && !users.contains(&backend)) {
            None => Ok(()),
            Some((setting, _, users)) => Err(SolveError::Settings(format!(
                "the {} back end cannot use {setting}; that is for --backend {}",
                name_of(&backend),
                users.iter().map(name_of).collect::<Vec<_>>().join("|")
            ))),
        }
    }
}
