//! Ordinary rust-hdl, printed by this crate's emitter and run in Icarus beside rust-hdl's simulator.

use std::fmt::Write;
use std::process::Command;

use pdit_hdl::{BiasController, Compact, EmitError, compact_verilog};
use pdit_model::noise::Key;
use rust_hdl::prelude::*;

use crate::tick;

#[derive(Debug, Clone, Copy, PartialEq, LogicState)]
enum Mode {
    Adding,
    Turning,
}

#[derive(LogicInterface, Default)]
struct Bus {
    data: Signal<In, Bits<8>>,
    doubled: Signal<Out, Bits<8>>,
}

#[derive(LogicBlock, Default)]
struct Doubler {
    bus: Bus,
}

impl Logic for Doubler {
    #[hdl_gen]
    fn update(&mut self) {
        self.bus.doubled.next = self.bus.data.val() << 1;
    }
}

/// Among its flags are those on which rust-hdl's own Verilog differs from its simulator.
#[derive(LogicBlock)]
struct Ordinary {
    clock: Signal<In, Clock>,
    a: Signal<In, Bits<8>>,
    b: Signal<In, Bits<8>>,
    bus: Bus,
    words: [Signal<Out, Bits<8>>; 8],
    flags: [Signal<Out, Bit>; 7],
    running: Signal<Local, Bits<8>>,
    mask: Constant<Bits<8>>,
    doubler: Doubler,
    mode: DFF<Mode>,
    total: DFFWithInit<Bits<8>>,
    strobe: Strobe<4>,
    controller: Compact<BiasController>,
}

impl Logic for Ordinary {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, mode, total);
        clock!(self, clock, strobe, controller);
        Bus::link(&mut self.bus, &mut self.doubler.bus);
        self.strobe.enable.next = self.a.val().get_bit(0);
        match self.mode.q.val() {
            Mode::Adding => {
                self.total.d.next = self.total.q.val() + self.a.val();
                if self.strobe.strobe.val() {
                    self.mode.d.next = Mode::Turning;
                }
            }
            Mode::Turning => {
                self.total.d.next = !self.total.q.val();
                self.mode.d.next = Mode::Adding;
            }
        }
        self.running.next = self.a.val();
        for i in 1..3 {
            if self.b.val().get_bit(i) {
                self.running.next = (self.running.val() + 200) >> 1;
            }
        }
        self.controller.clear.next = false;
        self.controller.sample.next = true;
        self.controller.damped.next = true;
        self.controller.alpha_shift.next = 1.into();
        self.controller.beta_lambda.next = 0x10_0000.into();
        for i in 0..2 {
            self.controller.populations[i].next = signed_cast(bit_cast::<32, 8>(self.a.val()));
            self.controller.aim_low[i].next = signed_cast(bit_cast::<32, 8>(self.b.val()));
            self.controller.aim_high[i].next = signed_cast(bit_cast::<32, 8>(self.b.val()));
        }

        self.words[0].next = self.total.q.val();
        self.words[1].next = self.running.val();
        self.words[2].next = (self.a.val() - self.b.val()) >> 1;
        self.words[3].next = (self.a.val() << self.b.val().get_bits::<3>(2)) ^ self.mask.val();
        self.words[4].next = self.a.val().replace_bit(5, self.b.val().xor());
        self.words[5].next =
            (bit_cast::<16, 8>(self.a.val()) * bit_cast::<16, 8>(self.b.val())).get_bits::<8>(5);
        self.words[6].next = unsigned_cast(signed_cast(self.a.val()) - signed_cast(self.b.val()));
        self.words[7].next = unsigned_cast(self.controller.pressures[1].val()).get_bits::<8>(2);
        self.flags[0].next = self.a.val() & self.b.val() == self.b.val();
        self.flags[1].next = bit_cast::<9, 8>(self.a.val() + self.b.val()) > 255;
        self.flags[2].next = self.a.val() + 1 == self.b.val();
        self.flags[3].next = !self.a.val() == 0;
        self.flags[4].next = signed_cast(self.a.val() | 1) < signed_cast(self.b.val() | 1);
        self.flags[5].next = (self.a.val() + 1).get_bit(3);
        self.flags[6].next = self.a.val().all() || !self.b.val().any();
    }
}

#[test]
fn ordinary_bits_give_in_icarus_what_they_give_in_rust() {
    let mut block = Ordinary {
        clock: Signal::default(),
        a: Signal::default(),
        b: Signal::default(),
        bus: Bus::default(),
        words: Default::default(),
        flags: Default::default(),
        running: Signal::default(),
        mask: Constant::new(0xa5.into()),
        doubler: Doubler::default(),
        mode: DFF::default(),
        total: DFFWithInit::new(7.into()),
        strobe: Strobe::new(5, 1.0),
        controller: BiasController::new(2, 0).unwrap(),
    };
    let verilog = compact_verilog("ordinary", &block).unwrap();
    assert!(verilog.contains("localparam MODE_TURNING = 1'd1;"));
    let outputs =
        (0..8).map(|at| format!("words_{at}")).chain((0..7).map(|at| format!("flags_{at}")));
    let shown = String::from_iter(outputs.map(|name| format!(", block.{name}")));
    let mut bench = format!(
        "module bench; reg clock = 0; reg [7:0] a, b;\n\
         ordinary block(.clock(clock), .a(a), .b(b), .bus_data(a));\n\
         task tick; begin #1 clock = 1; #1 clock = 0; $display(\"{}\", block.bus_doubled{shown}); \
         end endtask\ninitial begin\n",
        "%0d ".repeat(16)
    );
    let (mut key, mut expected) = (Key::seed(1, 0), String::new());
    let corners = [(255, 0), (0, 0), (255, 255), (128, 127), (7, 8)];
    let random = std::iter::repeat_with(|| {
        key = key.next();
        (key.0[0] as u8, key.0[1] as u8)
    });
    for (a, b) in corners.into_iter().chain(random.take(500)) {
        (block.a.next, block.b.next, block.bus.data.next) = (a.to_bits(), b.to_bits(), a.to_bits());
        tick(&mut block, |block| &mut block.clock);
        let words = [&block.bus.doubled].into_iter().chain(&block.words).map(|w| w.val().to_u8());
        let values = words.chain(block.flags.iter().map(|flag| flag.val().into()));
        expected.extend(values.map(|value| format!("{value} ")).chain(["\n".into()]));
        writeln!(bench, "a = {a}; b = {b}; tick;").unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("top.v"), verilog + &bench + "end endmodule\n").unwrap();
    let mut icarus = Command::new("sh");
    icarus.args(["-c", "iverilog -o top.vvp top.v && vvp top.vvp"]).current_dir(&folder);
    let output = icarus.output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert_eq!(String::from_utf8_lossy(&output.stdout), expected);
}

#[derive(LogicBlock, Default)]
struct Latch<const N: usize> {
    open: Signal<In, Bit>,
    held: Signal<Out, Bits<N>>,
}

impl<const N: usize> Logic for Latch<N> {
    #[hdl_gen]
    fn update(&mut self) {
        if self.open.val() {
            self.held.next = 3.into();
        }
    }
}

#[test]
fn what_cannot_be_printed_is_an_error() {
    let error = |block: &dyn Block| compact_verilog("top", block).unwrap_err();
    assert_eq!(error(&Latch::<8>::default()), EmitError::Latch("held".into()));
    assert_eq!(error(&Latch::<121>::default()), EmitError::TooWide("held".into()));
    let rom: ROM<Bits<4>, 1> = [bits(1), bits(2)].into_iter().into();
    assert!(matches!(error(&rom), EmitError::Opaque(_)));
}
