//! Reads a handset's instance ID, from a URN or from an IMEI as people type it.

use crate::text::{clean_code, without_zero_fraction};
use crate::value::handset::is_imei_urn;
use crate::value::{formats, is_digits};

pub(super) const TAC_DIGITS: usize = 8;
const IMEI_DIGITS: usize = 14;

/// Identifies a handset by its instance ID.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Handset {
    /// Holds the 14 digits of type allocation code and serial number. The last digit and URN parameters do not count.
    Imei(String),
    /// Holds any other URN, in its canonical spelling.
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
        let rest = if namespace == "uuid" { rest.to_ascii_lowercase() } else { rest.into() };
        Some(Self::Other(format!("urn:{namespace}:{rest}")))
    }

    /// Takes any text, as the ID of a TS 24.484 client need not be a URN.
    pub fn from_id(id: &str) -> Self {
        Self::from_urn(id).unwrap_or_else(|| Self::Other(format!("id {id}")))
    }

    /// Reads a URN, or an IMEI as it is printed on a label. Also returns a warning if it may be mistyped.
    pub fn from_typed(typed: &str) -> Result<(Self, Option<String>), String> {
        let cleaned = clean_code(typed);
        let text = cleaned.trim_matches(['<', '>', '"']);
        if let Some(handset) = Self::from_urn(text) {
            return Ok((handset, None));
        }
        let number = without_zero_fraction(text).to_ascii_lowercase();
        let number = ["imeisv", "imei"].iter().find_map(|label| number.strip_prefix(label)).unwrap_or(&number);
        let digits: String = number.chars().filter(|&c| !c.is_whitespace() && !"-/.,:".contains(c)).collect();
        let parts = digits.split_at_checked(IMEI_DIGITS).filter(|(_, last)| is_digits(&digits) && last.len() <= 2);
        let Some((imei, last)) = parts else {
            return Err(format!(
                "“{}” is no IMEI of 14 to 16 digits, such as 35 209900 176148 1, \
                 and no URN, such as urn:gsma:imei:35209900-176148-0.",
                typed.trim()
            ));
        };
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

    /// Returns an empty text for a handset without an IMEI.
    pub fn digits(&self) -> &str {
        if let Self::Imei(digits) = self { digits } else { "" }
    }

    /// Returns the IMEI as a label prints it, with its check digit.
    pub fn printed_imei(&self) -> Option<String> {
        if let Self::Imei(digits) = self { Some(format!("{digits}{}", check_digit(digits))) } else { None }
    }

    pub fn serial(&self) -> u32 {
        serial_of(self.digits())
    }
}

/// Computes the Luhn check digit, which a label prints after the 14 digits.
fn check_digit(imei: &str) -> u32 {
    let digits = imei.chars().filter_map(|digit| digit.to_digit(10));
    let products = digits.zip([1, 2].into_iter().cycle()).map(|(digit, weight)| digit * weight);
    let sum: u32 = products.map(|product| product / 10 + product % 10).sum();
    (10 - sum % 10) % 10
}

pub(super) fn serial_of(digits: &str) -> u32 {
    digits.get(TAC_DIGITS..).and_then(|serial| serial.parse().ok()).unwrap_or(0)
}
