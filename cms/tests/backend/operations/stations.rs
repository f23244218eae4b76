//! The fleet with two teams, which the tests of teams and times start from.

use cms::Access;
use common::release::Release;
use common::role::Role;
use common::usage::references::Purpose;
use common::wire::fleet::{Operation, Request};
use common::wire::schedule::{IncidentGroup, Timing};
use common::wire::teams::TeamSettings;

use super::{Fleet, add_group, roster, short, strings};
use crate::support::{FIRE, commit, grant};

pub const HOUR: i64 = 3600;

pub fn settings(groups: &[&str], emergency_group: &str) -> TeamSettings {
    let mut settings = TeamSettings::default();
    settings.groups = Some(strings(groups));
    settings.emergency_group = Some(emergency_group.into());
    settings
}

pub fn add_team(name: &str, groups: &[&str], emergency_group: &str) -> Operation {
    let mut settings = settings(groups, emergency_group);
    settings.name = Some(name.into());
    Operation::AddTeam(settings)
}

pub fn set_team(team: &str, groups: &[&str], emergency_group: &str) -> Operation {
    Operation::SetTeam { team: team.into(), settings: settings(groups, emergency_group) }
}

pub fn move_to(team: &str, users: &[&str]) -> Operation {
    Operation::MoveToTeam { team: team.into(), users: strings(users) }
}

pub fn incident(name: &str, teams: &[&str], users: &[&str]) -> Operation {
    let mut group = IncidentGroup::default();
    group.name = Some(name.into());
    group.teams = strings(teams);
    group.users = strings(users);
    Operation::AddIncidentGroup(group)
}

impl Fleet {
    /// One has `dee` and `eve`, and Two has `fay`. Each gives a talk group and an emergency group. `ann`, `bob` and
    /// `cy` have no team.
    pub async fn with_stations(release: Release) -> Self {
        let fleet = Self::new(release).await;
        for id in ["talk-1", "talk-2", "help-1", "help-2"] {
            fleet.make(add_group(id, id)).await;
        }
        fleet.make(add_team("One", &["talk-1"], "help-1")).await;
        fleet.make(add_team("Two", &["talk-2"], "help-2")).await;
        fleet.make(roster("mcptt_id,name,station\ndee,Dee,One\neve,Eve,one\nfay,Fay,Two")).await;
        fleet
    }

    pub async fn stations() -> Self {
        Self::with_stations(Release::Ts24484).await
    }

    pub async fn stations_in_both_releases() -> [Self; 2] {
        [Self::with_stations(Release::Ts24384).await, Self::stations().await]
    }

    /// Says what the user's radio gets: the groups that it can read, and after a `!` its emergency groups. It also
    /// checks that the profile lists just those groups.
    pub async fn radio(&self, user: &str) -> String {
        let ids = async |purpose| {
            let named = self.named(user, purpose).await;
            let mut ids = Vec::from_iter(named.iter().map(|named| named.split('=').next().unwrap().to_owned()));
            ids.sort();
            ids.dedup();
            ids
        };
        let readable = self.readable_groups(user).await;
        assert_eq!(ids(Purpose::Listed).await, readable, "{user}");
        format!("{} ! {}", readable.join(" "), ids(Purpose::EmergencyGroup).await.join(" "))
    }

    pub async fn team_of(&self, user: &str) -> String {
        self.world.operator.user_record(FIRE, user).await.unwrap().team.unwrap_or_default()
    }

    /// Lists the user's groups, and then their emergency groups, each with its source.
    pub async fn sources(&self, user: &str) -> String {
        let origins = self.world.operator.origins(FIRE, user).await.unwrap();
        let groups = origins.groups.iter().map(|own| format!("{}:{}", short(&own.group.id), own.source.name()));
        let settings = origins.emergency_settings.iter();
        let mut settings =
            Vec::from_iter(settings.map(|own| format!("{}:{}", short(&own.target.id), own.source.name())));
        settings.dedup();
        format!("{} ! {}", Vec::from_iter(groups).join(" "), settings.join(" "))
    }

    /// Returns a request whose times lie so many hours from now. 0 stands for no time.
    pub fn timed(&self, operation: Operation, at: i64, until: i64) -> Request {
        let time = |hours: i64| (hours != 0).then(|| self.world.cms.now() + hours * HOUR);
        let mut request = Request::new(FIRE, operation);
        request.timing = Timing::new(time(at), time(until));
        request
    }

    pub async fn make_timed(&self, operation: Operation, at: i64, until: i64) -> i64 {
        self.make_as(&self.world.operator, self.timed(operation, at, until)).await
    }

    /// Lets hours pass, and returns how many entries then ran or were held.
    pub async fn pass(&self, hours: i64) -> usize {
        self.world.wait(hours * HOUR);
        self.world.cms.run_due_entries().await.unwrap()
    }

    /// Lists each entry's sentence, or for a held one the cause.
    pub async fn scheduled(&self) -> Vec<String> {
        let entries = self.world.operator.schedule(FIRE).await.unwrap().into_iter();
        entries.map(|entry| entry.held.map_or(entry.sentence, |cause| format!("held: {cause}"))).collect()
    }

    pub async fn supervisor_of(&self, teams: &[&str]) -> Access {
        let secret = commit!(self.world.operator, issue_limited_token(&grant(Role::Supervisor, FIRE), &strings(teams)));
        self.world.cms.by_token(&secret.unwrap()).await.unwrap().unwrap()
    }
}
