//! Checks all that can be checked of a launch's results without running it again.

use std::ops::Range;

use pdit_model::kernel::{Report, VERSION, status};
use pdit_model::launch::{self, LaunchError, Record};
use pdit_model::{Compiled, ReplicaResult};

use super::Fault;
use super::plan::Plan;

/// The results of one launch.
pub(super) struct Batch {
    pub replicas: Vec<ReplicaResult>,
    /// The stop register may have cut them short.
    pub stopped: bool,
    pub kernel_clocks: u64,
}

/// The results in `words`, which `unit` wrote when it was given `image`. Their cycles are shares of
/// the largest unit, so that a result does not depend on where it ran.
pub(super) fn read(
    plan: &Plan,
    unit: usize,
    replicas: Range<u64>,
    image: &[u32],
    words: &[u32],
) -> Result<Batch, Fault> {
    let (answer, report) = words.split_at(words.len() - Report::WORDS);
    let report = Report::read(report).ok_or(Fault::Silent)?;
    check_report(&report, plan.tag, image)?;
    let stopped = report.status & status::STOPPED != 0;
    let machine = &plan.shares[unit].compiled.machine;
    let records = launch::decode(machine, (replicas.end - replicas.start) as usize, answer)?;
    if let Some(flaw) = records.iter().find_map(|record| flaw(plan, record, stopped)) {
        return Err(LaunchError::Corrupt(flaw.to_owned()).into());
    }
    let results = records.into_iter().zip(replicas);
    let replicas =
        results.map(|(record, index)| record.into_result(plan.compiled, index)).collect();
    Ok(Batch { replicas, stopped, kernel_clocks: report.clocks })
}

fn check_report(report: &Report, tag: u32, image: &[u32]) -> Result<(), Fault> {
    if report.version != VERSION {
        Err(Fault::Version(report.version))
    } else if report.tag != tag {
        Err(Fault::Silent)
    } else if report.status & status::READ_ERROR != 0 {
        Err(Fault::Bus("read"))
    } else if report.status & status::WRITE_ERROR != 0 {
        Err(Fault::Bus("write"))
    } else if report.image_checksum != Report::checksum_of(image) {
        Err(LaunchError::Corrupt("the kernel did not read the image that was sent".into()).into())
    } else {
        Ok(())
    }
}

/// What is impossible about a record whose states score as it says.
fn flaw(plan: &Plan, record: &Record, stopped: bool) -> Option<&'static str> {
    let Compiled { machine, program, .. } = plan.compiled;
    let on_target = record.is_best && record.cost.zip(program.target).is_some_and(|(c, t)| c <= t);
    let fewest = if stopped || on_target { 1 } else { plan.sweeps };
    let moved = |(vertex, state)| machine.fixed_state(vertex).is_some_and(|fixed| fixed != state);
    let is_feasible = || {
        program.allows(&record.populations)
            && program.allows_totals(&machine.totals(&record.states))
    };
    if !(fewest..=plan.sweeps).contains(&record.sweeps) {
        Some("a replica ran the wrong number of sweeps")
    } else if record.is_best && !is_feasible() {
        Some("a best state is not feasible")
    } else if record.states.iter().copied().enumerate().any(moved) {
        Some("a fixed vertex has moved")
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use pdit_model::machine::Replica;
    use pdit_model::{Anneal, Design, Graph, Job, Partitioning};

    use super::*;
    use crate::driver::Pace;

    #[test]
    fn each_word_of_the_report_is_checked() {
        let image = [1, 2, 3];
        let image_checksum = Report::checksum_of(&image);
        let good = Report { version: VERSION, tag: 9, status: 0, image_checksum, clocks: 1 };
        assert!(check_report(&good, 9, &image).is_ok());
        for (report, phrase) in [
            (Report { version: VERSION + 1, ..good }, "Upgrade pdit"),
            (Report { tag: 8, ..good }, "wrote no results. Remedy"),
            (Report { status: status::READ_ERROR, ..good }, "refused a read. Remedy"),
            (Report { status: status::WRITE_ERROR, ..good }, "refused a write. Remedy"),
            (Report { image_checksum: 0, ..good }, "did not read the image that was sent. Remedy"),
        ] {
            let error = check_report(&report, 9, &image).unwrap_err().into_error("Remedy");
            assert!(error.to_string().ends_with(phrase), "{error}");
        }
    }

    #[test]
    fn a_record_that_no_run_could_give_is_refused() {
        let graph = Graph::from_edges(4, &[]).unwrap();
        let mut problem = Partitioning::new(2, 0.0).problem(graph).unwrap();
        problem.fixed = Some(vec![Some(1), None, None, None]);
        let anneal = Anneal::paper(5).unwrap();
        let job = Job::new(&problem, Design::PAPER, &anneal, 1, 0..1);
        let compiled = job.compile().unwrap();
        let pace = Pace { clocks_per_second: 1.0, slack: Duration::ZERO };
        let plan = Plan::new(&job, &compiled, &[None], pace);
        let ReplicaResult { states, sweeps, .. } = Replica::expected(&job, &compiled, 0);
        let populations = vec![4, 0];
        let good = Record { sweeps, populations, states, ..Record::default() };
        let short = Record { sweeps: sweeps - 1, ..good.clone() };
        assert_eq!((flaw(&plan, &good, false), flaw(&plan, &short, true)), (None, None));
        for (record, expected) in [
            (short, "a replica ran the wrong number of sweeps"),
            (Record { is_best: true, ..good.clone() }, "a best state is not feasible"),
            (Record { states: vec![0; 4], ..good }, "a fixed vertex has moved"),
        ] {
            assert_eq!(flaw(&plan, &record, false), Some(expected));
        }
    }
}
