//! Gives freed memory back to the system.
//!
//! glibc keeps what each thread has freed, so one large apply would hold its peak for good.

use std::time::Duration;

const INTERVAL: Duration = Duration::from_secs(3);

#[cfg(target_env = "gnu")]
#[allow(unsafe_code, reason = "only glibc's own function returns its free pages")]
unsafe extern "C" {
    /// It takes any number, from any thread, and touches nothing that is in use.
    safe fn malloc_trim(keep_bytes: usize) -> std::ffi::c_int;
}

/// This never ends.
pub async fn trim_periodically() {
    loop {
        tokio::time::sleep(INTERVAL).await;
        #[cfg(target_env = "gnu")]
        let _ = tokio::task::spawn_blocking(|| malloc_trim(0)).await;
    }
}
