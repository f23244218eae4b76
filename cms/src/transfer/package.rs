//! Makes offline packages. A package is a ZIP file with all that some handsets would fetch, so that it can be loaded
//! onto them without a network.

use common::handset::mo;
use common::handset::per_handset::MadeFor;
use common::usage::{Naming, UE_CONFIG};
use common::wire::import::Reading;
use common::wire::records::DocumentInfo;
use common::wire::task::File;
use serde_json::{Value, json};
use tables::Report;

use super::MAX_IMPORT_BYTES;
use super::export::{ArchiveWriter, slug};
use super::handset_list::ListedHandset;
use crate::Access;
use crate::directory::handsets::lost_in;
use crate::documents::parse;
use crate::error::{Error, Result, refuse};
use crate::fleet::provision::Provision;
use crate::store::hashes::digest;

pub struct Package {
    pub bytes: Vec<u8>,
    /// These say what is missing or doubtful. The manifest has them too.
    pub warnings: Vec<String>,
}

struct PackageWriter {
    archive: ArchiveWriter,
    /// These lines have the form that `sha256sum -c` checks.
    checksums: String,
    bytes: u64,
}

impl Access {
    /// `handsets` is a list as [`Self::package_list`] reads it. Its notes come last among the warnings.
    pub async fn package(&self, domain: &str, handsets: &str) -> Result<Package> {
        let list = File { name: String::new(), bytes: handsets.into() };
        let (mut package, report) = self.package_list(domain, list, &Reading::default()).await?;
        package.warnings.extend(report.notes());
        Ok(package)
    }

    /// Each row of the list has an IMEI or URN, and may have a user. The report has the notes on the list.
    pub async fn package_list(&self, domain: &str, list: File, reading: &Reading) -> Result<(Package, Report)> {
        let domain = self.organisation(domain).await?.id();
        let (handsets, report) = self.read_handset_list(&domain, list, reading).await?;
        let mut writer = PackageWriter { archive: ArchiveWriter::new(), checksums: String::new(), bytes: 0 };
        let mut entries = Vec::new();
        let mut warnings = Vec::new();
        let mut left_out = Vec::new();
        let lost = lost_in(&mut *self.cms.pool.acquire().await?, &domain).await?;
        for ListedHandset { handset, user, doubt } in handsets {
            if lost.contains(&handset.urn()) {
                warnings.push(format!("{}: It is reported lost, and is left out.", handset.urn()));
                left_out.push(handset.urn());
                continue;
            }
            let provision = self.provision(&domain, handset, &user).await?;
            let files = self.pack(&mut writer, &provision, entries.len() + 1).await?;
            let urn = provision.handset.urn();
            let own_warnings = Vec::from_iter(doubt.into_iter().chain(provision.gaps()));
            warnings.extend(own_warnings.iter().map(|warning| format!("{urn}: {warning}")));
            entries.push(json!({ "handset": urn, "user": provision.user, "files": files, "warnings": own_warnings }));
        }
        if entries.is_empty() {
            return refuse(format!("There is nothing to pack.\n{}", warnings.join("\n")));
        }
        let manifest = json!({
            "format": 1,
            "organisation": domain.as_str(),
            "made_at": self.cms.now(),
            "handsets": entries,
            "left_out_as_lost": left_out,
            "notes": report.notes(),
        });
        writer.add("manifest.json", &format!("{manifest:#}\n"))?;
        writer.archive.add("SHA256SUMS", writer.checksums.as_bytes())?;
        Ok((Package { bytes: writer.archive.finish()?, warnings }, report))
    }

    /// Adds one handset's files to the package, and returns the manifest's entry for each.
    async fn pack(&self, writer: &mut PackageWriter, provision: &Provision, number: usize) -> Result<Vec<Value>> {
        let urn = provision.handset.urn();
        let digits = provision.handset.digits();
        let folder = format!("{number:04}-{}", if digits.is_empty() { slug(&urn) } else { digits.to_owned() });
        let mut files = Vec::new();
        for (name, info) in named_documents(provision) {
            let body = self.text_for_handset(provision, info).await?;
            let mut add = |name: &str, kind: &str, text: &str| -> Result<()> {
                let file = format!("{folder}/{name}.xml");
                let sha256 = writer.add(&file, text)?;
                files.push(json!({
                    "file": file,
                    "kind": kind,
                    "document": info.address.to_string(),
                    "etag": info.etag,
                    "bytes": text.len(),
                    "sha256": sha256,
                }));
                Ok(())
            };
            if info.is(&UE_CONFIG) {
                let object = mo::Object::new(&parse(&body)?, &info.title)
                    .map_err(|reason| Error::Refused(format!("{}: {reason}", info.title)))?;
                add(&format!("{name}.mo"), "management-object", &object.tree())?;
                add(&format!("{name}.syncml"), "syncml", &object.syncml(Some(&urn)))?;
            }
            add(&name, &info.kind, &body)?;
        }
        Ok(files)
    }

    /// Returns the document's text. A master is filled in for the handset, as XCAP would serve it.
    async fn text_for_handset(&self, provision: &Provision, info: &DocumentInfo) -> Result<String> {
        let body = self.body_of(info).await?;
        for candidates in [&provision.initial, &provision.configuration] {
            let usage = candidates.usage;
            if usage.naming == Naming::Master && candidates.stored.is_none() && candidates.winner() == Some(info) {
                let made_for = MadeFor::new(usage, provision.user.as_deref(), &provision.handset.urn());
                let filled_in = made_for.fill_in(usage, &parse(&body)?).map_err(Error::internal)?;
                return Ok(filled_in.text().to_owned());
            }
        }
        Ok(body)
    }
}

/// Returns each of the handset's documents with the name of its file, without the extension.
fn named_documents(provision: &Provision) -> Vec<(String, &DocumentInfo)> {
    let mut documents = Vec::new();
    let configurations = [provision.initial.winner(), provision.configuration.winner(), provision.service.as_ref()];
    for info in configurations.into_iter().flatten() {
        documents.push((info.usage().map_or("", |usage| usage.family).to_owned(), info));
    }
    for info in &provision.profiles {
        documents.push((info.address.name.trim_end_matches(".xml").to_owned(), info));
    }
    for (number, info) in (1..).zip(&provision.groups) {
        documents.push((format!("groups/{number:03}-{}", slug(&info.title)), info));
    }
    documents
}

impl PackageWriter {
    /// Adds a file, and returns its checksum.
    fn add(&mut self, file: &str, text: &str) -> Result<String> {
        self.bytes += text.len() as u64;
        if self.bytes > MAX_IMPORT_BYTES {
            return refuse(format!(
                "The package is larger than the limit of {} MiB, unpacked. Make several.",
                MAX_IMPORT_BYTES >> 20
            ));
        }
        self.archive.add(file, text.as_bytes())?;
        let sha256 = digest(text);
        self.checksums += &format!("{sha256}  {file}\n");
        Ok(sha256)
    }
}

impl Provision {
    /// Says in sentences what the handset would lack.
    pub fn gaps(&self) -> Vec<String> {
        let mut gaps = Vec::new();
        if self.initial.winner().is_none() {
            gaps.push("No UE initial configuration fits this handset.".into());
        }
        if self.configuration.winner().is_none() {
            gaps.push("No UE configuration fits this handset.".into());
        }
        if self.service.is_none() {
            gaps.push("The organisation has no service configuration.".into());
        }
        if self.user.is_some() && self.profiles.iter().all(|profile| !profile.address.is_of_a_user()) {
            gaps.push("The user has no profile.".into());
        }
        if self.profiles.is_empty() {
            gaps.push("The organisation has no default profile.".into());
        }
        for id in &self.withheld_groups {
            gaps.push(format!("The profile lists {id}, but no group here with that ID has the user as a member."));
        }
        gaps
    }
}
