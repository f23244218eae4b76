//! Gives the fire service its stations, and something on its schedule.

use common::wire::fleet::{Operation, Request};
use common::wire::schedule::{IncidentGroup, Timing};
use common::wire::teams::TeamSettings;

use super::fleets::FIRE;
use super::history::carry_out;
use crate::Access;
use crate::error::Result;
use crate::store::DAY;

const HOUR: i64 = DAY / 24;

/// Dispatchers and battalion chiefs work for all stations, and have no team.
const STATIONS: [(&str, &[&str]); 3] = [
    ("Station 1", &["engine-1", "engine-2", "engine-3", "engine-9", "ladder-1", "ladder-2", "medic-1", "medic-2"]),
    ("Station 2", &["engine-4", "engine-5", "engine-6", "engine-10", "ladder-3", "medic-3", "rescue-1"]),
    ("Station 3", &["engine-7", "engine-8", "engine-11", "engine-12", "ladder-4", "ladder-5", "medic-4", "medic-5"]),
];

pub(super) async fn add_stations(access: &Access) -> Result<()> {
    for (name, users) in STATIONS {
        let id = name.to_lowercase().replace(' ', "-");
        let mut settings = TeamSettings::default();
        settings.name = Some(name.into());
        settings.groups = Some(vec![id.clone()]);
        settings.emergency_group = Some("Command".into());
        settings.template = Some(FIRE.crew.into());
        for operation in [
            Operation::AddGroup { id, name: Some(format!("{name} talk")), members: Vec::new() },
            Operation::AddTeam(settings),
            Operation::MoveToTeam { team: name.into(), users: users.iter().map(|&user| user.into()).collect() },
        ] {
            carry_out(access, Request::new(FIRE.domain, operation), "Setting up the stations").await?;
        }
    }
    Ok(())
}

/// The times are whole hours, and at least a day away, so that the demo stays as it is while someone tries it.
pub(super) async fn add_schedule(access: &Access, today: i64) -> Result<()> {
    let in_days = |days: i64| Some(today / HOUR * HOUR + HOUR + days * DAY);
    let mut exercise = IncidentGroup::default();
    exercise.name = Some("Flood exercise".into());
    exercise.teams = vec!["Station 2".into(), "Station 3".into()];
    let loan = Operation::MoveToTeam { team: "Station 2".into(), users: vec!["medic-4".into()] };
    for (operation, timing, reason) in [
        (loan, Timing::new(None, in_days(3)), "Cover while Medic 3 is being serviced"),
        (Operation::AddIncidentGroup(exercise), Timing::new(in_days(1), in_days(2)), "Yearly exercise"),
    ] {
        let mut request = Request::new(FIRE.domain, operation);
        request.timing = timing;
        carry_out(access, request, reason).await?;
    }
    Ok(())
}
