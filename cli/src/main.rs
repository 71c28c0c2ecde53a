//! The `pdit` command.

fn main() -> std::process::ExitCode {
    pdit::command::run(std::env::args_os()).into()
}
