fn main() -> std::process::ExitCode {
    freezeform::run_command_line(std::env::args_os())
}
