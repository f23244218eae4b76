use common::records::{ListQuery, Sort};
use common::usage::USER_PROFILE;

use crate::support::{Doc, FIRE, World};

#[tokio::test]
async fn lists_are_paged_sorted_and_searched() {
    let world = World::new().await;
    let names = (1..31).map(|number| format!("Unit {number}")).chain(["Отряд 100%".into(), "a_b'; --".into()]);
    for (number, name) in names.enumerate() {
        let profile = Doc::new(&USER_PROFILE, FIRE, &format!("sip:id{number}x@{FIRE}"));
        let body = profile.body.replace(&format!("<display-name>id{number}x"), &format!("<display-name>{name}"));
        Doc { body, ..profile }.put(&world.operator).await.unwrap();
    }
    let titles = async |query: ListQuery| -> Vec<String> {
        world.operator.documents(&USER_PROFILE, &query).await.unwrap().rows.into_iter().map(|row| row.title).collect()
    };
    let search = async |words: &str| titles(ListQuery { search: words.into(), ..ListQuery::default() }).await;

    assert_eq!(search("").await.len(), 25);
    let second_page = titles(ListQuery { page: 1, ..ListQuery::default() }).await;
    assert_eq!((second_page.len(), second_page[0].as_str()), (7, "Unit 25"));
    assert_eq!(titles(ListQuery { page: u32::MAX, ..ListQuery::default() }).await, second_page);
    assert_eq!(titles(ListQuery { sort: Sort::Time, descending: true, ..ListQuery::default() }).await[0], "a_b'; --");

    assert_eq!(search("30 UNIT id29").await, ["Unit 30"]);
    assert_eq!(search("sip:id3x@").await, ["Unit 4"]);
    for (words, found) in [("отряд", "Отряд 100%"), ("%", "Отряд 100%"), ("_", "a_b'; --"), ("';\0", "a_b'; --")]
    {
        assert_eq!(search(words).await, [found]);
    }
    assert_eq!(search("! \\").await, [""; 0]);
}
