//! The credentials with which a bridge logs in to a device or a broker.

/// A user's name and password. It has no `Debug`, so that the password cannot end up in a log.
#[derive(Clone)]
pub struct Login {
    pub user: String,
    pub password: String,
}
