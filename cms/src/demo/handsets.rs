//! Gives the demo's fire service its handsets: most up to date, some behind, some never seen, and one lost.

use common::wire::fleet::{Operation, Request};
use common::wire::handsets::{HandsetFilter, LostReport};
use common::wire::import::Reading;
use common::wire::records::ListQuery;
use common::wire::task::File;

use super::fleets::FIRE;
use super::history::carry_out;
use crate::Access;
use crate::error::Result;

/// These radios were switched off before the stations were set up.
const SWITCHED_OFF: [&str; 4] = ["Engine 3", "Engine 11", "Ladder 2", "Medic 2"];
/// These are still in their boxes.
const UNPACKED: [&str; 2] = ["Battalion 2", "Rescue 2"];
/// This unit has lost its second handset.
const UNLUCKY: &str = "Engine 7";
const LOST_LABEL: &str = "Engine 7 portable";

/// Imports the list of handsets, and lets those fetch their documents that are in use.
pub(super) async fn add_inventory(access: &Access) -> Result<()> {
    let mut list = "IMEI,User,Label,Model\n".to_owned();
    let units = FIRE.units.iter().filter(|unit_type| !unit_type.is_dispatch()).flat_map(|units| units.unit_names());
    // The vehicles' serial numbers are in the range that the configuration for vehicle radios covers.
    for (serial, unit) in (176_148..).zip(units) {
        list += &format!("35209900{serial},{},{unit} cab,Example M500\n", FIRE.uri_of(&unit));
    }
    list += &format!("35209901400001,{},{LOST_LABEL},Example P200\n", FIRE.uri_of(UNLUCKY));
    list += "35209901400002,,Spare 1,Example P200\n";
    let file = File { name: "handsets.csv".into(), bytes: list.into() };
    let import = Operation::ImportHandsets { file, reading: Reading::default() };
    carry_out(access, Request::new(FIRE.domain, import), "Inventory of radios").await?;
    fetch_documents(access, &UNPACKED).await
}

/// Reports one handset lost, and lets most others fetch what has changed since.
pub(super) async fn add_recent_activity(access: &Access) -> Result<()> {
    let report = Operation::BlockHandsets(LostReport::new(vec![LOST_LABEL.into()]));
    carry_out(access, Request::new(FIRE.domain, report), "Left behind at the warehouse fire").await?;
    fetch_documents(access, &[&UNPACKED[..], &SWITCHED_OFF].concat()).await
}

/// Notes that each handset has fetched all that it gets, except for those of the `silent` units.
async fn fetch_documents(access: &Access, silent: &[&str]) -> Result<()> {
    let sightings = access.cms.sightings();
    let query = ListQuery { organisation: Some(FIRE.domain.into()), ..ListQuery::default() };
    for row in access.inventory(HandsetFilter::All, &query).await? {
        let handset = row.handset;
        let is_silent = |user: &&String| handset.is_lost() || silent.iter().any(|unit| FIRE.uri_of(unit) == **user);
        let Some(user) = handset.user.as_ref().filter(|user| !is_silent(user)) else { continue };
        let radio = access.cms.by_identity(user).await?;
        for document in access.handset(FIRE.domain, &handset.id).await?.documents {
            sightings.note_fetch(&radio, Some(&handset.id), document.revision);
        }
    }
    sightings.write().await
}
