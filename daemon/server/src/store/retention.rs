//! What the store may take of the disk, and what happens as the disk fills.

use std::path::Path;

use super::files::nearest_existing;
use super::free_space::BYTES_PER_MB;

/// The history stops growing below this much, however low `min_free_mb` is. sled's file grows by a few
/// more segments after that, and the next start must still find room.
const MIN_RESERVE_MB: u64 = 40;

/// The most that must be free beyond `min_free_mb` for stopped schedules to resume.
const MAX_RESUME_MARGIN_MB: u64 = 16;

/// A start makes about this many files.
const NEEDED_INODES: u64 = 16;

#[derive(Clone, Copy)]
pub struct Retention {
    /// How many events are kept.
    pub history: u64,
    /// With less than this free, nothing is written.
    pub min_free_mb: u64,
}

impl Retention {
    /// With less than this free, the history stops growing.
    pub fn reserve_mb(&self) -> u64 {
        self.min_free_mb.saturating_mul(2).max(MIN_RESERVE_MB)
    }

    /// Stopped schedules wait for more room than a write needs, so that they do not stop again at once.
    pub fn resume_mb(&self) -> u64 {
        self.min_free_mb.saturating_add(self.min_free_mb.min(MAX_RESUME_MARGIN_MB))
    }

    /// What an operator should know about the disk of the data folder, which need not exist yet.
    pub fn warnings(&self, data_dir: &Path) -> Vec<String> {
        let mut warnings = Vec::new();
        let Ok(disk) = rustix::fs::statvfs(nearest_existing(data_dir)) else { return warnings };
        let free_mb = disk.f_bavail.saturating_mul(disk.f_frsize) / BYTES_PER_MB;
        // A file system that has no fixed number of blocks or inodes reports 0 free of 0.
        if disk.f_blocks > 0 && free_mb < self.reserve_mb() {
            warnings.push(format!(
                "the disk of data_dir has less than {} MB free, so the history does not grow, and \
                 all schedules stop below {} MB; make room",
                self.reserve_mb(),
                self.min_free_mb
            ));
        }
        if disk.f_files > 0 && disk.f_favail < NEEDED_INODES {
            let warning = "the disk of data_dir has hardly any inodes free, so a backup or the next \
                           start may fail; delete some files";
            warnings.push(warning.into());
        }
        warnings
    }
}
