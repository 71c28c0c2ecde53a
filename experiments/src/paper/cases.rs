//! The paper's partitioning problems, each with its schedule and controller.

use std::path::{Path, PathBuf};

use pdit_formats::{ReadOptions, read_graph};
use pdit_model::lattice::Lattice;
use pdit_model::{Anneal, Design, Graph, Partitioning, Problem, Schedule, Shape, State};
use serde::{Deserialize, Serialize};

use crate::lab::{Series, Solver};
use crate::{Error, Options};

const PLACES: [&str; 2] = ["4elt.graph", "data/4elt.graph"];
/// The vertices and edges of 4elt.
const FOUR_ELT: (usize, usize) = (15606, 45878);
/// The machine's filter is a shift, and this is the nearest to the paper's 0.1.
const MACHINE_ALPHA: f64 = 0.125;

/// The paper lowers the temperature at every sweep, and this is the nearest that a staircase gets.
const STEPS: usize = Schedule::MAX_STEPS;
pub(super) const LINEAR: Schedule =
    Schedule { shape: Shape::Linear, start: 3.0, end: 0.01, steps: STEPS };
pub(super) const GEOMETRIC: Schedule =
    Schedule { shape: Shape::Geometric, start: 1.0 / 0.33, end: 0.1, steps: STEPS };

pub(super) fn lattice(name: &str) -> Graph {
    name.parse::<Lattice>().expect("the experiments name small lattices").graph()
}

pub(super) struct Case {
    pub graph: String,
    /// Whether the paper ran this graph, so that its values apply.
    pub is_papers: bool,
    pub problem: Problem,
    pub lambda: f64,
    pub alpha: f64,
    schedule: Schedule,
    design: Design,
}

impl Case {
    /// The run of `--preset paper`.
    pub fn cube() -> Self {
        let problem = Partitioning::new(3, 1.0).problem(lattice("grid:10x10x10"));
        let paper = Anneal::paper(1).expect("one sweep is in range");
        Self {
            graph: "cube".into(),
            is_papers: true,
            problem: problem.expect("the cube splits in three"),
            lambda: paper.lambda[0],
            alpha: paper.alpha,
            schedule: Schedule::PAPER,
            design: Design::PAPER,
        }
    }

    /// The cube, then for each number of parts the paper's run on 4elt, if that graph is at hand.
    pub fn cube_and_meshes(
        options: &Options,
        parts: &[usize],
        schedule: Schedule,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Self>, Error> {
        let mut cases = vec![Self::cube()];
        if let Some((name, graph)) = find_mesh(options, warnings)? {
            for &parts in parts {
                cases.push(Self::mesh(&name, &graph, parts, schedule)?);
            }
        }
        Ok(cases)
    }

    fn mesh(name: &str, graph: &Graph, parts: usize, schedule: Schedule) -> Result<Self, Error> {
        let (percent, strength) = if parts == 32 { (2.0, 450.0) } else { (1.0, 20.0) };
        let problem = Partitioning::new(parts, percent).problem(graph.clone());
        Ok(Self {
            graph: name.to_owned(),
            is_papers: is_4elt(graph),
            problem: problem.map_err(|error| Error::Usage(format!("{name}: {error}")))?,
            lambda: strength / graph.vertex_count() as f64,
            alpha: 0.1,
            schedule,
            design: Design { beta_format: None, ..Design::PAPER },
        })
    }

    pub fn parts(&self) -> usize {
        self.problem.states
    }

    pub fn title(&self) -> String {
        format!("{}, k = {}", self.graph, self.parts())
    }

    pub fn series(&self, solver: Solver, sweeps: u64, trials: u64) -> Series<'_> {
        let anneal = Anneal {
            eta: Vec::new(),
            stairs: self.schedule.staircase(sweeps).expect("the experiments' lengths are in range"),
            lambda: vec![self.lambda],
            alpha: if solver == Solver::Sim { MACHINE_ALPHA } else { self.alpha },
            target: None,
        };
        let (problem, design) = (&self.problem, self.design);
        Series { problem, solver, design, anneal, trials, trace_every: None }
    }
}

fn is_4elt(graph: &Graph) -> bool {
    (graph.vertex_count(), graph.edge_count()) == FOUR_ELT && graph.uniform_weight() == Some(1.0)
}

fn find_mesh(
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<Option<(String, Graph)>, Error> {
    let usual = || PLACES.iter().map(PathBuf::from).find(|path| path.is_file());
    let Some(path) = options.graph.clone().or_else(usual) else {
        warnings.push(
            "4elt.graph was not found, so only the cube was run. Get it from Chris Walshaw's Graph \
             Partitioning Archive (https://chriswalshaw.co.uk/partition/), then put it in data/ or \
             name it with --graph"
                .into(),
        );
        return Ok(None);
    };
    let file = read_graph(&path, &ReadOptions::default())?;
    let name = Path::new(path.file_stem().unwrap_or_default()).display().to_string();
    warnings.extend(file.warnings);
    if !file.vertex_weights.is_empty() {
        warnings
            .push(format!("the experiments count vertices, and leave out the weights in {name}"));
    }
    if !is_4elt(&file.graph) {
        let (vertices, edges) = FOUR_ELT;
        warnings.push(format!(
            "{name} is not the paper's 4elt ({vertices} vertices, {edges} edges of weight 1). It runs \
             with 4elt's settings, and the paper's values are left out"
        ));
    }
    Ok(Some((name, file.graph)))
}

/// How a trial ended.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Ending {
    pub cut: f64,
    /// In percent.
    pub imbalance: f64,
    pub is_balanced: bool,
}

impl Ending {
    pub fn of(problem: &Problem, states: &[State]) -> Self {
        let balance = &problem.constraints[0];
        Self {
            cut: problem.cost(states),
            imbalance: problem.imbalance(balance, &balance.populations(states)),
            is_balanced: problem.violation(states) == 0,
        }
    }
}
