use common::change::own_rows::only_own_rows_differ;
use common::usage::USER_PROFILE;

use crate::support::{Sample, all_fields, example};

fn allowed(before: &Sample, after: &Sample) -> bool {
    only_own_rows_differ(&USER_PROFILE, &before.document(), &after.document())
}

#[test]
fn of_all_fields_only_those_of_an_alias_may_change() {
    let before = example(&USER_PROFILE);
    for (path, field) in all_fields(&USER_PROFILE) {
        let is_alias = path.as_str().contains("alias-entry");
        if field.value.is_some() {
            assert_eq!(allowed(&before, &before.set(path.as_str(), "other")), is_alias, "setting {path}");
        }
        if before.get(path.as_str()).is_some() {
            assert_eq!(allowed(&before, &before.remove(path.as_str())), is_alias, "removing {path}");
        }
    }
}

#[test]
fn a_document_may_be_written_anew_with_other_prefixes_quotes_and_layout() {
    let before = example(&USER_PROFILE).replace("<MaxCalls>", "<!-- agreed --><MaxCalls>");
    let rewritten = before
        .set("Common/UserAlias/alias-entry[2]", "New")
        .replace("cp:", "p:")
        .replace("xmlns:cp", "xmlns:p")
        .replace("\"", "'");
    assert!(allowed(&before, &rewritten.with_text(rewritten.text.lines().skip(1).map(str::trim).collect::<String>())));
}

#[test]
fn nothing_may_be_slipped_in_or_out_beside_the_aliases() {
    let before = example(&USER_PROFILE).replace("<MaxCalls>", "<!-- agreed --><MaxCalls>");
    for (from, to) in [
        ("<!-- agreed -->", ""),
        ("<!-- agreed --><MaxCalls>3</MaxCalls>", "<MaxCalls>3</MaxCalls><!-- agreed -->"),
        ("Unit11<", "Unit11<cp:ruleset/><"),
        ("<user-profile ", "<!-- mine --><user-profile "),
        ("</UserAlias>", "<v:x xmlns:v='urn:v'/></UserAlias>"),
        ("</UserAlias>", "<alias-entry xmlns='urn:v'/></UserAlias>"),
        ("</UserAlias>", "text</UserAlias>"),
        ("</PrivateCall>", "<alias-entry/></PrivateCall>"),
        ("</Common>", "<UserAlias><alias-entry/></UserAlias></Common>"),
        ("<Common ", "<Common colour='red' "),
        ("Unit 11", "Unit 11 "),
        ("ns:common-policy", "ns:other-policy"),
    ] {
        assert!(!allowed(&before, &before.replace(from, to)), "{to}");
    }
}

#[test]
fn a_first_alias_may_bring_its_list_along() {
    let before = example(&USER_PROFILE).remove("Common/UserAlias");
    let after = before.set("Common/UserAlias/alias-entry", "First");
    assert!(allowed(&before, &after));
    assert!(!allowed(&before, &after.replace("</UserAlias>", "<MaxCalls>9</MaxCalls></UserAlias>")));
}
