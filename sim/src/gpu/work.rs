//! How much the device is given at once. Display drivers reset one that stays busy for seconds.

use pdit_model::Machine;

use super::registers::{QUAD, words_per_replica};

/// The most visits in a submission, unless one sweep of one quad has more. A *visit* is a thread's
/// look at a vertex, an arc, a term or a register.
const MAX_VISITS: usize = 1 << 28;
const MAX_DISPATCHES: usize = 4096;
/// A batch has up to this many replicas, and fewer if their states would pass the next limit.
const MAX_BATCH: usize = 4096;
const BATCH_WORDS: usize = 1 << 25;

/// What one sweep of one quad takes.
#[derive(Debug, Clone, Copy)]
pub struct Work {
    visits: usize,
    dispatches: usize,
    /// The words in the largest buffer.
    words: usize,
}

impl Work {
    pub fn of(machine: &Machine) -> Self {
        let registers = QUAD * words_per_replica(machine);
        let terms = machine.rows.as_ref().map_or(0, |rows| rows.term_count());
        // Each lane reads a term or a counter's weight once to decide, and once to tally.
        let weights = 2 * QUAD * (terms + machine.free_count() * machine.counters.len());
        let cells = QUAD * machine.vertex_count() + 2 * machine.graph.edge_count();
        Self {
            visits: cells + weights + registers,
            dispatches: machine.groups.len() + 3,
            words: machine.vertex_count().max(registers),
        }
    }

    /// The most replicas in a batch, on a device whose buffers hold `buffer_words`.
    pub fn batch_size(self, buffer_words: usize) -> usize {
        let quads = (BATCH_WORDS.min(buffer_words) / self.words).min(MAX_VISITS / self.visits);
        (QUAD * quads).clamp(QUAD, MAX_BATCH)
    }

    /// The most sweeps in a submission for a batch of `quads`.
    pub fn sweeps(self, quads: usize) -> usize {
        (MAX_VISITS / (self.visits * quads)).min(MAX_DISPATCHES / self.dispatches).max(1)
    }
}

#[cfg(test)]
mod tests {
    use pdit_model::{Anneal, Bounds, Design, Graph, Job, Problem, Row, Term};

    use super::*;

    const VERTICES: usize = 800;

    /// The sweeps of quads in the largest submission.
    fn largest_submission(problem: &Problem) -> usize {
        let strengths = vec![0.1; problem.rows.len()];
        let anneal =
            Anneal { lambda: strengths.clone(), eta: strengths, ..Anneal::paper(1).unwrap() };
        let design = Design { multipliers: true, ..Design::PAPER };
        let work =
            Work::of(&Job::new(problem, design, &anneal, 1, 0..1).compile().unwrap().machine);
        let quads = work.batch_size(1 << 29) / QUAD;
        quads * work.sweeps(quads)
    }

    #[test]
    fn edges_and_terms_shorten_a_submission() {
        let bare = Problem::new(Graph::from_edges(VERTICES, &[]).unwrap(), 2);
        let edges: Vec<_> = (0..VERTICES).flat_map(|a| (0..a).map(move |b| (a, b, 1.0))).collect();
        let dense = Problem::new(Graph::from_edges(VERTICES, &edges).unwrap(), 2);
        let terms = (0..VERTICES as u32).map(|vertex| Term { vertex, state: 1, weight: 1 });
        let row = Row::whole("all".into(), 0, terms.collect(), Bounds::at_most(9));
        let with_rows = Problem { rows: vec![row; 500], ..bare.clone() };
        for (problem, nonzeros) in [(dense, 2 * edges.len()), (with_rows, 500 * VERTICES)] {
            assert!(largest_submission(&bare) * nonzeros > 10 * MAX_VISITS);
            assert!(largest_submission(&problem) * nonzeros <= MAX_VISITS);
        }
    }
}
