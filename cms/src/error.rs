//! What can go wrong in the backend, in words that a caller may be shown.

use std::io::ErrorKind;

use common::ids::InvalidId;
use common::validate::{Problem, decisive};

const BUSY: &str = "another write, such as a large import, has held the database for more than the limit of 30 seconds";

/// Failed sign-ins count against a name and an address for this long.
pub(crate) const THROTTLE_SECONDS: i64 = 15 * 60;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("Your role does not allow this.")]
    Forbidden,
    /// With what was looked for.
    #[error("There is no {0}.")]
    NotFound(String),
    /// A request that cannot be met, with the reason.
    #[error("{0}")]
    Refused(String),
    /// A document's errors.
    #[error("{}", decisive(.0).map_or("The document is not valid.", |problem| &problem.message))]
    Invalid(Vec<Problem>),
    #[error("The document is not in the state that the request expects.")]
    PreconditionFailed,
    #[error("The name or the password is wrong.")]
    WrongPassword,
    #[error("Too many failed attempts. Try again in {} minutes.", THROTTLE_SECONDS / 60)]
    Throttled,
    #[error("The database failed: {}", database_cause(.0))]
    Database(#[from] sqlx::Error),
    /// A fault of the machine or of the stored data, not of the request.
    #[error("{0}")]
    Internal(String),
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Invalid(vec![problem])
    }
}

impl From<InvalidId> for Error {
    fn from(error: InvalidId) -> Self {
        Self::Refused(error.to_string())
    }
}

impl Error {
    pub(crate) fn internal(cause: impl std::fmt::Display) -> Self {
        Self::Internal(cause.to_string())
    }

    pub(crate) fn unreachable() -> Self {
        Self::Database(std::io::Error::from(ErrorKind::NotConnected).into())
    }

    /// Whether it is the outage that the feed has logged already.
    pub fn is_outage(&self) -> bool {
        matches!(self, Self::Database(sqlx::Error::Io(error)) if error.kind() == ErrorKind::NotConnected)
    }

    pub(crate) fn busy() -> Self {
        Self::of_database(ErrorKind::ResourceBusy, BUSY)
    }

    /// Whether another writer has the database's lock.
    pub(crate) fn is_busy(&self) -> bool {
        self.trouble() == Some(ErrorKind::ResourceBusy)
    }

    /// For a failure of the server: as much of its cause as any caller may be told.
    pub fn public_cause(&self) -> &'static str {
        match self.trouble() {
            Some(ErrorKind::ResourceBusy) => BUSY,
            Some(ErrorKind::StorageFull) => "the database's disk is full, or cannot be written to",
            Some(_) => "its database cannot be reached",
            None => "its log has the cause",
        }
    }

    /// For a failure that its caller is not told the cause of.
    pub fn log(&self) {
        if !self.is_outage() {
            tracing::error!("{self}");
        }
    }

    /// A copy, for each of several callers who meet one failure.
    pub(crate) fn duplicate(&self) -> Self {
        match (self, self.trouble()) {
            (Self::Database(error), Some(kind)) => Self::of_database(kind, database_cause(error)),
            _ => Self::internal(self),
        }
    }

    fn of_database(kind: ErrorKind, cause: impl std::fmt::Display) -> Self {
        Self::Database(std::io::Error::new(kind, cause.to_string()).into())
    }

    /// The kinds of failure that pass, or that an operator can mend.
    fn trouble(&self) -> Option<ErrorKind> {
        match self {
            Self::Database(sqlx::Error::Io(error)) => Some(error.kind()),
            // SQLite's codes come first in each line, and PostgreSQL's last.
            Self::Database(sqlx::Error::Database(error)) => match &*error.code()? {
                "5" | "261" | "517" | "55P03" => Some(ErrorKind::ResourceBusy),
                "13" | "778" | "53100" => Some(ErrorKind::StorageFull),
                _ => None,
            },
            _ => None,
        }
    }
}

fn database_cause(error: &sqlx::Error) -> String {
    match error {
        // PostgreSQL's own text ends in a line number of its source code.
        sqlx::Error::Database(error) => error.message().into(),
        sqlx::Error::Io(error) if error.kind() == ErrorKind::ResourceBusy => BUSY.into(),
        sqlx::Error::Io(error) if error.get_ref().is_some() => error.to_string(),
        other => other.to_string(),
    }
}

pub(crate) fn refuse<T>(reason: impl Into<String>) -> Result<T> {
    Err(Error::Refused(reason.into()))
}

/// Checks a name or label that a person typed, and cleans it.
pub(crate) fn one_line(what: &str, text: &str) -> Result<String> {
    const LONGEST: usize = 200;
    let text = common::text::clean(text);
    if text.chars().count() > LONGEST || text.contains(char::is_control) {
        return refuse(format!("The {what} must be one line of at most {LONGEST} characters."));
    }
    Ok(text.trim().to_owned())
}
