//! The store: everything that outlives the process, which is the schedules' rows, the history of
//! events, and the receipts of requests.
//!
//! A change comes as a [`Batch`], and reaches the disk through these layers, from top to bottom:
//!
//! | File | Job |
//! |---|---|
//! | `journal` | queues batches, so that those which wait together share one sync |
//! | `writer` | numbers the events, commits, and only then releases replies and watches |
//! | `rows`, `receipts`, `pack`, `keys` | turn a batch into keys and values |
//! | `disk`, `database` | an ordered map with atomic, synced commits, and its sled implementation |
//!
//! Watches read the history through a [`Cursor`]. A [`DataDir`] opens and replaces the store's
//! files, and a [`Backup`] holds one revision of the store in a file of its own.

mod backup;
mod batch;
mod copy;
mod cursor;
mod data_dir;
mod database;
mod disk;
mod error;
mod files;
mod format_file;
mod free_space;
mod handle;
mod journal;
mod keys;
mod known_damage;
mod pack;
mod plain;
mod receipts;
mod restore;
mod retention;
mod revision;
mod revision_file;
mod rows;
mod writer;

#[cfg(test)]
mod interruption_tests;

pub use self::backup::{Backup, BadBackup, Cut};
pub use self::batch::{Batch, Reply};
pub use self::copy::History;
pub use self::cursor::{Cursor, Events, Kept};
pub use self::data_dir::DataDir;
pub(crate) use self::data_dir::OPENING_MB;
pub use self::database::Database;
pub use self::disk::{Disk, Entries, Writes};
pub use self::error::StoreError;
pub(crate) use self::files::{
    check_links, create_private_folder, has_left, nearest_existing, sync_folder,
};
pub(crate) use self::free_space::{BYTES_PER_MB, check_room, free_bytes};
pub use self::handle::Store;
pub use self::journal::Journal;
pub use self::keys::FORMAT;
pub use self::plain::Plain;
pub use self::receipts::{Claim, Receipts, Ticket};
pub use self::retention::Retention;
pub use self::revision::Revision;
pub use self::rows::StoredSchedules;
pub use self::writer::Writer;
