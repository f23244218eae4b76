//! The `mo` command, for OMA DM management objects.

use std::path::{Path, PathBuf};

use clap::Subcommand;
use cms::transfer::xml_to_utf8;
use common::handset::mo;
use common::ids::Domain;
use common::xml::Document;

use super::output::deliver;
use super::{Result, files};
use crate::logging::Remark;

#[derive(Subcommand)]
pub enum Command {
    /// Print a UE configuration as a management object
    Export {
        file: PathBuf,
        #[arg(long, default_value = "tree")]
        format: MoFormat,
        /// What the handset calls the settings [default: the file's name]
        #[arg(long)]
        name: Option<String>,
    },
    /// Print a management object, in either format, as a UE configuration
    Import {
        file: PathBuf,
        #[arg(long, value_name = "DOMAIN")]
        org: String,
    },
    /// Print the object's device description
    Ddf,
}

#[derive(Clone, clap::ValueEnum)]
pub enum MoFormat {
    /// A MgmtTree of nodes
    Tree,
    /// A SyncML message with a Replace command
    Syncml,
}

pub fn run(command: Command) -> Result<()> {
    let text = match command {
        Command::Ddf => mo::ddf(),
        Command::Export { file, format, name } => {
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
        Command::Import { file, org } => {
            let domain: Domain = org.parse()?;
            let imported = mo::import(&read_xml(&file)?, &domain).map_err(|reason| in_file(&file, reason))?;
            imported.warnings.iter().for_each(|warning| Remark::Warning.tell(warning));
            imported.document.text().to_owned()
        }
    };
    deliver(text.as_bytes(), None)
}

fn in_file(file: &Path, reason: impl std::fmt::Display) -> String {
    format!("{}: {reason}", file.display())
}

fn read_xml(file: &Path) -> Result<String> {
    Ok(xml_to_utf8(&files::read_document(file)?).map_err(|problem| in_file(file, problem.message))?.0)
}
