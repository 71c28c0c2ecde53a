//! The public blocks in rust-hdl's simulator, and ordinary rust-hdl blocks in the emitter.

mod emitter;
mod listing;
mod simulated;

use rust_hdl::prelude::*;

/// Lets the inputs settle, and gives one rising edge of the clock that `pin` finds.
fn tick<B: Block>(block: &mut B, pin: fn(&mut B) -> &mut Signal<In, Clock>) {
    for clk in [false, true] {
        pin(block).next = Clock { clk };
        assert!(simulate(block, 100));
    }
}
