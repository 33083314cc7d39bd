//! Reading the files that hold secrets.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use sha2::{Digest, Sha256};

use crate::stamp::Stamp;

const SHORTEST_TOKEN_BYTES: usize = 16;

/// The permission bit that lets every user read a file.
const WORLD_READABLE: u32 = 0o004;

/// The SHA-256 of a token. The daemon keeps only this, so it has no token that it could log.
pub type TokenHash = [u8; 32];

pub fn hash_token(token: &str) -> TokenHash {
    Sha256::digest(token).into()
}

/// A token, and the version of the file that it was read from.
#[derive(Clone, Copy)]
pub struct TokenFile {
    pub token: TokenHash,
    stamp: Option<Stamp>,
}

impl TokenFile {
    /// Reads a token file, unless it is unchanged since it was read as `known`.
    pub fn read(path: &Path, known: Option<&Self>) -> Result<Self, String> {
        let stamp = Stamp::of(path);
        match known {
            Some(known) if stamp.is_some() && known.stamp == stamp => Ok(*known),
            _ => Ok(Self { token: read_token(path)?, stamp }),
        }
    }
}

/// An error never quotes the file's contents.
fn read_token(path: &Path) -> Result<TokenHash, String> {
    let text = slotd_wire::read_text(path).map_err(|bad_file| bad_file.reason)?;
    let token = text.trim();
    if token.len() < SHORTEST_TOKEN_BYTES || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(format!(
            "it must hold one token of {SHORTEST_TOKEN_BYTES} or more ASCII letters, digits or signs"
        ));
    }
    warn_if_world_readable(path);
    Ok(hash_token(token))
}

pub fn warn_if_world_readable(secret: &Path) {
    if let Ok(metadata) = secret.metadata()
        && metadata.permissions().mode() & WORLD_READABLE != 0
    {
        tracing::warn!("every user of this machine can read {}; chmod it to 600", secret.display());
    }
}
