//! The timing of the folded architecture, and which cell serves which vertex.
//!
//! At each clock the cells take one *batch* of vertices, one each. A vertex must see the new state
//! of each neighbour of an earlier color, and the old state of each other. Any order that keeps to
//! that gives the states of the paper's sweep, so colors overlap and the pipeline seldom waits.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use serde::{Deserialize, Serialize};

use super::{BIAS_CYCLES, COUNT_CYCLES, Machine};

/// The most cells of a machine that is not told how many. With every option they fit one SLR.
const MOST_USUAL_CELLS: usize = 192;
/// The most cells whose counts are added up in one clock.
const COUNTED_AT_ONCE: usize = 64;
/// The clocks from a row's total to the edge at which its multiplier can move.
const ROW_CLOCKS: usize = 7;

/// Why a machine cannot be folded as asked.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FoldingError {
    /// No cell was asked for.
    #[error("--cells must be 1 or more, not 0")]
    NoCells,
    /// This flag was given for another architecture.
    #[error("{0} is for the folded architecture; add --arch folded or leave it out")]
    NotFolded(&'static str),
}

/// What is asked of a folded machine. None of it changes a replica's result.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Folding {
    /// The cells. If it is left out, a sweep takes about the clocks of the paper architecture's.
    pub cells: Option<usize>,
    /// Whether products may take DSPs, as they do if it is left out.
    pub dsp: Option<bool>,
}

impl Folding {
    /// Nothing is asked.
    pub const AUTOMATIC: Self = Self { cells: None, dsp: None };

    /// Whether nothing is asked.
    pub fn is_automatic(&self) -> bool {
        *self == Self::AUTOMATIC
    }

    /// Refuses what a machine that `is_folded`, or is not, cannot do.
    pub fn check(&self, is_folded: bool) -> Result<(), FoldingError> {
        match (is_folded, self.cells, self.dsp) {
            (true, Some(0), _) => Err(FoldingError::NoCells),
            (false, Some(_), _) => Err(FoldingError::NotFolded("--cells")),
            (false, _, Some(false)) => Err(FoldingError::NotFolded("--dsp=false")),
            _ => Ok(()),
        }
    }
}

/// The stages of a cell, counted from the clock in which it is given a batch's number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CellStages {
    /// It holds the gain with the rows' charges or the tables' part; without either,
    /// [`GAIN`](Self::GAIN).
    pub priced: usize,
    /// It holds β times that, and reads the bias.
    pub driven: usize,
    /// It holds the pushes of weighted constraints; the same stage as `driven` without any.
    pub pushed: usize,
    /// It holds the logit; the same stage as `driven` without constraints.
    pub logit: usize,
    /// It holds the new state, which the vertex's register takes at the next edge.
    pub state: usize,
}

impl CellStages {
    /// The states of the vertex and of its neighbours are read.
    pub const READ: usize = 2;
    /// It holds its candidate, and reads the rows' prices.
    pub const CANDIDATE: usize = 4;
    /// It holds the gain.
    pub const GAIN: usize = 5;

    fn of(machine: &Machine) -> Self {
        let priced = Self::GAIN + usize::from(machine.rows.is_some() || machine.tables.is_some());
        let is_weighted = machine.counters.iter().any(|counter| counter.weights.is_some());
        let pushed = priced + 1 + usize::from(is_weighted);
        let logit = pushed + usize::from(!machine.counters.is_empty());
        Self { priced, driven: priced + 1, pushed, logit, state: logit + 1 }
    }

    /// The least number of batches from a vertex to one that reads its new state.
    pub fn latency(self) -> usize {
        self.state + 1 - Self::READ
    }
}

/// How a machine is folded.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Fold {
    /// The number of cells, which is that of the largest batch; at least 1.
    pub cells: usize,
    /// Whether products may take DSPs. It changes no clock.
    pub dsp: bool,
    /// For each clock, the vertex of each cell that has one. An empty batch waits for the pipeline.
    pub batches: Vec<Vec<u32>>,
    /// The stages of every cell.
    pub stages: CellStages,
    /// The clocks from the counts to the edge at which the controllers move, which ends the sweep.
    pub control: usize,
}

impl Fold {
    /// Folds `machine` as asked.
    pub(super) fn of(machine: &Machine, folding: Folding) -> Self {
        let stages = CellStages::of(machine);
        let control = if machine.rows.is_some() { ROW_CLOCKS } else { 1 };
        let usual = || {
            let paper = machine.groups.len() + (COUNT_CYCLES + BIAS_CYCLES) as usize;
            let batches = paper - (stages.state + 1 + control);
            machine.free_count().div_ceil(batches).clamp(1, MOST_USUAL_CELLS)
        };
        let batches = schedule(machine, folding.cells.unwrap_or_else(usual), stages.latency());
        let cells = batches.iter().map(Vec::len).fold(1, usize::max);
        Self { cells, dsp: folding.dsp.unwrap_or(true), batches, stages, control }
    }

    /// What gives this fold again.
    pub fn folding(&self) -> Folding {
        Folding { cells: Some(self.cells), dsp: Some(self.dsp) }
    }

    /// The stage at which the sum over a batch joins a count.
    pub fn summed(&self) -> usize {
        self.stages.state + usize::from(self.cells > COUNTED_AT_ONCE)
    }

    /// The clock of a sweep in which the populations, the rows' totals and the cost are known.
    pub fn counted(&self) -> usize {
        self.batches.len() + self.summed()
    }

    /// The clocks of a sweep.
    pub fn period(&self) -> usize {
        self.counted() + self.control + 1
    }
}

/// List scheduling by critical path: of the vertices whose earlier neighbours are `latency` batches
/// behind, those with the longest chain of later ones go first. There is at least one batch.
fn schedule(machine: &Machine, cells: usize, latency: usize) -> Vec<Vec<u32>> {
    let (graph, count) = (&machine.graph, machine.vertex_count());
    let mut colors = vec![None; count];
    for (color, group) in machine.groups.iter().enumerate() {
        group.iter().for_each(|&vertex| colors[vertex as usize] = Some(color));
    }
    let later = |vertex: u32| {
        let (colors, others) = (&colors, graph.neighbours(vertex as usize).iter());
        others.copied().filter(move |&other| colors[other as usize] > colors[vertex as usize])
    };
    let (mut chains, mut awaited) = (vec![0u32; count], vec![0u32; count]);
    for &vertex in machine.groups.iter().rev().flatten() {
        for other in later(vertex) {
            chains[vertex as usize] = chains[vertex as usize].max(chains[other as usize] + 1);
            awaited[other as usize] += 1;
        }
    }
    let rank = |vertex: u32| (chains[vertex as usize], Reverse(vertex));
    let free = machine.groups.iter().flatten().copied();
    let mut ready = BinaryHeap::from_iter(free.filter(|&v| awaited[v as usize] == 0).map(rank));
    // Vertices that await nothing more, each with the first batch that it may join.
    let (mut waiting, mut batches) = (VecDeque::<(usize, u32)>::new(), Vec::new());
    while batches.is_empty() || !ready.is_empty() || !waiting.is_empty() {
        let due = waiting.partition_point(|next| next.0 <= batches.len());
        ready.extend(waiting.drain(..due).map(|next| rank(next.1)));
        let mut batch = Vec::from_iter((0..cells).map_while(|_| Some(ready.pop()?.1.0)));
        for other in batch.iter().flat_map(|&vertex| later(vertex)) {
            awaited[other as usize] -= 1;
            if awaited[other as usize] == 0 {
                waiting.push_back((batches.len() + latency, other));
            }
        }
        // A cell is as wide as its greatest degree, so the hubs share the first few.
        batch.sort_by_key(|&vertex| (Reverse(graph.degree(vertex as usize)), vertex));
        batches.push(batch);
    }
    batches
}
