//! Puts the bundle's similar functions next to one another, as gzip finds a repetition only within 32 KB.

use std::convert::Infallible;

use wasm_encoder::reencode::{Error, Reencode};
use wasm_encoder::{CodeSection, FunctionSection, Module};
use wasmparser::{CodeSectionReader, FunctionBody, FunctionSectionReader, Parser, Payload, TypeRef};

type Result<T> = std::result::Result<T, Error>;

/// The same module with its functions sorted by their instructions, which brings a generic one's copies together.
/// It must have no name section, whose entries would be out of order afterwards.
pub fn group_similar_functions(wasm: &[u8]) -> Result<Vec<u8>> {
    let mut imported = 0;
    let mut shapes = Vec::new();
    for payload in Parser::new(0).parse_all(wasm) {
        match payload? {
            Payload::ImportSection(imports) => {
                for import in imports.into_imports() {
                    imported += u32::from(matches!(import?.ty, TypeRef::Func(_) | TypeRef::FuncExact(_)));
                }
            }
            Payload::CodeSectionEntry(body) => shapes.push(opcodes(wasm, &body)?),
            _ => {}
        }
    }

    let mut sorted: Vec<(Vec<u8>, u32)> = shapes.into_iter().zip(imported..).collect();
    sorted.sort();
    let mut moves: Vec<(u32, u32)> = sorted.into_iter().map(|(_, old)| old).zip(imported..).collect();
    moves.sort();

    let mut module = Module::new();
    let new_indices = moves.into_iter().map(|(_, new)| new).collect();
    Renumbering { imported, new_indices }.parse_core_module(&mut module, Parser::new(0), wasm)?;
    Ok(module.finish())
}

/// The first byte of each instruction: what the function does, without the addresses in which its copies differ.
fn opcodes(wasm: &[u8], body: &FunctionBody) -> Result<Vec<u8>> {
    let mut opcodes = Vec::new();
    for instruction in body.get_operators_reader()?.into_iter_with_offsets() {
        opcodes.extend(wasm.get(instruction?.1));
    }
    Ok(opcodes)
}

struct Renumbering {
    /// Imported functions come first, and keep their numbers.
    imported: u32,
    /// For each of the module's own functions, in their old order.
    new_indices: Vec<u32>,
}

impl Renumbering {
    fn in_new_order<T>(&self, entries: impl IntoIterator<Item = wasmparser::Result<T>>) -> Result<Vec<T>> {
        let entries = entries.into_iter().collect::<wasmparser::Result<Vec<T>>>()?;
        let mut numbered: Vec<(&u32, T)> = self.new_indices.iter().zip(entries).collect();
        numbered.sort_by_key(|(index, _)| **index);
        Ok(numbered.into_iter().map(|(_, entry)| entry).collect())
    }
}

impl Reencode for Renumbering {
    type Error = Infallible;

    fn function_index(&mut self, old: u32) -> Result<u32> {
        let own = old.checked_sub(self.imported).and_then(|position| self.new_indices.get(position as usize));
        Ok(own.copied().unwrap_or(old))
    }

    fn parse_function_section(&mut self, functions: &mut FunctionSection, types: FunctionSectionReader) -> Result<()> {
        for type_index in self.in_new_order(types)? {
            functions.function(type_index);
        }
        Ok(())
    }

    fn parse_code_section(&mut self, code: &mut CodeSection, bodies: CodeSectionReader) -> Result<()> {
        self.in_new_order(bodies)?.into_iter().try_for_each(|body| self.parse_function_body(code, body))
    }
}
