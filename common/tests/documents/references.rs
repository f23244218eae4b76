//! Finding, changing and removing the fields that name users and groups.

use common::change::rewrite::{Named, Rewrite, RewriteError, rewritten};
use common::change::template;
use common::usage::references::{Purpose, Reference, purpose_at, references};
use common::usage::{self, GROUP, Subject, UE_CONFIG, USER_PROFILE, ts24484};

use crate::support::{Sample, all_fields, example, seed};

const ONE: &str = "list-service/ruleset/rule/conditions/identity/one";
const EMERGENCY: &str = "Common/MCPTT-group-call/EmergencyCall/MCPTTGroupInitiation";

fn with(sample: &Sample, id: &str, rewrite: Rewrite) -> Result<Option<Sample>, RewriteError> {
    let decide = |found: &Reference<'_>| (found.id == id).then(|| rewrite.clone());
    let result = rewritten(sample.usage, &sample.document(), &seed(sample.usage), decide)?;
    Ok(result.map(|document| sample.with_text(document.text())))
}

#[test]
fn every_field_whose_format_names_someone_has_a_purpose() {
    for usage in usage::every_kind().filter(|usage| usage.subject != Subject::Personal) {
        for (path, field) in all_fields(usage) {
            let names_someone = field.value.is_some_and(|value| value.referent().is_some());
            let is_live = path.as_str().contains("live-state");
            assert!(!names_someone || is_live || purpose_at(usage, &path).is_some(), "{usage:?} {path}");
        }
    }
}

#[test]
fn both_releases_tell_the_same_purposes_apart() {
    use Purpose::*;
    for usage in [&USER_PROFILE, &ts24484::USER_PROFILE] {
        let purposes = Vec::from_iter(all_fields(usage).iter().filter_map(|(path, _)| purpose_at(usage, path)));
        for purpose in [Owner, Listed, Affiliation, EmergencyGroup, Recipient, Contact, Audience] {
            assert!(purposes.contains(&purpose), "{usage:?} {purpose:?}");
        }
    }
}

#[test]
fn changing_an_id_and_changing_it_back_restores_every_byte_of_each_example() {
    for usage in usage::served().filter(|usage| usage.subject != Subject::Personal) {
        let sample = example(usage);
        for id in references(usage, &sample.document()).into_iter().map(|found| found.id) {
            let changed = with(&sample, &id, Rewrite::Id("sip:new@a.org".into())).unwrap().unwrap();
            assert!(references(usage, &changed.document()).iter().all(|found| found.id != id));
            assert_eq!(with(&changed, "sip:new@a.org", Rewrite::Id(id)).unwrap().unwrap().text, sample.text);
        }
    }
}

#[test]
fn removing_any_one_reference_leaves_each_example_valid_or_says_that_it_cannot() {
    for usage in usage::served().filter(|usage| usage.subject != Subject::Personal) {
        let sample = example(usage);
        let document = sample.document();
        for path in references(usage, &document)
            .iter()
            .filter(|found| found.purpose != Purpose::Owner)
            .map(|found| found.item.path())
        {
            match rewritten(usage, &document, &seed(usage), |found| {
                (found.item.path() == path).then_some(Rewrite::Remove)
            }) {
                Ok(Some(after)) => {
                    assert!(references(usage, &after).len() < references(usage, &document).len());
                    assert!(
                        sample.with_text(after.text()).problems().iter().all(|problem| !problem.is_error()),
                        "{path}"
                    );
                }
                Ok(None) => assert!(*usage == UE_CONFIG),
                Err(error) => assert!(*usage == ts24484::UE_CONFIG, "{path}: {error}"),
            }
        }
    }
}

#[test]
fn a_rule_for_one_user_goes_with_them_rather_than_apply_to_everyone() {
    let group = example(&GROUP).set(&format!("{ONE}/@id"), "sip:chief@a.org");
    let rules = |group: &Sample| group.text.matches("rule id=").count();
    assert_eq!(rules(&with(&group, "sip:chief@a.org", Rewrite::Remove).unwrap().unwrap()), rules(&group) - 1);

    let shared = group.set(&format!("{ONE}[2]/@id"), "sip:deputy@a.org");
    let after = with(&shared, "sip:chief@a.org", Rewrite::Remove).unwrap().unwrap();
    assert_eq!(after.get(&format!("{ONE}/@id")).unwrap(), "sip:deputy@a.org");
}

#[test]
fn a_configuration_for_one_user_goes_with_them_rather_than_apply_to_everyone() {
    let own = example(&UE_CONFIG).set("uri", "sip:chief@a.org");
    assert!(with(&own, "sip:chief@a.org", Rewrite::Remove).unwrap().is_none());
    let shared = own.set("uri[2]", "sip:deputy@a.org");
    assert_eq!(
        with(&shared, "sip:chief@a.org", Rewrite::Remove).unwrap().unwrap().get("uri").unwrap(),
        "sip:deputy@a.org"
    );
}

#[test]
fn a_list_that_has_the_replacement_already_does_not_get_it_twice() {
    let list = "Common/MCPTT-group-call/EmergencyAlert/Recipient/entry";
    let profile = example(&USER_PROFILE)
        .set(&format!("{list}/uri-entry"), "sip:old@a.org")
        .set(&format!("{list}[2]/uri-entry"), "sip:new@a.org");
    let after = with(&profile, "sip:old@a.org", Rewrite::PointAt(Named::new("sip:new@a.org", None))).unwrap().unwrap();
    assert_eq!(after.text.matches("sip:new@a.org").count(), 1);
}

#[test]
fn a_templates_new_name_does_not_come_to_stand_beside_a_profiles_own_address() {
    let [address, name] = ["uri-entry", "display-name"].map(|key| format!("{EMERGENCY}/{key}"));
    let old = example(&USER_PROFILE);
    let new = old.set(&address, "sip:command@a.org").set(&name, "Command");
    let profile = old.set(&address, "sip:own@a.org");
    let followed = template::follow(&profile.document(), &old.document(), &new.document(), &seed(&USER_PROFILE));
    assert_eq!(followed.unwrap().text(), profile.text);
}
