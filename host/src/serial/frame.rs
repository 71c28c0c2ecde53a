//! Between words and the bytes on the line: a CRC-32 inside SLIP.

use pdit_model::kernel::serial::{END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE};

/// The bytes of the frame that carries `words`, its `END` included.
pub(super) fn encode(words: impl IntoIterator<Item = u32>) -> Vec<u8> {
    let mut plain = Vec::from_iter(words.into_iter().flat_map(u32::to_le_bytes));
    plain.extend(crc32fast::hash(&plain).to_le_bytes());
    let mut bytes = Vec::with_capacity(plain.len() + 1);
    for byte in plain {
        match byte {
            END => bytes.extend([ESCAPE, ESCAPED_END]),
            ESCAPE => bytes.extend([ESCAPE, ESCAPED_ESCAPE]),
            _ => bytes.push(byte),
        }
    }
    bytes.push(END);
    bytes
}

/// The words in the bytes before an `END`, unless they are damaged.
pub(super) fn decode(bytes: &[u8]) -> Option<Vec<u32>> {
    let (mut plain, mut rest) = (Vec::with_capacity(bytes.len()), bytes.iter());
    while let Some(&byte) = rest.next() {
        plain.push(match (byte, (byte == ESCAPE).then(|| rest.next()).flatten()) {
            (ESCAPE, Some(&ESCAPED_END)) => END,
            (ESCAPE, Some(&ESCAPED_ESCAPE)) => ESCAPE,
            (ESCAPE, _) => return None,
            _ => byte,
        });
    }
    let (payload, crc) = plain.split_last_chunk()?;
    let (words, odd) = payload.as_chunks();
    let is_sound = odd.is_empty() && crc32fast::hash(payload) == u32::from_le_bytes(*crc);
    is_sound.then(|| words.iter().copied().map(u32::from_le_bytes).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_lost_extra_or_damaged_byte_goes_unseen() {
        let words = [0xdbc0_dcdd, 0, u32::MAX, 0xc0c0_dbdb];
        let mut bytes = encode(words);
        assert_eq!(bytes.pop(), Some(END));
        assert!(!bytes.contains(&END));
        assert_eq!(decode(&bytes).unwrap(), words);
        for at in 0..bytes.len() {
            assert_eq!(decode(&[&bytes[..at], &bytes[at + 1..]].concat()), None);
            for other in 0..=u8::MAX {
                assert_eq!(decode(&[&bytes[..at], &[other], &bytes[at..]].concat()), None);
                let changed = decode(&[&bytes[..at], &[other], &bytes[at + 1..]].concat());
                assert_eq!(changed.is_some(), other == bytes[at]);
            }
        }
    }
}
