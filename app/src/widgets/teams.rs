//! Offers an organisation's teams in a form.

use common::wire::teams::TeamRecord;
use leptos::prelude::*;
use leptos::task::spawn_local;
use serde::{Deserialize, Serialize};

use super::inputs::{Ticks, tick_list};
use crate::calls::teams::list_teams;

/// Holds an account or a token, and the names of the teams that it is limited to.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Limited<T> {
    pub holder: T,
    pub teams: Option<Vec<String>>,
}

impl<T> Limited<T> {
    pub(crate) fn unlimited(holder: T) -> Self {
        Self { holder, teams: None }
    }
}

/// Returns the teams whose users the viewer sees. They are fetched again whenever the organisation changes.
pub fn own_teams(domain: Signal<String>) -> ReadSignal<Vec<TeamRecord>> {
    let (teams, set_teams) = signal(Vec::new());
    Effect::new(move || {
        let asked = domain.get();
        set_teams.set(Vec::new());
        spawn_local(async move {
            let mut found = list_teams(asked.clone()).await.unwrap_or_default();
            found.retain(|team| team.user_count.is_some());
            if domain.try_get_untracked() == Some(asked) {
                set_teams.try_set(found);
            }
        });
    });
    teams
}

/// Asks which teams an account or a token is limited to. An organisation without teams is not asked.
pub fn limit_input(domain: Signal<String>, chosen: RwSignal<Vec<String>>) -> AnyView {
    let teams = own_teams(domain);
    Effect::watch(move || domain.track(), move |(), _, _| chosen.set(Vec::new()), false);
    let help = "It then sees only these teams' users. With none ticked, it sees the whole organisation.";
    let input = move || {
        let choices: Vec<_> = teams.get().into_iter().map(|team| (team.name.clone(), team.name)).collect();
        (!choices.is_empty()).then(|| tick_list("Limit to teams".into(), help.into(), choices, chosen, Ticks::Any))
    };
    input.into_any()
}

/// Says in a list which teams an account or a token is limited to.
pub fn limit_in_words(teams: Option<&[String]>) -> Option<String> {
    teams.map(|teams| match teams {
        [] => "Sees nobody, as its teams are gone".to_owned(),
        teams => format!("Only {}", teams.join(", ")),
    })
}
