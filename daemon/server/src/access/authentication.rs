//! Authentication: which tokens there are, and whose token a request carries.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::SystemTime;

use axum::http::HeaderMap;
use axum::http::header::AUTHORIZATION;
use slotd_engine::Refusal;
use subtle::ConstantTimeEq;
use tokio_rustls::TlsAcceptor;

use super::caller::Caller;
use super::denial::Denial;
use super::secret::{TokenFile, TokenHash, hash_token};
use super::tls::{self, TlsFacts};
use crate::config::{Config, Grant, Role};

/// The tokens and the TLS setup of one config, as they were read from their files.
pub struct Access {
    /// The holders of the usable tokens, by name.
    callers: BTreeMap<String, Arc<Caller>>,
    /// The caller that stands for everyone, if the config has no `[access]` table.
    anonymous: Option<Arc<Caller>>,
    pub tls: Option<TlsAcceptor>,
    tls_facts: TlsFacts,
    /// The token files that could be read, by their holders' names.
    token_files: BTreeMap<String, TokenFile>,
    /// What is wrong with the first token file that cannot be used, if there is one.
    pub fault: Option<Refusal>,
}

impl Access {
    /// Reads the files that the config names. A bad TLS file is an error, whereas a bad token file
    /// only sets [`fault`](Self::fault).
    pub fn load(config: &Config) -> Result<Self, Refusal> {
        let mut facts = TlsFacts::default();
        let tls = match &config.tls {
            Some(files) => Some(tls::acceptor(files, &mut facts)?),
            None => None,
        };
        Ok(Self::read_tokens(config, tls, facts, &BTreeMap::new()))
    }

    /// The same TLS setup, with those token files read again that have changed. The others are not
    /// even opened, so that a passing failure to read cannot revoke a token.
    pub fn with_tokens(&self, config: &Config) -> Self {
        Self::read_tokens(config, self.tls.clone(), self.tls_facts.clone(), &self.token_files)
    }

    fn read_tokens(
        config: &Config,
        tls: Option<TlsAcceptor>,
        tls_facts: TlsFacts,
        known: &BTreeMap<String, TokenFile>,
    ) -> Self {
        let mut access = Self {
            callers: BTreeMap::new(),
            anonymous: None,
            tls,
            tls_facts,
            token_files: BTreeMap::new(),
            fault: None,
        };
        let rate = config.max_request_rate;

        // The config decides this, and not the usable tokens. If every token file is bad, nobody
        // must get in.
        if config.access.is_empty() {
            let everything = Grant { role: Role::Operator, ..Grant::default() };
            let caller = Caller::new("", everything, TokenHash::default(), rate);
            access.anonymous = Some(Arc::new(caller));
        }

        let mut holders = BTreeMap::new();
        for (name, grant) in &config.access {
            let file = match TokenFile::read(&grant.token_file, known.get(name)) {
                Ok(file) => file,
                Err(reason) => {
                    access.record_fault(name, grant, &reason);
                    continue;
                }
            };
            let token = file.token;
            access.token_files.insert(name.clone(), file);
            if let Some(other) = holders.insert(token, name) {
                // A shared token does not say whose rights apply, so neither holder is admitted.
                access.callers.remove(other);
                let reason = format!("{other:?} has the same token; give each its own");
                access.record_fault(name, grant, &reason);
                continue;
            }
            let caller = Caller::new(name, grant.clone(), token, rate);
            access.callers.insert(name.clone(), Arc::new(caller));
        }
        access
    }

    fn record_fault(&mut self, name: &str, grant: &Grant, reason: &str) {
        let key = format!("access.{name}.token_file");
        let remedy = format!("it lets nobody in: {reason}");
        self.fault.get_or_insert(Refusal::invalid(key, &grant.token_file, remedy));
    }

    /// Whether both have the same TLS files, and the same tokens with the same rights.
    pub fn same_as(&self, other: &Self) -> bool {
        self.tls_facts.is_of_same_files(&other.tls_facts)
            && self.callers.len() == other.callers.len()
            && self.callers.values().all(|caller| other.still_admits(caller))
    }

    /// A warning for each certificate that has expired, soon will, or is not valid yet.
    pub fn certificate_warnings(&self) -> Vec<String> {
        let now = SystemTime::now();
        self.tls_facts.validities.iter().filter_map(|validity| validity.warning(now)).collect()
    }

    /// Whether a caller that an earlier config admitted still has the same token and rights.
    pub fn still_admits(&self, caller: &Caller) -> bool {
        let current = self.anonymous.as_ref().or_else(|| self.callers.get(&caller.name));
        current
            .is_some_and(|current| current.token == caller.token && current.grant == caller.grant)
    }

    /// The sender of a request, if it has one of `roles`. The request counts towards its rate.
    pub fn admit(&self, headers: &HeaderMap, roles: &[Role]) -> Result<Arc<Caller>, Denial> {
        let caller = match &self.anonymous {
            Some(anonymous) => anonymous,
            None => self.token_holder(headers)?,
        };
        if !roles.contains(&caller.grant.role) {
            return Err(caller.wrong_role());
        }
        caller.count_request()?;
        Ok(caller.clone())
    }

    fn token_holder(&self, headers: &HeaderMap) -> Result<&Arc<Caller>, Denial> {
        let presented = hash_token(bearer_token(headers).ok_or(Denial::NoToken)?);
        // Every token is compared, each in constant time, so that the time taken reveals nothing.
        let mut holder = None;
        for caller in self.callers.values() {
            if bool::from(caller.token.ct_eq(&presented)) {
                holder = Some(caller);
            }
        }
        holder.ok_or(Denial::UnknownToken)
    }
}

/// The token in the header `authorization: Bearer TOKEN`.
fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let header = headers.get(AUTHORIZATION)?.to_str().ok()?;
    let (scheme, token) = header.split_once(' ')?;
    if scheme.eq_ignore_ascii_case("bearer") { Some(token.trim()) } else { None }
}
