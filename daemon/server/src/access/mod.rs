//! Who is calling, and what they may do. gRPC and HTTP both ask here.

mod caller;
mod tls;

use std::collections::BTreeMap;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::Arc;

use axum::http::HeaderMap;
use axum::http::header::AUTHORIZATION;
use sha2::{Digest, Sha256};
use slotd_engine::Refusal;
use subtle::ConstantTimeEq;
use tokio_rustls::TlsAcceptor;

pub use self::caller::Caller;
use crate::config::{Config, Grant, Role};

const SHORTEST_TOKEN: usize = 16;

/// Only the hash of a token is kept, and it has no `Debug`.
type TokenHash = [u8; 32];

#[derive(Debug, thiserror::Error)]
pub enum Denial {
    #[error(
        "this daemon needs a token; send it as `authorization: Bearer TOKEN`, or give --token-file"
    )]
    NoToken,
    #[error("the token is not one of this daemon's, or has been changed; ask its operator")]
    UnknownToken,
    #[error("the token of {0:?} has the role {1:?}, which may not do this")]
    WrongRole(String, Role),
    #[error("over {0} requests a second; slow down, or raise max_request_rate")]
    TooFast(u32),
}

pub struct Access {
    callers: BTreeMap<String, Arc<Caller>>,
    /// Everyone, in a daemon without tokens.
    anyone: Option<Arc<Caller>>,
    pub tls: Option<TlsAcceptor>,
    /// Of the files that `tls` was read from.
    fingerprint: [u8; 32],
    /// The first token file that lets nobody in.
    pub fault: Option<Refusal>,
}

impl Access {
    pub fn load(config: &Config) -> Result<Self, Refusal> {
        let mut fingerprint = Sha256::new();
        let tls =
            config.tls.as_ref().map(|files| tls::acceptor(files, &mut fingerprint)).transpose()?;
        let (callers, anyone, fault) = Default::default();
        let access =
            Self { callers, anyone, tls, fingerprint: fingerprint.finalize().into(), fault };
        Ok(access.with_tokens(config))
    }

    /// The same TLS, and the tokens as they are saved now. A file that cannot be read lets nobody
    /// in, and neither do two that hold the same token.
    pub fn with_tokens(&self, config: &Config) -> Self {
        let (mut callers, mut names, mut fault) = (BTreeMap::new(), BTreeMap::new(), None);
        for (name, grant) in &config.access {
            let token = read_token(&grant.token_file).and_then(|token| {
                let Some(other) = names.insert(token, name) else { return Ok(token) };
                callers.remove(other);
                Err(format!("{other:?} has the same token; give each its own"))
            });
            match token {
                Ok(token) => {
                    let caller = Caller::new(name, grant.clone(), token, config.max_request_rate);
                    callers.insert(name.clone(), Arc::new(caller));
                }
                Err(why) => {
                    let key = format!("access.{name}.token_file");
                    let why = format!("it lets nobody in: {why}");
                    fault.get_or_insert(Refusal::invalid(key, &grant.token_file, why));
                }
            }
        }
        let everything = Grant { role: Role::Operator, ..Grant::default() };
        let anyone = Caller::new("", everything, TokenHash::default(), config.max_request_rate);
        let anyone = config.access.is_empty().then(|| anyone.into());
        Self { callers, anyone, tls: self.tls.clone(), fingerprint: self.fingerprint, fault }
    }

    pub fn same_as(&self, other: &Self) -> bool {
        self.fingerprint == other.fingerprint
            && self.callers.len() == other.callers.len()
            && self.callers.values().all(|caller| other.still_admits(caller))
    }

    /// The sender of a request that these roles may make. It counts towards their rate.
    pub fn admit(&self, headers: &HeaderMap, roles: &[Role]) -> Result<Arc<Caller>, Denial> {
        let caller = self.anyone.as_ref().map_or_else(|| self.identify(headers), Ok)?;
        if !roles.contains(&caller.grant.role) {
            return Err(caller.wrong_role());
        }
        caller.count_request().map(|()| caller.clone())
    }

    fn identify(&self, headers: &HeaderMap) -> Result<&Arc<Caller>, Denial> {
        let value =
            headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let (_, token) =
            value.filter(|(it, _)| it.eq_ignore_ascii_case("bearer")).ok_or(Denial::NoToken)?;
        let hash = Sha256::digest(token.trim());
        // Every token is compared, each in constant time.
        let same = self.callers.values().filter(|caller| caller.token[..].ct_eq(&hash[..]).into());
        same.fold(None, |_, caller| Some(caller)).ok_or(Denial::UnknownToken)
    }

    /// Whether a caller of an earlier config still has the same token and rights.
    pub fn still_admits(&self, caller: &Caller) -> bool {
        let now = self.anyone.as_ref().or_else(|| self.callers.get(&caller.name));
        now.is_some_and(|now| (now.token, &now.grant) == (caller.token, &caller.grant))
    }
}

/// No error quotes the file.
fn read_token(path: &Path) -> Result<TokenHash, String> {
    let text = slotd_wire::read_text(path).map_err(|bad| bad.reason)?;
    let token = text.trim();
    if token.len() < SHORTEST_TOKEN || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(format!(
            "it must hold one token of {SHORTEST_TOKEN} or more ASCII letters, digits or signs"
        ));
    }
    warn_if_public(path);
    Ok(Sha256::digest(token).into())
}

fn warn_if_public(secret: &Path) {
    if secret.metadata().is_ok_and(|file| file.permissions().mode() & 0o004 != 0) {
        tracing::warn!("every user of this machine can read {}; chmod it to 600", secret.display());
    }
}
