//! What the engines of all architectures take and give.

use crate::netlist::{Net, Span};

/// The span of a replica's count of sweeps: a full schedule memory of the longest steps.
pub(crate) const SWEEPS: Span = Span::unsigned(42);
/// The span of a count of clocks, which lasts for years.
pub(crate) const CLOCKS: Span = Span::unsigned(56);

/// The input ports of a core, or of the engine inside it: [`Inputs`](pdit_model::launch::Inputs) in nets.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Inlet {
    /// An engine's reset lasts four clocks or more.
    pub reset: Net,
    pub stop: Net,
    pub in_valid: Net,
    pub in_data: Net,
    pub out_ready: Net,
}

/// The output ports: [`Outputs`](pdit_model::launch::Outputs) in nets.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Outlet {
    pub in_ready: Net,
    pub out_valid: Net,
    pub out_data: Net,
}
