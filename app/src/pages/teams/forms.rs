//! Lays out the forms that add, change and remove a team, and that move users to one.

use cms::Access;
use common::change::rewrite::Named;
use common::value::Referent;
use common::wire::fleet::Operation;
use common::wire::teams::{NO_TEAM, TeamRecord, TeamSettings};

use crate::calls::Reply;
use crate::links;
use crate::pages::documents::load::templates;
use crate::tasks::{Command, Control, Form, Input, Next, Slot};
use crate::widgets::Period;

/// Holds what the forms for an organisation's teams share.
pub struct TeamForms<'a> {
    access: &'a Access,
    domain: &'a str,
    templates: Vec<String>,
}

impl<'a> TeamForms<'a> {
    pub async fn load(access: &'a Access, domain: &'a str) -> Reply<Self> {
        let own = templates(access).await?.into_iter().filter(|(owner, _)| owner == domain);
        Ok(Self { access, domain, templates: own.map(|(_, name)| name).collect() })
    }

    pub async fn add(&self) -> Command {
        let form = Form::new("New team", self.domain, Operation::AddTeam(TeamSettings::default()));
        form.asking(self.inputs(&TeamRecord::default()).await).button("New team").primary()
    }

    pub async fn change(&self, team: &TeamRecord, next: Next) -> Command {
        let operation = Operation::SetTeam { team: team.name.clone(), settings: TeamSettings::default() };
        let form = Form::new(format!("Change {}", team.name), self.domain, operation);
        form.asking(self.inputs(team).await).then(next).button("Change")
    }

    pub fn remove(&self, team: &TeamRecord) -> Command {
        Form::new(format!("Remove {}?", team.name), self.domain, Operation::RemoveTeam { team: team.name.clone() })
            .introduced_by("Its users stay, without a team. They lose the groups that it gave them.")
            .then(Next::Page(links::within("/teams", self.domain)))
            .button("Remove")
    }

    async fn inputs(&self, team: &TeamRecord) -> [Input; 4] {
        let mut groups = Vec::new();
        for group in &team.groups {
            groups.push(self.as_typed(group).await);
        }
        let emergency_group = match &team.emergency_group {
            Some(group) => Some(self.as_typed(group).await),
            None => None,
        };
        let mut templates = vec![(String::new(), "None".to_owned())];
        templates.extend(self.templates.iter().map(|name| (name.clone(), name.clone())));
        let groups_help = "Its name or its ID. Everyone in the team is a member. Empty a box to drop its group.";
        let emergency_help = "Their emergency calls go to this group, and they join it.";
        [
            Input::new(Slot::Name, Control::Text, "Name", "A station, shift or depot.")
                .required()
                .holding([team.name.clone()]),
            Input::new(Slot::Groups, Control::PickSeveral(Referent::Group), "Group", groups_help).holding(groups),
            Input::new(Slot::EmergencyGroup, Control::Pick(Referent::Group), "Emergency group", emergency_help)
                .holding(emergency_group),
            Input::new(Slot::Template, Control::Select, "Template", "It is suggested for a new user of the team.")
                .offering(templates)
                .holding(team.template.clone()),
        ]
    }

    /// Returns the group's name if that leads back to this group alone, and otherwise its ID.
    async fn as_typed(&self, group: &Named) -> String {
        match &group.name {
            Some(name) if self.access.find_group(self.domain, name).await.is_ok_and(|found| found.id == group.id) => {
                name.clone()
            }
            _ => group.id.clone(),
        }
    }
}

/// Asks which team the users go to, and when. `who` names them in the title, and `home` is the team of them all.
pub fn move_users(domain: &str, who: &str, users: Vec<String>, teams: &[TeamRecord], home: Option<&str>) -> Form {
    let mut choices: Vec<_> = teams.iter().map(|team| (team.name.clone(), team.name.clone())).collect();
    choices.push((NO_TEAM.to_owned(), "No team".to_owned()));
    let now = home.map(|team| format!("Now in {team}. ")).unwrap_or_default();
    let help = format!("{now}With an end, they go back by themselves.");
    Form::new(format!("Move {who} to a team"), domain, Operation::MoveToTeam { team: String::new(), users })
        .asking([Input::new(Slot::Teams, Control::OneOf, "Team", &help).offering(choices)])
        .timed(Period::StartAndEnd)
}

pub fn move_users_in(domain: &str, team: &str) -> Command {
    let help = "Pick one, or give their ID. To move many, tick them in the list of user profiles.";
    Form::new(format!("Move users to {team}"), domain, Operation::MoveToTeam { team: team.into(), users: Vec::new() })
        .asking([Input::new(Slot::Users, Control::PickSeveral(Referent::User), "User", help).required()])
        .timed(Period::StartAndEnd)
        .button("Move users in")
}

pub fn take_in(domain: &str, team: &str, user: &Named) -> Command {
    let operation = Operation::MoveToTeam { team: team.into(), users: vec![user.id.clone()] };
    Form::new(format!("Take {} into {team}?", user.title()), domain, operation).button("Take in")
}
