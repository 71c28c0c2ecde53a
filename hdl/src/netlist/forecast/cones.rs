//! Packs gates into LUTs, greedily. It knows which bits a gate reads, and not what it computes.

use std::collections::HashMap;

/// One bit of a value. A bit and its inverse are the same node, since a LUT inverts for nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Bit {
    Constant(bool),
    Node(usize),
}

/// The gates of one module.
pub(super) struct Cones {
    /// The inputs of a LUT.
    inputs: usize,
    /// For each node, the wires that it is a function of. A node that is a wire has itself.
    supports: Vec<Vec<usize>>,
    gates: HashMap<Vec<usize>, usize>,
    pub luts: u64,
}

impl Cones {
    pub fn new(lut_inputs: usize) -> Self {
        Self { inputs: lut_inputs, supports: Vec::new(), gates: HashMap::new(), luts: 0 }
    }

    /// The output of a register, a port, a carry chain or the like.
    pub fn wire(&mut self) -> Bit {
        self.supports.push(vec![self.supports.len()]);
        Bit::Node(self.supports.len() - 1)
    }

    /// Whether `bit` is the output of a gate that has no LUT of its own so far.
    pub fn is_pending(&self, bit: Bit) -> bool {
        matches!(bit, Bit::Node(node) if self.supports[node] != [node])
    }

    /// Makes a wire of `bit`, in a LUT if it is a gate's.
    pub fn commit(&mut self, bit: Bit) {
        if let Bit::Node(node) = bit {
            self.luts += u64::from(self.is_pending(bit));
            self.supports[node] = vec![node];
        }
    }

    /// A function of `inputs`. Those with the widest cones get LUTs until the rest fit one.
    pub fn gate(&mut self, inputs: &[Bit]) -> Bit {
        let node = |bit: &Bit| if let Bit::Node(node) = *bit { Some(node) } else { None };
        let mut nodes = Vec::from_iter(inputs.iter().filter_map(node));
        nodes.dedup();
        match nodes[..] {
            [] => return Bit::Constant(false),
            [only] => return Bit::Node(only),
            _ if nodes.len() > self.inputs => {
                let groups =
                    Vec::from_iter(inputs.chunks(self.inputs).map(|group| self.gate(group)));
                return self.gate(&groups);
            }
            _ => {}
        }
        if let Some(&known) = self.gates.get(&nodes) {
            return Bit::Node(known);
        }
        loop {
            let mut support =
                Vec::from_iter(nodes.iter().flat_map(|&node| self.supports[node].clone()));
            support.sort_unstable();
            support.dedup();
            match nodes.iter().max_by_key(|&&node| self.supports[node].len()) {
                Some(&widest) if support.len() > self.inputs => self.commit(Bit::Node(widest)),
                _ => {
                    self.gates.insert(nodes, self.supports.len());
                    self.supports.push(support);
                    return Bit::Node(self.supports.len() - 1);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn six_inputs_take_one_lut_and_36_take_seven() {
        for (inputs, luts) in [(1, 0), (2, 1), (6, 1), (7, 2), (36, 7)] {
            let mut cones = Cones::new(6);
            let wires = Vec::from_iter((0..inputs).map(|_| cones.wire()));
            for _ in 0..2 {
                let all = cones.gate(&wires);
                cones.commit(all);
            }
            assert_eq!(cones.luts, luts, "{inputs}");
        }
    }
}
