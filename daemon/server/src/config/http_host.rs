//! An entry of `http_hosts`, or the host that a request names.

/// A host's name, with a port if one was given.
#[derive(Debug, PartialEq)]
pub struct HttpHost<'a> {
    pub name: &'a str,
    port: Option<u16>,
}

impl<'a> HttpHost<'a> {
    /// Reads `NAME` or `NAME:PORT`. Returns `None` for anything else, such as a URL.
    pub fn parse(text: &'a str) -> Option<Self> {
        let (name, port) = match text.rsplit_once(':') {
            Some((name, port)) if !text.ends_with(']') => (name, Some(port.parse().ok()?)),
            _ => (text, None),
        };
        // An IPv6 address stands in brackets, and a full name may end in a dot.
        let name = name.trim_matches(['[', ']']).trim_end_matches('.');
        let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "-._:".contains(letter);
        (!name.is_empty() && name.chars().all(is_allowed)).then_some(Self { name, port })
    }

    /// Whether this entry admits a request's host. An entry without a port admits every port.
    pub fn admits(&self, requested: &Self) -> bool {
        let has_port = match (self.port, requested.port) {
            (None, _) => true,
            (Some(own), Some(port)) => own == port,
            // A browser leaves out the usual port of HTTP or HTTPS.
            (Some(own), None) => own == 80 || own == 443,
        };
        has_port && self.name.eq_ignore_ascii_case(requested.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_admits_its_name_and_its_port_if_it_has_one() {
        let admits =
            |entry, host| HttpHost::parse(entry).unwrap().admits(&HttpHost::parse(host).unwrap());
        assert!(admits("mast.local", "MAST.local.:7412"));
        assert!(admits("mast.local:7412", "mast.local:7412"));
        assert!(admits("mast.local:443", "mast.local"));
        assert!(!admits("mast.local:7412", "mast.local:7413"));
        assert!(!admits("mast.local:7412", "mast.local"));
        assert!(!admits("mast.local", "mast.local.example"));
        assert_eq!(HttpHost::parse("[::1]:80"), Some(HttpHost { name: "::1", port: Some(80) }));
        for entry in ["", "http://mast.local", "mast.local/", "*.local", "mast.local:web"] {
            assert_eq!(HttpHost::parse(entry), None, "{entry}");
        }
    }
}
