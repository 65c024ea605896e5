//! Numbers as spreadsheets write them, in any country.

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadNumber {
    #[error("is not a number; write digits alone, like 150 or 0.0075")]
    Malformed,
    #[error("is ambiguous, as its mark could part thousands or decimals; write it like 1000, 1 or 1.1250")]
    Ambiguous,
}

/// The decimal marks that a file's unambiguous numbers use.
#[derive(Clone, Copy, Default)]
pub struct Marks {
    point: bool,
    comma: bool,
}

impl Marks {
    pub fn observe(&mut self, cell: &str) {
        let mut marks = cell.matches(['.', ',']);
        if let (Some(mark), None) = (marks.next(), marks.next())
            && !could_be_thousands(cell)
        {
            self.point |= mark == ".";
            self.comma |= mark == ",";
        }
    }

    pub fn parse(self, cell: &str) -> Result<f64, BadNumber> {
        let ambiguous = could_be_thousands(cell)
            && if cell.contains(',') {
                // Even among decimal commas, `1,000` is too much like a thousand to be taken for 1.
                !self.comma || self.point || cell.contains(",000")
            } else {
                self.comma
            };
        if ambiguous { Err(BadNumber::Ambiguous) } else { value(cell).ok_or(BadNumber::Malformed) }
    }
}

/// Such as `1,000` or `-12.500`, but not `0,025`.
pub fn could_be_thousands(cell: &str) -> bool {
    let (_, digits) = split_sign(cell);
    digits.split_once(['.', ',']).is_some_and(|(high, low)| is_leading_group(high) && is_group(low))
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_leading_group(text: &str) -> bool {
    (1..=3).contains(&text.len()) && is_digits(text) && !text.starts_with('0')
}

fn is_group(text: &str) -> bool {
    text.len() == 3 && is_digits(text)
}

const MINUSES: [char; 8] =
    ['-', '\u{2010}', '\u{2011}', '\u{2012}', '\u{2013}', '\u{2014}', '\u{2212}', '\u{ff0d}'];

/// Whether it is negative, and the rest. Accounting formats put a negative in brackets.
fn split_sign(cell: &str) -> (bool, &str) {
    match cell.strip_prefix(MINUSES).or_else(|| cell.strip_prefix('(')?.strip_suffix(')')) {
        Some(rest) => (true, rest.trim()),
        None => (false, cell.strip_prefix('+').unwrap_or(cell)),
    }
}

fn value(cell: &str) -> Option<f64> {
    let (negative, rest) = split_sign(cell);
    let (mantissa, exponent) = rest.split_once(['e', 'E']).unwrap_or((rest, "0"));
    // The last mark is the decimal one, unless it comes more than once.
    let mark = mantissa
        .chars()
        .rfind(|c| matches!(c, '.' | ','))
        .filter(|mark| mantissa.matches(*mark).count() == 1);
    let (whole, fraction) = mark.and_then(|mark| mantissa.split_once(mark)).unwrap_or((mantissa, ""));
    let digits = match whole.chars().find(|c| matches!(c, '.' | ',' | ' ' | '\'' | '’')) {
        Some(separator) => {
            let mut groups = whole.split(separator);
            (groups.next().is_some_and(is_leading_group) && groups.all(is_group))
                .then(|| whole.replace(separator, ""))?
        }
        None => whole.to_owned(),
    };
    if !is_digits(&digits) || !is_digits(fraction) {
        return None;
    }
    let magnitude: f64 = format!("{digits}.{fraction}e{}", exponent.replace(MINUSES, "-")).parse().ok()?;
    // Subtracting gives no negative zero.
    magnitude.is_finite().then_some(if negative { 0.0 - magnitude } else { magnitude })
}
