//! Merges the registers that always hold the same value, and drops what nothing reads.
//!
//! Hardware copies registers for the sake of its wires. The circuit is made anew in the order of its
//! data, and a register outside any loop is then shared like a gate, and takes its source's range.

use crate::gate::Range;
use crate::graph::{Circuit, Entry, Kind, Memory, Node};

/// How many registers that were made later may lie between one and those that are settled.
const LOOK_AHEAD: u32 = 8;

/// The smaller circuit, and what became of `watched`.
pub(crate) fn merged(old: Circuit, watched: &[Node]) -> (Circuit, Vec<Node>) {
    let mut new = Circuit::default();
    (new.tables, new.inputs) = (old.tables.clone(), old.inputs);
    let mut copy = Copying { old: &old, new, images: vec![None; old.entries.len()] };
    let mut open = Vec::new();
    for node in old.live_storage(watched) {
        if copy.image(node, LOOK_AHEAD).is_none() {
            let Entry { kind, range, origin } = old.entries[node as usize];
            copy.new.origin = origin;
            let image = copy.new.push(kind, range);
            copy.images[node as usize] = Some(image);
            open.push((node, image));
        }
    }
    for (node, image) in open {
        copy.new.entries[image as usize].kind = match old.kind(node) {
            Kind::Delay { source, clocks } => Kind::Delay { source: copy.settled(source), clocks },
            Kind::Memory(number) => {
                let memory = old.memories[number as usize];
                let ports = memory.ports.map(|port| copy.settled(port));
                copy.new.memories.push(Memory { ports, ..memory });
                Kind::Memory(copy.new.memories.len() as u32 - 1)
            }
            kind => kind,
        };
    }
    let watched = watched.iter().map(|&node| copy.settled(node)).collect();
    (copy.new, watched)
}

struct Copying<'a> {
    old: &'a Circuit,
    new: Circuit,
    /// What each old node has become.
    images: Vec<Option<Node>>,
}

impl Copying<'_> {
    fn settled(&mut self, node: Node) -> Node {
        self.image(node, 0).expect("all storage has its image")
    }

    /// `None` if that needs a memory, or a chain of more than `registers`, that has no image yet.
    fn image(&mut self, node: Node, registers: u32) -> Option<Node> {
        if let Some(image) = self.images[node as usize] {
            return Some(image);
        }
        let Entry { kind, range, origin } = self.old.entries[node as usize];
        let image = match kind {
            Kind::Constant(_) | Kind::Input(_) => self.new.shared(kind, range),
            Kind::Gate(gate, [a, b, c]) => {
                let mut image = |operand| self.image(operand, registers);
                let operands = [image(a)?, image(b)?, image(c)?];
                self.new.origin = origin;
                self.new.gate(gate, operands)
            }
            Kind::Delay { source, clocks } => {
                let source = self.image(source, registers.checked_sub(1)?)?;
                self.new.origin = origin;
                let range = self.new.range(source).union(Range::only(0));
                self.new.shared(Kind::Delay { source, clocks }, range)
            }
            Kind::Memory(_) => return None,
        };
        self.images[node as usize] = Some(image);
        Some(image)
    }
}
