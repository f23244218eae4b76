//! Shows times in the reader's zone, and in UTC until the page has hydrated or if it never does.

use leptos::prelude::*;
use time::{Date, Month, OffsetDateTime};
use web_sys::js_sys;

use super::not_ready;

/// The backend's sentences give a time in this form, where each 0 stands for a digit.
const TIME_IN_A_SENTENCE: &str = "0000-00-00T00:00:00Z";

/// Shows a time as a list's column does, so that its rows line up.
pub fn timestamp(seconds: i64) -> AnyView {
    let not_ready = not_ready();
    let text = move || {
        if not_ready.get() { in_figures(seconds, ' ') + " UTC" } else { in_figures(to_wall_clock(seconds), ' ') }
    };
    view! { <span class="time">{text}</span> }.into_any()
}

/// Shows a text whose times, such as `2026-12-28T06:00:00Z`, read as "Mon 28 Dec, 07:00".
pub fn with_local_times(text: String) -> AnyView {
    if first_time_in(&text).is_none() {
        return text.into_any();
    }
    let not_ready = not_ready();
    (move || replace_times(&text, if not_ready.get() { in_utc_words } else { in_local_words })).into_any()
}

/// Writes a time as the backend's sentences do, for [`with_local_times`] to find.
pub fn for_a_sentence(seconds: i64) -> String {
    in_figures(seconds, 'T') + ":00Z"
}

pub fn now() -> i64 {
    (js_sys::Date::now() / 1000.0) as i64
}

/// Returns the time at which a clock in UTC shows what the browser's clock shows at `seconds`.
pub fn to_wall_clock(seconds: i64) -> i64 {
    let minutes = js_sys::Date::new(&(seconds as f64 * 1000.0).into()).get_timezone_offset();
    seconds.saturating_sub((minutes * 60.0) as i64)
}

/// Reads a time such as `2026-12-28T06:00` in the browser's zone.
pub fn from_local_figures(text: &str) -> Option<i64> {
    let milliseconds = js_sys::Date::parse(text);
    milliseconds.is_finite().then_some((milliseconds / 1000.0) as i64)
}

/// Writes the date and the time of day in UTC, with the separator between them.
pub fn in_figures(seconds: i64, separator: char) -> String {
    let Ok(time) = OffsetDateTime::from_unix_timestamp(seconds) else { return String::new() };
    let (year, month, day) = time.to_calendar_date();
    format!("{year:04}-{:02}-{day:02}{separator}{:02}:{:02}", u8::from(month), time.hour(), time.minute())
}

pub fn in_local_words(seconds: i64) -> String {
    let this_year = OffsetDateTime::from_unix_timestamp(to_wall_clock(now())).ok().map(|today| today.year());
    in_words(to_wall_clock(seconds), this_year)
}

fn in_utc_words(seconds: i64) -> String {
    in_words(seconds, None) + " UTC"
}

/// Leaves the year out if it is `this_year`.
fn in_words(seconds: i64, this_year: Option<i32>) -> String {
    let Ok(time) = OffsetDateTime::from_unix_timestamp(seconds) else { return String::new() };
    let year = if this_year == Some(time.year()) { String::new() } else { format!(" {}", time.year()) };
    let weekday = time.weekday().to_string();
    let month = time.month().to_string();
    format!("{weekday:.3} {} {month:.3}{year}, {:02}:{:02}", time.day(), time.hour(), time.minute())
}

fn replace_times(text: &str, write: fn(i64) -> String) -> String {
    let mut written = String::new();
    let mut rest = text;
    while let Some((before, seconds, after)) = first_time_in(rest) {
        written += before;
        written += &write(seconds);
        rest = after;
    }
    written + rest
}

/// Returns what stands before the first time, that time, and what stands after it.
fn first_time_in(text: &str) -> Option<(&str, i64, &str)> {
    text.match_indices('Z').find_map(|(last, _)| {
        let (through, after) = text.split_at_checked(last + 1)?;
        let (before, time) = through.split_at_checked(through.len().checked_sub(TIME_IN_A_SENTENCE.len())?)?;
        Some((before, parse(time)?, after))
    })
}

fn parse(text: &str) -> Option<i64> {
    let fits = |(found, wanted): (u8, u8)| if wanted == b'0' { found.is_ascii_digit() } else { found == wanted };
    if !text.bytes().zip(TIME_IN_A_SENTENCE.bytes()).all(fits) {
        return None;
    }
    let pair_at = |start: usize| text.get(start..start + 2)?.parse::<u8>().ok();
    let year = i32::from(pair_at(0)?) * 100 + i32::from(pair_at(2)?);
    let date = Date::from_calendar_date(year, Month::try_from(pair_at(5)?).ok()?, pair_at(8)?).ok()?;
    Some(date.with_hms(pair_at(11)?, pair_at(14)?, pair_at(17)?).ok()?.assume_utc().unix_timestamp())
}

#[cfg(test)]
mod tests {
    use super::{in_utc_words, replace_times};

    #[test]
    fn each_time_in_a_sentence_is_put_into_words() {
        let sentence = "Zoë joins at 2026-12-28T06:00:00Z, until 2027-01-01T18:30:59Z.";
        let in_words = "Zoë joins at Mon 28 Dec 2026, 06:00 UTC, until Fri 1 Jan 2027, 18:30 UTC.";
        assert_eq!(replace_times(sentence, in_utc_words), in_words);
    }

    #[test]
    fn what_only_looks_like_a_time_stays_as_it_is() {
        for text in ["Z", "2026-13-28T06:00:00Z", "2026-12-28T24:00:00Z", "2026-12-28 06:00:00Z", "ééééééééééZ"]
        {
            assert_eq!(replace_times(text, in_utc_words), text);
        }
    }
}
