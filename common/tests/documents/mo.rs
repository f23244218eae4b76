//! The OMA DM management object.

use std::process::Command;

use common::change::diff::diff;
use common::handset::mo::{self, Object};
use common::usage::UE_CONFIG;
use common::xml::Document;
use proptest::prelude::*;

use crate::support::{DOMAIN, Sample, assert_refused, example, seeded};

const ROW: &str = "common/MCPTT-Group-Call/Prioritized-MCPTT-Group/MCPTT-Group-Priority";

fn forms(sample: &Sample) -> [String; 2] {
    let object = Object::new(&sample.document(), "Portables").unwrap();
    [object.tree(), object.syncml(Some("urn:gsma:imei:35209900-176148-0"))]
}

fn imported(text: &str) -> (Sample, Vec<String>) {
    let imported = mo::import(text, DOMAIN).unwrap();
    (example(&UE_CONFIG).with_text(imported.document.text()), imported.warnings)
}

fn node(name: &str, inside: &str) -> String {
    let inside = if inside.starts_with('<') { inside.to_owned() } else { format!("<Value>{inside}</Value>") };
    format!("<Node><NodeName>{name}</NodeName>{inside}</Node>")
}

/// A tree as another vendor might write it.
fn foreign(private_calls: &str, priorities: &[i32], more: &str) -> String {
    let row = |(row, priority): (usize, &i32)| {
        node(
            &format!("g{row}"),
            &(node("MCPTTGroup", &format!("sip:g{row}@{DOMAIN}")) + &node("MCPTTGroupPriority", &priority.to_string())),
        )
    };
    let rows: String = priorities.iter().enumerate().map(row).collect();
    let group_calls = node("MaxCall", "3")
        + &node("MaxTransmission", "1")
        + &node("PrioritizedMCPTTGroup", &format!("<!---->{rows}"));
    let common =
        node("Common", &(node("PrivateCall", &node("MaxCall", private_calls)) + &node("MCPTTGroupCall", &group_calls)));
    let kind =
        "<RTProperties><Type><DDFName>urn:oma:mo:oma-dm-mcptt-ue-configuration:1.0</DDFName></Type></RTProperties>";
    format!("<MgmtTree><VerDTD>1.2</VerDTD>{}</MgmtTree>", node("Vendor", &node("x", &format!("{kind}{common}{more}"))))
}

#[test]
fn an_export_reverses_the_scale_of_priorities() {
    let sample = example(&UE_CONFIG)
        .set(&format!("{ROW}[1]/@group-priority-hierarchy"), "8")
        .set(&format!("{ROW}[2]/@group-priority-hierarchy"), "2");
    let tree = Document::parse(forms(&sample)[0].as_str()).unwrap();
    let priorities = tree.elements().filter(|name| name.text() == "MCPTTGroupPriority");
    let values: Vec<_> = priorities.map(|name| name.parent().unwrap().children().last().unwrap().text()).collect();
    assert_eq!(values, ["1", "7"]);
}

#[test]
fn an_import_reverses_the_priorities_and_renumbers_those_outside_the_scale() {
    let hierarchy = |priorities: &[i32]| {
        let (sample, warnings) = imported(&foreign("2", priorities, ""));
        let values: Vec<_> = (1..=priorities.len())
            .map(|row| sample.get(&format!("{ROW}[{row}]/@group-priority-hierarchy")).unwrap())
            .collect();
        (values.join(" "), warnings.len())
    };
    assert_eq!(hierarchy(&[1, 8, 3]), ("8 1 6".into(), 0));
    assert_eq!(hierarchy(&[200, 0, 10, 200]), ("6 8 7 6".into(), 1));
    assert_eq!(hierarchy(&[]), (String::new(), 0));
}

#[test]
fn an_import_names_the_value_that_does_not_fit_or_is_missing() {
    for value in ["0", "5", "256", "two"] {
        let refusal = mo::import(&foreign(value, &[], ""), DOMAIN).err().unwrap();
        assert!(refusal.starts_with("Common/PrivateCall/MaxCall is"), "{value}");
    }
    assert_refused(mo::import(&foreign("2", &[1, 2, 3, 4, 5, 6, 7, 8, 9], ""), DOMAIN), "9 different values");
    let misspelt = foreign("2", &[], "").replace("MaxTransmission", "MaxTransmissions");
    assert_refused(mo::import(&misspelt, DOMAIN), "MaxTransmission is missing");
}

#[test]
fn an_object_of_another_type_is_refused() {
    let other = foreign("2", &[], "").replace("oma-dm-mcptt-ue", "other");
    assert_refused(mo::import(&other, DOMAIN), "no node of the type");
}

#[test]
fn a_doctype_that_declares_an_entity_is_refused() {
    let text = format!("<!DOCTYPE MgmtTree [<!ENTITY a 'b'>]>{}", foreign("2", &[], ""));
    assert_refused(mo::import(&text, DOMAIN), "DOCTYPE");
}

#[test]
fn an_export_names_the_value_that_the_object_cannot_hold() {
    let export = |calls: &str| {
        Object::new(&example(&UE_CONFIG).set("common/MCPTT-Group-Call/Max-Simul-Call-N4", calls).document(), "")
            .map(drop)
    };
    assert_eq!(export("255"), Ok(()));
    assert_refused(export("256"), "Max-Simul-Call-N4) is 256");
}

#[test]
fn comments_and_extensions_survive_and_the_nodes_decide_the_values() {
    let sample = example(&UE_CONFIG).replace("<common>", "<common><!-- a & b --><v:x xmlns:v='urn:v' y='1'/>");
    for text in forms(&sample) {
        assert_eq!(imported(&text).0.text, sample.text);
        let changed = imported(&text.replacen(">2</", ">4</", 1)).0;
        assert_eq!(changed.text, sample.set("common/private-call/Max-Simul-Call-N10", "4").text);
    }
}

#[test]
fn another_vendors_nodes_survive_an_import_and_an_export() {
    let more = node("Name", "Radios") + &node("Ext", &node("Acme", &node("Tone", "high"))) + &node("Stray", "1");
    let (sample, warnings) = imported(&foreign("2", &[1], &more));
    assert_eq!(warnings, ["Stray is no node of this object. It is kept, and ignored."]);
    for text in forms(&sample) {
        assert!([">Radios<", "Tone<", ">high<", "Stray<"].iter().all(|part| text.contains(part)), "{text}");
        assert_eq!(imported(&text).0.text, sample.text);
    }
}

#[test]
fn libwbxml_reads_the_tree_the_message_and_the_ddf_and_its_output_imports() {
    let sample = example(&UE_CONFIG);
    let [tree, message] = forms(&sample);
    for (text, is_importable) in [(tree, true), (message, true), (mo::ddf(), false)] {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("in.xml"), text).unwrap();
        for (program, arguments) in
            [("xml2wbxml", ["-o", "packed", "in.xml"]), ("wbxml2xml", ["-o", "out.xml", "packed"])]
        {
            let output =
                Command::new(program).current_dir(&folder).args(arguments).output().expect("run scripts/setup test");
            assert!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr));
        }
        let unpacked = std::fs::read_to_string(folder.path().join("out.xml")).unwrap();
        assert!(unpacked.contains("MCPTTGroupPriority"));
        if is_importable {
            assert_eq!(diff(&UE_CONFIG, Some(&sample.document()), &imported(&unpacked).0.document()).changes, []);
        }
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn a_round_trip_changes_no_field(
        priorities in prop::collection::vec(1..=8_u8, 2..14),
        users in 0..12,
        without in prop::sample::select(vec![
            "common",
            "on-network",
            "mcptt-UE-id",
            "on-network/Relay-Service/Relay-MCPTT-Groups",
        ]),
    ) {
        let mut sample = example(&UE_CONFIG);
        for (row, priority) in (1..).zip(priorities) {
            sample = sample.set(&format!("{ROW}[{row}]/@MCPTT-Group-ID"), &format!("sip:g&{row}@{DOMAIN}"));
            sample = sample.set(&format!("{ROW}[{row}]/@group-priority-hierarchy"), &priority.to_string());
        }
        for user in 1..=users {
            sample = sample.set(&format!("uri[{user}]"), &format!("tel:+1555{user}"));
        }
        sample = sample.remove(without);
        for text in forms(&sample) {
            prop_assert_eq!(diff(&UE_CONFIG, Some(&sample.document()), &imported(&text).0.document()).changes, []);
        }
    }

    #[test]
    fn a_damaged_file_is_refused_or_gives_a_valid_document(
        form in 0..2_usize,
        line in any::<prop::sample::Index>(),
        is_doubled in any::<bool>(),
    ) {
        let text = &forms(&example(&UE_CONFIG))[form];
        let mut lines: Vec<_> = text.lines().collect();
        let line = line.index(lines.len());
        if is_doubled { lines.insert(line, lines[line]) } else { lines.remove(line); }
        if let Ok(imported) = mo::import(&lines.join("\n"), DOMAIN) {
            let problems = example(&UE_CONFIG).with_text(imported.document.text()).problems();
            prop_assert!(!problems.iter().any(|problem| problem.is_error()));
        }
    }
}
