//! Fills a database with sample data, for trying the console.
//!
//! `fleets` lists the organisations, `values` gives what their documents say, and `history` writes those documents.

mod fleets;
mod history;
mod values;

use common::role::Role;

use self::fleets::{FIRE, POLICE, RAIL};
use crate::Cms;
use crate::access::Channel;
use crate::error::{Result, refuse};
use crate::identity::passwords::PasswordHash;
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
            let organisation = (role != Role::Admin).then_some(FIRE.domain);
            batch.add_account(name, role, organisation, &password).await?;
        }
        batch.commit().await
    }
}
