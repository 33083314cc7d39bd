//! The one place where the daemon reads the time of day.

use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;
use std::time::{Duration, SystemTime};

use rustix::time::{ClockId, clock_gettime};
use slotd_engine::{BootId, Now, Utc};

/// Without the kernel's id, each start of the daemon counts as a reboot, which is the safe side.
static BOOT: LazyLock<BootId> =
    LazyLock::new(|| BootId(kernel_boot_id().unwrap_or_else(|| RandomState::new().hash_one(()))));

pub fn now() -> Now {
    loop {
        let monotonic = since_boot();
        let system = SystemTime::now();
        // Being preempted between the two clocks would look like a step of one of them.
        if since_boot() - monotonic < Duration::from_millis(10) {
            let utc = match system.duration_since(SystemTime::UNIX_EPOCH) {
                Ok(after) => Utc(0) + after,
                Err(before) => Utc(0) - before.duration(),
            };
            return Now { utc, monotonic, boot: *BOOT };
        }
    }
}

/// `Instant` stands still in a suspend, which would then look like a step of the system clock.
fn since_boot() -> Duration {
    clock_gettime(ClockId::Boottime).try_into().unwrap_or_default()
}

/// Half of the random UUID that the kernel draws at each boot.
fn kernel_boot_id() -> Option<u64> {
    let uuid = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    u64::from_str_radix(uuid.replace('-', "").get(..16)?, 16).ok()
}
