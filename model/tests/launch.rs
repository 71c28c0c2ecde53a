//! The words of a launch: what the fingerprint covers, and what an answer must pass.

use pdit_model::arithmetic::BetaFormat;
use pdit_model::lattice::Lattice;
use pdit_model::launch::{self, CHECKSUM_START, LaunchError, Record, checksum, wired};
use pdit_model::machine::Tables;
use pdit_model::machine::folded::Folding;
use pdit_model::samples::Sample;
use pdit_model::{
    Anneal, Architecture, Bounds, Design, Job, Machine, Partitioning, Problem, Proposal, Row, Term,
};

fn machine(anneal: &Anneal, imbalance: f64) -> Machine {
    let graph = "grid:5x4".parse::<Lattice>().unwrap().graph();
    let problem = Partitioning::new(3, imbalance).problem(graph).unwrap();
    let design = Design { keep_best: true, ..Design::PAPER };
    Job::new(&problem, design, anneal, 1, 0..1).compile().unwrap().machine.as_ref().clone()
}

fn example() -> Machine {
    machine(&Anneal::paper(10).unwrap(), 1.0)
}

fn record(machine: &Machine, shift: u16) -> Record {
    let states = Vec::from_iter((0..20).map(|vertex| (vertex / 2 + shift) % 3));
    let (cost, populations) = (Some(machine.cost(&states)), machine.populations(&states));
    Record {
        live: None,
        sweeps: 1 << 40,
        clocks: 37 << 40,
        cost,
        is_best: true,
        populations,
        states,
        multipliers: Vec::new(),
    }
}

fn answer(machine: &Machine, records: &[(u32, &Record)]) -> Vec<u32> {
    let mut words = launch::split(launch::fingerprint(machine)).to_vec();
    words.extend(records.iter().flat_map(|&(place, record)| wired::pack(machine, place, record)));
    words.push(words.iter().copied().fold(CHECKSUM_START, checksum));
    words
}

#[test]
fn the_fingerprint_covers_what_is_wired_and_nothing_else() {
    let changes: [fn(&mut Machine); 11] = [
        |_| {},
        |m| m.arch = Architecture::Interleaved,
        |m| m.proposal = Proposal::Any,
        |m| m.keep_best = false,
        |m| m.beta_format = BetaFormat::widest(3),
        |m| m.states = 4,
        |m| m.graph = m.graph.map_weights(|weight| -weight),
        |m| m.fields = Some(vec![1; 60]),
        |m| m.fixed = Some(vec![Some(0); 20]),
        |m| m.groups.reverse(),
        |m| m.counters[0].weights = Some(vec![2; 20]),
    ];
    let fingerprints = changes.map(|change| {
        let mut machine = example();
        change(&mut machine);
        launch::fingerprint(&machine)
    });
    assert_eq!(std::collections::BTreeSet::from(fingerprints).len(), changes.len());
    let anneal =
        Anneal { lambda: vec![3.0], alpha: 0.5, target: Some(9.0), ..Anneal::paper(999).unwrap() };
    assert_eq!(launch::fingerprint(&machine(&anneal, 30.0)), fingerprints[0]);
}

#[test]
fn the_fingerprint_covers_the_cells_and_the_tables() {
    let fingerprint = |cells, dsp, change: fn(&mut Tables)| {
        let mut sample = Sample::with_tables(3, 5, 30);
        sample.design.arch = Architecture::Folded;
        sample.design.folding = Folding { cells: Some(cells), dsp };
        let mut machine = sample.job(1, 0..1).compile().unwrap().machine.as_ref().clone();
        change(machine.tables.as_mut().unwrap());
        launch::fingerprint(&machine)
    };
    let plain = fingerprint(2, None, |_| {});
    assert_eq!(plain, fingerprint(2, Some(false), |_| {}));
    assert_ne!(plain, fingerprint(1, None, |_| {}));
    assert_ne!(plain, fingerprint(2, None, |tables| tables.entries[0] += 1));
    assert_ne!(plain, fingerprint(2, None, |tables| tables.of_arc[0] ^= 1));
}

#[test]
fn the_fingerprint_covers_every_part_of_a_term_and_no_bound() {
    let changes: [fn(&mut Row); 6] = [
        |row| row.bounds = Bounds::at_least(2),
        |row| row.terms[1].vertex = 2,
        |row| row.terms[1].state = 1,
        |row| row.terms[1].weight = 6,
        |row| row.terms.truncate(1),
        |_| {},
    ];
    let fingerprints = changes.map(|change| {
        let mut problem = Problem::new("grid:3x1".parse::<Lattice>().unwrap().graph(), 2);
        let terms = (0..2).map(|vertex| Term { vertex, state: 0, weight: 5 }).collect();
        problem.rows.push(Row::whole("row".into(), 0, terms, Bounds::at_most(7)));
        change(&mut problem.rows[0]);
        let anneal = Anneal { eta: vec![0.1], ..Anneal::paper(1).unwrap() };
        let design = Design { multipliers: true, ..Design::PAPER };
        launch::fingerprint(
            &Job::new(&problem, design, &anneal, 1, 0..1).compile().unwrap().machine,
        )
    });
    assert_eq!(fingerprints[0], fingerprints[5]);
    assert_eq!(std::collections::BTreeSet::from(fingerprints).len(), 5);
}

#[test]
fn records_come_back_in_the_order_of_the_image() {
    let machine = example();
    let records = [record(&machine, 0), record(&machine, 1)];
    let words = answer(&machine, &[(1, &records[1]), (0, &records[0])]);
    assert_eq!(words.len(), launch::result_words(&machine, 2));
    assert_eq!(launch::decode(&machine, 2, &words).unwrap(), records);
}

#[test]
fn a_damaged_answer_is_refused() {
    let machine = example();
    let good = record(&machine, 0);
    let is_corrupt =
        |words: &[u32]| matches!(launch::decode(&machine, 1, words), Err(LaunchError::Corrupt(_)));
    let words = answer(&machine, &[(0, &good)]);
    for at in 0..words.len() {
        assert!(is_corrupt(&words[..at]) && is_corrupt(&vec![0; at + 1]));
        for bit in 0..32 {
            let mut flipped = words.clone();
            flipped[at] ^= 1 << bit;
            assert!(is_corrupt(&flipped), "word {at}, bit {bit}");
        }
    }
    let wrong = [
        Record { cost: Some(0), ..good.clone() },
        Record { populations: vec![20, 0, 0], ..good.clone() },
        Record { states: vec![3; 20], ..good.clone() },
    ];
    assert!(wrong.iter().all(|record| is_corrupt(&answer(&machine, &[(0, record)]))));
    assert!(is_corrupt(&answer(&machine, &[(1, &good)])));
}
