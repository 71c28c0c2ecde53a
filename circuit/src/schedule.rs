//! Gives each value a slot, and each part of a circuit a tape.
//!
//! A part's tape has all gates between the registers, wherever those lie, and the part's own. So no
//! tape waits for another, and one whose registers stand still is skipped. Copies of a gate or a
//! register lie side by side in *blocks*, which the next gate can then take as vectors.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::Map;
use crate::gate::Gate;
use crate::graph::{Circuit, Kind, Memory, Node, ZERO};
use crate::tape::{Action, LANES, Slot, Tape};

/// Each part has a bit in a mask. Any further ones share.
const PARTS: u32 = u64::BITS;

/// A circuit as the simulator runs it.
#[derive(Debug, Default)]
pub(crate) struct Program {
    /// The first values: a block of zeros, the inputs, the banks, and then constants and gates.
    pub values: Vec<i64>,
    /// The parts that read each input and each register.
    pub readers: Vec<u64>,
    pub tapes: Vec<Tape>,
    pub tables: Vec<i64>,
    pub banks: Vec<Bank>,
    /// The size of all banks' rows.
    pub row_values: usize,
    /// Their ports are slots here.
    pub memories: Vec<Memory>,
    pub watched: Vec<Slot>,
}

/// A part's delay lines of one length, or its memories.
#[derive(Debug)]
pub(crate) struct Bank {
    pub part: usize,
    /// The first slot, and how many there are, in whole blocks.
    pub first: usize,
    pub length: usize,
    pub clocks: usize,
    /// Where its rows begin.
    pub rows: usize,
    pub feed: Feed,
}

#[derive(Debug)]
pub(crate) enum Feed {
    Wires(Vec<Sources>),
    Memories(Range<usize>),
}

/// The slots from which a block of registers is fed.
#[derive(Debug)]
pub(crate) enum Sources {
    From(Slot),
    Each([Slot; LANES]),
}

pub(crate) fn schedule(circuit: &Circuit, watched: &[Node]) -> Program {
    let part_of = |node: Node| (circuit.entries[node as usize].origin.part % PARTS) as usize;
    // By part and length; memories have none.
    let mut banks: BTreeMap<(usize, Option<u32>), Vec<Node>> = BTreeMap::new();
    for node in circuit.live_storage(watched) {
        let clocks = match circuit.kind(node) {
            Kind::Delay { clocks, .. } => Some(clocks),
            _ => None,
        };
        banks.entry((part_of(node), clocks)).or_default().push(node);
    }
    let mut scheduler = Scheduler::new(circuit);
    for nodes in banks.values_mut() {
        scheduler.blocks_first(nodes);
        scheduler.align();
        scheduler.place(nodes);
    }
    scheduler.align();
    scheduler.program.readers = vec![0; scheduler.program.values.len()];
    scheduler.program.watched = vec![0; watched.len()];

    let last = banks.keys().map(|key| key.0).chain(watched.iter().map(|&node| part_of(node))).max();
    for part in 0..=last.unwrap_or(0) {
        let banks = || banks.range((part, None)..(part + 1, None));
        let watched = || watched.iter().enumerate().filter(|each| part_of(*each.1) == part);
        let sources = banks().flat_map(|bank| bank.1).flat_map(|&node| circuit.operands(node));
        scheduler.tape(part, sources.chain(watched().map(|each| each.1)).copied().collect());
        banks().for_each(|(key, nodes)| scheduler.bank(part, key.1, nodes));
        for (index, &node) in watched() {
            scheduler.program.watched[index] = scheduler.slot(node);
        }
    }
    scheduler.program.values.extend([0; LANES]);
    scheduler.program
}

struct Scheduler<'a> {
    circuit: &'a Circuit,
    program: Program,
    /// Each node's slot. A gate's is that in the latest tape that has it.
    slots: Vec<Option<Slot>>,
    /// The last part that has asked for each node.
    askers: Vec<Option<u8>>,
    /// For each gate of the current tape, its level, and later its batch, from 1.
    ranks: Vec<u32>,
    constant_blocks: Map<[i64; LANES], Slot>,
    /// The block that the current tape has filled with a node.
    spreads: Map<Node, Slot>,
}

impl<'a> Scheduler<'a> {
    fn new(circuit: &'a Circuit) -> Self {
        let values = vec![0; LANES + circuit.inputs as usize];
        let slot = |kind| match kind {
            Kind::Constant(0) => Some(0),
            Kind::Input(number) => Some(LANES as Slot + number),
            _ => None,
        };
        Self {
            circuit,
            program: Program { values, tables: circuit.tables.clone(), ..Program::default() },
            slots: circuit.entries.iter().map(|entry| slot(entry.kind)).collect(),
            askers: vec![None; circuit.entries.len()],
            ranks: vec![0; circuit.entries.len()],
            constant_blocks: Map::from_iter([([0; LANES], 0)]),
            spreads: Map::default(),
        }
    }

    fn slot(&self, node: Node) -> Slot {
        self.slots[node as usize].expect("a node is placed before its readers")
    }

    fn next_slot(&self) -> Slot {
        self.program.values.len().try_into().expect("there are fewer than 2^32 values")
    }

    fn align(&mut self) {
        self.program.values.resize(self.program.values.len().next_multiple_of(LANES), 0);
    }

    /// Gives `nodes` the next slots, and returns the first.
    fn place(&mut self, nodes: &[Node]) -> Slot {
        let first = self.next_slot();
        for &node in nodes {
            self.slots[node as usize] = Some(self.next_slot());
            self.program.values.push(match self.circuit.kind(node) {
                Kind::Constant(value) => value,
                Kind::Memory(number) => self.circuit.memories[number as usize].blank,
                _ => 0,
            });
        }
        first
    }

    /// Sorts `nodes` into whole blocks of copies and then the rest, and returns where that begins.
    fn blocks_first(&self, nodes: &mut Vec<Node>) -> usize {
        let origin = |node: Node| self.circuit.entries[node as usize].origin;
        nodes.sort_by_cached_key(|&node| (origin(node).site, origin(node).copy));
        let (mut blocks, mut rest) = (Vec::new(), Vec::new());
        for copies in nodes.chunk_by(|&a, &b| origin(a).site == origin(b).site) {
            let (whole, odd) = copies.as_chunks::<LANES>();
            blocks.extend(whole.as_flattened());
            rest.extend(odd);
        }
        let split = blocks.len();
        *nodes = [blocks, rest].concat();
        split
    }

    /// Adds the tape that computes `wanted` for `part`.
    fn tape(&mut self, part: usize, mut wanted: Vec<Node>) {
        let mut gates = Vec::new();
        while let Some(node) = wanted.pop() {
            if self.askers[node as usize].replace(part as u8) == Some(part as u8) {
                continue;
            }
            match (self.circuit.kind(node), self.slots[node as usize]) {
                (Kind::Gate(gate, operands), _) => {
                    gates.push((node, gate));
                    wanted.extend(operands);
                }
                (Kind::Constant(_), Some(_)) => {}
                (_, Some(slot)) => self.program.readers[slot as usize] |= 1 << part,
                (_, None) => drop(self.place(&[node])),
            }
        }
        let mut tape = Tape::default();
        self.spreads.clear();
        for (gate, nodes) in self.batches(gates) {
            self.emit(&mut tape, gate, nodes);
        }
        self.program.tapes.push(tape);
    }

    /// Level by level, each gate joins the first batch of its kind that runs after its operands.
    fn batches(&mut self, mut gates: Vec<(Node, Gate)>) -> Vec<(Gate, Vec<Node>)> {
        let (circuit, ranks) = (self.circuit, &mut self.ranks);
        let after = |ranks: &[u32], node| {
            circuit.operands(node).iter().map(|&each| ranks[each as usize]).max().unwrap_or(0)
        };
        gates.sort_unstable_by_key(|gate| gate.0);
        for &(node, _) in &gates {
            ranks[node as usize] = after(ranks, node) + 1;
        }
        gates.sort_by_key(|gate| ranks[gate.0 as usize]);
        let (mut batches, mut of_kind) = (Vec::new(), [const { Vec::new() }; Gate::COUNT]);
        for (node, gate) in gates {
            let (ready, own) = (after(ranks, node), &mut of_kind[gate as usize]);
            let at = own.partition_point(|&rank| rank <= ready);
            if at == own.len() {
                batches.push((gate, Vec::new()));
                own.push(batches.len() as u32);
            }
            ranks[node as usize] = own[at];
            batches[own[at] as usize - 1].1.push(node);
        }
        batches
    }

    fn emit(&mut self, tape: &mut Tape, gate: Gate, mut nodes: Vec<Node>) {
        let (circuit, split) = (self.circuit, self.blocks_first(&mut nodes));
        let columns = |block: &[Node; LANES]| {
            [0, 1, 2].map(|operand| block.map(|node| circuit.operands(node)[operand]))
        };
        let blocks = nodes[..split].as_chunks::<LANES>().0.iter();
        let (vectors, scattered): (Vec<_>, Vec<_>) =
            blocks.partition(|block| columns(block).iter().all(|column| self.is_vector(column)));
        let operands = Vec::from_iter(
            vectors.iter().map(|block| columns(block).map(|column| self.vector(tape, column))),
        );
        if split > 0 {
            self.align();
        }
        let first = self.place(vectors.as_flattened());
        tape.push(Action::Vector(gate), first, &operands);
        let scalars = [scattered.as_flattened(), &nodes[split..]].concat();
        let operands = Vec::from_iter(
            scalars.iter().map(|&node| [0, 1, 2].map(|at| self.slot(circuit.operands(node)[at]))),
        );
        tape.push(Action::Scalar(gate), self.place(&scalars), &operands);
    }

    fn constants(&self, column: &[Node; LANES]) -> Option<[i64; LANES]> {
        let values = column.map(|node| self.circuit.range(node).constant());
        values.iter().all(Option::is_some).then(|| values.map(Option::unwrap_or_default))
    }

    fn is_consecutive(&self, column: &[Node; LANES]) -> bool {
        column.windows(2).all(|pair| self.slot(pair[0]) + 1 == self.slot(pair[1]))
    }

    fn is_vector(&self, column: &[Node; LANES]) -> bool {
        *column == [column[0]; LANES]
            || self.is_consecutive(column)
            || self.constants(column).is_some()
    }

    /// The first slot of a block that holds `column`.
    fn vector(&mut self, tape: &mut Tape, column: [Node; LANES]) -> Slot {
        if self.is_consecutive(&column) {
            return self.slot(column[0]);
        }
        let constants = self.constants(&column);
        let known = match &constants {
            Some(values) => self.constant_blocks.get(values),
            None => self.spreads.get(&column[0]),
        };
        if let Some(&first) = known {
            return first;
        }
        self.align();
        let first = self.next_slot();
        self.program.values.extend(constants.unwrap_or_default());
        if let Some(values) = constants {
            self.constant_blocks.insert(values, first);
        } else {
            self.spreads.insert(column[0], first);
            tape.push(Action::Spread, first, &[[self.slot(column[0]), 0, 0]]);
        }
        first
    }

    /// Adds the bank of `nodes`, whose sources the latest tape computes.
    fn bank(&mut self, part: usize, clocks: Option<u32>, nodes: &[Node]) {
        let circuit = self.circuit;
        let sources = |block: &[Node]| {
            let source = |lane| block.get(lane).map_or(ZERO, |&node| circuit.operands(node)[0]);
            let column = std::array::from_fn(source);
            match self.is_consecutive(&column) {
                true => Sources::From(self.slot(column[0])),
                false => Sources::Each(column.map(|node| self.slot(node))),
            }
        };
        let feed = if clocks.is_some() {
            Feed::Wires(nodes.chunks(LANES).map(sources).collect())
        } else {
            for &node in nodes {
                let Kind::Memory(number) = circuit.kind(node) else { continue };
                let memory = circuit.memories[number as usize];
                let ports = memory.ports.map(|port| self.slot(port));
                self.program.memories.push(Memory { ports, ..memory });
            }
            Feed::Memories(self.program.memories.len() - nodes.len()..self.program.memories.len())
        };
        let (first, length) = (self.slot(nodes[0]) as usize, nodes.len().next_multiple_of(LANES));
        let (clocks, rows) = (clocks.unwrap_or(1) as usize, self.program.row_values);
        self.program.row_values += clocks * length;
        self.program.banks.push(Bank { part, first, length, clocks, rows, feed });
    }
}
