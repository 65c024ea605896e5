//! What tools print around the octets: offsets, a column of text, socat's headings and a packet's headers.

use super::octets::{HexError, octets};

const ETHERNET_LEN: usize = 14;
/// To the end of the TCP header's length, after an IPv4 header with no options.
const HEAD_LEN: usize = ETHERNET_LEN + 20 + 13;

#[derive(Debug, Default)]
pub(super) struct Dump {
    /// Octets that socat has announced and not yet shown.
    announced: usize,
    /// The offset that the next line would have.
    position: Option<usize>,
    /// The first octets of a dump that shows a whole Ethernet packet.
    head: Option<Vec<u8>>,
}

impl Dump {
    pub fn read(&mut self, text: &str) -> Result<Vec<u8>, HexError> {
        if let Some(length) = text.strip_prefix("length=") {
            self.announced = length.split(' ').next().and_then(|length| length.parse().ok()).unwrap_or(0);
            return Ok(Vec::new());
        }
        if self.announced > 0 {
            let octets = octets(text.split("  ").next().unwrap_or_default())?;
            self.announced = self.announced.saturating_sub(octets.len());
            return Ok(octets);
        }
        let Some((offset, rest)) = self.split_offset(text) else { return octets(text) };
        let octets = before_text_column(rest)?;
        if offset == 0 {
            self.head = matches!(octets.get(12..15), Some([0x08, 0x00, 0x45])).then(Vec::new);
        }
        self.position = Some(offset + octets.len());
        let Some(head) = &mut self.head else { return Ok(octets) };
        head.extend(octets.iter().take(HEAD_LEN - head.len()));
        let payload = tcp_payload(head).unwrap_or_default();
        Ok(octets
            .into_iter()
            .zip(offset..)
            .filter(|(_, at)| payload.contains(at))
            .map(|(octet, _)| octet)
            .collect())
    }

    fn split_offset<'a>(&self, text: &'a str) -> Option<(usize, &'a str)> {
        let (word, rest) = text.split_once([' ', '\t']).unwrap_or((text, ""));
        let digits = word.trim_end_matches(':').trim_start_matches("0x");
        let offset = usize::from_str_radix(digits, 16).ok().filter(|_| (4..=8).contains(&digits.len()))?;
        let is_offset = match rest.split_whitespace().next() {
            // `hexdump` ends with the length.
            None => self.position == Some(offset),
            Some(_) if word.ends_with(':') => true,
            Some(next) => next.len() == 2 && (digits.starts_with('0') || self.position == Some(offset)),
        };
        is_offset.then_some((offset, rest.trim_start()))
    }
}

/// Two spaces end the octets, except after the eighth, where some tools leave a gap.
fn before_text_column(text: &str) -> Result<Vec<u8>, HexError> {
    let mut columns = text.split("  ");
    let mut found = octets(columns.next().unwrap_or_default())?;
    if found.len() == 8 {
        found.extend(octets(columns.next().filter(|next| !next.starts_with(' ')).unwrap_or_default())?);
    }
    Ok(found)
}

fn tcp_payload(head: &[u8]) -> Option<std::ops::Range<usize>> {
    let total = u16::from_be_bytes([*head.get(ETHERNET_LEN + 2)?, *head.get(ETHERNET_LEN + 3)?]);
    let tcp_len = usize::from(head.get(HEAD_LEN - 1)? >> 4) * 4;
    let is_tcp = head.get(ETHERNET_LEN + 9) == Some(&6);
    is_tcp.then_some(ETHERNET_LEN + 20 + tcp_len..ETHERNET_LEN + usize::from(total))
}
