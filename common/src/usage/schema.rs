//! Derives the XML Schema of a usage from its description.

use crate::model::{Field, Need};
use crate::usage::Usage;
use crate::value::ValueType;
use crate::xml::escape_text;

const PREFACE: &str = "\
Derived by mcptt-console from its field model.
  It checks names, value types, ranges, required attributes and unique indexes. Children may come in any order,
  so XML Schema 1.0 cannot check how often each occurs; nor can one file describe elements of other namespaces.
  The validate command checks all of these. It also lets an unknown element in the namespace of an MCPTT document
  pass with a warning, where this schema refuses it.";

const DURATION_PATTERN: &str = r"PT([0-9]+H)?([0-9]+M)?([0-9]+(\.[0-9]+)?S)?";

pub fn xsd(usage: &'static Usage) -> String {
    let mut schema = SchemaWriter {
        usage,
        types: Vec::new(),
        globals: vec![&usage.root],
        text: String::new(),
        depth: 1,
        constraints: 0,
    };
    let mut globals_written = 0;
    let mut types_written = 0;
    loop {
        if let Some(&field) = schema.globals.get(globals_written) {
            spellings(field).for_each(|name| schema.element(field, name));
            globals_written += 1;
        } else if let Some(&field) = schema.types.get(types_written) {
            schema.complex_type(field);
            types_written += 1;
        } else {
            break;
        }
    }
    let namespace = usage.namespace.uri;
    let label = usage.label;
    let body = schema.text;
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<!--\n  {label}. {PREFACE}\n-->\n\
         <xs:schema xmlns:xs=\"http://www.w3.org/2001/XMLSchema\" xmlns:d=\"{namespace}\" \
         targetNamespace=\"{namespace}\" elementFormDefault=\"qualified\">\n{body}</xs:schema>\n"
    )
}

struct SchemaWriter {
    usage: &'static Usage,
    /// This holds the first field of each complex type. Types have names, so that a description may be recursive.
    types: Vec<&'static Field>,
    /// The global elements are the root, and ours inside other namespaces' elements, where lax wildcards find them.
    globals: Vec<&'static Field>,
    text: String,
    depth: usize,
    /// This counts the `xs:unique` constraints so far, each of which needs a name of its own.
    constraints: usize,
}

impl SchemaWriter {
    fn line(&mut self, line: &str) {
        self.text += &format!("{}{line}\n", "  ".repeat(self.depth));
    }

    fn block(&mut self, name: &str, attributes: &str, inside: impl FnOnce(&mut Self)) {
        self.line(&format!("<xs:{name}{attributes}>"));
        self.depth += 1;
        inside(self);
        self.depth -= 1;
        self.line(&format!("</xs:{name}>"));
    }

    fn is_ours(&self, field: &Field) -> bool {
        field.namespace.is_none_or(|namespace| namespace == self.usage.namespace)
    }

    fn type_name(&mut self, field: &'static Field) -> String {
        // Groups with the same children share a type, and so do both spellings of a name.
        let same = |known: &&Field| match field.value {
            None => known.value.is_none() && std::ptr::eq(known.children, field.children),
            Some(_) => std::ptr::eq(*known, field),
        };
        let index = self.types.iter().position(same).unwrap_or_else(|| {
            self.types.push(field);
            self.types.len() - 1
        });
        format!("{}.{}", self.types.get(index).map_or("", |first| first.name()), index + 1)
    }

    fn annotation(&mut self, field: &Field) {
        let text = escape_text(format!("{}. {}", field.label, field.help).trim_end());
        self.line(&format!("<xs:annotation><xs:documentation>{text}</xs:documentation></xs:annotation>"));
    }

    fn element(&mut self, field: &'static Field, name: &str) {
        let type_name = match field.value {
            Some(ValueType::Ignored) => "xs:anyType".to_owned(),
            _ => format!("d:{}", self.type_name(field)),
        };
        self.block("element", &format!(" name=\"{name}\" type=\"{type_name}\""), |schema| {
            schema.annotation(field);
            for list in field.children.iter().filter(|child| child.is_list()) {
                list.children.iter().filter(|key| key.unique).for_each(|key| schema.unique(list, key));
            }
        });
    }

    fn unique(&mut self, list: &Field, key: &Field) {
        self.constraints += 1;
        let names: Vec<_> = spellings(list).map(|name| format!("d:{name}")).collect();
        self.block("unique", &format!(" name=\"unique.{}\"", self.constraints), |schema| {
            schema.line(&format!("<xs:selector xpath=\"{}\"/>", names.join("|")));
            schema.line(&format!("<xs:field xpath=\"{}\"/>", key.key));
        });
    }

    fn complex_type(&mut self, field: &'static Field) {
        let name = self.type_name(field);
        if let Some(value_type) = field.value {
            self.simple_type(&format!(" name=\"{name}.value\""), value_type);
        }
        self.block("complexType", &format!(" name=\"{name}\""), |schema| {
            if field.value.is_some() {
                return schema.block("simpleContent", "", |schema| {
                    schema.block("extension", &format!(" base=\"d:{name}.value\""), |schema| schema.attributes(field));
                });
            }
            schema.block("choice", " minOccurs=\"0\" maxOccurs=\"unbounded\"", |schema| {
                for child in field.children.iter().filter(|child| !child.is_attribute()) {
                    if schema.is_ours(child) {
                        spellings(child).for_each(|name| schema.element(child, name));
                    } else {
                        schema.collect_globals(child);
                    }
                }
                schema.line("<xs:any namespace=\"##other\" processContents=\"lax\"/>");
            });
            schema.attributes(field);
        });
    }

    fn collect_globals(&mut self, foreign: &'static Field) {
        for child in foreign.children {
            if child.namespace != Some(self.usage.namespace) {
                self.collect_globals(child);
            } else if self.globals.iter().all(|global| global.key != child.key) {
                self.globals.push(child);
            }
        }
    }

    fn attributes(&mut self, field: &Field) {
        // `xml:lang` is left to the wildcard: declaring it would need a second schema file.
        for attribute in field.children.iter().filter(|child| child.is_attribute() && !child.key.contains(':')) {
            let required = if attribute.need == Need::Required { " use=\"required\"" } else { "" };
            self.block("attribute", &format!(" name=\"{}\"{required}", attribute.name()), |schema| {
                schema.annotation(attribute);
                schema.simple_type("", attribute.value.unwrap_or(ValueType::Text));
            });
        }
        self.line("<xs:anyAttribute processContents=\"lax\"/>");
    }

    fn simple_type(&mut self, attributes: &str, value_type: ValueType) {
        let facet = |name: &str, value: &dyn std::fmt::Display| format!("<xs:{name} value=\"{value}\"/>");
        let (base, facets) = match value_type {
            ValueType::Text | ValueType::Ignored => ("string", vec![]),
            ValueType::Token => ("token", vec![]),
            ValueType::Boolean => ("boolean", vec![]),
            ValueType::Flag => ("token", vec![facet("length", &0)]),
            ValueType::Period => ("duration", vec![]),
            ValueType::Integer { min, max } => {
                let max = max.map(|max| facet("maxInclusive", &max));
                ("integer", [facet("minInclusive", &min)].into_iter().chain(max).collect())
            }
            ValueType::Duration => ("duration", vec![facet("pattern", &DURATION_PATTERN)]),
            ValueType::Choice(choices) => ("integer", choices.iter().map(|(n, _)| facet("enumeration", n)).collect()),
            ValueType::Format(format) => ("token", vec![facet("pattern", &format.pattern)]),
        };
        self.block("simpleType", attributes, |schema| {
            schema.line(&format!("<xs:restriction base=\"xs:{base}\">{}</xs:restriction>", facets.concat()));
        });
    }
}

fn spellings(field: &Field) -> impl Iterator<Item = &'static str> {
    [field.name()].into_iter().chain(field.other_spellings.iter().copied())
}
