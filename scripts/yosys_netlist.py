"""Counts the primitives, LUT levels and fan-out of a hierarchical netlist that Yosys wrote as JSON.

As a program, `yosys_netlist.py FILE TOP` prints them as JSON.
"""

import json
import sys
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# A wire's number, or a constant such as "0".
Bit = int | str
# For each input bit that reaches a wire, the most LUTs on the way. None stands for any register.
Depths = dict[Bit | None, int]

# Paths end at these. All other primitives pass every input on to every output.
CLOCKED = ("FD", "SRL", "RAM", "URAM", "$dff", "$mem")
LUTS = ("LUT", "INV")
CLOCKS = ("clock", "ap_clk")


@dataclass(frozen=True)
class Paths:
    """The longest paths of a module: to each output bit, and to any register inside."""

    outputs: dict[Bit, Depths]
    registers: Depths


def longest(all_depths: Iterable[Depths], extra: int = 0) -> Depths:
    """The greatest depth from each source, plus `extra`."""
    merged: Depths = {}
    for depths in all_depths:
        for source, depth in depths.items():
            merged[source] = max(merged.get(source, 0), depth + extra)
    return merged


def pins(cell: dict[str, Any], direction: str) -> list[tuple[str, int, Bit]]:
    """The port, the position and the wire of each of a cell's inputs or outputs."""
    ports = (port for port, each in cell["port_directions"].items() if each == direction)
    return [(port, *pin) for port in ports for pin in enumerate(cell["connections"][port])]


class Netlist:
    """A design mapped by `synth_xilinx`."""

    def __init__(self, path: Path) -> None:
        modules: dict[str, Any] = json.loads(path.read_text())["modules"]
        self.modules = {
            name: module
            for name, module in modules.items()
            if not {"blackbox", "whitebox"} & module["attributes"].keys()
        }
        self.known: dict[str, Paths] = {}
        self.known_loads: dict[str, Counter[Bit]] = {}

    def primitives(self, name: str) -> Counter[str]:
        """The primitives in a module and below it."""
        found: Counter[str] = Counter()
        kinds = Counter(cell["type"] for cell in self.modules[name]["cells"].values())
        for kind, count in kinds.items():
            inner = self.primitives(kind) if kind in self.modules else {kind: 1}
            found.update({primitive: count * each for primitive, each in inner.items()})
        return found

    def lut_depth(self, name: str) -> int:
        """The most LUTs between registers or ports. Carry chains and DSPs count for none."""
        paths = self.paths(name)
        return max(longest([paths.registers, *paths.outputs.values()]).values())

    def fan_out(self, name: str) -> tuple[int, str]:
        """The most pins that a wire other than the clock drives, and that wire's name."""
        self.loads(name)
        most, module, bit = max(
            (count, module, bit)
            for module, loads in self.known_loads.items()
            for bit, count in loads.items()
        )
        wires = self.modules[module]["netnames"].items()
        names = [(each["hide_name"], wire) for wire, each in wires if bit in each["bits"]]
        return most, f"{module}.{min(names)[1]}"

    def loads(self, name: str) -> Counter[Bit]:
        """The pins of primitives that each wire of a module drives, in it and below it."""
        if name not in self.known_loads:
            module, loads = self.modules[name], Counter[Bit]()
            for cell in module["cells"].values():
                if cell["type"] in self.modules:
                    inner, ports = self.loads(cell["type"]), self.modules[cell["type"]]["ports"]
                    for port, at, bit in pins(cell, "input") + pins(cell, "output"):
                        loads[bit] += inner[ports[port]["bits"][at]]
                else:
                    loads.update(bit for _, _, bit in pins(cell, "input"))
            clocks = [port["bits"][0] for key, port in module["ports"].items() if key in CLOCKS]
            wires = (bit for bit in loads if isinstance(bit, int) and bit not in clocks)
            self.known_loads[name] = Counter({bit: loads[bit] for bit in wires})
        return self.known_loads[name]

    def paths(self, name: str) -> Paths:
        """The longest paths of a module."""
        if name not in self.known:
            self.known[name] = Tracer(self, self.modules[name]).trace()
        return self.known[name]


class Tracer:
    """Follows the wires of one module back to its registers and inputs."""

    def __init__(self, netlist: Netlist, module: dict[str, Any]) -> None:
        self.netlist, self.module = netlist, module
        self.drivers = {
            bit: (cell, port, at)
            for cell in module["cells"].values()
            for port, at, bit in pins(cell, "output")
        }
        self.arrivals: dict[Bit, Depths] = {bit: {bit: 0} for bit in self.ports("input")}

    def ports(self, direction: str) -> list[Bit]:
        """The wires of the module's inputs or outputs."""
        ports = self.module["ports"].values()
        return [bit for port in ports if port["direction"] == direction for bit in port["bits"]]

    def trace(self) -> Paths:
        """The module's longest paths."""
        ends: list[Depths] = []
        for cell in self.module["cells"].values():
            if cell["type"] in self.netlist.modules:
                ends.append(self.through(cell, self.netlist.paths(cell["type"]).registers))
            elif cell["type"].startswith(CLOCKED):
                ends.extend(self.arrival(bit) for _, _, bit in pins(cell, "input"))
        return Paths({bit: self.arrival(bit) for bit in self.ports("output")}, longest(ends))

    def arrival(self, bit: Bit) -> Depths:
        """The longest paths to a wire."""
        if bit not in self.arrivals:
            self.arrivals[bit] = self.driven(*self.drivers[bit]) if bit in self.drivers else {}
        return self.arrivals[bit]

    def driven(self, cell: dict[str, Any], port: str, at: int) -> Depths:
        """The longest paths to one of a cell's outputs."""
        kind = cell["type"]
        if kind in self.netlist.modules:
            inner = self.netlist.modules[kind]["ports"][port]["bits"][at]
            return self.through(cell, self.netlist.paths(kind).outputs[inner])
        if kind.startswith(CLOCKED):
            return {None: 0}
        inputs = (self.arrival(bit) for _, _, bit in pins(cell, "input"))
        return longest(inputs, int(kind.startswith(LUTS)))

    def through(self, cell: dict[str, Any], inner: Depths) -> Depths:
        """Paths inside an instance, extended back through this module."""
        ports = self.netlist.modules[cell["type"]]["ports"]
        outer = {ports[port]["bits"][at]: bit for port, at, bit in pins(cell, "input")}
        return longest(
            {None: depth} if source is None else longest([self.arrival(outer[source])], depth)
            for source, depth in inner.items()
        )


if __name__ == "__main__":
    design, top = Netlist(Path(sys.argv[1])), sys.argv[2]
    most_loads, busiest = design.fan_out(top)
    figures = {"lut_levels": design.lut_depth(top), "fan_out": most_loads, "busiest": busiest}
    print(json.dumps({**figures, "primitives": design.primitives(top)}))
