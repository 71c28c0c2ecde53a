//! The driver, from a generated folder to results: on Verilator models, on the real XRT with no
//! card, over a pseudo-terminal, and with stand-ins for Vivado and Vitis.

mod bitstream;
mod board;
mod build_flow;
mod faults;
mod rtl;
mod serial;
mod streamed;
mod support;
mod xclbin;
mod xrt;
