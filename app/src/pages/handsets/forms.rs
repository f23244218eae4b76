//! Lays out the forms that add, import, change, block and unblock handsets.

use common::value::Referent;
use common::wire::fleet::Operation;
use common::wire::handsets::{HandsetRecord, HandsetSettings, HandsetState, LostReport};
use common::wire::import::Reading;
use common::wire::task::File;

use crate::links;
use crate::tasks::{Command, Control, Form, Input, Next, Slot};

fn id_input() -> Input {
    let help = "As it is on the handset's label, such as 35 209900 176148 1.";
    Input::new(Slot::Handset, Control::Text, "IMEI or instance ID", help).required()
}

fn settings_inputs(handset: &HandsetRecord) -> [Input; 3] {
    let user_help = "Pick one, or give their ID. A spare has none.";
    [
        Input::new(Slot::Name, Control::Text, "Label", "What people call it, such as its asset number.")
            .holding(handset.label.clone()),
        Input::new(Slot::Model, Control::Text, "Model", "").holding(handset.model.clone()),
        Input::new(Slot::Users, Control::Pick(Referent::User), "User", user_help).holding(handset.user.clone()),
    ]
}

pub fn add(domain: &str) -> Command {
    let operation = Operation::SetHandset { handset: String::new(), settings: HandsetSettings::default() };
    let form = Form::new("New handset", domain, operation).asking([id_input()]);
    form.asking(settings_inputs(&HandsetRecord::default())).button("New handset")
}

pub fn import(domain: &str) -> Command {
    let file = File { name: String::new(), bytes: Vec::new() };
    let help = "From any spreadsheet (CSV, XLSX, XLS, ODS), with a column IMEI, and if you like Label, Model and User.";
    Form::new("Import a list of handsets", domain, Operation::ImportHandsets { file, reading: Reading::default() })
        .asking([Input::new(Slot::File, Control::File, "File", help)])
        .button("Import a list")
}

pub fn change(handset: &HandsetRecord) -> Command {
    let operation = Operation::SetHandset { handset: handset.id.clone(), settings: HandsetSettings::default() };
    let form = Form::new(format!("Change {}", handset.title()), &handset.organisation, operation);
    form.asking(settings_inputs(handset)).button("Change")
}

pub fn remove(handset: &HandsetRecord) -> Command {
    let operation = Operation::RemoveHandsets { handsets: vec![handset.id.clone()] };
    Form::new(format!("Remove {} from the inventory?", handset.title()), &handset.organisation, operation)
        .introduced_by("This does not stop it. If it is missing, report it lost instead.")
        .then(Next::Page(links::within("/handsets", &handset.organisation)))
        .button("Remove")
}

/// Returns "Report lost", or "Unblock" for a handset that is lost.
pub fn block_or_unblock(handset: &HandsetRecord) -> Command {
    let handsets = vec![handset.id.clone()];
    let form = |title: String, operation| Form::new(title, &handset.organisation, operation);
    if handset.state == HandsetState::Lost {
        return form(format!("Unblock {}?", handset.title()), Operation::UnblockHandsets { handsets })
            .button("Unblock");
    }
    let mut report = LostReport::new(handsets);
    report.user = handset.user.clone();
    form(format!("Report {} lost?", handset.title()), Operation::BlockHandsets(report)).button("Report lost")
}

/// Reports a handset that the inventory may not have. It asks whose that is, unless the `user` is given.
pub fn report_unlisted(domain: &str, user: Option<&str>) -> Command {
    let mut report = LostReport::default();
    report.user = user.map(str::to_owned);
    let whose = Input::new(Slot::Users, Control::Pick(Referent::User), "User (optional)", "Whose it is.");
    Form::new("Report a handset lost", domain, Operation::BlockHandsets(report))
        .asking([id_input()])
        .asking(user.is_none().then_some(whose))
        .button("Report lost by IMEI")
}
