//! Offline packages: a ZIP with all that handsets would fetch, to load onto them without a network.

use common::handset::mo;
use common::handset::per_handset::MadeFor;
use common::usage::{Naming, UE_CONFIG};
use common::wire::import::Reading;
use common::wire::records::DocumentInfo;
use common::wire::task::File;
use serde_json::{Value, json};
use tables::Report;

use super::MAX_IMPORT_BYTES;
use super::export::{Archive, slug};
use super::handset_list::Listed;
use crate::Access;
use crate::documents::parse;
use crate::error::{Error, Result, refuse};
use crate::fleet::provision::{Candidates, Provision};
use crate::store::hashes::digest;

pub struct Package {
    pub bytes: Vec<u8>,
    /// What is missing or doubtful. The manifest has these too.
    pub warnings: Vec<String>,
}

struct Packer {
    archive: Archive,
    /// In the form that `sha256sum -c` checks.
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
        let domain = self.organisation(domain).await?.domain;
        let (handsets, report) = self.read_handset_list(&domain, list, reading).await?;
        let mut packer = Packer { archive: Archive::new(), checksums: String::new(), bytes: 0 };
        let mut entries = Vec::new();
        let mut warnings = Vec::new();
        for Listed { handset, user, doubt } in handsets {
            let provision = self.provision(&domain, handset, &user).await?;
            let files = self.pack(&mut packer, &provision, entries.len() + 1).await?;
            let urn = provision.handset.urn();
            let own_warnings = Vec::from_iter(doubt.into_iter().chain(provision.gaps()));
            warnings.extend(own_warnings.iter().map(|warning| format!("{urn}: {warning}")));
            entries.push(json!({ "handset": urn, "user": provision.user, "files": files, "warnings": own_warnings }));
        }
        let manifest = json!({
            "format": 1, "organisation": domain, "made_at": self.cms.now(), "handsets": entries, "notes": report.notes(),
        });
        packer.add("manifest.json", &format!("{manifest:#}\n"))?;
        packer.archive.add("SHA256SUMS", packer.checksums.as_bytes())?;
        Ok((Package { bytes: packer.archive.finish()?, warnings }, report))
    }

    /// Returns the manifest's entry for each file.
    async fn pack(&self, packer: &mut Packer, provision: &Provision, number: usize) -> Result<Vec<Value>> {
        let urn = provision.handset.urn();
        let digits = provision.handset.digits();
        let folder = format!("{number:04}-{}", if digits.is_empty() { slug(&urn) } else { digits.to_owned() });
        let mut documents: Vec<(String, &DocumentInfo)> = Vec::new();
        let single = [provision.initial.winner(), provision.configuration.winner(), provision.service.as_ref()];
        documents.extend(
            single.into_iter().flatten().map(|info| (info.usage().map_or("", |usage| usage.family).to_owned(), info)),
        );
        documents.extend(
            provision.profiles.iter().map(|info| (info.address.name.trim_end_matches(".xml").to_owned(), info)),
        );
        documents.extend(
            (1..)
                .zip(&provision.groups)
                .map(|(number, info)| (format!("groups/{number:03}-{}", slug(&info.title)), info)),
        );

        let mut files = Vec::new();
        for (name, info) in documents {
            let mut body = self.body_of(info).await?;
            let is_master = |of: &&Candidates| {
                of.usage.naming == Naming::Master && of.stored.is_none() && of.winner() == Some(info)
            };
            if let Some(Candidates { usage, .. }) =
                [&provision.initial, &provision.configuration].into_iter().find(is_master)
            {
                let made = MadeFor::new(usage, provision.user.as_deref(), &urn).fill_in(usage, &parse(&body)?);
                body = made.map_err(Error::internal)?.text().to_owned();
            }
            let mut forms = Vec::new();
            if info.is(&UE_CONFIG) {
                let object = mo::Object::new(&parse(&body)?, &info.title)
                    .map_err(|reason| Error::Refused(format!("{}: {reason}", info.title)))?;
                forms.push((format!("{name}.mo"), "management-object", object.tree()));
                forms.push((format!("{name}.syncml"), "syncml", object.syncml(Some(&urn))));
            }
            forms.push((name, &info.kind, body));
            for (name, kind, text) in forms {
                let file = format!("{folder}/{name}.xml");
                let sha256 = packer.add(&file, &text)?;
                files.push(json!({
                    "file": file, "kind": kind, "document": info.address.to_string(), "etag": info.etag, "bytes": text.len(), "sha256": sha256,
                }));
            }
        }
        Ok(files)
    }
}

impl Packer {
    /// Returns the checksum.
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
    /// What the handset would lack, in words.
    pub fn gaps(&self) -> Vec<String> {
        let lacks = [
            (self.initial.winner().is_none(), "No UE initial configuration fits this handset."),
            (self.configuration.winner().is_none(), "No UE configuration fits this handset."),
            (self.service.is_none(), "The organisation has no service configuration."),
            (
                self.user.is_some() && self.profiles.iter().all(|profile| !profile.address.is_of_a_user()),
                "The user has no profile.",
            ),
            (self.profiles.is_empty(), "The organisation has no default profile."),
        ];
        let withheld = self
            .withheld_groups
            .iter()
            .map(|id| format!("The profile lists {id}, but no group here with that ID has the user as a member."));
        lacks.into_iter().filter(|(holds, _)| *holds).map(|(_, gap)| gap.to_owned()).chain(withheld).collect()
    }
}
