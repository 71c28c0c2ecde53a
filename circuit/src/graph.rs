//! A circuit as a graph of words, in which equal nodes are one.

use crate::Map;
use crate::gate::{Gate, Range};

/// A word of a circuit, by its index. A gate comes after its operands.
pub(crate) type Node = u32;
/// The constant 0, which also stands for the operands that a gate does not have.
pub(crate) const ZERO: Node = 0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Constant(i64),
    /// The input with this number.
    Input(u32),
    Gate(Gate, [Node; 3]),
    /// The source some clocks ago, and 0 at first.
    Delay {
        source: Node,
        clocks: u32,
    },
    /// The word that the memory with this number read last.
    Memory(u32),
}

/// Where in a design a gate comes from. It decides only the simulator's speed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Origin {
    /// The registers of one part are busy together, or idle together.
    pub part: u32,
    /// The same for all copies of one gate. It rises by one with each gate that is made.
    pub site: u64,
    /// Which copy it is.
    pub copy: u32,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Entry {
    pub kind: Kind,
    pub range: Range,
    pub origin: Origin,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Memory {
    pub depth: usize,
    /// What a word holds until it is written.
    pub blank: i64,
    /// Whether, where and what it writes; whether and where it reads.
    pub ports: [Node; 5],
}

/// A circuit under construction, with one clock.
#[derive(Debug)]
pub struct Circuit {
    /// The origin of what is made next.
    pub origin: Origin,
    pub(crate) entries: Vec<Entry>,
    pub(crate) memories: Vec<Memory>,
    /// The entries of all tables.
    pub(crate) tables: Vec<i64>,
    pub(crate) table_starts: Map<Vec<i64>, usize>,
    pub(crate) inputs: u32,
    known: Map<Kind, Node>,
}

impl Default for Circuit {
    fn default() -> Self {
        let (origin, entries, memories, tables, table_starts, inputs, known) = Default::default();
        let mut circuit = Self { origin, entries, memories, tables, table_starts, inputs, known };
        circuit.literal(0);
        circuit
    }
}

impl Circuit {
    pub(crate) fn kind(&self, node: Node) -> Kind {
        self.entries[node as usize].kind
    }

    pub(crate) fn range(&self, node: Node) -> Range {
        self.entries[node as usize].range
    }

    /// A node of its own.
    pub(crate) fn push(&mut self, kind: Kind, range: Range) -> Node {
        self.entries.push(Entry { kind, range, origin: self.origin });
        Node::try_from(self.entries.len() - 1).expect("a circuit has fewer than 2^32 nodes")
    }

    /// The one node of this kind, or a constant if `range` leaves no choice.
    pub(crate) fn shared(&mut self, kind: Kind, range: Range) -> Node {
        let kind = range.constant().map_or(kind, Kind::Constant);
        let next = self.entries.len() as Node;
        let node = *self.known.entry(kind).or_insert(next);
        if node == next { self.push(kind, range) } else { node }
    }

    pub(crate) fn literal(&mut self, value: i64) -> Node {
        self.shared(Kind::Constant(value), Range::only(value))
    }

    /// The nodes from which `node` is computed, in this clock or in earlier ones.
    pub(crate) fn operands(&self, node: Node) -> &[Node] {
        match &self.entries[node as usize].kind {
            Kind::Constant(_) | Kind::Input(_) => &[],
            Kind::Gate(_, operands) => operands,
            Kind::Delay { source, .. } => std::slice::from_ref(source),
            Kind::Memory(number) => &self.memories[*number as usize].ports,
        }
    }

    /// The registers and memories on which `watched` depend, in the order of their making.
    pub(crate) fn live_storage(&self, watched: &[Node]) -> Vec<Node> {
        let (mut is_live, mut stack) = (vec![false; self.entries.len()], watched.to_vec());
        while let Some(node) = stack.pop() {
            if !std::mem::replace(&mut is_live[node as usize], true) {
                stack.extend(self.operands(node));
            }
        }
        let is_storage = |node| matches!(self.kind(node), Kind::Delay { .. } | Kind::Memory(_));
        (0..is_live.len() as Node).filter(|&n| is_live[n as usize] && is_storage(n)).collect()
    }
}
