//! Changes many documents of a list at once.

use std::collections::BTreeSet;

use common::address::Address;
use common::change::bulk::{self, Operation};
use common::model::{Field, Path, Prominence};
use common::usage::Usage;
use common::wire::records::DocumentInfo;
use common::wire::task::{Selection, Task};
use leptos::prelude::*;

use super::moving::Mover;
use crate::tasks::api::Outlook;
use crate::tasks::task_dialog;
use crate::widgets::{
    Dialog, PagedTable, Picker, RequestState, Requirement, button, labelled, not_ready, options, success_notice,
};

/// Pairs each operation's value in the form with its label. Those for templates come last.
const VERBS: [(&str, &str); 6] = [
    ("set", "Set a field"),
    ("clear", "Clear a field"),
    ("add", "Add an entry to a list"),
    ("remove", "Remove an entry from a list"),
    ("move", "Move to a template, keeping departures"),
    ("reset", "Reset to a template, dropping departures"),
];

/// A list without templates offers only this many of the [`VERBS`].
const VERBS_WITHOUT_TEMPLATES: usize = 4;

#[derive(Clone, Copy)]
pub struct BulkEditor {
    usage: &'static Usage,
    table: PagedTable<DocumentInfo>,
    templates: StoredValue<Vec<String>>,
    picked: RwSignal<BTreeSet<Address>>,
    all_matching: RwSignal<bool>,
    /// This and the next two keep what has been chosen while the preview is open.
    verb: RwSignal<String>,
    target: RwSignal<String>,
    values: RwSignal<Vec<String>>,
}

#[derive(Clone)]
enum BulkStage {
    /// No dialog is open, and `outcome` says what the last one did.
    Selecting {
        outcome: Option<String>,
    },
    Choosing,
    Previewing(Box<Task>),
}

impl BulkEditor {
    pub fn new(usage: &'static Usage, table: PagedTable<DocumentInfo>, templates: Vec<String>) -> Self {
        let bulk = Self {
            usage,
            table,
            templates: StoredValue::new(templates),
            picked: RwSignal::default(),
            all_matching: RwSignal::new(false),
            verb: RwSignal::new("set".into()),
            target: RwSignal::default(),
            values: RwSignal::default(),
        };
        // "All that match" must never come to mean other rows than it did when it was chosen.
        Effect::watch(move || table.query.track(), move |(), _, _| bulk.clear(), false);
        bulk
    }

    /// Returns the kind of the first selected document. The server objects to any that are of the other release.
    fn usage(self) -> &'static Usage {
        let listing = self.table.listing.read_untracked();
        let picked =
            self.picked.read_untracked().first().filter(|_| !self.all_matching.get_untracked()).and_then(Usage::at);
        picked.or_else(|| listing.rows.first()?.usage()).unwrap_or(self.usage)
    }

    fn clear(self) {
        self.picked.set(BTreeSet::new());
        self.all_matching.set(false);
    }

    pub fn checkbox(self, info: &DocumentInfo) -> AnyView {
        let address = StoredValue::new(info.address.clone());
        let toggle = move |event| {
            if self.all_matching.get_untracked() {
                self.all_matching.set(false);
                self.picked
                    .set(self.table.listing.read_untracked().rows.iter().map(|row| row.address.clone()).collect());
            }
            self.picked.update(|picked| {
                if event_target_checked(&event) {
                    picked.insert(address.get_value());
                } else {
                    picked.remove(&address.read_value());
                }
            });
        };
        let is_picked = move || self.all_matching.get() || self.picked.read().contains(&address.read_value());
        view! {
            <input
                type="checkbox"
                class="pick"
                aria-label=format!("Select {}", info.title)
                disabled=not_ready()
                prop:checked=is_picked
                on:change=toggle
            />
        }
        .into_any()
    }

    /// With a `mover`, the selected users can also be moved to a team.
    pub fn bar(self, mover: Option<Mover>) -> AnyView {
        let stage = RwSignal::new(BulkStage::Selecting { outcome: None });
        let total = Memo::new(move |_| self.table.listing.read().total as usize);
        let count = Memo::new(move |_| if self.all_matching.get() { total.get() } else { self.picked.read().len() });
        let done = Callback::new(move |done: Outlook| {
            stage.set(BulkStage::Selecting { outcome: Some(format!("Done: {}.", done.preview.counts())) });
            self.clear();
            self.table.refresh();
        });
        let dialog = move || match stage.get() {
            BulkStage::Selecting { outcome } => success_notice(outcome),
            BulkStage::Choosing => untrack(|| self.choose(count.get(), stage)),
            BulkStage::Previewing(task) => untrack(|| {
                let back = Callback::new(move |_| stage.set(BulkStage::Choosing));
                task_dialog("Apply this change?".into(), (*task).into(), done, back)
            }),
        };
        let has_all = move || count.get() == total.get();
        let toggle_all = move |_| if has_all() { self.clear() } else { self.all_matching.set(true) };
        let toggle_label =
            move || if has_all() { "Select none".to_owned() } else { format!("Select all {} that match", total.get()) };
        let open = move || stage.set(BulkStage::Choosing);
        let change =
            move || (count.get() > 0).then(|| button("primary", format!("Change {} selected", count.get()), open));
        let move_to_team = move || {
            let mover = mover.filter(|_| count.get() > 0)?;
            Some(button("", "Move to a team", move || mover.open(self.selection())))
        };
        let not_ready = not_ready();
        view! {
            {dialog}
            <div class="selection" hidden=move || total.get() == 0>
                <button type="button" class="link" disabled=not_ready on:click=toggle_all>
                    {toggle_label}
                </button>
                {change}
                {move_to_team}
            </div>
        }
        .into_any()
    }

    fn choose(self, count: usize, stage: RwSignal<BulkStage>) -> AnyView {
        let Self { verb, target, values, table, .. } = self;
        let picker = Picker::new(Signal::derive(move || table.query.get().organisation));
        let verb_count = if self.templates.read_value().is_empty() { VERBS_WITHOUT_TEMPLATES } else { VERBS.len() };
        let verbs = VERBS.iter().take(verb_count).map(|&(verb, label)| (verb.to_owned(), label.to_owned()));
        let select = move |id: &'static str, choices: Vec<(String, String)>, chosen: RwSignal<String>| {
            let change = move |event| {
                values.set(Vec::new());
                chosen.set(event_target_value(&event));
            };
            view! {
                <select id=id required on:change=change>
                    {options(choices, &chosen.get_untracked())}
                </select>
            }
            .into_any()
        };
        let ask_target = move || {
            let (label, choices) = self.targets(&verb.get());
            if !choices.iter().any(|(choice, _)| *choice == *target.read_untracked()) {
                target.set(String::new());
            }
            let choices = [vec![(String::new(), "Choose…".into())], choices].concat();
            labelled("target", label, "", select("target", choices, target))
        };
        let ask_values = move || {
            let field = self.usage().field(&target.read().as_str().into()).filter(|_| !target.read().is_empty());
            let fields = match (verb.read().as_str(), field) {
                ("set", Some(field)) => vec![field],
                ("add", Some(list)) => bulk::row_fields(list),
                ("remove", Some(list)) => bulk::row_fields(list).into_iter().take(1).collect(),
                _ => Vec::new(),
            };
            fields
                .into_iter()
                .enumerate()
                .map(|(index, field)| value_input(picker, values, index, field))
                .collect::<Vec<_>>()
        };
        let on_close = move || stage.set(BulkStage::Selecting { outcome: None });
        view! {
            <Dialog
                title=format!("Change {count} selected")
                confirm="Preview"
                request=RequestState::new()
                on_confirm=move || stage.set(BulkStage::Previewing(Box::new(self.task())))
                on_close
            >
                {labelled("verb", "What to do", "", select("verb", verbs.collect(), verb))}
                {ask_target}
                {ask_values}
                {picker.view()}
            </Dialog>
        }
        .into_any()
    }

    /// Returns the label and the options of the list from which the verb's field, list or template is chosen.
    fn targets(self, verb: &str) -> (&'static str, Vec<(String, String)>) {
        if matches!(verb, "move" | "reset") {
            return ("Template", self.templates.get_value().into_iter().map(|name| (name.clone(), name)).collect());
        }
        let wants_rows = matches!(verb, "add" | "remove");
        let usage = self.usage();
        let mut targets = bulk::targets(usage);
        targets.retain(|(_, field)| field.is_rows() == wants_rows && (wants_rows || !field.identifies_owner));
        targets.sort_by_key(|(_, field)| field.prominence != Prominence::Normal || field.is_rare);
        let label = |path: &Path| {
            let label = usage.label_of(path);
            // A list's path is that of its first row, whose label ends in its number.
            if wants_rows { label.trim_end_matches(" 1").to_owned() } else { label }
        };
        (
            if wants_rows { "List" } else { "Field" },
            targets.iter().map(|(path, _)| (path.to_string(), label(path))).collect(),
        )
    }

    fn selection(self) -> Selection {
        if self.all_matching.get_untracked() {
            Selection::Matching(self.table.query.get_untracked())
        } else {
            Selection::These(self.picked.get_untracked().into_iter().collect())
        }
    }

    fn task(self) -> Task {
        let selection = self.selection();
        let target = self.target.get_untracked();
        let values = self.values.get_untracked();
        let path = Path::from(target.as_str());
        let value = values.first().cloned().unwrap_or_default();
        let operation = match self.verb.get_untracked().as_str() {
            "set" => Operation::Set { path, value },
            "clear" => Operation::Clear { path },
            "add" => Operation::AddRow { list: path, values },
            "remove" => Operation::RemoveRow { list: path, key: value },
            verb => return Task::UseTemplate { selection, template: target, reset: verb == "reset" },
        };
        Task::Edit { kind: self.usage().kind.into(), selection, operation }
    }
}

fn value_input(picker: Picker, values: RwSignal<Vec<String>>, index: usize, field: &'static Field) -> AnyView {
    let id = format!("value-{}", index + 1);
    let set = move |typed: String| {
        values.update(|values| {
            values.resize(values.len().max(index + 1), String::new());
            values.splice(index..=index, [typed]);
        });
    };
    let value = values.read_untracked().get(index).cloned().unwrap_or_default();
    let requirement = if index == 0 { Requirement::Required } else { Requirement::Optional };
    picker.input(&id, field, value, requirement, Callback::new(set))
}
