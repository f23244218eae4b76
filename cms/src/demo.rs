//! Sample data, for trying the console.

use common::address::{Address, organisation_xui};
use common::blank::{self, Seed};
use common::edit::{self, Edit};
use common::role::Role;
use common::usage::{RESOURCE_LISTS, SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE, Usage};
use common::xml::Document;

use crate::database::{set_setting, setting};
use crate::error::{Error, Result, refuse};
use crate::{Batch, Channel, Cms, PasswordHash, Precondition};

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
    domain: "fire.example.org",
    name: "Example Fire and Rescue",
    units: &[("Dispatch", 2), ("Battalion", 2), ("Engine", 12), ("Ladder", 5), ("Medic", 5), ("Rescue", 2)],
};

const RAIL: Fleet = Fleet {
    domain: "rail.example.org",
    name: "Example Railways",
    units: &[("Dispatch", 1), ("Train", 6), ("Signal box", 3), ("Track crew", 2)],
};

struct Fleet {
    domain: &'static str,
    name: &'static str,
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
        let (access, password) = (self.administrator("demo", Channel::CommandLine), PasswordHash::new(PASSWORD).await?);
        let mut batch = access.batch().await?;
        if setting(&mut batch.transaction, MARK).await?.is_some() {
            return Ok(());
        }
        let real = sqlx::query("SELECT domain FROM organisations UNION ALL SELECT name FROM accounts LIMIT 1");
        if real.fetch_optional(&mut *batch.transaction).await?.is_some() {
            return refuse("The database holds real data, so it cannot become a demo. Leave out --demo or --database.");
        }

        set_setting(&mut batch.transaction, MARK, "1").await?;
        for fleet in [RAIL, FIRE] {
            fleet.add(&mut batch).await?;
        }
        for (name, role) in ACCOUNTS {
            batch.add_account(name, role, Some(FIRE.domain).filter(|_| role != Role::Admin), &password).await?;
        }
        batch.commit().await
    }
}

impl Fleet {
    async fn add(&self, batch: &mut Batch<'_>) -> Result<()> {
        batch.add_organisation(self.domain, self.name).await?;
        for &(unit, count) in self.units {
            for number in 1..=count {
                let user = self.address(&format!("{unit} {number}"));
                self.put(batch, &USER_PROFILE, &user, "", self.profile(unit, number)).await?;
            }
        }
        self.put(batch, &RESOURCE_LISTS, &self.address("Dispatch 1"), "", self.contacts()).await?;
        let own = organisation_xui(self.domain);
        self.put(batch, &SERVICE_CONFIG, &own, "", Vec::new()).await?;
        self.put(batch, &UE_INIT_CONFIG, &own, "default", Vec::new()).await?;
        self.put(batch, &UE_CONFIG, &own, "default", self.group_priorities()).await?;
        self.put(batch, &UE_CONFIG, &own, "vehicle-radios", [self.group_priorities(), self.vehicle_radios()].concat())
            .await
    }

    async fn put(
        &self,
        batch: &mut Batch<'_>,
        usage: &'static Usage,
        xui: &str,
        name: &str,
        settings: Settings,
    ) -> Result<()> {
        let address = Address::new(usage.auid, Some(xui), &usage.naming.name(name));
        let seed = Seed::new(usage, self.domain, &address);
        let mut document = Document::parse(blank::document(usage, &seed)).map_err(Error::internal)?;
        for (path, value) in settings {
            let edit = Edit::Set { path: path.as_str().into(), value };
            document = edit::apply(usage, &document, &edit, &seed).map_err(Error::internal)?;
        }
        batch.put_document(usage, &address, document.text().as_bytes(), &Precondition::default()).await.map(drop)
    }

    fn address(&self, name: &str) -> String {
        format!("sip:{}@{}", name.to_lowercase().replace(' ', "-"), self.domain)
    }

    fn profile(&self, unit: &str, number: u32) -> Settings {
        let is_dispatcher = unit == "Dispatch";
        let mut settings = texts(&[
            ("ProfileName", if is_dispatcher { "Dispatcher" } else { "Crew" }),
            ("Common/MCPTTUserID/display-name", &format!("{unit} {number}")),
            ("Common/UserAlias/alias-entry", &format!("{}{number}", unit.replace(' ', ""))),
            ("Common/MCPTT-group-call/Priority", if is_dispatcher { "9" } else { "5" }),
        ]);
        let own_group = format!("{unit} units");
        let mut entries = vec![
            ("Common/PrivateCall/entry", "Dispatch 1"),
            ("Common/MCPTT-group-call/EmergencyCall/MCPTTGroupInitiation", "Command"),
            ("Common/MCPTT-group-call/EmergencyCall/Recipient/entry", "Dispatch 1"),
            ("Common/MCPTT-group-call/ImminentPerilCall/MCPTTGroupInitiation", "Command"),
            ("Common/MCPTT-group-call/EmergencyAlert/Recipient/entry", "Dispatch 1"),
            ("OnNetwork/MCPTTGroupInfo/entry[1]", &own_group),
            ("OnNetwork/MCPTTGroupInfo/entry[2]", "Command"),
            ("OnNetwork/ImplicitAffiliations/entry", &own_group),
        ];
        let actions: &[&str] = if is_dispatcher {
            &["force-auto-answer", "cancel-group-emergency", "cancel-imminent-peril", "cancel-emergency-alert"]
        } else {
            entries.push(("OffNetwork/MCPTTGroupInfo/entry", &own_group));
            &["offnetwork", "imminent-peril-call"]
        };
        for (path, name) in entries {
            settings.push((format!("{path}/uri-entry"), self.address(name)));
            settings.push((format!("{path}/display-name"), name.to_owned()));
        }
        settings
            .extend(actions.iter().map(|action| (format!("ruleset/rule/actions/allow-{action}"), "true".to_owned())));
        settings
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
