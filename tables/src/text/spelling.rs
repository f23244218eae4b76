//! Judges whether text that was decoded by a guess is spelt as names are.

/// These are the letters beyond ASCII of French, German, Spanish, Portuguese, Italian, Catalan, Dutch, the Scandinavian
/// languages, Finnish and Irish. Icelandic is missing, as its letters have the bytes of Turkish ones.
const WESTERN_ALPHABETS: [&str; 10] = [
    "àâçéèêëîïôœùûüÿ",
    "äöüßé",
    "áéíóúüñ",
    "áâãàçéêíóôõú",
    "àèéìòù",
    "àçéèíïóòúü",
    "éèëïöüĳ",
    "æøåéöü",
    "åäöéšž",
    "áéíóú",
];
/// These signs stand beside letters in ordinary text.
const PUNCTUATION: &str = "‘’“”„«»–—…·°´²©®™€\u{a0}\u{ad}";
const VOWELS: &str = "aeiouáéíóú";

/// Returns the words that hold something beyond ASCII.
fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_ascii() && !c.is_ascii_alphabetic()).filter(|word| !word.is_ascii())
}

fn pairs(word: &str) -> impl Iterator<Item = (char, char)> {
    word.chars().zip(word.chars().skip(1))
}

/// Returns whether every word could be from one Western European language or another.
pub fn is_western(text: &str) -> bool {
    words(text).all(|word| !is_garbled_word(word) && word.split(|c: char| !c.is_alphabetic()).all(is_western_word))
}

fn is_western_word(word: &str) -> bool {
    let lower = word.to_lowercase();
    let is_in = |alphabet: &&str| lower.chars().all(|letter| letter.is_ascii() || alphabet.contains(letter));
    // Central European letters have the same bytes as these, and stand in other places.
    let can_follow = |(letter, next): (char, char)| match letter {
        'ñ' => VOWELS.contains(next),
        'õ' => next == 'e',
        'œ' => "uil".contains(next),
        'è' | 'ê' => !VOWELS.contains(next),
        'ì' | 'ò' | 'ù' => false,
        _ => true,
    };
    let is_another_script = lower.split(|c: char| c.is_ascii()).any(|run| run.chars().count() > 2);
    WESTERN_ALPHABETS.iter().any(is_in) && pairs(&lower).all(can_follow) && !is_another_script
}

/// Returns whether more than a fifth of the words are garbled.
pub fn is_garbled(text: &str) -> bool {
    words(text).filter(|word| is_garbled_word(word)).count() * 5 > words(text).count()
}

fn is_garbled_word(word: &str) -> bool {
    let is_latin = |c: char| c < '\u{250}' || ('\u{1e00}'..='\u{1eff}').contains(&c);
    let is_symbol = |c: char| (c < '\u{300}' || ('\u{2000}'..'\u{2c00}').contains(&c)) && !c.is_alphabetic();
    let is_misplaced = |c: char| (is_symbol(c) && !PUNCTUATION.contains(c)) || matches!(c, 'ª' | 'µ' | 'ƒ' | 'ˆ');
    let is_odd = |(first, second): (char, char)| {
        (first.is_lowercase() && second.is_uppercase() && !second.is_ascii())
            || (is_misplaced(first) && second.is_alphabetic())
            || (first.is_alphabetic() && is_misplaced(second))
            || (first.is_ascii_lowercase() && second.is_alphabetic() && !is_latin(second))
            || (first.is_alphabetic() && !is_latin(first) && second.is_ascii_lowercase())
    };
    let has_oddity_inside = pairs(word).zip(word.chars().skip(2)).any(|((before, middle), after)| {
        let is_odd_here = middle.is_uppercase() || (middle >= '\u{2c00}' && !middle.is_alphabetic());
        before.is_ascii_alphabetic() && is_odd_here && !middle.is_ascii() && after.is_lowercase()
    });
    has_oddity_inside
        || word.contains(|c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER)
        || pairs(word).any(is_odd)
}
