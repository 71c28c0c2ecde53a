//! Lays out a module as Verilog-2001. Signals that nothing uses are left out.

use std::collections::{BTreeMap, HashSet};

use pdit_model::machine::streamed::CASCADE_HEIGHT;

use super::keywords::legal;
use super::module::{Driver, Module, Port, Printed, Signal};
use super::printer::{Printer, constant};
use super::wrap::push_line;
use super::{Net, Ram, RamStyle, Span};

/// Declares the wire of a product that is to lie in a DSP.
const USE_DSP: &str = "(* use_dsp = \"yes\" *) wire";

/// `text` as lines of comment.
pub(super) fn comment(text: &str) -> String {
    text.lines().map(|line| format!("// {line}").trim_end().to_owned() + "\n").collect()
}

/// A module's comment and name.
pub(super) fn heading(module: &Module, name: &str) -> String {
    let attribute = module.attribute.as_ref().map(|attribute| format!("(* {attribute} *)\n"));
    format!("{}{}module {name} ", comment(&module.description), attribute.unwrap_or_default())
}

/// All that follows a module's name, and whether it has a clock. `print` is given each module
/// that it needs.
pub(super) fn body(module: &Module, print: &mut dyn FnMut(&Module) -> Printed) -> (String, bool) {
    let mut layout = Layout::new(module, print);
    let items = layout.items();
    (format!("(\n{});\n{items}endmodule\n", layout.ports()), layout.is_clocked)
}

/// All that follows the ports of a module that has no other below it.
pub(super) fn items(module: &Module) -> String {
    Layout::new(module, &mut |below| panic!("`{}` is not inlined", below.kind)).items()
}

/// The lines that belong to one signal.
#[derive(Default)]
struct Piece {
    declarations: Vec<String>,
    logic: Vec<String>,
}

impl Piece {
    fn declare(&mut self, kind: &str, width: u32, name: &str, note: &str) {
        let comment = if note.is_empty() { String::new() } else { format!(" // {note}") };
        self.declarations.push(format!("{kind} {}{name};{comment}", bounds(width)));
    }
}

fn bounds(width: u32) -> String {
    if width == 1 { String::new() } else { format!("[{}:0] ", width - 1) }
}

fn note(Span { low, high }: Span) -> String {
    if low < 0 { format!("signed, {low} to {high}") } else { String::new() }
}

struct Layout<'a> {
    module: &'a Module,
    printer: Printer<'a>,
    print: &'a mut dyn FnMut(&Module) -> Printed,
    /// The instances in use, by index.
    instances: BTreeMap<usize, Piece>,
    /// The signals that are outputs under their own name, and so are declared already.
    adopted: HashSet<usize>,
    is_clocked: bool,
}

impl<'a> Layout<'a> {
    fn new(module: &'a Module, print: &'a mut dyn FnMut(&Module) -> Printed) -> Self {
        let (instances, adopted, is_clocked) = Default::default();
        Self { module, printer: Printer::new(module), print, instances, adopted, is_clocked }
    }

    fn ports(&self) -> String {
        let module = self.module;
        let line = |direction: &str, port: &Port| {
            let time = port.time.map(|time| format!("/* stage {time} */ ")).unwrap_or_default();
            let (name, span) = (legal(&port.name), port.net.span);
            (format!("    {time}{direction} wire {}{name}", bounds(span.bits())), note(span))
        };
        let clock = self.is_clocked.then(|| format!("    input wire {}", module.clock));
        let inputs = module.inputs.iter().map(|port| line("input", port));
        let outputs = module.outputs.iter().map(|port| line("output", port));
        let clock = clock.map(|clock| (clock, String::new()));
        let lines = Vec::from_iter(clock.into_iter().chain(inputs).chain(outputs));
        let end = |(at, (line, note)): (usize, &(String, String))| {
            let comma = if at + 1 < lines.len() { "," } else { "" };
            format!("{line}{comma}{}{note}\n", if note.is_empty() { "" } else { " // " })
        };
        lines.iter().enumerate().map(end).collect()
    }

    /// The declarations, and then the logic.
    fn items(&mut self) -> String {
        let (module, mut first, mut last) = (self.module, Piece::default(), Piece::default());
        let mut ports = Vec::from_iter(module.exposed.iter().chain(&module.outputs));
        ports.retain(|port| !self.adopt(port));
        let watched = |&index: &usize| module.instances[index].module.is_watched();
        (0..module.instances.len()).filter(watched).for_each(|index| self.instance(index));
        for port in &module.exposed {
            last.declare("wire", port.net.span.bits(), &port.name, &note(port.net.span));
        }
        for Port { name, net, .. } in ports {
            self.printer.owner.clone_from(name);
            let value = self.printer.print(*net, net.span.bits());
            last.logic.push(format!("assign {} = {value};", legal(name)));
        }
        self.take_wires(&mut last);
        let mut pieces = BTreeMap::new();
        while let Some(id) = self.printer.wanted.pop() {
            pieces.insert(id, self.signal(id));
        }
        for (state, name) in &self.printer.states {
            let value = constant(state.value, state.bits);
            first.declare("localparam", state.bits, &format!("{name} = {value}"), "");
        }
        let pieces = || {
            [&first]
                .into_iter()
                .chain(pieces.values())
                .chain(self.instances.values())
                .chain([&last])
        };
        let mut text = String::new();
        pieces().flat_map(|piece| &piece.declarations).for_each(|l| push_line(&mut text, l, 1));
        text.push('\n');
        for line in pieces().flat_map(|piece| &piece.logic) {
            let code = line.trim_start();
            push_line(&mut text, code, if code.len() < line.len() { 2 } else { 1 });
        }
        text
    }

    /// Lets `port` be its signal itself, if that is a wire of the same name.
    fn adopt(&mut self, port: &Port) -> bool {
        let is_plain =
            |driver: &Driver| matches!(driver, Driver::Value(value) if !value.takes_dsp());
        let is_same = |signal: &Signal| signal.name == port.name && is_plain(&signal.driver);
        self.module.signals.get(&port.net.id).is_some_and(is_same)
            && self.printer.adopt(port.net.id, &port.name)
            && self.adopted.insert(port.net.id)
    }

    /// Puts the printer's intermediate wires in front of the logic of `piece`.
    fn take_wires(&mut self, piece: &mut Piece) {
        for (name, width, value) in self.printer.wires.drain(..).rev() {
            piece.declare("wire", width, &name, "");
            piece.logic.insert(0, format!("assign {name} = {value};"));
        }
    }

    fn on_clock(&mut self, statement: &str) -> String {
        self.is_clocked = true;
        format!("always @(posedge {}) {statement}", self.module.clock)
    }

    fn instance(&mut self, index: usize) {
        if self.instances.contains_key(&index) {
            return;
        }
        let instance = &self.module.instances[index];
        let module = &instance.module;
        let (name, child) = (self.printer.unique(&instance.name), (self.print)(module));
        self.is_clocked |= child.is_clocked;
        let mut ports = Vec::from_iter(
            child.is_clocked.then(|| format!(".{}({})", module.clock, self.module.clock)),
        );
        for (port, &net) in module.inputs.iter().zip(&instance.inputs) {
            ports.push(format!(
                ".{}({})",
                legal(&port.name),
                self.printer.print(net, port.net.span.bits())
            ));
        }
        for (port, net) in module.outputs.iter().zip(&instance.outputs) {
            ports.push(format!(".{}({})", legal(&port.name), self.printer.name(net.id)));
        }
        let logic = vec![format!("{} {name} ({});", child.name, ports.join(", "))];
        self.instances.insert(index, Piece { declarations: Vec::new(), logic });
    }

    fn signal(&mut self, id: usize) -> Piece {
        let signal = &self.module.signals[&id];
        let (name, width, note) = (self.printer.name(id), signal.span.bits(), note(signal.span));
        self.printer.owner.clone_from(&name);
        let mut piece = Piece::default();
        match &signal.driver {
            Driver::Input => {}
            Driver::Pending => panic!("`{name}` of `{}` is never driven", self.module.kind),
            Driver::Instance(index) => {
                piece.declare("wire", width, &name, &note);
                self.instance(*index);
            }
            Driver::Value(value) | Driver::Wiring(value) => {
                if !self.adopted.contains(&id) {
                    // Vivado would choose by the factors' sizes, and differ from every estimate.
                    let kind = if value.takes_dsp() { USE_DSP } else { "wire" };
                    piece.declare(kind, width, &name, &note);
                }
                piece
                    .logic
                    .push(format!("assign {name} = {};", self.printer.print(value.clone(), width)));
            }
            Driver::Register(value) => {
                let next = self.printer.print(value.clone(), width);
                self.register(&name, width, &next, &note, &mut piece);
            }
            Driver::Delay(source, clocks) => self.delay(&name, *source, *clocks, &mut piece),
            Driver::Rom(table, address) => self.rom(&name, width, table, *address, &mut piece),
            Driver::Ram(ram) => self.ram(&name, ram, &mut piece),
        }
        self.take_wires(&mut piece);
        piece
    }

    fn register(&mut self, name: &str, width: u32, next: &str, note: &str, piece: &mut Piece) {
        piece.declare("reg", width, &format!("{name} = {width}'d0"), note);
        piece.logic.push(self.on_clock(&format!("{name} <= {next};")));
    }

    fn delay(&mut self, name: &str, source: Net, clocks: u32, piece: &mut Piece) {
        let width = source.span.bits();
        let input = self.printer.print(source, width);
        if clocks == 1 {
            return self.register(name, width, &input, "", piece);
        }
        let (line, last) = (self.printer.unique(&format!("{name}_line")), (clocks - 1) * width);
        let next = format!("{{{line}[{}:0], {input}}}", last - 1);
        self.register(&line, last + width, &next, &format!("{clocks} clocks"), piece);
        piece.declare("wire", width, name, "");
        piece.logic.push(format!("assign {name} = {line}[{}:{last}];", last + width - 1));
    }

    fn rom(&mut self, name: &str, width: u32, table: &[i128], address: Net, piece: &mut Piece) {
        let bits = address.span.bits();
        piece.declare("reg", width, name, "a table");
        piece.logic.push(format!("always @* case ({})", self.printer.print(address, bits)));
        let entry = |(at, &value): (i128, &i128)| {
            (value != 0)
                .then(|| format!("{}: {name} = {};", constant(at, bits), constant(value, width)))
        };
        let entries: Vec<_> = (0..).zip(table).filter_map(entry).collect();
        piece.logic.extend(entries.chunks(2).map(|line| format!("    {}", line.join(" "))));
        piece.logic.extend([format!("    default: {name} = {width}'d0;"), "endcase".to_owned()]);
    }

    fn ram(&mut self, name: &str, ram: &Ram, piece: &mut Piece) {
        let (depth, width) = (ram.depth.max(2), ram.write_data.span.bits());
        let words = self.printer.unique(&format!("{name}_words"));
        let mut attributes = format!("ram_style = \"{}\"", ram.style.name());
        if ram.style == RamStyle::Ultra {
            attributes += &format!(", cascade_height = {CASCADE_HEIGHT}");
        }
        let kind = format!("(* {attributes} *) reg");
        piece.declare(&kind, width, &format!("{words} [0:{}]", depth - 1), "");
        piece.declare("reg", width, name, "");
        let [write, read] =
            [ram.write_enable, ram.read_enable].map(|net| self.printer.print(net, 1));
        let [to, from] = [ram.write_address, ram.read_address]
            .map(|net| self.printer.print(net, Span::below(depth).bits()));
        let data = self.printer.print(ram.write_data, width);
        piece.logic.push(self.on_clock(&format!("if ({write}) {words}[{to}] <= {data};")));
        piece.logic.push(self.on_clock(&format!("if ({read}) {name} <= {words}[{from}];")));
    }
}
