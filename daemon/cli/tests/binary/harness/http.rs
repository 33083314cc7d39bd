//! Plain requests to a daemon's HTTP port.

use std::io::{Read, Write};
use std::net::TcpStream;

use super::{Daemon, token};

pub fn http_address(daemon: &Daemon) -> String {
    daemon.log().split_once("serving HTTP on ").unwrap().1.split(['\n', '"']).next().unwrap().into()
}

/// The whole reply, to a request with this name's token, or with none for an empty name.
pub fn http_get(daemon: &Daemon, name: &str, path: &str) -> String {
    let bearer = if name.is_empty() {
        String::new()
    } else {
        format!("Authorization: Bearer {}\r\n", token(name))
    };
    http(daemon, &format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n{bearer}"))
}

pub fn http(daemon: &Daemon, head: &str) -> String {
    let mut socket = TcpStream::connect(http_address(daemon)).unwrap();
    let mut reply = String::new();
    write!(socket, "{head}Connection: close\r\n\r\n").unwrap();
    socket.read_to_string(&mut reply).unwrap();
    reply
}
