//! `pdit evaluate`.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::Args;
use pdit_formats::{self as formats, GraphFile};
use pdit_model::{Partitioning, State};
use pdit_solve::Settings;

use crate::input::{GraphArguments, GraphProblem, Input, read_values};
use crate::report::Report;
use crate::score;

#[derive(Debug, Args)]
pub struct Arguments {
    /// A graph file, a lattice such as grid:10x10x10, a PROBLEM.toml, a MODEL.lp or a MODEL.qubo
    #[arg(value_name = "GRAPH")]
    source: PathBuf,
    /// One part a line, a table of names and parts, or a model's .sol file
    partition: PathBuf,
    /// What to score it as [default: partition]
    #[arg(long)]
    problem: Option<GraphProblem>,
    /// Also check the balance bound, and exit with 1 if a part passes it
    #[arg(long, value_name = "PERCENT", help_heading = "Partition")]
    imbalance: Option<f64>,
    /// Also check that no part is lighter than its share by more than this
    #[arg(long, value_name = "PERCENT", help_heading = "Partition")]
    underweight: Option<f64>,
    /// Also check that each part is in one piece
    #[arg(long, help_heading = "Partition")]
    connected: bool,
    #[command(flatten)]
    graph: GraphArguments,
}

impl Arguments {
    pub fn run(&self) -> Result<Report> {
        let (underweight, connected) = (self.underweight, self.connected.then_some(true));
        let mut settings =
            Settings { imbalance: self.imbalance, underweight, connected, ..Settings::default() };
        let mut report = Report::new();
        if formats::is_problem_file(&self.source) {
            let input = Input::read_either(&self.source, self.problem, &self.graph, &settings)?;
            describe_size(&mut report, &input.task.problem.graph);
            match &input.encoded {
                Some(encoded) => score::describe_values(
                    &mut report,
                    &encoded.model,
                    &read_values(encoded, &self.partition)?,
                ),
                None => score::describe(&mut report, &input, &input.read_states(&self.partition)?),
            }
            return Ok(report);
        }
        let problem = self.problem.unwrap_or_default();
        let begun = Instant::now();
        let file = self.graph.read_graph(&self.source, problem)?;
        report.key("load_seconds", begun.elapsed().as_secs_f64());
        describe_size(&mut report, &file.graph);
        let states =
            formats::read_states(&self.partition, &file.names, &self.graph.list_options())?;
        let used = states.iter().max().map_or(1, |&last| usize::from(last) + 1);
        let parts = self.graph.stated_parts().unwrap_or(used);
        ensure!(
            used <= parts && parts <= pdit_model::Problem::MAX_STATES,
            "{} uses parts 0 to {}, which does not fit k = {parts}",
            self.partition.display(),
            used - 1
        );
        let is_unbounded = problem == GraphProblem::Partition
            && self.imbalance.is_none()
            && !self.graph.constrains();
        if is_unbounded && settings.rule_of_parts().is_none() {
            self.describe_unjudged(&mut report, file, &states, parts)?;
        } else {
            if is_unbounded {
                // Only what was asked is checked: any part may hold the whole graph.
                settings.imbalance =
                    Some((100.0 * (parts - 1) as f64).min(Partitioning::MOST_IMBALANCE));
            }
            score::describe(
                &mut report,
                &self.graph.pose(file, problem, parts, &settings)?,
                &states,
            );
        }
        Ok(report)
    }

    /// With no bound to hold it to, any assignment has a score, even of a graph that none balances.
    fn describe_unjudged(
        &self,
        report: &mut Report,
        mut file: GraphFile,
        states: &[State],
        parts: usize,
    ) -> Result<()> {
        score::describe_value(report, "cut", file.graph.cut(states));
        let mut columns = self.graph.take_vertex_weights(&mut file)?;
        if columns.is_empty() {
            columns.push(vec![1; states.len()]);
        }
        let (mut weights, mut imbalance) = (Vec::new(), 0.0f64);
        for column in columns {
            let total: u128 = column.iter().map(|weight| u128::from(weight.unsigned_abs())).sum();
            ensure!(
                total <= i64::MAX as u128,
                "the vertex weights add up to {total}, and the limit is 2^63"
            );
            let mut sums = vec![0; parts];
            states.iter().zip(column).for_each(|(&part, weight)| sums[usize::from(part)] += weight);
            let heaviest = sums.iter().copied().max().unwrap_or(0);
            let share = total.div_ceil(parts as u128).max(1);
            imbalance = imbalance.max(100.0 * (heaviest as f64 / share as f64 - 1.0));
            weights.push(sums);
        }
        score::describe_weights(report, &weights);
        score::describe_imbalance(report, imbalance);
        Ok(())
    }
}

fn describe_size(report: &mut Report, graph: &pdit_model::Graph) {
    report.both("vertices", graph.vertex_count());
    report.both("edges", graph.edge_count());
}
