//! Runs the machine in rust-hdl's simulator beside the reference, and prints its Verilog.

use std::error::Error;

use own_machine::{Machine, compile, reference, simulated};
use pdit_model::noise::Key;
use rust_hdl::prelude::generate_verilog;

const SWEEPS: u64 = 30;

fn main() -> Result<(), Box<dyn Error>> {
    let (compiled, key) = (compile(SWEEPS)?, Key::seed(1, 0));
    let machine = Machine::new(&compiled.program, key)?;
    let verilog = generate_verilog(&machine);
    let history = simulated(machine, SWEEPS)?;
    if history != reference(&compiled, key) {
        return Err("the machine differs from the reference".into());
    }
    eprintln!("{SWEEPS} sweeps equal the reference, and end in {:?}", history[history.len() - 1]);
    print!("{verilog}");
    Ok(())
}
