//! A module for each command.

pub mod apply;
pub mod backup;
pub mod bench;
pub mod bound;
pub mod bridge;
pub mod check;
pub mod delete;
pub mod demo;
pub mod explain;
pub mod export;
pub mod feed;
pub mod get;
pub mod import;
pub mod init;
pub mod patrol;
pub mod plan;
pub mod plugin;
pub mod restore;
pub mod serve;
pub mod set;
pub mod simulate;
pub mod status;
pub mod strategies;
pub mod r#try;
pub mod verify;
pub mod watch;
