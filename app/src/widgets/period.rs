//! Asks when a change starts and when it ends, in the reader's time zone.

use common::wire::schedule::Timing;
use leptos::html;
use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::button;
use super::local_time::{from_local_figures, in_figures, in_local_words, now, to_wall_clock};

const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;
const WEEK: i64 = 7 * DAY;
/// Times are counted from a Thursday, so the first Monday began this much later.
const FIRST_MONDAY: i64 = 4 * DAY;

/// Says which times a form asks for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Period {
    Start,
    StartAndEnd,
    StartAndRequiredEnd,
    /// The end that there is already moves. Its quick choices count from that end.
    NewEnd,
}

/// Offers a time with one click.
#[derive(Clone, Copy)]
enum QuickChoice {
    None,
    After(i64),
    /// This is the next time that the reader's clock is `into` seconds into a day or a week.
    Next {
        every: i64,
        into: i64,
    },
}

const MORNING: QuickChoice = QuickChoice::Next { every: DAY, into: 6 * HOUR };
const EVENING: QuickChoice = QuickChoice::Next { every: DAY, into: 18 * HOUR };
const MONDAY: QuickChoice = QuickChoice::Next { every: WEEK, into: FIRST_MONDAY + 8 * HOUR };

const STARTS: [(&str, QuickChoice); 4] =
    [("Now", QuickChoice::None), ("06:00", MORNING), ("18:00", EVENING), ("Monday 08:00", MONDAY)];
const ENDS: [(&str, QuickChoice); 5] = [
    ("No end", QuickChoice::None),
    ("8 hours", QuickChoice::After(8 * HOUR)),
    ("06:00", MORNING),
    ("18:00", EVENING),
    ("Monday 08:00", MONDAY),
];

impl QuickChoice {
    /// Returns the time as a `datetime-local` input holds it. It is worked out on the reader's clock, so that 06:00 is
    /// 06:00 on the night that the clocks change too.
    fn after(self, start: i64) -> String {
        let clock = to_wall_clock(start);
        match self {
            Self::None => String::new(),
            Self::After(span) => in_figures(to_wall_clock(start + span), 'T'),
            Self::Next { every, into } => in_figures(clock + every - (clock - into).rem_euclid(every), 'T'),
        }
    }
}

/// Shows the inputs, which keep `timing` current. While a time is wrong, the browser does not submit their form.
pub fn period_inputs(period: Period, timing: RwSignal<Timing>) -> AnyView {
    let start = TimeInput {
        id: "starts",
        label: if period == Period::Start { "When" } else { "Starts" },
        when_empty: Some("Now."),
        choices: &STARTS,
        time: Signal::derive(move || timing.get().at),
        set: Callback::new(move |at| timing.update(|timing| timing.at = at)),
        earliest: Signal::stored(None),
        counts_from: None,
    };
    let is_optional = period == Period::StartAndEnd;
    let end = TimeInput {
        id: "ends",
        label: "Ends",
        when_empty: is_optional.then_some("It stays until someone changes it."),
        choices: ENDS.get(usize::from(!is_optional)..).unwrap_or_default(),
        time: Signal::derive(move || timing.get().until),
        set: Callback::new(move |until| timing.update(|timing| timing.until = until)),
        earliest: start.time,
        counts_from: timing.get_untracked().until.filter(|_| period == Period::NewEnd),
    };
    ((period != Period::NewEnd).then(|| start.view()), (period != Period::Start).then(|| end.view())).into_any()
}

#[derive(Clone, Copy)]
struct TimeInput {
    id: &'static str,
    label: &'static str,
    /// This says what no time means. Without it, a time is required.
    when_empty: Option<&'static str>,
    choices: &'static [(&'static str, QuickChoice)],
    time: Signal<Option<i64>>,
    set: Callback<Option<i64>>,
    /// The time must be after this one, as well as in the future.
    earliest: Signal<Option<i64>>,
    /// The quick choices count from this time, or else from the earliest.
    counts_from: Option<i64>,
}

impl TimeInput {
    fn problem(self, is_unfinished: bool) -> Option<&'static str> {
        match self.time.get() {
            None => is_unfinished.then_some("Give a whole date and a time of day."),
            Some(time) if time <= now() => Some("That time has passed. Give a later one."),
            time => (time <= self.earliest.get()).then_some("The end must be after the start."),
        }
    }

    fn view(self) -> AnyView {
        let Self { id, label, when_empty, choices, time, set, earliest, counts_from } = self;
        let input = NodeRef::<html::Input>::new();
        let is_unfinished = RwSignal::new(false);
        let read = move || {
            let Some(input) = input.get_untracked() else { return };
            let typed = from_local_figures(&input.value());
            is_unfinished.set(input.validity().bad_input() || (typed.is_none() && !input.value().is_empty()));
            if typed != time.get_untracked() {
                set.run(typed);
            }
        };
        let problem = Memo::new(move |_| self.problem(is_unfinished.get()));
        Effect::new(move || {
            if let Some(input) = input.get() {
                input.set_custom_validity(problem.get().unwrap_or_default());
            }
        });
        let offer = |&(label, choice): &(&'static str, QuickChoice)| {
            button("chip", label, move || {
                let start = counts_from.or(earliest.get_untracked()).unwrap_or_default().max(now());
                input.get_untracked().iter().for_each(|input| input.set_value(&choice.after(start)));
                read();
            })
        };
        let help = move || match (problem.get(), time.get()) {
            (Some(problem), _) => problem.to_owned(),
            (None, Some(time)) => format!("{}, your time.", in_local_words(time)),
            (None, None) => when_empty.unwrap_or("Pick a time, or type one.").to_owned(),
        };
        // A browser fires no input event while a time is only partly typed, so each key is looked at too.
        view! {
            <div class="field" role="group" aria-labelledby=format!("{id}-label")>
                <label for=id id=format!("{id}-label")>
                    {label}
                </label>
                <input
                    type="datetime-local"
                    id=id
                    max="9999-12-31T23:59"
                    value=time.get_untracked().map(|time| in_figures(to_wall_clock(time), 'T'))
                    required=when_empty.is_none()
                    aria-describedby=format!("{id}-help")
                    aria-invalid=move || problem.get().map(|_| "true")
                    node_ref=input
                    on:input=move |_| read()
                    on:keyup=move |_| read()
                />
                <div class="chips">{choices.iter().map(offer).collect::<Vec<_>>()}</div>
                <p class=move || if problem.get().is_some() { "problem error" } else { "help" } id=format!("{id}-help")>
                    {help}
                </p>
            </div>
        }
        .into_any()
    }
}
