//! The boundary between the host and a plugin. A strategy needs only [`export!`](crate::export).
//!
//! A plugin is a shared library with two C functions:
//!
//! ```c
//! uint32_t slotd_abi_version(void);
//! const uint8_t *slotd_call(const uint8_t *request, size_t request_len, size_t *reply_len);
//! ```
//!
//! The host checks the version first. `slotd_call` takes a [`Request`] and gives a [`Reply`], both
//! as JSON. The plugin owns the reply and keeps it until the next call. All calls come from one
//! thread. Each side ignores fields that it does not know, and a plugin that meets a change that it
//! does not know asks for a snapshot, so that the host can be newer.
//!
//! It is the JSON that stays compatible. The Rust types in this module are the host's, and may grow.

mod session;

use std::cell::RefCell;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
pub use session::{Entry, Session};

use crate::{About, Budget, Decline, Kind, KindName, Params, Slot};

/// What `slotd_abi_version` returns.
pub const VERSION: u32 = 1;

/// What the host asks.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Request<Body = Box<RawValue>> {
    /// Lists the strategies. The answer is a list of [`Declaration`]s.
    Describe,
    /// Chooses the strategy for the requests that follow. The answer is null.
    Start {
        /// Its kind.
        kind: KindName,
        /// Its name.
        name: String,
        /// A value for each of its parameters.
        params: Params,
    },
    /// A [`Task`](crate::Task). The answer is a [`Solution`](crate::Solution).
    Plan(Body),
    /// An [`Update`]. The answer is a [`Drafted`].
    Draft(Body),
    /// The same, for a strategy whose last answer said that it can improve.
    Improve(Body),
}

/// What a plugin answers.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reply<Answer> {
    /// What was asked for.
    Answer(Answer),
    /// The strategy cannot take this problem.
    Declined(Decline),
    /// The strategy panicked, or the request made no sense.
    Failed(String),
    /// The plugin cannot read the update's changes. The host sends the update again as a snapshot.
    NeedsSnapshot,
}

/// The answer to an [`Update`].
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Drafted<K: Kind> {
    /// The draft. Only a request to improve may go without.
    pub draft: Option<K::Draft>,
    /// Whether the strategy can use more time.
    #[serde(default)]
    pub can_improve: bool,
}

/// One strategy of a plugin.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Declaration {
    /// The kind of problem that it plans.
    pub kind: KindName,
    /// What it says of itself.
    pub about: About,
}

/// Brings the plugin's mirror of a schedule up to date, and asks for a draft.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Update<K: Kind> {
    /// The whole schedule, for a fresh strategy.
    pub snapshot: Option<K::Live>,
    /// What has changed since the last update.
    pub changes: Vec<K::Change>,
    /// The first slot that is not committed.
    pub from: Slot,
    /// Where the draft ends.
    pub until: Slot,
    /// How much work the answer may take.
    pub budget: Budget,
    /// The seed for any random choice.
    pub seed: u64,
}

/// A request or a reply as it crosses the boundary.
pub fn encode(message: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(message).expect("messages are plain data with text or number keys")
}

thread_local! {
    /// The session, and its last reply.
    static OPEN: RefCell<Option<(Session, Vec<u8>)>> = const { RefCell::new(None) };
}

/// The body of `slotd_call`.
///
/// # Safety
///
/// `request` must point to `request_len` readable bytes, and `reply_len` must be writable.
#[doc(hidden)]
#[allow(unsafe_code, reason = "the C ABI passes raw pointers")]
pub unsafe fn call(
    entries: fn() -> Vec<Entry>,
    request: *const u8,
    request_len: usize,
    reply_len: *mut usize,
) -> *const u8 {
    // SAFETY: the caller vouches for the pointer and the length.
    let request = unsafe { std::slice::from_raw_parts(request, request_len) };
    OPEN.with_borrow_mut(|open| {
        let (session, reply) = open.get_or_insert_with(|| (Session::new(entries()), Vec::new()));
        *reply = session.answer(request);
        // SAFETY: the caller vouches for the pointer.
        unsafe { reply_len.write(reply.len()) };
        reply.as_ptr()
    })
}

/// Makes the crate a plugin with these [`Strategy`](crate::Strategy) types. Use it once.
#[macro_export]
macro_rules! export {
    ($($strategy:ty),+ $(,)?) => {
        const _: () = {
            #[unsafe(no_mangle)]
            extern "C" fn slotd_abi_version() -> u32 {
                $crate::abi::VERSION
            }

            #[unsafe(no_mangle)]
            unsafe extern "C" fn slotd_call(
                request: *const u8,
                request_len: usize,
                reply_len: *mut usize,
            ) -> *const u8 {
                let entries = || vec![$($crate::abi::Entry::of::<$strategy>()),+];
                // SAFETY: the host passes the pointers that the ABI describes.
                unsafe { $crate::abi::call(entries, request, request_len, reply_len) }
            }
        };
    };
}
