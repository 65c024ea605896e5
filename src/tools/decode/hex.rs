//! Reads hex as people paste it.

use super::dump::Dump;
use super::frame::Direction;
use super::octets::octets;
use super::sizes::{Sizes, WIDTHS_COMMENT};

/// A longer line is read in parts.
const MAX_LINE: usize = 16 * 1024;
/// Bytes in a row with nothing to read among them, as from `/dev/zero`.
const MAX_WITHOUT_TEXT: usize = 1 << 20;
const CAPTURE_MAGIC: [&[u8]; 3] = [b"\xd4\xc3\xb2\xa1", b"\x4d\x3c\xb2\xa1", b"\x4d\x3c\x2b\x1a"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    Octets {
        direction: Option<Direction>,
        octets: Vec<u8>,
    },
    Widths(Sizes),
    /// Why the line was skipped.
    Unreadable(String),
}

/// Every piece of `text`, with the number of its line.
pub fn read(text: &[u8]) -> Vec<(u64, Piece)> {
    let mut reader = Reader::default();
    let mut pieces = reader.push(text);
    pieces.extend(reader.finish());
    pieces
}

/// Takes text in parts of any size, and keeps at most `MAX_LINE` bytes.
#[derive(Debug, Default)]
pub struct Reader {
    line: Vec<u8>,
    lines_done: u64,
    after_return: bool,
    /// The start of this line has been read already.
    is_continued: bool,
    skips_rest: bool,
    without_text: usize,
    /// The file is a capture or no text at all, so nothing more is read.
    pub has_given_up: bool,
    /// A mark holds until the next one.
    direction: Option<Direction>,
    dump: Dump,
}

impl Reader {
    pub fn push(&mut self, text: &[u8]) -> Vec<(u64, Piece)> {
        let mut pieces = Vec::new();
        for &byte in text {
            self.without_text = if byte.is_ascii_graphic() { 0 } else { self.without_text + 1 };
            if self.without_text > MAX_WITHOUT_TEXT && !std::mem::replace(&mut self.has_given_up, true) {
                let problem = "this is not text, so the rest is not read; give a file of hex";
                pieces.push((self.lines_done + 1, Piece::Unreadable(problem.into())));
            }
            // Without its zeros and its byte order mark, UTF-16 is ASCII.
            if matches!(byte, 0 | 0xfe | 0xff) {
                continue;
            }
            match (byte, std::mem::replace(&mut self.after_return, byte == b'\r')) {
                (b'\n', true) => {}
                (b'\n' | b'\r', _) => pieces.extend(self.finish()),
                _ => self.line.push(byte),
            }
            if self.line.len() >= MAX_LINE {
                let space = self.line.iter().rposition(|&byte| byte == b' ' || byte == b',');
                let unspaced = MAX_LINE - space.map_or(0, |at| at + 1);
                let rest =
                    self.line.split_off(MAX_LINE - if unspaced < 16 { unspaced } else { unspaced % 2 });
                pieces.extend(self.take_line());
                (self.line, self.is_continued) = (rest, true);
            }
        }
        pieces
    }

    /// Ends the line.
    pub fn finish(&mut self) -> Option<(u64, Piece)> {
        let piece = self.take_line();
        self.lines_done += 1;
        (self.is_continued, self.skips_rest) = (false, false);
        piece
    }

    fn take_line(&mut self) -> Option<(u64, Piece)> {
        let line = std::mem::take(&mut self.line);
        if self.skips_rest || self.has_given_up {
            return None;
        }
        let is_capture = |magic: &&[u8]| line.windows(4).take(4).any(|start| start == *magic);
        let piece = if self.lines_done < 4 && CAPTURE_MAGIC.iter().any(is_capture) {
            self.has_given_up = true;
            let advice = "`tshark -r FILE -T fields -e tcp.payload` prints its hex";
            Piece::Unreadable(format!("this is a packet capture, not text; {advice}"))
        } else {
            self.read_line(String::from_utf8_lossy(&line).trim_start_matches('\u{feff}').trim())?
        };
        self.skips_rest |= matches!(piece, Piece::Unreadable(_));
        Some((self.lines_done + 1, piece))
    }

    fn read_line(&mut self, line: &str) -> Option<Piece> {
        if let Some(widths) = line.strip_prefix(WIDTHS_COMMENT) {
            return Sizes::from_list(widths).map(Piece::Widths);
        }
        let text = line.split('#').next()?.split("//").next()?;
        self.skips_rest = text.len() < line.len();
        let octets = if self.is_continued {
            octets(text)
        } else {
            let text = self.skip_labels(text);
            self.dump.read(text)
        };
        match octets {
            Ok(octets) if octets.is_empty() => None,
            Ok(octets) => Some(Piece::Octets { direction: self.direction, octets }),
            Err(problem) => Some(Piece::Unreadable(problem.to_string())),
        }
    }

    /// Takes dates, times and a direction mark from the front.
    fn skip_labels<'a>(&mut self, mut text: &'a str) -> &'a str {
        let mut follows_date = false;
        // Whatever stands before a mark is a logger's: its time, level and name.
        if let Some(start) = last_mark(text) {
            text = text.get(start..).unwrap_or_default();
        }
        loop {
            let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
            let (mark, attached) = word.split_once(':').unwrap_or((word, ""));
            match Direction::from_mark(mark) {
                Some(direction) => self.direction = Some(direction),
                None if is_time(word) || is_time_of_day(word) && (follows_date || starts_with_mark(rest)) => {
                    follows_date = !word.contains(':');
                    text = rest.trim_start();
                    continue;
                }
                None if let Some((_, rest)) = text
                    .strip_prefix('[')
                    .and_then(|inner| inner.split_once(']'))
                    .filter(|(label, _)| octets(label).is_err() || is_time_of_day(label)) =>
                {
                    text = rest.trim_start_matches([':', ' ', '\t']);
                    continue;
                }
                None if is_level(word) => {
                    text = rest.trim_start();
                    continue;
                }
                None => return text,
            }
            follows_date = false;
            let after = if attached.is_empty() { rest } else { text.get(mark.len()..).unwrap_or_default() };
            text = after.trim_start();
        }
    }
}

/// Where the last mark starts that is a word and stands before any octets.
fn last_mark(text: &str) -> Option<usize> {
    let is_octet = |word: &str| word.len() == 2 && word.bytes().all(|byte| byte.is_ascii_hexdigit());
    let (mut start, mut octets_in_a_row, mut found) = (0, 0, None);
    for word in text.split_inclusive(char::is_whitespace) {
        let mark = word.trim().split(':').next().filter(|mark| mark.len() > 1).and_then(Direction::from_mark);
        found = mark.map(|_| start).or(found);
        octets_in_a_row = if is_octet(word.trim()) { octets_in_a_row + 1 } else { 0 };
        let is_a_run = octets(word).is_ok_and(|run| run.len() > 2)
            && !is_time(word.trim())
            && !is_time_of_day(word.trim());
        if is_a_run || octets_in_a_row == 2 || (found.is_some() && octets_in_a_row == 1) {
            break;
        }
        start += word.len();
    }
    found
}

fn is_level(word: &str) -> bool {
    ["TRACE", "DEBUG", "INFO", "WARN", "WARNING", "ERROR"].contains(&word.trim_end_matches(':'))
}

fn starts_with_mark(text: &str) -> bool {
    text.trim_start()
        .split(|c: char| c.is_whitespace() || c == ':')
        .next()
        .and_then(Direction::from_mark)
        .is_some()
}

/// As `12:30:45` or `12:30:45,120`, which only its neighbours tell from octets.
fn is_time_of_day(word: &str) -> bool {
    let word = word.trim_matches(['[', ']', ':']);
    matches!(
        word.as_bytes(),
        [b'0'..=b'2', b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9', b':', b'0'..=b'6', b'0'..=b'9', rest @ ..]
            if rest.first().is_none_or(|next| b",+Z".contains(next))
    )
}

/// A date, or a time that its fraction or its date makes plain.
fn is_time(word: &str) -> bool {
    let word = word.trim_matches(['[', ']']);
    let is_date = matches!(
        word.as_bytes(),
        [b'2', _, _, _, b'-' | b'/', _, _, b'-' | b'/', _, _, ..]
            | [_, _, b'-' | b'/' | b'.', _, _, b'-' | b'/' | b'.', b'2', b'0', _, _]
    );
    (is_date || word.contains(':') && word.contains('.'))
        && word.chars().all(|c| c.is_ascii_digit() || "-/:.,+TZ".contains(c))
}
