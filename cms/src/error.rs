//! Says what can go wrong in the backend, in words that a caller may be shown.

use std::io::ErrorKind;

use common::ids::InvalidId;
use common::validate::{Problem, decisive};

const BUSY: &str = "another write, such as a large import, has held the database for more than the limit of 30 seconds";

const OVERTAKEN: &str = "Nothing was changed: someone else has just";

/// Failed sign-ins count against a name and an address for this long.
pub(crate) const THROTTLE_SECONDS: i64 = 15 * 60;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("Your role does not allow this.")]
    Forbidden,
    /// The text names what was looked for.
    #[error("There is no {0}.")]
    NotFound(String),
    /// The request cannot be met, and the text gives the reason.
    #[error("{0}")]
    Refused(String),
    /// The document is not valid, and these are its errors.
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
    /// The fault lies with the machine or the stored data, and not with the request.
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

    /// Tells whether this is an outage of the database, which the feed has logged already.
    pub fn is_outage(&self) -> bool {
        matches!(self, Self::Database(sqlx::Error::Io(error)) if error.kind() == ErrorKind::NotConnected)
    }

    /// Refuses a plan that another write has outdated. `deed` says what that write has done, such as "added a user".
    pub(crate) fn overtaken(deed: impl std::fmt::Display) -> Self {
        Self::Refused(format!("{OVERTAKEN} {deed}."))
    }

    /// Tells whether a plan was refused only because another write came first, so that a new plan may succeed.
    pub fn is_overtaken(&self) -> bool {
        matches!(self, Self::Refused(reason) if reason.starts_with(OVERTAKEN))
    }

    pub(crate) fn busy() -> Self {
        Self::of_database(ErrorKind::ResourceBusy, BUSY)
    }

    /// Tells whether the cause is that another writer has the database's lock.
    pub(crate) fn is_busy(&self) -> bool {
        self.database_failure_kind() == Some(ErrorKind::ResourceBusy)
    }

    /// Returns as much of the cause of a server failure as any caller may be told.
    pub fn public_cause(&self) -> &'static str {
        match self.database_failure_kind() {
            Some(ErrorKind::ResourceBusy) => BUSY,
            Some(ErrorKind::StorageFull) => "the database's disk is full, or cannot be written to",
            Some(_) => "its database cannot be reached",
            None => "its log has the cause",
        }
    }

    /// Logs a failure whose cause the caller is not told.
    pub fn log(&self) {
        if !self.is_outage() {
            tracing::error!("{self}");
        }
    }

    /// Makes a copy, so that one failure can be reported to several callers. The driver's errors cannot be cloned.
    pub(crate) fn duplicate(&self) -> Self {
        match (self, self.database_failure_kind()) {
            (Self::Database(error), Some(kind)) => Self::of_database(kind, database_cause(error)),
            _ => Self::internal(self),
        }
    }

    fn of_database(kind: ErrorKind, cause: impl std::fmt::Display) -> Self {
        Self::Database(std::io::Error::new(kind, cause.to_string()).into())
    }

    /// Recognises the failures of the database that pass by themselves, or that an operator can mend.
    fn database_failure_kind(&self) -> Option<ErrorKind> {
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

/// Checks and cleans a name or label that a person typed. `what` names it in the refusal.
pub(crate) fn one_line(what: &str, text: &str) -> Result<String> {
    const LONGEST: usize = 200;
    let text = common::text::clean(text);
    if text.chars().count() > LONGEST || text.contains(char::is_control) {
        return refuse(format!("The {what} must be one line of at most {LONGEST} characters."));
    }
    Ok(text.trim().to_owned())
}
