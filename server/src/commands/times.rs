//! Reads the times of scheduled changes.

use clap::Args;
use common::wire::schedule::Timing;
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

const ADVICE: &str = "give a time with its zone, such as 2026-12-28T06:00:00+01:00, or a span such as 8h, 90m or 2d12h";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Time {
    /// This holds seconds since 1970.
    Moment(i64),
    /// This holds a number of seconds.
    Span(i64),
}

#[derive(Args)]
pub struct Start {
    /// When to make the change: an RFC 3339 time, or a span from now such as 8h. A running server makes it
    #[arg(long, value_name = "TIME", value_parser = parse)]
    at: Option<Time>,
}

#[derive(Args)]
pub struct End {
    /// When it ends: an RFC 3339 time, or a span from its start such as 8h. A running server ends it
    #[arg(long, value_name = "TIME", value_parser = parse)]
    until: Option<Time>,
}

#[derive(Args)]
pub struct Period {
    #[command(flatten)]
    start: Start,
    #[command(flatten)]
    end: End,
}

impl Time {
    fn counted_from(self, start: i64) -> i64 {
        match self {
            Self::Moment(time) => time,
            Self::Span(seconds) => start.saturating_add(seconds),
        }
    }
}

impl Start {
    pub fn timing(&self, now: i64) -> Timing {
        Timing::new(self.at.map(|at| at.counted_from(now)), None)
    }
}

impl End {
    pub fn timing(&self, now: i64) -> Timing {
        Timing::new(None, self.until.map(|until| until.counted_from(now)))
    }
}

impl Period {
    pub fn timing(&self, now: i64) -> Timing {
        let at = self.start.timing(now).at;
        Timing::new(at, self.end.timing(at.unwrap_or(now)).until)
    }
}

/// A time without a zone is refused, as the server's zone may not be the one that is meant.
fn parse(text: &str) -> Result<Time, &'static str> {
    match OffsetDateTime::parse(text.trim(), &Rfc3339) {
        Ok(time) => Ok(Time::Moment(time.unix_timestamp())),
        Err(_) => span(text.trim()).filter(|seconds| *seconds > 0).map(Time::Span).ok_or(ADVICE),
    }
}

fn span(text: &str) -> Option<i64> {
    let mut seconds = 0_i64;
    for part in text.split_inclusive(|c: char| !c.is_ascii_digit()) {
        let (number, unit) = part.split_at_checked(part.len() - 1)?;
        let units = [("s", 1), ("m", 60), ("h", 3600), ("d", cms::DAY), ("w", 7 * cms::DAY)];
        let (_, length) = units.into_iter().find(|(name, _)| *name == unit)?;
        seconds = seconds.checked_add(number.parse::<i64>().ok()?.checked_mul(length)?)?;
    }
    Some(seconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_and_spans_are_read() {
        for (text, meant) in [
            ("8h", Time::Span(28_800)),
            ("2d12h", Time::Span(216_000)),
            ("1w90m5s", Time::Span(610_205)),
            ("1970-01-02T01:00:00+01:00", Time::Moment(86_400)),
            ("1970-01-02T00:00:00.5Z", Time::Moment(86_400)),
        ] {
            assert_eq!(parse(text), Ok(meant), "{text}");
        }
    }

    #[test]
    fn whatever_could_be_misread_is_refused() {
        let texts = ["", "8", "h", "0h", "-8h", "1.5h", "8H", "1M", "8é", "06:00", "2026-12-28", "2026-12-28T06:00:00"];
        for text in texts.into_iter().chain(["2026-02-30T06:00:00Z", "99999999999999999999s", "9999999999999999w"]) {
            assert_eq!(parse(text), Err(ADVICE), "{text}");
        }
    }
}
