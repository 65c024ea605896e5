//! Hex digits to octets, in the spellings that tools use, and back.

const SEPARATORS: &str = ",:;-[]{}()\"'\\";

#[derive(Debug, thiserror::Error)]
pub(super) enum HexError {
    #[error("\"{0}\" has an odd number of digits; an octet has two")]
    OddDigits(String),
    #[error("\"{0}\" is not hex; put # before a comment")]
    NotHex(String),
}

/// The octets of text that holds nothing else.
pub(super) fn octets(text: &str) -> Result<Vec<u8>, HexError> {
    let mut octets = Vec::new();
    for word in text.split(|c: char| c.is_whitespace() || SEPARATORS.contains(c)) {
        let prefixed = ["0x", "0X", "x", "$"].iter().find_map(|prefix| word.strip_prefix(prefix));
        let bare = prefixed.or_else(|| word.strip_suffix(['h', 'H'])).unwrap_or(word);
        let digits: Option<Vec<u8>> = bare.chars().map(|c| c.to_digit(16).map(|digit| digit as u8)).collect();
        let shown = || word.chars().take(24).collect::<String>();
        match digits.as_deref() {
            Some(&[digit]) if prefixed.is_some() => octets.push(digit),
            Some(digits) if digits.len() % 2 == 0 && digits.is_empty() == word.is_empty() => {
                octets.extend(digits.as_chunks().0.iter().map(|[high, low]| high << 4 | low));
            }
            Some([_, ..]) => {
                return Err(HexError::OddDigits(shown()));
            }
            _ => return Err(HexError::NotHex(shown())),
        }
    }
    Ok(octets)
}

/// As `68 04`.
pub(super) fn spaced(octets: &[u8]) -> String {
    let digit = |value: u8| char::from_digit(value.into(), 16).unwrap_or_default();
    octets.iter().flat_map(|octet| [' ', digit(octet >> 4), digit(octet & 15)]).skip(1).collect()
}
