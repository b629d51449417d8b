//! Finding an adapter for the shader tests.

use std::io::Write;

use eegdfa::engine::Adapter;

/// The best adapter. Without one the test is skipped in plain sight, or fails if `EEGDFA_REQUIRE_GPU` is set.
pub fn adapter() -> Option<Adapter> {
    let adapter = Adapter::all().into_iter().next();
    if adapter.is_none() && cfg!(feature = "gpu") {
        assert!(std::env::var_os("EEGDFA_REQUIRE_GPU").is_none(), "EEGDFA_REQUIRE_GPU is set, but there is no adapter");
        let test = std::thread::current().name().unwrap_or("a test").to_owned();
        // The test harness hides `eprintln!`, but not a direct write.
        std::io::stderr()
            .write_all(format!("SKIPPED on the GPU: {test} found no graphics adapter\n").as_bytes())
            .unwrap();
    }
    adapter
}
