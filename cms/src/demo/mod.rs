//! Fills a database with sample data, for trying the console.
//!
//! `fleets` lists the organisations, `values` gives what their documents say, and `history` makes them through
//! the same operations as people use. `teams` adds stations and a schedule, and `handsets` the radios.

mod fleets;
mod handsets;
mod history;
mod teams;
mod values;

use std::sync::Arc;

use common::role::Role;

use self::fleets::{FIRE, POLICE, RAIL};
use crate::Cms;
use crate::access::Channel;
use crate::error::{Error, Result, refuse};
use crate::identity::passwords::PasswordHash;
use crate::maintenance::whole_file::ScratchFolder;
use crate::store::settings::{set_setting, setting};

/// The sign-in page of a demo shows this password.
pub const PASSWORD: &str = "demo-password";

pub const ACCOUNTS: [(&str, Role); 4] = [
    ("demo-admin", Role::Admin),
    ("demo-org-admin", Role::OrgAdmin),
    ("demo-supervisor", Role::Supervisor),
    ("demo-viewer", Role::Viewer),
];

/// This setting marks a database as a demo.
const MARK: &str = "demo";

impl Cms {
    /// Tells whether the database was filled as a demo. It stays one, as its passwords are public.
    pub async fn is_demo(&self) -> Result<bool> {
        Ok(setting(&mut *self.pool.acquire().await?, MARK).await?.is_some())
    }

    /// Fills an empty database, leaves a demo as it is, and refuses any other.
    pub async fn fill_demo(&self) -> Result<()> {
        if self.is_demo().await? {
            return Ok(());
        }
        let is_empty = async || Ok::<_, Error>(self.last_change().await? == 0);
        if is_empty().await? {
            // Each operation is a transaction of its own. So they go to a database aside, which is then copied whole.
            let scratch = ScratchFolder::within(&std::env::temp_dir()).map_err(Error::internal)?;
            let draft = Self::open(&scratch.file().to_string_lossy()).await?;
            let filled = async {
                Box::pin(write_demo(&draft, self.now())).await?;
                self.fill_from(&draft).await
            }
            .await;
            draft.close().await;
            // Another process may have filled the database in the meantime.
            if is_empty().await? {
                return filled;
            }
        }
        if self.is_demo().await? {
            return Ok(());
        }
        refuse("The database holds real data, so it cannot become a demo. Leave out --demo or --database.")
    }
}

async fn write_demo(cms: &Cms, today: i64) -> Result<()> {
    let at = |time: i64| cms.clone().with_clock(Arc::new(move || time)).administrator("demo", Channel::CommandLine);
    let password = PasswordHash::new(PASSWORD).await?;
    for fleet in [POLICE, RAIL, FIRE] {
        fleet.add(&at, today).await?;
    }
    handsets::add_inventory(&at(today - 3000)).await?;
    teams::add_stations(&at(today - 1800)).await?;
    teams::add_schedule(&at(today - 900), today).await?;
    FIRE.add_mistakes(&at(today)).await?;
    handsets::add_recent_activity(&at(today)).await?;
    let access = at(today);
    let mut batch = access.batch().await?;
    set_setting(&mut batch.transaction, MARK, "1").await?;
    for (name, role) in ACCOUNTS {
        let organisation = (role != Role::Admin).then_some(FIRE.domain);
        batch.add_account(name, role, organisation, &password).await?;
    }
    batch.commit().await
}
