//! This layer reads and writes the files that people import and export.
//!
//! - `files` tells what each uploaded file is. `archive` unpacks ZIP files, and `xml` decodes and identifies documents.
//! - `columns` defines a roster's columns, `roster` reads one row, and `addresses` reads the IDs in its cells.
//! - `import` plans the import of rosters and documents, and `export` writes them.
//! - `teams_file` carries teams in an archive.
//! - `handset_list` reads a list of handsets, and `package` packs their documents.
//! - `inventory` imports and exports the inventory of handsets.
//! - `user_list` issues tokens for a list of users, and `lists` has what it shares with the other lists.

mod addresses;
mod archive;
mod columns;
mod export;
mod files;
mod handset_list;
mod import;
mod inventory;
mod lists;
mod package;
mod roster;
mod teams_file;
mod user_list;
mod xml;

pub use export::csv_of;
pub use package::Package;
pub use tables::{MAX_IMPORT_BYTES, Report, decode as decode_text};
pub use xml::{identify, xml_to_utf8};
