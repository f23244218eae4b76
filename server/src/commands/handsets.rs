//! The `mo` and `package` commands.

use std::path::Path;

use cms::Cms;
use cms::transfer::xml_to_utf8;
use common::handset::matching::Handset;
use common::handset::mo;
use common::value::uri::is_domain;
use common::wire::task::File;
use common::xml::Document;

use super::{Result, deliver, lists, print};
use crate::cli::{Mo, MoFormat, Package};
use crate::logging::Remark;

pub fn management_object(command: Mo) -> Result<()> {
    let text = match command {
        Mo::Ddf => mo::ddf(),
        Mo::Export { file, format, name } => {
            let name = name.unwrap_or_else(|| file.file_stem().unwrap_or_default().to_string_lossy().into_owned());
            if !name.chars().all(common::xml::is_xml_char) {
                return Err("the name has a character that XML cannot hold. Give another with --name.".into());
            }
            let document = Document::parse(read_xml(&file)?).map_err(|error| in_file(&file, error))?;
            let object = mo::Object::new(&document, &name).map_err(|reason| in_file(&file, reason))?;
            match format {
                MoFormat::Tree => object.tree(),
                MoFormat::Syncml => object.syncml(None),
            }
        }
        Mo::Import { org, .. } if !is_domain(&org) => {
            return Err(format!("“{org}” is no domain name. One looks like fire.example.org.").into());
        }
        Mo::Import { file, org } => {
            let imported =
                mo::import(&read_xml(&file)?, &org.to_ascii_lowercase()).map_err(|reason| in_file(&file, reason))?;
            imported.warnings.iter().for_each(|warning| Remark::Warning.tell(warning));
            imported.document.text().to_owned()
        }
    };
    deliver(text.as_bytes(), None)
}

fn in_file(file: &Path, reason: impl std::fmt::Display) -> String {
    format!("{}: {reason}", file.display())
}

fn read(file: &Path) -> Result<Vec<u8>> {
    Ok(super::validate::read(file).map_err(|error| format!("cannot read {}: {error}", file.display()))?)
}

fn read_xml(file: &Path) -> Result<String> {
    Ok(xml_to_utf8(&read(file)?).map_err(|problem| in_file(file, problem.message))?.0)
}

pub async fn package(cms: &Cms, Package { org, user, from, reading, output, handsets }: Package) -> Result<()> {
    let list = match from {
        Some(file) => lists::read(&file)?,
        None => {
            // In a list, a first line that is no handset would pass for a title.
            handsets.iter().try_for_each(|handset| Handset::from_typed(handset).map(drop))?;
            let rows = handsets.into_iter().map(|handset| vec![handset, user.clone().unwrap_or_default()]);
            File { name: String::new(), bytes: cms::transfer::csv_of(rows)? }
        }
    };
    let (package, report) = cms.operator().package_list(&org, list, &reading.into()).await?;
    lists::tell_report(&report);
    package.warnings.iter().for_each(|warning| Remark::Warning.tell(warning));
    deliver(&package.bytes, output.as_deref())?;
    output.map_or(Ok(()), |path| print(format!("Wrote {}.", path.display())))
}
