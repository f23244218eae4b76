//! Converts lengths of time between `PT1M30S`, as documents have them, and `1m30s`, as people type them.

use super::{Flaw, is_digits};

const HOUR: u64 = 3_600_000;
const MINUTE: u64 = 60_000;
const SECOND: u64 = 1000;

/// Splits a stored duration into its counts, each with the milliseconds in its unit.
fn counts(stored: &str) -> Result<Vec<(&str, u64)>, Flaw> {
    let mut rest = stored.strip_prefix("PT").ok_or(Flaw::Shape)?;
    let mut counts = Vec::new();
    for (designator, unit) in [('H', HOUR), ('M', MINUTE), ('S', SECOND)] {
        if let Some((count, after)) = rest.split_once(designator) {
            let hides_unit = count.contains(['H', 'M', 'S'])
                || (count.starts_with(|c: char| c.is_ascii_digit())
                    && count.contains(['Y', 'W', 'D', 'd', 'h', 'm', 's']));
            if count.is_empty() || hides_unit || (count.contains('.') && unit != SECOND) {
                return Err(Flaw::Shape);
            }
            counts.push((count, unit));
            rest = after;
        }
    }
    if counts.is_empty() || !rest.is_empty() { Err(Flaw::Shape) } else { Ok(counts) }
}

pub(super) fn check(stored: &str) -> Result<(), Flaw> {
    let counts = counts(stored.strip_prefix('-').unwrap_or(stored))?;
    let numeric = counts.iter().all(|(count, _)| decimal(count).is_some());
    if numeric && !stored.starts_with('-') { Ok(()) } else { Err(Flaw::Range) }
}

pub(super) fn check_period(stored: &str) -> Result<(), Flaw> {
    let unsigned = stored.strip_prefix('-').unwrap_or(stored);
    let rest = unsigned.strip_prefix('P').filter(|rest| !rest.is_empty()).ok_or(Flaw::Shape)?;
    let (mut date, time) = rest.split_once('T').map_or((rest, None), |(date, time)| (date, Some(time)));
    for designator in ['Y', 'M', 'D'] {
        date = date.split_once(designator).filter(|(count, _)| is_digits(count)).map_or(date, |(_, after)| after);
    }
    match time {
        _ if !date.is_empty() => Err(Flaw::Shape),
        _ if stored.starts_with('-') => Err(Flaw::Range),
        Some(time) => check(&format!("PT{time}")),
        None => Ok(()),
    }
}

/// Splits a number into its whole part and the digits of its fraction.
fn decimal(count: &str) -> Option<(u32, &str)> {
    let (whole, fraction) = count.split_once('.').unwrap_or((count, "0"));
    (is_digits(whole) && is_digits(fraction)).then_some((whole.parse().ok()?, fraction.trim_end_matches('0')))
}

/// Returns `count` times `unit` in milliseconds, or `None` if that would need rounding.
fn scaled(count: &str, unit: u64) -> Option<u64> {
    let (whole, fraction) = decimal(count)?;
    let divisor = 10_u64.checked_pow(fraction.len().try_into().ok()?)?;
    let part = fraction.parse::<u64>().unwrap_or(0).checked_mul(unit)?;
    part.is_multiple_of(divisor).then(|| u64::from(whole) * unit + part / divisor)
}

/// Returns `None` for a wrong value, or one finer than a millisecond.
pub fn milliseconds(stored: &str) -> Option<u64> {
    counts(stored).ok()?.into_iter().map(|(count, unit)| scaled(count, unit)).sum()
}

pub(super) fn display(stored: &str) -> Option<String> {
    let total = milliseconds(stored)?;
    if (1..SECOND).contains(&total) {
        return Some(format!("{total}ms"));
    }
    let part = |count: u64, unit: &str| if count == 0 { String::new() } else { format!("{count}{unit}") };
    let mut shown = part(total / HOUR, "h") + &part(total % HOUR / MINUTE, "m");
    if total % MINUTE != 0 || total == 0 {
        shown += &format!("{}s", seconds(total % MINUTE));
    }
    Some(shown)
}

/// Writes a typed duration in seconds, which is the one form that both of the clause's descriptions allow.
pub(super) fn from_typed(typed: &str) -> Option<String> {
    let typed = typed.to_lowercase();
    let mut rest = typed.trim();
    if let Some(total) = scaled(rest, SECOND) {
        return Some(format!("PT{}S", seconds(total)));
    }
    let mut total = None;
    let mut previous_unit = u64::MAX;
    while !rest.is_empty() {
        let (count, after) = rest.split_at_checked(rest.find(|c: char| c.is_ascii_alphabetic())?)?;
        let (name, after) =
            after.split_at_checked(after.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(after.len()))?;
        let unit = match name {
            "h" | "hr" | "hour" | "hours" => HOUR,
            "m" | "min" | "mins" | "minute" | "minutes" => MINUTE,
            "s" | "sec" | "secs" | "second" | "seconds" => SECOND,
            "ms" => 1,
            _ => return None,
        };
        if unit >= previous_unit {
            return None;
        }
        total = Some(total.unwrap_or(0) + scaled(count.trim(), unit)?);
        previous_unit = unit;
        rest = after;
    }
    total.map(|total| format!("PT{}S", seconds(total)))
}

fn seconds(milliseconds: u64) -> String {
    let text = format!("{}.{:03}", milliseconds / SECOND, milliseconds % SECOND);
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}
