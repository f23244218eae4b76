use common::validate::{Problem, decisive};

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
    #[error("Too many failed attempts. Try again in {} minutes.", crate::throttle::WINDOW_SECONDS / 60)]
    Throttled,
    // PostgreSQL's own text ends in a line number of its source code.
    #[error("The database failed: {}", .0.as_database_error().map_or_else(|| .0.to_string(), |error| error.message().into()))]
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

impl Error {
    pub(crate) fn internal(cause: impl std::fmt::Display) -> Self {
        Self::Internal(cause.to_string())
    }

    pub(crate) fn unreachable() -> Self {
        Self::Database(std::io::Error::from(std::io::ErrorKind::NotConnected).into())
    }

    /// Whether it is the outage that the feed has logged already.
    pub fn is_outage(&self) -> bool {
        matches!(self, Self::Database(sqlx::Error::Io(error)) if error.kind() == std::io::ErrorKind::NotConnected)
    }

    /// For a failure that its caller is not told the cause of.
    pub fn log(&self) {
        if !self.is_outage() {
            tracing::error!("{self}");
        }
    }

    /// For each of several who meet one failure.
    pub(crate) fn repeated(&self) -> Self {
        if self.is_outage() { Self::unreachable() } else { Self::internal(self) }
    }
}

pub(crate) fn refuse<T>(reason: impl Into<String>) -> Result<T> {
    Err(Error::Refused(reason.into()))
}

/// Checks a name or label that a person typed, and trims it.
pub(crate) fn one_line<'t>(what: &str, text: &'t str) -> Result<&'t str> {
    const LONGEST: usize = 200;
    if text.chars().count() > LONGEST || text.contains(char::is_control) {
        return refuse(format!("The {what} must be one line of at most {LONGEST} characters."));
    }
    Ok(text.trim())
}
