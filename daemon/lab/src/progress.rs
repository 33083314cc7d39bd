//! How a long experiment tells its caller how far it has got.

/// Whoever follows an experiment's progress, such as the command line's progress bars.
pub trait Progress: Sync {
    /// Announces a task of `steps` steps. The task is over when its handle is dropped.
    fn start(&self, label: &str, steps: u64) -> Box<dyn Task>;
}

/// A task that is under way. Several threads may report on it at once.
pub trait Task: Sync {
    /// Reports that one more step is done.
    fn advance(&self);

    /// Reports how many steps are done in all.
    fn set_done(&self, steps: u64);
}
