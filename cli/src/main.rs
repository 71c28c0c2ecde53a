//! The `pdit` command.

#[global_allocator]
static ALLOCATOR: pdit::allocator::Allocator = pdit::allocator::Allocator;

fn main() -> std::process::ExitCode {
    pdit::command::run(std::env::args_os()).into()
}
