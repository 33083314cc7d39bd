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

mod messages;
mod session;

use std::cell::RefCell;

pub use messages::{Declaration, Drafted, Reply, Request, Update, encode};
pub use session::{Entry, Session};

/// What `slotd_abi_version` returns.
pub const VERSION: u32 = 1;

/// What a plugin keeps between two calls of `slotd_call`.
struct PluginState {
    session: Session,
    /// The host reads the reply through a pointer, so it must live until the next call.
    last_reply: Vec<u8>,
}

thread_local! {
    static STATE: RefCell<Option<PluginState>> = const { RefCell::new(None) };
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
    STATE.with_borrow_mut(|state| {
        let state = state.get_or_insert_with(|| PluginState {
            session: Session::new(entries()),
            last_reply: Vec::new(),
        });
        state.last_reply = state.session.answer(request);
        // SAFETY: the caller vouches for the pointer.
        unsafe { reply_len.write(state.last_reply.len()) };
        state.last_reply.as_ptr()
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
