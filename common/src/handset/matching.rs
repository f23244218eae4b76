//! Which handsets a UE configuration or initial configuration is for, and which of several fits best.

use crate::address::{Address, Holder};
use crate::model::{Item, Path};
use crate::usage::{Fact, Topic};
use crate::value::handset::is_imei_urn;
use crate::value::{formats, is_digits};

const TAC_DIGITS: usize = 8;
const IMEI_DIGITS: usize = 14;
const SERIAL_DIGITS: u32 = 6;
const LAST_SERIAL: u32 = 999_999;

/// A handset, by its instance ID.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Handset {
    /// The 14 digits of type allocation code and serial number. The last digit and URN parameters do not count.
    Imei(String),
    /// Any other URN, in one spelling.
    Other(String),
}

impl Handset {
    pub fn from_urn(urn: &str) -> Option<Self> {
        formats::INSTANCE_ID.check(urn).ok().filter(|()| urn.trim() == urn)?;
        if is_imei_urn(urn) {
            return Some(Self::Imei(urn.chars().filter(char::is_ascii_digit).take(IMEI_DIGITS).collect()));
        }
        let (namespace, rest) = urn.split_once(':')?.1.split_once(':')?;
        let namespace = namespace.to_ascii_lowercase();
        Some(Self::Other(format!(
            "urn:{namespace}:{}",
            if namespace == "uuid" { rest.to_ascii_lowercase() } else { rest.into() }
        )))
    }

    /// TS 24.484's clients may go by any text.
    pub fn from_id(id: &str) -> Self {
        Self::from_urn(id).unwrap_or_else(|| Self::Other(format!("id {id}")))
    }

    /// Reads a URN, or an IMEI as a label has it. Also says what is doubtful about one that can be read.
    pub fn from_typed(typed: &str) -> Result<(Self, Option<String>), String> {
        let cleaned = crate::text::clean_code(typed);
        let text = cleaned.trim_matches(['<', '>', '"']);
        if let Some(handset) = Self::from_urn(text) {
            return Ok((handset, None));
        }
        let number = crate::text::without_zero_fraction(text).to_ascii_lowercase();
        let number = ["imeisv", "imei"].iter().find_map(|label| number.strip_prefix(label)).unwrap_or(&number);
        let digits: String = number.chars().filter(|&c| !c.is_whitespace() && !"-/.,:".contains(c)).collect();
        let (imei, last) = digits
            .split_at_checked(IMEI_DIGITS)
            .filter(|(_, last)| is_digits(&digits) && last.len() <= 2)
            .ok_or_else(|| format!("“{}” is no IMEI of 14 to 16 digits, such as 35 209900 176148 1, and no URN, such as urn:gsma:imei:35209900-176148-0.", typed.trim()))?;
        // A handset itself sends 0 in place of the check digit, and two digits are a software version.
        let is_mistyped = last.len() == 1 && last != "0" && last != check_digit(imei).to_string();
        let doubt = is_mistyped
            .then(|| format!("The check digit of {digits} does not fit, so one of its digits may be mistyped."));
        Ok((Self::Imei(imei.to_owned()), doubt))
    }

    pub fn urn(&self) -> String {
        match self {
            Self::Imei(digits) => {
                let (tac, serial) = digits.split_at_checked(TAC_DIGITS).unwrap_or_default();
                format!("urn:gsma:imei:{tac}-{serial}-0")
            }
            Self::Other(urn) => urn.clone(),
        }
    }

    /// Empty for a handset without an IMEI.
    pub fn digits(&self) -> &str {
        if let Self::Imei(digits) = self { digits } else { "" }
    }

    pub fn serial(&self) -> u32 {
        serial_of(self.digits())
    }

    /// The [`Coverage::key`]s that can cover this handset.
    pub fn keys(&self, user: Option<&str>) -> [String; 5] {
        let tac = self.digits().get(..TAC_DIGITS).unwrap_or_default();
        [self.urn(), tac.to_owned(), ANY_MODEL.into(), ANY_HANDSET.into(), user.unwrap_or_default().to_owned()]
    }
}

/// Luhn's, as on the label.
fn check_digit(imei: &str) -> u32 {
    let digits = imei.chars().filter_map(|digit| digit.to_digit(10)).zip([1, 2].into_iter().cycle());
    (10 - digits.map(|(digit, weight)| digit * weight).map(|product| product / 10 + product % 10).sum::<u32>() % 10)
        % 10
}

fn serial_of(digits: &str) -> u32 {
    digits.get(TAC_DIGITS..).and_then(|serial| serial.parse().ok()).unwrap_or(0)
}

/// The key of a mask that leaves a digit of the TAC open.
pub const ANY_MODEL: &str = "any model";
const ANY_HANDSET: &str = "any handset";

/// How closely a document names a handset. The least is the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Closeness {
    Exact,
    /// With the number of serial numbers in it, and of the TAC's digits that its mask leaves open.
    Range(u32, u32),
    /// With the number of digits that it leaves open.
    Mask(u32),
    AnyHandset,
}

impl Closeness {
    const STEP: u32 = 10_000_000;

    /// A number that sorts as the closeness does.
    pub fn rank(self) -> u32 {
        match self {
            Self::Exact => 0,
            Self::Range(width, open) => Self::STEP + width * 9 + open,
            Self::Mask(open) => 2 * Self::STEP + open,
            Self::AnyHandset => 3 * Self::STEP,
        }
    }

    pub fn from_rank(rank: u32) -> Self {
        match rank / Self::STEP {
            0 => Self::Exact,
            1 => Self::Range(rank % Self::STEP / 9, rank % Self::STEP % 9),
            2 => Self::Mask(rank % Self::STEP),
            _ => Self::AnyHandset,
        }
    }
}

/// The handsets that one `mcptt-UE-id` stands for, in a form that an index can look up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Coverage {
    /// The handset's URN, or its model's TAC, or for any handset the user whose it must be, or a word for "any".
    pub key: String,
    /// The 14 digits with `_` for each that is open. `%` where the key says it all.
    pub pattern: String,
    /// The serial numbers lie within these, both included.
    pub low: u32,
    pub high: u32,
    pub closeness: Closeness,
    pub path: Path,
}

impl Coverage {
    fn by_key(key: String, closeness: Closeness, path: Path) -> Self {
        Self { key, pattern: "%".into(), low: 0, high: LAST_SERIAL, closeness, path }
    }

    /// For TS 24.484's `mcptt-UE-id`. A number with a sign or a fraction covers nothing.
    fn of_later(id: &Item<'_>) -> Vec<Self> {
        let exact = |handset: Handset, item: &Item<'_>| Self::by_key(handset.urn(), Closeness::Exact, item.path());
        let number = |item: &Item<'_>| item.value().parse::<u32>().ok();
        let mut all: Vec<_> =
            id.all("Instance-ID-URN").iter().map(|urn| exact(Handset::from_id(&urn.value()), urn)).collect();
        for model in id.all("IMEI-range") {
            let Some(tac) = model.first("TAC").as_ref().and_then(number).map(|tac| format!("{tac:08}")) else {
                continue;
            };
            let span = |low, high, closeness, item: &Item<'_>| Self {
                key: tac.clone(),
                pattern: format!("{tac}______"),
                low,
                high,
                closeness,
                path: item.path(),
            };
            let serials = model.all("SNR");
            let ranges = model.all("SNR-range");
            all.extend(
                (serials.is_empty() && ranges.is_empty())
                    .then(|| span(0, LAST_SERIAL, Closeness::Mask(SERIAL_DIGITS), &model)),
            );
            all.extend(
                serials
                    .iter()
                    .filter_map(|serial| Some(exact(Handset::Imei(format!("{tac}{:06}", number(serial)?)), serial))),
            );
            all.extend(ranges.iter().filter_map(|range| {
                let low = number(&range.first("Low-SNR")?)?;
                let high = number(&range.first("High-SNR")?)?;
                Some(span(low, high, Closeness::Range(high.checked_sub(low)? + 1, 0), range))
            }));
        }
        all
    }

    pub(crate) fn of(id: &Item<'_>) -> Option<Self> {
        let value = |key: &str| id.first(key).map(|item| item.value());
        let handset = Handset::from_urn(&value("@instance-id")?)?;
        let marks = value("@IMEI-instance-id-mask").unwrap_or_default().replace('-', "");
        let range = value("@IMEI-instance-id-range");
        let is_open =
            |place: usize| marks.as_bytes().get(place) == Some(&b'*') || (range.is_some() && place >= TAC_DIGITS);
        let pattern: String = handset
            .digits()
            .chars()
            .enumerate()
            .map(|(place, digit)| if is_open(place) { '_' } else { digit })
            .collect();
        if !pattern.contains('_') {
            return Some(Self::by_key(handset.urn(), Closeness::Exact, id.path()));
        }
        let open = u32::try_from(pattern.matches('_').count()).ok()?;
        let (low, high, closeness) = match range.as_ref().and_then(|range| range.split_once('-')) {
            Some((low, high)) => {
                let low: u32 = low.parse().ok()?;
                let high: u32 = high.parse().ok()?;
                (low, high, Closeness::Range(high.checked_sub(low)? + 1, open.checked_sub(SERIAL_DIGITS)?))
            }
            None => {
                (serial_of(&pattern.replace('_', "0")), serial_of(&pattern.replace('_', "9")), Closeness::Mask(open))
            }
        };
        let key = pattern.get(..TAC_DIGITS).filter(|tac| is_digits(tac)).unwrap_or(ANY_MODEL).to_owned();
        Some(Self { key, pattern, low, high, closeness, path: id.path() })
    }

    /// For a handset that has the key among its [`Handset::keys`].
    pub fn admits(&self, handset: &Handset) -> bool {
        let digits = handset.digits();
        let fits = |(mark, digit)| mark == '_' || mark == digit;
        (self.low..=self.high).contains(&handset.serial())
            && (self.pattern == "%"
                || (self.pattern.len() == digits.len() && self.pattern.chars().zip(digits.chars()).all(fits)))
    }

    /// Whether some handset is covered by both. They must be of one closeness.
    pub fn overlaps(&self, other: &Self) -> bool {
        match self.closeness {
            Closeness::Exact | Closeness::AnyHandset => self.key == other.key,
            Closeness::Range(..) | Closeness::Mask(_) => {
                let fits = |(ours, theirs)| ours == theirs || ours == '_' || theirs == '_';
                self.low <= other.high
                    && other.low <= self.high
                    && self.pattern.chars().zip(other.pattern.chars()).all(fits)
            }
        }
    }
}

/// The handsets and users that a document is for.
pub struct Audience {
    pub handsets: Vec<Coverage>,
    /// With none, it is for every user.
    pub users: Vec<Fact>,
}

impl Audience {
    /// A document that is stored under a user is for that user at most.
    pub fn of(address: &Address, root: &Item<'_>) -> Self {
        let mut users: Vec<_> = root.all("uri").iter().map(|user| Fact::naming(Topic::HandsetUser, user)).collect();
        if let Some(Holder::User(holder)) = address.holder() {
            if !users.is_empty() && users.iter().all(|user| user.value != holder.canonical) {
                return Self { handsets: Vec::new(), users: Vec::new() };
            }
            users = vec![Fact::new(Topic::HandsetUser, holder.canonical, Path::default())];
        }
        let any = |key: &str| Coverage::by_key(key.to_owned(), Closeness::AnyHandset, Path::default());
        let handsets = match root.all("mcptt-UE-id").as_slice() {
            [] if users.is_empty() => vec![any(ANY_HANDSET)],
            [] => users.iter().map(|user| any(&user.value)).collect(),
            ids => ids.iter().flat_map(|id| Coverage::of(id).into_iter().chain(Coverage::of_later(id))).collect(),
        };
        Self { handsets, users }
    }
}
