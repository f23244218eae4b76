//! The `schema` command.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use common::usage::{self, Usage, schema};

use super::Result;
use super::output::print;

#[derive(Args)]
pub struct Arguments {
    #[arg(value_parser = kinds())]
    kind: &'static Usage,
}

pub fn run(Arguments { kind }: Arguments) -> Result<()> {
    print(schema::xsd(kind).trim_end())
}

fn kinds() -> impl TypedValueParser<Value = &'static Usage> {
    PossibleValuesParser::new(usage::served().map(|usage| usage.kind))
        .try_map(|kind| Usage::by_kind(&kind).ok_or("unknown kind"))
}
