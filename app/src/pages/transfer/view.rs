//! Shows the form that imports files, and the links that export an organisation's documents.

use common::change::template::DEFAULT as DEFAULT_TEMPLATE;
use common::usage::{USER_PROFILE, Usage};
use common::wire::records::Organisation;
use common::wire::task::{Mendable, Task};
use leptos::ev::SubmitEvent;
use leptos::html;
use leptos::prelude::*;

use super::Transfer;
use crate::links;
use crate::pages::documents::Kind;
use crate::pages::editor::api::read_document;
use crate::pages::editor::{self, Draft};
use crate::tasks::api::Outlook;
use crate::tasks::{OnMend, read_files, task_dialog};
use crate::widgets::{
    RequestState, failure_card, labelled, not_ready, options, organisation_options, page_header, role, success_notice,
};

pub fn transfer(Transfer { organisations, templates }: Transfer) -> AnyView {
    let Some(first) = organisations.first() else {
        return failure_card(
            "Import and export".into(),
            "Every document belongs to an organisation. Add one first.".into(),
        );
    };
    let domain = RwSignal::new(first.domain.clone());
    let mending = RwSignal::new(None::<Draft>);
    let organisations = StoredValue::new(organisations);
    let templates = StoredValue::new(templates);
    let page = move || {
        let select = view! {
            <select
                id="organisation"
                disabled=not_ready()
                on:change=move |event| domain.set(event_target_value(&event))
            >
                {organisation_options(&organisations.read_value(), &domain.get_untracked())}
            </select>
        };
        let export = move |file: &'static str| {
            let url = links::to(&format!("/export/{file}?organisation="));
            move || format!("{url}{}", domain.get())
        };
        view! {
            {page_header(
                "Import and export",
                "Rosters from a spreadsheet, and documents from or for another server.",
                None,
            )}
            <div class="filters">{labelled("organisation", "Organisation", "", select.into_any())}</div>
            <div class="side-by-side">
                {role().writes(&USER_PROFILE).then(|| import_form(domain, organisations, templates, mending))}
                <div class="card">
                    <h2>"Export"</h2>
                    <p>
                        <a href=export("roster.csv") download="">
                            "Roster (CSV)"
                        </a>
                        <span class="detail">
                            "One row for each profile. Edit it in a spreadsheet, and import it again."
                        </span>
                    </p>
                    <p>
                        <a href=export("documents.zip") download="">
                            "All documents (ZIP)"
                        </a>
                        <span class="detail">"Every document and template, exactly as it is stored."</span>
                    </p>
                </div>
            </div>
        }
        .into_any()
    };
    (move || mending.get().map_or_else(|| untrack(page), |draft| untrack(|| editor::page(draft)))).into_any()
}

fn import_form(
    domain: RwSignal<String>,
    organisations: StoredValue<Vec<Organisation>>,
    templates: StoredValue<Vec<(String, String)>>,
    mending: RwSignal<Option<Draft>>,
) -> AnyView {
    let request = RequestState::new();
    let task = RwSignal::new(None::<Task>);
    let outcome = RwSignal::new(None::<String>);
    let files = NodeRef::<html::Input>::new();
    let template = NodeRef::<html::Select>::new();
    let submit = move |event: SubmitEvent| {
        event.prevent_default();
        outcome.set(None);
        let template = template.get_untracked().map(|select| select.value()).filter(|name| !name.is_empty());
        let call = read_files(files.get_untracked().and_then(|input| input.files()));
        request.send(call, move |files| {
            task.set(Some(Task::Import { organisation: domain.get_untracked(), template, files }))
        });
    };
    let mend = Callback::new(move |Mendable { kind, address, text }| {
        request.send(read_document(address.clone()), move |stored| {
            let organisation = organisations
                .get_value()
                .into_iter()
                .find(|organisation| organisation.domain == *domain.read_untracked());
            let draft = Usage::by_kind(&kind)
                .zip(organisation)
                .map(|(usage, organisation)| Draft::new(Kind(usage), address, organisation, stored));
            mending.set(draft.map(|draft| Draft { proposed: Some(text), ..draft }));
        });
    });
    let done = Callback::new(move |done: Outlook| {
        task.set(None);
        outcome.set(Some(format!("Imported: {}.", done.preview.counts())));
    });
    let dialog = move || {
        provide_context(OnMend(mend));
        task.get().map(|import| {
            untrack(|| {
                task_dialog("Import these files?".into(), import.into(), done, Callback::new(move |_| task.set(None)))
            })
        })
    };
    view! {
        <div class="card">
            <h2>"Import"</h2>
            <form on:submit=submit>
                <fieldset class="stack" disabled=not_ready()>
                    {files_input(files)}
                    {template_input(domain, templates, template)}
                    {request.notice()}
                    {move || success_notice(outcome.get())}
                    <div class="actions">
                        <button class="primary">"Preview"</button>
                    </div>
                </fieldset>
            </form>
            {dialog}
        </div>
    }
    .into_any()
}

fn files_input(files: NodeRef<html::Input>) -> AnyView {
    let input = view! {
        <input
            type="file"
            id="files"
            multiple
            required
            accept=".csv,.tsv,.txt,.xlsx,.xls,.ods,.xml,.zip"
            aria-describedby="files-help"
            node_ref=files
        />
    };
    let help = "A roster from any spreadsheet (CSV, XLSX, XLS, ODS), with a column of user IDs, \
                and if you like names, aliases, teams, groups or any field. The preview asks what each column means. \
                Or XML documents, alone or in a ZIP.";
    labelled("files", "Files", help, input.into_any())
}

fn template_input(
    domain: RwSignal<String>,
    templates: StoredValue<Vec<(String, String)>>,
    template: NodeRef<html::Select>,
) -> AnyView {
    let choices = move || {
        let own = templates.get_value().into_iter().filter(|(owner, _)| *owner == *domain.read());
        options(own.map(|(_, name)| (name.clone(), name)).collect(), DEFAULT_TEMPLATE)
    };
    let select = view! {
        <select id="template" node_ref=template>
            {choices}
        </select>
    };
    labelled("template", "Template for new users", "For rows that name none.", select.into_any())
}
