//! Random circuits against the same arithmetic on `i128`.

use pdit_circuit::{Circuit, MemoryPorts, Origin, Width, Word};

/// Enough copies of each circuit for a vector, and some left over.
const COPIES: usize = 11;
const INPUTS: usize = 3;
const DEPTH: usize = 5;

/// SplitMix64.
struct Noise(u64);

impl Noise {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    fn below(&mut self, count: usize) -> usize {
        self.next() as usize % count
    }

    fn width(&mut self, most: u32) -> Width {
        let bits = [1, 2, 5, 7, 32, 63, 64, 65, 72, 127][self.below(10)].min(most);
        Width { bits, is_signed: self.below(2) == 0 }
    }

    fn value(&mut self, most: u32) -> i128 {
        let any = i128::from(self.next()) << 64 | i128::from(self.next());
        wrapped([any, any, -1][self.below(3)], self.width(most))
    }
}

fn wrapped(value: i128, Width { bits, is_signed }: Width) -> i128 {
    let (top, spare) = (value << (128 - bits), 128 - bits);
    if is_signed { top >> spare } else { (top as u128 >> spare) as i128 }
}

fn unsigned(bits: u32) -> Width {
    Width { bits, is_signed: false }
}

type Operator = (fn(&mut Circuit, Word, Word) -> Word, fn(i128, i128) -> i128);

const OPERATORS: [Operator; 10] = [
    (Circuit::shift_left, |a, by| a.unbounded_shl(by as u32)),
    (Circuit::shift_right, |a, by| a.unbounded_shr(by as u32)),
    (Circuit::add, i128::wrapping_add),
    (Circuit::subtract, i128::wrapping_sub),
    (Circuit::multiply, i128::wrapping_mul),
    (Circuit::and, |a, b| a & b),
    (Circuit::or, |a, b| a | b),
    (Circuit::xor, |a, b| a ^ b),
    (Circuit::equal, |a, b| (a == b).into()),
    (Circuit::less, |a, b| (a < b).into()),
];

/// A step of a circuit. Operands are the indices of earlier steps; storage may name later ones.
enum Step {
    Input(usize),
    Constant(i128),
    Wrap(usize, Width),
    Binary(usize, usize, usize),
    Choose([usize; 3]),
    Lookup(Vec<i128>, usize),
    Delay(usize, Width, usize),
    Memory([usize; 5], Width),
}

fn random_steps(noise: &mut Noise, count: usize) -> Vec<Step> {
    let mut steps = Vec::from_iter((0..INPUTS).map(Step::Input));
    while steps.len() < count {
        let at = steps.len();
        let [a, b, c] = [3, 6, at].map(|reach| at - 1 - noise.below(reach.min(at)));
        let constant = Step::Constant(noise.value(127));
        match noise.below(16) {
            operator @ 0..2 => {
                let variable = Step::Wrap(c, unsigned(1 + noise.below(8) as u32));
                let fixed = Step::Constant(noise.below(70) as i128);
                steps.push(if noise.below(3) == 0 { variable } else { fixed });
                steps.push(Step::Binary(operator, a, at));
            }
            operator @ 2..10 if noise.below(3) == 0 => {
                steps.extend([constant, Step::Binary(operator, a, at)]);
            }
            operator @ 2..10 => steps.push(Step::Binary(operator, b, c)),
            10 => steps.push(Step::Wrap(a, noise.width(127))),
            11 => {
                let ends = [[b, c], [c, b], [a, b]][noise.below(3)];
                steps.extend([Step::Binary(9, b, c), Step::Choose([at, ends[0], ends[1]])]);
            }
            12 => steps.extend([Step::Wrap(a, unsigned(1)), Step::Choose([at, b, c])]),
            13 => {
                let table = (0..DEPTH).map(|_| noise.value(127)).collect();
                steps.extend([Step::Wrap(a, unsigned(3)), Step::Lookup(table, at)]);
            }
            14 => steps.push(Step::Delay(noise.below(count), noise.width(127), 1 + noise.below(3))),
            _ => {
                steps.extend(
                    [(a, 1), (b, 3), (c, 1), (a, 3)].map(|x| Step::Wrap(x.0, unsigned(x.1))),
                );
                let ports = [at, at + 1, noise.below(count), at + 2, at + 3];
                steps.push(Step::Memory(ports, noise.width(127)));
            }
        }
    }
    steps
}

fn build(circuit: &mut Circuit, steps: &[Step], inputs: &[Word], copy: u32) -> Vec<Word> {
    let mut words: Vec<Word> = Vec::new();
    for (at, step) in steps.iter().enumerate() {
        circuit.origin = Origin { part: at as u32 / 20, site: (at as u64) << 12, copy };
        words.push(match *step {
            Step::Input(number) => inputs[number],
            Step::Constant(value) => circuit.constant(value),
            Step::Wrap(a, width) => circuit.wrap(words[a], width),
            Step::Binary(operator, a, b) => OPERATORS[operator].0(circuit, words[a], words[b]),
            Step::Choose([test, yes, no]) => circuit.choose(words[test], words[yes], words[no]),
            Step::Lookup(ref table, address) => circuit.lookup(table, words[address]),
            Step::Delay(_, width, clocks) => circuit.delay(width, clocks as u32),
            Step::Memory(_, width) => circuit.memory(width, DEPTH, -1),
        });
    }
    for (step, &word) in steps.iter().zip(&words) {
        if let Step::Delay(source, ..) = *step {
            circuit.connect(word, words[source]);
        } else if let Step::Memory(ports, _) = *step {
            let [write_enable, write_address, write_data, read_enable, read_address] =
                ports.map(|port| words[port]);
            let ports =
                MemoryPorts { write_enable, write_address, write_data, read_enable, read_address };
            circuit.connect_memory(word, ports);
        }
    }
    words
}

/// Each step's value in this clock. `held` moves on: a delay's line, or a memory's output and words.
fn reference(steps: &[Step], inputs: &[i128], held: &mut [Vec<i128>]) -> Vec<i128> {
    let mut values: Vec<i128> = Vec::new();
    for (step, held) in steps.iter().zip(&*held) {
        values.push(match *step {
            Step::Input(number) => inputs[number],
            Step::Constant(value) => value,
            Step::Wrap(a, width) => wrapped(values[a], width),
            Step::Binary(operator, a, b) => OPERATORS[operator].1(values[a], values[b]),
            Step::Choose([test, yes, no]) => values[if values[test] == 1 { yes } else { no }],
            Step::Lookup(ref table, at) => table.get(values[at] as usize).copied().unwrap_or(0),
            Step::Delay(..) | Step::Memory(..) => held[0],
        });
    }
    for (step, held) in steps.iter().zip(held) {
        if let Step::Delay(source, width, _) = *step {
            held.remove(0);
            held.push(wrapped(values[source], width));
        } else if let Step::Memory(ports, width) = *step {
            let [writes, to, data, reads, from] = ports.map(|port| values[port]);
            if reads == 1 {
                held[0] = held.get(1 + from as usize).copied().unwrap_or(0);
            }
            if let Some(word) = held.get_mut(1 + to as usize).filter(|_| writes == 1) {
                *word = wrapped(data, width);
            }
        }
    }
    values
}

#[test]
fn every_word_of_a_random_circuit_has_its_value_at_every_clock() {
    for seed in 0..400 {
        let (noise, mut circuit) = (&mut Noise(seed), Circuit::default());
        let steps = random_steps(noise, 60);
        let widths = [(); INPUTS].map(|()| noise.width(63));
        let ports =
            Vec::from_iter((0..INPUTS * COPIES).map(|at| circuit.input(widths[at / COPIES])));
        // All copies share their first input, so some of their gates and registers merge.
        let ports_of = |copy: usize| [0, COPIES + copy, 2 * COPIES + copy];
        let mut watched = Vec::new();
        for copy in 0..COPIES {
            for word in
                build(&mut circuit, &steps, &ports_of(copy).map(|at| ports[at]), copy as u32)
            {
                let half = circuit.constant(64);
                watched.extend([word, circuit.shift_right(word, half)]);
            }
        }
        let mut simulator = circuit.simulator(&watched);
        let start = |step: &Step| match *step {
            Step::Delay(_, _, clocks) => vec![0; clocks],
            Step::Memory(_, width) => vec![wrapped(-1, width); 1 + DEPTH],
            _ => Vec::new(),
        };
        let mut held = vec![Vec::from_iter(steps.iter().map(start)); COPIES];
        let mut inputs = [0; INPUTS * COPIES];
        for clock in 0..30 {
            // The inputs rest in between, so that parts fall idle.
            for (at, input) in inputs.iter_mut().enumerate().filter(|_| clock % 12 < 5) {
                *input = wrapped(noise.value(63), widths[at / COPIES]);
                simulator.set_input(at, *input as i64);
            }
            simulator.settle();
            for (copy, held) in held.iter_mut().enumerate() {
                let values = reference(&steps, &ports_of(copy).map(|at| inputs[at]), held);
                for (at, value) in values.into_iter().enumerate() {
                    let found =
                        [0, 1].map(|half| simulator.watched(2 * (copy * steps.len() + at) + half));
                    assert_eq!(
                        found,
                        [value as i64, (value >> 64) as i64],
                        "seed {seed}, step {at}"
                    );
                }
            }
            simulator.clock();
        }
    }
}
