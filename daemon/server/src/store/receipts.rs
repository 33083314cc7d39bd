//! Idempotent requests: a change with a request id is applied once, however often it is sent.
//!
//! The first request with an id gets a [`Ticket`]. The writer stores the request's receipt in the
//! same commit as its change, so a crash keeps both or neither. A retry waits until the ticket has
//! been dropped, and then finds the receipt, or else gets a ticket of its own.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use prost::Message;
use sha2::{Digest, Sha256};
use slotd_proto::v1;
use tokio::sync::watch;

use super::disk::{Disk, Writes};
use super::error::{StoreError, damaged};
use super::handle::Store;
use super::keys;

/// How many receipts are kept. A request id that is older counts as new.
const KEPT_RECEIPTS: u64 = 100_000;

/// How much of the hash of a request's names goes into the key of its receipt.
const KEY_HASH_BYTES: usize = 16;

/// The SHA-256 of a request, which tells a retry from a different request with the same id.
type Fingerprint = [u8; 32];

/// The receipts of past requests, and the ids of those that are on their way to the disk.
pub struct Receipts {
    store: Arc<Store>,
    in_flight: Arc<InFlight>,
}

/// What a request id turns out to be.
pub enum Claim {
    /// The id is new. Retries wait until the ticket is dropped.
    First(Ticket),
    /// The same request has been applied before, and got this receipt.
    Repeat(v1::Receipt),
    /// The id was used for a different request.
    Taken,
}

/// The sole right to apply a request. It is dropped once the receipt is on disk, or once the request
/// has been refused or lost.
pub struct Ticket {
    key: Vec<u8>,
    fingerprint: Fingerprint,
    in_flight: Arc<InFlight>,
}

impl Receipts {
    pub fn new(store: Arc<Store>) -> Self {
        Self { store, in_flight: Arc::default() }
    }

    /// Looks up a request id, after waiting for any other request that has it.
    ///
    /// `names` are the schedule's name, the device's name and the request id. `request` is any bytes
    /// that differ between different requests.
    pub async fn claim(&self, names: [&str; 3], request: &[u8]) -> Result<Claim, StoreError> {
        let key = receipt_key(names);
        // The key is reserved before the disk is read. Otherwise two copies of a request could both
        // find no receipt, and both be applied.
        self.in_flight.reserve(&key).await;
        // The ticket is made at once, so that every return below releases the key by dropping it.
        let fingerprint = Sha256::digest(request).into();
        let ticket = Ticket { key, fingerprint, in_flight: self.in_flight.clone() };

        let Some(stored) = self.store.disk()?.get(&ticket.key)? else {
            return Ok(Claim::First(ticket));
        };
        let Some(encoded) = stored.strip_prefix(&ticket.fingerprint) else {
            return Ok(Claim::Taken);
        };
        let receipt = v1::Receipt::decode(encoded).map_err(|_| damaged(&ticket.key))?;
        Ok(Claim::Repeat(receipt))
    }
}

fn receipt_key(names: [&str; 3]) -> Vec<u8> {
    let mut hash = Sha256::new();
    for name in names {
        // The length keeps ("ab", "c") and ("a", "bc") apart.
        hash.update((name.len() as u64).to_be_bytes());
        hash.update(name);
    }
    [&[keys::RECEIPTS], &hash.finalize()[..KEY_HASH_BYTES]].concat()
}

impl Ticket {
    /// Adds to `writes` the receipt, as the store's `number`th, and the removal of the receipt that
    /// is then too old.
    pub(super) fn write(
        &self,
        receipt: &v1::Receipt,
        number: u64,
        disk: &dyn Disk,
        writes: &mut Writes,
    ) -> Result<(), StoreError> {
        let value = [&self.fingerprint, &receipt.encode_to_vec()[..]].concat();
        insert_receipt(writes, number, &self.key, value);

        if let Some(expired) = number.checked_sub(KEPT_RECEIPTS) {
            let order_key = keys::numbered(keys::RECEIPT_ORDER, expired);
            if let Some(expired_key) = disk.get(&order_key)? {
                writes.insert(expired_key, None);
            }
            writes.insert(order_key, None);
        }
        Ok(())
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.in_flight.release(&self.key);
    }
}

/// Adds a receipt's two entries to `writes`: one by its key, and one by its number.
pub fn insert_receipt(writes: &mut Writes, number: u64, key: &[u8], value: Vec<u8>) {
    writes.insert(key.to_vec(), Some(value));
    writes.insert(keys::numbered(keys::RECEIPT_ORDER, number), Some(key.to_vec()));
}

/// The keys for which a ticket exists. Each has a channel that carries nothing, and whose closing
/// wakes the retries that wait for the key.
#[derive(Default)]
struct InFlight {
    channels: Mutex<HashMap<Vec<u8>, watch::Sender<()>>>,
}

impl InFlight {
    /// Waits until the key is free, and reserves it.
    async fn reserve(&self, key: &[u8]) {
        // Several retries may wake together. One gets the key, and the others wait again.
        while let Err(mut holder) = self.try_reserve(key) {
            while holder.changed().await.is_ok() {}
        }
    }

    /// Reserves the key, or else gives a channel that closes when its holder releases it.
    fn try_reserve(&self, key: &[u8]) -> Result<(), watch::Receiver<()>> {
        match self.lock().entry(key.to_vec()) {
            Entry::Occupied(held) => Err(held.get().subscribe()),
            Entry::Vacant(free) => {
                free.insert(watch::Sender::default());
                Ok(())
            }
        }
    }

    fn release(&self, key: &[u8]) {
        self.lock().remove(key);
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<Vec<u8>, watch::Sender<()>>> {
        self.channels.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
