//! Checks that the form has a control for every field of every kind of document.

use common::address::Address;
use common::change::blank::{self, Seed};
use common::change::edit::{self, Edit};
use common::model::{Field, Item, Path};
use common::usage::{self, Usage};
use common::wire::records::Organisation;
use common::xml::Document;
use leptos::prelude::*;

use super::focus::element_id;
use super::form::form;
use super::state::Editor;

/// Returns the first occurrence of every field, parents first. A recursive list is entered once.
fn all_paths(path: &Path, trail: &[&'static Field]) -> Vec<Path> {
    let children = trail.last().unwrap().children.iter();
    let unseen = children.filter(|child| !child.is_live && !trail.iter().any(|outer| std::ptr::eq(*outer, *child)));
    let mut paths = Vec::new();
    for child in unseen {
        let child_path = path.child(child, 0);
        paths.push(child_path.clone());
        paths.extend(all_paths(&child_path, &[trail, &[child]].concat()));
    }
    paths
}

fn form_with_everything(usage: &'static Usage, paths: &[Path]) -> String {
    let organisation = Organisation { domain: "a.org".into(), ..Organisation::default() };
    let address = Address::new(usage.auid, Some("sip:a@a.org"), "a");
    let seed = Seed::new(usage, "a.org", &address);
    let mut document = Document::parse(blank::document(usage, &seed)).unwrap();
    for path in paths {
        if Item::root(usage, &document).unwrap().find(path).is_none() {
            document = edit::apply(usage, &document, &Edit::Insert { path: path.clone() }, &seed).unwrap();
        }
    }
    Owner::new().with(|| {
        let editor = Editor::new(usage, address, organisation, document, None);
        editor.show_details.set(true);
        form(editor).to_html()
    })
}

#[test]
fn every_field_of_the_model_has_one_labelled_control() {
    for usage in usage::served() {
        let paths = all_paths(&Path::default(), &[&usage.root]);
        let html = form_with_everything(usage, &paths);
        for (path, field) in
            paths.iter().map(|path| (path, usage.field(path).unwrap())).filter(|(_, field)| field.value.is_some())
        {
            let id = element_id(path);
            let tags: Vec<_> = html.split('<').filter(|tag| tag.contains(&format!(" id=\"{id}\""))).collect();
            assert!(
                matches!(tags[..], [tag] if tag.starts_with("input") || tag.starts_with("select")),
                "{path}: {tags:?}"
            );
            assert!(html.contains(&format!("<label for=\"{id}\">{}", field.label)), "{path}");
        }
    }
}
