//! Imports every public item of the first release by the path that it had then. If one is gone, this
//! file does not compile.
#![allow(unused_imports)]

mod of_app {
    use app::api::{
        AddAccount as _, AddOrganisation as _, AddOrganisationFor as _, ApplyTask as _, DeleteAccount as _,
        DeleteDocument as _, DeleteOrganisation as _, Failure as _, IssueToken as _, ListAccounts as _,
        ListDocuments as _, ListMembers as _, ListOrganisations as _, ListReferences as _, ListTokens as _,
        MAX_UPLOAD as _, NO_VERSION as _, PreviewTask as _, ReadAbridgedGroup as _, ReadDocument as _, Reply as _,
        ResetPassword as _, RevokeToken as _, STATUS_EVENT as _, SaveDocument as _, SetAccountDisabled as _,
        SetAliasGrant as _, Step as _, UpdateOrganisation as _, add_account as _, add_organisation as _,
        add_organisation_for as _, apply_task as _, delete_account as _, delete_document as _,
        delete_organisation as _, issue_token as _, list_accounts as _, list_documents as _, list_members as _,
        list_organisations as _, list_references as _, list_tokens as _, preview_task as _, read_abridged_group as _,
        read_document as _, reset_password as _, revoke_token as _, save_document as _, set_account_disabled as _,
        set_alias_grant as _, update_organisation as _,
    };
    use app::load::status::{named_by as _, of_change_set as _, of_document as _};
    use app::load::{Parameters as _, audit_filter as _, failure_page as _, page as _, references as _, viewer as _};
    use app::render as _;
    use app::report::{
        Action as _, Block as _, Cell as _, Filter as _, Matrix as _, Pair as _, Paste as _, Report as _, Status as _,
    };
    use app::view::{
        DemoAccounts as _, Draft as _, Kind as _, List as _, Members as _, NewDocument as _, Page as _, Password as _,
        Setup as _, SignIn as _, Site as _, Transfer as _, View as _, Viewer as _,
    };
}

mod of_cms {
    use cms::demo::{ACCOUNTS as _, PASSWORD as _};
    use cms::subscriptions::{
        Acknowledged as _, Acknowledgements as _, Collection as _, Node as _, Pulse as _, Readership as _, Signal as _,
        Source as _, Stored as _, Subscription as _, SubscriptionUpdate as _, Version as _,
    };
    use cms::transfer::{
        MAX_IMPORT_BYTES as _, Package as _, csv_of as _, decode_text as _, identify as _, xml_to_utf8 as _,
    };
    use cms::{
        Access as _, Batch as _, Cache as _, Candidates as _, Channel as _, Clock as _, Cms as _, Credential as _,
        DAY as _, Error as _, EventFilter as _, Feed as _, Fresh as _, Link as _, Match as _, Memberships as _,
        Offence as _, PasswordHash as _, Place as _, Plan as _, Precondition as _, Principal as _, Progress as _,
        Provision as _, Result as _, Revision as _, Served as _, SignedIn as _, Tag as _, Tags as _, User as _,
        Write as _, Written as _,
    };
}

mod of_common {
    use common::address::{
        Address as _, Holder as _, MAX_PART as _, complete_id as _, encode_segment as _, organisation_xui as _,
        typed_group as _, typed_xui as _,
    };
    use common::blank::{Seed as _, copy as _, document as _};
    use common::bulk::{
        Operation as _, row_fields as _, rows as _, set as _, set_rows as _, stored_value as _, targets as _,
    };
    use common::convert::{Answers as _, Findings as _, Wanted as _, to_ts24484 as _};
    use common::diff::{Change as _, Diff as _, diff as _};
    use common::edit::{Edit as _, EditError as _, apply as _, apply_all as _};
    use common::live_state::{
        LiveState as _, affiliations as _, carried_over as _, configuration as _, is_all_that_differs as _,
    };
    use common::matching::{ANY_MODEL as _, Audience as _, Closeness as _, Coverage as _, Handset as _};
    use common::membership::{
        DETAILS as _, Details as _, Member as _, MemberChange as _, PLACEHOLDER as _, abridged as _, field as _,
        has_placeholder as _, joined as _, left as _, members as _, unabridged as _, with_members as _,
    };
    use common::merge::{Clash as _, Merge as _};
    use common::mo::{IDENTIFIER as _, Imported as _, Object as _, ddf as _, import as _, is_management_object as _};
    use common::model::{
        Field as _, Item as _, Need as _, Node as _, Order as _, Others as _, Path as _, Prominence as _, Repeat as _,
        Rule as _, Start as _, Step as _,
    };
    use common::multipart::{Part as _, essence as _, parameter as _, parts as _, split_outside_quotes as _};
    use common::node::{
        Selector as _, SelectorError as _, Target as _, content as _, delete as _, get as _, put as _, selector_of as _,
    };
    use common::order::put_in_order as _;
    use common::own_rows::only_own_rows_differ as _;
    use common::patch::between as _;
    use common::per_handset::MadeFor as _;
    use common::records::{
        Account as _, DocumentInfo as _, Event as _, Grant as _, LIVE_STATE as _, ListQuery as _, Listing as _,
        MIN_PASSWORD_LENGTH as _, Organisation as _, PAGE_SIZE as _, Sort as _, StoredDocument as _, TOPICS as _,
        Token as _,
    };
    use common::release::Release as _;
    use common::role::{Role as _, UnknownRole as _};
    use common::schema::xsd as _;
    use common::task::{File as _, Mendable as _, Obstacle as _, Preview as _, Sample as _, Selection as _, Task as _};
    use common::template::{DEFAULT as _, address as _, conform as _, departures as _, follow as _, instance as _};
    use common::usage::group::{
        GROUP as _, GROUP_INFO as _, LIST_SERVICE as _, LISTS as _, LIVE_STATE as _, MEMBERS as _, OURS as _,
        PARTICIPANT_TYPES as _,
    };
    use common::usage::ts24484::{
        ACTIONS as _, ALL as _, SERVICE_CONFIG as _, TEMPLATE as _, UE_CONFIG as _, UE_INIT_CONFIG as _,
        USER_PROFILE as _, profile_asked_for as _,
    };
    use common::usage::{
        ACTIONS as _, ALL as _, COMMON_POLICY as _, Fact as _, GROUP as _, MCPTT_AUID as _, Naming as _,
        RESOURCE_LISTS as _, SERVICE_CONFIG as _, Subject as _, Summary as _, TEMPLATE as _, Topic as _,
        UE_CONFIG as _, UE_INIT_CONFIG as _, USER_PROFILE as _, Usage as _, default_profile_key as _, every_kind as _,
        served as _, stored as _,
    };
    use common::validate::{
        Checker as _, Context as _, Fault as _, Home as _, MAX_PROBLEMS as _, Problem as _, Severity as _,
        decisive as _, errors as _, holds_key as _, phrase as _, unreadable as _, validate as _,
    };
    use common::value::duration::milliseconds as _;
    use common::value::formats::{
        ANY_URI as _, APN as _, DOMAIN as _, GROUP_ID as _, GROUP_REFERENCE as _, HEX_24_BITS as _, HEX_48_BITS as _,
        HEX_BYTES as _, HTTP_URI as _, IMEI_MASK as _, INSTANCE_ID as _, LANGUAGE as _, MCPTT_ID as _,
        MULTICAST_ADDRESS as _, NAME as _, OWN_GROUP_ID as _, PLMN as _, RELATIVE_PATH as _, RELAY_SERVICE_CODE as _,
        SERIAL_NUMBER as _, SERIAL_RANGE as _, SIP_TOKEN as _, TAC as _, URI as _, URI_REFERENCE as _,
    };
    use common::value::handset::is_imei_urn as _;
    use common::value::uri::{Identity as _, canonical as _, is_domain as _, is_group_id as _, is_uri as _};
    use common::value::{
        Flaw as _, Format as _, Referent as _, ValueType as _, boolean as _, choice as _, integer as _,
    };
    use common::xml::{
        Attribute as _, Document as _, Element as _, Locator as _, MAX_BYTES as _, MAX_DEPTH as _, Namespace as _,
        NewElement as _, Piece as _, Position as _, Splice as _, XML_NAMESPACE as _, XmlError as _, XmlErrorKind as _,
        escape_attribute as _, escape_text as _, is_ncname as _, is_space as _, is_xml_char as _, keep_line_ends as _,
        unquote as _,
    };
}
