//! Registers, delay lines and memories.

use std::collections::HashMap;
use std::rc::Rc;

use super::module::{Driver, Instance, Signal};
use super::{Module, Net, Netlist, Span, fresh_id};

/// A longer delay line is a module, which synthesis maps once for all lines of its size.
const INLINE_BITS: u32 = 180;

/// Which of the device's memories a RAM asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RamStyle {
    /// LUTs.
    Distributed,
    /// Block RAM.
    Block,
    /// UltraRAM.
    Ultra,
}

impl RamStyle {
    /// What the attribute `ram_style` calls it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Distributed => "distributed",
            Self::Block => "block",
            Self::Ultra => "ultra",
        }
    }

    /// The halves of a block RAM that a memory takes. A half holds 512 words of 36 bits, 1,024 of 18
    /// or 2,048 of 9.
    pub fn block_halves(self, depth: usize, bits: u32) -> u64 {
        let (tiers, width) = match depth {
            _ if self != Self::Block => return 0,
            ..=512 => (1, 36),
            513..=1024 => (1, 18),
            1025..=2048 => (1, 9),
            _ => (2 * depth.div_ceil(4096), 9),
        };
        tiers as u64 * u64::from(bits.div_ceil(width))
    }
}

/// A memory with one port that writes and one that reads. A read takes a clock, and gives the old
/// word if the same clock writes it. The words have no value until they are written.
#[derive(Debug, Clone, Copy)]
pub struct Ram {
    /// The number of words.
    pub depth: usize,
    /// Where it should go.
    pub style: RamStyle,
    /// Whether this clock writes.
    pub write_enable: Net,
    /// Where it writes.
    pub write_address: Net,
    /// What it writes; this net's span is that of the words.
    pub write_data: Net,
    /// Whether this clock reads. If not, the last word read stays.
    pub read_enable: Net,
    /// Where it reads.
    pub read_address: Net,
}

impl Netlist {
    /// `net` a clock later, in a register of its own.
    pub fn register(&mut self, name: &str, net: Net) -> Net {
        if net.span.constant().is_some() {
            return net;
        }
        let time = self.time(net).map(|time| time + 1);
        self.add(name, net.span, time, Driver::Register(net.into()))
    }

    /// `net` a clock later if the netlist is pipelined, and otherwise as it is.
    pub fn pipe(&mut self, net: Net) -> Net {
        self.delay(net, self.pipelined.into())
    }

    /// `net` some clocks later. All delays of one net are taps on one line.
    pub fn delay(&mut self, net: Net, clocks: u32) -> Net {
        if clocks == 0 || net.span.constant().is_some() {
            return net;
        }
        if let Driver::Delay(source, earlier) = self.signal(net).driver {
            return self.delay(source, earlier + clocks);
        }
        if let Some(&tap) = self.taps.get(&net.id).and_then(|taps| taps.get(&clocks)) {
            return tap;
        }
        let source = self.signal(net);
        let signal = Signal {
            name: format!("{}_q{clocks}", source.name),
            span: net.span,
            time: source.time.map(|time| time + clocks as i32),
            driver: Driver::Delay(net, clocks),
        };
        let tap = Net { id: fresh_id(), span: net.span };
        self.module.signals.insert(tap.id, signal);
        self.taps.entry(net.id).or_default().insert(clocks, tap);
        tap
    }

    /// `net` delayed until `time`, unless it has no time.
    pub fn at(&mut self, net: Net, time: i32) -> Net {
        let Some(ready) = self.time(net) else { return net };
        assert!(ready <= time, "`{}` is ready at {ready}, after {time}", self.signal(net).name);
        self.delay(net, (time - ready) as u32)
    }

    /// Feeds each tap from the one before it.
    pub(super) fn build_delay_lines(&mut self) {
        let mut modules = HashMap::new();
        for (id, taps) in std::mem::take(&mut self.taps) {
            let (mut last, mut earlier) = (Net { id, span: self.module.signals[&id].span }, 0);
            for (clocks, tap) in taps {
                let (width, length) = (tap.span.bits(), clocks - earlier);
                let mut driver = Driver::Delay(last, length);
                if length > 2 && width * length > INLINE_BITS {
                    let module =
                        modules.entry((width, length)).or_insert_with(|| delay_line(width, length));
                    driver = Driver::Instance(self.module.instances.len());
                    self.module.instances.push(Instance {
                        name: format!("{}_line", self.module.signals[&tap.id].name),
                        module: Rc::clone(module),
                        inputs: vec![last],
                        outputs: vec![tap],
                    });
                }
                self.module.signals.entry(tap.id).and_modify(|signal| signal.driver = driver);
                (last, earlier) = (tap, clocks);
            }
        }
    }

    /// The entry of `table` at `address`, with no delay; 0 beyond its end.
    pub fn rom(&mut self, name: &str, table: &[i128], address: Net) -> Net {
        assert!(!address.span.is_signed(), "the address of `{name}` can be negative");
        let table: Vec<_> = table.iter().copied().take(address.span.high as usize + 1).collect();
        let reachable = address.span.low as usize..=address.span.high as usize;
        let entries = reachable.map(|at| Span::only(table.get(at).copied().unwrap_or(0)));
        let span = entries.reduce(Span::union).unwrap_or(Span::only(0));
        match span.constant() {
            Some(value) => Net::constant(value),
            None => self.add(name, span, self.time(address), Driver::Rom(table, address)),
        }
    }

    /// The word that `ram` read in the clock before. Each port's nets are delayed to meet.
    pub fn ram(&mut self, name: &str, mut ram: Ram) -> Net {
        let written = self.latest([ram.write_enable, ram.write_address, ram.write_data]);
        for net in [&mut ram.write_enable, &mut ram.write_address, &mut ram.write_data] {
            *net = self.align(*net, written);
        }
        let read = self.latest([ram.read_enable, ram.read_address]);
        for net in [&mut ram.read_enable, &mut ram.read_address] {
            *net = self.align(*net, read);
        }
        self.add(name, ram.write_data.span, read.map(|time| time + 1), Driver::Ram(Box::new(ram)))
    }
}

fn delay_line(width: u32, clocks: u32) -> Rc<Module> {
    let kind = format!("pdit_delay_{width}x{clocks}");
    let mut line = Netlist::new(&kind, &format!("{width} bits, {clocks} clocks later."));
    let early = line.input("early", Span::unsigned(width));
    let late = line.add("delayed", early.span, None, Driver::Delay(early, clocks));
    line.output("late", late);
    line.finish()
}
