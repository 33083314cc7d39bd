//! When the certificates of a config begin and end, so that the operator hears of it in good time.

use std::time::{Duration, SystemTime};

use humantime_serde::re::humantime::format_rfc3339_seconds;
use x509_cert::Certificate;
use x509_cert::der::Decode;

/// How long before a certificate expires the warnings begin.
const NOTICE: Duration = Duration::from_hours(30 * 24);

/// The time for which one certificate is valid.
#[derive(Clone)]
pub struct Validity {
    /// The config key that names the certificate's file.
    config_key: &'static str,
    begins: SystemTime,
    ends: SystemTime,
}

impl Validity {
    /// Returns `None` if the dates cannot be read, which is no reason to refuse what TLS accepts.
    pub fn of(config_key: &'static str, der: &[u8]) -> Option<Self> {
        let certificate = Certificate::from_der(der).ok()?;
        let validity = certificate.tbs_certificate().validity();
        let begins = validity.not_before.to_system_time();
        let ends = validity.not_after.to_system_time();
        Some(Self { config_key, begins, ends })
    }

    pub fn warning(&self, now: SystemTime) -> Option<String> {
        let begins = format_rfc3339_seconds(self.begins);
        let ends = format_rfc3339_seconds(self.ends);
        let trouble = if now > self.ends {
            format!("expired at {ends}, so whatever checks its dates refuses it; renew it")
        } else if now < self.begins {
            format!("is not valid until {begins}; check this machine's clock")
        } else if now + NOTICE > self.ends {
            format!("expires at {ends}; renew it before then")
        } else {
            return None;
        };
        Some(format!("a certificate in {} {trouble}", self.config_key))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_is_a_warning_before_the_start_and_from_thirty_days_before_the_end() {
        let day = |number: u64| SystemTime::UNIX_EPOCH + Duration::from_hours(24 * number);
        let validity = Validity { config_key: "tls.cert", begins: day(10), ends: day(100) };
        let on = |number| validity.warning(day(number)).unwrap_or_default();
        assert!(on(9).contains("not valid until 1970-01-11T00:00:00Z"));
        assert_eq!([on(10), on(70)], ["", ""]);
        assert!(on(71).contains("tls.cert expires at 1970-04-11T00:00:00Z"));
        assert!(on(101).contains("expired at 1970-04-11T00:00:00Z"));
    }
}
