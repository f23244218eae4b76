//! Sample data, for trying the console.

use common::address::{Address, organisation_xui};
use common::change::blank::{self, Seed};
use common::change::edit::{self, Edit};
use common::release::Release;
use common::role::Role;
use common::usage::{GROUP, RESOURCE_LISTS, SERVICE_CONFIG, TEMPLATE, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE, Usage};
use common::xml::Document;

use crate::access::Channel;
use crate::documents::{Link, Precondition};
use crate::error::{Error, Result, refuse};
use crate::identity::passwords::PasswordHash;
use crate::store::DAY;
use crate::store::settings::{set_setting, setting};
use crate::{Batch, Cms};

/// Shown on the sign-in page of a demo.
pub const PASSWORD: &str = "demo-password";

pub const ACCOUNTS: [(&str, Role); 4] = [
    ("demo-admin", Role::Admin),
    ("demo-org-admin", Role::OrgAdmin),
    ("demo-supervisor", Role::Supervisor),
    ("demo-viewer", Role::Viewer),
];

const MARK: &str = "demo";

/// The organisation of the demo's accounts.
const FIRE: Fleet = Fleet {
    release: Release::Ts24384,
    domain: "fire.example.org",
    name: "Example Fire and Rescue",
    crew: "Firefighter",
    units: &[("Dispatch", 2), ("Battalion", 2), ("Engine", 12), ("Ladder", 5), ("Medic", 5), ("Rescue", 2)],
};

const RAIL: Fleet = Fleet {
    release: Release::Ts24384,
    domain: "rail.example.org",
    name: "Example Railways",
    crew: "Train crew",
    units: &[("Dispatch", 1), ("Train", 6), ("Signal box", 3), ("Track crew", 2)],
};

const POLICE: Fleet = Fleet {
    release: Release::Ts24484,
    domain: "harbour.example.org",
    name: "Example Harbour Police",
    crew: "Officer",
    units: &[("Dispatch", 1), ("Patrol", 6), ("Traffic", 2)],
};

struct Fleet {
    /// The documents are written for V13.0.1, and converted on their way into the store.
    release: Release,
    domain: &'static str,
    name: &'static str,
    /// The template of everyone but the dispatchers.
    crew: &'static str,
    /// Each type of unit, and how many there are.
    units: &'static [(&'static str, u32)],
}

type Settings = Vec<(String, String)>;

impl Cms {
    /// Whether the database was filled as a demo. It stays one, as its passwords are public.
    pub async fn is_demo(&self) -> Result<bool> {
        Ok(setting(&mut *self.pool.acquire().await?, MARK).await?.is_some())
    }

    /// Fills an empty database, leaves a demo as it is, and refuses any other.
    pub async fn fill_demo(&self) -> Result<()> {
        let access = self.administrator("demo", Channel::CommandLine);
        let password = PasswordHash::new(PASSWORD).await?;
        let mut batch = access.batch().await?;
        if setting(&mut batch.transaction, MARK).await?.is_some() {
            return Ok(());
        }
        let real = sqlx::query("SELECT domain FROM organisations UNION ALL SELECT name FROM accounts LIMIT 1");
        if real.fetch_optional(&mut *batch.transaction).await?.is_some() {
            return refuse("The database holds real data, so it cannot become a demo. Leave out --demo or --database.");
        }

        set_setting(&mut batch.transaction, MARK, "1").await?;
        for fleet in [POLICE, RAIL, FIRE] {
            fleet.add(&mut batch, self.now()).await?;
        }
        batch.begin_change_set(self.now(), "")?;
        for (name, role) in ACCOUNTS {
            batch.add_account(name, role, Some(FIRE.domain).filter(|_| role != Role::Admin), &password).await?;
        }
        batch.commit().await
    }
}

impl Fleet {
    /// Spread over the last days, with a few departures and mistakes for the console to find.
    async fn add(&self, batch: &mut Batch<'_>, today: i64) -> Result<()> {
        let own = organisation_xui(self.domain);
        batch.begin_change_set(today - 12 * DAY, "First set-up")?;
        batch.add_organisation_for(self.release, self.domain, self.name).await?;
        self.put(batch, &SERVICE_CONFIG, &own, "", None, Vec::new()).await?;
        self.put(batch, &UE_INIT_CONFIG, &own, "default", None, Vec::new()).await?;
        self.put(batch, &UE_CONFIG, &own, "default", None, self.group_priorities()).await?;
        self.put(
            batch,
            &UE_CONFIG,
            &own,
            "vehicle-radios",
            None,
            [self.group_priorities(), self.vehicle_radios()].concat(),
        )
        .await?;
        self.put(batch, &TEMPLATE, &own, common::change::template::DEFAULT, None, self.template(false)).await?;
        let dispatcher = self.put(batch, &TEMPLATE, &own, "Dispatcher", None, self.template(true)).await?;
        let crew = self.put(batch, &TEMPLATE, &own, self.crew, None, self.template(false)).await?;

        if self.release == Release::Ts24484 {
            // Its initial configuration names this one.
            self.put(batch, &USER_PROFILE, &own, "", None, self.template(false)).await?;
        }

        let mut last_units = Vec::new();
        for (days_ago, &(unit, count)) in (1..=10).rev().step_by(2).chain([1]).zip(self.units) {
            batch.begin_change_set(today - days_ago * DAY, &format!("Roster of {unit} units"))?;
            let template = if unit == "Dispatch" { ("Dispatcher", &dispatcher) } else { (self.crew, &crew) };
            last_units.clear();
            for name in (1..=count).map(|number| format!("{unit} {number}")) {
                let settings = texts(&[
                    ("Common/MCPTTUserID/display-name", &name),
                    ("Common/UserAlias/alias-entry", &name.replace(' ', "")),
                ]);
                let settings =
                    [settings, self.entries(&[("OnNetwork/MCPTTGroupInfo/entry[2]", &format!("{unit} units"))])]
                        .concat();
                last_units.push((
                    self.address(&name),
                    self.put(batch, &USER_PROFILE, &self.address(&name), "", Some(template), settings).await?,
                ));
            }
        }
        batch.begin_change_set(today - DAY / 12, "Talk groups")?;
        self.add_groups(batch).await?;
        batch.begin_change_set(today - DAY / 24, "")?;
        self.put(batch, &RESOURCE_LISTS, &self.address("Dispatch 1"), "", None, self.contacts()).await?;

        batch.begin_change_set(today, "Exercise with the coast guard")?;
        for (xui, profile) in last_units {
            let mistakes = [
                texts(&[("Common/UserAlias/alias-entry[2]", "Exercise")]),
                self.entries(&[("Common/PrivateCall/entry[2]", "Boat 1")]),
            ];
            self.save(
                batch,
                &USER_PROFILE,
                &Address::new(USER_PROFILE.auid, Some(&xui), "user-profile"),
                &profile,
                mistakes.concat(),
                Link::Keep,
            )
            .await?;
        }
        Ok(())
    }

    /// One for everybody, one for the crews off the network, and one for each type of unit.
    async fn add_groups(&self, batch: &mut Batch<'_>) -> Result<()> {
        let crews = self.units.get(1..).unwrap_or_default();
        let of_type = self.units.chunks(1).zip(self.units).map(|(units, (unit, _))| (format!("{unit} units"), units));
        for (number, (name, units)) in
            (1..).zip([("Command".to_owned(), self.units), ("Scene".to_owned(), crews)].into_iter().chain(of_type))
        {
            let mut settings = texts(&[
                ("display-name", &name),
                ("on-network-group-priority", if number == 1 { "200" } else { "100" }),
                ("on-network-hang-timer", "PT30S"),
                ("off-network-ProSe-layer-2-group-id", &format!("00A{number:03}")),
                ("off-network-IP-multicast-address", &format!("233.252.0.{number}")),
            ]);
            for (row, (unit, member)) in (1..)
                .zip(units.iter().flat_map(|&(unit, count)| (1..=count).map(move |n| (unit, format!("{unit} {n}")))))
            {
                let (role, priority) = if unit == "Dispatch" { ("dispatcher", "9") } else { ("first responder", "5") };
                let values = [
                    ("@uri", self.address(&member)),
                    ("display-name", member),
                    ("participant-type", role.into()),
                    ("user-priority", priority.into()),
                ];
                settings.extend(values.map(|(key, value)| (format!("list/entry[{row}]/{key}"), value)));
            }
            let settings = settings.into_iter().map(|(path, value)| (format!("list-service/{path}"), value)).collect();
            self.put(batch, &GROUP, "", &self.address(&name), None, settings).await?;
        }
        Ok(())
    }

    async fn put(
        &self,
        batch: &mut Batch<'_>,
        usage: &'static Usage,
        xui: &str,
        name: &str,
        template: Option<(&str, &Document)>,
        settings: Settings,
    ) -> Result<Document> {
        let address = Address::new(usage.auid, Some(xui), &usage.naming.name(name));
        let seed = Seed::new(usage, self.domain, &address);
        let start = match template {
            Some((_, template)) => common::change::template::instance(template, &seed).map_err(Error::internal)?,
            None => crate::documents::parse(&blank::document(usage, &seed))?,
        };
        self.save(batch, usage, &address, &start, settings, Link::To(template.map(|(name, _)| name.to_owned()))).await
    }

    async fn save(
        &self,
        batch: &mut Batch<'_>,
        usage: &'static Usage,
        address: &Address,
        start: &Document,
        settings: Settings,
        link: Link,
    ) -> Result<Document> {
        let edits: Vec<_> =
            settings.into_iter().map(|(path, value)| Edit::Set { path: path.as_str().into(), value }).collect();
        let document =
            edit::apply_all(usage, start, &edits, &Seed::new(usage, self.domain, address)).map_err(Error::internal)?;
        let own = usage.in_release(self.release);
        let mut text = document.text().to_owned();
        let mut address = address.clone();
        if own != usage {
            let typed = if own.is(&USER_PROFILE) { "" } else { usage.naming.short(&address.name) };
            let recipient =
                "mcptt-user-profile/Common/PrivateCall/EmergencyCall/MCPTTPrivateRecipient/ProSeUserID-entry";
            let answers = [(format!("{recipient}/User-Info-ID"), "0000000A0001".to_owned())].into();
            address = own.address(self.domain, address.xui.as_deref(), typed);
            (text, _) =
                common::change::convert::to_ts24484(usage, &document, &Seed::new(own, self.domain, &address), &answers);
        }
        batch.put_linked(own, &address, text.as_bytes(), &Precondition::default(), link).await?;
        Ok(document)
    }

    fn address(&self, name: &str) -> String {
        format!("sip:{}@{}", name.to_lowercase().replace(' ', "-"), self.domain)
    }

    fn template(&self, is_dispatcher: bool) -> Settings {
        let name = if is_dispatcher { "Dispatcher" } else { "Crew" };
        let mut settings = texts(&[
            ("ProfileName", name),
            ("Common/MCPTT-group-call/Priority", if is_dispatcher { "9" } else { "5" }),
        ]);
        settings.extend(self.entries(&[
            ("Common/PrivateCall/entry", "Dispatch 1"),
            ("Common/MCPTT-group-call/EmergencyCall/MCPTTGroupInitiation", "Command"),
            ("Common/MCPTT-group-call/EmergencyCall/Recipient/entry", "Dispatch 1"),
            ("Common/MCPTT-group-call/ImminentPerilCall/MCPTTGroupInitiation", "Command"),
            ("Common/MCPTT-group-call/EmergencyAlert/Recipient/entry", "Dispatch 1"),
            ("OnNetwork/MCPTTGroupInfo/entry", "Command"),
            ("OnNetwork/ImplicitAffiliations/entry", "Command"),
        ]));
        let actions: &[&str] = if is_dispatcher {
            &["force-auto-answer", "cancel-group-emergency", "cancel-imminent-peril", "cancel-emergency-alert"]
        } else {
            settings.extend(self.entries(&[("OffNetwork/MCPTTGroupInfo/entry", "Scene")]));
            &["offnetwork", "imminent-peril-call"]
        };
        settings
            .extend(actions.iter().map(|action| (format!("ruleset/rule/actions/allow-{action}"), "true".to_owned())));
        settings
    }

    fn entries(&self, entries: &[(&str, &str)]) -> Settings {
        let both = |&(path, name): &(&str, &str)| {
            [(format!("{path}/uri-entry"), self.address(name)), (format!("{path}/display-name"), name.to_owned())]
        };
        entries.iter().flat_map(both).collect()
    }

    fn contacts(&self) -> Settings {
        let mut settings = texts(&[("list/@name", "first-units")]);
        for (row, name) in (1..).zip(self.units.iter().skip(1).map(|(unit, _)| format!("{unit} 1"))) {
            settings.push((format!("list/entry[{row}]/@uri"), self.address(&name)));
            settings.push((format!("list/entry[{row}]/display-name"), name));
        }
        settings
    }

    fn group_priorities(&self) -> Settings {
        let row = "common/MCPTT-Group-Call/Prioritized-MCPTT-Group/MCPTT-Group-Priority";
        texts(&[
            (&format!("{row}[1]/@MCPTT-Group-ID"), &self.address("Command")),
            (&format!("{row}[1]/@group-priority-hierarchy"), "8"),
            (&format!("{row}[2]/@MCPTT-Group-ID"), &self.address("Dispatch units")),
            (&format!("{row}[2]/@group-priority-hierarchy"), "5"),
        ])
    }

    fn vehicle_radios(&self) -> Settings {
        let relayed = "on-network/Relay-Service/Relay-MCPTT-Groups/Relay-MCPTT-Group-ID";
        texts(&[
            ("mcptt-UE-id/@instance-id", "urn:gsma:imei:35209900-176148-0"),
            ("mcptt-UE-id/@IMEI-instance-id-range", "176000-176999"),
            ("common/private-call/Max-Simul-Call-N10", "4"),
            (&format!("{relayed}/@MCPTT-Group-ID"), &self.address("Command")),
            (&format!("{relayed}/@Relay-Service-Code"), "4097"),
        ])
    }
}

fn texts(settings: &[(&str, &str)]) -> Settings {
    settings.iter().map(|&(path, value)| (path.to_owned(), value.to_owned())).collect()
}
