//! The `eegdfa` command.

fn main() -> std::process::ExitCode {
    // Without a desktop, Mesa's device-selection layer prints two spurious "error:" lines whenever adapters are listed.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: this is the first statement of `main`, so no other thread exists to read the environment.
        #[allow(unsafe_code)]
        unsafe {
            std::env::set_var("NODEVICE_SELECT", "1");
        }
    }
    eegdfa::cli::main()
}
