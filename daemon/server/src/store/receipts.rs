//! Request ids: a change is applied once, however often it is sent.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use prost::Message;
use sha2::{Digest, Sha256};
use slotd_proto::v1;
use tokio::sync::watch;

use super::disk::{Disk, Writes};
use super::{Store, StoreError, damaged, keys};

/// How many receipts are kept.
const KEPT: u64 = 100_000;

type Fingerprint = [u8; 32];

/// For each request on its way to the disk, a channel that closes when it has got there or failed.
type InFlight = Mutex<HashMap<Vec<u8>, watch::Sender<()>>>;

pub struct Receipts {
    store: Arc<Store>,
    in_flight: Arc<InFlight>,
}

pub enum Claim {
    /// The id is new. Retries wait until the ticket is dropped.
    First(Ticket),
    Repeat(v1::Receipt),
    /// The id was used for a different request.
    Taken,
}

/// The sole right to apply a request. The journal drops it once the receipt is on disk.
pub struct Ticket {
    key: Vec<u8>,
    fingerprint: Fingerprint,
    in_flight: Arc<InFlight>,
}

impl Receipts {
    pub fn new(store: Arc<Store>) -> Self {
        Self { store, in_flight: Arc::default() }
    }

    /// For a schedule's name, a device's and a request id. `request` is any bytes that differ
    /// between different requests.
    pub async fn claim(&self, names: [&str; 3], request: &[u8]) -> Result<Claim, StoreError> {
        let add = |hash: Sha256, name: &str| {
            hash.chain_update((name.len() as u64).to_be_bytes()).chain_update(name)
        };
        let hash = names.into_iter().fold(Sha256::new(), add).finalize();
        let key = [&[keys::RECEIPTS], &hash[..16]].concat();
        while let Some(mut earlier) = self.enter(&key) {
            while earlier.changed().await.is_ok() {}
        }
        let fingerprint = Sha256::digest(request).into();
        let ticket = Ticket { key, fingerprint, in_flight: self.in_flight.clone() };
        let Some(stored) = self.store.disk()?.get(&ticket.key)? else {
            return Ok(Claim::First(ticket));
        };
        match stored.strip_prefix(&ticket.fingerprint).map(v1::Receipt::decode) {
            Some(receipt) => receipt.map(Claim::Repeat).map_err(|_| damaged(&ticket.key)),
            None => Ok(Claim::Taken),
        }
    }

    /// Marks the key as in flight, unless it is: then there is something to wait for.
    fn enter(&self, key: &[u8]) -> Option<watch::Receiver<()>> {
        let mut in_flight = self.in_flight.lock().unwrap_or_else(PoisonError::into_inner);
        let earlier = in_flight.get(key).map(watch::Sender::subscribe);
        in_flight.entry(key.into()).or_default();
        earlier
    }
}

impl Ticket {
    /// Writes the receipt as the `count`th, and drops the one that is then too old.
    pub(super) fn write(
        &self,
        receipt: &v1::Receipt,
        count: u64,
        disk: &dyn Disk,
        writes: &mut Writes,
    ) -> Result<(), StoreError> {
        writes.insert(
            self.key.clone(),
            Some([&self.fingerprint, &receipt.encode_to_vec()[..]].concat()),
        );
        writes.insert(keys::numbered(keys::RECEIPT_ORDER, count), Some(self.key.clone()));
        if let Some(oldest) =
            count.checked_sub(KEPT).map(|old| keys::numbered(keys::RECEIPT_ORDER, old))
        {
            writes.extend(disk.get(&oldest)?.map(|key| (key, None)));
            writes.insert(oldest, None);
        }
        Ok(())
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.in_flight.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.key);
    }
}
