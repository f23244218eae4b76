//! Writes an organisation's documents, spread over the last days so that the demo has a history.

use common::address::{Address, organisation_xui};
use common::change::blank::{self, Seed};
use common::change::convert::{self, Answers};
use common::change::edit::{self, Edit};
use common::change::template;
use common::release::Release;
use common::usage::{GROUP, RESOURCE_LISTS, SERVICE_CONFIG, TEMPLATE, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE, Usage};
use common::xml::Document;

use super::fleets::Fleet;
use super::values::FieldValues;
use crate::Batch;
use crate::documents::{Link, Precondition, parse};
use crate::error::{Error, Result};
use crate::store::DAY;

/// Each type of unit gets its roster this many days ago, in turn.
const ROSTER_DAYS_AGO: [i64; 6] = [10, 8, 6, 4, 2, 1];

/// TS 24.484 needs a value in this field, and V13.0.1 has none for it.
const RECIPIENT_USER_INFO_ID: &str =
    "mcptt-user-profile/Common/PrivateCall/EmergencyCall/MCPTTPrivateRecipient/ProSeUserID-entry/User-Info-ID";

struct DemoTemplate {
    name: &'static str,
    document: Document,
}

struct DemoProfile {
    address: Address,
    document: Document,
}

impl Fleet {
    /// Adds the organisation, with a few departures and mistakes for the console to find.
    pub(super) async fn add(&self, batch: &mut Batch<'_>, today: i64) -> Result<()> {
        batch.begin_change_set(today - 12 * DAY, "First set-up")?;
        batch.add_organisation_for(self.release, self.domain, self.name).await?;
        self.add_configurations(batch).await?;
        self.add_template(batch, template::DEFAULT, self.crew_template()).await?;
        let dispatcher = self.add_template(batch, "Dispatcher", self.dispatcher_template()).await?;
        let crew = self.add_template(batch, self.crew, self.crew_template()).await?;
        if self.release == Release::Ts24484 {
            // The initial configuration of TS 24.484 names this default profile.
            self.add_document(batch, &USER_PROFILE, &organisation_xui(self.domain), "", self.crew_template()).await?;
        }

        let mut newest_profiles = Vec::new();
        for (days_ago, unit_type) in ROSTER_DAYS_AGO.into_iter().zip(self.units) {
            batch.begin_change_set(today - days_ago * DAY, &format!("Roster of {} units", unit_type.name))?;
            let template = if unit_type.is_dispatch() { &dispatcher } else { &crew };
            newest_profiles.clear();
            for name in unit_type.unit_names() {
                newest_profiles.push(self.add_profile(batch, &name, template, self.profile(&name, unit_type)).await?);
            }
        }
        batch.begin_change_set(today - DAY / 12, "Talk groups")?;
        self.add_groups(batch).await?;
        batch.begin_change_set(today - DAY / 24, "")?;
        self.add_document(batch, &RESOURCE_LISTS, &self.uri_of("Dispatch 1"), "", self.contacts()).await?;

        batch.begin_change_set(today, "Exercise with the coast guard")?;
        for DemoProfile { address, document } in newest_profiles {
            self.save(batch, &USER_PROFILE, &address, &document, self.mistakes(), Link::Keep).await?;
        }
        Ok(())
    }

    async fn add_configurations(&self, batch: &mut Batch<'_>) -> Result<()> {
        let xui = organisation_xui(self.domain);
        self.add_document(batch, &SERVICE_CONFIG, &xui, "", Vec::new()).await?;
        self.add_document(batch, &UE_INIT_CONFIG, &xui, "default", Vec::new()).await?;
        self.add_document(batch, &UE_CONFIG, &xui, "default", self.group_priorities()).await?;
        let for_vehicles = [self.group_priorities(), self.vehicle_radios()].concat();
        self.add_document(batch, &UE_CONFIG, &xui, "vehicle-radios", for_vehicles).await?;
        Ok(())
    }

    async fn add_template(
        &self,
        batch: &mut Batch<'_>,
        name: &'static str,
        values: FieldValues,
    ) -> Result<DemoTemplate> {
        let document = self.add_document(batch, &TEMPLATE, &organisation_xui(self.domain), name, values).await?;
        Ok(DemoTemplate { name, document })
    }

    async fn add_profile(
        &self,
        batch: &mut Batch<'_>,
        unit: &str,
        template: &DemoTemplate,
        values: FieldValues,
    ) -> Result<DemoProfile> {
        let address = Address::new(USER_PROFILE.auid, Some(&self.uri_of(unit)), &USER_PROFILE.naming.name(""));
        let seed = Seed::new(&USER_PROFILE, self.domain, &address);
        let start = template::instance(&template.document, &seed).map_err(Error::internal)?;
        let link = Link::To(Some(template.name.to_owned()));
        let document = self.save(batch, &USER_PROFILE, &address, &start, values, link).await?;
        Ok(DemoProfile { address, document })
    }

    /// Adds one group for everybody, one for the crews off the network, and one for each type of unit.
    async fn add_groups(&self, batch: &mut Batch<'_>) -> Result<()> {
        let crews = self.units.get(1..).unwrap_or_default();
        let mut groups = vec![("Command".to_owned(), self.units), ("Scene".to_owned(), crews)];
        for unit_type in self.units {
            groups.push((unit_type.group_name(), std::slice::from_ref(unit_type)));
        }
        for (number, (name, members)) in (1..).zip(groups) {
            self.add_document(batch, &GROUP, "", &self.uri_of(&name), self.group(number, &name, members)).await?;
        }
        Ok(())
    }

    /// Stores a blank document with the values in it.
    async fn add_document(
        &self,
        batch: &mut Batch<'_>,
        usage: &'static Usage,
        xui: &str,
        name: &str,
        values: FieldValues,
    ) -> Result<Document> {
        let address = Address::new(usage.auid, Some(xui), &usage.naming.name(name));
        let start = parse(&blank::document(usage, &Seed::new(usage, self.domain, &address)))?;
        self.save(batch, usage, &address, &start, values, Link::To(None)).await
    }

    /// Sets the values in `start`, and stores the result in the organisation's release. Returns it in V13.0.1.
    async fn save(
        &self,
        batch: &mut Batch<'_>,
        usage: &'static Usage,
        address: &Address,
        start: &Document,
        values: FieldValues,
        link: Link,
    ) -> Result<Document> {
        let edits: Vec<_> =
            values.into_iter().map(|(path, value)| Edit::Set { path: path.as_str().into(), value }).collect();
        let seed = Seed::new(usage, self.domain, address);
        let document = edit::apply_all(usage, start, &edits, &seed).map_err(Error::internal)?;
        let stored_usage = usage.in_release(self.release);
        if stored_usage == usage {
            batch.put_linked(usage, address, document.text().as_bytes(), &Precondition::default(), link).await?;
        } else {
            let address = convert::new_address(usage, self.domain, address.xui.as_deref(), &address.name);
            let seed = Seed::new(stored_usage, self.domain, &address);
            let answers = Answers::from([(RECIPIENT_USER_INFO_ID.to_owned(), "0000000A0001".to_owned())]);
            let (text, _) = convert::to_ts24484(usage, &document, &seed, &answers);
            batch.put_linked(stored_usage, &address, text.as_bytes(), &Precondition::default(), link).await?;
        }
        Ok(document)
    }
}
