//! Gives the values of the fields in the demo's documents.

use common::change::convert::Answers;
use common::release::Release;

use super::fleets::{Fleet, UnitType};

/// Pairs the paths of fields with their values, in the order in which they are set.
pub type FieldValues = Vec<(String, String)>;

impl Fleet {
    /// Returns the ID of the unit or group with this name.
    pub fn uri_of(&self, name: &str) -> String {
        format!("sip:{}@{}", name.to_lowercase().replace(' ', "-"), self.domain)
    }

    pub fn dispatcher_template(&self) -> FieldValues {
        let mut values = self.shared_template("Dispatcher", "9");
        values.extend(permissions(&[
            "force-auto-answer",
            "cancel-group-emergency",
            "cancel-imminent-peril",
            "cancel-emergency-alert",
        ]));
        values
    }

    pub fn crew_template(&self) -> FieldValues {
        let mut values = self.shared_template("Crew", "5");
        values.extend(self.entries(&[("OffNetwork/MCPTTGroupInfo/entry", "Scene")]));
        values.extend(permissions(&["offnetwork", "imminent-peril-call"]));
        values
    }

    fn shared_template(&self, name: &str, priority: &str) -> FieldValues {
        let mut values = texts(&[("ProfileName", name), ("Common/MCPTT-group-call/Priority", priority)]);
        values.extend(self.entries(&[
            ("Common/PrivateCall/entry", "Dispatch 1"),
            ("Common/MCPTT-group-call/EmergencyCall/MCPTTGroupInitiation", "Command"),
            ("Common/MCPTT-group-call/EmergencyCall/Recipient/entry", "Dispatch 1"),
            ("Common/MCPTT-group-call/ImminentPerilCall/MCPTTGroupInitiation", "Command"),
            ("Common/MCPTT-group-call/EmergencyAlert/Recipient/entry", "Dispatch 1"),
            ("OnNetwork/MCPTTGroupInfo/entry", "Command"),
            ("OnNetwork/ImplicitAffiliations/entry", "Command"),
        ]));
        values
    }

    /// Lists the units of one type, as a supervisor's spreadsheet would.
    pub fn roster(&self, unit_type: &UnitType) -> String {
        let template = if unit_type.is_dispatch() { "Dispatcher" } else { self.crew };
        let row = |name: String| {
            let alias = name.replace(' ', "");
            format!("{},{name},{alias},{template},Command;{}\n", self.uri_of(&name), unit_type.group_name())
        };
        format!("mcptt_id,name,aliases,template,groups\n{}", String::from_iter(unit_type.unit_names().map(row)))
    }

    /// The groups of an organisation are numbered from 1, and the first has the highest priority.
    pub fn group(&self, number: usize, name: &str) -> FieldValues {
        let mut values = texts(&[
            ("display-name", name),
            ("on-network-group-priority", if number == 1 { "200" } else { "100" }),
            ("off-network-ProSe-layer-2-group-id", &format!("00A{number:03}")),
            ("off-network-IP-multicast-address", &format!("233.252.0.{number}")),
        ]);
        // MCOP, the one public client of TS 24.484, cannot read a group that has this timer.
        if self.release == Release::Ts24384 {
            values.extend(texts(&[("on-network-hang-timer", "PT30S")]));
        }
        values.into_iter().map(|(path, value)| (format!("list-service/{path}"), value)).collect()
    }

    /// Gives the values that TS 24.484 needs, and that V13.0.1 has no place for.
    pub fn conversion_answers(&self) -> Answers {
        let recipient = "mcptt-user-profile/Common/PrivateCall/EmergencyCall/MCPTTPrivateRecipient";
        let network = "mcptt-UE-initial-configuration/on-network";
        let xcap_root = format!("https://cms.{}/xcap-root", self.domain);
        Answers::from([
            (format!("{recipient}/ProSeUserID-entry/User-Info-ID"), "0000000A0001".to_owned()),
            (format!("{network}/App-Server-Info/idms-token-endpoint"), format!("https://idms.{}/token", self.domain)),
            (format!("{network}/GMS-URI"), format!("sip:gms@{}", self.domain)),
            (format!("{network}/GMS-XCAP-root-URI"), xcap_root.clone()),
            (format!("{network}/CMS-XCAP-root-URI"), xcap_root),
        ])
    }

    /// Fills the entry at each path with the ID and the name of a unit or group.
    fn entries(&self, entries: &[(&str, &str)]) -> FieldValues {
        let both = |&(path, name): &(&str, &str)| {
            [(format!("{path}/uri-entry"), self.uri_of(name)), (format!("{path}/display-name"), name.to_owned())]
        };
        entries.iter().flat_map(both).collect()
    }

    pub fn contacts(&self) -> FieldValues {
        let mut values = texts(&[("list/@name", "first-units")]);
        for (row, name) in (1..).zip(self.units.iter().skip(1).map(|unit_type| format!("{} 1", unit_type.name))) {
            values.push((format!("list/entry[{row}]/@uri"), self.uri_of(&name)));
            values.push((format!("list/entry[{row}]/display-name"), name));
        }
        values
    }

    pub fn group_priorities(&self) -> FieldValues {
        let row = "common/MCPTT-Group-Call/Prioritized-MCPTT-Group/MCPTT-Group-Priority";
        texts(&[
            (&format!("{row}[1]/@MCPTT-Group-ID"), &self.uri_of("Command")),
            (&format!("{row}[1]/@group-priority-hierarchy"), "8"),
            (&format!("{row}[2]/@MCPTT-Group-ID"), &self.uri_of("Dispatch units")),
            (&format!("{row}[2]/@group-priority-hierarchy"), "5"),
        ])
    }

    pub fn vehicle_radios(&self) -> FieldValues {
        let relayed = "on-network/Relay-Service/Relay-MCPTT-Groups/Relay-MCPTT-Group-ID";
        texts(&[
            ("mcptt-UE-id/@instance-id", "urn:gsma:imei:35209900-176148-0"),
            ("mcptt-UE-id/@IMEI-instance-id-range", "176000-176999"),
            ("common/private-call/Max-Simul-Call-N10", "4"),
            (&format!("{relayed}/@MCPTT-Group-ID"), &self.uri_of("Command")),
            (&format!("{relayed}/@Relay-Service-Code"), "4097"),
        ])
    }
}

fn texts(values: &[(&str, &str)]) -> FieldValues {
    values.iter().map(|&(path, value)| (path.to_owned(), value.to_owned())).collect()
}

fn permissions(actions: &[&str]) -> FieldValues {
    actions.iter().map(|action| (format!("ruleset/rule/actions/allow-{action}"), "true".to_owned())).collect()
}
