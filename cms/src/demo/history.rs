//! Sets an organisation up and adds its users, spread over the last days so that the demo has a history.

use common::address::{Address, organisation_xui};
use common::change::blank::{self, Seed};
use common::change::bulk;
use common::change::edit::{self, Edit};
use common::change::membership::{self, MemberChange};
use common::change::template;
use common::release::Release;
use common::usage::{GROUP, RESOURCE_LISTS, SERVICE_CONFIG, TEMPLATE, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE, Usage};
use common::wire::fleet::{Defaults, Operation, Request};
use common::wire::import::Import;
use common::wire::records::{ListQuery, Organisation};
use common::wire::task::{File, Selection, Task};

use super::fleets::{Fleet, UnitType};
use super::values::FieldValues;
use crate::Access;
use crate::documents::{Precondition, parse};
use crate::error::{Error, Result};
use crate::store::DAY;

/// Each type of unit gets its roster this many days ago, in turn.
const ROSTER_DAYS_AGO: [i64; 6] = [10, 8, 6, 4, 2, 1];

impl Fleet {
    /// `at` gives the access whose changes are made at a given time.
    pub(super) async fn add(&self, at: &(dyn Fn(i64) -> Access + Sync), today: i64) -> Result<()> {
        self.set_up(&at(today - 12 * DAY)).await?;
        for (days_ago, unit_type) in ROSTER_DAYS_AGO.into_iter().zip(self.units) {
            let access = &at(today - days_ago * DAY);
            let roster = File { name: "roster.csv".into(), bytes: self.roster(unit_type).into() };
            let import = Import::new(self.domain.into(), None, vec![roster]);
            self.run(access, Operation::Import(import), &format!("Roster of {} units", unit_type.name)).await?;
            if unit_type.is_dispatch() {
                let defaults = Defaults::new(Some("Command".into()), Some(self.uri_of("Dispatch 1")));
                self.run(access, Operation::SetDefaults(defaults), "").await?;
            }
        }
        let changes = self.units.iter().flat_map(|unit_type| self.member_details(unit_type)).collect();
        let task = Operation::Task(Task::SetMembers { changes }.into());
        self.run(&at(today - DAY / 12), task, "Types and priorities in the talk groups").await?;
        self.save(&at(today - DAY / 24), &RESOURCE_LISTS, &self.uri_of("Dispatch 1"), "", self.contacts()).await
    }

    async fn set_up(&self, access: &Access) -> Result<()> {
        let added = access.in_batch(async |batch| batch.add_organisation(self.domain, self.name).await).await?;
        let unit_groups = self.units.iter().map(UnitType::group_name);
        for (number, name) in (1..).zip(["Command".to_owned(), "Scene".to_owned()].into_iter().chain(unit_groups)) {
            self.save(access, &GROUP, "", &self.uri_of(&name), self.group(number, &name)).await?;
        }
        let xui = &organisation_xui(self.domain);
        let for_vehicles = [self.group_priorities(), self.vehicle_radios()].concat();
        let documents = [
            (&SERVICE_CONFIG, "", Vec::new()),
            (&UE_INIT_CONFIG, "default", Vec::new()),
            (&UE_CONFIG, "default", self.group_priorities()),
            (&UE_CONFIG, "vehicle-radios", for_vehicles),
            (&TEMPLATE, template::DEFAULT, self.crew_template()),
            (&TEMPLATE, "Dispatcher", self.dispatcher_template()),
            (&TEMPLATE, self.crew, self.crew_template()),
        ];
        for (usage, name, values) in documents {
            self.save(access, usage, xui, name, values).await?;
        }
        if self.release == Release::Ts24484 {
            // The initial configuration of TS 24.484 names this default profile.
            self.save(access, &USER_PROFILE, xui, "", self.crew_template()).await?;
            let task = Task::Convert { organisation: self.domain.into(), answers: self.conversion_answers() };
            self.run(access, Operation::Task(task.into()), "First set-up").await?;
            // Clients of this release fetch their initial configuration before they have a token.
            let organisation = Organisation { anonymous_reads: true, ..added };
            access.in_batch(async |batch| batch.update_organisation(&organisation).await).await?;
        }
        Ok(())
    }

    /// Leaves two things for the checks to find, and their repairs to mend.
    pub(super) async fn add_mistakes(&self, access: &Access) -> Result<()> {
        let Some(newest) = self.units.last() else { return Ok(()) };
        let query =
            ListQuery { organisation: Some(self.domain.into()), search: newest.name.into(), ..ListQuery::default() };
        let values = vec![self.uri_of("Boat 1"), "Boat 1".to_owned()];
        let operation = bulk::Operation::AddRow { list: "Common/PrivateCall/entry".into(), values };
        let task = Task::Edit { kind: USER_PROFILE.kind.into(), selection: Selection::Matching(query), operation };

        // A raw write, as over XCAP, changes the group and no profile.
        let address = Address::of_group(&self.uri_of(&newest.group_name()));
        let group = parse(&access.document(&address).await?.body)?;
        let guest = self.uri_of("Medic 5");
        let names = [(guest.clone(), "Medic 5".to_owned())].into();
        let group = membership::with_members(&group, &[(guest, Some(Default::default()))].into(), &names);
        let body = group.map_err(Error::internal)?.text().to_owned();
        let precondition = Precondition::default();
        access
            .in_batch(async |batch| batch.put_document(&GROUP, &address, body.as_bytes(), &precondition).await)
            .await?;
        self.run(access, Operation::Task(task.into()), "Exercise with the coast guard").await
    }

    /// Gives the units of one type their part in each of their groups.
    fn member_details(&self, unit_type: &UnitType) -> Vec<MemberChange> {
        let mut groups = vec!["Command".to_owned(), unit_type.group_name()];
        let (participant_type, priority) = if unit_type.is_dispatch() {
            ("dispatcher", "9")
        } else {
            groups.push("Scene".to_owned());
            ("first responder", "5")
        };
        let details = [("participant-type", participant_type), ("user-priority", priority)];
        let details = Some(details.map(|(key, value)| (key.to_owned(), value.to_owned())).into());
        let mut changes = Vec::new();
        for unit in unit_type.unit_names() {
            for group in &groups {
                changes.push(MemberChange {
                    group: self.uri_of(group),
                    user: self.uri_of(&unit),
                    details: details.clone(),
                });
            }
        }
        changes
    }

    /// Saves a blank document of V13.0.1 with the values in it, as its form would.
    async fn save(
        &self,
        access: &Access,
        usage: &'static Usage,
        xui: &str,
        name: &str,
        values: FieldValues,
    ) -> Result<()> {
        let address = Address::new(usage.auid, Some(xui), &usage.naming.name(name));
        let seed = Seed::new(usage, self.domain, &address);
        let edits =
            Vec::from_iter(values.into_iter().map(|(path, value)| Edit::Set { path: path.as_str().into(), value }));
        let document = edit::apply_all(usage, &parse(&blank::document(usage, &seed))?, &edits, &seed);
        let body = document.map_err(Error::internal)?.text().to_owned();
        let etag = access.document_if_any(&address).await?.map(|stored| stored.info.etag);
        let reason = if *usage == RESOURCE_LISTS { "" } else { "First set-up" };
        self.run(access, Operation::Save { kind: usage.kind.into(), address, etag, body, template: None }, reason).await
    }

    async fn run(&self, access: &Access, operation: Operation, reason: &str) -> Result<()> {
        carry_out(access, Request::new(self.domain, operation), reason).await
    }
}

pub(super) async fn carry_out(access: &Access, request: Request, reason: &str) -> Result<()> {
    let plan = access.plan_request(request, &|_, _| ()).await?;
    if let Some(obstacle) = plan.preview.obstacles.first() {
        return Err(Error::Internal(format!("The demo cannot be made. {}: {}", obstacle.place, obstacle.message)));
    }
    access.apply(plan, reason, &|_, _| ()).await.map(drop)
}
